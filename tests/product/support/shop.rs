//! A folder to run the command in.

use std::collections::HashMap;
use std::fs;
use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

use super::{file, text_of, without_stamp};

pub struct Shop(TempDir);

pub struct Outcome {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Shop {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn with_samples() -> Self {
        let shop = Self::new();
        for sample in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/samples")).unwrap().map(Result::unwrap) {
            shop.put(&format!("samples/{}", sample.file_name().display()), fs::read(sample.path()).unwrap());
        }
        shop
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn put(&self, name: &str, contents: impl AsRef<[u8]>) -> &Self {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
        self
    }

    pub fn put_keys(&self, name: &str, keys: &Value) -> &Self {
        self.put(name, file(keys))
    }

    pub fn get(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn json(&self, name: &str) -> Value {
        serde_json::from_str(&self.get(name)).unwrap()
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_gcomp"));
        command
            .current_dir(&self.0)
            .args(arguments.split_whitespace())
            .env_remove("GCOMP_MACHINE")
            .env_remove("GCOMP_INCHES")
            .env("GCOMP_HOME", self.path("home"));
        command
    }

    pub fn attempt(&self, arguments: &str, input: &str) -> Outcome {
        let output = assert_cmd::Command::from_std(self.command(arguments)).write_stdin(input).output().unwrap();
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Outcome { status: output.status.code().unwrap(), stdout, stderr }
    }

    #[track_caller]
    pub fn run(&self, arguments: &str) -> String {
        let outcome = self.attempt(arguments, "");
        assert_eq!(outcome.status, 0, "{arguments}: {}", outcome.stderr);
        outcome.stdout
    }

    #[track_caller]
    pub fn refuses(&self, arguments: &str, words: &str) {
        let outcome = self.attempt(arguments, "");
        assert!(
            outcome.status == 1 && outcome.stdout.is_empty() && outcome.stderr.contains(words),
            "{arguments}: {}",
            outcome.stderr
        );
    }

    /// The corrected program, without its stamp and with `|` between its lines.
    #[track_caller]
    pub fn correct(&self, arguments: &str, program: &str) -> String {
        let outcome = self.attempt(arguments, &text_of(program));
        assert_eq!(outcome.status, 0, "{}", outcome.stderr);
        String::from_utf8(without_stamp(outcome.stdout.as_bytes())).unwrap().trim_end().replace('\n', "|")
    }
}

/// Seeded numbers from the normal distribution.
pub fn noise(seed: u64) -> impl FnMut() -> f64 {
    let mut random = fastrand::Rng::with_seed(seed);
    move || (0..12).map(|_| random.f64()).sum::<f64>() - 6.0
}

/// Fills the empty cells of a sheet. `measure` gets a row's cells by the names of their columns.
pub fn fill(sheet: &str, mut measure: impl FnMut(&dyn Fn(&str) -> String) -> Vec<f64>) -> String {
    let (header, rows) = sheet.split_once('\n').unwrap();
    let filled = rows.lines().map(|row| {
        let cell = |name: &str| {
            header.split(',').zip(row.split(',')).find(|(column, _)| *column == name).unwrap().1.to_owned()
        };
        let mut values = measure(&cell).into_iter();
        row.split(',')
            .map(|cell| if cell.is_empty() { format!("{:.4}", values.next().unwrap()) } else { cell.into() })
            .collect::<Vec<_>>()
            .join(",")
    });
    format!("{header}\n{}\n", filled.collect::<Vec<_>>().join("\n"))
}

/// The rows of a CSV of numbers, each by the names of its columns.
pub fn table(csv: &str) -> Vec<HashMap<&str, f64>> {
    let (header, rows) = csv.split_once('\n').unwrap();
    rows.lines().map(|row| header.split(',').zip(row.split(',').map(|cell| cell.parse().unwrap())).collect()).collect()
}
