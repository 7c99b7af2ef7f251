//! Cuts the stock with the real tools, each on the path that its size asks for. That is what a corrected cut meets.

use super::sizing::SizedTool;
use crate::error::Result;
use crate::motion::PathBlock;
use crate::path::{Interval, SAME_POINT_MM};
use crate::predict::ErrorModel;
use crate::programmed::{Programmed, sweep_block};
use crate::setup::{Job, Machine};
use crate::stock::{CHORD_MM, Place, Profile, Trail, Workpiece};

/// A measured tool's shift is found this often, as a share of its radius, but no closer than the length.
const PITCH_SHARE: f64 = 0.25;
const LEAST_PITCH_MM: f64 = 0.05;

pub struct SizedStock<'a> {
    model: ErrorModel<'a>,
    programmed: &'a Programmed,
    trail: Trail,
}

impl<'a> SizedStock<'a> {
    /// `workpiece` is the stock as the program finds it.
    pub fn new(machine: &'a Machine, job: &'a Job, programmed: &'a Programmed, workpiece: Workpiece) -> Self {
        Self { model: ErrorModel::new(machine, job), programmed, trail: Trail::new(workpiece) }
    }

    pub fn push(&mut self, block: &PathBlock) -> Result<()> {
        self.cut(block).map_err(|error| block.step.block.blame(error))
    }

    pub fn finish(mut self) -> Result<Workpiece> {
        self.trail.lift()?;
        Ok(self.trail.workpiece)
    }

    fn cut(&mut self, block: &PathBlock) -> Result<()> {
        let Some(mv) = block.travel() else { return Ok(()) };
        let tool = mv.setting.tool.and_then(|number| self.model.job.tool(number));
        let profile = tool.and_then(Profile::of).filter(|_| self.programmed.doubts.is_on_stock(block));
        self.trail.set_tool(profile)?;
        match block.as_move().filter(|mv| mv.is_likely()).and_then(|mv| SizedTool::of(&self.model, mv)) {
            _ if profile.is_none() => Ok(()),
            Some(tool) => self.sweep_sized(block, &tool),
            None => sweep_block(&mut self.trail, block),
        }
    }

    fn sweep_sized(&mut self, block: &PathBlock, tool: &SizedTool) -> Result<()> {
        let radius_mm = tool.programmed.radius_mm;
        let points: Vec<_> = block.points(CHORD_MM).collect();
        for pair in points.windows(2) {
            let (from_mm, to_mm) = (pair[0].tip_mm, pair[1].tip_mm);
            let Some(heading) = (to_mm - from_mm).try_normalize(SAME_POINT_MM) else { continue };
            let is_near = self.programmed.workpiece.blank.is_in_reach(from_mm, to_mm, 2.0 * radius_mm);
            let pitch_mm = LEAST_PITCH_MM.max(PITCH_SHARE * radius_mm);
            let count = if is_near { ((to_mm - from_mm).xy().norm() / pitch_mm) as u32 + 1 } else { 1 };
            for index in 0..=count {
                let share = f64::from(index) / f64::from(count);
                let travelled_mm = Interval::new(pair[0].travelled_mm, pair[1].travelled_mm).at(share);
                let place =
                    Place { profile: &tool.programmed, tip_mm: from_mm.lerp(&to_mm, share), heading, travelled_mm };
                self.trail.go(place.tip_mm + tool.among_walls(self.programmed, &place).shift_mm, travelled_mm)?;
            }
        }
        Ok(())
    }
}
