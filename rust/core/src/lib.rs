//! The numerics of narrative-svar, with no Python in them.
//!
//! Arrays are flat, row-major slices whose shapes stand in the doc comments, and the caller
//! allocates every large output. Parallel work runs on the current rayon pool. Random streams are
//! keyed by the unit of work, so results do not depend on the number of threads.

mod bounds;
mod control;
pub mod dsge;
mod error;
mod explicit;
mod instruments;
mod linalg;
mod omega;
mod projections;
mod random;
mod restrictions;
mod sampler;
mod simd;
mod structure;
mod tape;
mod var;

pub use bounds::{
    Bootstrap, Robust, SetSearch, Wanted, bootstrap, inner_points, probability_bounds, set_bounds,
    solutions,
};
pub use control::Control;
pub use error::{Error, Result};
pub use explicit::{
    ExplicitModel, LagPosterior, MetropolisPlan, complete_draws, metropolis, survey,
};
pub use instruments::{
    ChainOutcome, GibbsRun, NarrativeVar, Resampling, Scheme, Sizes, instrumented_impact,
    narrative_posterior, proxy_bootstrap,
};
pub use omega::{OmegaInput, OmegaMethod, omega};
pub use projections::{Fault, Inference, Projection, Projections, local_projections};
#[cfg(feature = "bench")]
pub use random::draw_normals;
pub use restrictions::{Condition, OPCODES, decode};
pub use sampler::{
    Budget, Chunk, Ledger, Method, Outcome, RotationPrior, Sampler, Search, Source, Strategy,
    Tuning, evaluate, haar, pass_rates,
};
pub use simd::simd_path;
pub use structure::NormalInverseWishart;
pub use var::{
    Data, Draws, Shape, absolute_losses, count_explosive, decompose, historical_decomposition,
    impulse_responses, project, quantiles, shock_history, shock_statistics, shortest_covers,
    structural_shocks, variance_shares, zero_log_weights,
};

#[cfg(test)]
mod testing;

/// The settings of a property test.
#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        cases,
        ..Default::default()
    }
}
