//! One measured error of one axis, along that axis.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::validate::{Checked, Validate, coordinates, require, within};

const MOST_POINTS: usize = 100_000;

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

impl Table {
    /// The error at `position_mm` when driven forward, and backward. It holds beyond the ends.
    pub fn at(&self, position_mm: f64) -> [f64; 2] {
        let above = self.at_mm.partition_point(|at| *at <= position_mm);
        let (low, high) = (above.saturating_sub(1), above.min(self.at_mm.len() - 1));
        let span = self.at_mm[high] - self.at_mm[low];
        let share = if low == high { 0.0 } else { (position_mm - self.at_mm[low]) / span };
        [&self.forward, &self.backward].map(|column| {
            let column = column.as_ref().or(self.value.as_ref());
            column.map_or(0.0, |values| values[low] + share * (values[high] - values[low]))
        })
    }
}

impl Validate for Table {
    fn validate(&self) -> Checked {
        let points = self.at_mm.len();
        let count = format!("give from 1 to {MOST_POINTS} positions");
        require((1..=MOST_POINTS).contains(&points), "at_mm", &format!("it has {points} points"), &count)?;
        coordinates("at_mm", self.at_mm.iter().copied())?;
        require(
            self.at_mm.windows(2).all(|pair| pair[1] - pair[0] >= 0.001),
            "at_mm",
            "the positions do not rise",
            "list them from the lowest to the highest, each once",
        )?;
        require(
            self.forward.is_some() == self.backward.is_some() && self.value.is_some() != self.forward.is_some(),
            "at_mm",
            "the table has the wrong columns",
            "give either \"value\", or both \"forward\" and \"backward\"",
        )?;
        for (key, column) in [("value", &self.value), ("forward", &self.forward), ("backward", &self.backward)] {
            let Some(values) = column else { continue };
            let cause = format!("it has {} values for {points} positions", values.len());
            require(values.len() == points, key, &cause, "give one value for each of \"at_mm\"")?;
            within(key, values.iter().copied(), -50_000.0..=50_000.0)?;
        }
        Ok(())
    }
}
