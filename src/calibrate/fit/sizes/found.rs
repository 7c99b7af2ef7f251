//! Chooses among the behaviours that the search has tried, and says how sure each value is.

use nalgebra::DVector;

use super::regression::{Prior, Solution};
use super::search::{FRICTION_SPREAD, Search, Trial, unsolved};
use super::unknowns::{Parameter, Unknown};
use crate::calibrate::findings::Estimate;
use crate::error::Result;
use crate::path::Interval;

/// Backlash that is less than this many standard errors is taken as none, since correcting it costs lines.
const CLEAR_BACKLASH: f64 = 2.5;
/// A behaviour that costs less than this more than the best is at least a fifth as likely.
const PLAUSIBLE_COST: f64 = 3.2;
/// One standard deviation of the logarithm of a friction that has held against every cut.
const HOLDING_SPREAD: f64 = 0.8;
/// A sheet of a few readings has moved a value if that changes a reading by this much.
const LEAST_MOVE_MM: f64 = 0.005;

pub struct Found {
    pub parameters: Vec<Parameter>,
    pub estimates: Vec<Estimate>,
    /// For each: whether a sheet of a few readings has moved it.
    pub has_moved: Vec<bool>,
    pub solution: Solution,
    /// For each reading: the force that has cut it.
    pub forces_n: Vec<f64>,
    /// It is there if it was fitted.
    pub friction_n: Option<Estimate>,
    /// No force of this program has pushed a slide.
    pub has_held: bool,
    pub stops_at_each_move: bool,
    pub force_n: f64,
    /// One standard deviation of a wall's place: from the error of the values, and from what they do not explain.
    pub own_error_mm: f64,
    pub unexplained_mm: f64,
}

impl Found {
    /// The values are those of one of `trials`. The others add to their errors, each as likely as it is.
    pub fn new(search: Search, trials: &[Trial]) -> Result<Self> {
        let best = most_cautious(&search, trials);
        let solution = without_unclear_backlash(&search, best)?;
        let weights = weights(trials);
        let mut variances = DVector::<f64>::zeros(solution.values.len());
        for (trial, weight) in trials.iter().zip(&weights) {
            // The values lie at the cautious end already, so the way to the other end counts half.
            let apart = (&trial.solution.values - &best.solution.values) / 2.0;
            variances += *weight * (trial.solution.covariance.diagonal() + apart.component_mul(&apart));
        }
        let friction_n = friction_n(&search, trials, &weights, best);

        // A size has two walls, and whatever is wrong in the model is wrong on both.
        let kept: Vec<_> =
            (0..solution.residuals_mm.len()).filter(|index| !solution.doubted.readings.contains(index)).collect();
        let slopes = best.regression.slopes.select_rows(&kept);
        let on_a_wall_mm = |sum_mm2: f64| (sum_mm2 / kept.len().max(1) as f64).sqrt() / 2.0;
        let scatter_mm2 = best.regression.errors_mm.select_rows(&kept).norm_squared();
        let estimate = |(value, variance): (&f64, &f64)| Estimate { value: *value, error: variance.sqrt() };
        let has_moved = |(index, prior): (usize, &Prior)| {
            let effect_mm = (solution.values[index] - prior.value) * best.regression.slopes.column(index).amax();
            search.has_few_readings() && effect_mm.abs() > LEAST_MOVE_MM
        };
        Ok(Self {
            has_moved: best.regression.priors.iter().enumerate().map(has_moved).collect(),
            forces_n: search.predict(&solution.values, best.behaviour)?.forces_n,
            estimates: solution.values.iter().zip(&variances).map(estimate).collect(),
            friction_n,
            has_held: best.behaviour.friction_n.is_some_and(|friction_n| search.holds(friction_n)),
            stops_at_each_move: best.behaviour.stops_at_each_move,
            force_n: search.force_n,
            own_error_mm: on_a_wall_mm((&slopes * &solution.covariance).dot(&slopes)),
            unexplained_mm: on_a_wall_mm((solution.scatter.powi(2) - 1.0) * scatter_mm2),
            solution,
            parameters: search.model.parameters,
        })
    }
}

/// The mean of the frictions that give the same frame as `best`, and how far all the others lie from it. Both are taken
/// of their logarithms.
fn friction_n(search: &Search, trials: &[Trial], weights: &[f64], best: &Trial) -> Option<Estimate> {
    let (mean, best_n) = (search.index_of_mean()?, best.behaviour.friction_n?);
    let (mut sum, mut alike_weight) = (0.0, 0.0);
    for (trial, weight) in trials.iter().zip(weights) {
        let (friction_n, apart) =
            (trial.behaviour.friction_n?, trial.solution.values[mean] - best.solution.values[mean]);
        if apart.powi(2) <= best.solution.covariance[(mean, mean)] && search.holds(friction_n) == search.holds(best_n) {
            sum += weight * libm::log(friction_n);
            alike_weight += weight;
        }
    }
    let (value, mut variance) = (libm::exp(sum / alike_weight), 0.0);
    for (trial, weight) in trials.iter().zip(weights) {
        let friction_n = trial.behaviour.friction_n?;
        let spread = if search.holds(friction_n) { HOLDING_SPREAD } else { FRICTION_SPREAD };
        variance += weight * (libm::log(friction_n / value).powi(2) + spread * spread);
    }
    Some(Estimate { value, error: value * f64::sqrt(variance) })
}

fn without_unclear_backlash(search: &Search, trial: &Trial) -> Result<Solution> {
    let (mut regression, free) = (trial.regression.clone(), &trial.solution);
    for (index, parameter) in search.model.parameters.iter().enumerate() {
        let is_clear = free.values[index] > CLEAR_BACKLASH * free.covariance[(index, index)].sqrt();
        if matches!(parameter.unknown, Unknown::Backlash(_)) && !is_clear && regression.priors[index].value == 0.0 {
            regression.priors[index].bounds = Interval::default();
        }
    }
    regression.solve_with(&free.doubted, free.scatter).ok_or_else(unsolved)
}

/// A slide that slips and a frame that is soft can make much the same coupon. They differ in a heavier cut, which the
/// soft frame would have pushed further. So of the `trials` that the sheet can hardly tell from the first, this is the
/// one with the stiffest frame.
fn most_cautious<'t>(search: &Search, trials: &'t [Trial]) -> &'t Trial {
    let Some(mean) = search.index_of_mean() else { return &trials[0] };
    let plausible = trials.iter().filter(|trial| {
        trial.cost < trials[0].cost + PLAUSIBLE_COST
            && trial.behaviour.stops_at_each_move == trials[0].behaviour.stops_at_each_move
    });
    plausible.min_by(|a, b| a.solution.values[mean].total_cmp(&b.solution.values[mean])).unwrap_or(&trials[0])
}

/// How likely each of `trials` is. The first is the likeliest.
fn weights(trials: &[Trial]) -> Vec<f64> {
    let likelihoods: Vec<f64> = trials.iter().map(|trial| libm::exp((trials[0].cost - trial.cost) / 2.0)).collect();
    let sum: f64 = likelihoods.iter().sum();
    likelihoods.iter().map(|likelihood| likelihood / sum).collect()
}
