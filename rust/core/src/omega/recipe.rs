//! Conditions turned into postfix steps over rows of simulated shocks.

use super::Draw;
use super::blocks::Cell;
use crate::restrictions::{Condition, Importance, Measure, Operator, Quantity, Rank, Window};

/// A row of simulated numbers: a cell's shock, or its absolute value.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Source {
    /// A position among the block's cells.
    pub cell: usize,
    pub absolute: bool,
}

#[derive(Clone, Copy)]
pub(super) enum Join {
    Arithmetic(Operator),
    Min,
    Max,
    /// 1 if the first is greater and -1 otherwise, so that no NaN reaches `Min` or `Max`.
    Greater {
        strict: bool,
    },
}

/// Successive rows, each with its own weight.
#[derive(Clone, Copy)]
pub(super) struct Terms {
    pub row: usize,
    pub weight: usize,
    pub count: usize,
}

#[derive(Clone, Copy)]
pub(super) enum Step {
    Weight(usize),
    Sum(Terms),
    Largest(Terms),
    Smallest(Terms),
    Abs,
    Join(Join),
}

/// Where a run of weights comes from.
enum Weights {
    Constant(f64),
    Parameter(usize),
    Loadings(usize, usize, Window),
    /// The loadings of the restricted shock and then of the others, over the largest of them,
    /// which keeps single precision clear of the variable's units.
    Ranked(Importance),
}

/// Leaves one number, which is positive where all the conditions hold.
pub(super) struct Recipe {
    pub steps: Vec<Step>,
    pub rows: Vec<Source>,
    /// The number of weights.
    pub width: usize,
    weights: Vec<Weights>,
    cells: Vec<Cell>,
    variables: usize,
}

/// The restricted shock first.
fn ranked_shocks(importance: &Importance, n: usize) -> impl Iterator<Item = usize> + use<> {
    let own = importance.shock;
    [own].into_iter().chain((0..n).filter(move |s| *s != own))
}

impl Recipe {
    /// `cells` are in ascending order.
    pub fn new(conditions: &[&Condition], cells: &[Cell], variables: usize) -> Self {
        let mut recipe = Self {
            steps: Vec::new(),
            rows: Vec::new(),
            width: 0,
            weights: Vec::new(),
            cells: cells.to_vec(),
            variables,
        };
        recipe.join(conditions.iter().copied(), Join::Min);
        recipe
    }

    /// Appends a draw's weights.
    pub fn weigh(&self, draw: Draw, out: &mut Vec<f32>) {
        crate::memory::reserve(out, self.width);
        for weights in &self.weights {
            match *weights {
                Weights::Constant(value) => out.push(value as f32),
                Weights::Parameter(column) => out.push(draw.parameters[column] as f32),
                Weights::Loadings(shock, variable, window) => {
                    out.extend(draw.loadings(shock, variable, window).map(|x| x as f32));
                }
                Weights::Ranked(importance) => {
                    let loadings = |s| draw.loadings(s, importance.variable, importance.window);
                    let all = || ranked_shocks(&importance, self.variables).flat_map(loadings);
                    let largest = all().fold(f64::MIN_POSITIVE, |a, x| a.max(x.abs()));
                    let weigh = |(position, x): (usize, f64)| {
                        if importance.window.length() > 1 {
                            return x;
                        }
                        let is_subtracted = match importance.rank {
                            Rank::Overwhelming => position > 0,
                            Rank::Negligible => position == 0,
                            Rank::MostImportant | Rank::LeastImportant => false,
                        };
                        if is_subtracted { -x.abs() } else { x.abs() }
                    };
                    out.extend(all().enumerate().map(|x| (weigh(x) / largest) as f32));
                }
            }
        }
    }

    fn reserve(&mut self, weights: Weights, count: usize) -> usize {
        self.weights.push(weights);
        self.width += count;
        self.width - count
    }

    /// Terms for `cells`, on rows that are already there if some run of them fits.
    fn terms(&mut self, cells: impl Iterator<Item = Cell>, absolute: bool, weight: usize) -> Terms {
        let source = |wanted| Source {
            cell: self.cells.partition_point(|cell| *cell < wanted),
            absolute,
        };
        let run: Vec<_> = cells.map(source).collect();
        let count = run.len();
        let found = self.rows.windows(count).position(|rows| rows == run);
        let row = found.unwrap_or_else(|| {
            self.rows.extend(run);
            self.rows.len() - count
        });
        Terms { row, weight, count }
    }

    fn sum(&mut self, shock: usize, window: Window, weight: usize) {
        let terms = self.terms(window.periods().map(|t| (shock, t)), false, weight);
        self.steps.push(Step::Sum(terms));
    }

    fn join<'a>(&mut self, parts: impl Iterator<Item = &'a Condition>, join: Join) {
        for (index, part) in parts.enumerate() {
            match part {
                Condition::Greater {
                    left,
                    right,
                    strict,
                } => self.binary(left, right, Join::Greater { strict: *strict }),
                Condition::Importance(importance) => self.importance(importance),
                Condition::Zero { .. } => unreachable!("not a function of the shocks"),
                Condition::All(parts) => self.join(parts.iter(), Join::Min),
                Condition::Any(parts) => self.join(parts.iter(), Join::Max),
            }
            self.steps.extend((index > 0).then_some(Step::Join(join)));
        }
    }

    fn binary(&mut self, a: &Quantity, b: &Quantity, join: Join) {
        self.quantity(a);
        self.quantity(b);
        self.steps.push(Step::Join(join));
    }

    fn scalar(&mut self, weights: Weights) {
        let weight = self.reserve(weights, 1);
        self.steps.push(Step::Weight(weight));
    }

    fn quantity(&mut self, quantity: &Quantity) {
        match quantity {
            Quantity::Constant(value) => self.scalar(Weights::Constant(*value)),
            Quantity::Parameter(column) => self.scalar(Weights::Parameter(*column)),
            Quantity::Measure { shock, measure } => match *measure {
                Measure::Total(window) => {
                    self.sum(*shock, window, self.width);
                    for _ in window.periods() {
                        self.reserve(Weights::Constant(1.0), 1);
                    }
                }
                Measure::Contribution { variable, window } => {
                    self.sum(*shock, window, self.width);
                    self.reserve(Weights::Loadings(*shock, variable, window), window.length());
                }
                _ => unreachable!("not a function of the shocks"),
            },
            Quantity::Abs(inner) => {
                self.quantity(inner);
                self.steps.push(Step::Abs);
            }
            Quantity::Binary(operator, a, b) => self.binary(a, b, Join::Arithmetic(*operator)),
        }
    }

    fn importance(&mut self, importance: &Importance) {
        let (n, window, rank) = (self.variables, importance.window, importance.rank);
        let weight = self.reserve(Weights::Ranked(*importance), n * window.length());
        let shocks = ranked_shocks(importance, n);
        if window.length() == 1 {
            // |c z| = |c| |z|, so the absolute values are taken once for all draws.
            let all = self.terms(shocks.map(|shock| (shock, window.start)), true, weight);
            let own = Step::Sum(Terms { count: 1, ..all });
            let others = Terms {
                row: all.row + 1,
                weight: weight + 1,
                count: n - 1,
            };
            let subtract = Step::Join(Join::Arithmetic(Operator::Subtract));
            return self.steps.extend(match rank {
                Rank::MostImportant => vec![own, Step::Largest(others), subtract],
                Rank::LeastImportant => vec![Step::Smallest(others), own, subtract],
                Rank::Overwhelming | Rank::Negligible => vec![Step::Sum(all)],
            });
        }
        let (among_others, own_is_larger) = match rank {
            Rank::MostImportant => (Join::Max, true),
            Rank::LeastImportant => (Join::Min, false),
            Rank::Overwhelming => (Join::Arithmetic(Operator::Add), true),
            Rank::Negligible => (Join::Arithmetic(Operator::Add), false),
        };
        let mut order: Vec<_> = shocks.enumerate().collect();
        order.rotate_left(usize::from(!own_is_larger));
        for (position, shock) in order {
            self.sum(shock, window, weight + position * window.length());
            self.steps.push(Step::Abs);
            let join = (position > 1).then_some(Step::Join(among_others));
            self.steps.extend(join);
        }
        self.steps.push(Step::Join(Join::Greater { strict: true }));
    }
}
