//! The contour error of position loops `(kv + ff s) / (tau s^2 + s + kv)`.
//!
//! A delay that all axes share does no harm. So the command that makes the path, late by that delay, is
//! the path through each loop's inverse and the delay. That is taken to second order in `s`.

use super::timeline::Timeline;
use crate::path::Vec3;
use crate::setup::Machine;

#[derive(Debug, Clone, Copy)]
pub struct Loops {
    /// What to add to the command, per unit of each axis's velocity and of its acceleration.
    per_velocity_s: Vec3,
    per_acceleration_s2: Vec3,
    /// The loops smooth the path over about this time, so its derivatives are taken over it too.
    pub window_s: f64,
}

impl Loops {
    /// An axis without a loop is taken to keep pace with the others.
    pub fn new(machine: &Machine) -> Option<Self> {
        let servos = machine.axes.all().map(|axis| axis.servo);
        // The inverse of a loop is 1 + lag s + bend s^2 + ...
        let series = servos.map(|servo| {
            servo
                .map(|servo| ((1.0 - servo.feed_forward) / servo.kv_per_s, servo))
                .map(|(lag_s, servo)| [lag_s, (servo.tau_s - servo.feed_forward * lag_s) / servo.kv_per_s])
        });
        let level = if series[..2].iter().any(Option::is_some) { &series[..2] } else { &series[..] };
        let delay_s =
            level.iter().flatten().map(|[lag_s, _]| lag_s).sum::<f64>() / level.iter().flatten().count().max(1) as f64;
        Some(Self {
            per_velocity_s: series.map(|terms| terms.map_or(0.0, |[lag_s, _]| lag_s - delay_s)).into(),
            per_acceleration_s2: series
                .map(|terms| terms.map_or(0.0, |[lag_s, bend]| bend - lag_s * delay_s + delay_s * delay_s / 2.0))
                .into(),
            window_s: servos.iter().flatten().map(|servo| 0.7 / servo.kv_per_s).reduce(f64::max)?,
        })
    }

    /// The shift, square to the path, that cancels the contour error at `seconds`.
    pub fn shift_mm(&self, timeline: &Timeline, seconds: f64) -> Vec3 {
        let [before, here, after] = [-1.0, 0.0, 1.0].map(|side| timeline.at(seconds + side * self.window_s).point_mm);
        let (velocity, acceleration) =
            ((after - before) / (2.0 * self.window_s), (after + before - 2.0 * here) / self.window_s.powi(2));
        let shift_mm =
            self.per_velocity_s.component_mul(&velocity) + self.per_acceleration_s2.component_mul(&acceleration);
        velocity.try_normalize(1e-9).map_or(Vec3::zeros(), |heading| shift_mm - heading * heading.dot(&shift_mm))
    }
}
