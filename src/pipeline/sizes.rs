//! The forward model for `fit sizes`: cuts the program that ran on the simulated machine.

use super::prepared::Prepared;
use crate::calibrate::Document;
use crate::calibrate::fit::{self, CutProgram, Files, FoundSizes, SizesFit};
use crate::calibrate::testcut::is_coupon;
use crate::code::Code;
use crate::emit::stamp;
use crate::error::{Error, Result};
use crate::part::{CORRECTED_SLACK_MM, Sizes};
use crate::programmed::Focus;
use crate::progress::Progress;
use crate::setup::{Job, Machine};

/// The share of a fit's time that planning the program takes.
const PLANNING_SHARE: f64 = 0.03;

impl Prepared<'_> {
    /// The program must be the one that ran. The documents are there if what they say of the fitted values counts.
    pub fn fit_sizes(
        &self,
        sheet: &[u8],
        machine_document: Option<&Document>,
        job_document: Option<&Document>,
        mut progress: Progress,
    ) -> Result<SizesFit> {
        let no_stock = || {
            Error::new(
                Code::MissingStock,
                "the fit needs the stock that the part was cut from",
                "give the job a \"stock\"",
            )
        };
        self.programmed().ok_or_else(no_stock)?;
        let mut blocks = Vec::new();
        let (reading, statistics) = self.sample(progress.pass(PLANNING_SHARE), |block| blocks.push(block.clone()))?;
        let mut tools = &statistics.tools | &statistics.sized;
        if self.job.material.is_none() {
            // No force is modelled, but any tool that feeds still has a diameter to find.
            let feeding = blocks.iter().filter_map(|block| block.as_traced_feed()?.setting.tool);
            tools
                .extend(feeding.filter(|number| self.job.tool(*number).is_some_and(|tool| tool.diameter_mm.is_some())));
        }
        let tools = Vec::from_iter(tools);
        if tools.is_empty() {
            let reasons = [reading.warnings, statistics.warnings].into_iter().flat_map(|all| all.into_sorted());
            let reason = reasons.map(|warning| warning.to_string()).find(|text| text.contains("no cutting correction"));
            let remedy = reason.unwrap_or("check the job's stock against the program".into());
            return Err(Error::new(Code::NothingToDo, "the program cuts no wall that gcomp can model", remedy));
        }
        let cut = |machine: &Machine, job: &Job, focus: Focus| self.part_with(&blocks, machine, job, focus);
        let files = Files {
            machine: self.machine,
            job: &self.job,
            machine_document,
            job_document,
            now: self.folder.host.now(),
        };
        let program = CutProgram {
            tools: &tools,
            is_coupon: is_coupon(&self.source)?,
            found_sizes: &|| self.found_sizes(),
            blocks: &blocks,
            machined: &cut,
        };
        fit::sizes(sheet, files, program, progress)
    }

    /// The sizes of a program that may have been corrected.
    pub fn found_sizes(&self) -> Result<FoundSizes> {
        let slack_mm = if stamp::read(&self.source)?.is_empty() { 0.0 } else { CORRECTED_SLACK_MM };
        Ok(FoundSizes { sizes: Sizes::find(self.part()?.gauge(), &self.outlines()?, slack_mm), slack_mm })
    }
}
