//! What the page's scripts read. `viewer/data.js` has the same types.

use std::collections::BTreeMap;

use serde::Serialize;
use serde::ser::{SerializeSeq, Serializer};

use crate::forecast::{Face, Spot};
use crate::inspect::BeforeAfter;
use crate::path::Vec3;
use crate::predict::Breakdown;
use crate::report::Report;

#[derive(Serialize)]
pub struct PageData<'a> {
    faces: Vec<FlatFace<'a>>,
    /// One for each spot. The path is drawn only where there is no part, and is empty otherwise.
    path: Vec<PathPoint>,
    /// One for each spot.
    causes: Vec<Causes>,
    /// The worst comes first.
    worst_places: Vec<WorstPlace>,
    lines: BTreeMap<u64, LineText<'a>>,
    source_names: Vec<&'static str>,
    limits: Limits,
    inches: bool,
}

/// Without correction, and with it.
#[derive(Serialize)]
pub struct Both<T> {
    pub before: T,
    pub after: T,
}

/// What the page needs to judge a tolerance that the reader types. Rounding these could turn a miss into a pass.
#[derive(Serialize)]
pub struct Limits {
    pub worst_um: Both<f64>,
    /// The least tolerance that the part is known to hold.
    pub least_held_um: Option<f64>,
    pub sentences: VerdictSentences,
}

#[derive(Serialize)]
pub struct VerdictSentences {
    pub holds: &'static str,
    pub holds_uncorrected: &'static str,
    pub misses: &'static str,
    pub unknown: &'static str,
    /// There is no tolerance.
    pub none: &'static str,
}

#[derive(Serialize)]
struct Vector {
    x: f64,
    y: f64,
    z: f64,
}

#[derive(Serialize)]
struct PathPoint {
    line: u64,
    at_mm: Vector,
    along_mm: f64,
    /// How far the tool is off its path.
    shift_um: Both<Vector>,
    error_um: Both<f64>,
}

#[derive(Serialize)]
struct Causes {
    /// In the order of `source_names`.
    sources_um: Vec<f64>,
    force_n: f64,
}

#[derive(Serialize)]
struct WorstPlace {
    line: u64,
    at_mm: Vector,
    error_um: Both<f64>,
    causes: Causes,
}

#[derive(Serialize)]
struct LineText<'a> {
    original: &'a str,
    written: &'a [String],
    written_count: u64,
    first_written_line: u64,
}

/// A part has some 50,000 faces, so each is a bare list: its line (0 if uncut), its spot, its errors in um without and
/// with correction, and then X, Y and Z of each corner.
struct FlatFace<'a>(&'a Face);

impl Serialize for FlatFace<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let face = self.0;
        let error_um = both_um(face.errors_mm);
        let mut list = serializer.serialize_seq(None)?;
        list.serialize_element(&face.cut_by.map_or(0, |cut_by| cut_by.line))?;
        list.serialize_element(&face.cut_by.map_or(0, |cut_by| cut_by.spot))?;
        list.serialize_element(&error_um.before)?;
        list.serialize_element(&error_um.after)?;
        for corner_mm in &face.corners {
            for mm in [corner_mm.x, corner_mm.y, corner_mm.z] {
                list.serialize_element(&rounded_mm(mm))?;
            }
        }
        list.end()
    }
}

impl<'a> PageData<'a> {
    /// `linked_lines` are those that the page's sentences link to.
    pub fn new(report: &'a Report, linked_lines: Vec<u64>, limits: Limits, inches: bool) -> Self {
        let (forecast, picture) = (&report.forecast, &report.picture);
        let mut path = Vec::new();
        if picture.faces.is_empty() {
            path.extend(forecast.spots().map(PathPoint::new));
        }
        let mut worst_places = Vec::new();
        for worst in &forecast.worst {
            worst_places.push(WorstPlace {
                line: worst.reading.line,
                at_mm: Vector::new(worst.at_mm().coords(), rounded_mm),
                error_um: both_um(worst.reading.measured.map(|measurement| measurement.finished_mm())),
                causes: Causes::new(&worst.reading.sources, worst.reading.force_n),
            });
        }

        let mut selectable_lines = linked_lines;
        selectable_lines.extend(picture.faces.iter().filter_map(|face| Some(face.cut_by?.line)));
        selectable_lines.extend(path.iter().map(|point| point.line));
        selectable_lines.extend(worst_places.iter().map(|place| place.line));
        let mut lines = BTreeMap::new();
        for line in selectable_lines {
            let Some(shown) = picture.lines.get(&line) else { continue };
            let text = LineText {
                original: &shown.original,
                written: &shown.written,
                written_count: shown.written_count,
                first_written_line: shown.first_written_line,
            };
            lines.insert(line, text);
        }

        Self {
            faces: picture.faces.iter().map(FlatFace).collect(),
            path,
            causes: forecast.spots().map(|spot| Causes::new(&spot.peaks.sources, spot.peaks.force_n)).collect(),
            worst_places,
            lines,
            source_names: forecast.whole().sources.iter().map(|(_, name, _)| name).collect(),
            limits,
            inches,
        }
    }

    /// It has no `<`, so no line of the program can end the script element.
    pub fn to_json(&self) -> String {
        let json = serde_json::to_string(self).expect("the only map has numbers for keys");
        json.replace('<', "\\u003c")
    }
}

impl Vector {
    fn new(vector_mm: Vec3, convert: fn(f64) -> f64) -> Self {
        Self { x: convert(vector_mm.x), y: convert(vector_mm.y), z: convert(vector_mm.z) }
    }
}

impl PathPoint {
    fn new(Spot { reading, along_mm, peaks }: &Spot) -> Self {
        let BeforeAfter { before, after } =
            reading.measured.map(|measurement| Vector::new(measurement.path_error_mm, rounded_um));
        Self {
            line: reading.line,
            at_mm: Vector::new(reading.at_mm.coords(), rounded_mm),
            along_mm: rounded_mm(*along_mm),
            shift_um: Both { before, after },
            error_um: both_um(peaks.anywhere_mm),
        }
    }
}

impl Causes {
    fn new(sources: &Breakdown, force_n: f64) -> Self {
        let sources_um = sources.iter().map(|(.., size_mm)| rounded_um(size_mm)).collect();
        Self { sources_um, force_n: force_n.round() }
    }
}

fn rounded_mm(mm: f64) -> f64 {
    (mm * 1e3).round() / 1e3
}

fn rounded_um(mm: f64) -> f64 {
    (mm * 1e4).round() / 10.0
}

fn both_um(errors_mm: BeforeAfter<f64>) -> Both<f64> {
    Both { before: rounded_um(errors_mm.before), after: rounded_um(errors_mm.after) }
}
