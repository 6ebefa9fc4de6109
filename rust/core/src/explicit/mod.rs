//! The posterior of Baumeister and Hamilton (2015) for `A y = B x + u`, with `u ~ N(0, D)`.
//!
//! B and the diagonal D integrate out, so Metropolis chains run on the free parameters of A alone.

mod chain;
mod conditional;
mod density;
mod model;
mod warmup;

pub use chain::{MetropolisPlan, metropolis};
pub use conditional::{LagPosterior, complete_draws};
pub use model::{ExplicitModel, survey};

/// The first key of each kind of random stream.
const CHAINS: u64 = 0;
const DRAWS: u64 = 1;
