//! One ranking beside thresholds, as an integral over the size of the ranked contribution.
//!
//! Given that size, the rivals are independent of the ranked shock and of each other.

use super::half_normal_sum::HalfNormalSum;
use super::quadrature::log_integral;
use super::region::{Case, Ranking, Region, Term};
use crate::linalg::dot;
use crate::omega::normal::{Interval, log_add, log_density};
use crate::restrictions::Rank;

/// A case whose log is this far below the others' adds nothing.
const NEGLIGIBLE: f64 = 20.0;

/// The ranked shock's part of a case, as a function of its standardised contribution.
struct Subject {
    range: Interval,
    /// A threshold on another axis of the shock, and that axis's correlation.
    threshold: Option<(Interval, f64)>,
}

impl Subject {
    fn log_density(&self, x: f64) -> f64 {
        let log_chance = |(interval, correlation): (Interval, f64)| {
            let deviation = ((1.0 - correlation) * (1.0 + correlation)).sqrt();
            interval.standardized(correlation * x, deviation).log_mass()
        };
        log_density(x) + self.threshold.map_or(0.0, log_chance)
    }

    /// The log of the integral of the density times a log-concave factor, over part of the range.
    /// The factor may change within `detail` of the lower end.
    fn integrate(&self, part: Interval, detail: f64, log_factor: impl Fn(f64) -> f64) -> f64 {
        self.range.meet(part).map_or(f64::NEG_INFINITY, |range| {
            let scale = detail.min(1.0 / (1.0 + range.lower));
            log_integral(range, scale, |x| self.log_density(x) + log_factor(x))
        })
    }
}

/// Type A. Each rival has the ratio of its scale to the subject's, and a range of sizes.
fn against_each(subject: &Subject, rivals: &[(f64, Interval)], is_largest: bool) -> f64 {
    let mut possible = Interval::POSITIVE;
    for (ratio, sizes) in rivals {
        if is_largest {
            possible.lower = possible.lower.max(ratio * sizes.lower);
        } else if *ratio > 0.0 {
            possible.upper = possible.upper.min(ratio * sizes.upper);
        } else {
            return f64::NEG_INFINITY;
        }
    }
    // A small rival's factor rises in a thin layer, where another's may hide it from the nodes.
    let rise = |(ratio, sizes): &(f64, Interval)| ratio / (1.0 + sizes.lower);
    let detail = rivals.iter().map(rise).fold(1.0, f64::min).max(1e-4);
    subject.integrate(possible, detail, |x| {
        let log_chance = |(ratio, sizes): &(f64, Interval)| {
            // At 0 / 0, `min` and `max` keep the rival's bound.
            let passing = if is_largest {
                Interval::new(sizes.lower, sizes.upper.min(x / ratio))
            } else {
                Interval::new(sizes.lower.max(x / ratio), sizes.upper)
            };
            passing.log_mass()
        };
        rivals.iter().map(log_chance).sum()
    })
}

/// Type B, for rivals that may have any size.
fn against_sum(subject: &Subject, rivals: &[(f64, Interval)], is_largest: bool) -> f64 {
    let sum = HalfNormalSum::new(rivals.iter().map(|rival| rival.0).collect());
    let halvings = rivals.len() as f64 * std::f64::consts::LN_2;
    subject.integrate(Interval::POSITIVE, 1.0, |x| {
        sum.log_probability(x, is_largest)
    }) - halvings
}

/// None unless there is one ranking, each rival is read along one axis and the ranked shock along
/// at most two, and no rival in a sum has a threshold.
pub(super) fn log_probability(region: &Region) -> Option<f64> {
    let ([ranking], []) = (&region.rankings[..], &region.checked[..]) else {
        return None;
    };
    let Ranking {
        rank,
        subject,
        rivals,
    } = ranking;
    let is_ranked = |axis: &usize| *axis == subject.axis || rivals.iter().any(|x| x.axis == *axis);
    let mut unranked = (0..region.axes.len()).filter(|axis| !is_ranked(axis));
    let (ranked, other) = (&region.axes[subject.axis], unranked.next());
    let is_of_rival = other.is_some_and(|axis| region.axes[axis].shock != ranked.shock);
    let is_sum = matches!(rank, Rank::Overwhelming | Rank::Negligible)
        && rivals.len() > 1
        && rivals.iter().any(|rival| rival.scale > 0.0);
    let is_free = |case: &Case| {
        let mut sizes = rivals.iter().map(|rival| case.intervals[rival.axis]);
        sizes.all(|sizes| sizes == Interval::POSITIVE)
    };
    if subject.scale == 0.0
        || rivals.is_empty()
        || is_of_rival
        || unranked.next().is_some()
        || (is_sum && !region.cases.iter().all(is_free))
    {
        return None;
    }

    let with_bound = |case| {
        let Case { copies, intervals } = case;
        let correlation = |axis: usize| dot(&region.axes[axis].direction, &ranked.direction);
        let part = Subject {
            range: intervals[subject.axis],
            threshold: other.map(|axis| (intervals[axis], correlation(axis))),
        };
        let log_bound = libm::log(copies) + part.integrate(Interval::POSITIVE, 1.0, |_| 0.0);
        (log_bound, part, copies, intervals)
    };
    let mut cases: Vec<_> = region.cases.iter().cloned().map(with_bound).collect();
    cases.sort_by(|a, b| b.0.total_cmp(&a.0));
    let is_largest = matches!(rank, Rank::MostImportant | Rank::Overwhelming);
    let against = if is_sum { against_sum } else { against_each };
    let mut total = f64::NEG_INFINITY;
    for (log_bound, part, copies, intervals) in cases {
        if log_bound < total - NEGLIGIBLE {
            break;
        }
        let sizes = |rival: &Term| (rival.scale / subject.scale, intervals[rival.axis]);
        let rivals: Vec<_> = rivals.iter().map(sizes).collect();
        total = log_add(
            total,
            libm::log(copies) + against(&part, &rivals, is_largest),
        );
    }
    (!total.is_nan()).then_some(total.min(0.0))
}
