//! An end mill with all that the force and deflection models need, defaults filled in.

use nalgebra::Matrix3;

use super::beam::{Beam, holder_rad_per_n_mm};
use crate::path::Vec3;
use crate::setup::{Holder, Modes, Substrate, Tool, ToolKind};
use crate::stock::Profile;

pub const NO_END_MILL: &str = "it is not an end mill with straight sides, the only shape whose cut gcomp models";
const HELIX_DEG: f64 = 30.0;
const CORE_RATIO: f64 = 0.8;
const FLUTE_LENGTH_IN_DIAMETERS: f64 = 3.0;
/// An end mill of ordinary length seldom sticks out further.
const LONG_STICKOUT_IN_DIAMETERS: f64 = 5.0;

#[derive(Debug, Clone)]
pub struct Cutter {
    pub profile: Profile,
    pub flutes: u32,
    /// Endless where the job does not say, since the flutes may then reach anywhere.
    pub flute_length_mm: f64,
    pub helix_rad: f64,
    pub rake_rad: f64,
    /// Stick-out counts to the third power, so without it there is no beam.
    pub beam: Option<Beam>,
    pub modes: Option<Modes>,
    /// The keys that the job does not give, with the values taken.
    pub defaults: Vec<String>,
    /// The tool may bend this many times as much, since some of those defaults are the stiffest choice.
    pub softest_factor: f64,
}

impl Cutter {
    /// Fails with the reason why the tool gets no cutting correction.
    pub fn new(tool: &Tool) -> Result<Self, &'static str> {
        if tool.kind.is_some_and(|kind| kind != ToolKind::EndMill) {
            return Err(NO_END_MILL);
        }
        let diameter_mm = tool.diameter_mm.ok_or("the job gives no \"diameter_mm\"")?;
        let profile = Profile::of(tool).filter(|profile| profile.cone.is_none()).ok_or(NO_END_MILL)?;
        let flutes = tool.flutes.ok_or("the job gives no \"flutes\"")?;
        let mut defaults = Vec::new();
        let mut or_default = |key: &str, given: Option<f64>, value: f64| {
            defaults.extend(given.is_none().then(|| format!("{key} {}", (value * 1e3).round() / 1e3)));
            given.unwrap_or(value)
        };
        let helix_rad = or_default("helix_deg", tool.helix_deg, HELIX_DEG).to_radians();
        let shank_diameter_mm = tool.shank_diameter_mm.unwrap_or(diameter_mm);
        let beam = tool.stickout_mm.map(|stickout_mm| Beam {
            stickout_mm,
            flute_length_mm: or_default(
                "flute_length_mm",
                tool.flute_length_mm,
                stickout_mm.min(FLUTE_LENGTH_IN_DIAMETERS * diameter_mm),
            ),
            core_diameter_mm: diameter_mm * or_default("core_ratio", tool.core_ratio, CORE_RATIO),
            shank_diameter_mm,
            holder_rad_per_n_mm: holder_rad_per_n_mm(tool.holder.unwrap_or(Holder::Rigid), shank_diameter_mm),
            youngs_n_per_mm2: 1e3
                * or_default(
                    "youngs_gpa",
                    tool.youngs_gpa.or(tool.substrate.map(|of| of.youngs_gpa())),
                    Substrate::Carbide.youngs_gpa(),
                ),
        });
        let rake_rad = tool.rake_deg.unwrap_or(0.0).to_radians();
        if beam.is_some() && tool.holder.is_none() {
            defaults.push("holder rigid".into());
        }
        let softest_factor = beam.filter(|_| tool.modes.is_none()).map_or(1.0, |beam| softest_factor(tool, &beam));
        let flute_length_mm = tool.flute_length_mm.unwrap_or(f64::INFINITY);
        Ok(Self {
            profile,
            flutes,
            flute_length_mm,
            helix_rad,
            rake_rad,
            beam,
            modes: tool.modes.clone(),
            defaults,
            softest_factor,
        })
    }

    /// How far a steady force at a height moves the tool there, along the machine's axes.
    pub fn compliance_mm_per_n(&self, height_mm: f64) -> Matrix3<f64> {
        let diagonal = match (&self.modes, &self.beam) {
            (Some(modes), beam) => {
                let [x, y] = modes.by_axis().map(|modes| modes.iter().map(|mode| 1e-3 / mode.stiffness_n_per_um).sum());
                Vec3::new(x, y, 0.0) * beam.map_or(1.0, |beam| beam.shape(height_mm).powi(2))
            }
            (None, Some(beam)) => Vec3::new(1.0, 1.0, 0.0) * beam.compliance_mm_per_n(height_mm, height_mm),
            (None, None) => Vec3::zeros(),
        };
        Matrix3::from_diagonal(&diagonal)
    }

    /// How far a steady level force at the tip moves it.
    pub fn tip_um_per_n(&self) -> f64 {
        1e3 * self.compliance_mm_per_n(0.0)[(0, 0)]
    }

    /// The time from one tooth to the next.
    pub fn tooth_s(&self, rpm: f64) -> f64 {
        60.0 / (rpm.abs() * f64::from(self.flutes))
    }

    /// How far the edge trails its tip, per millimetre of height.
    pub fn lag_rad_per_mm(&self) -> f64 {
        libm::tan(self.helix_rad) / self.profile.radius_mm
    }
}

/// How much more the tip of `tool` may give than the model has it. A compliance that is fitted with it takes that up.
pub fn unmodelled_um_per_n(tool: &Tool) -> Option<f64> {
    let cutter = Cutter::new(tool).ok()?;
    if cutter.beam.is_some() || cutter.modes.is_some() {
        return Some((cutter.softest_factor - 1.0) * cutter.tip_um_per_n());
    }
    let stickout_mm = (LONG_STICKOUT_IN_DIAMETERS * tool.diameter_mm?).max(tool.flute_length_mm.unwrap_or(0.0));
    let long = Cutter::new(&Tool { stickout_mm: Some(stickout_mm), ..tool.clone() }).ok()?;
    Some(long.softest_factor * long.tip_um_per_n())
}

/// Each missing fact may make the tool softer by a factor. They are seldom all at their worst, so their logarithms
/// add as squares.
fn softest_factor(tool: &Tool, beam: &Beam) -> f64 {
    let mut softer = Vec::new();
    if tool.holder.is_none() {
        softer.push(Beam { holder_rad_per_n_mm: holder_rad_per_n_mm(Holder::Collet, beam.shank_diameter_mm), ..*beam });
    }
    if tool.flute_length_mm.is_none() {
        softer.push(Beam { flute_length_mm: beam.stickout_mm, ..*beam });
    }
    if tool.substrate.is_none() && tool.youngs_gpa.is_none() {
        softer.push(Beam { youngs_n_per_mm2: 1e3 * Substrate::Hss.youngs_gpa(), ..*beam });
    }
    let mut squares = 0.0;
    for other in softer {
        squares += libm::log(other.compliance_mm_per_n(0.0, 0.0) / beam.compliance_mm_per_n(0.0, 0.0)).powi(2);
    }
    libm::exp(f64::sqrt(squares))
}
