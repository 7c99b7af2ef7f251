//! What was measured along one axis: an error, or the change of the compliance.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::validate::{Checked, Validate, coordinates, require, within};

const MOST_POINTS: usize = crate::limits::TABLE_POINTS.most as usize;

/// An ISO 230-1 error name, such as `eyx_um`: the error along Y while X moves.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize, JsonSchema)]
#[serde(try_from = "String", into = "String")]
pub struct Component {
    /// 0 to 2 along X, Y and Z; 3 to 5 around them.
    pub direction: usize,
    pub moving_axis: usize,
}

impl Component {
    pub fn is_rotation(self) -> bool {
        self.direction >= 3
    }
}

impl fmt::Display for Component {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const LETTERS: [char; 6] = ['x', 'y', 'z', 'a', 'b', 'c'];
        let unit = if self.is_rotation() { "urad" } else { "um" };
        write!(f, "e{}{}_{unit}", LETTERS[self.direction], LETTERS[self.moving_axis])
    }
}

impl From<Component> for String {
    fn from(component: Component) -> Self {
        component.to_string()
    }
}

impl TryFrom<String> for Component {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        let all = (0..18).map(|index| Self { direction: index % 6, moving_axis: index / 6 });
        let found = all.clone().find(|component| component.to_string() == name);
        found.ok_or_else(|| super::json::unknown("field", &name, all))
    }
}

#[derive(Debug, Clone, Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Table {
    pub at_mm: Vec<f64>,
    pub value: Option<Vec<f64>>,
    pub forward: Option<Vec<f64>>,
    pub backward: Option<Vec<f64>>,
}

/// What a position of one axis adds to the frame's compliance along X, Y and Z.
#[derive(Debug, Clone, Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ComplianceTable {
    pub at_mm: Vec<f64>,
    pub x_um_per_n: Option<Vec<f64>>,
    pub y_um_per_n: Option<Vec<f64>>,
    pub z_um_per_n: Option<Vec<f64>>,
}

/// Each column at `position_mm`: linear between points, held beyond the ends, and zero if it is missing.
#[inline]
fn interpolate<const N: usize>(at_mm: &[f64], columns: [Option<&Vec<f64>>; N], position_mm: f64) -> [f64; N] {
    let above = at_mm.partition_point(|at| *at <= position_mm);
    let (low, high) = (above.saturating_sub(1), above.min(at_mm.len() - 1));
    let share = if low == high { 0.0 } else { (position_mm - at_mm[low]) / (at_mm[high] - at_mm[low]) };
    columns.map(|column| column.map_or(0.0, |values| values[low] + share * (values[high] - values[low])))
}

impl Table {
    /// The error at `position_mm` when driven forward, and backward.
    pub fn at(&self, position_mm: f64) -> [f64; 2] {
        let columns = [&self.forward, &self.backward].map(|column| column.as_ref().or(self.value.as_ref()));
        interpolate(&self.at_mm, columns, position_mm)
    }
}

impl ComplianceTable {
    pub fn at(&self, position_mm: f64) -> [f64; 3] {
        let columns = [&self.x_um_per_n, &self.y_um_per_n, &self.z_um_per_n].map(Option::as_ref);
        interpolate(&self.at_mm, columns, position_mm)
    }
}

fn validate_columns(at_mm: &[f64], columns: [(&str, &Option<Vec<f64>>); 3], largest: f64) -> Checked {
    let points = at_mm.len();
    let count = format!("give from 1 to {MOST_POINTS} positions");
    require((1..=MOST_POINTS).contains(&points), "at_mm", &format!("it has {points} points"), &count)?;
    coordinates("at_mm", at_mm.iter().copied())?;
    require(
        at_mm.windows(2).all(|pair| pair[1] - pair[0] >= 0.001),
        "at_mm",
        "the positions do not rise",
        "list them from the lowest to the highest, each once",
    )?;
    for (key, column) in columns {
        let Some(values) = column else { continue };
        let cause = format!("it has {} values for {points} positions", values.len());
        require(values.len() == points, key, &cause, "give one value for each of \"at_mm\"")?;
        within(key, values.iter().copied(), -largest..=largest)?;
    }
    Ok(())
}

impl Validate for Table {
    fn validate(&self) -> Checked {
        let columns = [("value", &self.value), ("forward", &self.forward), ("backward", &self.backward)];
        validate_columns(&self.at_mm, columns, 50_000.0)?;
        require(
            self.forward.is_some() == self.backward.is_some() && self.value.is_some() != self.forward.is_some(),
            "at_mm",
            "the table has the wrong columns",
            "give either \"value\", or both \"forward\" and \"backward\"",
        )
    }
}

impl Validate for ComplianceTable {
    fn validate(&self) -> Checked {
        let Self { at_mm, x_um_per_n: x, y_um_per_n: y, z_um_per_n: z } = self;
        validate_columns(at_mm, [("x_um_per_n", x), ("y_um_per_n", y), ("z_um_per_n", z)], 1000.0)
    }
}
