//! What each family of controllers accepts. `docs/controllers.md` gives the sources.

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize, Serialize, schemars::JsonSchema, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Dialect {
    Grbl,
    #[default]
    Linuxcnc,
    Mach3,
    Fanuc,
    Haas,
}

impl Dialect {
    /// Grbl's usual senders refuse a longer line.
    pub const SHORTEST_LINE_LIMIT: usize = 70;

    pub fn name(self) -> &'static str {
        match self {
            Self::Grbl => "Grbl",
            Self::Linuxcnc => "LinuxCNC",
            Self::Mach3 => "Mach3",
            Self::Fanuc => "Fanuc",
            Self::Haas => "Haas",
        }
    }

    /// Fanuc and Haas share macro B, least increments and most of their G codes.
    pub fn is_fanuc_like(self) -> bool {
        matches!(self, Self::Fanuc | Self::Haas)
    }

    /// Grbl follows LinuxCNC wherever it has the feature at all.
    pub fn is_linuxcnc_like(self) -> bool {
        matches!(self, Self::Linuxcnc | Self::Grbl)
    }

    /// The decimals of the least increment: what every controller keeps.
    pub fn least_decimals(inches: bool) -> u8 {
        3 + u8::from(inches)
    }

    /// The decimals that reach the controller. Grbl's usual senders cut numbers to four.
    pub fn most_decimals(self, inches: bool) -> u8 {
        match self {
            Self::Fanuc | Self::Haas => Self::least_decimals(inches),
            Self::Grbl => 4,
            Self::Mach3 => 4 + u8::from(inches),
            Self::Linuxcnc => 5 + u8::from(inches),
        }
    }

    /// How far an arc's two radii may differ, with a margin under the controller's rule.
    pub fn arc_mismatch_mm(self, inches: bool) -> f64 {
        match self {
            Self::Mach3 => 0.0015,
            Self::Fanuc | Self::Haas if inches => 0.006,
            _ => 0.004,
        }
    }

    /// The length of `line` as the controller or its sender counts it, and the most it takes.
    pub fn line_length(self, line: &[u8]) -> (usize, usize) {
        match self {
            Self::Grbl => (length_without_comments(line), Self::SHORTEST_LINE_LIMIT),
            _ => (line.len(), 252),
        }
    }
}

fn length_without_comments(line: &[u8]) -> usize {
    let (mut length, mut in_comment) = (0, false);
    for &byte in line {
        match byte {
            b'(' => in_comment = true,
            b')' => in_comment = false,
            b';' if !in_comment => break,
            _ if in_comment || byte <= b' ' => {}
            _ => length += 1,
        }
    }
    length
}
