//! Elimination with partial pivoting.

use super::matrix::{LANES, LogProduct, Matrix, add_lanes};
use crate::simd::packs::{ONE, Pack, ZERO};
use crate::simd::vectorized;

/// The inverse of `a (n, n)` by Gauss-Jordan, unless that is singular to rounding.
pub(crate) fn invert(a: &[f64], n: usize) -> Option<Vec<f64>> {
    let width = 2 * n;
    let mut table = vec![0.0; n * width];
    // Scaling the rows keeps the test of singularity free of their units.
    for (i, row) in a.chunks(n).enumerate() {
        let scale = 1.0 / row.iter().fold(f64::MIN_POSITIVE, |a, x| a.max(x.abs()));
        (0..n).for_each(|j| table[i * width + j] = row[j] * scale);
        table[i * width + n + i] = scale;
    }
    for j in 0..n {
        let size = |i: usize| table[i * width + j].abs();
        let best = (j..n).fold(j, |best, i| if size(i) > size(best) { i } else { best });
        let pivot = table[best * width + j];
        if pivot.abs() <= 4.0 * n as f64 * f64::EPSILON {
            return None;
        }
        for k in 0..width {
            table.swap(j * width + k, best * width + k);
            table[j * width + k] /= pivot;
        }
        for i in (0..n).filter(|i| *i != j) {
            let factor = table[i * width + j];
            (j..width).for_each(|k| table[i * width + k] -= factor * table[j * width + k]);
        }
    }
    let inverse = table.chunks(width).flat_map(|row| &row[n..]);
    Some(inverse.copied().collect())
}

impl Matrix {
    /// `self^-1` times each of `sides`, and `log |det self|`. None if a pivot is under `least`.
    pub(crate) fn solve(&self, sides: &[&Self], least: f64) -> Option<(Vec<Self>, f64)> {
        let n = self.rows;
        let width = self.stride + sides.iter().map(|side| side.stride).sum::<usize>();
        let mut table = Vec::with_capacity(n * width);
        for i in 0..n {
            for part in [self].iter().chain(sides) {
                table.extend_from_slice(&part.entries[i * part.stride..][..part.stride]);
            }
        }
        let log_determinant = vectorized!(gauss_jordan(&mut table, width, least))?;
        let (mut from, mut solutions) = (self.stride, Vec::new());
        for side in sides {
            let mut solution = Self::zero(n, side.columns);
            for (i, row) in table.chunks_exact(width).enumerate() {
                (solution.row_mut(i)).copy_from_slice(&row[from..][..side.columns]);
            }
            from += side.stride;
            solutions.push(solution);
        }
        Some((solutions, log_determinant))
    }

    /// `self^-1 side`, unless `self` is singular.
    pub(crate) fn solve_one(&self, side: &Self) -> Option<Self> {
        self.solve(&[side], 0.0)?.0.pop()
    }
}

/// Reduces the square block at the left of `table` to the identity. A model's equations are sparse,
/// so rows that need no change are passed over.
#[inline(always)]
fn gauss_jordan(table: &mut [f64], width: usize, least: f64) -> Option<f64> {
    let (n, mut determinant) = (table.len() / width, LogProduct::ONE);
    for j in 0..n {
        let size = |i: usize| table[i * width + j].abs();
        let best = (j + 1..n).fold(j, |best, i| if size(i) > size(best) { i } else { best });
        if !size(best).is_finite() || size(best) <= least {
            return None;
        }
        determinant.include(size(best));
        let (above, rest) = table.split_at_mut(j * width);
        let (pivot_row, below) = rest.split_at_mut(width);
        if best > j {
            pivot_row.swap_with_slice(&mut below[(best - j - 1) * width..][..width]);
        }
        let (inverse, from) = (1.0 / pivot_row[j], j - j % LANES);
        pivot_row[from..].iter_mut().for_each(|x| *x *= inverse);
        for others in [above, below] {
            for row in others.chunks_exact_mut(width) {
                let weight = -row[j];
                if weight != 0.0 {
                    add_lanes(&mut row[from..], weight, &pivot_row[from..]);
                }
            }
        }
    }
    Some(determinant.log())
}

/// Eliminates with pivots in `a (n, n)`, and returns its determinant up to the sign. `inverse` is
/// empty, or is filled with the inverse.
#[inline(always)]
pub(crate) fn invert_lanes(a: &mut [Pack], n: usize, inverse: &mut [Pack]) -> Pack {
    let (m, mut determinant) = (inverse.len() / n, ONE);
    inverse.fill(ZERO);
    for i in 0..m {
        inverse[i * n + i] = ONE;
    }
    for j in 0..n {
        for i in j + 1..n {
            let (upper, lower) = (a[j * n + j].abs(), a[i * n + j].abs());
            for (rows, columns) in [(&mut *a, j..n), (&mut *inverse, 0..m)] {
                for k in columns {
                    let (x, y) = (rows[j * n + k], rows[i * n + k]);
                    rows[j * n + k] = upper.if_below(lower, y, x);
                    rows[i * n + k] = upper.if_below(lower, x, y);
                }
            }
        }
        determinant = determinant * a[j * n + j];
        let reciprocal = ONE / a[j * n + j];
        for (rows, columns) in [(&mut *a, j + 1..n), (&mut *inverse, 0..m)] {
            for k in columns {
                rows[j * n + k] = rows[j * n + k] * reciprocal;
            }
        }
        for i in if m > 0 { 0..n } else { j + 1..n } {
            let weight = a[i * n + j];
            for (rows, columns) in [(&mut *a, j + 1..n), (&mut *inverse, 0..m)] {
                if i != j {
                    for k in columns {
                        rows[i * n + k] = rows[i * n + k] - weight * rows[j * n + k];
                    }
                }
            }
        }
    }
    determinant
}
