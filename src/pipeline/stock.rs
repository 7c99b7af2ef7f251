//! Builds the workpiece: the blank, cut by any earlier programs and then by this one.

use std::fs::File;
use std::path::Path;

use super::completion::complete;
use super::handover::handover;
use super::pool::{Discard, Pool};
use super::read::Reader;
use super::threads::on_this_thread;
use crate::error::{Error, Fact, Result};
use crate::files::Role;
use crate::gcode::Source;
use crate::part::{Part, Runs};
use crate::plan::{Odometer, Programmed, Removal};
use crate::progress::Progress;
use crate::setup::Job;
use crate::stock::{Blank, Workpiece};
use crate::warning::{Location, Warnings};

/// The stock as a program finds it.
pub struct UncutStock {
    pub workpiece: Workpiece,
    /// Those of the earlier programs.
    runs: Runs,
    /// Where this program's own moves begin.
    pub odometer: Odometer,
}

/// The stock as a program leaves it.
pub struct CutStock {
    pub workpiece: Workpiece,
    /// What CAM's tools would leave, if the real ones leave something else.
    programmed: Option<Workpiece>,
    pub part: Part,
    /// Where this program's own moves begin.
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
    warnings: &mut Warnings,
    mut progress: Progress,
) -> Result<Option<CutStock>> {
    let earlier = reader.job.stock.as_ref().map_or(0.0, |stock| stock.after.len() as f64);
    let own = if reader.job.has_measured_tools() { 2.0 } else { 1.0 };
    let blank = before(reader, users_job, progress.pass(earlier / (earlier + own)))?;
    let Some(UncutStock { workpiece, runs, odometer }) = blank else { return Ok(None) };
    let uncut = reader.job.has_measured_tools().then(|| workpiece.clone());
    let pool = &Pool::default();
    let reader = Reader { pool: Some(pool), ..reader };
    let mut removal = Removal::new(reader.job, workpiece, runs, odometer, Discard::new(pool));
    read_into(&mut removal, reader, source, progress.pass(1.0 / own))?;
    if let Some(error) = removal.blind_cut {
        if users_job.stock.is_some() {
            return Err(error);
        }
        let location = Location { file: error.file().map(Into::into), line: error.line().unwrap_or(1) };
        warnings.at(location, &format!("the stock in the comments is not used: {}", error.cause()));
        return Ok(None);
    }
    let workpiece = removal.trail.workpiece;
    let part = Part::find(removal.runs, &workpiece, reader.job.part_wall);
    let Some(uncut) = uncut else { return Ok(Some(CutStock { workpiece, programmed: None, part, odometer })) };
    let mut removal = Removal::new(reader.job, uncut, Runs::default(), odometer, Discard::new(pool))
        .with_real_tools(Programmed { workpiece: &workpiece, part: &part });
    read_into(&mut removal, reader, source, progress)?;
    Ok(Some(CutStock { workpiece: removal.trail.workpiece, programmed: Some(workpiece), part, odometer }))
}

/// The stock as this program finds it.
pub fn before(reader: Reader, users_job: &Job, mut progress: Progress) -> Result<Option<UncutStock>> {
    let Some(stock) = &reader.job.stock else { return Ok(None) };
    let Some(shape) = stock.shape() else {
        let cause = "the job's \"stock\" has no shape, and the program's comments give none";
        return Err(
            Error::new(cause, "give it \"box_mm\", \"cylinder_mm\", \"top_mm\" or \"stl\"").for_lack_of(Fact::Shape)
        );
    };
    if let Some(stl) = &stock.stl {
        reader.folder.will_read(stl, Role::Stock)?;
    }
    let workpiece = Workpiece::new(Blank::new(&shape)?);
    let mut uncut = UncutStock { workpiece, runs: Runs::default(), odometer: Odometer::default() };
    for (index, path) in stock.after.iter().enumerate() {
        let share = 1.0 / (stock.after.len() - index) as f64;
        uncut = replay(reader, users_job, path, uncut, progress.pass(share))
            .map_err(|error| error.in_file(&path.display().to_string()))?;
    }
    Ok(Some(uncut))
}

/// Reads here, and cuts on another thread.
fn read_into(removal: &mut Removal<Discard>, reader: Reader, source: &Source, progress: Progress) -> Result<()> {
    handover(|onward| reader.read(source, onward, progress), removal, &on_this_thread).map(drop)
}

fn replay(reader: Reader, users_job: &Job, path: &Path, stock: UncutStock, progress: Progress) -> Result<UncutStock> {
    reader.folder.will_read(path, Role::EarlierProgram)?;
    let file = File::open(path).map_err(|error| Error::io("read the earlier program", &error))?;
    let source = Source::open(file, None)?;
    let job = complete(reader.machine, users_job, &source, &mut Warnings::default(), Progress::default())?.job;
    let pool = &Pool::default();
    let reader = Reader { job: &job, needs_offsets: false, folder: reader.folder.beside(path), pool: Some(pool), ..reader };
    let mut removal = Removal::new(&job, stock.workpiece, stock.runs, stock.odometer, Discard::new(pool));
    read_into(&mut removal, reader, &source, progress)?;
    let odometer = Odometer::after(removal.odometer.travelled_mm);
    removal.runs.end_program();
    removal.blind_cut.map_or(Ok(UncutStock { workpiece: removal.trail.workpiece, runs: removal.runs, odometer }), Err)
}
