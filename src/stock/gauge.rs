//! Measures the finished workpiece: how far a point lies from the surface that the tools have left.

use super::sweep::Sweep;
use super::{Profile, Workpiece};
use crate::path::{Vec2, WorkPoint};

/// A sloping sweep is searched for its nearest place in this many steps, each of which keeps two thirds.
const SEARCH_STEPS: u32 = 16;
/// A sweep is nearer than another only by more than this.
const NEARER_MM: f64 = 5e-5;

#[derive(Debug, Clone, Copy)]
pub struct Depth {
    /// Under the cut surface. It is negative where the material is gone.
    pub below_mm: f64,
    /// How far the tool had travelled when it left that surface.
    pub travelled_mm: f64,
}

impl Workpiece {
    /// `None` if no cut has come within `reach_mm` of the point.
    pub fn depth(&self, point_mm: WorkPoint, reach_mm: f64) -> Option<Depth> {
        let (mut nearest, mut least_mm) = (None, reach_mm);
        self.near(point_mm.xy(), reach_mm, point_mm.z, |profile, sweep| {
            let bound_mm =
                profile.distance_mm(sweep.distance_squared(point_mm.xy()).sqrt(), point_mm.z - sweep.lowest_mm());
            let depth = (bound_mm < least_mm - NEARER_MM).then(|| sweep.depth(profile, point_mm, bound_mm));
            if let Some(depth) = depth.filter(|depth| depth.below_mm < least_mm) {
                (nearest, least_mm) = (Some(depth), depth.below_mm);
            }
        });
        nearest
    }

    /// The same, measured level, as calipers do. Floors do not count.
    pub fn wall_depth(&self, point_mm: WorkPoint, reach_mm: f64) -> Option<Depth> {
        let mut nearest = Depth { below_mm: reach_mm, travelled_mm: 0.0 };
        self.near(point_mm.xy(), reach_mm, f64::MIN, |profile, sweep| {
            let along_mm = (point_mm - sweep.from_mm).xy().dot(&sweep.heading).clamp(0.0, sweep.length_mm);
            let height_mm = point_mm.z - sweep.from_mm.z - along_mm * sweep.slope;
            let distance_mm = sweep.distance_squared(point_mm.xy()).sqrt();
            if height_mm > 0.0 && distance_mm - profile.radius_mm < nearest.below_mm {
                let below_mm = distance_mm - profile.radius_at_mm(height_mm);
                if below_mm < nearest.below_mm {
                    nearest = Depth { below_mm, travelled_mm: sweep.travelled_mm[0] };
                }
            }
        });
        (nearest.below_mm < reach_mm).then_some(nearest)
    }
}

impl Sweep {
    /// It is known to be at least `bound_mm`.
    fn depth(&self, profile: &Profile, point_mm: WorkPoint, bound_mm: f64) -> Depth {
        let to_point = point_mm - self.from_mm;
        let at = |along_mm: f64| {
            profile.distance_mm((to_point.xy() - along_mm * self.heading).norm(), to_point.z - along_mm * self.slope)
        };
        // A tool is convex, so its distance has one minimum along a straight move.
        let narrow = |[low, high]: [f64; 2], _| {
            let [first, second] = [1.0, 2.0].map(|thirds| low + thirds * (high - low) / 3.0);
            if at(first) < at(second) { [low, second] } else { [first, high] }
        };
        let abreast_mm = to_point.xy().dot(&self.heading).clamp(0.0, self.length_mm);
        let along_mm = match at(abreast_mm) <= bound_mm + NEARER_MM {
            true => abreast_mm,
            false => (0..SEARCH_STEPS).fold([0.0, self.length_mm], narrow).iter().sum::<f64>() / 2.0,
        };
        let ([start_mm, end_mm], share) = (self.travelled_mm, along_mm / self.length_mm.max(f64::MIN_POSITIVE));
        Depth { below_mm: at(along_mm), travelled_mm: start_mm + share * (end_mm - start_mm) }
    }
}

impl Profile {
    /// From the tool's surface to a point at that radius and height. It is negative inside the tool.
    #[inline]
    fn distance_mm(&self, radius_mm: f64, height_mm: f64) -> f64 {
        if let Some(cone) = self.cone {
            let flank_mm = ((radius_mm - cone.tip_radius_mm) * cone.rise - height_mm) / cone.rise.hypot(1.0);
            return flank_mm.max(radius_mm - self.radius_mm).max(-height_mm);
        }
        let beyond_mm = Vec2::new(radius_mm - self.radius_mm, -height_mm).add_scalar(self.corner_mm);
        beyond_mm.sup(&Vec2::zeros()).norm() + beyond_mm.max().min(0.0) - self.corner_mm
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::setup::{StockBox, StockShape};
    use crate::stock::Blank;

    #[test]
    fn a_ball_on_a_slope_leaves_a_cylinder_and_a_flat_tool_a_square_slot() {
        let depth_mm = |corner_mm: f64, end_z_mm: f64, point_mm: [f64; 3]| {
            let block = StockShape::Box(StockBox { min: [-50.0; 3], max: [50.0, 50.0, 0.0] });
            let mut workpiece = Workpiece::new(Blank::new(&block).unwrap());
            let [from_mm, to_mm] = [[0.0, 0.0, -5.0], [20.0, 0.0, end_z_mm]].map(WorkPoint::new);
            workpiece.cut(&Profile { radius_mm: 3.0, corner_mm, cone: None }, from_mm, to_mm, [0.0, 25.0]).unwrap();
            workpiece.depth(WorkPoint::new(point_mm), 1.0).map(|depth| (depth.below_mm * 1e4).round() / 1e4)
        };
        // The ball's centre runs along a 3-4-5 slope through (8, 0, -8).
        assert_eq!(depth_mm(3.0, -20.0, [8.0 - 0.6 * 3.1, 0.0, -8.0 - 0.8 * 3.1]), Some(0.1));
        assert_eq!(depth_mm(0.0, -5.0, [9.0, 2.8, -2.0]), Some(-0.2));
        assert_eq!(depth_mm(0.0, -5.0, [9.0, 3.3, -5.4]), Some(0.5));
        assert_eq!(depth_mm(0.0, -5.0, [9.0, 4.1, -2.0]), None);
    }
}
