//! The stacks of sweeps whose middles lie in one square, in batches of eight. A batch is ruled out by its bounds, or
//! a point is tried on all eight at once.

use wide::f32x8;

use super::Profile;
use super::stack::{NEAR_LINE_MM, Stack};
use super::sweep::Sweep;
use crate::path::{Vec2, WorkPoint};
use crate::setup::FARTHEST_MM;

pub const LANES: usize = 8;
/// Covers the rounding of `f32`.
pub const MARGIN_MM: f64 = 5e-4;
/// A new sweep is compared with the stacks of this many of the latest batches.
const BATCHES_SEARCHED: usize = 64;

/// Where the tip has been in one batch, and when its first and its last sweep began.
#[derive(Debug, Clone, Copy)]
pub struct Bounds {
    pub min_mm: Vec2,
    pub max_mm: Vec2,
    pub lowest_mm: f64,
    pub travelled_mm: [f64; 2],
}

impl Bounds {
    fn of(sweep: &Sweep) -> Self {
        let (from_mm, to_mm) = (sweep.from_mm.xy(), sweep.end_mm());
        let (min_mm, max_mm) = (from_mm.inf(&to_mm), from_mm.sup(&to_mm));
        Self { min_mm, max_mm, lowest_mm: sweep.lowest_mm(), travelled_mm: [sweep.travelled_mm[0]; 2] }
    }

    fn grow(&mut self, later: Self) {
        (self.min_mm, self.max_mm) = (self.min_mm.inf(&later.min_mm), self.max_mm.sup(&later.max_mm));
        (self.lowest_mm, self.travelled_mm[1]) = (self.lowest_mm.min(later.lowest_mm), later.travelled_mm[1]);
    }

    #[inline]
    pub fn is_within(&self, reach_mm: f64, of_mm: Vec2) -> bool {
        self.distance_squared(of_mm) < reach_mm * reach_mm
    }

    #[inline]
    pub fn distance_squared(&self, from_mm: Vec2) -> f64 {
        let gap_mm = |axis: usize| (self.min_mm[axis] - from_mm[axis]).max(from_mm[axis] - self.max_mm[axis]).max(0.0);
        gap_mm(0).powi(2) + gap_mm(1).powi(2)
    }
}

/// A tool's outline, a little too large.
#[derive(Debug, Clone, Copy, Default)]
pub struct Outline<T> {
    pub corner: T,
    /// The square of the radius, less that of the corner.
    pub core_squared: T,
}

impl Outline<f32> {
    pub fn of(profile: &Profile, wider_mm: f64) -> Self {
        let core_squared = (profile.radius_mm + wider_mm + MARGIN_MM).powi(2) - profile.corner_mm.powi(2);
        Self { corner: profile.corner_mm as f32, core_squared: core_squared as f32 }
    }
}

impl<T: Into<f32x8> + Copy> Outline<T> {
    /// A bit for each lane whose tool holds a point that lies so far from its tip.
    #[inline]
    pub fn holds(&self, dx: f32x8, dy: f32x8, height: f32x8) -> u32 {
        let corner = self.corner.into();
        let in_corner = height.fast_min(corner);
        let reach_squared = self.core_squared.into() + in_corner * (corner + corner - in_corner);
        ((dx * dx + dy * dy).simd_lt(reach_squared) & height.simd_gt(f32x8::ZERO)).to_bitmask()
    }
}

/// For each of eight stacks, a sweep that holds all of it, from the cell's origin.
#[derive(Debug, Clone, Copy, Default)]
pub struct Batch {
    from: [[f32; LANES]; 3],
    heading: [[f32; LANES]; 2],
    length: [f32; LANES],
    slope: [f32; LANES],
    lowest: [f32; LANES],
    /// The tool's `core_squared`, with room for the stack's spread.
    core_squared: [f32; LANES],
}

impl Batch {
    /// With the stack as deep as `sweep` has made it.
    fn set(&mut self, lane: usize, stack: &Stack, sweep: &Sweep, profile: &Profile, origin_mm: WorkPoint) {
        // Two sweeps may be off the first to opposite sides.
        let spread_mm = 2.0 * stack.spread_mm;
        // On a slope the tool cuts lower than it stands when it is nearest, but by no more than this.
        let (flat_mm, slope) = (profile.radius_mm - profile.corner_mm, sweep.slope.abs());
        let dip_mm = slope * (flat_mm + profile.corner_mm * slope / 2.0) + MARGIN_MM;
        // Sweeps that differ may differ in slope, and are taken at their lowest.
        let from_z_mm = if stack.is_exact() { sweep.from_mm.z - dip_mm } else { -FARTHEST_MM };
        let from_mm = sweep.from_mm.with_z(from_z_mm) - origin_mm;
        self.core_squared[lane] = Outline::of(profile, spread_mm).core_squared;
        (0..3).for_each(|axis| self.from[axis][lane] = from_mm[axis] as f32);
        (0..2).for_each(|axis| self.heading[axis][lane] = sweep.heading[axis] as f32);
        (self.length[lane], self.slope[lane]) = (sweep.length_mm as f32, sweep.slope as f32);
        self.lowest[lane] = (sweep.lowest_mm() - origin_mm.z - MARGIN_MM) as f32;
    }

    /// A bit for each lane that may hold the point.
    #[inline]
    pub fn may_hold(&self, corner: f32, point: [f32; 3]) -> u32 {
        let ([x, y, z], lanes) = (point.map(f32x8::splat), f32x8::from);
        let (dx, dy) = (x - lanes(self.from[0]), y - lanes(self.from[1]));
        let (ex, ey) = (lanes(self.heading[0]), lanes(self.heading[1]));
        let along = (dx * ex + dy * ey).fast_max(f32x8::ZERO).fast_min(lanes(self.length));
        let tip = (lanes(self.from[2]) + along * lanes(self.slope)).fast_max(lanes(self.lowest));
        let outline = Outline { corner: f32x8::splat(corner), core_squared: lanes(self.core_squared) };
        outline.holds(dx - along * ex, dy - along * ey, z - tip)
    }
}

#[derive(Debug, Clone)]
pub struct Cell {
    pub origin_mm: WorkPoint,
    /// In the order of their first sweeps.
    pub stacks: Vec<Stack>,
    pub batches: Vec<Batch>,
    pub bounds: Vec<Bounds>,
    /// Of all its batches.
    pub whole: Bounds,
}

impl Cell {
    /// It is empty until `first` is added.
    pub fn new(first: &Sweep) -> Self {
        let (batches, bounds) = (Vec::with_capacity(1), Vec::with_capacity(1));
        Self { origin_mm: first.from_mm, stacks: Vec::new(), batches, bounds, whole: Bounds::of(first) }
    }

    /// A sweep that removes nothing more is not kept.
    pub fn add(&mut self, sweep: &Sweep, profile: &Profile) {
        let fits = |index: &usize| self.stacks[*index].covers(sweep) || self.stacks[*index].takes(sweep);
        let index = self.starting_near(sweep).find(fits).unwrap_or(self.stacks.len());
        match self.stacks.get_mut(index) {
            Some(stack) if stack.covers(sweep) => return,
            Some(stack) => stack.push(*sweep),
            None => self.stacks.push(Stack::new(*sweep)),
        }
        if index / LANES == self.batches.len() {
            self.batches.push(Batch::default());
            self.bounds.push(Bounds::of(sweep));
        }
        self.batches[index / LANES].set(index % LANES, &self.stacks[index], sweep, profile, self.origin_mm);
        self.bounds[index / LANES].grow(Bounds::of(sweep));
        self.whole.grow(Bounds::of(sweep));
    }

    /// The stacks that start where `sweep` does, the latest first.
    fn starting_near(&self, sweep: &Sweep) -> impl Iterator<Item = usize> {
        let (from_mm, near) = (sweep.from_mm - self.origin_mm, f32x8::splat(2.0 * NEAR_LINE_MM as f32));
        let found = self.batches.iter().enumerate().rev().take(BATCHES_SEARCHED).flat_map(move |(index, batch)| {
            let is_near = |axis: usize| (f32x8::from(batch.from[axis]) - from_mm[axis] as f32).abs().simd_lt(near);
            lanes((is_near(0) & is_near(1)).to_bitmask()).map(move |lane| index * LANES + lane)
        });
        found.filter(|index| *index < self.stacks.len())
    }

    /// A bit for each stack of a batch that may have a sweep which begins `during_mm`.
    #[inline]
    pub fn begun(&self, batch: usize, [from_mm, until_mm]: [f64; 2]) -> u32 {
        let ([first_mm, last_mm], stacks) = (self.bounds[batch].travelled_mm, self.stacks_of(batch));
        if from_mm <= first_mm && last_mm < until_mm {
            return (1 << stacks.len()) - 1;
        }
        let is_during =
            |stack: &Stack| stack.first.travelled_mm[0] < until_mm && from_mm <= stack.last().travelled_mm[0];
        stacks.iter().rfold(0, |bits, stack| bits << 1 | u32::from(is_during(stack)))
    }

    /// A batch as it was by `until_mm`, with its lowest point, if later levels have deepened it. As it is now, it would
    /// seem to hold all that they cut.
    pub fn earlier(&self, batch: usize, profile: &Profile, until_mm: f64) -> Option<(Batch, f64)> {
        let stacks = self.stacks_of(batch);
        if self.bounds[batch].travelled_mm[1] < until_mm || !stacks.iter().any(|stack| stack.deepens_after(until_mm)) {
            return None;
        }
        let (mut earlier, mut lowest_mm) = (Batch::default(), f64::MAX);
        for (lane, stack) in stacks.iter().enumerate() {
            let sweep = stack.last_by(until_mm);
            earlier.set(lane, stack, sweep, profile, self.origin_mm);
            lowest_mm = lowest_mm.min(sweep.lowest_mm());
        }
        Some((earlier, lowest_mm))
    }

    #[inline]
    pub fn stacks_of(&self, batch: usize) -> &[Stack] {
        &self.stacks[batch * LANES..self.stacks.len().min((batch + 1) * LANES)]
    }
}

/// The lanes whose bits are set, the last first.
#[inline]
pub fn lanes(mut bits: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = bits.checked_ilog2()?;
        bits ^= 1 << lane;
        Some(lane as usize)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::path::Vec3;

    /// `begun` looks at no stack of a batch that lies wholly in the span.
    #[test]
    fn the_bounds_of_a_batch_choose_the_stacks_that_their_own_times_do() {
        let mut random = fastrand::Rng::with_seed(1);
        let profile = Profile { radius_mm: 3.0, corner_mm: 0.0, cone: None };
        let mut sweeps = Vec::new();
        for time_mm in (0..60).map(f64::from) {
            let from_mm = WorkPoint::new([0.1 * f64::from(random.u8(..30)), 0.0, -0.1 * time_mm]);
            sweeps.push(Sweep::new(from_mm, from_mm + Vec3::y(), [time_mm, time_mm + 1.0]));
        }
        let mut cell = Cell::new(&sweeps[0]);
        for sweep in &sweeps {
            cell.add(sweep, &profile);
        }
        for _ in 0..1000 {
            let (from_mm, until_mm) = (f64::from(random.i8(-10..70)), f64::from(random.i8(-10..70)));
            for (index, stack) in cell.stacks.iter().enumerate() {
                let is_chosen = cell.begun(index / LANES, [from_mm, until_mm]) >> (index % LANES) & 1 == 1;
                let is_during = stack.first.travelled_mm[0] < until_mm && from_mm <= stack.last().travelled_mm[0];
                assert_eq!(is_chosen, is_during, "stack {index} from {from_mm} until {until_mm}");
            }
        }
    }
}
