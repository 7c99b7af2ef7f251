//! FluidNC's configuration: its `config.yaml`, or the same keys as its console prints them, as in
//! `$/axes/x/max_travel_mm=300`.

use std::collections::BTreeMap;

use super::controller_settings::{Homing, set_step, set_travel};
use super::unreadable;
use crate::calibrate::findings::{Findings, Kind, tidy};
use crate::calibrate::sheet::number;
use crate::error::Result;
use crate::path::AXIS_NAMES;

/// The keys that gcomp reads lie no deeper than this.
const DEEPEST_KEY: usize = 4;

struct Setting<'a> {
    line_number: usize,
    line: &'a str,
    value: &'a str,
}

/// By the keys that lead to each, in lower case, with a `/` before every key.
pub struct Config<'a>(BTreeMap<String, Setting<'a>>);

impl<'a> Config<'a> {
    /// FluidNC reads no more of YAML than indented lines of `key: value`, and so does this.
    pub fn read(text: &'a str) -> Result<Self> {
        let mut settings = BTreeMap::new();
        let is_yaml = text.lines().any(|line| line.starts_with("axes:"));
        // The indent and the key of each open section.
        let mut sections: Vec<(usize, &str)> = Vec::new();
        for (line_number, line) in (1..).zip(text.lines()) {
            let indent = line.len() - line.trim_start().len();
            let content = line.trim().split('#').next().unwrap_or_default();
            if let Some((path, value)) = content.split_once("$/").and_then(|(_, rest)| rest.split_once('=')) {
                settings
                    .insert(format!("/{}", path.to_lowercase()), Setting { line_number, line, value: unquoted(value) });
            } else if let Some((key, value)) = content.split_once(':') {
                if line[..indent].contains('\t') && is_yaml {
                    return Err(unreadable(line_number, line, "indented with spaces, as FluidNC needs"));
                }
                sections.retain(|(outer_indent, _)| *outer_indent < indent);
                let is_word = key.len() <= 40 && !key.contains(' ');
                if is_word && sections.len() < DEEPEST_KEY {
                    sections.push((indent, key));
                    let path: String = sections.iter().map(|(_, key)| format!("/{}", key.to_lowercase())).collect();
                    settings.insert(path, Setting { line_number, line, value: unquoted(value) });
                }
            }
        }
        Ok(Self(settings))
    }

    pub fn is_empty(&self) -> bool {
        !self.0.keys().any(|path| path.starts_with("/axes/"))
    }

    fn number(&self, path: &str) -> Result<Option<f64>> {
        let Some(setting) = self.0.get(path) else { return Ok(None) };
        number(setting.value)
            .map(Some)
            .ok_or_else(|| unreadable(setting.line_number, setting.line, "a key and its number"))
    }

    pub fn switch(&self, path: &str) -> Option<bool> {
        self.0.get(path).map(|setting| setting.value.eq_ignore_ascii_case("true"))
    }

    /// The machine position that homing gives an axis.
    pub fn home_mm(&self, axis: &str) -> Result<Option<f64>> {
        self.number(&format!("/axes/{axis}/homing/mpos_mm"))
    }

    pub fn write(&self, findings: &mut Findings) -> Result<()> {
        findings.set(Kind::Machine, "dialect", "grbl");
        findings.set(Kind::Machine, "units", "mm");
        if let Some(deviation_mm) = self.number("/junction_deviation_mm")? {
            findings.set(Kind::Machine, "corner_deviation_um", tidy(1e3 * deviation_mm));
        }
        for axis in AXIS_NAMES {
            let value = |key: &str| self.number(&format!("/axes/{axis}/{key}"));
            if let Some(steps_per_mm) = value("steps_per_mm")? {
                set_step(axis, steps_per_mm, findings);
            }
            for (theirs, ours) in
                [("max_rate_mm_per_min", "max_feed_mm_per_min"), ("acceleration_mm_per_sec2", "acceleration_mm_per_s2")]
            {
                if let Some(limit) = value(theirs)? {
                    findings.set(Kind::Machine, format!("axes/{axis}/{ours}"), limit);
                }
            }
            let Some(travel_mm) = value("max_travel_mm")? else { continue };
            let section = format!("/axes/{axis}/homing");
            // FluidNC's defaults are the positive end, and zero.
            let homing = Homing {
                is_at_low_end: self.switch(&format!("{section}/positive_direction")) == Some(false),
                position_mm: self.home_mm(axis)?.unwrap_or(0.0),
                proviso: "",
            };
            let homes = self.0.keys().any(|path| path.starts_with(&section));
            set_travel(axis, travel_mm, homes.then_some(homing), findings);
        }
        Ok(())
    }
}

fn unquoted(value: &str) -> &str {
    value.trim().trim_matches(['"', '\''])
}
