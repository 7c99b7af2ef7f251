//! Two threads take turns. Each reads a batch of blocks, corrects it, and writes it, while the other is a stage ahead
//! or behind. A block is far larger than its line, so it is the stages that change cores and not the blocks.
//!
//! A thread takes the next stage before it lets go of the last, which keeps the batches in order.

use std::collections::VecDeque;
use std::iter::zip;
use std::ops::Range;
use std::sync::Mutex;
use std::thread;

use super::pool::Pool;
use super::threads::{Advance, Drive, join, spawn, stopped};
use crate::emit::Rewrite;
use crate::error::Result;
use crate::mutex::lock;
use crate::plan::{Planned, Queue, Stage};

/// With fewer the threads wait for each other, and more would not fit in a core's cache.
const BLOCKS_IN_A_BATCH: Range<usize> = 512..2048;
/// A batch grows by this many.
const BLOCKS_AT_A_TIME: usize = 64;

/// Says what is to change in a block.
type Correct<'a> = dyn FnMut(&Planned, &mut Rewrite) -> Result<()> + Send + 'a;
/// Writes the lines for that, and verifies them.
type Write<'a> = dyn FnMut(&Planned, &Rewrite) -> Result<()> + Send + 'a;

/// A stage, and its refusal once there is one.
struct Station<Work> {
    work: Work,
    verdict: Result<()>,
}

impl<Work> Station<Work> {
    fn new(work: Work) -> Mutex<Self> {
        Mutex::new(Self { work, verdict: Ok(()) })
    }

    /// After a refusal it runs nothing more.
    fn run(&mut self, job: impl FnOnce(&mut Work) -> Result<()>) -> Result<()> {
        if self.verdict.is_ok() {
            self.verdict = job(&mut self.work);
        }
        self.verdict.as_ref().map_err(|_| stopped()).copied()
    }
}

/// It has no work once it has come to its end.
type Reading<'a> = Station<Option<Advance<'a>>>;

struct Stations<'a> {
    planned: Mutex<VecDeque<Queue>>,
    corrector: Mutex<Station<&'a mut Correct<'a>>>,
    writer: Mutex<Station<&'a mut Write<'a>>>,
    pool: &'a Pool,
}

/// The end of the plan.
pub struct Relay<'a, 'b> {
    blocks: Queue,
    stations: &'b Stations<'a>,
}

/// `produce` fills the relay, in a loop that the relay drives. Of two refusals, that of the later stage is given,
/// since it is about an earlier line.
pub fn relay<'a, P>(
    produce: impl FnOnce(&mut Relay, Drive) -> Result<P>,
    correct: &'a mut Correct<'a>,
    write: &'a mut Write<'a>,
    pool: &'a Pool,
) -> Result<P> {
    let (corrector, writer) = (Station::new(correct), Station::new(write));
    let stations = Stations { planned: Mutex::default(), corrector, writer, pool };
    let mut relay = Relay { blocks: Queue::new(), stations: &stations };
    let produced = produce(&mut relay, &|advance| stations.drive(advance));
    let finished = relay.finish();
    lock(&stations.writer).verdict.clone()?;
    lock(&stations.corrector).verdict.clone()?;
    finished.and(produced)
}

impl Stations<'_> {
    fn drive(&self, advance: Advance) -> Result<()> {
        let reader = Station::new(Some(advance));
        thread::scope(|scope| {
            let other = spawn(scope, || self.take_turns(&reader))?;
            self.take_turns(&reader).and(join(other))
        })?;
        lock(&reader).verdict.clone()
    }

    fn take_turns(&self, reader: &Mutex<Reading>) -> Result<()> {
        let (mut blocks, mut rewrites) = (Queue::new(), Vec::new());
        loop {
            let mut reader = lock(reader);
            // The other thread cannot now take these from the pool.
            self.pool.give(&mut blocks);
            while !self.is_full(&blocks) && self.read_some(&mut reader, &mut blocks) {}
            if blocks.is_empty() {
                return Ok(());
            }
            rewrites.resize_with(rewrites.len().max(blocks.len()), Rewrite::default);

            let (mut corrector, mut count) = (lock(&self.corrector), 0);
            drop(reader);
            let corrected = corrector.run(|correct| {
                zip(&blocks, &mut rewrites)
                    .try_for_each(|(block, rewrite)| correct(block, rewrite).map(|()| count += 1))
            });

            let mut writer = lock(&self.writer);
            drop(corrector);
            writer
                .run(|write| zip(&blocks[..count], &rewrites).try_for_each(|(block, rewrite)| write(block, rewrite)))?;
            corrected?;
        }
    }

    /// A thread reads on rather than wait for the corrector. So a faster core takes a larger share.
    fn is_full(&self, blocks: &Queue) -> bool {
        let Range { start: least, end: most } = BLOCKS_IN_A_BATCH;
        blocks.len() >= most || (blocks.len() >= least && self.corrector.try_lock().is_ok())
    }

    /// Returns false if there is nothing left to read.
    fn read_some(&self, reader: &mut Reading, blocks: &mut Queue) -> bool {
        if let Some(mut planned) = lock(&self.planned).pop_front() {
            blocks.append(&mut planned);
            return true;
        }
        let Some(advance) = reader.work.take() else { return false };
        match advance() {
            Ok(goes_on) => reader.work = goes_on.then_some(advance),
            Err(refusal) => reader.verdict = Err(refusal),
        }
        true
    }
}

impl Relay<'_, '_> {
    fn send(&mut self) {
        let blocks = std::mem::replace(&mut self.blocks, Queue::with_capacity(BLOCKS_AT_A_TIME));
        lock(&self.stations.planned).push_back(blocks);
    }
}

impl Stage for Relay<'_, '_> {
    #[inline]
    fn push(&mut self, planned: Box<Planned>) -> Result<()> {
        self.blocks.push(planned);
        if self.blocks.len() >= BLOCKS_AT_A_TIME {
            self.send();
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<()> {
        self.send();
        self.stations.take_turns(&Station::new(None))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::Error;
    use crate::gcode::{Block, Line};

    /// Each stage refuses the block of its number, if the program is that long. Returns how many were verified.
    fn run(count: usize, [reader, corrector, verifier]: [usize; 3]) -> Result<usize> {
        let pass = |done: &mut usize, refused: usize, stage: &str| {
            *done += 1;
            if *done == refused { Err(Error::new(stage, "")) } else { Ok(()) }
        };
        let [mut read, mut corrected, mut verified] = [0usize; 3];
        let produce = |relay: &mut Relay, drive: Drive| {
            drive(&mut || {
                pass(&mut read, reader, "reader")?;
                relay
                    .push(Planned::idle(Block::boxed(Line { number: read as u64, ..Line::default() })))
                    .map(|()| read < count)
            })
        };
        let mut correct = |planned: &Planned, rewrite: &mut Rewrite| {
            rewrite.decimals = corrected as u8;
            assert_eq!(planned.step.block.line.number, corrected as u64 + 1);
            pass(&mut corrected, corrector, "corrector")
        };
        let mut verify = |planned: &Planned, rewrite: &Rewrite| {
            assert_eq!((planned.step.block.line.number, rewrite.decimals), (verified as u64 + 1, verified as u8));
            pass(&mut verified, verifier, "verifier")
        };
        relay(produce, &mut correct, &mut verify, &Pool::default())?;
        Ok(verified)
    }

    #[test]
    fn every_block_is_verified_in_order_and_any_refusal_is_given_however_long_the_program() {
        for count in [1, BLOCKS_IN_A_BATCH.start, 100 * BLOCKS_IN_A_BATCH.end + 1] {
            assert_eq!(run(count, [0; 3]).unwrap(), count);
            for at in [1, count] {
                let causes = [[at, 0, 0], [0, at, 0], [0, 0, at]].map(|refused| run(count, refused).unwrap_err());
                assert_eq!(causes.each_ref().map(Error::cause), ["reader", "corrector", "verifier"]);
            }
        }
    }

    #[test]
    fn of_two_refusals_the_earlier_is_given() {
        for (refused, cause) in [([600, 500, 0], "corrector"), ([600, 0, 500], "verifier"), ([0, 600, 500], "verifier")]
        {
            assert_eq!(run(1000, refused).unwrap_err().cause(), cause);
        }
    }
}
