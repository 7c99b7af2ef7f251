//! The blank and every sweep of the whole program, indexed by place and ordered in time.
//!
//! No grid holds the surface, so a wall is exact on a part of any size. Once built, it answers for
//! any moment of the program, and so from any number of threads.

use rustc_hash::FxHashMap;

use super::cell::Cell;
use super::stack::Stack;
use super::sweep::Sweep;
use super::{Blank, Profile};
use crate::code::Code;
use crate::error::{Error, Result};
use crate::path::{Vec2, Vec3, WorkPoint};

const MOST_SWEEPS: usize = 10_000_000;
/// Where the cuts are sparse, the cells take more memory than their sweeps. These sizes include the spare room of
/// their lists.
const MOST_BYTES: usize = 1_300_000_000;
const SWEEP_BYTES: usize = 120;
const CELL_BYTES: usize = 1100;

/// Refuses so many sweeps, in so many cells, if they would take too long or too much memory.
pub fn check_size(sweeps: usize, cells: usize) -> Result<()> {
    if sweeps <= MOST_SWEEPS && sweeps * SWEEP_BYTES + cells * CELL_BYTES <= MOST_BYTES {
        return Ok(());
    }
    let cause = format!(
        "the program is too long for the model of the stock, which holds {MOST_SWEEPS} short cuts or {} MB",
        MOST_BYTES / 1_000_000
    );
    Err(Error::new(Code::TooLarge, cause, "split the program, or leave \"stock\" out of the job"))
}

/// A longer move is recorded in pieces.
pub fn longest_sweep_mm(profile: &Profile) -> f64 {
    profile.radius_mm.max(1.0)
}

/// All the sweeps of one shape of tool, each in the cell of its middle.
#[derive(Debug, Clone)]
struct Layer {
    profile: Profile,
    /// No sweep is longer than this.
    cell_mm: f64,
    cells: FxHashMap<[i32; 2], Cell>,
    /// The least and the largest column and row of those.
    lowest: [i32; 2],
    highest: [i32; 2],
}

impl Layer {
    fn cell(&self, at_mm: Vec2) -> [i32; 2] {
        [0, 1].map(|axis| (at_mm[axis] / self.cell_mm).floor() as i32)
    }

    fn add(&mut self, middle_mm: Vec2, sweep: &Sweep) {
        let place = self.cell(middle_mm);
        self.lowest = [0, 1].map(|axis| self.lowest[axis].min(place[axis]));
        self.highest = [0, 1].map(|axis| self.highest[axis].max(place[axis]));
        self.cells.entry(place).or_insert_with(|| Cell::new(sweep)).add(sweep, &self.profile);
    }
}

#[derive(Debug, Clone)]
pub struct Workpiece {
    pub blank: Blank,
    layers: Vec<Layer>,
    /// With those that removed nothing and were dropped, since they took as long.
    sweeps: usize,
    /// How far the tool had travelled at its last cut.
    pub travelled_mm: f64,
    /// How much of that way was under its top. Moves in the air above or beside it do not count.
    pub cut_mm: f64,
    deepest_cut_mm: f64,
}

impl Workpiece {
    pub fn new(blank: Blank) -> Self {
        let deepest_cut_mm = blank.max_mm.z;
        Self { blank, layers: Vec::new(), sweeps: 0, travelled_mm: 0.0, cut_mm: 0.0, deepest_cut_mm }
    }

    /// No wall stands on anything lower.
    pub fn lowest_foot_mm(&self) -> f64 {
        if self.blank.is_endless() { self.deepest_cut_mm } else { self.blank.min_mm.z }
    }

    /// What is left, as the blank of a later setup.
    pub fn into_blank(self) -> Blank {
        self.blank.clone().with_spans(move |at_mm| self.left_mm(at_mm))
    }

    pub fn sweeps(&self) -> usize {
        self.sweeps
    }

    /// Records a straight move of the tool tip. Moves must come in the order of `travelled_mm`.
    pub fn cut(
        &mut self,
        profile: &Profile,
        from_mm: WorkPoint,
        to_mm: WorkPoint,
        travelled_mm: [f64; 2],
    ) -> Result<()> {
        if !self.blank.is_in_reach(from_mm, to_mm, profile.radius_mm) {
            return Ok(());
        }
        let index = self.layers.iter().position(|layer| layer.profile == *profile).unwrap_or_else(|| {
            self.layers.push(Layer {
                profile: *profile,
                cell_mm: longest_sweep_mm(profile),
                cells: FxHashMap::default(),
                lowest: [i32::MAX; 2],
                highest: [i32::MIN; 2],
            });
            self.layers.len() - 1
        });
        self.travelled_mm = travelled_mm[1];
        self.deepest_cut_mm = self.deepest_cut_mm.min(from_mm.z).min(to_mm.z);
        let cells = self.layers.iter().map(|layer| layer.cells.len()).sum();
        let layer = &mut self.layers[index];
        let pieces = ((to_mm - from_mm).xy().norm() / layer.cell_mm) as u32 + 1;
        self.sweeps += pieces as usize;
        check_size(self.sweeps, cells)?;
        for piece in 0..pieces {
            let shares = [piece, piece + 1].map(|end| f64::from(end) / f64::from(pieces));
            let [from_mm, to_mm] = shares.map(|share| from_mm.lerp(&to_mm, share));
            if self.blank.is_in_reach(from_mm, to_mm, profile.radius_mm) {
                self.cut_mm += (to_mm - from_mm).xy().norm();
                let sweep = Sweep::new(
                    from_mm,
                    to_mm,
                    shares.map(|share| travelled_mm[0] + share * (travelled_mm[1] - travelled_mm[0])),
                );
                layer.add((from_mm.xy() + to_mm.xy()) / 2.0, &sweep);
            }
        }
        Ok(())
    }

    /// Visits each cell whose sweeps may pass within `radius_mm` of `centre_mm`.
    #[inline]
    pub(super) fn cells_near<'a>(
        &'a self,
        centre_mm: Vec2,
        radius_mm: f64,
        mut visit: impl FnMut(&'a Profile, &'a Cell),
    ) {
        for layer in &self.layers {
            let margin_mm = Vec2::repeat(radius_mm + layer.profile.radius_mm + layer.cell_mm / 2.0);
            let (low, high) = (layer.cell(centre_mm - margin_mm), layer.cell(centre_mm + margin_mm));
            for row in low[1]..high[1] + 1 {
                let cells = (low[0]..high[0] + 1).filter_map(|column| layer.cells.get(&[column, row]));
                cells.for_each(|cell| visit(&layer.profile, cell));
            }
        }
    }

    /// Visits each cell whose sweeps may cross the straight line between two points.
    pub(super) fn cells_along<'a>(&'a self, [from_mm, to_mm]: [Vec2; 2], mut visit: impl FnMut(&'a Profile, &'a Cell)) {
        let along = (to_mm - from_mm).normalize();
        for layer in &self.layers {
            let margin_mm = layer.profile.radius_mm + layer.cell_mm / 2.0;
            let low = layer.cell(from_mm.inf(&to_mm).add_scalar(-margin_mm));
            let high = layer.cell(from_mm.sup(&to_mm).add_scalar(margin_mm));
            for row in low[1].max(layer.lowest[1])..=high[1].min(layer.highest[1]) {
                let (mut first, mut last) = (low[0].max(layer.lowest[0]), high[0].min(layer.highest[0]));
                // A line that is not along the row is near only a few of its cells.
                if along.y != 0.0 {
                    let rise_mm = layer.cell_mm * (f64::from(row) + 0.5) - from_mm.y;
                    let crossing_mm = from_mm.x + rise_mm * along.x / along.y;
                    let half_width_mm = (margin_mm + layer.cell_mm) / along.y.abs();
                    first = first.max(((crossing_mm - half_width_mm) / layer.cell_mm - 0.5).ceil() as i32);
                    last = last.min(((crossing_mm + half_width_mm) / layer.cell_mm - 0.5).floor() as i32);
                }
                for column in first..=last {
                    if let Some(cell) = layer.cells.get(&[column, row]) {
                        visit(&layer.profile, cell);
                    }
                }
            }
        }
    }

    /// Visits each sweep that passes within `radius_mm` of `centre_mm` and shapes what is left. Of levels that leave
    /// the same wall, the first that cuts at `z_mm` comes first.
    pub(super) fn near(&self, centre_mm: Vec2, radius_mm: f64, z_mm: f64, mut visit: impl FnMut(&Profile, &Sweep)) {
        self.cells_near(centre_mm, radius_mm, |profile, cell| {
            let reach_mm = radius_mm + profile.radius_mm;
            let is_near = |sweep: &Sweep, reach_mm: f64| sweep.distance_squared(centre_mm) < reach_mm * reach_mm;
            let batches = (0..cell.bounds.len()).filter(|batch| cell.bounds[*batch].is_within(reach_mm, centre_mm));
            let stacks = batches.flat_map(|batch| cell.stacks_of(batch));
            for stack in stacks.filter(|stack| is_near(&stack.first, reach_mm + stack.spread_mm)) {
                let sweeps = stack.shaping(z_mm - profile.corner_mm).filter(|sweep| is_near(sweep, reach_mm));
                sweeps.for_each(|sweep| visit(profile, sweep));
            }
        });
    }

    /// The corners of the blank, or of as much of an endless one as shows the cuts.
    pub fn extent_mm(&self) -> [Vec3; 2] {
        const MARGIN_MM: f64 = 3.0;
        let around = self.layers.iter().filter(|_| self.blank.is_endless()).flat_map(|layer| {
            let reach_mm = Vec2::repeat(layer.profile.radius_mm + layer.cell_mm + MARGIN_MM);
            layer.cells.values().flat_map(|cell| &cell.stacks).map(Stack::last).map(move |sweep| {
                let at_mm = sweep.from_mm.xy();
                [(at_mm - reach_mm).push(sweep.lowest_mm() - MARGIN_MM), (at_mm + reach_mm).push(self.blank.max_mm.z)]
            })
        });
        around.reduce(|a, b| [a[0].inf(&b[0]), a[1].sup(&b[1])]).unwrap_or([self.blank.min_mm, self.blank.max_mm])
    }

    /// The highest that is left within `radius_mm` of a place, and never less than the bottom of the blank. It is tried on
    /// one fixed grid, so a circle within another never gives more than that does.
    pub fn top_within_mm(&self, centre_mm: Vec2, radius_mm: f64) -> f64 {
        const PITCH_MM: f64 = 0.05;
        let lines = |middle_mm: f64, reach_mm: f64| {
            let (first, last) =
                (((middle_mm - reach_mm) / PITCH_MM).ceil(), ((middle_mm + reach_mm) / PITCH_MM).floor());
            (first as i64..=last as i64).map(|index| index as f64 * PITCH_MM)
        };
        let mut highest_mm = self.blank.min_mm.z;
        for y_mm in lines(centre_mm.y, radius_mm) {
            for x_mm in lines(centre_mm.x, (radius_mm.powi(2) - (y_mm - centre_mm.y).powi(2)).max(0.0).sqrt()) {
                if let Some([_, top_mm]) = self.left_mm(Vec2::new(x_mm, y_mm)) {
                    highest_mm = highest_mm.max(top_mm);
                }
            }
        }
        highest_mm
    }

    /// Whether the whole program leaves material at a point.
    pub fn is_solid_at(&self, point_mm: WorkPoint) -> bool {
        self.left_mm(point_mm.xy()).is_some_and(|[bottom_mm, top_mm]| (bottom_mm..top_mm).contains(&point_mm.z))
    }

    /// The bottom and the top of what the whole program leaves at `at_mm`, if it leaves anything.
    pub fn left_mm(&self, at_mm: Vec2) -> Option<[f64; 2]> {
        let [bottom_mm, mut top_mm] = self.blank.span_mm(at_mm)?;
        self.cells_near(at_mm, 0.0, |profile, cell| {
            // Later cuts are mostly deeper, and rule out the batches before them.
            for (batch, bounds) in cell.bounds.iter().enumerate().rev() {
                if bounds.lowest_mm + profile.height_mm(bounds.distance_squared(at_mm).sqrt()) >= top_mm {
                    continue;
                }
                for sweep in cell.stacks_of(batch).iter().flat_map(|stack| stack.shaping(f64::MIN)) {
                    if sweep.lowest_mm() < top_mm && sweep.distance_squared(at_mm) < profile.radius_mm.powi(2) {
                        top_mm = top_mm.min(sweep.floor_mm(profile, at_mm));
                    }
                }
            }
        });
        (top_mm > bottom_mm + 1e-3).then_some([bottom_mm, top_mm])
    }
}
