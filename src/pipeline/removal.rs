//! One pass over a program that cuts the model of the stock with CAM's tools.

use super::read::Reader;
use crate::error::Result;
use crate::gcode::Source;
use crate::programmed::{Removal, Removed, SweepCount, UncutStock};
use crate::progress::Progress;

/// When a program has made so many sweeps, which takes about a second, the rest of them are counted first.
const MANY_SWEEPS: usize = 700_000;

pub fn cut(reader: Reader, source: &Source, stock: UncutStock, progress: Progress) -> Result<Removed> {
    let reader = Reader { start_mm: stock.travelled_mm, ..reader };
    let earlier_sweeps = stock.workpiece.sweeps();
    let (mut removal, mut is_counted) = (Removal::new(reader.job, stock), false);
    reader.read(source, progress, |block| {
        if !is_counted && removal.workpiece().sweeps() > MANY_SWEEPS {
            is_counted = true;
            let mut count = SweepCount::new(reader.job, &removal.workpiece().blank, earlier_sweeps);
            reader.read(source, Progress::default(), |block| count.push(block))?;
        }
        removal.push(block)
    })?;
    removal.finish()
}
