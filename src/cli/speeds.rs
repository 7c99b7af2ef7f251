//! `gcomp speeds`

use std::path::PathBuf;

use clap::Args;

use super::bar::bar;
use super::beside;
use super::inputs::{Program, Setup, Speeds, length, speeds};
use super::output::{print, save, tell};
use crate::advise::{SpeedTrial, stated_cut, sweep};
use crate::error::{Error, Result};
use crate::files::RunFiles;
use crate::path::Vec3;
use crate::pipeline::{heaviest, trial};
use crate::plan::{HeaviestCut, Sampler};
use crate::predict::{CutState, ErrorModel};
use crate::progress::Progress;
use crate::report::speeds as report;
use crate::setup::Job;
use crate::stock::Engagement;

/// Recommends spindle speeds for a tool with modes: stable, and with little error on the wall
#[derive(Debug, Args)]
#[command(
    after_help = "Examples:\n  gcomp speeds -m machine.json -j job.json --tool 1 --rpm 10000:25000:50 --chip-mm 0.1\n  gcomp speeds -m machine.json -j job.json part.nc --tool 2 --plot lobes.svg"
)]
pub struct SpeedsCommand {
    /// Take the tool's heaviest finishing cut from this program, and not from the job's "engagement"
    program: Option<PathBuf>,
    #[command(flatten)]
    setup: Setup,
    /// The tool [default: each that has modes]
    #[arg(long)]
    tool: Option<u32>,
    /// The speeds to try [default: the spindle's range, or 30% around the program's speed]
    #[arg(long, value_name = "LOW:HIGH:STEP", value_parser = speeds)]
    rpm: Option<Speeds>,
    /// The feed per tooth [default: the program's]
    #[arg(long, required_unless_present = "program", value_parser = length)]
    chip_mm: Option<f64>,
    /// The direction of the feed, from +X toward +Y
    #[arg(long, default_value_t = 0.0, allow_negative_numbers = true, conflicts_with = "program")]
    heading_deg: f64,
    /// Print a row for each speed
    #[arg(long)]
    csv: bool,
    /// Also run each speed in the time domain, for a second opinion and the peak-to-peak force
    #[arg(long)]
    simulate: bool,
    /// Write the lobes and the wall error as a picture
    #[arg(long, value_name = "SVG")]
    plot: Option<PathBuf>,
}

impl SpeedsCommand {
    pub fn run(&self) -> Result<()> {
        let files = RunFiles::default();
        files.will_write_stdout()?;
        if let Some(path) = &self.plot {
            files.will_write(path)?;
        }
        let (machine, job) = self.setup.load(&files)?;
        if self.chip_mm.is_some_and(|chip_mm| !(1e-4..=10.0).contains(&chip_mm)) || !self.heading_deg.is_finite() {
            return Err(Error::new(
                "the chip or the heading is out of all range",
                "give the feed per tooth in millimetres",
            ));
        }
        let Some(path) = &self.program else {
            let model = ErrorModel::new(&machine.0, &job.0);
            let sampler = Sampler::new(&model);
            return self.advise(&sampler, self.stated(&sampler, &job.0));
        };
        let program = Program::new(Some(path), &files)?;
        beside::tell_of_unused_job(program.path, &self.setup, false);
        let prepared = program.prepare(&machine, &job, false)?;
        let (_, statistics) =
            prepared.sample(Progress::new(&bar(false)), |_| ()).map_err(|error| program.blame(error))?;
        let samples = heaviest(&statistics);
        self.advise(&prepared.sampler(&prepared.model()), samples)
    }

    /// Each tool's stated cut, at a speed that stands for any.
    fn stated(&self, sampler: &Sampler, job: &Job) -> Vec<HeaviestCut> {
        let (sin, cos) = self.heading_deg.to_radians().sin_cos();
        let sample = |tool: u32| {
            let cutter = sampler.model.cutters.get(&tool)?.as_ref().ok()?;
            let engagement = Engagement::stated(&cutter.profile, job.tool(tool)?.engagement?, 0.0);
            let feed_mm_per_s = self.chip_mm? * f64::from(cutter.flutes);
            let (at_mm, heading) = (sampler.model.middle_mm(), Vec3::new(cos, sin, 0.0));
            let state = CutState { at_mm, on_work_mm: None, heading, feed_mm_per_s, rpm: 60.0 };
            let sample = HeaviestCut { tool, line: 0, state, engagement, force_n: 0.0, finishes: true };
            Some(sample).filter(|sample| !sample.engagement.bands.is_empty())
        };
        sampler.model.cutters.keys().filter_map(|tool| sample(*tool)).collect()
    }

    fn speeds(&self, trial: &SpeedTrial) -> Result<Vec<f64>> {
        let around = self.program.as_ref().map(|_| [0.7, 1.3].map(|share| share * trial.sample.state.rpm.abs()));
        let range = [around, trial.model.machine.spindle_rpm]
            .into_iter()
            .flatten()
            .reduce(|a, b| [a[0].max(b[0]), a[1].min(b[1])]);
        let spread = |[low, high]: [f64; 2]| {
            (0..=300)
                .map(|step| (low.max(high / 5.0) + (high - low.max(high / 5.0)) * f64::from(step) / 300.0).round())
                .collect()
        };
        let unknown = || Error::new("there are no speeds to try", "give --rpm, or \"spindle_rpm\" in the machine file");
        self.rpm
            .clone()
            .map(|speeds| speeds.0)
            .or(range.filter(|[low, high]| low < high).map(spread))
            .ok_or_else(unknown)
    }

    fn advise(&self, sampler: &Sampler, mut samples: Vec<HeaviestCut>) -> Result<()> {
        let flutes = |sample: &HeaviestCut| {
            trial(sampler, sample)
                .filter(|trial| trial.cutter.modes.is_some())
                .map(|trial| f64::from(trial.cutter.flutes))
        };
        samples.retain(|sample| self.tool.is_none_or(|tool| tool == sample.tool) && flutes(sample).is_some());
        if samples.is_empty() {
            let remedy = "the job needs a \"material\", and a tool with \"diameter_mm\", \"flutes\", \"modes\" and either \"engagement\" or a program and a stock";
            return Err(Error::new("there is no cut to choose a speed for", remedy));
        }
        if samples.len() > 1 && (self.csv || self.plot.is_some()) {
            return Err(Error::new("a table or a plot is for one tool", "choose it with --tool"));
        }
        for sample in &mut samples {
            sample.state.feed_mm_per_s =
                self.chip_mm.zip(flutes(sample)).map_or(sample.state.feed_mm_per_s, |(chip_mm, flutes)| {
                    chip_mm * flutes * sample.state.rpm.abs() / 60.0
                });
        }
        for trial in samples.iter().filter_map(|sample| trial(sampler, sample)) {
            let depths = [0, 1, 0, 4][usize::from(self.simulate) + 2 * usize::from(self.plot.is_some())];
            let (rows, cut) = (sweep(&trial, &self.speeds(&trial)?, depths), stated_cut(&trial));
            let place =
                if trial.sample.line > 0 { format!(", as on line {}", trial.sample.line) } else { String::new() };
            let title = format!(
                "Tool {}, {:.3} mm wide and {:.3} mm deep{place}\n",
                trial.sample.tool, cut.radial_mm, cut.axial_mm
            );
            self.plot.iter().try_for_each(|path| save(&[(Some(path), &report::plot(&rows, cut.axial_mm))]))?;
            if self.csv {
                tell(&title);
                print(&report::csv(&rows))?;
            } else {
                super::output::report(&(title + &report::advice(&rows, trial.model.job.frequency_doubt_percent)))?;
            }
        }
        Ok(())
    }
}
