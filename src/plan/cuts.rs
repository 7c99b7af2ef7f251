//! Gives each cutting move its shift: minus the whole deflection, at the speed that the tool has there.
//! The tool then stays on the programmed path.
//!
//! At a corner the force turns at once, so the shift jumps there. It jumps back to zero where the cut ends,
//! before the spring can relax into the wall.

use smallvec::smallvec;

use super::plunges::{approach_shift, vertical_shift};
use super::sampler::{SamplePoint, Sampler};
use super::shift::{JUMP_MM, Knots, loosening};
use super::statistics::Statistics;
use super::stretch::{Sample, Stretch, continues};
use super::{LONGEST_WAIT, Planned, Purpose, Queue, Shift, SizedTool, Stage, offset_shift};
use crate::error::Result;
use crate::path::Vec3;
use crate::progress::Meter;

/// Samples are at first as close as this count allows, between these pitches, and within half the tool's radius.
const SAMPLES_IN_A_PROGRAM: f64 = 10_000.0;
const PITCH_MM: [f64; 2] = [0.5, 2.0];
/// Blocks are passed on when their moves add up to this length, so that the samples stay few.
const LONGEST_BATCH_MM: f64 = 20_000.0;
/// Each round of sampling halves the gaps, from `PITCH_MM` to no less than 0.04 mm. That takes seven.
const MOST_ROUNDS: u32 = 12;
const MOST_CLEARANCE_SAMPLES: f64 = 1000.0;

pub struct Cuts<'a, Next> {
    sampler: &'a Sampler<'a>,
    waiting: Queue,
    /// The shift at which the last block that was passed on has ended.
    shift_mm: Vec3,
    pub statistics: Statistics,
    /// Hears the distance travelled.
    meter: Meter<'a>,
    next: Next,
}

/// What one cutting move gets.
struct Outcome {
    knots: Knots,
    roughing: [bool; 3],
}

/// The axes along which all that some samples leave is cut again.
fn roughing(samples: &[Sample]) -> [bool; 3] {
    let finishes = samples.iter().filter_map(|sample| sample.cut.finishes);
    let [sideways, upward] = finishes.reduce(|a, b| [a[0] || b[0], a[1] || b[1]]).unwrap_or([true; 2]);
    [!sideways, !sideways, !upward]
}

impl<'a, Next: Stage> Cuts<'a, Next> {
    pub fn new(sampler: &'a Sampler<'a>, meter: Meter<'a>, next: Next) -> Self {
        Self { sampler, waiting: Vec::new(), shift_mm: Vec3::zeros(), statistics: Statistics::default(), meter, next }
    }

    /// Passes on all that waits. `following` is the next block that moves or stops, if there is one.
    fn release(&mut self, following: Option<&Planned>) -> Result<()> {
        let mut waiting = std::mem::take(&mut self.waiting);
        self.check_clearance(&waiting);
        let active: Vec<&Planned> =
            waiting.iter().map(|planned| &**planned).filter(|planned| !planned.is_passed_over()).collect();
        let goes_on = active.last().zip(following).is_some_and(|(last, following)| continues(last, following));
        let mut stretches: Vec<_> = Stretch::all_of(&active).collect();
        self.sample(&mut stretches);
        let mut outcomes = self.shifts(&mut stretches, goes_on).into_iter();
        drop(stretches);
        let approaches: Vec<_> =
            (0..waiting.len()).map(|index| approach_shift(self.sampler, &waiting[index..])).collect();
        for (mut planned, approach) in waiting.drain(..).zip(approaches) {
            let outcome = (planned.cuts() && !planned.is_passed_over()).then(|| outcomes.next()).flatten();
            if let Some(Outcome { mut knots, roughing }) = outcome {
                knots[0].1 = self.shift_mm;
                (planned.plan.shift, planned.plan.roughing) = (Shift::new(knots), roughing);
                self.shift_mm = planned.plan.shift.at(1.0);
            } else if planned.is_passed_over() && planned.as_move().is_some() {
                planned.plan.shift = Shift::new(smallvec![(0.0, self.shift_mm), (1.0, self.shift_mm)]);
            } else if planned.travel().is_some() {
                let vertical = || vertical_shift(self.sampler, &planned, self.shift_mm, &mut self.statistics);
                planned.plan.shift = approach.or_else(vertical).unwrap_or_default();
                self.shift_mm = planned.plan.shift.at(1.0);
            }
            let tool = planned.as_move().and_then(|step| self.sampler.model.job.tool(step.setting.tool?));
            if tool.is_some_and(|tool| tool.roughing) {
                planned.plan.roughing = [true; 3];
            }
            self.meter.reach(planned.plan.travelled_mm[1]);
            self.next.push(planned)?;
        }
        Ok(())
    }

    fn check_clearance(&mut self, waiting: &Queue) {
        let (sampler, mut points) = (self.sampler, Vec::new());
        for planned in waiting.iter().filter(|planned| planned.plan.purpose == Some(Purpose::Clearance)) {
            let Some((path, profile)) = planned.path().zip(planned.as_move().and_then(|step| sampler.profile(step)))
            else {
                continue;
            };
            let count = if path.is_vertical() {
                1
            } else {
                (path.length_mm() / profile.radius_mm).min(MOST_CLEARANCE_SAMPLES) as u32 + 1
            };
            points
                .extend((1..=count).filter_map(|index| SamplePoint::new(planned, f64::from(index) / f64::from(count))));
        }
        let collisions = sampler.each(&points, |point, probe| {
            let probe = probe.zip(sampler.profile(point.step));
            probe.is_some_and(|(probe, profile)| {
                probe.collides(point.place(&profile), point.planned.plan.travelled_mm[0])
            })
        });
        points
            .iter()
            .zip(collisions)
            .filter(|(_, collides)| *collides)
            .for_each(|(point, _)| self.statistics.note_collision(point));
    }

    /// Samples evenly, and then closer wherever a straight line between the samples would not do.
    fn sample(&mut self, stretches: &mut [Stretch]) {
        let (sampler, model) = (self.sampler, self.sampler.model);
        let affordable_mm = sampler.workpiece.map_or(0.0, |workpiece| workpiece.cut_mm / SAMPLES_IN_A_PROGRAM);
        let pitch_mm = |stretch: &Stretch| {
            let profile = stretch.moves()[0].as_move().and_then(|step| sampler.profile(step));
            affordable_mm
                .clamp(PITCH_MM[0], PITCH_MM[1])
                .min(profile.map_or(f64::MAX, |profile| profile.radius_mm / 2.0))
        };
        let allowed_mm = |sample: &Sample| {
            let is_rough = sample.cut.finishes == Some([false; 2]);
            let tolerance_um = model.machine.tolerance_um * loosening(sample.local_mm.norm());
            1e-3 * if is_rough { tolerance_um.max(model.job.roughing_tolerance_um) } else { tolerance_um }
        };
        let mut wanted: Vec<_> =
            stretches.iter().map(|stretch| stretch.even_points(sampler, pitch_mm(stretch))).collect();
        for _ in 0..MOST_ROUNDS {
            if wanted.iter().all(Vec::is_empty) {
                break;
            }
            let mut cuts = sampler.each(&wanted.concat(), |point, probe| sampler.sample(point, probe)).into_iter();
            for (stretch, points) in stretches.iter_mut().zip(&mut wanted).filter(|(_, points)| !points.is_empty()) {
                stretch.add(points.drain(..).zip(&mut cuts));
                *points = stretch.closer_points(sampler, allowed_mm);
            }
        }
        for stretch in stretches {
            let is_dropped = stretch.drop_if_in_doubt();
            for Sample { point, cut, .. } in &stretch.samples {
                match cut.doubt {
                    Some(doubt) => self.statistics.note_doubt(point, doubt),
                    None if is_dropped => {}
                    None => self.statistics.note(sampler, point, cut),
                }
            }
        }
    }

    /// Where the tool rests at the end of a stretch, if it is over size and so cannot go back to the programmed path.
    fn rest_mm(&self, stretch: &Stretch) -> Option<Vec3> {
        let last = stretch.samples.last()?;
        let tool = SizedTool::of(self.sampler.model.job, last.point.step)?;
        (tool.undersize_mm < 0.0).then_some(last.cut.sizing.shift_mm)
    }

    /// Joins the stretches. With `goes_on`, the last is followed by more of the same cut.
    fn shifts(&self, stretches: &mut [Stretch], goes_on: bool) -> Vec<Outcome> {
        let comp = |planned: &Planned| planned.as_move().and_then(|step| step.comp);
        let count = stretches.len();
        let ends: Vec<_> = stretches
            .iter()
            .enumerate()
            .map(|(index, stretch)| stretch.ends_run() && !(goes_on && index + 1 == count))
            .collect();
        for (index, stretch) in stretches.iter_mut().enumerate() {
            let follows = index.checked_sub(1).map_or(self.shift_mm != Vec3::zeros(), |before| !ends[before]);
            comp(stretch.moves()[0])
                .into_iter()
                .for_each(|comp| offset_shift::ease(stretch, comp, [follows, !ends[index]]));
        }
        let mut outcomes = Vec::with_capacity(stretches.iter().map(|stretch| stretch.moves().len()).sum());
        let mut from_mm = self.shift_mm;
        for (place, stretch) in stretches.iter().enumerate() {
            let mut around = 0..0;
            for (index, planned) in stretch.moves().iter().enumerate() {
                around = stretch.around(index, around.start);
                let mut knots = stretch.knots(index, &around);
                let is_last = index + 1 == stretch.moves().len();
                let (stops, own_mm) = (is_last && ends[place], knots[knots.len() - 1].1);
                let next = stretches.get(place + 1).filter(|_| is_last && !stops);
                let after = next.filter(|after| comp(after.moves()[0]).is_some());
                if comp(planned).is_some() {
                    let corner_mm = |after: &Stretch| {
                        offset_shift::corner_mm([planned, after.moves()[0]], [own_mm, after.first_shift_mm()])
                    };
                    let to_mm = if stops { None } else { after.map_or(Some(own_mm), corner_mm) };
                    offset_shift::on_programmed(planned, &mut knots, [from_mm, to_mm.unwrap_or_default()]);
                } else {
                    let jump_t = (JUMP_MM / planned.path().map_or(1.0, |path| path.length_mm())).min(0.25);
                    knots.last_mut().zip(next).into_iter().for_each(|(last, next)| last.1 -= stretch.overrun_mm(next));
                    let jumps = index == 0 && stretch.samples.len() > 1;
                    let end = (stops || after.is_some()).then(|| (jump_t, self.rest_mm(stretch).filter(|_| stops)));
                    join(&mut knots, from_mm, jumps.then_some(jump_t), end.map(|(t, mm)| (t, mm.unwrap_or_default())));
                }
                from_mm = knots[knots.len() - 1].1;
                outcomes.push(Outcome { knots, roughing: roughing(&stretch.samples[around.clone()]) });
            }
        }
        outcomes
    }
}

/// Makes the knots start at `from_mm`: by a jump of `start_t`, or else over the whole first gap. With `end` they
/// end in a jump of that `t` to that shift.
fn join(knots: &mut Knots, from_mm: Vec3, start_t: Option<f64>, end: Option<(f64, Vec3)>) {
    match start_t.filter(|t| *t < knots[1].0) {
        Some(t) => {
            knots[0].0 = t;
            knots.insert(0, (0.0, from_mm));
        }
        None => knots[0].1 = from_mm,
    }
    if let Some((t, to_mm)) = end {
        let last = knots.len() - 1;
        knots[last].0 = (1.0 - t).max(knots[last - 1].0);
        knots.push((1.0, to_mm));
    }
}

impl<Next: Stage> Stage for Cuts<'_, Next> {
    fn push(&mut self, planned: Box<Planned>) -> Result<()> {
        let held_mm =
            self.waiting.first().map_or(0.0, |first| planned.plan.travelled_mm[0] - first.plan.travelled_mm[0]);
        let is_full = self.waiting.len() >= LONGEST_WAIT || held_mm > LONGEST_BATCH_MM;
        // The controller makes the corner between two offset moves, so they stay together if they can.
        let may_part = !planned.is_passed_over() && planned.as_move().is_none_or(|step| step.comp.is_none());
        if (is_full && may_part) || self.waiting.len() >= 2 * LONGEST_WAIT {
            self.release(may_part.then_some(&planned))?;
        }
        self.waiting.push(planned);
        Ok(())
    }

    fn finish(&mut self) -> Result<()> {
        self.release(None)?;
        self.statistics.judge_offsets();
        self.next.finish()
    }
}
