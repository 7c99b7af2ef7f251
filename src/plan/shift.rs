//! How far the cut asks the path to move, along one move.

use crate::path::Vec3;

/// Linear between knots, each at a `t` of the move. Without knots it is zero.
#[derive(Debug, Default, Clone)]
pub struct Shift(Vec<(f64, Vec3)>);

impl Shift {
    /// The knots must rise from `t` = 0 to `t` = 1.
    pub fn new(knots: Vec<(f64, Vec3)>) -> Self {
        if knots.iter().all(|(_, shift)| *shift == Vec3::zeros()) { Self::default() } else { Self(knots) }
    }

    pub fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    #[inline]
    pub fn at(&self, t: f64) -> Vec3 {
        if self.0.len() < 2 {
            return Vec3::zeros();
        }
        let high = self.0.partition_point(|(at, _)| *at < t).clamp(1, self.0.len() - 1);
        let ((t0, before), (t1, after)) = (self.0[high - 1], self.0[high]);
        before.lerp(&after, ((t - t0) / (t1 - t0).max(1e-15)).clamp(0.0, 1.0))
    }

    /// The `t` of each knot strictly between `from` and `to`.
    #[inline]
    pub fn knots_between(&self, from: f64, to: f64) -> impl Iterator<Item = f64> {
        let first = self.0.partition_point(|(at, _)| *at <= from);
        self.0[first..].iter().map(|(at, _)| *at).take_while(move |at| *at < to)
    }
}
