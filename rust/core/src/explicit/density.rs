//! A prior in four chains at once, and the map that frees its number of its bounds.

use std::f64::consts::LN_2;

use crate::Marginal;
use crate::simd::packs::{ONE, Pack, ZERO, each};

/// A weighted sum of logs, which takes one log for each run of equal weights.
pub(super) struct LogSum {
    pub sum: Pack,
    weight: f64,
    /// The run's product is `product 2^exponent`, so that it cannot overflow.
    product: Pack,
    exponent: Pack,
}

impl LogSum {
    #[inline(always)]
    pub fn new(weight: f64) -> Self {
        Self {
            sum: ZERO,
            weight,
            product: ONE,
            exponent: ZERO,
        }
    }

    #[inline(always)]
    pub fn set_weight(&mut self, weight: f64) {
        if weight != self.weight {
            *self = Self {
                sum: self.total(),
                ..Self::new(weight)
            };
        }
    }

    /// Adds `weight log(x)`.
    #[inline(always)]
    pub fn add(&mut self, x: Pack) {
        let (mantissa, exponent) = x.split();
        (self.product, self.exponent) = (self.product * mantissa, self.exponent + exponent);
    }

    #[inline(always)]
    pub fn total(&self) -> Pack {
        self.sum + (self.product.ln() + self.exponent * LN_2) * self.weight
    }
}

impl Marginal {
    /// Adds the log density at `x`, up to a constant. It is NaN outside the bounds.
    #[inline(always)]
    pub(super) fn add_to(&self, logs: &mut LogSum, x: Pack) {
        logs.set_weight(self.exponent);
        logs.add(self.base(x));
        logs.sum = logs.sum + x.nan_outside(self.lower, self.upper);
        if self.has_factor {
            logs.sum = logs.sum + each!(i => self.log_factor(x.0[i]));
        }
    }

    /// The parameter at the coordinate `z`, and the log of its derivative, up to a constant.
    ///
    /// Chains walk in these coordinates: no step is lost to a bound, and the hyperbola along which
    /// two elasticities fit the data equally well is nearly straight.
    #[inline(always)]
    pub(super) fn constrain(&self, z: Pack) -> (Pack, Pack) {
        let (lower, upper) = (Pack::splat(self.lower), Pack::splat(self.upper));
        match self.is_near {
            (false, false) => (z * self.scale + self.location, ZERO),
            (true, false) => (lower + z.exp(), z),
            (false, true) => (upper - z.exp(), z),
            (true, true) => {
                let log_odds = ZERO - z.abs();
                let odds = log_odds.exp();
                let gap = (upper - lower) * odds / (odds + 1.0);
                let x = z.if_below(ZERO, lower + gap, upper - gap);
                (x, log_odds - (odds + 1.0).ln() * 2.0)
            }
        }
    }

    pub(super) fn coordinate(&self, x: f64) -> f64 {
        match self.is_near {
            (false, false) => (x - self.location) / self.scale,
            (true, false) => libm::log(x - self.lower),
            (false, true) => libm::log(self.upper - x),
            (true, true) => libm::log((x - self.lower) / (self.upper - x)),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded(64))]

        #[test]
        fn a_sum_of_logs_survives_products_that_overflow(
            terms in prop::collection::vec((1..3u8, -600.0..600.0f64), 0..12),
        ) {
            let mut logs = LogSum::new(1.0);
            for &(weight, log) in &terms {
                logs.set_weight(weight.into());
                logs.add(Pack::splat(log.exp()));
            }
            let sum: f64 = terms.iter().map(|&(weight, log)| f64::from(weight) * log).sum();
            prop_assert!((logs.total().0[0] - sum).abs() < 1e-9);
        }

        #[test]
        fn coordinates_invert_and_carry_their_derivative(z in -5.0..5.0f64, bounds in 0..4usize) {
            let lower = [f64::NEG_INFINITY, -1.0][bounds % 2];
            let upper = [f64::INFINITY, 2.0][bounds / 2];
            let density = Marginal::new("student_t", [0.3, 0.7, 3.0, 0.0, 0.0, lower, upper]).unwrap();
            let at = |z: f64| density.constrain(Pack::splat(z));
            let x = |z: f64| at(z).0.0[0];
            let excess = |z: f64| (x(z + 1e-5) - x(z - 1e-5)).abs().ln() - at(z).1.0[0];
            prop_assert!((density.coordinate(x(z)) - z).abs() < 1e-10);
            prop_assert!((excess(z) - excess(0.0)).abs() < 1e-6);
        }
    }
}
