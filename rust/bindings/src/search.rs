//! The search for posterior draws, whole or in parts.

use narrative_svar_core::{
    Budget, Chunk, Control, Ledger, LogProbability, Method, Outcome, Result, RotationPrior,
    Sampler, Search, Strategy, Tuning,
};
use numpy::{IntoPyArray, PyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::arrays::{Compiled, DataArrays, Input, Output, PosteriorArrays};
use crate::job::Job;

// Plain tuples, in the order of the fields of the core's types and of Python's.
type StrategyTuple = (String, Vec<usize>, Vec<(u32, f64, f64)>);
type LedgerTuple = (u64, Vec<u64>, Vec<u64>, Vec<u64>);
pub type OutcomeTuple = (usize, u64, usize, usize, bool);
pub type Part<'py> = (LedgerTuple, [Bound<'py, PyArray1<f64>>; 3]);

const METHODS: [(&str, Method); 3] = [
    ("rejection", Method::Rejection),
    ("assignment", Method::Assignment),
    ("sequential", Method::Sequential),
];

fn method_named(name: &str) -> PyResult<Method> {
    let found = METHODS.iter().find(|method| method.0 == name);
    Ok(found
        .ok_or_else(|| PyValueError::new_err(name.to_owned()))?
        .1)
}

pub fn outcome_tuple(o: Outcome) -> OutcomeTuple {
    (o.accepted, o.proposals, o.dropped, o.explosive, o.finished)
}

fn outcome_from((accepted, proposals, dropped, explosive, finished): OutcomeTuple) -> Outcome {
    Outcome {
        accepted,
        proposals,
        dropped,
        explosive,
        finished,
    }
}

#[derive(FromPyObject)]
pub struct Problem<'py> {
    pub data: DataArrays<'py>,
    pub posterior: PosteriorArrays<'py>,
    pub restrictions: Compiled<'py>,
}

impl Problem<'_> {
    fn run<T: Send>(
        &self,
        py: Python,
        (search, job): (&Settings, Job),
        kernel: impl FnOnce(Sampler, &Control) -> Result<T> + Send,
    ) -> PyResult<T> {
        let (data, restrictions) = self.restrictions.on(&self.data)?;
        let (posterior, search) = (self.posterior.view()?, &search.view()?);
        job.run(py, |control| {
            kernel(
                Sampler::new(data, posterior, &restrictions, search, control)?,
                control,
            )
        })
    }
}

#[derive(FromPyObject)]
pub struct Settings {
    draws: usize,
    seed: u64,
    base_proposals: u64,
    proposals_per_draw: u64,
    /// None under the uniform prior.
    max_rotations: Option<u64>,
    stable: bool,
    strategy: StrategyTuple,
}

impl Settings {
    pub fn view(&self) -> PyResult<Search> {
        let (name, shocks, tunings) = &self.strategy;
        let tuning = |&(tries, threshold, survivors)| Tuning {
            tries,
            threshold,
            survivors,
        };
        let prior = match self.max_rotations {
            Some(max_rotations) => RotationPrior::Conditional { max_rotations },
            None => RotationPrior::Uniform(Strategy {
                method: method_named(name)?,
                shocks: shocks.clone(),
                tunings: tunings.iter().map(tuning).collect(),
            }),
        };
        let budget = Budget {
            draws: self.draws,
            base: self.base_proposals,
            per_draw: self.proposals_per_draw,
        };
        Ok(Search {
            seed: self.seed,
            budget,
            prior,
            stable: self.stable,
        })
    }
}

#[pyfunction]
pub fn choose_strategy(
    py: Python,
    problem: Problem,
    method: Option<&str>,
    job: Job,
) -> PyResult<StrategyTuple> {
    let (data, restrictions) = problem.restrictions.on(&problem.data)?;
    let (posterior, method) = (
        problem.posterior.view()?,
        method.map(method_named).transpose()?,
    );
    let found = job.run(py, |control| {
        Strategy::choose(data, posterior, &restrictions, method, control)
    })?;
    let names = METHODS.iter().filter(|method| method.1 == found.method);
    let tunings = found
        .tunings
        .iter()
        .map(|t| (t.tries, t.threshold, t.survivors));
    Ok((
        names.map(|method| method.0).collect(),
        found.shocks,
        tunings.collect(),
    ))
}

/// `out` is B, the impact matrix and the score of each draw.
#[pyfunction]
pub fn sample(
    py: Python,
    problem: Problem,
    search: Settings,
    mut out: (Output, Output, Output),
    job: Job,
) -> PyResult<(OutcomeTuple, LogProbability)> {
    let (coefficients, impact) = (out.0.as_slice_mut()?, out.1.as_slice_mut()?);
    let scores = out.2.as_slice_mut()?;
    problem.run(py, (&search, job), |sampler, control| {
        let outcome = sampler.run([coefficients, impact, scores], control)?;
        let estimate = sampler
            .experiment(outcome)
            .log_probability(&scores[..outcome.accepted]);
        Ok((outcome_tuple(outcome), estimate))
    })
}

/// The estimate that `sample` gives, for a search that was joined from parts.
#[pyfunction]
pub fn log_probability(
    py: Python,
    problem: Problem,
    search: Settings,
    outcome: OutcomeTuple,
    scores: Input,
    job: Job,
) -> PyResult<LogProbability> {
    let (outcome, scores) = (outcome_from(outcome), scores.as_slice()?);
    problem.run(py, (&search, job), |sampler, _| {
        Ok(sampler.experiment(outcome).log_probability(scores))
    })
}

#[pyfunction]
pub fn sample_part<'py>(
    py: Python<'py>,
    problem: Problem,
    search: Settings,
    units: (u64, u64),
    job: Job,
) -> PyResult<Part<'py>> {
    let part = problem.run(py, (&search, job), |sampler, control| {
        sampler.part(units.0..units.1, control)
    })?;
    Ok(part_tuple(py, part))
}

pub fn part_tuple(py: Python<'_>, Chunk { ledger: l, values }: Chunk) -> Part<'_> {
    let values = values.map(|values| values.into_pyarray(py));
    ((l.proposals, l.accepted, l.dropped, l.explosive), values)
}

#[pyfunction]
pub fn join(so_far: OutcomeTuple, next: LedgerTuple, search: Settings) -> PyResult<OutcomeTuple> {
    let mut outcome = outcome_from(so_far);
    let (proposals, accepted, dropped, explosive) = next;
    outcome.join(
        &Ledger {
            proposals,
            accepted,
            dropped,
            explosive,
        },
        search.view()?.budget,
    );
    Ok(outcome_tuple(outcome))
}
