//! Under G41 and G42 the controller shortens both moves at an inside corner. It stops with an alarm
//! if a move is shorter than that, so no move may be split there.

use std::f64::consts::PI;

use super::{LONGEST_WAIT, Planned, Queue, Stage};
use crate::error::Result;
use crate::interpret::Move;
use crate::path::{Z, turn_rad};

/// The offset that is allowed for where neither the job nor the program gives one: a 1 inch tool's.
pub const ASSUMED_RADIUS_MM: f64 = 12.7;

pub struct Corners<Next> {
    /// The last offset move in the plane, and the blocks after it.
    waiting: Queue,
    next: Next,
}

impl<Next: Stage> Corners<Next> {
    pub fn new(next: Next) -> Self {
        Self { waiting: Vec::new(), next }
    }

    fn release(&mut self) -> Result<()> {
        self.next.push_all(&mut self.waiting)
    }
}

fn trim_mm(before: &Move, after: &Move) -> Option<f64> {
    let (comp, from, to) = (before.comp?, before.path.heading(1.0)?.xy(), after.path.heading(0.0)?.xy());
    let toward_tool = comp.side * turn_rad(from, to);
    let radius_mm = comp.radius_mm.unwrap_or(ASSUMED_RADIUS_MM);
    // A negative offset puts the tool on the other side.
    let turn_rad = (toward_tool * radius_mm.signum()).clamp(0.0, 0.999 * PI);
    Some(radius_mm.abs() * (turn_rad / 2.0).tan())
}

impl<Next: Stage> Stage for Corners<Next> {
    #[inline]
    fn push(&mut self, mut planned: Box<Planned>) -> Result<()> {
        let in_plane = planned.as_move().filter(|step| !step.path.is_vertical());
        let is_offset = in_plane.is_some_and(|step| step.comp.is_some());
        if self.waiting.is_empty() && !is_offset {
            return self.next.push(planned);
        }
        if let Some(after) = in_plane {
            let trim_mm = self.waiting.first().and_then(|first| trim_mm(first.as_move()?, after)).unwrap_or(0.0);
            if let Some(first) = self.waiting.first_mut() {
                // If Z was not known before, the rise counts from the height at which its errors were taken.
                let before = first.as_move().filter(|_| after.from[Z].is_known());
                first.plan.then_rise_mm = before.map_or(0.0, |before| after.path.start().z - before.path.end().z);
                first.plan.trim_mm[1] = trim_mm;
            }
            planned.plan.trim_mm[0] = trim_mm;
            self.release()?;
            if !is_offset {
                return self.next.push(planned);
            }
        }
        self.waiting.push(planned);
        if self.waiting.len() >= LONGEST_WAIT {
            self.waiting[0].plan.trim_mm[1] = f64::INFINITY;
            self.release()?;
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<()> {
        self.release()?;
        self.next.finish()
    }
}
