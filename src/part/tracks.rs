//! The tracks of one tool, indexed by place.

use smallvec::SmallVec;

use super::grid::Grid;
use super::loops::Track;
use super::polyline::{Beside, Chord, SAME_PATH_MM};
use super::runs::LONGEST_CHORD_MM;
use crate::path::Vec2;

/// A point that lies this far behind a wall still belongs to it.
const BEHIND_WALL_MM: f64 = 0.25;
/// Within 25 degrees, which covers the bend between two chords of a small arc.
const ALONG_COSINE: f64 = 0.9;

#[derive(Debug, Clone, Copy, PartialEq)]
struct ChordIndex {
    track: u32,
    chord: u32,
}

/// Where a point lies beside one track.
#[derive(Debug, Clone, Copy)]
pub struct Nearby {
    pub track: usize,
    pub beside: Beside,
}

#[derive(Debug, Clone, Copy)]
pub struct Along {
    pub track: usize,
    pub is_reversed: bool,
}

#[derive(Debug, Clone)]
pub struct Tracks {
    pub list: Vec<Track>,
    reach_mm: f64,
    grid: Grid<ChordIndex>,
}

impl Tracks {
    pub fn new(tool_radius_mm: f64) -> Self {
        let reach_mm = tool_radius_mm + BEHIND_WALL_MM;
        Self { list: Vec::new(), reach_mm, grid: Grid::new(reach_mm.max(LONGEST_CHORD_MM / 2.0), reach_mm) }
    }

    pub fn add(&mut self, track: Track) {
        for (index, chord) in track.path.chords().enumerate() {
            self.grid.insert(&chord, ChordIndex { track: self.list.len() as u32, chord: index as u32 });
        }
        self.list.push(track);
    }

    /// Each track that has the point between its walls, or just behind one.
    pub fn around(&self, point_mm: Vec2) -> SmallVec<[Nearby; 4]> {
        self.within(self.reach_mm, point_mm)
    }

    /// Each track that runs through the point.
    pub fn through(&self, point_mm: Vec2) -> SmallVec<[Nearby; 4]> {
        self.within(SAME_PATH_MM, point_mm)
    }

    /// Each track that runs through the point along a unit `heading`, or against it.
    pub fn along(&self, point_mm: Vec2, heading: Vec2) -> SmallVec<[Along; 2]> {
        let mut found = SmallVec::new();
        for chords in self.grid.near_point(point_mm).chunk_by(|a, b| a.track == b.track) {
            let (track, mut best_cosine) = (chords[0].track as usize, 0.0_f64);
            for index in chords {
                let chord = self.list[track].path.chord(index.chord as usize);
                if chord.passes_through(point_mm) && chord.heading().dot(&heading).abs() > best_cosine.abs() {
                    best_cosine = chord.heading().dot(&heading);
                }
            }
            if best_cosine.abs() > ALONG_COSINE {
                found.push(Along { track, is_reversed: best_cosine < 0.0 });
            }
        }
        found
    }

    /// Each track that the whole chord lies on.
    pub fn under(&self, chord: &Chord) -> SmallVec<[Nearby; 4]> {
        let mut found = self.through(chord.middle_mm());
        for end_mm in [chord.from_mm, chord.to_mm] {
            if !found.is_empty() {
                let at_end = self.through(end_mm);
                found.retain(|nearby| at_end.iter().any(|other| other.track == nearby.track));
            }
        }
        found
    }

    fn within(&self, reach_mm: f64, point_mm: Vec2) -> SmallVec<[Nearby; 4]> {
        let mut found = SmallVec::new();
        for chords in self.grid.near_point(point_mm).chunk_by(|a, b| a.track == b.track) {
            let track = chords[0].track as usize;
            let (path, mut nearest, mut least_mm2) = (&self.list[track].path, None, reach_mm * reach_mm);
            for index in chords {
                let square_mm2 = (path.chord(index.chord as usize).nearest_mm(point_mm) - point_mm).norm_squared();
                if square_mm2 <= least_mm2 {
                    (nearest, least_mm2) = (Some(index.chord as usize), square_mm2);
                }
            }
            if let Some(chord) = nearest {
                found.push(Nearby { track, beside: path.beside(chord, point_mm) });
            }
        }
        found
    }
}
