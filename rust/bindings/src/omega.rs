use narrative_svar_core::{self as core, OmegaInput, OmegaMethod};
use numpy::PyUntypedArrayMethods;
use pyo3::prelude::*;

use crate::arrays::{Compiled, Input, Output};
use crate::job::Job;

#[derive(FromPyObject)]
pub struct Method {
    simulations: u64,
    /// None for Algorithm 2.
    relative_error: Option<f64>,
    seed: u64,
}

/// `out` is `(2, draw)`: the log of omega, and its relative standard error.
#[pyfunction]
pub fn omega(
    py: Python,
    responses: Input,
    parameters: Input,
    restrictions: Compiled,
    method: Method,
    mut out: Output,
    job: Job,
) -> PyResult<()> {
    let input = OmegaInput {
        draws: responses.shape()[0],
        variables: responses.shape()[2],
        responses: responses.as_slice()?,
        parameters: parameters.as_slice()?,
        restrictions: &restrictions.decode()?,
    };
    let (simulations, seed) = (method.simulations, method.seed);
    let method = match method.relative_error {
        None => OmegaMethod::MonteCarlo { simulations },
        Some(relative_error) => OmegaMethod::Auto {
            simulations,
            relative_error,
        },
    };
    let (log_value, error) = out.as_slice_mut()?.split_at_mut(input.draws);
    job.run(py, |control| {
        core::omega(input, method, seed, log_value, error, control)
    })
}
