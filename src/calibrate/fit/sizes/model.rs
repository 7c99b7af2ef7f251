//! What the sizes would measure on the modelled machine, with given values of the unknowns.

use nalgebra::DVector;

use super::readings::{Reading, remove_common_shift};
use super::unknowns::{Behaviour, Files, Parameter};
use crate::error::Result;
use crate::inspect::MadePart;
use crate::motion::PathBlock;
use crate::path::WorkPoint;
use crate::programmed::{Focus, LastPasses};
use crate::setup::{Job, Machine};

/// Cuts the program with these files. The result need be true only within the focus.
pub type Machined<'a> = &'a (dyn Fn(&Machine, &Job, Focus) -> Result<MadePart> + Sync);

pub struct SizeModel<'a> {
    pub files: Files<'a>,
    pub parameters: Vec<Parameter>,
    pub sizes: &'a [Reading<'a>],
    machined: Machined<'a>,
    ends_mm: Vec<WorkPoint>,
    last_passes: LastPasses,
    /// What the deflection of all the other passes adds to each size.
    of_earlier_passes_mm: DVector<f64>,
}

/// The sizes on one simulated part.
pub struct Predicted {
    pub errors_mm: DVector<f64>,
    pub forces_n: Vec<f64>,
}

impl<'a> SizeModel<'a> {
    /// `tools` are those that cut the walls.
    pub fn new(
        files: Files<'a>,
        tools: &[u32],
        sizes: &'a [Reading<'a>],
        blocks: &[PathBlock],
        machined: Machined<'a>,
    ) -> Self {
        let ends_mm: Vec<_> = sizes.iter().flat_map(|size| size.ends_mm).collect();
        Self {
            files,
            parameters: files.parameters(tools),
            sizes,
            machined,
            last_passes: LastPasses::new(blocks, files.job, &ends_mm),
            ends_mm,
            of_earlier_passes_mm: DVector::zeros(sizes.len()),
        }
    }

    /// Only the last passes are simulated, since the rest of a program takes most of the time and changes little.
    pub fn predict(&self, values: &DVector<f64>, behaviour: Behaviour) -> Result<Predicted> {
        let mut predicted = self.measure(values, behaviour, Focus::on(&self.ends_mm).only(&self.last_passes))?;
        predicted.errors_mm += &self.of_earlier_passes_mm;
        Ok(predicted)
    }

    /// Simulates the whole program once. `predict` then agrees with it at these values, and nearly so around them.
    pub fn anchor_at(&mut self, values: &DVector<f64>, behaviour: Behaviour) -> Result<()> {
        let (whole, quick) = rayon::join(
            || self.measure(values, behaviour, Focus::on(&self.ends_mm)),
            || self.predict(values, behaviour),
        );
        self.of_earlier_passes_mm += whole?.errors_mm - quick?.errors_mm;
        Ok(())
    }

    fn measure(&self, values: &DVector<f64>, behaviour: Behaviour, focus: Focus) -> Result<Predicted> {
        let (machine, job) = self.files.with(&self.parameters, values, behaviour);
        let part = (self.machined)(&machine, &job, focus)?;
        let mut predicted = Predicted { errors_mm: DVector::zeros(self.sizes.len()), forces_n: Vec::new() };
        for (index, size) in self.sizes.iter().enumerate() {
            let gauged = size.on(&part)?;
            predicted.errors_mm[index] = gauged.error_mm;
            predicted.forces_n.push(gauged.force_n);
        }
        remove_common_shift(self.sizes, predicted.errors_mm.as_mut_slice());
        Ok(predicted)
    }
}
