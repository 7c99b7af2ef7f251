//! Joins the stages, from a reader to a writer.

mod notes;
mod read;
mod relay;
mod stock;

use std::io::{Read, Write};
use std::path::Path;

use crate::compensate::Compensator;
use crate::error::{Error, Result};
use crate::gcode::Source;
use crate::plan::{Cuts, Holes, Surveyor, Tally};
use crate::predict::Geometry;
use crate::setup::{Job, Machine};
use crate::summary::Summary;
use crate::warning::Warnings;
use read::{Reader, read_header};
use relay::{Blocks, Relay, relay};

/// The share of the progress bar that cutting the stock takes.
const CARVING_SHARE: f64 = 0.1;

#[derive(Default)]
pub struct Extras<'a> {
    pub folder: Option<&'a Path>,
    pub progress: Option<&'a mut dyn FnMut(f64)>,
    pub stock_stl: Option<&'a mut dyn Write>,
}

pub fn run(
    machine: &Machine,
    users_job: &Job,
    input: &mut dyn Read,
    output: &mut dyn Write,
    mut extras: Extras,
) -> Result<Summary> {
    let source = Source::store(input, None)?;
    if source.length() == 0 {
        return Err(Error::new(
            "the program is empty",
            "check the post-processor, or the command before gcomp in the pipe",
        )
        .at(1, b"", 0..0));
    }
    let mut progress = |share: f64| extras.progress.iter_mut().for_each(|report| report(share));
    let (mut job, mut notes, mut warnings) = (users_job.clone(), Vec::new(), Warnings::default());
    if job.models_the_cut() || job.stock.is_some() || extras.stock_stl.is_some() {
        notes = read_header(&source, machine)?.complete(&mut job, machine.units);
    }
    let geometry = Geometry::new(machine, job.height_map.as_ref());
    let needs_offsets = geometry.varies_with_position() || (job.datum.is_none() && geometry.has_errors_of_position());
    let reader = Reader { machine, job: &job, needs_offsets, folder: extras.folder };
    notes::warn_of_setup(machine, &job, &geometry, &mut warnings);
    if source.was_utf16() {
        warnings.general("the program was saved as UTF-16, which no controller reads; it is written as UTF-8");
    }

    let carved = stock::carve(reader, users_job, &source, &mut warnings, &mut |share| progress(CARVING_SHARE * share))?;
    let done = if carved.is_some() { CARVING_SHARE } else { 0.0 };
    let mut progress = |share: f64| progress(done + (1.0 - done) * share);
    let surveyor = Surveyor::new(machine, &job, carved.as_ref().map(|carved| &carved.workpiece));
    let plan = |relay: &mut Relay| {
        let holes = Holes::new(relay);
        if carved.is_none() && !job.models_the_cut() {
            return Ok((reader.read(&source, holes, &mut progress)?, Tally::default()));
        }
        let mut cuts = Cuts::new(&surveyor, carved.as_ref().map(|carved| carved.trail).unwrap_or_default(), holes);
        Ok((reader.read(&source, &mut cuts, &mut progress)?, cuts.tally))
    };
    let job = &job;
    let correct = move |blocks: Blocks| {
        let mut compensator = Compensator::new(machine, job, &geometry);
        blocks.each(|planned| compensator.push(planned))?;
        Ok((compensator.emitter, compensator.largest, compensator.warnings))
    };
    let ((reading, tally), (emitter, largest, compensating)) = relay(plan, correct)?;
    notes::on_cutting(&surveyor, &tally, &mut notes, &mut warnings);

    if let Some(stl) = extras.stock_stl {
        let missing = || Error::new("there is no stock to save", "give the job a \"stock\"");
        let pitch_mm = carved
            .ok_or_else(missing)?
            .workpiece
            .write_stl(stl)
            .map_err(|error| Error::io("write the stock", &error))?;
        notes.push(format!("the saved stock has a grid of {pitch_mm:.3} mm"));
    }
    [reading.warnings, tally.warnings, compensating].into_iter().for_each(|more| warnings.append(more));
    let warnings = warnings.into_sorted();
    let stamp = notes::stamp(machine, job, &reading.systems, &warnings);
    Ok(Summary {
        lines_in: reading.lines,
        lines_out: emitter.finish(&stamp, &source, reading.lines, output)?,
        geometry_mm: largest.geometry_mm,
        backlash_mm: largest.play_mm,
        tool_mm: tally.tool_mm,
        frame_mm: tally.frame_mm,
        force_n: tally.largest_force_n,
        remains_mm: tally.remains.map_or(0.0, |(remains_mm, _)| remains_mm),
        remains_line: tally.remains.map(|(_, line)| line),
        notes,
        warnings,
    })
}
