//! A few places of the part that are all that matter, as for a fit or for the trial of a remedy. The rest of the
//! program then needs no forces.

use super::last_passes::LastPasses;
use crate::motion::PathBlock;
use crate::path::WorkPoint;
use crate::stock::Profile;

/// The deflection has settled within this much of the path.
const SETTLING_MM: f64 = 1.5;

/// By default the whole part matters.
#[derive(Debug, Clone, Copy, Default)]
pub struct Focus<'a> {
    points_mm: Option<&'a [WorkPoint]>,
    /// If they are given, no other pass is taken to deflect.
    last_passes: Option<&'a LastPasses>,
}

impl<'a> Focus<'a> {
    pub fn on(points_mm: &'a [WorkPoint]) -> Self {
        Self { points_mm: Some(points_mm), last_passes: None }
    }

    /// This is several times as fast, and good enough to compare one machine with another that is much like it.
    pub fn only(self, last_passes: &'a LastPasses) -> Self {
        Self { last_passes: Some(last_passes), ..self }
    }

    /// Whether the force matters anywhere on a line of the program.
    pub fn has_line(&self, line: u64) -> bool {
        self.last_passes.is_none_or(|passes| passes.has_line(line))
    }

    pub fn is_whole_part(&self) -> bool {
        self.points_mm.is_none()
    }

    /// A tool whose axis is further from a point than this neither cuts it, nor shapes the cut that does.
    fn reach_mm(tool: &Profile) -> f64 {
        2.0 * tool.radius_mm + SETTLING_MM
    }

    /// Whether the force on a tool with its tip here matters.
    pub fn holds(&self, tool: &Profile, tip_mm: WorkPoint) -> bool {
        self.is_within(Self::reach_mm(tool), tip_mm)
    }

    /// Whether the path here may shape the stock that those cuts meet, so that it must be corrected.
    pub fn needs_shift_at(&self, tool: &Profile, tip_mm: WorkPoint) -> bool {
        self.is_within(Self::reach_mm(tool) + tool.radius_mm, tip_mm)
    }

    /// Whether the force matters anywhere on a block's path.
    pub fn meets(&self, tool: &Profile, block: &PathBlock) -> bool {
        self.passes_within(Self::reach_mm(tool), block)
    }

    /// Whether a block may remove any of the stock that those cuts meet. `largest_radius_mm` is that of any tool.
    pub fn needs_stock_of(&self, largest_radius_mm: f64, block: &PathBlock) -> bool {
        block.as_move().is_none() || self.passes_within(4.0 * largest_radius_mm + SETTLING_MM, block)
    }

    fn is_within(&self, reach_mm: f64, tip_mm: WorkPoint) -> bool {
        let is_near = |point_mm: &WorkPoint| (*point_mm - tip_mm).xy().norm() <= reach_mm;
        self.points_mm.is_none_or(|points_mm| points_mm.iter().any(is_near))
    }

    fn passes_within(&self, reach_mm: f64, block: &PathBlock) -> bool {
        self.points_mm.is_none_or(|points_mm| points_mm.iter().any(|point_mm| block.passes_near(*point_mm, reach_mm)))
    }
}
