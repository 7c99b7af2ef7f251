//! Cutting coefficients, from the mean forces of slots or from spindle power.

use std::f64::consts::{PI, TAU};

use serde_json::json;

use super::least_squares::{Estimate, Term, linear, rms};
use crate::calibrate::document::{Findings, Kind, tidy};
use crate::calibrate::sheet::{MM, MM_PER_MIN, NEWTONS, PLAIN, Sheet, WATTS};
use crate::error::{Error, Result};
use crate::setup::Job;

/// Power shows only the tangential force. This is Schmitz and Ziegert's ratio for the radial.
const RADIAL_RATIO: f64 = 0.3;

/// The tool's flutes and diameter.
fn tool_of(job: &Job, tool: u32) -> Result<(f64, f64)> {
    let found = job.tool(tool).and_then(|tool| Some((f64::from(tool.flutes?), tool.diameter_mm?)));
    found.ok_or_else(|| {
        Error::new(
            format!("the job gives tool {tool} no \"flutes\" or no \"diameter_mm\""),
            "add them, or correct --tool",
        )
    })
}

fn too_alike() -> Error {
    Error::new("the cuts are too alike to tell cutting from rubbing", "measure at three or more feeds per tooth")
}

/// In a slot, each mean force is linear in the feed per tooth (Altintas, Manufacturing Automation).
pub fn slots(bytes: &[u8], job: &Job, tool: u32) -> Result<Findings> {
    let (sheet, (flutes, _)) = (Sheet::read(bytes, &["chip"])?, tool_of(job, tool)?);
    let mut columns = vec![("chip", MM), ("axial", MM), ("fx", NEWTONS), ("fy", NEWTONS)];
    columns.extend(sheet.find("fz", NEWTONS)?.map(|_| ("fz", NEWTONS)));
    let rows = sheet.table(&columns)?;
    let (mut pairs, mut before, mut after) = (Vec::new(), Vec::new(), Vec::new());
    for (force, shares) in (2..columns.len()).zip([[0.25, 1.0 / PI], [0.25, 1.0 / PI], [1.0 / PI, 0.5]]) {
        let term = |power: i32| {
            Term::new(
                rows.iter().map(|(_, values)| flutes * values[1] * values[0].powi(power) * shares[1 - power as usize]),
            )
        };
        // A dynamometer may count either way.
        let sign = rows.iter().map(|(_, values)| values[force]).sum::<f64>().signum();
        let observed: Vec<_> = rows.iter().map(|(_, values)| sign * values[force]).collect();
        let solution = linear(&[term(1), term(0)], &observed)?;
        pairs.push(solution.estimates[0].zip(solution.estimates[1]).ok_or_else(too_alike)?);
        before.extend(observed);
        after.extend(solution.residuals);
    }
    let mut findings = Findings::default();
    findings.say(format!(
        "{}; RMS force {:.1} N, and {:.1} N left after the fit",
        sheet.usage(rows.len()),
        rms(before),
        rms(after)
    ));
    let is_fed_along_x = pairs[1].0.value > pairs[0].0.value;
    findings.say(format!(
        "the feed is taken to be along the dynamometer's {}, where the force grows less",
        if is_fed_along_x { "X" } else { "Y" }
    ));
    if is_fed_along_x {
        pairs.swap(0, 1);
    }
    let mut material = json!({});
    for (letter, (cutting, edge)) in ['t', 'r', 'a'].into_iter().zip(pairs) {
        findings.say(format!("k{letter}c: {cutting} N/mm2, k{letter}e: {edge:.2} N/mm"));
        material[format!("k{letter}c")] = json!(tidy(cutting.value));
        material[format!("k{letter}e")] = json!(tidy(edge.value));
    }
    findings.set(Kind::Job, "material", material);
    Ok(findings)
}

/// Power is ktc times the rate of removal, plus kte times the engaged edge times its speed.
pub fn power(bytes: &[u8], job: &Job, tool: u32) -> Result<Findings> {
    let (sheet, (flutes, diameter_mm)) = (Sheet::read(bytes, &["power"])?, tool_of(job, tool)?);
    let rows = sheet.table(&[
        ("rpm", PLAIN),
        ("feed", MM_PER_MIN),
        ("axial", MM),
        ("radial", MM),
        ("power", WATTS),
        ("idle", WATTS),
    ])?;
    let removal = Term::new(rows.iter().map(|(_, cut)| cut[1] * cut[2] * cut[3].min(diameter_mm) / 6e4));
    let rubbing = Term::new(rows.iter().map(|(_, cut)| {
        let arc_rad = (1.0 - 2.0 * cut[3] / diameter_mm).clamp(-1.0, 1.0).acos();
        flutes * cut[2] * arc_rad / TAU * PI * diameter_mm * cut[0] / 6e4
    }));
    let observed: Vec<_> = rows.iter().map(|(_, cut)| cut[4] - cut[5]).collect();
    let solution = linear(&[removal, rubbing], &observed)?;
    let (ktc, kte): (Estimate, Estimate) = solution.estimates[0].zip(solution.estimates[1]).ok_or_else(too_alike)?;
    let mut findings = Findings::default();
    findings.say(format!(
        "{}; RMS power {:.1} W, and {:.1} W left after the fit",
        sheet.usage(rows.len()),
        rms(observed),
        rms(solution.residuals)
    ));
    findings.say(format!("ktc: {ktc} N/mm2, kte: {kte:.2} N/mm"));
    findings
        .say(format!("not fitted: radial and axial force, which take no power. krc is set to {RADIAL_RATIO} of ktc."));
    findings.say("Electrical power includes the motor's losses, which read as a harder material.");
    findings.set(
        Kind::Job,
        "material",
        json!({"ktc": tidy(ktc.value), "krc": tidy(RADIAL_RATIO * ktc.value), "kte": tidy(kte.value)}),
    );
    Ok(findings)
}
