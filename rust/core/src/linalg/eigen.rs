//! Eigenvectors of symmetric matrices.

use super::cholesky::cholesky;
use super::products::{identity, long_dot, transpose};
use super::triangular::{solve_lower, solve_upper};

/// Jacobi's method. Leaves the eigenvalues of the symmetric `a (n, n)` on its diagonal, and turns
/// the n rows of `vectors` as it goes: those of the identity become the eigenvectors.
#[inline(always)]
pub(crate) fn eigen(a: &mut [f64], n: usize, vectors: &mut [f64]) {
    let negligible = 4.0 * f64::EPSILON * long_dot(a, a).sqrt();
    let width = vectors.len() / n.max(1);
    // It converges quadratically: the limit only stops a matrix with a NaN.
    for _ in 0..60 {
        let mut is_diagonal = true;
        for p in 0..n {
            for q in p + 1..n {
                let (first, second, between) = (a[p * n + p], a[q * n + q], a[p * n + q]);
                if between.abs() <= negligible {
                    continue;
                }
                is_diagonal = false;
                let half = 0.5 * (second - first);
                let tangent =
                    between / (half + (half * half + between * between).sqrt().copysign(half));
                let cosine = 1.0 / (1.0 + tangent * tangent).sqrt();
                turn(a, n, p, q, cosine, cosine * tangent);
                turn(vectors, width, p, q, cosine, cosine * tangent);
                for i in 0..n {
                    (a[i * n + p], a[i * n + q]) = (a[p * n + i], a[q * n + i]);
                }
                a[p * n + p] = first - tangent * between;
                a[q * n + q] = second + tangent * between;
                (a[p * n + q], a[q * n + p]) = (0.0, 0.0);
            }
        }
        if is_diagonal {
            break;
        }
    }
}

#[inline(always)]
fn turn(rows: &mut [f64], width: usize, p: usize, q: usize, cosine: f64, sine: f64) {
    let (above, below) = rows.split_at_mut(q * width);
    for (x, y) in above[p * width..][..width].iter_mut().zip(below) {
        (*x, *y) = (cosine * *x - sine * *y, sine * *x + cosine * *y);
    }
}

/// A basis in which two positive semidefinite matrices A and B are both diagonal.
pub(crate) struct Pencil {
    n: usize,
    /// The Cholesky factor of A + B.
    pub root: Vec<f64>,
    /// N `(n, n)`, a vector in each row, with `N (A + B) N' = I`.
    pub basis: Vec<f64>,
    /// `N B N'`.
    second: Vec<f64>,
}

impl Pencil {
    pub fn new(n: usize) -> Self {
        Self {
            n,
            root: identity(n),
            basis: identity(n),
            second: identity(n),
        }
    }

    /// Reads the upper left corners of matrices whose rows are `stride` apart. False if their sum
    /// is singular.
    #[inline(always)]
    #[must_use]
    pub fn diagonalize(&mut self, [a, b]: [&[f64]; 2], stride: usize) -> bool {
        let n = self.n;
        for i in 0..n {
            for j in 0..n {
                self.root[i * n + j] = a[i * stride + j] + b[i * stride + j];
                self.second[i * n + j] = b[i * stride + j];
                self.basis[i * n + j] = f64::from(i == j);
            }
        }
        if !cholesky(&mut self.root, n) {
            return false;
        }
        for _ in 0..2 {
            for row in self.second.chunks_exact_mut(n) {
                solve_lower(&self.root, n, row);
            }
            transpose(&mut self.second, n);
        }
        eigen(&mut self.second, n, &mut self.basis);
        for row in self.basis.chunks_exact_mut(n) {
            solve_upper(&self.root, n, row);
        }
        true
    }

    /// Entry `i` of the diagonals of `N A N'` and `N B N'`.
    #[inline(always)]
    pub fn shares(&self, i: usize) -> [f64; 2] {
        let second = self.second[i * self.n + i].clamp(0.0, 1.0);
        [1.0 - second, second]
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::linalg::{add_rows, dot};

    proptest! {
        #![proptest_config(crate::seeded(64))]

        #[test]
        fn a_pencil_makes_both_matrices_diagonal(
            entries in prop::collection::vec(-1.0..1.0, 100), n in 1..=5usize, rank in 0..=9usize,
        ) {
            let row = |i: usize, from: usize, count: usize| &entries[20 * i + from..][..count];
            let gram = |from, count| -> Vec<_> {
                (0..n * n).map(|i| long_dot(row(i / n, from, count), row(i % n, from, count))).collect()
            };
            let (both, mut pencil) = ([gram(0, 11), gram(11, rank)], Pencil::new(n));
            prop_assert!(pencil.diagonalize([&both[0], &both[1]], n));
            for (which, matrix) in both.iter().enumerate() {
                for (i, left) in pencil.basis.chunks(n).enumerate() {
                    let mut image = vec![0.0; n];
                    add_rows(&mut image, left, matrix);
                    for (j, right) in pencil.basis.chunks(n).enumerate() {
                        let expected = if i == j { pencil.shares(i)[which] } else { 0.0 };
                        prop_assert!((dot(&image, right) - expected).abs() < 1e-11);
                    }
                }
            }
        }
    }
}
