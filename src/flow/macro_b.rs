//! Fanuc-style flow: GOTO, WHILE, and the calls, returns and program ends made with G and M codes.

use super::o_word::unclosed;
use super::search::not_found;
use super::variables::Value;
use super::{Fetched, Flow, LoopKind, Place, SystemAccess};
use crate::error::{Error, Result, printable};
use crate::gcode::{Block, Dialect, Edits, Form, Formula, Statement, Word, parse};
use crate::setup::{IntegerWords, Machine};

/// The variable that each argument letter of G65 goes to.
const ARGUMENT_LETTERS: &[u8; 26] = b"ABCIJKDEF-H-M---QRSTUVWXYZ";

/// A quick first test for `Flow::steers`.
#[inline]
pub fn may_steer(word: &Word) -> bool {
    word.letter == b'M' || (word.letter == b'G' && word.value == 65.0)
}

impl Flow<'_> {
    /// Whether the word calls, returns or ends the program.
    pub(super) fn steers(&self, word: &Word) -> bool {
        match (word.letter, word.whole()) {
            (b'G', Some(65)) | (b'M', Some(98 | 99)) => true,
            (b'M', Some(97)) => self.dialect == Dialect::Haas,
            (b'M', Some(198)) => self.dialect == Dialect::Fanuc,
            _ => false,
        }
    }

    pub(super) fn macro_b_statement(&mut self, statement: &Statement) -> Result<()> {
        let holds =
            |condition: &Option<Formula>| condition.as_ref().map_or(Ok(true), |c| self.decide(c).map(|v| v != 0.0));
        match statement {
            Statement::Goto { condition, target } if holds(condition)? => self.go_to_block(self.decide(target)?),
            Statement::Do { condition, label } if holds(condition)? => {
                self.open_loop(label.to_string(), LoopKind::While);
                Ok(())
            }
            &Statement::Do { label, .. } => {
                let end = self.scan(|block| (block.statement() == Some(&Statement::End { label })).then_some(()))?;
                end.ok_or_else(|| unclosed(&label.to_string()))
            }
            Statement::End { label } => self.close_loop(&label.to_string(), true),
            _ => Ok(()),
        }
    }

    /// A program number opens the main program; the next one closes it.
    pub(super) fn program_number(
        &mut self,
        block: Block,
        deliver: &mut impl FnMut(Fetched) -> Result<()>,
    ) -> Result<()> {
        if self.routines.len() > 1 {
            if self.line_start.lines_before <= self.routine().entry.mark.lines_before + 1 {
                return Ok(());
            }
            return Err(block.blame(Error::new("a subprogram runs on into this program", "end it with M99")));
        }
        if self.has_run_code && self.dialect.is_fanuc_like() {
            self.end();
            return deliver(Fetched::Beyond(block.line));
        }
        deliver(Fetched::Runs(block, SystemAccess::default()))
    }

    /// Hands on a block of words, less any call or return in it, and then follows that.
    pub(super) fn run_words(
        &mut self,
        block: Block,
        access: SystemAccess,
        deliver: &mut impl FnMut(Fetched) -> Result<()>,
    ) -> Result<()> {
        let steering = block.code(b'G', 65).or_else(|| block.words.iter().find(|word| self.steers(word))).copied();
        let is_last = |word: &Word| word.is_code(b'M', 99) && self.routines.len() == 1 && block.word(b'P').is_none();
        let Some(code) = steering.filter(|word| !is_last(word)) else {
            // Grbl's senders stream on after M2 and M30. An optional end may not be one.
            let stops = steering.or(block.code(b'M', 2).or(block.code(b'M', 30)).copied()).is_some();
            if stops && self.dialect != Dialect::Grbl && (block.slash.is_none() || self.block_delete.is_some()) {
                self.end();
            }
            return deliver(Fetched::Runs(block, access));
        };
        let mut edits = Edits::default();
        let belongs = |word: &Word| match code.letter {
            b'G' => word.start >= code.start,
            _ => *word == code || b"PL".contains(&word.letter),
        };
        let (own, others): (Vec<&Word>, Vec<&Word>) = block.words.iter().partition(|word| belongs(word));
        if others.iter().any(|word| word.letter != b'N') {
            own.iter().for_each(|word| edits.remove_word(word, &block.line.text));
            let (rest, _) = self.resolve(parse(block.line.edited(&mut edits)?, self.dialect)?)?;
            deliver(Fetched::Runs(rest, access))?;
        }
        self.follow(&block, &code, &own).map_err(|error| block.line.blame(error, code.span()))
    }

    fn follow(&mut self, block: &Block, code: &Word, words: &[&Word]) -> Result<()> {
        let count = |letter| {
            let word = words.iter().find(|word| word.letter == letter);
            let unusable =
                |word| block.refuse(word, "a call needs a whole number that is known here", "write the number out");
            word.map(|word| word.whole().ok_or_else(|| unusable(word))).transpose()
        };
        let (number, repeats) = (count(b'P')?, count(b'L')?);
        if code.is_code(b'M', 99) {
            if self.routines.len() > 1 {
                self.leave()?;
            }
            return number.map_or(Ok(()), |number| self.go_to_block(number.into()));
        }
        let (entry, repeats) = match number {
            Some(number) if code.is_code(b'M', 97) => (self.find_local(number)?, repeats),
            Some(number) => self.find_numbered(number, repeats)?,
            None => (self.find_named(block)?, repeats),
        };
        let arguments = code.is_code(b'G', 65).then(|| arguments(block, &words[1..], self.machine)).transpose()?;
        self.call(entry, repeats.unwrap_or(1), arguments)
    }

    /// Haas's M97 calls a block number of the same program.
    fn find_local(&mut self, number: u32) -> Result<Place> {
        let label = format!("N{number} of file {}", self.file);
        if !self.entries.contains_key(&label) {
            let caller = self.here();
            self.go_to_block(number.into())?;
            self.entries.insert(label.clone(), self.here());
            self.go(caller);
        }
        Ok(self.entries[&label])
    }

    fn find_numbered(&mut self, number: u32, repeats: Option<u32>) -> Result<(Place, Option<u32>)> {
        // On a Fanuc, P30100 may be three runs of O0100.
        let (runs, short) = (number / 10_000, number % 10_000);
        let may_be_packed = self.dialect == Dialect::Fanuc && runs > 0 && repeats.is_none();
        if let Some(entry) = self.find_subprogram(&number.to_string())? {
            return Ok((entry, repeats));
        }
        let packed = if may_be_packed { self.find_subprogram(&short.to_string())? } else { None };
        packed.map(|entry| (entry, Some(runs))).ok_or_else(|| not_found(&format!("O{number}")))
    }

    /// Mach3 names a file in a comment: `M98 (part.tap)`.
    fn find_named(&mut self, block: &Block) -> Result<Place> {
        let name = block.comments().next().map(|name| printable(name).trim().to_lowercase());
        let name = name.ok_or_else(|| Error::new("the call names no subprogram", "give its number with P"))?;
        self.find_subprogram(&name)?.ok_or_else(|| not_found(&name))
    }
}

fn arguments(block: &Block, words: &[&Word], machine: &Machine) -> Result<Vec<(u32, Value)>> {
    let (mut arguments, mut last_of_set) = (Vec::new(), 0);
    for word in words {
        let Some(index) = ARGUMENT_LETTERS.iter().position(|letter| *letter == word.letter) else { continue };
        let mut number = index as u32 + 1;
        // Each further set of I, J and K fills the next three variables.
        if b"IJK".contains(&word.letter) {
            while number <= last_of_set {
                number += 3;
            }
            last_of_set = number;
        }
        let is_integer_length =
            word.form == Form::Integer && word.value != 0.0 && b"XYZIJKQRUVW".contains(&word.letter);
        if is_integer_length && machine.integers_mean() != Some(IntegerWords::Units) {
            let cause = format!(
                "the argument {} has no decimal point, so its unit depends on the controller",
                block.spelling(word)
            );
            return Err(block.refuse(word, cause, "write it with a decimal point"));
        }
        if number > 33 {
            return Err(block.refuse(word, "the call has more than ten sets of I, J and K", "remove some"));
        }
        let value = if word.form == Form::Unknown { Value::Unknown } else { Value::Known(word.value) };
        arguments.push((number, value));
    }
    Ok(arguments)
}
