//! One place of the path at which the cut is sampled.

use super::cut_block::{CutBlock, Purpose};
use crate::gcode::Block;
use crate::interpret::Move;
use crate::path::{MachinePoint, Vec3};
use crate::predict::ErrorModel;
use crate::programmed::StatedPass;
use crate::stock::{Place, Profile};

/// The chip is never taken at less than this share of the feed, so that it keeps a direction.
const LEAST_FEED_SHARE: f64 = 1e-3;

#[derive(Debug, Clone, Copy)]
pub struct SamplePoint<'a> {
    pub block: &'a CutBlock<'a>,
    pub mv: &'a Move,
    /// Of the tool's centre.
    pub at_mm: MachinePoint,
    pub heading: Vec3,
    pub travelled_mm: f64,
    /// The slowest and the fastest that the tool may go here.
    pub slowest_mm_per_s: f64,
    pub fastest_mm_per_s: f64,
    /// The slowest, but for the stops that the pieces of a split move may add.
    pub unsplit_mm_per_s: f64,
    /// Where there is no stock.
    pub stated: Option<StatedPass>,
    /// The first sample after a corner stands for that corner, which lies this far behind it.
    pub corner_behind_mm: f64,
    /// How far it is to the last corner or start of the cut, and to the next corner or end.
    pub from_corner_mm: f64,
    pub to_corner_mm: f64,
    /// The sine of the angle by which the path turns to the left there.
    pub next_turn: f64,
}

impl<'a> SamplePoint<'a> {
    /// At `t` of the tool's path.
    pub fn new(model: &ErrorModel, block: &'a CutBlock<'a>, t: f64) -> Option<Self> {
        let (mv, path) = (block.block.as_move()?, block.block.path()?);
        let feed_mm_per_s = mv.feed_mm_per_s.unwrap_or(0.0) * block.facts.tuning.ratio.unwrap_or(1.0);
        let (mut slowest_mm_per_s, mut fastest_mm_per_s) = (feed_mm_per_s, feed_mm_per_s);
        if let Some(speeds) = block.speeds {
            // The speeds were planned at the feed in the middle of the move.
            let scheduled = block.feeds.after(t).share / block.feeds.after(0.5).share;
            slowest_mm_per_s = (speeds.slowest.at(t) * scheduled).max(LEAST_FEED_SHARE * feed_mm_per_s);
            fastest_mm_per_s = (speeds.fastest.at(t) * scheduled).max(LEAST_FEED_SHARE * feed_mm_per_s);
        }
        let unsplit_mm_per_s = slowest_mm_per_s;
        if let Some(speeds) = block.speeds.filter(|_| block.block.stops_at_each_piece(model.machine)) {
            // Any bend of the shift adds a stop. This is the mean speed from rest to rest on the shortest piece.
            let gap_mm = block.least_gap_mm(speeds.fastest.top_mm_per_s);
            slowest_mm_per_s = slowest_mm_per_s.min((speeds.slowest.acceleration_mm_per_s2 * gap_mm).sqrt() / 2.0);
        }
        let is_stated = block.facts.purpose == Some(Purpose::Stated);
        Some(Self {
            block,
            mv,
            at_mm: path.point(t),
            heading: path.heading(t)?,
            travelled_mm: block.block.travelled_mm.at(t),
            slowest_mm_per_s,
            fastest_mm_per_s,
            unsplit_mm_per_s,
            stated: if is_stated { StatedPass::along(model.job, mv) } else { None },
            corner_behind_mm: 0.0,
            from_corner_mm: f64::MAX,
            to_corner_mm: f64::MAX,
            next_turn: 0.0,
        })
    }

    /// Its line of the program, for a warning.
    pub fn text(&self) -> &'a Block {
        &self.block.block.step.block
    }

    /// As it will be written.
    pub fn rpm(&self) -> Option<f64> {
        Some(self.mv.setting.rpm? * self.block.facts.tuning.ratio.unwrap_or(1.0))
    }

    /// The programmed feed, changed with the speed.
    pub fn feed_mm_per_s(&self) -> Option<f64> {
        Some(self.mv.feed_mm_per_s? * self.block.facts.tuning.ratio.unwrap_or(1.0))
    }

    pub fn place<'p>(&self, profile: &'p Profile) -> Place<'p> {
        let tip_mm = self.mv.setting.to_work(self.at_mm);
        Place { profile, tip_mm, heading: self.heading, travelled_mm: self.travelled_mm }
    }
}
