//! Lends the fit of sizes a program, and a machine to cut it on.

use std::collections::{BTreeMap, BTreeSet};

use super::Prepared;
use super::threads::on_this_thread;
use crate::calibrate::{Document, Findings, fit};
use crate::error::{Error, Result};
use crate::forecast::machined;
use crate::path::WorkPoint;
use crate::plan::{Planned, Sampler, Stage};
use crate::predict::ErrorModel;
use crate::progress::Progress;
use crate::setup::{Job, Machine};

/// The share of a fit's time that planning the program takes.
const PLANNING_SHARE: f64 = 0.1;

impl Stage for Vec<Planned> {
    fn push(&mut self, planned: Box<Planned>) -> Result<()> {
        Vec::push(self, *planned);
        Ok(())
    }

    fn finish(&mut self) -> Result<()> {
        Ok(())
    }
}

impl Prepared<'_> {
    /// The program must be the one that ran. The `documents` are the machine's and the job's, where they count.
    pub fn fit_sizes(
        &self,
        sheet: &[u8],
        documents: [Option<&Document>; 2],
        mut progress: Progress,
    ) -> Result<Findings> {
        let no_stock = || Error::new("the fit needs the stock that the part was cut from", "give the job a \"stock\"");
        let (stock, odometer) = self.uncut(&mut progress)?;
        let (stock, model, mut blocks) = (stock.ok_or_else(no_stock)?, self.model(), Vec::new());
        let mut sampler = self.sampler(&model);
        sampler.schedule = None;
        let (reading, statistics) =
            self.plan(&sampler, &BTreeMap::new(), &mut blocks, &on_this_thread, progress.pass(PLANNING_SHARE))?;
        let cutting = blocks.iter().filter(|planned| planned.cuts());
        let tools: BTreeSet<_> = cutting.filter_map(|planned| planned.as_move()?.setting.tool).collect();
        let tools: Vec<_> = tools.into_iter().collect();
        if tools.is_empty() {
            let reasons = [reading.warnings, statistics.warnings].into_iter().flat_map(|all| all.into_sorted());
            let reason = reasons.map(|warning| warning.to_string()).find(|text| text.contains("no cutting correction"));
            let remedy = reason.unwrap_or("check the job's stock against the program".into());
            return Err(Error::new("the program cuts no wall that gcomp can model", remedy));
        }
        let cut = |machine: &Machine, job: &Job, points_mm: &[WorkPoint]| {
            let model = ErrorModel::new(machine, job);
            let sampler = Sampler::new(&model);
            machined(&sampler, &blocks, (stock.clone(), odometer), points_mm)?.ok_or_else(no_stock)
        };
        fit::sizes(sheet, (self.machine, &self.job), documents, &tools, &cut, progress)
    }
}
