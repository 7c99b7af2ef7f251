//! Records where the end mills feed, for the search for contours.

use super::polyline::{Chord, SAME_PATH_MM, Side};
use crate::path::WorkPoint;
use crate::stock::Profile;

/// Arcs are recorded as chords that lie this close to them.
pub const SAG_MM: f64 = 0.004;
/// Longer moves are divided, so that each chord lies on one contour or on none.
pub const LONGEST_CHORD_MM: f64 = 2.0;
/// At 40 bytes each. A program with more gets no contours, and so all of its walls count as the part's.
const MOST_WAYPOINTS: usize = 3_000_000;

/// A place of the tool's tip. The rest describes the move that ends there.
#[derive(Debug, Clone, Copy)]
pub struct Waypoint {
    pub tip_mm: WorkPoint,
    /// It is zero in an earlier program.
    pub line: u64,
    /// The side of the feed on which the tool cuts climb.
    pub climb_side: Side,
    /// Under G41 or G42, the side of the feed that the programmed wall is on.
    pub offset_wall: Option<Side>,
}

impl Waypoint {
    pub fn chord_to(&self, next: &Self) -> Chord {
        Chord { from_mm: self.tip_mm.xy(), to_mm: next.tip_mm.xy() }
    }
}

/// Feed moves that follow each other without a break.
pub type Run = Vec<Waypoint>;

/// All the runs of one shape of tool.
#[derive(Debug)]
pub struct ToolRuns {
    pub profile: Profile,
    pub runs: Vec<Run>,
}

#[derive(Debug, Default)]
pub struct Runs {
    tools: Vec<ToolRuns>,
    /// The index of the tool whose last run goes on.
    feeding: Option<usize>,
    count: usize,
}

impl Runs {
    /// Records a straight feed from `from_mm`. It goes on with the last run if that ended there.
    pub fn feed(&mut self, profile: &Profile, from_mm: WorkPoint, to: Waypoint) {
        let pieces = ((to.tip_mm - from_mm).xy().norm() / LONGEST_CHORD_MM) as usize + 1;
        self.count = self.count.saturating_add(pieces + 1);
        if self.count > MOST_WAYPOINTS {
            self.tools = Vec::new();
            return;
        }
        let tool = self.tools.iter().position(|tool| tool.profile == *profile).unwrap_or(self.tools.len());
        if tool == self.tools.len() {
            self.tools.push(ToolRuns { profile: *profile, runs: Vec::new() });
        }
        let runs = &mut self.tools[tool].runs;
        let last = runs.last().and_then(|run| run.last()).filter(|_| self.feeding == Some(tool));
        if last.is_some_and(|last| (last.tip_mm - from_mm).norm() < SAME_PATH_MM) {
            self.count -= 1;
        } else {
            runs.push(vec![Waypoint { tip_mm: from_mm, ..to }]);
        }
        self.feeding = Some(tool);
        if let Some(run) = runs.last_mut() {
            for piece in 1..=pieces {
                run.push(Waypoint { tip_mm: from_mm.lerp(&to.tip_mm, piece as f64 / pieces as f64), ..to });
            }
        }
    }

    /// Ends the run.
    pub fn lift(&mut self) {
        self.feeding = None;
    }

    /// What has been recorded so far is an earlier program's, so its lines mean nothing to the user of this one.
    pub fn end_program(&mut self) {
        self.lift();
        for run in self.tools.iter_mut().flat_map(|tool| &mut tool.runs) {
            for waypoint in run {
                waypoint.line = 0;
            }
        }
    }

    pub(super) fn by_tool(&self) -> &[ToolRuns] {
        &self.tools
    }
}
