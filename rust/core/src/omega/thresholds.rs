//! Exact probabilities of thresholds on independent normal quantities.
//!
//! The thresholds cut each quantity's line into intervals. Within a box of such intervals the
//! verdict is the same everywhere, so one point of the box settles it.

use std::collections::BTreeSet;
use std::f64::consts::FRAC_1_SQRT_2;

use super::Draw;
use super::blocks::cells_of;
use crate::restrictions::{Condition, Measure, Operator, Quantity};

/// Beyond this many boxes, simulation is quicker.
const MAX_BOXES: f64 = 1e5;

/// A sum of shocks or a contribution, and the comparisons that read it.
struct Leaf<'a> {
    key: (usize, Measure),
    comparisons: Vec<(&'a Quantity, &'a Quantity)>,
}

pub(super) struct Thresholds<'a> {
    conditions: &'a [Condition],
    leaves: Vec<Leaf<'a>>,
}

/// Whether a quantity is affine in its leaf on each side of zero.
fn is_affine(quantity: &Quantity) -> bool {
    let is_fixed = |quantity: &Quantity| quantity.measures().is_empty();
    match quantity {
        Quantity::Constant(_) | Quantity::Parameter(_) | Quantity::Measure { .. } => true,
        Quantity::Abs(inner) => is_fixed(inner) || matches!(**inner, Quantity::Measure { .. }),
        Quantity::Binary(Operator::Multiply, a, b) if is_fixed(a) => is_affine(b),
        Quantity::Binary(Operator::Multiply | Operator::Divide, a, b) => {
            is_affine(a) && is_fixed(b)
        }
        Quantity::Binary(_, a, b) => is_affine(a) && is_affine(b),
    }
}

fn value(quantity: &Quantity, draw: Draw, leaf: &dyn Fn((usize, Measure)) -> f64) -> f64 {
    match quantity {
        Quantity::Constant(value) => *value,
        Quantity::Parameter(column) => draw.parameters[*column],
        Quantity::Measure { shock, measure } => leaf((*shock, *measure)),
        Quantity::Abs(inner) => value(inner, draw, leaf).abs(),
        Quantity::Binary(operator, a, b) => {
            operator.apply(value(a, draw, leaf), value(b, draw, leaf))
        }
    }
}

fn holds(condition: &Condition, draw: Draw, leaf: &dyn Fn((usize, Measure)) -> f64) -> bool {
    match condition {
        Condition::Greater {
            left,
            right,
            strict,
        } => {
            let (left, right) = (value(left, draw, leaf), value(right, draw, leaf));
            left > right || (left == right && !strict)
        }
        Condition::Importance(_) | Condition::Zero { .. } => unreachable!("not a threshold"),
        Condition::All(parts) => parts.iter().all(|part| holds(part, draw, leaf)),
        Condition::Any(parts) => parts.iter().any(|part| holds(part, draw, leaf)),
    }
}

impl Leaf<'_> {
    /// A point in each interval, and the interval's probability.
    fn intervals(&self, draw: Draw) -> Vec<(f64, f64)> {
        let scale = draw.scale(self.key.0, self.key.1);
        let mut intervals = Vec::new();
        for unit in [scale, -scale] {
            let root = |(left, right): &(&Quantity, &Quantity)| {
                let gap = |x: f64| value(left, draw, &|_| x) - value(right, draw, &|_| x);
                gap(0.0) / (gap(0.0) - gap(unit))
            };
            let roots = self.comparisons.iter().map(root);
            let mut cuts: Vec<_> = roots.filter(|z| *z > 0.0 && z.is_finite()).collect();
            cuts.extend([0.0, f64::INFINITY]);
            cuts.sort_by(f64::total_cmp);
            let tail = |z: f64| 0.5 * libm::erfc(z * FRAC_1_SQRT_2);
            for pair in cuts.windows(2) {
                let inside = (pair[0] + 1.0).min(pair[0].midpoint(pair[1]));
                intervals.push((inside * unit, tail(pair[0]) - tail(pair[1])));
            }
        }
        intervals
    }
}

impl<'a> Thresholds<'a> {
    /// None unless each comparison is a threshold on one leaf, and the leaves are independent.
    pub fn of(conditions: &'a [Condition], n: usize) -> Option<Self> {
        let (mut leaves, mut taken) = (Vec::<Leaf>::new(), BTreeSet::new());
        let mut waiting: Vec<_> = conditions.iter().collect();
        while let Some(condition) = waiting.pop() {
            let (left, right) = match condition {
                Condition::Greater { left, right, .. } => (left, right),
                Condition::Importance(_) | Condition::Zero { .. } => return None,
                Condition::All(parts) | Condition::Any(parts) => {
                    waiting.extend(parts);
                    continue;
                }
            };
            let keys = condition.measures(n);
            let Some(&key) = keys.first() else { continue };
            if keys.iter().any(|other| *other != key) || !is_affine(left) || !is_affine(right) {
                return None;
            }
            let comparisons = vec![(left, right)];
            match leaves.iter_mut().find(|leaf| leaf.key == key) {
                Some(leaf) => leaf.comparisons.extend(comparisons),
                None if cells_of(key.0, key.1).all(|cell| taken.insert(cell)) => {
                    leaves.push(Leaf { key, comparisons });
                }
                None => return None,
            }
        }
        let intervals = |leaf: &Leaf| (2 + leaf.comparisons.len()) as f64;
        let boxes: f64 = leaves.iter().map(intervals).product();
        (boxes <= MAX_BOXES).then_some(Self { conditions, leaves })
    }

    pub fn probability(&self, draw: Draw) -> f64 {
        let intervals: Vec<_> = self.leaves.iter().map(|l| l.intervals(draw)).collect();
        self.sum_boxes(draw, &intervals, &mut Vec::new())
    }

    /// The probability of passing, given the `point` that the first leaves are at.
    fn sum_boxes(&self, draw: Draw, intervals: &[Vec<(f64, f64)>], point: &mut Vec<f64>) -> f64 {
        let Some(next) = intervals.get(point.len()) else {
            let leaf = |key| {
                let mut pairs = self.leaves.iter().zip(point.iter());
                pairs.find(|pair| pair.0.key == key).map_or(0.0, |p| *p.1)
            };
            return f64::from(self.conditions.iter().all(|c| holds(c, draw, &leaf)));
        };
        let term = |(inside, probability): &(f64, f64)| {
            point.push(*inside);
            let rest = self.sum_boxes(draw, intervals, point);
            point.pop();
            probability * rest
        };
        next.iter().map(term).sum()
    }
}
