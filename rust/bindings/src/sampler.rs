use narrative_svar_core::{self as core, Source};
use numpy::PyUntypedArrayMethods;
use pyo3::prelude::*;

use crate::arrays::{Compiled, DataArrays, DrawArrays, Input, Output, PosteriorArrays};
use crate::job::Job;

#[derive(FromPyObject)]
pub enum SourceArrays<'py> {
    Estimate(Input<'py>),
    Posterior(PosteriorArrays<'py>),
}

#[pyfunction]
pub fn pass_rates(
    py: Python,
    data: DataArrays,
    source: SourceArrays,
    restrictions: Compiled,
    job: Job,
) -> PyResult<Vec<[f64; 4]>> {
    let (data, restrictions) = restrictions.on(&data)?;
    let source = match &source {
        SourceArrays::Estimate(estimate) => Source::Estimate(estimate.as_slice()?),
        SourceArrays::Posterior(posterior) => Source::Posterior(posterior.view()?),
    };
    job.run(py, |control| {
        core::pass_rates(data, source, &restrictions, control)
    })
}

#[pyfunction]
pub fn evaluate(
    py: Python,
    data: DataArrays,
    draws: DrawArrays,
    restrictions: Compiled,
    mut out: Output,
    job: Job,
) -> PyResult<()> {
    let ((data, restrictions), draws) = (restrictions.on(&data)?, draws.view()?);
    let out = out.as_slice_mut()?;
    job.run(py, |control| {
        core::evaluate(data, draws, &restrictions, out, control)
    })
}

#[pyfunction]
pub fn haar(py: Python, seed: u64, mut out: Output, job: Job) -> PyResult<()> {
    let n = out.shape()[1];
    let out = out.as_slice_mut()?;
    job.run(py, |control| core::haar(n, seed, out, control))
}

#[pyfunction]
pub fn zero_log_weights(
    py: Python,
    draws: DrawArrays,
    restrictions: Compiled,
    units: Vec<f64>,
    mut out: Output,
    job: Job,
) -> PyResult<()> {
    let (draws, restrictions, out) = (draws.view()?, restrictions.decode()?, out.as_slice_mut()?);
    job.run(py, |control| {
        core::zero_log_weights(draws, &restrictions, &units, out, control)
    })
}

#[pyfunction]
pub fn zero_solutions(
    py: Python,
    loadings: Vec<f64>,
    shocks: Vec<usize>,
    mut out: Output,
    job: Job,
) -> PyResult<()> {
    let out = out.as_slice_mut()?;
    job.run(py, |control| {
        core::zero_solutions(&loadings, &shocks, out, control)
    })
}
