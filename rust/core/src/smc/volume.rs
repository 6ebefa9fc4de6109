//! A stand-in for the weight of zeros, which `var::volume` computes exactly.
//!
//! The gradient of a zero on impact, in the long run or on a coefficient is an outer product of a
//! vector over the variables, one over the shocks and one over the lags. So the volume that several
//! span takes few operations. A zero at a later horizon is treated as if it had that form too.

use super::layout::{Registers, Row};
use super::surface::{Stage, Turn};
use crate::linalg::{dot, log_determinant_octets};
use crate::restrictions::Measure;
use crate::simd::octet::{ONE, Octet, ZERO};

enum Gradient {
    /// The registers of the shock's responses on impact or in the long run, and the zero's row.
    Response(Vec<usize>, usize),
    /// The variable and the shock.
    Coefficient(usize, usize),
}

pub(super) struct Volume {
    gradients: Vec<Gradient>,
    /// `(zero, zero)`: the inner products of the vectors over the lags.
    overlaps: Vec<f64>,
    inverse_units: Vec<f64>,
}

impl Volume {
    pub fn new(
        zeros: &[(usize, Vec<Measure>)],
        stages: &[Stage],
        units: &[f64],
        registers: &mut Registers,
    ) -> Self {
        let (shape, mut gradients, mut lags) = (registers.data.shape, Vec::new(), Vec::new());
        for ((shock, measures), stage) in zeros.iter().zip(stages) {
            for (measure, row) in measures.iter().zip(&stage.rows) {
                let mut response = |kind: fn(usize) -> Row| {
                    let cells = (0..shape.variables).map(|i| registers.cell(kind(i), *shock));
                    Gradient::Response(cells.collect(), *row)
                };
                let (gradient, moved) = match *measure {
                    Measure::Response { horizon, .. }
                    | Measure::CumulativeResponse { horizon, .. } => (
                        response(|variable| Row::Response {
                            variable,
                            horizon: 0,
                        }),
                        0..=horizon,
                    ),
                    Measure::LongRun { .. } => (
                        response(|variable| Row::LongRun { variable }),
                        0..=shape.lags,
                    ),
                    Measure::Coefficient { variable, lag } => {
                        (Gradient::Coefficient(variable, *shock), lag..=lag)
                    }
                    _ => unreachable!("not a zero restriction"),
                };
                gradients.push(gradient);
                lags.push(Vec::from_iter(
                    (0..=shape.lags).map(|lag| f64::from(moved.contains(&lag))),
                ));
            }
        }
        Self {
            gradients,
            overlaps: lags
                .iter()
                .flat_map(|a| lags.iter().map(|b| dot(a, b)))
                .collect(),
            inverse_units: units.iter().map(|unit| 1.0 / unit).collect(),
        }
    }

    /// The entries of the scratch space, and about how many vector instructions it takes.
    pub fn sizes(&self) -> [usize; 2] {
        let (zeros, n) = (self.gradients.len(), self.inverse_units.len());
        [
            zeros * (2 * n + zeros),
            zeros * (50 + n * (4 + zeros) + zeros * zeros / 6),
        ]
    }

    /// Up to a constant, after the `turns` have been applied to the `values`.
    #[inline(always)]
    pub fn log_weight(&self, turns: &[Turn], values: &[Octet], scratch: &mut [Octet]) -> Octet {
        let (zeros, n) = (self.gradients.len(), self.inverse_units.len());
        let (vectors, gram) = scratch.split_at_mut(2 * n * zeros);
        for (gradient, pair) in self.gradients.iter().zip(vectors.chunks_exact_mut(2 * n)) {
            match gradient {
                Gradient::Response(cells, row) => {
                    for i in 0..n {
                        (pair[i], pair[n + i]) =
                            (values[cells[i]] * self.inverse_units[i], values[row + i]);
                    }
                }
                Gradient::Coefficient(variable, shock) => {
                    pair.fill(ZERO);
                    (pair[*variable], pair[n + shock]) = (ONE, ONE);
                }
            }
        }
        for (a, first) in vectors.chunks_exact(2 * n).enumerate() {
            for (b, second) in vectors.chunks_exact(2 * n).enumerate().take(a + 1) {
                let product =
                    Octet::dot(&first[..n], second) * Octet::dot(&first[n..], &second[n..]);
                // The excess on the diagonal keeps an approximate matrix definite.
                let overlap = self.overlaps[a * zeros + b] * if a == b { 1.0 + 1e-9 } else { 1.0 };
                gram[a * zeros + b] = product * overlap;
            }
        }
        let mut total = log_determinant_octets(gram, zeros) * 0.5;
        for turn in turns {
            for length in turn
                .triangle
                .iter()
                .step_by(turn.triangle.len().isqrt() + 1)
            {
                total += -length.ln();
            }
        }
        total
    }
}
