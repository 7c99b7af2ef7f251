//! What a tool removes on one short straight move: everything above its underside.

use super::Profile;
use crate::path::{Vec2, WorkPoint};

#[derive(Debug, Clone, Copy)]
pub struct Sweep {
    /// Of the tool tip.
    pub from_mm: WorkPoint,
    /// The level unit direction.
    pub heading: Vec2,
    /// Seen from above.
    pub length_mm: f64,
    pub slope: f64,
    /// How far the tool has travelled in all, at each end. It orders the sweeps in time.
    pub travelled_mm: [f64; 2],
}

impl Sweep {
    pub fn new(from_mm: WorkPoint, to_mm: WorkPoint, travelled_mm: [f64; 2]) -> Self {
        let run = (to_mm - from_mm).xy();
        match run.norm() {
            length_mm if length_mm < 1e-6 => {
                let from_mm = from_mm.with_z(from_mm.z.min(to_mm.z));
                Self { from_mm, heading: Vec2::x(), length_mm: 0.0, slope: 0.0, travelled_mm }
            }
            length_mm => Self {
                from_mm,
                heading: run / length_mm,
                length_mm,
                slope: (to_mm.z - from_mm.z) / length_mm,
                travelled_mm,
            },
        }
    }

    /// The part that is done when the tool has travelled `travelled_mm`.
    #[inline]
    pub fn until(mut self, travelled_mm: f64) -> Self {
        let [start_mm, end_mm] = self.travelled_mm;
        if travelled_mm < end_mm {
            self.length_mm *= (travelled_mm - start_mm) / (end_mm - start_mm);
        }
        self
    }

    /// Where it ends, seen from above.
    pub fn end_mm(&self) -> Vec2 {
        self.from_mm.xy() + self.length_mm * self.heading
    }

    pub fn rise_mm(&self) -> f64 {
        self.slope * self.length_mm
    }

    pub fn lowest_mm(&self) -> f64 {
        self.from_mm.z + self.rise_mm().min(0.0)
    }

    /// The square of the level distance from the tool's axis at its nearest.
    #[inline]
    pub fn distance_squared(&self, at_mm: Vec2) -> f64 {
        let to_point = at_mm - self.from_mm.xy();
        (to_point - self.heading * to_point.dot(&self.heading).clamp(0.0, self.length_mm)).norm_squared()
    }

    /// Whether it removes the point. A ball and a level flat tool need no square root for that.
    #[inline]
    pub fn holds(&self, profile: &Profile, point_mm: WorkPoint) -> bool {
        let (to_point, radius_mm) = (point_mm - self.from_mm, profile.radius_mm);
        if profile.corner_mm == radius_mm {
            let (along_mm, above_mm) = (to_point.xy().dot(&self.heading), to_point.z - radius_mm);
            // Above the ball's centre the shank counts, which is nearest as seen from above.
            let below_mm = (self.slope * along_mm - above_mm).max(0.0);
            let tool_mm = along_mm - below_mm * (self.slope / (1.0 + self.slope * self.slope));
            let tool_mm = tool_mm.max(0.0).min(self.length_mm);
            let below_mm = (self.slope * tool_mm - above_mm).max(0.0);
            (to_point.xy() - tool_mm * self.heading).norm_squared() + below_mm * below_mm <= radius_mm * radius_mm
        } else if profile.corner_mm == 0.0 && profile.cone.is_none() && self.slope == 0.0 {
            to_point.z >= 0.0 && self.distance_squared(point_mm.xy()) <= radius_mm * radius_mm
        } else {
            self.floor_mm(profile, point_mm.xy()) <= point_mm.z
        }
    }

    /// The height of the surface that it leaves at `at_mm`, or infinity beyond its reach. It is exact,
    /// but for the corner of a bull-nose on a slope, where it is slightly high.
    #[inline]
    pub fn floor_mm(&self, profile: &Profile, at_mm: Vec2) -> f64 {
        let to_point = at_mm - self.from_mm.xy();
        let (along_mm, across_mm) = (to_point.dot(&self.heading), to_point.perp(&self.heading).abs());
        if across_mm > profile.radius_mm {
            return f64::INFINITY;
        }
        let lead_mm = if self.slope == 0.0 { 0.0 } else { downhill_mm(profile, across_mm, self.slope.abs()) };
        let tool_mm = (along_mm - lead_mm.copysign(self.slope)).clamp(0.0, self.length_mm);
        let radius_mm = ((along_mm - tool_mm).powi(2) + across_mm.powi(2)).sqrt();
        self.from_mm.z + self.slope * tool_mm + profile.height_mm(radius_mm)
    }
}

/// How far down the slope the tool is when it cuts deepest at a point `across_mm` off its path.
#[inline]
fn downhill_mm(profile: &Profile, across_mm: f64, slope: f64) -> f64 {
    let half_chord_mm = |radius_mm: f64| (radius_mm * radius_mm - across_mm * across_mm).max(0.0).sqrt();
    let outer_mm = half_chord_mm(profile.radius_mm);
    if let Some(cone) = profile.cone {
        let tangent_mm = across_mm * slope / (cone.rise.powi(2) - slope.powi(2)).max(1e-30).sqrt();
        return if slope >= cone.rise {
            outer_mm
        } else {
            tangent_mm.max(half_chord_mm(cone.tip_radius_mm)).min(outer_mm)
        };
    }
    // The corner's section along the path is taken as a quarter ellipse.
    let flat_radius_mm = profile.radius_mm - profile.corner_mm;
    let flat_mm = half_chord_mm(flat_radius_mm);
    let depth_squared = profile.corner_mm.powi(2) - (across_mm - flat_radius_mm).max(0.0).powi(2);
    let width_mm = outer_mm - flat_mm;
    flat_mm + width_mm * width_mm * slope / ((width_mm * slope).powi(2) + depth_squared).max(1e-30).sqrt()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::super::profile::Cone;
    use super::*;
    use crate::path::Vec3;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn the_floor_is_the_lowest_of_all_places_of_the_tool(shape in 0..4usize, rise in -6.0..6.0, x in -2.0..6.0, y in -2.9..2.9) {
            let cone = (shape == 3).then_some(Cone { tip_radius_mm: 0.5, rise: 1.0 });
            let profile = Profile { radius_mm: 3.0, corner_mm: [0.0, 1.0, 3.0, 0.0][shape], cone };
            let (to_mm, at_mm) = (Vec3::new(4.0, 0.0, rise), Vec2::new(x, y));
            let places = (0..=20_000).map(|index| to_mm * f64::from(index) / 20_000.0);
            let lowest_mm = places.map(|tip| tip.z + profile.height_mm((at_mm - tip.xy()).norm())).fold(f64::INFINITY, f64::min);
            let sweep = Sweep::new(WorkPoint::default(), WorkPoint::new(to_mm), [0.0, 1.0]);
            let found_mm = sweep.floor_mm(&profile, at_mm);
            let holds = |z_mm: f64| sweep.holds(&profile, WorkPoint::new(at_mm.push(z_mm)));
            prop_assert!(!holds(lowest_mm.min(99.0) - 0.01) && (lowest_mm.is_infinite() || holds(lowest_mm + 0.01)));
            let allowed_mm = if shape == 1 { 0.01 } else { 0.0005 };
            prop_assert!(found_mm == lowest_mm || (found_mm - lowest_mm).abs() < allowed_mm, "{found_mm} against {lowest_mm}");
        }
    }

    #[test]
    fn a_sweep_holds_the_points_that_lie_above_its_floor() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut any_mm = |most_mm: f64| most_mm * (2.0 * random.f64() - 1.0);
        let (mut held_count, mut total_count) = (0, 0);
        let pointed = Some(Cone { tip_radius_mm: 0.5, rise: 1.0 });
        for (corner_mm, cone) in [(0.0, None), (1.0, None), (3.0, None), (0.0, pointed)] {
            let profile = Profile { radius_mm: 3.0, corner_mm, cone };
            // Level, on a ramp, nearly upright, and a plunge.
            for (most_run_mm, most_rise_mm) in [(4.0, 0.0), (4.0, 3.0), (0.01, 3.0), (0.0, 3.0)] {
                for _ in 0..2000 {
                    let from_mm = WorkPoint::new([any_mm(50.0), any_mm(50.0), any_mm(50.0)]);
                    let to_mm = from_mm + Vec3::new(any_mm(most_run_mm), any_mm(most_run_mm), any_mm(most_rise_mm));
                    let point_mm = from_mm + Vec3::new(any_mm(5.0), any_mm(5.0), any_mm(5.0));
                    let sweep = Sweep::new(from_mm, to_mm, [0.0, 1.0]);
                    let is_above = sweep.floor_mm(&profile, point_mm.xy()) <= point_mm.z;
                    assert_eq!(sweep.holds(&profile, point_mm), is_above, "{profile:?} {sweep:?} {point_mm:?}");
                    held_count += usize::from(is_above);
                    total_count += 1;
                }
            }
        }
        assert!(held_count > total_count / 10, "{held_count} of {total_count}");
    }
}
