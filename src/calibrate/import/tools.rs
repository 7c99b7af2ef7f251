//! Tool libraries of Fusion and FreeCAD.

use std::io::{Cursor, Read};

use serde_json::{Value, json};

use super::Hints;
use crate::calibrate::document::{Findings, Kind};
use crate::calibrate::sheet::number;
use crate::error::{Error, Result, printable};
use crate::setup::{decode, read_file};

const LARGEST_LIBRARY: u64 = 64 << 20;

fn parse(text: &str) -> Result<Value> {
    serde_json::from_str(text).map_err(|error| {
        let line = text.lines().nth(error.line().saturating_sub(1)).unwrap_or_default();
        Error::new(format!("this is not valid JSON: {error}"), "export the library again")
            .on_line(error.line().max(1), line)
    })
}

pub fn fusion_archive(bytes: &[u8], findings: &mut Findings) -> Result<()> {
    let mut json = Vec::new();
    zip::ZipArchive::new(Cursor::new(bytes))
        .and_then(|mut archive| Ok(archive.by_name("tools.json")?.take(LARGEST_LIBRARY).read_to_end(&mut json)?))
        .map_err(|error| {
            Error::new(
                format!("this archive has no readable tools.json: {error}"),
                "export a .tools or .json library; save a spreadsheet as CSV",
            )
        })?;
    fusion(&parse(&decode(&json))?, findings)
}

pub fn json(text: &str, hints: &Hints, findings: &mut Findings) -> Result<()> {
    let library = parse(text)?;
    if library["parameter"].is_object() {
        let tool = hints.tool.ok_or_else(|| Error::new("a FreeCAD tool bit has no number", "give one with --tool"))?;
        return freecad_bit(&library, tool.into(), findings);
    }
    let Some(entries) = library["tools"].as_array() else { return fusion(&library, findings) };
    for (tool, name) in entries.iter().filter_map(|entry| entry["nr"].as_u64().zip(entry["path"].as_str())) {
        // A library made on another computer has that computer's paths.
        let name = name.rsplit(['/', '\\']).next().unwrap_or(name);
        let mut places =
            hints.folder.into_iter().flat_map(|folder| [folder.join(name), folder.join("../Bit").join(name)]);
        match places.find(|path| path.is_file()) {
            Some(path) => {
                let bit = parse(&decode(&read_file(&path)?)).and_then(|bit| freecad_bit(&bit, tool, findings));
                bit.map_err(|error| error.in_file(&path.display().to_string()))?;
            }
            None => findings.say(format!(
                "left out: tool {tool}, since {} is neither beside the library nor in ../Bit",
                printable(name.as_bytes())
            )),
        }
    }
    Ok(())
}

/// What the two libraries have in common. Zero stands for unknown in both.
struct Entry {
    shape: String,
    material: String,
    flutes: Option<f64>,
    sizes: [(&'static str, Option<f64>); 6],
}

fn write(tool: u64, entry: Entry, findings: &mut Findings) {
    let is = |words: &[&str]| words.iter().any(|word| entry.shape.contains(word));
    let kind = match () {
        () if is(&["tapered", "thread", "lollipop"]) => "other",
        () if is(&["end mill", "endmill", "ballend", "bullnose", "face mill"]) => "end_mill",
        () if is(&["drill"]) => "drill",
        () if is(&["chamfer", "v-bit", "vbit", "counter sink"]) => "chamfer",
        () => "other",
    };
    let mut keys = vec![("kind", json!(kind))];
    let diameter_mm = entry.sizes[0].1.unwrap_or(0.0);
    for (key, size) in entry.sizes {
        let size = if key == "corner_radius_mm" && is(&["ball"]) { Some(diameter_mm / 2.0) } else { size };
        let applies = key != "tip_angle_deg" || matches!(kind, "drill" | "chamfer");
        keys.extend(size.filter(|size| *size > 0.0 && applies).map(|size| (key, json!((size * 1e4).round() / 1e4))));
    }
    keys.extend(entry.flutes.filter(|flutes| *flutes >= 1.0).map(|flutes| ("flutes", json!(flutes as u32))));
    keys.extend(
        ["hss", "carbide"]
            .into_iter()
            .find(|name| entry.material.contains(name))
            .map(|name| ("substrate", json!(name))),
    );
    findings.say(format!(
        "tool {tool}: {}",
        keys.iter().map(|(key, value)| format!("{key} {value}")).collect::<Vec<_>>().join(", ")
    ));
    keys.into_iter().for_each(|(key, value)| findings.set(Kind::Job, format!("tools/{tool}/{key}"), value));
}

fn lower(value: &Value) -> String {
    value.as_str().unwrap_or_default().to_lowercase()
}

fn fusion(library: &Value, findings: &mut Findings) -> Result<()> {
    let tools = library["data"]
        .as_array()
        .ok_or_else(|| Error::new("this JSON is no tool library", "export one from Fusion or FreeCAD"))?;
    let number_of = |tool: &Value| tool["post-process"]["number"].as_u64();
    for (number, tool) in tools.iter().filter_map(|tool| Some((number_of(tool)?, tool))) {
        let unit_mm = [("millimeters", 1.0), ("inches", 25.4)].into_iter().find(|unit| tool["unit"] == unit.0);
        let (Some((_, unit_mm)), 1) = (unit_mm, tools.iter().filter(|other| number_of(other) == Some(number)).count())
        else {
            findings.say(format!("left out: a tool {number}, which shares its number or has no unit"));
            continue;
        };
        let value = |key: &str| tool["geometry"][key].as_f64();
        let size = |key: &str| value(key).map(|size| size * unit_mm);
        // A tool that sticks out by its whole length has no holder: the figure was never set.
        let stickout_mm = size("LB").filter(|below| size("OAL").is_none_or(|overall| *below < overall));
        let angle_deg = value("SIG").filter(|angle| *angle > 0.0).or(value("TA").map(|half| 2.0 * half));
        let sizes = [
            ("diameter_mm", size("DC")),
            ("corner_radius_mm", size("RE")),
            ("flute_length_mm", size("LCF")),
            ("shank_diameter_mm", size("SFDM")),
            ("stickout_mm", stickout_mm),
            ("tip_angle_deg", angle_deg),
        ];
        write(
            number,
            Entry { shape: lower(&tool["type"]), material: lower(&tool["BMC"]), flutes: value("NOF"), sizes },
            findings,
        );
    }
    findings.say("Stick-out counts to the third power: check the library's against the tool in its holder.");
    Ok(())
}

/// Values are text with a unit, such as "3,175 mm".
fn freecad_bit(bit: &Value, tool: u64, findings: &mut Findings) -> Result<()> {
    let size = |value: &Value| {
        let Some(text) = value.as_str().filter(|text| !text.is_empty()) else { return Ok(value.as_f64()) };
        let (digits, unit) =
            text.split_at(text.find(|c: char| !c.is_ascii_digit() && !".,-".contains(c)).unwrap_or(text.len()));
        let units = [
            ("", 1.0),
            ("mm", 1.0),
            ("cm", 10.0),
            ("m", 1e3),
            ("μm", 1e-3),
            ("µm", 1e-3),
            ("in", 25.4),
            ("\"", 25.4),
            ("°", 1.0),
            ("deg", 1.0),
        ];
        let found = number(digits)
            .zip(units.iter().find(|(name, _)| *name == unit.trim()))
            .map(|(value, (_, size))| Some(value * size));
        found.ok_or_else(|| {
            Error::new(
                format!("the size \"{}\" cannot be read", printable(text.as_bytes())),
                "write it as a decimal in mm or in",
            )
        })
    };
    let given = |key: &str| size(&bit["parameter"][key]);
    let sizes = [
        ("diameter_mm", given("Diameter")?),
        (
            "corner_radius_mm",
            given("CornerRadius")?
                .or(given("FlatRadius")?.zip(given("Diameter")?).map(|(flat, diameter)| diameter / 2.0 - flat)),
        ),
        ("flute_length_mm", given("CuttingEdgeHeight")?),
        ("shank_diameter_mm", given("ShankDiameter")?),
        ("stickout_mm", size(&bit["attribute"]["btl-stickout"])?),
        ("tip_angle_deg", given("TipAngle")?.or(given("CuttingEdgeAngle")?)),
    ];
    let (shape, material) = (lower(&bit["shape"]) + &lower(&bit["shape-type"]), lower(&bit["parameter"]["Material"]));
    write(tool, Entry { shape, material, flutes: given("Flutes")?, sizes }, findings);
    Ok(())
}
