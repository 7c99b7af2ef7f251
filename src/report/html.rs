//! The report as one page that works offline.

use std::collections::BTreeMap;

use askama::Template;
use serde_json::json;

use super::budget::{range, rows, worst};
use super::chart::{Chart, stack};
use super::inches::in_inches;
use super::speeds::plot;
use crate::advise::Row;
use crate::forecast::{Forecast, Spot};
use crate::setup::{Job, Machine, Units};
use crate::summary::Summary;
use crate::verdict::{Evidence, describe};

/// A chart has about this many points to a line, each the largest of those that it stands for.
const CHART_POINTS: usize = 1500;

#[derive(Debug)]
pub struct Report {
    pub forecast: Forecast,
    pub evidence: Evidence,
    /// The job as the program's comments completed it.
    pub job: Job,
    /// For each tool with modes: the depth of its cut, and that cut at many speeds.
    pub lobes: Vec<(u32, f64, Vec<Row>)>,
}

#[derive(Template)]
#[template(path = "report.html")]
pub struct Page<'a> {
    pub name: &'a str,
    pub machine: &'a Machine,
    pub report: &'a Report,
    pub summary: &'a Summary,
    pub units: Units,
    pub tolerance_um: Option<f64>,
}

impl Page<'_> {
    fn sentence(&self, text: String) -> String {
        if self.units.is_inch() { in_inches(&text) } else { text }
    }

    /// Of the original, or of the written program.
    fn worst_error(&self, program: usize) -> String {
        self.sentence(format!("{:.1} um", 1e3 * self.report.forecast.whole().finished_mm[program]))
    }

    /// What the figures leave out. A wall that bends by less than a micrometre is not worth a line.
    fn unknowns(&self) -> Vec<String> {
        let evidence = &self.report.evidence;
        let thin_wall = evidence.thin_wall.filter(|wall| wall.deflection_mm >= 1e-3).map(|wall| describe(&wall));
        let messages = evidence.unknowns.iter().map(|unknown| unknown.message.clone()).chain(thin_wall);
        messages.map(|message| self.sentence(message)).collect()
    }

    fn tolerance(&self) -> String {
        let per_um = if self.units.is_inch() { 1e-3 / self.units.in_mm() } else { 1.0 };
        self.tolerance_um.map_or(String::new(), |um| ((um * per_um * 1e6).round() / 1e6).to_string())
    }

    fn along_the_path(&self) -> String {
        let (spots, unit_mm) = (self.report.forecast.spots().collect::<Vec<_>>(), self.units.in_mm());
        let line = |name: &str, value: &dyn Fn(&Spot) -> f64| {
            let peak = |run: &[&Spot]| {
                [run[0].reading.along_mm / unit_mm, run.iter().map(|spot| value(spot)).fold(0.0, f64::max)]
            };
            (name.to_owned(), spots.chunks(spots.len() / CHART_POINTS + 1).map(peak).collect::<Vec<_>>())
        };
        let (x_label, y_label) = match self.units {
            Units::Mm => ("along the feed moves, mm", "error, um"),
            Units::Inch => ("along the feed moves, in", "error, 0.001 in"),
        };
        let error = |name, program: usize| line(name, &|spot| 1e3 * spot.peaks.anywhere_mm[program] / unit_mm);
        let mut charts = vec![Chart { x_label, y_label, lines: vec![error("corrected", 1), error("uncorrected", 0)] }];
        if spots.iter().any(|spot| spot.peaks.force_n > 0.0) {
            charts.push(Chart {
                x_label,
                y_label: "force, N",
                lines: vec![line("mean over a turn", &|spot| spot.peaks.force_n)],
            });
        }
        stack(&charts)
    }

    /// What `viewer.js` reads. It has no `<`, so no line of the program can end the script.
    fn data(&self) -> String {
        let forecast = &self.report.forecast;
        let (mm, um) = (|mm: f64| (mm * 1e3).round() / 1e3, |mm: f64| (mm * 1e4).round() / 10.0);
        let spot = |Spot { reading, peaks }: &Spot| {
            let vectors = reading.errors_mm.map(|error_mm| <[f64; 3]>::from(error_mm.map(um)));
            let sources: Vec<_> = peaks.largest.iter().map(|(.., size_mm)| um(size_mm)).collect();
            let at: [f64; 3] = reading.at_mm.coords().map(mm).into();
            json!([
                reading.line,
                at,
                mm(reading.along_mm),
                vectors,
                peaks.anywhere_mm.map(um),
                sources,
                peaks.force_n.round()
            ])
        };
        let faces = forecast.faces.iter().map(|face| {
            let corners = face.corners.iter().flat_map(|corner| [corner.x, corner.y, corner.z]).map(mm);
            [face.spot.map_or(-1.0, |spot| spot as f64)]
                .into_iter()
                .chain(face.errors_mm.map(um))
                .chain(corners)
                .collect::<Vec<_>>()
        });
        let lines = forecast.spots().filter_map(|spot| Some((spot.reading.line, spot.reading.text.as_deref()?)));
        let data = json!({
            "spots": forecast.spots().map(spot).collect::<Vec<_>>(),
            "faces": faces.collect::<Vec<_>>(),
            "lines": lines.collect::<BTreeMap<_, _>>(),
            "sources": forecast.whole().largest.iter().map(|(_, name, _)| name).collect::<Vec<_>>(),
            "worst": forecast.whole().finished_mm.map(um),
            "holds": self.report.evidence.least_tolerance_mm().map(|mm| 1e3 * mm),
            "inches": self.units.is_inch(),
        });
        data.to_string().replace('<', "\\u003c")
    }
}

/// Each input, and where it comes from.
fn inputs(machine: &Machine, job: &Job) -> Vec<(String, &'static str)> {
    let given = if machine.demonstration { "demonstration: invented" } else { "measured, by the machine file" };
    let basis = |is_given: bool| if is_given { given } else { "default: none" };
    let axes = machine.axes.all();
    let material = job.material.as_ref().map_or("default: none", |material| {
        if material.built_in.is_some() { "default: published figures" } else { "measured, by the job" }
    });
    let mut rows = vec![
        ("error tables".into(), basis(axes.iter().any(|axis| !axis.errors.is_empty()))),
        ("backlash".into(), basis(axes.iter().any(|axis| axis.backlash_um > 0.0))),
        ("position loops".into(), basis(axes.iter().any(|axis| axis.servo.is_some()))),
        ("compliance".into(), basis(machine.compliance.is_some())),
        ("material".into(), material),
    ];
    for (number, tool) in &job.tools {
        let beam = tool.stickout_mm.map_or("default: rigid", |_| "a beam, from its sizes");
        rows.push((format!("tool {number}"), if tool.modes.is_some() { "measured modes, by the job" } else { beam }));
    }
    rows
}
