//! Turns a condition into operations that end in a continuous margin.

use super::layout::{Registers, Row};
use super::operations::Operation;
use crate::restrictions::{Condition, Importance, Measure, Operator, Quantity, Window};

/// Registers with their weights, and a constant.
#[derive(Clone)]
pub(super) struct Affine(pub Vec<(usize, f64)>, pub f64);

impl Affine {
    fn constant(value: f64) -> Self {
        Self(Vec::new(), value)
    }

    fn of(register: usize) -> Self {
        Self(vec![(register, 1.0)], 0.0)
    }

    fn as_constant(&self) -> Option<f64> {
        self.0.is_empty().then_some(self.1)
    }

    fn times(&self, factor: f64) -> Self {
        let terms = self
            .0
            .iter()
            .map(|(register, weight)| (*register, weight * factor));
        Self(
            terms.filter(|term| term.1 != 0.0).collect(),
            self.1 * factor,
        )
    }

    fn plus(self, other: Self) -> Self {
        Self([self.0, other.0].concat(), self.1 + other.1)
    }
}

/// A quantity as a numerator and a denominator. A quotient would have a pole, and no gradient to go by.
type Fraction = [Affine; 2];

pub(super) struct Compiler<'a, 'b> {
    pub registers: &'b mut Registers<'a>,
    /// The measures that zeros hold, with their shocks.
    pub held: &'b [(usize, Measure)],
    /// Whether a comparison of later responses is measured against their size over all shocks.
    pub is_relative: bool,
    /// Each with the register of its value.
    pub operations: &'b mut Vec<(usize, Operation)>,
    /// The operations that are margins within an "and" or an "or", and so need a common scale.
    pub inner: &'b mut Vec<usize>,
}

/// The row of a measure that is linear in its shock's column.
pub(super) fn row_of(measure: Measure) -> Option<Row> {
    Some(match measure {
        Measure::Response { variable, horizon }
        | Measure::CumulativeResponse {
            variable,
            horizon: horizon @ 0,
        } => Row::Response { variable, horizon },
        Measure::CumulativeResponse { variable, horizon } => Row::Cumulative { variable, horizon },
        Measure::LongRun { variable } => Row::LongRun { variable },
        Measure::Covariance { series } => Row::Covariance { series },
        Measure::Coefficient { variable, lag } => Row::Coefficient { variable, lag },
        Measure::Total(window) => Row::Total(window),
        Measure::Correlation { .. }
        | Measure::Contribution { .. }
        | Measure::VarianceShare { .. } => {
            return None;
        }
    })
}

/// The responses and the shocks whose products make a contribution.
fn factors(variable: usize, window: Window) -> impl Iterator<Item = [Measure; 2]> {
    let pair = move |(horizon, period)| {
        [
            Measure::Response { variable, horizon },
            Measure::Total(Window::single(period)),
        ]
    };
    window.periods().rev().enumerate().map(pair)
}

impl Compiler<'_, '_> {
    pub fn push(&mut self, operation: Operation) -> usize {
        let register = self.registers.fresh();
        self.operations.push((register, operation));
        register
    }

    /// A number that is not negative where the condition holds.
    pub fn margin(&mut self, condition: &Condition) -> Affine {
        match condition {
            Condition::Greater {
                left,
                right,
                strict,
            } => {
                let (left, right) = (self.quantity(left), self.quantity(right));
                let [gap, divisor] = self.sum(left, right, -1.0);
                match (gap.as_constant(), divisor.as_constant()) {
                    (Some(0.0), _) => Affine::constant(if *strict { -1.0 } else { 1.0 }),
                    (_, Some(divisor)) => self.relative(gap.times(divisor.signum()), condition),
                    _ => {
                        let agree = |sign: f64| [gap.times(sign), divisor.times(sign)];
                        let both = [1.0, -1.0].map(|sign| self.join(Operation::Min, agree(sign)));
                        self.join(Operation::Max, both)
                    }
                }
            }
            Condition::Zero { .. } => Affine::constant(1.0),
            &Condition::Importance(Importance {
                rank,
                shock,
                variable,
                window,
            }) => {
                let whole = |pair: [Measure; 2]| {
                    pair.map(|x| self.registers.whole(row_of(x).expect("linear")))
                };
                let rows = factors(variable, window).map(whole).collect();
                Affine::of(self.push(Operation::Rank(rank, shock, rows)))
            }
            Condition::All(parts) | Condition::Any(parts) => {
                let is_all = matches!(condition, Condition::All(_));
                let margins: Vec<_> = parts.iter().map(|part| self.margin(part)).collect();
                self.join(
                    if is_all {
                        Operation::Min
                    } else {
                        Operation::Max
                    },
                    margins,
                )
            }
        }
    }

    /// The margin, over the length of the furthest row of responses that it reads. No rotation changes
    /// that length, so the margin still belongs to its own shocks alone.
    fn relative(&mut self, margin: Affine, condition: &Condition) -> Affine {
        let n = self.registers.data.shape.variables;
        let place = |(_, measure)| match measure {
            Measure::Response { variable, horizon } => Some((horizon, variable)),
            _ => None,
        };
        let places: Option<Vec<_>> = condition.measures(n).into_iter().map(place).collect();
        match places.and_then(|places| places.into_iter().max()) {
            Some((horizon @ 2.., variable)) if self.is_relative && margin.1 == 0.0 => {
                let row = self.registers.whole(Row::Response { variable, horizon });
                let squares = self.push(Operation::Dot((row..row + n).map(|x| [x; 2]).collect()));
                // Squares that underflow must not make the margin NaN.
                let squares = self.push(Operation::Affine(vec![(squares, 1.0)], 1e-300));
                let pair = [self.register(margin), self.push(Operation::Sqrt(squares))];
                Affine::of(self.push(Operation::Divide(pair)))
            }
            _ => margin,
        }
    }

    fn join(
        &mut self,
        how: fn([usize; 2]) -> Operation,
        margins: impl IntoIterator<Item = Affine>,
    ) -> Affine {
        let mut joined = None;
        for Affine(terms, constant) in margins {
            self.inner.push(self.operations.len());
            let next = self.push(Operation::Affine(terms, constant));
            joined = Some(joined.map_or(next, |earlier| self.push(how([earlier, next]))));
        }
        joined.map_or(Affine::constant(1.0), Affine::of)
    }

    fn register(&mut self, value: Affine) -> usize {
        match (&value.0[..], value.1) {
            ([(register, 1.0)], 0.0) => *register,
            _ => self.push(Operation::Affine(value.0, value.1)),
        }
    }

    fn multiply(&mut self, a: &Affine, b: &Affine) -> Affine {
        match (a.as_constant(), b.as_constant()) {
            (Some(factor), _) => b.times(factor),
            (_, Some(factor)) => a.times(factor),
            _ => {
                let pair = [a, b].map(|x| self.register(x.clone()));
                Affine::of(self.push(Operation::Dot(vec![pair])))
            }
        }
    }

    fn sum(&mut self, [a, b]: Fraction, [c, d]: Fraction, sign: f64) -> Fraction {
        let numerator = self
            .multiply(&a, &d)
            .plus(self.multiply(&c, &b).times(sign));
        [numerator, self.multiply(&b, &d)]
    }

    fn quantity(&mut self, quantity: &Quantity) -> Fraction {
        let one = Affine::constant(1.0);
        match quantity {
            Quantity::Constant(value) => [Affine::constant(*value), one],
            Quantity::Parameter(_) => unreachable!("only omega reads a table of parameters"),
            Quantity::Measure { shock, measure } => [self.measure(*shock, *measure), one],
            Quantity::Abs(inner) => self.quantity(inner).map(|part| match part.as_constant() {
                Some(value) => Affine::constant(value.abs()),
                None => {
                    let register = self.register(part);
                    Affine::of(self.push(Operation::Abs(register)))
                }
            }),
            Quantity::Binary(operator, left, right) => {
                let ([a, b], [c, d]) = (self.quantity(left), self.quantity(right));
                match operator {
                    Operator::Add => self.sum([a, b], [c, d], 1.0),
                    Operator::Subtract => self.sum([a, b], [c, d], -1.0),
                    Operator::Multiply => [self.multiply(&a, &c), self.multiply(&b, &d)],
                    Operator::Divide => [self.multiply(&a, &d), self.multiply(&b, &c)],
                }
            }
        }
    }

    /// None if a zero holds it.
    fn cell(&mut self, shock: usize, measure: Measure) -> Option<usize> {
        let row = row_of(measure).expect("linear");
        (!self.held.contains(&(shock, measure))).then(|| self.registers.cell(row, shock))
    }

    fn dot(&mut self, pairs: Vec<[usize; 2]>) -> Affine {
        if pairs.is_empty() {
            Affine::constant(0.0)
        } else {
            Affine::of(self.push(Operation::Dot(pairs)))
        }
    }

    fn measure(&mut self, shock: usize, measure: Measure) -> Affine {
        let shape = self.registers.data.shape;
        let [numerator, denominator] = match measure {
            Measure::Contribution { variable, window } => {
                let cells =
                    |[a, b]: [Measure; 2]| Some([self.cell(shock, a)?, self.cell(shock, b)?]);
                let pairs = factors(variable, window).filter_map(cells).collect();
                return self.dot(pairs);
            }
            Measure::VarianceShare { variable, horizon } => [shock..shock + 1, 0..shape.variables]
                .map(|shocks| {
                    let cells =
                        shocks.flat_map(|shock| (0..=horizon).map(move |horizon| (shock, horizon)));
                    let square = |(shock, horizon)| {
                        Some([self.cell(shock, Measure::Response { variable, horizon })?; 2])
                    };
                    let pairs = cells.filter_map(square).collect();
                    self.dot(pairs)
                }),
            Measure::Correlation { series } => {
                let square =
                    |index| [self.registers.cell(Row::Scatter { series, index }, shock); 2];
                let pairs = (0..shape.regressors + shape.variables)
                    .map(square)
                    .collect();
                let squares = self.push(Operation::Dot(pairs));
                let length = Affine::of(self.push(Operation::Sqrt(squares)));
                [self.measure(shock, Measure::Covariance { series }), length]
            }
            _ => {
                return self
                    .cell(shock, measure)
                    .map_or(Affine::constant(0.0), Affine::of);
            }
        };
        if numerator.0.is_empty() {
            return numerator;
        }
        let pair = [numerator, denominator].map(|part| self.register(part));
        Affine::of(self.push(Operation::Divide(pair)))
    }
}
