//! `gcomp batch`

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::Mutex;
use std::time::{Duration, SystemTime};
use std::{fs, thread};

use clap::Args;
use indicatif::{MultiProgress, ProgressBar};

use super::convert::{Converter, Item, Outcome, Status, find};
use super::inputs::{Facts, Setup, Tuning};
use super::output::{print, tell};
use super::refusal::render;
use crate::error::Result;

/// A watched file is taken when it has not changed for this long, and has its end.
const QUIET: Duration = Duration::from_secs(1);
/// Many posts write no M2 or M30. Such a file is taken after this many of those waits.
const ROUNDS_WITHOUT_END: u32 = 10;

/// Corrects many programs, keeping their names and subfolders
#[derive(Debug, Args)]
#[command(
    after_help = "A program's job is PART.json beside it, or else job.json beside it, or else -j.\n\nExample:\n  gcomp batch -m machine.json from-cam --out to-machine --watch"
)]
pub struct Batch {
    /// Programs, or folders of them
    #[arg(required = true)]
    inputs: Vec<PathBuf>,
    #[command(flatten)]
    setup: Setup,
    /// The folder for the corrected programs
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Print the closing table as JSON
    #[arg(long)]
    json: bool,
    /// Keep running, and correct each program that arrives whole
    #[arg(long)]
    watch: bool,
    #[command(flatten)]
    facts: Facts,
    #[command(flatten)]
    tuning: Tuning,
}

impl Batch {
    /// Returns whether every program was corrected.
    pub fn run(&self) -> Result<bool> {
        if !self.watch {
            let (items, notes) = find(&self.inputs, &self.out)?;
            tell(&notes.concat());
            let outcomes = self.convert(&items)?;
            self.report(&outcomes)?;
            return Ok(outcomes.iter().all(|outcome| outcome.status != Status::Refused));
        }
        self.watch()
    }

    fn watch(&self) -> Result<bool> {
        let state = |item: &Item| {
            fs::metadata(&item.path).ok().map(|data| (data.len(), data.modified().unwrap_or(SystemTime::UNIX_EPOCH)))
        };
        let (mut earlier, mut told, mut quiet) = (BTreeMap::new(), BTreeMap::new(), BTreeMap::<PathBuf, u32>::new());
        // What keeps a program waiting is told once.
        let mut hindrances = BTreeSet::new();
        let mut tell_once = |text: String| hindrances.insert(text.clone()).then(|| tell(&text));
        self.setup.load()?;
        loop {
            let (mut items, notes) = find(&self.inputs, &self.out)?;
            notes.into_iter().for_each(|note| _ = tell_once(note));
            let now: BTreeMap<_, _> = items.iter().map(|item| (item.path.clone(), state(item))).collect();
            items.retain(|item| earlier.get(&item.path) == now.get(&item.path));
            quiet = items.iter().map(|item| (item.path.clone(), quiet.get(&item.path).unwrap_or(&0) + 1)).collect();
            for item in items.extract_if(.., |item| quiet[&item.path] < ROUNDS_WITHOUT_END && !item.has_its_end()) {
                let path = &item.path;
                tell_once(format!(
                    "note: {path:?} has no M2, M30 or % at its end, so it is taken once it has not changed for {ROUNDS_WITHOUT_END} s\n"
                ));
            }
            earlier = now;
            // A machine file may be read while it is being saved; the next round reads it again.
            let mut outcomes = self.convert(&items).unwrap_or_else(|error| {
                tell_once(render(&error));
                Vec::new()
            });
            outcomes.retain(|outcome| {
                told.insert(outcome.program.clone(), outcome.error.clone()) != Some(outcome.error.clone())
                    || outcome.status == Status::Corrected
            });
            if !outcomes.is_empty() {
                self.report(&outcomes)?;
            }
            thread::sleep(QUIET);
        }
    }

    fn convert(&self, items: &[Item]) -> Result<Vec<Outcome>> {
        let converter = Converter::new(&self.setup, &self.facts, &self.tuning, &self.out)?;
        let (bars, queue, outcomes) = (MultiProgress::new(), Mutex::new(items.iter()), Mutex::new(Vec::new()));
        let whole = bars.add(ProgressBar::new(items.len() as u64));
        let work = || {
            while let Some(item) = queue.lock().ok().and_then(|mut queue| queue.next()) {
                let bar = bars.add(ProgressBar::new(100));
                let outcome = converter.convert(item, &|share| bar.set_position((100.0 * share) as u64));
                bars.remove(&bar);
                whole.inc(1);
                outcomes.lock().into_iter().zip([outcome]).for_each(|(mut outcomes, outcome)| outcomes.push(outcome));
            }
        };
        thread::scope(|scope| {
            (0..thread::available_parallelism().map_or(1, usize::from)).for_each(|_| drop(scope.spawn(work)))
        });
        whole.finish_and_clear();
        let mut outcomes = outcomes.into_inner().unwrap_or_default();
        outcomes.sort_by(|a, b| a.program.cmp(&b.program));
        converter.remember(&outcomes)?;
        Ok(outcomes)
    }

    fn report(&self, outcomes: &[Outcome]) -> Result<()> {
        outcomes.iter().filter_map(|outcome| outcome.refusal.as_ref()).for_each(|error| tell(&render(error)));
        let row = |outcome: &Outcome| {
            let warnings: String =
                outcome.warnings.iter().map(|warning| format!("{:12}  warning: {warning}\n", "")).collect();
            format!(
                "{:12}{}\n{warnings}",
                format!("{:?}", outcome.status).to_lowercase(),
                outcome.program.escape_debug()
            )
        };
        print(&if self.json {
            format!("{:#}\n", serde_json::json!(outcomes))
        } else {
            outcomes.iter().map(row).collect()
        })
    }
}
