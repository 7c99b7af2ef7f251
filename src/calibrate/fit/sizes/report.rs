//! What a fit of sizes saves, and what it tells the owner.

use nalgebra::Vector3;
use serde_json::{Map, Value, json};

use super::found::Found;
use super::readings::{Method, Reading, Readings};
use super::regression::FITTING_SCATTER;
use super::unknowns::{Files, MEAN_COMPLIANCE, Parameter, Unknown};
use crate::calibrate::findings::{Estimate, Findings, FittedTool, Kind, require_most_kept, tidy};
use crate::calibrate::fit::least_squares::rms;
use crate::error::Result;
use crate::path::{X, Y};
use crate::predict::unmodelled_um_per_n;
use crate::setup::MeasuredSize;
use crate::text::{Mm, text};

/// The sheet has told a value if its uncertainty falls below this share of what it was: of a guess, of an earlier fit,
/// and of a value that the user has stated. At the last the sheet is as strong as the statement. A value that
/// lies two standard errors from the guess is told too, however rough it is.
const TOLD_SHARE_OF_GUESS: f64 = 0.2;
const TOLD_SHARE_OF_FITTED: f64 = 0.95;
const TOLD_SHARE_OF_STATED: f64 = 0.71;
/// A sheet with fewer readings than this beyond its unknowns cannot show that the model fits.
const LEAST_SPARE_READINGS: usize = 4;
/// A compliance is called rough if its uncertainty is over this share of it, and amounts to this.
const ROUGH_SHARE: f64 = 0.2;
const LEAST_ROUGH_MM: f64 = 0.03;
/// The owner is told that the same share may be the tool's bending, if it amounts to this.
const LEAST_BENDING_MM: f64 = 0.005;
/// The frame's give is quoted under this force.
const QUOTED_FORCE_N: f64 = 50.0;
/// Two sheets give the same point of a wall within this.
const SAME_POINT_MM: f64 = 0.5;

pub struct SizesFit {
    pub findings: Findings,
    /// As `gcomp fit sizes --json` prints it.
    pub json: Value,
}

/// A reading that does not count.
struct LeftOut<'a> {
    size: &'a Reading<'a>,
    off_mm: f64,
}

impl SizesFit {
    /// `sheet` is the hash of the readings.
    pub(super) fn new(
        files: Files,
        readings: &Readings,
        found: &Found,
        sheet: String,
        is_coupon: bool,
    ) -> Result<Self> {
        let (sizes, solution) = (&readings.sizes, &found.solution);
        let mut left_out: Vec<_> =
            readings.far_off.iter().map(|size| LeftOut { size, off_mm: size.error_mm }).collect();
        for &index in &solution.doubted.readings {
            left_out.push(LeftOut { size: &sizes[index], off_mm: solution.residuals_mm[index] });
        }
        left_out.sort_by_key(|out| out.size.row.line);
        let kept: Vec<_> = (0..sizes.len()).filter(|index| !solution.doubted.readings.contains(index)).collect();
        require_most_kept(kept.len(), left_out.len())?;
        // A slip of one touch shows in its size and in its shift.
        left_out.dedup_by_key(|out| out.size.row.line);

        let mut findings = Findings { sheet, material: files.published_material(), ..Findings::default() };
        let tool = found.fitted_tool(files);
        save(files, found, tool, kept.len(), &mut findings);
        if found.has_moved.contains(&true) {
            findings.say("So few sizes cannot tell the causes apart. These are the likeliest values; the coupon would make them sure.");
        }
        say_what_was_found(files, found, tool, &mut findings);
        if !is_coupon && !readings.waits_for_last_pass {
            save_measured_sizes(files, readings, found, &kept, &mut findings);
        }
        let before_mm = rms(kept.iter().map(|index| sizes[*index].error_mm));
        let after_mm = rms(kept.iter().map(|index| solution.residuals_mm[*index]));
        findings.say(text!(
            "\nThe sizes were off by {before:.3} RMS, and the fit explains all but {after:.3} ({}).",
            readings.usage,
            before = Mm(before_mm),
            after = Mm(after_mm)
        ));
        let fits = solution.scatter <= FITTING_SCATTER;
        if !fits {
            findings.say(
                "That is more than calipers scatter, so gcomp's model does not quite fit this machine. \
                 It will leave more material, and give wider ranges.",
            );
        }
        for LeftOut { size, off_mm } in &left_out {
            findings.say(text!(
                "Measure {} again: it is {:.2} off the others, and is left out.",
                size.name(),
                Mm(off_mm.abs())
            ));
        }
        for index in &solution.doubted.priors {
            let name = found.parameters[*index].unknown.name();
            findings.say(format!("The sizes do not bear out the old value for {name}, so it is not counted."));
        }
        findings.say("Sizes cannot tell Z, scale or squareness.");

        let json = json!({
            "values": values_as_json(&findings),
            "stops_at_each_move": found.stops_at_each_move,
            "wall_uncertainty_um": tidy(1e3 * libm::hypot(found.own_error_mm, found.unexplained_mm)),
            "before_rms_um": tidy(1e3 * before_mm),
            "unexplained_rms_um": tidy(1e3 * after_mm),
            "model_fits": fits,
            "left_out": left_out.iter().map(LeftOut::as_json).collect::<Vec<_>>(),
        });
        Ok(Self { findings, json })
    }
}

impl LeftOut<'_> {
    fn as_json(&self) -> Value {
        json!({"number": self.size.number, "line": self.size.row.line, "off_um": tidy(1e3 * self.off_mm)})
    }
}

fn values_as_json(findings: &Findings) -> Map<String, Value> {
    let mut values = Map::new();
    for fitted in &findings.fitted {
        let Estimate { value, error } = fitted.estimate;
        values.insert(fitted.keys.replace('/', "."), json!({"value": tidy(value), "uncertainty": tidy(error)}));
    }
    values
}

impl Found {
    /// The estimate, if the sheet has told it. What acts through the deflection holds only as a whole.
    fn told(&self, unknown: Unknown) -> Option<Estimate> {
        let position = |unknown: Unknown| self.parameters.iter().position(|parameter| parameter.unknown == unknown);
        let deciding = position(if unknown.is_of_the_cut() { MEAN_COMPLIANCE } else { unknown })?;
        let Parameter { guess, known, .. } = &self.parameters[deciding];
        let most_error = match known.as_ref().filter(|_| !self.solution.doubted.priors.contains(&deciding)) {
            None => (TOLD_SHARE_OF_GUESS * guess.error).max((self.estimates[deciding].value - guess.value).abs() / 2.0),
            Some(known) if known.evidence.is_some() => TOLD_SHARE_OF_FITTED * known.estimate.error,
            Some(known) => TOLD_SHARE_OF_STATED * known.estimate.error,
        };
        position(unknown)
            .map(|index| self.estimates[index])
            .filter(|_| self.estimates[deciding].error < most_error || self.has_moved[deciding])
    }

    /// The one tool that has cut the walls, if they have told the compliance.
    fn fitted_tool(&self, files: Files) -> Option<FittedTool> {
        self.told(MEAN_COMPLIANCE)?;
        let mut numbers = Vec::new();
        for parameter in &self.parameters {
            if let Unknown::Diameter(number) = parameter.unknown {
                numbers.push(number);
            }
        }
        let [number] = numbers[..] else { return None };
        let tool = files.job.tool(number)?;
        let unmodelled_um_per_n = unmodelled_um_per_n(tool).unwrap_or(0.0);
        Some(FittedTool { number, diameter_mm: tool.diameter_mm?, unmodelled_um_per_n })
    }

    fn told_friction_n(&self) -> Option<Estimate> {
        let has_backlash =
            |axis: usize| self.told(Unknown::Backlash(axis)).is_some_and(|backlash| backlash.value > 0.0);
        self.friction_n.filter(|_| has_backlash(X) || has_backlash(Y))
    }
}

fn save(files: Files, found: &Found, tool: Option<FittedTool>, readings: usize, findings: &mut Findings) {
    let mut was_counted = false;
    for Parameter { unknown, known, .. } in &found.parameters {
        let evidence = known.as_ref().and_then(|known| known.evidence.as_ref());
        was_counted |= evidence.is_some_and(|evidence| evidence.sheets.contains(&findings.sheet));
        if let Some(estimate) = found.told(*unknown) {
            findings.settle(unknown.file(), unknown.keys(), estimate);
        }
    }
    if let Some(friction_n) = found.told_friction_n() {
        for keys in ["axes/x/friction_n", "axes/y/friction_n"] {
            findings.settle(Kind::Machine, keys, friction_n);
        }
    }
    if was_counted || findings.fitted.is_empty() {
        return;
    }
    findings.tool = tool;
    if found.stops_at_each_move != files.machine.stops_at_each_move {
        findings.set(Kind::Machine, "stops_at_each_move", found.stops_at_each_move.then_some(true));
    }
    let earlier_um = files.machine.wall_uncertainty_um.filter(|_| files.machine_document.is_some());
    let wall_um = match earlier_um {
        Some(earlier_um) if readings < found.parameters.len() + LEAST_SPARE_READINGS => {
            earlier_um.max(1e3 * found.unexplained_mm)
        }
        _ => 1e3 * libm::hypot(found.own_error_mm, found.unexplained_mm),
    };
    // A rough diameter is off on every other wall, though it fits those that were measured.
    let rough = (0..found.parameters.len())
        .filter(|index| found.has_moved[*index] && matches!(found.parameters[*index].unknown, Unknown::Diameter(_)));
    let wall_um = rough.fold(wall_um, |most_um, index| most_um.max(1e3 * found.estimates[index].error / 2.0));
    findings.set(Kind::Machine, "wall_uncertainty_um", (10.0 * wall_um).round() / 10.0);
}

/// The next part of this program keeps no margin on these sizes. A size that is measured again replaces its entry.
fn save_measured_sizes(files: Files, readings: &Readings, found: &Found, kept: &[usize], findings: &mut Findings) {
    let mut sizes = Vec::new();
    for &index in kept.iter().filter(|index| readings.sizes[**index].method != Method::Shift) {
        let [from_mm, to_mm] = readings.sizes[index].ends_mm.map(|end_mm| [end_mm.x, end_mm.y, end_mm.z].map(tidy));
        let (unexplained_um, force_n) = (tidy(1e3 * found.solution.residuals_mm[index]), tidy(found.forces_n[index]));
        sizes.push(MeasuredSize { from_mm, to_mm, unexplained_um, force_n });
    }
    let is_near = |a: [f64; 3], b: [f64; 3]| (Vector3::from(a) - Vector3::from(b)).norm() < SAME_POINT_MM;
    let is_old = |old: &&MeasuredSize| {
        !sizes.iter().any(|new| is_near(new.from_mm, old.from_mm) && is_near(new.to_mm, old.to_mm))
    };
    let old: Vec<MeasuredSize> = files.job.measured_sizes.iter().filter(is_old).copied().collect();
    findings.set(Kind::Job, "measured_sizes", [old, sizes].concat());
    findings.say("The next part that is cut in this way gets these sizes corrected in full.");
}

/// What an owner wants to know, a sentence to a line.
fn say_what_was_found(files: Files, found: &Found, tool: Option<FittedTool>, findings: &mut Findings) {
    for Parameter { unknown, guess, .. } in &found.parameters {
        if let (Unknown::Diameter(number), Some(diameter)) = (unknown, found.told(*unknown)) {
            let (under_mm, error_mm) = (guess.value - diameter.value, 2.0 * diameter.error);
            let way = if under_mm >= 0.0 { "under" } else { "over" };
            findings.say(text!(
                "Tool {tool} cuts {:.2} {way} size, give or take {error:.2}.",
                Mm(under_mm.abs()),
                tool = number,
                error = Mm(error_mm)
            ));
        }
    }
    match found.told(MEAN_COMPLIANCE) {
        Some(mean) => say_compliance(found, tool, mean, findings),
        None if files.job.material.is_none() => {
            findings.say("The frame's give is not fitted, since the job has no \"material\".")
        }
        None => {}
    }
    for (axis, letter) in [(X, "X"), (Y, "Y")] {
        match found.told(Unknown::Backlash(axis)) {
            Some(backlash) if backlash.value > 0.0 => {
                findings.say(text!("{letter} has {:.2} of backlash.", Mm(1e-3 * backlash.value)))
            }
            Some(_) => findings.say(format!("{letter} has no backlash that these sizes can show.")),
            None => {}
        }
    }
    match found.told_friction_n() {
        Some(_) if found.has_held => findings.say(format!(
            "The slides held against the largest force on these walls, which was {:.0} N.",
            found.force_n
        )),
        Some(friction) => findings
            .say(format!("A cutting force of about {:.0} N pushes a slide across its backlash.", friction.value)),
        None => {}
    }
    if found.stops_at_each_move {
        findings.say(
            "The controller stops, or nearly stops, at the end of each line, so little of the deflection can be corrected. \
             Turn its exact stop off, and cut the coupon again.",
        );
    }
    for Parameter { unknown, .. } in &found.parameters {
        if found.told(*unknown).is_none() && (*unknown == MEAN_COMPLIANCE || !unknown.is_of_the_cut()) {
            findings.say(format!("These sizes cannot tell {}.", unknown.name()));
        }
    }
}

fn say_compliance(found: &Found, tool: Option<FittedTool>, mean: Estimate, findings: &mut Findings) {
    let parts = Vector3::from_fn(|part, _| found.told(Unknown::Compliance(part)).map_or(0.0, |part| part.value));
    let [x_mm, y_mm] = [parts.x + parts.y, parts.x - parts.y].map(|um_per_n| 1e-3 * QUOTED_FORCE_N * um_per_n.max(0.0));
    findings.say(text!(
        "The frame flexes {x:.2} in X and {y:.2} in Y under {QUOTED_FORCE_N} N.",
        x = Mm(x_mm),
        y = Mm(y_mm)
    ));
    let error_mm = 2e-3 * QUOTED_FORCE_N * mean.error;
    if mean.error > ROUGH_SHARE * mean.value && error_mm >= LEAST_ROUGH_MM {
        findings.say(text!(
            "That is rough, give or take {error:.2}, since the cut pushed with only {:.0} N.",
            found.force_n,
            error = Mm(error_mm)
        ));
    }
    if let Some(tool) = tool {
        let bending_mm = 1e-3 * QUOTED_FORCE_N * tool.unmodelled_um_per_n.min(mean.value);
        if tool.unmodelled_um_per_n > ROUGH_SHARE * mean.value && bending_mm >= LEAST_BENDING_MM {
            findings.say(text!(
                "Up to {bending:.2} of that may be the bending of tool {number}, so other tools will get less correction. \
                 To tell the two apart, give it its \"stickout_mm\", \"substrate\", \"flute_length_mm\" and \"holder\", \
                 and fit again with --replace.",
                bending = Mm(bending_mm),
                number = tool.number
            ));
        }
    }
}
