//! Every factorisation and solve, in a file for each operation.
//!
//! An operation is written once for each layout that needs it: plain row-major numbers, a padded
//! [`Matrix`], vector lanes, and the nodes of a graph. The order of the arithmetic is part of a
//! seed's result, because Markov chains and optimisers amplify the last bit.

mod cholesky;
mod eigen;
mod gram_schmidt;
mod matrix;
mod pivoted;
mod products;
mod triangular;

pub(crate) use cholesky::{TILE, cholesky, partial_cholesky, regress_lanes};
pub(crate) use eigen::{Pencil, eigen};
pub(crate) use gram_schmidt::{
    Basis, Factored, orthonormalize, project_off, sweep, sweep_lanes, sweep_nodes,
};
pub use matrix::Matrix;
pub(crate) use pivoted::{invert, invert_lanes, solve};
pub(crate) use products::{
    add_rows, add_scaled, dot, identity, long_dot, multiply, normalize, transpose,
};
pub(crate) use triangular::{divide_lower, invert_square, solve_lower, solve_square, solve_upper};

#[cfg(test)]
mod tests;
