//! The shop's tools, which all jobs share.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::json::unique_keys;
use super::validate::{Checked, Validate, inside};
use super::{Job, Tool, ToolKind};
use crate::error::{Error, Result, printable};
use crate::warning::Warnings;

/// CAM rounds a size by up to this, and an angle by this.
const SAME_SIZE_MM: f64 = 0.02;
const SAME_ANGLE_DEG: f64 = 2.0;
/// A shorter name would be found in any comment.
const LEAST_NAME_LENGTH: usize = 4;

#[derive(Debug, Clone, Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields, default)]
pub struct Library {
    pub version: u32,
    pub note: Option<String>,
    /// By name.
    #[serde(deserialize_with = "unique_keys")]
    pub tools: BTreeMap<String, Tool>,
}

impl Library {
    pub fn named(&self, name: &str) -> Option<(&String, &Tool)> {
        self.tools.get_key_value(name).or(self.tools.iter().find(|(own, _)| own.to_lowercase() == name.to_lowercase()))
    }

    /// The names of the tools that the program's tool `number` may be, by what is `known` of it and by the program's
    /// `comments` on it, in capitals. A tool that the job describes in full is found by its name alone.
    pub fn candidates(&self, number: u32, known: &Tool, comments: &[&str]) -> Vec<&String> {
        if known.name.is_some() || (known.diameter_mm.is_some() && known.flutes.is_some()) {
            return known.name.iter().filter_map(|name| Some(self.named(name)?.0)).collect();
        }
        let fitting = || self.tools.iter().filter(|(_, tool)| may_be(known, tool));
        let is_named = |name: &str| {
            name.len() >= LEAST_NAME_LENGTH
                && comments.iter().any(|comment| comment.contains(&name.to_ascii_uppercase()))
        };
        let by_name = fitting().filter(|(name, _)| is_named(name)).max_by_key(|(name, _)| name.len());
        let by_number = fitting().filter(|(_, tool)| tool.number == Some(number));
        let by_diameter = fitting().filter(|_| known.diameter_mm.is_some());
        let matches: [Vec<_>; 3] = [by_name.into_iter().collect(), by_number.collect(), by_diameter.collect()];
        matches
            .into_iter()
            .find(|found| !found.is_empty())
            .unwrap_or_default()
            .into_iter()
            .map(|(name, _)| name)
            .collect()
    }
}

/// A job holds a copy of each tool that it names. When the tool `name` takes its place, only the way it is used stays.
pub fn forget_other_cutter(tool: &mut Tool, name: &str) {
    if tool.name.as_ref().is_some_and(|own| own.to_lowercase() != name.to_lowercase()) {
        *tool = Tool { rpm: tool.rpm, engagement: tool.engagement, roughing: tool.roughing, ..Tool::default() };
    }
}

/// Holds a tool that the job names against the library. It is refused if the library lacks it and the correction cannot
/// do without. `job` has been completed from the flags, the comments and the library.
pub fn check_named_tool(job: &Job, number: u32, notes: &mut Vec<String>, warnings: &mut Warnings) -> Result<()> {
    let Some(tool @ Tool { name: Some(name), .. }) = job.tool(number) else { return Ok(()) };
    let shown = printable(name.as_bytes());
    if let Some((_, shared)) = job.library.named(name) {
        // A key that the job has in inches comes back a little off.
        let is_other = |own: &Value, theirs: &Value| match own.as_f64().zip(theirs.as_f64()) {
            Some((own, theirs)) => (own - theirs).abs() > 1e-4,
            None => own != theirs,
        };
        let own_keys = tool.keys();
        let mut differences = Vec::new();
        for (key, theirs) in shared.keys().iter().filter(|(key, _)| !["name", "note", "number"].contains(&key.as_str()))
        {
            match own_keys.get(key).filter(|own| is_other(own, theirs)) {
                Some(own) if own.is_number() => differences.push(format!("{key} {own}, not {theirs}")),
                Some(_) => differences.push(format!("its own {key}")),
                None => {}
            }
        }
        if !differences.is_empty() {
            notes.push(format!(
                "tool {number} differs from the library's \"{shown}\": it has {}; remove a key from the job to take the library's",
                differences.join("; ")
            ));
        }
        return Ok(());
    }

    let absent = format!("tool {number} is \"{shown}\", which is not in this computer's tool library");
    let remedy = "copy tools.json from the computer that made the job, or run gcomp job to describe the tool";
    let is_end_mill = tool.tip_angle_deg.is_none() && tool.kind.is_none_or(|kind| kind == ToolKind::EndMill);
    let lacks_size = tool.diameter_mm.is_none() && tool.kind != Some(ToolKind::Other);
    let lacks_flutes = is_end_mill && tool.flutes.is_none();
    let lacks_stickout = is_end_mill && tool.stickout_mm.is_none() && tool.modes.is_none();
    if job.models_the_cut() && (lacks_size || lacks_flutes) {
        let key = if lacks_size { "diameter" } else { "flutes" };
        return Err(Error::new(format!("{absent}, and the job does not give its {key}"), remedy));
    }
    if lacks_size || lacks_flutes || lacks_stickout {
        warnings.general(&format!("{absent}, so only what the job says of it is used; {remedy}"));
    }
    Ok(())
}

/// Whether nothing that is known speaks against it.
fn may_be(known: &Tool, tool: &Tool) -> bool {
    let is_near = |a: Option<f64>, b: Option<f64>, allowed: f64| a.zip(b).is_none_or(|(a, b)| (a - b).abs() <= allowed);
    let is_pointed =
        |tool: &Tool| tool.tip_angle_deg.is_some() || tool.kind.is_some_and(|kind| kind != ToolKind::EndMill);
    known.diameter_mm.is_none()
        || (tool.diameter_mm.is_some()
            && is_near(known.diameter_mm, tool.diameter_mm, SAME_SIZE_MM)
            && is_near(known.corner_radius_mm, tool.corner_radius_mm.or(Some(0.0)), SAME_SIZE_MM)
            && is_near(known.tip_angle_deg, tool.tip_angle_deg, SAME_ANGLE_DEG)
            && is_pointed(known) == is_pointed(tool))
}

impl Validate for Library {
    fn validate(&self) -> Checked {
        let named = |(name, tool): (&String, &Tool)| inside(name, tool);
        self.tools.iter().try_for_each(named)
    }
}
