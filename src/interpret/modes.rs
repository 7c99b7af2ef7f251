//! The modes and the spindle, as they stay in force from one block to the next.

use super::codes::{FeedMode, Motion};
use super::{CutterComp, PathMode};
use crate::controller::FirstMotion;
use crate::path::{Plane, Vec2};
use crate::setup::{ArcCentres, Job, Machine, StatedCut, Units, WorkSystem};

#[derive(Debug, Clone, PartialEq)]
pub struct Modes {
    pub motion: Motion,
    pub plane: Plane,
    pub units: Option<Units>,
    pub incremental: bool,
    /// G91 came in an earlier block, and may have ended with it.
    pub g91_is_uncertain: bool,
    pub feed_mode: FeedMode,
    /// The last F, as written.
    pub feed: Option<f64>,
    /// G99 or G98. An earlier program may have left either, so it is not known until it is stated.
    pub return_to_retract: Option<bool>,
    pub path: PathMode,
    pub is_smoothed: bool,
    pub comp: Option<CutterComp>,
    pub polar: bool,
    /// The centre of polar coordinates, if it is known.
    pub pole_mm: Option<Vec2>,
    /// The last polar radius in millimetres, and angle in degrees.
    pub polar_point: Option<(f64, f64)>,
}

impl Modes {
    pub fn at_power_up(machine: &Machine) -> Self {
        let controller = machine.controller();
        Self {
            motion: match controller.first_motion {
                FirstMotion::Rapid => Motion::Rapid,
                FirstMotion::None => Motion::Cancelled,
                FirstMotion::Unstated => Motion::Unstated,
            },
            plane: Plane::Xy,
            units: controller.starts_in_mm.then_some(Units::Mm).or(machine.units),
            incremental: false,
            g91_is_uncertain: false,
            feed_mode: FeedMode::PerMinute,
            feed: None,
            return_to_retract: None,
            path: PathMode::Unstated,
            is_smoothed: false,
            comp: None,
            polar: false,
            pole_mm: Some(Vec2::zeros()),
            polar_point: None,
        }
    }
}

/// What LinuxCNC's M70 saves, and M72 restores.
#[derive(Debug, Clone, PartialEq)]
pub struct Saved {
    pub modes: Modes,
    pub spindle: Spindle,
    pub system: WorkSystem,
    pub arc_centres: Option<ArcCentres>,
    pub length: (Option<f64>, Option<(f64, Option<u32>)>),
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Spindle {
    /// The last T word, which may only make the next tool ready.
    pub selected: Option<u32>,
    pub loaded: Option<u32>,
    /// A program that has used M6 means a T word alone only to make a tool ready.
    pub has_used_m6: bool,
    /// The tool was changed by hand, and nothing says to which.
    pub is_unknown: bool,
    pub length_register: Option<u32>,
    pub radius_register: Option<u32>,
    pub rpm: Option<f64>,
    /// 1 under M3, -1 under M4, 0 under M5.
    pub sense: Option<f64>,
    /// What a comment has said of the cut since the last tool change.
    pub stated_cut: Option<Option<StatedCut>>,
}

impl Spindle {
    /// The tool in the spindle: the one last changed to, or else the best evidence of it.
    pub fn tool(&self, job: &Job) -> Option<u32> {
        let evidence =
            self.loaded.or(self.length_register.filter(|h| *h != 0)).or(self.selected).or_else(|| job.first_tool());
        evidence.filter(|_| !self.is_unknown)
    }

    /// A router with a dial turns at the job's speed, and clockwise even if the program never starts it.
    pub fn signed_rpm(&self, job: &Job) -> Option<f64> {
        let dialled = self.tool(job).and_then(|number| job.tool(number)?.rpm);
        let sense = self.sense.or(dialled.map(|_| 1.0))?;
        if sense == 0.0 { Some(0.0) } else { Some(sense * dialled.or(self.rpm)?) }
    }

    pub fn load(&mut self, tool: Option<u32>) {
        (self.loaded, self.is_unknown, self.stated_cut) = (tool, false, None);
    }
}
