//! Looks ahead, and notes on each move what the moves around it mean for its correction.

mod clearance;
mod corners;
mod cuts;
mod doubts;
mod feeds;
mod holes;
mod joints;
mod odometer;
mod offset_shift;
mod offsets;
mod oversize;
mod pacing;
mod plunges;
mod purposes;
mod removal;
mod sampler;
mod scheduling;
mod shift;
mod sizing;
mod speed_change;
mod stated;
mod statistics;
mod stretch;
mod sweep_count;

pub use clearance::Clearance;
pub use corners::{ASSUMED_RADIUS_MM, Corners};
pub use cuts::Cuts;
pub use doubts::{Doubts, is_duty};
pub use feeds::Feeds;
pub use holes::Holes;
pub use joints::Joints;
pub use odometer::Odometer;
pub use offset_shift::most_offset_turn_rad;
pub use offsets::Offsets;
pub use pacing::{Pacing, legs};
pub use purposes::{Purpose, Purposes};
pub use removal::{Removal, UncutStock};
pub use sampler::{SamplePoint, SampledCut, Sampler, is_steep};
pub use scheduling::Scheduling;
pub use shift::Shift;
pub use sizing::{Programmed, SizedTool};
pub use speed_change::SpeedChange;
pub use statistics::{HeaviestCut, Statistics};
pub use stretch::Stretch;
pub use sweep_count::SweepCount;

use std::sync::Arc;

use crate::error::Result;
use crate::gcode::Block;
use crate::interpret::{Action, Move, Setting, Step, ToolPath};
use crate::path::{Segment, Vec2, WorkPoint, X, Y};
use crate::predict::SpeedProfile;

/// No stage holds back more blocks than this.
pub const LONGEST_WAIT: usize = 10_000;
/// A sharper bend is a corner, and no part of a curve. This is the cosine of 25 degrees.
const BEND_COSINE: f64 = 0.906;

#[derive(Debug, Clone)]
pub struct Planned {
    pub step: Step,
    pub plan: Plan,
}

/// Blocks that wait to be passed on, in order.
pub type Queue = Vec<Box<Planned>>;

#[derive(Debug, Default, Clone)]
pub struct Plan {
    pub steering: Steering,
    /// The ways of the rapids that run at the height which this block leaves.
    pub level_rapids: Vec<[Vec2; 2]>,
    /// A move under G41 or G42 goes on from that height, and cannot be split to come back down at once.
    pub then_offset: bool,
    /// How far the program turns at each end, where the controller blends there.
    pub turn_rad: [f64; 2],
    /// Under G41 or G42: how much of each end the controller drops at an inside corner.
    pub trim_mm: [f64; 2],
    /// Under G41 or G42: how far Z goes after this move, while X and Y must stand.
    pub then_rise_mm: f64,
    /// What the cut asks for, on top of the machine's own errors.
    pub shift: Shift,
    /// What the position loops lose of the command. The drives never go there, so it crosses no backlash.
    pub lag: Shift,
    /// The axes along which whatever this move leaves is cut again.
    pub roughing: [bool; 3],
    /// How many S words have come, up to this block.
    pub operation: u32,
    /// What this block's S becomes.
    pub new_rpm: Option<f64>,
    pub feeds: Feeds,
    /// Under G41 or G42, where the tool's centre goes.
    pub tool_path: Option<Box<ToolPath>>,
    /// What the cut is sampled for along this move.
    pub purpose: Option<Purpose>,
    /// The model of the stock holds where it moves, and its tool is not in doubt.
    pub is_on_stock: bool,
    /// How far the tool has come in all, at each end of its path.
    pub travelled_mm: [f64; 2],
    /// The speeds that the controller reaches: the slowest that it may, and the likeliest.
    pub speeds: Option<[SpeedProfile; 2]>,
}

/// What X and Y may do.
#[derive(Debug, Default, Clone, PartialEq)]
pub enum Steering {
    #[default]
    Free,
    /// The moves that follow cannot steer them: be right at this height of the machine's Z, with that tool and length.
    AimFor(f64, Arc<Setting>),
    /// The tool is in a hole.
    Held,
}

impl Plan {
    /// The wall that this move leaves is cut again.
    pub fn is_roughing(&self) -> bool {
        self.roughing[X] && self.roughing[Y]
    }
}

impl Planned {
    /// A block that does nothing so far. It is boxed, since each stage moves it.
    #[inline]
    pub fn idle(block: Box<Block>) -> Box<Self> {
        Box::write(Box::new_uninit(), Self { step: Step::new(block), plan: Plan::default() })
    }

    pub fn travel(&self) -> Option<&Move> {
        self.step.action.travel()
    }

    /// The path of the tool's centre.
    pub fn path(&self) -> Option<&Segment> {
        self.plan.tool_path.as_ref().map(|path| &path.main).or(self.as_move().map(|step| &step.path))
    }

    /// Points of the tip's path from its very start, within `sag_mm` of it, each with the distance travelled.
    #[inline]
    pub fn points(&self, sag_mm: f64) -> impl Iterator<Item = (WorkPoint, f64)> {
        let [start_mm, end_mm] = self.plan.travelled_mm;
        let joint = self.plan.tool_path.as_ref().and_then(|path| path.joint.as_ref());
        let joint = joint.map(|joint| (joint, [start_mm - joint.length_mm(), start_mm]));
        let paths = joint.into_iter().chain(self.path().map(|path| (path, [start_mm, end_mm])));
        paths.enumerate().flat_map(move |(order, (path, [from_mm, to_mm]))| {
            let chords = path.chords(sag_mm);
            (order as u32..=chords).filter_map(move |index| {
                let t = f64::from(index) / f64::from(chords);
                Some((self.as_move()?.setting.to_work(path.point(t)), from_mm + t * (to_mm - from_mm)))
            })
        })
    }

    /// The `t` of the programmed move at `t` of the tool's path.
    pub fn programmed_t(&self, t: f64) -> f64 {
        self.plan.tool_path.as_ref().map_or(t, |path| path.kept[0] + t * (path.kept[1] - path.kept[0]))
    }

    /// Whether the machine runs through it without a stop: it moves nothing, and waits for nothing.
    pub fn is_passed_over(&self) -> bool {
        match &self.step.action {
            Action::Move(step) => !step.pauses && !step.is_rapid() && step.is_traced() && step.path.length_mm() == 0.0,
            action => matches!(action, Action::None),
        }
    }

    pub fn as_move(&self) -> Option<&Move> {
        match &self.step.action {
            Action::Move(step) => Some(step),
            _ => None,
        }
    }
}

/// A stage of the pipeline. It may hold blocks back, but passes them on in order.
pub trait Stage {
    fn push(&mut self, planned: Box<Planned>) -> Result<()>;

    /// Passes on all that is held back: the program has ended.
    fn finish(&mut self) -> Result<()>;

    /// Takes all the blocks out of `waiting`. Most often that is one, and needs no draining.
    fn push_all(&mut self, waiting: &mut Queue) -> Result<()> {
        match waiting.len() {
            0 | 1 => waiting.pop().map_or(Ok(()), |planned| self.push(planned)),
            _ => waiting.drain(..).try_for_each(|planned| self.push(planned)),
        }
    }
}

impl<S: Stage> Stage for &mut S {
    fn push(&mut self, planned: Box<Planned>) -> Result<()> {
        (**self).push(planned)
    }

    fn finish(&mut self) -> Result<()> {
        (**self).finish()
    }
}
