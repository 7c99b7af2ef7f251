//! Cuts the program again and again on the modelled machine, until its walls measure as the real ones do.

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::model::{Predicted, SizeModel};
use super::readings::Method;
use super::regression::{Prior, Regression, Solution};
use super::unknowns::{Behaviour, MEAN_COMPLIANCE, Parameter, Unknown};
use crate::calibrate::findings::{Estimate, Kind};
use crate::calibrate::weighing::Known;
use crate::code::Code;
use crate::error::{Error, Result};
use crate::progress::{Meter, Progress};

/// One standard deviation of a reading: workshop calipers are sold as good to 0.03 mm.
pub const CALIPER_MM: f64 = 0.015;
/// The same of the simulator, as a share of the error that it predicts.
const MODEL_SHARE: f64 = 0.03;
/// A machine that stops at each line never cuts steadily, and the simulator lacks the mass of its head. So the change that
/// the stops make to a reading is good only to this share.
const STOPS_SHARE: f64 = 0.15;
/// Friction shows only where there is backlash to cross, so it is tried with at least this much.
const LEAST_TRIED_BACKLASH_UM: f64 = 50.0;
/// The frictions that are tried, as shares of the largest force on a measured wall. The last holds against every cut.
const FRICTION_SHARES: [f64; 9] = [0.08, 0.13, 0.18, 0.245, 0.33, 0.45, 0.6, 0.8, HOLDING_SHARE];
const HOLDING_SHARE: f64 = 3.0;
/// One standard deviation of the logarithm of the friction about each of those. It lies anywhere within a step of 0.3.
pub const FRICTION_SPREAD: f64 = 0.09;
/// Costs are -2 ln of a likelihood. The last friction is held three times as likely as any other. One controller in
/// twenty stops at each move. A behaviour that costs this much more than the best is not tried again.
const HOLDING_COST: f64 = -2.2;
const STOPPING_COST: f64 = 6.0;
const HOPELESS_COST: f64 = 15.0;
/// With fewer readings than this, a sheet moves the likeliest values and tells nothing apart.
const FEWEST_TELLING: usize = 7;
/// The first round finds only the size of things. Each of the others tries the behaviours too.
const FULL_ROUNDS: usize = 2;

pub struct Search<'a> {
    pub model: SizeModel<'a>,
    /// The largest on a measured wall, as far as it is known.
    pub force_n: f64,
    /// How much each reading changes if the controller stops at each line.
    of_stops_mm: DVector<f64>,
    /// Counts the times that the program is cut.
    meter: Meter<'a>,
}

/// One behaviour, with the values that suit it best.
pub struct Trial {
    pub behaviour: Behaviour,
    pub regression: Regression,
    pub solution: Solution,
    /// With how likely the behaviour was from the start.
    pub cost: f64,
}

impl<'a> Search<'a> {
    pub fn new(model: SizeModel<'a>, progress: Progress<'a>) -> Self {
        let cuts = (FULL_ROUNDS + 1) * (model.parameters.len() + 1) + (2 * FULL_ROUNDS + 1) * FRICTION_SHARES.len() + 2;
        let of_stops_mm = DVector::zeros(model.sizes.len());
        Self { model, force_n: 0.0, of_stops_mm, meter: progress.counting(cuts) }
    }

    /// Each behaviour that was tried to the end, the likeliest first.
    pub fn run(&mut self) -> Result<Vec<Trial>> {
        let start =
            |parameter: &Parameter| parameter.known.as_ref().map_or(parameter.guess, |known| known.estimate).value;
        let values = DVector::from_iterator(self.model.parameters.len(), self.model.parameters.iter().map(start));
        let behaviour = Behaviour { friction_n: None, stops_at_each_move: self.model.files.machine.stops_at_each_move };
        self.force_n = self.predict(&values, behaviour)?.forces_n.into_iter().fold(0.0, f64::max);
        let is_size = |unknown: Unknown| unknown == MEAN_COMPLIANCE || !unknown.is_of_the_cut();
        let mut trials =
            vec![self.try_out(&values, behaviour, &DMatrix::zeros(self.model.sizes.len(), values.len()), is_size)?];

        self.of_stops_mm = self.change_by_stops_mm(&trials[0].solution.values)?;

        let mut frictions_n = self.frictions_n();
        for _ in 0..FULL_ROUNDS {
            let (values, behaviour) = (&trials[0].solution.values, trials[0].behaviour);
            self.model.anchor_at(values, behaviour)?;
            let full = self.try_out(values, behaviour, &trials[0].regression.slopes, |_| true)?;
            trials = self.try_behaviours(full, &frictions_n)?;
            trials.sort_by(|a, b| a.cost.total_cmp(&b.cost));
            let hopeful = trials.iter().filter(|trial| trial.cost < trials[0].cost + HOPELESS_COST);
            let hopeful_n: Vec<_> = hopeful.filter_map(|trial| trial.behaviour.friction_n).collect();
            if trials[0].behaviour.stops_at_each_move == behaviour.stops_at_each_move {
                frictions_n.retain(|friction_n| hopeful_n.contains(friction_n));
            }
        }
        self.model.anchor_at(&trials[0].solution.values, trials[0].behaviour)?;
        let mut trials = trials.par_iter().map(|trial| self.confirm(trial)).collect::<Result<Vec<_>>>()?;
        trials.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        Ok(trials)
    }

    /// Fits again about the values that `trial` has found. A slide that slips does not act in proportion to its backlash,
    /// so the straight line may have promised a fit that those values do not give.
    fn confirm(&self, trial: &Trial) -> Result<Trial> {
        self.try_out(&trial.solution.values, trial.behaviour, &trial.regression.slopes, |_| false)
    }

    fn change_by_stops_mm(&self, values: &DVector<f64>) -> Result<DVector<f64>> {
        let predict =
            |stops_at_each_move: bool| self.predict(values, Behaviour { friction_n: None, stops_at_each_move });
        let (stopping, running) = rayon::join(|| predict(true), || predict(false));
        Ok(stopping?.errors_mm - running?.errors_mm)
    }

    pub fn has_few_readings(&self) -> bool {
        self.model.sizes.iter().filter(|size| size.method != Method::Shift).count() < FEWEST_TELLING
    }

    /// None are tried if the user has stated the friction, or the sheet cannot show it.
    fn frictions_n(&self) -> Vec<f64> {
        let is_stated = self.known_friction().is_some_and(|known| known.evidence.is_none());
        if is_stated || self.force_n == 0.0 || self.has_few_readings() {
            Vec::new()
        } else {
            FRICTION_SHARES.map(|share| share * self.force_n).into()
        }
    }

    fn known_friction(&self) -> Option<Known> {
        self.model.files.known(Kind::Machine, "axes/x/friction_n")
    }

    /// Each friction, and the controller's other way at the end of a move. These share most slopes with `full`.
    fn try_behaviours(&self, full: Trial, frictions_n: &[f64]) -> Result<Vec<Trial>> {
        let is_backlash = |unknown: Unknown| matches!(unknown, Unknown::Backlash(_));
        let (slopes, mut loose) = (&full.regression.slopes, full.solution.values.clone());
        for (value, parameter) in loose.iter_mut().zip(&self.model.parameters) {
            if is_backlash(parameter.unknown) {
                *value = value.max(LEAST_TRIED_BACKLASH_UM);
            }
        }
        let with_friction = |friction_n: &f64| {
            self.try_out(&loose, Behaviour { friction_n: Some(*friction_n), ..full.behaviour }, slopes, is_backlash)
        };
        let mut trials = frictions_n.par_iter().map(with_friction).collect::<Result<Vec<_>>>()?;
        let best = trials.iter().min_by(|a, b| a.cost.total_cmp(&b.cost)).unwrap_or(&full);
        let other = Behaviour { stops_at_each_move: !best.behaviour.stops_at_each_move, ..best.behaviour };
        let other = self.try_out(&best.regression.about, other, &best.regression.slopes, |_| false)?;
        if trials.is_empty() {
            trials.push(full);
        }
        trials.push(other);
        Ok(trials)
    }

    /// Fits a straight-line model about `values`. The slopes of the unknowns that are not `fresh` are `old_slopes`.
    fn try_out(
        &self,
        values: &DVector<f64>,
        behaviour: Behaviour,
        old_slopes: &DMatrix<f64>,
        fresh: impl Fn(Unknown) -> bool + Sync,
    ) -> Result<Trial> {
        let stepped = |index: usize| {
            let step = self.model.parameters[index].unknown.step(self.force_n);
            let mut values = values.clone();
            values[index] += step;
            Ok((index, step, self.predict(&values, behaviour)?.errors_mm))
        };
        let indices = (0..values.len()).into_par_iter().filter(|index| fresh(self.model.parameters[*index].unknown));
        let (here, stepped) =
            rayon::join(|| self.predict(values, behaviour), || indices.map(stepped).collect::<Result<Vec<_>>>());
        let (here_mm, mut slopes) = (here?.errors_mm, old_slopes.clone());
        for (index, step, errors_mm) in stepped? {
            slopes.set_column(index, &((errors_mm - &here_mm) / step));
        }

        let measured_mm =
            DVector::from_iterator(self.model.sizes.len(), self.model.sizes.iter().map(|size| size.error_mm));
        let mut errors_mm = measured_mm.map(|error_mm| libm::hypot(CALIPER_MM, MODEL_SHARE * error_mm));
        if behaviour.stops_at_each_move {
            errors_mm = errors_mm.zip_map(&self.of_stops_mm, |error_mm, mm| libm::hypot(error_mm, STOPS_SHARE * mm));
        }
        let regression = Regression {
            about: values.clone(),
            misses_mm: &measured_mm - here_mm,
            slopes,
            errors_mm,
            priors: self.priors(values),
        };
        let solution = regression.solve().ok_or_else(unsolved)?;
        Ok(Trial { behaviour, cost: solution.cost + self.cost_of(behaviour), regression, solution })
    }

    fn priors(&self, values: &DVector<f64>) -> Vec<Prior> {
        let mean = self.index_of_mean();
        let prior = |parameter: &Parameter| {
            let guess = parameter.guess_at(mean.map_or(0.0, |index| values[index]));
            let usual_error = parameter.unknown.usual_error().filter(|_| self.has_few_readings());
            let unmeasured = Estimate { error: usual_error.unwrap_or(guess.error), ..guess };
            let Estimate { value, error } = parameter.known.as_ref().map_or(unmeasured, |known| known.estimate);
            Prior { value, error: error.max(1e-6), doubted_error: guess.error, bounds: parameter.bounds() }
        };
        self.model.parameters.iter().map(prior).collect()
    }

    /// How unlikely a behaviour was before this sheet.
    fn cost_of(&self, behaviour: Behaviour) -> f64 {
        let is_other_way = behaviour.stops_at_each_move != self.model.files.machine.stops_at_each_move;
        let of_friction = match (behaviour.friction_n, self.known_friction()) {
            (None, _) => 0.0,
            (Some(friction_n), Some(known)) => {
                let spread = libm::hypot(known.estimate.error / known.estimate.value, FRICTION_SPREAD);
                // All that this sheet can say of the last friction is that it holds.
                let is_larger = self.holds(friction_n) && known.estimate.value > self.force_n;
                if is_larger { 0.0 } else { (libm::log(friction_n / known.estimate.value) / spread).powi(2) }
            }
            (Some(friction_n), None) => f64::from(self.holds(friction_n)) * HOLDING_COST,
        };
        f64::from(is_other_way) * STOPPING_COST + of_friction
    }

    pub fn holds(&self, friction_n: f64) -> bool {
        friction_n > self.force_n
    }

    pub fn predict(&self, values: &DVector<f64>, behaviour: Behaviour) -> Result<Predicted> {
        self.meter.count_one();
        self.model.predict(values, behaviour)
    }

    pub fn index_of_mean(&self) -> Option<usize> {
        self.model.parameters.iter().position(|parameter| parameter.unknown == MEAN_COMPLIANCE)
    }
}

pub fn unsolved() -> Error {
    Error::new(Code::FitFailed, "these sizes cannot be fitted", "check the readings and their unit")
}
