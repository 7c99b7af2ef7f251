//! The machine file: what the machine does after its controller's own compensation.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::evidence::Record;
use super::table::{ComplianceTable, Component, Table};
use super::terms::{Grid, Learned};
use super::tool::Modes;
use super::touch_probe::TouchProbe;
use super::units::Units;
use super::validate::{Checked, Validate, coordinates, inside, require, within};
use crate::controller::{Controller, Dialect};
use crate::gcode::{Line, Word, parse};
use crate::path::{AXIS_NAMES, Segment};

const LONGEST_STARTUP_CODE: usize = 1000;

/// The demonstration machines, by name.
pub const BUILT_IN_MACHINES: [(&str, &str); 2] = [
    ("demo-vmc", include_str!("../../models/demo-vmc.json")),
    ("demo-router", include_str!("../../models/demo-router.json")),
];

#[derive(Debug, Clone, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Machine {
    pub version: u32,
    pub name: Option<String>,
    pub note: Option<String>,
    /// The figures describe no real machine.
    pub demonstration: bool,
    pub dialect: Dialect,
    pub units: Option<Units>,
    pub integer_words: Option<IntegerWords>,
    pub arc_centres: Option<ArcCentres>,
    /// What one count of a scale factor without a decimal point is worth on a Fanuc.
    pub scale_increment: Option<f64>,
    /// Whether the controller can move the third axis during an arc.
    pub helical_arcs: Option<bool>,
    /// The modes that the controller sets before any program, such as `G21 G64 P0.025`.
    pub startup_code: Option<String>,
    /// Whether G91 lasts until G90. On a Haas it does unless setting 29 is on.
    pub g91_is_modal: Option<bool>,
    /// Subprograms and G codes whose macros live in the controller.
    pub macros: Vec<MacroName>,
    /// The builder's M codes that move nothing.
    pub still_m_codes: Vec<u32>,
    /// The lowest and the highest speed.
    pub spindle_rpm: Option<[f64; 2]>,
    /// The largest program that the controller holds.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub memory_bytes: Option<u64>,
    /// How many moves the controller reads in a second, if not the usual figure of its dialect.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub blocks_per_s: Option<f64>,
    pub tolerance_um: f64,
    pub max_correction_mm: f64,
    pub chain: Chain,
    pub measured_at: MeasuredAt,
    pub axes: Axes,
    pub squareness_urad: Squareness,
    pub compliance: Option<Compliance>,
    /// Of the table and the work, for the simulator.
    pub table_modes: Option<Modes>,
    /// How far the controller's planner may think of cutting a corner, as Grbl's $11.
    pub corner_deviation_um: Option<f64>,
    /// The controller comes to rest at the end of each move, unless the program gives a path mode.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub stops_at_each_move: bool,
    /// One standard deviation of a wall's place, as the last fit of sizes has left it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub wall_uncertainty_um: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub probe: Option<TouchProbe>,
    pub grid: Option<Grid>,
    /// From the machine position to the error.
    pub network: Option<Learned>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub evidence: Record,
}

impl Default for Machine {
    fn default() -> Self {
        Self {
            version: super::json::VERSION,
            name: None,
            note: None,
            demonstration: false,
            dialect: Dialect::default(),
            units: None,
            integer_words: None,
            arc_centres: None,
            scale_increment: None,
            helical_arcs: None,
            startup_code: None,
            g91_is_modal: None,
            macros: Vec::new(),
            still_m_codes: Vec::new(),
            spindle_rpm: None,
            memory_bytes: None,
            blocks_per_s: None,
            tolerance_um: 2.0,
            max_correction_mm: 1.0,
            chain: Chain::Xyz,
            measured_at: MeasuredAt::default(),
            axes: Axes::default(),
            squareness_urad: Squareness::default(),
            compliance: None,
            table_modes: None,
            corner_deviation_um: None,
            stops_at_each_move: false,
            wall_uncertainty_um: None,
            probe: None,
            grid: None,
            network: None,
            evidence: Record::new(),
        }
    }
}

impl Machine {
    pub fn controller(&self) -> &'static Controller {
        self.dialect.controller()
    }

    /// The units that a new program for this machine is written in.
    pub fn program_units(&self) -> Units {
        self.units.filter(|_| !self.controller().starts_in_mm).unwrap_or(Units::Mm)
    }

    /// What `X25` means, unless that depends on a setting of the controller that the file omits.
    pub fn integers_mean(&self) -> Option<IntegerWords> {
        self.integer_words.or((!self.controller().syntax.integers_may_be_increments).then_some(IntegerWords::Units))
    }

    /// Whether the controller can run a helix, unless that is an option that the file does not mention.
    pub fn runs_helices(&self) -> Option<bool> {
        self.helical_arcs.or(self.controller().arcs.may_be_helical.then_some(true))
    }

    /// Whether the subprogram `label`, or the G code of that spelling, is a macro in the controller.
    pub fn holds_macro(&self, label: &str) -> bool {
        let usual = &self.controller().macros.resident;
        label.parse().is_ok_and(|number| usual.iter().any(|numbers| numbers.contains(&number)))
            || self.macros.iter().any(|name| name.is(label))
    }

    /// Whether the word is a G code that the file names as a macro.
    #[inline]
    pub fn is_macro_code(&self, word: &Word) -> bool {
        word.letter == b'G' && !self.macros.is_empty() && self.holds_macro(&format!("G{}", word.value))
    }

    /// The same controller on a machine with no errors.
    pub fn perfect(&self) -> Self {
        let axis = |axis: &Axis| Axis { travel_mm: axis.travel_mm, ..Axis::default() };
        let axes = Axes { x: axis(&self.axes.x), y: axis(&self.axes.y), z: axis(&self.axes.z) };
        Self {
            axes,
            squareness_urad: Squareness::default(),
            compliance: None,
            wall_uncertainty_um: None,
            grid: None,
            network: None,
            ..self.clone()
        }
    }

    /// One standard deviation of a fitted value, by its keys. `None` if it was typed, or has been changed since.
    pub fn uncertainty_of(&self, keys: &str, value: f64) -> Option<f64> {
        // The file's values are rounded.
        const ROUNDING: f64 = 0.002;
        let evidence = self.evidence.get(keys)?;
        ((evidence.value - value).abs() <= evidence.uncertainty + ROUNDING).then_some(evidence.uncertainty)
    }

    /// Of the three motors. Zero where none is known.
    pub fn largest_step_mm(&self) -> f64 {
        self.axes.all().into_iter().map(Axis::step_mm).fold(0.0, f64::max)
    }

    /// Whether the speed in a corner can be known.
    pub fn states_accelerations(&self) -> bool {
        self.axes.x.acceleration_mm_per_s2.is_some() && self.axes.y.acceleration_mm_per_s2.is_some()
    }

    /// The highest speed at which the axes can run `path`.
    #[inline]
    pub fn top_speed_mm_per_s(&self, path: &Segment) -> f64 {
        let limits = self.axes.all().map(|axis| axis.max_feed_mm_per_min);
        if limits == [None; 3] {
            return f64::MAX;
        }
        let shares = path.axis_shares();
        (0..3).filter_map(|axis| Some(limits[axis]? / 60.0 / shares[axis].max(1e-9))).fold(f64::MAX, f64::min)
    }
}

/// A macro's program number, its name, or the G code that calls it.
#[derive(Debug, Clone, Deserialize, Serialize, JsonSchema)]
#[serde(untagged, expecting = "a macro is a number, a name or a G code, such as 9010, \"tool_touch\" or \"G100\"")]
pub enum MacroName {
    Number(u32),
    Name(String),
}

impl MacroName {
    fn is(&self, label: &str) -> bool {
        match self {
            Self::Number(number) => label.parse() == Ok(*number),
            Self::Name(name) => {
                let name = name.replace([' ', '<', '>'], "");
                let number = name.trim_start_matches(['O', 'o', 'P', 'p']).parse::<u32>();
                name.eq_ignore_ascii_case(label) || (number.is_ok() && number == label.parse())
            }
        }
    }
}

/// What `X25` means.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum IntegerWords {
    Units,
    Increments,
}

/// What I, J and K are measured from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum ArcCentres {
    Incremental,
    Absolute,
}

/// The axes in order from the workpiece to the tool.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Chain {
    Xyz,
    Xzy,
    Yxz,
    Yzx,
    Zxy,
    Zyx,
}

impl Chain {
    pub fn order(self) -> [usize; 3] {
        match self {
            Self::Xyz => [0, 1, 2],
            Self::Xzy => [0, 2, 1],
            Self::Yxz => [1, 0, 2],
            Self::Yzx => [1, 2, 0],
            Self::Zxy => [2, 0, 1],
            Self::Zyx => [2, 1, 0],
        }
    }
}

#[derive(Debug, Clone, Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct MeasuredAt {
    pub point_mm: [f64; 3],
    pub tool_length_mm: f64,
}

#[derive(Debug, Clone, Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Axes {
    pub x: Axis,
    pub y: Axis,
    pub z: Axis,
}

impl Axes {
    pub fn all(&self) -> [&Axis; 3] {
        [&self.x, &self.y, &self.z]
    }
}

#[derive(Debug, Clone, Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Axis {
    pub travel_mm: Option<[f64; 2]>,
    pub backlash_um: f64,
    /// A larger cutting force pushes the slide across its backlash.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub friction_n: Option<f64>,
    /// How much further it goes than it is told to.
    pub scale_ppm: f64,
    #[serde(deserialize_with = "super::json::unique_keys")]
    pub errors: BTreeMap<Component, Table>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub compliance: Option<ComplianceTable>,
    pub servo: Option<Servo>,
    pub acceleration_mm_per_s2: Option<f64>,
    pub max_feed_mm_per_min: Option<f64>,
    /// One step of the motor, or one count of the encoder.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub step_um: Option<f64>,
}

impl Axis {
    pub const STEP_UM: std::ops::RangeInclusive<f64> = 0.001..=200.0;

    /// Zero where it is not known.
    pub fn step_mm(&self) -> f64 {
        self.step_um.unwrap_or(0.0) * 1e-3
    }
}

/// A position loop, `(kv + ff s) / (tau s^2 + s + kv)`.
#[derive(Debug, Clone, Copy, Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Servo {
    pub kv_per_s: f64,
    #[serde(default)]
    pub tau_s: f64,
    /// The share of the velocity that is fed forward.
    #[serde(default)]
    pub feed_forward: f64,
}

#[derive(Debug, Clone, Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Squareness {
    pub ec0y: f64,
    pub eb0z: f64,
    pub ea0z: f64,
}

/// Frame, drives and fixture together.
#[derive(Debug, Clone, Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Compliance {
    pub principal_um_per_n: [f64; 2],
    /// Of the first principal axis, from +X toward +Y.
    pub angle_deg: f64,
    pub z_um_per_n: f64,
    /// The built-in material that it was fitted in. It has taken up the error of those coefficients.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fitted_with: Option<String>,
    /// How the forces in that material differ from the published law: the share of them that is edge force, and the
    /// factor on the radial cutting force.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub edge_share: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub radial_factor: Option<f64>,
    /// The diameter of the tool that it was fitted with. It has taken up the give of that tool's collet.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fitted_tool_mm: Option<f64>,
    /// Up to this much of it may be the bending of that tool, which its job did not describe in full.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fitted_tool_um_per_n: Option<f64>,
    /// How much stiffer or softer the machine may be in another place.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub variation_percent: Option<f64>,
}

impl Validate for Machine {
    fn validate(&self) -> Checked {
        within("tolerance_um", [self.tolerance_um], 0.05..=1000.0)?;
        within("max_correction_mm", [self.max_correction_mm], 0.001..=50.0)?;
        within("blocks_per_s", self.blocks_per_s, 1.0..=1e6)?;
        within("scale_increment", self.scale_increment, 0.00001..=1.0)?;
        within("spindle_rpm", self.spindle_rpm.into_iter().flatten(), 0.0..=500_000.0)?;
        require(
            self.spindle_rpm.is_none_or(|[low, high]| low < high),
            "spindle_rpm",
            "the speeds are not in order",
            "give the lower first",
        )?;
        let only_sets_modes = |code: &String| {
            let block = parse(Line { text: code.as_bytes().into(), ..Line::default() }, self.controller());
            let is_mode = |word: &Word| b"GMFSTHDPQ".contains(&word.letter);
            block.is_ok_and(|block| block.macros.is_none() && block.words.iter().all(is_mode))
        };
        require(
            self.startup_code.iter().all(|code| code.len() <= LONGEST_STARTUP_CODE && only_sets_modes(code)),
            "startup_code",
            "it is not one line of modes",
            "give the G codes alone, such as \"G21 G64 P0.025\"",
        )?;
        inside("measured_at", &self.measured_at)?;
        inside("axes", &self.axes)?;
        let Squareness { ec0y, eb0z, ea0z } = self.squareness_urad;
        within("squareness_urad", [ec0y, eb0z, ea0z], -50_000.0..=50_000.0)?;
        within("corner_deviation_um", self.corner_deviation_um, 0.0..=10_000.0)?;
        within("wall_uncertainty_um", self.wall_uncertainty_um, 0.0..=1000.0)?;
        inside("table_modes", &self.table_modes)?;
        inside("evidence", &self.evidence)?;
        inside("probe", &self.probe)?;
        inside("grid", &self.grid)?;
        self.network.iter().try_for_each(|network| network.validate_as("network", &[3], 3))?;
        inside("compliance", &self.compliance)
    }
}

impl Validate for MeasuredAt {
    fn validate(&self) -> Checked {
        coordinates("point_mm", self.point_mm)?;
        within("tool_length_mm", [self.tool_length_mm], 0.0..=2000.0)
    }
}

impl Validate for Axes {
    fn validate(&self) -> Checked {
        let mut named = AXIS_NAMES.into_iter().zip(self.all()).enumerate();
        named.try_for_each(|(index, (name, axis))| inside(name, &(index, axis)))
    }
}

/// An axis, and which of the three it is.
impl Validate for (usize, &Axis) {
    fn validate(&self) -> Checked {
        let (index, axis) = *self;
        if let Some([low, high]) = axis.travel_mm {
            coordinates("travel_mm", [low, high])?;
            require(low < high, "travel_mm", "the ends are not in order", "give the lower end first")?;
        }
        within("backlash_um", [axis.backlash_um], 0.0..=5000.0)?;
        within("friction_n", axis.friction_n, 0.01..=1e6)?;
        require(
            index < 2 || axis.friction_n.is_none(),
            "friction_n",
            "gcomp models the friction of X and Y only",
            "leave it out for Z",
        )?;
        within("scale_ppm", [axis.scale_ppm], -50_000.0..=50_000.0)?;
        inside("errors", &(index, &axis.errors))?;
        within("acceleration_mm_per_s2", axis.acceleration_mm_per_s2, 0.1..=1e6)?;
        within("max_feed_mm_per_min", axis.max_feed_mm_per_min, 1.0..=1e6)?;
        within("step_um", axis.step_um, Axis::STEP_UM)?;
        inside("compliance", &axis.compliance)?;
        inside("servo", &axis.servo)
    }
}

/// An axis's errors, and which of the three it is.
impl Validate for (usize, &BTreeMap<Component, Table>) {
    fn validate(&self) -> Checked {
        let (moving_axis, errors) = *self;
        errors.iter().try_for_each(|(name, table)| {
            let remedy = format!("move it there, or write \"{}\"", Component { moving_axis, ..*name });
            let cause = "the third letter of this name is another moving axis";
            require(name.moving_axis == moving_axis, &name.to_string(), cause, &remedy)?;
            inside(name, table)
        })
    }
}

impl Validate for Servo {
    fn validate(&self) -> Checked {
        within("kv_per_s", [self.kv_per_s], 1.0..=2000.0)?;
        within("feed_forward", [self.feed_forward], 0.0..=1.0)?;
        within("tau_s", [self.tau_s], 0.0..=1.0)
    }
}

impl Validate for Compliance {
    fn validate(&self) -> Checked {
        within("principal_um_per_n", self.principal_um_per_n, 0.0..=1000.0)?;
        within("angle_deg", [self.angle_deg], -360.0..=360.0)?;
        within("edge_share", self.edge_share, 0.0..=1.0)?;
        within("radial_factor", self.radial_factor, 0.01..=100.0)?;
        within("fitted_tool_mm", self.fitted_tool_mm, 0.01..=1000.0)?;
        within("fitted_tool_um_per_n", self.fitted_tool_um_per_n, 0.0..=1e6)?;
        within("variation_percent", self.variation_percent, 0.0..=1000.0)?;
        within("z_um_per_n", [self.z_um_per_n], 0.0..=1000.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::path::MachinePoint;

    /// The top speed of a machine that states no limit is found without a look at the path.
    #[test]
    fn an_axis_with_no_top_feed_limits_a_move_no_more_than_one_that_stands() {
        let along_y = Segment::Line { start: MachinePoint::default(), end: MachinePoint::new([0.0, 10.0, 0.0]) };
        let mut machine = Machine::default();
        assert!(machine.top_speed_mm_per_s(&along_y) > 1e9);
        machine.axes.x.max_feed_mm_per_min = Some(600.0);
        assert!(machine.top_speed_mm_per_s(&along_y) > 1e9);
        machine.axes.y.max_feed_mm_per_min = Some(1200.0);
        assert_eq!(machine.top_speed_mm_per_s(&along_y), 20.0);
    }
}
