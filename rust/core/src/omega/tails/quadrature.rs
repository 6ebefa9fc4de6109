//! The integral of a log-concave function, which is given by its log.
//!
//! The rule includes the ends of each panel. A log-concave function then cannot hide its peak:
//! the panel with the highest node is halved until it is resolved.

use std::f64::consts::PI;
use std::sync::LazyLock;

use crate::linalg::dot;
use crate::omega::normal::{Interval, log_add};

const ORDER: usize = 16;
/// Of the coarser rule. The finer one, which is used, errs by a third of that or far less.
const TOLERANCE: f64 = 1e-6;
const MOST_PANELS: usize = 400;

/// Clenshaw and Curtis's nodes on (0, 1), their weights, and the weights of every second node.
static RULE: LazyLock<[[f64; ORDER + 1]; 3]> = LazyLock::new(|| {
    let angle = |node: usize| PI * node as f64 / ORDER as f64;
    let weight = |node: usize, order: usize| {
        let term = |k: usize| {
            let share = if 2 * k == order { 1.0 } else { 2.0 };
            share * libm::cos(2.0 * k as f64 * angle(node)) / (4 * k * k - 1) as f64
        };
        let share = if node.is_multiple_of(ORDER) { 0.5 } else { 1.0 };
        share * (1.0 - (1..=order / 2).map(term).sum::<f64>()) / order as f64
    };
    [
        std::array::from_fn(|node| 0.5 - 0.5 * libm::cos(angle(node))),
        std::array::from_fn(|node| weight(node, ORDER)),
        std::array::from_fn(|node| f64::from(node % 2 == 0) * weight(node, ORDER / 2)),
    ]
});

struct Panel {
    span: Interval,
    log_value: f64,
    log_error: f64,
    /// How far the log of the function is below its highest, at the upper end.
    fall: f64,
}

impl Panel {
    fn new(span: Interval, log_function: &impl Fn(f64) -> f64) -> Self {
        let ([nodes, fine, coarse], width) = (&*RULE, span.upper - span.lower);
        let logs = nodes.map(|node| log_function(span.lower + node * width));
        let highest = logs.into_iter().fold(f64::MIN, f64::max);
        let values = logs.map(|x| libm::exp(x - highest));
        let (value, rough) = (dot(fine, &values), dot(coarse, &values));
        // The two rules can agree by accident, so the last Chebyshev coefficient must be small too.
        let swings = values.windows(2).zip([1.0, -1.0].iter().cycle());
        let wiggle: f64 = swings.map(|(pair, sign)| sign * (pair[0] - pair[1])).sum();
        let error = (value - rough).abs().max(wiggle.abs() / (4 * ORDER) as f64);
        Self {
            span,
            log_value: highest + libm::log(width * value),
            log_error: highest + libm::log(width * error),
            fall: highest - logs[ORDER],
        }
    }
}

/// `log_function` must be finite inside `range`. It is expected to change over about `scale` from
/// the lower end, which is finite.
pub(super) fn log_integral(range: Interval, scale: f64, log_function: impl Fn(f64) -> f64) -> f64 {
    let sum = |panels: &[Panel], part: fn(&Panel) -> f64| {
        panels.iter().map(part).fold(f64::NEG_INFINITY, log_add)
    };
    let (mut panels, mut lower) = (Vec::new(), range.lower);
    let mut width = (4.0 * scale).max(1e-14 * lower);
    while lower < range.upper && panels.len() < MOST_PANELS {
        let upper = range.upper.min(lower + width);
        let panel = Panel::new(Interval::new(lower, upper), &log_function);
        // From here on it falls at least as fast as it has within this panel.
        let is_last = panel.fall > 1.0
            && panel.log_value - panel.fall
                < sum(&panels, |x| x.log_value).max(panel.log_value) - 19.0;
        panels.push(panel);
        (lower, width) = (upper, 2.0 * width);
        if is_last {
            break;
        }
    }
    loop {
        let total = sum(&panels, |x| x.log_value);
        // A large log has no digits left for the tolerance.
        let tolerance = libm::log(TOLERANCE + 1e-14 * total.abs());
        let is_loose = sum(&panels, |x| x.log_error) - total > tolerance;
        if !is_loose || panels.len() >= MOST_PANELS {
            return total;
        }
        panels.sort_by(|a, b| a.log_error.total_cmp(&b.log_error));
        let Interval { lower, upper } = panels.pop().expect("an error has a panel").span;
        let middle = lower.midpoint(upper);
        let halves = [Interval::new(lower, middle), Interval::new(middle, upper)];
        panels.extend(halves.map(|half| Panel::new(half, &log_function)));
    }
}
