//! The steady forced vibration of the tool tip, which gives the surface location error (Schmitz and
//! Ziegert 1999). The modes hold the static stiffness too, so the beam gives only the shape.

use std::f64::consts::TAU;

use super::beam::Beam;
use super::forces::{Forces, Level, turned};
use crate::setup::{Mode, Modes};

/// Harmonics are summed up to this many times the highest mode. Above it they fall as the cube.
const REACH: f64 = 6.0;
const MOST_HARMONICS: f64 = 2000.0;

pub struct Vibration {
    /// The machine's X and Y, as level directions in the frame of the forces.
    axes: [Level; 2],
    /// The motion along each of them, at each multiple of the tooth frequency from zero.
    harmonics_mm: Vec<[Level; 2]>,
    flutes: f64,
}

fn receptance_mm_per_n(modes: &[Mode], hz: f64) -> Level {
    let one = |mode: &Mode| {
        let ratio = hz / mode.hz;
        (Level::new(1.0 - ratio * ratio, 2.0 * mode.zeta * ratio) * mode.stiffness_n_per_um * 1e3).inv()
    };
    modes.iter().map(one).sum()
}

impl Vibration {
    pub fn new(forces: &Forces, modes: &Modes, beam: Option<&Beam>, rpm: f64, axes: [Level; 2]) -> Self {
        let flutes = f64::from(forces.flutes);
        let tooth_hz = flutes * rpm / 60.0;
        let highest_hz = modes.by_axis().into_iter().flatten().map(|mode| mode.hz).fold(0.0, f64::max);
        let count = (REACH * highest_hz / tooth_hz + 8.0).min(MOST_HARMONICS) as usize;
        // The level force at plus and at minus each frequency.
        let mut spectrum = vec![[Level::ZERO; 2]; count];
        for slice in &forces.slices {
            let weight = flutes / TAU * beam.map_or(1.0, |beam| beam.shape(slice.height_mm));
            let ends = slice.angle_rad.map(turned);
            let steps = [slice.angle_rad[0], slice.angle_rad[1], slice.lag_rad, slice.spread_rad / 2.0]
                .map(|rad| turned(-flutes * rad));
            let mut waves = [Level::ONE; 4];
            for (order, pair) in (0..).step_by(forces.flutes as usize).zip(&mut spectrum) {
                let [enter, leave, lag, spread] = waves;
                let smear = if order == 0 { 1.0 } else { -spread.im / (f64::from(order) * slice.spread_rad / 2.0) };
                pair[0] += slice.integral(order, ends, [enter, leave]) * lag * (weight * smear);
                pair[1] += slice.integral(-order, ends, [enter.conj(), leave.conj()]) * lag.conj() * (weight * smear);
                waves = [0, 1, 2, 3].map(|index| waves[index] * steps[index]);
            }
        }
        let respond = |(index, [plus, minus]): (usize, [Level; 2])| {
            [0, 1].map(|axis| {
                let force_n =
                    (plus * axes[axis].conj() + minus.conj() * axes[axis]) * if index == 0 { 0.5 } else { 1.0 };
                force_n * receptance_mm_per_n(modes.by_axis()[axis], index as f64 * tooth_hz)
            })
        };
        Self { axes, harmonics_mm: spectrum.into_iter().enumerate().map(respond).collect(), flutes }
    }

    /// The level deflection of the tip, when the tip of a flute is at `spindle_rad`.
    pub fn at(&self, spindle_rad: f64) -> Level {
        let (step, mut wave) = (turned(self.flutes * spindle_rad), Level::ONE);
        self.harmonics_mm.iter().fold(Level::ZERO, |sum, [x, y]| {
            let part = self.axes[0] * (x * wave).re + self.axes[1] * (y * wave).re;
            wave *= step;
            sum + part
        })
    }
}
