//! Splits a run, as seen from above, into the loops that it closes and the open paths that are left.
//!
//! The tool draws a trail. Where it crosses or touches that trail, the loop between is taken out. Where it goes back
//! along the trail, as on a ramp, it draws nothing new.

use super::grid::Grid;
use super::polyline::{Chord, Polyline, SAME_PATH_MM};
use super::runs::Waypoint;
use crate::path::Vec2;

const CELL_MM: f64 = 1.0;

/// A loop, or an open path.
#[derive(Debug, Clone)]
pub struct Track {
    pub path: Polyline,
    /// Of the tool's tip.
    pub lowest_mm: f64,
    /// Where it begins in the program.
    pub line: u64,
}

#[derive(Debug, Clone, Copy)]
struct TrailPoint {
    at_mm: Vec2,
    /// Of all the passes along the chord that ends here.
    lowest_mm: f64,
    line: u64,
    /// The length of the trail up to here, and the area that it has swept about the origin.
    length_mm: f64,
    area_mm2: f64,
}

/// A place on the trail.
#[derive(Debug, Clone, Copy)]
struct OnTrail {
    chord: usize,
    at_mm: Vec2,
}

struct Trail {
    points: Vec<TrailPoint>,
    grid: Grid<usize>,
    /// Where the tool is, if it has gone back along the trail.
    retraced: Option<OnTrail>,
    tracks: Vec<Track>,
}

pub fn tracks(run: &[Waypoint]) -> Vec<Track> {
    let Some(first) = run.first() else { return Vec::new() };
    let start =
        TrailPoint { at_mm: first.tip_mm.xy(), lowest_mm: f64::MAX, line: first.line, length_mm: 0.0, area_mm2: 0.0 };
    let grid = Grid::new(CELL_MM, SAME_PATH_MM);
    let mut trail = Trail { points: vec![start], grid, retraced: None, tracks: Vec::new() };
    for pair in run.windows(2) {
        trail.go(pair[1].tip_mm.xy(), pair[0].tip_mm.z.min(pair[1].tip_mm.z), pair[1].line);
    }
    trail.split_off(OnTrail { chord: 0, at_mm: start.at_mm }, false);
    trail.tracks
}

impl Trail {
    fn chord(&self, index: usize) -> Chord {
        Chord { from_mm: self.points[index].at_mm, to_mm: self.points[index + 1].at_mm }
    }

    fn end(&self) -> TrailPoint {
        self.points[self.points.len() - 1]
    }

    fn go(&mut self, to_mm: Vec2, lowest_mm: f64, line: u64) {
        let from_mm = self.retraced.map_or(self.end().at_mm, |place| place.at_mm);
        let step = Chord { from_mm, to_mm };
        // A shorter step would still be on the chord before it. It is drawn together with the next.
        if step.length_mm() <= 1.01 * SAME_PATH_MM {
            return;
        }
        if self.retraced.is_none()
            && let Some(place) = self.loop_closed_by(&step)
        {
            self.split_off(place, true);
            if (to_mm - place.at_mm).norm() > SAME_PATH_MM {
                self.extend(to_mm, lowest_mm, line);
            }
        } else if let Some(place) = self.find(to_mm).filter(|_| self.find(step.middle_mm()).is_some()) {
            let point = &mut self.points[place.chord + 1];
            point.lowest_mm = point.lowest_mm.min(lowest_mm);
            self.retraced = Some(place);
        } else {
            if let Some(place) = self.retraced.take() {
                self.branch_at(place);
            }
            self.extend(to_mm, lowest_mm, line);
        }
    }

    fn find(&self, point_mm: Vec2) -> Option<OnTrail> {
        let near = self.grid.near_point(point_mm);
        let chord = *near.iter().rev().find(|index| self.chord(**index).passes_through(point_mm))?;
        Some(OnTrail { chord, at_mm: self.chord(chord).nearest_mm(point_mm) })
    }

    /// The first place at which `step` meets the trail around some area. The two legs of a sharp corner meet too.
    fn loop_closed_by(&self, step: &Chord) -> Option<OnTrail> {
        let (end, mut first) = (self.end(), None::<OnTrail>);
        let distance_mm = |place: &OnTrail| (place.at_mm - step.from_mm).norm();
        for chord in self.grid.near_chord(step) {
            let Some(at_mm) = self.chord(chord).meeting_mm(step) else { continue };
            let (place, next) = (OnTrail { chord, at_mm }, self.points[chord + 1]);
            let area_mm2 = end.area_mm2 - next.area_mm2 + (end.at_mm.perp(&at_mm) + at_mm.perp(&next.at_mm)) / 2.0;
            let length_mm = end.length_mm - next.length_mm + distance_mm(&place) + (next.at_mm - at_mm).norm();
            let has_area = area_mm2.abs() > SAME_PATH_MM * length_mm / 2.0 + 1e-6;
            if has_area && first.is_none_or(|first| distance_mm(&place) < distance_mm(&first)) {
                first = Some(place);
            }
        }
        first
    }

    fn extend(&mut self, to_mm: Vec2, lowest_mm: f64, line: u64) {
        let end = self.end();
        let chord = Chord { from_mm: end.at_mm, to_mm };
        self.grid.insert(&chord, self.points.len() - 1);
        let (length_mm, area_mm2) = (end.length_mm + chord.length_mm(), end.area_mm2 + end.at_mm.perp(&to_mm) / 2.0);
        self.points.push(TrailPoint { at_mm: to_mm, lowest_mm, line, length_mm, area_mm2 });
    }

    /// The tool leaves the trail at `place`, so what lies beyond is a dead end.
    fn branch_at(&mut self, place: OnTrail) {
        if (self.end().at_mm - place.at_mm).norm() > SAME_PATH_MM {
            self.split_off(place, false);
        }
    }

    /// Makes a track of the trail beyond `place`, and ends the trail there.
    fn split_off(&mut self, place: OnTrail, is_closed: bool) {
        let Some(&next) = self.points.get(place.chord + 1) else { return };
        for index in place.chord..self.points.len() - 1 {
            self.grid.remove(&self.chord(index), index);
        }
        let beyond = self.points.split_off(place.chord + 1);
        let is_apart = |point: &&TrailPoint| (point.at_mm - place.at_mm).norm() > SAME_PATH_MM / 2.0;
        let own: Vec<&TrailPoint> = beyond.iter().skip_while(|point| !is_apart(point)).collect();
        if let Some(first) = own.first() {
            let mut points_mm = vec![place.at_mm];
            points_mm.extend(own.iter().map(|point| point.at_mm));
            if is_closed {
                points_mm.push(place.at_mm);
            }
            let lowest_mm = own.iter().map(|point| point.lowest_mm).fold(f64::MAX, f64::min);
            self.tracks.push(Track { path: Polyline { points_mm, is_closed }, lowest_mm, line: first.line });
        }
        if (place.at_mm - self.end().at_mm).norm() > SAME_PATH_MM / 2.0 {
            self.extend(place.at_mm, next.lowest_mm, next.line);
        }
    }
}
