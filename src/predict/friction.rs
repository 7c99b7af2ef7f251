//! A cutting force above a slide's friction pushes it across its backlash, whichever way it was driven.

use super::margin::{braking_n, friction_range_n};
use crate::path::{Interval, Vec3, X, Y};
use crate::setup::Machine;

/// A slide is taken to cross its backlash as the force changes by this factor, so that the drive need not jump.
const CROSSING_FACTOR: f64 = 1.15;
/// An axis hardly moves a wall whose normal has less than this along it. Round a bore, the safe flank changes over that
/// range. A sudden change would halt the feed, and the frame would spring into the wall.
const SLIGHT_NORMAL: f64 = 0.25;

#[derive(Debug, Clone, Copy)]
pub struct Friction {
    /// The least and the most of X and of Y, where the axis has both a friction and some backlash.
    ranges_n: [Option<Interval>; 2],
}

impl Friction {
    /// `None` if no slide is known to be pushed by any force.
    pub fn new(machine: &Machine) -> Option<Self> {
        let ranges_n = [X, Y].map(|axis| {
            let own = machine.axes.all()[axis];
            friction_range_n(machine, axis).filter(|_| own.backlash_um > 0.0 || !own.errors.is_empty())
        });
        ranges_n.iter().any(Option::is_some).then_some(Self { ranges_n })
    }

    /// The least and the most friction of either slide, as shares of what the file gives.
    pub fn shares(&self) -> Interval {
        let factors = self.ranges_n.iter().flatten().map(|range_n| (range_n.end / range_n.start).sqrt());
        let factor = factors.fold(1.0, f64::max);
        Interval::new(factor.recip(), factor)
    }

    /// Whether a force in `forces_n` along `axis` may leave the slide on either flank.
    pub fn is_near(&self, axis: usize, forces_n: Interval) -> bool {
        let (least_n, most_n) = (forces_n.clamp(0.0).abs(), forces_n.start.abs().max(forces_n.end.abs()));
        self.ranges_n[axis].is_some_and(|range_n| most_n > range_n.start && least_n < range_n.end)
    }

    /// The largest backlash that the head's own mass may throw a slide across as the machine stops, if there is one.
    pub fn thrown_backlash_mm(&self, machine: &Machine) -> Option<f64> {
        let mut largest_mm: f64 = 0.0;
        for (axis, range_n) in machine.axes.all().into_iter().zip(self.ranges_n) {
            if range_n.is_some_and(|range_n| range_n.start < braking_n(axis.acceleration_mm_per_s2)) {
                largest_mm = largest_mm.max(1e-3 * axis.backlash_um);
            }
        }
        (largest_mm > 0.0).then_some(largest_mm)
    }

    /// How far to take each slide as pushed, as in `PositionError::pushed`. `inward` points to the walls. Where the flank is
    /// not known, this is the one that leaves material: a push into a wall counts as soon as it may happen, and any other
    /// only when it must.
    pub fn pushed(&self, forces_n: [Interval; 2], inward: Vec3) -> Vec3 {
        let mut pushed = Vec3::zeros();
        for axis in [X, Y] {
            let Some(range_n) = self.ranges_n[axis] else { continue };
            let may = |force_n: f64| Interval::new(range_n.start, range_n.start * CROSSING_FACTOR).share_of(force_n);
            let must = |force_n: f64| Interval::new(range_n.end / CROSSING_FACTOR, range_n.end).share_of(force_n);
            let Interval { start: least_n, end: most_n } = forces_n[axis];
            let normals = Interval::around(0.0, SLIGHT_NORMAL);
            let forward = Interval::new(must(least_n), may(most_n)).at(normals.share_of(inward[axis]));
            let backward = Interval::new(must(-most_n), may(-least_n)).at(normals.share_of(-inward[axis]));
            pushed[axis] = forward - backward;
        }
        pushed
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_force_near_the_friction_is_taken_to_push_only_into_the_wall() {
        let json = br#"{"version": 1, "axes": {"y": {"backlash_um": 100, "friction_n": 20}}}"#;
        let friction = Friction::new(&crate::setup::load(json).unwrap()).unwrap();
        let pushed = |force_n: f64, inward: Vec3| {
            friction.pushed([Interval::around(99.0, 1.0), Interval::around(force_n, 0.2 * force_n.abs())], inward)
        };
        assert_eq!([10.0, 20.0, 40.0].map(|force_n| pushed(force_n, Vec3::y()).y), [0.0, 1.0, 1.0]);
        assert_eq!([10.0, 20.0, 40.0].map(|force_n| pushed(force_n, -Vec3::y()).y), [0.0, 0.0, 1.0]);
        assert_eq!(pushed(-40.0, Vec3::y()), -Vec3::y());

        // Round a bore of 10 mm, the feed runs along Y here. In no 0.1 mm of path does the drive give up a tenth of that.
        let at_mm = |along_mm: f64| 0.1 * pushed(20.0, crate::path::direction_at(along_mm / 5.0).push(0.0)).y;
        for tenth in -30..30 {
            assert!((at_mm(0.1 * f64::from(tenth + 1)) - at_mm(0.1 * f64::from(tenth))).abs() < 0.01);
        }
    }
}
