//! How to meet the restrictions on impact of several shocks, each way with the same posterior.

use super::assignment::{Assigner, MOST_SHOCKS};
use super::split_into_tests;
use super::trials::Trials;
use crate::structure::{Structure, column_tested_by, is_signed_on_impact};
use crate::tape::{Retries, Step};
use crate::{Condition, Control, Data, Error, NormalInverseWishart, Result};

/// Rejection gives equal weights, and is kept unless a draw would take this many times the cycles
/// of another method, and `ALLOWANCE` more.
const PREFERENCE: f64 = 4.0;
const ALLOWANCE: f64 = 3e4;
/// The allowance where nothing else rejects or weights a draw: a thousand still take no time.
const SOLE_ALLOWANCE: f64 = 4e5;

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
    /// The quickest way, or the tuning of a given `method`.
    pub fn choose(
        data: Data,
        posterior: NormalInverseWishart,
        restrictions: &[Condition],
        method: Option<Method>,
        control: &Control,
    ) -> Result<Self> {
        let n = data.shape.variables;
        posterior.check(n)?;
        let mut conditions = split_into_tests(restrictions).1;
        let is_sole = conditions.iter().all(|c| column_tested_by(c, n).is_some());
        let allowance = if is_sole { SOLE_ALLOWANCE } else { ALLOWANCE };
        conditions.retain(|c| c.is_zero() || column_tested_by(c, n).is_some());
        let trials = Trials {
            data,
            posterior,
            conditions: &conditions,
            control,
        };
        let tested = |shock: &usize| !tests_of(&[*shock], &conditions, n).is_empty();
        let shocks: Vec<_> = (0..n).filter(tested).collect();
        if shocks.len() < 2 && method != Some(Method::Assignment) {
            return Ok(Self::default());
        }
        let (shocks, rates) = trials.hardest_first(&shocks)?;
        let rejection = Self {
            shocks: shocks.clone(),
            ..Self::default()
        };
        let has_zeros = conditions.iter().any(|c| c.is_zero());
        let is_signed = |shock: &usize| !has_zeros && is_signed_on_impact(*shock, &conditions, n);
        let assignable: Vec<_> = shocks
            .iter()
            .copied()
            .filter(is_signed)
            .take(MOST_SHOCKS)
            .collect();
        let assigner = || Assigner::new(data, posterior, &conditions, &assignable, control);
        match method {
            Some(Method::Rejection) => return Ok(rejection),
            Some(Method::Assignment) if assignable.is_empty() => return Err(Error::NotAssignable),
            Some(Method::Assignment) => return trials.assignment(&assigner()?, &assignable),
            _ => {}
        }
        let chain = trials.chain(&shocks, &rates)?;
        if method.is_some() {
            return Ok(chain.strategy);
        }
        let limit = (chain.plain_cost - allowance) / PREFERENCE;
        if chain.is_hopeless || limit <= 0.0 {
            return Ok(rejection);
        }
        if !assignable.is_empty() {
            // The assignments that pass in a proposal, and the chance that the other shocks do.
            let (mut expected, mut others) = (1.0, 1.0);
            for (shock, rate) in shocks.iter().zip(&chain.rates) {
                match assignable.iter().position(|own| own == shock) {
                    Some(taken) => expected *= rate * (n - taken) as f64,
                    None => others *= rate,
                }
            }
            let assigner = assigner()?;
            if assigner.cost * (1.0 + 1.0 / expected) / others < limit.min(chain.cost) {
                return trials.assignment(&assigner, &assignable);
            }
        }
        Ok(if chain.cost < limit {
            chain.strategy
        } else {
            rejection
        })
    }

    /// The shocks whose columns must not be negated. Under the sequential search, a sign that
    /// only the later columns decide would draw those before their own stage.
    pub(super) fn unflipped(&self, conditions: &[&Condition], n: usize) -> Vec<usize> {
        let is_late = |shock: &usize| {
            self.method == Method::Sequential && !is_signed_on_impact(*shock, conditions, n)
        };
        self.shocks.iter().copied().filter(is_late).collect()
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
