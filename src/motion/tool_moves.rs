//! A program as the moves that the controller gives its motors. These are all that the simulator is told.

use std::sync::Arc;

use super::leg::Leg;
use crate::interpret::{Action, Drilling, Move, Offsetter, PathMode, Setting, ToolPath};
use crate::path::{MachinePoint, SAME_POINT_MM, Segment, Vec3, Z};
use crate::setup::{Axis, Machine};

/// A rapid is taken to be no faster. Its speed matters only while it leaves a cut.
const RAPID_MM_PER_S: f64 = 100.0;
/// More than any backlash.
const ABOVE_MM: f64 = 10.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum MoveKind {
    Feed,
    Rapid,
    /// Only its end is known.
    Placing,
    /// A canned cycle feeds down a hole.
    Hole,
}

/// Where in the program a move comes from.
#[derive(Debug, Clone, Copy)]
pub struct Origin {
    /// The index of the original's block that it is, or that it was written for.
    pub block: usize,
    pub line: u64,
    /// The model of the stock holds where it moves.
    pub is_on_stock: bool,
}

#[derive(Debug, Clone)]
pub struct ToolMove {
    pub kind: MoveKind,
    pub leg: Leg,
    pub setting: Arc<Setting>,
    pub origin: Origin,
    /// The tool most likely runs this path, so it removes stock there.
    pub removes_stock: bool,
    /// It is sure to run this path at this feed, so its force can be known.
    pub is_certain: bool,
}

/// Turns blocks into moves, in order.
pub struct ToolMoves<'a> {
    machine: &'a Machine,
    offsetter: Offsetter<(Origin, Action)>,
    /// Where the last move ended, while the next one is to start there.
    dropped_from_mm: Option<MachinePoint>,
    moves: Vec<ToolMove>,
}

impl<'a> ToolMoves<'a> {
    pub fn new(machine: &'a Machine) -> Self {
        let offsetter = Offsetter::new(machine.controller().comp_starts_square);
        Self { machine, offsetter, dropped_from_mm: None, moves: Vec::new() }
    }

    pub fn push(&mut self, origin: Origin, action: &Action) {
        let mv = if let Action::Move(mv) = action { Some(mv) } else { None };
        if self.offsetter.held() == 0 && mv.is_none_or(|mv| mv.comp.is_none()) {
            return self.add(origin, action, None);
        }
        for ((origin, action), tool_path) in self.offsetter.push((origin, action.clone()), mv) {
            self.add(origin, &action, tool_path.as_ref());
        }
    }

    /// Takes a feed move that is sure to run, and that the controller does not offset.
    pub fn push_feed(&mut self, origin: Origin, leg: Leg, setting: &Arc<Setting>) {
        let setting = Arc::clone(setting);
        self.add_stepped(ToolMove {
            kind: MoveKind::Feed,
            leg,
            setting,
            origin,
            removes_stock: true,
            is_certain: true,
        });
    }

    /// Returns the moves so far, and starts a new list.
    pub fn take(&mut self) -> Vec<ToolMove> {
        for ((origin, action), tool_path) in self.offsetter.finish() {
            self.add(origin, &action, tool_path.as_ref());
        }
        std::mem::take(&mut self.moves)
    }

    fn add(&mut self, origin: Origin, action: &Action, tool_path: Option<&ToolPath>) {
        match action {
            Action::None => {}
            Action::Move(mv) if mv.is_traced() => self.add_traced(origin, mv, tool_path),
            Action::Move(mv) => {
                // From a height that is not known, Z is taken to arrive from above.
                if mv.named[Z] && !mv.from[Z].is_known() && !mv.incremental {
                    self.add_placing(origin, &mv.setting, mv.path.end() + ABOVE_MM * Vec3::z());
                }
                self.add_placing(origin, &mv.setting, mv.path.end());
            }
            Action::Drill(drilling) => self.add_holes(origin, drilling),
            _ => self.stop(),
        }
    }

    fn stop(&mut self) {
        if let Some(last) = self.moves.last_mut() {
            last.leg.ending = PathMode::ExactStop;
        }
    }

    fn add_traced(&mut self, origin: Origin, mv: &Move, tool_path: Option<&ToolPath>) {
        let feed_mm_per_s = mv.feed_mm_per_s.filter(|feed| *feed > 0.0 && !mv.is_rapid());
        let has_known_offset = mv.comp.is_none_or(|comp| comp.radius_mm.is_some());
        for leg in Leg::all_of(mv, tool_path, feed_mm_per_s.unwrap_or(RAPID_MM_PER_S)) {
            self.add_stepped(ToolMove {
                kind: if mv.is_rapid() { MoveKind::Rapid } else { MoveKind::Feed },
                leg,
                setting: Arc::clone(&mv.setting),
                origin,
                removes_stock: mv.is_likely(),
                is_certain: mv.is_certain() && has_known_offset && (feed_mm_per_s.is_some() || mv.is_rapid()),
            });
        }
    }

    fn add_stepped(&mut self, mut mv: ToolMove) {
        match self.in_motor_steps(mv.leg.path, &mv.setting) {
            Some(path) => {
                mv.leg.path = path;
                self.moves.push(mv);
            }
            None if mv.leg.stops() => self.stop(),
            None => {}
        }
    }

    /// A line goes from one whole step to another, counted from where the work was touched off. `None` if the
    /// controller drops it.
    fn in_motor_steps(&mut self, path: Segment, setting: &Setting) -> Option<Segment> {
        let dropped_from_mm = self.dropped_from_mm.take();
        let Segment::Line { start, end } = path else { return Some(path).filter(|_| path.length_mm() > SAME_POINT_MM) };
        let steps_mm = Vec3::from(self.machine.axes.all().map(Axis::step_mm));
        let rounded = |point_mm: MachinePoint| {
            MachinePoint::from_fn(|axis| {
                let (zero_mm, step_mm) = (setting.touched_zero[axis], steps_mm[axis]);
                if step_mm > 0.0 {
                    zero_mm + ((point_mm[axis] - zero_mm) / step_mm).round() * step_mm
                } else {
                    point_mm[axis]
                }
            })
        };
        let (start, end) = (dropped_from_mm.unwrap_or(rounded(start)), rounded(end));
        if let Some(shortest) = self.machine.controller().shortest_move {
            let least_mm = shortest.lengths_mm(steps_mm.into());
            if (0..3).all(|axis| (end - start)[axis].abs() < least_mm[axis] - SAME_POINT_MM) {
                self.dropped_from_mm = Some(start);
                return None;
            }
        }
        ((end - start).norm() > SAME_POINT_MM).then_some(Segment::Line { start, end })
    }

    fn add_straight(
        &mut self,
        kind: MoveKind,
        origin: Origin,
        setting: &Arc<Setting>,
        path: Segment,
        removes_stock: bool,
    ) {
        self.dropped_from_mm = None;
        let leg = Leg { path, feed_mm_per_s: RAPID_MM_PER_S, ending: PathMode::ExactStop };
        self.moves.push(ToolMove { kind, leg, setting: Arc::clone(setting), origin, removes_stock, is_certain: false });
    }

    fn add_placing(&mut self, origin: Origin, setting: &Arc<Setting>, end: MachinePoint) {
        self.add_straight(MoveKind::Placing, origin, setting, Segment::Line { start: end, end }, false);
    }

    fn add_holes(&mut self, origin: Origin, drilling: &Drilling) {
        let setting = &drilling.approach.setting;
        self.add_placing(origin, setting, drilling.approach.path.end());
        let removes_stock = drilling.depth.is_some_and(|depth| !depth.cuts_upward);
        let initial_mm =
            drilling.depth.filter(|depth| depth.ends_at_retract != Some(true)).and_then(|depth| depth.initial_mm);
        for hole in drilling.hole_paths() {
            let top_mm = hole.start();
            self.add_straight(MoveKind::Hole, origin, setting, hole, removes_stock);
            self.add_placing(origin, setting, top_mm.with_z(initial_mm.unwrap_or(top_mm.z).max(top_mm.z)));
        }
    }
}
