//! Arithmetic that is written down once and then run on 64 proposals at a time.
//!
//! A [`Graph`] records every number that a proposal could need, its random draws included. A
//! [`Program`] orders that work into stages, so that a number is computed, or drawn, only for the
//! proposals that have passed the earlier tests. A [`Machine`] runs the stages and packs the
//! survivors of each into full vectors for the next.

mod batch;
mod graph;
mod machine;
mod pilot;
mod plan;
mod program;

pub(crate) use batch::Batch;
pub(crate) use graph::{Binary, Graph, Node, Unary, Value};
pub(crate) use machine::{Machine, thinned};
pub(crate) use pilot::Pilot;
pub(crate) use plan::Plan;
pub(crate) use program::{Cost, Program, Retries, Step};

/// Proposals that go through an instruction together.
pub(crate) const LANES: usize = 64;
type Row = crate::simd::Lanes<f64, LANES>;

#[cfg(test)]
mod tests;
