use narrative_svar_core::{self as core, Bootstrap, Source};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArrayDyn, PyUntypedArrayMethods};
use pyo3::prelude::*;

use crate::arrays::{Compiled, DataArrays, Input, Output};
use crate::job::Job;

/// The impact matrices end to end and, if there are none, the restrictions' pass rates.
type Solutions<'py> = (Bound<'py, PyArray1<f64>>, Vec<[f64; 2]>);

/// `search` is the number of rotations and the seed.
#[pyfunction]
pub fn solutions<'py>(
    py: Python<'py>,
    data: DataArrays,
    estimate: Input,
    restrictions: Compiled,
    search: (u64, u64),
    job: Job,
) -> PyResult<Solutions<'py>> {
    let ((data, restrictions), estimate) = (restrictions.on(&data)?, estimate.as_slice()?);
    let (found, rates) = job.run(py, |control| {
        let found = core::solutions(data, estimate, &restrictions, search, control)?;
        let explain = || core::pass_rates(data, Source::Estimate(estimate), &restrictions, control);
        let rates = found.is_empty().then(explain).transpose()?;
        Ok((found, rates.unwrap_or_default()))
    })?;
    Ok((found.into_pyarray(py), rates))
}

#[derive(FromPyObject)]
pub struct Replications<'py> {
    coefficients: Input<'py>,
    impact: Input<'py>,
    shocks: Input<'py>,
    kept: PyReadonlyArrayDyn<'py, bool>,
    loadings: Input<'py>,
    noise: Input<'py>,
    cumulative: Vec<bool>,
    rotations: u64,
    seed: u64,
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
    };
    let out = out.as_slice_mut()?;
    job.run(py, |control| {
        core::bootstrap(input, &restrictions, out, control)
    })
}
