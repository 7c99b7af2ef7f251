//! The path that the tool ought to follow, and the place on it that is nearest to the real tool.

use std::ops::Range;

use super::block::PathBlock;
use crate::path::{Interval, MachinePoint, SAME_POINT_MM, Segment, Vec3, square_to};

/// The nearest place is looked for this far beyond the commanded block, and further by twice the tool's own error.
const MARGIN_MM: f64 = 0.1;
/// Where the path runs back over itself, another block must be nearer than the commanded one by this much.
const TIE_MM: f64 = 1e-6;
/// A bent arc may have thousands of pieces. Of more than this many, only those near the last place are tried.
const MOST_TRIED_PIECES: usize = 64;

#[derive(Debug, Clone, Copy)]
struct Piece {
    path: Segment,
    travelled_mm: Interval,
    block: usize,
    /// Which run of feed moves it lies in.
    run: usize,
}

/// The feed moves of some blocks.
#[derive(Debug, Default)]
pub struct Reference {
    pieces: Vec<Piece>,
}

#[derive(Debug, Clone, Copy)]
pub struct Nearest {
    pub block: usize,
    pub run: usize,
    pub travelled_mm: f64,
    pub point_mm: MachinePoint,
    pub heading: Vec3,
    /// From there to the tool. Beyond an end of the run, only its part that is square to the path.
    pub error_mm: Vec3,
    /// How far the tool is past the end of the run.
    pub overrun_mm: f64,
}

impl Reference {
    pub fn new(blocks: &[PathBlock]) -> Self {
        Self::bent(blocks, |_| None)
    }

    /// `corners` may give a block another path, as points that each stand for a `t` of its own.
    pub fn bent(blocks: &[PathBlock], corners: impl Fn(usize) -> Option<Vec<(f64, MachinePoint)>>) -> Self {
        let (mut pieces, mut run) = (Vec::new(), 0);
        let mut last: Option<&PathBlock> = None;
        for (index, block) in blocks.iter().enumerate().filter(|(_, block)| !block.is_passed_over()) {
            if !last.replace(block).is_some_and(|last| last.feeds_into(block)) {
                run += 1;
            }
            let Some(path) = block.as_traced_feed().and(block.path()) else { continue };
            let mut add = |path: Segment, travelled_mm: Interval| {
                if path.length_mm() > SAME_POINT_MM {
                    pieces.push(Piece { path, travelled_mm, block: index, run });
                }
            };
            if let Some((joint, travelled_mm)) = block.joint() {
                add(*joint, travelled_mm);
            }
            let Some(corners) = corners(index) else {
                add(*path, block.travelled_mm);
                continue;
            };
            for pair in corners.windows(2) {
                let ((from_t, start), (to_t, end)) = (pair[0], pair[1]);
                add(
                    Segment::Line { start, end },
                    Interval::new(block.travelled_mm.at(from_t), block.travelled_mm.at(to_t)),
                );
            }
        }
        Self { pieces }
    }

    pub fn follower(&self) -> Follower<'_> {
        Follower { pieces: &self.pieces, travelled_mm: f64::MIN, error_mm: 0.0, tip_mm: None }
    }

    /// The parts of the run that lie within `reach_mm` of a place on it. The last is drawn out beyond the run's end.
    pub fn parts_around(&self, travelled_mm: f64, reach_mm: f64) -> Vec<Segment> {
        let own = self.pieces.partition_point(|piece| piece.travelled_mm.end < travelled_mm);
        let Some(run) = self.pieces.get(own).map(|piece| piece.run) else { return Vec::new() };
        let window_mm = Interval::around(travelled_mm, reach_mm);
        let first = self.pieces.partition_point(|piece| piece.run < run || piece.travelled_mm.end < window_mm.start);
        let mut parts = Vec::new();
        for (index, piece) in self.pieces.iter().enumerate().skip(first) {
            if piece.run != run || piece.travelled_mm.start >= window_mm.end {
                break;
            }
            let mut to_t = piece.travelled_mm.share_of(window_mm.end);
            if self.pieces.get(index + 1).is_none_or(|next| next.run != run) {
                to_t = (window_mm.end - piece.travelled_mm.start) / piece.travelled_mm.length();
            }
            if !piece.path.is_vertical() {
                parts.push(piece.path.part([piece.travelled_mm.share_of(window_mm.start), to_t]));
            }
        }
        parts
    }
}

/// Follows a tool along the reference, so that it is never taken to be on another turn of a circle.
pub struct Follower<'a> {
    pieces: &'a [Piece],
    /// Where on the path it was last found, how far off, and where its tip was.
    travelled_mm: f64,
    error_mm: f64,
    tip_mm: Option<MachinePoint>,
}

impl Follower<'_> {
    /// The command is on `block`, and the tool is `lag_mm` from the command. `None` if that block is no feed move.
    pub fn find(&mut self, tip_mm: MachinePoint, block: usize, lag_mm: f64) -> Option<Nearest> {
        let pieces = self.pieces;
        let own =
            pieces.partition_point(|piece| piece.block < block)..pieces.partition_point(|piece| piece.block <= block);
        if own.is_empty() {
            return None;
        }
        let (run, reach_mm) = (pieces[own.start].run, MARGIN_MM + 2.0 * (lag_mm + self.error_mm));
        // A circle ends where it begins, so the neighbours count only near the place that is found on the block itself.
        let within_reach = self.within_reach(own.clone(), tip_mm, reach_mm);
        let on_own = self.nearest_among(within_reach, tip_mm, block, Interval::new(f64::MIN, f64::MAX));
        let window_mm = Interval::around(pieces[on_own.piece].travelled_mm.at(on_own.t), reach_mm);
        let first =
            pieces[..own.start].partition_point(|piece| piece.run < run || piece.travelled_mm.end < window_mm.start);
        let end = own.end
            + pieces[own.end..].partition_point(|piece| piece.run == run && piece.travelled_mm.start <= window_mm.end);
        let found = if (first..end) == own { on_own } else { self.nearest_among(first..end, tip_mm, block, window_mm) };
        let Found { piece: best, t: best_t, distance_mm: least_mm } = found;
        let piece = &pieces[best];
        let (point_mm, heading) = (piece.path.point(best_t), piece.path.heading(best_t).unwrap_or_default());
        let is_at_start = best_t == 0.0 && (best == 0 || pieces[best - 1].run != run);
        let is_at_end = best_t == 1.0 && pieces.get(best + 1).is_none_or(|next| next.run != run);
        let gap_mm = tip_mm - point_mm;
        let error_mm = if is_at_start || is_at_end { square_to(heading, gap_mm) } else { gap_mm };
        let overrun_mm = if is_at_end { gap_mm.dot(&heading) } else { 0.0 };
        self.travelled_mm = piece.travelled_mm.at(best_t);
        (self.error_mm, self.tip_mm) = (least_mm, Some(tip_mm));
        Some(Nearest {
            block: piece.block,
            run,
            travelled_mm: self.travelled_mm,
            point_mm,
            heading,
            error_mm,
            overrun_mm,
        })
    }

    /// Those of a block's `own` pieces that the tool may have come to since it was last found.
    fn within_reach(&self, own: Range<usize>, tip_mm: MachinePoint, reach_mm: f64) -> Range<usize> {
        let pieces = &self.pieces[own.clone()];
        let block_mm = Interval::new(pieces[0].travelled_mm.start, pieces[pieces.len() - 1].travelled_mm.end);
        let is_worth_it = pieces.len() > MOST_TRIED_PIECES && block_mm.contains(self.travelled_mm);
        let Some(last_tip_mm) = self.tip_mm.filter(|_| is_worth_it) else { return own };
        // An arc of up to half a turn is less than twice as long as its chord.
        let window_mm = Interval::around(self.travelled_mm, reach_mm + 2.0 * (tip_mm - last_tip_mm).norm());
        let first = pieces.partition_point(|piece| piece.travelled_mm.end < window_mm.start);
        let end = pieces.partition_point(|piece| piece.travelled_mm.start <= window_mm.end);
        own.start + first..own.start + end
    }

    fn nearest_among(&self, pieces: Range<usize>, tip_mm: MachinePoint, block: usize, window_mm: Interval) -> Found {
        let mut best = Found { piece: pieces.start, t: 0.0, distance_mm: f64::MAX };
        for index in pieces {
            let Piece { path, travelled_mm, .. } = &self.pieces[index];
            let range = window_mm.ends().map(|mm| travelled_mm.share_of(mm));
            let t = path.nearest(tip_mm, travelled_mm.share_of(self.travelled_mm), range);
            let distance_mm =
                (tip_mm - path.point(t)).norm() + if self.pieces[index].block == block { 0.0 } else { TIE_MM };
            if distance_mm < best.distance_mm {
                best = Found { piece: index, t, distance_mm };
            }
        }
        best
    }
}

#[derive(Clone, Copy)]
struct Found {
    piece: usize,
    t: f64,
    distance_mm: f64,
}
