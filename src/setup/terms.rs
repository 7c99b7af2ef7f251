//! Measured and learned terms that add to the physics: grids, height maps and fitted functions.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::validate::{Checked, Validate, coordinates, require, within};

/// Error vectors at the points of a grid in machine coordinates.
#[derive(Debug, Clone, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Grid {
    /// The positions along X, Y and Z.
    pub at_mm: [Vec<f64>; 3],
    /// X runs fastest, then Y.
    pub error_um: Vec<[f64; 3]>,
}

/// The height of the work's surface, in work coordinates. The tool follows it.
#[derive(Debug, Clone, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct HeightMap {
    pub x_mm: Vec<f64>,
    pub y_mm: Vec<f64>,
    /// A row for each Y.
    pub z_mm: Vec<Vec<f64>>,
}

/// A fitted function, in micrometres: a network with one tanh layer, or a polynomial.
#[derive(Debug, Clone, Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Learned {
    pub inputs: Vec<Input>,
    /// For each tanh node, its weights and then its bias.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub hidden: Vec<Vec<f64>>,
    /// In place of nodes: for each term of a polynomial, the inputs that it multiplies.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub products: Vec<Vec<usize>>,
    /// For each output, a weight for each node or term, and then its bias.
    pub output_um: Vec<Vec<f64>>,
}

/// The range of one input in the data, and the distance beyond it over which the function fades out.
#[derive(Debug, Clone, Copy, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Input {
    pub low: f64,
    pub high: f64,
    pub fade: f64,
}

fn rising(key: &str, positions: &[f64]) -> Checked {
    coordinates(key, positions.iter().copied())?;
    let rises = !positions.is_empty() && positions.windows(2).all(|pair| pair[1] - pair[0] >= 0.001);
    require(rises, key, "the positions do not rise", "list them from the lowest to the highest, each once")
}

impl Validate for Grid {
    fn validate(&self) -> Checked {
        self.at_mm.iter().try_for_each(|positions| rising("at_mm", positions))?;
        let points = self.at_mm.iter().fold(1usize, |points, along| points.saturating_mul(along.len()));
        let cause = format!("it has {} vectors for {points} points", self.error_um.len());
        require(self.error_um.len() == points, "error_um", &cause, "give one for each point of the grid")?;
        within("error_um", self.error_um.iter().flatten().copied(), -50_000.0..=50_000.0)
    }
}

impl Validate for HeightMap {
    fn validate(&self) -> Checked {
        rising("x_mm", &self.x_mm)?;
        rising("y_mm", &self.y_mm)?;
        let is_full = self.z_mm.len() == self.y_mm.len() && self.z_mm.iter().all(|row| row.len() == self.x_mm.len());
        require(is_full, "z_mm", "it does not match the grid", "give a row for each Y, with a height for each X")?;
        within("z_mm", self.z_mm.iter().flatten().copied(), -50.0..=50.0)
    }
}

impl Learned {
    /// Checks that it is whole, and has one of these numbers of inputs and this number of outputs.
    pub(super) fn validate_as(&self, key: &str, inputs: &[usize], outputs: usize) -> Checked {
        let (count, features) = (self.inputs.len(), self.hidden.len() + self.products.len());
        let is_whole = inputs.contains(&count)
            && features <= 1000
            && self.inputs.iter().all(|input| input.low <= input.high && input.fade >= 0.001)
            && self.hidden.iter().all(|node| node.len() == count + 1)
            && self.products.iter().all(|term| term.len() <= 4 && term.iter().all(|input| *input < count))
            && self.output_um.len() == outputs
            && self.output_um.iter().all(|output| output.len() == features + 1);
        require(is_whole, key, "its sizes do not match", "fit it again with gcomp fit")?;
        let ranges = self.inputs.iter().flat_map(|input| [input.low, input.high, input.fade]);
        within(key, self.hidden.iter().chain(&self.output_um).flatten().copied().chain(ranges), -1e9..=1e9)
    }
}
