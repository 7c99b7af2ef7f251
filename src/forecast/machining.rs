//! Cuts the part with one program on the modelled machine. A deflected tool takes a thinner cut, and leaves the next
//! pass more, so the tool meets what it has really left.

use super::air_cut::TipPath;
use crate::error::Result;
use crate::interpret::Action;
use crate::path::{MachinePoint, Vec3, WorkPoint, left_of};
use crate::plan::{Odometer, Planned, SamplePoint, Sampler};
use crate::predict::{Cut, CutState};
use crate::progress::Meter;
use crate::setup::{Aim, Wall};
use crate::stock::{CHORD_MM, Engagement, Probe, Surface, Trail, Workpiece};

/// The search for the deflected place ends when a further round would move it by less than this.
const SETTLED_MM: f64 = 0.0005;
const MOST_ROUNDS: u32 = 10;
/// A round takes at least this share of the step that the last force asks for.
const LEAST_STEP: f64 = 0.05;
/// The frame unbends as the machine brakes, so the tool may be faster than planned, by this share of the feed at most.
/// Without a bound, a cut that pulls the tool along would run away.
const OVERRUN_SHARE: f64 = 0.1;
const HALVINGS: u32 = 9;
/// The deflection is taken to be linear in the speed, through the last speed and this share of it.
const SLOWER_SHARE: f64 = 0.8;

/// How the tool misses one point of the programmed path.
#[derive(Debug, Clone, Copy, Default)]
pub struct Miss {
    /// In the middle of the wall's height.
    pub error_mm: Vec3,
    /// How far the rest of the wall lies to each side of that.
    pub taper_mm: f64,
    pub is_cutting: bool,
}

/// The tool as it passed a sample.
#[derive(Debug, Clone, Copy, Default)]
struct Visit {
    at_mm: MachinePoint,
    error_mm: Vec3,
    /// The error that it is on its way to. It does not hold beyond a corner.
    steady_mm: Option<Vec3>,
    travelled_mm: f64,
    /// By the controller's clock, if the moves have a feed.
    seconds: Option<f64>,
    speed_mm_per_s: f64,
}

/// What is known of a sample from the programmed cut.
#[derive(Debug, Clone, Copy, Default)]
pub struct Expected {
    pub chatters: bool,
    /// Where a tool with a measured diameter ought to be.
    pub sizing_mm: Vec3,
    /// The sample is at a corner, or at the end of the cut.
    pub ends_stretch: bool,
}

pub struct Machining<'a> {
    sampler: &'a Sampler<'a>,
    trail: Option<Trail>,
    /// The points of the programmed path since the last sample, each with the distance travelled.
    passed: Vec<(WorkPoint, f64)>,
    last: Option<Visit>,
    /// The controller's speed at the last sample if that is a corner, or else zero.
    corner_mm_per_s: f64,
}

impl<'a> Machining<'a> {
    /// `stock` is the workpiece as the program finds it.
    pub fn new(sampler: &'a Sampler<'a>, stock: Option<Workpiece>) -> Self {
        Self { sampler, trail: stock.map(Trail::new), passed: Vec::new(), last: None, corner_mm_per_s: 0.0 }
    }

    /// Returns the miss at each of `points`. The `meter` hears the distance travelled.
    pub fn run(
        &mut self,
        blocks: &[Planned],
        odometer: &Odometer,
        tips: &TipPath,
        points: &[(SamplePoint, Expected)],
        meter: &Meter,
    ) -> Result<Vec<Miss>> {
        let (mut misses, mut points) = (Vec::new(), points.iter().peekable());
        for (index, planned) in blocks.iter().enumerate().filter(|(_, planned)| !planned.is_passed_over()) {
            let Some(step) = planned.travel() else { continue };
            if !planned.cuts() {
                self.catch_up(None)?;
            }
            let profile = self.sampler.profile(step).filter(|_| odometer.is_on_stock(planned));
            self.trail.iter_mut().try_for_each(|trail| trail.set_tool(profile))?;
            if !planned.cuts() {
                self.trail.iter_mut().try_for_each(|trail| cut_unbent(trail, planned, tips, index))?;
                continue;
            }
            let mut ahead = planned.points(CHORD_MM).filter(|_| profile.is_some()).peekable();
            while let Some((point, expected)) = points.next_if(|(point, _)| std::ptr::eq(point.planned, planned)) {
                self.passed.extend(std::iter::from_fn(|| ahead.next_if(|(_, at_mm)| *at_mm < point.travelled_mm)));
                let (mut visit, mut miss) = self.settle(point, expected, tips);
                if expected.ends_stretch {
                    visit.error_mm += point.overrun_mm(tips.taken_back_mm(index, visit.tip_mm(), point.heading));
                    (miss.error_mm, visit.steady_mm) = (visit.error_mm, None);
                }
                self.passed.push((step.setting.to_work(point.at_mm), point.travelled_mm));
                self.catch_up(Some(visit))?;
                self.corner_mm_per_s = if expected.ends_stretch { point.speeds_mm_per_s[1] } else { 0.0 };
                misses.push(miss);
                meter.reach(point.travelled_mm);
            }
            self.passed.extend(ahead);
        }
        Ok(misses)
    }

    pub fn finish(mut self) -> Result<Option<Workpiece>> {
        self.catch_up(None)?;
        Ok(self.trail.map(|trail| trail.workpiece))
    }

    /// Cuts up to the `next` sample. The error changes evenly from the last one.
    fn catch_up(&mut self, next: Option<Visit>) -> Result<()> {
        let [from, to] = [self.last.or(next), next.or(self.last)].map(Option::unwrap_or_default);
        let gap_mm = (to.travelled_mm - from.travelled_mm).max(f64::MIN_POSITIVE);
        self.last = next;
        let mut passed = self.passed.drain(..);
        let Some(trail) = &mut self.trail else { return Ok(()) };
        passed.try_for_each(|(point_mm, travelled_mm)| {
            let share = ((travelled_mm - from.travelled_mm) / gap_mm).clamp(0.0, 1.0);
            trail.go(point_mm + from.error_mm.lerp(&to.error_mm, share), travelled_mm)
        })?;
        trail.flush()
    }

    /// Finds where the tool is as it passes `point`: the place whose force bends it there from the commanded path.
    fn settle(&self, point: &SamplePoint, expected: &Expected, tips: &TipPath) -> (Visit, Miss) {
        let mut probe = self.trail.as_ref().map(|trail| Probe::new(&trail.workpiece));
        let as_it_is =
            |cut| Cut { chatters: Some(expected.chatters), frequency_uncertainty: 0.0, aim: Aim::Middle, ..cut };
        let cut = self.sampler.cut(point).map(as_it_is);
        let mut visit =
            self.last.unwrap_or_else(|| Visit::deflected(point, tips, point.speeds_mm_per_s[1], Vec3::zeros()));
        let (mut miss, mut earlier) = (Miss::default(), None::<[Vec3; 2]>);
        for _ in 0..MOST_ROUNDS {
            let engagement =
                self.sampler.engagement(&moved(point, visit.error_mm, expected), probe.as_mut()).unwrap_or_default();
            let speed = visit.speed_mm_per_s.max(point.speeds_mm_per_s[1] / 4.0);
            let [own, slower] = [speed, SLOWER_SHARE * speed]
                .map(|speed| cut.map(|cut| cut.at_feed(speed).predict(&engagement)).unwrap_or_default().correction);
            let per_speed = (own.shift_mm - slower.shift_mm) / ((1.0 - SLOWER_SHARE) * speed);
            let trailing_mm = cut.map_or(0.0, |cut| trailing_mm(cut.at_feed(speed), &engagement, own.shift_mm));
            let next = self.advance(point, tips, trailing_mm, |other| -own.shift_mm - (other - speed) * per_speed);
            let step_mm = next.error_mm - visit.error_mm;
            // A thin cut pushes back harder than the tool moves, so the step is cut to the secant's.
            let share = earlier.replace([visit.error_mm, step_mm]).map_or(1.0, |[error_mm, last_step_mm]| {
                let change_mm = step_mm - last_step_mm;
                (error_mm - visit.error_mm).dot(&change_mm) / change_mm.norm_squared().max(f64::MIN_POSITIVE)
            });
            visit = Visit { error_mm: visit.error_mm + share.clamp(LEAST_STEP, 1.0) * step_mm, ..next };
            miss =
                Miss { error_mm: visit.error_mm, taper_mm: own.remains_mm, is_cutting: !engagement.bands.is_empty() };
            if step_mm.norm() < SETTLED_MM {
                break;
            }
        }
        (visit, miss)
    }

    /// The tool's own speed makes its chip. It is the one at which the tool gets from the last sample to this one
    /// in the time that the command takes, for a deflection that `deflection_mm` gives by speed.
    fn advance(
        &self,
        point: &SamplePoint,
        tips: &TipPath,
        trailing_mm: f64,
        deflection_mm: impl Fn(f64) -> Vec3,
    ) -> Visit {
        let at = |speed: f64| Visit::deflected(point, tips, speed, deflection_mm(speed));
        let after = |last: &Visit, speed: f64| {
            let visit = at(speed);
            Visit { error_mm: dragged(last, point, visit.error_mm, trailing_mm), ..visit }
        };
        let Some(last) = self.last else {
            // The tool starts unbent. The cut holds it back, but cannot push it behind its start.
            let start = SamplePoint::new(point.planned, 0.0).unwrap_or(*point);
            let unbent = Visit { steady_mm: None, ..Visit::deflected(&start, tips, 0.0, Vec3::zeros()) };
            let at_mm = point.at_mm - (point.travelled_mm - start.travelled_mm) * point.heading;
            let first = after(&Visit { at_mm, ..unbent }, point.speeds_mm_per_s[1]);
            let behind_mm = (first.error_mm - unbent.error_mm).dot(&point.heading).min(0.0);
            return Visit { error_mm: first.error_mm - behind_mm * point.heading, ..first };
        };
        let is_too_slow = |visit: &Visit| {
            let advance_mm = (visit.tip_mm() - last.tip_mm()).dot(&point.heading);
            let seconds = visit.seconds.zip(last.seconds).map(|(now_s, then_s)| now_s - then_s);
            seconds.map_or(visit.speed_mm_per_s < point.speeds_mm_per_s[1], |s| advance_mm > s * visit.speed_mm_per_s)
        };
        let halve = |[low, high]: [f64; 2], _| {
            let middle = (low + high) / 2.0;
            if is_too_slow(&at(middle)) { [middle, high] } else { [low, middle] }
        };
        let (planned, feed) = (point.speeds_mm_per_s[1], point.step.feed_mm_per_s.unwrap_or(0.0));
        let top = (planned + OVERRUN_SHARE * feed).min(planned.max(feed));
        // Across a corner the advance along the new heading is too short to tell the speed.
        let [low, high] = (0..HALVINGS).fold([self.corner_mm_per_s.min(planned), top], halve);
        after(&last, (low + high) / 2.0)
    }
}

impl Visit {
    fn deflected(point: &SamplePoint, tips: &TipPath, speed_mm_per_s: f64, deflection_mm: Vec3) -> Self {
        let (SamplePoint { at_mm, travelled_mm, .. }, wanted_mm) = (*point, point.at_mm - deflection_mm);
        let (commanded_mm, seconds) = tips.nearest(wanted_mm, travelled_mm).unwrap_or((at_mm, None));
        let error_mm = commanded_mm - wanted_mm;
        Self { at_mm, error_mm, steady_mm: Some(error_mm), travelled_mm, seconds, speed_mm_per_s }
    }

    fn tip_mm(&self) -> MachinePoint {
        self.at_mm + self.error_mm
    }
}

/// How far the cut bends the tool back for each radian that it turns. In a slot the whole force turns with the tool, so
/// that is the lag along the feed that it would have after a quarter turn. Beside a wall it is taken as the present lag.
fn trailing_mm(cut: Cut, engagement: &Engagement, shift_mm: Vec3) -> f64 {
    let is_slot = engagement.bands.iter().any(|band| !band.leaves.contains(&Surface::None));
    let Some(heading) = left_of(cut.state.heading).filter(|_| is_slot) else { return shift_mm.dot(&cut.state.heading) };
    Cut { state: CutState { heading, ..cut.state }, ..cut }.predict(engagement).correction.shift_mm.dot(&heading)
}

/// The error at `point` of a tool that is on its way to `steady_mm`. It swings sideways as a trailer does, over
/// `trailing_mm`. The edge force holds it, so it never goes back.
fn dragged(last: &Visit, point: &SamplePoint, steady_mm: Vec3, trailing_mm: f64) -> Vec3 {
    let (heading, from_mm) = (point.heading, last.tip_mm() - point.at_mm);
    let advance_mm = (steady_mm - from_mm).dot(&heading).max(0.0);
    let lengths = (advance_mm / trailing_mm.max(f64::MIN_POSITIVE)).max(f64::EPSILON);
    // This is the exact lag behind a steady error that changes evenly from the last sample.
    let (kept, last_steady_mm) = ((-lengths).exp(), last.steady_mm.unwrap_or(steady_mm));
    let aside_mm =
        kept * (last.error_mm - last_steady_mm) + (-lengths).exp_m1() / lengths * (steady_mm - last_steady_mm);
    let along_mm = from_mm.dot(&heading) + advance_mm;
    steady_mm + aside_mm + heading * (along_mm - heading.dot(&(steady_mm + aside_mm)))
}

/// The tool `error_mm` from its place. A stated cut is so much wider or narrower.
fn moved<'a>(point: &SamplePoint<'a>, error_mm: Vec3, expected: &Expected) -> SamplePoint<'a> {
    let mut moved = SamplePoint { at_mm: point.at_mm + error_mm, ..*point };
    if let Some((cut, _)) = &mut moved.stated {
        let left_mm = left_of(point.heading).unwrap_or_default().dot(&(error_mm - expected.sizing_mm));
        cut.radial_mm = (cut.radial_mm + if cut.wall == Wall::Left { left_mm } else { -left_mm }).max(0.0);
    }
    moved
}

/// Cuts a block whose forces are not modelled.
fn cut_unbent(trail: &mut Trail, planned: &Planned, tips: &TipPath, index: usize) -> Result<()> {
    let Some(step) = planned.travel() else { return Ok(()) };
    if let Action::Drill(drilling) = &planned.step.action {
        let mut holes = tips.holes_of(index).iter().filter(|_| drilling.depth.is_some_and(|depth| !depth.cuts_upward));
        return holes
            .try_for_each(|hole| trail.drill(step.setting.to_work(hole.ends_mm[1]), planned.plan.travelled_mm));
    }
    let Some(first) = tips.of_block(index).first().filter(|_| step.is_likely()) else { return trail.lift() };
    trail.go(step.setting.to_work(first.ends_mm[0]), planned.plan.travelled_mm[0])?;
    tips.of_block(index)
        .iter()
        .try_for_each(|chord| trail.go(step.setting.to_work(chord.ends_mm[1]), chord.travelled_mm))
}
