//! Whether the part will hold a tolerance. It holds only if every surface of the part was modelled, and the top of the
//! forecast's range is within the tolerance.

use crate::forecast::Forecast;
use crate::inspect::{ModelledPart, RoundedCorner, SizeForecast, ThinParts, ThinWall, Unmodelled};
use crate::predict::ErrorModel;
use crate::text::{Mm, Text, Um, text};
use crate::warning::Warning;

/// A wall is soft if the plate formula bends it by more than this share of the tolerance.
const SOFT_WALL_SHARE: f64 = 0.25;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    Holds,
    Misses,
    Unknown,
}

impl Outcome {
    /// As the JSON has it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Holds => "holds",
            Self::Misses => "misses",
            Self::Unknown => "unknown",
        }
    }
}

/// Something that the forecast does not know, with the first line that it concerns.
#[derive(Debug, Clone)]
pub struct Unknown {
    pub line: Option<u64>,
    /// A whole sentence, with its place and its remedy.
    pub message: Text,
}

/// What a verdict rests on, for any tolerance.
#[derive(Debug, Clone)]
pub struct Evidence {
    /// The worst error of the part's finished surfaces with correction, and the most that it may be.
    pub expected_mm: f64,
    pub most_mm: f64,
    /// What would narrow that range.
    narrowing: String,
    pub unknowns: Vec<Unknown>,
    pub sizes: Vec<SizeForecast>,
    thin_parts: ThinParts,
    pub rounded_corner: Option<RoundedCorner>,
}

#[derive(Debug, Clone)]
pub struct Verdict {
    pub outcome: Outcome,
    /// Of each wall. It is infinite if only sizes have tolerances.
    pub tolerance_mm: f64,
    pub unknowns: Vec<Unknown>,
}

impl Evidence {
    pub fn gather(model: &ErrorModel, forecast: &Forecast, sizes: Vec<SizeForecast>, warnings: &[Warning]) -> Self {
        let mut unknowns = Vec::new();
        let mut add = |line: Option<u64>, text: &str| {
            let message = line.map_or(text.into(), |line| text!("line {line}: {text}"));
            unknowns.push(Unknown { line, message });
        };
        let (job, whole, unmodelled) = (model.job, forecast.whole(), &forecast.unmodelled);
        if forecast.operations.is_empty() {
            add(None, "the program makes no cut whose path gcomp knows");
        } else if !model.is_rigid() && !job.models_the_cut() {
            add(
                None,
                "the machine bends under the cut, and the job has no \"material\" to give the forces; gcomp job asks for it",
            );
        }
        if let Some(line) = unmodelled.unstated_cut_line.filter(|_| job.models_the_cut()) {
            add(Some(line), "nothing says how much this cut takes; give the job a \"stock\"");
        }
        if let Some(line) = unmodelled.tight_hole_line {
            add(
                Some(line),
                "a tool that sticks out far mills a hole barely wider than itself, and such holes come out large by an amount that gcomp cannot predict; shorten the stick-out, or measure the hole",
            );
        }
        for warning in warnings.iter().filter(|warning| warning.leaves_unknown()) {
            unknowns.push(Unknown { line: warning.line(), message: warning.text() });
        }
        let (expected_mm, Unmodelled { thin_parts, rounded_corner, .. }) = (whole.finished_mm.after, *unmodelled);
        let operations = forecast.operations.values();
        let least_sure = operations.max_by(|a, b| a.peaks.range_mm.end.total_cmp(&b.peaks.range_mm.end));
        let narrowing = narrowing(model, least_sure.and_then(|operation| operation.tool));
        Self {
            expected_mm,
            most_mm: whole.range_mm.end.max(expected_mm),
            narrowing,
            unknowns,
            sizes,
            thin_parts,
            rounded_corner,
        }
    }

    /// What the figures leave out, whatever the tolerance. Less than a micrometre is not worth a sentence.
    pub fn left_out(&self) -> Vec<Unknown> {
        let mut all = self.unknowns.clone();
        all.extend(self.thin_parts.unjudged.filter(|wall| wall.deflection_mm >= 1e-3).map(|wall| of_wall(&wall)));
        all.extend(self.thin_parts.modelled.filter(|part| part.may_stay_mm > self.most_mm).map(|part| of_part(&part)));
        all.extend(self.rounded_corner.filter(|corner| corner.rounding_mm >= 1e-3).map(|corner| of_corner(&corner)));
        all
    }

    /// The least tolerance that the part is known to hold, if it is known to hold any.
    pub fn least_tolerance_mm(&self) -> Option<f64> {
        let bending_mm = self.thin_parts.unjudged.map_or(0.0, |wall| wall.deflection_mm);
        let rounding_mm = self.rounded_corner.map_or(0.0, |corner| corner.rounding_mm);
        let may_stay_mm = self.thin_parts.modelled.map_or(0.0, |part| part.may_stay_mm);
        (self.unknowns.is_empty() && !self.sizes.iter().any(SizeForecast::may_miss))
            .then_some((self.most_mm + bending_mm).max(bending_mm / SOFT_WALL_SHARE).max(rounding_mm).max(may_stay_mm))
    }

    /// There is none unless the walls or a size have a tolerance.
    pub fn verdict(&self, wall_tolerance_um: Option<f64>) -> Option<Verdict> {
        let has_size_tolerance = self.sizes.iter().any(|size| size.limits_mm.is_some());
        let tolerance_um = wall_tolerance_um.or(has_size_tolerance.then_some(f64::INFINITY))?;
        Some(self.judge(1e-3 * tolerance_um))
    }

    fn judge(&self, tolerance_mm: f64) -> Verdict {
        let mut unknowns = self.unknowns.clone();
        for forecast in self.sizes.iter().filter(|size| size.may_miss() && !size.misses()) {
            let [least_mm, most_mm] = forecast.range_mm.ends().map(|mm| forecast.size.nominal_mm() + mm);
            let message = text!(
                "{} may come out anywhere from {least:.3} to {most:.3}; cut it with gcomp rough, and measure it before its last pass",
                forecast.size.name(),
                least = Mm(least_mm).bare(),
                most = Mm(most_mm)
            );
            unknowns.push(Unknown { line: None, message });
        }
        // Each wall of a size has a quarter of the span between its limits, either way.
        let spans_mm = self.sizes.iter().filter_map(|size| size.limits_mm).map(|limits_mm| limits_mm.length());
        let tightest_mm = spans_mm.fold(tolerance_mm, |least_mm, span_mm| least_mm.min(span_mm / 4.0));
        if self.expected_mm <= tolerance_mm && self.most_mm > tolerance_mm {
            let message = text!(
                "the forces are uncertain, so as much as {:.0} may stay; {}",
                Um(1e3 * self.most_mm),
                self.narrowing
            );
            unknowns.push(Unknown { line: None, message });
        }
        if let Some(wall) = self.thin_parts.unjudged {
            let tips_it_over = self.most_mm <= tolerance_mm && self.most_mm + wall.deflection_mm > tolerance_mm;
            if tips_it_over || wall.deflection_mm > SOFT_WALL_SHARE * tightest_mm {
                unknowns.push(of_wall(&wall));
            }
        }
        if let Some(part) = self.thin_parts.modelled.filter(|part| part.may_stay_mm > tightest_mm) {
            unknowns.push(of_part(&part));
        }
        if let Some(corner) = self.rounded_corner.filter(|corner| corner.rounding_mm > tolerance_mm) {
            unknowns.push(of_corner(&corner));
        }
        let outcome = match unknowns.is_empty() {
            _ if self.expected_mm > tolerance_mm || self.sizes.iter().any(SizeForecast::misses) => Outcome::Misses,
            true => Outcome::Holds,
            false => Outcome::Unknown,
        };
        Verdict { outcome, tolerance_mm, unknowns }
    }
}

/// What would make the forecast of a tool's cuts surer.
fn narrowing(model: &ErrorModel, tool: Option<u32>) -> String {
    let uncertainty = model.uncertainty(tool);
    if uncertainty.of_material > 0.0 {
        "cut the test coupon in this material, with gcomp testcut sizes".into()
    } else if let Some(number) = tool.filter(|_| uncertainty.more_bending_share > 0.0) {
        format!("give tool {number} its \"substrate\", its \"flute_length_mm\" and its \"holder\"")
    } else if let Some(remedy) = uncertainty.remedy_for_other_tool() {
        remedy.into()
    } else if model.job.finish.is_some() {
        "cut it with gcomp rough, and measure it before its last pass".into()
    } else {
        "give --finish for a light last pass, which bends the machine less".into()
    }
}

fn of_corner(corner: &RoundedCorner) -> Unknown {
    let message = text!(
        "line {}: the path mode lets the controller round this corner by {:.0}; give G64 a smaller P, or finish under G61",
        corner.line,
        Um(1e3 * corner.rounding_mm)
    );
    Unknown { line: Some(corner.line), message }
}

fn of_part(part: &ModelledPart) -> Unknown {
    let ModelledPart { line, thickness_mm, size_mm, .. } = *part;
    let (kind, size, remedy) = match part.is_floor {
        true => ("floor", "wide", "take a lighter last cut, or hold it down and give the stock \"rigid\": true"),
        false => ("wall", "tall", "finish each level on both sides before the stock below it is cut, or give --finish"),
    };
    let message = text!(
        "line {line}: a {kind} {thickness:.1} thick and {span:.1} {size} gives way, and as much as {:.0} of that may stay; {remedy}",
        Um(1e3 * part.may_stay_mm),
        thickness = Mm(thickness_mm),
        span = Mm(size_mm)
    );
    Unknown { line: Some(line), message }
}

fn of_wall(wall: &ThinWall) -> Unknown {
    // The formula holds only while the plate bends by less than its thickness.
    let amount = match wall.deflection_mm < wall.thickness_mm {
        true => text!("{:.0}", Um(1e3 * wall.deflection_mm)),
        false => "more than its thickness".into(),
    };
    let message = text!(
        "line {}: a wall {:.1} thick and {:.1} tall may bend by {amount}, which gcomp cannot correct in this cut or material; finish it in shallow steps from the top, both sides in turn",
        wall.line,
        Mm(wall.thickness_mm),
        Mm(wall.height_mm),
        amount = amount
    );
    Unknown { line: Some(wall.line), message }
}
