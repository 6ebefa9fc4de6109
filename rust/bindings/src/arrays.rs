//! The groups of arrays that kernels take. Each is read from the attributes of a Python object.

use narrative_svar_core::{Condition, Data, Draws, Shape, decode};
use numpy::{PyReadonlyArrayDyn, PyReadwriteArrayDyn, PyUntypedArrayMethods};
use pyo3::prelude::*;

use crate::job::to_python;

pub type Input<'py> = PyReadonlyArrayDyn<'py, f64>;
pub type Output<'py> = PyReadwriteArrayDyn<'py, f64>;

#[derive(FromPyObject)]
pub struct DataArrays<'py> {
    y: Input<'py>,
    x: Input<'py>,
    lags: usize,
}

impl DataArrays<'_> {
    pub fn view(&self) -> PyResult<Data<'_>> {
        Ok(Data {
            shape: Shape {
                variables: self.y.shape()[1],
                lags: self.lags,
                regressors: self.x.shape()[1],
            },
            y: self.y.as_slice()?,
            x: self.x.as_slice()?,
            series: &[],
        })
    }
}

#[derive(FromPyObject)]
pub struct DrawArrays<'py> {
    coefficients: Input<'py>,
    impact: Input<'py>,
    lags: usize,
}

impl DrawArrays<'_> {
    pub fn view(&self) -> PyResult<Draws<'_>> {
        Ok(Draws {
            shape: Shape {
                variables: self.impact.shape()[1],
                lags: self.lags,
                regressors: self.coefficients.shape()[1],
            },
            shocks: self.impact.shape()[2],
            coefficients: self.coefficients.as_slice()?,
            impact: self.impact.as_slice()?,
        })
    }
}

#[derive(FromPyObject)]
pub struct Compiled<'py> {
    code: PyReadonlyArrayDyn<'py, i64>,
    constants: Input<'py>,
    series: Input<'py>,
}

impl Compiled<'_> {
    /// The data with the outside series that the restrictions read, and the restrictions.
    pub fn on<'a>(&'a self, data: &'a DataArrays) -> PyResult<(Data<'a>, Vec<Condition>)> {
        let series = self.series.as_slice()?;
        Ok((
            Data {
                series,
                ..data.view()?
            },
            self.decode()?,
        ))
    }

    pub fn decode(&self) -> PyResult<Vec<Condition>> {
        decode(self.code.as_slice()?, self.constants.as_slice()?).map_err(to_python)
    }
}
