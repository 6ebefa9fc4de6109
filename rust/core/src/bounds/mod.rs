//! Identified sets at a given reduced form (Ludvigson, Ma and Ng).

mod bootstrap;
mod solutions;

pub use bootstrap::{Bootstrap, bootstrap};
pub use solutions::{SetSearch, solutions};
