//! `gcomp predict`

use std::path::PathBuf;

use clap::Args;

use super::inputs::{Program, Setup, Tuning};
use super::output::{print, refuse_overwriting, save, tell};
use crate::error::Result;
use crate::pipeline::{self, Extras};
use crate::report::{budget, html};

/// Shows the error budget of a program, before and after correction
#[derive(Debug, Args)]
#[command(
    after_help = "Example:\n  gcomp predict -m machine.json -j job.json part.nc --tolerance-um 20 --html report.html"
)]
pub struct Predict {
    /// The program from CAM [default: standard input]
    program: Option<PathBuf>,
    #[command(flatten)]
    setup: Setup,
    /// Print the budget as JSON
    #[arg(long, conflicts_with = "csv")]
    json: bool,
    /// Print a row for each operation
    #[arg(long)]
    csv: bool,
    /// Write a report for a browser
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Exit with 3 if more than this would stay on a finished surface
    #[arg(long, value_name = "UM")]
    tolerance_um: Option<f64>,
    #[command(flatten)]
    tuning: Tuning,
}

impl Predict {
    /// Returns whether the tolerance is kept.
    pub fn run(&self) -> Result<bool> {
        let ((machine, mut job), program) = (self.setup.load()?, Program::new(self.program.as_deref()));
        self.tuning.apply(&mut job)?;
        refuse_overwriting(
            &self.setup.files().map(Some).chain([program.0]).collect::<Vec<_>>(),
            &[self.html.as_deref()],
        )?;
        let mut report = None;
        let extras = Extras {
            folder: program.folder(),
            report: Some(&mut report),
            draws_lobes: self.html.is_some(),
            ..Extras::default()
        };
        let summary = pipeline::run(&machine.0, &job.0, &mut program.open()?, &mut std::io::sink(), extras)
            .map_err(|error| program.blame(error))?;
        let Some(report) = report else { return Ok(true) };
        self.html
            .iter()
            .try_for_each(|path| save(&[(Some(path), &html::page(&program.name(), &machine.0, &report, &summary))]))?;
        print(&match (self.json, self.csv) {
            (true, _) => format!("{:#}\n", budget::json(&report.budget, &summary)),
            (_, true) => budget::csv(&report.budget),
            _ => budget::text(&report.budget),
        })?;
        summary.warnings.iter().for_each(|warning| tell(&format!("warning: {warning}\n")));
        let finished_um = 1e3 * report.budget.whole().finished_mm;
        let is_kept = self.tolerance_um.is_none_or(|tolerance_um| finished_um <= tolerance_um);
        if !is_kept {
            tell(&format!("the tolerance is missed: {finished_um:.1} um would stay\n"));
        }
        Ok(is_kept)
    }
}
