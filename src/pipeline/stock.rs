//! Builds the workpiece: the blank, cut by any earlier programs and then by this one.

use super::earlier::before;
use super::read::Reader;
use super::removal::cut;
use crate::error::Result;
use crate::gcode::Source;
use crate::part::Part;
use crate::plan::{Doubts, Odometer, Programmed, UncutStock};
use crate::progress::Progress;
use crate::setup::Job;
use crate::stock::Workpiece;
use crate::warning::{Location, Warnings};

/// The stock as a program leaves it.
pub struct CutStock {
    pub workpiece: Workpiece,
    /// What CAM's tools would leave, if the real ones leave something else.
    programmed: Option<Workpiece>,
    pub part: Part,
    pub doubts: Doubts,
    /// Where this program's own moves begin, and where they lose the stock.
    pub odometer: Odometer,
}

impl CutStock {
    pub fn programmed(&self) -> Programmed<'_> {
        Programmed { workpiece: self.programmed.as_ref().unwrap_or(&self.workpiece), part: &self.part }
    }
}

/// `users_job` is the job before any comments filled it in.
pub fn after(
    reader: Reader,
    users_job: &Job,
    source: &Source,
    notes: &mut Vec<String>,
    warnings: &mut Warnings,
    mut progress: Progress,
) -> Result<Option<CutStock>> {
    let earlier = reader.job.stock.as_ref().map_or(0.0, |stock| stock.after.len() as f64);
    let own = if reader.job.has_measured_tools() { 2.0 } else { 1.0 };
    let Some(stock) = before(reader, users_job, notes, progress.pass(earlier / (earlier + own)))? else {
        return Ok(None);
    };
    let (mut odometer, uncut) = (stock.odometer, reader.job.has_measured_tools().then(|| stock.workpiece.clone()));
    let mut removed = cut(reader, source, stock, None, progress.pass(1.0 / own))?;
    if let Some(loss) = removed.doubts.stock_loss.clone() {
        odometer.lose_stock_at(loss.travelled_mm);
        // A stop comes into doubt only some cuts later. Those must not shape the walls that were cut before it.
        if removed.workpiece.travelled_mm > loss.travelled_mm
            && let Some(stock) = before(reader, users_job, &mut Vec::new(), Progress::default())?
        {
            removed = cut(reader, source, UncutStock { odometer, ..stock }, None, Progress::default())?;
            removed.doubts.stock_loss = Some(loss);
        }
    }
    if let Some(error) = removed.blind_cut {
        if users_job.stock.is_some() {
            return Err(error);
        }
        let location = Location { file: error.file().map(Into::into), line: error.line().unwrap_or(1) };
        warnings.at(location, &format!("the stock in the comments is not used: {}", error.cause()));
        return Ok(None);
    }
    let (workpiece, doubts) = (removed.workpiece, removed.doubts);
    let part = Part::find(removed.runs, &workpiece, reader.job.part_wall);
    let Some(uncut) = uncut else { return Ok(Some(CutStock { workpiece, programmed: None, part, doubts, odometer })) };
    let programmed = Programmed { workpiece: &workpiece, part: &part };
    let real = cut(reader, source, UncutStock { odometer, ..UncutStock::new(uncut) }, Some(programmed), progress)?;
    Ok(Some(CutStock { workpiece: real.workpiece, programmed: Some(workpiece), part, doubts, odometer }))
}
