//! Cholesky's factorisation, whole or of the first columns alone.

use super::matrix::{LANES, LogProduct, Matrix, add_lanes};
use super::products::dot;
use crate::simd::packs::{Pack, WIDTH, ZERO, each};
use crate::simd::vectorized;

/// Sums of this many rows of packs fill the registers.
pub(crate) const TILE: usize = 4;
/// Cross products have lost too many digits once a column keeps less of its square than this.
const ROUNDING: f64 = 1e-9;

/// Replaces a symmetric `a (n, n)`, of which it reads the lower triangle, by its lower Cholesky
/// factor. False if it is not positive definite.
#[inline(always)]
#[must_use]
pub(crate) fn cholesky(a: &mut [f64], n: usize) -> bool {
    partial_cholesky::<false>(a, [n, n], n, 0.0)
}

/// The same for the first `count` columns, with the Schur complement left in the others. The rows
/// are `stride` apart. False if a column keeps no more than a `share` of its diagonal entry.
/// `RECIPROCAL` trades the divisions for products, which are quicker and round differently.
#[inline(always)]
#[must_use]
pub(crate) fn partial_cholesky<const RECIPROCAL: bool>(
    a: &mut [f64],
    [n, stride]: [usize; 2],
    count: usize,
    share: f64,
) -> bool {
    // A column at a time, so that the rows do not wait for each other.
    for j in 0..n {
        let (pivot_row, mut below) = a[j * stride..].split_at_mut(stride);
        let (known, tail) = pivot_row.split_at_mut(j);
        let known = &known[..j.min(count)];
        let square = tail[0] - dot(known, known);
        let is_lost = square.is_nan() || square <= 0.0 || share > 0.0 && square <= share * tail[0];
        if j < count && is_lost {
            return false;
        }
        tail[0] = if j < count { square.sqrt() } else { square };
        tail[1..].fill(0.0);
        let pivot = if j < count { tail[0] } else { 1.0 };
        let inverse = 1.0 / pivot;
        while let Some((row, rest)) = below.split_at_mut_checked(stride) {
            let left = row[j] - dot(known, row);
            row[j] = if RECIPROCAL {
                left * inverse
            } else {
                left / pivot
            };
            below = rest;
        }
    }
    true
}

impl Matrix {
    /// Cholesky's elimination of the first `count` rows of a symmetric matrix, which may have more
    /// columns to its right. It reads only the upper triangle, and leaves there the Schur
    /// complement. Returns the log determinant of the eliminated block, if that is positive definite.
    pub(crate) fn eliminate(&mut self, count: usize) -> Option<f64> {
        let (stride, mut determinant) = (self.stride, LogProduct::ONE);
        let entries = &mut self.entries[..self.rows * stride];
        vectorized!('pivots: {
            for j in 0..count {
                let (pivot_row, below) = entries[j * stride..].split_at_mut(stride);
                if pivot_row[j].is_nan() || pivot_row[j] <= 0.0 {
                    break 'pivots None;
                }
                determinant.include(pivot_row[j]);
                let inverse = -1.0 / pivot_row[j];
                for (row, i) in below.chunks_exact_mut(stride).zip(j + 1..) {
                    let from = i - i % LANES;
                    add_lanes(&mut row[from..], inverse * pivot_row[i], &pivot_row[from..]);
                }
            }
            Some(determinant.log())
        })
    }

    /// The lower Cholesky factor.
    pub(crate) fn root(&self) -> Option<Self> {
        let (n, mut values) = (self.rows, self.to_vec());
        cholesky(&mut values, n).then(|| Self::new(n, n, &values))
    }

    /// The log determinant of a positive definite matrix.
    pub(crate) fn log_determinant(&self) -> Option<f64> {
        self.clone().eliminate(self.rows)
    }
}

/// Regresses the last columns of a table on the first k, in each lane, and returns the lanes that
/// keep their precision. `gram (q + TILE, q)` starts with the lower triangle of the cross products.
/// Each row past k ends with its coefficients, and then the cross products of its residuals.
#[inline(always)]
pub(crate) fn regress_lanes(gram: &mut [Pack], q: usize, inverses: &mut [Pack]) -> [bool; WIDTH] {
    let (k, mut is_precise, mut wholes) = (inverses.len(), [true; WIDTH], [ZERO; 2]);
    for j in 0..q {
        // Columns go in pairs, which saves loads. The second then lacks just the first's term.
        if j % 2 == 0 {
            wholes = [j, (j + 1).min(q - 1)].map(|i| gram[i * q + i]);
            subtract_known(gram, j, j.min(k), q);
        } else if j <= k {
            let weight = gram[j * q + j - 1] * -1.0;
            for row in gram[j * q..q * q].chunks_exact_mut(q) {
                row[j] = weight.mul_add(row[j - 1], row[j]);
            }
        }
        let (left, least) = (gram[j * q + j], wholes[j % 2] * ROUNDING);
        (0..WIDTH).for_each(|lane| is_precise[lane] &= left.0[lane] > least.0[lane]);
        if j < k {
            let inverse = each!(lane => 1.0 / left.0[lane].sqrt());
            inverses[j] = inverse;
            for slot in gram[j * q + j..q * q].iter_mut().step_by(q) {
                *slot = *slot * inverse;
            }
        }
    }
    let (factor, rest) = gram.split_at_mut(k * q);
    for rows in rest.chunks_exact_mut(TILE * q).take((q - k).div_ceil(TILE)) {
        for j in (0..k).rev() {
            let solved: [_; TILE] = std::array::from_fn(|row| &rows[row * q..][j + 1..k]);
            let mut sums = [ZERO; TILE];
            for l in (0..k - j - 1).rev() {
                let entry = factor[(j + 1 + l) * q + j];
                sums = std::array::from_fn(|row| entry.mul_add(solved[row][l], sums[row]));
            }
            for (row, sum) in sums.iter().enumerate() {
                rows[row * q + j] = (rows[row * q + j] - *sum) * inverses[j];
            }
        }
    }
    is_precise
}

/// Takes the factor's first `known` columns out of columns `j` and `j + 1`.
#[inline(always)]
fn subtract_known(gram: &mut [Pack], j: usize, known: usize, q: usize) {
    for i in (j..q).step_by(TILE) {
        let rows: [_; TILE] = std::array::from_fn(|row| &gram[(i + row) * q..][..known]);
        let pair: [_; 2] = std::array::from_fn(|column| &gram[(j + column) * q..][..known]);
        let mut sums = [[ZERO; TILE]; 2];
        for l in 0..known {
            for column in 0..2 {
                for row in 0..TILE {
                    sums[column][row] = pair[column][l].mul_add(rows[row][l], sums[column][row]);
                }
            }
        }
        for (column, sums) in sums.iter().enumerate().take(q - j) {
            for (row, sum) in sums.iter().enumerate().take(q - i) {
                let slot = &mut gram[(i + row) * q + j + column];
                *slot = *slot - *sum;
            }
        }
    }
}
