//! How far the cut asks the path to move, along one move.

use smallvec::SmallVec;

use crate::path::Vec3;

/// A deflection is known only to some percent. Up to this size it is followed to the tolerance, and beyond in proportion.
const EXACT_UP_TO_MM: f64 = 0.1;

/// A jump of the shift takes this much of the path.
pub const JUMP_MM: f64 = 0.005;

/// The factor on the tolerance, for a shift of this size.
pub fn loosening(size_mm: f64) -> f64 {
    (size_mm / EXACT_UP_TO_MM).max(1.0)
}

/// A short move has only those at its ends.
pub type Knots = SmallVec<[(f64, Vec3); 2]>;

/// Linear between knots, each at a `t` of the move. Without knots it is zero.
#[derive(Debug, Default, Clone)]
pub struct Shift(Knots);

impl Shift {
    /// The knots must rise from `t` = 0 to `t` = 1.
    pub fn new(knots: Knots) -> Self {
        if knots.iter().all(|(_, shift)| *shift == Vec3::zeros()) { Self::default() } else { Self(knots) }
    }

    pub fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    pub fn is_linear(&self) -> bool {
        self.0.len() <= 2
    }

    #[inline]
    pub fn loosening(&self) -> f64 {
        let square = self.0.iter().map(|(_, shift_mm)| shift_mm.norm_squared()).fold(0.0, f64::max);
        if square > EXACT_UP_TO_MM * EXACT_UP_TO_MM { loosening(square.sqrt()) } else { 1.0 }
    }

    #[inline]
    pub fn at(&self, t: f64) -> Vec3 {
        match self.0[..] {
            [] => Vec3::zeros(),
            [(_, start_mm), ..] if t == 0.0 => start_mm,
            [.., (before, _), (_, end_mm)] if t == 1.0 && before < 1.0 => end_mm,
            _ => self.with_slope(t).0,
        }
    }

    /// The shift at `t`, and its derivative by `t`.
    #[inline]
    pub fn with_slope(&self, t: f64) -> (Vec3, Vec3) {
        if self.0.len() < 2 {
            return Default::default();
        }
        let high = self.0.partition_point(|(at, _)| *at < t).clamp(1, self.0.len() - 1);
        let ((t0, before), (t1, after)) = (self.0[high - 1], self.0[high]);
        let span = (t1 - t0).max(1e-15);
        (before.lerp(&after, ((t - t0) / span).clamp(0.0, 1.0)), (after - before) / span)
    }

    /// The `t` of each knot strictly between `from` and `to`.
    #[inline]
    pub fn knots_between(&self, from: f64, to: f64) -> impl Iterator<Item = f64> {
        let first = self.0.partition_point(|(at, _)| *at <= from);
        self.0[first..].iter().map(|(at, _)| *at).take_while(move |at| *at < to)
    }
}
