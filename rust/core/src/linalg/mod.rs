//! Every factorisation and solve, in a file for each operation.
//!
//! An operation is written once for each layout that needs it: plain row-major numbers, a padded
//! [`Matrix`], vector lanes, and the nodes of a graph. The order of the arithmetic is part of a
//! seed's result, because Markov chains and optimisers amplify the last bit.

mod cholesky;
mod eigen;
mod gram_schmidt;
mod matrix;
mod octets;
mod pivoted;
mod products;
mod triangular;

pub(crate) use cholesky::*;
pub(crate) use eigen::*;
pub(crate) use gram_schmidt::*;
pub use matrix::Matrix;
pub(crate) use octets::*;
pub(crate) use pivoted::*;
pub(crate) use products::*;
pub(crate) use triangular::*;

#[cfg(test)]
mod tests;
