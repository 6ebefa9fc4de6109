use narrative_svar_core::{self as core, Bootstrap, LogProbability, SetSearch};
use numpy::{IntoPyArray, PyArray1, PyUntypedArrayMethods};
use pyo3::prelude::*;

use crate::arrays::{Compiled, DataArrays, Input, Output};
use crate::job::Job;

#[derive(FromPyObject)]
pub struct Rotations {
    rotations: u64,
    seed: u64,
    most: u64,
}

/// The impact matrices end to end, and the rotations tried in the given units of work.
#[pyfunction]
pub fn solutions<'py>(
    py: Python<'py>,
    data: DataArrays,
    estimate: Input,
    restrictions: Compiled,
    search: Rotations,
    units: (u64, u64),
    job: Job,
) -> PyResult<(Bound<'py, PyArray1<f64>>, u64)> {
    let ((data, restrictions), estimate) = (restrictions.on(&data)?, estimate.as_slice()?);
    let search = &SetSearch {
        rotations: search.rotations,
        seed: search.seed,
        units: units.0..units.1,
        most: search.most,
    };
    let (found, tried) = job.run(py, |control| {
        core::solutions(data, estimate, &restrictions, search, control)
    })?;
    Ok((found.into_pyarray(py), tried))
}

/// `counts` are the solutions and the rotations.
#[pyfunction]
pub fn set_log_probability(
    py: Python,
    data: DataArrays,
    restrictions: Compiled,
    counts: (u64, u64),
    job: Job,
) -> PyResult<LogProbability> {
    let (data, restrictions) = restrictions.on(&data)?;
    job.run(py, |_| {
        Ok(core::set_log_probability(
            data,
            &restrictions,
            counts.0,
            counts.1,
        ))
    })
}

#[derive(FromPyObject)]
pub struct Replications<'py> {
    coefficients: Input<'py>,
    impact: Input<'py>,
    shocks: Input<'py>,
    kept: Input<'py, bool>,
    loadings: Input<'py>,
    noise: Input<'py>,
    cumulative: Vec<bool>,
    rotations: u64,
    seed: u64,
    first: usize,
}

#[pyfunction]
pub fn bootstrap(
    py: Python,
    data: DataArrays,
    restrictions: Compiled,
    plan: Replications,
    mut out: Output,
    job: Job,
) -> PyResult<Vec<usize>> {
    let (data, restrictions) = restrictions.on(&data)?;
    let input = Bootstrap {
        data,
        coefficients: plan.coefficients.as_slice()?,
        impact: plan.impact.as_slice()?,
        shocks: plan.shocks.as_slice()?,
        kept: plan.kept.as_slice()?,
        loadings: plan.loadings.as_slice()?,
        noise: plan.noise.as_slice()?,
        cumulative: &plan.cumulative,
        named: out.shape()[4],
        rotations: plan.rotations,
        seed: plan.seed,
        first: plan.first,
    };
    let out = out.as_slice_mut()?;
    job.run(py, |control| {
        core::bootstrap(input, &restrictions, out, control)
    })
}
