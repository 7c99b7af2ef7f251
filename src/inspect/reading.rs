//! The errors at one place of the programmed path.

use crate::path::{Interval, Vec3, WorkPoint};
use crate::predict::{Breakdown, Uncertainty};

/// Of the original program, and of the corrected one.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct BeforeAfter<T> {
    pub before: T,
    pub after: T,
}

impl<T> BeforeAfter<T> {
    pub fn map<U>(self, mut change: impl FnMut(T) -> U) -> BeforeAfter<U> {
        BeforeAfter { before: change(self.before), after: change(self.after) }
    }
}

impl BeforeAfter<f64> {
    pub fn max(self, other: Self) -> Self {
        Self { before: self.before.max(other.before), after: self.after.max(other.after) }
    }
}

/// How a point of a finished surface comes out.
#[derive(Debug, Clone, Copy, Default)]
pub struct SurfaceError {
    pub at_mm: WorkPoint,
    /// The material that remains, in the middle of the wall's height. It is negative for an overcut.
    pub remaining_mm: f64,
    /// Which side the material is on is known, so that sign means something.
    pub has_side: bool,
    /// How much of that the deflection has left.
    pub deflection_mm: f64,
    /// The deflection along the surface, and the most that the tool's own bending leaves on it.
    pub across_mm: f64,
    pub tool_mm: f64,
    /// How far it moves if a slide is on the other flank, where that is not known.
    pub unsure_backlash_mm: f64,
    /// How far the rest of the wall lies to each side of its middle.
    pub taper_mm: f64,
    /// How far it may be off because the tool's frequencies are not known exactly.
    pub vibration_mm: f64,
    /// How far each wall of a slot is off because the tool is not CAM's size.
    pub slot_width_mm: f64,
}

impl SurfaceError {
    /// At the worst height of the wall.
    pub fn size_mm(&self) -> f64 {
        self.size_under_mm(1.0)
    }

    /// The least and the most that it may be.
    pub fn range_mm(&self, uncertainty: &Uncertainty) -> Interval {
        let (size_mm, shares) = (self.size_mm(), uncertainty.shares_for_range());
        let (weakest_mm, strongest_mm) = (self.size_under_mm(shares.start), self.size_under_mm(shares.end));
        // Between those there may be a force that puts the middle of the wall on size.
        let on_size = (1.0 - self.remaining_mm / self.deflection_mm).clamp(shares.start, shares.end);
        let least_mm = weakest_mm.min(strongest_mm).min(self.size_under_mm(on_size)).min(size_mm);
        let most_mm = weakest_mm.max(strongest_mm).max(size_mm);

        let rest_mm = libm::hypot(uncertainty.rest_of_range_mm(self.across_mm, self.tool_mm), self.unsure_backlash_mm);
        Interval::new(
            (size_mm - libm::hypot(rest_mm, size_mm - least_mm)).max(0.0),
            size_mm + libm::hypot(rest_mm, most_mm - size_mm),
        )
    }

    /// How far the surface may lie from where it is expected, either way.
    pub fn uncertainty_mm(&self, uncertainty: &Uncertainty) -> f64 {
        let shares = uncertainty.shares_for_range();
        let of_forces_mm =
            (shares.end - 1.0).max(1.0 - shares.start) * (self.deflection_mm.abs() + self.taper_mm + self.vibration_mm);
        libm::hypot(
            libm::hypot(uncertainty.rest_of_range_mm(self.across_mm, self.tool_mm), self.unsure_backlash_mm),
            of_forces_mm,
        )
    }

    fn size_under_mm(&self, deflection_share: f64) -> f64 {
        let remaining_mm = self.remaining_mm + (deflection_share - 1.0) * self.deflection_mm;
        remaining_mm.abs() + deflection_share * (self.taper_mm + self.vibration_mm) + self.slot_width_mm
    }
}

/// What one program does at one place.
#[derive(Debug, Clone, Copy, Default)]
pub struct Measurement {
    /// From where the tool ought to be to where it cuts, square to the path.
    pub path_error_mm: Vec3,
    /// The largest error of this cut, whether its surface stays or not.
    pub cut_mm: f64,
    /// The worst of the surfaces that stay, if it leaves any.
    pub surface: Option<SurfaceError>,
}

impl Measurement {
    pub fn finished_mm(&self) -> f64 {
        self.surface.map_or(0.0, |surface| surface.size_mm())
    }

    pub fn anywhere_mm(&self) -> f64 {
        self.cut_mm.max(self.finished_mm())
    }
}

#[derive(Debug, Clone)]
pub struct Reading {
    pub line: u64,
    pub tool: Option<u32>,
    pub rpm: Option<f64>,
    /// Of the tool's tip, as it is programmed.
    pub at_mm: WorkPoint,
    pub travelled_mm: f64,
    /// How much of the path it stands for.
    pub length_mm: f64,
    /// The error of each source without correction, and the force.
    pub sources: Breakdown,
    pub force_n: f64,
    /// How closely a corrected path can be written here.
    pub tolerance_mm: f64,
    /// The controller offsets the move, under G41 or G42.
    pub is_offset: bool,
    /// The tool touches the part on more than one side here, so no one shift makes up for its size.
    pub is_hemmed_in: bool,
    pub measured: BeforeAfter<Measurement>,
}
