//! The speed that a controller really reaches on a run of moves, from a stop to a stop: trapezoids,
//! with corners slowed by junction deviation as in Grbl.

use crate::path::Segment;
use crate::setup::Machine;

/// What Grbl comes with.
const CORNER_DEVIATION_UM: f64 = 10.0;
/// Stands for an axis whose acceleration is not given.
const UNLIMITED: f64 = 1e9;
/// At the slowest, such an axis takes this long to reach the programmed feed, and has this acceleration.
const LONGEST_RAMP_S: f64 = 0.3;
const LEAST_ACCELERATION_MM_PER_S2: f64 = 50.0;
/// At the slowest, a machine reaches this share of its stated acceleration. A correction's own joints slow it too.
const SLOWEST_SHARE: f64 = 0.5;
/// Grbl runs an arc as chords, at the square of the speed that this many times its acceleration would allow.
const GRBL_ARC_RATIO: f64 = 5.0;

/// A path with a length, and its programmed feed.
#[derive(Debug, Clone, Copy)]
pub struct Leg {
    pub path: Segment,
    pub feed_mm_per_s: f64,
    /// The machine stops at its end.
    pub stops: bool,
}

/// The speed along one leg.
#[derive(Debug, Clone, Copy)]
pub struct SpeedProfile {
    pub length_mm: f64,
    pub acceleration_mm_per_s2: f64,
    /// At its start, at the top, and at its end.
    pub speeds_mm_per_s: [f64; 3],
}

impl SpeedProfile {
    pub fn at(&self, t: f64) -> f64 {
        let [entry, top, exit] = self.speeds_mm_per_s;
        top.min(self.reachable(entry, t)).min(self.reachable(exit, 1.0 - t))
    }

    /// The time from its start to `t`.
    pub fn seconds(&self, t: f64) -> f64 {
        let ([entry, top, _], speed, acceleration) = (self.speeds_mm_per_s, self.at(t), self.acceleration_mm_per_s2);
        // Beside a run at top speed, a ramp loses the square of its change of speed over twice this.
        let lost_s = |speed: f64| (top - speed).powi(2) / (2.0 * acceleration * top);
        let is_braking = 2.0 * acceleration * self.length_mm * t > top * top - entry * entry;
        self.length_mm * t / top + lost_s(entry) + if is_braking { lost_s(speed) } else { -lost_s(speed) }
    }

    /// The time of speeding up, of cruising and of slowing down.
    pub fn phases_s(&self) -> [f64; 3] {
        let ([entry, top, exit], acceleration) = (self.speeds_mm_per_s, self.acceleration_mm_per_s2);
        let ramps_mm = (2.0 * top * top - entry * entry - exit * exit) / (2.0 * acceleration);
        [(top - entry) / acceleration, (self.length_mm - ramps_mm).max(0.0) / top, (top - exit) / acceleration]
    }

    /// The share of its length that is done after `seconds`.
    pub fn t_after(&self, mut seconds: f64) -> f64 {
        let [entry, top, _] = self.speeds_mm_per_s;
        let covered = |(phase_s, (speed, sense)): (f64, (f64, f64))| {
            let spent_s = seconds.clamp(0.0, phase_s.max(0.0));
            seconds -= spent_s;
            spent_s * (speed + sense * self.acceleration_mm_per_s2 * spent_s / 2.0)
        };
        let starts = [(entry, 1.0), (top, 0.0), (top, -1.0)];
        (self.phases_s().into_iter().zip(starts).map(covered).sum::<f64>() / self.length_mm).clamp(0.0, 1.0)
    }

    /// The highest speed at `share` of its length from an end at which it is `speed`.
    fn reachable(&self, speed: f64, share: f64) -> f64 {
        (speed * speed + 2.0 * self.acceleration_mm_per_s2 * self.length_mm * share).sqrt()
    }
}

/// How a machine is taken to accelerate.
#[derive(Debug, Clone, Copy)]
pub enum Pace {
    /// As stated. An axis with no stated acceleration needs no time.
    Likeliest,
    /// The slowest that can be expected.
    Slowest,
}

impl Pace {
    /// An axis's acceleration along a path, and around an arc.
    fn accelerations(self, stated: Option<f64>, feed_mm_per_s: f64) -> [f64; 2] {
        let assumed = || LEAST_ACCELERATION_MM_PER_S2.max(feed_mm_per_s / LONGEST_RAMP_S);
        match (self, stated) {
            (Self::Likeliest, _) => [stated.unwrap_or(UNLIMITED); 2],
            (Self::Slowest, Some(stated)) => [SLOWEST_SHARE * stated, stated],
            (Self::Slowest, None) => [assumed(), GRBL_ARC_RATIO * assumed()],
        }
    }
}

/// The speeds along each leg, at each of `paces`.
pub fn plan_speeds<const N: usize>(machine: &Machine, legs: &[Leg], paces: [Pace; N]) -> Vec<[SpeedProfile; N]> {
    let stated = machine.axes.all().map(|axis| axis.acceleration_mm_per_s2);
    let from_rest_to_rest = |Leg { path, feed_mm_per_s, .. }: &Leg| {
        let (shares, length_mm) = (path.axis_shares(), path.length_mm().max(1e-12));
        let feed = feed_mm_per_s.min(machine.top_speed_mm_per_s(path));
        paces.map(|pace| {
            let of_axis = |axis: usize, kind: usize| pace.accelerations(stated[axis], *feed_mm_per_s)[kind];
            let least =
                |kind| (0..3).map(|axis| of_axis(axis, kind) / shares[axis].max(1e-9)).fold(UNLIMITED, f64::min);
            let top = feed.min(path.arc().map_or(UNLIMITED, |arc| (least(1) * arc.radius_mm()).sqrt())).max(1e-6);
            SpeedProfile { length_mm, acceleration_mm_per_s2: least(0), speeds_mm_per_s: [0.0, top, 0.0] }
        })
    };
    let mut plan: Vec<_> = legs.iter().map(from_rest_to_rest).collect();
    let deviation_mm = machine.corner_deviation_um.unwrap_or(CORNER_DEVIATION_UM) * 1e-3;
    for index in (1..legs.len()).rev().filter(|index| !legs[index - 1].stops) {
        let half = ((1.0 + legs[index - 1].path.bend_cosine(&legs[index].path)) / 2.0).max(0.0).sqrt();
        let (radius_mm, after) = (deviation_mm * half / (1.0 - half).max(1e-12), plan[index]);
        for (before, after) in plan[index - 1].iter_mut().zip(after) {
            let ([_, top, exit], [_, next_top, next_exit]) = (&mut before.speeds_mm_per_s, after.speeds_mm_per_s);
            let corner = (after.acceleration_mm_per_s2 * radius_mm).sqrt();
            *exit = corner.min(*top).min(next_top).min(after.reachable(next_exit, 1.0));
        }
    }
    let mut entries = [0.0; N];
    for profiles in &mut plan {
        for (profile, entry) in profiles.iter_mut().zip(&mut entries) {
            let [_, top, exit] = profile.speeds_mm_per_s;
            let exit = exit.min(profile.reachable(*entry, 1.0));
            let peak =
                (profile.acceleration_mm_per_s2 * profile.length_mm + (*entry * *entry + exit * exit) / 2.0).sqrt();
            (profile.speeds_mm_per_s, *entry) = ([*entry, top.min(peak), exit], exit);
        }
    }
    plan
}
