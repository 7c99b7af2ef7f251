//! Sums the deflections of tool and frame, each at the instant when a flute leaves the surface.

use std::f64::consts::PI;

use super::forces::{Chip, Forces, Level};
use super::modes::Vibration;
use super::surface::{self, Contact, Correction};
use super::{Cutter, frame};
use crate::path::{Vec3, left_of};
use crate::setup::{Aim, Compliance, Learned, Material};
use crate::stock::{Band, Engagement, Surface};

/// A wall is looked at each time that the helix has turned this far, within these counts.
const HEIGHT_RAD: f64 = 0.03;
const WALL_HEIGHTS: [f64; 2] = [4.0, 60.0];

#[derive(Clone, Copy)]
pub struct Cut<'a> {
    pub cutter: &'a Cutter,
    pub material: &'a Material,
    pub compliance: Option<&'a Compliance>,
    pub aim: Aim,
    /// The unit direction of the feed, along the machine's axes.
    pub heading: Vec3,
    pub feed_mm_per_s: f64,
    /// Negative under M4.
    pub rpm: f64,
    /// A deflection that a network predicts, on top of the physics.
    pub learned_mm: Vec3,
    /// Material that earlier parts had left, and where the tip is on the part.
    pub residual: Option<(&'a Learned, Vec3)>,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Prediction {
    pub correction: Correction,
    /// On the tool, along the machine's axes.
    pub mean_force_n: Vec3,
    /// The largest part of a surface's error that is the tool's, and the frame's.
    pub tool_mm: f64,
    pub frame_mm: f64,
}

impl<'a> Cut<'a> {
    /// On a rigid frame, with nothing learned.
    pub fn new(cutter: &'a Cutter, material: &'a Material, heading: Vec3, feed_mm_per_s: f64, rpm: f64) -> Self {
        Self {
            cutter,
            material,
            compliance: None,
            aim: Aim::Middle,
            heading,
            feed_mm_per_s,
            rpm,
            learned_mm: Vec3::zeros(),
            residual: None,
        }
    }

    pub fn predict(&self, engagement: &Engagement) -> Prediction {
        let Some(left) = left_of(self.heading).filter(|_| !engagement.bands.is_empty()) else {
            return Prediction::default();
        };
        let (cutter, hand) = (self.cutter, self.rpm.signum());
        // Under M4 the cut is the mirror image of one under M3.
        let (ahead, across) = (left.cross(&Vec3::z()), hand * left);
        let mirrored = |angle_rad: f64| if hand < 0.0 { PI - angle_rad } else { angle_rad };
        let mut bands = engagement.bands.clone();
        if hand < 0.0 {
            bands.iter_mut().for_each(|band| band.angle_rad = [band.angle_rad[1], band.angle_rad[0]].map(mirrored));
        }
        let tooth_mm = self.feed_mm_per_s * 60.0 / (self.rpm.abs() * f64::from(cutter.flutes));
        let chip = Chip { level_mm: tooth_mm * self.heading.xy().norm(), rise_mm: tooth_mm * self.heading.z };
        let forces = Forces::new(cutter, self.material, &bands, chip);
        let mean_n = forces.mean_n();
        let mean_force_n = mean_n.x * ahead + mean_n.y * across + mean_n.z * Vec3::z();
        let frame_mm =
            self.compliance.map_or(Vec3::zeros(), |compliance| frame::deflection_mm(compliance, mean_force_n));

        let axes = [0, 1].map(|axis| Level::new(ahead[axis], across[axis]));
        let vibration = cutter
            .modes
            .as_ref()
            .map(|modes| Vibration::new(&forces, modes, cutter.beam.as_ref(), self.rpm.abs(), axes));
        let tool_mm = |height_mm: f64, angle_rad: f64| {
            let spindle_rad = mirrored(angle_rad) + height_mm * cutter.lag_rad_per_mm();
            let mut level_mm = Level::ZERO;
            match (&vibration, &cutter.beam) {
                (Some(vibration), beam) => {
                    level_mm = vibration.at(spindle_rad) * beam.map_or(1.0, |beam| beam.shape(height_mm))
                }
                (None, Some(beam)) => forces.at(spindle_rad, |slice, force_n| {
                    level_mm += force_n * beam.compliance_mm_per_n(height_mm, slice.height_mm)
                }),
                (None, None) => {}
            }
            level_mm.re * ahead + level_mm.im * across
        };

        let mut prediction = Prediction { mean_force_n, ..Prediction::default() };
        let mut contacts = Vec::new();
        let mut touch = |point_mm: Vec3, normal: Vec3, tool_mm: Vec3| {
            prediction.tool_mm = prediction.tool_mm.max(tool_mm.dot(&normal).abs());
            prediction.frame_mm = prediction.frame_mm.max(frame_mm.dot(&normal).abs());
            let residual_mm =
                self.residual.map_or(0.0, |(learned, tip_mm)| learned.left_mm(tip_mm + point_mm, -normal));
            contacts
                .push(Contact { normal, left_mm: residual_mm - (tool_mm + frame_mm + self.learned_mm).dot(&normal) });
        };
        // What a later move cuts away does not count beside what stays.
        let kept = engagement.bands.iter().flat_map(|band| band.leaves).max().unwrap_or_default().max(Surface::Rough);
        for side in 0..2 {
            let bands = || engagement.bands.iter().filter(|band| band.leaves[side] == kept);
            let whole_mm: f64 = bands().map(|band| band.edge_mm[1] - band.edge_mm[0]).sum();
            for (band, edge_mm) in
                bands().flat_map(|band| self.heights(band, whole_mm).map(move |edge_mm| (band, edge_mm)))
            {
                let (ring, angle_rad) = (cutter.profile.ring(edge_mm), band.angle_rad[side]);
                let (sin, cos) = angle_rad.sin_cos();
                let outward = sin * ahead + cos * left;
                let point_mm = ring.radius_mm * outward + ring.height_mm * Vec3::z();
                touch(point_mm, ring.outward * outward - ring.downward * Vec3::z(), tool_mm(ring.height_mm, angle_rad));
            }
        }
        if engagement.floor != Surface::None {
            touch(Vec3::zeros(), -Vec3::z(), Vec3::zeros());
        }
        prediction.correction = surface::correction(&contacts, self.heading, self.aim);
        prediction.correction.ahead_mm = -(frame_mm + self.learned_mm + tool_mm(0.0, PI / 2.0)).dot(&self.heading);
        prediction
    }

    /// Where along `band` its surface is looked at: a wall from end to end, a slope at its middle.
    fn heights(&self, band: &Band, whole_mm: f64) -> impl Iterator<Item = f64> {
        let [from_mm, to_mm] = band.edge_mm;
        let is_wall = from_mm >= self.cutter.profile.corner_edge_mm();
        let count =
            (whole_mm * self.cutter.lag_rad_per_mm().abs() / HEIGHT_RAD).clamp(WALL_HEIGHTS[0], WALL_HEIGHTS[1]);
        let gaps = if is_wall { (count * (to_mm - from_mm) / whole_mm).round() } else { 0.0 };
        // The very ends are single points of the edge, and no part of a wall.
        let inset_mm = if gaps == 0.0 { (to_mm - from_mm) / 2.0 } else { whole_mm / 120.0 };
        let pitch_mm = (to_mm - from_mm - 2.0 * inset_mm) / gaps.max(1.0);
        (0..=gaps as u32).map(move |index| from_mm + inset_mm + f64::from(index) * pitch_mm)
    }
}
