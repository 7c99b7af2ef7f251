//! The speed that a controller really reaches on a run of legs: a trapezoid on each, slowed for corners.

use super::corners::{arc_speed_mm_per_s, corner_speed_mm_per_s};
use super::leg::{Leg, Pace};
use crate::setup::Machine;

/// No leg is planned as slower, so that each takes a finite time.
const LEAST_SPEED_MM_PER_S: f64 = 1e-6;

/// The speed along one leg.
#[derive(Debug, Clone, Copy)]
pub struct SpeedProfile {
    pub length_mm: f64,
    pub acceleration_mm_per_s2: f64,
    pub entry_mm_per_s: f64,
    pub top_mm_per_s: f64,
    pub exit_mm_per_s: f64,
}

/// For legs that are only a part of a run. By default the machine starts and ends at rest.
#[derive(Debug, Clone, Copy, Default)]
pub struct OpenEnds {
    pub entry_mm_per_s: f64,
    /// The machine need not stop at the end of the last leg.
    pub goes_on: bool,
}

impl SpeedProfile {
    pub fn at(&self, t: f64) -> f64 {
        let speeding_up = self.reachable(self.entry_mm_per_s, t);
        let braking = self.reachable(self.exit_mm_per_s, 1.0 - t);
        self.top_mm_per_s.min(speeding_up).min(braking)
    }

    /// How far it goes between `speed_mm_per_s` and its top speed.
    pub fn ramp_mm(&self, speed_mm_per_s: f64) -> f64 {
        (self.top_mm_per_s.powi(2) - speed_mm_per_s.powi(2)) / (2.0 * self.acceleration_mm_per_s2)
    }

    /// The time from its start to `t`.
    pub fn seconds(&self, t: f64) -> f64 {
        let top = self.top_mm_per_s;
        // This is how much longer a ramp takes than the same length at top speed.
        let lost_s = |speed: f64| (top - speed).powi(2) / (2.0 * self.acceleration_mm_per_s2 * top);
        let at_top_s = self.length_mm * t / top + lost_s(self.entry_mm_per_s);
        if self.length_mm * t > self.ramp_mm(self.entry_mm_per_s) {
            at_top_s + lost_s(self.at(t))
        } else {
            at_top_s - lost_s(self.at(t))
        }
    }

    /// The share of its length that is done after `seconds`.
    pub fn t_after(&self, seconds: f64) -> f64 {
        let (entry, top, acceleration) = (self.entry_mm_per_s, self.top_mm_per_s, self.acceleration_mm_per_s2);
        let cruise_mm = (self.length_mm - self.ramp_mm(entry) - self.ramp_mm(self.exit_mm_per_s)).max(0.0);
        let speeding_up_s = seconds.min((top - entry) / acceleration).max(0.0);
        let cruising_s = (seconds - speeding_up_s).min(cruise_mm / top).max(0.0);
        let braking_s = (seconds - speeding_up_s - cruising_s).min((top - self.exit_mm_per_s) / acceleration).max(0.0);
        let done_mm = speeding_up_s * (entry + acceleration * speeding_up_s / 2.0)
            + cruising_s * top
            + braking_s * (top - acceleration * braking_s / 2.0);
        (done_mm / self.length_mm).clamp(0.0, 1.0)
    }

    /// The highest speed at `share` of its length from an end at which it is `speed_mm_per_s`.
    fn reachable(&self, speed_mm_per_s: f64, share: f64) -> f64 {
        (speed_mm_per_s.powi(2) + 2.0 * self.acceleration_mm_per_s2 * self.length_mm * share).sqrt()
    }

    /// With its top speed as high as the leg alone allows.
    fn from_rest_to_rest(machine: &Machine, leg: &Leg, pace: Pace) -> Self {
        let acceleration_mm_per_s2 = leg.acceleration_mm_per_s2(machine, pace);
        let mut top_mm_per_s = leg.feed_mm_per_s.min(machine.top_speed_mm_per_s(&leg.path));
        if let Some(arc) = leg.path.arc() {
            top_mm_per_s = top_mm_per_s.min(arc_speed_mm_per_s(machine, arc, acceleration_mm_per_s2));
        }
        Self {
            length_mm: leg.path.length_mm().max(1e-12),
            acceleration_mm_per_s2,
            entry_mm_per_s: 0.0,
            top_mm_per_s: top_mm_per_s.max(LEAST_SPEED_MM_PER_S),
            exit_mm_per_s: 0.0,
        }
    }
}

/// The speeds along each leg.
pub fn plan_speeds(machine: &Machine, legs: &[Leg], pace: Pace, ends: OpenEnds) -> Vec<SpeedProfile> {
    let mut profiles: Vec<_> = legs.iter().map(|leg| SpeedProfile::from_rest_to_rest(machine, leg, pace)).collect();
    if let (Some(last), Some(leg)) = (profiles.last_mut(), legs.last())
        && ends.goes_on
        && !leg.stops()
    {
        last.exit_mm_per_s = last.top_mm_per_s;
    }
    limit_exits(machine, legs, &mut profiles, ends.goes_on);

    // The machine can also go no faster than it has had room to speed up.
    let mut entry_mm_per_s = ends.entry_mm_per_s;
    for profile in &mut profiles {
        let entry = entry_mm_per_s.min(profile.top_mm_per_s).min(profile.reachable(profile.exit_mm_per_s, 1.0));
        let exit = profile.exit_mm_per_s.min(profile.reachable(entry, 1.0));
        let peak = (profile.acceleration_mm_per_s2 * profile.length_mm + (entry * entry + exit * exit) / 2.0).sqrt();
        profile.top_mm_per_s = profile.top_mm_per_s.min(peak).max(entry).max(exit);
        profile.entry_mm_per_s = entry;
        profile.exit_mm_per_s = exit;
        entry_mm_per_s = exit;
    }
    profiles
}

/// From the last leg back to the first: the speed from which the machine can still slow down for all that follows.
fn limit_exits(machine: &Machine, legs: &[Leg], profiles: &mut [SpeedProfile], goes_on: bool) {
    let look_ahead = machine.controller().planner.look_ahead_moves;
    // Braking along a leg takes this much off the square of the speed.
    let braking = |profile: &SpeedProfile| 2.0 * profile.acceleration_mm_per_s2 * profile.length_mm;
    let mut braking_in_view = 0.0;
    for index in (1..legs.len()).rev() {
        let after = profiles[index];
        braking_in_view += braking(&after);
        let beyond_view = profiles.get(index + look_ahead);
        if let Some(beyond) = beyond_view {
            braking_in_view -= braking(beyond);
        }
        let mut exit = corner_speed_mm_per_s(machine, &legs[index - 1], &legs[index], after.acceleration_mm_per_s2)
            .min(profiles[index - 1].top_mm_per_s)
            .min(after.top_mm_per_s)
            .min(after.reachable(after.exit_mm_per_s, 1.0));
        if beyond_view.is_some() || !goes_on {
            exit = exit.min(braking_in_view.max(braking(&after)).sqrt());
        }
        profiles[index - 1].exit_mm_per_s = exit;
    }
}
