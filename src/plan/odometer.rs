//! How far the tool has travelled. Both passes over a program
//! count alike, so that a distance names the same moment in each.

use super::Planned;
use crate::interpret::Action;
use crate::setup::WorkSystem;

#[derive(Debug, Clone, Copy, Default)]
pub struct Odometer {
    pub travelled_mm: f64,
    /// The stock lies in the work system of the first move that is fully known.
    system: Option<WorkSystem>,
    /// Beyond this distance, the place or the shape of the stock is in doubt.
    stock_lost_mm: Option<f64>,
}

impl Odometer {
    /// For a program that begins where an earlier one ended.
    pub fn after(travelled_mm: f64) -> Self {
        Self { travelled_mm, system: None, stock_lost_mm: None }
    }

    pub fn lose_stock_at(&mut self, travelled_mm: f64) {
        self.stock_lost_mm = Some(travelled_mm);
    }

    /// Counts a block in, and returns the distance at the start and the end of its path, after any joint.
    #[inline]
    pub fn pass(&mut self, planned: &Planned) -> [f64; 2] {
        let joint = planned.plan.tool_path.as_ref().and_then(|path| path.joint);
        self.travelled_mm += joint.map_or(0.0, |joint| joint.length_mm());
        let start_mm = self.travelled_mm;
        let (step, length_mm) = match &planned.step.action {
            Action::Move(step) => (step, planned.path().unwrap_or(&step.path).length_mm()),
            Action::Drill(drilling) => (&drilling.approach, 1.0),
            _ => return [start_mm; 2],
        };
        if step.known == [true; 3] && !step.is_rapid() {
            self.system.get_or_insert(step.setting.system);
        }
        self.travelled_mm += length_mm;
        [start_mm, self.travelled_mm]
    }

    /// Whether a block that has been counted in moves the tool where the model of the stock holds.
    pub fn is_on_stock(&self, planned: &Planned) -> bool {
        let Some(mv) = planned.travel() else { return false };
        self.system.is_none_or(|system| system == mv.setting.system)
            && self.stock_lost_mm.is_none_or(|lost_mm| planned.plan.travelled_mm[1] <= lost_mm)
    }
}
