//! What a fit, an import or an answer has found, as edits that wait to be made in a machine or job file.

use std::fmt;

use serde::Serialize;
use serde_json::Value;
use sha2::{Digest, Sha256};

use crate::code::Code;
use crate::error::{Error, Result};
use crate::setup::{Stock, Tool};
use crate::text::{Text, text};

/// A kind of file that gcomp keeps.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// What a machine does wrong, and what its controller accepts.
    Machine,
    /// The work offsets, the material, the stock and the tools of one program.
    Job,
    /// The tools that all jobs share.
    Library,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Estimate {
    pub value: f64,
    /// One standard error.
    pub error: f64,
}

impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let decimals = f.precision().unwrap_or(1);
        write!(f, "{:.decimals$} +- {:.decimals$}", self.value, self.error)
    }
}

/// A value that a fit has found.
#[derive(Debug, Clone)]
pub struct Fitted {
    pub kind: Kind,
    pub keys: String,
    pub estimate: Estimate,
    /// It replaces the file's value: the fit has counted that in already, or it is of another thing.
    pub is_final: bool,
}

/// What a measurement showed, and what it would change.
#[derive(Debug, Clone, Default)]
pub struct Findings {
    /// For the user to read.
    pub lines: Vec<Text>,
    /// Keys joined by `/` as in a JSON pointer, and the new value. Null removes the key.
    pub edits: Vec<(Kind, String, Value)>,
    /// Values that are weighed against the file's.
    pub fitted: Vec<Fitted>,
    /// The hash of the measurements.
    pub sheet: String,
    /// The file's values do not count.
    pub replaces: bool,
    /// The built-in material whose coefficients a compliance was fitted with.
    pub material: Option<&'static str>,
    /// The tool that it was fitted with.
    pub tool: Option<FittedTool>,
    /// How many rows `leave_out` has named.
    pub left_out: usize,
}

/// A tool with which a compliance has been fitted.
#[derive(Debug, Clone, Copy)]
pub struct FittedTool {
    pub number: u32,
    pub diameter_mm: f64,
    /// It may bend by this much more than its job says. The compliance has taken that up.
    pub unmodelled_um_per_n: f64,
}

impl Findings {
    pub fn say(&mut self, line: impl Into<Text>) {
        self.lines.push(line.into());
    }

    pub fn set(&mut self, kind: Kind, keys: impl Into<String>, value: impl Serialize) {
        self.edits.push((kind, keys.into(), serde_json::to_value(value).unwrap_or_default()));
    }

    /// Sets each key that `tool` has, in the tool of that number or name.
    pub fn set_tool(&mut self, kind: Kind, name: &str, tool: &Tool) {
        let name = name.replace('~', "~0").replace('/', "~1");
        tool.keys().into_iter().for_each(|(key, value)| self.set(kind, format!("tools/{name}/{key}"), value));
    }

    pub fn set_stock(&mut self, stock: &Stock) {
        self.set(Kind::Job, "stock/box_mm", stock.box_mm);
        self.set(Kind::Job, "stock/top_mm", stock.top_mm);
    }

    pub fn remove(&mut self, kind: Kind, keys: impl Into<String>) {
        self.set(kind, keys, ());
    }

    /// A value that is to be combined with the file's.
    pub fn offer(&mut self, kind: Kind, keys: impl Into<String>, estimate: Estimate) {
        self.fitted.push(Fitted { kind, keys: keys.into(), estimate, is_final: false });
    }

    /// A value that is to replace the file's.
    pub fn settle(&mut self, kind: Kind, keys: impl Into<String>, estimate: Estimate) {
        self.fitted.push(Fitted { kind, keys: keys.into(), estimate, is_final: true });
    }

    /// Names a row that is `off` the fit of the others.
    pub fn leave_out(&mut self, line: usize, off: impl Into<Text>) {
        self.left_out += 1;
        self.say(text!("left out: line {line}, which is {} off the others; check it", off.into()));
    }

    /// Refuses the sheet if no more rows are `kept` than have been left out.
    pub fn require_most_kept(&self, kept: usize) -> Result<()> {
        if self.left_out == 0 { Ok(()) } else { require_most_kept(kept, self.left_out) }
    }

    pub fn changes(&self, kind: Kind) -> bool {
        self.edits.iter().any(|edit| edit.0 == kind) || self.fitted.iter().any(|fitted| fitted.kind == kind)
    }
}

/// A fit that has to leave out half of a sheet is not of the thing that the sheet measures.
pub fn require_most_kept(kept: usize, left_out: usize) -> Result<()> {
    if kept > left_out {
        return Ok(());
    }
    Err(match left_out {
        0 => Error::new(Code::TooFewReadings, "the sheet has no readings", "fill them in"),
        _ => Error::new(
            Code::ImplausibleReading,
            text!("{left_out} of the {} readings are far off", kept + left_out, left_out = left_out),
            "check their unit, and that each is in its own row",
        ),
    })
}

pub fn hash_of(sheet: &[u8]) -> String {
    Sha256::digest(sheet)[..4].iter().map(|byte| format!("{byte:02x}")).collect()
}

/// Rounds to a thousandth, so that a file shows no digits that mean nothing.
pub fn tidy(value: f64) -> f64 {
    (value * 1e3).round() / 1e3 + 0.0
}
