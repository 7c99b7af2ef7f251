//! One pass over a program that cuts the model of the stock.

use super::handover::handover;
use super::pool::{Discard, Pool};
use super::read::Reader;
use super::threads::on_this_thread;
use crate::error::{Error, Result};
use crate::gcode::Source;
use crate::part::Runs;
use crate::plan::{Doubts, Planned, Programmed, Removal, Stage, SweepCount, UncutStock};
use crate::progress::Progress;
use crate::stock::Workpiece;

/// When a program has made so many sweeps, which takes about a second, the rest of them are counted first.
const MANY_SWEEPS: usize = 700_000;

/// What a pass has made of the stock.
pub struct Removed {
    pub workpiece: Workpiece,
    pub runs: Runs,
    pub doubts: Doubts,
    pub travelled_mm: f64,
    /// The first cut whose tool or path is not known. The model is wrong from there on.
    pub blind_cut: Option<Error>,
    /// The origin of the last move is not the one that the stock is given in.
    pub has_moved_origin: bool,
}

/// Cuts with CAM's tools, or with the real ones if `programmed` says what CAM's would leave. The program is read here,
/// and cut on another thread.
pub fn cut(
    reader: Reader,
    source: &Source,
    stock: UncutStock,
    programmed: Option<Programmed>,
    progress: Progress,
) -> Result<Removed> {
    let (pool, earlier_sweeps) = (&Pool::default(), stock.workpiece.sweeps());
    let removal = Removal::new(reader.job, stock, programmed, Discard::new(pool));
    let (machine, job, needs_offsets, folder) = (reader.machine, reader.job, reader.needs_offsets, reader.folder);
    let own_source = source.clone();
    let count_all = move |workpiece: &Workpiece| {
        let pool = &Pool::default();
        let count = SweepCount::new(job, &workpiece.blank, earlier_sweeps, Discard::new(pool));
        let reader = Reader { pool: Some(pool), ..Reader::new(machine, job, needs_offsets, folder) };
        reader.read(&own_source, count, Progress::default()).map(drop)
    };
    let mut counted = Counted { removal, count_all: Some(count_all).filter(|_| programmed.is_none()) };
    let reader = Reader { pool: Some(pool), ..reader };
    handover(|onward| reader.read(source, onward, progress), &mut counted, &on_this_thread)?;
    let Removal { trail, runs, finder, odometer, blind_cut, has_moved_origin, .. } = counted.removal;
    let (workpiece, doubts, travelled_mm) = (trail.workpiece, finder.doubts, odometer.travelled_mm);
    Ok(Removed { workpiece, runs, doubts, travelled_mm, blind_cut, has_moved_origin })
}

/// Has the whole program's sweeps counted once, if they turn out to be many.
struct Counted<'a, Count> {
    removal: Removal<'a, Discard<'a>>,
    count_all: Option<Count>,
}

impl<Count: FnOnce(&Workpiece) -> Result<()>> Stage for Counted<'_, Count> {
    fn push(&mut self, planned: Box<Planned>) -> Result<()> {
        let workpiece = &self.removal.trail.workpiece;
        if let Some(count_all) = self.count_all.take_if(|_| workpiece.sweeps() > MANY_SWEEPS) {
            count_all(workpiece)?;
        }
        self.removal.push(planned)
    }

    fn finish(&mut self) -> Result<()> {
        self.removal.finish()
    }
}
