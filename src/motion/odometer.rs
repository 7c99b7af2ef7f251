//! How far the tool has travelled. Every pass over a program counts alike, so a distance names the same moment in each.

use super::block::PathBlock;
use crate::interpret::Action;
use crate::path::Interval;
use crate::setup::WorkSystem;

/// A canned cycle counts as this far, so that its holes have a moment of their own.
const CYCLE_MM: f64 = 1.0;

#[derive(Debug, Clone, Copy, Default)]
pub struct Odometer {
    travelled_mm: f64,
    /// That of the first feed move that is fully known.
    first_system: Option<WorkSystem>,
}

impl Odometer {
    /// For a program that begins where an earlier one ended.
    pub fn after(travelled_mm: f64) -> Self {
        Self { travelled_mm, first_system: None }
    }

    /// Counts a block in, and gives it its place.
    #[inline]
    pub fn pass(&mut self, block: &mut PathBlock) {
        if let Some((joint, _)) = block.joint() {
            self.travelled_mm += joint.length_mm();
        }
        let start_mm = self.travelled_mm;
        self.travelled_mm += match &block.step.action {
            Action::Drill(_) => CYCLE_MM,
            _ => block.path().map_or(0.0, |path| path.length_mm()),
        };
        block.travelled_mm = Interval::new(start_mm, self.travelled_mm);
        block.is_in_first_system = false;
        if let Some(mv) = block.step.action.travel() {
            if mv.known == [true; 3] && !mv.is_rapid() {
                self.first_system.get_or_insert(mv.setting.system);
            }
            block.is_in_first_system = self.first_system.is_none_or(|system| system == mv.setting.system);
        }
    }
}
