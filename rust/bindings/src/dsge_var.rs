//! The chains of the narrative DSGE-VAR, and of the test of its instruments.

use narrative_svar_core::dsge::{self, Target};
use narrative_svar_core::{Marginal, Scheme};
use numpy::PyUntypedArrayMethods;
use pyo3::prelude::*;

use crate::arrays::{Input, Output, marginals};
use crate::dsge::{Function, matrix};
use crate::job::Job;

#[derive(FromPyObject)]
struct Sample<'py> {
    products: Input<'py>,
    lags: usize,
    variables: usize,
    places: Vec<(usize, usize)>,
    dummies: (f64, f64),
    scatter: Input<'py>,
    measurement: Vec<Option<f64>>,
}

#[derive(FromPyObject)]
struct Validity<'py> {
    data: Input<'py>,
    instruments: Input<'py>,
    places: Vec<(usize, usize)>,
    spread: f64,
    noise: Vec<(f64, f64)>,
    mixture: Vec<f64>,
}

#[derive(FromPyObject)]
pub struct Problem<'py> {
    function: Function,
    #[pyo3(from_py_with = marginals)]
    marginals: Vec<Marginal>,
    likelihood: Bound<'py, PyAny>,
}

impl Problem<'_> {
    fn target(&self) -> PyResult<Target> {
        let priors = self.marginals.clone();
        if self.likelihood.hasattr("mixture")? {
            let given: Validity = self.likelihood.extract()?;
            let validity = dsge::Validity {
                data: matrix(&given.data)?,
                instruments: matrix(&given.instruments)?,
                places: given.places,
                spread: given.spread,
                noise: given.noise,
                mixture: given.mixture,
            };
            return Ok(Target::validity(validity, priors));
        }
        let given: Sample = self.likelihood.extract()?;
        let (shocks, variables) = given.places.into_iter().unzip();
        let sample = dsge::Sample {
            products: matrix(&given.products)?,
            lags: given.lags,
            variables: given.variables,
            shocks,
            scheme: Scheme {
                variables,
                targets: Vec::new(),
                weights: Vec::new(),
            },
            dynamics: given.dummies.0,
            covariance: given.dummies.1,
            scatter: matrix(&given.scatter)?,
        };
        Ok(Target::narrative(sample, priors, given.measurement))
    }
}

#[derive(FromPyObject)]
pub struct Segment<'py> {
    seed: u64,
    first: u64,
    sweeps: u64,
    thin: u64,
    precision: Input<'py>,
    fit: Option<(Vec<f64>, Input<'py>, Input<'py>)>,
    adapting: Option<u64>,
}

#[pyfunction]
pub fn dsge_advance(
    py: Python,
    problem: Problem,
    segment: Segment,
    mut states: Output,
    mut out: Output,
    job: Job,
) -> PyResult<()> {
    let fit = match segment.fit {
        Some((mean, directions, whitening)) => Some(dsge::Fit {
            mean,
            directions: matrix(&directions)?,
            whitening: matrix(&whitening)?,
        }),
        None => None,
    };
    let segment = dsge::Segment {
        seed: segment.seed,
        first: segment.first,
        sweeps: segment.sweeps,
        thin: segment.thin,
        precision: matrix(&segment.precision)?,
        fit,
        adapting: segment.adapting,
    };
    let (target, chains) = (problem.target()?, states.shape()[0]);
    let (states, out) = (states.as_slice_mut()?, out.as_slice_mut()?);
    problem.function.run(py, &job, &mut |model, control| {
        target.advance(model, &segment, (chains, states), out, control)
    })
}

#[pyfunction]
pub fn dsge_evaluate(
    py: Python,
    problem: Problem,
    points: Input,
    inner: (usize, u64),
    mut out: Output,
    job: Job,
) -> PyResult<()> {
    let (target, points, out) = (problem.target()?, matrix(&points)?, out.as_slice_mut()?);
    problem.function.run(py, &job, &mut |model, control| {
        target.evaluate(model, &points, inner, out, control)
    })
}
