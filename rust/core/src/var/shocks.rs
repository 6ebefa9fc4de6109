use rayon::prelude::*;

use super::group::{Group, Vector, ZERO, dot, for_groups};
use super::{Data, Draws};
use crate::linalg::{invert, multiply};
use crate::simd::vectorized;
use crate::{Control, Error, Result};

fn invert_impact(impact: &[f64], n: usize, draw: usize) -> Result<Vec<f64>> {
    invert(&impact[draw * n * n..][..n * n], n).ok_or(Error::SingularImpact { draw })
}

/// Fills `out (draw, period, shock)` with `impact^-1 u`, for `residuals (draw, period, variable)`
/// and `impact (draw, variable, shock)`.
pub fn structural_shocks(
    residuals: &[f64],
    impact: &[f64],
    n: usize,
    out: &mut [f64],
    control: &Control,
) -> Result<()> {
    if out.is_empty() {
        return Ok(());
    }
    let size = out.len() / (impact.len() / (n * n));
    let pairs = out.par_chunks_mut(size).zip(residuals.par_chunks(size));
    let solve = |(draw, (out, residuals)): (usize, (&mut [f64], &[f64]))| {
        let inverse = invert_impact(impact, n, draw)?;
        for (shocks, residual) in out.chunks_mut(n).zip(residuals.chunks(n)) {
            multiply(shocks, &inverse, n, residual);
        }
        control.check()
    };
    let outcomes = pairs.enumerate().map(solve);
    outcomes.find_first(Result::is_err).unwrap_or(Ok(()))
}

/// The structural equations `e' = y' A0 - x' A+` of a group's first few shocks.
pub(super) struct Equations {
    /// For each shock, its column of A0 and then minus its column of A+.
    pub weights: Vec<Vec<Vector>>,
}

impl Equations {
    #[inline(always)]
    pub fn new(group: &Group, draws: Draws, shocks: usize) -> Result<Self> {
        let n = group.shape.variables;
        let mut weights = vec![vec![ZERO; n]; shocks];
        for (lane, draw) in group.draws.iter().enumerate() {
            for (column, row) in weights
                .iter_mut()
                .zip(invert_impact(draws.impact, n, *draw)?.chunks(n))
            {
                (0..n).for_each(|i| column[i].0[lane] = row[i]);
            }
        }
        for column in &mut weights {
            for row in group.coefficients.chunks(n) {
                column.push(dot(row, &column[..n]).map(|x| -x));
            }
        }
        Ok(Self { weights })
    }

    /// Fills `out (period, shock)` for the periods from `start` on.
    #[inline(always)]
    pub fn apply(&self, data: Data, start: usize, out: &mut [Vector]) {
        let n = data.shape.variables;
        for (period, shocks) in (start..).zip(out.chunks_mut(self.weights.len())) {
            for (shock, column) in shocks.iter_mut().zip(&self.weights) {
                *shock = combine(data.y_at(period), &column[..n]);
                shock.add_scaled(1.0, &combine(data.x_at(period), &column[n..]));
            }
        }
    }
}

#[inline(always)]
fn combine(weights: &[f64], vectors: &[Vector]) -> Vector {
    let (weights, last_weights) = weights.as_chunks::<4>();
    let (vectors, last_vectors) = vectors.as_chunks::<4>();
    let mut sums = [ZERO; 4];
    for (weights, vectors) in weights.iter().zip(vectors) {
        for i in 0..4 {
            sums[i].add_scaled(weights[i], &vectors[i]);
        }
    }
    let [mut total, rest @ ..] = sums;
    for (weight, vector) in last_weights.iter().zip(last_vectors) {
        total.add_scaled(*weight, vector);
    }
    for sum in &rest {
        total.add_scaled(1.0, sum);
    }
    total
}

/// Fills `out (draw, period, named)` with the first `named` shocks at each period of the data.
pub fn shock_history(
    data: Data,
    draws: Draws,
    named: usize,
    out: &mut [f64],
    control: &Control,
) -> Result<()> {
    let periods = data.periods();
    for_groups(draws, out, periods * named, control, |group, out| {
        vectorized!({
            Equations::new(group, draws, named)?.apply(data, 0, out);
            Ok(())
        })
    })
}
