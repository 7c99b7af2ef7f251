//! Finds holes that are drilled with plain moves, so that the tool is never steered in them.
//!
//! A hole is a run of vertical moves that feeds down and does not go on to a contour. A plunge that
//! does go on is the start of that contour, and is corrected as one.
//!
//! Neither a vertical rapid nor a cycle without X and Y gains those words. So the rapid before them
//! is aimed for the hole, or for the height at which the cut begins.

use std::ops::Range;
use std::sync::Arc;

use super::wait::{LONGEST_WAIT, Rest};
use crate::interpret::{Action, Drilling, Move, Setting};
use crate::motion::PathBlock;
use crate::path::{X, Y, Z};

/// What X and Y may do.
#[derive(Debug, Default, Clone, PartialEq)]
pub enum Steering {
    #[default]
    Free,
    /// The moves that follow cannot steer them: be right at this height of the machine's Z, with that tool and length.
    AimFor(f64, Arc<Setting>),
    /// The tool is in a hole.
    Held,
}

#[derive(Default)]
pub struct Holes {
    /// A run that was too long to wait for has left the tool in its hole.
    in_hole: bool,
}

/// Perhaps a positioning rapid, then vertical moves and blocks that move nothing.
struct Run<'a> {
    blocks: &'a [PathBlock],
    /// A contour follows.
    goes_on_cutting: bool,
    /// A cycle follows that drills where the run leaves the tool.
    cycle: Option<&'a Drilling>,
}

fn is_vertical(mv: &Move) -> bool {
    mv.path.is_vertical() && [X, Y].iter().all(|axis| mv.from[*axis].is_known() || !mv.named[*axis])
}

fn rise_mm(mv: &Move) -> f64 {
    // Z is taken to arrive from above.
    if mv.from[Z].is_known() || mv.incremental || !mv.named[Z] { mv.path.end().z - mv.path.start().z } else { -1.0 }
}

fn aim(height_mm: f64, mv: &Move) -> Steering {
    Steering::AimFor(height_mm, Arc::clone(&mv.setting))
}

impl Holes {
    pub fn steerings(&mut self, blocks: &[PathBlock], rest: Rest) -> Vec<Steering> {
        // The blocks that have no result yet are the run so far.
        let mut results = Vec::with_capacity(blocks.len());
        for (index, block) in blocks.iter().enumerate() {
            let run = |results: &Vec<Steering>, end: usize| Run {
                blocks: &blocks[results.len()..end],
                goes_on_cutting: false,
                cycle: None,
            };
            let joins_a_run = match &block.step.action {
                Action::Move(mv) if is_vertical(mv) => true,
                Action::Move(mv) => {
                    self.settle(&Run { goes_on_cutting: !mv.positions, ..run(&results, index) }, &mut results);
                    mv.positions || mv.may_be_rapid()
                }
                Action::Drill(drilling) => {
                    let is_in_place = !drilling.approach.named[X] && !drilling.approach.named[Y];
                    self.settle(&Run { cycle: is_in_place.then_some(drilling), ..run(&results, index) }, &mut results);
                    false
                }
                _ => results.len() < index,
            };
            if !joins_a_run {
                results.push(Steering::Free);
            } else if index + 1 - results.len() >= LONGEST_WAIT {
                self.in_hole = self.settle(&run(&results, index + 1), &mut results);
            }
        }
        if rest == Rest::None {
            self.settle(&Run { blocks: &blocks[results.len()..], goes_on_cutting: false, cycle: None }, &mut results);
        }
        results
    }

    /// Adds the results of a run, and returns whether it has a hole.
    #[inline]
    fn settle(&mut self, run: &Run, results: &mut Vec<Steering>) -> bool {
        let starts_in_hole = std::mem::take(&mut self.in_hole);
        if run.blocks.is_empty() {
            return false;
        }
        let hole = run.hole(starts_in_hole);
        let (aim, aimed_blocks) = match (&hole, run.cycle) {
            (Some(hole), _) => (run.aim_for_hole(hole), hole.start),
            (None, Some(cycle)) => (Some(aim(cycle.holes[0].z, &cycle.approach)), run.blocks.len()),
            (None, None) => (run.aim_for_cut(), 1),
        };
        for index in 0..run.blocks.len() {
            results.push(match &aim {
                Some(aim) if index < aimed_blocks => aim.clone(),
                _ if hole.as_ref().is_some_and(|hole| hole.contains(&index)) => Steering::Held,
                _ => Steering::Free,
            });
        }
        hole.is_some()
    }
}

impl Run<'_> {
    /// The blocks during which the tool is in a hole.
    fn hole(&self, starts_in_hole: bool) -> Option<Range<usize>> {
        let vertical = |block: &PathBlock, holds: fn(&Move) -> bool| {
            block.as_move().is_some_and(|mv| is_vertical(mv) && holds(mv))
        };
        let feeds_down = self.blocks.iter().position(|block| vertical(block, |mv| !mv.is_rapid() && rise_mm(mv) < 0.0));
        let last_rise = self.blocks.iter().rposition(|block| vertical(block, |mv| rise_mm(mv) > 0.0));
        let first = if starts_in_hole { 0 } else { feeds_down? };
        let end = if self.goes_on_cutting { last_rise? + 1 } else { self.blocks.len() };
        (first < end).then_some(first..end)
    }

    /// Halfway down it.
    fn aim_for_hole(&self, hole: &Range<usize>) -> Option<Steering> {
        let mut feeds = self.blocks[hole.clone()].iter().filter_map(PathBlock::as_move).filter(|mv| !mv.is_rapid());
        let (mut low_mm, mut high_mm) = (f64::MAX, f64::MIN);
        for height_mm in feeds.clone().flat_map(|mv| [mv.path.start().z, mv.path.end().z]) {
            (low_mm, high_mm) = (low_mm.min(height_mm), high_mm.max(height_mm));
        }
        feeds.next().map(|mv| aim((low_mm + high_mm) / 2.0, mv))
    }

    /// Where the vertical rapids after the first move end.
    fn aim_for_cut(&self) -> Option<Steering> {
        let rapids =
            self.blocks.iter().filter_map(PathBlock::as_move).take_while(|mv| mv.positions || mv.may_be_rapid());
        let last = rapids.skip(1).last().filter(|mv| self.goes_on_cutting || rise_mm(mv) < 0.0)?;
        Some(aim(last.path.end().z, last))
    }
}
