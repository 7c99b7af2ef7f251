//! Diagnoses a circular test in XY. Each cause leaves its own shape on the circle, and those that come
//! from motion change sign with its direction (Marin and Predincea).

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use serde_json::json;

use super::least_squares::{Estimate, Solution, Term, linear, rms};
use super::outliers::take_outliers;
use super::trace::Reading;
use crate::calibrate::document::Document;
use crate::calibrate::findings::{Findings, Kind::Machine, tidy};
use crate::code::Code;
use crate::error::{Error, Result};
use crate::path::{MachinePoint, Vec2, Vec3, direction_at};
use crate::predict::ErrorModel;
use crate::setup::{self, Component};
use crate::text::{Mm, Um, text};

const NAMES: [&str; 2] = ["x", "y"];
const MOST_READINGS: usize = 8000;
/// A cyclic error must be this many standard errors clear, since many pitches are tried.
const CYCLIC_SIGNIFICANCE: f64 = 6.0;
const LEAST_CYCLIC_UM: f64 = 0.25;
/// No bar is truer than this, and no machine repeats better than this.
const BAR_UM: f64 = 1.0;
const LEAST_SCATTER_UM: f64 = 10.0;

// The first of each cause's terms. Those of an axis come in pairs, X and then Y.
const CENTRE: usize = 0;
const SCALE: usize = 2;
const SQUARENESS: usize = 4;
const MISMATCH: usize = 5;
const BACKLASH: usize = 6;
const SPIKE: usize = 8;
const CYCLIC: usize = 10;

#[derive(Debug, Clone, Copy)]
pub struct Circle {
    pub radius_mm: f64,
    pub feed_mm_per_min: f64,
    /// Where its centre was on the machine.
    pub centre_mm: Option<Vec3>,
    /// Whether the bar's own length is known, so that the radius counts.
    pub is_calibrated: bool,
    /// The position gain of X, if the machine file lacks it.
    pub kv_per_s: Option<f64>,
}

/// What the linear fit must be told.
#[derive(Debug, Clone, Copy, Default)]
struct Shapes {
    /// The backlash over which a slide stands after a reversal. Zero makes it a step.
    backlash_um: [f64; 2],
    /// Where a spike peaks after its reversal, and how fast it dies.
    spike_rad: [f64; 2],
    pitch_mm: [Option<f64>; 2],
}

impl Circle {
    fn terms(&self, readings: &[Reading], shapes: Shapes) -> Vec<Term> {
        let term = |shape: &dyn Fn(&Reading, Vec2) -> f64| {
            Term::new(readings.iter().map(|reading| shape(reading, direction_at(reading.angle_rad))))
        };
        let per_axis = |shape: &dyn Fn(&Reading, Vec2, usize) -> f64| {
            [0, 1].map(|axis| term(&|reading, out| shape(reading, out, axis)))
        };
        // How far the circle has turned since an axis last reversed.
        let since_rad = |reading: &Reading, axis: usize| {
            (reading.sense * (reading.angle_rad - FRAC_PI_2 * axis as f64) + 1e-9).rem_euclid(PI)
        };
        let (metres, speed) = (self.radius_mm * 1e-3, self.feed_mm_per_min / 60.0);
        let mut terms = Vec::from(per_axis(&|_, out, axis| out[axis]));
        terms.extend(per_axis(&|_, out, axis| metres * out[axis].powi(2)));
        terms.extend([
            term(&|_, out| -metres * out.x * out.y),
            term(&|reading, out| reading.sense * speed * out.x * out.y),
        ]);
        terms.extend(per_axis(&|reading, _, axis| {
            let since_rad = since_rad(reading, axis);
            let crossed =
                (1e3 * self.radius_mm * (1.0 - libm::cos(since_rad)) + 1e-9) / shapes.backlash_um[axis].max(1e-9);
            libm::cos(since_rad) * (crossed.min(1.0) - 0.5)
        }));
        terms.extend(per_axis(&|reading, _, axis| {
            let ([peak_rad, width_rad], since_rad) = (shapes.spike_rad, since_rad(reading, axis));
            match peak_rad {
                0.0 => libm::exp(-since_rad / width_rad),
                _ if width_rad == 0.0 => since_rad / peak_rad * libm::exp(1.0 - since_rad / peak_rad),
                _ => libm::exp(-((since_rad - peak_rad) / width_rad).powi(2)),
            }
        }));
        for (axis, pitch_mm) in shapes.pitch_mm.into_iter().enumerate() {
            let wave = |phase: f64| {
                term(&|_, out| {
                    pitch_mm.map_or(0.0, |pitch_mm| {
                        out[axis] * libm::sin(TAU * self.radius_mm * out[axis] / pitch_mm + phase)
                    })
                })
            };
            terms.extend([0.0, FRAC_PI_2].map(wave));
        }
        terms
    }

    /// The pitch whose wave along `axis` stands out of `residuals`, if any does.
    fn pitch_mm(&self, readings: &[Reading], residuals: &[f64], axis: usize) -> Option<f64> {
        let outward: Vec<f64> =
            readings.iter().map(|reading| libm::cos(reading.angle_rad - FRAC_PI_2 * axis as f64)).collect();
        let strength = |waves: f64| {
            let sum: Vec2 = outward
                .iter()
                .zip(residuals)
                .map(|(out, um)| Vec2::from(<[f64; 2]>::from(libm::sincos(TAU * waves * out))) * *out * *um)
                .sum();
            sum.norm() / (readings.len() as f64 / 4.0).sqrt()
        };
        let best = |candidates: &mut dyn Iterator<Item = f64>| {
            candidates.map(|waves| (waves, strength(waves))).max_by(|a, b| a.1.total_cmp(&b.1))
        };
        // Waves in a radius: from two, up to a pitch of 1 mm or as many as the readings can show.
        let most = self.radius_mm.min(readings.len() as f64 / 25.0);
        let (coarse, _) = best(&mut (16..(8.0 * most) as u32).map(|eighths| f64::from(eighths) / 8.0))?;
        let (waves, strength) = best(&mut (-20..=20).map(|step| coarse + f64::from(step) / 200.0))?;
        let amplitude_um = strength / (readings.len() as f64 / 4.0).sqrt();
        (strength > CYCLIC_SIGNIFICANCE * rms(residuals.iter().copied()) && amplitude_um > LEAST_CYCLIC_UM)
            .then_some(self.radius_mm / waves)
    }

    fn solve(&self, readings: &[Reading]) -> Result<(Shapes, Solution)> {
        let observed: Vec<f64> = readings.iter().map(|reading| reading.deviation_um).collect();
        let mut best = Shapes { spike_rad: [0.0, 0.03], ..Shapes::default() };
        let mut solution = linear(&self.terms(readings, best), &observed)?;
        for _ in 0..3 {
            let plain = linear(&self.terms(readings, Shapes { pitch_mm: [None; 2], ..best }), &observed)?;
            let pitch_mm = [0, 1].map(|axis| self.pitch_mm(readings, &plain.residuals, axis));
            best.pitch_mm = pitch_mm;
            solution = linear(&self.terms(readings, best), &observed)?;
            let widths = (0..14).map(|step| 0.004 * 1.35f64.powi(step));
            let spikes = widths.flat_map(|rad| [[0.0, rad], [rad, 0.0], [rad, rad], [2.0 * rad, rad]]);
            let plays = [[0.0; 2], [0, 1].map(|axis| solution.value(BACKLASH + axis))];
            for shapes in
                spikes.flat_map(|spike_rad| plays.map(|backlash_um| Shapes { backlash_um, spike_rad, pitch_mm }))
            {
                let trial = linear(&self.terms(readings, shapes), &observed)?;
                if rms(trial.residuals.iter().copied()) < rms(solution.residuals.iter().copied()) {
                    (best, solution) = (shapes, trial);
                }
            }
        }
        Ok((best, solution))
    }

    /// Takes out what the machine file's tables and loops already explain.
    fn subtract_known(&self, readings: &mut [Reading], document: &Document) -> Result<()> {
        let (mut rest, mut refitted) = (document.clone(), Findings::default());
        ["axes/x/scale_ppm", "axes/y/scale_ppm", "squareness_urad/ec0y"]
            .into_iter()
            .for_each(|keys| refitted.remove(Machine, keys));
        rest.apply(&refitted);
        let mut machine = rest.machine()?;
        (machine.axes.x.backlash_um, machine.axes.y.backlash_um) = (0.0, 0.0);
        let job = setup::Job::default();
        let model = ErrorModel::new(&machine, &job);
        if model.behaviour.varies_with_position && self.centre_mm.is_none() {
            return Err(Error::new(
                Code::MissingWorkOffset,
                "the machine file has error tables, so it matters where the circle was",
                "give its centre with --offset g54=X,Y,Z",
            ));
        }
        let turn_per_s = self.feed_mm_per_min / 60.0 / self.radius_mm;
        let gain = |axis: &setup::Axis| axis.servo.map_or(1.0, |servo| servo.gain(turn_per_s));
        let shrink = Vec3::new(gain(&machine.axes.x) - 1.0, gain(&machine.axes.y) - 1.0, 0.0);
        let error_mm = |at_mm: Vec3, side: Vec3| {
            model.machine_error(MachinePoint::new(self.centre_mm.unwrap_or_default() + at_mm), 0.0).total_mm(side)
        };
        for reading in readings {
            let out = Vec3::new(libm::cos(reading.angle_rad), libm::sin(reading.angle_rad), 0.0);
            let side = Vec3::new(-out.y.signum(), out.x.signum(), 0.0) * reading.sense;
            reading.deviation_um -= 1e3
                * out.dot(
                    &(error_mm(out * self.radius_mm, side) - error_mm(Vec3::zeros(), Vec3::zeros())
                        + shrink.component_mul(&out) * self.radius_mm),
                );
        }
        Ok(())
    }

    pub fn diagnose(&self, readings: &[Reading], document: &Document) -> Result<Findings> {
        let covers = |sense: f64| {
            (0..12).all(|sector| {
                readings.iter().any(|reading| {
                    reading.sense == sense && (reading.angle_rad.rem_euclid(TAU) * 12.0 / TAU) as u32 == sector
                })
            })
        };
        if !(covers(1.0) && covers(-1.0) && self.radius_mm > 0.0 && self.feed_mm_per_min > 0.0) {
            let cause =
                "squareness and servo mismatch can be told apart only with a whole circle each way, at a known feed";
            return Err(Error::new(Code::TooFewReadings, cause, "give the clockwise and the anticlockwise trace"));
        }
        let mut readings: Vec<_> = readings.iter().step_by(readings.len().div_ceil(MOST_READINGS)).copied().collect();
        let before_um = rms(readings.iter().map(|reading| reading.deviation_um));
        self.subtract_known(&mut readings, document)?;
        let mut findings = Findings::default();
        let terms = self.terms(&readings, Shapes { spike_rad: [0.0, 0.03], ..Shapes::default() });
        let deviations_um: Vec<_> = readings.iter().map(|reading| reading.deviation_um).collect();
        for (reading, off_um) in take_outliers(&mut readings, &terms, &deviations_um, LEAST_SCATTER_UM) {
            findings.leave_out(reading.line, text!("{:.0}", Um(off_um)));
        }
        findings.require_most_kept(readings.len())?;
        let (shapes, solution) = self.solve(&readings)?;
        let diagnosis = Diagnosis { circle: self, machine: document.machine()?, shapes, solution };
        findings.say(text!(
            "{} readings; RMS deviation {before:.1} before the fit, {:.1} after",
            readings.len(),
            Um(rms(diagnosis.solution.residuals.iter().copied())),
            before = Um(before_um)
        ));
        diagnosis.rank(&self.terms(&readings, shapes), &mut findings);
        diagnosis.write(&mut findings);
        Ok(findings)
    }
}

struct Diagnosis<'a> {
    circle: &'a Circle,
    machine: setup::Machine,
    shapes: Shapes,
    solution: Solution,
}

impl Diagnosis<'_> {
    fn estimate(&self, term: usize) -> Estimate {
        self.solution.estimates[term].unwrap_or_default()
    }

    /// Without a known radius, only the difference of the two scales is real.
    fn scale_ppm(&self, axis: usize) -> Estimate {
        let unknown = if self.circle.is_calibrated {
            0.0
        } else {
            (0..2).map(|axis| self.estimate(SCALE + axis).value - self.machine.axes.all()[axis].scale_ppm).sum::<f64>()
                / 2.0
        };
        Estimate { value: self.estimate(SCALE + axis).value - unknown, ..self.estimate(SCALE + axis) }
    }

    /// By how much each cause alone would put the circle out of round.
    fn rank(&self, terms: &[Term], findings: &mut Findings) {
        let as_length = |um: Estimate| text!("{:.1} +- {:.1}", Um(um.value).bare(), Um(um.error));
        let range_um = |indices: &[usize]| {
            let sums = (0..terms[0].column.len()).map(|row| {
                indices.iter().map(|term| terms[*term].column[row] * self.estimate(*term).value).sum::<f64>()
            });
            sums.clone().fold(f64::MIN, f64::max) - sums.fold(f64::MAX, f64::min)
        };
        let mut causes = vec![
            (
                range_um(&[SCALE, SCALE + 1]),
                format!("scale: x {} ppm, y {} ppm", self.scale_ppm(0), self.scale_ppm(1)).into(),
            ),
            (range_um(&[SQUARENESS]), format!("squareness: {} urad", self.estimate(SQUARENESS)).into()),
            (range_um(&[MISMATCH]), format!("servo mismatch: x lags y by {:.3} ms", self.estimate(MISMATCH)).into()),
        ];
        for (axis, name) in NAMES.into_iter().enumerate() {
            causes.push((
                range_um(&[BACKLASH + axis]),
                text!("backlash of {name}: {}", as_length(self.estimate(BACKLASH + axis))),
            ));
            causes.push((
                range_um(&[SPIKE + axis]),
                text!(
                    "reversal spikes of {name}: {}, which no program can correct",
                    as_length(self.estimate(SPIKE + axis))
                ),
            ));
            let [sine, cosine] = [0, 1].map(|phase| self.estimate(CYCLIC + 2 * axis + phase));
            let amplitude = Estimate { value: libm::hypot(sine.value, cosine.value), ..sine };
            causes.extend(self.shapes.pitch_mm[axis].map(|pitch_mm| {
                (
                    2.0 * amplitude.value,
                    text!("cyclic error of {name}: {} each way, every {:.2}", as_length(amplitude), Mm(pitch_mm)),
                )
            }));
        }
        causes.sort_by(|a, b| b.0.total_cmp(&a.0));
        causes.into_iter().for_each(|(range_um, cause)| {
            findings.say(text!("{range:6.1}  {cause}", range = Um(range_um), cause = cause))
        });
        findings.say(text!(
            "centre offset, which is the setting of the bar: x {:.1}, y {:.1}",
            Um(self.estimate(CENTRE).value),
            Um(self.estimate(CENTRE + 1).value)
        ));
        if !self.circle.is_calibrated {
            findings.say("not fitted: the scale that both axes share, which needs --calibrated");
        }
    }

    /// A slope with the bar's own error added, which more readings do not lessen.
    fn across_a_circle(&self, per_metre: Estimate) -> Estimate {
        Estimate { error: libm::hypot(per_metre.error, 1e3 * BAR_UM / self.circle.radius_mm), ..per_metre }
    }

    fn write(&self, findings: &mut Findings) {
        findings.offer(Machine, "squareness_urad/ec0y", self.across_a_circle(self.estimate(SQUARENESS)));
        for (axis, name) in NAMES.into_iter().enumerate() {
            findings.offer(Machine, format!("axes/{name}/scale_ppm"), self.across_a_circle(self.scale_ppm(axis)));
            let backlash = self.estimate(BACKLASH + axis);
            let error = libm::hypot(backlash.error, BAR_UM);
            findings.offer(Machine, format!("axes/{name}/backlash_um"), Estimate { error, ..backlash });
            let Some(pitch_mm) = self.shapes.pitch_mm[axis] else { continue };
            let own = Component { direction: axis, moving_axis: axis };
            match self.circle.centre_mm.filter(|_| !self.machine.axes.all()[axis].errors.contains_key(&own)) {
                Some(centre_mm) => {
                    let last = (16.0 * self.circle.radius_mm / pitch_mm) as i32;
                    let wave = |turns: f64| {
                        self.estimate(CYCLIC + 2 * axis).value * libm::sin(TAU * turns)
                            + self.estimate(CYCLIC + 2 * axis + 1).value * libm::cos(TAU * turns)
                    };
                    let (at_mm, value): (Vec<_>, Vec<_>) = (-last..=last)
                        .map(|step| f64::from(step) / 16.0)
                        .map(|turns| (tidy(centre_mm[axis] + turns * pitch_mm), tidy(wave(turns))))
                        .unzip();
                    findings.set(Machine, format!("axes/{name}/errors/{own}"), json!({"at_mm": at_mm, "value": value}));
                }
                None => findings.say(format!(
                    "not saved: the cyclic error of {name}, which needs --offset and an axis with no table yet"
                )),
            }
        }
        self.match_gains(findings);
    }

    fn match_gains(&self, findings: &mut Findings) {
        let (lag_s, mut x) = (self.estimate(MISMATCH).value * 1e-3, self.machine.axes.x.servo);
        x = self.circle.kv_per_s.map(|kv_per_s| setup::Servo { kv_per_s, ..x.unwrap_or_default() }).or(x);
        let slower = NAMES[usize::from(lag_s < 0.0)];
        let Some(x) = x else {
            return findings.say(format!("To match the axes, take {:.3} ms off 1/kv of {slower}. With --kv, the gain of x, that is worked out and saved.", 1e3 * lag_s.abs()));
        };
        let y = self.machine.axes.y.servo.unwrap_or(x);
        let kv_per_s = (1.0 - y.feed_forward) / ((1.0 - x.feed_forward) / x.kv_per_s - lag_s);
        if !(1.0..=2000.0).contains(&kv_per_s) {
            return findings.say("not saved: the servo mismatch, which no gain of y explains beside that of x");
        }
        findings.set(Machine, "axes/x/servo", x);
        findings.set(Machine, "axes/y/servo", setup::Servo { kv_per_s: tidy(kv_per_s), ..y });
        let matched = (1.0 - y.feed_forward) * x.kv_per_s / (1.0 - x.feed_forward);
        findings.say(format!("y has a gain of {kv_per_s:.2}/s beside {:.2}/s on x. A gain of {matched:.2}/s on y would match them: {:+.1}%.", x.kv_per_s, 100.0 * (matched / kv_per_s - 1.0)));
    }
}
