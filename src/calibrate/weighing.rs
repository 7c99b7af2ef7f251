//! Combines what a fit has found with what the file already holds, so that no fit makes the file worse.

use std::time::SystemTime;

use nalgebra::Vector3;
use serde_json::json;

use super::document::Document;
use super::findings::{Estimate, Findings, Fitted, Kind, tidy};
use crate::setup::{Evidence, date_of};

/// Two values that differ by more than this many standard deviations are not of the same thing.
const CONFLICT: f64 = 3.0;
/// A machine drifts: the variance of a value grows by as much again in this many days.
const AGEING_DAYS: f64 = 60.0;

/// The uncertainty that a value is taken to have if the file states none, by the end of its key: that of a careful
/// measurement with shop tools. The second figure is a share of the value.
const STATED: [(&str, [f64; 2]); 6] = [
    ("scale_ppm", [50.0, 0.0]),
    ("ec0y", [50.0, 0.0]),
    ("backlash_um", [10.0, 0.0]),
    ("measured_diameter_mm", [0.01, 0.0]),
    ("_um_per_n", [0.0, 0.2]),
    ("", [0.0, 0.2]),
];

/// A compliance is its mean, plus parts in the cosine and the sine of twice the angle. Unlike the principal values and
/// their angle, these add and average.
pub const COMPLIANCE_KEYS: [&str; 3] =
    ["compliance/mean_um_per_n", "compliance/cosine_um_per_n", "compliance/sine_um_per_n"];

/// The shape of the force law, which holds only with the compliance that it was fitted with.
pub const EDGE_SHARE_KEYS: &str = "compliance/edge_share";
pub const RADIAL_FACTOR_KEYS: &str = "compliance/radial_factor";

/// What a file knows of a value.
#[derive(Debug, Clone)]
pub struct Known {
    pub estimate: Estimate,
    pub evidence: Option<Evidence>,
}

pub fn compliance_parts([first, second]: [f64; 2], angle_deg: f64) -> Vector3<f64> {
    let ((sin, cos), spread) = (libm::sincos((2.0 * angle_deg).to_radians()), (first - second) / 2.0);
    Vector3::new((first + second) / 2.0, spread * cos, spread * sin)
}

/// The principal values, and the angle of the first.
pub fn principal(parts: Vector3<f64>) -> ([f64; 2], f64) {
    let values = [1.0, -1.0].map(|sign| ((parts.x + sign * parts.yz().norm()).max(0.0) * 1e5).round() / 1e5);
    (values, (libm::atan2(parts.z, parts.y).to_degrees() * 5.0).round() / 10.0)
}

impl Document {
    fn compliance(&self) -> Option<Vector3<f64>> {
        let principal = serde_json::from_value(self.get("compliance/principal_um_per_n")?.clone()).ok()?;
        Some(compliance_parts(principal, self.number("compliance/angle_deg").unwrap_or(0.0)))
    }

    pub fn known(&self, keys: &str, now: SystemTime) -> Option<Known> {
        let part = COMPLIANCE_KEYS.iter().position(|own| *own == keys);
        let (value, size) = match part {
            Some(part) => self.compliance().map(|parts| (parts[part], parts.x))?,
            // A measured table says that the axis has no scale error beside it.
            None if keys.ends_with("scale_ppm") && self.has_own_table(keys) => (self.number(keys).unwrap_or(0.0), 0.0),
            None => self.number(keys).map(|value| (value, value.abs()))?,
        };
        let recorded = self.get(&format!("evidence/{}", keys.replace('/', ".")));
        let evidence = recorded.and_then(|evidence| serde_json::from_value::<Evidence>(evidence.clone()).ok());
        let evidence = evidence.filter(|evidence| (evidence.value - value).abs() <= 1e-3 + 2e-3 * size);
        let [fixed, share] = STATED.iter().find(|(end, _)| keys.ends_with(end))?.1;
        let aged = |evidence: &Evidence| evidence.uncertainty * (1.0 + evidence.age_days(now) / AGEING_DAYS).sqrt();
        let error = evidence.as_ref().map_or(fixed + share * size, aged);
        (error > 0.0 || evidence.is_some()).then_some(Known { estimate: Estimate { value, error }, evidence })
    }

    fn has_own_table(&self, scale_keys: &str) -> bool {
        let axis = scale_keys.split('/').nth(1).unwrap_or_default();
        self.get(&format!("axes/{axis}/errors/e{axis}{axis}_um")).is_some()
    }

    /// Puts in the values of `findings` that belong here. Returns a table of old and new.
    pub fn weigh(&mut self, findings: &Findings, now: SystemTime) -> String {
        let (mut edits, mut rows, mut parts) = (Findings::default(), Vec::new(), None);
        for fitted in findings.fitted.iter().filter(|fitted| fitted.kind == self.kind) {
            let Fitted { kind, keys, estimate, .. } = fitted;
            let old = self.known(keys, now);
            let (saved, remark) = match old.as_ref().filter(|_| !findings.replaces) {
                Some(old) => combined(old, fitted, &findings.sheet),
                None => (Some(*estimate), ""),
            };
            let decimals = (1.0 - libm::log10(estimate.error.max(1e-3)).floor()).clamp(1.0, 4.0) as usize;
            let shown = |old: &Known| match old.evidence {
                Some(_) => format!("{:.decimals$}", old.estimate),
                None => format!("{:.decimals$}", old.estimate.value),
            };
            let becomes = saved.map_or("as it was".into(), |saved| format!("{saved:.decimals$}"));
            let was = old.as_ref().map_or("-".into(), shown);
            if !keys.contains("/modes/") {
                rows.push([keys.replace('/', "."), was, format!("{estimate:.decimals$}"), becomes, remark.into()]);
            }
            let Some(saved) = saved else { continue };
            let value = (saved.value * 1e5).round() / 1e5;
            match COMPLIANCE_KEYS.iter().position(|own| own == keys) {
                Some(part) => parts.get_or_insert(self.compliance().unwrap_or_default())[part] = value,
                None if keys.ends_with("backlash_um") => edits.set(*kind, keys, tidy(value.max(0.0))),
                None if keys.contains("/modes/") => {}
                None => edits.set(*kind, keys, tidy(value)),
            }
            let earlier = old.and_then(|old| old.evidence).filter(|_| !findings.replaces);
            let mut sheets = earlier.map_or(Vec::new(), |evidence| evidence.sheets);
            sheets.extend(Some(findings.sheet.clone()).filter(|sheet| !sheet.is_empty()));
            let value = if keys.ends_with("backlash_um") { value.max(0.0) } else { value };
            let uncertainty = (saved.error.min(1e9) * 1e5).round() / 1e5;
            let evidence = Evidence { value, uncertainty, date: date_of(now), sheets };
            edits.set(*kind, format!("evidence/{}", keys.replace('/', ".")), evidence);
        }
        if let Some((values, angle_deg)) = parts.map(principal) {
            edits.set(Kind::Machine, "compliance/principal_um_per_n", values);
            edits.set(Kind::Machine, "compliance/angle_deg", angle_deg);
            edits.set(Kind::Machine, "compliance/fitted_with", json!(findings.material));
            edits.set(Kind::Machine, "compliance/fitted_tool_mm", findings.tool.map(|tool| tool.diameter_mm));
            let unmodelled_um_per_n = findings.tool.map(|tool| tidy(tool.unmodelled_um_per_n));
            edits.set(Kind::Machine, "compliance/fitted_tool_um_per_n", unmodelled_um_per_n.filter(|um| *um > 0.0));
            for keys in [EDGE_SHARE_KEYS, RADIAL_FACTOR_KEYS] {
                if findings.fitted.iter().all(|fitted| fitted.keys != keys) {
                    edits.remove(Kind::Machine, keys);
                    edits.remove(Kind::Machine, format!("evidence/{}", keys.replace('/', ".")));
                }
            }
        }
        self.apply(&edits);
        side_by_side(rows)
    }
}

/// What to save, if anything, and why if that is not plain.
fn combined(old: &Known, new: &Fitted, sheet: &String) -> (Option<Estimate>, &'static str) {
    let (was, found) = (old.estimate, new.estimate);
    let conflicts = (found.value - was.value).abs() > CONFLICT * libm::hypot(was.error, found.error);
    match () {
        () if old.evidence.as_ref().is_some_and(|old| old.sheets.contains(sheet)) => {
            (None, "this sheet was counted before")
        }
        () if new.is_final => (Some(found), ""),
        () if conflicts && found.error <= was.error => (Some(found), "they disagree, and the new one is surer"),
        () if conflicts => {
            (None, "they disagree, and the old one is surer; if the machine has changed, give --replace")
        }
        () if old.evidence.is_none() && found.error > was.error => (None, "too rough to change a stated value"),
        () => {
            let share = was.error.powi(2) / (was.error.powi(2) + found.error.powi(2)).max(f64::MIN_POSITIVE);
            (
                Some(Estimate {
                    value: was.value + share * (found.value - was.value),
                    error: found.error * share.sqrt(),
                }),
                "",
            )
        }
    }
}

fn side_by_side(mut rows: Vec<[String; 5]>) -> String {
    if rows.is_empty() {
        return String::new();
    }
    rows.insert(0, ["", "old", "this fit", "new", ""].map(String::from));
    let widths: [usize; 5] = std::array::from_fn(|column| rows.iter().map(|row| row[column].len()).max().unwrap_or(0));
    let line = |row: &[String; 5]| {
        let cells: String = row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}  ")).collect();
        format!("{}\n", cells.trim_end())
    };
    rows.iter().map(line).collect()
}
