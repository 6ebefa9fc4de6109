//! Standard normals by the Box-Muller transform, which has no branch and no table.
//!
//! The angle is drawn within an eighth of a turn of the diagonal, where short Taylor series are
//! exact to rounding, and two random signs choose the quadrant.

use super::stream::{Stream, uniform};
use crate::simd::Lanes;

/// The coefficients of a power series in x^2: `(-1)^i / (2i + offset)!`.
const fn trigonometric<const N: usize>(offset: usize) -> [f64; N] {
    let mut series = [1.0; N];
    let mut i = 1;
    while i < N {
        let power = 2 * i + offset;
        series[i] = -series[i - 1] / (power * (power - 1)) as f64;
        i += 1;
    }
    series
}

const COSINE: [f64; 9] = trigonometric(0);
const SINE: [f64; 8] = trigonometric(1);
/// ln m = s (2 + 2 s^2 / 3 + 2 s^4 / 5 + ...), with s = (m - 1) / (m + 1).
const LOGARITHM: [f64; 10] = {
    let mut series = [0.0; 10];
    let mut i = 0;
    while i < series.len() {
        series[i] = 2.0 / (2 * i + 1) as f64;
        i += 1;
    }
    series
};

macro_rules! box_muller {
    ($name:ident, $float:ident, $bits:ty, $terms:expr) => {
        /// Two normals from a uniform in (0, 1] and random bits.
        #[inline(always)]
        pub(super) fn $name(uniform: $float, bits: $bits) -> ($float, $float) {
            use std::$float::consts::{FRAC_1_SQRT_2, FRAC_PI_2, LN_2};
            const MANTISSA: u32 = $float::MANTISSA_DIGITS - 1;
            const ONE: $bits = (1.0 as $float).to_bits();
            const SIGN: $bits = (-0.0 as $float).to_bits();
            const SHIFT: $float = (1u64 << MANTISSA) as $float;
            const TERMS: [usize; 3] = $terms;

            #[inline(always)]
            fn series<const N: usize>(coefficients: &[f64], x: $float) -> $float {
                let mut sum = coefficients[N - 1] as $float;
                for i in (0..N - 1).rev() {
                    sum = sum.mul_add(x, coefficients[i] as $float);
                }
                sum
            }

            // uniform = m 2^-halvings, with m between 1 / sqrt 2 and sqrt 2.
            let centred = uniform.to_bits() + (ONE - FRAC_1_SQRT_2.to_bits());
            let m = (centred & ((1 << MANTISSA) - 1)) + FRAC_1_SQRT_2.to_bits();
            let m = $float::from_bits(m);
            let exponent = $float::from_bits(SHIFT.to_bits() | (centred >> MANTISSA));
            let halvings = (SHIFT + (ONE >> MANTISSA) as $float) - exponent;
            let s = (1.0 - m) / (1.0 + m);
            let minus_log = s.mul_add(series::<{ TERMS[0] }>(&LOGARITHM, s * s), halvings * LN_2);
            let radius = minus_log.sqrt();

            let turn = $float::from_bits(ONE | (bits >> (<$bits>::BITS - MANTISSA)));
            let angle = (turn - 1.5) * FRAC_PI_2;
            let cosine = series::<{ TERMS[1] }>(&COSINE, angle * angle);
            let sine = series::<{ TERMS[2] }>(&SINE, angle * angle);
            let x = radius * sine.mul_add(angle, cosine);
            let y = radius * sine.mul_add(-angle, cosine);
            (
                $float::from_bits(x.to_bits() ^ (bits << (<$bits>::BITS - 1))),
                $float::from_bits(y.to_bits() ^ ((bits << (<$bits>::BITS - 2)) & SIGN)),
            )
        }
    };
}
box_muller!(pair_f64, f64, u64, [10, 9, 8]);
box_muller!(pair_f32, f32, u32, [4, 5, 4]);

impl Stream {
    /// 64 standard normals, with tails out to 8.4.
    #[inline(always)]
    pub fn normals(&mut self, out: &mut Lanes<f64, 64>) {
        let words = self.words::<64>();
        for i in 0..32 {
            (out.0[i], out.0[32 + i]) = pair_f64(uniform(words[i]), words[32 + i]);
        }
    }

    /// 64 standard normals in single precision, with tails out to 6.6.
    #[inline(always)]
    pub fn normals_f32(&mut self, out: &mut Lanes<f32, 64>) {
        let words = self.words::<32>();
        let mut halves = [0u32; 64];
        for i in 0..32 {
            halves[2 * i] = words[i] as u32;
            halves[2 * i + 1] = (words[i] >> 32) as u32;
        }
        for i in 0..32 {
            let uniform = ((halves[i] >> 1) as i32 as f32 + 0.5) * (1.0 / (1u32 << 31) as f32);
            (out.0[i], out.0[32 + i]) = pair_f32(uniform, halves[32 + i]);
        }
    }
}
