//! Samples the cut at single places of the path. Each sample stands alone, so they run in parallel
//! and the result does not depend on how many cores there are.

use rayon::prelude::*;

use super::caution::Caution;
use super::sample_point::SamplePoint;
use super::sizing::{SizedTool, Sizing};
use crate::motion::is_steep;
use crate::path::{Vec3, square_to};
use crate::predict::{Cut, CutState, ErrorModel, Prediction};
use crate::programmed::{Focus, Programmed, THICKEST_CHIP_SHARE};
use crate::setup::Schedule;
use crate::stock::{Band, Engagement, Probe, Profile, Surface, Workpiece};

const SAMPLES_IN_A_TASK: usize = 64;
/// The sweeps around a square of this size fit in a core's cache.
const TILE_MM: f64 = 8.0;
/// A surface faces sideways, or up, if its normal has this much that way.
const FACING: f64 = 0.1;
/// What CAM's chords leave on the wall of an upper level is no cut of the shank.
const SLIVER_MM: f64 = 0.02;

/// Why the model does not hold at a sample.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum CutDoubt {
    DeeperThanFlutes,
    DeeperThanStickout,
    ChipTooThick,
    /// A tool whose shape is not modelled has been here, and may have taken the material.
    AfterUnmodelledTool,
}

/// The finished surfaces that a cut leaves, by the way that they face.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Finishes {
    pub sideways: bool,
    pub upward: bool,
}

#[derive(Debug, Clone, Default)]
pub struct SampledCut {
    pub engagement: Engagement,
    /// At the fastest speed.
    pub prediction: Prediction,
    pub sizing: Sizing,
    /// What to add to the command, with that.
    pub shift_mm: Vec3,
    /// The part of that which keeps the tool off a wall ahead.
    pub stopping_short_mm: Vec3,
    /// How far the cut pushes each slide across its backlash, from -1 to 1.
    pub pushed: Vec3,
    /// Of the wall that must not be overcut: 1 on the left of the feed, -1 on the right, or 0 for neither.
    pub wall_side: f64,
    /// `None` in air.
    pub finishes: Option<Finishes>,
    pub doubt: Option<CutDoubt>,
}

impl SampledCut {
    /// It cuts, and all that it leaves is cut again.
    pub fn is_roughing(&self) -> bool {
        self.finishes == Some(Finishes::default())
    }
}

pub struct Sampler<'a> {
    pub model: &'a ErrorModel<'a>,
    pub programmed: Option<&'a Programmed>,
    /// What the real tools leave on the corrected path. It is another than CAM's only where a tool has a measured diameter.
    pub workpiece: Option<&'a Workpiece>,
    pub schedule: Option<Schedule>,
    pub focus: Focus<'a>,
    /// Whether the heaviest cuts are kept, for advice or a report.
    pub keeps_cuts: bool,
}

impl<'a> Sampler<'a> {
    /// For a job without a stock.
    pub fn new(model: &'a ErrorModel<'a>) -> Self {
        Self {
            model,
            programmed: None,
            workpiece: None,
            schedule: model.job.schedule,
            focus: Focus::default(),
            keeps_cuts: false,
        }
    }

    /// Whether there is anything to sample.
    pub fn has_cuts(&self) -> bool {
        self.programmed.is_some() || self.model.job.shifts_the_cut()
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
            |probe, task| {
                for (point, answer) in task {
                    **answer = question(point, probe.as_mut());
                }
            },
        );
        answers
    }

    pub fn engagement(&self, point: &SamplePoint, probe: Option<&mut Probe>) -> Option<Engagement> {
        let profile = self.model.profile(&point.mv.setting).filter(|_| !is_steep(point.heading))?;
        if let Some(pass) = point.stated {
            return Some(pass.engagement(&profile, 0.0));
        }
        let place = point.place(&profile);
        let mut engagement = probe.filter(|_| self.focus.needs_shift_at(&profile, place.tip_mm))?.engagement(place);
        self.programmed?.part.mark_scrap(&place, &mut engagement);
        Some(engagement)
    }

    /// At the programmed feed.
    pub fn cut(&self, point: &SamplePoint) -> Option<Cut<'_>> {
        let SamplePoint { mv, at_mm, heading, .. } = *point;
        let on_work_mm = Some(mv.setting.to_own_work(at_mm));
        let state = CutState { at_mm, on_work_mm, heading, feed_mm_per_s: point.feed_mm_per_s()?, rpm: point.rpm()? };
        Some(Cut::new(self.model, self.model.cutter(&mv.setting)?, state).with_uncertainty())
    }

    /// What the tool's measured diameter asks for beside walls. A ball on a slope is sized by its engagement.
    pub fn sizing(&self, point: &SamplePoint) -> Sizing {
        let Some(tool) = SizedTool::of(self.model, point.mv) else { return Sizing::default() };
        match (&point.stated, self.programmed) {
            (Some(pass), _) => tool.stated(pass, point.heading),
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
        let Some(profile) = self.model.profile(&point.mv.setting).filter(|_| !engagement.bands.is_empty()) else {
            let in_air = Prediction::default();
            let stopping_short_mm = Caution::new(self.model, point, &engagement, &in_air, &in_air).stopping_short_mm();
            return SampledCut {
                sizing,
                shift_mm: sizing.shift_mm + stopping_short_mm,
                stopping_short_mm,
                ..SampledCut::default()
            };
        };
        let is_on_slope = profile.is_ball() && point.stated.is_none() && sizing.misfit.is_none();
        if let Some(ball) = SizedTool::of(self.model, point.mv).filter(|_| is_on_slope) {
            sizing = ball.of_ball(&profile, &engagement, point.heading).unwrap_or(sizing);
        }
        let work = self.workpiece.filter(|_| point.stated.is_none()).map(|workpiece| {
            self.model.work.compliance(workpiece, &sized.place(&profile), &engagement, Surface::Finished)
        });
        let cut = self.cut(point).map(|cut| Cut { work: work.as_ref(), ..cut });
        let at = |speed: f64| cut.map(|cut| cut.at_feed(speed).predict(&engagement)).unwrap_or_default();
        let prediction = at(point.fastest_mm_per_s);
        let is_slower = point.slowest_mm_per_s < point.fastest_mm_per_s;
        let slowest = if is_slower { at(point.slowest_mm_per_s) } else { prediction };
        let mut caution = Caution::new(self.model, point, &engagement, &slowest, &prediction);
        if let Some(programmed) = self.programmed.filter(|_| engagement.lasting_surface() == Surface::Rough) {
            caution = caution.with_allowance(programmed, &profile);
        }
        let mut shift_mm = caution.shift_mm();
        if !self.model.job.correct_along_feed {
            shift_mm = square_to(point.heading, shift_mm);
        }
        let pushed = self.model.friction.map_or(Vec3::zeros(), |friction| caution.pushed(&friction));
        SampledCut {
            shift_mm: shift_mm + sizing.shift_mm,
            stopping_short_mm: caution.stopping_short_mm(),
            pushed,
            wall_side: caution.wall_side(),
            finishes: Some(finishes(&engagement, &profile, point.heading.z != 0.0)),
            doubt: self.doubt(&sized, &engagement, &profile),
            engagement,
            prediction,
            sizing,
        }
    }

    fn doubt(&self, point: &SamplePoint, engagement: &Engagement, profile: &Profile) -> Option<CutDoubt> {
        let tool = self.model.job.tool(point.mv.setting.tool?)?;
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
        let chip_mm = point.fastest_mm_per_s * cutter.tooth_s(state.rpm);
        if chip_mm > THICKEST_CHIP_SHARE * profile.radius_mm {
            return Some(CutDoubt::ChipTooThick);
        }
        let (unmodelled, place) = (self.programmed?.doubts.unmodelled.as_ref()?, point.place(profile));
        let was_taken = |band: &Band| {
            let depth = unmodelled.wall_depth(place.on_edge(band.middle_edge_mm(), band.middle_angle_rad()), 0.0);
            depth.is_some_and(|depth| depth.travelled_mm < point.travelled_mm)
        };
        engagement.bands.iter().any(was_taken).then_some(CutDoubt::AfterUnmodelledTool)
    }
}

fn finishes(engagement: &Engagement, profile: &Profile, is_on_ramp: bool) -> Finishes {
    let mut finishes = Finishes { sideways: false, upward: engagement.floor == Surface::Finished };
    for band in engagement.bands.iter().filter(|band| band.leaves.contains(&Surface::Finished)) {
        let point = profile.edge_point(band.middle_edge_mm());
        finishes.sideways |= point.outward > FACING;
        finishes.upward |= point.downward > FACING || is_on_ramp;
    }
    finishes
}
