//! Reads a program and plans it, a batch at a time.

use super::overlap::More;
use super::read::{Pass, Reading};
use crate::error::Result;
use crate::plan::{Planned, Planner, Statistics};
use crate::progress::Meter;

pub struct Planning<'a> {
    pass: Pass<'a>,
    planner: Planner<'a>,
    meter: Meter<'a>,
    is_read: bool,
}

impl<'a> Planning<'a> {
    /// The `meter` is told how far the tool has travelled.
    pub fn new(pass: Pass<'a>, planner: Planner<'a>, meter: Meter<'a>) -> Self {
        Self { pass, planner, meter, is_read: false }
    }

    /// Puts the next batch in the place of a used one. After a refusal, it holds the blocks before that which are settled.
    pub fn next(&mut self, batch: &mut Planned) -> Result<More> {
        self.pass.recycle(&mut batch.blocks);
        loop {
            let mut read = Ok(More::Follows);
            // Cuts are planned in smaller batches than are read, so more may be ready than the last batch took.
            if !self.is_read && !self.planner.may_have_more() {
                read = self.pass.read(&mut self.planner.waiting);
                self.is_read = matches!(read, Ok(More::Ended));
            }
            self.planner.plan(self.is_read, batch)?;
            read?;
            if let Some(last) = batch.blocks.last() {
                self.meter.reach(last.travelled_mm.end);
            }
            if self.is_read && self.planner.waiting.is_empty() {
                return Ok(More::Ended);
            }
            if !batch.blocks.is_empty() {
                return Ok(More::Follows);
            }
        }
    }

    pub fn finish(self) -> (Reading, Statistics) {
        (self.pass.finish(), self.planner.finish())
    }
}
