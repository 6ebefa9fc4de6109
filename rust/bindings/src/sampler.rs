use narrative_svar_core::{
    self as core, Budget, NormalInverseWishart, RotationPrior, Sampler, Source,
};
use numpy::PyUntypedArrayMethods;
use pyo3::prelude::*;

use crate::arrays::{Compiled, DataArrays, DrawArrays, Input, Output};
use crate::job::Job;

#[derive(FromPyObject)]
pub struct PosteriorArrays<'py> {
    mean: Input<'py>,
    row_factor: Input<'py>,
    scale_factor: Input<'py>,
    degrees: f64,
}

#[derive(FromPyObject)]
pub struct Search {
    seed: u64,
    base_proposals: u64,
    proposals_per_draw: u64,
    /// None under the uniform prior.
    max_rotations: Option<u64>,
    stable: bool,
}

/// Accepted draws, proposals, dropped and explosive reduced forms and, if the search fell short,
/// pass rates.
type Found = (usize, u64, usize, usize, Vec<[f64; 2]>);

#[pyfunction]
pub fn sample(
    py: Python,
    data: DataArrays,
    posterior: PosteriorArrays,
    restrictions: Compiled,
    search: Search,
    out: (Output, Output),
    job: Job,
) -> PyResult<Found> {
    let (data, restrictions) = restrictions.on(&data)?;
    let posterior = NormalInverseWishart {
        mean: posterior.mean.as_slice()?,
        row_factor: posterior.row_factor.as_slice()?,
        scale_factor: posterior.scale_factor.as_slice()?,
        degrees: posterior.degrees,
    };
    let prior = match search.max_rotations {
        None => RotationPrior::Uniform,
        Some(max_rotations) => RotationPrior::Conditional { max_rotations },
    };
    let budget = Budget {
        base: search.base_proposals,
        per_draw: search.proposals_per_draw,
    };
    let (mut coefficients, mut impact) = out;
    let wanted = impact.shape()[0];
    let (coefficients, impact) = (coefficients.as_slice_mut()?, impact.as_slice_mut()?);
    job.run(py, |control| {
        let sampler = Sampler::new(
            data,
            posterior,
            &restrictions,
            prior,
            search.stable,
            control,
        )?;
        let found = sampler.run(search.seed, budget, coefficients, impact, control)?;
        let explain =
            || core::pass_rates(data, Source::Posterior(posterior), &restrictions, control);
        let rates = (found.accepted < wanted).then(explain).transpose()?;
        Ok((
            found.accepted,
            found.proposals,
            found.dropped,
            found.explosive,
            rates.unwrap_or_default(),
        ))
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
    mut out: Output,
    job: Job,
) -> PyResult<()> {
    let (draws, restrictions, out) = (draws.view()?, restrictions.decode()?, out.as_slice_mut()?);
    job.run(py, |control| {
        core::zero_log_weights(draws, &restrictions, out, control)
    })
}
