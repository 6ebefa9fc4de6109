//! What fits in memory. The Python package knows, and words the errors.

use std::fmt::Display;

use pyo3::call::PyCallArgs;
use pyo3::prelude::*;

fn ask<'py>(
    py: Python<'py>,
    function: &str,
    arguments: impl PyCallArgs<'py>,
) -> PyResult<Bound<'py, PyAny>> {
    py.import("narrative_svar._memory")?
        .call_method1(function, arguments)
}

fn raised(error: PyResult<Bound<'_, PyAny>>) -> PyErr {
    error.map_or_else(|other| other, PyErr::from_value)
}

/// For the threads of a job. If Python cannot even answer, there is no room.
pub fn fits(bytes: usize) -> bool {
    Python::attach(|py| ask(py, "fits_in_rust", (bytes,))?.is_truthy()).unwrap_or(false)
}

pub fn refusal(bytes: usize) -> PyErr {
    Python::attach(|py| raised(ask(py, "too_large_for_rust", (bytes,))))
}

/// For the calling thread.
pub fn require(py: Python<'_>, bytes: usize) -> PyResult<()> {
    if bytes < 1 << 20 || ask(py, "fits_in_rust", (bytes,))?.is_truthy()? {
        return Ok(());
    }
    Err(refusal(bytes))
}

/// Zero stands for all cores.
pub fn threads_that_fit(py: Python<'_>, wanted: usize) -> PyResult<usize> {
    ask(py, "threads_that_fit", (wanted,))?.extract()
}

pub fn has_address_limit(py: Python<'_>) -> PyResult<bool> {
    ask(py, "has_address_limit", ())?.is_truthy()
}

pub fn no_thread(py: Python<'_>, cause: &impl Display) -> PyErr {
    raised(ask(py, "no_thread", (cause.to_string(),)))
}
