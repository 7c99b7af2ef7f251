//! The command line.

use std::path::PathBuf;

use clap::Parser;

const EXAMPLES: &str = "\
Examples:
  gcomp -m machine.json -j job.json < part.nc > part.comp.nc
  gcomp -m machine.json --offset g54=200,150,-180 part.nc -o part.comp.nc

Exit status: 0 done, 1 refused, 2 wrong usage. A refusal writes nothing.";

/// Corrects a 3-axis milling program for the errors of the machine and of the cut
#[derive(Debug, Parser)]
#[command(version, after_help = EXAMPLES)]
pub struct Args {
    /// The program from CAM [default: standard input]
    pub input: Option<PathBuf>,

    /// A machine file, or demo-vmc or demo-router
    #[arg(short, long, env = "GCOMP_MACHINE")]
    pub machine: PathBuf,

    /// A job file: work offsets, material, stock and tools
    #[arg(short, long)]
    pub job: Option<PathBuf>,

    /// Where to write the corrected program [default: standard output]
    #[arg(short, long)]
    pub output: Option<PathBuf>,

    /// A work origin in machine millimetres; overrides the job
    #[arg(long, value_name = "g54=X,Y,Z", value_parser = offset)]
    pub offset: Vec<(String, [f64; 3])>,

    /// A built-in material, such as al7075; overrides the job
    #[arg(long, value_name = "NAME")]
    pub material: Option<String>,

    /// Also write the stock that the program leaves
    #[arg(long, value_name = "STL")]
    pub save_stock: Option<PathBuf>,

    /// Print only warnings and errors
    #[arg(short, long)]
    pub quiet: bool,
}

fn offset(text: &str) -> Result<(String, [f64; 3]), &'static str> {
    let parsed = text.split_once('=').and_then(|(system, list)| {
        let values: Option<Vec<f64>> = list.split(',').map(|value| value.trim().parse().ok()).collect();
        Some((system.to_owned(), values?.try_into().ok()?))
    });
    parsed.ok_or("write it as g54=200,150,-180")
}
