//! Linear DSGE models, and the narrative VAR whose prior is such a model (Drautzburg 2016).

mod centre;
mod chain;
mod model;
mod narrative;
mod proposal;
mod solve;
mod system;
mod validity;

pub use centre::Sample;
pub use chain::{Segment, Target};
pub use model::{DsgeModel, Dynamics, Quantity, Specification, describe};
pub use proposal::Fit;
pub use solve::Equations;
pub use validity::Validity;

use crate::Marginal;
pub use crate::linalg::Matrix;

/// The log of two pi.
const LOG_TAU: f64 = 1.837_877_066_409_345_6;

/// The log of a sum, from the logs of its terms.
fn log_sum(logs: &[f64]) -> f64 {
    let largest = logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    let visible = logs.iter().filter(|x| **x > largest - 40.0);
    largest + libm::log(visible.map(|x| libm::exp(x - largest)).sum())
}
