use super::{Direction, Structure};
use crate::restrictions::{
    Condition, Importance, Measure, Operator, Quantity, Rank, zeros_by_shock,
};
use crate::tape::{Binary, Unary, Value};

/// A given draw meets a zero if the measure is below this share of its length over all shocks.
const ZERO_TOLERANCE: f64 = 1e-8;

/// The same test, with the sign of a correlation read off its numerator, which is linear.
fn simplified(condition: &Condition) -> Condition {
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
fn sign_fixed_by(condition: &Condition) -> Option<(usize, &Quantity, &Quantity)> {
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

impl Structure<'_> {
    /// Draws the columns that have zeros, each in the null space of its own. This comes before all
    /// else, and leaves the zeros nothing to test.
    pub fn impose_zeros(&mut self, conditions: &[&Condition]) {
        for (shock, measures) in zeros_by_shock(conditions.iter().copied()) {
            let constraints: Vec<_> = measures.iter().map(|m| self.on_axes(*m)).collect();
            if let Some(rotation) = &mut self.rotation {
                rotation.column(&mut self.graph, shock, &constraints);
            }
            for measure in measures {
                self.measures
                    .insert((Direction::Column(shock), measure), Value::ZERO);
            }
        }
    }

    /// The margins of conditions that proposals must all meet.
    ///
    /// A column that breaks its first sign restriction is negated rather than rejected. The prior
    /// is symmetric and just one of the two signs can pass, so the posterior is unchanged.
    pub fn screen(&mut self, conditions: &[&Condition]) -> Vec<Value> {
        self.impose_zeros(conditions);
        let conditions: Vec<_> = conditions.iter().map(|c| simplified(c)).collect();
        let n = self.data.shape.variables;
        let measures: Vec<_> = conditions.iter().map(|c| c.measures(n)).collect();
        let depths: Vec<_> = measures
            .iter()
            .map(|measures| measures.iter().map(|(_, measure)| depth(*measure)).max())
            .collect();
        // What is built first is cheapest, so begin with the conditions that need least of B,
        // and with the columns that have most restrictions on impact.
        let mut order: Vec<usize> = (0..conditions.len()).collect();
        order.sort_by_key(|i| depths[*i]);
        let mut shocks: Vec<usize> = (0..n).collect();
        shocks.sort_by_cached_key(|shock| {
            let own = measures.iter().filter_map(|measures| measures.first());
            let own = own.filter(|(first, _)| first == shock);
            let weight = own.map(|(_, measure)| if depth(*measure) == 0 { 100 } else { 1 });
            std::cmp::Reverse(weight.sum::<usize>())
        });
        for shock in shocks {
            self.vector(self.direction(shock));
        }

        for (shock, left, right) in order.iter().filter_map(|i| sign_fixed_by(&conditions[*i])) {
            // A measure that is held at zero is a constant, with no sign to go by.
            if self.signs[shock] == Value::ONE
                && let margin @ Value::Node(_) = self.difference(left, right)
            {
                self.signs[shock] = self.graph.unary(Unary::Sign, margin);
            }
        }
        let mut margins = vec![Value::ZERO; conditions.len()];
        for i in order {
            margins[i] = self.margin(&conditions[i]);
        }
        margins
    }

    /// A number that is positive exactly when the condition holds.
    pub fn margin(&mut self, condition: &Condition) -> Value {
        match condition {
            Condition::Greater {
                left,
                right,
                strict,
            } => {
                let difference = self.difference(left, right);
                // The smallest positive number settles a tie and is lost in anything else.
                let tie = if *strict { 0.0 } else { f64::MIN_POSITIVE };
                self.graph.total(&[difference, Value::Constant(tie)])
            }
            Condition::Zero { .. } if self.rotation.is_some() => Value::ONE,
            Condition::Zero { shock, measure } => {
                let all = self.on_axes(*measure);
                let length = self.graph.dot(&all, &all);
                let square = self.graph.multiply(all[*shock], all[*shock]);
                let allowed = self
                    .graph
                    .multiply(Value::Constant(ZERO_TOLERANCE.powi(2)), length);
                self.graph.subtract(allowed, square)
            }
            Condition::Importance(importance) => self.importance(importance),
            Condition::All(parts) => self.join(Binary::Min, parts),
            Condition::Any(parts) => self.join(Binary::Max, parts),
        }
    }

    fn join(&mut self, op: Binary, parts: &[Condition]) -> Value {
        let verdict = |part| {
            let margin = self.margin(part);
            self.graph.unary(Unary::Sign, margin)
        };
        let verdicts: Vec<_> = parts.iter().map(verdict).collect();
        self.graph.reduce(op, &verdicts)
    }

    fn importance(&mut self, importance: &Importance) -> Value {
        let n = self.data.shape.variables;
        let (variable, window) = (importance.variable, importance.window);
        let size = |shock| {
            let part = self.measure(shock, Measure::Contribution { variable, window });
            self.graph.unary(Unary::Abs, part)
        };
        let mut others: Vec<_> = (0..n).map(size).collect();
        let own = others.remove(importance.shock);
        let graph = &mut self.graph;
        let (larger, smaller) = match importance.rank {
            Rank::MostImportant => (own, graph.reduce(Binary::Max, &others)),
            Rank::LeastImportant => (graph.reduce(Binary::Min, &others), own),
            Rank::Overwhelming => (own, graph.total(&others)),
            Rank::Negligible => (graph.total(&others), own),
        };
        graph.subtract(larger, smaller)
    }

    fn difference(&mut self, left: &Quantity, right: &Quantity) -> Value {
        let (left, right) = (self.quantity(left), self.quantity(right));
        self.graph.subtract(left, right)
    }

    fn quantity(&mut self, quantity: &Quantity) -> Value {
        match quantity {
            Quantity::Constant(value) => Value::Constant(*value),
            Quantity::Parameter(_) => unreachable!("only omega reads a table of parameters"),
            Quantity::Measure { shock, measure } => self.measure(*shock, *measure),
            Quantity::Abs(inner) => {
                let inner = self.quantity(inner);
                self.graph.unary(Unary::Abs, inner)
            }
            Quantity::Binary(operator, a, b) => {
                let (a, b) = (self.quantity(a), self.quantity(b));
                match operator {
                    Operator::Add => self.graph.total(&[a, b]),
                    Operator::Subtract => self.graph.subtract(a, b),
                    Operator::Multiply => self.graph.multiply(a, b),
                    Operator::Divide => self.graph.binary(Binary::Divide, a, b),
                }
            }
        }
    }
}
