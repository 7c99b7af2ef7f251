//! The errors of a whole program, gathered by operation, by line and along the path.

use std::collections::BTreeMap;

use super::faces::Face;
use super::unmodelled::Unmodelled;
use crate::path::{MachinePoint, Vec3, WorkPoint};
use crate::plan::Planned;
use crate::predict::Breakdown;

/// The path is kept as this many spots at most, at first this far apart. Each is the worst of those that it stands for.
const MOST_SPOTS: usize = 12_000;
const SPOT_MM: f64 = 0.1;
const WORST_LINES: usize = 5;

/// What a correction leaves, and what to do about it.
const LEFTOVERS: [(&str, &str); 7] = [
    ("path", "lower \"tolerance_um\""),
    ("taper", "add a spring pass, shorten the stick-out, or cut less deep; finish each wall of a slot on its own"),
    ("deflection", "add a finishing pass, or round the corner"),
    ("cutter compensation", "set \"cutter_compensation\" to \"gcomp\" in the job"),
    ("vibration", "choose another speed with gcomp speeds"),
    ("uncertain forces", "cut a coupon in this material, with gcomp testcut sizes"),
    ("tool size", "see the warning for this line: name the part's wall with --part-wall, or use a tool that fits"),
];

/// The errors at one place of the programmed path. Each pair is without and with correction.
#[derive(Debug, Clone)]
pub struct Reading {
    pub line: u64,
    /// As the workpiece counts it.
    pub travelled_mm: f64,
    tool: Option<u32>,
    rpm: Option<f64>,
    /// The controller offsets the move, under G41 or G42.
    is_offset: bool,
    /// The first line of its run of one tool at one speed.
    operation: u64,
    pub at_mm: WorkPoint,
    /// How much of the path it stands for, and how much has been cut up to here.
    length_mm: f64,
    pub along_mm: f64,
    /// Of the tool's path, square to it.
    pub errors_mm: [Vec3; 2],
    pub taper_mm: [f64; 2],
    /// Of a vibration whose frequency may be wrong.
    pub uncertainty_mm: f64,
    /// How much less and how much more may stay after correction, if the forces are not as predicted.
    pub range_mm: [f64; 2],
    /// The tool is off size, and no shift can make up for that here.
    pub has_misfit: bool,
    /// How far the written path misses the exact correction.
    pub path_mm: f64,
    /// The worst error of the surfaces that stay, if it leaves any.
    pub finished_mm: Option<[f64; 2]>,
    pub largest: Breakdown,
    pub force_n: f64,
}

impl Reading {
    pub fn new(planned: &Planned, at_mm: MachinePoint, errors_mm: [Vec3; 2], length_mm: f64) -> Option<Self> {
        let (line, setting) = (planned.step.block.line.number, &planned.travel()?.setting);
        Some(Self {
            line,
            travelled_mm: 0.0,
            tool: setting.tool,
            rpm: setting.rpm,
            is_offset: planned.as_move().is_some_and(|step| step.comp.is_some()),
            operation: line,
            at_mm: setting.to_work(at_mm),
            length_mm,
            along_mm: 0.0,
            errors_mm,
            taper_mm: [0.0; 2],
            uncertainty_mm: 0.0,
            range_mm: [0.0; 2],
            path_mm: errors_mm[1].norm(),
            has_misfit: false,
            finished_mm: None,
            largest: Breakdown::default(),
            force_n: 0.0,
        })
    }

    /// The largest error of this cut, whether its surface stays or not.
    pub fn sizes_mm(&self) -> [f64; 2] {
        [0, 1].map(|program| {
            let own_mm = self.errors_mm[program].norm() + self.taper_mm[program] + self.uncertainty_mm;
            own_mm.max(self.finished_mm.unwrap_or_default()[program])
        })
    }

    fn peaks(&self) -> Peaks {
        let finished_mm = self.finished_mm.unwrap_or_default();
        let length_mm = if self.finished_mm.is_some() { self.length_mm } else { 0.0 };
        let known_mm = self.path_mm + self.taper_mm[1] + self.uncertainty_mm;
        let (path_mm, deflection_mm) = (self.path_mm, (finished_mm[1] - known_mm + self.range_mm[0]).max(0.0));
        let [path_mm, deflection_mm, offset_mm] =
            if self.is_offset { [0.0, 0.0, path_mm + deflection_mm] } else { [path_mm, deflection_mm, 0.0] };
        let (deflection_mm, size_mm) = if self.has_misfit { (0.0, deflection_mm) } else { (deflection_mm, 0.0) };
        let leftovers_mm =
            [path_mm, self.taper_mm[1], deflection_mm, offset_mm, self.uncertainty_mm, -self.range_mm[0], size_mm];
        Peaks {
            largest: self.largest,
            leftovers_mm,
            anywhere_mm: self.sizes_mm(),
            finished_mm,
            range_mm: self
                .range_mm
                .map(|change_mm| self.finished_mm.map_or(0.0, |[_, mm]| (mm + change_mm).max(known_mm.min(mm)))),
            force_n: self.force_n,
            squares_mm3: finished_mm.map(|mm| mm * mm * length_mm),
            length_mm,
        }
    }
}

/// The largest of each kind. Each pair is without and with correction.
#[derive(Debug, Clone, Copy, Default)]
pub struct Peaks {
    pub largest: Breakdown,
    /// At the worst place after correction, in the order of `LEFTOVERS`.
    pub leftovers_mm: [f64; LEFTOVERS.len()],
    pub anywhere_mm: [f64; 2],
    /// The same, but for surfaces that are cut again.
    pub finished_mm: [f64; 2],
    /// The least and the most that the second of those may be.
    pub range_mm: [f64; 2],
    pub force_n: f64,
    /// Sums along the finished surfaces: of the squared error, and of the length.
    squares_mm3: [f64; 2],
    length_mm: f64,
}

impl Peaks {
    pub fn rms_mm(&self) -> [f64; 2] {
        self.squares_mm3.map(|sum| (sum / self.length_mm.max(f64::MIN_POSITIVE)).sqrt())
    }

    /// The largest cause of what stays, and its remedy.
    pub fn leftover(&self) -> (&'static str, &'static str) {
        let causes = LEFTOVERS.into_iter().zip(self.leftovers_mm);
        causes.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(LEFTOVERS[0], |(cause, _)| cause)
    }

    pub fn with(self, other: &Self) -> Self {
        let max = |a: [f64; 2], b: [f64; 2]| [a[0].max(b[0]), a[1].max(b[1])];
        Self {
            largest: self.largest.max(&other.largest),
            leftovers_mm: if other.finished_mm[1] > self.finished_mm[1] { other } else { &self }.leftovers_mm,
            anywhere_mm: max(self.anywhere_mm, other.anywhere_mm),
            finished_mm: max(self.finished_mm, other.finished_mm),
            range_mm: max(self.range_mm, other.range_mm),
            force_n: self.force_n.max(other.force_n),
            squares_mm3: [0, 1].map(|program| self.squares_mm3[program] + other.squares_mm3[program]),
            length_mm: self.length_mm + other.length_mm,
        }
    }
}

/// A length of the path: its worst reading without correction, and the peaks of all of them.
#[derive(Debug, Clone)]
pub struct Spot {
    pub reading: Reading,
    pub peaks: Peaks,
}

/// A line of the original program, and what was written for it.
#[derive(Debug, Clone)]
pub struct ShownLine {
    pub original: String,
    /// The first of the `written_count` lines.
    pub written: Vec<String>,
    pub written_count: u64,
    /// In the corrected file, counted from 1 and with the stamp.
    pub first_written_line: u64,
}

pub struct WorstLine {
    pub line: u64,
    pub at_mm: WorkPoint,
    pub peaks: Peaks,
}

#[derive(Debug, Default)]
pub struct Forecast {
    /// By line, where the report shows them.
    pub shown_lines: BTreeMap<u64, ShownLine>,
    worst_at_mm: BTreeMap<u64, WorkPoint>,
    /// By first line: each run of one tool at one speed, with its tool.
    pub operations: BTreeMap<u64, (Option<u32>, Peaks)>,
    /// The lines that leave most on a finished surface, the worst first.
    pub worst: Vec<(u64, Peaks)>,
    /// By their place along the path, in steps of `SPOT_MM` times two to the power of `halvings`.
    spots: BTreeMap<u64, Spot>,
    halvings: i32,
    /// Of the finished part, where the report shows it.
    pub faces: Vec<Face>,
    pub unmodelled: Unmodelled,
    last: Option<Reading>,
}

impl Forecast {
    /// Gives a reading its operation and its distance. Readings must come here in the order of the program.
    pub fn place(&mut self, reading: &mut Reading) {
        let same = self.last.as_ref().filter(|last| (last.tool, last.rpm) == (reading.tool, reading.rpm));
        reading.operation = same.map_or(reading.line, |last| last.operation);
        reading.along_mm = self.last.as_ref().map_or(0.0, |last| last.along_mm) + reading.length_mm;
        self.last = Some(reading.clone());
    }

    /// Counts in a reading that has been placed, in any order.
    pub fn note(&mut self, reading: &Reading) {
        let mut peaks = reading.peaks();
        self.keep(Spot { reading: reading.clone(), peaks });
        while self.spots.len() > MOST_SPOTS {
            self.halvings += 1;
            std::mem::take(&mut self.spots).into_values().for_each(|spot| self.keep(spot));
        }
        let (_, of_operation) = self.operations.entry(reading.operation).or_insert((reading.tool, Peaks::default()));
        *of_operation = of_operation.with(&peaks);
        let own_mm = peaks.finished_mm[1];
        if let Some(listed) = self.worst.iter().position(|(line, _)| *line == reading.line) {
            peaks = self.worst.remove(listed).1.with(&peaks);
        }
        let rank = self.worst.partition_point(|(_, other)| other.finished_mm[1] >= peaks.finished_mm[1]);
        if rank < WORST_LINES && peaks.finished_mm[1] > 0.0 {
            if own_mm >= peaks.finished_mm[1] {
                self.worst_at_mm.insert(reading.line, reading.at_mm);
            }
            self.worst.insert(rank, (reading.line, peaks));
            self.worst.truncate(WORST_LINES);
        }
    }

    fn keep(&mut self, spot: Spot) {
        let place = (spot.reading.along_mm / (SPOT_MM * 2f64.powi(self.halvings))) as u64;
        let merge = |kept: &mut Spot| {
            let worse = if spot.peaks.anywhere_mm[0] > kept.peaks.anywhere_mm[0] { &spot } else { &*kept };
            *kept = Spot { reading: worse.reading.clone(), peaks: kept.peaks.with(&spot.peaks) };
        };
        match self.spots.get_mut(&place) {
            Some(kept) => merge(kept),
            None => drop(self.spots.insert(place, spot)),
        }
    }

    /// The worst comes first.
    pub fn worst_lines(&self) -> impl Iterator<Item = WorstLine> {
        self.worst.iter().map(|&(line, peaks)| WorstLine { line, at_mm: self.worst_at_mm[&line], peaks })
    }

    /// In the order of the path.
    pub fn spots(&self) -> impl Iterator<Item = &Spot> {
        self.spots.values()
    }

    pub fn whole(&self) -> Peaks {
        self.operations.values().fold(Peaks::default(), |whole, (_, peaks)| whole.with(peaks))
    }
}
