//! Substitution, with a row-major lower triangular L.

use super::products::{add_scaled, dot};

/// Replaces `x` by `L^-1 x`, for an L whose rows are `stride` apart.
#[inline(always)]
pub(crate) fn solve_lower(l: &[f64], stride: usize, x: &mut [f64]) {
    for i in 0..x.len() {
        let row = &l[i * stride..][..=i];
        x[i] = (x[i] - dot(row, &x[..i])) / row[i];
    }
}

/// Replaces `x` by `L'^-1 x`.
#[inline(always)]
pub(crate) fn solve_upper(l: &[f64], stride: usize, x: &mut [f64]) {
    for i in (0..x.len()).rev() {
        let row = &l[i * stride..][..=i];
        x[i] /= row[i];
        let weight = -x[i];
        add_scaled(&mut x[..i], weight, row);
    }
}

/// Replaces `x` by `(L L')^-1 x`.
#[inline(always)]
pub(crate) fn solve_square(l: &[f64], x: &mut [f64]) {
    solve_lower(l, x.len(), x);
    solve_upper(l, x.len(), x);
}

/// Writes the inverse of `L L'`, from the lower triangular `L (n, n)`.
#[inline(always)]
pub(crate) fn invert_square(root: &[f64], n: usize, inverse: &mut [f64]) {
    for (i, row) in inverse.chunks_exact_mut(n).enumerate() {
        row.fill(0.0);
        row[i] = 1.0;
        solve_lower(&root[i * n + i..], n, &mut row[i..]);
        solve_upper(root, n, row);
    }
}

/// Replaces the lower triangular `a (n, n)` by `a L^-1`.
#[inline(always)]
pub(crate) fn divide_lower(a: &mut [f64], n: usize, l: &[f64]) {
    // A column at a time, so that the rows do not wait for each other.
    for j in (0..n).rev() {
        let (weights, inverse) = (&l[j * n..][..j], 1.0 / l[j * n + j]);
        for i in j..n {
            let row = &mut a[i * n..][..=j];
            row[j] *= inverse;
            let weight = -row[j];
            add_scaled(row, weight, weights);
        }
    }
}
