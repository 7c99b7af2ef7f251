//! The library's file, and which of its tools a program may mean.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::setup::json::unique_keys;
use crate::setup::validate::{Checked, Validate, inside};
use crate::setup::{Tool, ToolKind};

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
