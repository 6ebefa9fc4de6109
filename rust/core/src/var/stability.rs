use rayon::prelude::*;

use super::{Draws, Shape};
use crate::simd::vectorized;
use crate::{Control, Result};

/// Enough to tell a root within rounding of the unit circle.
const SQUARINGS: usize = 60;

/// Whether all eigenvalues of the companion matrix C lie inside the unit circle.
///
/// They do if some power of C has a norm below one, and do not if its trace exceeds its size. A
/// power of C is its first block row and shifts of it, so squaring one is far cheaper than finding
/// the eigenvalues.
pub(crate) fn is_stable(coefficients: &[f64], shape: Shape) -> bool {
    let (n, lags) = (shape.variables, shape.lags);
    let size = n * lags;
    let first: Vec<_> = (0..n * size)
        .map(|i| coefficients[i % size * n + i / size])
        .collect();
    // Each block row gives the variables at one horizon from the state, the latest first.
    let mut power = vec![0.0; size * size];
    let mut earliest = first.clone();
    for _ in 0..SQUARINGS {
        power[(lags - 1) * n * size..].copy_from_slice(&earliest);
        for block in (0..lags - 1).rev() {
            let (later, earlier) = power[block * n * size..].split_at_mut(n * size);
            for (next, row) in later.chunks_mut(size).zip(earlier.chunks(size)) {
                next[..size - n].copy_from_slice(&row[n..]);
                next[size - n..].fill(0.0);
                add_combination(next, &row[..n], &first);
            }
        }
        let is_small = |row: &[f64]| row.iter().map(|x| x.abs()).sum::<f64>() < 1.0;
        if power.chunks(size).all(is_small) {
            return true;
        }
        let trace: f64 = power.iter().step_by(size + 1).sum();
        if trace.abs() >= size as f64 || trace.is_nan() {
            return false;
        }
        earliest.fill(0.0);
        let rows = power[(lags - 1) * n * size..].chunks(size);
        for (next, row) in earliest.chunks_mut(size).zip(rows) {
            add_combination(next, row, &power);
        }
    }
    false
}

/// How many draws of B have a root on or outside the unit circle.
pub fn count_explosive(draws: Draws, control: &Control) -> Result<usize> {
    let shape = draws.shape;
    let each = draws
        .coefficients
        .par_chunks(shape.regressors * shape.variables);
    each.map(|b| control.check().map(|()| usize::from(!is_stable(b, shape))))
        .sum()
}

/// Adds to `out` the sum of the rows of `matrix`, each times its weight.
fn add_combination(out: &mut [f64], weights: &[f64], matrix: &[f64]) {
    vectorized!(
        for (weight, row) in weights.iter().zip(matrix.chunks(out.len())) {
            for (out, x) in out.iter_mut().zip(row) {
                *out = weight.mul_add(*x, *out);
            }
        }
    );
}
