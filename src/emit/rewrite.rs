//! What is to change in one block.

use crate::interpret::Motion;

/// The letters that a correction can write, in their usual order.
pub const LETTERS: [u8; 9] = *b"XYZIJKRFS";

/// One line of output.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Piece {
    /// `None` for a hole of a cycle, or for a block that is no move.
    pub motion: Option<Motion>,
    /// In the program's units, in the order of `LETTERS`.
    pub values: [Option<f64>; 9],
}

impl Piece {
    pub fn new(motion: Option<Motion>, [x, y, z]: [Option<f64>; 3]) -> Self {
        Self { motion, values: [x, y, z, None, None, None, None, None, None] }
    }

    pub fn set(&mut self, letter: u8, value: f64) {
        if let Some(index) = LETTERS.iter().position(|other| *other == letter) {
            self.values[index] = Some(value);
        }
    }

    pub fn get(&self, letter: u8) -> Option<f64> {
        self.values[LETTERS.iter().position(|other| *other == letter)?]
    }

    pub fn take_if(&mut self, letter: u8, is_needless: impl FnOnce(f64) -> bool) -> Option<f64> {
        self.values[LETTERS.iter().position(|other| *other == letter)?].take_if(|value| is_needless(*value))
    }

    pub fn words(&self) -> impl Iterator<Item = (u8, f64)> {
        LETTERS.into_iter().zip(self.values).filter_map(|(letter, value)| Some((letter, value?)))
    }
}

/// The first piece is the block itself, with those words changed or added. The rest are new lines.
/// Without pieces the block stays as it is.
#[derive(Debug, Default)]
pub struct Rewrite {
    /// A new line before the block.
    pub lead_in: Option<Piece>,
    pub pieces: Vec<Piece>,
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
    }
}
