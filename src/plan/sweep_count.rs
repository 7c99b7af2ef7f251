//! Counts the sweeps that a program would make, without making them. That is some twenty times as fast, and takes no
//! memory, so a program that is too long for the model of the stock is refused at once.

use super::{Planned, Stage};
use crate::error::Result;
use crate::setup::Job;
use crate::stock::{Blank, CHORD_MM, Profile, check_size, longest_sweep_mm};

pub struct SweepCount<'a, Next> {
    job: &'a Job,
    blank: &'a Blank,
    /// It is never more than the model would count.
    sweeps: f64,
    next: Next,
}

impl<'a, Next> SweepCount<'a, Next> {
    /// Earlier programs have made `sweeps`.
    pub fn new(job: &'a Job, blank: &'a Blank, sweeps: usize, next: Next) -> Self {
        Self { job, blank, sweeps: sweeps as f64, next }
    }
}

impl<Next: Stage> Stage for SweepCount<'_, Next> {
    fn push(&mut self, planned: Box<Planned>) -> Result<()> {
        let mv = planned.as_move().filter(|mv| mv.is_likely());
        if let Some(profile) = mv.and_then(|mv| Profile::of(self.job.tool(mv.setting.tool?)?)) {
            let mut last_mm = None;
            for (to_mm, _) in planned.points(CHORD_MM) {
                if let Some(from_mm) = last_mm.replace(to_mm)
                    && self.blank.is_in_reach(from_mm, to_mm, profile.radius_mm)
                {
                    self.sweeps += (to_mm - from_mm).xy().norm() / longest_sweep_mm(&profile);
                }
            }
            check_size(self.sweeps as usize, 0).map_err(|error| planned.step.block.blame(error))?;
        }
        self.next.push(planned)
    }

    fn finish(&mut self) -> Result<()> {
        self.next.finish()
    }
}
