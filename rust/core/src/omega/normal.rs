//! The standard normal law on an interval, in logs, however far out or narrow the interval is.

use std::f64::consts::FRAC_1_SQRT_2;

const LOG_SQRT_2_PI: f64 = 0.918_938_533_204_672_8;
/// From here on a short continued fraction is exact to rounding, and `erfc` soon underflows.
const FAR: f64 = 25.0;

/// The log of the sum of two numbers that are given by their logs.
pub(super) fn log_add(a: f64, b: f64) -> f64 {
    let (high, low) = if a > b { (a, b) } else { (b, a) };
    if low == f64::NEG_INFINITY {
        return high;
    }
    high + libm::log1p(libm::exp(low - high))
}

pub(super) fn log_density(x: f64) -> f64 {
    -0.5 * x * x - LOG_SQRT_2_PI
}

/// The mean of `z - x`, given `z > x`.
fn mean_excess(x: f64) -> f64 {
    if x > FAR {
        (1..=8).rev().fold(0.0, |rest, k| f64::from(k) / (x + rest))
    } else {
        libm::exp(log_density(x)) / (0.5 * libm::erfc(x * FRAC_1_SQRT_2)) - x
    }
}

/// The mean and the variance of `z - x`, given `z > x`. Far out, the variance is approximate.
pub(super) fn excess_moments(x: f64) -> (f64, f64) {
    let mean = mean_excess(x);
    let variance = if x > FAR {
        mean * mean
    } else {
        1.0 - mean * (x + mean)
    };
    (mean, variance)
}

fn log_tail(x: f64) -> f64 {
    if x > FAR {
        log_density(x) - libm::log(x + mean_excess(x))
    } else {
        libm::log(0.5 * libm::erfc(x * FRAC_1_SQRT_2))
    }
}

/// The quantile of `p`, for `p` up to a half, to nine digits (Acklam's approximation).
fn lower_quantile(p: f64) -> f64 {
    #[rustfmt::skip]
    const SERIES: [&[f64]; 4] = [
        &[-39.696_830_286_653_76, 220.946_098_424_520_5, -275.928_510_446_968_7,
          138.357_751_867_269, -30.664_798_066_147_16, 2.506_628_277_459_239],
        &[-54.476_098_798_224_06, 161.585_836_858_040_9, -155.698_979_859_886_6,
          66.801_311_887_719_72, -13.280_681_552_885_72, 1.0],
        &[-7.784_894_002_430_293e-3, -0.322_396_458_041_136_5, -2.400_758_277_161_838,
          -2.549_732_539_343_734, 4.374_664_141_464_968, 2.938_163_982_698_783],
        &[7.784_695_709_041_462e-3, 0.322_467_129_070_039_8, 2.445_134_137_142_996,
          3.754_408_661_907_416, 1.0],
    ];
    let series = |index: usize, x: f64| SERIES[index].iter().fold(0.0, |sum, c| sum * x + c);
    if p < 0.02425 {
        let root = (-2.0 * libm::log(p)).sqrt();
        series(2, root) / series(3, root)
    } else {
        let centred = p - 0.5;
        centred * series(0, centred * centred) / series(1, centred * centred)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Interval {
    pub lower: f64,
    pub upper: f64,
}

impl Interval {
    pub const ALL: Self = Self::new(f64::NEG_INFINITY, f64::INFINITY);
    pub const POSITIVE: Self = Self::new(0.0, f64::INFINITY);

    pub const fn new(lower: f64, upper: f64) -> Self {
        Self { lower, upper }
    }

    pub fn negated(self) -> Self {
        Self::new(-self.upper, -self.lower)
    }

    /// In standard deviations from a mean.
    pub fn standardized(self, mean: f64, deviation: f64) -> Self {
        Self::new(
            (self.lower - mean) / deviation,
            (self.upper - mean) / deviation,
        )
    }

    /// What two intervals share, if anything.
    pub fn meet(self, other: Self) -> Option<Self> {
        let shared = Self::new(self.lower.max(other.lower), self.upper.min(other.upper));
        (shared.lower < shared.upper).then_some(shared)
    }

    /// Whether the log of the density changes by less than about `change` within it.
    fn is_flat(self, change: f64) -> bool {
        (self.upper - self.lower) * self.lower.abs().max(1.0) < change
    }

    pub fn log_mass(self) -> f64 {
        let Self { lower, upper } = self;
        if lower >= upper {
            f64::NEG_INFINITY
        } else if upper < -lower {
            self.negated().log_mass()
        } else if self.is_flat(1e-5) {
            log_density(lower.midpoint(upper)) + libm::log(upper - lower)
        } else if lower < 1.0 {
            libm::log(0.5 * (libm::erf(upper * FRAC_1_SQRT_2) - libm::erf(lower * FRAC_1_SQRT_2)))
        } else if upper == f64::INFINITY {
            log_tail(lower)
        } else {
            let tail = log_tail(lower);
            tail + libm::log(-libm::expm1(log_tail(upper) - tail))
        }
    }

    /// Roughly, the standard deviation within it of a normal with this mean.
    pub fn spread(self, mean: f64) -> f64 {
        let distance = (self.lower - mean).max(mean - self.upper);
        let (slope, width) = ((distance + 1.3).max(0.0), self.upper - self.lower);
        1.0 / (1.0 + slope * slope + 12.0 / (width * width)).sqrt()
    }

    /// An exact draw, by rejection, where `log_mass` is its own.
    pub fn sample(self, log_mass: f64, mut uniform: impl FnMut() -> f64) -> f64 {
        // No weight of `draw` is more than this many times the mass.
        const EXCESS: f64 = 1.05;
        loop {
            let (point, log_weight) = self.draw(0.0, uniform());
            if EXCESS * uniform() < libm::exp(log_weight - log_mass) {
                return point;
            }
        }
    }

    /// A point near the quantile `u`, within it, of a normal with this mean; and the log of the
    /// standard normal density over that of such points.
    pub fn draw(self, mean: f64, u: f64) -> (f64, f64) {
        let centred = Self::new(self.lower - mean, self.upper - mean);
        if centred.upper < -centred.lower {
            let (point, log_weight) = self.negated().draw(-mean, 1.0 - u);
            return (-point, log_weight);
        }
        let (start, width) = (centred.lower, self.upper - self.lower);
        if centred.is_flat(0.02) {
            let point = self.lower + u * width;
            return (point, log_density(point) + libm::log(width));
        }
        if start > 5.0 {
            // Rayleigh's tail is close to the normal's here, and has an explicit quantile.
            let mass = -libm::expm1(-width * (start + 0.5 * width));
            let fall = -libm::log1p(-u * mass);
            let excess = 2.0 * fall / (start + (start * start + 2.0 * fall).sqrt());
            let point = self.lower + excess;
            let log_ratio = fall + libm::log(mass / (start + excess));
            return (point, log_density(point) + log_ratio);
        }
        let tail = |x: f64| 0.5 * libm::erfc(x * FRAC_1_SQRT_2);
        let (from, to) = (tail(start), tail(centred.upper));
        let above = to + (1.0 - u) * (from - to);
        let deviation = if above < 0.5 {
            -lower_quantile(above)
        } else {
            lower_quantile((1.0 - from) + u * (from - to))
        };
        let log_ratio = -mean * (0.5 * mean + deviation);
        (mean + deviation, log_ratio + libm::log(from - to))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quantile_inverts_the_tail() {
        for step in 0..120 {
            let x = f64::from(step) / 10.0;
            assert!((lower_quantile(log_tail(x).exp()) + x).abs() < 2e-9 * x.max(1.0));
        }
    }

    #[test]
    fn the_weights_of_draws_average_to_the_mass() {
        for lower in [-3.0, 0.0, 4.9, 5.1, 24.9, 40.0, -40.0] {
            for width in [1e-7, 1e-3, 0.1, 2.0, f64::INFINITY] {
                let interval = Interval::new(lower, lower + width);
                let weight = |i: i32| interval.draw(0.0, (f64::from(i) + 0.5) / 2000.0).1;
                let total = (0..2000).map(weight).fold(f64::NEG_INFINITY, log_add);
                let error = total - 2000f64.ln() - interval.log_mass();
                assert!(error.abs() < 1e-5, "{lower} {width} {error}");
            }
        }
    }
}
