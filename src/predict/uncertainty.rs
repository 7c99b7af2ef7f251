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
/// The radial force is about 0.3 of the tangential, so the whole force turns by this share of any error in that ratio.
const TURN_PER_RADIAL_SHARE: f64 = 0.275;
/// A fit rounds what it saves of a tool to this.
const SAVED_TO_UM_PER_N: f64 = 0.001;

/// Nothing is uncertain where the files state exact values.
#[derive(Debug, Clone, Copy, Default)]
pub struct Uncertainty {
    /// Standard deviations of the logarithm of the deflection: from the material's forces, and from the fit of the
    /// compliance.
    pub of_material: f64,
    pub of_fit: f64,
    /// The standard deviation of the deflection's direction, seen from above.
    pub direction_rad: f64,
    /// The same of a wall's place, whatever the force.
    pub wall_mm: f64,
    /// The rest are bounds. In another place on the table, the deflection may be larger by this share, or smaller by the
    /// same factor.
    pub place_share: f64,
    /// This share of the deflection may really be that of another tool, with which the compliance was fitted.
    pub other_tool_share: f64,
    /// The tool may bend by this share more than its defaults give.
    pub more_bending_share: f64,
    /// A compliance that was fitted with this tool has taken that up. But the tool's taper may still be larger by this share.
    pub(super) more_taper_share: f64,
    /// The job gives its own coefficients, so the edge force is known beside the rest.
    pub is_law_stated: bool,
    /// The frame's mean compliance, if that was fitted.
    pub(super) fitted_mm_per_n: f64,
    pub(super) is_tool_measured: bool,
    pub(super) aim: Aim,
}

impl Uncertainty {
    pub fn new(machine: &Machine, job: &Job, tool: &Tool, cutter: Option<&Cutter>) -> Self {
        let fitted_with = machine.compliance.as_ref().and_then(|compliance| compliance.fitted_with.as_deref());
        let published = job.material.as_ref().filter(|material| material.built_in != fitted_with);
        let factor = job.material_uncertainty_factor.or(published.map(Material::uncertainty_factor)).unwrap_or(1.0);
        let of_material = libm::log(factor) / RANGE_DEVIATIONS;
        let mut uncertainty = Self {
            of_material,
            is_law_stated: job.material.as_ref().is_some_and(|material| material.built_in.is_none()),
            direction_rad: TURN_PER_RADIAL_SHARE * of_material,
            wall_mm: wall_mm(machine),
            is_tool_measured: tool.measured_diameter_mm.is_some(),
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
        let recorded = |keys: &str| machine.evidence.get(keys).map_or(0.0, |evidence| evidence.uncertainty);
        let axes_um_per_n = (recorded("compliance.cosine_um_per_n") + recorded("compliance.sine_um_per_n")) / 2.0;
        let radial_share = compliance.radial_factor.map_or(0.0, |factor| recorded("compliance.radial_factor") / factor);
        self.direction_rad =
            libm::hypot(self.direction_rad.max(TURN_PER_RADIAL_SHARE * radial_share), axes_um_per_n / whole_um_per_n)
                .min(1.0);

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

    /// The deflection may be this many times as large as predicted.
    pub fn deflection_factor(&self) -> f64 {
        let spread = RANGE_DEVIATIONS * libm::hypot(self.of_material, self.of_fit);
        libm::exp(libm::hypot(spread, libm::log1p(self.place_share)))
    }

    /// The least and the most that the deflection may be, as shares of the predicted one.
    pub fn deflection_range(&self) -> Interval {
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
