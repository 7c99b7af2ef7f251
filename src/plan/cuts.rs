//! Gives each cutting move its shift: looks at the cut every so often, and ramps between the looks.

use std::collections::VecDeque;

use super::ramp::{self, Push, SLOPE, Station};
use super::survey::{LEAST_LEVEL_SHARE, Look, Purpose, Surveyor};
use super::tally::Tally;
use super::trail::{Trail, is_certain, tip_mm, untrimmed};
use super::{LONGEST_WAIT, Planned, Shift, Stage};
use crate::error::Result;
use crate::interpret::{Action, CompPhase, Move};
use crate::path::Vec3;

/// The cosine of the sharpest bend that a correction is carried around: 25 degrees.
const BEND_COSINE: f64 = 0.906;
/// An arc tighter than this counts as a corner.
const LEAST_RADIUS_MM: f64 = 0.5;
const LONGEST_PITCH_MM: f64 = 2.0;
const MOST_LOOKS: usize = 50_000;
/// The shift turns with an arc in steps of this angle.
const KNOT_RAD: f64 = 0.1;

struct Waiting {
    planned: Planned,
    travelled_mm: [f64; 2],
    /// For a move that gets a shift: the feed's direction at each end, shared with the move there.
    joints: Option<[Vec3; 2]>,
}

/// A look that has yet to be taken: of which waiting block, and for which station.
struct Errand {
    block: usize,
    t: f64,
    purpose: Purpose,
    station: Option<usize>,
}

pub struct Cuts<'a, Next> {
    surveyor: &'a Surveyor<'a>,
    trail: Trail,
    waiting: VecDeque<Waiting>,
    stations: Vec<Station>,
    errands: Vec<Errand>,
    /// The last waiting move of the run that is open, and the distance at which the next look is due.
    run: Option<(usize, f64)>,
    pub tally: Tally,
    next: Next,
}

impl<'a, Next: Stage> Cuts<'a, Next> {
    pub fn new(surveyor: &'a Surveyor<'a>, trail: Trail, next: Next) -> Self {
        let (waiting, stations, errands) = Default::default();
        Self { surveyor, trail, waiting, stations, errands, run: None, tally: Tally::default(), next }
    }

    /// What to look for on a move, if anything.
    fn purpose(&mut self, step: &Move, line: u64) -> Option<Purpose> {
        let rise = step.path.heading(0.5).filter(|_| is_certain(step))?.z;
        let has_stock = self.surveyor.workpiece.is_some() && self.trail.is_on_stock(step);
        if step.is_rapid() || step.setting.rpm == Some(0.0) {
            return (has_stock && rise < 1.0 && step.comp.is_none()).then_some(Purpose::Clearance);
        }
        let is_plunge = step.path.arc().is_none() && 1.0 - rise * rise < LEAST_LEVEL_SHARE.powi(2);
        if is_plunge || step.comp.is_some_and(|comp| comp.phase != CompPhase::On) {
            return None;
        }
        let lacks = match step.setting.tool.and_then(|number| self.surveyor.cutters.get(&number)) {
            None => Some("the job does not describe it"),
            Some(Err(reason)) => Some(*reason),
            Some(Ok(_)) if step.setting.rpm.is_none() => {
                Some("the program does not give the spindle's speed and sense")
            }
            Some(Ok(_)) if step.feed_mm_per_s.is_none() => Some("the feed is not known"),
            Some(Ok(_)) if step.comp.is_some_and(|comp| comp.radius_mm.is_none()) => {
                Some("under G41 or G42 it needs \"radius_offset_mm\"")
            }
            Some(Ok(_)) if !has_stock && self.surveyor.workpiece.is_some() => {
                Some("the stock lies in another work system")
            }
            Some(Ok(_)) => None,
        };
        let is_stated = step.setting.stated_cut.is_some() && !has_stock;
        if let Some(reason) = lacks.filter(|_| self.surveyor.job.models_the_cut()) {
            self.tally.skip(line, step, reason);
            return None;
        }
        match self.surveyor.profile(step).filter(|profile| profile.cone.is_none()) {
            Some(_) if has_stock => Some(Purpose::Stock),
            Some(_) if is_stated && (step.path.end().z - step.path.start().z).abs() < 1e-6 && rise.abs() < 1e-6 => {
                Some(Purpose::Stated)
            }
            _ => None,
        }
    }

    /// Ends the open run: the correction is zero where its last move ends.
    fn close_run(&mut self) {
        if let Some((last, _)) = self.run.take() {
            self.anchor(self.waiting[last].travelled_mm[1]);
        }
    }

    fn anchor(&mut self, travelled_mm: f64) {
        self.stations.push(Station { travelled_mm, is_anchor: true, ..Station::default() });
    }

    /// Adds a cutting move to the open run, or begins a run with it. Returns its joints.
    fn extend_run(
        &mut self,
        planned: &Planned,
        step: &Move,
        purpose: Purpose,
        [start_mm, end_mm]: [f64; 2],
    ) -> Option<[Vec3; 2]> {
        let mut joints = [step.path.heading(0.0)?, step.path.heading(1.0)?];
        let pitch_mm = (self.surveyor.profile(step)?.radius_mm / 2.0).clamp(0.1, LONGEST_PITCH_MM);
        let is_tight = step
            .path
            .arc()
            .is_some_and(|arc| arc.radius_mm() < LEAST_RADIUS_MM && arc.sweep_rad.abs() > BEND_COSINE.acos());
        let before = self.run.map(|(last, _)| &mut self.waiting[last]).filter(|before| {
            !is_tight && before.planned.as_move().is_some_and(|before| before.path.end() == step.path.start())
        });
        match before.and_then(|before| before.joints.as_mut()).filter(|before| before[1].dot(&joints[0]) > BEND_COSINE)
        {
            Some(before) => {
                joints[0] = (before[1] + joints[0]).normalize();
                before[1] = joints[0];
            }
            None => {
                self.close_run();
                self.anchor(start_mm);
            }
        }
        let ([first_t, last_t], block) = (untrimmed(planned, step), self.waiting.len());
        let mut due_mm = self.run.map_or(start_mm + pitch_mm / 2.0, |(_, due_mm)| due_mm.max(start_mm));
        while due_mm < end_mm {
            let t = (due_mm - start_mm) / (end_mm - start_mm);
            if (first_t..=last_t).contains(&t) {
                self.errands.push(Errand { block, t, purpose, station: Some(self.stations.len()) });
            }
            self.stations.push(Station { travelled_mm: due_mm, ..Station::default() });
            due_mm += pitch_mm.max((end_mm - start_mm) / MOST_LOOKS as f64);
        }
        self.run = Some((block, due_mm));
        (!is_tight).then_some(joints)
    }

    fn check_clearance(&mut self, step: &Move) -> Option<()> {
        let (radius_mm, blank) = (self.surveyor.profile(step)?.radius_mm, &self.surveyor.workpiece?.blank);
        let count =
            if step.path.is_vertical() { 1 } else { (step.path.length_mm() / radius_mm).min(1000.0) as u32 + 1 };
        let places = (1..=count).map(|index| f64::from(index) / f64::from(count));
        let near = places.filter(|t| blank.is_in_reach(tip_mm(step, *t), tip_mm(step, *t), radius_mm));
        let block = self.waiting.len();
        self.errands.extend(near.map(|t| Errand { block, t, purpose: Purpose::Clearance, station: None }));
        Some(())
    }

    fn run_errands(&mut self) {
        let errands = std::mem::take(&mut self.errands);
        let look = |errand: &Errand| {
            let Waiting { planned, travelled_mm: [start_mm, end_mm], .. } = &self.waiting[errand.block];
            let travelled_mm = [*start_mm, start_mm + errand.t * (end_mm - start_mm)];
            Some(Look { step: planned.as_move()?, t: errand.t, purpose: errand.purpose, travelled_mm })
        };
        let looks: Vec<_> = errands.iter().filter_map(look).collect();
        for ((errand, look), finding) in errands.iter().zip(&looks).zip(self.surveyor.survey(&looks)) {
            self.tally.note(self.surveyor, self.waiting[errand.block].planned.step.block.line.number, look, &finding);
            if let Some(station) = errand.station.map(|index| &mut self.stations[index]) {
                let correction = finding.prediction.correction;
                let ahead_mm = if self.surveyor.job.correct_along_feed { correction.ahead_mm } else { 0.0 };
                (station.asked_mm, station.finishes) =
                    (Vec3::from(correction.push_mm).push(ahead_mm), finding.finishes);
            }
        }
    }

    /// Passes on the blocks whose shift no later block can change.
    fn release(&mut self) -> Result<()> {
        self.run_errands();
        let reach_mm = 2.0 * self.surveyor.machine.max_correction_mm / SLOPE + 3.0 * LONGEST_PITCH_MM;
        let settled_mm = self.trail.travelled_mm - reach_mm;
        let mut count = self.waiting.partition_point(|waiting| waiting.travelled_mm[1] < settled_mm);
        if self.run.is_none_or(|(last, _)| count > last) || self.waiting.len() - count > LONGEST_WAIT / 2 {
            self.close_run();
            count = self.waiting.len();
        }
        ramp::smooth(&mut self.stations);
        for mut waiting in self.waiting.drain(..count) {
            waiting.take_shift(&self.stations);
            if waiting
                .planned
                .as_move()
                .and_then(|step| self.surveyor.job.tool(step.setting.tool?))
                .is_some_and(|tool| tool.roughing)
            {
                waiting.planned.plan.roughing = [true; 3];
            }
            self.next.push(waiting.planned)?;
        }
        self.run.iter_mut().for_each(|(last, _)| *last -= count);
        let oldest_mm = self.waiting.front().map_or(f64::MAX, |waiting| waiting.travelled_mm[0] - reach_mm);
        self.stations.drain(..self.stations.partition_point(|station| station.travelled_mm < oldest_mm));
        Ok(())
    }
}

impl Waiting {
    fn take_shift(&mut self, stations: &[Station]) {
        let (Some(joints), Some(step)) = (self.joints, self.planned.as_move()) else { return };
        let [start_mm, end_mm] = self.travelled_mm;
        let first = stations.partition_point(|station| station.travelled_mm <= start_mm);
        let end = first + stations[first..].partition_point(|station| station.travelled_mm < end_mm);
        let around = &stations[first.saturating_sub(1)..stations.len().min(end + 1)];

        let mut places: Vec<f64> = stations[first..end]
            .iter()
            .map(|station| (station.travelled_mm - start_mm) / (end_mm - start_mm))
            .collect();
        let turns = step.path.arc().map_or(0, |arc| (arc.sweep_rad.abs() / KNOT_RAD) as u32) + 1;
        places.extend((0..=turns).map(|index| f64::from(index) / f64::from(turns)));
        places.sort_unstable_by(f64::total_cmp);
        let knot = |t: f64| {
            let push_mm: Push =
                ramp::push_at(around, if t == 1.0 { end_mm } else { start_mm + t * (end_mm - start_mm) });
            let heading =
                if t == 0.0 || t == 1.0 { joints[t as usize] } else { step.path.heading(t).unwrap_or(joints[0]) };
            (t, ramp::shift_mm(push_mm, heading))
        };
        let shift = Shift::new(places.into_iter().map(knot).collect());

        let wider = &stations[first.saturating_sub(2)..stations.len().min(end + 2)];
        let finishes = wider.iter().filter_map(|station| station.finishes).reduce(|a, b| [a[0] || b[0], a[1] || b[1]]);
        let [sideways, upward] = finishes.unwrap_or([true; 2]);
        (self.planned.plan.shift, self.planned.plan.roughing) = (shift, [!sideways, !sideways, !upward]);
    }
}

impl<Next: Stage> Stage for Cuts<'_, Next> {
    fn push(&mut self, planned: Planned) -> Result<()> {
        let (travelled_mm, mut joints) = (self.trail.pass(&planned), None);
        match &planned.step.action {
            Action::None => {}
            Action::Move(step) => {
                let purpose = self.purpose(step, planned.step.block.line.number);
                if let Some(purpose @ (Purpose::Stock | Purpose::Stated)) = purpose {
                    joints = self.extend_run(&planned, step, purpose, travelled_mm);
                } else {
                    self.close_run();
                    purpose.and_then(|_| self.check_clearance(step));
                }
            }
            _ => self.close_run(),
        }
        let stops = planned.as_move().is_some_and(|step| step.pauses || joints.is_none());
        self.waiting.push_back(Waiting { planned, travelled_mm, joints });
        if stops {
            self.close_run();
        }
        if self.waiting.len() >= LONGEST_WAIT || self.errands.len() >= MOST_LOOKS { self.release() } else { Ok(()) }
    }

    fn finish(&mut self) -> Result<()> {
        self.close_run();
        self.release()?;
        self.next.finish()
    }
}
