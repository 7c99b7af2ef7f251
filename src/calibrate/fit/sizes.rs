//! The frame's compliance, the tools' real diameters and the backlash of X and Y, from sizes on any part.
//!
//! The program is cut on the modelled machine, and the values are moved until its walls measure as the real ones do.
//! What the files already hold enters as further measurements, so a sheet that shows little changes little.

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::least_squares::{Term, rms};
use super::outliers::outliers;
use crate::calibrate::document::Document;
use crate::calibrate::findings::{Estimate, Findings, Kind};
use crate::calibrate::sheet::{MM, Row, Sheet};
use crate::calibrate::weighing::{COMPLIANCE_KEYS, principal};
use crate::error::{Error, Result};
use crate::limits;
use crate::path::WorkPoint;
use crate::progress::{Meter, Progress};
use crate::setup::{Job, Machine, ToolNumber};
use crate::stock::Workpiece;

/// One standard deviation of a reading with calipers, and of the model as a share of the error that it predicts.
const CALIPER_MM: f64 = 0.01;
const MODEL_SHARE: f64 = 0.01;
/// The same, of a published force law, as a share of the deflection. The fit takes up its size, but not its direction.
const PUBLISHED_LAW_SHARE: f64 = 0.15;
/// A point lies within this of its wall. Which side the material is on is tried this far off.
const FARTHEST_MM: f64 = 1.5;
const SIDE_MM: f64 = 0.1;
/// A reading that is further off than this is of something else.
const MOST_ERROR_MM: f64 = 3.0;
const ROUNDS: u32 = 3;
/// Backlash that is less than this many standard errors is taken as none, since correcting it costs lines.
const CLEAR_BACKLASH: f64 = 2.5;
/// A value is told by the sheet if its uncertainty falls below the first share of what it was. For a value that was
/// only stated it is the second, at which the sheet is as strong as the statement.
const TOLD_SHARES: [f64; 2] = [0.95, 0.71];

/// Cuts the program with these files. The result need be true only near the points.
pub type Machined<'a> = &'a (dyn Fn(&Machine, &Job, &[WorkPoint]) -> Result<Workpiece> + Sync);

/// A row that the others do not bear out, and how far off it is.
type LeftOut = (usize, f64);

struct Size<'a> {
    row: &'a Row,
    ends_mm: [WorkPoint; 2],
    /// Measured less nominal.
    error_mm: f64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Unknown {
    /// By its place in `COMPLIANCE_KEYS`.
    Compliance(usize),
    Backlash(usize),
    Diameter(u32),
}

struct Parameter {
    unknown: Unknown,
    /// What the files say, or else a wide guess.
    prior: Estimate,
    /// The uncertainty under which the fit has told it, if the files have a value.
    told_under: Option<f64>,
}

impl Unknown {
    fn keys(self) -> (Kind, String) {
        match self {
            Self::Compliance(part) => (Kind::Machine, COMPLIANCE_KEYS[part].into()),
            Self::Backlash(axis) => (Kind::Machine, format!("axes/{}/backlash_um", ["x", "y"][axis])),
            Self::Diameter(tool) => (Kind::Job, format!("tools/{tool}/measured_diameter_mm")),
        }
    }

    /// The uncertainty of a value that nobody has measured, the most with which it is worth saving, and the step
    /// by which its effect is found.
    fn scales(self) -> [f64; 3] {
        match self {
            Self::Compliance(_) => [10.0, 0.5, 0.2],
            Self::Backlash(_) => [300.0, 30.0, 30.0],
            Self::Diameter(_) => [0.2, 0.025, 0.03],
        }
    }

    fn name(self) -> String {
        match self {
            Self::Compliance(0) => "the frame's compliance".into(),
            Self::Compliance(1) => "how the compliance differs between X and Y".into(),
            Self::Compliance(_) => "how the compliance differs between the diagonals".into(),
            Self::Backlash(axis) => format!("the backlash of {}", ["X", "Y"][axis]),
            Self::Diameter(tool) => format!("the diameter of tool {tool}"),
        }
    }
}

fn read(sheet: &Sheet) -> Result<Vec<Size<'_>>> {
    let columns = ["from_x", "from_y", "to_x", "to_y", "z", "nominal", "measured"].map(|name| (name, MM));
    let size = |(row, values): (_, Vec<f64>)| {
        let ends_mm = [0, 2].map(|first| WorkPoint::new([values[first], values[first + 1], values[4]]));
        let size = Size { row, ends_mm, error_mm: values[6] - values[5] };
        match ((ends_mm[1] - ends_mm[0]).norm() - values[5]).abs() < 2.0 * CALIPER_MM && values[5] > 2.0 * SIDE_MM {
            true => Ok(size),
            false => Err(size.row.blame(
                "the nominal size is not the distance between the two points",
                "give two points that face each other across the walls",
            )),
        }
    };
    sheet.table(&columns)?.into_iter().map(size).collect()
}

impl Size<'_> {
    /// How much larger than nominal it is on `part`. Material left makes an outside size larger, and an inside one smaller.
    fn on(&self, part: &Workpiece) -> Result<f64> {
        let at_end = |end: usize| {
            let inward = (self.ends_mm[1 - end] - self.ends_mm[end]).normalize();
            let depth_mm =
                |off_mm: f64| Some(part.wall_depth(self.ends_mm[end] + off_mm * inward, FARTHEST_MM)?.below_mm);
            let slope = (depth_mm(SIDE_MM)? - depth_mm(-SIDE_MM)?) / (2.0 * SIDE_MM);
            (slope.abs() > 0.5).then_some(slope.signum() * depth_mm(0.0)?)
        };
        let no_wall = || {
            self.row.blame(
                "the program cuts no wall across this size at one of its points",
                "give points on milled walls in work coordinates, and a z_mm halfway up them",
            )
        };
        Ok(at_end(0).ok_or_else(no_wall)? + at_end(1).ok_or_else(no_wall)?)
    }
}

struct Problem<'a> {
    machine: &'a Machine,
    job: &'a Job,
    machined: Machined<'a>,
    sizes: Vec<Size<'a>>,
    parameters: Vec<Parameter>,
    /// Counts the times that the program is cut.
    meter: Meter<'a>,
}

/// The fit about one set of values. Its rows are the sizes and then the priors, each over its own uncertainty.
struct Linearised {
    design: DMatrix<f64>,
    misses: DVector<f64>,
    uncertainties: DVector<f64>,
}

impl Linearised {
    /// The change of each value and its uncertainty, from the rows that are not `dropped`, with the `held` values kept
    /// at the given change.
    fn solve(&self, dropped: &[usize], held: &[(usize, f64)]) -> Option<Vec<Estimate>> {
        const FIRM: f64 = 1e6;
        let (mut design, mut misses) = (self.design.clone(), self.misses.clone());
        for row in dropped {
            design.row_mut(*row).scale_mut(1.0 / FIRM.sqrt());
            misses[*row] /= FIRM.sqrt();
        }
        let (mut normal, mut pull) = (design.tr_mul(&design), design.tr_mul(&misses));
        for (index, change) in held {
            let weight = FIRM * normal[(*index, *index)];
            normal[(*index, *index)] += weight;
            pull[*index] += weight * change;
        }
        let inverse = normal.try_inverse()?;
        let change = &inverse * pull;
        let freedom = (design.nrows() - dropped.len()).saturating_sub(design.ncols()).max(1) as f64;
        let scatter = ((misses - design * &change).norm_squared() / freedom).max(1.0);
        Some(
            (0..change.len())
                .map(|index| Estimate { value: change[index], error: (scatter * inverse[(index, index)]).sqrt() })
                .collect(),
        )
    }
}

impl Problem<'_> {
    fn predicted_mm(&self, values: &DVector<f64>) -> Result<DVector<f64>> {
        let (mut machine, mut job, mut parts) = (self.machine.clone(), self.job.clone(), nalgebra::Vector3::zeros());
        for (parameter, value) in self.parameters.iter().zip(values) {
            match parameter.unknown {
                Unknown::Compliance(part) => parts[part] = *value,
                Unknown::Backlash(0) => machine.axes.x.backlash_um = value.max(0.0),
                Unknown::Backlash(_) => machine.axes.y.backlash_um = value.max(0.0),
                Unknown::Diameter(number) => {
                    job.tools.entry(ToolNumber(number)).or_default().measured_diameter_mm = Some(*value)
                }
            }
        }
        let compliance = machine.compliance.get_or_insert_default();
        let spread = parts.yz().norm();
        (compliance.principal_um_per_n, compliance.angle_deg) =
            ([parts.x + spread, parts.x - spread], principal(parts).1);
        let ends_mm: Vec<_> = self.sizes.iter().flat_map(|size| size.ends_mm).collect();
        let part = (self.machined)(&machine, &job, &ends_mm)?;
        self.meter.count_one();
        Ok(self.sizes.iter().map(|size| size.on(&part)).collect::<Result<Vec<_>>>()?.into())
    }

    fn linearised(&self, values: &DVector<f64>) -> Result<Linearised> {
        let (sizes, count) = (self.sizes.len(), self.parameters.len());
        let step = |index: usize| self.parameters.get(index).map_or(0.0, |parameter| parameter.unknown.scales()[2]);
        let trial = |index: usize| {
            self.predicted_mm(&values.map_with_location(|row, _, value| value + f64::from(row == index) * step(index)))
        };
        let trials = (0..=count).into_par_iter().map(trial).collect::<Result<Vec<_>>>()?;
        let slope = |row: usize, index: usize| match row.checked_sub(sizes) {
            None => (trials[index][row] - trials[count][row]) / step(index),
            Some(own) => f64::from(own == index),
        };
        // The compliance comes first. Its second and third part between them feel a force in any direction.
        let is_published = self.job.material.as_ref().is_some_and(|material| material.built_in.is_some());
        let deflection_mm = |row: usize| values[0] * slope(row, 1).hypot(slope(row, 2));
        let uncertainties = DVector::from_fn(sizes + count, |row, _| match row.checked_sub(sizes) {
            None if is_published => CALIPER_MM.hypot(PUBLISHED_LAW_SHARE * deflection_mm(row)),
            None => CALIPER_MM.hypot(MODEL_SHARE * trials[count][row]),
            Some(index) => self.parameters[index].prior.error,
        });
        let miss = |row: usize| match row.checked_sub(sizes) {
            None => self.sizes[row].error_mm - trials[count][row],
            Some(index) => self.parameters[index].prior.value - values[index],
        };
        Ok(Linearised {
            design: DMatrix::from_fn(sizes + count, count, |row, index| slope(row, index) / uncertainties[row]),
            misses: DVector::from_fn(sizes + count, |row, _| miss(row) / uncertainties[row]),
            uncertainties,
        })
    }

    /// The values, and the rows that were left out with how far off each is.
    fn solve(&self) -> Result<(Vec<Estimate>, Vec<LeftOut>)> {
        let unsolved = || Error::new("these sizes cannot be fitted", "check the readings and their unit");
        let mut values =
            DVector::from_iterator(self.parameters.len(), self.parameters.iter().map(|own| own.prior.value));
        let mut found = Default::default();
        for round in 1..=ROUNDS {
            let fit = self.linearised(&values)?;
            // Far from the answer, the straight-line model misses by itself.
            let least_scatter = if round == 1 { 10.0 } else { 1.0 };
            let terms: Vec<_> = fit.design.column_iter().map(|column| Term::new(column.iter().copied())).collect();
            let out = outliers(&terms, fit.misses.as_slice(), least_scatter);
            let dropped: Vec<_> = out.iter().map(|(row, _)| *row).collect();
            let free = fit.solve(&dropped, &[]).ok_or_else(unsolved)?;
            let is_none = |index: &usize| {
                let Parameter { unknown, prior, .. } = self.parameters[*index];
                let is_clear = values[*index] + free[*index].value > CLEAR_BACKLASH * free[*index].error;
                matches!(unknown, Unknown::Backlash(_))
                    && !is_clear
                    && prior.value == 0.0
                    && free[*index].error < unknown.scales()[1]
            };
            let held: Vec<_> = (0..values.len()).filter(is_none).map(|index| (index, -values[index])).collect();
            let changes = fit.solve(&dropped, &held).ok_or_else(unsolved)?;
            for (index, parameter) in self.parameters.iter().enumerate() {
                let most = 3.0 * parameter.unknown.scales()[0];
                values[index] += changes[index].value.clamp(-most, most);
            }
            held.iter().for_each(|(index, _)| values[*index] = 0.0);
            let estimates = values.iter().zip(&free).map(|(value, free)| Estimate { value: *value, error: free.error });
            found =
                (estimates.collect(), out.into_iter().map(|(row, off)| (row, off * fit.uncertainties[row])).collect());
        }
        Ok(found)
    }
}

/// `tools` are those that cut the walls. The `documents` are the machine's and the job's.
pub fn sizes(
    bytes: &[u8],
    (machine, job): (&Machine, &Job),
    documents: [Option<&Document>; 2],
    tools: &[u32],
    machined: Machined,
    progress: Progress,
) -> Result<Findings> {
    let (sheet, mut findings) = (Sheet::read(bytes, &["from_x"], &limits::CUT_ROWS)?, Findings::default());
    let mut sizes = read(&sheet)?;
    let usage = sheet.usage(sizes.len());
    for size in sizes.extract_if(.., |size| size.error_mm.abs() > MOST_ERROR_MM) {
        findings.leave_out(size.row.line, format!("{:.2} mm", size.error_mm));
    }
    if sizes.len() <= findings.lines.len() {
        return Err(Error::new(
            "most readings are far from their nominal sizes",
            "check the unit of the column \"measured\"",
        ));
    }
    let stiffness = (0..3).map(Unknown::Compliance).filter(|_| job.material.is_some());
    let unknowns = stiffness.chain((0..2).map(Unknown::Backlash)).chain(tools.iter().copied().map(Unknown::Diameter));
    let parameter = |unknown: Unknown| {
        let (kind, keys) = unknown.keys();
        let known = documents[usize::from(kind == Kind::Job)].and_then(|document| document.known(&keys));
        let value =
            if let Unknown::Diameter(tool) = unknown { job.tool(tool).and_then(|tool| tool.diameter_mm) } else { None };
        let told_under =
            known.as_ref().map(|known| TOLD_SHARES[usize::from(known.evidence.is_none())] * known.estimate.error);
        let guess = Estimate { value: value.unwrap_or(0.0), error: unknown.scales()[0] };
        let prior = known.as_ref().map_or(guess, |known| known.estimate);
        Parameter { unknown, prior: Estimate { error: prior.error.max(1e-6), ..prior }, told_under }
    };
    let parameters: Vec<_> = unknowns.map(parameter).collect();
    let meter = progress.counting(ROUNDS as usize * (parameters.len() + 1) + 1);
    let problem = Problem { machine, job, machined, parameters, sizes, meter };
    let (estimates, left_out) = problem.solve()?;

    let values = DVector::from_iterator(estimates.len(), estimates.iter().map(|estimate| estimate.value));
    let predicted_mm = problem.predicted_mm(&values)?;
    let kept = || problem.sizes.iter().enumerate().filter(|(row, _)| left_out.iter().all(|(out, _)| out != row));
    findings.say(format!(
        "{usage}; the sizes are off by {:.1} um RMS, and the fit leaves {:.1} um unexplained",
        1e3 * rms(kept().map(|(_, size)| size.error_mm)),
        1e3 * rms(kept().map(|(row, size)| size.error_mm - predicted_mm[row]))
    ));
    for (row, off) in &left_out {
        match problem.sizes.get(*row) {
            Some(size) => findings.leave_out(size.row.line, format!("{:.0} um", 1e3 * off)),
            None => findings.say(format!(
                "the sizes do not bear out the old value for {}, so it is not counted",
                problem.parameters[row - problem.sizes.len()].unknown.name()
            )),
        }
    }
    report(&problem, &estimates, &left_out, &mut findings);
    findings.material = job.material.as_ref().and_then(|material| material.built_in);
    Ok(findings)
}

fn report(problem: &Problem, estimates: &[Estimate], left_out: &[LeftOut], findings: &mut Findings) {
    let (mut has_mean, mut parts) = (false, nalgebra::Vector3::zeros());
    for (index, (Parameter { unknown, prior, told_under }, estimate)) in
        problem.parameters.iter().zip(estimates).enumerate()
    {
        let counts = left_out.iter().all(|(row, _)| *row != problem.sizes.len() + index);
        let is_told = estimate.error < told_under.filter(|_| counts).unwrap_or(unknown.scales()[1]);
        has_mean |= *unknown == Unknown::Compliance(0) && (is_told || told_under.is_some());
        if let Unknown::Compliance(part) = unknown {
            parts[*part] = if is_told { estimate.value } else { prior.value };
        }
        match is_told && (has_mean || !matches!(unknown, Unknown::Compliance(_))) {
            true => findings.settle(unknown.keys().0, unknown.keys().1, *estimate),
            false => findings.say(format!("these sizes cannot tell {}", unknown.name())),
        }
    }
    if has_mean {
        let ([first, second], angle_deg) = principal(parts);
        findings.say(format!(
            "the frame gives {first:.2} um/N at {angle_deg} degrees from X, and {second:.2} um/N across that"
        ));
        findings.say(
            "Sizes cannot tell a soft frame from a hard material: the compliance holds with this job's coefficients.",
        );
    } else if problem.job.material.is_none() {
        findings.say("not fitted: the frame's compliance, since the job has no \"material\"");
    }
    findings.say("not fitted: Z, scale and squareness");
}
