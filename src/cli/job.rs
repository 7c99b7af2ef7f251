//! `gcomp job`

use std::path::{Path, PathBuf};

use clap::Args;
use serde_json::json;

use super::ask::is_attended;
use super::bar::bar;
use super::edit::{Editor, Target, open};
use super::home;
use super::inputs::{Facts, Program, Setup};
use super::output::{report, tell_report};
use super::questions::answer;
use crate::calibrate::{Document, Findings, Kind};
use crate::error::{Result, printable};
use crate::files::{Identity, Role, RunFiles};
use crate::gcode::Source;
use crate::pipeline::{Missing, Survey};
use crate::progress::Progress;
use crate::setup::{StockBox, Tool};

/// Drafts a job from a program, and in a terminal asks for the rest
#[derive(Debug, Args)]
#[command(after_help = "Example:\n  gcomp job part.nc -m machine.json -o part.json")]
pub struct JobCommand {
    /// The program from CAM
    program: PathBuf,
    #[command(flatten)]
    setup: Setup,
    /// The job. If it exists, its keys are kept [default: the program's name, with .json]
    #[arg(short, long)]
    output: Option<PathBuf>,
    /// Ask, even if the answers come from a pipe
    #[arg(long)]
    ask: bool,
    #[command(flatten)]
    facts: Facts,
}

impl JobCommand {
    pub fn run(&self) -> Result<()> {
        let files = &RunFiles::default();
        let output = self.output.clone().unwrap_or(self.program.with_extension("json"));
        let program = Program::new(Some(&self.program), files)?;
        let source = program.open()?;
        let mut findings = self.given(&output, files)?;
        self.setup.machine(files)?;
        files.refuse_read_as_other(&output, Role::Job)?;
        let start = open(Kind::Job, Some(&output))?;
        let mut survey = self.survey(program, &source, &start, &findings, &[], files)?;
        tell_report(&found(&survey));
        let mut asked = Vec::new();
        while let Some(fact) = survey.missing.iter().find(|fact| !asked.contains(*fact) && (self.ask || is_attended()))
        {
            asked.push(fact.clone());
            answer(fact, &survey, &mut findings)?;
            survey = self.survey(program, &source, &start, &findings, &asked, files)?;
        }
        let mut text = share_new_tools(&survey, &asked, &mut findings, files)?;

        // No lock is held while a question waits, so another command may have saved the job meanwhile.
        let machine = self.setup.machine_path().filter(|path| path.is_file() && findings.changes(Kind::Machine));
        let editor =
            Editor::lock(&[Target::machine(machine.as_deref(), "-m"), Target::job(Some(&output), "-o")], files)?;
        let current = open(Kind::Job, Some(&output))?;
        if !asked.is_empty() || current.text()? != start.text()? {
            survey = self.survey(program, &source, &current, &findings, &asked, files)?;
        }
        draft(&survey, &current, &mut findings)?;
        text += &editor.merge(&findings)?;
        text += if survey.missing.is_empty() { "Nothing is missing.\n" } else { "Still missing:\n" };
        text.extend(survey.missing.iter().map(|fact| format!("  {fact}\n")));
        report(&text)
    }

    /// What `-j` and the flags say.
    fn given(&self, output: &Path, files: &RunFiles) -> Result<Findings> {
        let (mut findings, job) = (Findings::default(), self.setup.job_at(None, files)?.0);
        findings.set(Kind::Job, "version", crate::setup::VERSION);
        if let Some(path) =
            self.setup.job.as_deref().filter(|path| !path.is_file() || Identity::of(path) != Identity::of(output))
        {
            self.setup.job_at(Some(path), files)?;
            open(Kind::Job, Some(path))?.keys().for_each(|(key, value)| findings.set(Kind::Job, key, value));
        }
        for (system, origin_mm) in job.work_offsets_mm {
            findings.set(Kind::Job, format!("work_offsets_mm/{system}"), origin_mm);
        }
        job.material.iter().for_each(|material| findings.set(Kind::Job, "material", material.built_in));
        if let Some(stock) = &self.facts.stock {
            findings.set_stock(stock);
        }
        if let Some(part_wall) = self.facts.part_wall {
            findings.set(Kind::Job, "part_wall", part_wall);
        }
        Ok(findings)
    }

    fn survey(
        &self,
        program: Program,
        source: &Source,
        start: &Document,
        findings: &Findings,
        asked: &[Missing],
        files: &RunFiles,
    ) -> Result<Survey> {
        let (mut machine, mut document) = (self.setup.machine(files)?.0, start.clone());
        document.apply(findings);
        let mut answered = Document::new(Kind::Machine);
        answered.apply(findings);
        let answered = answered.machine()?;
        (machine.units, machine.integer_words) =
            (machine.units.or(answered.units), machine.integer_words.or(answered.integer_words));
        let mut job = crate::Job(document.job()?);
        job.0.library = home::library()?;
        self.facts.apply(&mut job)?;
        let mut survey = Survey::new(&machine, &job.0, source, program.folder(), true, Progress::new(&bar(false)))
            .map_err(|error| program.blame(error))?;
        // The contours are asked about last, and only then is the stock cut to find them.
        if survey.missing.iter().all(|fact| asked.contains(fact)) || !(self.ask || is_attended()) {
            survey.list_contours(&machine, &job.0, source, program.folder(), Progress::new(&bar(false)));
        }
        Ok(survey)
    }
}

/// Adds each tool that has just been described to the library, and names it in the job.
fn share_new_tools(survey: &Survey, asked: &[Missing], findings: &mut Findings, files: &RunFiles) -> Result<String> {
    let (mut shared, library) = (Findings::default(), home::library()?);
    for (number, tool) in survey.job.tools.iter().filter(|(_, tool)| tool.name.is_none() && tool.flutes.is_some()) {
        let name = tool.in_words();
        if !asked.contains(&Missing::Flutes(number.0)) || tool.diameter_mm.is_none() {
            continue;
        }
        if library.named(&name).is_none() {
            let Tool { kind, diameter_mm, corner_radius_mm, flutes, stickout_mm, .. } = *tool;
            let cutter = Tool { kind, diameter_mm, corner_radius_mm, flutes, stickout_mm, ..Tool::default() };
            shared.set_tool(Kind::Library, &name, &cutter);
            shared.say(format!("tool {number} is new in the library: {name}"));
        }
        findings.set(Kind::Job, format!("tools/{number}/name"), name);
    }
    if shared.edits.is_empty() { Ok(String::new()) } else { home::save_in_library(&shared, files) }
}

/// Writes down what the program, the flags and the library have shown, so that the job needs none of them again.
fn draft(survey: &Survey, current: &Document, findings: &mut Findings) -> Result<()> {
    if let Some(stock) = &survey.job.stock {
        findings.set_stock(stock);
    }
    let saved = current.job()?;
    for (number, tool) in &survey.job.tools {
        // Where --tool has put another cutter in its place, what the job said of the old one goes.
        if let Some(old) = saved.tool(number.0).filter(|old| old.name.is_some() && old.name != tool.name) {
            for key in old.keys().keys() {
                findings.remove(Kind::Job, format!("tools/{number}/{key}"));
            }
        }
        let mut tool = tool.clone();
        // A diameter in the job would also say that G41 moves the tool by its radius.
        if tool.offset_is_unknown && survey.missing.contains(&Missing::RadiusOffset(number.0)) {
            tool.diameter_mm = None;
        }
        findings.set_tool(Kind::Job, &number.to_string(), &tool);
    }
    for number in survey.tools.keys().filter(|number| survey.job.tool(**number).is_none()) {
        findings.set(Kind::Job, format!("tools/{number}"), json!({}));
    }
    Ok(())
}

fn found(survey: &Survey) -> String {
    let mut text = String::new();
    for (number, usage) in &survey.tools {
        let tool = survey.job.tool(*number).cloned().unwrap_or_default();
        let speeds: Vec<_> = usage.speeds_rpm.iter().take(5).map(u32::to_string).collect();
        let speed = if speeds.is_empty() { "no speed".into() } else { format!("{} rpm", speeds.join(" and ")) };
        let name =
            tool.name.as_ref().map_or(String::new(), |name| format!(" (the library's {})", printable(name.as_bytes())));
        let depth = usage.lowest_mm.map_or(String::new(), |mm| format!("; down to Z {mm:.3} mm"));
        text += &format!("Tool {number}: {}{name}; {speed}{depth}\n", tool.in_words());
    }
    text + &match survey.job.stock.as_ref().map(|stock| (stock.box_mm, stock.top_mm)) {
        Some((Some(StockBox { min, max }), _)) => {
            let ranges =
                [0, 1, 2].map(|axis| format!("{} {:.3} to {:.3} mm", ["X", "Y", "Z"][axis], min[axis], max[axis]));
            format!("Stock: {}\n", ranges.join(", "))
        }
        Some((_, Some(top_mm))) => format!("Stock: solid below Z {top_mm} mm\n"),
        Some(_) => "Stock: as the job has it\n".into(),
        None => "Stock: not in the program's comments\n".into(),
    }
}
