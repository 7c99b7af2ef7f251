//! A program that is ready to be read: stored, with its job completed and its stock cut.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Read;

use super::completion::{COMMENTS_SHARE, complete};
use super::earlier;
use super::handover::{Handover, handover};
use super::pool::{Discard, Pool};
use super::read::{Reader, Reading, read_header};
use super::stock::{self, CutStock};
use super::threads::{Drive, on_this_thread};
use crate::error::{Error, Fact, Result};
use crate::files::Folder;
use crate::gcode::Source;
use crate::plan::{Cuts, Odometer, Pacing, Purposes, Sampler, Scheduling, SpeedChange, Stage, Statistics};
use crate::predict::ErrorModel;
use crate::progress::{Meter, Progress};
use crate::setup::{Job, Machine, library};
use crate::stock::Workpiece;
use crate::warning::Warnings;

/// Of the time of a forecast, a fit or a simulation, cutting the earlier programs takes about this.
const EARLIER_SHARE: f64 = 0.05;

pub struct Prepared<'a> {
    pub machine: &'a Machine,
    pub job: Job,
    /// The job before this program's comments filled it in. Earlier programs have comments of their own.
    users_job: Job,
    pub source: Source,
    pub stock: Option<CutStock>,
    folder: Folder<'a>,
    needs_offsets: bool,
    pub notes: Vec<String>,
    pub warnings: Warnings,
    /// What the last stage of a plan leaves here is read into again.
    pub pool: Pool,
}

fn refuse_empty(source: Source) -> Result<Source> {
    let remedy = "check the post-processor, or the command before gcomp in the pipe";
    if source.length() == 0 { Err(Error::new("the program is empty", remedy).at(1, b"", 0..0)) } else { Ok(source) }
}

pub fn store(input: impl Read) -> Result<Source> {
    Source::store(input, None).and_then(refuse_empty)
}

pub fn open(file: File) -> Result<Source> {
    Source::open(file, None).and_then(refuse_empty)
}

impl<'a> Prepared<'a> {
    /// With `wants_stock`, the comments are searched for a stock even if no cut is modelled.
    pub fn new(
        machine: &'a Machine,
        users_job: &Job,
        source: Source,
        folder: Folder<'a>,
        wants_stock: bool,
        mut progress: Progress,
    ) -> Result<Self> {
        let (mut job, mut notes, mut warnings) = (users_job.clone(), Vec::new(), Warnings::default());
        if job.needs_tools() || wants_stock {
            let header = read_header(&source, machine, progress.pass(COMMENTS_SHARE))?;
            let completed = complete(machine, users_job, &header, &mut warnings)?;
            (job, notes) = (completed.job, completed.notes);
            if let Some((tool, names)) = completed.ambiguous.first_key_value() {
                let cause = format!("tool {tool} may be any of {names:?} in the library");
                return Err(
                    Error::new(cause, "run gcomp job, or give --tool or the tool's \"name\"").for_lack_of(Fact::Shape)
                );
            }
            for number in completed.called {
                library::check_named_tool(&job, number, &mut notes, &mut warnings)?;
            }
        }
        if source.was_utf16() {
            warnings.general("the program was saved as UTF-16, which no controller reads; it is written as UTF-8");
        }
        let needs_offsets = ErrorModel::new(machine, &job).needs_offsets();
        let stock = stock::after(
            Reader::new(machine, &job, needs_offsets, folder),
            users_job,
            &source,
            &mut notes,
            &mut warnings,
            progress,
        )?;
        let pool = Pool::default();
        Ok(Self {
            machine,
            job,
            users_job: users_job.clone(),
            source,
            stock,
            folder,
            needs_offsets,
            notes,
            warnings,
            pool,
        })
    }

    pub fn reader(&self) -> Reader<'_> {
        Reader::new(self.machine, &self.job, self.needs_offsets, self.folder)
    }

    /// The stock as this program finds it, and the odometer at that moment.
    pub fn uncut(&self, progress: &mut Progress) -> Result<(Option<Workpiece>, Odometer)> {
        let has_earlier = self.job.stock.as_ref().is_some_and(|stock| !stock.after.is_empty());
        let progress = progress.pass(if has_earlier { EARLIER_SHARE } else { 0.0 });
        let Some(cut) = &self.stock else { return Ok(Default::default()) };
        let uncut = earlier::before(self.reader(), &self.users_job, &mut Vec::new(), progress)?;
        Ok((uncut.map(|stock| stock.workpiece), cut.odometer))
    }

    pub fn model(&self) -> ErrorModel<'_> {
        ErrorModel::new(self.machine, &self.job)
    }

    pub fn sampler<'b>(&'b self, model: &'b ErrorModel<'b>) -> Sampler<'b> {
        let workpiece = self.stock.as_ref().map(|stock| &stock.workpiece);
        let (programmed, doubts) =
            (self.stock.as_ref().map(CutStock::programmed), self.stock.as_ref().map(|stock| &stock.doubts));
        Sampler { workpiece, programmed, doubts, ..Sampler::new(model) }
    }

    /// Reads the program into `next`, with each cut sampled and the speeds changed by `ratios`.
    /// `drive` runs the loop that feeds `next`.
    pub fn plan(
        &self,
        sampler: &Sampler,
        ratios: &BTreeMap<u32, f64>,
        mut next: impl Stage + Send,
        drive: Drive,
        progress: Progress,
    ) -> Result<(Reading, Statistics)> {
        let reader = Reader { pool: Some(&self.pool), ..self.reader() };
        if self.stock.is_none() && !self.job.shifts_the_cut() {
            let mut pacing = Pacing::new(sampler.model, next);
            let mut reading = Reader { drive, ..reader }.read(&self.source, &mut pacing, progress)?;
            reading.warnings.append(pacing.warnings);
            return Ok((reading, Statistics { largest: pacing.largest, ..Statistics::default() }));
        }
        let odometer = self.stock.as_ref().map(|stock| stock.odometer).unwrap_or_default();
        // The reading runs far ahead of the sampling, so where the length of the path is known, that counts.
        let (progress, meter) = match sampler.workpiece {
            Some(stock) => (Progress::default(), progress.over([odometer.travelled_mm, stock.travelled_mm])),
            None => (progress, Meter::default()),
        };
        let produce = |cuts: &mut Handover| {
            let mut pacing = Pacing::new(sampler.model, cuts);
            let mut purposes = Purposes::new(sampler, odometer, Scheduling::new(sampler, &mut pacing));
            let mut speed_change = SpeedChange::new(self.machine, &self.job, ratios, &mut purposes);
            let mut reading = reader.read(&self.source, &mut speed_change, progress)?;
            let (fixed, has_skipped) = (speed_change.fixed, purposes.has_skipped);
            reading.warnings.append(purposes.warnings);
            reading.warnings.append(pacing.warnings);
            Ok((reading, fixed, has_skipped, pacing.largest))
        };
        let sample = |onward: &mut Handover| {
            let mut cuts = Cuts::new(sampler, meter, onward);
            let (reading, fixed, has_skipped, largest) = handover(produce, &mut cuts, &on_this_thread)?;
            let largest = largest.max(&cuts.statistics.largest);
            let has_skipped = has_skipped || cuts.statistics.has_skipped;
            Ok((reading, Statistics { fixed, largest, has_skipped, ..cuts.statistics }))
        };
        handover(sample, &mut next, drive)
    }

    /// The heaviest cuts of each operation, as it is programmed.
    pub fn sample(&self, progress: Progress) -> Result<Statistics> {
        let model = self.model();
        let mut sampler = self.sampler(&model);
        (sampler.schedule, sampler.keeps_cuts) = (None, true);
        Ok(self.plan(&sampler, &BTreeMap::new(), Discard::new(&self.pool), &on_this_thread, progress)?.1)
    }
}
