//! What one program leaves at a few points of the part, for a fit to compare with what was measured there.

use super::air_cut::AirCut;
use super::machining::Machining;
use crate::error::Result;
use crate::path::WorkPoint;
use crate::plan::{Odometer, Planned, SamplePoint, Sampler, Stretch};
use crate::progress::Meter;
use crate::stock::Workpiece;

const PITCH_MM: f64 = 1.0;
/// The forces are found where the tool's centre is within this many radii of a point. Further off, no cut has a say in it.
const NEAR_RADII: f64 = 2.0;

/// The part that `blocks` make of `stock`, which is true near the `points` only.
pub fn machined(
    sampler: &Sampler,
    blocks: &[Planned],
    (stock, odometer): (Workpiece, Odometer),
    points_mm: &[WorkPoint],
) -> Result<Option<Workpiece>> {
    let active: Vec<_> = blocks.iter().filter(|planned| !planned.is_passed_over()).collect();
    let is_near = |point: &SamplePoint| {
        let reach_mm = sampler.profile(point.step).map_or(0.0, |profile| NEAR_RADII * profile.radius_mm) + PITCH_MM;
        let tip_mm = point.step.setting.to_work(point.at_mm);
        points_mm.iter().any(|point_mm| (*point_mm - tip_mm).xy().norm() < reach_mm)
    };
    let points = Stretch::all_of(&active).flat_map(|stretch| stretch.even_points(sampler, PITCH_MM));
    let points: Vec<_> = points.filter(is_near).map(|point| (point, Default::default())).collect();
    let actions = blocks.iter().map(|planned| &planned.step.action).enumerate();
    let tips = AirCut::new(sampler.model).run(blocks, actions, [false; 2]);
    let mut machining = Machining::new(sampler, Some(stock));
    machining.run(blocks, &odometer, &tips, &points, &Meter::default())?;
    machining.finish()
}
