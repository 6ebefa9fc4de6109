//! Quick, smooth approximations of omega, up to a constant.
//!
//! The moves aim at one over these, and the exact value corrects the draws as a last weight. So a
//! poor stand-in costs effective draws, and never biases them. Events are taken to be independent,
//! and those of a kind that is not listed here are left to the last weight.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_PI, TAU};

use super::layout::{Registers, Row};
use crate::restrictions::{Condition, Importance, Measure, Quantity, Rank};
use crate::simd::octet::{ONE, Octet, ZERO};

const NODES: usize = 6;
/// The normal tail beyond a larger threshold underflows, and its shape no longer changes.
const LARGEST_THRESHOLD: f64 = 30.0;
const TINY: f64 = 1e-280;
/// The relative change in a variance over which a slope is measured.
const NUDGE: f64 = 0.02;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    /// With a threshold on the size of the shock at that date.
    Rank(Rank, f64),
    /// A threshold on the size of the contribution.
    Size(f64),
}

pub(super) struct Event {
    kind: Kind,
    shock: usize,
    /// The first registers of the variable's responses over the window.
    rows: Vec<usize>,
    /// Points and weights.
    nodes: [(f64, f64); NODES],
    /// Events of the same shape have the same omega.
    count: f64,
}

/// The measure that a condition keeps away from zero, with its shock and the least size.
fn threshold(condition: &Condition) -> Option<(usize, Measure, f64)> {
    let Condition::Greater { left, right, .. } = condition else {
        return None;
    };
    let (quantity, size) = match (left, right) {
        (Quantity::Abs(inner), Quantity::Constant(bound)) => (&**inner, *bound),
        (quantity, Quantity::Constant(bound)) => (quantity, *bound),
        (Quantity::Constant(bound), quantity) => (quantity, -bound),
        _ => return None,
    };
    match *quantity {
        Quantity::Measure { shock, measure } if size > 0.0 => Some((shock, measure, size)),
        _ => None,
    }
}

fn is_implied(ranked: Importance, conditions: &[&Condition]) -> bool {
    let rank = match ranked.rank {
        Rank::MostImportant => Rank::Overwhelming,
        Rank::Negligible => Rank::LeastImportant,
        Rank::Overwhelming | Rank::LeastImportant => return false,
    };
    conditions.contains(&&Condition::Importance(Importance { rank, ..ranked }))
}

pub(super) fn events(conditions: &[&Condition], registers: &mut Registers) -> Vec<Event> {
    let (n, mut events) = (registers.data.shape.variables, Vec::<Event>::new());
    for (place, condition) in conditions.iter().enumerate() {
        let (kind, shock, variable, window) = match (condition, threshold(condition)) {
            _ if conditions[..place].contains(condition) => continue,
            (Condition::Importance(x), _) if !is_implied(*x, conditions) => {
                let is_at =
                    |t: &(usize, Measure, f64)| (t.0, t.1) == (x.shock, Measure::Total(x.window));
                let sizes = conditions.iter().filter_map(|c| threshold(c)).filter(is_at);
                let size = if x.window.length() == 1 {
                    sizes.map(|t| t.2).fold(0.0, f64::max)
                } else {
                    0.0
                };
                (
                    Kind::Rank(x.rank, size.min(LARGEST_THRESHOLD)),
                    x.shock,
                    x.variable,
                    x.window,
                )
            }
            (_, Some((shock, Measure::Contribution { variable, window }, size))) => {
                (Kind::Size(size), shock, variable, window)
            }
            _ => continue,
        };
        let row = |horizon| registers.whole(Row::Response { variable, horizon });
        let rows: Vec<_> = (0..window.length()).map(row).collect();
        match events
            .iter_mut()
            .find(|x| (x.kind, x.shock, &x.rows) == (kind, shock, &rows))
        {
            Some(same) => same.count += 1.0,
            None => events.push(Event {
                kind,
                shock,
                rows,
                nodes: nodes(kind, n as f64),
                count: 1.0,
            }),
        }
    }
    events
}

fn nodes(kind: Kind, n: f64) -> [(f64, f64); NODES] {
    match kind {
        // The midpoint rule over the size of the shock.
        Kind::Rank(Rank::MostImportant, least) => {
            let span = libm::hypot(least, (n - 1.0).sqrt() + 2.0) - least;
            std::array::from_fn(|i| {
                let x = least + span * (i as f64 + 0.5) / NODES as f64;
                (FRAC_2_PI * x * x, libm::exp((least * least - x * x) / 2.0))
            })
        }
        // The saddle points of the inversion integral, as from none to all of the rivals are large.
        Kind::Rank(Rank::Overwhelming, least) => std::array::from_fn(|i| {
            let order = (1.0 + (n.sqrt() - 1.0) * i as f64 / (NODES - 1) as f64).powi(2);
            let tail = |x: f64| libm::erfc(x * FRAC_1_SQRT_2) / 2.0;
            let hazard = |x: f64| libm::exp(-x * x / 2.0) / TAU.sqrt() / tail(x);
            let (mut low, mut high) = (0.0, order.sqrt());
            for _ in 0..30 {
                let middle = (low + high) / 2.0;
                let is_short = middle * (middle + hazard(least - middle)) < order;
                *(if is_short { &mut low } else { &mut high }) = middle;
            }
            let rate = hazard(least - high);
            let curvature = 1.0 + rate * (least - high - rate) + order / (high * high);
            let size = libm::exp(high * high / 2.0) * tail(least - high) / tail(least);
            (high, size / (high * curvature.sqrt()))
        }),
        Kind::Rank(Rank::LeastImportant | Rank::Negligible, _) | Kind::Size(_) => {
            [(0.0, 0.0); NODES]
        }
    }
}

/// Within 1% of `1 / E exp(-u |z|)`, for a standard normal z.
#[inline(always)]
fn decay(u: Octet) -> Octet {
    u.mul_add(0.798, (u * 0.207).mul_add(u, 1.0).sqrt())
}

impl Event {
    #[inline(always)]
    fn variance(&self, shock: usize, values: &[Octet]) -> Octet {
        let mut sum = Octet::splat(TINY);
        for row in &self.rows {
            sum.add_product(values[row + shock], values[row + shock]);
        }
        sum
    }

    #[inline(always)]
    pub fn log_omega(&self, n: usize, values: &[Octet]) -> Octet {
        self.log_omega_at(self.variance(self.shock, values), n, values)
    }

    /// Adds to the adjoints about the gradient of `power` times that log, which can be steep. A rank
    /// depends on ratios alone, so the rivals share the opposite of the shock's own slope.
    #[inline(always)]
    pub fn steer(&self, power: f64, n: usize, values: &[Octet], adjoints: &mut [Octet]) {
        let (variance, mut ends) = (self.variance(self.shock, values), [ZERO; 2]);
        for (end, factor) in ends.iter_mut().zip([1.0 - NUDGE, 1.0 + NUDGE]) {
            *end = self.log_omega_at(variance * factor, n, values);
        }
        let (slope, mut total) = ((ends[1] - ends[0]) * (power / NUDGE), ZERO);
        let is_shared = matches!(self.kind, Kind::Rank(rank, _) if rank != Rank::LeastImportant);
        for other in (0..n).filter(|other| is_shared && *other != self.shock) {
            total += self.variance(other, values).sqrt();
        }
        for shock in (0..n).filter(|shock| is_shared || *shock == self.shock) {
            let factor = match shock == self.shock {
                true => slope / variance,
                false => -slope / (total * self.variance(shock, values).sqrt()),
            };
            for row in &self.rows {
                adjoints[row + shock].add_product(factor, values[row + shock]);
            }
        }
    }

    /// Given the variance of the shock's own contribution.
    #[inline(always)]
    fn log_omega_at(&self, variance: Octet, n: usize, values: &[Octet]) -> Octet {
        let rivals = (0..n).filter(|other| *other != self.shock);
        let (mut omega, mut exponent, mut products) = (ZERO, ZERO, [ONE; NODES]);
        match self.kind {
            Kind::Size(size) => {
                let u = (ONE * size) / variance.sqrt();
                (omega, exponent) = (ONE / decay(u), u * u * -0.5);
            }
            Kind::Rank(Rank::MostImportant, _) => {
                for other in rivals {
                    let ratio = (variance / self.variance(other, values)).at_most(ONE * 1e12);
                    for (product, (square, _)) in products.iter_mut().zip(self.nodes) {
                        // The square of an error function is about `1 - exp(-v)`.
                        let v = ratio * square;
                        let series = v.mul_add(1.0 / 6.0, 0.5).mul_add(v, 1.0) * v;
                        *product = *product * (series / (series + 1.0));
                    }
                }
                for (product, (_, weight)) in products.iter().zip(self.nodes) {
                    omega.add_product(weight, product.sqrt());
                }
            }
            Kind::Rank(Rank::Overwhelming, _) => {
                let inverse = ONE / variance;
                for other in rivals {
                    let ratio = (self.variance(other, values) * inverse).sqrt();
                    for (product, (rate, _)) in products.iter_mut().zip(self.nodes) {
                        *product = *product * decay(ratio * rate);
                    }
                }
                for (product, (_, size)) in products.iter().zip(self.nodes) {
                    omega = (*product * (1.0 / size)).at_least(omega);
                }
                omega = ONE / omega;
            }
            Kind::Rank(Rank::LeastImportant, least) => {
                // Each rival is larger with a chance of about `exp(-0.8 u - 0.35 u^2)`.
                let (mut linear, mut square) = (ZERO, ONE);
                for other in rivals {
                    let ratio = variance / self.variance(other, values);
                    linear.add_product(0.8, ratio.sqrt());
                    square.add_product(0.7, ratio);
                }
                let (slope, root) = (square.mul_add(least, linear), square.sqrt());
                (omega, exponent) = (
                    ONE / (root * decay(slope / root)),
                    (linear + slope) * (-0.5 * least),
                );
            }
            Kind::Rank(Rank::Negligible, least) => {
                let (mut sum, mut squares) = (ZERO, ZERO);
                for other in rivals {
                    let ratio = self.variance(other, values) / variance;
                    (sum, squares) = (sum + ratio.sqrt(), squares + ratio);
                }
                let mean = sum * FRAC_2_PI;
                let excess = (ONE * least - sum * 0.8).at_least(ZERO);
                omega = mean / mean.mul_add(mean, 1.0).sqrt();
                exponent = excess * excess / squares * -0.5;
            }
        }
        (omega.at_least(ONE * TINY).ln() + exponent) * self.count
    }

    pub fn cost(&self, n: usize) -> usize {
        40 + n * (self.rows.len() + 8 * NODES)
    }
}
