//! Where the command is at each moment of a run of legs.

use super::leg::{Leg, Pace};
use super::speeds::{OpenEnds, SpeedProfile, plan_speeds};
use crate::path::{Interval, MachinePoint, Segment, Vec3};
use crate::setup::Machine;

#[derive(Debug, Clone, Copy)]
pub struct TimedLeg {
    pub path: Segment,
    pub speeds: SpeedProfile,
    /// From the start of the run.
    pub seconds: Interval,
    pub travelled_mm: Interval,
}

#[derive(Debug, Clone)]
pub struct Timeline {
    pub legs: Vec<TimedLeg>,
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
    /// There is at least one leg.
    pub fn new(machine: &Machine, legs: &[Leg], pace: Pace, ends: OpenEnds) -> Self {
        let mut timed = Vec::with_capacity(legs.len());
        let (mut seconds, mut travelled_mm) = (Interval::default(), Interval::default());
        for (leg, speeds) in legs.iter().zip(plan_speeds(machine, legs, pace, ends)) {
            seconds = Interval::new(seconds.end, seconds.end + speeds.seconds(1.0));
            travelled_mm = Interval::new(travelled_mm.end, travelled_mm.end + speeds.length_mm);
            timed.push(TimedLeg { path: leg.path, speeds, seconds, travelled_mm });
        }
        Self { legs: timed }
    }

    pub fn seconds(&self) -> f64 {
        self.legs.last().map_or(0.0, |last| last.seconds.end)
    }

    /// Before the start and after the end, the machine stands.
    pub fn at(&self, seconds: f64) -> Moment {
        let index = self.legs.partition_point(|leg| leg.seconds.start <= seconds).max(1) - 1;
        self.within(index, seconds)
    }

    /// The same, for a time that is known to lie in one leg.
    pub fn within(&self, index: usize, seconds: f64) -> Moment {
        let leg = &self.legs[index];
        self.moment(index, leg.speeds.t_after(seconds - leg.seconds.start))
    }

    pub fn heading(&self, moment: &Moment) -> Vec3 {
        self.legs[moment.index].path.heading(moment.t).unwrap_or_default()
    }

    /// The nearest place to `point_mm` among those that lie `window_mm` along the run.
    pub fn nearest(&self, point_mm: MachinePoint, window_mm: Interval) -> Moment {
        let first = self.legs.partition_point(|leg| leg.travelled_mm.start <= window_mm.start).max(1) - 1;
        let on_leg = |index: usize| {
            let leg = &self.legs[index];
            let range =
                Interval::new(leg.travelled_mm.share_of(window_mm.start), leg.travelled_mm.share_of(window_mm.end));
            self.moment(index, leg.path.nearest(point_mm, range.at(0.5), range.ends()))
        };
        let mut nearest = on_leg(first);
        for index in first + 1..self.legs.len() {
            if self.legs[index].travelled_mm.start > window_mm.end {
                break;
            }
            let other = on_leg(index);
            if (other.point_mm - point_mm).norm_squared() <= (nearest.point_mm - point_mm).norm_squared() {
                nearest = other;
            }
        }
        nearest
    }

    fn moment(&self, index: usize, t: f64) -> Moment {
        let leg = &self.legs[index];
        Moment { index, t, travelled_mm: leg.travelled_mm.at(t), point_mm: leg.path.point(t) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::controller::Dialect;
    use crate::interpret::PathMode;

    fn line(from_mm: f64, to_mm: f64) -> Leg {
        let (start, end) = (MachinePoint::new([from_mm, 0.0, 0.0]), MachinePoint::new([to_mm, 0.0, 0.0]));
        Leg { path: Segment::Line { start, end }, feed_mm_per_s: 20.0, ending: PathMode::Unstated }
    }

    fn timeline(legs: &[Leg]) -> Timeline {
        let mut machine = Machine { dialect: Dialect::Grbl, ..Machine::default() };
        machine.axes.x.acceleration_mm_per_s2 = Some(100.0);
        Timeline::new(&machine, legs, Pace::Fastest, OpenEnds::default())
    }

    #[test]
    fn a_move_takes_the_time_of_its_trapezoid_or_its_triangle() {
        let long = timeline(&[line(0.0, 1.0), line(1.0, 100.0)]);
        let (first, second) = (long.legs[0], long.legs[1]);
        assert!((long.seconds() - (100.0 / 20.0 + 20.0 / 100.0)).abs() < 1e-9);
        assert!((long.at(0.1).point_mm.x - 0.5).abs() < 1e-9);
        assert!((long.at(long.seconds() - 0.1).point_mm.x - 99.5).abs() < 1e-9);
        assert!((first.speeds.at(0.5) - 10.0).abs() < 1e-9 && second.speeds.at(0.5) == 20.0);
        assert!((first.speeds.seconds(0.5) - 0.1).abs() < 1e-9);
        assert!((second.seconds.start + second.speeds.seconds(98.5 / 99.0) - (long.seconds() - 0.1)).abs() < 1e-9);
        // There and back, with a stop at the reversal.
        assert!((timeline(&[line(0.0, 1.0), line(1.0, 0.0)]).seconds() - 0.4).abs() < 1e-9);
    }

    #[test]
    fn exact_stop_costs_a_ramp_down_and_up() {
        let stopping = Leg { ending: PathMode::ExactStop, ..line(0.0, 50.0) };
        assert!((timeline(&[stopping, line(50.0, 100.0)]).seconds() - (5.0 + 2.0 * 0.2)).abs() < 1e-9);
    }

    #[test]
    fn grbl_goes_no_faster_than_it_can_stop_within_its_buffer() {
        let legs: Vec<_> = (0..200).map(|index| line(0.01 * f64::from(index), 0.01 * f64::from(index + 1))).collect();
        let middle_mm_per_s = timeline(&legs).legs[100].speeds.entry_mm_per_s;
        assert!((middle_mm_per_s - (2.0 * 100.0 * 15.0 * 0.01f64).sqrt()).abs() < 1e-6, "{middle_mm_per_s}");
    }
}
