//! Plans the speed that the controller really reaches, over each run of feed moves. That one plan gives
//! the cut its chip, and the position loops their contour error.
//!
//! Of a run that is too long to hold, the middle is passed on, with the moves before and after it in view.

use super::{BEND_COSINE, LONGEST_WAIT, Planned, Queue, Shift, Stage};
use crate::error::Result;
use crate::interpret::{Action, Move, PathMode, ToolPath};
use crate::predict::{Breakdown, Effect, ErrorModel, Leg, Loops, Pace, Timeline, plan_speeds};
use crate::setup::Aim;
use crate::warning::Warnings;

/// The servo's shift fades toward a corner or a stop: it is at most this per millimetre from there.
const FADE: f64 = 0.2;
/// That shift is taken this many times in the loops' window, and at least at every such angle of an arc.
const KNOTS_IN_A_WINDOW: f64 = 2.0;
const KNOT_RAD: f64 = 0.05;
const MOST_KNOTS: f64 = 20_000.0;
/// So much of a run stays in view on each side. A machine stops within it, from 6 m/min at 50 mm/s2.
const VIEW_MM: f64 = 200.0;
const LEAST_LEGS_IN_VIEW: usize = 100;

pub struct Pacing<'a, Next> {
    model: &'a ErrorModel<'a>,
    waiting: Queue,
    /// The run so far. It begins with some legs whose blocks have been passed on.
    legs: Vec<Leg>,
    /// For each waiting move, its place in `waiting` and that of its leg.
    moves: Vec<[usize; 2]>,
    pub largest: Breakdown,
    pub warnings: Warnings,
    next: Next,
}

/// The legs of a feed move whose path is known: any joint before it, and then its own.
pub fn legs(step: &Move, tool_path: Option<&ToolPath>, feed_mm_per_s: f64) -> impl Iterator<Item = Leg> + use<> {
    let stops = step.pauses || step.setting.path_mode == PathMode::ExactStop;
    let joint = tool_path.and_then(|path| path.joint).map(|path| Leg { path, feed_mm_per_s, stops: false });
    joint.into_iter().chain([Leg { path: tool_path.map_or(step.path, |path| path.main), feed_mm_per_s, stops }])
}

/// The feed in the middle of a move that is sure to run as it is written.
fn feed_mm_per_s(planned: &Planned, step: &Move) -> Option<f64> {
    let scheduled =
        step.feed_word.map(|feed| feed * step.setting.frame.units.in_mm() / 60.0 * planned.plan.feeds.after(0.5).1);
    scheduled
        .or(step.feed_mm_per_s)
        .filter(|feed| *feed > 0.0 && step.is_traced() && !step.optional && !step.is_rapid())
}

/// How many of `legs` must stay in view.
fn in_view<'a>(legs: impl Iterator<Item = &'a Leg>) -> usize {
    let mut length_mm = 0.0;
    let is_needed = |(index, leg): &(usize, &Leg)| {
        let is_near = length_mm < VIEW_MM || *index < LEAST_LEGS_IN_VIEW;
        length_mm += leg.path.length_mm();
        is_near
    };
    legs.take(LONGEST_WAIT / 2).enumerate().take_while(is_needed).count()
}

impl<'a, Next: Stage> Pacing<'a, Next> {
    pub fn new(model: &'a ErrorModel<'a>, next: Next) -> Self {
        let (waiting, legs, moves, largest, warnings) = Default::default();
        Self { model, waiting, legs, moves, largest, warnings, next }
    }

    /// Passes on the first `count` blocks. If that is all of them, the run has ended.
    fn release(&mut self, count: usize) -> Result<()> {
        let ready = self.moves.partition_point(|[block, _]| *block < count);
        if ready > 0 && self.model.job.models_the_cut() {
            self.note_speeds(ready);
        }
        if let Some(loops) = self.model.loops.as_ref().filter(|_| ready > 0) {
            self.note_lag(loops, &Timeline::new(self.model.machine, self.legs.iter().copied()), ready);
        }
        let passed = match self.moves.get(ready) {
            Some(&[_, next]) => next - in_view(self.legs[..next].iter().rev()),
            None if count == self.waiting.len() => self.legs.len(),
            None => self.legs.len() - in_view(self.legs.iter().rev()),
        };
        self.legs.drain(..passed);
        self.moves.drain(..ready);
        self.moves.iter_mut().for_each(|[block, leg]| (*block, *leg) = (*block - count, *leg - passed));
        self.waiting.drain(..count).try_for_each(|planned| self.next.push(planned))
    }

    fn note_speeds(&mut self, count: usize) {
        let is_sure = self.model.job.aim == Aim::Middle && self.model.machine.states_accelerations();
        let paces = [if is_sure { Pace::Likeliest } else { Pace::Slowest }, Pace::Likeliest];
        let speeds = plan_speeds(self.model.machine, &self.legs, paces);
        for &[block, leg] in &self.moves[..count] {
            self.waiting[block].plan.speeds = Some(speeds[leg]);
        }
    }

    fn note_lag(&mut self, loops: &Loops, timeline: &Timeline, count: usize) {
        let most_mm = self.model.machine.max_correction_mm / 2.0;
        let is_smooth = |before: &Leg, after: &Leg| !before.stops && before.path.bend_cosine(&after.path) > BEND_COSINE;
        let mut curves = self.legs.chunk_by(is_smooth).map(<[Leg]>::len);
        let (mut first, mut end) = (0, 0);
        for &[block, leg] in &self.moves[..count] {
            while end <= leg {
                (first, end) = (end, end + curves.next().unwrap_or(self.legs.len()));
            }
            let Planned { step, plan } = &mut *self.waiting[block];
            if matches!(&step.action, Action::Move(step) if step.comp.is_some()) {
                self.warnings.unmodelled(&step.block, "servo error is not corrected under G41 and G42");
                continue;
            }
            let curve_s = [timeline.span_s(first)[0], timeline.span_s(end - 1)[1]];
            let [from_mm, to_mm] =
                [timeline.within(first, curve_s[0]), timeline.within(end - 1, curve_s[1])].map(|end| end.travelled_mm);
            let ([start_s, end_s], turn_rad) =
                (timeline.span_s(leg), self.legs[leg].path.arc().map_or(0.0, |arc| arc.sweep_rad.abs()));
            let knots = ((end_s - start_s) * KNOTS_IN_A_WINDOW / loops.window_s)
                .max(turn_rad / KNOT_RAD)
                .min(MOST_KNOTS) as u32
                + 1;
            let knot = |knot: u32| {
                let seconds = start_s + (end_s - start_s) * f64::from(knot) / f64::from(knots);
                let (moment, wanted_mm) = (timeline.within(leg, seconds), loops.shift_mm(timeline, seconds, curve_s));
                let shift_mm = wanted_mm
                    .cap_magnitude(FADE * (moment.travelled_mm - from_mm).min(to_mm - moment.travelled_mm).max(0.0));
                if shift_mm.norm() > most_mm {
                    let message = "servo error is corrected only up to half of \"max_correction_mm\"; lower the feed";
                    self.warnings.unmodelled(&step.block, message);
                }
                self.largest.note(Effect::Servo, shift_mm.norm());
                (if knot == knots { 1.0 } else { moment.t }, shift_mm.cap_magnitude(most_mm))
            };
            plan.lag = Shift::new((0..=knots).map(knot).collect());
        }
    }
}

impl<Next: Stage> Stage for Pacing<'_, Next> {
    #[inline]
    fn push(&mut self, planned: Box<Planned>) -> Result<()> {
        if self.model.loops.is_none() && !self.model.job.models_the_cut() {
            return self.next.push(planned);
        }
        if self.waiting.len() >= LONGEST_WAIT {
            let first = self.moves.len().saturating_sub(in_view(self.legs.iter().rev()));
            self.release(self.moves.get(first).map_or(0, |[block, _]| *block).max(LONGEST_WAIT / 2))?;
        }
        if !planned.is_passed_over() {
            let feed = planned.as_move().and_then(|step| Some((step, feed_mm_per_s(&planned, step)?)));
            let last = self.moves.last().and_then(|[block, _]| self.waiting[*block].as_move());
            if feed.zip(last).is_none_or(|((step, _), last)| last.path.end() != step.path.start()) {
                self.release(self.waiting.len())?;
            }
            if let Some((step, feed_mm_per_s)) = feed {
                self.legs.extend(legs(step, planned.plan.tool_path.as_deref(), feed_mm_per_s));
                self.moves.push([self.waiting.len(), self.legs.len() - 1]);
            }
        }
        self.waiting.push(planned);
        Ok(())
    }

    fn finish(&mut self) -> Result<()> {
        self.release(self.waiting.len())?;
        self.next.finish()
    }
}
