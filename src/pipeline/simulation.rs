//! Runs a program on the simulated machine.

use std::collections::BTreeMap;

use super::Prepared;
use super::threads::on_this_thread;
use crate::error::Result;
use crate::progress::Progress;
use crate::simulate::{Control, Script, Simulation, Simulator, Tick};

impl Prepared<'_> {
    /// The moves as they stand, each marked as roughing or not.
    pub fn script(&self, progress: Progress) -> Result<Script> {
        let model = self.model();
        let (mut script, mut sampler) = (Script::default(), self.sampler(&model));
        sampler.schedule = None;
        self.plan(&sampler, &BTreeMap::new(), &mut script, &on_this_thread, progress)?;
        Ok(script)
    }

    /// Runs `program`, or this program if there is none, and measures from this program's path.
    pub fn simulate(
        &self,
        own: &Script,
        program: Option<&Script>,
        control: Control,
        trace: &mut dyn FnMut(&Tick),
        mut progress: Progress,
    ) -> Result<Simulation> {
        let (stock, odometer) = self.uncut(&mut progress)?;
        let model = self.model();
        let sampler = self.sampler(&model);
        Simulator::new(&sampler, control, stock.map(|stock| (stock, odometer.travelled_mm))).run(
            program.unwrap_or(own),
            own,
            trace,
            progress,
        )
    }
}
