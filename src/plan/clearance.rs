//! A level rapid never gains a Z word, so it runs at the height that an earlier block has set. That
//! block is told of the rapids that follow it, and is aimed for the highest place on their way.

use super::{LONGEST_WAIT, Planned, Queue, Stage};
use crate::error::Result;
use crate::interpret::{Action, AxisState, Move};
use crate::path::{Vec2, X, Y, Z};

pub struct Clearance<Next> {
    /// The last move that sets Z, and the blocks after it that set none.
    waiting: Queue,
    /// Where in `waiting` the last hole is, if the tool may have stayed at its R level.
    hole: Option<usize>,
    next: Next,
}

/// The way of a rapid that keeps its height. From a place that is not known, only its end.
fn level_way(step: &Move) -> Option<[Vec2; 2]> {
    let (start_mm, end_mm) = (step.path.start(), step.path.end());
    let is_level = !step.named[Z] || (step.from[Z].is_known() && start_mm.z == end_mm.z);
    let from_mm = if step.from[X].is_known() && step.from[Y].is_known() { start_mm } else { end_mm };
    let travels = step.known[X] && step.known[Y] && (step.named[X] || step.named[Y]);
    (step.may_be_rapid() && is_level && travels && step.from[Z] != AxisState::Away).then(|| [from_mm.xy(), end_mm.xy()])
}

impl<Next: Stage> Clearance<Next> {
    pub fn new(next: Next) -> Self {
        Self { waiting: Vec::new(), hole: None, next }
    }

    fn release(&mut self) -> Result<()> {
        self.hole = None;
        self.next.push_all(&mut self.waiting)
    }

    /// Tells the blocks that may have set the height of `step` that the tool travels `ways` at it.
    fn note(&mut self, step: &Move, ways: impl Iterator<Item = [Vec2; 2]> + Clone) {
        for index in [0].into_iter().chain(self.hole.filter(|hole| *hole > 0)) {
            let Some(setter) = self.waiting.get_mut(index) else { return };
            if setter.travel().is_some_and(|before| before.setting.touched_zero == step.setting.touched_zero) {
                setter.plan.level_rapids.extend(ways.clone());
            }
        }
    }
}

impl<Next: Stage> Stage for Clearance<Next> {
    #[inline]
    fn push(&mut self, mut planned: Box<Planned>) -> Result<()> {
        let (sets_height, is_hole) = match &planned.step.action {
            Action::Move(step) => {
                let way = level_way(step);
                if way.is_some() {
                    self.note(step, way.into_iter());
                    planned.plan.level_rapids.extend(way.filter(|_| step.named[Z]));
                }
                if let Some(setter) = self.waiting.first_mut().filter(|_| step.comp.is_some() && !step.named[Z]) {
                    setter.plan.then_offset = true;
                }
                (step.named[Z] || !step.may_be_rapid(), false)
            }
            Action::Drill(drilling) => {
                let repeats = drilling.holes.windows(2).map(|pair| [pair[0].xy(), pair[1].xy()]);
                let ways = level_way(&drilling.approach).map(|way| [way].into_iter().chain(repeats.clone()));
                self.note(&drilling.approach, ways.into_iter().flatten());
                let ends_at_retract = drilling.depth.and_then(|depth| depth.ends_at_retract);
                planned.plan.level_rapids.extend(repeats.filter(|_| ends_at_retract != Some(false)));
                (ends_at_retract == Some(true), ends_at_retract != Some(false))
            }
            Action::Pause | Action::BlindCut(_) => {
                // A cut is left by a rapid of its own, whose G0 would stay in force for a G53 or a macro.
                let may_move = planned.step.block.words.iter().any(|word| !b"MNS".contains(&word.letter));
                let setter = self.waiting.first().and_then(|setter| setter.as_move());
                if may_move && setter.is_some_and(|setter| !setter.may_be_rapid()) {
                    self.release()?;
                }
                (false, false)
            }
            _ => (false, false),
        };
        if sets_height || self.waiting.len() >= LONGEST_WAIT {
            self.release()?;
        }
        if self.waiting.is_empty() && !sets_height {
            return self.next.push(planned);
        }
        if matches!(planned.step.action, Action::Drill(_)) {
            self.hole = is_hole.then_some(self.waiting.len());
        }
        self.waiting.push(planned);
        Ok(())
    }

    fn finish(&mut self) -> Result<()> {
        self.release()?;
        self.next.finish()
    }
}
