//! A machine or job file that is being edited. Keys that no edit names stay as they are, in their order.

use std::fmt::Write;

use serde::Serialize;
use serde_json::{Value, json};

use crate::error::{Error, Result};
use crate::setup::{self, Job, Machine, VERSION};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Machine,
    Job,
}

/// What a measurement showed, and what it would change.
#[derive(Debug, Default)]
pub struct Findings {
    /// For the user to read.
    pub lines: Vec<String>,
    /// Keys joined by `/`, and the new value. Null removes the key.
    pub edits: Vec<(Kind, String, Value)>,
}

impl Findings {
    pub fn say(&mut self, line: impl Into<String>) {
        self.lines.push(line.into());
    }

    pub fn set(&mut self, kind: Kind, keys: impl Into<String>, value: impl Serialize) {
        self.edits.push((kind, keys.into(), serde_json::to_value(value).unwrap_or_default()));
    }

    pub fn remove(&mut self, kind: Kind, keys: impl Into<String>) {
        self.set(kind, keys, ());
    }

    pub fn changes(&self, kind: Kind) -> bool {
        self.edits.iter().any(|edit| edit.0 == kind)
    }
}

/// Rounds to a thousandth, so that a file shows no digits that mean nothing.
pub fn tidy(value: f64) -> f64 {
    (value * 1e3).round() / 1e3 + 0.0
}

#[derive(Debug, Clone)]
pub struct Document {
    kind: Kind,
    root: Value,
}

impl Document {
    pub fn new(kind: Kind) -> Self {
        Self { kind, root: json!({"version": VERSION}) }
    }

    pub fn parse(kind: Kind, bytes: &[u8]) -> Result<Self> {
        check(kind, bytes)?;
        Ok(Self { kind, root: serde_json::from_str(&setup::decode(bytes)).unwrap_or_default() })
    }

    pub fn apply(&mut self, findings: &Findings) {
        for (_, keys, value) in findings.edits.iter().filter(|edit| edit.0 == self.kind) {
            put(&mut self.root, keys, value);
        }
    }

    pub fn machine(&self) -> Result<Machine> {
        setup::load(self.root.to_string().as_bytes())
    }

    pub fn job(&self) -> Result<Job> {
        setup::load(self.root.to_string().as_bytes())
    }

    /// The file's text, if gcomp would read it.
    pub fn text(&self) -> Result<String> {
        let mut text = String::new();
        print(&self.root, 0, &mut text);
        text.push('\n');
        let invalid = |error: Error| {
            Error::new(
                format!("the result would not be valid: {}", error.cause()),
                "check the measurements and their units",
            )
        };
        check(self.kind, text.as_bytes()).map_err(invalid)?;
        Ok(text)
    }
}

fn check(kind: Kind, bytes: &[u8]) -> Result<()> {
    match kind {
        Kind::Machine => setup::load::<Machine>(bytes).map(drop),
        Kind::Job => setup::load::<Job>(bytes).map(drop),
    }
}

fn put(parent: &mut Value, keys: &str, value: &Value) {
    let (key, rest) = keys.split_once('/').map_or((keys, None), |(key, rest)| (key, Some(rest)));
    if !parent.is_object() {
        *parent = json!({});
    }
    let Some(map) = parent.as_object_mut() else { return };
    // A file may spell "g54" as "G54", and tool "1" as "T1".
    let same = |other: &&String| other.eq_ignore_ascii_case(key) || other.trim_start_matches(['T', 't', '0']) == key;
    let key = map.keys().find(same).cloned().unwrap_or_else(|| key.to_owned());
    match rest {
        _ if value.is_null() && !map.contains_key(&key) => {}
        Some(rest) => put(map.entry(key).or_insert(Value::Null), rest, value),
        None if value.is_null() => drop(map.shift_remove(&key)),
        None => drop(map.insert(key, value.clone())),
    }
}

/// Lists of numbers stay on one line, so that a table reads as a table.
fn print(value: &Value, depth: usize, text: &mut String) {
    let (brackets, items): (_, Vec<_>) = match value {
        Value::Object(map) => {
            (['{', '}'], map.iter().filter(|(_, item)| !item.is_null()).map(|(key, item)| (Some(key), item)).collect())
        }
        Value::Array(list) => (['[', ']'], list.iter().map(|item| (None, item)).collect()),
        plain => return text.push_str(&plain.to_string()),
    };
    let is_flat = items.iter().all(|(_, item)| item.is_number()) && (depth > 0 || items.is_empty());
    let gap = |depth: usize| if is_flat { String::new() } else { format!("\n{}", "  ".repeat(depth)) };
    text.push(brackets[0]);
    for (index, (key, item)) in items.into_iter().enumerate() {
        let comma = [["", ""], [",", ", "]][index.min(1)][usize::from(is_flat)];
        write!(text, "{comma}{}{}", gap(depth + 1), key.map_or(String::new(), |key| format!("{}: ", json!(key)))).ok();
        print(item, depth + 1, text);
    }
    write!(text, "{}{}", gap(depth), brackets[1]).ok();
}
