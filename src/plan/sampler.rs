//! Samples the cut at single places of the path. Each sample stands alone, so they run in parallel
//! and the result does not depend on how many cores there are.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::sizing::{Programmed, SizedTool, Sizing};
use super::{Doubts, Planned, Purpose};
use crate::interpret::Move;
use crate::path::{MachinePoint, Vec3};
use crate::predict::{Cut, CutState, Cutter, ErrorModel, Prediction, overrun_mm};
use crate::setup::{Schedule, StatedCut};
use crate::stock::{Band, Engagement, Place, Probe, Profile, Surface, Workpiece};

/// A move whose level part is less than this is a plunge.
const LEAST_LEVEL_SHARE: f64 = 0.1;
const SAMPLES_IN_A_TASK: usize = 64;
/// The sweeps around a square of this size fit in a core's cache.
const TILE_MM: f64 = 8.0;
/// The chip is never taken at less than this share of the feed, so that it keeps a direction.
const LEAST_FEED_SHARE: f64 = 1e-3;
/// A surface faces sideways, or up, if its normal has this much that way.
const FACING: f64 = 0.1;
/// What CAM's chords leave on the wall of an upper level is no cut of the shank.
const SLIVER_MM: f64 = 0.02;
/// No flute has room for a chip that is thicker than this share of the tool's radius, even in foam.
const THICKEST_CHIP_SHARE: f64 = 0.4;

/// Whether a unit `heading` is too near the vertical for its cut to be modelled.
pub fn is_steep(heading: Vec3) -> bool {
    heading.xy().norm() < LEAST_LEVEL_SHARE
}

#[derive(Debug, Clone, Copy)]
pub struct SamplePoint<'a> {
    pub planned: &'a Planned,
    pub step: &'a Move,
    /// Of the tool's centre.
    pub at_mm: MachinePoint,
    pub heading: Vec3,
    pub travelled_mm: f64,
    /// The slowest that the tool may go here, and the likeliest.
    pub speeds_mm_per_s: [f64; 2],
    /// Where there is no stock: the cut, and how fast the path turns to the left.
    pub stated: Option<(StatedCut, f64)>,
    /// The first sample after a corner stands for that corner, which lies this far behind it.
    pub corner_behind_mm: f64,
}

impl<'a> SamplePoint<'a> {
    /// At `t` of the tool's path.
    pub fn new(planned: &'a Planned, t: f64) -> Option<Self> {
        let (step, path, plan) = (planned.as_move()?, planned.path()?, &planned.plan);
        let (feed_mm_per_s, [start_mm, end_mm]) = (step.feed_mm_per_s.unwrap_or(0.0), plan.travelled_mm);
        let scheduled = plan.feeds.after(t).1 / plan.feeds.after(0.5).1;
        let speeds = plan
            .speeds
            .as_ref()
            .map(|speeds| speeds.map(|profile| (profile.at(t) * scheduled).max(LEAST_FEED_SHARE * feed_mm_per_s)));
        Some(Self {
            planned,
            step,
            at_mm: path.point(t),
            heading: path.heading(t)?,
            travelled_mm: start_mm + t * (end_mm - start_mm),
            speeds_mm_per_s: speeds.unwrap_or([feed_mm_per_s; 2]),
            stated: step
                .setting
                .stated_cut
                .filter(|_| plan.purpose == Some(Purpose::Stated))
                .map(|cut| (cut, step.turn_rad_per_mm())),
            corner_behind_mm: 0.0,
        })
    }

    /// How far, and which way, the tool cuts on if this is a corner at which `push_mm` along the feed is taken back.
    pub fn overrun_mm(&self, push_mm: f64) -> Vec3 {
        let Some([_, likeliest]) = &self.planned.plan.speeds else { return Vec3::zeros() };
        overrun_mm(push_mm, self.speeds_mm_per_s[1], likeliest.acceleration_mm_per_s2) * self.heading
    }

    pub fn place<'p>(&self, profile: &'p Profile) -> Place<'p> {
        let tip_mm = self.step.setting.to_work(self.at_mm);
        Place { profile, tip_mm, heading: self.heading, travelled_mm: self.travelled_mm }
    }
}

/// Why the model does not hold at a sample.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum CutDoubt {
    DeeperThanFlutes,
    DeeperThanStickout,
    ChipTooThick,
    /// A tool whose shape is not modelled has been here, and may have taken the material.
    AfterUnmodelledTool,
}

#[derive(Debug, Clone, Default)]
pub struct SampledCut {
    pub engagement: Engagement,
    /// At the likeliest speed.
    pub prediction: Prediction,
    pub sizing: Sizing,
    /// What to add to the command, with that.
    pub shift_mm: Vec3,
    /// Whether it leaves a finished surface that faces sideways, and one that faces up. `None` in air.
    pub finishes: Option<[bool; 2]>,
    pub doubt: Option<CutDoubt>,
}

pub struct Sampler<'a> {
    pub model: &'a ErrorModel<'a>,
    /// What the real tools leave on the corrected path.
    pub workpiece: Option<&'a Workpiece>,
    /// Its workpiece is another only where a tool has a measured diameter.
    pub programmed: Option<Programmed<'a>>,
    pub doubts: Option<&'a Doubts>,
    pub schedule: Option<Schedule>,
    /// Whether the heaviest cuts are kept, for advice or a report.
    pub keeps_cuts: bool,
    /// By T number. An error says why the tool gets no cutting correction.
    pub cutters: BTreeMap<u32, Result<Cutter, &'static str>>,
}

impl<'a> Sampler<'a> {
    /// For a job without a stock.
    pub fn new(model: &'a ErrorModel<'a>) -> Self {
        let cutters = model.job.tools.iter().map(|(number, tool)| (number.0, Cutter::new(tool))).collect();
        Self {
            model,
            workpiece: None,
            programmed: None,
            doubts: None,
            schedule: model.job.schedule,
            keeps_cuts: false,
            cutters,
        }
    }

    pub fn profile(&self, step: &Move) -> Option<Profile> {
        Profile::of(self.model.job.tool(step.setting.tool?)?)
    }

    pub fn cutter(&self, step: &Move) -> Option<&Cutter> {
        self.cutters.get(&step.setting.tool?)?.as_ref().ok()
    }

    /// Asks `question` at each point, with a probe of the stock if there is one.
    pub fn each<T: Send + Default + Clone>(
        &self,
        points: &[SamplePoint],
        question: impl Fn(&SamplePoint, Option<&mut Probe>) -> T + Sync,
    ) -> Vec<T> {
        let mut answers = vec![T::default(); points.len()];
        // Points that lie close together ask about the same sweeps, which are then in the core's cache.
        let mut asked: Vec<_> = points.iter().zip(&mut answers).collect();
        asked.sort_by_cached_key(|(point, _)| [point.at_mm.y, point.at_mm.x].map(|at_mm| (at_mm / TILE_MM) as i32));
        asked.par_chunks_mut(SAMPLES_IN_A_TASK).for_each_init(
            || self.workpiece.map(Probe::new),
            |probe, task| task.iter_mut().for_each(|(point, answer)| **answer = question(point, probe.as_mut())),
        );
        answers
    }

    pub fn engagement(&self, point: &SamplePoint, probe: Option<&mut Probe>) -> Option<Engagement> {
        let profile = self.profile(point.step).filter(|_| !is_steep(point.heading))?;
        if let Some((cut, turn_rad_per_mm)) = point.stated {
            return Some(Engagement::stated(&profile, cut, turn_rad_per_mm));
        }
        let place = point.place(&profile);
        let mut engagement = probe?.engagement(place);
        if let Some(programmed) = self.programmed {
            programmed.part.mark_scrap(&place, &mut engagement);
        }
        Some(engagement)
    }

    /// At the programmed feed.
    pub fn cut(&self, point: &SamplePoint) -> Option<Cut<'_>> {
        let SamplePoint { step, at_mm, heading, .. } = *point;
        let on_work_mm = Some(step.setting.to_work(at_mm));
        let state = CutState { at_mm, on_work_mm, heading, feed_mm_per_s: step.feed_mm_per_s?, rpm: step.setting.rpm? };
        Some(self.model.cut(self.cutter(step)?, state).with_uncertainty())
    }

    /// What the tool's measured diameter asks for beside walls. A ball on a slope is sized by its engagement.
    pub fn sizing(&self, point: &SamplePoint) -> Sizing {
        let Some(tool) = SizedTool::of(self.model.job, point.step) else { return Sizing::default() };
        match (point.stated, self.programmed) {
            (Some((cut, _)), _) => tool.stated(cut, point.heading),
            (None, Some(programmed)) => {
                let at_mm = point.at_mm - point.corner_behind_mm * point.heading;
                tool.among_walls(programmed, &SamplePoint { at_mm, ..*point }.place(&tool.programmed))
            }
            (None, None) => Sizing::default(),
        }
    }

    pub fn sample(&self, point: &SamplePoint, probe: Option<&mut Probe>) -> SampledCut {
        let mut sizing = self.sizing(point);
        let sized = SamplePoint { at_mm: point.at_mm + sizing.shift_mm, ..*point };
        let engagement = self.engagement(&sized, probe).unwrap_or_default();
        let Some(profile) = self.profile(point.step).filter(|_| !engagement.bands.is_empty()) else {
            return SampledCut { sizing, shift_mm: sizing.shift_mm, ..SampledCut::default() };
        };
        let is_on_slope = profile.is_ball() && point.stated.is_none() && sizing.misfit.is_none();
        let ball = SizedTool::of(self.model.job, point.step).filter(|_| is_on_slope);
        sizing = ball.and_then(|ball| ball.of_ball(&profile, &engagement, point.heading)).unwrap_or(sizing);
        let (cut, [slowest, likeliest]) = (self.cut(point), point.speeds_mm_per_s);
        let at = |speed: f64| cut.map(|cut| cut.at_feed(speed).predict(&engagement)).unwrap_or_default();
        let prediction = at(likeliest);
        let mut shift_mm = prediction.correction.shift_mm;
        if slowest < likeliest {
            shift_mm = least_push_mm(at(slowest).correction.shift_mm, shift_mm, prediction.correction.inward);
        }
        if !self.model.job.correct_along_feed {
            shift_mm -= point.heading * point.heading.dot(&shift_mm);
        }
        let finishes = Some(finishes(&engagement, &profile, point.heading.z != 0.0));
        let shift_mm = self.model.trusted_share() * shift_mm + sizing.shift_mm;
        let doubt = self.doubt(&sized, &engagement, &profile);
        SampledCut { engagement, prediction, sizing, shift_mm, finishes, doubt }
    }

    fn doubt(&self, point: &SamplePoint, engagement: &Engagement, profile: &Profile) -> Option<CutDoubt> {
        let tool = self.model.job.tool(point.step.setting.tool?)?;
        let is_deeper = |length_mm: Option<f64>| {
            length_mm.is_some_and(|length_mm| engagement.depth_of_wider_mm(SLIVER_MM, profile) > length_mm + SLIVER_MM)
        };
        if is_deeper(tool.flute_length_mm) {
            return Some(CutDoubt::DeeperThanFlutes);
        }
        if is_deeper(tool.stickout_mm) {
            return Some(CutDoubt::DeeperThanStickout);
        }
        let Cut { cutter, state, .. } = self.cut(point).filter(|_| self.model.job.models_the_cut())?;
        let chip_mm = 60.0 * point.speeds_mm_per_s[1] / (state.rpm.abs() * f64::from(cutter.flutes));
        if chip_mm > THICKEST_CHIP_SHARE * profile.radius_mm {
            return Some(CutDoubt::ChipTooThick);
        }
        let (unmodelled, place) = (self.doubts?.unmodelled.as_ref()?, point.place(profile));
        let was_taken = |band: &Band| {
            let depth = unmodelled.wall_depth(place.on_edge(band.middle_edge_mm(), band.middle_angle_rad()), 0.0);
            depth.is_some_and(|depth| depth.travelled_mm < point.travelled_mm)
        };
        engagement.bands.iter().any(was_taken).then_some(CutDoubt::AfterUnmodelledTool)
    }
}

/// Of the shifts for two speeds, that of the lower, unless it would go deeper into the wall or the floor.
/// A conventional cut pulls the tool in, and more so at speed.
fn least_push_mm(slow_mm: Vec3, fast_mm: Vec3, inward: Vec3) -> Vec3 {
    let normals =
        [inward.xy().push(0.0), inward.z * Vec3::z()].into_iter().filter_map(|normal| normal.try_normalize(FACING));
    normals.fold(slow_mm, |shift_mm, normal| shift_mm + normal * normal.dot(&(fast_mm - slow_mm)).min(0.0))
}

fn finishes(engagement: &Engagement, profile: &Profile, slopes: bool) -> [bool; 2] {
    let finished = engagement.bands.iter().filter(|band| band.leaves.contains(&Surface::Finished));
    finished.fold([false, engagement.floor == Surface::Finished], |[sideways, upward], band| {
        let point = profile.edge_point(band.middle_edge_mm());
        [sideways || point.outward > FACING, upward || point.downward > FACING || slopes]
    })
}
