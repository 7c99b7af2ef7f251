//! The default command: corrects one program.

use std::io::{BufWriter, Write};
use std::path::PathBuf;
use std::sync::Mutex;

use clap::Args;

use super::bar::bar;
use super::beside;
use super::edit::with_file;
use super::inputs::{Facts, Program, Setup, Tuning};
use super::output::{Output, commit_all, report_units, tell, tell_report};
use crate::calibrate::import::{Hints, import};
use crate::calibrate::{Document, Kind};
use crate::error::{Error, Result};
use crate::files::{Role, RunFiles};
use crate::mutex::lock;
use crate::pipeline::{self, Extras};
use crate::progress::Progress;
use crate::report::html::Page;

#[derive(Debug, Args)]
pub struct Correct {
    /// The program from CAM [default: standard input]
    input: Option<PathBuf>,

    #[command(flatten)]
    setup: Setup,

    /// Where to write the corrected program [default: standard output]
    #[arg(short, long)]
    output: Option<PathBuf>,

    /// Also write the stock that the program leaves
    #[arg(long, value_name = "STL")]
    save_stock: Option<PathBuf>,

    /// Also write a report for a browser
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,

    /// Take the work offsets from LinuxCNC's parameter file, and show warnings to its operator
    #[arg(long, value_name = "FILE", conflicts_with = "offset")]
    var: Option<PathBuf>,

    /// Print only warnings and errors
    #[arg(short, long)]
    quiet: bool,

    #[command(flatten)]
    facts: Facts,
    #[command(flatten)]
    tuning: Tuning,
}

impl Correct {
    pub fn run(&self) -> Result<()> {
        let files = RunFiles::default();
        let target = self.output.as_deref().filter(|path| *path != "-");
        match target {
            Some(path) => files.will_write(path)?,
            None => files.will_write_stdout()?,
        }
        for path in self.save_stock.iter().chain(&self.html) {
            files.will_write(path)?;
        }
        let (machine, mut job) = self.setup.load(&files)?;
        let program = Program::new(self.input.as_deref(), &files)?;
        beside::tell_of_unused_job(program.path, &self.setup, self.quiet);
        self.facts.apply(&mut job)?;
        self.tuning.apply(&mut job)?;
        if let Some(path) = &self.var {
            files.will_read(path, Role::Offsets)?;
            let mut offsets = Document::new(Kind::Job);
            offsets
                .apply(&with_file(path, |bytes| import(bytes, &Hints { units: machine.0.units, ..Hints::default() }))?);
            let saved = offsets.job()?;
            (job.0.work_offsets_mm, job.0.work_rotations_deg) = (saved.work_offsets_mm, saved.work_rotations_deg);
            job.0.work_system = saved.work_system;
        }
        let mut output = Output::create(target)?;
        let create = |path: &Option<PathBuf>| path.as_deref().map(|path| Output::create(Some(path))).transpose();
        let (mut stock, mut html) = (create(&self.save_stock)?, create(&self.html)?);

        // LinuxCNC's screens set this for a filter, and show nothing of its standard error but these lines.
        let is_filter = std::env::var_os("AXIS_PROGRESS_BAR").is_some();
        let (bar, percent, mut report) = (bar(self.quiet), Mutex::new(None), None);
        let progress = |share: f64| {
            bar(share);
            let now = (100.0 * share) as u32;
            let mut told = lock(&percent);
            if is_filter && *told < Some(now) {
                *told = Some(now);
                tell(&format!("FILTER_PROGRESS={now}\n"));
            }
        };
        progress(0.0);
        let mut stl = stock.as_mut().map(BufWriter::new);
        let extras = Extras {
            folder: program.folder(),
            progress: Progress::new(&progress),
            stock_stl: stl.as_mut().map(|stl| stl as &mut dyn Write),
            report: html.as_ref().map(|_| &mut report),
            for_browser: true,
            shows_warnings: is_filter || self.var.is_some(),
        };
        let summary = pipeline::run(&machine.0, &job.0, program.open()?, &mut output, extras)
            .map_err(|error| program.blame(error))?;
        progress(1.0);
        drop((stl, bar));
        if let Some((file, report)) = html.as_mut().zip(report) {
            let (name, machine, units) = (&program.name(), &machine.0, report_units());
            let page =
                Page { name, machine, report: &report, summary: &summary, units, tolerance_um: None }.to_string();
            file.write_all(page.as_bytes()).map_err(|error| Error::io("write the report", &error))?;
        }
        commit_all(stock.into_iter().chain(html).chain([output]))?;
        match self.quiet {
            true => summary.warnings.iter().for_each(|warning| tell_report(&format!("warning: {warning}\n"))),
            false => tell_report(&format!("gcomp: {summary}")),
        }
        Ok(())
    }
}
