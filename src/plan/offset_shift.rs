//! What is left of a shift when the controller offsets the path. It makes the corners itself and
//! refuses short moves, so the shift cannot jump: it bends gently, and two moves share their corner.

use smallvec::smallvec;

use super::corners::ASSUMED_RADIUS_MM;
use super::shift::{Knot, Knots};
use super::stretch::Stretch;
use crate::interpret::{CompPhase, CutterComp};
use crate::motion::PathBlock;
use crate::path::{Interval, Vec3, left_of};

/// A bend toward the tool trims both pieces beside it by the radius times its angle. This much is allowed, with
/// the angle kept within these bounds.
const TRIM_MM: f64 = 0.3;
const LEAST_TURN_RAD: f64 = 0.05;
const MOST_TURN_RAD: f64 = 0.15;
/// A corner is moved only between moves that keep this much of their length.
const LEAST_LENGTH_MM: f64 = 1.0;
/// Two walls that are nearer to parallel than this sine do not fix their corner.
const LEAST_SINE: f64 = 0.15;

/// The most that a correction may turn a move.
pub fn most_offset_turn_rad(comp: CutterComp) -> f64 {
    (TRIM_MM / comp.radius_mm.unwrap_or(ASSUMED_RADIUS_MM).abs()).clamp(LEAST_TURN_RAD, MOST_TURN_RAD)
}

/// Keeps the shift of an offset stretch square to the feed, and eases it so that it never pushes into the wall further
/// than the cut asks. Where the cut begins or ends, the shift is zero.
pub fn ease(stretch: &mut Stretch, follows_a_cut: bool) {
    let Some(comp) = stretch.moves[0].mv().comp else { return };
    let samples = &mut stretch.samples;
    for sample in samples.iter_mut() {
        sample.local_mm.x = 0.0;
    }
    if let Some(first) = samples.first_mut().filter(|_| !follows_a_cut) {
        first.local_mm = Vec3::zeros();
    }
    if let Some(last) = samples.last_mut().filter(|_| stretch.ends_run) {
        last.local_mm = Vec3::zeros();
    }
    if comp.phase != CompPhase::On {
        return;
    }
    let count = samples.len();
    let mut limit = |index: usize, by: usize| {
        let room_mm =
            most_offset_turn_rad(comp) * (samples[index].point.travelled_mm - samples[by].point.travelled_mm).abs();
        let into_wall_mm = |index: usize| -comp.side * samples[index].local_mm.y;
        samples[index].local_mm.y = -comp.side * into_wall_mm(index).min(into_wall_mm(by) + room_mm);
    };
    for index in 1..count {
        limit(index, index - 1);
    }
    for index in (1..count).rev() {
        limit(index - 1, index);
    }
}

/// The one shift of a programmed corner that moves the wall before it by `before_mm`, and the one after by `after_mm`.
pub fn corner_mm(before: &PathBlock, before_mm: Vec3, after: &PathBlock, after_mm: Vec3) -> Option<Vec3> {
    let first = left_of(before.path()?.heading(1.0)?)?.xy();
    let second = left_of(after.path()?.heading(0.0)?)?.xy();
    let (sine, mean_mm) = (first.perp(&second), (before_mm + after_mm) / 2.0);
    let corner_mm = if sine.abs() >= LEAST_SINE {
        let across_mm = (first.dot(&before_mm.xy()) * second - second.dot(&after_mm.xy()) * first) / sine;
        Vec3::new(across_mm.y, -across_mm.x, mean_mm.z)
    } else if first.dot(&second) > 0.0 {
        mean_mm
    } else {
        return None;
    };
    // LinuxCNC refuses a lead-in that is shorter than the offset.
    let spare_mm = |block: &PathBlock| {
        let mv = block.as_move()?;
        let lead_mm = mv.comp.filter(|comp| comp.phase != CompPhase::On).and_then(|comp| comp.radius_mm);
        Some(lead_mm.map_or(block.path()?.length_mm(), |radius_mm| mv.path.length_mm() - radius_mm.abs()))
    };
    (spare_mm(before)?.min(spare_mm(after)?) > LEAST_LENGTH_MM + 2.0 * corner_mm.norm()).then_some(corner_mm)
}

/// Turns knots along the tool's path into knots along the programmed move, from `start_mm` to `end_mm`.
pub fn on_programmed(block: &PathBlock, knots: &Knots, start_mm: Vec3, end_mm: Vec3) -> Knots {
    let mut programmed: Knots = smallvec![Knot::new(0.0, start_mm)];
    if let Some(mv) = block.as_move().filter(|mv| mv.comp.is_some_and(|comp| comp.phase == CompPhase::On)) {
        let heading = |t| mv.path.heading(t).unwrap_or_default();
        let ahead_mm = Interval::new(start_mm.dot(&heading(0.0)), end_mm.dot(&heading(1.0)));
        for knot in knots {
            let t = block.programmed_t(knot.t);
            if 0.0 < t && t < 1.0 {
                programmed.push(Knot::new(t, knot.shift_mm + heading(t) * ahead_mm.at(t)));
            }
        }
    }
    programmed.push(Knot::new(1.0, end_mm));
    programmed
}
