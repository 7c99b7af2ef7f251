//! Blocks that have been through every stage. The reader fills them anew, which costs less than to free them on one
//! thread and allocate others on the next.

use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::error::Result;
use crate::gcode::Block;
use crate::plan::{Plan, Planned, Queue, Stage};

const BLOCKS_IN_A_BATCH: usize = 256;

#[derive(Default)]
pub struct Pool(Mutex<Vec<Queue>>);

impl Pool {
    fn batches(&self) -> MutexGuard<'_, Vec<Queue>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn give(&self, spent: Queue) {
        self.batches().push(spent);
    }
}

/// What one reader has taken from a pool. Without a pool, or while it is empty, each block is a new one.
pub struct Spares<'a> {
    pool: Option<&'a Pool>,
    planned: Queue,
    block: Option<Box<Block>>,
}

impl<'a> Spares<'a> {
    pub fn new(pool: Option<&'a Pool>) -> Self {
        Self { pool, planned: Queue::new(), block: None }
    }

    /// One to read a line into.
    #[inline]
    pub fn block(&mut self) -> Box<Block> {
        self.block.take().unwrap_or_default()
    }

    /// The block, with nothing planned for it. Its step may be a used one, which the interpreter must fill in.
    #[inline]
    pub fn planned(&mut self, block: Box<Block>) -> Box<Planned> {
        if self.planned.is_empty() {
            self.planned = self.pool.and_then(|pool| pool.batches().pop()).unwrap_or_default();
        }
        let Some(mut planned) = self.planned.pop() else { return Planned::idle(block) };
        self.block = Some(std::mem::replace(&mut planned.step.block, block));
        planned.plan = Plan::default();
        planned
    }
}

/// A last stage that only gives its blocks back.
pub struct Discard<'a> {
    pool: &'a Pool,
    spent: Queue,
}

impl<'a> Discard<'a> {
    pub fn new(pool: &'a Pool) -> Self {
        Self { pool, spent: Queue::new() }
    }
}

impl Stage for Discard<'_> {
    fn push(&mut self, planned: Box<Planned>) -> Result<()> {
        self.spent.push(planned);
        if self.spent.len() < BLOCKS_IN_A_BATCH { Ok(()) } else { self.finish() }
    }

    fn finish(&mut self) -> Result<()> {
        self.pool.give(std::mem::replace(&mut self.spent, Queue::with_capacity(BLOCKS_IN_A_BATCH)));
        Ok(())
    }
}
