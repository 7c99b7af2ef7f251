//! How far the predicted error of one tool's cuts may be off. The forecast gives its range by it, and `margin.rs` works
//! out from it what the correction leaves.

use super::{Cutter, unmodelled_um_per_n};
use crate::path::Interval;
use crate::setup::{Aim, Compliance, Job, Machine, Material, Tool};

/// A range is this many standard deviations to each side. So is a published factor.
pub(super) const RANGE_DEVIATIONS: f64 = 2.0;
/// A compliance that was fitted in one place may differ by this in another. A belt gives 0.36 times as much at a tenth of
/// its span as in its middle, and about half of a belt router's give is the belt's.
pub const VARIATION_PERCENT: f64 = 45.0;
/// The radial force of the chip is about this share of the tangential. That of the rubbing edge is as large as its own.
const RADIAL_RATIO: f64 = 0.3;
/// A fit rounds what it saves of a tool to this.
const SAVED_TO_UM_PER_N: f64 = 0.001;

/// Nothing is uncertain where the files state exact values.
#[derive(Debug, Clone, Copy, Default)]
pub struct Uncertainty {
    /// Standard deviations of the logarithm of the deflection: from the material's forces, and from the fit of the
    /// compliance.
    pub of_material: f64,
    pub of_fit: f64,
    /// The standard deviation of the force's direction, seen from above.
    pub(super) force_direction_rad: f64,
    /// The same of the deflection's, which the frame's unequal axes turn further.
    pub(super) direction_rad: f64,
    /// The same of a wall's place, whatever the force.
    pub wall_mm: f64,
    /// The rest are bounds. In another place on the table, the deflection may be larger by this share, or smaller by the
    /// same factor.
    pub place_share: f64,
    /// This share of the deflection may really be that of another tool, with which the compliance was fitted.
    pub(super) other_tool_share: f64,
    /// The tool may bend by this share more than its defaults give.
    pub more_bending_share: f64,
    /// A compliance that was fitted with this tool has taken that up. But the tool's taper may still be larger by this share.
    pub(super) more_taper_share: f64,
    /// The job gives its own coefficients, so the edge force is known beside the rest.
    pub is_law_stated: bool,
    /// The frame's mean compliance, if that was fitted.
    pub(super) fitted_mm_per_n: f64,
    pub(super) is_tool_measured: bool,
    /// How far the correction moves a wall with no force on it: for the tool's size, and for the backlash.
    pub(super) unloaded_correction_mm: f64,
    pub(super) aim: Aim,
}

impl Uncertainty {
    pub fn new(machine: &Machine, job: &Job, tool: &Tool, cutter: Option<&Cutter>) -> Self {
        let fitted_with = machine.compliance.as_ref().and_then(|compliance| compliance.fitted_with.as_deref());
        let published = job.material.as_ref().filter(|material| material.built_in != fitted_with);
        let factor = job.material_uncertainty_factor.or(published.map(Material::uncertainty_factor)).unwrap_or(1.0);
        let of_material = libm::log(factor) / RANGE_DEVIATIONS;
        let force_direction_rad = RADIAL_RATIO * of_material / (1.0 + RADIAL_RATIO.powi(2));
        let mut uncertainty = Self {
            of_material,
            is_law_stated: job.material.as_ref().is_some_and(|material| material.built_in.is_none()),
            force_direction_rad,
            direction_rad: force_direction_rad,
            wall_mm: wall_mm(machine),
            is_tool_measured: tool.measured_diameter_mm.is_some(),
            unloaded_correction_mm: unloaded_correction_mm(machine, tool),
            more_bending_share: cutter.map_or(0.0, |cutter| cutter.softest_factor - 1.0),
            aim: job.aim,
            ..Self::default()
        };
        if let Some(compliance) = &machine.compliance {
            uncertainty.add_frame(machine, compliance, tool, cutter);
        }
        uncertainty
    }

    fn add_frame(&mut self, machine: &Machine, compliance: &Compliance, tool: &Tool, cutter: Option<&Cutter>) {
        let frame_um_per_n = compliance.principal_um_per_n.iter().sum::<f64>() / 2.0;
        let tool_um_per_n = cutter.map_or(0.0, Cutter::tip_um_per_n);
        let whole_um_per_n = (frame_um_per_n + tool_um_per_n).max(f64::MIN_POSITIVE);
        let fitted_um_per_n = machine.uncertainty_of("compliance.mean_um_per_n", frame_um_per_n);

        let is_mapped = machine.axes.all().iter().any(|axis| axis.compliance.is_some());
        let usual_percent = if fitted_um_per_n.is_some() && !is_mapped { VARIATION_PERCENT } else { 0.0 };
        let variation = compliance.variation_percent.unwrap_or(usual_percent) / 100.0;
        self.place_share = variation * frame_um_per_n / whole_um_per_n;

        let Some(fitted_um_per_n) = fitted_um_per_n else { return };
        self.fitted_mm_per_n = 1e-3 * frame_um_per_n;
        self.of_fit = (fitted_um_per_n / whole_um_per_n).min(1.0);
        let axes_um_per_n =
            (recorded(machine, "compliance.cosine_um_per_n") + recorded(machine, "compliance.sine_um_per_n")) / 2.0;
        self.force_direction_rad = self.force_direction_rad.max(fitted_turn_rad(machine, compliance));
        self.direction_rad = libm::hypot(self.force_direction_rad, axes_um_per_n / whole_um_per_n).min(1.0);

        // A measured diameter differs from CAM's by a few percent.
        let is_fitted_tool = compliance
            .fitted_tool_mm
            .zip(cutter)
            .is_some_and(|(fitted_mm, cutter)| (2.0 * cutter.profile.radius_mm / fitted_mm - 1.0).abs() < 0.05);
        let mut other_tool_um_per_n = compliance.fitted_tool_um_per_n.unwrap_or(0.0);
        if is_fitted_tool {
            // The tool cannot be softer than tool and frame were together.
            self.more_taper_share = self.more_bending_share.min(frame_um_per_n / tool_um_per_n);
            self.more_bending_share = 0.0;
            // It may have been shortened since, or described in full.
            other_tool_um_per_n -= unmodelled_um_per_n(tool).unwrap_or(0.0) + SAVED_TO_UM_PER_N;
        }
        self.other_tool_share = other_tool_um_per_n.min(frame_um_per_n).max(0.0) / whole_um_per_n;
    }

    /// The remedy, if the bending of the coupon's tool leaves more doubt than the place on the table does.
    pub fn remedy_for_other_tool(&self) -> Option<&'static str> {
        let remedy = "describe the tool that cut the coupon in full, and fit the coupon again with --replace";
        (self.other_tool_share > self.place_share).then_some(remedy)
    }

    /// The deflection may be this many times as large as predicted.
    pub fn deflection_factor(&self) -> f64 {
        let spread = RANGE_DEVIATIONS * libm::hypot(self.of_material, self.of_fit);
        libm::exp(libm::hypot(spread, libm::log1p(self.place_share)))
    }

    /// The least and the most that the deflection may be, as shares of the predicted one. The forecast's range
    /// covers them.
    pub fn shares_for_range(&self) -> Interval {
        let factor = self.deflection_factor();
        Interval::new((1.0 - libm::hypot(1.0 - factor.recip(), self.other_tool_share)).max(0.0), factor)
    }

    /// How far a surface may be off for all but the size of its deflection. `across_mm` is the deflection along it, and
    /// `tool_mm` the tool's own bending.
    pub fn rest_of_range_mm(&self, across_mm: f64, tool_mm: f64) -> f64 {
        libm::hypot(
            RANGE_DEVIATIONS * libm::hypot(self.wall_mm, self.direction_rad * across_mm),
            self.more_bending_share * tool_mm,
        )
    }
}

/// The standard deviation of a wall's place, whatever the force.
pub(super) fn wall_mm(machine: &Machine) -> f64 {
    1e-3 * machine.wall_uncertainty_um.unwrap_or(0.0)
}

/// The standard deviation that a fit has recorded for a value, or 0.
fn recorded(machine: &Machine, keys: &str) -> f64 {
    machine.evidence.get(keys).map_or(0.0, |evidence| evidence.uncertainty)
}

/// The standard deviation of the force's direction under a fitted law. The force leans by the arctangent of its radial part
/// over its tangential part.
fn fitted_turn_rad(machine: &Machine, compliance: &Compliance) -> f64 {
    let Some(radial_factor) = compliance.radial_factor else { return 0.0 };
    let (edge_share, chip_ratio) = (compliance.edge_share.unwrap_or(0.0), RADIAL_RATIO * radial_factor);
    let ratio = edge_share + (1.0 - edge_share) * chip_ratio;
    let of_radial = (1.0 - edge_share) * RADIAL_RATIO * recorded(machine, "compliance.radial_factor");
    let of_edge = (1.0 - chip_ratio) * recorded(machine, "compliance.edge_share");
    libm::hypot(of_radial, of_edge) / (1.0 + ratio * ratio)
}

fn unloaded_correction_mm(machine: &Machine, tool: &Tool) -> f64 {
    let of_backlash_mm = 1e-3 * machine.axes.x.backlash_um.max(machine.axes.y.backlash_um) / 2.0;
    match (tool.diameter_mm, tool.measured_diameter_mm) {
        (Some(drawn_mm), Some(measured_mm)) => (drawn_mm - measured_mm).abs() / 2.0 + of_backlash_mm,
        // The program gives the radius that CAM has used.
        (None, Some(_)) => f64::INFINITY,
        (_, None) => of_backlash_mm,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// In a slot the mean force is the tangential one across the feed, and the radial one against it.
    #[test]
    fn the_turn_of_a_fitted_force_is_that_of_a_slots() {
        let lean_rad = |edge_share: f64, radial_factor: f64| {
            let (chip_n, rubbing_n) = (1.0 - edge_share, edge_share);
            libm::atan2(0.3 * radial_factor * chip_n + rubbing_n, chip_n + rubbing_n)
        };
        for edge_share in [0.0, 0.45] {
            let json = serde_json::json!({
                "version": 1,
                "compliance": {"principal_um_per_n": [2, 2], "edge_share": edge_share, "radial_factor": 1.2},
                "evidence": {
                    "compliance.edge_share": {"value": edge_share, "uncertainty": 0.02, "date": "2027-01-01"},
                    "compliance.radial_factor": {"value": 1.2, "uncertainty": 0.1, "date": "2027-01-01"},
                },
            });
            let machine: Machine = crate::setup::load(json.to_string().as_bytes()).unwrap();
            let by_edge_rad = lean_rad(edge_share + 0.01, 1.2) - lean_rad(edge_share - 0.01, 1.2);
            let by_radial_rad = lean_rad(edge_share, 1.25) - lean_rad(edge_share, 1.15);
            let turn_rad = fitted_turn_rad(&machine, machine.compliance.as_ref().unwrap());
            assert!((turn_rad / libm::hypot(by_edge_rad, by_radial_rad) - 1.0).abs() < 0.001);
        }
    }
}
