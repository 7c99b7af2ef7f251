//! A block of the program, with the path of the tool's centre and its place along the whole program.

use crate::interpret::{Action, Move, PathMode, Step, ToolPath};
use crate::path::{Interval, MachinePoint, Segment, Vec3, WorkPoint};
use crate::setup::Machine;

/// A move whose level part is less than this is a plunge.
const LEAST_LEVEL_SHARE: f64 = 0.1;

/// Whether a unit `heading` is too near the vertical for the side of the tool to do the cutting.
pub fn is_steep(heading: Vec3) -> bool {
    heading.xy().norm() < LEAST_LEVEL_SHARE
}

#[derive(Debug, Clone)]
pub struct PathBlock {
    /// It is large, and a block is handed on many times.
    pub step: Box<Step>,
    /// Under G41 or G42, where the tool's centre goes.
    pub tool_path: Option<Box<ToolPath>>,
    /// How far the tool has come in all, at each end of its path. The controller's arc round a corner lies before that.
    pub travelled_mm: Interval,
    /// It moves in a work system that holds stock.
    pub is_in_stock_system: bool,
}

/// A point of the tip's path.
#[derive(Debug, Clone, Copy)]
pub struct PathPoint {
    pub tip_mm: WorkPoint,
    pub travelled_mm: f64,
}

impl PathBlock {
    pub fn new(step: Box<Step>) -> Self {
        Self { step, tool_path: None, travelled_mm: Interval::default(), is_in_stock_system: false }
    }

    pub fn line(&self) -> u64 {
        self.step.block.line.number
    }

    /// Whether the controller would stop after each piece that the move is split into. Where the program itself asks for
    /// exact stop, that is turned off between the pieces.
    pub fn stops_at_each_piece(&self, machine: &Machine) -> bool {
        machine.stops_at_each_move && self.as_move().is_some_and(|mv| mv.setting.path_mode == PathMode::Unstated)
    }

    pub fn as_move(&self) -> Option<&Move> {
        match &self.step.action {
            Action::Move(mv) => Some(mv),
            _ => None,
        }
    }

    /// Its move, if that is at a feed and its whole path is known.
    pub fn as_traced_feed(&self) -> Option<&Move> {
        self.as_move().filter(|mv| !mv.is_rapid() && mv.is_traced())
    }

    /// Its move, or the way to its first hole.
    pub fn travel(&self) -> Option<&Move> {
        self.step.action.travel()
    }

    /// The path of the tool's centre.
    pub fn path(&self) -> Option<&Segment> {
        match &self.tool_path {
            Some(tool_path) => Some(&tool_path.main),
            None => self.as_move().map(|mv| &mv.path),
        }
    }

    /// The controller's arc round the corner before it, with the distance travelled at its ends.
    pub fn joint(&self) -> Option<(&Segment, Interval)> {
        let joint = self.tool_path.as_ref()?.joint.as_ref()?;
        Some((joint, Interval::new(self.travelled_mm.start - joint.length_mm(), self.travelled_mm.start)))
    }

    /// Points of the tip's path from its very start, within `sag_mm` of it.
    #[inline]
    pub fn points(&self, sag_mm: f64) -> impl Iterator<Item = PathPoint> {
        let own = self.path().map(|path| (path, self.travelled_mm));
        let paths = self.joint().into_iter().chain(own);
        paths.enumerate().flat_map(move |(order, (path, travelled_mm))| {
            let chords = path.chords(sag_mm);
            // The second path begins where the first has ended.
            (order as u32..=chords).filter_map(move |index| {
                let t = f64::from(index) / f64::from(chords);
                Some(PathPoint {
                    tip_mm: self.as_move()?.setting.to_work(path.point(t)),
                    travelled_mm: travelled_mm.at(t),
                })
            })
        })
    }

    /// The `t` of the programmed move at `t` of the tool's path.
    pub fn programmed_t(&self, t: f64) -> f64 {
        self.tool_path.as_ref().map_or(t, |path| path.kept[0] + t * (path.kept[1] - path.kept[0]))
    }

    /// Whether the machine runs through it without a stop: it moves nothing, and waits for nothing.
    pub fn is_passed_over(&self) -> bool {
        match &self.step.action {
            Action::Move(mv) => !mv.pauses && !mv.is_rapid() && mv.is_traced() && mv.path.length_mm() == 0.0,
            action => matches!(action, Action::None),
        }
    }

    /// Whether the feed goes on into `next` without a break.
    pub fn feeds_into(&self, next: &Self) -> bool {
        let (Some(before), Some(after)) = (self.as_move(), next.as_move()) else { return false };
        !before.pauses && !before.is_rapid() && !after.is_rapid() && before.path.end() == after.path.start()
    }

    /// Whether its path may come within `reach_mm` of a point, as seen from above.
    pub fn passes_near(&self, point_mm: WorkPoint, reach_mm: f64) -> bool {
        let (Some(mv), Some(path)) = (self.as_move(), self.path()) else { return false };
        let point_mm: MachinePoint = mv.setting.to_machine(point_mm).with_z(0.0);
        let chord = Segment::Line { start: path.start().with_z(0.0), end: path.end().with_z(0.0) };
        let bulge_mm = path.arc().map_or(0.0, |arc| (2.0 * arc.radius_mm()).min(path.length_mm() / 2.0));
        let nearest_mm = chord.point(chord.nearest(point_mm, 0.5, Interval::UNIT.ends()));
        (nearest_mm - point_mm).norm() <= reach_mm + bulge_mm
    }
}
