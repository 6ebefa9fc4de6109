//! The prior of one number, for every sampler.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};
use std::ops::{Add, Mul, Sub};

use libm::{erfc, exp, log, log1p};

use crate::{Error, Result};

#[derive(Clone, Copy)]
enum Family {
    Normal,
    /// The two shapes.
    Beta(f64, f64),
    /// The shape and the rate.
    Gamma(f64, f64),
    /// The shape and the scale of the number's square.
    InverseGamma(f64, f64),
    Uniform,
    /// The degrees of freedom, and s in the factor `Phi(s x)` of Baumeister and Hamilton (2018).
    StudentT(f64, f64),
}

/// A density between two bounds, proportional to `base(x)^exponent` times a factor. The power is
/// a t's, and stands apart so that a sampler can take one log for many priors.
#[derive(Clone, Copy)]
pub struct Marginal {
    family: Family,
    /// Those of a normal or a t. Of the others they say only where the mass lies.
    pub(crate) location: f64,
    pub(crate) scale: f64,
    curvature: f64,
    pub(crate) exponent: f64,
    pub(crate) has_factor: bool,
    log_constant: f64,
    pub(crate) lower: f64,
    pub(crate) upper: f64,
    /// Whether each bound is near the mass. A coordinate measured from a far one loses digits.
    pub(crate) is_near: (bool, bool),
}

impl Marginal {
    /// `a` and `b` are the family's shapes: for a t, its degrees of freedom and its skew.
    pub fn new(name: &str, numbers: [f64; 7]) -> Result<Self> {
        let [location, scale, a, b, log_constant, lower, upper] = numbers;
        let family = match name {
            "normal" => Family::Normal,
            "beta" => Family::Beta(a, b),
            "gamma" => Family::Gamma(a, b),
            "inverse_gamma" => Family::InverseGamma(a, b),
            "uniform" => Family::Uniform,
            "student_t" | "asymmetric_t" => Family::StudentT(a, b / scale),
            _ => return Err(Error::Invalid(format!("there is no density {name}"))),
        };
        let (curvature, exponent) = match family {
            Family::StudentT(..) => (1.0 / (scale * a.sqrt()), -0.5 * (a + 1.0)),
            _ => (0.0, 0.0),
        };
        let reach = 1e4 * scale;
        Ok(Self {
            family,
            location,
            scale,
            curvature,
            exponent,
            has_factor: !matches!(family, Family::Uniform | Family::StudentT(_, 0.0)),
            log_constant,
            lower,
            upper,
            is_near: (lower > location - reach, upper < location + reach),
        })
    }

    #[inline(always)]
    pub(crate) fn base<T>(&self, x: T) -> T
    where
        T: Copy + Add<f64, Output = T> + Sub<f64, Output = T>,
        T: Mul<f64, Output = T> + Mul<T, Output = T>,
    {
        let distance = (x - self.location) * self.curvature;
        distance * distance + 1.0
    }

    pub(crate) fn log_factor(&self, x: f64) -> f64 {
        match self.family {
            Family::Normal => -0.5 * ((x - self.location) / self.scale).powi(2),
            Family::Beta(a, b) => (a - 1.0) * log(x) + (b - 1.0) * log1p(-x),
            Family::Gamma(shape, rate) => (shape - 1.0) * log(x) - rate * x,
            Family::InverseGamma(shape, scale) => -(2.0 * shape + 1.0) * log(x) - scale / (x * x),
            Family::Uniform | Family::StudentT(_, 0.0) => 0.0,
            Family::StudentT(_, slope) => log_normal_cdf(slope * x),
        }
    }

    /// Between the bounds.
    fn log_density(&self, x: f64) -> f64 {
        let mut kernel = self.log_factor(x);
        if let Family::StudentT(degrees, _) = self.family {
            // The log of `base`, without the digits that adding one would lose.
            kernel += self.exponent * log1p(((x - self.location) / self.scale).powi(2) / degrees);
        }
        self.log_constant + kernel
    }

    /// The number to which `free` maps, by an exponential or a logistic function where there are
    /// bounds, and the log density of `free`.
    pub(crate) fn at(&self, free: f64) -> (f64, f64) {
        let (lower, upper) = (self.lower, self.upper);
        let (x, log_slope) = match (lower.is_finite(), upper.is_finite()) {
            (false, false) => (free, 0.0),
            (true, false) => (lower + exp(free), free),
            (false, true) => (upper - exp(-free), -free),
            (true, true) => (
                lower + (upper - lower) / (1.0 + exp(-free)),
                log(upper - lower) - free.abs() - 2.0 * log1p(exp(-free.abs())),
            ),
        };
        // Far out, rounding puts it on a bound.
        if !(lower < x && x < upper) {
            return (x, f64::NEG_INFINITY);
        }
        (x, self.log_density(x) + log_slope)
    }
}

fn log_normal_cdf(x: f64) -> f64 {
    if x > -37.0 {
        return log(0.5 * erfc(-x * FRAC_1_SQRT_2));
    }
    // Where erfc underflows, Mills' ratio has a short series.
    let w = 1.0 / (x * x);
    let series = 1.0 - w * (1.0 - 3.0 * w * (1.0 - 5.0 * w * (1.0 - 7.0 * w)));
    log(series / (-x * TAU.sqrt())) - 0.5 * x * x
}
