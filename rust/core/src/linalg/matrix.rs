//! Matrices of a few dozen rows, padded with zeros so that products fill whole vector registers.
//!
//! At these sizes an allocation costs far less than a product, so each operation returns a value.

use std::ops::{Index, IndexMut};

use super::products::add_scaled;
use crate::simd::vectorized;

pub(super) const LANES: usize = 4;
/// High powers would otherwise end as subnormal numbers, which some processors are slow at.
const NEGLIGIBLE: f64 = 1e-100;

#[derive(Clone, Debug)]
pub struct Matrix {
    pub(crate) rows: usize,
    pub(crate) columns: usize,
    pub(super) stride: usize,
    pub(super) entries: Vec<f64>,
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
    pub(crate) fn zero(rows: usize, columns: usize) -> Self {
        let stride = columns.max(1).next_multiple_of(LANES);
        Self {
            rows,
            columns,
            stride,
            entries: vec![0.0; rows.next_multiple_of(LANES) * stride],
        }
    }

    pub(crate) fn identity(n: usize) -> Self {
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
    pub(crate) fn with(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let mut matrix = Self::zero(rows, columns);
        for i in 0..rows {
            for (j, slot) in matrix.row_mut(i).iter_mut().enumerate() {
                *slot = entry(i, j);
            }
        }
        matrix
    }

    #[inline(always)]
    pub(crate) fn row(&self, i: usize) -> &[f64] {
        &self.entries[i * self.stride..][..self.columns]
    }

    #[inline(always)]
    pub(crate) fn row_mut(&mut self, i: usize) -> &mut [f64] {
        &mut self.entries[i * self.stride..][..self.columns]
    }

    pub(crate) fn write(&self, out: &mut [f64]) {
        for (i, row) in out.chunks_exact_mut(self.columns.max(1)).enumerate() {
            row.copy_from_slice(self.row(i));
        }
    }

    pub(crate) fn to_vec(&self) -> Vec<f64> {
        let mut values = vec![0.0; self.rows * self.columns];
        self.write(&mut values);
        values
    }

    pub(crate) fn transposed(&self) -> Self {
        let mut turned = Self::zero(self.columns, self.rows);
        for i in 0..self.rows {
            for (row, x) in (turned.entries.chunks_exact_mut(turned.stride)).zip(self.row(i)) {
                row[i] = *x;
            }
        }
        turned
    }

    pub(crate) fn rows_at(&self, chosen: &[usize]) -> Self {
        let mut part = Self::zero(chosen.len(), self.columns);
        for (i, from) in chosen.iter().enumerate() {
            part.row_mut(i).copy_from_slice(self.row(*from));
        }
        part
    }

    pub(crate) fn columns_at(&self, chosen: &[usize]) -> Self {
        Self::with(self.rows, chosen.len(), |i, j| self[(i, chosen[j])])
    }

    /// The upper left corner, with zeros beyond the matrix's own edges.
    pub(crate) fn resized(&self, rows: usize, columns: usize) -> Self {
        let (mut corner, shared) = (Self::zero(rows, columns), columns.min(self.columns));
        for i in 0..rows.min(self.rows) {
            corner.row_mut(i)[..shared].copy_from_slice(&self.row(i)[..shared]);
        }
        corner
    }

    /// The columns that are not all zero.
    pub(crate) fn used_columns(&self) -> Vec<usize> {
        let is_used = |j: &usize| (0..self.rows).any(|i| self[(i, *j)] != 0.0);
        (0..self.columns).filter(is_used).collect()
    }

    pub(crate) fn is_finite(&self) -> bool {
        self.largest().is_finite()
    }

    /// The largest absolute entry, or NaN if there is one.
    pub(crate) fn largest(&self) -> f64 {
        // Without their signs, doubles are ordered like their bits, and NaN comes last.
        let bits = self.entries.iter().map(|x| x.abs().to_bits() as i64);
        f64::from_bits(vectorized!(bits.fold(0, i64::max)) as u64)
    }

    pub(crate) fn trace(&self) -> f64 {
        (0..self.rows).map(|i| self[(i, i)]).sum()
    }

    /// `self + weight other`.
    pub(crate) fn plus(mut self, weight: f64, other: &Self) -> Self {
        debug_assert_eq!((self.rows, self.columns), (other.rows, other.columns));
        vectorized!(add_scaled(&mut self.entries, weight, &other.entries));
        self
    }

    pub(crate) fn scaled(mut self, factor: f64) -> Self {
        self.entries.iter_mut().for_each(|x| *x *= factor);
        self
    }

    pub(crate) fn flushed(mut self) -> Self {
        vectorized!(for x in &mut self.entries {
            *x = if x.abs() < NEGLIGIBLE { 0.0 } else { *x };
        });
        self
    }

    pub(crate) fn times(&self, other: &Self) -> Self {
        Self::zero(self.rows, other.columns).plus_product(self, other)
    }

    /// `self + a b`.
    pub(crate) fn plus_product(mut self, a: &Self, b: &Self) -> Self {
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
    pub(crate) fn add_rows(&self, y: &mut [f64], x: &[f64]) {
        vectorized!(
            for (weight, row) in x.iter().zip(self.entries.chunks_exact(self.stride)) {
                add_scaled(y, *weight, row);
            }
        );
    }
}

/// A product that cannot overflow, and takes few logs.
pub(super) struct LogProduct(f64, f64);

impl LogProduct {
    pub(super) const ONE: Self = Self(0.0, 1.0);

    #[inline(always)]
    pub(super) fn include(&mut self, x: f64) {
        if (1e-200..1e200).contains(&(self.1 * x)) {
            self.1 *= x;
        } else {
            *self = Self(self.log(), x);
        }
    }

    pub(super) fn log(&self) -> f64 {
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
pub(super) fn add_lanes(y: &mut [f64], weight: f64, x: &[f64]) {
    for (y, x) in (y.as_chunks_mut::<LANES>().0.iter_mut()).zip(x.as_chunks::<LANES>().0) {
        let (old, x) = (*y, *x);
        *y = std::array::from_fn(|i| weight.mul_add(x[i], old[i]));
    }
}
