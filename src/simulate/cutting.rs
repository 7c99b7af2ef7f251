//! From the spindle to the work: steps along the path, finds the deflection at the end of each step, and cuts the stock.
//! Steps are long where the deflection is steady, and as short as a tooth where it changes fast.

use std::sync::Arc;

use super::balance::Pull;
use super::chord::Chord;
use super::deflection::{Step, ToolState};
use super::slip::Slip;
use super::spindle::Spindle;
use super::stock::Stock;
use super::trace::{Load, TracePoint};
use super::vibration::VibrationLog;
use crate::error::Result;
use crate::motion::{MoveKind, ToolMove, is_steep};
use crate::path::{MachinePoint, Vec2, Vec3};
use crate::predict::{Cut, CutState, Cutter, ErrorModel};
use crate::programmed::{Doubts, Focus, THICKEST_CHIP_SHARE, is_duty};
use crate::setup::Aim;

/// A step ends at a bend whose cosine is under this, which is 10 degrees.
const CORNER_COSINE: f64 = 0.985;
/// It also ends where the speed starts to rise again, if it has fallen to this share.
const SLOWED_SHARE: f64 = 0.9;
/// A step is halved if its deflection lies further from the trend than this, and than this share of the deflection.
/// A straight line between its ends then misses by a quarter of that at most.
const OFF_TREND_MM: f64 = 0.003;
const OFF_TREND_SHARE: f64 = 0.02;
/// A ball meets the cusps of its earlier passes, so its force changes in every step, and its programs are long. It is
/// followed to this share, always in steps that are this many times the longest of a flat tool.
const BALL_OFF_TREND_SHARE: f64 = 0.1;
const BALL_STEP_FACTOR: f64 = 1.5;
/// Above this speed, a step goes by the speed that the machine has reached. A program may ask for far more.
const SURE_MM_PER_S: f64 = 50.0;
/// A tool that is bent by less has sprung back.
const UNBENT_MM: f64 = 0.001;
const SHORTEST_STEP_S: f64 = 1e-5;

/// The lengths of a step at the programmed feed. None is shorter than a tooth, but to end at a corner.
#[derive(Debug, Clone, Copy)]
pub struct StepSizes {
    pub shortest_mm: f64,
    pub longest_mm: f64,
}

/// What the simulator is to assume of the cut.
#[derive(Clone, Copy)]
pub struct CutOptions<'a> {
    pub steps: StepSizes,
    /// The deflection and the slides' friction are taken to be these shares of what the model gives.
    pub deflection_share: f64,
    pub friction_share: f64,
    /// Which height of a tapered wall the tool's path stands for.
    pub aim: Aim,
    pub focus: Focus<'a>,
    pub doubts: Option<&'a Doubts>,
}

pub struct Cutting<'a> {
    model: &'a ErrorModel<'a>,
    options: CutOptions<'a>,
    state: ToolState,
    slip: Slip,
    /// Over the last step, with the slip.
    deflection_mm_per_s: Vec3,
    /// The length of the next step.
    step_s: f64,
    /// Only the tooth-by-tooth mode has these.
    pub log: Option<VibrationLog>,
    spindle: Option<Spindle>,
}

/// The moves of a batch, and where their results go.
pub struct Batch<'a> {
    pub moves: &'a [ToolMove],
    pub stock: &'a mut dyn Stock,
    pub trace: &'a mut dyn FnMut(&TracePoint),
}

impl Batch<'_> {
    /// The tool has come to the end of `chord`, under `load`.
    fn arrive(&mut self, chord: &Chord, load: &Load, slip: &Slip) -> Result<()> {
        let (mv, tip_mm) = (&self.moves[chord.move_index], chord.to_mm + slip.mm + load.deflection_mm);
        let stock_travelled_mm = self.stock.cut_to(mv, tip_mm)?;
        if matches!(mv.kind, MoveKind::Feed | MoveKind::Hole) {
            (self.trace)(&TracePoint {
                kind: mv.kind,
                origin: mv.origin,
                elapsed_s: chord.seconds.length(),
                commanded_mm: chord.commanded_mm,
                tip_mm,
                work_zero_mm: mv.setting.work_zero,
                geometry_mm: chord.geometry_mm,
                backlash_mm: chord.lost_motion_mm + slip.mm,
                load: *load,
                stock_travelled_mm,
            });
        }
        Ok(())
    }
}

fn step_speed_mm_per_s(chord: &Chord, mv: &ToolMove) -> f64 {
    let reached_mm_per_s = chord.travel_mm().norm() / chord.seconds.length().max(f64::MIN_POSITIVE);
    mv.leg.feed_mm_per_s.min(reached_mm_per_s.max(SURE_MM_PER_S))
}

impl<'a> Cutting<'a> {
    pub fn new(model: &'a ErrorModel<'a>, options: CutOptions<'a>, log: Option<VibrationLog>) -> Self {
        Self {
            model,
            options,
            state: ToolState::default(),
            slip: Slip::new(model.machine, options.friction_share),
            deflection_mm_per_s: Vec3::zeros(),
            step_s: 0.0,
            log,
            spindle: None,
        }
    }

    pub fn load(&self) -> &Load {
        &self.state.load
    }

    /// Of the last whole tooth, in the tooth-by-tooth mode.
    pub fn peak_force_n(&self) -> Option<f64> {
        self.spindle.as_ref().map(|spindle| spindle.peak_n)
    }

    /// The tool has left the cut.
    pub fn release(&mut self) {
        (self.state, self.deflection_mm_per_s, self.step_s, self.spindle) =
            (ToolState::default(), Vec3::zeros(), 0.0, None);
    }

    /// The time of one tooth, if the tool and its speed are known.
    pub fn tooth_s(&self, mv: &ToolMove) -> Option<f64> {
        let rpm = mv.setting.rpm.map(f64::abs).filter(|rpm| *rpm >= 1.0)?;
        Some(self.model.cutter(&mv.setting)?.tooth_s(rpm))
    }

    /// How long the next step may be.
    pub fn step_s(&self) -> f64 {
        self.step_s
    }

    /// Takes the tool to the end of `chord`, with no change of its load.
    pub fn carry(&mut self, chord: &Chord, batch: &mut Batch) -> Result<()> {
        self.slip = self.slip.carried(chord);
        batch.arrive(chord, &self.state.load, &self.slip)
    }

    /// Takes the tool along the spindle's `chords`, which follow each other in time.
    pub fn follow(&mut self, chords: &mut [Chord], batch: &mut Batch) -> Result<()> {
        let mut first = 0;
        while first < chords.len() {
            match self.loaded_cutter(&chords[first], batch) {
                Some(cutter) => first += self.step(cutter, &mut chords[first..], batch)?,
                None => {
                    self.release();
                    self.carry(&chords[first], batch)?;
                    first += 1;
                }
            }
        }
        Ok(())
    }

    /// The tool, if the force on it along `chord` is to be found.
    fn loaded_cutter(&self, chord: &Chord, batch: &Batch) -> Option<&'a Cutter> {
        let (model, mv) = (self.model, &batch.moves[chord.move_index]);
        let cutter = model.cutter(&mv.setting).filter(|_| model.job.models_the_cut() && mv.is_certain)?;
        let (tooth_s, radius_mm) = (self.tooth_s(mv)?, cutter.profile.radius_mm);
        let heading = mv.leg.path.heading(0.5)?;
        // A plunge or a retract makes no sideways force of its own, but a tool that is bent springs back during it.
        let is_bent = self.state.load.deflection_mm.xy().norm() > UNBENT_MM;
        let is_loaded = match mv.kind {
            MoveKind::Feed => {
                let has_true_speed = !is_duty(model.job, &mv.setting, Some(mv.leg.feed_mm_per_s))
                    && !self.options.doubts.is_some_and(|doubts| doubts.has_duty(&mv.setting))
                    && step_speed_mm_per_s(chord, mv) * tooth_s <= THICKEST_CHIP_SHARE * radius_mm;
                has_true_speed && (is_bent || mv.leg.path.arc().is_some() || !is_steep(heading))
            }
            MoveKind::Rapid => is_bent && is_steep(heading) && heading.z > 0.0,
            MoveKind::Placing | MoveKind::Hole => false,
        };
        let focus = self.options.focus;
        let matters =
            || focus.has_line(mv.origin.line) && focus.holds(&cutter.profile, mv.setting.to_work(chord.to_mm));
        let reach_mm = radius_mm + self.state.load.deflection_mm.norm();
        (is_loaded && batch.stock.may_meet(mv, reach_mm, chord.from_mm, chord.to_mm) && matters()).then_some(cutter)
    }

    /// Takes one step. Returns how many of `chords` it has finished, and leaves the rest of the next one in its place.
    fn step(&mut self, cutter: &'a Cutter, chords: &mut [Chord], batch: &mut Batch) -> Result<usize> {
        let (start_s, mv) = (chords[0].seconds.start, &batch.moves[chords[0].move_index]);
        let mut shortest_mm = self.options.steps.shortest_mm;
        let mut longest_mm = self.options.steps.longest_mm.min(cutter.profile.radius_mm / 2.0);
        if cutter.profile.is_ball() {
            longest_mm *= BALL_STEP_FACTOR;
            shortest_mm = longest_mm;
        }
        let speed_mm_per_s = step_speed_mm_per_s(&chords[0], mv);
        let shortest_s = self.tooth_s(mv).unwrap_or(0.0).max(shortest_mm / speed_mm_per_s);
        let longest_s = (longest_mm / speed_mm_per_s).max(shortest_s);
        let mut step_s = self.step_s.clamp(shortest_s, longest_s);
        loop {
            let (last, end_s) = self.step_end(chords, batch, start_s + step_s, shortest_s / 4.0);
            let seconds = (end_s - start_s).max(SHORTEST_STEP_S);
            let end = chords[last].split_at(end_s).1;
            let mut step = Step {
                mv: &batch.moves[end.move_index],
                pull: self.pull(cutter, &chords[last], batch.moves, end_s, seconds),
                spindle_mm: end.to_mm,
                lag_mm: (chords[last].to_mm - chords[last].commanded_mm).norm(),
                deflection_share: self.options.deflection_share,
                spindle: self.spindle.as_ref(),
            };
            let held = chords[..last].iter().fold(self.slip, Slip::carried).carried(&end);
            let mut state = ToolState::default();
            let slip_mm = held.pushed(&end, self.state.mean_force_n, |slip_mm| {
                step.spindle_mm = end.to_mm + slip_mm;
                step.pull.last_mm = self.state.mean_deflection_mm + self.slip.mm - slip_mm;
                state = step.settle(batch.stock, &self.state)?;
                Ok(state.mean_force_n)
            })?;
            state.load.unsure_backlash_mm = self.unsure_backlash_mm(step.mv, &end, state.mean_force_n);

            let change_mm = state.load.deflection_mm + slip_mm - self.state.load.deflection_mm - self.slip.mm;
            let off_trend_mm = (change_mm - self.deflection_mm_per_s * seconds).norm().min(change_mm.norm());
            let allowed_mm = OFF_TREND_MM.max(step.pull.accuracy_share * state.load.deflection_mm.norm());
            if off_trend_mm > allowed_mm && step_s.min(seconds) > 1.5 * shortest_s {
                step_s = (step_s.min(seconds) * (allowed_mm / off_trend_mm).clamp(0.125, 0.5)).max(shortest_s);
                continue;
            }
            self.step_s = if off_trend_mm < allowed_mm / 3.0 { 2.0 * step_s } else { step_s.min(seconds) };
            self.deflection_mm_per_s = change_mm / seconds.max(shortest_s);
            let cut = state.heading.map(|heading| step.pull.cut_at(heading, state.level_mm_per_s));
            let cut = cut.map(|cut| Cut::new(self.model, cutter, cut.state));
            self.turn_spindle(cut, &state, seconds);
            return self.advance(chords, last, end_s, state, slip_mm, batch);
        }
    }

    /// The backlash of each axis whose slide may be on either flank under this force.
    fn unsure_backlash_mm(&self, mv: &ToolMove, chord: &Chord, force_n: Vec3) -> Vec2 {
        let Some(friction) = &self.model.friction else { return Vec2::zeros() };
        let uncertainty = self.model.uncertainty(mv.setting.tool);
        Vec2::from_fn(|axis, _| {
            if friction.is_near(axis, uncertainty.force_range_n(force_n, axis)) { chord.backlash_mm[axis] } else { 0.0 }
        })
    }

    /// The chord and the time at which a step ends: at `wanted_s`, or sooner at a corner. It takes in what is left of
    /// a chord if that is less than `slack_s`.
    fn step_end(&self, chords: &[Chord], batch: &Batch, wanted_s: f64, slack_s: f64) -> (usize, f64) {
        let setting = &batch.moves[chords[0].move_index].setting;
        let mut top_speed = chords[0].speeds.start;
        for (index, chord) in chords.iter().enumerate() {
            if chord.seconds.end > wanted_s + slack_s {
                return (index, wanted_s);
            }
            top_speed = top_speed.max(chord.speeds.start);
            let goes_on = chords.get(index + 1).is_some_and(|next| {
                let (travel_mm, next_mm) = (chord.travel_mm(), next.travel_mm());
                let is_straight = travel_mm.dot(&next_mm) >= CORNER_COSINE * travel_mm.norm() * next_mm.norm();
                let is_slowest = chord.speeds.end < SLOWED_SHARE * top_speed && next.speeds.length() >= 0.0;
                chord.seconds.end < wanted_s - slack_s
                    && is_straight
                    && !is_slowest
                    && (next.move_index == chord.move_index
                        || Arc::ptr_eq(setting, &batch.moves[next.move_index].setting)
                            && self.loaded_cutter(next, batch).is_some())
            });
            if !goes_on {
                return (index, chord.seconds.end);
            }
        }
        unreachable!("the last chord does not go on")
    }

    fn pull(&self, cutter: &'a Cutter, chord: &Chord, moves: &[ToolMove], end_s: f64, seconds: f64) -> Pull<'a> {
        let (mv, at_mm): (_, MachinePoint) = (&moves[chord.move_index], chord.point_at(end_s));
        // Over a short step, the mean speed keeps the tool exactly as far from the spindle as the spring is bent.
        let middle_s = (end_s - self.tooth_s(mv).unwrap_or(0.0).min(seconds) / 2.0).max(chord.seconds.start);
        let mut spindle_mm_per_s = chord.velocity_at(middle_s);
        if mv.leg.path.arc().is_none() && mv.leg.path.heading(0.5).is_some_and(is_steep) {
            spindle_mm_per_s.z = 0.0;
        }
        let state = CutState {
            at_mm,
            on_work_mm: Some(mv.setting.to_own_work(at_mm)),
            rpm: mv.setting.rpm.unwrap_or_default(),
            ..CutState::default()
        };
        let cut = Cut { aim: self.options.aim, ..Cut::new(self.model, cutter, state).with_uncertainty() };
        let accuracy_share = if cutter.profile.is_ball() { BALL_OFF_TREND_SHARE } else { OFF_TREND_SHARE };
        Pull { cut, spindle_mm_per_s, seconds, last_mm: self.state.mean_deflection_mm, accuracy_share }
    }

    /// In the tooth-by-tooth mode, runs the teeth through the cut that a step has found.
    fn turn_spindle(&mut self, cut: Option<Cut>, state: &ToolState, seconds: f64) {
        let (Some(log), Some(cut)) = (&mut self.log, cut) else { return };
        self.spindle.take_if(|spindle| !spindle.is_for(&cut));
        let spindle = self.spindle.get_or_insert_with(|| Spindle::new(&cut));
        spindle.engage(&cut, &state.engagement);
        spindle.run(seconds, log);
    }

    /// Cuts up to `end_s`, which lies in chord `last`. The deflection and the slip change evenly on the way.
    fn advance(
        &mut self,
        chords: &mut [Chord],
        last: usize,
        end_s: f64,
        state: ToolState,
        slip_mm: Vec3,
        batch: &mut Batch,
    ) -> Result<usize> {
        let (start_s, from_mm) = (chords[0].seconds.start, self.state.load.deflection_mm);
        let first_slip_mm = self.slip.mm;
        for chord in &chords[..last] {
            let share = (chord.seconds.end - start_s) / (end_s - start_s).max(f64::MIN_POSITIVE);
            let load = Load { deflection_mm: from_mm.lerp(&state.load.deflection_mm, share), ..state.load };
            batch.arrive(chord, &load, &self.slip.near(chord, first_slip_mm.lerp(&slip_mm, share)))?;
        }
        let is_finished = end_s >= chords[last].seconds.end;
        let mut done = chords[last];
        if !is_finished {
            (chords[last], done) = done.split_at(end_s);
        }
        (self.state, self.slip) = (state, self.slip.near(&done, slip_mm));
        batch.arrive(&done, &self.state.load, &self.slip)?;
        Ok(last + usize::from(is_finished))
    }
}
