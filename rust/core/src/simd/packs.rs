//! One number for each of four chains or samples. A step is a long line of dependent arithmetic, so
//! four take little longer than one. Nothing here branches on a value, or calls the system's `libm`.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};
use std::ops::{Add, Div, Mul, Sub};

pub(crate) const WIDTH: usize = 4;

/// Aligned, so that none lies across two cache lines.
#[derive(Clone, Copy, Debug)]
#[repr(align(32))]
pub(crate) struct Pack(pub [f64; WIDTH]);

pub(crate) const ZERO: Pack = Pack::splat(0.0);
pub(crate) const ONE: Pack = Pack::splat(1.0);

/// A pack of an expression in the lane's index.
macro_rules! each {
    ($lane:ident => $value:expr) => {{
        let mut pack = $crate::simd::packs::ZERO;
        for $lane in 0..$crate::simd::packs::WIDTH {
            pack.0[$lane] = $value;
        }
        pack
    }};
}
pub(crate) use each;

macro_rules! arithmetic {
    ($($trait:ident $method:ident),*) => {$(
        impl $trait for Pack {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                each!(i => self.0[i].$method(other.0[i]))
            }
        }

        impl $trait<f64> for Pack {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(Self::splat(other))
            }
        }
    )*};
}
arithmetic!(Add add, Sub sub, Mul mul, Div div);

/// Adding this to a small whole number puts it in the last bits.
const SHIFT: f64 = (3u64 << 51) as f64;
/// ln 2, as a part with exact multiples and the rest.
const LN_2_PARTS: [f64; 2] = [0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10];
/// `1 / i!`, and the `2 / (2i + 1)` of `ln m = s (2 + 2 s^2 / 3 + ...)`, `s = (m - 1) / (m + 1)`.
const SERIES: ([f64; 14], [f64; 14]) = {
    let (mut exponential, mut logarithm, mut i) = ([1.0; 14], [2.0; 14], 1);
    while i < 14 {
        exponential[i] = exponential[i - 1] / i as f64;
        logarithm[i] = 2.0 / (2 * i + 1) as f64;
        i += 1;
    }
    (exponential, logarithm)
};

impl Pack {
    #[inline(always)]
    pub const fn splat(x: f64) -> Self {
        Self([x; WIDTH])
    }

    /// `self factor + term`, rounded once.
    #[inline(always)]
    pub fn mul_add(self, factor: Self, term: Self) -> Self {
        each!(i => self.0[i].mul_add(factor.0[i], term.0[i]))
    }

    /// `yes` where `self < other`, and `no` elsewhere, as where either is NaN.
    #[inline(always)]
    pub fn if_below(self, other: Self, yes: Self, no: Self) -> Self {
        each!(i => if self.0[i] < other.0[i] { yes.0[i] } else { no.0[i] })
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        each!(i => self.0[i].abs())
    }

    /// 0 between the bounds, and NaN elsewhere.
    #[inline(always)]
    pub fn nan_outside(self, lower: f64, upper: f64) -> Self {
        let nan = Self::splat(f64::NAN);
        Self::splat(lower).if_below(self, self.if_below(Self::splat(upper), ZERO, nan), nan)
    }

    /// A polynomial with 4k + 2 terms, in groups of four that do not wait for each other.
    #[inline(always)]
    fn series(self, terms: &[f64]) -> Self {
        let (square, last) = (self * self, terms.len() - 2);
        let mut sum = self * terms[last + 1] + terms[last];
        for group in (0..last / 4).rev() {
            let t = &terms[4 * group..];
            let cubic = (self * t[1] + t[0]) + (self * t[3] + t[2]) * square;
            sum = sum * (square * square) + cubic;
        }
        sum
    }

    /// NaN beyond 700 either way.
    #[inline(always)]
    pub fn exp(self) -> Self {
        let shifted = self * LOG2_E + SHIFT;
        let whole = shifted - SHIFT;
        let rest = self - whole * LN_2_PARTS[0] - whole * LN_2_PARTS[1];
        let power = each!(i => f64::from_bits(shifted.0[i].to_bits().wrapping_add(1023) << 52));
        rest.series(&SERIES.0) * (power + self.nan_outside(-700.0, 700.0))
    }

    /// `(m, e)` in `m 2^e`, with m within a factor of root 2 of 1. `e` is NaN unless the number is
    /// positive and finite.
    #[inline(always)]
    pub fn split(self) -> (Self, Self) {
        const LOW: u64 = FRAC_1_SQRT_2.to_bits();
        let (mut mantissa, mut exponent) = (ZERO, ZERO);
        for i in 0..WIDTH {
            let centred = self.0[i].to_bits().wrapping_add(1f64.to_bits() - LOW);
            mantissa.0[i] = f64::from_bits((centred & ((1 << 52) - 1)) + LOW);
            exponent.0[i] = f64::from_bits(SHIFT.to_bits() | (centred >> 52));
        }
        let fault = self.nan_outside(f64::MIN_POSITIVE, f64::INFINITY);
        (mantissa, exponent - (SHIFT + 1023.0) + fault)
    }

    /// NaN unless the number is positive and finite.
    #[inline(always)]
    pub fn ln(self) -> Self {
        let (mantissa, exponent) = self.split();
        let s = (mantissa - 1.0) / (mantissa + 1.0);
        s * (s * s).series(&SERIES.1[..10]) + exponent * LN_2
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn what_has_no_finite_answer_is_nan() {
        let bad = Pack([0.0, -1.0, f64::INFINITY, f64::NAN]).ln();
        let far = Pack([-800.0, 800.0, f64::INFINITY, f64::NAN]).exp();
        assert!(bad.0.iter().chain(&far.0).all(|x| x.is_nan()));
    }

    proptest! {
        #![proptest_config(crate::seeded(256))]

        #[test]
        fn exp_and_ln_are_exact_to_rounding(x in -1.0..1.0f64) {
            let points = Pack([1e-6, 1.0, 30.0, 699.0]) * x;
            for (i, y) in points.0.map(f64::exp).into_iter().enumerate() {
                prop_assert!((points.exp().0[i] / y - 1.0).abs() < 1e-15);
                prop_assert!((Pack::splat(y).ln().0[i] - y.ln()).abs() <= 1e-15 * y.ln().abs());
            }
        }
    }
}
