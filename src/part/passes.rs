//! Follows the tool along the contours, to learn how each is cut: how deep, and which way round.

use super::polyline::{SAME_PATH_MM, Side, Sides};
use super::runs::Run;
use super::tracks::Tracks;

/// A pass that falls by less than this per millimetre is level.
const LEVEL_SLOPE: f64 = 1e-3;
/// A contour is cut one way round if the other way has less than this share of that length.
const MINORITY_SHARE: f64 = 0.45;

/// The length of the passes along one contour, by the side of the contour that something is on.
#[derive(Debug, Clone, Copy, Default)]
pub struct Passes {
    /// By the wall that is cut climb: on the level, and in all.
    level_climb_mm: Sides<f64>,
    climb_mm: Sides<f64>,
    /// By the wall that G41 or G42 offsets the tool from.
    offset_mm: Sides<f64>,
}

impl Passes {
    /// The wall that is cut climb, if the contour is cut one way round. A ramp may go back and forth, so the level
    /// passes decide where there are enough of them.
    pub fn climb_side(&self, contour_mm: f64) -> Option<Side> {
        let has_level_pass = self.level_climb_mm.left + self.level_climb_mm.right > contour_mm / 2.0;
        majority(if has_level_pass { self.level_climb_mm } else { self.climb_mm })
    }

    /// The wall that G41 or G42 names, along most of the contour.
    pub fn offset_side(&self, contour_mm: f64) -> Option<Side> {
        majority(self.offset_mm).filter(|side| self.offset_mm[*side] > contour_mm / 2.0)
    }
}

fn majority(lengths_mm: Sides<f64>) -> Option<Side> {
    Side::BOTH.into_iter().find(|side| lengths_mm[side.opposite()] < MINORITY_SHARE * lengths_mm[*side])
}

/// The passes of each contour. Each contour also learns the depth of its lowest pass.
pub fn follow(runs: &[Run], contours: &mut Tracks) -> Vec<Passes> {
    let mut all = vec![Passes::default(); contours.list.len()];
    for pair in runs.iter().flat_map(|run| run.windows(2)) {
        let (from, to) = (pair[0], pair[1]);
        let chord = from.chord_to(&to);
        let length_mm = chord.length_mm();
        if length_mm < SAME_PATH_MM / 10.0 {
            continue;
        }
        for nearby in contours.under(&chord) {
            let runs_along = nearby.beside.heading.dot(&chord.heading()) > 0.0;
            let of_contour = |side: Side| if runs_along { side } else { side.opposite() };
            let passes = &mut all[nearby.track];
            passes.climb_mm[of_contour(to.climb_side)] += length_mm;
            if (to.tip_mm.z - from.tip_mm.z).abs() < LEVEL_SLOPE * length_mm {
                passes.level_climb_mm[of_contour(to.climb_side)] += length_mm;
            }
            if let Some(side) = to.offset_wall {
                passes.offset_mm[of_contour(side)] += length_mm;
            }
            let contour = &mut contours.list[nearby.track];
            contour.lowest_mm = contour.lowest_mm.min(to.tip_mm.z);
        }
    }
    all
}
