//! Tabs hold a part to its scrap. They neither end a contour nor make its two walls one piece.

use super::grid::Grid;
use super::loops::Track;
use super::polyline::{Chord, SAME_PATH_MM, Station};
use super::runs::LONGEST_CHORD_MM;
use crate::stock::Workpiece;

/// The widest tab, between the ends of the two slots.
const WIDEST_TAB_MM: f64 = 15.0;
/// The slots on both sides of a tab point at each other within 35 degrees.
const FACING_COSINE: f64 = 0.82;
/// The floor is searched for tabs at this pitch, and at no more places than this.
const TAB_PITCH_MM: f64 = 0.5;
const MOST_PLACES: usize = 20_000;
const LOWEST_TAB_MM: f64 = 0.2;
/// Tabs take no more than this share of a contour.
const MOST_TAB_SHARE: f64 = 0.4;

/// Some CAM lifts the tool over a tab at every level, which leaves a row of open slots. This joins them.
pub fn join_across_tabs(slots: Vec<Track>, tool_radius_mm: f64) -> Vec<Track> {
    let widest_mm = WIDEST_TAB_MM + 2.0 * tool_radius_mm;
    let mut ends = Grid::new(widest_mm, widest_mm);
    for (index, slot) in slots.iter().enumerate() {
        for end in [first_end(slot), last_end(slot)] {
            ends.insert(&Chord { from_mm: end.at_mm, to_mm: end.at_mm }, index);
        }
    }
    let mut waiting: Vec<Option<Track>> = slots.into_iter().map(Some).collect();
    let mut joined = Vec::new();
    for index in 0..waiting.len() {
        let Some(mut row) = waiting[index].take() else { continue };
        // The row grows at its last end, and then at its first. It ends up running as it did.
        for _ in 0..2 {
            while let Some(next) = take_next(&row, &mut waiting, &ends, widest_mm) {
                bridge_to(&mut row, &next);
                row.path.points_mm.extend(&next.path.points_mm[1..]);
            }
            row.path.points_mm.reverse();
        }
        if gap_mm(&last_end(&row), &first_end(&row)).is_some_and(|gap_mm| gap_mm <= widest_mm) {
            let start = row.clone();
            bridge_to(&mut row, &start);
            row.path.is_closed = true;
        }
        joined.push(row);
    }
    joined
}

/// Its heading points out of the slot.
fn first_end(slot: &Track) -> Station {
    let chord = slot.path.chord(0);
    Station { at_mm: chord.from_mm, heading: -chord.heading() }
}

fn last_end(slot: &Track) -> Station {
    let chord = slot.path.chord(slot.path.points_mm.len() - 2);
    Station { at_mm: chord.to_mm, heading: chord.heading() }
}

/// The distance between two ends, if they face each other.
fn gap_mm(from: &Station, to: &Station) -> Option<f64> {
    let gap = Chord { from_mm: from.at_mm, to_mm: to.at_mm };
    let facing = gap.heading().dot(&from.heading).min(-gap.heading().dot(&to.heading));
    (facing >= FACING_COSINE || gap.length_mm() <= SAME_PATH_MM).then_some(gap.length_mm())
}

/// Takes the nearest slot that goes on from the end of `row`, turned to run the same way.
fn take_next(row: &Track, waiting: &mut [Option<Track>], ends: &Grid<usize>, widest_mm: f64) -> Option<Track> {
    let (from, mut nearest, mut least_mm) = (last_end(row), None, widest_mm);
    for &index in ends.near_point(from.at_mm) {
        let Some(slot) = &waiting[index] else { continue };
        for (end, is_reversed) in [(first_end(slot), false), (last_end(slot), true)] {
            if let Some(gap_mm) = gap_mm(&from, &end)
                && gap_mm <= least_mm
                && (slot.lowest_mm - row.lowest_mm).abs() < LOWEST_TAB_MM
            {
                (nearest, least_mm) = (Some((index, is_reversed)), gap_mm);
            }
        }
    }
    let (index, is_reversed) = nearest?;
    let mut next = waiting[index].take()?;
    if is_reversed {
        next.path.points_mm.reverse();
    }
    Some(next)
}

/// Goes on in a straight line to the start of `next`.
fn bridge_to(row: &mut Track, next: &Track) {
    let (from_mm, to_mm) = (last_end(row).at_mm, next.path.points_mm[0]);
    let pieces = ((to_mm - from_mm).norm() / LONGEST_CHORD_MM) as u32 + 1;
    for piece in 1..=pieces {
        row.path.points_mm.push(from_mm.lerp(&to_mm, f64::from(piece) / f64::from(pieces)));
    }
    row.line = row.line.min(next.line);
}

/// Whether the floor of a closed slot rises at two places or more, and is level between them.
pub fn has_tabs(slot: &Track, workpiece: &Workpiece) -> bool {
    let count = ((slot.path.length_mm() / TAB_PITCH_MM) as usize).clamp(1, MOST_PLACES);
    let mut raised = Vec::new();
    for station in slot.path.stations(count) {
        let floor_mm = workpiece.left_mm(station.at_mm).map_or(slot.lowest_mm, |[_, floor_mm]| floor_mm);
        raised.push(floor_mm > slot.lowest_mm + LOWEST_TAB_MM);
    }
    let tabs = (0..raised.len()).filter(|&index| raised[index] && !raised[(index + 1) % raised.len()]).count();
    let raised_count = raised.iter().filter(|is_raised| **is_raised).count();
    tabs >= 2 && raised_count as f64 <= MOST_TAB_SHARE * raised.len() as f64
}
