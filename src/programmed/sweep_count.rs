//! Counts the sweeps that a program would make, without making them. That is some twenty times as fast, and takes no
//! memory, so a program that is too long for the model of the stock is refused at once.

use crate::error::Result;
use crate::motion::PathBlock;
use crate::setup::Job;
use crate::stock::{Blank, CHORD_MM, Profile, check_size, longest_sweep_mm};

pub struct SweepCount<'a> {
    job: &'a Job,
    blank: &'a Blank,
    /// It is never more than the model would count.
    sweeps: f64,
}

impl<'a> SweepCount<'a> {
    /// Earlier programs have made `sweeps`.
    pub fn new(job: &'a Job, blank: &'a Blank, sweeps: usize) -> Self {
        Self { job, blank, sweeps: sweeps as f64 }
    }

    pub fn push(&mut self, block: &PathBlock) -> Result<()> {
        let mv = block.as_move().filter(|mv| mv.is_likely());
        let Some(profile) = mv.and_then(|mv| Profile::of(self.job.tool(mv.setting.tool?)?)) else { return Ok(()) };
        let mut last_mm = None;
        for point in block.points(CHORD_MM) {
            if let Some(from_mm) = last_mm.replace(point.tip_mm)
                && self.blank.is_in_reach(from_mm, point.tip_mm, profile.radius_mm)
            {
                self.sweeps += (point.tip_mm - from_mm).xy().norm() / longest_sweep_mm(&profile);
            }
        }
        check_size(self.sweeps as usize, 0).map_err(|error| block.step.block.blame(error))
    }
}
