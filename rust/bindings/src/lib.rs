//! `narrative_svar._core`: arrays in, arrays out. The Python package checks shapes and allocates
//! the outputs, so that running out of memory is a `MemoryError`.

mod arrays;
mod job;
mod omega;
mod sampler;
mod var;

#[pyo3::pymodule]
mod _core {
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::job::{SingularImpact, ZeroOmega};
    #[pymodule_export]
    use crate::omega::omega;
    #[pymodule_export]
    use crate::sampler::{evaluate, haar, sample};
    #[pymodule_export]
    use crate::var::{
        decompose, historical_decomposition, impulse_responses, quantiles, shock_history,
        structural_shocks, variance_shares,
    };

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        let path = narrative_svar_core::simd_path().map_err(crate::job::to_python)?;
        module.add("SIMD", path)?;
        module.add("OPCODES", narrative_svar_core::OPCODES)
    }
}
