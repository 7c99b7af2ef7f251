//! Notes how sharply the program itself turns between two feed moves. A controller rounds those
//! corners as its user has chosen, and a correction leaves that choice alone.

use super::{LONGEST_WAIT, Planned, Queue, Stage};
use crate::error::Result;
use crate::interpret::{Action, PathMode};

pub struct Joints<Next> {
    /// The last feed move, and the blocks after it that neither move nor stop the machine.
    waiting: Queue,
    next: Next,
}

impl<Next: Stage> Joints<Next> {
    pub fn new(next: Next) -> Self {
        Self { waiting: Vec::new(), next }
    }

    fn release(&mut self) -> Result<()> {
        self.next.push_all(&mut self.waiting)
    }
}

impl<Next: Stage> Stage for Joints<Next> {
    #[inline]
    fn push(&mut self, mut planned: Box<Planned>) -> Result<()> {
        let blended = planned
            .as_move()
            .filter(|step| !step.is_rapid() && matches!(step.setting.path_mode, PathMode::Blend { .. }));
        let is_blended = blended.is_some();
        if let Some((first, after)) = self.waiting.first_mut().zip(blended) {
            let turn_rad = first.as_move().map_or(0.0, |before| before.path.bend_cosine(&after.path).min(1.0).acos());
            (first.plan.turn_rad[1], planned.plan.turn_rad[0]) = (turn_rad, turn_rad);
        }
        if !matches!(planned.step.action, Action::None) || self.waiting.len() >= LONGEST_WAIT {
            self.release()?;
        }
        if self.waiting.is_empty() && !is_blended {
            return self.next.push(planned);
        }
        self.waiting.push(planned);
        Ok(())
    }

    fn finish(&mut self) -> Result<()> {
        self.release()?;
        self.next.finish()
    }
}
