//! Products and inverses of eight matrices at once, one in each lane.

use crate::simd::octet::{ONE, Octet, ZERO};
use crate::simd::vectorized;

/// The left factor of a product. Its entries may be the same in all lanes.
#[derive(Clone, Copy)]
pub(crate) struct Left<'a, T> {
    values: &'a [T],
    /// From one row to the next, and from one column to the next.
    strides: [usize; 2],
}

impl<'a, T> Left<'a, T> {
    /// A matrix whose rows are `stride` apart.
    pub fn plain(values: &'a [T], stride: usize) -> Self {
        Self {
            values,
            strides: [stride, 1],
        }
    }

    /// The transpose of such a matrix.
    pub fn transposed(values: &'a [T], stride: usize) -> Self {
        Self {
            values,
            strides: [1, stride],
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Store {
    Replace,
    Add,
}

/// A tile's sums stay in registers.
#[inline(always)]
fn tile<T: Copy + Into<Octet>, const R: usize, const C: usize>(
    (out, out_stride): (&mut [Octet], usize),
    left: Left<T>,
    (right, stride): (&[Octet], usize),
    depth: usize,
    store: Store,
) {
    let [across, along] = left.strides;
    let span = (depth * along + 1).saturating_sub(along);
    let mut rows = [&left.values[..span]; R];
    for (r, row) in rows.iter_mut().enumerate() {
        *row = &left.values[r * across..][..span];
    }
    let mut sums = [[ZERO; C]; R];
    for d in 0..depth {
        let entries = &right[d * stride..][..C];
        for r in 0..R {
            let factor = rows[r][d * along].into();
            for c in 0..C {
                sums[r][c].add_product(factor, entries[c]);
            }
        }
    }
    for (r, sums) in sums.iter().enumerate() {
        let row = &mut out[r * out_stride..][..C];
        for c in 0..C {
            row[c] = if store == Store::Add {
                row[c] + sums[c]
            } else {
                sums[c]
            };
        }
    }
}

/// `left right` into `out`, for the given rows, columns and inner dimension. The rows of `right`
/// and of `out` are their strides apart.
#[inline(never)]
pub(crate) fn product<T: Copy + Into<Octet>>(
    (out, out_stride): (&mut [Octet], usize),
    left: Left<T>,
    (right, stride): (&[Octet], usize),
    [rows, columns, depth]: [usize; 3],
    store: Store,
) {
    let mut row = 0;
    vectorized!(while row < rows {
        let height = if matches!(rows - row, 5 | 6) {
            3
        } else {
            (rows - row).min(4)
        };
        let left = Left {
            values: &left.values[row * left.strides[0]..],
            ..left
        };
        let mut column = 0;
        while column < columns {
            let width = match columns - column {
                5 => 3,
                rest @ 1..=4 => rest,
                7 | 8 => 4,
                _ => 6,
            };
            let out = (&mut out[row * out_stride + column..], out_stride);
            let right = (&right[column..], stride);
            macro_rules! choose {
                ($($r:literal $c:literal),*) => {
                    match (height, width) {
                        $(($r, $c) => tile::<T, $r, $c>(out, left, right, depth, store),)*
                        _ => unreachable!("no such tile"),
                    }
                };
            }
            choose!(
                1 1, 1 2, 1 3, 1 4, 1 6, 2 1, 2 2, 2 3, 2 4, 2 6,
                3 1, 3 2, 3 3, 3 4, 3 6, 4 1, 4 2, 4 3, 4 4, 4 6
            );
            column += width;
        }
        row += height;
    });
}

/// Writes the transpose of `a (rows, columns)` into `out`.
#[inline(always)]
pub(crate) fn transpose_octets(a: &[Octet], columns: usize, out: &mut [Octet]) {
    let rows = a.len() / columns;
    for (j, column) in out.chunks_exact_mut(rows).take(columns).enumerate() {
        for (slot, row) in column.iter_mut().zip(a.chunks_exact(columns)) {
            *slot = row[j];
        }
    }
}

/// The rows that are eliminated together, in a matrix too large to take whole.
const PANEL: usize = 6;

/// Inverts `a (n, n)` in place, and returns its determinant over `unit^n`. `scratch` has `n^2`
/// entries.
///
/// Lanes could not agree on pivots, so this Gauss-Jordan elimination has none. That suits matrices
/// with random orientations, where a pivot small enough to cost six digits comes once in a million.
pub(crate) fn invert_octets(a: &mut [Octet], n: usize, unit: f64, scratch: &mut [Octet]) -> Octet {
    let (mut determinant, panel) = (ONE, if n <= 2 * PANEL { n } else { PANEL });
    for first in (0..n).step_by(panel) {
        let height = panel.min(n - first);
        let (above, rest) = a[..n * n].split_at_mut(first * n);
        let (rows, below) = rest.split_at_mut(height * n);
        vectorized!(for k in 0..height {
            let (before, rest) = rows.split_at_mut(k * n);
            let (pivots, after) = rest.split_at_mut(n);
            let pivot = std::mem::replace(&mut pivots[first + k], ONE);
            let inverse = ONE / pivot;
            determinant = determinant * (pivot * (1.0 / unit));
            for entry in pivots.iter_mut() {
                *entry = *entry * inverse;
            }
            for others in [before, after] {
                for row in others.chunks_exact_mut(n) {
                    let weight = -std::mem::replace(&mut row[first + k], ZERO);
                    for (entry, x) in row.iter_mut().zip(&*pivots) {
                        *entry = weight.mul_add(*x, *entry);
                    }
                }
            }
        });
        for others in [above, below].into_iter().filter(|x| !x.is_empty()) {
            let count = others.len() / n;
            vectorized!(
                for (row, weights) in others.chunks_mut(n).zip(scratch.chunks_mut(height)) {
                    for (weight, entry) in weights.iter_mut().zip(&mut row[first..]) {
                        *weight = -std::mem::replace(entry, ZERO);
                    }
                }
            );
            let weights = Left::plain(scratch, height);
            product(
                (others, n),
                weights,
                (rows, n),
                [count, n, height],
                Store::Add,
            );
        }
    }
    determinant
}

/// Makes the rows of `a (rows, n)` orthonormal by modified Gram-Schmidt. `triangle (rows, rows)`
/// gets the lower triangular factor that takes them back.
#[inline(always)]
pub(crate) fn orthonormalize_octets(a: &mut [Octet], n: usize, triangle: &mut [Octet]) {
    let count = a.len() / n;
    for k in 0..count {
        let (earlier, rest) = a.split_at_mut(k * n);
        let (row, factors) = (&mut rest[..n], &mut triangle[k * count..][..=k]);
        for (factor, direction) in factors.iter_mut().zip(earlier.chunks_exact(n)) {
            *factor = Octet::dot(row, direction);
            add_octets(row, -*factor, direction);
        }
        factors[k] = Octet::dot(row, row).sqrt();
        scale_octets(row, ONE / factors[k]);
    }
}

/// Solves `L' x = b` in place, for a lower triangular L.
#[inline(always)]
pub(crate) fn solve_upper_octets(triangle: &[Octet], x: &mut [Octet]) {
    for k in (0..x.len()).rev() {
        let row = &triangle[k * x.len()..][..=k];
        x[k] = x[k] / row[k];
        let weight = -x[k];
        add_octets(&mut x[..k], weight, row);
    }
}

/// The log determinant of a positive definite `a (n, n)`, whose lower triangle it overwrites.
#[inline(always)]
pub(crate) fn log_determinant_octets(a: &mut [Octet], n: usize) -> Octet {
    let mut total = ZERO;
    for k in (0..n).rev() {
        let (earlier, rest) = a.split_at_mut(k * n);
        let inverse = -ONE / rest[k];
        total += rest[k].ln();
        for (i, row) in earlier.chunks_exact_mut(n).enumerate() {
            add_octets(&mut row[..=i], rest[i] * inverse, rest);
        }
    }
    total
}

/// `y += weight x`.
#[inline(always)]
pub(crate) fn add_octets<T: Copy + Into<Octet>>(y: &mut [Octet], weight: Octet, x: &[T]) {
    for (y, x) in y.iter_mut().zip(x) {
        *y = weight.mul_add(*x, *y);
    }
}

#[inline(always)]
pub(crate) fn scale_octets(x: &mut [Octet], factor: Octet) {
    for x in x {
        *x = *x * factor;
    }
}
