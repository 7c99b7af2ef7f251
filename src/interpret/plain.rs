//! Nearly all of a CAM program is straight cuts that follow each other, with only G1, X, Y, Z and F. Such a block
//! changes nothing but the position and the feed. So once one has passed every check, the next needs few of them.

use std::sync::Arc;

use super::codes::{FeedMode, Motion};
use super::{Action, ArcForm, AxisState, Interpreter, Move, Step};
use crate::gcode::{Block, Form, Word};
use crate::path::{ProgramPoint, Segment, X, Y};
use crate::setup::{FARTHEST_MM, IntegerWords};

/// The words of such a block, in the program's units.
pub struct PlainWords {
    values: [f64; 3],
    named: [bool; 3],
    feed: Option<f64>,
}

impl Interpreter<'_> {
    #[inline]
    pub(super) fn plain_words(&self, block: &Block) -> Option<PlainWords> {
        let [x, y, z, feed] = block.plain_words()?;
        let is_clear = |word: Option<&Word>| word.is_none_or(|word| word.form == Form::Decimal);
        let counts_units = || self.machine.integers_mean() == Some(IntegerWords::Units);
        let value = |word: Option<&Word>| word.map_or(0.0, |word| word.value);
        (x.or(y).or(z).is_some() && (is_clear(x) && is_clear(y) && is_clear(z) || counts_units())).then(|| PlainWords {
            values: [value(x), value(y), value(z)],
            named: [x.is_some(), y.is_some(), z.is_some()],
            feed: feed.map(|word| word.value),
        })
    }

    /// Whether a plain block has made a straight cut of which all is known.
    pub(super) fn is_plain_cut(&self, action: &Action) -> bool {
        let modes = &self.state.modes;
        matches!(action, Action::Move(step) if step.motion == Motion::Feed && step.is_certain() && step.comp.is_none())
            && modes.feed_mode == FeedMode::PerMinute
            && !modes.polar
    }

    /// Makes the cut that follows such a cut. Returns `None`, with nothing changed, if it is out of range.
    #[inline]
    pub(super) fn cut_on(&mut self, words: PlainWords, step: &mut Step) -> Option<()> {
        let (setting, incremental) = (self.setting.as_ref()?, self.state.modes.incremental);
        let (start_mm, unit_mm, named) = (self.state.position_mm, setting.frame.units.in_mm(), words.named);
        let lengths_mm = words.values.map(|value| value * unit_mm);
        let end_mm = ProgramPoint::from_fn(|axis| match incremental {
            true => start_mm[axis] + lengths_mm[axis],
            false if named[axis] => lengths_mm[axis],
            false => start_mm[axis],
        });
        if (0..3).any(|axis| end_mm[axis].abs() > FARTHEST_MM || lengths_mm[axis].abs() > FARTHEST_MM) {
            return None;
        }
        let (start, end) = (setting.frame.to_machine(start_mm), setting.frame.to_machine(end_mm));
        words.feed.into_iter().for_each(|feed| self.set_feed_word(feed));
        let (feed_word, state) = (self.state.modes.feed, &mut self.state);
        state.position_mm = end_mm;
        state.is_in_cut = named[X] || named[Y] || end_mm.z < start_mm.z || (state.is_in_cut && end_mm.z == start_mm.z);
        let (feed_mm_per_s, top_mm_per_s) = (
            feed_word.map(|feed| feed * unit_mm * self.job.feed_share.unwrap_or(1.0) / 60.0),
            self.machine.top_speed_mm_per_s(&Segment::Line { start, end }),
        );
        // To count one more reference would cost as much as all the rest.
        let shared = self.setting.as_ref()?;
        let is_held = matches!(&step.action, Action::Move(used) if Arc::ptr_eq(&used.setting, shared));
        let setting = match is_held.then(|| std::mem::replace(&mut step.action, Action::None)) {
            Some(Action::Move(used)) => used.setting,
            _ => Arc::clone(shared),
        };
        step.action = Action::Move(Move {
            motion: Motion::Feed,
            path: Segment::Line { start, end },
            from: [AxisState::Known; 3],
            known: [true; 3],
            named,
            incremental,
            arc_form: ArcForm::Offsets,
            feed_mm_per_s: feed_mm_per_s.map(|feed| feed.min(top_mm_per_s)),
            feed_word,
            inverse_time: None,
            comp: None,
            optional: false,
            positions: false,
            sets_length: false,
            is_feed_limited: feed_mm_per_s.is_some_and(|feed| feed > top_mm_per_s),
            pauses: false,
            ends_unseen: false,
            setting,
        });
        if let Action::Move(cut) = &step.action {
            self.lathe.note_move(&step.block, cut);
        }
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::interpret::samples;
    use crate::setup::Job;
    use crate::warning::Warnings;

    /// All that the later stages learn of a block.
    fn outcome(interpreter: &mut Interpreter, block: Block) -> String {
        let mut warnings = Warnings::default();
        match samples::run(interpreter, block, &mut warnings) {
            Ok(mut step) => {
                let values: Vec<f64> = std::mem::take(&mut step.block).words.iter().map(|word| word.value).collect();
                format!("{step:?} {values:?} {warnings:?} {:?}", interpreter.finish())
            }
            Err(refusal) => format!("{refusal:?}"),
        }
    }

    #[test]
    fn a_plain_block_does_what_it_does_after_every_check() {
        let mut random = fastrand::Rng::with_seed(1);
        let job = Job::default();
        for machine in samples::machines() {
            for _ in 0..20 {
                let mut fast = Interpreter::new(&machine, &job, false).unwrap();
                let mut general = fast.clone();
                let program = samples::program(&mut random);
                for (index, line) in program.iter().enumerate() {
                    let block = samples::block(line, &machine);
                    let unmarked = Block { is_plain: false, ..block.clone() };
                    let so_far = &program[..=index];
                    assert_eq!(
                        outcome(&mut fast, block),
                        outcome(&mut general, unmarked),
                        "{:?}: {so_far:?}",
                        machine.dialect
                    );
                }
            }
        }
    }
}
