//! Where the tool leaves the surfaces of the finished part, and what they measure there.

use std::f64::consts::{PI, TAU};

use crate::path::{Vec3, WorkPoint};
use crate::plan::Programmed;
use crate::stock::{Engagement, Place, Surface, Workpiece};

/// Where the tool stops or turns, this many points around it are tried.
const AROUND: u32 = 36;
/// A point that lies no further than this from the programmed surface is on it.
const ON_SURFACE_MM: f64 = 0.004;
/// The floor is measured this far out on the tool's flat.
const FLOOR_SHARE: f64 = 0.9;
/// No error is measured as larger than this.
const FARTHEST_MM: f64 = 3.0;

/// A point of a finished surface, and how deep it lies in the programmed part: nearly zero.
#[derive(Debug, Clone, Copy)]
pub struct SurfacePoint {
    at_mm: WorkPoint,
    below_mm: f64,
}

impl SurfacePoint {
    /// `None` unless the programmed part has a surface within `within_mm` of the point.
    pub fn new(programmed: Programmed, at_mm: WorkPoint, within_mm: f64) -> Option<Self> {
        if !programmed.workpiece.blank.contains(at_mm) || programmed.part.is_scrap(at_mm) {
            return None;
        }
        let depth = programmed.workpiece.depth(at_mm, within_mm)?;
        (depth.below_mm > -within_mm).then_some(Self { at_mm, below_mm: depth.below_mm })
    }

    /// The material that is left here, and how far the tool had travelled when it cut nearest.
    pub fn left_mm(&self, made: &Workpiece, expected_mm: f64) -> (f64, Option<f64>) {
        let depth = made.depth(self.at_mm, expected_mm).or_else(|| made.depth(self.at_mm, FARTHEST_MM));
        depth.map_or((FARTHEST_MM, None), |depth| (depth.below_mm - self.below_mm, Some(depth.travelled_mm)))
    }
}

/// What the tool leaves as it passes: on each side the lowest and the highest point that stays, and the floor.
pub fn beside(programmed: Programmed, place: &Place, engagement: &Engagement) -> Vec<SurfacePoint> {
    let mut points = Vec::new();
    for side in 0..2 {
        let mut bands = engagement.bands.iter().filter(|band| band.leaves[side] == Surface::Finished);
        let ends = bands.next().into_iter().chain(bands.next_back());
        points.extend(ends.map(|band| place.on_edge(band.middle_edge_mm(), band.angle_rad[side])));
    }
    if let Some(band) = engagement.bands.first().filter(|_| engagement.floor == Surface::Finished) {
        let rim_mm = place.on_edge(0.0, band.middle_angle_rad());
        points.push(place.tip_mm.lerp(&rim_mm, FLOOR_SHARE));
    }
    points.into_iter().filter_map(|at_mm| SurfacePoint::new(programmed, at_mm, crate::stock::RECUT_MM)).collect()
}

/// What it leaves around itself where it stops or turns, halfway up a cut of `depth_mm`, and under its tip.
pub fn around(programmed: Programmed, place: &Place, depth_mm: f64) -> Vec<SurfacePoint> {
    let height_mm = depth_mm / 2.0;
    let rim = |index: u32| {
        let angle_rad = TAU * f64::from(index) / f64::from(AROUND) + PI / f64::from(AROUND);
        let outward = Vec3::new(angle_rad.cos(), angle_rad.sin(), 0.0);
        place.tip_mm + place.profile.radius_at_mm(height_mm) * outward + height_mm * Vec3::z()
    };
    let points = (0..AROUND).map(rim).chain([place.tip_mm]);
    points.filter_map(|at_mm| SurfacePoint::new(programmed, at_mm, ON_SURFACE_MM)).collect()
}
