//! CAM rolls the tool round a sharp corner of the part, in an arc of the tool's own radius. The part is inside that arc.

use std::ops::RangeInclusive;

use super::polyline::{Polyline, Side, Sides};
use crate::path::{Vec2, centre_through, turn_rad};

/// Three points in a row may lie on such an arc if their circle is this near to the tool's radius, and a whole arc is
/// one if it is within the second share of it.
const ROUGH_FIT_SHARE: f64 = 0.15;
const FIT_SHARE: f64 = 0.03;
/// Points are taken this share of the radius apart at least, so that their rounding hardly bends the path.
const SPACING_SHARE: f64 = 0.125;
/// From 15 to 160 degrees. A half circle is the end of a slot that is two tools wide.
const CORNER_RAD: RangeInclusive<f64> = 0.26..=2.8;
/// 50 degrees. No chord of an arc turns so far from the one before.
pub const SHARP_RAD: f64 = 0.87;
/// An arc within this many radii of the end of an open path may be a lead-in, which curves away from the part.
const LEAD_RADII: f64 = 3.0;

/// The side that the part is on, if the corners tell.
///
/// An inside fillet of twice the tool's radius gives the same arc, with the part outside it. So arcs that turn both
/// ways tell nothing, and neither do those that turn the same way as a corner that CAM has left sharp.
pub fn part_side(path: &Polyline, tool_radius_mm: f64) -> Option<Side> {
    let mut sharp = Sides::<bool>::default();
    for pair in path.points_mm.windows(3) {
        let turn_rad = turn_rad(pair[1] - pair[0], pair[2] - pair[1]);
        sharp[Side::of(turn_rad)] |= turn_rad.abs() > SHARP_RAD;
    }
    let points_mm = spaced_points(path, tool_radius_mm);
    let mut rolls = Sides::<bool>::default();
    let mut first = None;
    for index in 1..points_mm.len().saturating_sub(1) {
        let radius_mm = radius_through(points_mm[index - 1], points_mm[index], points_mm[index + 1]);
        if (radius_mm / tool_radius_mm - 1.0).abs() <= ROUGH_FIT_SHARE {
            first.get_or_insert(index);
        } else if let Some(first) = first.take()
            && let Some(side) = corner_side(&points_mm, first..=index - 1, tool_radius_mm)
        {
            rolls[side] |= !sharp[side];
        }
    }
    rolls.only()
}

/// The points that matter to the path's shape. A closed path goes round twice, so that its start cuts no arc in two.
fn spaced_points(path: &Polyline, tool_radius_mm: f64) -> Vec<Vec2> {
    let (mut all_mm, mut kept_mm) = (path.points_mm.clone(), Vec::<Vec2>::new());
    if path.is_closed {
        all_mm.extend(&path.points_mm[1..]);
    }
    for (index, &point_mm) in all_mm.iter().enumerate() {
        let is_needed = match (kept_mm.last(), all_mm.get(index + 1)) {
            (Some(last_mm), Some(next_mm)) => {
                let is_in_line = turn_rad(point_mm - all_mm[index - 1], next_mm - point_mm).abs() < 1e-6;
                !is_in_line && (point_mm - last_mm).norm() >= SPACING_SHARE * tool_radius_mm
            }
            _ => true,
        };
        if is_needed {
            kept_mm.push(point_mm);
        }
    }
    kept_mm
}

fn radius_through(start_mm: Vec2, middle_mm: Vec2, end_mm: Vec2) -> f64 {
    centre_through(start_mm, middle_mm, end_mm).map_or(f64::INFINITY, |centre_mm| (centre_mm - middle_mm).norm())
}

/// The side that the points of `arc` turn to, if they roll round a corner.
fn corner_side(points_mm: &[Vec2], arc: RangeInclusive<usize>, tool_radius_mm: f64) -> Option<Side> {
    let (start, end) = (arc.start() - 1, arc.end() + 1);
    let radius_mm = radius_through(points_mm[start], points_mm[(start + end) / 2], points_mm[end]);
    // The chords on both sides count too, since the spacing may have dropped the arc's own ends.
    let around_mm = &points_mm[start.saturating_sub(2)..points_mm.len().min(end + 3)];
    let is_short = |pair: &[Vec2]| (pair[1] - pair[0]).norm() < tool_radius_mm;
    let mut sweep_rad = 0.0;
    for (index, three) in around_mm.windows(3).enumerate() {
        let middle = start.saturating_sub(2) + index + 1;
        if (start..=end).contains(&middle) || is_short(if middle < start { &three[1..] } else { &three[..2] }) {
            sweep_rad += turn_rad(three[1] - three[0], three[2] - three[1]);
        }
    }
    let lead_mm = LEAD_RADII * tool_radius_mm;
    let is_inner = is_longer(&points_mm[..=start], lead_mm) && is_longer(&points_mm[end..], lead_mm);
    let fits = (radius_mm / tool_radius_mm - 1.0).abs() <= FIT_SHARE && CORNER_RAD.contains(&sweep_rad.abs());
    (fits && is_inner).then_some(Side::of(sweep_rad))
}

fn is_longer(points_mm: &[Vec2], least_mm: f64) -> bool {
    let mut length_mm = 0.0;
    for pair in points_mm.windows(2) {
        length_mm += (pair[1] - pair[0]).norm();
        if length_mm > least_mm {
            return true;
        }
    }
    false
}
