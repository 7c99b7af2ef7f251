//! The margin: how much material the correction leaves for what is uncertain.
//!
//! There are two kinds of doubt. Some values scatter, as a fit's do, and the margin makes an overcut by them unlikely.
//! Of others only a bound is known: the stiffest place on the table, or the softest tool. Most cuts are far from that
//! worst case, so the margin only keeps the overcut there shallow.

use super::uncertainty::{RANGE_DEVIATIONS, Uncertainty, wall_mm};
use crate::path::{Interval, Vec3};
use crate::setup::{Aim, Machine};

/// The correction keeps this many standard deviations short. An overcut then happens one time in ten, which is right if
/// it costs nine times as much as the same amount of material left.
const MARGIN_DEVIATIONS: f64 = 1.3;
/// The worst case may overcut a wall by this. The closest general tolerance of ISO 2768 is 0.05 mm each way, which is
/// 0.025 mm on each wall, and a part of that goes to the scatter.
const WORST_CASE_OVERCUT_MM: f64 = 0.02;
/// A router's spindle and carriage weigh about this. A mill's are heavier, but its frame is stiffer by more.
const HEAD_KG: f64 = 10.0;
/// A swing of 25 Hz with 5% of critical damping falls to a tenth in this time.
const SWING_S: f64 = 0.3;
/// Few machines that cut accelerate harder.
const MOST_ACCELERATION_MM_PER_S2: f64 = 1000.0;
/// Friction changes along the travel and with the oil, and the force comes in blows. So even a stated friction holds only
/// to this factor. The logarithm of a fitted one is never taken as less sure than this.
const FRICTION_FACTOR: f64 = 1.25;
const MOST_FRICTION_SPREAD: f64 = 3.0;

/// What the model predicts on one wall.
#[derive(Debug, Clone, Copy, Default)]
pub struct WallDeflection {
    /// Square to the wall. It is negative if the cut pulls the tool in.
    pub square_mm: f64,
    pub along_mm: f64,
    /// From the point of the wall that is put on size to the one that is furthest off.
    pub taper_mm: f64,
    /// The tool's own bending.
    pub tool_mm: f64,
}

/// The shares of a deflection by which it may be wrong in one direction.
#[derive(Clone, Copy)]
struct Doubt {
    scatter_share: f64,
    bound_share: f64,
}

impl Doubt {
    fn whole_share(self) -> f64 {
        libm::hypot(self.scatter_share, self.bound_share)
    }
}

impl Uncertainty {
    fn scatter_factor(&self) -> f64 {
        libm::exp(MARGIN_DEVIATIONS * libm::hypot(self.of_material, self.of_fit))
    }

    fn if_stiffer(&self) -> Doubt {
        let place_share = self.place_share / (1.0 + self.place_share);
        let bound_share = libm::hypot(place_share, self.other_tool_share).min(1.0);
        Doubt { scatter_share: 1.0 - self.scatter_factor().recip(), bound_share }
    }

    fn if_softer(&self) -> Doubt {
        Doubt { scatter_share: self.scatter_factor() - 1.0, bound_share: self.place_share }
    }

    fn worst_case_overcut_mm(&self) -> f64 {
        if self.aim == Aim::NeverOvercut { 0.0 } else { WORST_CASE_OVERCUT_MM }
    }

    /// The share of a deflection of this size that the correction counts on. It is largest for a light cut.
    pub fn trusted_share(&self, deflection_mm: f64) -> f64 {
        let doubt = self.if_stiffer();
        let allowed_share = self.worst_case_overcut_mm() / deflection_mm.max(f64::MIN_POSITIVE);
        let bound_share = (doubt.bound_share - allowed_share).max(0.0);
        (1.0 - Doubt { bound_share, ..doubt }.whole_share()).max(0.0)
    }

    /// The least and the most of a predicted deflection that the correction allows for, as shares of it.
    pub fn shares_for_margin(&self) -> Interval {
        Interval::new((1.0 - self.if_stiffer().whole_share()).max(0.0), 1.0 + self.if_softer().whole_share())
    }

    /// How far a machine at one of those ends may overcut, if it has bent by `bent_mm` there.
    pub fn allowed_overcut_mm(&self, deflection_share: f64, bent_mm: f64) -> f64 {
        let doubt = if deflection_share < 1.0 { self.if_stiffer() } else { self.if_softer() };
        if doubt.bound_share == 0.0 {
            return 0.0;
        }
        (doubt.bound_share * bent_mm / deflection_share).min(self.worst_case_overcut_mm())
    }

    /// What the correction leaves on a wall. Independent errors add as squares.
    pub fn margin_mm(&self, wall: WallDeflection) -> f64 {
        // A cut that pushes the tool off the wall overcuts if it is weaker, and one that pulls it in if it is stronger.
        let doubt = if wall.square_mm > 0.0 { self.if_stiffer() } else { self.if_softer() };
        let worst_case_mm = doubt.bound_share * wall.square_mm.abs() + self.deepest_taper_mm(wall);
        let of_bounds_mm = (worst_case_mm - self.worst_case_overcut_mm()).max(0.0);

        let of_deflection_mm =
            libm::hypot(doubt.scatter_share * wall.square_mm, MARGIN_DEVIATIONS * self.direction_rad * wall.along_mm);
        let of_wall_mm = if self.is_tool_measured { self.capped_wall_margin_mm(wall.square_mm) } else { 0.0 };
        // The error of the fitted compliance is a part of both, and counts only once.
        let of_fit_mm = MARGIN_DEVIATIONS * self.of_fit * wall.square_mm.abs();
        let in_both_mm = of_fit_mm.min(of_wall_mm).min(of_deflection_mm);
        (of_bounds_mm.powi(2) + of_deflection_mm.powi(2) + of_wall_mm.powi(2) - in_both_mm.powi(2)).sqrt()
    }

    /// The part of each wall's margin that the tool's size leaves. A measured tool is corrected for that much less than it
    /// is under size. Any other is taken to be under size by that much, as nearly all end mills are.
    pub fn size_margin_mm(&self) -> f64 {
        if self.is_tool_measured { self.capped_wall_margin_mm(0.0) } else { MARGIN_DEVIATIONS * self.wall_mm }
    }

    /// After a poor fit, this margin may take back the whole correction of a wall. Any more would make the part worse than
    /// CAM's own path does.
    fn capped_wall_margin_mm(&self, deflection_mm: f64) -> f64 {
        let margin_mm = MARGIN_DEVIATIONS * self.wall_mm;
        match self.aim {
            Aim::Middle => margin_mm.min(self.unloaded_correction_mm + deflection_mm.abs()),
            Aim::NeverOvercut => margin_mm,
        }
    }

    /// How far the most deeply cut point of a wall may lie beyond the point that is put on size. Calipers rest on the
    /// high spots, so a machine that has been fitted to them knows nothing of that point.
    fn deepest_taper_mm(&self, wall: WallDeflection) -> f64 {
        if self.wall_mm == 0.0 {
            return 0.0;
        }
        let (known_mm, half_range_mm) = match self.aim {
            Aim::Middle => (wall.taper_mm, wall.taper_mm),
            Aim::NeverOvercut => (0.0, wall.taper_mm / 2.0),
        };
        // A thin wall's part of the taper does not grow with the tool's softness.
        known_mm + self.more_taper_share * half_range_mm.min(wall.tool_mm)
    }

    /// The head has mass, which the model lacks, so it swings on as the machine changes its speed. This is how hard it pulls
    /// on a fitted machine, `seconds` from a corner or an end of the cut.
    pub fn swing_n(&self, acceleration_mm_per_s2: f64, seconds: f64) -> f64 {
        if self.fitted_mm_per_n == 0.0 {
            return 0.0;
        }
        steady_pull_n(acceleration_mm_per_s2) * (1.0 - seconds / SWING_S).max(0.0)
    }

    /// What the correction leaves for that swing, besides the rest of its margin.
    pub fn swing_margin_mm(&self, swing_n: f64) -> f64 {
        self.fitted_mm_per_n * swing_n
    }

    /// The least and the most force along `axis` that the correction allows for. They decide which flank of its backlash a
    /// slide is on. The wrong flank overcuts by the whole backlash, so the force may turn over its whole range.
    pub fn force_range_n(&self, force_n: Vec3, axis: usize) -> Interval {
        // A force does not depend on the frame.
        let factor = libm::exp(MARGIN_DEVIATIONS * self.of_material);
        let (weakest_n, strongest_n) = (factor.recip() * force_n[axis], factor * force_n[axis]);
        let turned_n = RANGE_DEVIATIONS * self.force_direction_rad * force_n[1 - axis].abs();
        Interval::new(weakest_n.min(strongest_n), weakest_n.max(strongest_n)).widened(turned_n)
    }
}

/// The margin for how far off any wall of a fitted machine may be, whatever the force.
pub fn wall_margin_mm(machine: &Machine) -> f64 {
    MARGIN_DEVIATIONS * wall_mm(machine)
}

/// The least and the most friction of X or Y that the correction allows for. `None` if the file gives none.
pub fn friction_range_n(machine: &Machine, axis: usize) -> Option<Interval> {
    let friction_n = machine.axes.all()[axis].friction_n?;
    let keys = ["axes.x.friction_n", "axes.y.friction_n"].get(axis)?;
    let of_fit = machine.uncertainty_of(keys, friction_n).unwrap_or(0.0) / friction_n;
    let factor =
        libm::exp(libm::hypot(MARGIN_DEVIATIONS * of_fit.min(MOST_FRICTION_SPREAD), libm::log(FRICTION_FACTOR)));
    Some(Interval::new(friction_n / factor, friction_n * factor))
}

/// How hard the head may pull on a slide as the machine brakes. The braking sets in at once, so the head swings out to
/// twice its steady pull.
pub(super) fn braking_n(acceleration_mm_per_s2: Option<f64>) -> f64 {
    2.0 * steady_pull_n(acceleration_mm_per_s2.unwrap_or(MOST_ACCELERATION_MM_PER_S2))
}

/// The head's mass times its acceleration.
fn steady_pull_n(acceleration_mm_per_s2: f64) -> f64 {
    HEAD_KG * 1e-3 * acceleration_mm_per_s2.min(MOST_ACCELERATION_MM_PER_S2)
}
