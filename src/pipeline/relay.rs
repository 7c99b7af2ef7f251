//! Hands planned blocks to a second thread that corrects them, and verifies their lines as they come back.
//! Correcting is about half of the work, and the blocks are then still in the cache of the core that read them.

use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread;

use super::pool::Pool;
use super::threads::{join, spawn, stopped};
use crate::error::Result;
use crate::plan::{Planned, Queue, Stage};

/// The blocks of a batch stay in the cache of the core that read them.
const BLOCKS_IN_A_BATCH: usize = 256;
/// More would not fit in a core's cache, and with fewer the threads wait for each other.
const MOST_BATCHES_OUT: usize = 8;

/// Gets a block, and the lines that were written for it.
type Verify<'a> = &'a mut (dyn FnMut(&Planned, &[u8]) -> Result<()> + Send);

#[derive(Default)]
struct Batch {
    blocks: Queue,
    /// What was written for the blocks, and where the lines of each end in it.
    text: Vec<u8>,
    ends: Vec<usize>,
}

pub struct Relay<'a> {
    batch: Batch,
    onward: Sender<Batch>,
    back: Receiver<Batch>,
    batches_out: usize,
    verify: Verify<'a>,
    /// The verifier's refusal, once there is one.
    verdict: Result<()>,
    pool: &'a Pool,
}

/// The second thread's end.
pub struct Blocks {
    incoming: Receiver<Batch>,
    back: Sender<Batch>,
}

impl Blocks {
    /// `write` appends the lines for a block.
    pub fn each(self, mut write: impl FnMut(&Planned, &mut Vec<u8>) -> Result<()>) -> Result<()> {
        self.incoming.iter().try_for_each(|mut batch| {
            for planned in &batch.blocks {
                write(planned, &mut batch.text)?;
                batch.ends.push(batch.text.len());
            }
            self.back.send(batch).map_err(|_| stopped())
        })
    }
}

/// Runs `produce` and `verify` here, and `consume` on a thread of its own. Of two refusals, that of the later stage
/// is given, since it is about an earlier line.
pub fn relay<P, C: Send>(
    produce: impl FnOnce(&mut Relay) -> Result<P>,
    consume: impl FnOnce(Blocks) -> Result<C> + Send,
    verify: Verify,
    pool: &Pool,
) -> Result<(P, C)> {
    let [(onward, incoming), (to_verifier, back)] = [(); 2].map(|()| channel());
    thread::scope(|scope| {
        let consumer = spawn(scope, || consume(Blocks { incoming, back: to_verifier }))?;
        let (batch, batches_out) = Default::default();
        let mut relay = Relay { batch, onward, back, batches_out, verify, verdict: Ok(()), pool };
        let produced = produce(&mut relay);
        let finished = relay.finish();
        let Relay { onward, verdict, .. } = relay;
        drop(onward);
        let consumed = verdict.and(join(consumer))?;
        Ok((produced.and_then(|produced| finished.map(|()| produced))?, consumed))
    })
}

impl Relay<'_> {
    fn send(&mut self) {
        // If the second thread has stopped, that shows when this batch does not come back.
        self.onward.send(std::mem::take(&mut self.batch)).ok();
        self.batches_out += 1;
    }

    /// Verifies a batch that has come back, and fills it anew.
    fn take_back(&mut self, mut batch: Batch) -> Result<()> {
        self.batches_out -= 1;
        let mut start = 0;
        for (planned, end) in batch.blocks.iter().zip(batch.ends.drain(..)) {
            if let Err(refusal) = (self.verify)(planned, &batch.text[std::mem::replace(&mut start, end)..end]) {
                self.verdict = Err(refusal);
                return Err(stopped());
            }
        }
        self.pool.give(std::mem::replace(&mut batch.blocks, Queue::with_capacity(BLOCKS_IN_A_BATCH)));
        batch.text.clear();
        self.batch = batch;
        Ok(())
    }

    fn wait(&mut self) -> Result<()> {
        let batch = self.back.recv().map_err(|_| stopped())?;
        self.take_back(batch)
    }

    fn exchange(&mut self) -> Result<()> {
        self.send();
        match self.back.try_recv() {
            Ok(batch) => self.take_back(batch),
            Err(_) if self.batches_out < MOST_BATCHES_OUT => Ok(()),
            Err(_) => self.wait(),
        }
    }
}

impl Stage for Relay<'_> {
    #[inline]
    fn push(&mut self, planned: Box<Planned>) -> Result<()> {
        self.batch.blocks.push(planned);
        if self.batch.blocks.len() < BLOCKS_IN_A_BATCH { Ok(()) } else { self.exchange() }
    }

    fn finish(&mut self) -> Result<()> {
        if self.verdict.is_err() {
            return Err(stopped());
        }
        self.send();
        (0..self.batches_out).try_for_each(|_| self.wait())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::Error;

    /// Each stage refuses the block of its number, if the program is that long. Returns how many were verified.
    fn run(count: usize, [reader, corrector, verifier]: [usize; 3]) -> Result<usize> {
        let pass = |done: &mut usize, refused: usize, stage: &str| {
            *done += 1;
            if *done == refused { Err(Error::new(stage, "")) } else { Ok(()) }
        };
        let [mut read, mut corrected, mut verified] = [0; 3];
        let produce = |relay: &mut Relay| {
            (0..count).try_for_each(|_| {
                pass(&mut read, reader, "reader")?;
                relay.push(Planned::idle(Box::default()))
            })
        };
        let consume = |blocks: Blocks| {
            blocks.each(|_, text| {
                text.extend(b"G0");
                pass(&mut corrected, corrector, "corrector")
            })
        };
        let mut verify = |_: &Planned, text: &[u8]| {
            assert_eq!(text, b"G0");
            pass(&mut verified, verifier, "verifier")
        };
        relay(produce, consume, &mut verify, &Pool::default())?;
        Ok(verified)
    }

    #[test]
    fn every_block_is_verified_and_any_refusal_is_given_however_long_the_program() {
        for count in [1, BLOCKS_IN_A_BATCH, 100 * BLOCKS_IN_A_BATCH + 1] {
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
