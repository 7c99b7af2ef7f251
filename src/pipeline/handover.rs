//! Runs the later stages on a thread of their own, so that reading and verifying go on while the cut is sampled.

use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread;

use super::threads::{Drive, join, spawn, stopped};
use crate::error::Result;
use crate::plan::{Planned, Queue, Stage};

/// Each batch wakes a thread, of which there are more than cores.
const BLOCKS_IN_A_BATCH: usize = 1024;
const MOST_BATCHES_WAITING: usize = 4;

pub struct Handover {
    batch: Queue,
    /// `None` stands for the end of the program.
    onward: SyncSender<Option<Queue>>,
}

/// Runs `produce` here, and has `next` driven beside it. Of two refusals, that of `next` is about the earlier line.
pub fn handover<P>(
    produce: impl FnOnce(&mut Handover) -> Result<P>,
    next: &mut (impl Stage + Send),
    drive: Drive,
) -> Result<P> {
    let (onward, batches) = sync_channel::<Option<Queue>>(MOST_BATCHES_WAITING);
    let consume = move || {
        let (mut batches, mut has_ended) = (batches.into_iter(), false);
        drive(&mut || match batches.next() {
            Some(Some(mut blocks)) => next.push_all(&mut blocks).map(|()| true),
            last => {
                has_ended = last.is_some();
                Ok(false)
            }
        })?;
        if has_ended { next.finish() } else { Ok(()) }
    };
    thread::scope(|scope| {
        let consumer = spawn(scope, consume)?;
        let produced = produce(&mut Handover { batch: Queue::new(), onward });
        join(consumer).and(produced)
    })
}

impl Handover {
    fn send(&mut self) -> Result<()> {
        let batch = std::mem::replace(&mut self.batch, Queue::with_capacity(BLOCKS_IN_A_BATCH));
        self.onward.send(Some(batch)).map_err(|_| stopped())
    }
}

impl Stage for Handover {
    fn push(&mut self, planned: Box<Planned>) -> Result<()> {
        self.batch.push(planned);
        if self.batch.len() < BLOCKS_IN_A_BATCH { Ok(()) } else { self.send() }
    }

    fn finish(&mut self) -> Result<()> {
        self.send()?;
        self.onward.send(None).map_err(|_| stopped())
    }
}
