//! `gcomp simulate`

use std::io::{BufWriter, Write};
use std::path::PathBuf;

use clap::Args;

use super::bar::bar;
use super::beside;
use super::inputs::{Program, Setup};
use super::output::{Output, print, report};
use crate::error::{Error, Result};
use crate::files::RunFiles;
use crate::pipeline::{Moment, Simulation};
use crate::progress::Progress;
use crate::simulate::Control;

/// The trace has a row for each millisecond.
const ROW_S: f64 = 0.001;

/// Runs a program on a simulated machine, and measures its contour error
#[derive(Debug, Args)]
#[command(
    after_help = "Examples:\n  gcomp simulate -m machine.json -j job.json part.nc --control ccs\n  gcomp simulate -m machine.json -j job.json part.comp.nc --against part.nc"
)]
pub struct Simulate {
    /// The program, corrected or not [default: standard input]
    program: Option<PathBuf>,
    #[command(flatten)]
    setup: Setup,
    /// Measure from the path of this program
    #[arg(long, value_name = "ORIGINAL")]
    against: Option<PathBuf>,
    /// How the drives are controlled
    #[arg(long, default_value = "us")]
    control: Control,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    /// Write the run, with a row for each millisecond
    #[arg(long, value_name = "CSV")]
    trace: Option<PathBuf>,
}

impl Simulate {
    pub fn run(&self) -> Result<()> {
        let files = RunFiles::default();
        files.will_write_stdout()?;
        if let Some(path) = &self.trace {
            files.will_write(path)?;
        }
        let (machine, mut job) = self.setup.load(&files)?;
        job.0.reads_stamped = true;
        let program = Program::new(self.program.as_deref(), &files)?;
        let original = self.against.as_deref().map(|path| Program::new(Some(path), &files)).transpose()?;
        beside::tell_of_unused_job(original.unwrap_or(program).path, &self.setup, false);
        let read = |program| -> Result<_> {
            let prepared = Program::prepare(program, &machine, &job, false)?;
            let blocks = prepared.blocks(Progress::new(&bar(false))).map_err(|error| program.blame(error))?;
            Ok((blocks, prepared))
        };
        let corrected = original.map(|_| read(program)).transpose()?.map(|(blocks, _)| blocks);
        let (reference, prepared) = read(original.unwrap_or(program))?;

        let mut file = self.trace.as_deref().map(|path| Output::create(Some(path))).transpose()?;
        let mut csv = file.as_mut().map(BufWriter::new);
        let header = "time_s,line,commanded_x_mm,commanded_y_mm,commanded_z_mm,x_mm,y_mm,z_mm,left_um,contour_um,force_x_n,force_y_n,force_z_n";
        let (mut written, mut next_row) = (csv.iter_mut().try_for_each(|csv| writeln!(csv, "{header}")), 1.0);
        let mut trace = |moment: &Moment| {
            // The sum of many steps may fall just short of a whole millisecond.
            let is_due = moment.seconds / ROW_S > next_row - 1e-3;
            if let Some(csv) = csv.as_mut().filter(|_| is_due && written.is_ok()) {
                written = writeln!(csv, "{}", row(moment));
                next_row += 1.0;
            }
        };
        let simulation = prepared.simulate(
            &reference,
            corrected.as_deref(),
            self.control,
            &mut trace,
            Progress::new(&bar(false)),
        )?;
        written.and(csv.map_or(Ok(()), |mut csv| csv.flush())).map_err(|error| Error::io("write the trace", &error))?;
        file.map_or(Ok(()), Output::commit)?;
        if self.json { print(&format!("{:#}\n", serde_json::json!(simulation))) } else { report(&text(&simulation)) }
    }
}

fn row(moment: &Moment) -> String {
    let places: String = moment.commanded_mm.iter().chain(&moment.actual_mm).map(|mm| format!(",{mm:.5}")).collect();
    let rest: String = [1e3 * moment.left_mm, 1e3 * moment.contour_mm]
        .iter()
        .chain(&moment.force_n)
        .map(|value| format!(",{value:.2}"))
        .collect();
    format!("{:.4},{}{places}{rest}", moment.seconds, moment.line)
}

fn text(run: &Simulation) -> String {
    let mut text = format!(
        "{:.1} s of feed moves, in simulation\ncontour error: {:.1} um RMS, at most {:.1} um on line {}\n",
        run.seconds, run.rms_contour_um, run.max_contour_um, run.max_contour_line
    );
    if run.peak_force_n > 0.0 {
        text += &format!(
            "on finished surfaces: {:.1} um RMS, or {:.1} um with their taper, at most {:.1} um\n",
            run.rms_finished_um, run.rms_finished_total_um, run.max_finished_um
        );
        text += &format!("peak force: {:.0} N, varying by {:.0} N\n", run.peak_force_n, run.force_variation_n);
    }
    if !run.vibration_hz.is_empty() {
        text += &format!(
            "vibration: {:.1} um RMS, mainly at {} Hz\n",
            run.rms_vibration_um,
            run.vibration_hz.iter().map(f64::to_string).collect::<Vec<_>>().join(", ")
        );
    }
    text
}
