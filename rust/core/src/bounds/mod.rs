//! Identified sets at a given reduced form: their solutions (Ludvigson, Ma and Ng), their exact or
//! optimised bounds, and those bounds over the posterior of the reduced form.

mod bootstrap;
mod climb;
mod estimate;
mod exact;
mod linear;
mod margin;
mod projection;
mod rays;
mod responses;
mod robust;
mod sharpen;
mod solutions;
mod statements;
mod system;

pub use bootstrap::{Bootstrap, bootstrap};
pub use estimate::{inner_points, set_bounds};
pub use responses::Wanted;
pub use robust::Robust;
pub use solutions::{SetSearch, solutions};
pub use statements::probability_bounds;
