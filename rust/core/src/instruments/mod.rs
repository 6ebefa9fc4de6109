//! VARs identified by external instruments.

mod bootstrap;
mod chain;
pub(crate) mod impact;
pub(crate) mod moments;
mod nested;
mod posterior;
mod refit;
pub(crate) mod sur;

pub use bootstrap::{Resampling, proxy_bootstrap};
pub use chain::NarrativeVar;
pub use impact::{Scheme, instrumented_impact};
pub use moments::Sizes;
pub use posterior::{ChainOutcome, GibbsRun, narrative_posterior};
