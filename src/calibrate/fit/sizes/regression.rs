//! Bayesian least squares on a straight-line model. It tells one slipped reading from a model that does not fit.
//!
//! Either would explain readings that miss. A slip makes one reading worthless, and a wrong model makes all of them
//! scatter more. Each explanation is scored by how likely it makes the sheet, and the likeliest is taken.

use nalgebra::{DMatrix, DVector};

use crate::path::Interval;

/// About one reading in fifty is a slip, and so is one old value in fifty out of date. This is -2 ln of that.
const DOUBT_COST: f64 = 7.8;
/// One standard deviation of a reading that has slipped.
const SLIP_MM: f64 = 1.0;
/// There is no more than one slip in so many readings, and never more than this many.
const READINGS_TO_A_SLIP: usize = 8;
const MOST_SLIPS: usize = 12;
/// A slip is looked for among so many of the readings that miss most.
const SUSPECTS: usize = 16;
/// The factors by which the readings may scatter more than their own uncertainty.
const SCATTERS: [f64; 17] = [1.0, 1.15, 1.3, 1.5, 1.75, 2.0, 2.4, 2.8, 3.4, 4.0, 5.0, 6.5, 8.0, 11.0, 16.0, 25.0, 50.0];
/// A coupon has few spare readings, so by chance alone they often scatter a little more than they should. A factor of 1 is
/// therefore held three times as likely as the next. This is 2 ln of that.
const MORE_SCATTER_COST: f64 = 2.2;
/// Up to this factor the model fits. Beyond it, a second reading that misses is the model's fault too.
pub const FITTING_SCATTER: f64 = 1.5;
/// The weight that holds a value at a bound, over that of all else that is known of it.
const FIRM: f64 = 1e8;

/// What is known of one value before the readings.
#[derive(Debug, Clone, Copy)]
pub struct Prior {
    pub value: f64,
    pub error: f64,
    /// Its error if it turns out to be out of date. It is the same for a guess.
    pub doubted_error: f64,
    pub bounds: Interval,
}

#[derive(Debug, Clone)]
pub struct Regression {
    /// The values that the model was run with, and how far each reading then lies from it.
    pub about: DVector<f64>,
    pub misses_mm: DVector<f64>,
    /// Of each reading by each value.
    pub slopes: DMatrix<f64>,
    pub errors_mm: DVector<f64>,
    pub priors: Vec<Prior>,
}

/// What is not believed, by index.
#[derive(Debug, Clone, Default)]
pub struct Doubted {
    pub readings: Vec<usize>,
    pub priors: Vec<usize>,
}

#[derive(Debug, Clone)]
pub struct Solution {
    pub values: DVector<f64>,
    pub covariance: DMatrix<f64>,
    pub residuals_mm: DVector<f64>,
    pub doubted: Doubted,
    pub scatter: f64,
    /// -2 ln of the likelihood of the sheet, but for a constant.
    pub cost: f64,
}

impl Regression {
    /// `None` if the readings are no numbers that can be fitted.
    pub fn solve(&self) -> Option<Solution> {
        let mut best = self.with_likeliest_scatter(&Doubted::default())?;
        loop {
            let tried =
                self.further_doubts(&best).into_iter().filter_map(|doubted| self.with_likeliest_scatter(&doubted));
            let is_allowed = |tried: &Solution| tried.doubted.readings.len() < 2 || tried.scatter <= FITTING_SCATTER;
            match tried.filter(is_allowed).min_by(|a, b| a.cost.total_cmp(&b.cost)) {
                Some(better) if better.cost < best.cost => best = better,
                _ => return Some(best),
            }
        }
    }

    /// Each way to doubt one thing more than `solution` does. Two slips hide each other, so the first two go together too.
    fn further_doubts(&self, solution: &Solution) -> Vec<Doubted> {
        let (doubted, count) = (&solution.doubted, self.misses_mm.len());
        let room = count.div_ceil(READINGS_TO_A_SLIP).min(MOST_SLIPS) - doubted.readings.len();
        let mut suspects: Vec<usize> = (0..count).filter(|index| !doubted.readings.contains(index)).collect();
        suspects.sort_by(|a, b| solution.residuals_mm[*b].abs().total_cmp(&solution.residuals_mm[*a].abs()));
        suspects.truncate(if room == 0 { 0 } else { SUSPECTS });

        let mut further = Vec::new();
        let with = |more: &[usize]| Doubted { readings: [&doubted.readings, more].concat(), ..doubted.clone() };
        for (order, &suspect) in suspects.iter().enumerate() {
            further.push(with(&[suspect]));
            if room > 1 && order > 0 {
                further.push(with(&[suspects[0], suspect]));
            }
        }
        for (index, prior) in self.priors.iter().enumerate() {
            if prior.doubted_error > prior.error && !doubted.priors.contains(&index) {
                further.push(Doubted { priors: [&doubted.priors[..], &[index]].concat(), ..doubted.clone() });
            }
        }
        further
    }

    fn with_likeliest_scatter(&self, doubted: &Doubted) -> Option<Solution> {
        let solutions = SCATTERS.iter().filter_map(|scatter| self.solve_with(doubted, *scatter));
        solutions.min_by(|a, b| a.cost.total_cmp(&b.cost))
    }

    pub fn solve_with(&self, doubted: &Doubted, scatter: f64) -> Option<Solution> {
        let mut errors_mm = scatter * &self.errors_mm;
        for index in &doubted.readings {
            errors_mm[*index] = libm::hypot(errors_mm[*index], SLIP_MM);
        }
        let prior_errors = DVector::from_fn(self.priors.len(), |index, _| match doubted.priors.contains(&index) {
            true => self.priors[index].doubted_error,
            false => self.priors[index].error,
        });
        let prior_changes =
            DVector::from_fn(self.priors.len(), |index, _| self.priors[index].value - self.about[index]);

        let design = DMatrix::from_fn(self.slopes.nrows(), self.slopes.ncols(), |row, column| {
            self.slopes[(row, column)] / errors_mm[row]
        });
        let prior_weights = prior_errors.map(|error| error.powi(-2));
        let normal = design.tr_mul(&design) + DMatrix::from_diagonal(&prior_weights);
        let pull =
            design.tr_mul(&self.misses_mm.component_div(&errors_mm)) + prior_weights.component_mul(&prior_changes);
        let values = self.within_bounds(&normal, &pull)?;

        let changes = &values - &self.about;
        let residuals_mm = &self.misses_mm - &self.slopes * &changes;
        let squares = residuals_mm.component_div(&errors_mm).norm_squared()
            + (changes - prior_changes).component_div(&prior_errors).norm_squared();
        let factor = normal.cholesky()?;
        let widths: f64 = errors_mm.iter().chain(&prior_errors).map(|error| 2.0 * libm::log(*error)).sum();
        // A model that fits is expected, so a large scatter is held less likely from the start.
        let of_scatter = if scatter > 1.0 { MORE_SCATTER_COST + 4.0 * libm::log(scatter) } else { 0.0 };
        let expectation = DOUBT_COST * (doubted.readings.len() + doubted.priors.len()) as f64 + of_scatter;
        let cost = squares + widths + factor.ln_determinant() + expectation;
        let covariance = factor.inverse();
        cost.is_finite().then(|| Solution { values, covariance, residuals_mm, doubted: doubted.clone(), scatter, cost })
    }

    /// Solves the normal equations. A value that would leave its bounds is held there, and the rest are solved again.
    fn within_bounds(&self, normal: &DMatrix<f64>, pull: &DVector<f64>) -> Option<DVector<f64>> {
        let (mut normal, mut pull, mut held) = (normal.clone(), pull.clone(), Vec::new());
        loop {
            let values = &self.about + normal.clone().cholesky()?.solve(&pull);
            let bounded = values.map_with_location(|index, _, value| self.priors[index].bounds.clamp(value));
            let Some(index) =
                (0..values.len()).find(|index| bounded[*index] != values[*index] && !held.contains(index))
            else {
                return Some(bounded);
            };
            let weight = FIRM * normal[(index, index)];
            normal[(index, index)] += weight;
            pull[index] += weight * (bounded[index] - self.about[index]);
            held.push(index);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Sixteen readings on a line through zero with a slope of 0.02, with 10 um of noise and these further errors.
    fn line(seed: u64, further_mm: impl Fn(usize) -> f64) -> Solution {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut noise_mm = || 0.01 * ((0..12).map(|_| random.f64()).sum::<f64>() - 6.0);
        let wide = Prior { value: 0.0, error: 10.0, doubted_error: 10.0, bounds: Interval::around(0.0, 99.0) };
        let regression = Regression {
            about: DVector::zeros(2),
            misses_mm: DVector::from_fn(16, |row, _| 0.02 * row as f64 + noise_mm() + further_mm(row)),
            slopes: DMatrix::from_fn(16, 2, |row, column| if column == 0 { 1.0 } else { row as f64 }),
            errors_mm: DVector::repeat(16, 0.01),
            priors: vec![wide; 2],
        };
        regression.solve().unwrap()
    }

    #[test]
    fn honest_readings_are_kept_and_give_the_textbook_error() {
        let solutions: Vec<_> = (0..100).map(|seed| line(seed, |_| 0.0)).collect();
        assert!(solutions.iter().filter(|solution| !solution.doubted.readings.is_empty()).count() <= 3);
        assert!(solutions.iter().filter(|solution| solution.scatter > 1.0).count() <= 10);
        let plain = solutions.iter().find(|solution| solution.scatter == 1.0).unwrap();
        // The sum of the squares of 0 to 15 about their mean is 340.
        assert!((plain.covariance[(1, 1)].sqrt() - 0.01 / 340f64.sqrt()).abs() < 1e-7);
    }

    #[test]
    fn two_slips_are_left_out_but_a_bent_line_loses_no_reading_and_widens_the_errors() {
        for seed in 0..20 {
            let mut slipped = line(seed, |row| if row == 3 || row == 11 { 0.3 } else { 0.0 });
            slipped.doubted.readings.sort_unstable();
            assert!(slipped.doubted.readings == [3, 11] && (slipped.values[1] - 0.02).abs() < 0.002, "{slipped:?}");
            let bent = line(seed, |row| if (4..8).contains(&row) { 0.15 } else { 0.0 });
            assert!(bent.doubted.readings.is_empty() && bent.scatter > 4.0, "{bent:?}");
        }
    }
}
