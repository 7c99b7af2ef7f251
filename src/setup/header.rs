//! Tools and stock from the comments that CAM systems write. The job overrides all of it.

use std::collections::{BTreeMap, BTreeSet};

use super::stock::StockBox;
use super::{Job, Stock, Tool, ToolChange, ToolKind, ToolNumber, Units, Validate};
use crate::gcode::Block;
use crate::warning::Warnings;

/// Diameters within this share of each other are of one tool, reground or rounded.
const SAME_DIAMETER_SHARE: f64 = 0.05;

/// Reads a program's blocks in the order of the file.
#[derive(Debug, Default)]
pub struct Header {
    units: Option<Units>,
    /// The comments that may describe something, each with the T number before it and the one after.
    comments: Vec<(String, [Option<u32>; 2])>,
    tool: Option<u32>,
    /// Of every tool that is selected.
    pub numbers: BTreeSet<u32>,
}

/// Which tool a comment describes.
enum Subject {
    Numbered(u32),
    InSpindle,
    Next,
}

/// How gcomp's test programs give their stock.
const TEST_STOCK: &str = "STOCK IN G54 FROM";
const MOST_COMMENTS: usize = 5000;

impl Header {
    pub fn read(&mut self, block: &Block) {
        let has = |numbers: [u32; 2]| numbers.iter().any(|number| block.code(b'G', *number).is_some());
        self.units = self.units.or(has([20, 70]).then_some(Units::Inch)).or(has([21, 71]).then_some(Units::Mm));
        let comments = block.comments().map(|comment| String::from_utf8_lossy(comment).trim().to_ascii_uppercase());
        let mut selected = block.word(b'T').and_then(|word| word.whole());
        for comment in comments {
            selected = selected.or(match ToolChange::in_comment(&comment) {
                Some(ToolChange::To(number)) => Some(number),
                Some(ToolChange::Naming(number)) if !block.words.is_empty() => Some(number),
                _ => None,
            });
            let may_describe = comment.starts_with('T')
                || ["STOCKM", TEST_STOCK, "X M", "DIAMETER"].iter().any(|key| comment.contains(key));
            if may_describe && self.comments.len() < MOST_COMMENTS {
                self.comments.push((comment, [self.tool, None]));
            }
        }
        if selected.is_some() {
            self.tool = selected;
            self.numbers.extend(selected);
            self.comments
                .iter_mut()
                .rev()
                .take_while(|(_, [_, next])| next.is_none())
                .for_each(|(_, [_, next])| *next = selected);
        }
    }

    /// The comments that begin with a tool's number, or that have none and come before its selection.
    pub fn comments_on(&self, number: u32) -> Vec<&str> {
        let is_on = |comment: &str, next: Option<u32>| {
            let digits: String = comment.chars().skip(1).take_while(char::is_ascii_digit).collect();
            digits.parse().ok().or(next) == Some(number)
        };
        self.comments
            .iter()
            .filter(|(comment, [_, next])| is_on(comment, *next))
            .map(|(comment, _)| &**comment)
            .collect()
    }

    /// Fills the gaps of `job`, and says what came from the program.
    pub fn complete(&self, job: &mut Job, power_up: Option<Units>, warnings: &mut Warnings) -> Vec<String> {
        let Some(units) = self.units.or(power_up) else { return Vec::new() };
        let mut tools: BTreeMap<u32, Option<Tool>> = BTreeMap::new();
        for (comment, [before, after]) in &self.comments {
            let Some((subject, tool)) = tool_in(comment, units).filter(|(_, tool)| tool.validate().is_ok()) else {
                continue;
            };
            let number = match subject {
                Subject::Numbered(number) => Some(number),
                Subject::InSpindle => before.or(*after),
                Subject::Next => after.or(*before),
            };
            let number = number.or(job.only_tool()).unwrap_or(0);
            if is_of_unknown_type(comment, &tool) && job.tool(number).is_none_or(|tool| tool.kind.is_none()) {
                let is_described = job.tool(number).is_some_and(|tool| tool.diameter_mm.is_some());
                let outcome =
                    if is_described { "it is taken for the job's end mill" } else { "its shape is not known" };
                warnings.general(&format!("the comments give tool {number} a type that gcomp does not know, so {outcome}; give it a \"kind\" in the job"));
                if !is_described {
                    continue;
                }
            }
            // Two shapes for one number leave it unknown.
            let known = tools.entry(number).or_insert(Some(tool.clone()));
            known.take_if(|known| known.diameter_mm != tool.diameter_mm);
        }
        let mut notes = Vec::new();
        for (number, found) in tools.into_iter().filter_map(|(number, tool)| Some((number, tool?))) {
            let taken = fill(job.tools.entry(ToolNumber(number)).or_default(), &found);
            notes.extend(
                (!taken.is_empty()).then(|| format!("tool {number} from the program's comments: {}", taken.join(", "))),
            );
        }
        // A test program is cut from its own block, whichever part the job is for.
        if let Some(stock) = self.test_stock() {
            job.stock = Some(stock);
        }
        let has_shape = job.stock.as_ref().is_some_and(|stock| stock.shape().is_some());
        if let Some(found @ StockBox { min, max }) = self.stock_box(units).filter(|_| !has_shape) {
            job.stock.get_or_insert_default().box_mm = Some(found);
            notes.push(format!("stock from the program's comments: {min:?} to {max:?} mm").replace(['[', ']'], ""));
        }
        notes
    }

    fn test_stock(&self) -> Option<Stock> {
        let text = self.comments.iter().find_map(|(comment, _)| comment.strip_prefix(TEST_STOCK))?;
        let (corners, unit) = text.rsplit_once(' ').filter(|(_, unit)| ["MM", "IN"].contains(unit))?;
        let (numbers, units) = (corners.replace("TO", ","), if unit == "IN" { Units::Inch } else { Units::Mm });
        let lengths: Vec<f64> = numbers.split(',').filter_map(|text| length_mm(text.trim(), Some(units))).collect();
        let [x, y, z, max @ ..] = <[f64; 6]>::try_from(lengths).ok()?;
        let stock = Stock { box_mm: Some(StockBox { min: [x, y, z], max }), ..Stock::default() };
        stock.validate().ok().map(|()| stock)
    }

    /// Carbide Create's `stockMin:0mm, 0mm, -9mm`, or Vectric's `X Min = 0 Y Min = 0 Z Min = -9`.
    fn stock_box(&self, units: Units) -> Option<StockBox> {
        let corner = |end: &str| {
            self.comments.iter().find_map(|(comment, _)| {
                let lengths: Vec<f64> = match comment.strip_prefix(&format!("STOCK{end}:")) {
                    Some(list) => list.split(',').filter_map(|text| length_mm(text, Some(units))).collect(),
                    None => ["X", "Y", "Z"]
                        .iter()
                        .filter_map(|axis| length_mm(after(comment, &format!("{axis} {end}"))?, Some(units)))
                        .collect(),
                };
                <[f64; 3]>::try_from(lengths).ok()
            })
        };
        let found = StockBox { min: corner("MIN")?, max: corner("MAX")? };
        Stock { box_mm: Some(found), ..Default::default() }.validate().ok().map(|()| found)
    }
}

/// Copies what `tool` lacks, and names it.
fn fill(tool: &mut Tool, found: &Tool) -> Vec<String> {
    // A job that names another diameter means another tool.
    if tool
        .diameter_mm
        .zip(found.diameter_mm)
        .is_some_and(|(ours, theirs)| (ours / theirs - 1.0).abs() > SAME_DIAMETER_SHARE)
    {
        return Vec::new();
    }
    tool.offset_is_unknown = tool.diameter_mm.is_none();
    let keys = [
        ("diameter_mm", &mut tool.diameter_mm, found.diameter_mm),
        ("corner_radius_mm", &mut tool.corner_radius_mm, found.corner_radius_mm),
        ("tip_angle_deg", &mut tool.tip_angle_deg, found.tip_angle_deg),
        ("radius_offset_mm", &mut tool.radius_offset_mm, found.radius_offset_mm),
    ];
    tool.kind = tool.kind.or(found.kind);
    let take = |(key, ours, theirs): (&str, &mut Option<f64>, Option<f64>)| {
        *ours = Some(theirs.filter(|_| ours.is_none())?);
        Some(format!("{key} {}", (theirs? * 1e4).round() / 1e4))
    };
    keys.into_iter().filter_map(take).collect()
}

/// Fusion gives a thread mill or a lollipop the same figures as an end mill. Only the name of the type tells
/// them apart, and that is translated.
fn is_of_unknown_type(comment: &str, tool: &Tool) -> bool {
    let is_fusions = comment.contains(" D=") && comment.contains(" CR=");
    let name = comment.rsplit(" - ").next().unwrap_or_default().trim();
    let is_end_mill =
        ["FLAT END MILL", "BALL END MILL", "BULLNOSE END MILL", "BULL NOSE END MILL", "FACE MILL"].contains(&name);
    is_fusions && !is_end_mill && tool.kind.is_none() && tool.tip_angle_deg.is_none()
}

fn tool_in(comment: &str, units: Units) -> Option<(Subject, Tool)> {
    let sized = |diameter_mm| Tool { diameter_mm: Some(diameter_mm), ..Tool::default() };
    // Carbide Create: diameter, corner radius, length, half of the point's angle.
    if let Some(list) = comment.strip_prefix("TOOL/MILL,") {
        let [diameter, corner, _, half_deg] = list.split(',').filter_map(number).collect::<Vec<_>>()[..] else {
            return None;
        };
        let (corner_radius_mm, tip_angle_deg) =
            (Some(corner * units.in_mm()), (half_deg > 0.0).then_some(2.0 * half_deg));
        return Some((Subject::Next, Tool { corner_radius_mm, tip_angle_deg, ..sized(diameter * units.in_mm()) }));
    }
    // FreeCAD writes millimetres whatever the program is in. FlatCAM names its unit.
    if let Some(rest) = after(comment, "TOOL PATH. DIAMETER").or(after(comment, "TOOL DIAMETER")) {
        return Some((Subject::InSpindle, sized(length_mm(rest, Some(Units::Mm))?)));
    }
    let digits = comment.strip_prefix('T')?;
    let rest = digits.trim_start_matches(|c: char| c.is_ascii_digit());
    let subject = Subject::Numbered(digits[..digits.len() - rest.len()].parse().ok()?);
    let has = |words: &[&str]| words.iter().any(|word| rest.contains(word));
    let tool = if has(&[" D="]) && has(&[" CR="]) {
        // Fusion gives a drill's whole angle, and half of any other taper.
        let taper_deg = number_after(rest, "TAPER=").filter(|_| !has(&["FACE MILL"]));
        Tool {
            corner_radius_mm: Some(number_after(rest, " CR=")? * units.in_mm()),
            tip_angle_deg: taper_deg.map(|angle| if angle >= 90.0 || has(&["DRILL"]) { angle } else { 2.0 * angle }),
            ..sized(number_after(rest, " D=")? * units.in_mm())
        }
    } else if let Some(diameter) = rest.trim_start().strip_prefix(':').and_then(|text| text.trim().parse::<f64>().ok())
    {
        // CamBam gives the diameter alone.
        sized(diameter * units.in_mm())
    } else {
        named_tool(rest, units)?
    };
    let is_other = has(&["TAP ", " TAP|", "THREAD", "PROBE", "SLOT MILL", "LOLLIPOP", "DOVETAIL", "RADIUS MILL"])
        || rest.ends_with(" TAP");
    Some((subject, Tool { kind: is_other.then_some(ToolKind::Other).or(tool.kind), ..tool }))
}

/// Mastercam's `| 1/2 FLAT ENDMILL | TOOL DIA. - .5`, or Vectric's `= End Mill 6 mm`.
fn named_tool(text: &str, units: Units) -> Option<Tool> {
    let is_mastercam = text.trim_start().starts_with('|');
    let name = text.trim_start().strip_prefix(['|', '='])?.split('|').next()?;
    let has = |words: &[&str]| words.iter().any(|word| name.contains(word));
    // A Vectric tool may be in other units than its program, so its name must say.
    let mut starts = name.match_indices([' ', '{', '[']).map(|(at, _)| &name[at + 1..]).chain([name]);
    let diameter_mm = match number_after(text, "TOOL DIA. -") {
        Some(diameter) => diameter * units.in_mm(),
        None if is_mastercam => length_mm(name, units.is_inch().then_some(units))?,
        None => starts.find_map(|rest| length_mm(rest, None))?,
    };
    let (kind, corner_radius_mm) = match () {
        () if has(&["BALL", "SPHERIC"]) => (None, Some(diameter_mm / 2.0)),
        () if has(&["DRILL"]) => (Some(ToolKind::Drill), None),
        () if has(&["BULL", "TAPER", "RADIUS"]) => return None,
        () if has(&["FLAT", "FACE MILL", "END MILL", "ENDMILL"]) => (None, Some(0.0)),
        () => return None,
    };
    let radius_offset_mm =
        text.contains("WEAR COMP").then_some(0.0).or(text.contains("CONTROL COMP").then_some(diameter_mm / 2.0));
    Some(Tool { kind, diameter_mm: Some(diameter_mm), corner_radius_mm, radius_offset_mm, ..Tool::default() })
}

fn after<'a>(text: &'a str, key: &str) -> Option<&'a str> {
    Some(text.split_once(key)?.1.trim_start_matches([' ', '=', ':']))
}

fn number_after(text: &str, key: &str) -> Option<f64> {
    number(after(text, key)?)
}

fn number(text: &str) -> Option<f64> {
    leading_number(text).map(|(value, _)| value)
}

/// A decimal or a fraction, and what follows it.
fn leading_number(text: &str) -> Option<(f64, &str)> {
    let text = text.trim_start();
    let rest = text.trim_start_matches(|c: char| c.is_ascii_digit() || ".-/".contains(c));
    let value = match text[..text.len() - rest.len()].split_once('/') {
        Some((over, under)) => over.parse::<f64>().ok()? / under.parse::<f64>().ok()?,
        None => text[..text.len() - rest.len()].parse().ok()?,
    };
    // "1 1/2" is not one inch.
    let is_mixed =
        rest.trim_start().starts_with(|c: char| c.is_ascii_digit()) && rest.split_whitespace().next()?.contains('/');
    (!is_mixed).then_some((value, rest.trim_start()))
}

fn length_mm(text: &str, unstated: Option<Units>) -> Option<f64> {
    let (value, rest) = leading_number(text)?;
    let inch = (rest.starts_with('"') || rest.starts_with("IN")).then_some(Units::Inch);
    Some(value * rest.starts_with("MM").then_some(Units::Mm).or(inch).or(unstated)?.in_mm())
}
