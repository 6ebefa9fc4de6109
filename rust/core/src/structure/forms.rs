//! What the form of a restriction says, before any number is known.

use std::cmp::Reverse;
use std::collections::HashMap;

use crate::restrictions::{Condition, Measure, Operator, Quantity, Window, zeros_by_shock};

/// The same test, with the sign of a correlation read off its numerator, which is linear.
pub(crate) fn simplified(condition: &Condition) -> Condition {
    let mut condition = condition.clone();
    if let Condition::Greater { left, right, .. } = &mut condition
        && let (Quantity::Measure { measure, .. }, Quantity::Constant(0.0))
        | (Quantity::Constant(0.0), Quantity::Measure { measure, .. }) = (left, right)
        && let Measure::Correlation { series } = *measure
    {
        *measure = Measure::Covariance { series };
    }
    condition
}

/// The shock in whose column a quantity is linear, with no intercept, if there is one.
fn linear_in(quantity: &Quantity) -> Option<usize> {
    use Operator::{Add, Divide, Multiply, Subtract};
    use Quantity::Constant;
    match quantity {
        Quantity::Measure { shock, measure } => measure.is_linear().then_some(*shock),
        Quantity::Binary(operator, a, b) => match (operator, &**a, &**b) {
            (Multiply, Constant(_), x) | (Multiply | Divide, x, Constant(_)) => linear_in(x),
            (Add | Subtract, a, b) => linear_in(a).filter(|shock| linear_in(b) == Some(*shock)),
            _ => None,
        },
        _ => None,
    }
}

/// A shock, and a difference that the condition makes positive and that changes sign with the
/// shock's column.
pub(super) fn sign_fixed_by(condition: &Condition) -> Option<(usize, &Quantity, &Quantity)> {
    const ZERO: &Quantity = &Quantity::Constant(0.0);
    let Condition::Greater { left, right, .. } = condition else {
        return None;
    };
    match (left, right) {
        (x, Quantity::Constant(bound)) if *bound >= 0.0 => Some((linear_in(x)?, x, ZERO)),
        (Quantity::Constant(bound), x) if *bound <= 0.0 => Some((linear_in(x)?, ZERO, x)),
        _ => linear_in(left)
            .filter(|shock| linear_in(right) == Some(*shock))
            .map(|shock| (shock, left, right)),
    }
}

/// Whether the two sides from [`sign_fixed_by`] are always equal, as at horizon 0 of a claim that
/// no response exceeds the one on impact.
pub(super) fn is_tie(left: &Quantity, right: &Quantity) -> bool {
    let mut terms = HashMap::new();
    add_terms(left, 1.0, &mut terms);
    add_terms(right, -1.0, &mut terms);
    terms.values().all(|weight| *weight == 0.0)
}

/// Adds a multiple of a quantity that is linear in one column, as weights on single periods.
fn add_terms(quantity: &Quantity, weight: f64, terms: &mut HashMap<Measure, f64>) {
    use Operator::{Add, Divide, Multiply, Subtract};
    use Quantity::Constant;
    let mut add = |measure| *terms.entry(measure).or_default() += weight;
    match quantity {
        Quantity::Measure { measure, .. } => match *measure {
            Measure::CumulativeResponse { variable, horizon } => {
                (0..=horizon).for_each(|horizon| add(Measure::Response { variable, horizon }))
            }
            Measure::Total(window) => {
                (window.periods()).for_each(|period| add(Measure::Total(Window::single(period))))
            }
            measure => add(measure),
        },
        Quantity::Binary(operator, a, b) => match (operator, &**a, &**b) {
            (Multiply, Constant(factor), x) | (Multiply, x, Constant(factor)) => {
                add_terms(x, weight * factor, terms)
            }
            (Divide, x, Constant(divisor)) => add_terms(x, weight / divisor, terms),
            (Add | Subtract, a, b) => {
                let sign = if matches!(operator, Add) { 1.0 } else { -1.0 };
                add_terms(a, weight, terms);
                add_terms(b, sign * weight, terms);
            }
            _ => unreachable!("the quantity is linear"),
        },
        // The zero that a sign is compared with.
        _ => {}
    }
}

/// Roughly how much of B a measure needs.
fn depth(measure: Measure) -> usize {
    match measure {
        Measure::Response { horizon, .. }
        | Measure::CumulativeResponse { horizon, .. }
        | Measure::VarianceShare { horizon, .. }
        | Measure::Coefficient { lag: horizon, .. } => 2 * horizon,
        Measure::Total(_) | Measure::Covariance { .. } => 1,
        Measure::LongRun { .. } => 3,
        Measure::Correlation { .. } => usize::MAX,
        Measure::Contribution { window, .. } => 2 * window.length() - 1,
    }
}

/// The shock whose impact column is all that an inequality reads.
pub(crate) fn column_tested_by(condition: &Condition, n: usize) -> Option<usize> {
    let measures = condition.measures(n);
    let shock = measures.first()?.0;
    let is_own = |(s, m): &(usize, Measure)| *s == shock && m.is_response() && depth(*m) == 0;
    (measures.iter().all(is_own) && !condition.is_zero()).then_some(shock)
}

/// Whether some inequality on a shock's impact column fixes its sign.
pub(crate) fn is_signed_on_impact(shock: usize, conditions: &[&Condition], n: usize) -> bool {
    let own = |c: &&Condition| column_tested_by(c, n) == Some(shock) && sign_fixed_by(c).is_some();
    conditions.iter().any(own)
}

/// The power of a column's length that a function of its responses scales with, if there is one.
fn degree(quantity: &Quantity) -> Option<i64> {
    match quantity {
        Quantity::Constant(_) | Quantity::Parameter(_) => Some(0),
        Quantity::Measure { .. } => Some(1),
        Quantity::Abs(inner) => degree(inner),
        Quantity::Binary(Operator::Multiply, a, b) => Some(degree(a)? + degree(b)?),
        Quantity::Binary(Operator::Divide, a, b) => Some(degree(a)? - degree(b)?),
        Quantity::Binary(Operator::Add | Operator::Subtract, a, b) => common_degree(a, b),
    }
}

fn common_degree(a: &Quantity, b: &Quantity) -> Option<i64> {
    match (a, b) {
        (x, Quantity::Constant(0.0)) | (Quantity::Constant(0.0), x) => degree(x),
        _ => degree(a).filter(|own| degree(b) == Some(*own)),
    }
}

/// Whether a comparison reads the responses to one shock, and holds or fails whatever its size.
pub(super) fn is_scale_free(left: &Quantity, right: &Quantity) -> bool {
    let measures = [left.measures(), right.measures()].concat();
    let is_own = |read: &(usize, Measure)| read.0 == measures[0].0 && read.1.is_response();
    measures.iter().all(is_own) && common_degree(left, right).is_some()
}

/// The positions of the conditions, from those that need least of the model to those that need most.
pub(super) fn cheapest_first(conditions: &[Condition], n: usize) -> Vec<usize> {
    let mut order: Vec<usize> = (0..conditions.len()).collect();
    order.sort_by_cached_key(|i| {
        let deepest = conditions[*i].measures(n).iter().map(|m| depth(m.1)).max();
        (deepest, column_tested_by(&conditions[*i], n).is_none())
    });
    order
}

/// The order in which to draw the columns. Those with zeros must come first. Then come the shocks
/// in `leading`, and then those with most restrictions on impact.
pub(crate) fn column_order(conditions: &[&Condition], n: usize, leading: &[usize]) -> Vec<usize> {
    let zeros = zeros_by_shock(conditions.iter().copied()).into_iter();
    let first: Vec<_> = zeros.map(|z| z.0).chain(leading.iter().copied()).collect();
    let mut weights = vec![0usize; n];
    for condition in conditions {
        if let Some((shock, measure)) = condition.measures(n).first() {
            weights[*shock] += if depth(*measure) == 0 { 100 } else { 1 };
        }
    }
    let mut shocks: Vec<usize> = (0..n).collect();
    shocks.sort_by_key(|shock| {
        let place = first.iter().position(|known| known == shock);
        (place.unwrap_or(usize::MAX), Reverse(weights[*shock]))
    });
    shocks
}

/// The variables, first those whose impact response to a shock is tested.
pub(super) fn variable_order(conditions: &[&Condition], n: usize, shock: usize) -> Vec<usize> {
    let own = conditions
        .iter()
        .filter(|c| column_tested_by(c, n) == Some(shock));
    let tested: Vec<_> = own.flat_map(|condition| condition.measures(n)).collect();
    let mut variables: Vec<usize> = (0..n).collect();
    variables.sort_by_key(|&variable| {
        let response = (
            shock,
            Measure::Response {
                variable,
                horizon: 0,
            },
        );
        tested
            .iter()
            .position(|read| *read == response)
            .unwrap_or(usize::MAX)
    });
    variables
}
