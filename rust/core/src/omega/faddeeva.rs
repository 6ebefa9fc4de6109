//! `erfcx(z) = exp(z^2) erfc(z)` in the right half of the complex plane, by the rational series
//! of Weideman (1994). It has no branches, so a whole contour goes through it as one vector.

use std::f64::consts::{FRAC_2_SQRT_PI, PI, SQRT_2};
use std::sync::LazyLock;

use crate::simd::Lanes;

pub(super) const POINTS: usize = 16;
const TERMS: usize = 40;

#[derive(Clone, Copy)]
pub(super) struct Complexes {
    pub re: Lanes<f64, POINTS>,
    pub im: Lanes<f64, POINTS>,
}

impl Complexes {
    #[inline(always)]
    pub fn splat(re: f64) -> Self {
        Self {
            re: Lanes::splat(re),
            im: Lanes::splat(0.0),
        }
    }

    /// `self other + constant`.
    #[inline(always)]
    pub fn mul_add(self, other: &Self, constant: f64) -> Self {
        let mut out = self;
        for i in 0..POINTS {
            let (a, b, c, d) = (self.re.0[i], self.im.0[i], other.re.0[i], other.im.0[i]);
            out.re.0[i] = a.mul_add(c, b.mul_add(-d, constant));
            out.im.0[i] = a.mul_add(d, b * c);
        }
        out
    }

    /// `factor self + constant`.
    #[inline(always)]
    pub fn affine(self, factor: f64, constant: f64) -> Self {
        Self {
            re: self.re.map(|x| factor * x + constant),
            im: self.im.map(|x| factor * x),
        }
    }

    #[inline(always)]
    pub fn reciprocal(self) -> Self {
        let inverse = self.re.zip(&self.im, |a, b| 1.0 / (a * a + b * b));
        Self {
            re: self.re.zip(&inverse, |a, inverse| a * inverse),
            im: self.im.zip(&inverse, |b, inverse| -b * inverse),
        }
    }
}

/// Weideman's L, and twice his coefficients, highest power first.
static SERIES: LazyLock<(f64, [f64; TERMS])> = LazyLock::new(|| {
    let (length, nodes) = ((TERMS as f64 / SQRT_2).sqrt(), 2 * TERMS as i32);
    let coefficient = |i: usize| {
        let term = |node: i32| {
            let angle = f64::from(node) * PI / f64::from(nodes);
            let t = length * libm::tan(angle / 2.0);
            libm::exp(-t * t) * (length * length + t * t) * libm::cos((TERMS - i) as f64 * angle)
        };
        (1 - nodes..nodes).map(term).sum::<f64>() / f64::from(nodes)
    };
    (length, std::array::from_fn(coefficient))
});

#[inline(always)]
pub(super) fn erfcx(z: Complexes) -> Complexes {
    let (length, coefficients) = &*SERIES;
    let inverse = z.affine(1.0, *length).reciprocal();
    let on_disc = inverse.affine(2.0 * length, -1.0);
    let mut series = Complexes::splat(0.0);
    for coefficient in coefficients {
        series = series.mul_add(&on_disc, *coefficient);
    }
    let series = series.mul_add(&inverse, FRAC_2_SQRT_PI / 2.0);
    series.mul_add(&inverse, 0.0)
}

#[cfg(test)]
mod tests {
    use errorfunctions::ComplexErrorFunctions;
    use num_complex::Complex64;

    use super::*;

    #[test]
    fn matches_the_faddeeva_package() {
        for power in -40..=40 {
            for slope in [0.0, 0.1, 0.5, 1.0, 2.0, 4.0] {
                let re = 1.5f64.powi(power);
                let mut z = Complexes::splat(re);
                z.im = Lanes::splat(slope * re);
                let found = erfcx(z);
                let found = Complex64::new(found.re.0[0], found.im.0[0]);
                let expected = Complex64::new(re, slope * re).erfcx();
                assert!((found / expected - 1.0).norm() < 1e-13, "{re} {slope}");
            }
        }
    }
}
