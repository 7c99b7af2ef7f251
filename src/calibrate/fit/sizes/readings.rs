//! The sizes of a sheet, and what calipers or a probe would read for each on a simulated part.

use nalgebra::Matrix2;

use super::table::{self, Entry, FoundSizes};
use crate::calibrate::findings::require_most_kept;
use crate::calibrate::sheet::{MM, PLAIN, Row, Sheet};
use crate::calibrate::size_sheet::PROGRAM_COLUMN;
use crate::code::Code;
use crate::error::Result;
use crate::inspect::MadePart;
use crate::path::{Vec2, WorkPoint};

/// A nominal size is the distance between its points to within this.
const ROUNDING_MM: f64 = 0.02;
const SMALLEST_MM: f64 = 0.2;
/// A reading that is further off than this is of something else.
const MOST_ERROR_MM: f64 = 3.0;

/// Fewer shifts than this tell nothing once the stylus's own is taken out.
const FEWEST_SHIFTS: usize = 4;

/// What each wall adds to a size that has been probed.
pub const WALL_COLUMNS: [&str; 2] = ["from_wall", "to_wall"];

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Method {
    /// The jaws rest on the high spots of the walls.
    Calipers,
    /// It gives what each wall adds to the size.
    Probe { adds_mm: [f64; 2] },
    /// No size, but how much more the second wall of a probed one adds than the first.
    Shift,
}

/// What a reading would be on a simulated part, and the force that has cut its walls.
pub struct Simulated {
    pub error_mm: f64,
    pub force_n: f64,
}

#[derive(Clone, Copy)]
pub struct Reading<'a> {
    pub row: &'a Row,
    /// As the sheet and its drawing have it.
    pub number: Option<u32>,
    pub ends_mm: [WorkPoint; 2],
    /// Measured less nominal.
    pub error_mm: f64,
    pub method: Method,
}

pub struct Readings<'a> {
    pub sizes: Vec<Reading<'a>>,
    /// These are too far from nominal to be of the size that they name.
    pub far_off: Vec<Reading<'a>>,
    /// Says how much of the sheet was used.
    pub usage: String,
    /// They are of a part that `gcomp rough` has cut.
    pub waits_for_last_pass: bool,
}

impl<'a> Readings<'a> {
    /// The part's sizes are asked for only if the sheet has no points.
    pub fn read(sheet: &'a Sheet, found_sizes: &dyn Fn() -> Result<FoundSizes>) -> Result<Self> {
        let has_points = sheet.find("from_x", MM)?.is_some();
        let all = if has_points { with_points(sheet)? } else { by_name(sheet, &found_sizes()?)? };
        let (far_off, sizes): (Vec<_>, Vec<_>) = all.into_iter().partition(|size| size.error_mm.abs() > MOST_ERROR_MM);
        require_most_kept(sizes.len(), far_off.len())?;
        let waits_for_last_pass = sheet.find(PROGRAM_COLUMN, PLAIN)?.is_some();
        let usage = sheet.usage(sizes.len() + far_off.len());
        Ok(Self { usage, sizes: with_shifts(sizes), far_off, waits_for_last_pass })
    }
}

/// Adds a reading for the shift of each size that has been probed.
fn with_shifts(mut readings: Vec<Reading>) -> Vec<Reading> {
    let mut shifts = Vec::new();
    for reading in &readings {
        if let Method::Probe { adds_mm } = reading.method {
            shifts.push(Reading { error_mm: adds_mm[1] - adds_mm[0], method: Method::Shift, ..*reading });
        }
    }
    if shifts.len() >= FEWEST_SHIFTS {
        let mut errors_mm: Vec<f64> = shifts.iter().map(|shift| shift.error_mm).collect();
        remove_common_shift(&shifts, &mut errors_mm);
        readings.extend(shifts.into_iter().zip(errors_mm).map(|(shift, error_mm)| Reading { error_mm, ..shift }));
    }
    readings
}

/// A stylus that is off centre shifts all walls alike, so that share of the shifts says nothing of the machine.
pub fn remove_common_shift(readings: &[Reading], errors_mm: &mut [f64]) {
    let shifts = || readings.iter().enumerate().filter(|(_, reading)| reading.method == Method::Shift);
    let (mut normal, mut pull) = (Matrix2::from_diagonal_element(1e-9), Vec2::zeros());
    for (index, reading) in shifts() {
        normal += reading.direction() * reading.direction().transpose();
        pull += errors_mm[index] * reading.direction();
    }
    let common_mm = normal.try_inverse().unwrap_or_default() * pull;
    for (index, reading) in shifts() {
        errors_mm[index] -= common_mm.dot(&reading.direction());
    }
}

/// Whether `gcomp probe` has added the row, at a further place of another row's walls. Its number is such as 3a.
pub fn is_added_row(sheet: &Sheet, row: &Row) -> bool {
    let number = sheet.find("number", PLAIN).ok().flatten().map_or(String::new(), |column| row.word(column));
    number.strip_suffix(['a', 'b', 'c', 'd', 'e']).is_some_and(|digits| digits.parse::<u32>().is_ok())
}

/// The two points of a row. They must be as far apart as its nominal size.
pub fn row_ends_mm(sheet: &Sheet, row: &Row) -> Result<[WorkPoint; 2]> {
    let value = |name: &str| {
        let no_value = || {
            row.blame(
                Code::InvalidSheet,
                format!("this row has no \"{name}\""),
                "keep the points and the nominal sizes as gcomp wrote them",
            )
        };
        sheet.value(row, sheet.need(name, MM)?)?.ok_or_else(no_value)
    };
    let (z_mm, nominal_mm) = (value("z")?, value("nominal")?);
    let ends_mm =
        [[value("from_x")?, value("from_y")?, z_mm], [value("to_x")?, value("to_y")?, z_mm]].map(WorkPoint::new);
    if ((ends_mm[1] - ends_mm[0]).norm() - nominal_mm).abs() >= ROUNDING_MM || nominal_mm <= SMALLEST_MM {
        return Err(row.blame(
            Code::InvalidSheet,
            "the nominal size is not the distance between the two points",
            "give two points that face each other across the walls",
        ));
    }
    Ok(ends_mm)
}

/// A size that has been typed over since it was probed is no longer the sum of its walls.
fn method(sheet: &Sheet, row: &Row, error_mm: f64) -> Result<Method> {
    let adds_mm = |name: &str| sheet.find(name, MM)?.map_or(Ok(None), |column| sheet.value(row, column));
    Ok(match (adds_mm(WALL_COLUMNS[0])?, adds_mm(WALL_COLUMNS[1])?) {
        (Some(from_mm), Some(to_mm)) if (from_mm + to_mm - error_mm).abs() < ROUNDING_MM / 3.0 => {
            Method::Probe { adds_mm: [from_mm, to_mm] }
        }
        _ => Method::Calipers,
    })
}

/// The rows that are filled in, of a sheet that gives the two points of each size.
pub fn with_points(sheet: &Sheet) -> Result<Vec<Reading<'_>>> {
    let columns = ["from_x", "from_y", "to_x", "to_y", "z", "nominal", "measured"].map(|name| (name, MM));
    let (numbers, mut sizes) = (sheet.find("number", PLAIN)?, Vec::new());
    for (row, values) in sheet.table(&columns)? {
        let [.., nominal_mm, measured_mm] = values[..] else { continue };
        let (ends_mm, error_mm) = (row_ends_mm(sheet, row)?, measured_mm - nominal_mm);
        let number = numbers.and_then(|column| whole_number(&row.word(column)));
        sizes.push(Reading { row, number, ends_mm, error_mm, method: method(sheet, row, error_mm)? });
    }
    Ok(sizes)
}

/// A spreadsheet may have given it decimals, as in 16.00 or 16,00.
fn whole_number(word: &str) -> Option<u32> {
    let (digits, decimals) = word.split_once(['.', ',']).unwrap_or((word, ""));
    digits.parse().ok().filter(|_| decimals.bytes().all(|digit| digit == b'0'))
}

fn by_name<'a>(sheet: &'a Sheet, found: &FoundSizes) -> Result<Vec<Reading<'a>>> {
    let reading = |Entry { row, size, actual_mm }| Reading {
        row,
        number: None,
        ends_mm: size.ends_mm,
        error_mm: actual_mm - size.nominal_mm(),
        method: Method::Calipers,
    };
    Ok(table::read(sheet, found)?.into_iter().map(reading).collect())
}

impl Reading<'_> {
    /// What the user knows it by.
    pub fn name(&self) -> String {
        match self.number {
            Some(number) => format!("reading {number}"),
            None => format!("line {}", self.row.line),
        }
    }

    /// The unit vector from its first point to its second.
    pub fn direction(&self) -> Vec2 {
        (self.ends_mm[1] - self.ends_mm[0]).xy().normalize()
    }

    pub fn on(&self, part: &MadePart) -> Result<Simulated> {
        let gauged = part.across(self.ends_mm).ok_or_else(|| {
            self.row.blame(
                Code::UnknownSize,
                "the program cuts no wall across this size at one of its points",
                "give points on milled walls in work coordinates, and a z_mm halfway up them",
            )
        })?;
        let error_mm = match self.method {
            Method::Calipers => gauged.error_mm,
            Method::Probe { .. } => gauged.adds_mm[0] + gauged.adds_mm[1],
            Method::Shift => gauged.adds_mm[1] - gauged.adds_mm[0],
        };
        Ok(Simulated { error_mm, force_n: gauged.force_n })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_readings_number_survives_a_spreadsheets_decimals() {
        let numbers = ["16", "16.0", "16,00", "16.5", "3a"].map(whole_number);
        assert_eq!(numbers, [Some(16), Some(16), Some(16), None, None]);
    }
}
