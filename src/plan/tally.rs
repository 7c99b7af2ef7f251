//! What the user should hear about the cutting corrections: their size, and where none was made.

use std::collections::{BTreeMap, BTreeSet};

use super::Planned;
use super::survey::{Finding, Look, Surveyor};
use crate::interpret::Move;
use crate::path::{AXIS_LETTERS, Vec3};
use crate::stock::Engagement;
use crate::warning::Warnings;

/// Play of this size means a lead screw or a belt, whose slide is light enough to be pulled.
const LOOSE_PLAY_UM: f64 = 50.0;
const PULLING_FORCE_N: f64 = 20.0;
/// Above this share of its first mode, a tool's deflection is over a fifth more than the static one.
const NEAR_RESONANCE: f64 = 0.4;

/// One cut that a program takes.
#[derive(Debug, Clone)]
pub struct Sample {
    pub tool: u32,
    pub line: u64,
    pub heading: Vec3,
    pub feed_mm_per_s: f64,
    pub rpm: f64,
    pub engagement: Engagement,
    pub force_n: f64,
    pub finishes: bool,
}

#[derive(Debug, Default)]
pub struct Tally {
    /// The largest errors of a surface that came from the tool, and from the frame.
    pub tool_mm: f64,
    pub frame_mm: f64,
    /// The worst error that stays on a finished surface, and its line.
    pub remains: Option<(f64, u64)>,
    pub largest_force_n: f64,
    /// The tools whose cuts were predicted.
    pub tools: BTreeSet<u32>,
    /// The heaviest cut by operation and tool, that finishes or not, and that runs more along X or not.
    pub samples: BTreeMap<(u32, u32, bool, bool), Sample>,
    /// The operations whose speed must stay.
    pub fixed: BTreeSet<u32>,
    pub warnings: Warnings,
}

impl Tally {
    pub fn note(&mut self, surveyor: &Surveyor, planned: &Planned, look: &Look, finding: &Finding) {
        let (step, prediction, line) = (look.step, &finding.prediction, planned.step.block.line.number);
        if finding.collides {
            self.warnings.at(
                line,
                if step.is_rapid() { "a rapid runs through the stock" } else { "the tool cuts with the spindle off" },
            );
        }
        let Some((number, tool)) = step.setting.tool.and_then(|number| Some((number, surveyor.job.tool(number)?)))
        else {
            return;
        };
        if tool.flute_length_mm.is_some_and(|length_mm| finding.depth_mm > length_mm + 0.01) {
            self.warnings.at(line, &format!("tool {number} cuts deeper than its flutes reach"));
        }
        let force_n = prediction.mean_force_n;
        if force_n.norm() == 0.0 && prediction.correction.push_mm == [0.0; 3] {
            return;
        }
        self.tools.insert(number);
        self.tool_mm = self.tool_mm.max(prediction.tool_mm);
        self.frame_mm = self.frame_mm.max(prediction.frame_mm);
        self.largest_force_n = self.largest_force_n.max(force_n.norm());
        let remains_mm = prediction.correction.remains_mm;
        if finding.finishes != Some([false; 2]) && self.remains.is_none_or(|(worst_mm, _)| remains_mm > worst_mm) {
            self.remains = Some((remains_mm, line));
        }
        let (heading, finishes) = (step.path.heading(look.t).unwrap_or_default(), finding.finishes != Some([false; 2]));
        if let (Some(engagement), Some(feed_mm_per_s), Some(rpm)) =
            (finding.engagement.clone(), step.feed_mm_per_s, step.setting.rpm)
        {
            let sample = Sample {
                tool: number,
                line,
                heading,
                feed_mm_per_s,
                rpm,
                engagement,
                force_n: force_n.norm(),
                finishes,
            };
            let key = (planned.plan.operation, number, finishes, heading.x.abs() > heading.y.abs());
            if self.samples.get(&key).is_none_or(|heaviest| sample.force_n > heaviest.force_n) {
                self.samples.insert(key, sample);
            }
        }
        let doubt_mm = prediction.band_mm[1] - prediction.band_mm[0];
        if prediction.chatters {
            self.warnings.at(
                line,
                &format!(
                    "tool {number} chatters here, so its vibration is not corrected; gcomp speeds finds a stable speed"
                ),
            );
        } else if finishes && doubt_mm > prediction.tool_mm.max(1e-3 * surveyor.machine.tolerance_um) {
            self.warnings.at(line, &format!("the correction for the vibration of tool {number} is smaller than its band of doubt; gcomp speeds finds a surer speed"));
        }
        for (axis, letter) in AXIS_LETTERS.into_iter().enumerate().take(2) {
            if surveyor.machine.axes.all()[axis].backlash_um >= LOOSE_PLAY_UM
                && force_n[axis] * heading[axis] > PULLING_FORCE_N
            {
                self.warnings.at(line, &format!("the cut pulls {letter} along its feed and may drag it across its play; cut lighter, or conventionally"));
            }
        }
        if let (Some(cutter), Some(rpm)) =
            (surveyor.cutter(step).filter(|cutter| cutter.modes.is_none()), step.setting.rpm)
        {
            let estimated_hz = cutter
                .beam
                .map_or(f64::MAX, |beam| beam.estimated_hz(tool.substrate.unwrap_or_default().density_kg_per_m3()));
            if rpm.abs() / 60.0 * f64::from(cutter.flutes) > NEAR_RESONANCE * estimated_hz {
                let message = format!(
                    "tool {number} may resonate, at {estimated_hz:.0} Hz or below by its size; give its tap-test \"modes\""
                );
                self.warnings.at(line, &message);
            }
        }
    }

    /// A move that may cut gets no cutting correction.
    pub fn skip(&mut self, line: u64, step: &Move, reason: &str) {
        let name = step.setting.tool.map_or("a tool without a T number".into(), |number| format!("tool {number}"));
        self.warnings.at(line, &format!("no cutting correction for {name}: {reason}"));
    }
}
