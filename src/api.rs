//! The public face of the machine, the job and a run. What lies behind it may change.

use std::io::{Read, Write};
use std::path::Path;

use crate::budget::Budget;
use crate::error::{Error, Result};
use crate::pipeline::{self, Extras};
use crate::setup::{self, BUILT_IN_MACHINES, FARTHEST_MM, Material, WorkSystem};
use crate::summary::Summary;

/// What a machine does wrong, and what its controller accepts.
#[derive(Debug, Clone)]
pub struct Machine(pub(crate) setup::Machine);

impl Machine {
    /// Reads the text of a machine file.
    pub fn from_json(json: impl AsRef<[u8]>) -> Result<Self> {
        setup::load(json.as_ref()).map(Self)
    }

    /// Reads a machine file.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Self::from_json(setup::read_file(path)?).map_err(|error| error.in_file(&path.display().to_string()))
    }

    /// A demonstration machine, such as `demo-vmc`.
    pub fn built_in(name: &str) -> Result<Self> {
        let Some((_, json)) = BUILT_IN_MACHINES.iter().find(|(known, _)| *known == name) else {
            let names = BUILT_IN_MACHINES.map(|(name, _)| name).join(", ");
            return Err(Error::new(
                format!("there is no machine named \"{name}\""),
                format!("give the path of a machine file, or one of {names}"),
            ));
        };
        Self::from_json(json)
    }
}

/// Where the work sits, what it is made of, and the tools that cut it. The default is an empty job.
#[derive(Debug, Clone, Default)]
pub struct Job(pub(crate) setup::Job);

impl Job {
    /// Reads the text of a job file. Paths in it count from the working folder.
    pub fn from_json(json: impl AsRef<[u8]>) -> Result<Self> {
        setup::load(json.as_ref()).map(Self)
    }

    /// Reads a job file. Paths in it count from its folder.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let mut job =
            Self::from_json(setup::read_file(path)?).map_err(|error| error.in_file(&path.display().to_string()))?;
        job.0.stock.iter_mut().for_each(|stock| stock.anchor(path.parent().unwrap_or(Path::new(""))));
        Ok(job)
    }

    /// Sets where the origin of a work system, such as `g54`, lies on the machine.
    pub fn set_work_offset(&mut self, system: &str, machine_mm: [f64; 3]) -> Result<()> {
        let unknown =
            |_| Error::new(format!("there is no work system named \"{system}\""), "write it as g54, g59.1 or g54.1p1");
        let system = WorkSystem::try_from(system.to_owned()).map_err(unknown)?;
        if !machine_mm.iter().all(|value| value.abs() <= FARTHEST_MM) {
            return Err(Error::new(format!("the offset of {system} is out of all range"), "give it in millimetres"));
        }
        self.0.work_offsets_mm.insert(system, machine_mm);
        Ok(())
    }

    /// Sets a built-in material, such as `al7075`.
    pub fn set_material(&mut self, name: &str) -> Result<()> {
        let names = || Material::names().collect::<Vec<_>>().join(", ");
        let unknown =
            || Error::new(format!("there is no material named \"{name}\""), format!("choose one of {}", names()));
        self.0.material = Some(Material::built_in(name).ok_or_else(unknown)?);
        Ok(())
    }
}

/// Corrects the program in `input`. Nothing reaches `output` unless all of it can be corrected.
pub fn compensate(machine: &Machine, job: &Job, input: impl Read, output: impl Write) -> Result<Summary> {
    Compensation::new(machine, job).run(input, output)
}

/// Says how far the program in `input` will miss, with and without correction.
///
/// ```
/// let machine = gcomp::Machine::from_json(r#"{"version": 1, "squareness_urad": {"ec0y": 1000}}"#)?;
/// let program = "G21 G90\nG0 X0 Y0 Z1\nG1 Y200 F600\nM2\n";
/// let budget = gcomp::predict(&machine, &gcomp::Job::default(), program.as_bytes())?;
///
/// assert!((budget.before_mm() - 0.2).abs() < 1e-3);
/// assert!(budget.after_finished_mm() < 0.005, "the part would be scrap:\n{budget}");
/// # Ok::<(), gcomp::Error>(())
/// ```
pub fn predict(machine: &Machine, job: &Job, input: impl Read) -> Result<Budget> {
    Compensation::new(machine, job).predict(input)
}

/// [`compensate`] and [`predict`], with options.
#[must_use]
pub struct Compensation<'a> {
    machine: &'a Machine,
    job: &'a Job,
    extras: Extras<'a>,
}

impl<'a> Compensation<'a> {
    /// With no option set.
    pub fn new(machine: &'a Machine, job: &'a Job) -> Self {
        Self { machine, job, extras: Extras::default() }
    }

    /// Looks in `folder` for subprograms that the program calls but does not hold.
    pub fn subprograms_in(mut self, folder: &'a Path) -> Self {
        self.extras.folder.path = Some(folder);
        self
    }

    /// Also writes the stock that the program leaves, as binary STL in millimetres.
    pub fn save_stock(mut self, stl: &'a mut dyn Write) -> Self {
        self.extras.stock_stl = Some(stl);
        self
    }

    /// Corrects the program in `input`. Nothing reaches `output` unless all of it can be corrected.
    pub fn run(self, input: impl Read, mut output: impl Write) -> Result<Summary> {
        pipeline::run(&self.machine.0, &self.job.0, pipeline::store(input)?, &mut output, self.extras)
    }

    /// Says how far the program in `input` will miss. It is refused wherever [`run`](Self::run) would refuse it.
    pub fn predict(self, input: impl Read) -> Result<Budget> {
        pipeline::predict(&self.machine.0, &self.job.0, pipeline::store(input)?, self.extras)
    }
}
