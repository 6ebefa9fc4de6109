//! Exact probabilities of thresholds on independent normal quantities.
//!
//! The thresholds cut each quantity's line into intervals. Within a box of such intervals the
//! verdict is the same everywhere, so one point of the box settles it.

use std::collections::BTreeSet;
use std::f64::consts::FRAC_1_SQRT_2;

use super::Draw;
use super::blocks::cells_of;
use super::normal::{Interval, log_add};
use crate::restrictions::{Condition, Importance, Measure, Operator, Quantity, Rank};

/// Beyond this many boxes, simulation is quicker.
const MAX_BOXES: f64 = 1e5;
/// Below this, a probability has too few digits left, and is summed in logs instead.
const UNDERFLOW: f64 = 1e-315;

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

fn ranks_so(importance: &Importance, n: usize, leaf: &dyn Fn((usize, Measure)) -> f64) -> bool {
    let (variable, window) = (importance.variable, importance.window);
    let size = |shock| leaf((shock, Measure::Contribution { variable, window })).abs();
    let subject = size(importance.shock);
    let mut rivals = (0..n).filter(|shock| *shock != importance.shock).map(size);
    match importance.rank {
        Rank::MostImportant => rivals.all(|rival| subject > rival),
        Rank::LeastImportant => rivals.all(|rival| subject < rival),
        Rank::Overwhelming => subject > rivals.sum(),
        Rank::Negligible => subject < rivals.sum(),
    }
}

/// The verdict, where `leaf` gives each sum of shocks and each contribution.
pub(super) fn holds(
    condition: &Condition,
    draw: Draw,
    leaf: &dyn Fn((usize, Measure)) -> f64,
) -> bool {
    match condition {
        Condition::Greater {
            left,
            right,
            strict,
        } => {
            let (left, right) = (value(left, draw, leaf), value(right, draw, leaf));
            left > right || (left == right && !strict)
        }
        Condition::Importance(importance) => ranks_so(importance, draw.variables, leaf),
        Condition::Zero { .. } => unreachable!("not a function of the shocks"),
        Condition::All(parts) => parts.iter().all(|part| holds(part, draw, leaf)),
        Condition::Any(parts) => parts.iter().any(|part| holds(part, draw, leaf)),
    }
}

impl Leaf<'_> {
    /// The intervals on one side of zero, as multiples of `unit`, and a point in each.
    fn side(&self, draw: Draw, unit: f64) -> Vec<(f64, Interval)> {
        let root = |(left, right): &(&Quantity, &Quantity)| {
            let gap = |x: f64| value(left, draw, &|_| x) - value(right, draw, &|_| x);
            gap(0.0) / (gap(0.0) - gap(unit))
        };
        let roots = self.comparisons.iter().map(root);
        let mut cuts: Vec<_> = roots.filter(|z| *z > 0.0 && z.is_finite()).collect();
        cuts.extend([0.0, f64::INFINITY]);
        cuts.sort_by(f64::total_cmp);
        cuts.dedup();
        let piece = |pair: &[f64]| {
            let inside = (pair[0] + 1.0).min(pair[0].midpoint(pair[1]));
            (inside * unit, Interval::new(pair[0], pair[1]))
        };
        cuts.windows(2).map(piece).collect()
    }

    /// A point in each interval, and the interval's probability.
    fn intervals(&self, draw: Draw) -> Vec<(f64, f64)> {
        let scale = draw.scale(self.key.0, self.key.1);
        let tail = |z: f64| 0.5 * libm::erfc(z * FRAC_1_SQRT_2);
        let pieces = [scale, -scale].into_iter().flat_map(|x| self.side(draw, x));
        Vec::from_iter(pieces.map(|(inside, x)| (inside, tail(x.lower) - tail(x.upper))))
    }

    /// A point in each interval, and the interval in standard deviations, in ascending order.
    fn pieces(&self, draw: Draw) -> Vec<(f64, Interval)> {
        let scale = draw.scale(self.key.0, self.key.1);
        let below = self.side(draw, -scale).into_iter().rev();
        let below = below.map(|(inside, interval)| (inside, interval.negated()));
        below.chain(self.side(draw, scale)).collect()
    }
}

impl<'a> Thresholds<'a> {
    /// None unless each comparison is a threshold on one leaf, and the leaves are independent.
    pub fn of(conditions: &'a [Condition], n: usize) -> Option<Self> {
        let (thresholds, mut taken) = (Self::cutting(conditions, n)?, BTreeSet::new());
        let is_independent = (thresholds.keys())
            .flat_map(|(shock, measure)| cells_of(shock, measure))
            .all(|cell| taken.insert(cell));
        is_independent.then_some(thresholds)
    }

    /// The same, for leaves that may depend on each other.
    pub fn cutting(conditions: &'a [Condition], n: usize) -> Option<Self> {
        let mut leaves = Vec::<Leaf>::new();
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
                None => leaves.push(Leaf { key, comparisons }),
            }
        }
        let intervals = |leaf: &Leaf| (2 + leaf.comparisons.len()) as f64;
        let boxes: f64 = leaves.iter().map(intervals).product();
        (boxes <= MAX_BOXES).then_some(Self { conditions, leaves })
    }

    pub fn keys(&self) -> impl Iterator<Item = (usize, Measure)> {
        self.leaves.iter().map(|leaf| leaf.key)
    }

    /// For independent leaves.
    pub fn log_probability(&self, draw: Draw) -> f64 {
        let intervals: Vec<_> = self.leaves.iter().map(|l| l.intervals(draw)).collect();
        let probability = self.sum_boxes(draw, &intervals, &mut Vec::new());
        if probability > UNDERFLOW {
            return libm::log(probability);
        }
        let log_mass = |sides: Vec<Interval>| sides.into_iter().map(Interval::log_mass).sum();
        let boxes = self.boxes(draw).into_iter();
        boxes.map(log_mass).fold(f64::NEG_INFINITY, log_add)
    }

    fn holds_at(&self, draw: Draw, point: &[f64]) -> bool {
        let leaf = |key| {
            let mut pairs = self.keys().zip(point);
            pairs.find(|pair| pair.0 == key).map_or(0.0, |pair| *pair.1)
        };
        self.conditions.iter().all(|c| holds(c, draw, &leaf))
    }

    /// The probability of passing, given the `point` that the first leaves are at.
    fn sum_boxes(&self, draw: Draw, intervals: &[Vec<(f64, f64)>], point: &mut Vec<f64>) -> f64 {
        let Some(next) = intervals.get(point.len()) else {
            return f64::from(self.holds_at(draw, point));
        };
        let term = |(inside, probability): &(f64, f64)| {
            point.push(*inside);
            let rest = self.sum_boxes(draw, intervals, point);
            point.pop();
            probability * rest
        };
        next.iter().map(term).sum()
    }

    /// Disjoint boxes that make up all that passes. Each has an interval for each leaf, in its
    /// standard deviations.
    pub fn boxes(&self, draw: Draw) -> Vec<Vec<Interval>> {
        let pieces: Vec<_> = self.leaves.iter().map(|leaf| leaf.pieces(draw)).collect();
        self.boxes_given(draw, &pieces, &mut Vec::new())
    }

    /// The boxes of the later leaves, given the `point` that the first are at.
    fn boxes_given(
        &self,
        draw: Draw,
        pieces: &[Vec<(f64, Interval)>],
        point: &mut Vec<f64>,
    ) -> Vec<Vec<Interval>> {
        let Some(next) = pieces.get(point.len()) else {
            return Vec::from_iter(self.holds_at(draw, point).then(Vec::new));
        };
        // Neighbours that leave the same to the later leaves are one interval.
        let mut runs: Vec<(Interval, Vec<Vec<Interval>>)> = Vec::new();
        for (inside, interval) in next {
            point.push(*inside);
            let later = self.boxes_given(draw, pieces, point);
            point.pop();
            match runs.last_mut() {
                Some(run) if run.1 == later => run.0.upper = interval.upper,
                _ => runs.push((*interval, later)),
            }
        }
        let boxes = runs.iter().flat_map(|(interval, later)| {
            later
                .iter()
                .map(|sides| [&[*interval], &sides[..]].concat())
        });
        boxes.collect()
    }
}
