//! A block, with what the earlier stages have found of its cut.

use super::feeds::Feeds;
use super::speed_change::Tuning;
use crate::interpret::Move;
use crate::motion::{PathBlock, SpeedProfile};
use crate::path::Segment;

/// Samples are no closer than the tool goes in this time, which is a few teeth, nor than this length.
const LEAST_GAP_S: f64 = 0.008;
pub const LEAST_GAP_MM: f64 = 0.04;
/// Grbl must be able to stop within its buffer, which holds this many blocks beside the one that runs.
const BUFFERED_BLOCKS: f64 = 14.0;

/// What is asked of the stock along a move.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// The cut is found from the stock.
    Stock,
    /// The job or a comment states the cut.
    Stated,
    /// The tool should meet nothing: it runs at rapid, or does not turn.
    Clearance,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct CutFacts {
    pub tuning: Tuning,
    pub purpose: Option<Purpose>,
    /// The model of the stock holds where it moves, and its tool is not in doubt.
    pub is_on_stock: bool,
}

/// The speeds that the controller reaches. They differ only where the machine file gives no acceleration.
#[derive(Debug, Clone, Copy)]
pub struct Speeds {
    pub slowest: SpeedProfile,
    pub fastest: SpeedProfile,
}

#[derive(Debug, Clone, Copy)]
pub struct CutBlock<'a> {
    pub block: &'a PathBlock,
    pub facts: &'a CutFacts,
    pub feeds: &'a Feeds,
    pub speeds: Option<&'a Speeds>,
}

impl<'a> CutBlock<'a> {
    /// Whether its cut is modelled.
    pub fn cuts(&self) -> bool {
        matches!(self.facts.purpose, Some(Purpose::Stock | Purpose::Stated))
    }

    /// Whether the cut goes on into `next`.
    pub fn cuts_into(&self, next: &Self) -> bool {
        self.cuts() && next.cuts() && self.block.feeds_into(next.block)
    }

    /// How close two knots may lie where it runs at this speed.
    pub fn least_gap_mm(&self, speed_mm_per_s: f64) -> f64 {
        let stopping_mm =
            self.speeds.map_or(0.0, |speeds| speed_mm_per_s.powi(2) / (2.0 * speeds.slowest.acceleration_mm_per_s2));
        LEAST_GAP_MM.max(speed_mm_per_s * LEAST_GAP_S).max(stopping_mm / BUFFERED_BLOCKS)
    }

    /// Of a block that cuts.
    pub fn mv(&self) -> &'a Move {
        self.block.as_move().expect("a block that cuts is a move")
    }

    /// Of the tool's centre, on a block that cuts.
    pub fn path(&self) -> &'a Segment {
        self.block.path().expect("a block that cuts is a move")
    }
}
