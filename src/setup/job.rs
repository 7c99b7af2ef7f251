//! The job file: where the work sits, what it is made of, and the tools that cut it.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize};

use super::evidence::Record;
use super::json::{NameOr, name_or_object, unique_keys, unknown};
use super::validate::{Checked, Validate, coordinates, inside, require, within};
use super::{
    Allowance, Finish, HeightMap, Learned, Library, Material, MeasuredSize, SizeTolerance, Stock, Tool, ToolDoubt,
    Vise, WorkSystem,
};

#[derive(Debug, Clone, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Job {
    pub version: u32,
    pub note: Option<String>,
    #[serde(deserialize_with = "unique_keys")]
    pub work_offsets_mm: BTreeMap<WorkSystem, [f64; 3]>,
    /// How far LinuxCNC has turned a work system about its origin, from +X toward +Y.
    #[serde(deserialize_with = "unique_keys")]
    pub work_rotations_deg: BTreeMap<WorkSystem, f64>,
    /// The work system in force until the program selects one.
    pub work_system: Option<WorkSystem>,
    /// `None` for a fixture at a fixed machine position, where nothing was touched off.
    #[serde(deserialize_with = "datum")]
    #[schemars(with = "NameOr<Datum>")]
    pub datum: Option<Datum>,
    pub block_delete: Option<Switch>,
    #[serde(deserialize_with = "material")]
    #[schemars(with = "NameOr<Material>")]
    pub material: Option<Material>,
    pub stock: Option<Stock>,
    pub height_map: Option<HeightMap>,
    /// From the feed and the depth of cut, and perhaps the position, to the error.
    pub cut_network: Option<Learned>,
    /// From a point of the part and its normal, to the material that earlier parts had left there.
    pub learned: Option<Learned>,
    pub aim: Aim,
    pub correct_along_feed: bool,
    /// By default gcomp does it only for a controller that cannot.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cutter_compensation: Option<OffsetBy>,
    /// Which wall of a slot is the part's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub part_wall: Option<PartWall>,
    /// The same for single contours. It holds whatever the program shows.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub contours: Vec<NamedContour>,
    /// The factor by which the material's coefficients may be wrong, either way.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub material_uncertainty_factor: Option<f64>,
    pub roughing_tolerance_um: f64,
    /// How wrong a measured frequency may be.
    pub frequency_doubt_percent: f64,
    pub vary_speed_percent: Option<f64>,
    pub schedule: Option<Schedule>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub measured_sizes: Vec<MeasuredSize>,
    /// These three come from flags alone, so that no file can add a cut or change a size unasked.
    #[serde(skip)]
    pub finish: Option<Finish>,
    #[serde(skip)]
    pub allowances: Vec<Allowance>,
    #[serde(skip)]
    pub size_tolerances: Vec<SizeTolerance>,
    /// The program is only read, so it may be one that gcomp has corrected.
    #[serde(skip)]
    pub reads_stamped: bool,
    /// The machine runs at this share of each feed. It is set only to try a remedy.
    #[serde(skip)]
    pub feed_share: Option<f64>,
    /// The shop's tools, and what the flags say of each tool of the program.
    #[serde(skip)]
    pub library: Library,
    #[serde(skip)]
    pub every_tool: Tool,
    /// Where the stock of each work offset lies in the model, if there are several.
    #[serde(skip)]
    pub vises: Vec<Vise>,
    /// The T numbers that the program selects.
    #[serde(skip)]
    pub selected_tools: BTreeSet<u32>,
    /// The tools that the program's comments contradict.
    #[serde(skip)]
    pub tool_doubts: BTreeMap<u32, ToolDoubt>,
    #[serde(deserialize_with = "unique_keys")]
    #[schemars(with = "BTreeMap<String, Tool>")]
    pub tools: BTreeMap<ToolNumber, Tool>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub evidence: Record,
}

impl Default for Job {
    fn default() -> Self {
        Self {
            version: super::json::VERSION,
            note: None,
            work_offsets_mm: BTreeMap::new(),
            work_rotations_deg: BTreeMap::new(),
            work_system: None,
            datum: Some(Datum::default()),
            block_delete: None,
            material: None,
            stock: None,
            height_map: None,
            cut_network: None,
            learned: None,
            aim: Aim::Middle,
            correct_along_feed: true,
            cutter_compensation: None,
            part_wall: None,
            contours: Vec::new(),
            material_uncertainty_factor: None,
            roughing_tolerance_um: 10.0,
            frequency_doubt_percent: 1.5,
            vary_speed_percent: None,
            schedule: None,
            measured_sizes: Vec::new(),
            finish: None,
            allowances: Vec::new(),
            size_tolerances: Vec::new(),
            reads_stamped: false,
            feed_share: None,
            library: Library::default(),
            every_tool: Tool::default(),
            vises: Vec::new(),
            selected_tools: BTreeSet::new(),
            tool_doubts: BTreeMap::new(),
            tools: BTreeMap::new(),
            evidence: Record::new(),
        }
    }
}

impl Job {
    /// Whether anything in it predicts an error of the cut.
    pub fn models_the_cut(&self) -> bool {
        self.material.is_some() || self.cut_network.is_some() || self.learned.is_some()
    }

    /// Fills the gaps of each tool that names one of the library's.
    pub fn fill_named_tools(&mut self) {
        for tool in self.tools.values_mut() {
            if let Some((_, shared)) = tool.name.as_ref().and_then(|name| self.library.named(name)) {
                *tool = Tool { offset_is_unknown: tool.diameter_mm.is_none(), ..tool.filled_from(shared) };
            }
        }
    }

    /// Without the folders of its files, which say where it lies and not what it is.
    pub fn portable(&self) -> Self {
        let mut job = self.clone();
        if let Some(stock) = &mut job.stock {
            for path in stock.paths_mut() {
                *path = path.file_name().unwrap_or_default().into();
            }
        }
        job
    }

    /// Whether a tool cuts another diameter than CAM's.
    pub fn has_measured_tools(&self) -> bool {
        self.tools.values().any(|tool| tool.measured_diameter_mm.is_some())
    }

    /// Whether the cut may ask for a shift of the path.
    pub fn shifts_the_cut(&self) -> bool {
        self.models_the_cut() || self.has_measured_tools()
    }

    /// Whether the program's tools and their cuts must be known.
    pub fn needs_tools(&self) -> bool {
        self.shifts_the_cut() || self.stock.is_some() || self.needs_the_part()
    }

    /// Whether the flags ask for something that only the part's walls can give.
    pub fn needs_the_part(&self) -> bool {
        self.finish.is_some() || !self.allowances.is_empty() || !self.size_tolerances.is_empty()
    }

    pub fn tool(&self, number: u32) -> Option<&Tool> {
        self.tools.get(&ToolNumber(number))
    }

    /// The tool that is in the spindle before the program selects one: tool 0, or else the one tool of the job that
    /// the program never selects.
    pub fn first_tool(&self) -> Option<u32> {
        if self.tool(0).is_some() {
            return Some(0);
        }
        let mut spare = self.tools.keys().map(|number| number.0).filter(|number| !self.selected_tools.contains(number));
        spare.next().filter(|_| spare.next().is_none() && (self.tools.len() == 1 || self.earlier_program_count() == 0))
    }

    pub fn earlier_program_count(&self) -> usize {
        self.stock.as_ref().map_or(0, |stock| stock.earlier_programs().count())
    }

    /// The number of the job's tool, if it has just one.
    pub fn only_tool(&self) -> Option<u32> {
        self.tools.keys().next().filter(|_| self.tools.len() == 1).map(|number| number.0)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize, JsonSchema)]
#[serde(try_from = "String")]
pub struct ToolNumber(pub u32);

impl TryFrom<String> for ToolNumber {
    type Error = String;

    fn try_from(key: String) -> Result<Self, String> {
        let number = key.trim().trim_start_matches(['T', 't']).parse();
        number.map(Self).map_err(|_| format!("a tool's key is its T number, such as \"1\", not \"{key}\""))
    }
}

impl fmt::Display for ToolNumber {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// Asks for the feed to be changed so that one of two things stays at a target.
#[derive(Debug, Clone, Copy, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Schedule {
    pub peak_force_n: Option<f64>,
    pub wall_um: Option<f64>,
    pub slower_percent: f64,
    pub faster_percent: f64,
    pub acceleration_mm_per_s2: f64,
}

impl Default for Schedule {
    fn default() -> Self {
        Self {
            peak_force_n: None,
            wall_um: None,
            slower_percent: 20.0,
            faster_percent: 20.0,
            acceleration_mm_per_s2: 40.0,
        }
    }
}

impl Schedule {
    /// The lowest and the highest feed, over the programmed one.
    pub fn limits(&self) -> [f64; 2] {
        [1.0 - self.slower_percent / 100.0, 1.0 + self.faster_percent / 100.0]
    }
}

impl Validate for Schedule {
    fn validate(&self) -> Checked {
        let has_one = self.peak_force_n.is_some() != self.wall_um.is_some();
        require(
            has_one,
            "peak_force_n",
            "a schedule needs exactly one target",
            "give \"peak_force_n\" or \"wall_um\"",
        )?;
        within("peak_force_n", self.peak_force_n, 0.01..=1e6)?;
        within("wall_um", self.wall_um, 0.01..=1e4)?;
        within("slower_percent", [self.slower_percent], 0.0..=90.0)?;
        within("faster_percent", [self.faster_percent], 0.0..=300.0)?;
        within("acceleration_mm_per_s2", [self.acceleration_mm_per_s2], 0.1..=1e5)
    }
}

/// Where the work was touched off. The error there is already in the work offset.
#[derive(Debug, Clone, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Datum {
    /// In work coordinates.
    pub point_mm: [f64; 3],
    pub approach: [Approach; 3],
}

impl Default for Datum {
    /// An edge finder touches X and Y from both sides, but Z can only be touched from above.
    fn default() -> Self {
        Self { point_mm: [0.0; 3], approach: [Approach::Both, Approach::Both, Approach::Backward] }
    }
}

/// The way that an axis last moved before it touched.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Approach {
    Forward,
    Backward,
    /// The mean of two touches, as in finding a centre.
    Both,
}

impl Approach {
    /// The side of the backlash that it leaves the axis on.
    pub fn side(self) -> f64 {
        match self {
            Self::Forward => 1.0,
            Self::Backward => -1.0,
            Self::Both => 0.0,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Switch {
    On,
    Off,
}

/// What offsets the path under G41 and G42.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum OffsetBy {
    Controller,
    Gcomp,
}

/// Which wall of a slot is the part's.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum PartWall {
    /// The wall that is cut climb, in every slot
    Climb,
    /// The wall that is cut conventionally, in every slot
    Conventional,
    /// Where the program does not show it, the part is inside the contour
    Inside,
    /// Where the program does not show it, the contour is a hole in the part
    Outside,
    /// Where the program does not show it, the slot is a groove in the part
    Both,
}

/// Says where the part lies from one closed contour.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NamedContour {
    /// A point of the path of the tool's centre.
    pub through_mm: [f64; 2],
    pub part: PartSide,
}

/// Where the part lies from a closed contour that is cut as a slot.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum PartSide {
    /// The contour is the part's outline.
    Inside,
    /// The contour is a hole in the part.
    Outside,
    /// The slot is a groove in the part.
    Both,
}

/// Which part of a tapered wall the shift puts on size.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Aim {
    #[default]
    Middle,
    NeverOvercut,
}

fn datum<'de, D: Deserializer<'de>>(reader: D) -> Result<Option<Datum>, D::Error> {
    name_or_object(reader, |name| match name {
        "origin" => Ok(Some(Datum::default())),
        "none" => Ok(None),
        _ => Err(unknown("variant", name, ["origin", "none"])),
    })
}

fn material<'de, D: Deserializer<'de>>(reader: D) -> Result<Option<Material>, D::Error> {
    name_or_object(reader, |name| {
        Material::built_in(name).map(Some).ok_or_else(|| unknown("variant", name, Material::names()))
    })
}

impl Validate for Job {
    fn validate(&self) -> Checked {
        coordinates("work_offsets_mm", self.work_offsets_mm.values().flatten().copied())?;
        within("work_rotations_deg", self.work_rotations_deg.values().copied(), -3600.0..=3600.0)?;
        coordinates("datum", self.datum.iter().flat_map(|datum| datum.point_mm))?;
        within("roughing_tolerance_um", [self.roughing_tolerance_um], 0.05..=1000.0)?;
        within("frequency_doubt_percent", [self.frequency_doubt_percent], 0.0..=20.0)?;
        within("vary_speed_percent", self.vary_speed_percent, 0.1..=90.0)?;
        within("material_uncertainty_factor", self.material_uncertainty_factor, 1.0..=10.0)?;
        coordinates("contours", self.contours.iter().flat_map(|contour| contour.through_mm))?;
        inside("evidence", &self.evidence)?;
        inside("schedule", &self.schedule)?;
        self.measured_sizes.iter().try_for_each(|size| inside("measured_sizes", size))?;
        inside("material", &self.material)?;
        inside("stock", &self.stock)?;
        inside("height_map", &self.height_map)?;
        self.cut_network.iter().try_for_each(|network| network.validate_as("cut_network", &[4, 7], 3))?;
        self.learned.iter().try_for_each(|learned| learned.validate_as("learned", &[6], 1))?;
        inside("tools", &self.tools)
    }
}

impl Validate for BTreeMap<ToolNumber, Tool> {
    fn validate(&self) -> Checked {
        self.iter().try_for_each(|(number, tool)| inside(number, tool))
    }
}
