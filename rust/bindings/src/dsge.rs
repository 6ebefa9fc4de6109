//! Linear DSGE models. A model is a Python function, which the kernels call back.

use std::sync::OnceLock;

use narrative_svar_core::dsge::{
    self, DsgeModel, Dynamics, Equations, Matrix, Quantity, Specification,
};
use narrative_svar_core::{Control, Error, Result};
use numpy::PyUntypedArrayMethods;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::arrays::{Input, Output};
use crate::job::Job;

pub fn matrix(array: &Input) -> PyResult<Matrix> {
    match array.shape() {
        [rows, columns] => Ok(Matrix::new(*rows, *columns, array.as_slice()?)),
        _ => Err(PyValueError::new_err("not a matrix")),
    }
}

fn equations([lead, current, lag, shock]: &[Input; 4]) -> PyResult<Equations> {
    Ok(Equations {
        lead: matrix(lead)?,
        current: matrix(current)?,
        lag: matrix(lag)?,
        shock: matrix(shock)?,
    })
}

#[derive(FromPyObject)]
pub struct Function {
    /// From a list of parameters to None, or to the dynamics, the observation and the drift.
    call: Py<PyAny>,
    /// Raises the error for parameters whose matrices are not finite.
    explain: Py<PyAny>,
}

struct Callback<'a> {
    function: &'a Function,
    /// The first exception of the function, which the core sees as a request to stop.
    raised: OnceLock<PyErr>,
}

impl Callback<'_> {
    fn read(&self, py: Python, parameters: &[f64]) -> PyResult<Option<Specification>> {
        let returned = self.function.call.bind(py).call1((parameters,))?;
        let returned: Option<(Vec<Input>, Input, Input)> = returned.extract()?;
        let Some((own, observation, drift)) = returned else {
            return Ok(None);
        };
        let dynamics = match <[Input; 4]>::try_from(own) {
            Ok(four) => Dynamics::Equations(equations(&four)?),
            Err(two) => Dynamics::Solved {
                transition: matrix(&two[0])?,
                impact: matrix(&two[1])?,
            },
        };
        let found = Specification {
            dynamics,
            observation: matrix(&observation)?,
            drift: matrix(&drift)?,
        };
        if !found.is_finite() {
            self.function.explain.call1(py, (parameters,))?;
        }
        Ok(Some(found))
    }
}

impl DsgeModel for Callback<'_> {
    fn specify(&self, parameters: &[f64]) -> Result<Option<Specification>> {
        if self.raised.get().is_some() {
            return Err(Error::Cancelled);
        }
        Python::attach(|py| self.read(py, parameters)).map_err(|error| {
            self.raised.get_or_init(|| error);
            Error::Cancelled
        })
    }

    /// Keeps the thread's Python state alive between calls. The work runs without the GIL.
    fn session(&self, work: &mut (dyn FnMut() -> Result<()> + Send)) -> Result<()> {
        Python::attach(|py| py.detach(work))
    }
}

impl Function {
    pub fn run(
        &self,
        py: Python,
        job: &Job,
        kernel: &mut (dyn FnMut(&dyn DsgeModel, &Control) -> Result<()> + Send),
    ) -> PyResult<()> {
        let callback = Callback {
            function: self,
            raised: OnceLock::new(),
        };
        let outcome = job.run(py, |control| kernel(&callback, control));
        callback.raised.into_inner().map_or(outcome, Err)
    }
}

#[pyfunction]
pub fn dsge_solve(
    py: Python,
    matrices: [Input; 4],
    mut transition: Output,
    mut impact: Output,
) -> PyResult<bool> {
    let equations = equations(&matrices)?;
    let (transition, impact) = (transition.as_slice_mut()?, impact.as_slice_mut()?);
    Ok(py.detach(|| equations.solve_into(transition, impact)))
}

#[pyfunction]
pub fn dsge_describe(
    py: Python,
    function: Function,
    parameters: Input,
    wanted: (String, Bound<PyAny>),
    mut out: Output,
    job: Job,
) -> PyResult<()> {
    let (name, argument) = wanted;
    let quantity = match name.as_str() {
        "invertible" => Quantity::Invertible,
        "autocovariances" => Quantity::Autocovariances {
            lags: argument.extract()?,
        },
        "var" => Quantity::Var {
            lags: argument.extract()?,
        },
        "responses" => Quantity::Responses,
        _ => Quantity::Shocks(matrix(&argument.extract()?)?),
    };
    let (parameters, out) = (matrix(&parameters)?, out.as_slice_mut()?);
    function.run(py, &job, &mut |model, control| {
        dsge::describe(model, &parameters, &quantity, out, control)
    })
}
