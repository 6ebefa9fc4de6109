//! Matrices of a few dozen rows, padded with zeros so that products fill whole vector registers.
//!
//! At these sizes an allocation costs far less than a product, so each operation returns a value.

use std::ops::{Index, IndexMut};

use crate::dense;
use crate::simd::vectorized;

const LANES: usize = 4;
/// High powers would otherwise end as subnormal numbers, which some processors are slow at.
const NEGLIGIBLE: f64 = 1e-100;

#[derive(Clone, Debug)]
pub struct Matrix {
    pub(super) rows: usize,
    pub(super) columns: usize,
    stride: usize,
    entries: Vec<f64>,
}

impl Index<(usize, usize)> for Matrix {
    type Output = f64;

    #[inline(always)]
    fn index(&self, (i, j): (usize, usize)) -> &f64 {
        &self.entries[i * self.stride + j]
    }
}

impl IndexMut<(usize, usize)> for Matrix {
    #[inline(always)]
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut f64 {
        &mut self.entries[i * self.stride + j]
    }
}

impl Matrix {
    pub(super) fn zero(rows: usize, columns: usize) -> Self {
        let stride = columns.max(1).next_multiple_of(LANES);
        Self {
            rows,
            columns,
            stride,
            entries: vec![0.0; rows.next_multiple_of(LANES) * stride],
        }
    }

    pub(super) fn identity(n: usize) -> Self {
        let mut identity = Self::zero(n, n);
        (0..n).for_each(|i| identity[(i, i)] = 1.0);
        identity
    }

    /// From row-major `values (rows, columns)`.
    pub fn new(rows: usize, columns: usize, values: &[f64]) -> Self {
        let mut matrix = Self::zero(rows, columns);
        for i in 0..rows {
            (matrix.row_mut(i)).copy_from_slice(&values[i * columns..][..columns]);
        }
        matrix
    }

    #[inline(always)]
    pub(super) fn with(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let mut matrix = Self::zero(rows, columns);
        for i in 0..rows {
            for (j, slot) in matrix.row_mut(i).iter_mut().enumerate() {
                *slot = entry(i, j);
            }
        }
        matrix
    }

    #[inline(always)]
    pub(super) fn row(&self, i: usize) -> &[f64] {
        &self.entries[i * self.stride..][..self.columns]
    }

    #[inline(always)]
    pub(super) fn row_mut(&mut self, i: usize) -> &mut [f64] {
        &mut self.entries[i * self.stride..][..self.columns]
    }

    pub(super) fn write(&self, out: &mut [f64]) {
        for (i, row) in out.chunks_exact_mut(self.columns.max(1)).enumerate() {
            row.copy_from_slice(self.row(i));
        }
    }

    pub(super) fn to_vec(&self) -> Vec<f64> {
        let mut values = vec![0.0; self.rows * self.columns];
        self.write(&mut values);
        values
    }

    pub(super) fn transposed(&self) -> Self {
        let mut turned = Self::zero(self.columns, self.rows);
        for i in 0..self.rows {
            for (row, x) in (turned.entries.chunks_exact_mut(turned.stride)).zip(self.row(i)) {
                row[i] = *x;
            }
        }
        turned
    }

    pub(super) fn rows_at(&self, chosen: &[usize]) -> Self {
        let mut part = Self::zero(chosen.len(), self.columns);
        for (i, from) in chosen.iter().enumerate() {
            part.row_mut(i).copy_from_slice(self.row(*from));
        }
        part
    }

    pub(super) fn columns_at(&self, chosen: &[usize]) -> Self {
        Self::with(self.rows, chosen.len(), |i, j| self[(i, chosen[j])])
    }

    /// The upper left corner, with zeros beyond the matrix's own edges.
    pub(super) fn resized(&self, rows: usize, columns: usize) -> Self {
        let (mut corner, shared) = (Self::zero(rows, columns), columns.min(self.columns));
        for i in 0..rows.min(self.rows) {
            corner.row_mut(i)[..shared].copy_from_slice(&self.row(i)[..shared]);
        }
        corner
    }

    /// The columns that are not all zero.
    pub(super) fn used_columns(&self) -> Vec<usize> {
        let is_used = |j: &usize| (0..self.rows).any(|i| self[(i, *j)] != 0.0);
        (0..self.columns).filter(is_used).collect()
    }

    pub(super) fn is_finite(&self) -> bool {
        self.largest().is_finite()
    }

    /// The largest absolute entry, or NaN if there is one.
    pub(super) fn largest(&self) -> f64 {
        // Without their signs, doubles are ordered like their bits, and NaN comes last.
        let bits = self.entries.iter().map(|x| x.abs().to_bits() as i64);
        f64::from_bits(vectorized!(bits.fold(0, i64::max)) as u64)
    }

    pub(super) fn trace(&self) -> f64 {
        (0..self.rows).map(|i| self[(i, i)]).sum()
    }

    /// `self + weight other`.
    pub(super) fn plus(mut self, weight: f64, other: &Self) -> Self {
        debug_assert_eq!((self.rows, self.columns), (other.rows, other.columns));
        vectorized!(dense::add_scaled(&mut self.entries, weight, &other.entries));
        self
    }

    pub(super) fn scaled(mut self, factor: f64) -> Self {
        self.entries.iter_mut().for_each(|x| *x *= factor);
        self
    }

    pub(super) fn flushed(mut self) -> Self {
        vectorized!(for x in &mut self.entries {
            *x = if x.abs() < NEGLIGIBLE { 0.0 } else { *x };
        });
        self
    }

    pub(super) fn times(&self, other: &Self) -> Self {
        Self::zero(self.rows, other.columns).plus_product(self, other)
    }

    /// `self + a b`.
    pub(super) fn plus_product(mut self, a: &Self, b: &Self) -> Self {
        debug_assert_eq!(
            (a.rows, a.columns, b.columns),
            (self.rows, b.rows, self.columns)
        );
        let outs = self.entries.chunks_exact_mut(LANES * self.stride);
        vectorized!(
            for (out, rows) in outs.zip(a.entries.chunks_exact(LANES * a.stride)) {
                let row = |i: usize| &rows[i * a.stride..][..a.columns];
                let (rows, mut from) = ([row(0), row(1), row(2), row(3)], 0);
                while from < b.stride {
                    from += match b.stride - from {
                        4 => add_tile::<4>(out, rows, b, from),
                        8 | 16 => add_tile::<8>(out, rows, b, from),
                        _ => add_tile::<12>(out, rows, b, from),
                    };
                }
            }
        );
        self
    }

    /// `y += self' x`.
    pub(super) fn add_rows(&self, y: &mut [f64], x: &[f64]) {
        vectorized!(
            for (weight, row) in x.iter().zip(self.entries.chunks_exact(self.stride)) {
                dense::add_scaled(y, *weight, row);
            }
        );
    }

    /// `self^-1` times each of `sides`, and `log |det self|`. None if a pivot is under `least`.
    pub(super) fn solve(&self, sides: &[&Self], least: f64) -> Option<(Vec<Self>, f64)> {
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
    pub(super) fn solve_one(&self, side: &Self) -> Option<Self> {
        self.solve(&[side], 0.0)?.0.pop()
    }

    /// Cholesky's elimination of the first `count` rows of a symmetric matrix, which may have more
    /// columns to its right. It reads only the upper triangle, and leaves there the Schur
    /// complement. Returns the log determinant of the eliminated block, if that is positive definite.
    pub(super) fn eliminate(&mut self, count: usize) -> Option<f64> {
        let (stride, mut determinant) = (self.stride, LogProduct::default());
        let entries = &mut self.entries[..self.rows * stride];
        vectorized!('pivots: {
            for j in 0..count {
                let (own, below) = entries[j * stride..].split_at_mut(stride);
                if own[j].is_nan() || own[j] <= 0.0 {
                    break 'pivots None;
                }
                determinant.include(own[j]);
                let inverse = -1.0 / own[j];
                for (row, i) in below.chunks_exact_mut(stride).zip(j + 1..) {
                    let from = i - i % LANES;
                    add_lanes(&mut row[from..], inverse * own[i], &own[from..]);
                }
            }
            Some(determinant.log())
        })
    }

    /// The lower Cholesky factor.
    pub(super) fn root(&self) -> Option<Self> {
        let (n, mut values) = (self.rows, self.to_vec());
        dense::cholesky(&mut values, n).then(|| Self::new(n, n, &values))
    }

    /// The log determinant of a positive definite matrix.
    pub(super) fn log_determinant(&self) -> Option<f64> {
        self.clone().eliminate(self.rows)
    }
}

/// A product that cannot overflow, and takes few logs.
struct LogProduct(f64, f64);

impl Default for LogProduct {
    fn default() -> Self {
        Self(0.0, 1.0)
    }
}

impl LogProduct {
    #[inline(always)]
    fn include(&mut self, x: f64) {
        if (1e-200..1e200).contains(&(self.1 * x)) {
            self.1 *= x;
        } else {
            *self = Self(self.log(), x);
        }
    }

    fn log(&self) -> f64 {
        self.0 + libm::log(self.1)
    }
}

/// Adds four rows times `W` columns of `b`, in registers, and returns `W`.
#[inline(always)]
fn add_tile<const W: usize>(out: &mut [f64], a: [&[f64]; LANES], b: &Matrix, from: usize) -> usize {
    let mut sums = [[0.0; W]; LANES];
    let weights = a[0].iter().zip(a[1]).zip(a[2].iter().zip(a[3]));
    for (row, ((w0, w1), (w2, w3))) in b.entries.chunks_exact(b.stride).zip(weights) {
        let (row, weights) = (&row[from..from + W], [*w0, *w1, *w2, *w3]);
        for i in 0..LANES {
            for j in 0..W {
                sums[i][j] = weights[i].mul_add(row[j], sums[i][j]);
            }
        }
    }
    for (i, sums) in sums.iter().enumerate() {
        let row = &mut out[i * b.stride + from..][..W];
        for j in 0..W {
            row[j] += sums[j];
        }
    }
    W
}

/// `y += weight x`, for whole registers.
#[inline(always)]
fn add_lanes(y: &mut [f64], weight: f64, x: &[f64]) {
    for (y, x) in (y.as_chunks_mut::<LANES>().0.iter_mut()).zip(x.as_chunks::<LANES>().0) {
        let (old, x) = (*y, *x);
        *y = std::array::from_fn(|i| weight.mul_add(x[i], old[i]));
    }
}

/// Reduces the square block at the left of `table` to the identity. A model's equations are sparse,
/// so rows that need no change are passed over.
#[inline(always)]
fn gauss_jordan(table: &mut [f64], width: usize, least: f64) -> Option<f64> {
    let (n, mut determinant) = (table.len() / width, LogProduct::default());
    for j in 0..n {
        let size = |i: usize| table[i * width + j].abs();
        let best = (j + 1..n).fold(j, |best, i| if size(i) > size(best) { i } else { best });
        if !size(best).is_finite() || size(best) <= least {
            return None;
        }
        determinant.include(size(best));
        let (above, rest) = table.split_at_mut(j * width);
        let (own, below) = rest.split_at_mut(width);
        if best > j {
            own.swap_with_slice(&mut below[(best - j - 1) * width..][..width]);
        }
        let (inverse, from) = (1.0 / own[j], j - j % LANES);
        own[from..].iter_mut().for_each(|x| *x *= inverse);
        for others in [above, below] {
            for row in others.chunks_exact_mut(width) {
                let weight = -row[j];
                if weight != 0.0 {
                    add_lanes(&mut row[from..], weight, &own[from..]);
                }
            }
        }
    }
    Some(determinant.log())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded(64))]

        #[test]
        fn products_and_eliminations_agree_with_their_definitions(
            entries in prop::collection::vec(-1.0..1.0, 800), n in 0..=22usize, m in 0..=18usize,
        ) {
            let (a, b) = (Matrix::new(n, m, &entries), Matrix::new(m, n, &entries[400..]));
            let plain = Matrix::with(n, n, |i, j| (0..m).map(|l| a[(i, l)] * b[(l, j)]).sum());
            prop_assert!(a.times(&b).plus(-1.0, &plain).largest() < 1e-13);

            let square = Matrix::identity(n).plus_product(&a, &a.transposed());
            let (solved, log_determinant) = square.solve(&[&a, &plain], 0.0).unwrap();
            for (x, side) in solved.iter().zip([&a, &plain]) {
                prop_assert!(square.times(x).plus(-1.0, side).largest() < 1e-12);
            }
            let direct = dense::solve(&mut square.to_vec(), n, &mut []).ln();
            prop_assert!((log_determinant - direct).abs() < 1e-11);
            prop_assert!((square.log_determinant().unwrap() - direct).abs() < 1e-11);
        }
    }
}
