//! The groups of arrays that kernels take. Each is read from the attributes of a Python object.

use std::ops::Deref;

use narrative_svar_core::{Condition, Data, Draws, Marginal, NormalInverseWishart, Shape, decode};
use numpy::{Element, PyReadonlyArrayDyn, PyReadwriteArrayDyn, PyUntypedArrayMethods};
use pyo3::prelude::*;

use crate::job::to_python;

pub type Output<'py> = PyReadwriteArrayDyn<'py, f64>;

/// An array in row-major order. One that came over a network may be misaligned, and is then copied.
pub struct Input<'py, T: Element = f64>(PyReadonlyArrayDyn<'py, T>);

impl<'a, 'py, T: Element + 'static> FromPyObject<'a, 'py> for Input<'py, T> {
    type Error = PyErr;

    fn extract(object: Borrowed<'a, 'py, PyAny>) -> PyResult<Self> {
        let array: PyReadonlyArrayDyn<T> = object.extract()?;
        if array.is_aligned() && array.is_c_contiguous() {
            return Ok(Self(array));
        }
        Ok(Self(object.call_method1("copy", ("C",))?.extract()?))
    }
}

impl<'py, T: Element> Deref for Input<'py, T> {
    type Target = PyReadonlyArrayDyn<'py, T>;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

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
pub struct PosteriorArrays<'py> {
    mean: Input<'py>,
    row_factor: Input<'py>,
    scale_factor: Input<'py>,
    degrees: f64,
}

impl PosteriorArrays<'_> {
    pub fn view(&self) -> PyResult<NormalInverseWishart<'_>> {
        Ok(NormalInverseWishart {
            mean: self.mean.as_slice()?,
            row_factor: self.row_factor.as_slice()?,
            scale_factor: self.scale_factor.as_slice()?,
            degrees: self.degrees,
        })
    }
}

#[derive(FromPyObject)]
pub struct Compiled<'py> {
    code: Input<'py, i64>,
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
        // A node of a tree for each five numbers, and the copies that a kernel makes of the trees.
        crate::memory::require(self.code.py(), 64 * self.code.len())?;
        decode(self.code.as_slice()?, self.constants.as_slice()?).map_err(to_python)
    }
}

/// Scalar priors, each from the name of its family and its numbers.
pub fn marginals(given: &Bound<'_, PyAny>) -> PyResult<Vec<Marginal>> {
    let given: Vec<(String, [f64; 7])> = given.extract()?;
    let read = |(name, numbers): (String, _)| Marginal::new(&name, numbers).map_err(to_python);
    given.into_iter().map(read).collect()
}
