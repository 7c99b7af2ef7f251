//! The finished part as faces for a picture, each with what it measures without and with correction.

use rayon::prelude::*;

use super::made::MadePart;
use super::reading::BeforeAfter;
use super::surfaces::SurfacePoint;
use crate::path::{Vec3, WorkPoint};
use crate::programmed::Programmed;
use crate::progress::Progress;
use crate::stock::Polygon;

/// A face that lies further than this under the nearest cut was not cut. The second is for a face that is as good as
/// the stock's own.
const FARTHEST_MM: f64 = 0.2;
const UNCUT_MM: f64 = 0.03;

#[derive(Debug, Clone)]
pub struct MeasuredFace {
    pub corners: Polygon,
    /// How far the tool had travelled when it cut the face. The stock's own faces and those of the scrap have none.
    pub travelled_mm: Option<f64>,
    /// The material that remains, with the taper. It is negative for an overcut.
    pub errors_mm: BeforeAfter<f64>,
}

/// Row by row, as seen from above.
pub fn faces(programmed: &Programmed, made: BeforeAfter<&MadePart>, progress: Progress) -> Vec<MeasuredFace> {
    let skin = programmed.workpiece.skin();
    let meter = progress.counting(skin.len());
    let measure = |corners: Polygon| {
        meter.count_one();
        let Some((point, travelled_mm)) = cut_point(programmed, &corners) else {
            return MeasuredFace { corners, travelled_mm: None, errors_mm: BeforeAfter::default() };
        };
        let errors_mm = made.map(|part| {
            let error = part.measure(&point, point.below_mm.max(0.0));
            error.size_mm().copysign(error.remaining_mm)
        });
        MeasuredFace { corners, travelled_mm: Some(travelled_mm), errors_mm }
    };
    skin.into_par_iter().map(measure).collect()
}

/// The middle of a face that this program cuts on the part, and when it does.
fn cut_point(programmed: &Programmed, corners: &Polygon) -> Option<(SurfacePoint, f64)> {
    let at_mm = WorkPoint::new(corners.iter().map(|corner| corner.coords()).sum::<Vec3>() / corners.len() as f64);
    let mut area = Vec3::zeros();
    for (index, corner) in corners.iter().enumerate() {
        area += (*corner - at_mm).cross(&(corners[(index + 1) % corners.len()] - at_mm));
    }
    let normal = -area.try_normalize(0.0).unwrap_or(Vec3::z());
    let depth = programmed.workpiece.depth(at_mm, FARTHEST_MM)?;
    let is_at_top = !programmed.workpiece.blank.contains(at_mm + UNCUT_MM * Vec3::z());
    let is_level = corners.iter().any(|corner| corner.z == at_mm.z);
    let is_stocks_own = is_at_top && (depth.below_mm > UNCUT_MM || is_level);
    let is_cut = !is_stocks_own && depth.travelled_mm >= programmed.start_mm && !programmed.part.is_scrap(at_mm);
    is_cut.then_some((SurfacePoint { at_mm, normal, below_mm: depth.below_mm }, depth.travelled_mm))
}
