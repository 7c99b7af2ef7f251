//! Where a program takes the tip with no force on it, and how fast: the machine's own errors, run through its backlash.

use std::sync::Arc;

use crate::interpret::{Action, Drilling, Move, Offsetter, Setting, ToolPath};
use crate::path::{MachinePoint, Segment, Vec3};
use crate::plan::{Planned, legs};
use crate::predict::{Breakdown, Effect, ErrorModel, Leg, Pose, PositionError, SpeedProfile, Timeline, TouchedOff};

/// A chord is at most this long, and this far from its arc.
const LONGEST_CHORD_MM: f64 = 2.0;
const SAG_MM: f64 = 0.0003;
const MOST_CHORDS_IN_A_MOVE: u32 = 100_000;
/// The jump at a corner is one line, which backlash may bend once for each axis.
const CHORDS_IN_A_JUMP: usize = 4;
/// Stands for the part of a run that is not in view.
const BEYOND_MM: f64 = 1000.0;

/// A straight piece of the tip's path.
#[derive(Debug, Clone, Copy)]
pub struct Chord {
    /// The block that it was programmed or written for, and where on that block's path it ends.
    pub block: usize,
    pub t: f64,
    pub travelled_mm: f64,
    pub ends_mm: [MachinePoint; 2],
    pub is_rapid: bool,
    /// When and how fast its move runs, and the range of `t` that it covers there.
    timing: Option<(Timing, [f64; 2])>,
    /// At its end, square to the path.
    pub largest: Breakdown,
}

#[derive(Debug, Clone, Copy)]
struct Timing {
    start_s: f64,
    speeds: SpeedProfile,
}

/// Where the tip enters a hole of a canned cycle, and where it stops.
#[derive(Debug, Clone, Copy)]
pub struct Hole {
    pub block: usize,
    pub ends_mm: [MachinePoint; 2],
    pub largest: Breakdown,
}

#[derive(Debug, Default)]
pub struct TipPath {
    pub chords: Vec<Chord>,
    pub holes: Vec<Hole>,
}

impl TipPath {
    pub fn of_block(&self, block: usize) -> &[Chord] {
        let [first, end] = [block, block + 1].map(|block| self.chords.partition_point(|chord| chord.block < block));
        &self.chords[first..end]
    }

    pub fn holes_of(&self, block: usize) -> &[Hole] {
        let [first, end] = [block, block + 1].map(|block| self.holes.partition_point(|hole| hole.block < block));
        &self.holes[first..end]
    }

    /// How far the tip is ahead of `point_mm` at the end of `block`, but no more than it then goes back against `heading`.
    pub fn taken_back_mm(&self, block: usize, point_mm: MachinePoint, heading: Vec3) -> f64 {
        let later = &self.chords[self.chords.partition_point(|chord| chord.block <= block)..];
        let feeds = later.iter().take(CHORDS_IN_A_JUMP).take_while(|chord| !chord.is_rapid);
        let back_mm =
            feeds.map(|chord| (chord.ends_mm[0] - chord.ends_mm[1]).dot(&heading)).take_while(|mm| *mm >= 0.0);
        later.first().map_or(0.0, |first| (first.ends_mm[0] - point_mm).dot(&heading).min(back_mm.sum()))
    }

    /// The feed chord that the tip is on when the programmed path has come `travelled_mm`.
    pub fn chord_at(&self, travelled_mm: f64) -> Option<usize> {
        let next = self.chords.partition_point(|chord| chord.travelled_mm < travelled_mm);
        (next..self.chords.len()).chain((0..next).rev()).find(|index| !self.chords[*index].is_rapid)
    }

    /// The nearest point to `point_mm` on the feed chords around that place, and when the tip is there.
    pub fn nearest(&self, point_mm: MachinePoint, travelled_mm: f64) -> Option<(MachinePoint, Option<f64>)> {
        let on = |chord: &Chord| {
            let line = Segment::Line { start: chord.ends_mm[0], end: chord.ends_mm[1] };
            let share = line.nearest(point_mm, 0.5, [0.0, 1.0]);
            let when = |(timing, [from_t, to_t]): (Timing, [f64; 2])| {
                timing.start_s + timing.speeds.seconds(from_t + share * (to_t - from_t))
            };
            (line.point(share), chord.timing.map(when))
        };
        let gap_mm = |(on_mm, _): &(MachinePoint, _)| (*on_mm - point_mm).norm();
        // At the end of a cut, the next feed chord may be that of another cut, far away.
        let next = self.chord_at(travelled_mm)?;
        let last = (0..next).rev().find(|index| !self.chords[*index].is_rapid);
        let is_nearer = |last: &usize| gap_mm(&on(&self.chords[*last])) < gap_mm(&on(&self.chords[next]));
        let is_apart = |last: &usize| last + 1 < next || self.chords[*last].ends_mm[1] != self.chords[next].ends_mm[0];
        let middle = last.filter(is_apart).filter(is_nearer).unwrap_or(next);
        let reach_mm = 2.0 * gap_mm(&on(&self.chords[middle]));
        let before = self.chords[..middle]
            .iter()
            .rev()
            .take_while(|chord| !chord.is_rapid && chord.travelled_mm >= travelled_mm - reach_mm);
        let after = self.chords[middle..]
            .windows(2)
            .take_while(|pair| !pair[1].is_rapid && pair[0].travelled_mm <= travelled_mm + reach_mm);
        let around = [&self.chords[middle]].into_iter().chain(before).chain(after.map(|pair| &pair[1]));
        around.map(on).min_by(|a, b| gap_mm(a).total_cmp(&gap_mm(b)))
    }
}

pub struct AirCut<'a> {
    model: &'a ErrorModel<'a>,
    errors: Option<TouchedOff<'a>>,
    pose: Pose,
    /// The time of all feed moves so far.
    seconds: f64,
}

/// What is run for a block, with the tool's path where the controller offsets it.
type Run<'a> = ((usize, &'a Action), Option<ToolPath>);

fn feed_move(action: &Action) -> Option<(&Move, f64)> {
    let Action::Move(step) = action else { return None };
    Some((step, step.feed_mm_per_s.filter(|feed| *feed > 0.0 && step.is_traced() && !step.is_rapid())?))
}

/// The top and the bottom of each hole. Where a level is not known, the middle stands for it.
pub fn hole_ends_mm(drilling: &Drilling) -> impl Iterator<Item = [MachinePoint; 2]> {
    let is_placed = drilling.drills && drilling.approach.known[..2] == [true; 2];
    let levels_mm = [drilling.depth.and_then(|depth| depth.retract_mm), drilling.depth.map(|depth| depth.bottom_mm)];
    let holes = drilling.holes.iter().filter(move |_| is_placed);
    holes.map(move |hole_mm| levels_mm.map(|level_mm| hole_mm.with_z(level_mm.unwrap_or(hole_mm.z))))
}

impl<'a> AirCut<'a> {
    pub fn new(model: &'a ErrorModel<'a>) -> Self {
        Self { model, errors: None, pose: Pose::default(), seconds: 0.0 }
    }

    /// Runs `actions`, each with the index of the one of `blocks` that it stands for. At an end that `is_open`,
    /// the tool goes on without a stop.
    pub fn run<'b>(
        &mut self,
        blocks: &[Planned],
        actions: impl Iterator<Item = (usize, &'b Action)>,
        is_open: [bool; 2],
    ) -> TipPath {
        let mut offsetter = Offsetter::new(self.model.machine.controller().comp_starts_square);
        let mut runs: Vec<Run> = Vec::new();
        for item in actions {
            runs.extend(offsetter.push(item, if let Action::Move(step) = item.1 { Some(step) } else { None }));
        }
        runs.extend(offsetter.finish());
        let (mut timings, mut path) = (self.timings(&runs, is_open).into_iter(), TipPath::default());
        for ((block, action), tool_path) in runs {
            let planned = &blocks[block];
            match action {
                Action::Move(step) if step.is_traced() && planned.path().is_some() => {
                    for leg in legs(step, tool_path.as_ref(), 0.0).filter(|leg| leg.path.length_mm() > 0.0) {
                        let timing = feed_move(action).and_then(|_| timings.next());
                        self.follow((block, planned), step, &leg.path, timing, &mut path.chords);
                    }
                }
                Action::Move(step) => self.drive(&step.setting, step.path.end(), Vec3::zeros()),
                Action::Drill(drilling) => self.drill(block, drilling, &mut path.holes),
                _ => {}
            }
        }
        path
    }

    /// Of each leg that has a length and a feed.
    fn timings(&mut self, runs: &[Run], is_open: [bool; 2]) -> Vec<Timing> {
        let mut all: Vec<Leg> = Vec::new();
        for ((_, action), tool_path) in runs.iter().filter(|_| self.model.job.models_the_cut()) {
            match feed_move(action) {
                Some((step, feed_mm_per_s)) => {
                    all.extend(legs(step, tool_path.as_ref(), feed_mm_per_s).filter(|leg| leg.path.length_mm() > 0.0))
                }
                None if matches!(action, Action::None) => {}
                None => all.last_mut().into_iter().for_each(|leg| leg.stops = true),
            }
        }
        let Some((first, last)) = all.first().zip(all.last()) else { return Vec::new() };
        let beyond = |leg: &Leg, t: f64, is_open: bool| {
            let heading = leg.path.heading(t).unwrap_or_default();
            let [start, end] = [t - 1.0, t].map(|share| leg.path.point(t) + share * BEYOND_MM * heading);
            Leg { path: Segment::Line { start, end }, stops: !is_open, ..*leg }
        };
        let (lead_in, lead_out) = (beyond(first, 0.0, is_open[0]), is_open[1].then(|| beyond(last, 1.0, false)));
        let timeline = Timeline::new(self.model.machine, [lead_in].iter().chain(&all).chain(&lead_out).copied());
        let zero_s = self.seconds - timeline.span_s(1)[0];
        self.seconds = zero_s + timeline.span_s(all.len())[1];
        let timing = |index| Timing { start_s: zero_s + timeline.span_s(index)[0], speeds: timeline.profile(index) };
        (1..=all.len()).map(timing).collect()
    }

    fn errors(&mut self, setting: &Arc<Setting>) -> &TouchedOff<'a> {
        self.errors.take_if(|errors| !Arc::ptr_eq(&errors.setting, setting));
        self.errors.get_or_insert_with(|| self.model.touched_off(setting))
    }

    fn drive(&mut self, setting: &Arc<Setting>, to_mm: MachinePoint, lag_mm: Vec3) {
        let error = PositionError { lag_mm, ..self.errors(setting).at(to_mm) };
        self.pose = self.pose.driven_to(to_mm, &error);
    }

    /// The sources of the present error, but for their parts along `heading`.
    fn sources(&self, heading: Vec3) -> Breakdown {
        let (mut largest, square) = (Breakdown::default(), |mm: Vec3| (mm - heading * heading.dot(&mm)).norm());
        largest.note(Effect::Geometry, square(self.pose.geometry_mm()));
        largest.note(Effect::Backlash, square(self.pose.lost_motion_mm()));
        largest.note(Effect::Servo, self.pose.lag_mm.norm());
        largest
    }

    fn follow(
        &mut self,
        (block, planned): (usize, &Planned),
        step: &Move,
        path: &Segment,
        timing: Option<Timing>,
        chords: &mut Vec<Chord>,
    ) {
        let Some(programmed) = planned.path() else { return };
        let [start_mm, end_mm] = planned.plan.travelled_mm;
        let mut t = chords.last().filter(|last| last.block == block).map_or(0.0, |last| last.t);
        self.drive(&step.setting, path.start(), planned.plan.lag.at(t));
        let by_length = if step.is_rapid() { 1 } else { (path.length_mm() / LONGEST_CHORD_MM) as u32 + 1 };
        let count = f64::from(by_length.max(path.chords(SAG_MM)).min(MOST_CHORDS_IN_A_MOVE));
        let (mut index, mut from_t, mut bends) = (1.0, 0.0, 0);
        while index <= count {
            // The tip's path bends where a slide has crossed its backlash: once for each axis at most.
            let share =
                self.pose.share_to_take_up(path.point(index / count) - path.point(from_t)).filter(|_| bends < 3);
            let to_t = share.map_or(index / count, |share| from_t + share * (index / count - from_t));
            let (from_mm, to_mm) = (self.pose.tip_mm(), path.point(to_t));
            t = programmed.nearest(to_mm + self.pose.geometry_mm(), t, [t, 1.0]);
            self.drive(&step.setting, to_mm, planned.plan.lag.at(t));
            chords.push(Chord {
                block,
                t,
                travelled_mm: start_mm + t * (end_mm - start_mm),
                ends_mm: [from_mm, self.pose.tip_mm()],
                is_rapid: step.is_rapid(),
                timing: timing.map(|timing| (timing, [from_t, to_t])),
                largest: self.sources(path.heading(to_t).unwrap_or_default()),
            });
            (index, bends) = if share.is_some() { (index, bends + 1) } else { (index + 1.0, 0) };
            from_t = to_t;
        }
    }

    fn drill(&mut self, block: usize, drilling: &Drilling, holes: &mut Vec<Hole>) {
        let setting = &drilling.approach.setting;
        self.drive(setting, drilling.approach.path.end(), Vec3::zeros());
        for [top_mm, bottom_mm] in hole_ends_mm(drilling) {
            let ends_mm = [top_mm, bottom_mm].map(|end_mm| {
                self.drive(setting, end_mm, Vec3::zeros());
                self.pose.tip_mm()
            });
            let unknown = if drilling.depth.is_some() { Vec3::zeros() } else { Vec3::z() };
            holes.push(Hole { block, ends_mm, largest: self.sources(unknown) });
            let last_mm = drilling.depth.filter(|depth| depth.ends_at_retract != Some(true)).and_then(|d| d.initial_mm);
            self.drive(setting, top_mm.with_z(last_mm.unwrap_or(top_mm.z).max(top_mm.z)), Vec3::zeros());
        }
    }
}
