//! What is left of a shift when the controller offsets the path. It makes the corners itself and
//! refuses short moves, so the shift cannot jump: it bends gently, and two moves share their corner.

use super::Planned;
use super::corners::ASSUMED_RADIUS_MM;
use super::shift::Knots;
use super::stretch::Stretch;
use crate::interpret::{CompPhase, CutterComp};
use crate::path::{Vec3, left_of};

/// A bend toward the tool trims both pieces beside it by the radius times its angle. This much is allowed, with
/// the angle kept within these bounds.
const TRIM_MM: f64 = 0.3;
const TURN_RAD: [f64; 2] = [0.05, 0.15];
/// A corner is moved only between moves that keep this much of their length.
const LEAST_LENGTH_MM: f64 = 1.0;
/// Two walls that are nearer to parallel than this sine do not fix their corner.
const LEAST_SINE: f64 = 0.15;

/// The most that a correction may turn a move.
pub fn most_offset_turn_rad(comp: CutterComp) -> f64 {
    (TRIM_MM / comp.radius_mm.unwrap_or(ASSUMED_RADIUS_MM).abs()).clamp(TURN_RAD[0], TURN_RAD[1])
}

/// Keeps the shift square to the feed, and eases it so that it never pushes into the wall further than the cut asks.
/// At an end that `is_free`, another stretch goes on. At any other the shift is zero.
pub fn ease(stretch: &mut Stretch, comp: CutterComp, is_free: [bool; 2]) {
    let (samples, slope) = (&mut stretch.samples, most_offset_turn_rad(comp));
    let count = samples.len();
    samples.iter_mut().for_each(|sample| sample.local_mm.x = 0.0);
    for (index, _) in [0, count - 1].into_iter().zip(is_free).filter(|(_, is_free)| !is_free) {
        samples[index].local_mm = Vec3::zeros();
    }
    let pairs = (1..count).map(|index| (index, index - 1)).chain((1..count).rev().map(|index| (index - 1, index)));
    for (index, from) in pairs.filter(|_| comp.phase == CompPhase::On) {
        let room_mm = slope * (samples[index].point.travelled_mm - samples[from].point.travelled_mm).abs();
        let [own_mm, other_mm] = [index, from].map(|index| -comp.side * samples[index].local_mm.y);
        samples[index].local_mm.y = -comp.side * own_mm.min(other_mm + room_mm);
    }
}

/// The one shift of a programmed corner that moves the walls on both sides of it as `shifts_mm` ask.
pub fn corner_mm(moves: [&Planned; 2], shifts_mm: [Vec3; 2]) -> Option<Vec3> {
    let [before, after] = [moves[0].path()?, moves[1].path()?];
    let normals = [left_of(before.heading(1.0)?)?.xy(), left_of(after.heading(0.0)?)?.xy()];
    let (sine, mean_mm) = (normals[0].perp(&normals[1]), (shifts_mm[0] + shifts_mm[1]) / 2.0);
    let [first_mm, second_mm] = [0, 1].map(|index| normals[index].dot(&shifts_mm[index].xy()));
    let across_mm = (first_mm * normals[1] - second_mm * normals[0]) / sine;
    let corner_mm = match sine.abs() < LEAST_SINE {
        true => Some(mean_mm).filter(|_| normals[0].dot(&normals[1]) > 0.0)?,
        false => Vec3::new(across_mm.y, -across_mm.x, mean_mm.z),
    };
    // LinuxCNC refuses a lead-in that is shorter than the offset.
    let spare_mm = |planned: &Planned| {
        let step = planned.as_move()?;
        let lead_mm = step.comp.filter(|comp| comp.phase != CompPhase::On).and_then(|comp| comp.radius_mm);
        Some(lead_mm.map_or(planned.path()?.length_mm(), |radius_mm| step.path.length_mm() - radius_mm.abs()))
    };
    (spare_mm(moves[0])?.min(spare_mm(moves[1])?) > LEAST_LENGTH_MM + 2.0 * corner_mm.norm()).then_some(corner_mm)
}

/// Turns knots along the tool's path into knots along the programmed move, which end in `ends_mm`.
pub fn on_programmed(planned: &Planned, knots: &mut Knots, ends_mm: [Vec3; 2]) {
    let Some(step) = planned.as_move() else { return };
    let heading = |t| step.path.heading(t).unwrap_or_default();
    let [from_mm, to_mm] = [0, 1].map(|end| ends_mm[end].dot(&heading(end as f64)));
    let is_contour = step.comp.is_some_and(|comp| comp.phase == CompPhase::On);
    let inner = knots
        .iter()
        .map(|(t, shift_mm)| (planned.programmed_t(*t), *shift_mm))
        .filter(|(t, _)| is_contour && 0.0 < *t && *t < 1.0);
    let inner = inner.map(|(t, shift_mm)| (t, shift_mm + heading(t) * (from_mm + t * (to_mm - from_mm))));
    *knots = [(0.0, ends_mm[0])].into_iter().chain(inner).chain([(1.0, ends_mm[1])]).collect();
}
