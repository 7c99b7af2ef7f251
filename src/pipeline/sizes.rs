//! Lends the fit of sizes a program, and the simulator to cut it on.

use super::prepared::Prepared;
use crate::calibrate::{Document, Findings, fit};
use crate::error::{Error, Result};
use crate::forecast::{Forecaster, Forecasting, step_sizes};
use crate::path::WorkPoint;
use crate::predict::ErrorModel;
use crate::programmed::Focus;
use crate::progress::Progress;
use crate::setup::{Job, Machine};
use crate::simulate::{Mode, Options};

/// The share of a fit's time that planning the program takes.
const PLANNING_SHARE: f64 = 0.1;

impl Prepared<'_> {
    /// The program must be the one that ran. The `documents` are the machine's and the job's, where they count.
    pub fn fit_sizes(
        &self,
        sheet: &[u8],
        documents: [Option<&Document>; 2],
        mut progress: Progress,
    ) -> Result<Findings> {
        let no_stock = || Error::new("the fit needs the stock that the part was cut from", "give the job a \"stock\"");
        let (programmed, workpiece) = self.uncut(&mut progress)?.ok_or_else(no_stock)?;
        let mut blocks = Vec::new();
        let (reading, statistics) = self.sample(progress.pass(PLANNING_SHARE), |block| blocks.push(block.clone()))?;
        let tools: Vec<u32> = statistics.tools.union(&statistics.sized).copied().collect();
        if tools.is_empty() {
            let reasons = [reading.warnings, statistics.warnings].into_iter().flat_map(|all| all.into_sorted());
            let reason = reasons.map(|warning| warning.to_string()).find(|text| text.contains("no cutting correction"));
            let remedy = reason.unwrap_or("check the job's stock against the program".into());
            return Err(Error::new("the program cuts no wall that gcomp can model", remedy));
        }
        let cut = |machine: &Machine, job: &Job, points_mm: &[WorkPoint]| {
            let model = &ErrorModel::new(machine, job);
            let options =
                Options { focus: Focus::on(points_mm), ..Options::new(Mode::Steady, step_sizes(Some(programmed))) };
            let stock = Some((programmed, workpiece.clone()));
            let mut forecaster =
                Forecaster::new(Forecasting { model, options, stock, runs_original: false }).without_readings();
            for block in &blocks {
                forecaster.push(block, std::slice::from_ref(&block.step))?;
            }
            let part = forecaster.finish(Progress::default())?.parts.after.ok_or_else(no_stock)?;
            Ok(part.workpiece)
        };
        fit::sizes(sheet, (self.machine, &self.job), documents, &tools, &cut, progress)
    }
}
