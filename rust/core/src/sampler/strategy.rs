//! How to meet the restrictions on impact of several shocks, each way with the same posterior.

use crate::Condition;
use crate::structure::{Structure, column_tested_by, is_signed_on_impact};
use crate::tape::{Retries, Step};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Method {
    /// Each shock has one column to try.
    #[default]
    Rejection,
    /// Each shock tries every column of the proposal.
    Assignment,
    /// Each shock in turn tries many columns, drawn given those of the shocks before it.
    Sequential,
}

/// The settings of a stage that weights its survivors.
#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    pub tries: u32,
    /// The weight to which smaller ones are thinned.
    pub threshold: f64,
    /// The share of the proposals that get through.
    pub survivors: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Strategy {
    pub method: Method,
    /// Shocks with restrictions on impact, in the order in which they are taken.
    pub shocks: Vec<usize>,
    /// None for rejection, one for assignment, and otherwise one for each shock.
    pub tunings: Vec<Tuning>,
}

/// The stages with which a search begins, each with the share that survives it.
pub(super) type Head = Vec<(Step, f64)>;

pub(super) fn tests_of(shocks: &[usize], conditions: &[&Condition], n: usize) -> Vec<usize> {
    let is_own = |c: &Condition| column_tested_by(c, n).is_some_and(|s| shocks.contains(&s));
    (0..conditions.len())
        .filter(|i| is_own(conditions[*i]))
        .collect()
}

impl Strategy {
    /// The shocks whose columns must not be negated. Under the sequential search, a sign that
    /// only the later columns decide would draw those before their own stage.
    pub(super) fn unflipped(&self, conditions: &[&Condition], n: usize) -> Vec<usize> {
        let is_late = |shock: &usize| {
            self.method == Method::Sequential && !is_signed_on_impact(*shock, conditions, n)
        };
        self.shocks.iter().copied().filter(is_late).collect()
    }

    /// The log of the factor that turns a proposal's expected weight into the chance that one
    /// column for each shock passes. A weight counts the candidates that pass, in units of the
    /// threshold that thinned it.
    pub(super) fn log_scale(&self, n: usize) -> f64 {
        match self.method {
            Method::Rejection => 0.0,
            Method::Assignment => {
                let choices = (0..self.shocks.len()).map(|taken| ((n - taken) as f64).ln());
                self.tunings[0].threshold.ln() - choices.sum::<f64>()
            }
            // A stage of one try is not thinned.
            Method::Sequential => (self.tunings.iter())
                .filter(|tuning| tuning.tries > 1)
                .map(|tuning| (tuning.threshold / f64::from(tuning.tries)).ln())
                .sum(),
        }
    }

    pub(super) fn head(&self, structure: &Structure, conditions: &[&Condition], n: usize) -> Head {
        let step = |(shock, tuning): (&usize, &Tuning)| {
            let retries = (tuning.tries > 1).then(|| Retries {
                tries: tuning.tries,
                fresh: structure.column_start(*shock),
                threshold: tuning.threshold,
            });
            let tests = tests_of(&[*shock], conditions, n);
            (Step { tests, retries }, tuning.survivors)
        };
        match self.method {
            Method::Rejection => Vec::new(),
            Method::Assignment => vec![(Step::once(tests_of(&self.shocks, conditions, n)), 1.0)],
            Method::Sequential => self.shocks.iter().zip(&self.tunings).map(step).collect(),
        }
    }
}
