//! What a run of moves with one tool in one work system is corrected for, and how closely.

use std::sync::Arc;

use crate::emit::Resolution;
use crate::interpret::Setting;
use crate::predict::{ErrorModel, TouchedOff};
use crate::setup::Machine;

#[derive(Clone)]
pub struct Conditions<'a> {
    pub machine: &'a Machine,
    pub errors: TouchedOff<'a>,
    pub resolution: Resolution,
    pub tolerance_mm: f64,
    pub roughing_tolerance_mm: f64,
    /// The finishing tolerance, before the motors' steps have widened it.
    pub asked_tolerance_mm: f64,
    /// The machine file or the program has shown that the controller can run a helix.
    pub runs_helices: bool,
}

impl<'a> Conditions<'a> {
    pub fn new(model: &'a ErrorModel<'a>, setting: &Arc<Setting>) -> Self {
        let (machine, resolution) = (model.machine, Resolution::new(&setting.frame, model.machine));
        let [tolerance_mm, roughing_tolerance_mm] = resolution.tolerances_mm(machine, model.job);
        let errors = model.touched_off(setting);
        let asked_tolerance_mm = resolution.asked_tolerance_mm(machine);
        Self {
            machine,
            errors,
            resolution,
            tolerance_mm,
            roughing_tolerance_mm,
            asked_tolerance_mm,
            runs_helices: false,
        }
    }
}
