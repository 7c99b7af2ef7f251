//! `gcomp finish`: the last pass, from the sizes that the pass before it has left.

use std::io::Write;

use super::allowances;
use super::outlined::Outlined;
use super::prepared::Prepared;
use super::rough::{OpenSize, Split};
use super::writing::{Changes, Extras, write};
use crate::calibrate::fit::{LastPassFit, LastPassPrior, Measured, Method, SizeReading, join_walls, with_points};
use crate::calibrate::sheet::{MM, PLAIN, Row, Sheet};
use crate::calibrate::size_sheet::{PROGRAM_COLUMN, SizeSheet};
use crate::code::Code;
use crate::error::{Error, Result};
use crate::part::Size;
use crate::passes::{Draft, Offsets, SizeChange, Stage};
use crate::path::{Interval, Vec2, WorkPoint};
use crate::programmed::Focus;
use crate::progress::Progress;
use crate::setup::{Job, Units};
use crate::summary::Summary;
use crate::text::{Mm, text};
use crate::verify::Rule;

/// The points of a row lie within this of where the sheet had them.
const SAME_PLACE_MM: f64 = 0.03;
/// A wall with less than this on it is not cut again.
const LEAST_RECUT_MM: f64 = 0.005;
const LEAST_TOLD_SHIFT_MM: f64 = 0.01;
/// The effect of backlash is found between these two.
const TRIED_BACKLASH_UM: Interval = Interval { start: 40.0, end: 80.0 };

/// Is given the index of a row of the sheet, and what its reading can be. Returns a new reading, or `None` to leave the row out.
pub type Asker<'a> = &'a mut dyn FnMut(&Sheet, usize, Interval) -> Result<Option<f64>>;

pub struct Finished {
    pub summary: Summary,
    /// For one more pass. There is none if the part comes free.
    pub sheet: Option<SizeSheet>,
}

/// The pass that a sheet is about.
struct Measuring<'a> {
    split: &'a Split<'a>,
    /// It is there if that was a last pass already, and says what it made up for.
    earlier: Option<LastPassFit>,
}

/// The job must be the one that `rough` had. With an `asker`, readings that lack or cannot be true are asked for.
pub fn finish(
    posted: Prepared,
    sheet: &mut Sheet,
    sheet_name: &str,
    asker: Option<Asker>,
    output: &mut dyn Write,
    units: Units,
) -> Result<Finished> {
    let in_sheet = |error: Error| error.in_file(sheet_name);
    posted.require_one_vise("gcomp finish")?;
    let fingerprint = posted.fingerprint()?;
    let earlier = earlier_fit(sheet, &fingerprint).map_err(in_sheet)?;
    let (prepared, mut changes) = allowances::apply(posted, false)?;
    let outlined = Outlined::new(&prepared)?;
    let split = Split::new(&outlined)?;
    let measuring = Measuring { split: &split, earlier };
    if let Some(asker) = asker {
        measuring.ask(sheet, asker).map_err(in_sheet)?;
    }
    let readings = with_points(sheet).map_err(in_sheet)?;
    let (fit, sizes) = measuring.fit(&readings, &mut changes).map_err(in_sheet)?;
    let offsets = measuring.offsets(&fit, &sizes)?;

    let mut earlier_drafts = Vec::new();
    if let Some(earlier) = &measuring.earlier {
        let offsets: Vec<_> = measuring.offsets_for(earlier).into_iter().map(Some).collect();
        earlier_drafts.push(split.passes.finishing.draft(Stage::Last(&offsets), split.recipe)?.draft);
    }
    let earlier_drafts: Vec<&Draft> = [&split.drafted.draft].into_iter().chain(&earlier_drafts).collect();
    let earlier_sources: Vec<_> = earlier_drafts.iter().map(|draft| &draft.source).collect();
    let drafted = split.passes.finishing.draft(Stage::Last(&offsets), split.recipe)?;
    let offset_mm = measuring.offsets_for(&fit).iter().map(Offsets::largest_mm).fold(0.0, f64::max);
    let offset_mm = measuring
        .earlier
        .iter()
        .flat_map(|earlier| measuring.offsets_for(earlier))
        .fold(offset_mm, |most_mm, offsets| most_mm.max(offsets.largest_mm()));
    // The offsets count as a correction, and reach further in a corner.
    let offset_mm = 2.0 * offset_mm;
    let breaches =
        split.passes.breaches(&[&earlier_sources[..], &[&drafted.draft.source]].concat(), offset_mm, true)?;
    match breaches.first() {
        Some(breach) if breach.rule == Rule::PartIsHeld && measuring.earlier.is_some() => {
            return Err(Error::new(
                Code::NoLastPass,
                "the last pass has cut this piece free, so it cannot be cut again",
                "give it tabs in CAM next time",
            ));
        }
        Some(breach) => return Err((*breach).into()),
        None => {}
    }

    let (machine, mut job) = (fit.machine(prepared.machine), split.first.job.clone());
    job.every_tool = Default::default();
    job.stock.get_or_insert_default().after_drafts = earlier_drafts.iter().map(|draft| draft.text.clone()).collect();
    let last = Prepared::new(&machine, &job, drafted.draft.source.clone(), prepared.folder, true, Progress::default())?;
    changes.notes.push(split.passes.note(&drafted, split.recipe));
    changes
        .notes
        .push("run this with the part, the work offset and the tools just as they were when it was measured".into());
    let last_check = |written: &[u8], correction_mm: f64| {
        split.passes.require_sound(&earlier_sources, written, correction_mm + offset_mm, true)
    };
    let changes = Changes {
        without_passes: Some(&prepared),
        last_check: Some(&last_check),
        lines_in: Some(outlined.lines),
        ..changes
    };
    let summary = write(&last, &changes, output, Extras::default())?;

    let is_held = |open: &OpenSize| !split.passes.finishing.comes_free(open.walls[0]);
    let places: Vec<Size> =
        split.places().into_iter().filter(|(open, _)| is_held(open)).map(|(_, place)| place).collect();
    let sheet = (!places.is_empty())
        .then(|| split.sheet(&places, "Sizes after the last pass", &format!("{fingerprint} {fit}"), units));
    Ok(Finished { summary, sheet })
}

/// What the sheet says of an earlier last pass. It refuses a sheet of another program.
fn earlier_fit(sheet: &Sheet, fingerprint: &str) -> Result<Option<LastPassFit>> {
    let column = sheet.find(PROGRAM_COLUMN, PLAIN)?.ok_or_else(|| {
        let cause = format!("the sheet has no column \"{PROGRAM_COLUMN}\", so it is not known to be of this program");
        Error::new(Code::InvalidSheet, cause, "fill in the sheet that gcomp rough wrote, and keep all its columns")
    })?;
    let mut fits = Vec::new();
    for row in &sheet.rows {
        let cell = row.word(column);
        let rest = cell.strip_prefix(fingerprint).filter(|_| cell == sheet.rows[0].word(column));
        let fit = rest.and_then(|rest| if rest.is_empty() { Some(None) } else { LastPassFit::parse(rest).map(Some) });
        fits.push(fit.ok_or_else(|| {
            row.blame(
                Code::WrongSheet,
                "this sheet is of another program, or of other settings",
                "give the same program, machine file, job and flags that gcomp rough had",
            )
        })?);
    }
    Ok(fits.pop().flatten())
}

impl<'a> Measuring<'a> {
    /// What the measured pass should have left on the walls of a size.
    fn planned_mm(&self, open: &OpenSize) -> f64 {
        if self.earlier.is_some() { 0.0 } else { open.cut_mm }
    }

    fn size_at(&self, row: &Row, ends_mm: [WorkPoint; 2]) -> Result<&'a OpenSize> {
        let is_there =
            |open: &&OpenSize| open.size.with_remaining(self.planned_mm(open)).is_measured_at(ends_mm, SAME_PLACE_MM);
        let remedy = "keep the points and the nominal sizes as gcomp wrote them";
        self.split
            .sizes
            .iter()
            .find(is_there)
            .ok_or_else(|| row.blame(Code::UnknownSize, "the last pass cuts no size at these points", remedy))
    }

    /// A reading may move each wall by one finishing cut at most. A pass that has missed by more has hardly cut at all, or
    /// has cut into the part.
    fn possible_mm(&self, open: &OpenSize) -> Interval {
        Interval::around(open.size.with_remaining(self.planned_mm(open)).nominal_mm(), 2.0 * open.cut_mm)
    }

    fn ask(&self, sheet: &mut Sheet, asker: Asker) -> Result<()> {
        let columns = ["from_x", "from_y", "to_x", "to_y", "z"]
            .map(|name| sheet.need(name, MM))
            .into_iter()
            .collect::<Result<Vec<_>>>()?;
        let measured = sheet.need("measured", MM)?;
        let is_blank = sheet.filled(&[measured]).is_err();
        for index in 0..sheet.rows.len() {
            let row = &sheet.rows[index];
            let values = columns.iter().map(|column| sheet.value(row, *column)).collect::<Result<Vec<_>>>()?;
            let [Some(from_x), Some(from_y), Some(to_x), Some(to_y), Some(z)] = values[..] else { continue };
            let possible_mm =
                self.possible_mm(self.size_at(row, [[from_x, from_y, z], [to_x, to_y, z]].map(WorkPoint::new))?);
            if sheet.value(row, measured)?.map_or(is_blank, |mm| !possible_mm.widened(1e-6).contains(mm)) {
                match asker(sheet, index, possible_mm)? {
                    Some(mm) => sheet.fill(index, measured, mm),
                    None => sheet.clear(index, measured),
                }
            }
        }
        Ok(())
    }

    /// Also returns the size of each reading.
    fn fit(&self, readings: &[SizeReading], changes: &mut Changes) -> Result<(LastPassFit, Vec<&'a OpenSize>)> {
        let (mut sizes, mut measured) = (Vec::new(), Vec::new());
        for reading in readings {
            let open = self.size_at(reading.row, reading.ends_mm)?;
            let possible_mm = self.possible_mm(open);
            if reading.error_mm.abs() > possible_mm.length() / 2.0 + 1e-6 {
                let cause = text!(
                    "{} cannot be true: it must be from {least:.3} to {most:.3}",
                    reading.name(),
                    least = Mm(possible_mm.start).bare(),
                    most = Mm(possible_mm.end)
                );
                let remedy = "measure it again, or empty its cell; if it is right, enter the nearer limit, and measure again after the last pass";
                return Err(reading.row.blame(Code::ImplausibleReading, cause, remedy));
            }
            sizes.push(open);
        }
        let joined = join_walls(readings, |index| (sizes[index].size.number, sizes[index].size.is_inside));
        let (sizes, readings): (Vec<&OpenSize>, Vec<SizeReading>) =
            joined.into_iter().map(|(index, reading)| (sizes[index], reading)).unzip();
        for ((reading, open), slopes) in readings.iter().zip(&sizes).zip(self.backlash_slopes(&sizes, &readings)?) {
            let share = if open.size.is_inside { -0.5 } else { 0.5 };
            measured.push(Measured {
                size: open.size.number,
                tool: open.tool,
                remaining_mm: share * reading.error_mm,
                backlash_slopes: share * (slopes[0] + slopes[1]),
                shift_slopes: (slopes[1] - slopes[0]) / 2.0,
                direction: reading.direction(),
                shift_mm: match reading.method {
                    Method::Probe { adds_mm } => Some((adds_mm[1] - adds_mm[0]) / 2.0),
                    Method::Calipers | Method::Shift => None,
                },
            });
        }
        let (Prepared { machine, job, .. }, earlier) = (&self.split.first, self.earlier.clone().unwrap_or_default());
        let (fit, left_out) = LastPassFit::new(&LastPassPrior { machine, job, earlier: &earlier }, &measured)
            .ok_or_else(|| {
                Error::new(Code::FitFailed, "these sizes cannot be fitted", "check the readings and their unit")
            })?;
        for index in left_out {
            changes.warnings.general(
                Code::SuspectMeasurement,
                format!("{} disagrees with the others, and is left out; measure it again", readings[index].name()),
            );
        }
        for (tool, remaining_mm) in &fit.by_tool_mm {
            let way = if *remaining_mm >= 0.0 { "further into" } else { "further from" };
            changes
                .notes
                .push(text!("by the readings, tool {tool} runs {:.3} {way} its walls", Mm(remaining_mm.abs())));
        }
        for open in &self.split.sizes {
            if let Some(shift_mm) = fit.shifts_mm.get(&open.size.number).filter(|mm| mm.norm() >= LEAST_TOLD_SHIFT_MM) {
                let [x_mm, y_mm] = [shift_mm.x, shift_mm.y].map(|mm| 0.0 - mm);
                changes.notes.push(text!(
                    "{} is moved by {x:.3} in X and {y:.3} in Y",
                    open.size.name(),
                    x = Mm(x_mm),
                    y = Mm(y_mm)
                ));
            }
        }
        if fit.more_backlash_mm != Vec2::zeros() {
            let [x_mm, y_mm, _] = fit.machine(machine).axes.all().map(|axis| 1e-3 * axis.backlash_um);
            changes.notes.push(text!(
                "they show a backlash of {x:.3} in X and {y:.3} in Y, which this pass takes up",
                x = Mm(x_mm),
                y = Mm(y_mm)
            ));
        }
        Ok((fit, sizes))
    }

    /// How much each wall adds to each reading for each millimetre of backlash in X and in Y, on the simulated machine.
    fn backlash_slopes(&self, sizes: &[&OpenSize], readings: &[SizeReading]) -> Result<Vec<[Vec2; 2]>> {
        let first = &self.split.first;
        let job = Job { material: None, cut_network: None, learned: None, ..first.job.clone() };
        let on_the_twin = |(open, reading): (&&OpenSize, &SizeReading)| {
            Size { ends_mm: reading.ends_mm, ..open.size.clone() }
                .with_remaining(open.cut_mm - self.planned_mm(open))
                .ends_mm
        };
        let ends_mm: Vec<[WorkPoint; 2]> = sizes.iter().zip(readings).map(on_the_twin).collect();
        let blocks = self.split.outlined.read_in_turn(&[&first.source])?.concat();
        let errors_mm = |x_um: f64, y_um: f64| -> Result<Vec<[f64; 2]>> {
            let mut machine = first.machine.clone();
            (machine.axes.x.backlash_um, machine.axes.y.backlash_um) = (x_um, y_um);
            let part = first.part_with(&blocks, &machine, &job, Focus::on(ends_mm.as_flattened()))?;
            Ok(ends_mm.iter().map(|ends_mm| part.across(*ends_mm).unwrap_or_default().adds_mm).collect())
        };
        let Interval { start, end } = TRIED_BACKLASH_UM;
        let (base_mm, by_x_mm, by_y_mm) = (errors_mm(start, start)?, errors_mm(end, start)?, errors_mm(start, end)?);
        let slopes = |index: usize| {
            let change_mm =
                |wall: usize| Vec2::new(by_x_mm[index][wall], by_y_mm[index][wall]).add_scalar(-base_mm[index][wall]);
            [0, 1].map(|wall| change_mm(wall) / (1e-3 * (end - start)))
        };
        Ok((0..readings.len()).map(slopes).collect())
    }

    /// For each wall. One that was not measured takes what its tool leaves on the others.
    fn offsets_for(&self, fit: &LastPassFit) -> Vec<Offsets> {
        let mut all = Vec::new();
        for (index, chosen) in self.split.passes.finishing.chosen.iter().enumerate() {
            let of_tool_mm =
                chosen.wall.setting.tool.and_then(|tool| fit.by_tool_mm.get(&tool)).copied().unwrap_or(0.0);
            let mut offsets = Offsets::even(&chosen.wall, -of_tool_mm);
            let mut changes = Vec::new();
            for OpenSize { size, .. } in self.split.sizes.iter().filter(|open| open.walls.contains(&index)) {
                if let Some(own_mm) = fit.by_size_mm.get(&size.number) {
                    let shift_mm = fit.shifts_mm.get(&size.number).copied().unwrap_or_default();
                    changes.push(SizeChange { size, offset_mm: -own_mm, moved_mm: -shift_mm });
                }
            }
            offsets.add_measured(&chosen.wall, &changes);
            let passes = if self.earlier.is_some() { 2.0 } else { 1.0 };
            all.push(offsets.clamped(Interval::new(-passes * chosen.cut_mm, chosen.cut_mm)));
        }
        all
    }

    /// For each wall that the pass is to cut. After a last pass, those are the walls of the sizes that are still large.
    fn offsets(&self, fit: &LastPassFit, sizes: &[&OpenSize]) -> Result<Vec<Option<Offsets>>> {
        let mut offsets: Vec<_> = self.offsets_for(fit).into_iter().map(Some).collect();
        let Some(earlier) = &self.earlier else { return Ok(offsets) };
        let remaining_mm = |fit: &LastPassFit, open: &OpenSize| {
            fit.by_tool_mm.get(&open.tool).unwrap_or(&0.0) + fit.by_size_mm.get(&open.size.number).unwrap_or(&0.0)
        };
        let shift_mm =
            |fit: &LastPassFit, open: &OpenSize| fit.shifts_mm.get(&open.size.number).copied().unwrap_or_default();
        let is_large = |open: &&&OpenSize| {
            let on_one_wall_mm = (shift_mm(fit, open) - shift_mm(earlier, open)).norm();
            remaining_mm(fit, open) - remaining_mm(earlier, open) + on_one_wall_mm >= LEAST_RECUT_MM
        };
        for (index, offsets) in offsets.iter_mut().enumerate() {
            offsets.take_if(|_| !sizes.iter().filter(is_large).any(|open| open.walls.contains(&index)));
        }
        if offsets.iter().all(Option::is_none) {
            return Err(Error::new(
                Code::NothingToDo,
                "these readings show no material to take off",
                "the part is finished",
            ));
        }
        Ok(offsets)
    }
}
