//! What the user should hear about the cutting corrections: their size, and where none was made.

use std::collections::{BTreeMap, BTreeSet};

use super::sample_point::SamplePoint;
use super::sampler::{CutDoubt, SampledCut, Sampler};
use super::sizing::{Misfit, SizedTool, Sizing};
use crate::code::Code;
use crate::interpret::CompPhase;
use crate::path::AXIS_LETTERS;
use crate::predict::{Breakdown, CutState, Effect};
use crate::stock::{Engagement, Surface};
use crate::text::{Um, text};
use crate::warning::{Location, Warnings};

/// Backlash of this size means a lead screw or a belt, whose slide is light enough to be pulled.
const LOOSE_BACKLASH_UM: f64 = 50.0;
const PULLING_FORCE_N: f64 = 20.0;
/// Above this share of its first mode, a tool's deflection is over a fifth more than the static one.
const NEAR_RESONANCE: f64 = 0.4;

/// An offset under this share of the diameter is wear, and not the radius.
const WEAR_SHARE: f64 = 0.1;
/// Shares of the diameter: a cut this wide reaches the tool's centre, and one this wide is a slot.
const BURIED_SHARE: f64 = 0.48;
const SLOT_SHARE: f64 = 0.95;
/// The shares of a tool's samples that show a wrong offset. Leads and spring passes run in air anyway.
const MOSTLY_IN_AIR: f64 = 0.9;
const MOSTLY_BURIED: f64 = 0.3;

/// One cut that a program takes.
#[derive(Debug, Clone)]
pub struct HeaviestCut {
    pub tool: u32,
    pub line: u64,
    pub state: CutState,
    pub engagement: Engagement,
    pub force_n: f64,
    pub finishes: bool,
}

/// What the stock shows of one tool's cuts under G41 and G42, as counts of samples.
#[derive(Debug, Default)]
pub struct OffsetCuts {
    first: Location,
    all: u32,
    /// It meets nothing on the side of the wall.
    in_air: u32,
    /// It runs without an offset, with its centre in the material but not in a slot.
    buried: u32,
}

#[derive(Debug, Default)]
pub struct Statistics {
    pub largest: Breakdown,
    /// The worst error that stays on a finished surface, and its line.
    pub remains: Option<(f64, u64)>,
    pub largest_force_n: f64,
    /// Some cut was looked for, and some was left out for a reason that has its own warning.
    pub has_sampled: bool,
    pub has_skipped: bool,
    /// The tools whose cuts were predicted.
    pub tools: BTreeSet<u32>,
    /// The tools whose measured diameter was used.
    pub sized: BTreeSet<u32>,
    /// The heaviest cut by operation and tool, that finishes or not, and that runs more along X or not.
    pub heaviest_cuts: BTreeMap<(u32, u32, bool, bool), HeaviestCut>,
    /// The operations whose speed must stay.
    pub fixed: BTreeSet<u32>,
    /// By tool.
    pub offset_cuts: BTreeMap<u32, OffsetCuts>,
    pub warnings: Warnings,
}

impl Statistics {
    pub fn note_collision(&mut self, point: &SamplePoint) {
        let message =
            if point.mv.is_rapid() { "a rapid runs through the stock" } else { "the tool cuts with the spindle off" };
        self.warnings.always_listed(point.text(), Code::Collision, message);
    }

    pub fn note_doubt(&mut self, point: &SamplePoint, doubt: CutDoubt) {
        let why = match doubt {
            CutDoubt::DeeperThanFlutes => {
                "cuts deeper than its flutes reach, so this cut is not corrected; check its \"flute_length_mm\", or take it in steps"
            }
            CutDoubt::DeeperThanStickout => {
                "cuts deeper than it sticks out, so this cut is not corrected; check its \"stickout_mm\" and the top of the stock"
            }
            CutDoubt::ChipTooThick => {
                "would take a chip that no flute has room for, so this cut is not corrected; check F, its \"flutes\" and its \"rpm\""
            }
            CutDoubt::AfterUnmodelledTool => {
                "cuts where a tool has been whose shape gcomp does not model, so this cut is not corrected"
            }
        };
        self.has_skipped = true;
        self.warnings.always_listed(
            point.text(),
            Code::CutNotModelled,
            format!("{} {why}", point.mv.setting.tool_name()),
        );
    }

    pub fn note_misfit(&mut self, sampler: &Sampler, point: &SamplePoint, sizing: &Sizing) {
        let Some((number, tool)) = point.mv.setting.tool.zip(SizedTool::of(sampler.model, point.mv)) else {
            return;
        };
        self.sized.insert(number);
        let undersize_mm = tool.measured_undersize_mm();
        self.largest.note(Effect::ToolSize, undersize_mm.abs());
        let (block, off_um) = (point.text(), (1e3 * undersize_mm.abs()).round());
        let message = match sizing.misfit {
            // Only the margin makes it too large.
            Some(Misfit::Corner | Misfit::Bore) if undersize_mm >= 0.0 => return,
            Some(Misfit::UndecidedSlot) => text!(
                "tool {tool} cuts both walls of a slot and the program does not show which is the part's, so it stays centred and each is {off} off; give --part-wall, or \"part_wall\" in the job",
                tool = number,
                off = Um(off_um)
            ),
            Some(Misfit::Groove) => {
                text!(
                    "tool {tool} cuts both walls of a slot in the part, so it stays centred and each is {off} off",
                    tool = number,
                    off = Um(off_um)
                )
            }
            Some(Misfit::Corner) => {
                text!(
                    "tool {tool} is too large for this inside corner, and leaves a larger radius in it",
                    tool = number
                )
            }
            Some(Misfit::Bore) => {
                text!(
                    "tool {tool} is too large to fit here, and cuts up to {off} too far on each side",
                    tool = number,
                    off = Um(off_um)
                )
            }
            None => return,
        };
        self.warnings.at(block, Code::ToolDoesNotFit, message);
    }

    pub fn note(&mut self, sampler: &Sampler, point: &SamplePoint, sampled: &SampledCut) {
        let (mv, block, prediction, engagement) = (point.mv, point.text(), &sampled.prediction, &sampled.engagement);
        let Some((number, tool)) = mv.setting.tool.and_then(|number| Some((number, sampler.model.job.tool(number)?)))
        else {
            return;
        };
        self.has_sampled = true;
        self.note_misfit(sampler, point, &sampled.sizing);
        if let Some(comp) = mv.comp.filter(|comp| comp.phase == CompPhase::On && point.stated.is_none()) {
            let cuts =
                self.offset_cuts.entry(number).or_insert(OffsetCuts { first: block.into(), ..OffsetCuts::default() });
            let is_wear = comp
                .radius_mm
                .zip(tool.diameter_mm)
                .is_some_and(|(offset_mm, diameter_mm)| offset_mm.abs() < WEAR_SHARE * diameter_mm);
            let wall_share = wall_share(engagement, comp.side);
            cuts.all += 1;
            cuts.in_air += u32::from(!is_wear && wall_share == 0.0);
            cuts.buried += u32::from(is_wear && (BURIED_SHARE..SLOT_SHARE).contains(&wall_share));
        }
        let force_n = prediction.mean_force_n;
        if force_n.norm() == 0.0 && sampled.shift_mm == sampled.sizing.shift_mm + sampled.stopping_short_mm {
            return;
        }
        self.tools.insert(number);
        self.largest = self.largest.max(&prediction.largest);
        self.largest_force_n = self.largest_force_n.max(force_n.norm());
        let remains_mm = prediction.correction.remains_mm;
        if !sampled.is_roughing() && self.remains.is_none_or(|(worst_mm, _)| remains_mm > worst_mm) {
            self.remains = Some((remains_mm, block.line.number));
        }
        let (heading, finishes) = (point.heading, !sampled.is_roughing());
        if let Some(cut) = sampler.keeps_cuts.then(|| sampler.cut(point)).flatten() {
            let (line, force_n) = (block.line.number, force_n.norm());
            let key = (point.block.facts.tuning.operation, number, finishes, heading.x.abs() > heading.y.abs());
            if self.heaviest_cuts.get(&key).is_none_or(|heaviest| force_n > heaviest.force_n) {
                let (state, engagement) = (cut.state, engagement.clone());
                self.heaviest_cuts
                    .insert(key, HeaviestCut { tool: number, line, state, engagement, force_n, finishes });
            }
        }
        let uncertainty_mm = prediction.band_mm[1] - prediction.band_mm[0];
        if prediction.chatters {
            self.warnings.unmodelled(
                block,
                Code::Vibration,
                text!(
                    "tool {tool} chatters here, so its vibration is not corrected; gcomp speeds finds a stable speed",
                    tool = number
                ),
            );
        } else if finishes
            && uncertainty_mm > prediction.largest.of(Effect::Tool).max(1e-3 * sampler.model.machine.tolerance_um)
        {
            self.warnings.at(
                block,
                Code::Vibration,
                text!(
                    "the correction for the vibration of tool {tool} is smaller than its uncertainty band; gcomp speeds finds a surer speed",
                    tool = number
                ),
            );
        }
        for (axis, letter) in AXIS_LETTERS.into_iter().enumerate().take(2) {
            let slide = sampler.model.machine.axes.all()[axis];
            let is_pulled = force_n[axis] * heading[axis] > slide.friction_n.unwrap_or(PULLING_FORCE_N);
            if slide.backlash_um >= LOOSE_BACKLASH_UM && is_pulled {
                let message = format!(
                    "the cut pulls {letter} along its feed and may drag it across its backlash; cut lighter, or conventionally"
                );
                match slide.friction_n {
                    Some(_) => self.warnings.at(block, Code::BacklashPull, message),
                    None => self.warnings.unmodelled(block, Code::BacklashPull, message),
                }
            }
        }
        if let (Some(cutter), Some(rpm)) =
            (sampler.model.cutter(&mv.setting).filter(|cutter| cutter.modes.is_none()), point.rpm())
        {
            let estimated_hz = cutter
                .beam
                .map_or(f64::MAX, |beam| beam.estimated_hz(tool.substrate.unwrap_or_default().density_kg_per_m3()));
            if rpm.abs() / 60.0 * f64::from(cutter.flutes) > NEAR_RESONANCE * estimated_hz {
                let message = text!(
                    "tool {tool} may resonate, at {estimated_hz:.0} Hz or below by its size; give its tap-test \"modes\"",
                    tool = number,
                    estimated_hz = estimated_hz
                );
                self.warnings.unmodelled(block, Code::Vibration, message);
            }
        }
    }

    /// Warns where the stock shows that the job takes wear compensation for the whole radius, or the reverse.
    pub fn judge_offsets(&mut self) {
        for (number, cuts) in &self.offset_cuts {
            let is_mostly = |count: u32, share: f64| f64::from(count) >= share * f64::from(cuts.all);
            let message = if is_mostly(cuts.in_air, MOSTLY_IN_AIR) {
                format!(
                    "under G41 or G42, tool {number} misses the wall if it is offset by its radius; for wear compensation, set its \"radius_offset_mm\" to 0"
                )
            } else if is_mostly(cuts.buried, MOSTLY_BURIED) {
                format!(
                    "under G41 or G42, tool {number} gouges the wall if it is offset by wear alone; if the controller holds its radius, set \"radius_offset_mm\" to that"
                )
            } else {
                continue;
            };
            self.warnings.always_listed(cuts.first.clone(), Code::CutterCompensation, message);
        }
    }
}

/// How wide the cut at the wall is, as a share of the tool's diameter. A tool on the left of its path has the
/// wall on its right.
fn wall_share(engagement: &Engagement, side: f64) -> f64 {
    let at_wall = engagement.bands.iter().filter(|band| band.leaves[usize::from(side > 0.0)] != Surface::None);
    at_wall.map(|band| (libm::cos(band.angle_rad[0]) - libm::cos(band.angle_rad[1])) / 2.0).fold(0.0, f64::max)
}
