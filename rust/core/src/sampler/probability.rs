//! The probability that a plain proposal meets the restrictions: one with no column negated,
//! reassigned or tried again.

use std::f64::consts::LN_2;

use super::split_into_tests;
use crate::structure::Structure;
use crate::{Condition, Data};

/// Where passing trials can score nothing, an estimate needs this many scores. Otherwise the
/// estimates that exist would be those that luck had raised.
const LEAST_SCORES: usize = 10;

/// The log of a probability, and the standard error of that log. Both are NaN if it is unknown.
pub type LogProbability = (f64, f64);

/// Independent trials, each with a score that is zero unless it passes.
#[derive(Clone, Copy)]
pub struct Experiment {
    pub count: u64,
    /// Whether they went on until enough had passed, so that the last was sure to.
    pub ends_on_a_pass: bool,
    /// The log of the factor that turns the expected score into the probability.
    pub log_scale: f64,
}

impl Experiment {
    /// The estimate, given the scores of the trials that passed.
    pub fn log_probability(self, scores: &[f64]) -> LogProbability {
        let positive = scores.iter().filter(|score| **score > 0.0).count();
        if positive < scores.len().min(LEAST_SCORES) {
            return (f64::NAN, f64::NAN);
        }
        let squares = scores.iter().map(|score| score * score).sum();
        self.estimate(scores.len() as f64, scores.iter().sum(), squares)
    }

    fn estimate(self, passed: f64, sum: f64, squares: f64) -> LogProbability {
        if passed == 0.0 {
            return (f64::NAN, f64::NAN);
        }
        // A last trial that had to pass says nothing of the rate, which is unbiased without it.
        // Its score is as good as any. A single pass cannot be spared.
        let (count, last) = (
            self.count as f64,
            f64::from(self.ends_on_a_pass && passed > 1.0),
        );
        let (rate, mean) = ((passed - last) / (count - last), sum / passed);
        // The squared relative errors of the rate and of the mean add up to this.
        let variance = squares / sum / sum - 1.0 / count;
        let log = (rate * mean).ln() + self.log_scale;
        (log.min(0.0), variance.max(0.0).sqrt())
    }
}

/// The log of the factor that undoes a structure's sign flips. Each doubles the rate of passing,
/// because both signs are equally likely and just one of them can pass.
pub(super) fn log_unflipping(structure: &Structure) -> f64 {
    -LN_2 * structure.flips() as f64
}

/// The estimate at one reduced form, if [`crate::solutions`] found so many among so many rotations.
pub fn set_log_probability(
    data: Data,
    restrictions: &[Condition],
    solutions: u64,
    rotations: u64,
) -> LogProbability {
    let conditions = &split_into_tests(restrictions).1;
    let mut structure = Structure::rotated(data, conditions);
    structure.screen(conditions);
    let trials = Experiment {
        count: rotations,
        ends_on_a_pass: false,
        log_scale: log_unflipping(&structure),
    };
    let passed = solutions as f64;
    trials.estimate(passed, passed, passed)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn trials(count: u64, ends_on_a_pass: bool) -> Experiment {
        Experiment {
            count,
            ends_on_a_pass,
            log_scale: 0.0,
        }
    }

    #[test]
    fn stopping_at_the_third_pass_leaves_no_bias() {
        let rate: f64 = 0.2;
        let term = |count: u64| {
            let orders = ((count - 1) * (count - 2) / 2) as f64;
            let chance = orders * rate.powi(3) * (1.0 - rate).powi(count as i32 - 3);
            chance * trials(count, true).log_probability(&[1.0; 3]).0.exp()
        };
        assert!(((3..400).map(term).sum::<f64>() - rate).abs() < 1e-12);
    }

    #[test]
    fn a_fixed_number_of_trials_gives_the_mean_score_and_its_error() {
        // The scores 1, 3 and six zeros have the mean 1/2 and the variance 1.
        let (log, error) = trials(8, false).log_probability(&[1.0, 3.0]);
        assert!((log.exp() - 0.5).abs() < 1e-12);
        assert!((error - (1.0f64 / 8.0).sqrt() / 0.5).abs() < 1e-12);
    }

    #[test]
    fn too_few_scores_give_no_estimate() {
        assert!(trials(8, false).log_probability(&[]).0.is_nan());
        assert!(trials(8, true).log_probability(&[0.0, 1.0]).0.is_nan());
        assert_eq!(trials(8, true).log_probability(&[1.0]).0, 0.125f64.ln());
    }
}
