//! Plain arithmetic for tests to compare with. It shares no code with the kernels.

use crate::random::{Generator, Purpose, Stream};

pub(crate) fn stream(seed: u64) -> Stream {
    Stream::new(seed, Purpose::Pilot, &[])
}

pub(crate) fn normals(seed: u64, count: usize) -> Vec<f64> {
    let mut random = Generator::new(stream(seed));
    (0..count).map(|_| random.normal()).collect()
}

/// `a b`, for an `a` with `inner` columns.
pub(crate) fn product(a: &[f64], b: &[f64], inner: usize) -> Vec<f64> {
    let (rows, columns) = (a.len() / inner, b.len() / inner);
    let term = |at: usize, l: usize| a[at / columns * inner + l] * b[l * columns + at % columns];
    let entry = |at| (0..inner).map(|l| term(at, l)).sum();
    (0..rows * columns).map(entry).collect()
}

pub(crate) fn transposed(a: &[f64], columns: usize) -> Vec<f64> {
    let column = |j: usize| a[j..].iter().step_by(columns).copied();
    (0..columns).flat_map(column).collect()
}

/// `a a'`.
pub(crate) fn outer(a: &[f64], columns: usize) -> Vec<f64> {
    product(a, &transposed(a, columns), columns)
}

/// By Laplace's expansion.
pub(crate) fn determinant(a: &[f64], n: usize) -> f64 {
    match n {
        0 => 1.0,
        _ => (0..n).map(|j| a[j] * cofactor(a, n, 0, j)).sum(),
    }
}

fn cofactor(a: &[f64], n: usize, i: usize, j: usize) -> f64 {
    let kept = (0..n * n).filter(|at| at / n != i && at % n != j);
    (-1f64).powi((i + j) as i32) * determinant(&Vec::from_iter(kept.map(|at| a[at])), n - 1)
}

/// By Cramer's rule.
pub(crate) fn inverse(a: &[f64], n: usize) -> Vec<f64> {
    let whole = determinant(a, n);
    let entry = |at: usize| cofactor(a, n, at % n, at / n) / whole;
    (0..n * n).map(entry).collect()
}

/// The tolerance is absolute up to one, and relative beyond.
#[track_caller]
pub(crate) fn assert_close(actual: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(actual.len(), expected.len());
    for (at, (x, y)) in actual.iter().zip(expected).enumerate() {
        let is_close = (x - y).abs() <= tolerance * y.abs().max(1.0);
        assert!(is_close, "entry {at} is {x}, not {y}");
    }
}

/// The mean of independent values is within five standard errors of its expectation.
#[track_caller]
pub(crate) fn assert_mean(values: impl IntoIterator<Item = f64>, expected: f64) {
    let values = Vec::from_iter(values);
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let error = values
        .iter()
        .map(|x| (x - mean).powi(2))
        .sum::<f64>()
        .sqrt()
        / count;
    let is_close = (mean - expected).abs() <= 5.0 * error;
    assert!(is_close, "the mean is {mean} +- {error}, not {expected}");
}
