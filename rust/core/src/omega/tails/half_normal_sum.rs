//! Both tails of `S = sum r_k |z_k|`, with a small relative error however far out.
//!
//! S has the moment generating function `M(s) = prod erfcx(-r_k s / sqrt 2)`. The integral of
//! `M(s) exp(-s x) / (2 pi i s)` up a contour is `P(S > x)` if that passes right of zero, and
//! `-P(S < x)` if left. Through a saddle point nothing cancels. The contour is a hyperbola that
//! opens to the right, on which the integrand falls doubly exponentially.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_SQRT_PI, FRAC_PI_8, LN_2, PI};
use std::sync::LazyLock;

use crate::omega::faddeeva::{Complexes, POINTS, erfcx};
use crate::omega::normal::excess_moments;
use crate::simd::{Lanes, vectorized};

const STEP: f64 = 0.125;
/// A term of this log is lost beside the others.
const NEGLIGIBLE: f64 = -25.0;

/// Points of the upper half of a hyperbola through zero, and its weighted tangents. Its arms lean
/// halfway to the diagonals, beyond which M grows.
static CONTOUR: LazyLock<[[Complexes; 2]; 2]> = LazyLock::new(|| {
    let (sine, cosine) = libm::sincos(FRAC_PI_8);
    [0, POINTS].map(|first| {
        let u = Lanes(std::array::from_fn(|i| (first + i) as f64 * STEP));
        let weight = |u: f64| if u == 0.0 { 0.5 } else { 1.0 } * STEP / PI;
        let point = Complexes {
            re: u.map(|u| sine * (libm::cosh(u) - 1.0)),
            im: u.map(|u| cosine * libm::sinh(u)),
        };
        let tangent = Complexes {
            re: u.map(|u| weight(u) * sine * libm::sinh(u)),
            im: u.map(|u| weight(u) * cosine * libm::cosh(u)),
        };
        [point, tangent]
    })
});

fn exponential(re: f64, im: f64) -> (f64, f64) {
    let (size, (sine, cosine)) = (libm::exp(re), libm::sincos(im));
    (size * cosine, size * sine)
}

/// `erfcx(z) exp(-shift)` on either side of the imaginary axis, where `shrink` is `exp(-shift)`.
#[inline(always)]
fn scaled_erfcx(z: Complexes, shift: f64, shrink: f64) -> Complexes {
    let mirrored = Complexes {
        re: z.re.map(f64::abs),
        im: z.im.zip(&z.re, |im, re| if re < 0.0 { -im } else { im }),
    };
    let mut value = erfcx(mirrored).affine(shrink, 0.0);
    for i in (0..POINTS).filter(|i| z.re.0[*i] < 0.0) {
        let (re, im) = (z.re.0[i], z.im.0[i]);
        let power = (re - im) * (re + im) - shift;
        let peak = if power > NEGLIGIBLE {
            exponential(power, 2.0 * re * im)
        } else {
            (0.0, 0.0)
        };
        value.re.0[i] = 2.0 * peak.0 - value.re.0[i];
        value.im.0[i] = 2.0 * peak.1 - value.im.0[i];
    }
    value
}

pub(super) struct HalfNormalSum {
    ratios: Vec<f64>,
    mean: f64,
    /// The sum of the squared ratios.
    squares: f64,
}

impl HalfNormalSum {
    /// Some ratio must be positive.
    pub fn new(ratios: Vec<f64>) -> Self {
        Self {
            mean: FRAC_2_SQRT_PI * FRAC_1_SQRT_2 * ratios.iter().sum::<f64>(),
            squares: ratios.iter().map(|r| r * r).sum(),
            ratios,
        }
    }

    /// The log of `P(S < x)` if `is_below`, and otherwise of `P(S > x)`.
    pub fn log_probability(&self, x: f64, is_below: bool) -> f64 {
        // The log of a bound on the upper tail, by the concentration of Gaussian measure.
        let bound = -0.5 * (x - self.mean) * (x - self.mean) / self.squares;
        let is_upper = x > self.mean;
        let log_tail = if x <= 0.0 {
            f64::NEG_INFINITY
        } else if is_upper && bound < if is_below { NEGLIGIBLE } else { -1e24 } {
            // Either only its complement is wanted, or rounding has taken the contour's phases.
            bound
        } else {
            self.log_tail(x, is_upper)
        };
        if is_upper == is_below {
            libm::log(-libm::expm1(log_tail))
        } else {
            log_tail
        }
    }

    /// A point near the saddle on one side of zero, and the width of the integrand there.
    fn saddle(&self, x: f64, is_upper: bool) -> (f64, f64) {
        let gap = x - self.mean;
        let root = (gap * gap + 4.0 * self.squares).sqrt();
        let mut s = if is_upper {
            (gap + root) / (2.0 * self.squares)
        } else {
            -(self.ratios.len() as f64 + 1.0) / x
        };
        let mut curvature = 0.0;
        for _ in 0..60 {
            let mut slope = -x - 1.0 / s;
            curvature = 1.0 / (s * s);
            for r in &self.ratios {
                let (mean, variance) = excess_moments(-r * s);
                slope += r * mean;
                curvature += r * r * variance;
            }
            if slope * slope < 0.1 * curvature {
                break;
            }
            s *= (1.0 - slope / (curvature * s)).clamp(0.4, 2.5);
        }
        (s, 1.0 / curvature.sqrt())
    }

    fn log_tail(&self, x: f64, is_upper: bool) -> f64 {
        let (saddle, width) = self.saddle(x, is_upper);
        let (mut log_scale, mut sum) = (-saddle * x, 0.0);
        // Each factor is scaled to about one at the saddle. Those that are all but Gaussian join
        // the exponential instead, since apart they would overflow.
        let (mut factors, mut variance) = (Vec::new(), 0.0);
        for r in &self.ratios {
            let z = -r * saddle * FRAC_1_SQRT_2;
            let shift = if is_upper {
                z * z
            } else {
                -libm::log(z.max(1.0))
            };
            log_scale += shift;
            if shift > -NEGLIGIBLE {
                (log_scale, variance) = (log_scale + LN_2, variance + r * r);
            } else {
                factors.push((-r * FRAC_1_SQRT_2, shift, libm::exp(-shift)));
            }
        }
        for [point, tangent] in &*CONTOUR {
            let offset = point.affine(2.0 * width, 0.0);
            let product = vectorized!({
                let s = offset.affine(1.0, saddle);
                let mut product = s.reciprocal().mul_add(tangent, 0.0);
                for (slope, shift, shrink) in &factors {
                    let factor = scaled_erfcx(s.affine(*slope, 0.0), *shift, *shrink);
                    product = product.mul_add(&factor, 0.0);
                }
                product
            });
            let power = offset
                .affine(0.5 * variance, saddle * variance - x)
                .mul_add(&offset, 0.0);
            for i in 0..POINTS {
                let (re, im) = exponential(power.re.0[i], power.im.0[i]);
                sum += product.re.0[i] * im + product.im.0[i] * re;
            }
        }
        log_scale + libm::log(2.0 * width * sum.abs())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::omega::normal::{Interval, log_add};

    #[test]
    fn two_equal_terms_fill_a_turned_square() {
        let sum = HalfNormalSum::new(vec![FRAC_1_SQRT_2; 2]);
        for power in -60..28 {
            let x = 1.3f64.powi(power);
            let inside = Interval::new(-x, x).log_mass();
            let outside = Interval::new(x, f64::INFINITY).log_mass() + 2f64.ln();
            assert!(
                (sum.log_probability(x, true) - 2.0 * inside).abs() < 1e-7,
                "{x}"
            );
            let above = log_add(outside, outside + inside);
            assert!((sum.log_probability(x, false) - above).abs() < 1e-7, "{x}");
        }
    }
}
