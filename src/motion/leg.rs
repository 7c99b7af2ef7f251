//! What the speed planner needs to know of one line or arc.

use crate::interpret::{Move, PathMode, ToolPath};
use crate::path::Segment;
use crate::setup::Machine;

/// Stands for an acceleration that takes no time.
const UNLIMITED_MM_PER_S2: f64 = 1e9;
/// The slowest machine that gcomp allows for takes this long to reach the feed, and has at least this acceleration.
const LONGEST_RAMP_S: f64 = 0.3;
const LEAST_ACCELERATION_MM_PER_S2: f64 = 50.0;

#[derive(Debug, Clone, Copy)]
pub struct Leg {
    /// Of the tool's centre. It has a length.
    pub path: Segment,
    pub feed_mm_per_s: f64,
    /// What the controller does at its end.
    pub ending: PathMode,
}

/// What is assumed of an axis whose acceleration the machine file does not give.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Pace {
    /// It needs no time to reach its speed.
    Fastest,
    Slowest,
}

impl Leg {
    /// The legs of a move: the controller's arc round the corner before it, if there is one, and then its own.
    pub fn all_of(mv: &Move, tool_path: Option<&ToolPath>, feed_mm_per_s: f64) -> impl Iterator<Item = Self> + use<> {
        let mode = mv.setting.path_mode;
        // Exact stop waits at the end of a block, and the joint is only the start of one.
        let joint_ending = if mode == PathMode::ExactStop { PathMode::ExactPath } else { mode };
        let joint =
            tool_path.and_then(|path| path.joint).map(|path| Self { path, feed_mm_per_s, ending: joint_ending });
        let own = Self {
            path: tool_path.map_or(mv.path, |path| path.main),
            feed_mm_per_s,
            ending: if mv.pauses { PathMode::ExactStop } else { mode },
        };
        joint.into_iter().chain([own])
    }

    pub fn stops(&self) -> bool {
        self.ending == PathMode::ExactStop
    }

    /// Along the path. No axis exceeds its own.
    pub fn acceleration_mm_per_s2(&self, machine: &Machine, pace: Pace) -> f64 {
        let assumed_mm_per_s2 = match pace {
            Pace::Fastest => UNLIMITED_MM_PER_S2,
            Pace::Slowest => LEAST_ACCELERATION_MM_PER_S2.max(self.feed_mm_per_s / LONGEST_RAMP_S),
        };
        let mut least_mm_per_s2 = UNLIMITED_MM_PER_S2;
        for (axis, share) in machine.axes.all().into_iter().zip(&self.path.axis_shares()) {
            if *share > 0.0 {
                least_mm_per_s2 = least_mm_per_s2.min(axis.acceleration_mm_per_s2.unwrap_or(assumed_mm_per_s2) / share);
            }
        }
        least_mm_per_s2
    }
}
