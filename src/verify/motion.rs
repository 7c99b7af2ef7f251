//! Each move stays near the one that it came from, wherever the tool may be.

use std::f64::consts::FRAC_PI_4;

use super::{Fault, Verdict, require};
use crate::gcode::Block;
use crate::interpret::{Action, Depth, Drilling, Motion, Move, Step};
use crate::path::{Arc, MachinePoint, Segment, Vec3, X, Y, Z, turn_rad};
use crate::setup::{Axis, Job, Machine};

/// What the rounding of words and the tolerance of the path may add to a correction.
const ROUNDING_MM: f64 = 0.01;

/// The written lines that move, each with its block.
pub fn moves(written: &[Step]) -> impl Iterator<Item = (&Block, &Move)> + Clone {
    written.iter().filter_map(|step| match &step.action {
        Action::Move(piece) => Some((&*step.block, piece)),
        _ => None,
    })
}

pub fn drillings(written: &[Step]) -> impl Iterator<Item = (&Block, &Drilling)> + Clone {
    written.iter().filter_map(|step| match &step.action {
        Action::Drill(drilling) => Some((&*step.block, &**drilling)),
        _ => None,
    })
}

/// How far a written move may lie from its original.
pub fn limit_mm(machine: &Machine, job: &Job) -> f64 {
    let steps_mm: f64 = machine.axes.all().map(Axis::step_mm).iter().sum();
    let tolerance_mm = machine.tolerance_um.max(job.roughing_tolerance_um) * 1e-3;
    machine.max_correction_mm + tolerance_mm + steps_mm + ROUNDING_MM
}

#[inline]
pub fn check(original: &Step, written: &[Step], limit_mm: f64, job: &Job) -> Verdict {
    match &original.action {
        Action::Move(step) => {
            if let [Step { action: Action::Move(piece), .. }] = written
                && is_cut_to_near(step, piece, limit_mm)
            {
                return check_new_words(step, piece).and(check_feed(step, piece, job));
            }
            check_any_move(&original.block, step, written, limit_mm, job)
        }
        Action::Drill(drilling) => check_holes(&original.block, drilling, written, limit_mm),
        Action::BlindCut(motion) => require(
            matches!(written, [Step { action: Action::BlindCut(own), .. }] if own == motion),
            Fault::MotionChanged,
        ),
        Action::Declare(_) => {
            let own = &written[written.len() - 1].block;
            let unit_mm = original.units.map_or(1.0, |units| units.in_mm());
            require(
                (0..3).all(|axis| is_word_near(&original.block, own, b"XYZ"[axis], limit_mm / unit_mm)),
                Fault::Strays,
            )
        }
        _ => require(moves(written).next().is_none() && drillings(written).next().is_none(), Fault::MotionChanged),
    }
}

#[inline]
fn check_any_move(block: &Block, step: &Move, written: &[Step], limit_mm: f64, job: &Job) -> Verdict {
    let is_other = |step: &Step| !matches!(step.action, Action::None | Action::Pause | Action::Move(_));
    require(!written.iter().any(is_other), Fault::MotionChanged)?;
    require(!step.ends_unseen || moves(written).count() == 1, Fault::WordOutOfTurn)?;
    check_move(block, step, written, limit_mm)?;
    moves(written).try_for_each(|(_, piece)| check_feed(step, piece, job))
}

/// Most moves are a straight cut between known places, and are written as one that ends nearby.
#[inline]
fn is_cut_to_near(step: &Move, piece: &Move, limit_mm: f64) -> bool {
    let is_straight_cut = |step: &Move| step.motion == Motion::Feed && step.path.arc().is_none();
    is_straight_cut(step)
        && is_straight_cut(piece)
        && step.is_certain()
        && step.known == [true; 3]
        && piece.incremental == step.incremental
        && (piece.path.end() - step.path.end()).norm_squared() <= limit_mm * limit_mm
}

/// Whether both blocks lack the word, or have it with about the same value.
fn is_word_near(original: &Block, written: &Block, letter: u8, limit: f64) -> bool {
    match (original.word(letter), written.word(letter)) {
        (Some(old), Some(new)) => {
            (old.value - new.value).abs() <= limit || original.line.text[old.span()] == written.line.text[new.span()]
        }
        (old, new) => old.is_none() && new.is_none(),
    }
}

/// A word that `step` lacks is safe only if the tool is known to be there already, also after a restart.
#[inline]
fn check_new_words(step: &Move, piece: &Move) -> Verdict {
    if piece.named == step.named {
        return Ok(());
    }
    for axis in (0..3).filter(|axis| piece.named[*axis] && !step.named[*axis]) {
        require(step.from[axis].is_known() && !step.optional, Fault::AxisNotKnown)?;
        require(!step.may_be_rapid() || (axis != Z && (step.named[X] || step.named[Y])), Fault::RapidGainsAxis)?;
    }
    Ok(())
}

fn check_move(block: &Block, step: &Move, written: &[Step], limit_mm: f64) -> Verdict {
    // Only the axes that are known can be compared on the machine.
    let known = Vec3::from(step.known.map(f64::from));
    let is_near =
        |a: MachinePoint, b: MachinePoint| (a - b).component_mul(&known).norm_squared() <= limit_mm * limit_mm;
    let mut progress = Progress { path: &step.path, limit_mm, done: 0.0 };
    let mut end_mm = None;
    for (line, piece) in moves(written) {
        check_new_words(step, piece)?;
        let is_lift =
            piece.is_rapid() && piece.named == [false, false, true] && piece.path.end().z > piece.path.start().z;
        let is_same_kind = match step.may_be_rapid() {
            true => piece.motion == step.motion,
            false if piece.may_be_rapid() => {
                is_lift && end_mm.is_some() && is_near(piece.path.start(), step.path.end())
            }
            false => piece.path.arc().is_none() || piece.motion == step.motion,
        };
        require(is_same_kind && piece.incremental == step.incremental, Fault::MotionChanged)?;
        let limit = limit_mm / step.setting.frame.units.in_mm();
        for axis in (0..3).filter(|axis| !step.known[*axis]) {
            let is_kept =
                if end_mm.is_none() { is_word_near(block, line, b"XYZ"[axis], limit) } else { !piece.named[axis] };
            require(is_kept, Fault::AxisNotKnown)?;
        }
        let stays = match step.is_traced() {
            true => progress.follows(&piece.path, is_near),
            // From anywhere, the only way that is sure to stay near the original's is straight to its end.
            false => {
                is_near(piece.path.end(), step.path.end()) && (end_mm.is_some() || is_same_shape(block, line, limit))
            }
        };
        require(stays, Fault::Strays)?;
        end_mm = Some(piece.path.end());
    }
    let end_mm = end_mm.ok_or(Fault::MotionChanged)?;
    require(is_near(end_mm, step.path.end()) && (!step.is_traced() || progress.has_come_round()), Fault::Strays)
}

fn is_same_shape(original: &Block, written: &Block, limit: f64) -> bool {
    b"IJKRP".iter().all(|letter| is_word_near(original, written, *letter, limit))
}

/// How far the written pieces have come along the original path.
struct Progress<'a> {
    path: &'a Segment,
    limit_mm: f64,
    /// The furthest `t` that they have reached.
    done: f64,
}

impl Progress<'_> {
    #[inline]
    fn follows(&mut self, piece: &Segment, is_near: impl Fn(MachinePoint, MachinePoint) -> bool) -> bool {
        let count = match (self.path, piece) {
            (Segment::Line { end, .. }, Segment::Line { end: point_mm, .. }) if is_near(*point_mm, *end) => {
                self.done = 1.0;
                return true;
            }
            (Segment::Line { .. }, Segment::Line { .. }) => 1,
            _ => piece.arc().map_or(0, |arc| (arc.sweep_rad.abs() / FRAC_PI_4) as u32) + 2,
        };
        (1..=count).map(|index| piece.point(f64::from(index) / f64::from(count))).all(|point_mm| {
            let t = match *self.path {
                Segment::Line { start, end } => {
                    ((point_mm - start).dot(&(end - start)) / (end - start).norm_squared().max(1e-18)).clamp(0.0, 1.0)
                }
                // On an arc that is no larger than a correction, the angle of a point says nothing.
                Segment::Arc(ref arc) if self.is_tiny(arc) => return is_near_tiny_arc(arc, point_mm, self.limit_mm),
                Segment::Arc(ref arc) => {
                    let from_centre = |point_mm| arc.plane.flatten(point_mm) - arc.centre;
                    let (last, here) = (from_centre(self.path.point(self.done)), from_centre(point_mm));
                    (self.done + turn_rad(last, here) / arc.sweep_rad).clamp(0.0, 1.0)
                }
            };
            let is_onward = t >= self.done || (self.done - t) * self.path.length_mm() <= 2.0 * self.limit_mm;
            self.done = self.done.max(t);
            is_onward && (is_near(point_mm, self.path.point(t)) || self.is_near_steep_helix(point_mm, t, &is_near))
        })
    }

    fn is_tiny(&self, arc: &Arc) -> bool {
        arc.radius_mm() <= 2.0 * self.limit_mm
    }

    /// On a helix, the point at the same height may be nearer than the one at the same angle.
    fn is_near_steep_helix(
        &self,
        point_mm: MachinePoint,
        mut t: f64,
        is_near: impl Fn(MachinePoint, MachinePoint) -> bool,
    ) -> bool {
        for _ in 0..3 {
            let (on_mm, velocity) = self.path.point_and_velocity(t);
            t = (t + (point_mm - on_mm).dot(&velocity) / velocity.norm_squared().max(1e-18)).clamp(0.0, 1.0);
        }
        is_near(point_mm, self.path.point(t))
    }

    /// An arc's end says nothing of how many turns it has made.
    fn has_come_round(&self) -> bool {
        let left_mm = |arc: &Arc| (1.0 - self.done) * arc.sweep_rad.abs() * arc.radius_mm();
        self.path.arc().is_none_or(|arc| self.is_tiny(arc) || left_mm(arc) <= 2.0 * self.limit_mm)
    }
}

fn is_near_tiny_arc(arc: &Arc, point_mm: MachinePoint, limit_mm: f64) -> bool {
    let normal = arc.plane.axes()[2];
    let beyond_mm = (point_mm[normal] - (arc.start[normal] + arc.end[normal]) / 2.0).abs() - arc.rise_mm().abs() / 2.0;
    ((arc.plane.flatten(point_mm) - arc.centre).norm() - arc.radius_mm()).abs() <= limit_mm + arc.mismatch_mm()
        && beyond_mm <= limit_mm
}

#[inline]
fn check_feed(step: &Move, piece: &Move, job: &Job) -> Verdict {
    let Some(programmed) = step.feed_word.filter(|feed| piece.feed_word != Some(*feed) && !piece.is_rapid()) else {
        return Ok(());
    };
    let ([slowest, fastest], share) =
        (job.schedule.map_or([1.0; 2], |schedule| schedule.limits()), job.vary_speed_percent.unwrap_or(0.0) / 100.0);
    // A changed feed is rounded.
    let range = 0.95 * slowest * (1.0 - share) * programmed - 0.1..=1.05 * fastest * (1.0 + share) * programmed + 0.1;
    let may_change = job.schedule.is_some() || job.vary_speed_percent.is_some();
    require(may_change && piece.feed_word.is_some_and(|feed| range.contains(&feed)), Fault::FeedChanged)
}

fn check_holes(block: &Block, drilling: &Drilling, written: &[Step], limit_mm: f64) -> Verdict {
    let approach = &drilling.approach;
    let known = Vec3::from([approach.known[X], approach.known[Y], false].map(f64::from));
    let is_near = |a: MachinePoint, b: MachinePoint| (a - b).component_mul(&known).norm() <= limit_mm;
    for (_, lead_in) in moves(written) {
        check_new_words(approach, lead_in)?;
        let is_above_r =
            drilling.depth.is_some_and(|depth| depth.initial_mm.is_some() && depth.initial_mm >= depth.retract_mm);
        require(lead_in.is_rapid() && drilling.opens && is_above_r, Fault::MotionChanged)?;
        require(is_near(lead_in.path.end(), drilling.holes[0]), Fault::Strays)?;
    }
    let mut holes = drilling.holes.iter();
    for (index, (line, written)) in drillings(written).enumerate() {
        require(approach.named[X] || approach.named[Y] || written.approach.named == [false; 3], Fault::BlockGainsAxis)?;
        check_new_words(approach, &written.approach)?;
        let limit = limit_mm / approach.setting.frame.units.in_mm();
        let is_kept = |axis: usize| approach.known[axis] || is_word_near(block, line, b"XYZ"[axis], limit);
        require(is_kept(X) && is_kept(Y), Fault::AxisNotKnown)?;
        let is_same_hole = |hole_mm: &MachinePoint| holes.next().is_some_and(|wanted_mm| is_near(*hole_mm, *wanted_mm));
        let is_same_mode = written.drills == drilling.drills && written.approach.incremental == approach.incremental;
        require(is_same_mode && written.holes.iter().all(is_same_hole), Fault::HolesChanged)?;
        let has_own_r = index == 0 && block.word(b'R').is_some();
        require(!approach.incremental || has_own_r || line.word(b'R').is_none(), Fault::RChangesMeaning)?;
        let is_level = match (&drilling.depth, &written.depth) {
            (Some(old), Some(new)) => are_levels_near(old, new, limit_mm),
            (None, _) => b"RZ"
                .iter()
                .all(|letter| is_word_near(block, line, *letter, 0.0) || (index > 0 && line.word(*letter).is_none())),
            (Some(_), None) => false,
        };
        require(is_level, Fault::LevelChanged)?;
    }
    require(holes.next().is_none(), Fault::HolesChanged)
}

fn are_levels_near(old: &Depth, new: &Depth, limit_mm: f64) -> bool {
    let is_near = |old: Option<f64>, new: Option<f64>| {
        old.zip(new).map_or(old == new, |(old, new)| (old - new).abs() <= limit_mm)
    };
    is_near(Some(old.bottom_mm), Some(new.bottom_mm))
        && is_near(old.retract_mm, new.retract_mm)
        && (old.ends_at_retract == new.ends_at_retract || is_near(old.initial_mm, old.retract_mm))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::interpret::samples::{self, Rewritten};

    #[test]
    fn a_cut_that_ends_nearby_gets_the_verdict_of_any_move() {
        let mut random = fastrand::Rng::with_seed(1);
        let job = Job::default();
        let (mut passed_count, mut refused_count) = (0, 0);
        for machine in samples::machines() {
            for _ in 0..10 {
                for Rewritten { original, written } in samples::rewritten_steps(&mut random, &machine) {
                    let (Action::Move(step), Action::Move(piece)) = (&original.action, &written.action) else {
                        continue;
                    };
                    let limit_mm = 4.0 * random.f64() * step.setting.frame.units.in_mm();
                    let lines = std::slice::from_ref(&written);
                    let general = check_any_move(&original.block, step, lines, limit_mm, &job);
                    assert_eq!(check(&original, lines, limit_mm, &job), general, "{original:?} as {written:?}");
                    if is_cut_to_near(step, piece, limit_mm) {
                        passed_count += usize::from(general.is_ok());
                        refused_count += usize::from(general.is_err());
                    }
                }
            }
        }
        assert!(passed_count > 1000 && refused_count > 100, "{passed_count} and {refused_count}");
    }

    /// `follows` projects no piece that ends near the end of the line.
    #[test]
    fn a_piece_follows_a_line_if_it_ends_near_any_point_of_it() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut any_point = || MachinePoint::new([(); 3].map(|()| 3.0 * random.f64()));
        let limit_mm = 1.0;
        for _ in 0..2000 {
            let (start, end, piece_end) = (any_point(), any_point(), any_point());
            let path = Segment::Line { start, end };
            let distance_mm = (path.point(path.nearest(piece_end, 0.0, [0.0, 1.0])) - piece_end).norm();
            let mut progress = Progress { path: &path, limit_mm, done: 0.0 };
            let follows = progress.follows(&Segment::Line { start, end: piece_end }, |a, b| (a - b).norm() <= limit_mm);
            assert_eq!(follows, distance_mm <= limit_mm, "{path:?} to {piece_end:?}");
        }
    }
}
