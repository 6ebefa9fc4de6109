//! `narrative_svar._core`: arrays in, arrays out. The Python package checks shapes and allocates
//! the outputs, and says whether working memory fits, so that running out is a `TooLargeError`.

mod arrays;
mod bounds;
mod dsge;
mod dsge_var;
mod explicit;
mod job;
mod memory;
mod omega;
mod projections;
mod proxy;
mod robust;
mod sampler;
mod search;
mod smc;
mod var;

#[pyo3::pymodule]
mod _core {
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::bounds::{bootstrap, set_log_probability, solutions};
    #[pymodule_export]
    use crate::dsge::{dsge_describe, dsge_solve};
    #[pymodule_export]
    use crate::dsge_var::{dsge_advance, dsge_evaluate};
    #[pymodule_export]
    use crate::explicit::{complete_draws, metropolis, survey};
    #[pymodule_export]
    use crate::job::{CollinearSample, NotAssignable, SingularImpact, TooMany, ZeroOmega};
    #[pymodule_export]
    use crate::omega::omega;
    #[pymodule_export]
    use crate::projections::{ProjectionFault, local_projections};
    #[pymodule_export]
    use crate::proxy::{instrumented_impact, narrative_posterior, proxy_bootstrap};
    #[pymodule_export]
    use crate::robust::{inner_points, probability_bounds, robust, robust_part, set_bounds};
    #[pymodule_export]
    use crate::sampler::{evaluate, haar, pass_rates, zero_log_weights, zero_solutions};
    #[pymodule_export]
    use crate::search::{choose_strategy, join, log_probability, sample, sample_part};
    #[pymodule_export]
    use crate::smc::{smc_islands, smc_pass_rates, smc_survey};
    #[pymodule_export]
    use crate::var::{
        absolute_losses, count_explosive, decompose, historical_decomposition, impulse_responses,
        project, quantiles, shock_history, shock_statistics, shortest_covers, structural_shocks,
        variance_shares,
    };

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        let path = narrative_svar_core::simd_path().map_err(crate::job::to_python)?;
        module.add("SIMD", path)?;
        module.add("OPERATIONS", narrative_svar_core::operations())
    }
}
