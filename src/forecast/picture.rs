//! What a report for a browser draws: the faces of the part, and the lines of the program that cut them.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use super::budget::Forecast;
use super::listing::{Listing, ShownLine};
use crate::error::Result;
use crate::inspect::{BeforeAfter, MeasuredFace};
use crate::stock::Polygon;

/// Level cells of a row are joined while their errors stay this near, up to this many.
const ALIKE_MM: f64 = 0.0005;
const MOST_JOINED: usize = 12;

#[derive(Debug, Clone)]
pub struct Face {
    pub corners: Polygon,
    /// The stock's own faces and those of the scrap have none.
    pub cut_by: Option<CutBy>,
    /// The material that remains, with the taper. It is negative for an overcut.
    pub errors_mm: BeforeAfter<f64>,
}

#[derive(Debug, Clone, Copy)]
pub struct CutBy {
    pub line: u64,
    /// The index of the spot of the path that lies nearest.
    pub spot: usize,
}

#[derive(Debug, Default)]
pub struct Picture {
    pub faces: Vec<Face>,
    /// Each line that a face, a spot or a worst place names.
    pub lines: BTreeMap<u64, ShownLine>,
}

impl Picture {
    /// `named_lines` are shown too, if they have a move.
    pub fn new(
        forecast: &Forecast,
        faces: Vec<MeasuredFace>,
        mut listing: Listing,
        named_lines: &[u64],
    ) -> Result<Self> {
        let spots_mm: Vec<f64> = forecast.spots().map(|spot| spot.reading.travelled_mm).collect();
        // A line of a loop runs many times. The run that leaves most is the one that is shown.
        let worst_mm = forecast.worst.iter().map(|worst| worst.reading.travelled_mm);
        let mut shown: Vec<usize> =
            worst_mm.chain(spots_mm.iter().copied()).filter_map(|mm| listing.index_at(mm)).collect();
        shown.extend(named_lines.iter().filter_map(|line| listing.index_of(*line)));

        let (mut picture, mut joined) = (Self::default(), 0);
        for MeasuredFace { corners, travelled_mm, errors_mm } in faces {
            let index = travelled_mm.and_then(|mm| listing.index_at(mm));
            let spot = travelled_mm.and_then(|mm| nearest(&spots_mm, mm));
            let cut_by = index.zip(spot).map(|(index, spot)| CutBy { line: listing.line(index), spot });
            shown.extend(index);
            let face = Face { corners, cut_by, errors_mm };
            match picture.faces.last_mut() {
                Some(last) if joined < MOST_JOINED && last.goes_on_as(&face) => {
                    (last.corners[1], last.corners[2]) = (face.corners[1], face.corners[2]);
                    joined += 1;
                }
                _ => {
                    picture.faces.push(face);
                    joined = 1;
                }
            }
        }
        for index in shown {
            if let Entry::Vacant(entry) = picture.lines.entry(listing.line(index)) {
                entry.insert(listing.show(index)?);
            }
        }
        Ok(picture)
    }

    /// Counts in the lines of the stamp. A program that `is_copied` keeps its loops and calls, and so its lines' order.
    pub fn number_written_lines(&mut self, stamp_lines: u64, is_copied: bool) {
        for (line, shown) in &mut self.lines {
            shown.first_written_line = stamp_lines + if is_copied { *line } else { shown.first_written_line };
        }
    }
}

impl Face {
    /// Whether `next` is the level cell beside it, and is alike.
    fn goes_on_as(&self, next: &Self) -> bool {
        let (&[_, front, back, _], &[next_front, _, _, next_back]) = (&self.corners[..], &next.corners[..]) else {
            return false;
        };
        let line = |face: &Self| face.cut_by.map(|cut_by| cut_by.line);
        (front, back) == (next_front, next_back)
            && self.corners.iter().chain(&next.corners).all(|corner| corner.z == front.z)
            && (self.errors_mm.before - next.errors_mm.before).abs() < ALIKE_MM
            && (self.errors_mm.after - next.errors_mm.after).abs() < ALIKE_MM
            && line(self) == line(next)
    }
}

/// The index of the one of some rising values that is nearest to `value`.
fn nearest(values: &[f64], value: f64) -> Option<usize> {
    let next = values.partition_point(|other| *other < value).min(values.len().checked_sub(1)?);
    let is_last_nearer = next > 0 && value - values[next - 1] < values[next] - value;
    Some(if is_last_nearer { next - 1 } else { next })
}
