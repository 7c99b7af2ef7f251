//! The whole machine in time: feed planner, position loops, backlash, geometry, and the cut.

use std::sync::Arc;

use super::control::{Command, Control, Drives, TICK_S};
use super::cutting::Spindle;
use super::script::{Feed, Run, Script};
use super::statistics::{Simulation, Statistics};
use crate::error::{Error, Result};
use crate::interpret::{CompPhase, Move, Setting};
use crate::path::{MachinePoint, Vec3, WorkPoint, left_of};
use crate::plan::Sampler;
use crate::predict::{CutState, Leg, Moment, Pose, Timeline, TouchedOff};
use crate::progress::Progress;
use crate::setup::{StatedCut, Wall};
use crate::stock::{Engagement, Place, Probe, Workpiece};

/// The engagement is found anew, and the stock is cut, each time that the tool has gone this far.
const SAMPLE_MM: f64 = 0.25;
/// The time constant with which the frame follows the mean force.
const FRAME_S: f64 = 0.01;
const IN_POSITION_MM: f64 = 5e-4;
const LONGEST_SETTLING_S: f64 = 5.0;
/// A controller that does not blend stops at a corner whose cosine is below this: 45 degrees.
const STOP_COSINE: f64 = 0.707;
const LONGEST_S: f64 = 36_000.0;
/// Peak force grows about as this power of the feed.
const FORCE_EXPONENT: f64 = 0.7;

/// The state at one tick, for the trace.
pub struct Tick {
    pub seconds: f64,
    pub line: u64,
    /// In work coordinates.
    pub commanded_mm: Vec3,
    pub actual_mm: Vec3,
    /// From the reference path: to the left of it, and in all.
    pub left_mm: f64,
    pub contour_mm: f64,
    pub force_n: Vec3,
}

pub struct Simulator<'a> {
    sampler: &'a Sampler<'a>,
    control: Control,
    drives: Drives,
    pose: Pose,
    /// The real stock, as the real tool has cut it.
    workpiece: Option<Workpiece>,
    spindle: Option<Spindle>,
    frame_mm: Vec3,
    /// The tool's deflection as the surface records it, and the taper about that. `None` in air.
    recorded: Option<(Vec3, f64)>,
    /// Where the tool last was on the stock, and how far it has come in all.
    last_sample: (Option<WorkPoint>, f64),
    /// The feed override of `arc`.
    pace: f64,
    statistics: Statistics,
}

/// The tool tip at `t`, with the controller's offset added.
fn tip_mm(step: &Move, t: f64) -> WorkPoint {
    let comp = step.comp.filter(|comp| comp.phase == CompPhase::On);
    let offset_mm = comp.and_then(|comp| Some(comp.side * comp.radius_mm? * left_of(step.path.heading(t)?)?));
    step.setting.to_work(step.path.point(t) + offset_mm.unwrap_or_default())
}

fn timeline(sampler: &Sampler, feeds: &[Feed]) -> Timeline {
    Timeline::new(
        sampler.model.machine,
        feeds.iter().map(|feed| Leg { path: feed.step.path, feed_mm_per_s: feed.feed_mm_per_s, stops: false }),
    )
}

impl<'a> Simulator<'a> {
    /// `stock` is what earlier programs have left, with the distance that they travelled.
    pub fn new(sampler: &'a Sampler<'a>, control: Control, stock: Option<(Workpiece, f64)>) -> Self {
        let (workpiece, travelled_mm) = stock.unzip();
        Self {
            sampler,
            control,
            drives: Drives::new(sampler.model.machine, control),
            pose: Pose::default(),
            workpiece,
            spindle: None,
            frame_mm: Vec3::zeros(),
            recorded: None,
            last_sample: (None, travelled_mm.unwrap_or(0.0)),
            pace: 1.0,
            statistics: Statistics::new(),
        }
    }

    /// Runs `program`, and measures the tool from the path of `reference`.
    pub fn run(
        mut self,
        program: &Script,
        reference: &Script,
        trace: &mut dyn FnMut(&Tick),
        progress: Progress,
    ) -> Result<Simulation> {
        if program.runs.len() != reference.runs.len() {
            let cause = format!(
                "the program has {} runs of feed moves, and the original has {}",
                program.runs.len(),
                reference.runs.len()
            );
            return Err(Error::new(cause, "give --against the program that this one was made from"));
        }
        let seconds: f64 = program.runs.iter().map(|run| timeline(self.sampler, &run.feeds).seconds).sum();
        if seconds > LONGEST_S || program.runs.is_empty() {
            return Err(Error::new(
                format!("the program feeds for {:.1} hours", seconds / 3600.0),
                "simulate one that has feed moves, for up to 10 hours",
            ));
        }
        let meter = progress.over([0.0, seconds]);
        let mut trace = |tick: &Tick| {
            meter.reach(tick.seconds);
            trace(tick);
        };
        for (run, wanted) in program.runs.iter().zip(&reference.runs) {
            self.follow(run, wanted, &mut trace)?;
        }
        Ok(self.statistics.finish())
    }

    /// Moves the drives through their backlash, and returns where the spindle's tip then is on the work.
    fn drive_to(&mut self, at_mm: MachinePoint, errors: &mut TouchedOff<'a>, setting: &Arc<Setting>) -> MachinePoint {
        if !Arc::ptr_eq(&errors.setting, setting) {
            *errors = self.sampler.model.touched_off(setting);
        }
        self.pose = self.pose.driven_to(at_mm, &errors.at(at_mm));
        self.pose.tip_mm()
    }

    fn follow(&mut self, run: &Run, wanted: &Run, trace: &mut dyn FnMut(&Tick)) -> Result<()> {
        let first = &run.feeds[0].step;
        let mut errors = self.sampler.model.touched_off(&first.setting);
        if self.statistics.seconds == 0.0 {
            // Before the first move, each axis is taken to come from its positive end.
            self.pose.at_mm = first.path.start() + Vec3::repeat(1e3);
        }
        for at_mm in run.approach_mm.iter().chain([&first.path.start()]) {
            self.drive_to(*at_mm, &mut errors, &first.setting);
        }
        self.drives.rest_at(first.path.start());
        (self.frame_mm, self.recorded, self.last_sample.0, self.spindle) = (Vec3::zeros(), None, None, None);

        let reference = timeline(self.sampler, &wanted.feeds);
        let (mut along_mm, mut sampled_mm) = (0.0, f64::MIN);
        let blends = self.sampler.model.machine.corner_deviation_um.is_some();
        let goes_on = |before: &Feed, after: &Feed| {
            let cosine = before.step.path.bend_cosine(&after.step.path);
            !before.step.pauses && (blends || cosine > STOP_COSINE)
        };
        for feeds in run.feeds.chunk_by(goes_on) {
            let (commanded, mut clock_s, mut encoder_mm, mut off_mm) = (timeline(self.sampler, feeds), 0.0, 0.0, 0.0);
            while clock_s < commanded.seconds + LONGEST_SETTLING_S {
                clock_s += self.pace * TICK_S;
                let (now, reach_mm) = (commanded.at(clock_s), 0.1 + 4.0 * TICK_S * self.drives.velocity.norm());
                let beside =
                    commanded.nearest(self.drives.at_mm, [encoder_mm - reach_mm, encoder_mm + reach_mm + 3.0 * off_mm]);
                (encoder_mm, off_mm) = (beside.travelled_mm, (beside.point_mm - self.drives.at_mm).norm());
                let (contour_mm, heading) = (beside.point_mm - self.drives.at_mm, commanded.heading(&beside));
                self.drives.tick(&Command { at_mm: now.point_mm, contour_mm, heading, deflection_mm: self.frame_mm });

                let feed = &feeds[beside.index];
                let tip_mm = self.drive_to(self.drives.at_mm, &mut errors, &feed.step.setting)
                    + self.frame_mm
                    + self.recorded.unwrap_or_default().0;
                // Around a corner that is cut short, the nearest point jumps ahead.
                let ahead_mm = reach_mm + 3.0 * off_mm + 3.0 * (tip_mm - self.drives.at_mm).norm();
                let nearest = reference.nearest(tip_mm, [along_mm - ahead_mm, along_mm + ahead_mm]);
                along_mm = nearest.travelled_mm;
                let (error_mm, heading) = (tip_mm - nearest.point_mm, reference.heading(&nearest));
                let left_mm = left_of(heading).map_or(0.0, |left| left.dot(&error_mm));
                if along_mm >= sampled_mm + SAMPLE_MM {
                    sampled_mm = along_mm;
                    self.sample(feed, &wanted.feeds[nearest.index], &nearest, heading, error_mm)?;
                }
                let force_n = self.cut_on(feed);

                self.statistics.seconds += TICK_S;
                // While the drives come to rest, the tool cuts nothing new.
                if clock_s <= commanded.seconds {
                    let taper_mm = self
                        .recorded
                        .filter(|_| !wanted.feeds[nearest.index].is_roughing)
                        .map(|(_, taper_mm)| taper_mm);
                    self.statistics.contour(error_mm.norm(), feed.line, taper_mm);
                } else if (now.point_mm - self.drives.at_mm).norm() < IN_POSITION_MM + self.frame_mm.norm() {
                    break;
                }
                let [commanded_mm, actual_mm] = [now.point_mm, tip_mm].map(|at_mm| at_mm - feed.step.setting.work_zero);
                trace(&Tick {
                    seconds: self.statistics.seconds,
                    line: feed.line,
                    commanded_mm,
                    actual_mm,
                    left_mm,
                    contour_mm: error_mm.norm(),
                    force_n,
                });
            }
        }
        Ok(())
    }

    /// Finds the engagement of the tool where it really is, and cuts the stock up to there.
    fn sample(&mut self, feed: &Feed, wanted: &Feed, nearest: &Moment, heading: Vec3, error_mm: Vec3) -> Result<()> {
        let (sampler, step) = (self.sampler, &feed.step);
        let Some(profile) = sampler.profile(step) else { return Ok(()) };
        let at_mm = tip_mm(&wanted.step, nearest.t) + error_mm;
        let (from_mm, start_mm) = (self.last_sample.0.unwrap_or(at_mm), self.last_sample.1);
        let travelled_mm = start_mm + (at_mm - from_mm).norm().max(1e-6);
        self.last_sample = (Some(at_mm), travelled_mm);
        let engagement = match (&mut self.workpiece, step.setting.stated_cut) {
            (Some(workpiece), _) => {
                workpiece.cut(&profile, from_mm, at_mm, [start_mm, travelled_mm])?;
                Probe::new(workpiece).engagement(Place { profile: &profile, tip_mm: at_mm, heading, travelled_mm })
            }
            (None, Some(cut)) if heading.z.abs() < 1e-6 => {
                let deeper_mm = left_of(heading).unwrap_or_default().dot(&error_mm)
                    * if cut.wall == Wall::Left { 1.0 } else { -1.0 };
                let cut = StatedCut { radial_mm: cut.radial_mm + deeper_mm, ..cut };
                Engagement::stated(&profile, cut, wanted.step.turn_rad_per_mm())
            }
            _ => Engagement::default(),
        };
        let cutting = (
            step.setting.tool,
            sampler.cutter(step),
            &sampler.model.job.material,
            step.setting.rpm.filter(|rpm| rpm.abs() >= 1.0),
        );
        let (Some(tool), Some(cutter), Some(_), Some(rpm)) = cutting else { return Ok(()) };
        let feed_mm_per_s = self.drives.velocity.dot(&heading).max(1e-3);
        let cut = sampler
            .model
            .cut(cutter, CutState { at_mm: self.drives.at_mm, on_work_mm: None, heading, feed_mm_per_s, rpm });
        self.spindle.take_if(|spindle| (spindle.tool, spindle.rpm) != (tool, rpm));
        let spindle =
            self.spindle.get_or_insert_with(|| Spindle::new(tool, &cut, sampler.model.machine.table_modes.as_ref()));
        let correction = cut.recorded(&engagement, &|spindle_rad| spindle.motion_mm(spindle_rad));
        self.recorded = correction.map(|correction| (-correction.shift_mm, correction.remains_mm));
        spindle.engage(&cut, &engagement);
        Ok(())
    }

    /// One tick of the cut. Returns the mean force.
    fn cut_on(&mut self, feed: &Feed) -> Vec3 {
        let Some(spindle) = &mut self.spindle else { return Vec3::zeros() };
        spindle.run(TICK_S, &mut self.statistics);
        let steady_mm = self.sampler.model.frame_mm_per_n(self.drives.at_mm) * spindle.mean_n;
        self.frame_mm += (steady_mm - self.frame_mm) * TICK_S / FRAME_S;
        if let Some((schedule, target_n)) = self
            .sampler
            .model
            .job
            .schedule
            .filter(|_| self.control == Control::Arc)
            .and_then(|schedule| Some((schedule, schedule.peak_force_n?)))
        {
            // The last tooth shows what the cut takes at this pace, and so which pace would hold the target.
            let [low, high] = schedule.limits();
            let wanted =
                (self.pace * (target_n / spindle.peak_n.max(1e-9)).powf(1.0 / FORCE_EXPONENT)).clamp(low, high);
            let most = schedule.acceleration_mm_per_s2 * TICK_S / feed.feed_mm_per_s;
            self.pace += ((wanted - self.pace) * TICK_S / (5.0 * FRAME_S)).clamp(-most, most);
        }
        spindle.mean_n
    }
}
