//! Cuts a program on the simulated machine, for the part alone.

use std::collections::BTreeMap;

use super::correction::Written;
use super::prepared::Prepared;
use crate::code::Code;
use crate::error::{Error, Result};
use crate::forecast::{Forecaster, Forecasting, steady_options};
use crate::inspect::MadePart;
use crate::motion::PathBlock;
use crate::path::WorkPoint;
use crate::plan::Sampler;
use crate::predict::ErrorModel;
use crate::programmed::Focus;
use crate::progress::Progress;
use crate::setup::{Job, Machine};
use crate::simulate::{Options, StepSizes};

/// A size is taken away from the corners, so the steps may be longer than a forecast's.
const STEPS_FOR_SIZES: StepSizes = StepSizes { shortest_mm: 0.2, longest_mm: 1.5 };

impl Prepared<'_> {
    /// What the program makes with no correction.
    pub fn part_as_it_stands(&self) -> Result<MadePart> {
        let (model, options) = (self.model(), steady_options(self.programmed(), Focus::default()));
        let mut forecaster = self.forecaster(&model, options)?;
        self.reader().read(&self.source, Progress::default(), |block| {
            forecaster.push(block, std::slice::from_ref(&block.step))
        })?;
        made_part(forecaster)
    }

    /// What its `blocks` make with other files. The result is true only within the `focus`.
    pub fn part_with(&self, blocks: &[PathBlock], machine: &Machine, job: &Job, focus: Focus) -> Result<MadePart> {
        let model = ErrorModel::new(machine, job);
        let options = Options { steps: STEPS_FOR_SIZES, ..steady_options(self.programmed(), focus) };
        let mut forecaster = self.forecaster(&model, options)?;
        for block in blocks {
            forecaster.push(block, std::slice::from_ref(&block.step))?;
        }
        made_part(forecaster)
    }

    /// What it makes when it has been corrected. The result is true only near the points.
    pub fn corrected_part(&self, points_mm: &[WorkPoint]) -> Result<MadePart> {
        let (model, focus) = (self.model(), Focus::on(points_mm));
        let mut forecaster = self.forecaster(&model, steady_options(self.programmed(), focus))?;
        let mut watcher = |block: &PathBlock, written: Written| forecaster.push(block, written.steps);
        self.correct(
            &Sampler { focus, ..self.sampler(&model) },
            &BTreeMap::new(),
            Some(&mut watcher),
            Progress::default(),
        )?;
        made_part(forecaster)
    }

    fn forecaster<'b>(&'b self, model: &'b ErrorModel<'b>, options: Options<'b>) -> Result<Forecaster<'b>> {
        let stock = self.uncut(&mut Progress::default())?;
        Ok(Forecaster::new(Forecasting { model, options, stock, runs_original: false }).without_readings())
    }
}

fn made_part(forecaster: Forecaster) -> Result<MadePart> {
    let no_stock =
        || Error::new(Code::MissingStock, "the part cannot be simulated without its stock", "give the job a \"stock\"");
    forecaster.finish(Progress::default())?.parts.after.ok_or_else(no_stock)
}
