//! Tries a section, patches it where it misses, and tries again. A patch stays only if the simulator shows it to help.

use super::patch::Patch;
use super::sections::Section;
use super::trial::{Miss, Trial};
use crate::compensate::Compensator;
use crate::motion::PathBlock;
use crate::path::Interval;
use crate::plan::{Knot, Knots, Planned, Sampler, Shift};
use crate::predict::wall_margin_mm;

const MOST_ROUNDS: u32 = 6;
/// A patch is left as it is when a step of this share has not helped.
const LEAST_GAIN: f64 = 0.25;
/// A miss counts from this many tolerances on, or from the wider one that a large shift is written to.
const DEAD_BAND_TOLERANCES: f64 = 2.0;
/// A patch stays if it leaves no more than this share of the worst miss.
const WORTH_SHARE: f64 = 0.85;
/// The simulator is a model too. It may change the plan by no more than this share of the largest shift.
const LARGEST_SHARE: f64 = 0.6;
/// Nodes lie this many of the plan's least gaps apart, and a patch reaches as many of those beyond its misses.
const PITCH_GAPS: f64 = 1.5;
const MARGIN_PITCHES: f64 = 2.0;
/// Places along the path that are closer than this are one.
const SAME_PLACE_MM: f64 = 1e-6;

pub struct RefinedShift {
    pub block: usize,
    pub shift: Shift,
}

/// The best that one patch has been so far, and what it has left.
struct Attempt {
    best: Patch,
    misses: Vec<Miss>,
    first_mm: f64,
    worst_mm: f64,
    /// The share of the misses that the next round subtracts.
    gain: f64,
}

impl Attempt {
    fn new(patch: Patch, misses: &[Miss]) -> Self {
        let worst_mm = patch.worst_mm(misses);
        Self { misses: patch.near(misses).copied().collect(), best: patch, first_mm: worst_mm, worst_mm, gain: 1.0 }
    }

    fn is_open(&self, dead_band_mm: f64) -> bool {
        self.worst_mm > dead_band_mm && self.gain >= LEAST_GAIN
    }

    /// A change may move a take-up or a bend, and with it the place where the machine slows. If it has made things
    /// worse, half of it is tried.
    fn judge(&mut self, tried: Patch, misses: &[Miss]) {
        let worst_mm = tried.worst_mm(misses);
        if worst_mm < self.worst_mm {
            self.misses = tried.near(misses).copied().collect();
            (self.best, self.worst_mm) = (tried, worst_mm);
        } else {
            self.gain /= 2.0;
        }
    }
}

/// The shifts of a section that are to change. The `compensator` is about to correct its first block.
pub fn refined_shifts(
    sampler: &Sampler,
    compensator: &Compensator,
    planned: &Planned,
    section: &Section,
) -> Vec<RefinedShift> {
    let trial = Trial::new(sampler, compensator, planned, section);
    let planned_shifts = patched_shifts(&trial, &[]);
    // What the plan cannot be corrected with is for the real correction to refuse.
    let Ok(misses) = trial.misses(&planned_shifts) else { return Vec::new() };
    let machine = sampler.model.machine;
    let scale = planned_shifts.iter().map(Shift::tolerance_scale).fold(1.0, f64::max);
    let dead_band_mm = 1e-3 * machine.tolerance_um * scale.max(DEAD_BAND_TOLERANCES)
        + machine.largest_step_mm() / 2.0
        + wall_margin_mm(machine);
    let largest_mm = planned_shifts.iter().flat_map(Shift::knots).map(|knot| knot.shift_mm.norm()).fold(0.0, f64::max);

    let patches = new_patches(&trial, &misses, section.free_mm, dead_band_mm);
    let mut attempts: Vec<Attempt> = patches.into_iter().map(|patch| Attempt::new(patch, &misses)).collect();
    for _ in 0..MOST_ROUNDS {
        if !attempts.iter().any(|attempt| attempt.is_open(dead_band_mm)) {
            break;
        }
        let (mut tried, mut open_mm) = (Vec::new(), Vec::new());
        for attempt in &attempts {
            let mut patch = attempt.best.clone();
            if attempt.is_open(dead_band_mm) {
                patch.subtract(&attempt.misses, attempt.gain, dead_band_mm, LARGEST_SHARE * largest_mm);
                open_mm.push(patch.span_mm());
            }
            tried.push(patch);
        }
        let Ok(misses) = trial.misses_near(&patched_shifts(&trial, &tried), &open_mm) else { break };
        for (attempt, patch) in attempts.iter_mut().zip(tried).filter(|(attempt, _)| attempt.is_open(dead_band_mm)) {
            attempt.judge(patch, &misses);
        }
    }

    attempts.retain(|attempt| attempt.worst_mm <= WORTH_SHARE * attempt.first_mm);
    let Some(shifts) = confirmed_shifts(&trial, attempts) else { return Vec::new() };
    section.blocks.clone().zip(shifts).map(|(block, shift)| RefinedShift { block, shift }).collect()
}

/// Each patch was judged beside others that may since have changed, so the best are run together once more. Any that
/// no longer helps is dropped. `None` if none is left.
fn confirmed_shifts(trial: &Trial, mut attempts: Vec<Attempt>) -> Option<Vec<Shift>> {
    while !attempts.is_empty() {
        let patches: Vec<Patch> = attempts.iter().map(|attempt| attempt.best.clone()).collect();
        let shifts = patched_shifts(trial, &patches);
        let spans_mm: Vec<Interval> = patches.iter().map(Patch::span_mm).collect();
        let misses = trial.misses_near(&shifts, &spans_mm).ok()?;
        attempts.retain(|attempt| attempt.best.worst_mm(&misses) < attempt.first_mm);
        if attempts.len() == patches.len() {
            return Some(shifts);
        }
    }
    None
}

/// One around each cluster of misses beyond the dead band. They lie within `free_mm`, and do not overlap.
fn new_patches(trial: &Trial, misses: &[Miss], free_mm: Interval, dead_band_mm: f64) -> Vec<Patch> {
    let gaps_mm = trial.plans.iter().filter_map(|plan| Some(plan.cut.target.as_ref()?.least_gap_mm));
    let pitch_mm = PITCH_GAPS * gaps_mm.fold(0.0, f64::max);
    let mut knots_mm = Vec::new();
    for (block, plan) in trial.blocks.iter().zip(trial.plans).filter(|(block, _)| !block.is_passed_over()) {
        knots_mm.push(block.travelled_mm.start);
        knots_mm.extend(plan.cut.shift.knots_between(0.0, 1.0).map(|t| block.travelled_mm.at(t)));
    }
    knots_mm.dedup();
    // An end that lies near a knot goes to that knot, so that it costs no line.
    let nearest_knot_mm =
        |mm: f64| knots_mm.iter().copied().find(|knot_mm| (knot_mm - mm).abs() < pitch_mm / 2.0).unwrap_or(mm);

    let mut spans_mm: Vec<Interval> = Vec::new();
    let is_free = |miss: &Miss| free_mm.widened(SAME_PLACE_MM).contains(miss.travelled_mm);
    for miss in misses.iter().filter(|miss| miss.error_mm.norm() > dead_band_mm && is_free(miss)) {
        let around_mm = Interval::around(miss.travelled_mm, MARGIN_PITCHES * pitch_mm);
        let start_mm = nearest_knot_mm(around_mm.start).max(free_mm.start);
        let end_mm = nearest_knot_mm(around_mm.end).min(free_mm.end);
        match spans_mm.last_mut() {
            Some(last) if start_mm <= last.end + pitch_mm => last.end = last.end.max(end_mm),
            _ => spans_mm.push(Interval::new(start_mm, end_mm)),
        }
    }
    spans_mm.into_iter().map(|span_mm| Patch::new(span_mm, &knots_mm, pitch_mm)).collect()
}

/// The planned shift of each block, with what the `patches` add.
fn patched_shifts(trial: &Trial, patches: &[Patch]) -> Vec<Shift> {
    trial.blocks.iter().zip(trial.plans).map(|(block, plan)| patched(block, &plan.cut.shift, patches)).collect()
}

fn patched(block: &PathBlock, shift: &Shift, patches: &[Patch]) -> Shift {
    let along_mm = block.travelled_mm;
    let meets = |patch: &&Patch| patch.span_mm().start < along_mm.end && along_mm.start < patch.span_mm().end;
    let own: Vec<&Patch> = patches.iter().filter(meets).collect();
    if own.is_empty() || block.as_move().is_none() {
        return shift.clone();
    }
    let mut knots = Knots::from_slice(shift.knots());
    if knots.is_empty() {
        knots.extend([0.0, 1.0].map(|t| Knot::new(t, shift.at(t))));
    }
    for node in own.iter().flat_map(|patch| &patch.nodes).filter(|node| along_mm.contains(node.travelled_mm)) {
        if knots.iter().all(|knot| (along_mm.at(knot.t) - node.travelled_mm).abs() > SAME_PLACE_MM) {
            let t = along_mm.share_of(node.travelled_mm);
            knots.insert(knots.partition_point(|knot| knot.t < t), Knot::new(t, shift.at(t)));
        }
    }
    for knot in &mut knots {
        for patch in &own {
            knot.shift_mm += patch.at(along_mm.at(knot.t));
        }
    }
    Shift::new(knots)
}
