//! What the summary says about the inputs.

use std::time::SystemTime;

use crate::code::Code;
use crate::error::printable;
use crate::part::Part;
use crate::plan::{Sampler, Statistics};
use crate::predict::{Effect, ErrorModel, Uncertainty};
use crate::setup::{Machine, Material, PartSide, Switch};
use crate::text::{Mm, Text, Um, text};
use crate::warning::Warnings;

/// Warns of what holds for the whole program.
pub fn warn_of_setup(model: &ErrorModel, warnings: &mut Warnings) {
    let (machine, job) = (model.machine, model.job);
    let is_stated = job.tools.values().any(|tool| tool.engagement.is_some());
    // Finishing passes need no forces, and a machine with no compliance has little to correct by them.
    let is_finished_instead = job.finish.is_some() && model.is_rigid();
    let cases = [
        (
            machine.demonstration,
            Code::DemonstrationMachine,
            "this is a demonstration machine: do not cut metal with the result",
        ),
        (
            model.behaviour.has_negative_backlash,
            Code::SuspectMeasurement,
            "an axis leads its drive somewhere, which no backlash can do; it is taken to have none there",
        ),
        (
            !job.shifts_the_cut() && (is_stated || job.stock.is_some()) && !is_finished_instead,
            Code::MissingMaterial,
            "no cutting correction: the job has no \"material\"",
        ),
        (
            job.schedule.is_some() && job.material.is_none(),
            Code::MissingMaterial,
            "no feed is scheduled: the job has no \"material\"",
        ),
        (
            job.block_delete == Some(Switch::On),
            Code::RunCondition,
            "run this with block delete on: the marked blocks are not corrected",
        ),
        (job.block_delete == Some(Switch::Off), Code::RunCondition, "run this with block delete off"),
    ];
    for (holds, code, message) in cases {
        if holds {
            warnings.general(code, message);
        }
    }
    let of_map = job.height_map.iter().flat_map(|map| map.lone_point_warnings());
    for message in of_map.chain(machine.grid.iter().flat_map(|grid| grid.lone_point_warnings())) {
        warnings.general(Code::SuspectMeasurement, message);
    }
}

/// A machine drifts. On public data, a calibration by holes that was some weeks old left 20% to 48% more than a fresh one.
pub fn on_age(machine: &Machine, now: SystemTime) -> Option<Text> {
    const OLD_DAYS: f64 = 45.0;
    let (keys, oldest) = machine.evidence.iter().max_by(|a, b| a.1.age_days(now).total_cmp(&b.1.age_days(now)))?;
    let keys = printable(keys.as_bytes());
    (oldest.age_days(now) > OLD_DAYS).then(|| {
        text!(
            "the machine file is getting old: {keys} was measured on {}; measure a part or a coupon again",
            oldest.date
        )
    })
}

pub fn on_memory(machine: &Machine, bytes: u64, warnings: &mut Warnings) {
    /// The stamp is not written yet, and takes about this.
    const STAMP_BYTES: u64 = 800;
    if let Some(memory) = machine.memory_bytes.filter(|memory| bytes + STAMP_BYTES > *memory) {
        warnings.general(
            Code::ControllerLimit,
            text!(
                "the program has {bytes} bytes and its stamp, and the controller holds {memory}; raise \"tolerance_um\", or feed it by DNC",
                bytes = bytes,
                memory = memory
            ),
        );
    }
}

/// Says where the part was taken to lie, since the other wall of a cut-out is neither put on size nor forecast.
pub fn on_part(part: &Part, notes: &mut Vec<Text>) {
    let mut places = Vec::new();
    for (side, word) in [(PartSide::Inside, "inside"), (PartSide::Outside, "outside")] {
        let lines = part.lines(Some(side));
        if !lines.is_empty() {
            places.push(format!("{word} {}", contours_at(&lines)));
        }
    }
    if !places.is_empty() {
        notes.push(text!("the part is {}; the other wall is scrap", places.join(", and ")));
    }
    let undecided = part.lines(None);
    if !undecided.is_empty() {
        notes.push(text!(
            "the program does not show on which side of {} the part is, so both walls count; --part-wall says which",
            contours_at(&undecided)
        ));
    }
}

/// Names contours by their first lines.
pub fn contours_at(lines: &[u64]) -> String {
    match lines {
        [line] => format!("the contour at line {line}"),
        [first, second] => format!("the contours at lines {first} and {second}"),
        [first, second, third] => format!("the contours at lines {first}, {second} and {third}"),
        [first, second, others @ ..] => format!("the contours at lines {first}, {second} and {} more", others.len()),
        [] => "no contour".into(),
    }
}

/// Says which inputs of the cutting correction are not the user's own, and warns of those that lack.
pub fn on_cutting(sampler: &Sampler, statistics: &Statistics, notes: &mut Vec<Text>, warnings: &mut Warnings) {
    for (number, tool) in &sampler.model.job.tools {
        let Some((drawn_mm, real_mm)) = tool.diameter_mm.zip(tool.measured_diameter_mm) else { continue };
        if statistics.sized.contains(&number.0) {
            let mut note = text!(
                "tool {number} cuts {real} for CAM's {drawn}, and its walls are moved to suit",
                real = Mm(real_mm),
                drawn = Mm(drawn_mm).bare()
            );
            let margin_um = (1e3 * sampler.model.uncertainty(Some(number.0)).size_margin_mm()).round();
            if margin_um > 0.0 {
                note += text!(", less {margin} for what the measurements could not tell", margin = Um(margin_um));
            }
            notes.push(note);
        } else if sampler.workpiece.is_none() && tool.engagement.is_none() && real_mm != drawn_mm {
            warnings.all_unmodelled(
                Code::MissingStock,
                text!(
                    "the measured diameter of tool {tool} is not used: it needs a \"stock\" to find the walls",
                    tool = number.0
                ),
            );
        }
    }
    if !sampler.model.job.models_the_cut() {
        return;
    }
    if statistics.tools.is_empty() {
        let reason = match sampler.workpiece {
            None => "it needs a \"stock\", or a tool's \"engagement\"; gcomp job asks for all that is missing",
            Some(_) if statistics.has_skipped => "see the warnings by line; gcomp job asks for all that is missing",
            Some(_) if statistics.has_sampled => "no end mill meets the stock; check its top and its corners",
            // The holes of a program that only drills are forecast in full.
            Some(_) => {
                return warnings.general(
                    Code::CutNotModelled,
                    "no cutting correction: no end mill moves sideways at a feed with the spindle on",
                );
            }
        };
        return warnings.all_unmodelled(Code::CutNotModelled, format!("no cutting correction: {reason}"));
    }
    let Some(material) = &sampler.model.job.material else { return };
    let uncertainties = statistics.tools.iter().map(|number| sampler.model.uncertainty(Some(*number)));
    let deflection_mm = statistics.largest.of(Effect::Frame) + statistics.largest.of(Effect::Tool);
    let trusted_share = |uncertainty: &Uncertainty| uncertainty.trusted_share(deflection_mm);
    if let Some(least_sure) = uncertainties.min_by(|a, b| trusted_share(a).total_cmp(&trusted_share(b))) {
        notes.extend(on_margin(&least_sure, deflection_mm, material));
    }
    if sampler.model.machine.stops_at_each_move {
        notes.push("the controller stops at each line, so only the deflection that lasts through a stop is corrected; turn its exact stop off, and remove \"stops_at_each_move\" from the machine file".into());
    }
    if !sampler.model.machine.states_accelerations() {
        notes.push("the machine file has no \"acceleration_mm_per_s2\", so corners get only the correction that is safe on a slow machine".into());
    }
    if sampler.model.is_rigid() {
        notes.push("the frame is taken as rigid: the machine file has no \"compliance\"".into());
    }
    for (number, cutter) in
        statistics.tools.iter().filter_map(|number| Some((number, sampler.model.cutters.get(number)?.as_ref().ok()?)))
    {
        notes.extend(
            (!cutter.defaults.is_empty()).then(|| text!("tool {number} by default: {}", cutter.defaults.join(", "))),
        );
        if cutter.beam.is_none() && cutter.modes.is_none() {
            warnings.all_unmodelled(
                Code::MissingToolData,
                text!("tool {tool} has no \"stickout_mm\", so only the frame's deflection is corrected", tool = number),
            );
        }
    }
}

/// Says why only a part of the deflection is corrected, if that is so. `deflection_mm` is the program's largest.
fn on_margin(uncertainty: &Uncertainty, deflection_mm: f64, material: &Material) -> Option<Text> {
    let (light_share, heavy_share) = (uncertainty.trusted_share(0.0), uncertainty.trusted_share(deflection_mm));
    let (reason, remedy) = if uncertainty.of_material > 0.0 {
        let source = material.built_in.map_or("the job's".into(), |name| format!("the published {name}"));
        (format!("{source} forces may be off"), "cut the test coupon in this material to get more")
    } else if 1.0 - light_share > light_share - heavy_share {
        ("the stiffness is known only roughly".into(), "a deeper or faster test cut would tell it better")
    } else if let Some(remedy) = uncertainty.remedy_for_other_tool() {
        ("the frame's give may partly be another tool's bending".into(), remedy)
    } else {
        let reason = "the machine may be stiffer here than where it was measured";
        (reason.into(), "if it is as stiff everywhere, set \"variation_percent\" to 0 in its \"compliance\"")
    };
    let (percent, light_percent) = ((100.0 * heavy_share).round(), (100.0 * light_share).round());
    let cuts = if percent < light_percent { " in the heaviest cuts" } else { "" };
    (percent < 99.0).then(|| text!("only {percent}% of the deflection is corrected{cuts}, since {reason}; {remedy}"))
}
