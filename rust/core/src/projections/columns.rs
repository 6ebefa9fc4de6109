//! Series over time, padded with zeros to whole blocks, and their long-run covariance.

use super::strips::{ZERO, total};
use crate::linalg::{self, sweep};
use crate::simd::{Lanes, larger, smaller, vectorized};

pub(super) type Column = Vec<f64>;

/// A column counts as a combination of others if less than this share of its length is left.
pub(super) const COLLINEAR: f64 = 1e-8;

/// `linalg::dot` adds in one chain, which cannot be vectorised. `b` may be longer than `a`.
pub(super) fn inner(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks(), b[..a.len()].as_chunks());
    let blocks = vectorized!({
        let mut sums = ZERO;
        for (a, b) in a.iter().zip(b) {
            sums.add_product(&Lanes(*a), &Lanes(*b));
        }
        total(sums)
    });
    blocks + linalg::dot(a_rest, b_rest)
}

pub(super) fn length(a: &[f64]) -> f64 {
    inner(a, a).sqrt()
}

pub(super) fn add_scaled(y: &mut [f64], weight: f64, x: &[f64]) {
    vectorized!(linalg::add_scaled(y, weight, x));
}

pub(super) fn product(a: &[f64], b: &[f64]) -> Column {
    a.iter().zip(b).map(|(a, b)| a * b).collect()
}

pub(super) fn scaled(weight: f64, a: &[f64]) -> Column {
    a.iter().map(|a| weight * a).collect()
}

/// Appends what is new in `column` to a basis that is orthonormal under `weights`, unless its
/// length is at most `least`.
pub(super) fn extend(
    basis: &mut Vec<Column>,
    mut column: Column,
    weights: &[f64],
    least: f64,
) -> bool {
    let weighted = |x: &[f64], known: &[f64]| inner(&product(x, weights), known);
    // One pass loses orthogonality when little is left.
    let twice = basis.iter().chain(&*basis);
    vectorized!(sweep(&mut column, twice, weighted));
    let left = weighted(&column, &column).sqrt();
    if left > least {
        basis.push(scaled(1.0 / left, &column));
    }
    left > least
}

/// Sums of `bandwidth + 1` neighbours, over the root of that number. Their inner products are
/// the Bartlett (Newey-West) covariances of the columns' totals, if the padding holds a window.
pub(super) fn smoothed(column: &[f64], bandwidth: usize) -> Column {
    let (mut sum, weight) = (0.0, (bandwidth as f64 + 1.0).powf(-0.5));
    let leaving = std::iter::repeat_n(&0.0, bandwidth + 1).chain(column);
    let sums = column.iter().zip(leaving).map(|(enters, leaves)| {
        sum += enters - leaves;
        weight * sum
    });
    sums.collect()
}

/// The odds against, `exp(-index)`, in arithmetic that vectorises. An index beyond 100 either way
/// counts as 100, which keeps the squares of the weights finite.
#[inline(always)]
pub(super) fn odds_against(index: f64) -> f64 {
    const ROUND: f64 = 6_755_399_441_055_744.0; // 1.5 * 2^52
    const LN_2_LOW: f64 = 2.319_046_813_846_299_6e-17;
    const FACTORIALS: [f64; 12] = [
        39_916_800.,
        3_628_800.,
        362_880.,
        40_320.,
        5040.,
        720.,
        120.,
        24.,
        6.,
        2.,
        1.,
        1.,
    ];
    let x = smaller(larger(-index, -100.0), 100.0);
    let shifted = x.mul_add(std::f64::consts::LOG2_E, ROUND);
    let power = ROUND - shifted;
    let rest = power.mul_add(LN_2_LOW, power.mul_add(std::f64::consts::LN_2, x));
    // The even and the odd terms are two chains, which the processor runs side by side.
    let (square, mut even, mut odd) = (rest * rest, 1.0 / 479_001_600.0, 0.0f64);
    for [first, second] in FACTORIALS.as_chunks().0 {
        odd = odd.mul_add(square, 1.0 / first);
        even = square.mul_add(even, 1.0 / second);
    }
    let series = odd.mul_add(rest, even);
    series * f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded(256))]

        #[test]
        fn the_odds_are_the_exponential(index in -100.0..100.0f64) {
            prop_assert!((odds_against(index) * index.exp() - 1.0).abs() < 1e-15);
        }

        #[test]
        fn smoothing_gives_the_bartlett_variance(
            mut values in prop::collection::vec(-1.0..1.0, 1..20), bandwidth in 0..12usize,
        ) {
            let mut expected = 0.0;
            for (s, a) in values.iter().enumerate() {
                for (t, b) in values.iter().enumerate() {
                    let weight = 1.0 - s.abs_diff(t) as f64 / (bandwidth + 1) as f64;
                    expected += weight.max(0.0) * a * b;
                }
            }
            values.resize(32, 0.0);
            prop_assert!((length(&smoothed(&values, bandwidth)).powi(2) - expected).abs() < 1e-12);
        }
    }
}
