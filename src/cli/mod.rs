//! Arguments, files, progress and printing: a thin shell over the library.

mod correct;
mod edit;
mod fit;
mod import;
mod init;
mod inputs;
mod output;
mod refusal;
mod simulate;
mod speeds;
mod testcut;

use std::io;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

const EXAMPLES: &str = "\
Examples:
  gcomp -m machine.json -j job.json < part.nc > part.comp.nc
  gcomp -m machine.json --offset g54=200,150,-180 part.nc -o part.comp.nc

Exit status: 0 done, 1 refused, 2 wrong usage. A refusal writes nothing.";

/// Corrects a 3-axis milling program for the errors of the machine and of the cut
#[derive(Debug, Parser)]
#[command(name = "gcomp", version, after_help = EXAMPLES, args_conflicts_with_subcommands = true, subcommand_negates_reqs = true)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,

    #[command(flatten)]
    correct: correct::Correct,
}

#[derive(Debug, Subcommand)]
enum Command {
    Speeds(speeds::SpeedsCommand),
    Simulate(simulate::Simulate),
    Init(init::Init),
    Import(import::Import),
    Export(import::Export),
    #[command(subcommand)]
    Testcut(testcut::Testcut),
    #[command(subcommand)]
    Fit(fit::Fit),
}

/// Runs the `gcomp` command with the arguments of this process.
pub fn main() -> ExitCode {
    let cli = Cli::parse();
    let outcome = match &cli.command {
        None => cli.correct.run(),
        Some(Command::Speeds(command)) => command.run(),
        Some(Command::Simulate(command)) => command.run(),
        Some(Command::Init(command)) => command.run(),
        Some(Command::Import(command)) => command.run(),
        Some(Command::Export(command)) => command.run(),
        Some(Command::Testcut(command)) => command.run(),
        Some(Command::Fit(command)) => command.run(),
    };
    match outcome {
        // The reader of our output has gone, as `head` does.
        Err(error) if error.io_kind() != Some(io::ErrorKind::BrokenPipe) => {
            output::tell(&refusal::render(&error));
            ExitCode::FAILURE
        }
        _ => ExitCode::SUCCESS,
    }
}
