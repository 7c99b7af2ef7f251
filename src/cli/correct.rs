//! The default command: corrects one program.

use std::io::BufWriter;
use std::path::PathBuf;

use clap::Args;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::inputs::{Program, Setup, Tuning};
use super::output::{Output, refuse_overwriting, tell};
use crate::Compensation;
use crate::error::Result;

const BAR_STEPS: u64 = 1000;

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

    /// Print only warnings and errors
    #[arg(short, long)]
    quiet: bool,

    #[command(flatten)]
    tuning: Tuning,
}

impl Correct {
    pub fn run(&self) -> Result<()> {
        let ((machine, mut job), program) = (self.setup.load()?, Program::new(self.input.as_deref()));
        self.tuning.apply(&mut job)?;
        let inputs: Vec<_> = self.setup.files().map(Some).chain([program.0]).collect();
        let outputs: Vec<_> =
            self.save_stock.as_deref().map(Some).into_iter().chain([self.output.as_deref()]).collect();
        refuse_overwriting(&inputs, &outputs)?;
        let (input, mut output) = (program.open()?, Output::create(self.output.as_deref())?);
        let mut stock = self.save_stock.as_deref().map(|path| Output::create(Some(path))).transpose()?;

        let bar = progress_bar(self.quiet);
        let mut report = |share: f64| bar.set_position((share * BAR_STEPS as f64) as u64);
        let mut stl = stock.as_mut().map(|stock| BufWriter::new(stock.writer()));
        let mut compensation = Compensation::new(&machine, &job).on_progress(&mut report);
        if let Some(folder) = program.folder() {
            compensation = compensation.subprograms_in(folder);
        }
        if let Some(stl) = &mut stl {
            compensation = compensation.save_stock(stl);
        }
        let summary = compensation.run(input, output.writer()).map_err(|error| program.blame(error))?;
        drop((stl, bar));
        stock.into_iter().chain([output]).try_for_each(Output::commit)?;
        match self.quiet {
            true => summary.warnings.iter().for_each(|warning| tell(&format!("warning: {warning}\n"))),
            false => tell(&format!("gcomp: {summary}")),
        }
        Ok(())
    }
}

/// It draws only on a terminal, and clears itself when it is dropped.
fn progress_bar(quiet: bool) -> ProgressBar {
    let style =
        ProgressStyle::with_template("{wide_bar} {percent:>3}% {eta}").unwrap_or_else(|_| ProgressStyle::default_bar());
    if quiet {
        ProgressBar::hidden()
    } else {
        ProgressBar::new(BAR_STEPS).with_style(style).with_finish(ProgressFinish::AndClear)
    }
}
