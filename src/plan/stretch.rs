//! The cutting moves from one corner to the next. Along them the force changes smoothly, so it is
//! sampled, more closely where it changes fast, and interpolated.

use std::ops::Range;

use nalgebra::Matrix3;

use super::sampler::{SamplePoint, SampledCut, Sampler};
use super::shift::Knots;
use super::{BEND_COSINE, Planned, stated};
use crate::path::{Segment, Vec3, left_of};

/// Between moves of this length, a bend of 10 degrees is a corner too, as is a joint at which the speed drops to
/// this share. Shorter moves are the chords of a curve.
const LONG_MOVE_MM: f64 = 1.0;
const LONG_BEND_COSINE: f64 = 0.985;
const CORNER_SPEED_SHARE: f64 = 0.8;
/// The feed's direction turns into that of a joint over this length.
const TURNING_MM: f64 = 2.0;
/// Just after a corner the tool has made no chip yet, so the first sample is taken this far on.
const FIRST_CHIP_MM: f64 = 0.03;
/// Samples are no closer than the tool goes in this time, which is a few teeth, nor than this length.
const LEAST_GAP_S: f64 = 0.008;
const LEAST_GAP_MM: f64 = 0.04;
/// Grbl must be able to stop within its buffer, which holds this many blocks beside the one that runs.
const BUFFERED_BLOCKS: f64 = 14.0;
/// The shift turns with an arc in steps of this angle.
const KNOT_RAD: f64 = 0.1;
/// However long a stretch is, it gets no more even samples than this.
const MOST_SAMPLES: f64 = 200_000.0;

pub struct Sample<'a> {
    pub point: SamplePoint<'a>,
    pub cut: SampledCut,
    /// The shift: along the level feed, to the left of it, and up.
    pub local_mm: Vec3,
}

pub struct Stretch<'a> {
    /// All the cutting moves that follow each other without a break, and which of them are this stretch.
    run: &'a [&'a Planned],
    range: Range<usize>,
    /// In the order of the path. The first and the last are at its ends.
    pub samples: Vec<Sample<'a>>,
    /// Of each sample: the distance travelled, and the least gap beside it. They are searched for every move.
    places_mm: Vec<[f64; 2]>,
}

fn path(planned: &Planned) -> &Segment {
    planned.path().expect("a block that cuts is a move")
}

/// Whether the cut goes on from one block into the other.
pub fn continues(before: &Planned, after: &Planned) -> bool {
    let moves = before.as_move().zip(after.as_move()).filter(|_| before.cuts() && after.cuts());
    moves.is_some_and(|(before, after)| !before.pauses && before.path.end() == after.path.start())
}

fn is_corner(before: &Planned, after: &Planned) -> bool {
    let is_long = path(before).length_mm().min(path(after).length_mm()) >= LONG_MOVE_MM;
    let slows = before.plan.speeds.as_ref().zip(after.plan.speeds.as_ref()).is_some_and(|(before, after)| {
        let ([_, top, exit], [_, next_top, _]) = (before[1].speeds_mm_per_s, after[1].speeds_mm_per_s);
        exit < CORNER_SPEED_SHARE * top.min(next_top)
    });
    let phase = |planned: &Planned| planned.as_move().and_then(|step| step.comp).map(|comp| comp.phase);
    let cosine = path(before).bend_cosine(path(after));
    cosine < BEND_COSINE || (is_long && (slows || cosine < LONG_BEND_COSINE)) || phase(before) != phase(after)
}

/// The directions that a local shift is given along.
pub fn axes(heading: Vec3) -> Matrix3<f64> {
    let left = left_of(heading).unwrap_or_default();
    Matrix3::from_columns(&[left.cross(&Vec3::z()), left, Vec3::z()])
}

impl<'a> Stretch<'a> {
    /// Among blocks of which none is passed over.
    pub fn all_of(blocks: &'a [&'a Planned]) -> impl Iterator<Item = Self> {
        blocks.chunk_by(|before, after| continues(before, after)).filter(|run| run[0].cuts()).flat_map(|run| {
            run.chunk_by(|before, after| !is_corner(before, after)).scan(0, move |end, moves| {
                *end += moves.len();
                Some(Self { run, range: *end - moves.len()..*end, samples: Vec::new(), places_mm: Vec::new() })
            })
        })
    }

    pub fn moves(&self) -> &'a [&'a Planned] {
        &self.run[self.range.clone()]
    }

    pub fn ends_run(&self) -> bool {
        self.range.end == self.run.len()
    }

    fn span_mm(&self) -> [f64; 2] {
        [self.run[self.range.start].plan.travelled_mm[0], self.run[self.range.end - 1].plan.travelled_mm[1]]
    }

    /// The feed's direction, as if the moves were chords of one curve.
    fn heading(&self, index: usize, t: f64) -> Vec3 {
        let moves = self.moves();
        let (own, reach) = (path(moves[index]), (TURNING_MM / path(moves[index]).length_mm()).min(1.0));
        let heading = |path: &Segment, t| path.heading(t).unwrap_or_default();
        let here = heading(own, t);
        let toward = |other: Option<&&Planned>, end: f64| {
            let share = (1.0 - (t - end).abs() / reach).max(0.0) / 2.0;
            let at_end = || if own.arc().is_some() { heading(own, end) } else { here };
            other
                .filter(|_| share > 0.0)
                .map_or(Vec3::zeros(), |other| share * (heading(path(other), 1.0 - end) - at_end()))
        };
        (here + toward(moves[..index].last(), 0.0) + toward(moves.get(index + 1), 1.0)).normalize()
    }

    fn point(&self, sampler: &Sampler, travelled_mm: f64) -> Option<SamplePoint<'a>> {
        let moves = self.moves();
        let index = moves.partition_point(|planned| planned.plan.travelled_mm[1] < travelled_mm).min(moves.len() - 1);
        let [start_mm, end_mm] = moves[index].plan.travelled_mm;
        let t = ((travelled_mm - start_mm) / (end_mm - start_mm)).clamp(0.0, 1.0);
        let mut point = SamplePoint { heading: self.heading(index, t), ..SamplePoint::new(moves[index], t)? };
        if let Some((cut, _)) = point.stated {
            let radius_mm = sampler.profile(point.step)?.radius_mm;
            let window_mm = [travelled_mm - 2.0 * radius_mm, travelled_mm + 2.0 * radius_mm];
            let first = self.run.partition_point(|planned| planned.plan.travelled_mm[1] < window_mm[0]);
            let near = self.run[first..].iter().take_while(|planned| planned.plan.travelled_mm[0] < window_mm[1]);
            let part = |planned: &&Planned| {
                let [start_mm, end_mm] = planned.plan.travelled_mm;
                let mut range = window_mm.map(|at_mm| ((at_mm - start_mm) / (end_mm - start_mm)).clamp(0.0, 1.0));
                // Beyond the end of the run the stock is taken to go on.
                if std::ptr::eq(*planned, self.run[self.run.len() - 1]) {
                    range[1] = (window_mm[1] - start_mm) / (end_mm - start_mm);
                }
                path(planned).part(range)
            };
            let paths: Vec<_> = near.map(part).collect();
            let narrowed = (paths.len() > 1).then(|| stated::near_corners(&point, cut, radius_mm, &paths)).flatten();
            point.stated = narrowed.map(|cut| (cut, 0.0)).or(point.stated);
        }
        Some(point)
    }

    /// The first points to sample: both ends, and at most `pitch_mm` apart between them.
    pub fn even_points(&self, sampler: &Sampler, pitch_mm: f64) -> Vec<SamplePoint<'a>> {
        let [start_mm, end_mm] = self.span_mm();
        let Some(middle) = self.point(sampler, (start_mm + end_mm) / 2.0) else { return Vec::new() };
        if end_mm - start_mm < 2.0 * least_gap_mm(&middle) {
            return vec![middle];
        }
        let first = self.point(sampler, start_mm + FIRST_CHIP_MM).zip(self.point(sampler, start_mm));
        let first = first.map(|(point, at_start)| SamplePoint {
            speeds_mm_per_s: at_start.speeds_mm_per_s,
            corner_behind_mm: point.travelled_mm - start_mm,
            ..point
        });
        let count = ((end_mm - start_mm) / pitch_mm.max(least_gap_mm(&middle))).ceil().clamp(2.0, MOST_SAMPLES);
        let others = (1..=count as u32)
            .filter_map(|index| self.point(sampler, start_mm + (end_mm - start_mm) * f64::from(index) / count));
        first.into_iter().chain(others).collect()
    }

    /// Points at most `pitch_mm` apart, and closer toward both ends, where the force changes fastest. Along a long
    /// move they have its own heading, as the force has, though the shift turns evenly.
    pub fn close_points(&self, sampler: &Sampler, pitch_mm: f64) -> Vec<SamplePoint<'a>> {
        let [start_mm, end_mm] = self.span_mm();
        let pitch_mm = pitch_mm.max((end_mm - start_mm) / MOST_SAMPLES);
        let next = |at_mm: &f64| {
            let gap_mm = (at_mm - start_mm).min((end_mm - at_mm) / 2.0).max(pitch_mm / 4.0).min(pitch_mm);
            (*at_mm < end_mm).then(|| if at_mm + 1.5 * gap_mm < end_mm { at_mm + gap_mm } else { end_mm })
        };
        let places = std::iter::successors(Some(end_mm.min(start_mm + FIRST_CHIP_MM)), next);
        let as_it_runs = |point: SamplePoint<'a>| {
            let [from_mm, to_mm] = point.planned.plan.travelled_mm;
            let own = path(point.planned).heading((point.travelled_mm - from_mm) / (to_mm - from_mm));
            SamplePoint { heading: own.filter(|_| to_mm - from_mm >= LONG_MOVE_MM).unwrap_or(point.heading), ..point }
        };
        places.filter_map(|at_mm| self.point(sampler, at_mm)).map(as_it_runs).collect()
    }

    /// The middle of each gap beside a sample that is further from the line of its neighbours than `allowed_mm` gives.
    pub fn closer_points(&self, sampler: &Sampler, allowed_mm: impl Fn(&Sample) -> f64) -> Vec<SamplePoint<'a>> {
        let at_mm = |sample: &Sample| sample.point.travelled_mm;
        let bends = |index: usize| match self.samples.get(index.wrapping_sub(1)..index + 2) {
            Some([before, own, after]) => {
                let share = (at_mm(own) - at_mm(before)) / (at_mm(after) - at_mm(before));
                (before.local_mm.lerp(&after.local_mm, share) - own.local_mm).norm() > allowed_mm(own)
            }
            _ => false,
        };
        let wide = self.places_mm.windows(2).enumerate().filter(|(index, pair)| {
            pair[1][0] - pair[0][0] >= pair[0][1] + pair[1][1] && (bends(*index) || bends(index + 1))
        });
        let mut points = Vec::new();
        for (_, pair) in wide {
            let (from_mm, to_mm) = (pair[0][0], pair[1][0]);
            // Under G41 or G42 the middle may lie on the controller's own arc round a corner, which has no samples.
            // The nearest place that has may be one of the two that are already there.
            let is_between = |point: &SamplePoint| {
                (point.travelled_mm - from_mm).min(to_mm - point.travelled_mm) > LEAST_GAP_MM / 2.0
            };
            points.extend(self.point(sampler, (from_mm + to_mm) / 2.0).filter(is_between));
        }
        points
    }

    pub fn add(&mut self, sampled: impl Iterator<Item = (SamplePoint<'a>, SampledCut)>) {
        self.samples.extend(sampled.map(|(point, cut)| Sample {
            local_mm: axes(point.heading).tr_mul(&cut.shift_mm),
            point,
            cut,
        }));
        self.samples.sort_by(|a, b| a.point.travelled_mm.total_cmp(&b.point.travelled_mm));
        let place_mm = |sample: &Sample| [sample.point.travelled_mm, least_gap_mm(&sample.point)];
        self.places_mm = self.samples.iter().map(place_mm).collect();
    }

    /// Takes back all of its shifts, if any of its samples is in doubt. A shift that came and went would leave steps.
    pub fn drop_if_in_doubt(&mut self) -> bool {
        let is_in_doubt = self.samples.iter().any(|sample| sample.cut.doubt.is_some());
        for sample in self.samples.iter_mut().filter(|_| is_in_doubt) {
            (sample.local_mm, sample.cut.shift_mm, sample.cut.sizing) = Default::default();
        }
        is_in_doubt
    }

    /// How far the tool cuts on past the corner into the `next` stretch. The shift stops that much short of it.
    pub fn overrun_mm(&self, next: &Self) -> Vec3 {
        let [_, .., Sample { point, cut, .. }] = &self.samples[..] else { return Vec3::zeros() };
        let kept_mm = next.first_shift_mm().dot(&point.heading).max(cut.sizing.shift_mm.dot(&point.heading));
        point.overrun_mm(cut.shift_mm.dot(&point.heading) - kept_mm)
    }

    /// The samples along move `index`, with one beyond each of its ends. They begin at `from` or later.
    pub fn around(&self, index: usize, from: usize) -> Range<usize> {
        let [start_mm, end_mm] = self.moves()[index].plan.travelled_mm;
        let before =
            |from: usize, end_mm| from + self.places_mm[from..].iter().take_while(|[at_mm, _]| *at_mm < end_mm).count();
        let first = before(from, start_mm);
        first.saturating_sub(1)..self.samples.len().min(before(first, end_mm) + 1)
    }

    /// The shift at its start.
    pub fn first_shift_mm(&self) -> Vec3 {
        self.shift_mm(0, &self.around(0, 0), 0.0)
    }

    /// The shift along move `index`, by `t` of the tool's path, from the samples `around` it. A move that goes on from
    /// another starts where that one ends, so its first knot is left at zero, unless the controller trims it.
    pub fn knots(&self, index: usize, around: &Range<usize>) -> Knots {
        let planned = self.moves()[index];
        let [start_mm, end_mm] = planned.plan.travelled_mm;
        let turns = path(planned).arc().map_or(0, |arc| (arc.sweep_rad.abs() / KNOT_RAD) as u32) + 1;
        // A knot that is near an end of the move would make a block too short to run.
        let is_clear = |[at_mm, gap_mm]: &&[f64; 2]| (at_mm - start_mm).min(end_mm - at_mm) >= 0.9 * gap_mm;
        let sampled = self.places_mm[around.clone()].iter().filter(is_clear);
        let inner = (1..turns).map(|turn| f64::from(turn) / f64::from(turns));
        let inner = inner.chain(sampled.map(|[at_mm, _]| (at_mm - start_mm) / (end_mm - start_mm)));
        let goes_on = index > 0 && planned.as_move().is_some_and(|step| step.comp.is_none());
        let from_mm = if goes_on { Vec3::zeros() } else { self.shift_mm(index, around, 0.0) };
        let mut knots = Knots::from_buf([(0.0, from_mm), (1.0, self.shift_mm(index, around, 1.0))]);
        inner.for_each(|t| knots.push((t, self.shift_mm(index, around, t))));
        if knots.len() > 2 {
            knots.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        }
        knots
    }

    fn shift_mm(&self, index: usize, around: &Range<usize>, t: f64) -> Vec3 {
        let (places_mm, around) = (&self.places_mm[around.clone()], &self.samples[around.clone()]);
        let [start_mm, end_mm] = self.moves()[index].plan.travelled_mm;
        let at_mm = start_mm + t * (end_mm - start_mm);
        let next = places_mm.partition_point(|[own_mm, _]| *own_mm < at_mm);
        let local_mm = match (around[..next].last(), around.get(next)) {
            (Some(before), Some(after)) => {
                let [from_mm, to_mm] = [next - 1, next].map(|sample| places_mm[sample][0]);
                before.local_mm.lerp(&after.local_mm, (at_mm - from_mm) / (to_mm - from_mm))
            }
            (only, other) => only.or(other).map_or(Vec3::zeros(), |only| only.local_mm),
        };
        axes(self.heading(index, t)) * local_mm
    }
}

fn least_gap_mm(point: &SamplePoint) -> f64 {
    let speed = point.speeds_mm_per_s[1];
    let stopping_mm = point
        .planned
        .plan
        .speeds
        .as_ref()
        .map_or(0.0, |speeds| speed * speed / (2.0 * speeds[0].acceleration_mm_per_s2));
    LEAST_GAP_MM.max(speed * LEAST_GAP_S).max(stopping_mm / BUFFERED_BLOCKS)
}
