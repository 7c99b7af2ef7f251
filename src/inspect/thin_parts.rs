//! Finds the thin walls and floors whose error is in doubt: those that the model corrects, and those that it cannot judge.

use super::thin_walls::{ThinWall, thin_wall};
use crate::predict::{Cut, Effect, Uncertainty};
use crate::stock::{Engagement, Place, Surface, Workpiece};

/// The model of a wall is within this share of a solution in three dimensions.
const MODEL_SHARE: f64 = 0.25;
/// Where a material's figures have no axial force, a helix is taken to pull with up to this share of the level force.
const PULL_SHARE: f64 = 0.3;

/// Of each kind, the worst.
#[derive(Debug, Clone, Copy, Default)]
pub struct ThinParts {
    pub unjudged: Option<ThinWall>,
    pub modelled: Option<ModelledPart>,
}

/// The simulator's tool cuts along its whole length, so it shaves off what a tool with short flutes leaves on the
/// levels above. The error of each pass is therefore bounded here.
#[derive(Debug, Clone, Copy)]
pub struct ModelledPart {
    pub line: u64,
    pub is_floor: bool,
    pub thickness_mm: f64,
    /// The height of a wall, or the span of a floor.
    pub size_mm: f64,
    /// The most of its give that may stay after correction.
    pub may_stay_mm: f64,
}

impl ThinParts {
    /// Of one cut.
    pub fn at(
        workpiece: &Workpiece,
        cut: Cut,
        uncertainty: &Uncertainty,
        place: &Place,
        engagement: &Engagement,
        line: u64,
    ) -> Self {
        let work = cut.model.work.compliance(workpiece, place, engagement, Surface::Finished);
        let mut parts = Self::default();
        if work.has_unjudged_wall {
            parts.unjudged = thin_wall(workpiece, &cut, place, engagement, line);
        }
        if work.wall.is_none() && work.floor.is_none() {
            return parts;
        }
        let prediction = Cut { work: Some(&work), ..cut }.predict(engagement);
        let factor = uncertainty.deflection_factor();
        let uncertain_share = (1.0 + MODEL_SHARE) * factor - uncertainty.shares_for_margin().start;
        if let Some(wall) = &work.wall {
            let give_mm = prediction.largest.of(Effect::Workpiece);
            let taper_mm = prediction.correction.remains_mm.min(give_mm);
            let may_stay_mm = (uncertain_share * give_mm + taper_mm + prediction.unsafe_mm.norm())
                .min((1.0 + MODEL_SHARE) * factor * give_mm);
            let (thickness_mm, size_mm) = (wall.thickness_mm, wall.heights_mm.length());
            parts.note_modelled(ModelledPart { line, is_floor: false, thickness_mm, size_mm, may_stay_mm });
        }
        if let Some(floor) = work.floor {
            let may_stay_mm = match prediction.mean_force_n.z {
                0.0 => factor * PULL_SHARE * cut.peak_force_n(engagement) * floor.mm_per_n,
                force_n => uncertain_share * floor.rise_mm(force_n).abs(),
            };
            let (thickness_mm, size_mm) = (floor.thickness_mm, floor.span_mm);
            parts.note_modelled(ModelledPart { line, is_floor: true, thickness_mm, size_mm, may_stay_mm });
        }
        parts
    }

    /// Keeps the worse of each kind.
    pub fn note(&mut self, other: Self) {
        if let Some(wall) = other.unjudged
            && self.unjudged.is_none_or(|worst| wall.deflection_mm > worst.deflection_mm)
        {
            self.unjudged = Some(wall);
        }
        if let Some(part) = other.modelled {
            self.note_modelled(part);
        }
    }

    fn note_modelled(&mut self, part: ModelledPart) {
        if self.modelled.is_none_or(|worst| part.may_stay_mm > worst.may_stay_mm) {
            self.modelled = Some(part);
        }
    }
}
