//! Runs the stages of the plan over the blocks that have been read, and hands on those that all of them have settled.

use std::collections::BTreeMap;

use super::clearance::{LevelRapids, level_rapids};
use super::corners::{Corners, OffsetCorners};
use super::cut_planner::CutPlanner;
use super::holes::{Holes, Steering};
use super::joints::{Joints, Turns};
use super::planned::Planned;
use super::sampler::Sampler;
use super::statistics::Statistics;
use super::wait::Rest;
use crate::error::Result;
use crate::motion::PathBlock;

pub struct Planner<'a> {
    /// The blocks that have been read and not yet handed on. The reader adds to them.
    pub waiting: Vec<PathBlock>,
    corner_stage: Corners,
    hole_stage: Holes,
    joint_stage: Joints,
    cut_stage: Option<CutPlanner<'a>>,
    has_planned_cuts: bool,
    /// The results so far, for the first of the waiting blocks.
    corners: Vec<OffsetCorners>,
    steerings: Vec<Steering>,
    rapids: Vec<LevelRapids>,
    turns: Vec<Turns>,
}

impl<'a> Planner<'a> {
    /// `speed_ratios` are the new speeds over the programmed ones, by the count of S words.
    pub fn new(sampler: &'a Sampler<'a>, speed_ratios: &'a BTreeMap<u32, f64>) -> Self {
        let has_cut_stage = sampler.has_cuts() || sampler.model.loops.is_some();
        Self {
            waiting: Vec::new(),
            corner_stage: Corners::default(),
            hole_stage: Holes::default(),
            joint_stage: Joints::default(),
            cut_stage: has_cut_stage.then(|| CutPlanner::new(sampler, speed_ratios)),
            has_planned_cuts: false,
            corners: Vec::new(),
            steerings: Vec::new(),
            rapids: Vec::new(),
            turns: Vec::new(),
        }
    }

    /// Fills `batch`, whose blocks must have been taken out, with the next blocks that are ready. There may be none.
    pub fn plan(&mut self, has_ended: bool, batch: &mut Planned) -> Result<()> {
        let (blocks, rest) = (&self.waiting, if has_ended { Rest::None } else { Rest::MayFollow });
        self.corners.extend(self.corner_stage.offset_corners(&blocks[self.corners.len()..], rest));
        self.steerings.extend(self.hole_stage.steerings(&blocks[self.steerings.len()..], rest));
        self.rapids.extend(level_rapids(&blocks[self.rapids.len()..], rest));
        self.turns.extend(self.joint_stage.turns(&blocks[self.turns.len()..], rest));
        let mut ready = self.corners.len().min(self.steerings.len()).min(self.rapids.len()).min(self.turns.len());
        if let Some(cut_stage) = &mut self.cut_stage {
            batch.cuts = cut_stage.plan(blocks, ready, rest)?;
            ready = batch.cuts.len();
            self.has_planned_cuts = ready > 0;
        }
        hand_on(&mut self.waiting, ready, &mut batch.blocks);
        hand_on(&mut self.corners, ready, &mut batch.corners);
        hand_on(&mut self.steerings, ready, &mut batch.steerings);
        hand_on(&mut self.rapids, ready, &mut batch.rapids);
        hand_on(&mut self.turns, ready, &mut batch.turns);
        Ok(())
    }

    /// Whether another batch may be ready before more is read.
    pub fn may_have_more(&self) -> bool {
        self.has_planned_cuts
    }

    pub fn finish(self) -> Statistics {
        self.cut_stage.map(CutPlanner::finish).unwrap_or_default()
    }
}

/// Moves the first `count` of `waiting` to `ready`. Few stay, so it is those that are copied.
fn hand_on<T>(waiting: &mut Vec<T>, count: usize, ready: &mut Vec<T>) {
    ready.clear();
    if count > 0 {
        std::mem::swap(waiting, ready);
        waiting.extend(ready.drain(count..));
    }
}
