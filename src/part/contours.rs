//! Finds the contours of one tool: the paths, as seen from above, along which it leaves a wall. All the levels, ramps
//! and tabs that follow one path make one contour.

use rayon::prelude::*;

use super::loops::{Track, tracks};
use super::polyline::Polyline;
use super::runs::ToolRuns;
use super::tabs::join_across_tabs;
use super::tracks::Tracks;
use super::walls::Walls;
use crate::stock::Workpiece;

/// Two loops are the same if they agree at this many places.
const TESTS_OF_A_LOOP: usize = 32;

pub fn find(tool: &ToolRuns, workpiece: &Workpiece) -> Tracks {
    let all: Vec<Track> = tool.runs.par_iter().flat_map_iter(|run| tracks(run)).collect();
    let (loops, mut open): (Vec<_>, Vec<_>) = all.into_iter().partition(|track| track.path.is_closed);

    let mut contours = Tracks::new(tool.profile.radius_mm);
    for track in loops {
        if let Some(same) = same_loop(&contours, &track.path) {
            contours.list[same].lowest_mm = contours.list[same].lowest_mm.min(track.lowest_mm);
        } else if Walls::glance(&track, &tool.profile, workpiece).has_any() {
            contours.add(track);
        }
    }

    // An open path matters only as a slot. The longest goes first, so that its ramps are found to lie on it.
    open.sort_by_cached_key(|track| std::cmp::Reverse((1e3 * track.path.length_mm()) as u64));
    let mut slots = Tracks::new(tool.profile.radius_mm);
    for track in open {
        for piece in new_pieces(&track, [&contours, &slots]) {
            if Walls::survey(&piece, &tool.profile, workpiece).has_two() {
                slots.add(piece);
            }
        }
    }
    for track in join_across_tabs(slots.list, tool.profile.radius_mm) {
        contours.add(track);
    }
    contours
}

/// The contour that a loop runs along, from end to end.
fn same_loop(contours: &Tracks, path: &Polyline) -> Option<usize> {
    let mut candidates: Vec<usize> = contours.through(path.points_mm[0]).iter().map(|nearby| nearby.track).collect();
    if candidates.is_empty() {
        return None;
    }
    for station in path.stations(TESTS_OF_A_LOOP) {
        let here = contours.through(station.at_mm);
        candidates.retain(|track| here.iter().any(|nearby| nearby.track == *track));
    }
    candidates.first().copied()
}

/// The pieces of an open track that lie on none of the `known` ones.
fn new_pieces(track: &Track, known: [&Tracks; 2]) -> Vec<Track> {
    let (mut pieces, mut goes_on) = (Vec::<Track>::new(), false);
    for chord in track.path.chords() {
        let is_new = known.iter().all(|tracks| tracks.under(&chord).is_empty());
        match pieces.last_mut() {
            Some(piece) if is_new && goes_on => piece.path.points_mm.push(chord.to_mm),
            _ if is_new => {
                let path = Polyline { points_mm: vec![chord.from_mm, chord.to_mm], is_closed: false };
                pieces.push(Track { path, ..*track });
            }
            _ => {}
        }
        goes_on = is_new;
    }
    pieces
}
