//! Blocks that have been through every stage. The reader fills them anew, which costs less than to free them and
//! allocate others.

use std::sync::Mutex;

use crate::error::Result;
use crate::gcode::Block;
use crate::interpret::Step;
use crate::mutex::lock;
use crate::plan::{Plan, Planned, Queue, Stage};

/// So many are given back at once, since each time takes a lock.
const BLOCKS_IN_A_BATCH: usize = 256;

#[derive(Default)]
pub struct Pool(Mutex<Queue>);

impl Pool {
    pub fn give(&self, spent: &mut Queue) {
        lock(&self.0).append(spent);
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

    /// Takes what the pool has been given. That is used first, since it is still in the cache.
    pub fn refill(&mut self) {
        self.pool.iter().for_each(|pool| self.planned.append(&mut lock(&pool.0)));
    }

    /// One to read a line into.
    #[inline]
    pub fn block(&mut self) -> Box<Block> {
        self.block.take().unwrap_or_default()
    }

    /// The block, with nothing planned for it. Its step may be a used one, which the interpreter must fill in.
    #[inline]
    pub fn planned(&mut self, block: Box<Block>) -> Box<Planned> {
        let Some(mut planned) = self.planned.pop() else { return Planned::idle(block) };
        self.block = Some(std::mem::replace(&mut planned.step.block, block));
        planned.plan = Plan::default();
        planned
    }

    /// The same for a block that is not run. It too must come from the pool, which would otherwise grow with each.
    pub fn idle(&mut self, block: Box<Block>) -> Box<Planned> {
        let mut planned = self.planned(block);
        planned.step = Step::new(planned.step.block);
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
        self.pool.give(&mut self.spent);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::super::read::Reader;
    use super::*;
    use crate::gcode::Source;
    use crate::progress::Progress;
    use crate::setup::{Job, Machine};

    #[test]
    fn a_long_program_needs_few_blocks_whether_they_run_or_not() {
        let (cuts, pool) = ("G1 X1\nY2\n".repeat(5000), Pool::default());
        let source = Source::store(format!("G21 F90\n{cuts}M2\n{cuts}").as_bytes(), None).unwrap();
        let (machine, job) = (&Machine::default(), &Job::default());
        let reader = Reader { pool: Some(&pool), ..Reader::new(machine, job, false, crate::files::Folder::default()) };
        reader.read(&source, Discard::new(&pool), Progress::default()).unwrap();
        let left = lock(&pool.0);
        assert!((1..=2 * BLOCKS_IN_A_BATCH).contains(&left.len()), "{}", left.len());
        assert!(left.iter().all(|planned| !planned.step.runs && planned.as_move().is_none()));
    }
}
