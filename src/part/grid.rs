//! Finds the chords near a point.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::polyline::Chord;
use crate::path::Vec2;

/// Each cell lists the chords that may come within `reach_mm` of it. Chords should be no longer than a few cells.
#[derive(Debug, Clone)]
pub struct Grid<T> {
    cell_mm: f64,
    reach_mm: f64,
    cells: FxHashMap<(i32, i32), SmallVec<[T; 4]>>,
}

impl<T: Copy + PartialEq> Grid<T> {
    pub fn new(cell_mm: f64, reach_mm: f64) -> Self {
        Self { cell_mm, reach_mm, cells: FxHashMap::default() }
    }

    fn cell(&self, at_mm: Vec2) -> (i32, i32) {
        ((at_mm.x / self.cell_mm).floor() as i32, (at_mm.y / self.cell_mm).floor() as i32)
    }

    fn cells_around(&self, chord: &Chord, margin_mm: f64) -> impl Iterator<Item = (i32, i32)> + use<T> {
        let (first_column, first_row) = self.cell(chord.from_mm.inf(&chord.to_mm).add_scalar(-margin_mm));
        let (last_column, last_row) = self.cell(chord.from_mm.sup(&chord.to_mm).add_scalar(margin_mm));
        (first_row..=last_row).flat_map(move |row| (first_column..=last_column).map(move |column| (column, row)))
    }

    pub fn insert(&mut self, chord: &Chord, item: T) {
        for cell in self.cells_around(chord, self.reach_mm) {
            self.cells.entry(cell).or_default().push(item);
        }
    }

    pub fn remove(&mut self, chord: &Chord, item: T) {
        for cell in self.cells_around(chord, self.reach_mm) {
            if let Some(items) = self.cells.get_mut(&cell) {
                items.retain(|other| *other != item);
            }
        }
    }

    /// In the order in which they were inserted.
    pub fn near_point(&self, at_mm: Vec2) -> &[T] {
        self.cells.get(&self.cell(at_mm)).map_or(&[], |items| items)
    }

    /// An item may come more than once.
    pub fn near_chord(&self, chord: &Chord) -> impl Iterator<Item = T> {
        self.cells_around(chord, 0.0).filter_map(|cell| self.cells.get(&cell)).flatten().copied()
    }
}
