//! `gcomp testcut`

use std::path::PathBuf;

use clap::{Args, Subcommand};

use super::inputs::{Setup, Speeds, speeds};
use super::output::{print, refuse_overwriting, save};
use crate::calibrate::testcut::{self, Bench};
use crate::error::{Error, Result};

/// Writes a test program, and a sheet to fill in from it
#[derive(Debug, Subcommand)]
#[command(
    after_help = "Example:\n  gcomp testcut holes -m machine.json -j plate.json --rpm 9000 --feed 200 -o holes.nc"
)]
pub enum Testcut {
    /// A grid of holes, for scale, squareness and backlash
    Holes {
        #[command(flatten)]
        cut: Cutting,
        /// The spindle speed
        #[arg(long)]
        rpm: f64,
        /// Holes to a side [default: 5, or 3 for calipers]
        #[arg(long, value_parser = clap::value_parser!(u32).range(2..=30))]
        count: Option<u32>,
        /// The sheet asks for distances between holes, not for coordinates
        #[arg(long)]
        calipers: bool,
    },
    /// Walls cut climb and conventional at several loads, for the frame's compliance
    Walls {
        #[command(flatten)]
        cut: Cutting,
        /// The spindle speed
        #[arg(long)]
        rpm: f64,
    },
    /// One chip at many speeds, for the surface location error. The feed is that of the highest
    Ladder {
        #[command(flatten)]
        cut: Cutting,
        /// The spindle speeds
        #[arg(long, value_name = "LOW:HIGH:STEP", value_parser = speeds)]
        rpm: Speeds,
    },
}

#[derive(Debug, Args)]
pub struct Cutting {
    #[command(flatten)]
    setup: Setup,
    /// The tool of the job that cuts
    #[arg(long, default_value_t = 1)]
    tool: u32,
    /// The highest feed, in mm/min
    #[arg(long)]
    feed: f64,
    /// The depth of cut [default: the tool's diameter]
    #[arg(long)]
    depth_mm: Option<f64>,
    /// The program. The sheet gets the same name, with .csv
    #[arg(short, long)]
    output: PathBuf,
}

impl Testcut {
    pub fn run(&self) -> Result<()> {
        let (Self::Holes { cut, .. } | Self::Walls { cut, .. } | Self::Ladder { cut, .. }) = self;
        let (machine, job) = cut.setup.load()?;
        let bench = |rpm: f64| Bench::new(&machine.0, &job.0, cut.tool, [rpm, cut.feed], cut.depth_mm);
        let test = match self {
            Self::Holes { rpm, count, calipers, .. } => {
                testcut::holes(&bench(*rpm)?, count.unwrap_or(if *calipers { 3 } else { 5 }), *calipers)
            }
            Self::Walls { rpm, .. } => testcut::walls(&bench(*rpm)?),
            Self::Ladder { rpm, .. } => testcut::ladder(&bench(rpm.0[rpm.0.len() - 1])?, &rpm.0),
        }?;
        let sheet = cut.output.with_extension("csv");
        refuse_overwriting(&cut.setup.files().map(Some).collect::<Vec<_>>(), &[Some(&cut.output), Some(&sheet)])?;
        if std::fs::read(&sheet).is_ok_and(|earlier| earlier != test.sheet.as_bytes()) {
            return Err(Error::new(
                "this sheet exists, and may hold measurements",
                "remove it, or give -o another name",
            )
            .in_file(&sheet.display().to_string()));
        }
        save(&[(Some(&cut.output), &test.program), (Some(&sheet), &test.sheet)])?;
        print(&format!("Run {} without correcting it, then fill in {}\n", cut.output.display(), sheet.display()))
    }
}
