//! New words are written as the program writes its own.

use crate::gcode::{Block, Word, push_number};

#[derive(Debug, Clone, Copy)]
pub struct Style {
    spaced: bool,
    lower_case: bool,
    /// G01 rather than G1.
    two_digits: bool,
}

impl Default for Style {
    fn default() -> Self {
        Self { spaced: true, lower_case: false, two_digits: false }
    }
}

/// The block's G0, G1, G2 and G3.
pub fn motion_words(block: &Block) -> impl DoubleEndedIterator<Item = &Word> {
    block.words.iter().filter(|word| word.letter == b'G' && matches!(word.whole(), Some(0..=3)))
}

/// Of two, the last counts.
#[inline]
pub fn motion_word(block: &Block) -> Option<&Word> {
    if block.is_plain { block.word(b'G') } else { motion_words(block).next_back() }
}

impl Style {
    /// Takes on whatever `block` shows of its style.
    #[inline]
    pub fn learn(&mut self, block: &Block, motion: Option<&Word>) {
        if let [.., before, last] = block.words[..] {
            self.spaced = before.end < last.start;
        }
        if let Some(last) = block.words.last() {
            self.lower_case = block.line.text[usize::from(last.start)].is_ascii_lowercase();
        }
        if let Some(word) = motion {
            self.two_digits = word.value_span().len() == 2;
        }
    }

    pub fn space(self, out: &mut Vec<u8>) {
        if self.spaced {
            out.push(b' ');
        }
    }

    fn letter(self, out: &mut Vec<u8>, letter: u8) {
        out.push(if self.lower_case { letter.to_ascii_lowercase() } else { letter });
    }

    pub fn word(self, out: &mut Vec<u8>, letter: u8, value: f64, decimals: u8) {
        self.letter(out, letter);
        push_number(out, value, decimals);
    }

    /// A G code of two digits or more, whose number is in tenths.
    pub fn code(self, out: &mut Vec<u8>, tenths: u32) {
        self.letter(out, b'G');
        out.extend((f64::from(tenths) / 10.0).to_string().bytes());
    }

    pub fn motion(self, out: &mut Vec<u8>, number: u8) {
        self.letter(out, b'G');
        if self.two_digits {
            out.push(b'0');
        }
        out.push(b'0' + number);
    }
}
