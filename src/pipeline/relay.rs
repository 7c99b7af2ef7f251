//! Hands planned blocks to a second thread, and their lines to a third, so that reading, correcting
//! and verifying overlap.

use std::sync::mpsc::{Receiver, Sender, SyncSender, channel, sync_channel};
use std::thread;

use super::threads::{BLOCKS_IN_A_BATCH, join, spawn, stopped};
use crate::error::Result;
use crate::plan::{Planned, Queue, Stage};

#[derive(Default)]
struct Batch {
    blocks: Queue,
    /// What was written for the blocks, and where the lines of each end in it.
    text: Vec<u8>,
    ends: Vec<usize>,
}

pub struct Relay {
    batch: Batch,
    onward: SyncSender<Batch>,
    /// Used batches come back, and a used block is freed for each new one. The allocator then has it at hand.
    spent: Queue,
    back: Receiver<Batch>,
}

/// The second thread's end.
pub struct Blocks {
    incoming: Receiver<Batch>,
    onward: SyncSender<Batch>,
}

impl Blocks {
    /// `write` appends the lines for a block.
    pub fn each(self, mut write: impl FnMut(&Planned, &mut Vec<u8>) -> Result<()>) -> Result<()> {
        self.incoming.iter().try_for_each(|mut batch| {
            for planned in &batch.blocks {
                write(planned, &mut batch.text)?;
                batch.ends.push(batch.text.len());
            }
            self.onward.send(batch).map_err(|_| stopped())
        })
    }
}

fn verify_each(
    incoming: Receiver<Batch>,
    back: Sender<Batch>,
    mut verify: impl FnMut(&Planned, &[u8]) -> Result<()>,
) -> Result<()> {
    incoming.iter().try_for_each(|batch| {
        let mut start = 0;
        for (planned, end) in batch.blocks.iter().zip(&batch.ends) {
            verify(planned, &batch.text[std::mem::replace(&mut start, *end)..*end])?;
        }
        // The reader may have finished already.
        back.send(batch).ok();
        Ok(())
    })
}

/// Runs `produce` here, and `consume` and `verify` on threads of their own. Of two refusals, that of
/// the later stage is given, since it is about an earlier line. `burst` blocks may wait between two threads.
pub fn relay<P, C: Send>(
    burst: usize,
    produce: impl FnOnce(&mut Relay) -> Result<P>,
    consume: impl FnOnce(Blocks) -> Result<C> + Send,
    verify: impl FnMut(&Planned, &[u8]) -> Result<()> + Send,
) -> Result<(P, C)> {
    let [(to_consumer, planned), (to_verifier, written)] =
        [(); 2].map(|()| sync_channel(burst.div_ceil(BLOCKS_IN_A_BATCH)));
    let (back, used) = channel();
    thread::scope(|scope| {
        let verifier = spawn(scope, || verify_each(written, back, verify))?;
        let blocks = Blocks { incoming: planned, onward: to_verifier };
        let consumer = spawn(scope, || consume(blocks))?;
        let mut relay = Relay { batch: Batch::default(), onward: to_consumer, spent: Queue::new(), back: used };
        let produced = produce(&mut relay);
        let sent = relay.finish();
        drop(relay);
        let consumed = join(consumer);
        join(verifier)?;
        let consumed = consumed?;
        Ok((produced.and_then(|produced| sent.map(|()| produced))?, consumed))
    })
}

impl Stage for Relay {
    #[inline]
    fn push(&mut self, planned: Box<Planned>) -> Result<()> {
        self.batch.blocks.push(planned);
        self.spent.pop();
        if self.batch.blocks.len() < BLOCKS_IN_A_BATCH { Ok(()) } else { self.finish() }
    }

    fn finish(&mut self) -> Result<()> {
        let mut empty = self.back.try_recv().unwrap_or_default();
        self.spent.append(&mut empty.blocks);
        empty.text.clear();
        empty.ends.clear();
        self.onward.send(std::mem::replace(&mut self.batch, empty)).map_err(|_| stopped())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::Error;

    #[test]
    fn a_refusal_by_the_verifier_is_given_however_long_the_program() {
        for count in [1, 100 * BLOCKS_IN_A_BATCH] {
            let produce = |relay: &mut Relay| (0..count).try_for_each(|_| relay.push(Planned::idle(Box::default())));
            let consume = |blocks: Blocks| {
                blocks.each(|_, text| {
                    text.extend(b"G0");
                    Ok(())
                })
            };
            let verify = |_: &Planned, text: &[u8]| Err(Error::new(text.escape_ascii().to_string(), ""));
            assert_eq!(relay(1, produce, consume, verify).unwrap_err().cause(), "G0");
        }
    }
}
