//! Random numbers, a vector at a time. Scalar generators would cost more than all the rest of a
//! proposal.

mod chi_square;
mod normal;
mod stream;

pub(crate) use chi_square::ChiSquare;
pub(crate) use stream::{Purpose, Stream};

#[cfg(test)]
mod tests;
