//! Where the command is at each moment of a run of moves.

use super::speeds::{Leg, Pace, SpeedProfile, plan_speeds};
use crate::path::{MachinePoint, Segment, Vec3};
use crate::setup::Machine;

#[derive(Debug, Clone, Copy)]
struct TimedLeg {
    path: Segment,
    profile: SpeedProfile,
    start_s: f64,
    start_mm: f64,
}

#[derive(Debug, Clone)]
pub struct Timeline {
    legs: Vec<TimedLeg>,
    pub seconds: f64,
}

/// A place on a timeline.
#[derive(Debug, Clone, Copy)]
pub struct Moment {
    pub index: usize,
    pub t: f64,
    pub travelled_mm: f64,
    pub point_mm: MachinePoint,
}

impl Timeline {
    /// There is at least one leg. An axis with no stated acceleration is taken to need no time.
    pub fn new(machine: &Machine, legs: impl IntoIterator<Item = Leg>) -> Self {
        let (legs, mut seconds, mut length_mm) = (Vec::from_iter(legs), 0.0, 0.0);
        let timed = |(leg, [profile]): (&Leg, [SpeedProfile; 1])| {
            let timed = TimedLeg { path: leg.path, profile, start_s: seconds, start_mm: length_mm };
            (seconds, length_mm) = (seconds + profile.phases_s().iter().sum::<f64>(), length_mm + profile.length_mm);
            timed
        };
        let legs = legs.iter().zip(plan_speeds(machine, &legs, [Pace::Likeliest])).map(timed).collect();
        Self { legs, seconds }
    }

    pub fn profile(&self, index: usize) -> SpeedProfile {
        self.legs[index].profile
    }

    /// When a move begins, and when it ends.
    pub fn span_s(&self, index: usize) -> [f64; 2] {
        [self.legs[index].start_s, self.legs.get(index + 1).map_or(self.seconds, |next| next.start_s)]
    }

    /// Before the start and after the end, the machine stands.
    pub fn at(&self, seconds: f64) -> Moment {
        let index = self.legs.partition_point(|leg| leg.start_s <= seconds).max(1) - 1;
        self.within(index, seconds)
    }

    /// The same, for a time that is known to lie in one move.
    pub fn within(&self, index: usize, seconds: f64) -> Moment {
        let leg = &self.legs[index];
        let t = leg.profile.t_after(seconds - leg.start_s);
        Moment { index, t, travelled_mm: leg.start_mm + t * leg.profile.length_mm, point_mm: leg.path.point(t) }
    }

    pub fn heading(&self, moment: &Moment) -> Vec3 {
        self.legs[moment.index].path.heading(moment.t).unwrap_or_default()
    }

    /// The nearest place to `point_mm` among those that are `window_mm` along the run.
    pub fn nearest(&self, point_mm: MachinePoint, window_mm: [f64; 2]) -> Moment {
        let first = self.legs.partition_point(|leg| leg.start_mm <= window_mm[0]).max(1) - 1;
        let on_leg = |index: usize| {
            let leg = &self.legs[index];
            let [low, high] =
                window_mm.map(|travelled_mm| ((travelled_mm - leg.start_mm) / leg.profile.length_mm).clamp(0.0, 1.0));
            let t = leg.path.nearest(point_mm, (low + high) / 2.0, [low, high]);
            Moment { index, t, travelled_mm: leg.start_mm + t * leg.profile.length_mm, point_mm: leg.path.point(t) }
        };
        let others =
            (first + 1..self.legs.len()).take_while(|index| self.legs[*index].start_mm <= window_mm[1]).map(on_leg);
        let gap = |moment: &Moment| (moment.point_mm - point_mm).norm_squared();
        others.fold(on_leg(first), |best, next| if gap(&next) <= gap(&best) { next } else { best })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_move_takes_the_time_of_its_trapezoid_or_its_triangle() {
        let mut machine = Machine::default();
        machine.axes.x.acceleration_mm_per_s2 = Some(100.0);
        let line = |from: f64, to: f64| {
            let [start, end] = [from, to].map(|x| MachinePoint::new([x, 0.0, 0.0]));
            Leg { path: Segment::Line { start, end }, feed_mm_per_s: 20.0, stops: false }
        };
        let long = Timeline::new(&machine, [line(0.0, 1.0), line(1.0, 100.0)]);
        assert!((long.seconds - (100.0 / 20.0 + 20.0 / 100.0)).abs() < 1e-9);
        assert!(
            (long.at(0.1).point_mm.x - 0.5).abs() < 1e-9
                && (long.at(long.seconds - 0.1).point_mm.x - 99.5).abs() < 1e-9
        );
        assert!((long.profile(0).at(0.5) - 10.0).abs() < 1e-9 && long.profile(1).at(0.5) == 20.0);
        assert!((long.profile(0).seconds(0.5) - 0.1).abs() < 1e-9);
        assert!((long.span_s(1)[0] + long.profile(1).seconds(98.5 / 99.0) - (long.seconds - 0.1)).abs() < 1e-9);
        // There and back, with a stop at the reversal.
        assert!((Timeline::new(&machine, [line(0.0, 1.0), line(1.0, 0.0)]).seconds - 0.4).abs() < 1e-9);
    }
}
