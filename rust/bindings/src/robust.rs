//! Exact and optimised bounds, at the estimate and over the posterior of the reduced form.

use narrative_svar_core::{self as core, Condition, Control, Result, Robust, Wanted};
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;

use crate::arrays::{Compiled, DataArrays, DrawArrays, Output};
use crate::job::Job;
use crate::search::{OutcomeTuple, Part, Problem, Settings, outcome_tuple, part_tuple};

#[derive(FromPyObject)]
pub struct Responses {
    horizon: usize,
    cumulative: Vec<bool>,
    named: usize,
}

impl Responses {
    fn view(&self) -> Wanted<'_> {
        Wanted {
            horizon: self.horizon,
            cumulative: &self.cumulative,
            named: self.named,
        }
    }
}

#[pyfunction]
pub fn inner_points<'py>(
    py: Python<'py>,
    data: DataArrays,
    estimate: (DrawArrays, usize),
    restrictions: Compiled,
    walks: (usize, u64),
    job: Job,
) -> PyResult<Option<Bound<'py, PyArray1<f64>>>> {
    let (data, restrictions) = restrictions.on(&data)?;
    let estimate = (estimate.0.view()?, estimate.1);
    let found = job.run(py, |control| {
        core::inner_points(data, estimate, &restrictions, walks, control)
    })?;
    Ok(found.map(|points| points.into_pyarray(py)))
}

#[pyfunction]
pub fn set_bounds(
    py: Python,
    data: DataArrays,
    solutions: DrawArrays,
    restrictions: Compiled,
    wanted: Responses,
    mut out: Output,
    job: Job,
) -> PyResult<bool> {
    let ((data, restrictions), solutions) = (restrictions.on(&data)?, solutions.view()?);
    let (wanted, out) = (wanted.view(), out.as_slice_mut()?);
    job.run(py, |control| {
        core::set_bounds(data, solutions, &restrictions, wanted, out, control)
    })
}

fn run<T: Send>(
    py: Python,
    problem: &Problem,
    (wanted, search, job): (&Responses, &Settings, Job),
    kernel: impl FnOnce(Robust, &Control) -> Result<T> + Send,
) -> PyResult<T> {
    let (data, restrictions) = problem.restrictions.on(&problem.data)?;
    let (posterior, asked) = (problem.posterior.view()?, (wanted.view(), &search.view()?));
    job.run(py, |control| {
        let robust = Robust::new(data, posterior, &restrictions, asked, control)?;
        kernel(robust, control)
    })
}

#[pyfunction]
pub fn robust(
    py: Python,
    problem: Problem,
    search: Settings,
    wanted: Responses,
    mut out: [Output; 3],
    job: Job,
) -> PyResult<OutcomeTuple> {
    let [a, b, c] = out.each_mut().map(|array| array.as_slice_mut());
    let out = [a?, b?, c?];
    let found = run(py, &problem, (&wanted, &search, job), |robust, control| {
        robust.run(out, control)
    });
    found.map(outcome_tuple)
}

#[pyfunction]
pub fn robust_part<'py>(
    py: Python<'py>,
    problem: Problem,
    search: Settings,
    wanted: Responses,
    units: (u64, u64),
    job: Job,
) -> PyResult<Part<'py>> {
    let part = run(py, &problem, (&wanted, &search, job), |robust, control| {
        robust.part(units.0..units.1, control)
    })?;
    Ok(part_tuple(py, part))
}

/// The conditions after the first `restrictions.1` make up the statement.
#[pyfunction]
pub fn probability_bounds(
    py: Python,
    data: DataArrays,
    draws: (DrawArrays, usize),
    restrictions: (Compiled, usize),
    search: (u64, u64),
    job: Job,
) -> PyResult<Vec<[bool; 3]>> {
    let ((data, mut conditions), draws) = (restrictions.0.on(&data)?, (draws.0.view()?, draws.1));
    let statement = Condition::All(conditions.split_off(restrictions.1));
    job.run(py, |control| {
        core::probability_bounds(data, draws, (&conditions, &statement), search, control)
    })
}
