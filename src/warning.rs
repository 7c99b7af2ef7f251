//! What the user should know about a program that was corrected all the same.

use std::fmt;

/// Something that was not corrected, or that was corrected on an assumption.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Warning {
    message: String,
    line: Option<u64>,
    last_line: Option<u64>,
    count: u64,
}

impl Warning {
    /// What happened, and what to do about it.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The first line of the program that it concerns.
    pub fn line(&self) -> Option<u64> {
        self.line
    }

    /// How many blocks it concerns.
    pub fn count(&self) -> u64 {
        self.count
    }

    fn repeat(&mut self, line: Option<u64>) {
        self.count += u64::from(std::mem::replace(&mut self.last_line, line) != line);
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.line, self.count) {
            (Some(line), 1) => write!(f, "line {line}: ")?,
            (Some(line), count) => write!(f, "line {line} and {} more: ", count - 1)?,
            (None, _) => {}
        }
        f.write_str(&self.message)
    }
}

/// Collects warnings, and counts those that repeat.
#[derive(Debug, Default, Clone)]
pub(crate) struct Warnings(Vec<Warning>);

impl Warnings {
    /// No program can make the list, and so the stamp, longer than this.
    const MOST: usize = 60;

    pub fn at(&mut self, line: u64, message: &str) {
        self.add(Some(line), message);
    }

    pub fn general(&mut self, message: &str) {
        self.add(None, message);
    }

    fn add(&mut self, line: Option<u64>, message: &str) {
        let message = match self.0.iter().position(|known| known.message == message) {
            Some(index) => return self.0[index].repeat(line),
            None if self.0.len() < Self::MOST => message,
            None if self.0.len() == Self::MOST => "further warnings are not listed",
            None => return self.0[Self::MOST].repeat(line),
        };
        self.0.push(Warning { message: message.to_owned(), line, last_line: line, count: 1 });
    }

    pub fn append(&mut self, other: Self) {
        self.0.extend(other.0);
    }

    /// General warnings first, then by line.
    pub fn into_sorted(mut self) -> Vec<Warning> {
        self.0.sort_by_key(|warning| warning.line);
        self.0
    }
}
