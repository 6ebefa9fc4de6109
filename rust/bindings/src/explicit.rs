use narrative_svar_core::{self as core, ExplicitModel, LagPosterior, Marginal, MetropolisPlan};
use numpy::PyUntypedArrayMethods;
use pyo3::prelude::*;

use crate::arrays::{Input, Output, marginals};
use crate::job::Job;

#[derive(FromPyObject)]
pub struct ExplicitArrays<'py> {
    parameters: usize,
    registers: Vec<f64>,
    code: Vec<[usize; 4]>,
    split: usize,
    entries: Vec<usize>,
    subjects: Vec<usize>,
    #[pyo3(from_py_with = marginals)]
    densities: Vec<Marginal>,
    prior_root: Input<'py>,
    posterior_roots: Input<'py>,
    means: Input<'py>,
    factors: Input<'py>,
    kappa: f64,
    periods: f64,
}

impl ExplicitArrays<'_> {
    fn view(&self) -> PyResult<ExplicitModel<'_>> {
        Ok(ExplicitModel {
            variables: self.prior_root.shape()[0],
            parameters: self.parameters,
            registers: &self.registers,
            code: &self.code,
            split: self.split,
            entries: &self.entries,
            subjects: &self.subjects,
            densities: &self.densities,
            prior_root: self.prior_root.as_slice()?,
            posterior_roots: self.posterior_roots.as_slice()?,
            kappa: self.kappa,
            periods: self.periods,
        })
    }
}

#[derive(FromPyObject)]
pub struct Plan {
    warmup: u64,
    thin: Option<u64>,
    power: f64,
    seed: u64,
}

#[pyfunction]
pub fn survey(
    py: Python,
    model: ExplicitArrays,
    points: Input,
    mut out: Output,
    job: Job,
) -> PyResult<()> {
    let (model, points, out) = (model.view()?, points.as_slice()?, out.as_slice_mut()?);
    job.run(py, |control| core::survey(model, points, out, control))
}

#[pyfunction]
pub fn metropolis(
    py: Python,
    model: ExplicitArrays,
    starts: Input,
    plan: Plan,
    mut out: Output,
    job: Job,
) -> PyResult<(u64, u64)> {
    let plan = MetropolisPlan {
        starts: starts.as_slice()?,
        warmup: plan.warmup,
        thin: plan.thin,
        power: plan.power,
        seed: plan.seed,
    };
    let (model, out) = (model.view()?, out.as_slice_mut()?);
    job.run(py, |control| core::metropolis(model, plan, out, control))
}

#[pyfunction]
pub fn complete_draws(
    py: Python,
    model: ExplicitArrays,
    points: Input,
    seed: u64,
    mut out: (Output, Output),
    job: Job,
) -> PyResult<()> {
    let lags = LagPosterior {
        regressors: model.means.shape()[1],
        means: model.means.as_slice()?,
        factors: model.factors.as_slice()?,
    };
    let (model, points) = (model.view()?, points.as_slice()?);
    let out = (out.0.as_slice_mut()?, out.1.as_slice_mut()?);
    job.run(py, |control| {
        core::complete_draws(model, lags, points, seed, out, control)
    })
}
