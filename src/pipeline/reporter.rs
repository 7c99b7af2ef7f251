//! Follows a correction with the simulator, and makes the report of it.

use super::correction::Written;
use super::prepared::Prepared;
use super::remedies::FirstRun;
use crate::error::Result;
use crate::forecast::{Forecaster, Forecasting, Listing, Picture, step_sizes};
use crate::inspect::{BeforeAfter, faces};
use crate::motion::PathBlock;
use crate::predict::ErrorModel;
use crate::progress::Progress;
use crate::report::Report;
use crate::simulate::{Mode, Options};
use crate::verdict::Evidence;
use crate::warning::Warning;

pub struct Reporter<'a> {
    prepared: &'a Prepared<'a>,
    model: &'a ErrorModel<'a>,
    forecaster: Forecaster<'a>,
    /// Only a report for a browser shows the lines.
    listing: Option<Listing>,
}

impl<'a> Reporter<'a> {
    pub fn new(
        prepared: &'a Prepared<'a>,
        model: &'a ErrorModel<'a>,
        for_browser: bool,
        progress: &mut Progress,
    ) -> Result<Self> {
        let options = Options::new(Mode::Steady, step_sizes(prepared.programmed()));
        let forecaster =
            Forecaster::new(Forecasting { model, options, stock: prepared.uncut(progress)?, runs_original: true });
        Ok(Self { prepared, model, forecaster, listing: for_browser.then(Listing::new) })
    }

    pub fn push(&mut self, block: &PathBlock, written: Written) -> Result<()> {
        if let Some(listing) = &mut self.listing {
            listing.push(block, written.text, written.first_line)?;
        }
        self.forecaster.push(block, written.steps)
    }

    /// The report has no lobes yet.
    pub fn finish(self, first: &FirstRun, warnings: &[Warning], mut progress: Progress) -> Result<Report> {
        let outcome = self.forecaster.finish(progress.pass(0.5))?;
        let (forecast, parts) = (outcome.forecast, outcome.parts);
        let evidence = Evidence::gather(self.model, &forecast, warnings);
        let mut picture = Picture::default();
        if let Some(listing) = self.listing {
            let measured = match (self.prepared.programmed(), &parts.before, &parts.after) {
                (Some(programmed), Some(before), Some(after)) => {
                    faces(programmed, BeforeAfter { before, after }, progress)
                }
                _ => Vec::new(),
            };
            let mut named_lines: Vec<u64> = evidence.left_out().iter().filter_map(|unknown| unknown.line).collect();
            named_lines.extend(warnings.iter().filter_map(Warning::line));
            picture = Picture::new(&forecast, measured, listing, &named_lines)?;
        }
        drop(parts);
        let advice = self.prepared.advice(&forecast.worst, first);
        Ok(Report { forecast, advice, evidence, picture, job: self.prepared.job.clone(), lobes: Vec::new() })
    }
}
