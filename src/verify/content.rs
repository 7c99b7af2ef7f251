//! Everything that is not motion is there, and acts when it did.

use std::ops::Range;

use super::{Fault, Verdict, require};
use crate::gcode::{Block, Word};
use crate::interpret::{Action, Step};
use crate::setup::{Job, Machine};

const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

#[inline]
pub fn is_copy(original: &Step, lines: &[u8]) -> bool {
    let text = &original.block.line.text[..];
    lines == text || text.strip_prefix(BYTE_ORDER_MARK) == Some(lines)
}

/// What is left of some lines without their blanks and the words that a correction may change.
#[derive(Debug, Default, PartialEq)]
struct Residue {
    bytes: Vec<u8>,
    /// The words that wait for the end of the move.
    after_motion: Vec<u8>,
}

/// Kept from block to block for their memory.
#[derive(Default)]
pub struct Residues {
    original: Residue,
    written: Residue,
}

impl Residue {
    fn clear(&mut self) {
        self.bytes.clear();
        self.after_motion.clear();
    }

    fn add(&mut self, block: &Block, machine: &Machine, may_change: impl Fn(&Word) -> bool) {
        let text = &block.line.text[..];
        let mut keep = |span: Range<usize>| {
            for byte in text[span].iter().filter(|byte| **byte > b' ') {
                self.bytes.push(*byte);
            }
        };
        let mut from = if text.starts_with(BYTE_ORDER_MARK) { BYTE_ORDER_MARK.len() } else { 0 };
        // The block-delete mark may stand after the block's number, which is never changed.
        if let Some(slash) = &block.slash {
            keep(from..slash.start.into());
            from = slash.end.into();
        }
        let after_motion = &machine.controller().codes.after_motion;
        for word in &block.words {
            let is_deferred = word.is_among(after_motion);
            if is_deferred || may_change(word) {
                keep(from..word.start.into());
                from = word.end.into();
            }
            if is_deferred {
                self.after_motion.extend(&text[word.span()]);
            }
        }
        keep(from..text.len());
    }
}

fn block_number(block: &Block) -> Option<&[u8]> {
    block.words.first().filter(|word| word.letter == b'N').map(|word| &block.line.text[word.span()])
}

pub fn is_path_mode(word: &Word) -> bool {
    word.letter == b'G' && matches!(word.tenths(), Some(610 | 611 | 640))
}

/// Whether it is a path mode, or one of its tolerances.
fn belongs_to_path_mode(block: &Block, word: &Word, machine: &Machine) -> bool {
    is_path_mode(word)
        || (b"PQ".contains(&word.letter)
            && machine.controller().blending.takes_tolerances
            && block.code(b'G', 64).is_some())
}

impl Residues {
    #[inline]
    pub fn check(&mut self, original: &Step, written: &[Step], machine: &Machine, job: &Job) -> Verdict {
        // All that a plain move could lose is its number.
        if let (Action::Move(_), [own]) = (&original.action, written)
            && original.block.is_plain
            && own.block.is_plain
        {
            return require(block_number(&original.block) == block_number(&own.block), Fault::ContentChanged);
        }
        self.compare(original, written, machine, job)
    }

    fn compare(&mut self, original: &Step, written: &[Step], machine: &Machine, job: &Job) -> Verdict {
        let letters: &[u8] = match &original.action {
            Action::Move(step) if step.path.arc().is_some() => b"XYZFIJKRP",
            Action::Move(_) => b"XYZF",
            Action::Drill(drilling) if drilling.repeat_letter == b'K' => b"XYZRK",
            Action::Drill(_) => b"XYZRL",
            Action::Declare(_) => b"XYZ",
            _ => b"",
        };
        let moves = matches!(original.action, Action::Move(_) | Action::Drill(_) | Action::BlindCut(Some(_)));
        let may_change = |block: &Block, word: &Word| {
            letters.contains(&word.letter)
                || (moves && word.letter == b'G' && matches!(word.tenths(), Some(0 | 10 | 20 | 30 | 910)))
                || (moves && belongs_to_path_mode(block, word, machine))
                || (word.letter == b'S' && original.sets_speed && job.vary_speed_percent.is_some())
        };
        self.original.clear();
        self.original.add(&original.block, machine, |word| may_change(&original.block, word));

        // The block's own line does what the original does. Lines before it only set the feed or the path mode,
        // or lead in to a hole.
        let is_own = |step: &Step| std::mem::discriminant(&step.action) == std::mem::discriminant(&original.action);
        let own = if moves { written.iter().position(is_own) } else { written.len().checked_sub(1) };
        let own = own.ok_or(Fault::MotionChanged)?;
        self.written.clear();
        for (index, Step { block, .. }) in written.iter().enumerate() {
            let only_sets =
                |word: &Word| index != own && (word.letter == b'F' || belongs_to_path_mode(block, word, machine));
            let lengths = (self.written.bytes.len(), self.written.after_motion.len());
            self.written
                .add(block, machine, |word| only_sets(word) || ((moves || index == own) && may_change(block, word)));
            require(
                index == own || self.written.bytes.len() == lengths.0 || self.original.bytes.is_empty(),
                Fault::WordOutOfTurn,
            )?;
            require(index + 1 == written.len() || self.written.after_motion.len() == lengths.1, Fault::WordOutOfTurn)?;
            let is_optional = |block: &Block| block.slash.is_some();
            require(
                is_optional(block) == is_optional(&original.block) || block.words.iter().all(only_sets) || index < own,
                Fault::ContentChanged,
            )?;
        }
        require(self.written == self.original, Fault::ContentChanged)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::interpret::samples::{self, Rewritten};
    use crate::verify::motion;

    /// The verifier compares no residues of a copy, and only the block numbers of plain moves.
    #[test]
    fn a_copy_and_a_plain_move_get_the_verdict_of_their_residues() {
        let mut random = fastrand::Rng::with_seed(1);
        let (job, mut residues) = (Job::default(), Residues::default());
        let mut refused_count = 0;
        for machine in samples::machines() {
            for _ in 0..10 {
                for Rewritten { original, written } in samples::rewritten_steps(&mut random, &machine) {
                    let lines = std::slice::from_ref(&written);
                    let general = residues.compare(&original, lines, &machine, &job);
                    if is_copy(&original, &written.block.line.text) {
                        assert_eq!(general, Ok(()), "{original:?}");
                    } else if general == Err(Fault::MotionChanged) {
                        // The shortcut leaves a lost move to the next check.
                        assert!(motion::check(&original, lines, 1.0, &job).is_err(), "{original:?} as {written:?}");
                    } else {
                        assert_eq!(
                            residues.check(&original, lines, &machine, &job),
                            general,
                            "{original:?} as {written:?}"
                        );
                        refused_count +=
                            usize::from(general.is_err() && original.block.is_plain && written.block.is_plain);
                    }
                }
            }
        }
        assert!(refused_count > 100, "{refused_count}");
    }
}
