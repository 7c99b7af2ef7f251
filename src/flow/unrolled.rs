//! Reads a program that has no branch or loop left in it, one line at a time.

use super::SystemAccess;
use super::variables::Variables;
use crate::error::Result;
use crate::gcode::{Block, Heading, Keyword, Statement, Word};
use crate::setup::Machine;

pub struct Unrolled<'a> {
    machine: &'a Machine,
    heading: Heading,
    variables: Variables,
}

impl<'a> Unrolled<'a> {
    pub fn new(machine: &'a Machine) -> Self {
        Self { machine, heading: Heading::default(), variables: Variables::new(machine.controller()) }
    }

    /// Any call that is left is to a macro in the controller.
    #[inline]
    pub fn read(&mut self, mut block: Box<Block>) -> Result<(Box<Block>, SystemAccess)> {
        let controller = self.variables.controller;
        self.heading.parse(&mut block, controller)?;
        if block.is_plain {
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
