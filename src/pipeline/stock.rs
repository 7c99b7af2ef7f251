//! Builds the workpiece: the blank, cut by any earlier programs and then by this one.

use std::fs::File;
use std::path::{Path, PathBuf};

use super::completion::complete;
use super::handover::handover;
use super::pool::{Discard, Pool};
use super::read::Reader;
use super::threads::on_this_thread;
use crate::error::{Error, Fact, Result};
use crate::files::Role;
use crate::gcode::Source;
use crate::plan::{Odometer, Removal};
use crate::progress::Progress;
use crate::setup::Job;
use crate::stock::{Blank, Workpiece};
use crate::warning::{Location, Warnings};

pub struct CutStock {
    pub workpiece: Workpiece,
    /// What CAM's tools would leave, if the real ones leave something else.
    pub programmed: Option<Workpiece>,
    /// Where this program's own moves begin.
    pub odometer: Odometer,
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
    let Some(CutStock { workpiece, odometer, .. }) = blank else { return Ok(None) };
    let uncut = reader.job.has_measured_tools().then(|| workpiece.clone());
    let pool = &Pool::default();
    let reader = Reader { pool: Some(pool), ..reader };
    let mut removal = Removal::new(reader.job, workpiece, odometer, Discard::new(pool));
    read_into(&mut removal, reader, source, progress.pass(1.0 / own))?;
    match removal.blind_cut {
        None => {
            let programmed = removal.trail.workpiece;
            let Some(uncut) = uncut else {
                return Ok(Some(CutStock { workpiece: programmed, programmed: None, odometer }));
            };
            let mut removal =
                Removal::new(reader.job, uncut, odometer, Discard::new(pool)).with_real_tools(&programmed);
            read_into(&mut removal, reader, source, progress)?;
            Ok(Some(CutStock { workpiece: removal.trail.workpiece, programmed: Some(programmed), odometer }))
        }
        Some(error) if users_job.stock.is_some() => Err(error),
        Some(error) => {
            let location = Location { file: error.file().map(Into::into), line: error.line().unwrap_or(1) };
            warnings.at(location, &format!("the stock in the comments is not used: {}", error.cause()));
            Ok(None)
        }
    }
}

/// The stock as this program finds it.
pub fn before(reader: Reader, users_job: &Job, mut progress: Progress) -> Result<Option<CutStock>> {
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
    let blank =
        CutStock { workpiece: Workpiece::new(Blank::new(&shape)?), programmed: None, odometer: Odometer::default() };
    let cut = |cut, (path, left): (&PathBuf, usize)| {
        replay(reader, users_job, path, cut, progress.pass(1.0 / left as f64))
            .map_err(|error| error.in_file(&path.display().to_string()))
    };
    stock.after.iter().zip((1..=stock.after.len()).rev()).try_fold(blank, cut).map(Some)
}

/// Reads here, and cuts on another thread.
fn read_into(removal: &mut Removal<Discard>, reader: Reader, source: &Source, progress: Progress) -> Result<()> {
    handover(|onward| reader.read(source, onward, progress), removal, &on_this_thread).map(drop)
}

fn replay(reader: Reader, users_job: &Job, path: &Path, stock: CutStock, progress: Progress) -> Result<CutStock> {
    reader.folder.will_read(path, Role::EarlierProgram)?;
    let file = File::open(path).map_err(|error| Error::io("read the earlier program", &error))?;
    let source = Source::open(file, None)?;
    let job = complete(reader.machine, users_job, &source, &mut Warnings::default(), Progress::default())?.job;
    let pool = &Pool::default();
    let reader =
        Reader { job: &job, needs_offsets: false, folder: reader.folder.beside(path), pool: Some(pool), ..reader };
    let mut removal = Removal::new(&job, stock.workpiece, stock.odometer, Discard::new(pool));
    read_into(&mut removal, reader, &source, progress)?;
    let odometer = Odometer::after(removal.odometer.travelled_mm);
    removal.blind_cut.map_or(Ok(CutStock { workpiece: removal.trail.workpiece, programmed: None, odometer }), Err)
}
