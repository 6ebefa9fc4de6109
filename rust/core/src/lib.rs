//! The numerics of narrative-svar, with no Python in them.
//!
//! Arrays are flat, row-major slices whose shapes stand in the doc comments, and the caller
//! allocates every large output. Parallel work runs on the current rayon pool. Random streams are
//! keyed by the unit of work, so results do not depend on the number of threads.
//!
//! This draws a VAR of two variables and one lag, whose first shock raises both on impact:
//!
//! ```
//! use narrative_svar_core::*;
//!
//! let op = |name| operations().iter().position(|known| known.0 == name).unwrap() as i64;
//! let raises = |i| [[op("response"), 0, i, 0, 0], [op("constant"), 0, 0, 0, 0], [op(">"), 0, 0, 0, 0]];
//! let signs = decode([raises(0), raises(1)].concat().as_flattened(), &[0.0])?;
//!
//! // Only narrative restrictions read the sample.
//! let shape = Shape { variables: 2, lags: 1, regressors: 2 };
//! let data = Data { shape, y: &[], x: &[], series: &[] };
//! let posterior = NormalInverseWishart {
//!     mean: &[0.5, 0.0, 0.0, 0.5],
//!     row_factor: &[0.1, 0.0, 0.0, 0.1],
//!     scale_factor: &[10.0, 0.0, 3.0, 10.0],
//!     degrees: 100.0,
//! };
//! let budget = Budget { draws: 100, base: 10_000, per_draw: 0 };
//! let prior = RotationPrior::Uniform(Strategy::default());
//! let (search, control) = (Search { seed: 1, budget, prior, stable: false }, Control::default());
//!
//! let (mut coefficients, mut impact, mut weights) = ([0.0; 400], [0.0; 400], [0.0; 100]);
//! let sampler = Sampler::new(data, posterior, &signs, &search, &control)?;
//! sampler.run([&mut coefficients, &mut impact, &mut weights], &control)?;
//! assert!(impact.chunks(4).all(|draw| draw[0] > 0.0 && draw[2] > 0.0));
//! # Ok::<(), Error>(())
//! ```

mod bounds;
mod control;
pub mod dsge;
mod error;
mod explicit;
mod instruments;
mod linalg;
mod marginal;
mod memory;
mod omega;
mod projections;
mod random;
mod restrictions;
mod sampler;
mod simd;
pub mod smc;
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
pub use marginal::Marginal;
pub use memory::watch_memory;
pub use omega::{OmegaInput, OmegaMethod, omega};
pub use projections::{Fault, Inference, Projection, Projections, local_projections};
#[cfg(feature = "bench")]
pub use random::draw_normals;
pub use restrictions::{Condition, decode, operations};
pub use sampler::{
    Budget, Chunk, Experiment, Ledger, LogProbability, Method, Outcome, RotationPrior, Sampler,
    Search, Source, Strategy, Tuning, evaluate, haar, pass_rates, set_log_probability,
};
pub use simd::simd_path;
pub use structure::NormalInverseWishart;
pub use var::{
    Data, Draws, Shape, absolute_losses, count_explosive, decompose, historical_decomposition,
    impulse_responses, project, quantiles, shock_history, shock_statistics, shortest_covers,
    structural_shocks, variance_shares, zero_log_weights, zero_solutions,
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
