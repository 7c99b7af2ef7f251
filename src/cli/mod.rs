//! Arguments, files, progress and printing: a thin shell over the library.

mod args;
mod output;
mod refusal;

use std::fs::File;
use std::io::{self, BufWriter, IsTerminal, Read, Write};
use std::path::Path;
use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use gcomp::{Compensation, Job, Machine, Summary};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use same_file::Handle;

use args::Args;
use output::Output;
use refusal::Refusal;

const BAR_STEPS: u64 = 1000;

pub fn main() -> ExitCode {
    let args = Args::parse();
    if args.input.is_none() && io::stdin().is_terminal() {
        Args::command().error(clap::error::ErrorKind::MissingRequiredArgument, "name a program, or pipe one in").exit();
    }
    let (text, status) = match run(&args) {
        Ok(summary) if args.quiet => {
            (summary.warnings.iter().map(|warning| format!("warning: {warning}\n")).collect(), 0)
        }
        Ok(summary) => (format!("gcomp: {summary}"), 0),
        Err(refusal) if refusal.is_closed_pipe() => (String::new(), 0),
        Err(refusal) => (refusal.render() + "\n", 1),
    };
    // There is nowhere left to report that standard error is closed.
    io::stderr().write_all(text.as_bytes()).ok();
    ExitCode::from(status)
}

fn run(args: &Args) -> Result<Summary, Refusal> {
    let (machine, job) = load(args)?;
    let path = args.input.as_deref().filter(|path| *path != "-");
    let output_path = args.output.as_deref().filter(|path| *path != "-");
    refuse_overwriting(args, path, output_path)?;
    let input: Box<dyn Read> = match path {
        Some(path) => Box::new(File::open(path).map_err(|error| Refusal::io("read", path, &error))?),
        None => Box::new(io::stdin().lock()),
    };
    let create = |path| Output::create(path).map_err(|error| Refusal::io("write", path, &error));
    let mut output = output_path.map_or_else(|| Ok(Output::stdout()), create)?;
    let mut stock = args.save_stock.as_deref().map(create).transpose()?;

    let bar = progress_bar(args.quiet);
    let mut report = |share: f64| bar.set_position((share * BAR_STEPS as f64) as u64);
    let mut stl = stock.as_mut().map(|stock| BufWriter::new(stock.writer()));
    let mut compensation = Compensation::new(&machine, &job).on_progress(&mut report);
    if let Some(folder) = path.and_then(Path::parent) {
        compensation = compensation.subprograms_in(if folder == "" { Path::new(".") } else { folder });
    }
    if let Some(stl) = &mut stl {
        compensation = compensation.save_stock(stl);
    }
    let name = path.map_or("stdin".into(), |path| path.display().to_string());
    let summary = compensation.run(input, output.writer()).map_err(|error| Refusal::Library(error, Some(name)))?;
    drop(stl);
    for (file, path) in [(stock, args.save_stock.as_deref()), (Some(output), output_path)] {
        file.map_or(Ok(()), Output::commit)
            .map_err(|error| Refusal::io("write", path.unwrap_or(Path::new("the output")), &error))?;
    }
    Ok(summary)
}

fn load(args: &Args) -> gcomp::Result<(Machine, Job)> {
    let is_name =
        !args.machine.exists() && args.machine.extension().is_none() && args.machine.components().count() == 1;
    let machine =
        if is_name { Machine::built_in(&args.machine.to_string_lossy()) } else { Machine::open(&args.machine) }?;
    let mut job = args.job.as_ref().map_or_else(|| Ok(Job::default()), Job::open)?;
    args.offset.iter().try_for_each(|(system, machine_mm)| job.set_work_offset(system, *machine_mm))?;
    args.material.iter().try_for_each(|name| job.set_material(name))?;
    Ok((machine, job))
}

/// A corrected program cannot be corrected again, so its original must stay.
fn refuse_overwriting(args: &Args, input: Option<&Path>, output: Option<&Path>) -> Result<(), Refusal> {
    let is_file = |handle: &Handle| handle.as_file().metadata().is_ok_and(|data| data.is_file());
    let file = |path: &Path| Handle::from_path(Some(path).filter(|path| path.is_file())?).ok();
    let inputs =
        [input.map_or_else(|| Handle::stdin().ok(), file), file(&args.machine), args.job.as_deref().and_then(file)];
    let outputs = [output.map_or_else(|| Handle::stdout().ok(), file), args.save_stock.as_deref().and_then(file)];
    let clashes =
        outputs.iter().flatten().any(|output| is_file(output) && inputs.iter().flatten().any(|input| input == output));
    if clashes || (output.is_some() && output == args.save_stock.as_deref()) {
        let cause = "the output would overwrite another file of this run".into();
        return Err(Refusal::Command { cause, remedy: "write to another name, such as part.comp.nc" });
    }
    Ok(())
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
