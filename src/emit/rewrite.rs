//! What is to change in one block.

use crate::interpret::{Motion, PathMode};

/// The letters that a correction can write, in their usual order.
pub const LETTERS: [u8; 9] = *b"XYZIJKRFS";

/// One line of output.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Piece {
    /// `None` for a hole of a cycle, or for a block that is no move.
    pub motion: Option<Motion>,
    /// A bit for each of `LETTERS` that it has a word for.
    has: u16,
    /// In the program's units. Zero where there is no word.
    values: [f64; 9],
}

fn index_of(letter: u8) -> Option<usize> {
    LETTERS.iter().position(|other| *other == letter)
}

impl Piece {
    #[inline]
    pub fn new(motion: Option<Motion>, axes: [Option<f64>; 3]) -> Self {
        let mut piece = Self { motion, ..Self::default() };
        for (index, value) in axes.into_iter().enumerate() {
            piece.has |= u16::from(value.is_some()) << index;
            piece.values[index] = value.unwrap_or(0.0);
        }
        piece
    }

    pub fn set(&mut self, letter: u8, value: f64) {
        if let Some(index) = index_of(letter) {
            (self.has, self.values[index]) = (self.has | 1 << index, value);
        }
    }

    pub fn get(&self, letter: u8) -> Option<f64> {
        index_of(letter).filter(|index| self.has & 1 << index != 0).map(|index| self.values[index])
    }

    #[inline]
    pub fn axis(&self, axis: usize) -> Option<f64> {
        (self.has & 1 << axis != 0).then_some(self.values[axis])
    }

    /// Whether it has no word but for some of these axes.
    #[inline]
    pub fn has_only(&self, [x, y, z]: [bool; 3]) -> bool {
        self.has & !(u16::from(x) | u16::from(y) << 1 | u16::from(z) << 2) == 0
    }

    pub fn take_if(&mut self, letter: u8, is_needless: impl FnOnce(f64) -> bool) -> Option<f64> {
        let index = index_of(letter).filter(|index| self.has & 1 << index != 0 && is_needless(self.values[*index]))?;
        self.has &= !(1 << index);
        Some(std::mem::take(&mut self.values[index]))
    }

    #[inline]
    pub fn words(&self) -> impl Iterator<Item = (u8, f64)> {
        let mut left = self.has;
        std::iter::from_fn(move || {
            let index = left.trailing_zeros() as usize;
            left &= left.wrapping_sub(1);
            Some((*LETTERS.get(index)?, self.values[index]))
        })
    }
}

/// The first piece is the block itself, with those words changed or added. The rest are new lines.
/// Without pieces the block stays as it is.
#[derive(Debug, Default)]
pub struct Rewrite {
    /// A new line before the block.
    pub lead_in: Option<Piece>,
    pub pieces: Vec<Piece>,
    /// Each change of the path mode, and the index of the piece that it comes with.
    pub path_modes: Vec<(usize, PathMode)>,
    /// The letters of the words that the block loses.
    pub dropped: &'static [u8],
    pub decimals: u8,
}

impl Rewrite {
    /// The piece for the block's own line.
    pub fn first(&mut self) -> &mut Piece {
        if self.pieces.is_empty() {
            self.pieces.push(Piece::default());
        }
        &mut self.pieces[0]
    }

    pub fn clear(&mut self) {
        (self.lead_in, self.dropped) = (None, b"");
        self.pieces.clear();
        self.path_modes.clear();
    }
}
