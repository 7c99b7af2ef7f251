//! A letter and its value, with its place in the line.

use std::ops::Range;

use crate::controller::Codes;

/// The letters that stand for `,C` and `,R`.
pub const CHAMFER: u8 = b'c';
pub const ROUNDING: u8 = b'r';

/// How a word's value came to be.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Form {
    /// No decimal point: some controllers count such a length in least increments.
    Integer,
    Decimal,
    /// The result of a formula.
    Computed,
    /// A formula that only the controller can work out.
    Unknown,
}

/// A letter and its value. The offsets are into the line's text.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Word {
    /// In upper case, or `CHAMFER`, `ROUNDING`, or one of LinuxCNC's `@`, `^` and `$`.
    pub letter: u8,
    pub form: Form,
    pub start: u16,
    pub value_start: u16,
    pub end: u16,
    pub value: f64,
}

impl Word {
    pub fn span(&self) -> Range<usize> {
        self.start.into()..self.end.into()
    }

    pub fn value_span(&self) -> Range<usize> {
        self.value_start.into()..self.end.into()
    }

    /// The number of a G or M code in tenths, so that G54.1 is 541.
    #[inline]
    pub fn tenths(&self) -> Option<u32> {
        let scaled = self.value * 10.0;
        let tenths = (scaled + 0.5) as u32;
        ((scaled - f64::from(tenths)).abs() < 1e-4).then_some(tenths)
    }

    /// The value as a count or an index.
    pub fn whole(&self) -> Option<u32> {
        self.tenths().filter(|tenths| tenths % 10 == 0).map(|tenths| tenths / 10)
    }

    pub fn is_code(&self, letter: u8, number: u32) -> bool {
        self.letter == letter && self.whole() == Some(number)
    }

    #[inline]
    pub fn is_among(&self, codes: &Codes) -> bool {
        matches!(self.letter, b'G' | b'M') && self.tenths().is_some_and(|tenths| codes.has(self.letter, tenths))
    }
}
