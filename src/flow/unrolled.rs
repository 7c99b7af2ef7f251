//! Reads a program that has no branch or loop left in it, one line at a time.

use super::SystemAccess;
use super::variables::Variables;
use crate::error::Result;
use crate::gcode::{Block, Heading, Keyword, Statement, Word};
use crate::setup::Machine;

pub struct Unrolled<'a> {
    machine: &'a Machine,
    /// The machine file lists G1 among its macros, so even a plain block may be a call.
    g1_is_macro: bool,
    heading: Heading,
    variables: Variables,
}

impl<'a> Unrolled<'a> {
    pub fn new(machine: &'a Machine) -> Self {
        Self {
            machine,
            g1_is_macro: machine.holds_macro("G1"),
            heading: Heading::default(),
            variables: Variables::new(machine.controller()),
        }
    }

    /// Any call that is left is to a macro in the controller.
    #[inline]
    pub fn read(&mut self, mut block: Box<Block>) -> Result<(Box<Block>, SystemAccess)> {
        let controller = self.variables.controller;
        self.heading.parse(&mut block, controller)?;
        if block.is_plain && !self.g1_is_macro {
            return Ok((block, SystemAccess::default()));
        }
        let is_call = |word: &Word| {
            (word.is_among(&controller.codes.calls) && !word.is_code(b'M', 99)) || self.machine.is_macro_code(word)
        };
        let calls = block.words.iter().any(is_call)
            || matches!(
                block.statement(),
                Some(Statement::OWord { keyword: Keyword::Call, .. } | Statement::ComputedCall { .. })
            );
        let is_literal = block.macros.is_none() || block.statement().is_some();
        let (block, access) = match is_literal {
            true => (block, SystemAccess::default()),
            false => self.variables.resolve(*block, false).map(|(block, access)| (block.into(), access))?,
        };
        Ok((block, if calls { self.variables.call_resident(access) } else { access }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gcode::Line;
    use crate::interpret::samples;

    /// A block with a comment is not plain.
    #[test]
    fn a_plain_block_is_read_as_it_is_with_a_comment() {
        let mut random = fastrand::Rng::with_seed(1);
        for mut machine in samples::machines() {
            let macros = samples::pick(&mut random, &["[]", r#"["G100"]"#, r#"["G1"]"#]);
            machine.macros = serde_json::from_str(macros).unwrap();
            let read = |text: &str| {
                let line = Line { text: text.as_bytes().into(), ..Line::default() };
                let read = Unrolled::new(&machine).read(Block::boxed(line));
                read.ok().map(|(block, access)| format!("{:?} {access:?}", block.words))
            };
            for _ in 0..100 {
                let line = samples::plain_line(&mut random);
                assert_eq!(read(&line), read(&format!("{line};a")), "{line} with {macros}");
            }
        }
    }
}
