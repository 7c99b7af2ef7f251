//! The error budget as CSV and as JSON.

use serde_json::{Map, Value, json};

use crate::forecast::{Forecast, Peaks};
use crate::setup::Units;
use crate::summary::Summary;
use crate::verdict::{Evidence, Verdict};

fn um(mm: f64) -> f64 {
    (mm * 1e4).round() / 10.0
}

/// Each figure with its key.
fn figures(peaks: &Peaks) -> Vec<(String, f64)> {
    let [before_rms_mm, after_rms_mm] = peaks.rms_mm();
    let totals = [
        ("before", peaks.anywhere_mm[0]),
        ("after", peaks.anywhere_mm[1]),
        ("after_finished", peaks.finished_mm[1]),
        ("before_rms", before_rms_mm),
        ("after_rms", after_rms_mm),
    ];
    let lengths = peaks
        .largest
        .iter()
        .map(|(key, _, mm)| (key, mm))
        .chain(totals)
        .map(|(name, mm)| (format!("{name}_um"), um(mm)));
    // A released column keeps its place, so new ones come last.
    let others = [("force_n", (peaks.force_n * 10.0).round() / 10.0), ("before_finished_um", um(peaks.finished_mm[0]))];
    lengths.chain(others.map(|(key, value)| (key.into(), value))).collect()
}

/// The header, a row for each operation, and one for the whole.
pub fn rows(forecast: &Forecast, units: Units) -> Vec<Vec<String>> {
    let cell = |(key, value): (String, f64)| match key.strip_suffix("_um").filter(|_| units.is_inch()) {
        Some(name) => [format!("{name}_in"), format!("{:.5}", value / 1e3 / units.in_mm())],
        None => [key, format!("{value:.1}")],
    };
    let cells = |peaks: &Peaks, part: usize| figures(peaks).into_iter().map(move |figure| cell(figure)[part].clone());
    let row = |line: String, tool: String, peaks: &Peaks| [line, tool].into_iter().chain(cells(peaks, 1)).collect();
    let header = ["from_line".into(), "tool".into()].into_iter().chain(cells(&Peaks::default(), 0)).collect();
    let operations = forecast
        .operations
        .iter()
        .map(|(line, (tool, peaks))| row(line.to_string(), tool.map_or("-".into(), |tool| tool.to_string()), peaks));
    [header].into_iter().chain(operations).chain([row("all".into(), "-".into(), &forecast.whole())]).collect()
}

/// The line, what it leaves in um, the largest cause of that, and the remedy.
pub fn worst(forecast: &Forecast) -> impl Iterator<Item = (u64, f64, &'static str, &'static str)> {
    forecast.worst.iter().map(|(line, peaks)| {
        let (cause, remedy) = peaks.leftover();
        (*line, um(peaks.finished_mm[1]), cause, remedy)
    })
}

/// A sentence, or nothing where the forces are taken as known.
pub fn range(forecast: &Forecast) -> String {
    let [low_um, high_um] = forecast.whole().range_mm.map(um);
    let sentence =
        format!("With the uncertainty of the forces, {low_um:.0} to {high_um:.0} um stays on finished surfaces.\n");
    if high_um > low_um { sentence } else { String::new() }
}

pub fn json(forecast: &Forecast, summary: &Summary, evidence: &Evidence, verdict: Option<&Verdict>) -> Value {
    let keyed =
        |peaks: &Peaks| figures(peaks).into_iter().map(|(key, value)| (key, json!(value))).collect::<Map<_, _>>();
    let operation = |(line, (tool, peaks)): (&u64, &(Option<u32>, Peaks))| {
        [("from_line".into(), json!(line)), ("tool".into(), json!(tool))]
            .into_iter()
            .chain(keyed(peaks))
            .collect::<Map<_, _>>()
    };
    let mut whole = keyed(&forecast.whole());
    whole.insert("after_finished_range_um".into(), json!(forecast.whole().range_mm.map(um)));
    whole.insert("operations".into(), forecast.operations.iter().map(operation).collect());
    whole.insert("worst_lines".into(), worst(forecast).map(|(line, after_um, cause, remedy)| json!({"line": line, "after_um": after_um, "cause": cause, "remedy": remedy})).collect());
    if let Some(verdict) = verdict {
        whole.insert("verdict".into(), json!(verdict.outcome.name()));
    }
    let unknowns = verdict.map_or(&evidence.unknowns, |verdict| &verdict.unknowns);
    let unknowns = unknowns.iter().map(|unknown| json!({"line": unknown.line, "message": unknown.message}));
    whole.insert("unknowns".into(), unknowns.collect());
    whole.insert("notes".into(), json!(summary.notes));
    whole.insert(
        "warnings".into(),
        summary
            .warnings
            .iter()
            .map(|warning| json!({"line": warning.line(), "count": warning.count(), "message": warning.message()}))
            .collect(),
    );
    whole.into()
}
