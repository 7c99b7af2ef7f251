//! The passes that make the walls at a few points. Earlier passes only change the width of their cut a little.

use std::collections::BTreeSet;

use crate::motion::PathBlock;
use crate::path::WorkPoint;
use crate::setup::Job;

/// A pass counts if its tool comes this near to a point. That takes in the pass before a light one.
const NEAR_MM: f64 = 0.7;
/// So does this much of the path before it, where the cut may push a slide across its backlash.
const RUN_IN_MM: f64 = 12.0;

#[derive(Debug)]
pub struct LastPasses {
    lines: BTreeSet<u64>,
}

impl LastPasses {
    pub fn new(blocks: &[PathBlock], job: &Job, points_mm: &[WorkPoint]) -> Self {
        let mut lines = BTreeSet::new();
        let mut run_in_start_mm = f64::MAX;
        for block in blocks.iter().rev() {
            let Some(mv) = block.as_move() else { continue };
            let diameter_mm = mv.setting.tool.and_then(|number| job.tool(number)?.diameter_mm).unwrap_or(0.0);
            // Under G41 or G42 the block's own path is that of the tool's centre too.
            let reach_mm = diameter_mm / 2.0 + NEAR_MM;
            if !mv.is_rapid() && points_mm.iter().any(|point_mm| block.passes_near(*point_mm, reach_mm)) {
                run_in_start_mm = block.travelled_mm.start - RUN_IN_MM;
            }
            if block.travelled_mm.end >= run_in_start_mm {
                lines.insert(block.line());
            }
        }
        Self { lines }
    }

    pub fn has_line(&self, line: u64) -> bool {
        self.lines.contains(&line)
    }
}
