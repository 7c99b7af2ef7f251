//! The first pass: cuts the model of the stock with the programmed path.

use super::doubts::DoubtFinder;
use super::{Doubts, Odometer, Planned, Programmed, SizedTool, Stage};
use crate::error::{Error, Fact, Result};
use crate::interpret::{Action, CompPhase, Drilling, Move};
use crate::part::{Runs, SAG_MM, Side, Waypoint};
use crate::path::SAME_POINT_MM;
use crate::setup::{Job, ToolKind};
use crate::stock::{CHORD_MM, Place, Profile, Trail, Workpiece};

/// A measured tool's shift is found this often, as a share of its radius, but no closer than the length.
const SIZING_PITCH_SHARE: f64 = 0.25;
const LEAST_SIZING_PITCH_MM: f64 = 0.05;

/// The stock as a program finds it.
pub struct UncutStock {
    pub workpiece: Workpiece,
    /// Those of the earlier programs.
    pub runs: Runs,
    pub doubts: Doubts,
    /// Where this program's own moves begin.
    pub odometer: Odometer,
}

impl UncutStock {
    pub fn new(workpiece: Workpiece) -> Self {
        Self { workpiece, runs: Runs::default(), doubts: Doubts::default(), odometer: Odometer::default() }
    }
}

pub struct Removal<'a, Next> {
    job: &'a Job,
    /// With the part that CAM's tools leave, the real tools cut, each on the path that its size asks for.
    programmed: Option<Programmed<'a>>,
    pub trail: Trail,
    /// Where CAM's end mills have fed.
    pub runs: Runs,
    pub finder: DoubtFinder<'a>,
    pub odometer: Odometer,
    /// The origin of the last move is not the one that the stock is given in.
    pub has_moved_origin: bool,
    /// The first cut whose tool or path is not known. The model is wrong from there on.
    pub blind_cut: Option<Error>,
    next: Next,
}

impl<'a, Next> Removal<'a, Next> {
    pub fn new(job: &'a Job, stock: UncutStock, programmed: Option<Programmed<'a>>, next: Next) -> Self {
        let UncutStock { workpiece, runs, doubts, odometer } = stock;
        let (trail, finder) = (Trail::new(workpiece), DoubtFinder::new(job, doubts));
        Self { job, programmed, trail, runs, finder, odometer, has_moved_origin: false, blind_cut: None, next }
    }

    fn travel_sized(&mut self, planned: &Planned, tool: &SizedTool, programmed: Programmed) -> Result<()> {
        let points: Vec<_> = planned.points(CHORD_MM).collect();
        for pair in points.windows(2) {
            let [(from_mm, start_mm), (to_mm, end_mm)] = [pair[0], pair[1]];
            let Some(heading) = (to_mm - from_mm).try_normalize(SAME_POINT_MM) else { continue };
            let pitch_mm = LEAST_SIZING_PITCH_MM.max(SIZING_PITCH_SHARE * tool.programmed.radius_mm);
            let is_near = programmed.workpiece.blank.is_in_reach(from_mm, to_mm, 2.0 * tool.programmed.radius_mm);
            let count = if is_near { ((to_mm - from_mm).xy().norm() / pitch_mm) as u32 + 1 } else { 1 };
            for share in (0..=count).map(|index| f64::from(index) / f64::from(count)) {
                let (tip_mm, travelled_mm) = (from_mm.lerp(&to_mm, share), start_mm + share * (end_mm - start_mm));
                let place = Place { profile: &tool.programmed, tip_mm, heading, travelled_mm };
                self.trail.go(tip_mm + tool.among_walls(programmed, &place).shift_mm, travelled_mm)?;
            }
        }
        Ok(())
    }

    fn travel(&mut self, planned: &Planned, step: &Move) -> Result<()> {
        // Material that is left in by mistake would be pushed against, so a likely move counts.
        let mut points = planned.points(CHORD_MM);
        let Some((start_mm, travelled_mm)) = points.next().filter(|_| step.is_likely()) else {
            return self.trail.lift();
        };
        if let Some((programmed, tool)) = self.programmed.and_then(|part| Some((part, SizedTool::of(self.job, step)?)))
        {
            return self.travel_sized(planned, &tool, programmed);
        }
        if self.trail.tip_mm().is_none_or(|last_mm| (last_mm - start_mm).norm() > SAME_POINT_MM) {
            self.trail.lift()?;
            self.trail.go(start_mm, travelled_mm)?;
        }
        points.try_for_each(|(tip_mm, travelled_mm)| self.trail.go(tip_mm, travelled_mm))
    }

    /// Notes a feed move for the search for contours.
    fn record(&mut self, planned: &Planned, step: &Move, profile: &Profile) {
        let (line, climb_side) = (planned.step.block.line.number, Side::of(step.climb_side()));
        let by_controller = step.comp.filter(|comp| comp.phase == CompPhase::On).map(|comp| comp.side);
        let tool_side = by_controller.or(planned.step.block.offset_side.map(f64::from));
        let offset_wall = tool_side.map(|side| Side::of(-side));
        let mut points = planned.points(SAG_MM).map(|(tip_mm, _)| tip_mm);
        let Some(mut from_mm) = points.next() else { return };
        for tip_mm in points {
            self.runs.feed(profile, from_mm, Waypoint { tip_mm, line, climb_side, offset_wall });
            from_mm = tip_mm;
        }
    }

    fn drill(&mut self, drilling: &Drilling, travelled_mm: [f64; 2]) -> Result<()> {
        self.trail.lift()?;
        let Some(depth) = drilling.depth.filter(|depth| !depth.cuts_upward) else { return Ok(()) };
        let is_placed = drilling.drills && drilling.approach.known[..2] == [true; 2];
        drilling.holes.iter().filter(|_| is_placed).try_for_each(|hole_mm| {
            self.trail.drill(drilling.approach.setting.to_work(hole_mm.with_z(depth.bottom_mm)), travelled_mm)
        })
    }

    fn watch(&mut self, planned: &Planned) -> Result<()> {
        self.finder.watch(planned, self.odometer.is_on_stock(planned), &self.trail.workpiece)?;
        if let Some(loss) = &self.finder.doubts.stock_loss {
            self.odometer.lose_stock_at(loss.travelled_mm);
        }
        if let Some(setting) = planned.travel().filter(|_| self.odometer.is_on_stock(planned)).map(|mv| &mv.setting) {
            self.has_moved_origin = (setting.work_zero - setting.touched_zero).norm() > SAME_POINT_MM;
        }
        Ok(())
    }

    fn remove(&mut self, planned: &Planned) -> Result<()> {
        if self.programmed.is_none() {
            self.watch(planned)?;
        }
        let step = match &planned.step.action {
            Action::Move(step) => step,
            Action::Drill(drilling) => &drilling.approach,
            Action::BlindCut(_) if self.finder.doubts.stock_loss.is_none() => {
                let error = Error::new(
                    "this cut removes stock along a path that is not known",
                    "post it as plain lines and arcs, or take the stock out of the job",
                );
                self.blind_cut.get_or_insert(planned.step.block.blame(error));
                return Ok(());
            }
            _ => return Ok(()),
        };
        let tool = step.setting.tool.and_then(|number| self.job.tool(number));
        let shape = |tool| match self.programmed {
            Some(_) => Profile::of(tool),
            None => Profile::programmed(tool, step.comp.and_then(|comp| comp.radius_mm)),
        };
        let profile = tool.and_then(shape).filter(|_| self.odometer.is_on_stock(planned));
        self.trail.set_tool(profile)?;
        // A ball carves surfaces with millions of moves, and its slots matter only to its measured diameter.
        let is_measured = tool.is_some_and(|tool| tool.measured_diameter_mm.is_some());
        match profile.filter(|profile| profile.cone.is_none() && (is_measured || !profile.is_ball())) {
            Some(profile) if self.programmed.is_none() && !step.is_rapid() && step.is_likely() => {
                self.record(planned, step, &profile);
            }
            _ => self.runs.lift(),
        }
        match &planned.step.action {
            Action::Drill(drilling) => self.drill(drilling, planned.plan.travelled_mm),
            _ if profile.is_some() => self.travel(planned, step),
            _ => {
                let is_harmless = tool.is_some_and(|tool| tool.kind == Some(ToolKind::Other))
                    || step.is_rapid()
                    || step.path.is_vertical();
                let cuts = step.is_certain()
                    && self.odometer.is_on_stock(planned)
                    && step.setting.to_work(step.path.end()).z < self.trail.workpiece.blank.max_mm.z;
                if cuts && !is_harmless && self.blind_cut.is_none() {
                    let cause = format!("{} cuts the stock, and its shape is not known", step.setting.tool_name());
                    let remedy = match step.setting.tool {
                        Some(_) => {
                            "give it \"diameter_mm\" and \"kind\" in the job, with \"tip_angle_deg\" for a V-bit, or \"kind\": \"other\" if it is no end mill, drill or V-bit"
                        }
                        None => step.setting.remedy_for_no_tool(),
                    };
                    self.blind_cut = Some(planned.step.block.blame(Error::new(cause, remedy).for_lack_of(Fact::Shape)));
                }
                Ok(())
            }
        }
    }
}

impl<Next: Stage> Stage for Removal<'_, Next> {
    fn push(&mut self, mut planned: Box<Planned>) -> Result<()> {
        planned.plan.travelled_mm = self.odometer.pass(&planned);
        self.remove(&planned).map_err(|error| planned.step.block.blame(error))?;
        self.next.push(planned)
    }

    fn finish(&mut self) -> Result<()> {
        self.trail.lift()?;
        self.finder.end_pass();
        self.next.finish()
    }
}
