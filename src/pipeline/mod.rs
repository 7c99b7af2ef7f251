//! Joins the stages, from a reader to a writer.

mod completion;
mod earlier;
mod handover;
mod map_edges;
mod notes;
mod pool;
mod prepared;
mod read;
mod relay;
mod removal;
mod simulation;
mod sizes;
mod speeds;
mod stock;
mod survey;
mod threads;

use std::collections::BTreeMap;
use std::io::Write;

pub use notes::contours_at;
pub use prepared::{Prepared, open, store};
pub use speeds::{heaviest, trial};
pub use survey::{Missing, Survey};

use crate::budget::Budget;
use crate::compensate::Compensator;
use crate::emit::{Emitter, Rewrite, stamp};
use crate::error::{Error, Result};
use crate::files::Folder;
use crate::forecast::Forecaster;
use crate::gcode::Source;
use crate::plan::{Clearance, Holes, Joints, Planned};
use crate::predict::Effect;
use crate::progress::Progress;
use crate::report::html::Report;
use crate::setup::{Job, Machine};
use crate::summary::Summary;
use crate::verdict::Evidence;
use crate::verify::Verifier;
use relay::{Relay, relay};
use threads::Drive;

/// The share of the time that reading the comments and cutting the stock take, where a job has a cut: without a
/// report, and with one.
const PREPARING_SHARES: [f64; 2] = [0.15, 0.03];

#[derive(Default)]
pub struct Extras<'a> {
    pub folder: Folder<'a>,
    pub progress: Progress<'a>,
    pub stock_stl: Option<&'a mut dyn Write>,
    /// Where to put what a report needs.
    pub report: Option<&'a mut Option<Report>>,
    /// The report is for a browser, and so has the part, its lines and the lobes.
    pub for_browser: bool,
    /// The warnings also go into the program as LinuxCNC's messages.
    pub shows_warnings: bool,
}

pub fn predict(machine: &Machine, job: &Job, source: Source, extras: Extras) -> Result<Budget> {
    let mut report = None;
    let Extras { folder, for_browser, progress, .. } = extras;
    let stock_stl = extras.stock_stl.map(|stl| stl as &mut dyn Write);
    let extras = Extras { folder, for_browser, stock_stl, progress, report: Some(&mut report), ..Extras::default() };
    let summary = run(machine, job, source, &mut std::io::sink(), extras)?;
    Ok(Budget { report: report.expect("a run that is asked for a report makes one"), summary })
}

pub fn run(machine: &Machine, job: &Job, source: Source, output: &mut dyn Write, extras: Extras) -> Result<Summary> {
    let (folder, progress) = (extras.folder, extras.progress);
    correct(machine, job, source.clone(), output, extras)
        .map_err(|error| Survey::complete_refusal(error, machine, job, &source, folder, progress))
}

fn correct(machine: &Machine, job: &Job, source: Source, output: &mut dyn Write, extras: Extras) -> Result<Summary> {
    let (mut progress, reports) = (extras.progress, extras.report.is_some());
    let preparing = progress.pass(if job.needs_tools() { PREPARING_SHARES[usize::from(reports)] } else { 0.0 });
    let prepared = Prepared::new(machine, job, source, extras.folder, extras.stock_stl.is_some(), preparing)?;
    let model = &prepared.model();
    let (job, mut sampler) = (&prepared.job, prepared.sampler(model));
    sampler.keeps_cuts = reports;
    let (mut notes, mut warnings) = (prepared.notes.clone(), prepared.warnings.clone());
    notes::warn_of_setup(model, &mut warnings);
    notes.extend(notes::on_age(machine));
    let ratios = match job.vary_speed_percent {
        Some(percent) => {
            speeds::choose(&sampler, &prepared.sample(progress.pass(0.5))?, percent, &mut notes, &mut warnings)
        }
        None => BTreeMap::new(),
    };

    let uncut = reports.then(|| prepared.uncut(&mut progress)).transpose()?;
    // A forecast that cuts the stock sets the pace, so its progress counts and not that of the plan.
    let forecasting =
        if reports && prepared.stock.is_some() { std::mem::take(&mut progress) } else { Progress::default() };
    let mut forecaster =
        uncut.map(|(stock, odometer)| Forecaster::new(&sampler, stock, odometer, extras.for_browser, forecasting));
    let plan = |relay: &mut Relay, drive: Drive| {
        let next = Holes::new(Clearance::new(Joints::new(relay)));
        prepared.plan(&sampler, &ratios, next, drive, progress)
    };
    let mut verifier = Verifier::new(machine, job, prepared.reader().needs_offsets)?;
    let (mut compensator, mut emitter) = (Compensator::new(model), Emitter::new(machine));
    let mut correct = |planned: &Planned, rewrite: &mut Rewrite| compensator.push(planned, rewrite);
    let mut write = |planned: &Planned, rewrite: &Rewrite| {
        let first_written_line = emitter.lines_out() + 1;
        let lines = emitter.write(&planned.step, rewrite)?;
        verifier.check(&planned.step, lines)?;
        forecaster
            .iter_mut()
            .try_for_each(|forecaster| forecaster.push(planned, verifier.written(), lines, first_written_line))
    };
    let (reading, statistics) = relay(plan, &mut correct, &mut write, &prepared.pool)?;
    let corrected = compensator.finish();
    let largest = corrected.largest.max(&statistics.largest);
    if largest.of(Effect::Servo) > 0.0 {
        warnings.general("the servo correction holds only with the feed override at 100 percent");
    }
    if let Some(stock) = &prepared.stock {
        notes::on_part(&stock.part, &mut notes);
    }
    notes::on_cutting(&sampler, &statistics, &mut notes, &mut warnings);

    if let Some(stl) = extras.stock_stl {
        let stock = prepared
            .stock
            .as_ref()
            .ok_or_else(|| Error::new("there is no stock to save", "give the job a \"stock\""))?;
        let pitch_mm = stock.workpiece.write_stl(stl).map_err(|error| Error::io("write the stock", &error))?;
        notes.push(format!("the saved stock has a grid of {pitch_mm:.3} mm"));
    }
    let forecast = forecaster.map(Forecaster::finish).transpose()?;
    let lobes = if extras.for_browser && reports { speeds::lobes(&sampler, &statistics) } else { Vec::new() };
    [reading.warnings, statistics.warnings, corrected.warnings].into_iter().for_each(|more| warnings.append(more));
    let original = (!reading.is_restated).then_some((&prepared.source, reading.lines));
    notes::on_memory(machine, emitter.bytes(original), &mut warnings);
    let warnings = warnings.into_sorted();
    let mut stamp = stamp::lines(&notes::stamp(machine, job, &reading.systems, &warnings), machine.controller());
    let messages: Vec<_> = warnings.iter().filter(|_| extras.shows_warnings).map(ToString::to_string).collect();
    stamp.extend(stamp::messages(&messages, machine.controller()));
    Verifier::check_comments(machine, &stamp)?;
    if let Some((report, mut forecast)) = extras.report.zip(forecast) {
        // A program that needs no change is copied with its loops and calls, so its lines keep their order.
        let is_copied = original.is_some() && !emitter.has_changed();
        for (line, shown) in &mut forecast.shown_lines {
            shown.first_written_line = stamp.len() as u64 + if is_copied { *line } else { shown.first_written_line };
        }
        let evidence = Evidence::gather(model, &forecast, &warnings);
        *report = Some(Report { forecast, evidence, job: job.clone(), lobes });
    }
    let [lines_out, bytes_out] = emitter.finish(&stamp, original, output)?;
    Ok(Summary {
        lines_in: reading.lines,
        lines_out,
        bytes_out,
        geometry_mm: largest.of(Effect::Geometry),
        backlash_mm: largest.of(Effect::Backlash),
        servo_mm: largest.of(Effect::Servo),
        tool_mm: largest.of(Effect::Tool),
        frame_mm: largest.of(Effect::Frame),
        largest,
        force_n: statistics.largest_force_n,
        remains_mm: statistics.remains.map_or(0.0, |(remains_mm, _)| remains_mm),
        remains_line: statistics.remains.map(|(_, line)| line),
        programmed_feed_s: corrected.feed_seconds[0],
        written_feed_s: corrected.feed_seconds[1],
        notes,
        warnings,
    })
}
