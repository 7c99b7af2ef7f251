//! One program of a batch: its job, whether its output is up to date, and its correction.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use serde::Serialize;
use sha2::{Digest, Sha256};
use walkdir::WalkDir;

use super::inputs::{Facts, Program, Setup, Tuning};
use super::output::{Output, refuse_overwriting, save};
use crate::error::{Error, Result};
use crate::pipeline::{self, Extras};
use crate::progress::{Listener, Progress};
use crate::setup::decode;
use crate::{Job, Machine};

const EXTENSIONS: [&str; 9] = ["nc", "ngc", "gcode", "gc", "g", "tap", "cnc", "eia", "min"];
/// In the output folder: what each output was made from.
const RECORD: &str = ".gcomp-batch.json";

pub struct Item {
    pub path: PathBuf,
    /// Its path within the output folder.
    name: PathBuf,
}

impl Item {
    /// Whether its last lines have M2, M30 or `%`.
    pub fn has_its_end(&self) -> bool {
        let mut tail = Vec::new();
        let read = File::open(&self.path).and_then(|mut file| {
            file.seek(SeekFrom::Start(file.metadata()?.len().saturating_sub(200)))
                .and_then(|_| file.read_to_end(&mut tail))
        });
        let text = String::from_utf8_lossy(&tail).to_uppercase().replace(['\0', ' '], "");
        let last = text
            .lines()
            .map(|line| line.split(['(', ';']).next().unwrap_or_default().trim())
            .rfind(|line| !line.is_empty());
        read.is_ok()
            && last.is_some_and(|line| {
                ["M2", "M02", "M30"].iter().any(|end| line.ends_with(end)) || (line == "%" && text.lines().count() > 2)
            })
    }
}

/// Whether most of the first lines that are no comments begin as blocks do, and some have a G word.
fn reads_as_program(path: &Path) -> bool {
    const SAMPLE_BYTES: u64 = 8192;
    let mut start = Vec::new();
    File::open(path).and_then(|file| file.take(SAMPLE_BYTES).read_to_end(&mut start)).ok();
    let text = decode(&start).to_uppercase();
    let lines: Vec<_> =
        text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with(['(', ';', '%'])).collect();
    let is_word = |pair: &[u8], letters: &[u8]| letters.contains(&pair[0]) && b"0123456789-.[#<".contains(&pair[1]);
    let is_block =
        |line: &&&str| line.as_bytes().get(..2).is_some_and(|pair| is_word(pair, b"NOGMTSFXYZ/") || pair[0] == b'#');
    let has_g = lines.iter().any(|line| line.as_bytes().windows(2).any(|pair| is_word(pair, b"G")));
    has_g && 2 * lines.iter().filter(is_block).count() > lines.len()
}

/// The programs among `inputs`, but for any in `out`. With them comes a note on each other file.
pub fn find(inputs: &[PathBuf], out: &Path) -> Result<(Vec<Item>, Vec<String>)> {
    let (mut items, mut names, mut notes) = (Vec::new(), BTreeSet::new(), Vec::new());
    let is_out = |path: &Path| same_file::is_same_file(path, out).unwrap_or(false);
    for input in inputs {
        if is_out(if input.is_dir() { input } else { Program::new(Some(input)).folder().unwrap_or(input) }) {
            return Err(Error::new("the output would overwrite the originals", "give --out another folder"));
        }
        let mut hidden = Vec::new();
        let is_wanted = |entry: &walkdir::DirEntry| {
            let is_hidden = entry.depth() > 0 && entry.file_name().as_encoded_bytes().starts_with(b".");
            hidden.extend(is_hidden.then(|| format!("note: {:?} is hidden, and is passed over\n", entry.path())));
            entry.depth() == 0 || !(is_hidden || is_out(entry.path()))
        };
        for entry in WalkDir::new(input).sort_by_file_name().into_iter().filter_entry(is_wanted) {
            let (path, depth) = entry.map_or_else(
                |error| (error.path().unwrap_or(input).to_owned(), 0),
                |entry| (entry.path().to_owned(), entry.depth()),
            );
            let is_program =
                path.extension().is_some_and(|found| EXTENSIONS.iter().any(|known| found.eq_ignore_ascii_case(known)));
            if path.is_dir() {
                continue;
            }
            if depth > 0 && !is_program && !(path.is_file() && reads_as_program(&path)) {
                let is_job = path.extension().is_some_and(|found| found == "json");
                notes.extend(
                    (!is_job).then(|| format!("note: {path:?} does not read as a program, and is passed over\n")),
                );
                continue;
            }
            let name = path
                .strip_prefix(input)
                .ok()
                .filter(|_| depth > 0)
                .or(path.file_name().map(Path::new))
                .unwrap_or(&path)
                .to_owned();
            if !names.insert(name.clone()) {
                return Err(Error::new(
                    format!("two programs would both be written as {}", name.display()),
                    "convert them into different folders",
                ));
            }
            items.push(Item { path, name });
        }
        notes.append(&mut hidden);
    }
    Ok((items, notes))
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Corrected,
    Skipped,
    Refused,
}

#[derive(Debug, Serialize)]
pub struct Outcome {
    pub program: String,
    pub status: Status,
    pub warnings: Vec<String>,
    pub error: Option<String>,
    #[serde(skip)]
    pub refusal: Option<Error>,
    /// Of the inputs and the output together.
    #[serde(skip)]
    hash: String,
}

pub struct Converter<'a> {
    setup: &'a Setup,
    facts: &'a Facts,
    tuning: &'a Tuning,
    machine: Machine,
    out: &'a Path,
    record: BTreeMap<String, String>,
}

impl<'a> Converter<'a> {
    pub fn new(setup: &'a Setup, facts: &'a Facts, tuning: &'a Tuning, out: &'a Path) -> Result<Self> {
        let record =
            fs::read(out.join(RECORD)).ok().and_then(|bytes| serde_json::from_slice(&bytes).ok()).unwrap_or_default();
        Ok(Self { setup, facts, tuning, machine: setup.machine()?, out, record })
    }

    fn job(&self, item: &Item) -> Result<Job> {
        let beside = [
            item.path.with_extension("json"),
            item.path.with_extension("job.json"),
            item.path.with_file_name("job.json"),
        ];
        let mut job = self
            .setup
            .job_at(beside.iter().find(|path| path.is_file()).or(self.setup.job.as_ref()).map(PathBuf::as_path))?;
        self.facts.apply(&mut job)?;
        self.tuning.apply(&mut job).map(|()| job)
    }

    /// Of all that an output is made from, with the subprograms that it may call, and of the output itself.
    fn hash(&self, item: &Item, job: &Job) -> io::Result<String> {
        let mut hasher = Sha256::new_with_prefix(serde_json::to_vec(&(
            env!("CARGO_PKG_VERSION"),
            &self.machine.0,
            &job.0,
            &job.0.library,
            &job.0.every_tool,
        ))?);
        let program = fs::read(&item.path)?.to_ascii_uppercase();
        let calls =
            [&b"M98"[..], b"M098", b"G65", b"CALL"].iter().any(|word| memchr::memmem::find(&program, word).is_some());
        let beside = WalkDir::new(Program::new(Some(&item.path)).folder().unwrap_or(&item.path))
            .max_depth(calls.into())
            .sort_by_file_name();
        let stock = job.0.stock.iter().flat_map(|stock| stock.stl.iter().chain(&stock.after)).cloned();
        let files =
            beside.into_iter().flatten().map(|entry| entry.into_path()).filter(|path| path.is_file()).chain(stock);
        for path in files.chain([item.path.clone(), self.out.join(&item.name)]) {
            io::copy(&mut File::open(path)?, &mut hasher)?;
        }
        Ok(format!("{:x}", hasher.finalize()))
    }

    fn correct(&self, item: &Item, outcome: &mut Outcome, progress: Listener) -> Result<()> {
        let (job, target, program) = (self.job(item)?, self.out.join(&item.name), Program::new(Some(&item.path)));
        outcome.hash = self.hash(item, &job).unwrap_or_default();
        if self.record.get(&outcome.program).is_some_and(|hash| *hash == outcome.hash && !hash.is_empty()) {
            outcome.status = Status::Skipped;
            return Ok(());
        }
        let (before, source) = (fs::metadata(&item.path).and_then(|data| data.modified()).ok(), program.open()?);
        target
            .parent()
            .map_or(Ok(()), fs::create_dir_all)
            .map_err(|error| Error::io("make the output folder", &error))?;
        let mut output = Output::create(Some(&target))?;
        let extras = Extras { folder: program.folder(), progress: Progress::new(progress), ..Extras::default() };
        let summary = pipeline::run(&self.machine.0, &job.0, source, &mut output, extras)
            .map_err(|error| program.blame(error))?;
        if fs::metadata(&item.path).and_then(|data| data.modified()).ok() != before {
            return Err(Error::new("the program changed while it was being corrected", "run the batch again")
                .in_file(&program.name()));
        }
        output.commit()?;
        (outcome.warnings, outcome.hash) =
            (summary.warnings.iter().map(ToString::to_string).collect(), self.hash(item, &job).unwrap_or_default());
        Ok(())
    }

    pub fn convert(&self, item: &Item, progress: Listener) -> Outcome {
        let (program, target) = (item.name.to_string_lossy().replace('\\', "/"), self.out.join(&item.name));
        let mut outcome = Outcome {
            program,
            status: Status::Corrected,
            warnings: Vec::new(),
            error: None,
            refusal: None,
            hash: String::new(),
        };
        let result = refuse_overwriting(&[Some(&item.path)], &[Some(&target)]).and_then(|()| {
            // An earlier output must not pass for this program's.
            self.correct(item, &mut outcome, progress).inspect_err(|_| drop(fs::remove_file(&target)))
        });
        match result {
            Ok(()) => outcome,
            Err(error) => Outcome {
                status: Status::Refused,
                error: Some(error.to_string()),
                refusal: Some(error),
                hash: String::new(),
                ..outcome
            },
        }
    }

    pub fn remember(&self, outcomes: &[Outcome]) -> Result<()> {
        let mut record = self.record.clone();
        record.extend(outcomes.iter().map(|outcome| (outcome.program.clone(), outcome.hash.clone())));
        if record == self.record || !self.out.is_dir() {
            return Ok(());
        }
        save(&[(Some(&self.out.join(RECORD)), &format!("{:#}\n", serde_json::json!(record)))])
    }
}
