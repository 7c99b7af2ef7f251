//! Why a surface is still off after correction.

use super::reading::Reading;
use crate::predict::{Effect, ErrorModel, WallDeflection};

/// The written path may miss by its tolerance, and its rounding and the motors' steps add about as much.
const PATH_TOLERANCES: f64 = 2.0;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Cause {
    /// The written path follows the correction only to its tolerance.
    #[default]
    Path,
    Geometry,
    Backlash,
    Servo,
    Deflection,
    ThinWall,
    Taper,
    Vibration,
    /// The correction has kept a margin, since the deflection is not known well.
    UncertainForces,
    CutterCompensation,
    ToolSize,
}

impl Cause {
    /// As the text and the JSON have it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Path => "path",
            Self::Geometry => "geometry",
            Self::Backlash => "backlash",
            Self::Servo => "servo",
            Self::Deflection => "deflection",
            Self::ThinWall => "thin wall",
            Self::Taper => "taper",
            Self::Vibration => "vibration",
            Self::UncertainForces => "uncertain forces",
            Self::CutterCompensation => "cutter compensation",
            Self::ToolSize => "tool size",
        }
    }

    /// The one that has the largest part in the error.
    pub fn of(model: &ErrorModel, reading: &Reading) -> Self {
        let Some(surface) = reading.measured.after.surface else { return Self::Path };
        let margin_mm = model.uncertainty(reading.tool).margin_mm(WallDeflection {
            square_mm: if reading.is_hemmed_in { bent_mm(reading) } else { surface.deflection_mm },
            along_mm: surface.across_mm,
            taper_mm: surface.taper_mm,
            tool_mm: surface.tool_mm,
        });
        let uncorrected_mm = if surface.remaining_mm > 0.0 || !surface.has_side { margin_mm } else { 0.0 };
        let uncorrected_mm = uncorrected_mm.clamp(0.0, surface.remaining_mm.abs());
        // A slide whose flank is not known may leave its whole backlash.
        let of_flank_mm = surface.unsure_backlash_mm.min(surface.remaining_mm - uncorrected_mm).max(0.0);
        let rest_mm = surface.remaining_mm.abs() - uncorrected_mm - of_flank_mm;
        largest([
            (Self::of_rest(model, reading, rest_mm), rest_mm),
            (Self::UncertainForces, uncorrected_mm),
            (Self::Backlash, of_flank_mm),
            (Self::Taper, surface.taper_mm),
            (Self::Vibration, surface.vibration_mm),
            (Self::ToolSize, surface.slot_width_mm),
        ])
    }

    /// Of an error that the correction has set out to remove, and has not.
    fn of_rest(model: &ErrorModel, reading: &Reading, rest_mm: f64) -> Self {
        let sources = &reading.sources;
        if rest_mm <= PATH_TOLERANCES * model.machine.largest_step_mm().max(reading.tolerance_mm) {
            return Self::Path;
        }
        if reading.is_offset {
            return Self::CutterCompensation;
        }
        let size_mm = sources.of(Effect::ToolSize);
        if reading.is_hemmed_in && (0.5 * size_mm..2.0 * size_mm).contains(&rest_mm) {
            return Self::ToolSize;
        }
        largest([
            (Self::Path, 0.0),
            (Self::Geometry, sources.of(Effect::Geometry)),
            (Self::Backlash, sources.of(Effect::Backlash)),
            (Self::Servo, sources.of(Effect::Servo)),
            (Self::Deflection, bent_mm(reading)),
            (Self::ThinWall, sources.of(Effect::Workpiece)),
            (Self::ToolSize, size_mm),
        ])
    }
}

/// By the tool and the frame. At a corner the force has gone, but the deflection that led up to it is still the cause.
fn bent_mm(reading: &Reading) -> f64 {
    let sources = &reading.sources;
    let before_mm = reading.measured.before.surface.map_or(0.0, |surface| surface.deflection_mm.abs());
    (before_mm - sources.of(Effect::Workpiece)).max(sources.of(Effect::Tool) + sources.of(Effect::Frame))
}

/// Of equal ones, the first.
fn largest<const N: usize>(parts_mm: [(Cause, f64); N]) -> Cause {
    let (mut cause, mut most_mm) = parts_mm[0];
    for (other, size_mm) in parts_mm {
        if size_mm > most_mm {
            (cause, most_mm) = (other, size_mm);
        }
    }
    cause
}
