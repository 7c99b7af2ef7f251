//! The finished part as faces, each with what it measures without and with correction.

use rayon::prelude::*;

use super::budget::{Forecast, Spot};
use crate::path::{Vec3, WorkPoint};
use crate::plan::Programmed;
use crate::progress::Progress;
use crate::stock::{Polygon, Workpiece};

/// A face that lies further than this under the nearest cut, or above it, was not cut. The second is for a face that
/// is as good as the stock's own.
const FARTHEST_MM: f64 = 0.2;
const UNCUT_MM: f64 = 0.03;
const MOST_ERROR_MM: f64 = 2.0;
/// Level cells of a row are joined while their errors stay this near, up to this many.
const ALIKE_MM: f64 = 0.0005;
const MOST_JOINED: usize = 12;

#[derive(Debug, Clone)]
pub struct Face {
    pub corners: Polygon,
    /// The line that cut it.
    pub line: Option<u64>,
    /// The index of the spot of the path that cut it. The stock's own faces and those of the scrap have none.
    pub spot: Option<usize>,
    /// Material left, with the taper. Negative is overcut.
    pub errors_mm: [f64; 2],
}

/// `made` are the parts that the original and the written program leave.
pub fn faces(programmed: Programmed, made: [&Workpiece; 2], forecast: &Forecast, progress: Progress) -> Vec<Face> {
    let Programmed { workpiece: programmed, part } = programmed;
    let spots: Vec<&Spot> = forecast.spots().collect();
    let measure = |corners: Polygon| {
        let middle_mm =
            WorkPoint::new(corners.iter().map(|corner| corner.coords()).sum::<Vec3>() / corners.len() as f64);
        let is_wall = corners.iter().all(|corner| corner.z != middle_mm.z);
        let is_top = !programmed.blank.contains(middle_mm + UNCUT_MM * Vec3::z());
        let is_stocks_own = |below_mm: f64| is_top && (below_mm > UNCUT_MM || !is_wall);
        let depth = programmed.depth(middle_mm, FARTHEST_MM).filter(|depth| !is_stocks_own(depth.below_mm));
        let depth = depth.filter(|_| !part.is_scrap(middle_mm));
        let Some((depth, last)) = depth.zip(spots.len().checked_sub(1)) else {
            return Face { corners, line: None, spot: None, errors_mm: [0.0; 2] };
        };
        let spot = spots.partition_point(|spot| spot.reading.travelled_mm < depth.travelled_mm).min(last);
        let errors_mm = [0, 1].map(|program| {
            let found =
                made[program].depth(middle_mm, FARTHEST_MM).or_else(|| made[program].depth(middle_mm, MOST_ERROR_MM));
            let left_mm = found.map_or(MOST_ERROR_MM, |found| found.below_mm - depth.below_mm);
            left_mm + f64::from(is_wall) * spots[spot].reading.taper_mm[program].copysign(left_mm)
        });
        Face { corners, line: Some(spots[spot].reading.line), spot: Some(spot), errors_mm }
    };
    let (mut faces, mut joined) = (Vec::<Face>::new(), 0);
    let skin = programmed.skin();
    let meter = progress.counting(skin.len());
    for face in skin.into_par_iter().map(measure).inspect(|_| meter.count_one()).collect::<Vec<_>>() {
        let line = |face: &Face| face.spot.map(|spot| spots[spot].reading.line);
        let goes_on = |last: &&mut Face| {
            let (&[_, b, c, _], &[e, f, g, h]) = (&last.corners[..], &face.corners[..]) else { return false };
            let is_level = last.corners.iter().chain([&f, &g]).all(|corner| corner.z == e.z);
            let is_alike = (0..2).all(|program| (last.errors_mm[program] - face.errors_mm[program]).abs() < ALIKE_MM);
            (b, c) == (e, h) && is_level && is_alike && line(last) == line(&face) && joined < MOST_JOINED
        };
        match faces.last_mut().filter(goes_on) {
            Some(last) => (last.corners[1], last.corners[2], joined) = (face.corners[1], face.corners[2], joined + 1),
            None => {
                faces.push(face);
                joined = 1;
            }
        }
    }
    faces
}
