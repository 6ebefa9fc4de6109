use super::factor::Factor;
use super::forms::{cheapest_first, is_scale_free, is_tie, sign_fixed_by, simplified};
use super::{Direction, Rotation, Structure};
use crate::restrictions::{
    Condition, Importance, Measure, Operator, Quantity, Rank, zeros_by_shock,
};
use crate::tape::{Binary, Graph, Node, Unary, Value};

/// A given draw meets a zero if the measure is below this share of its length over all shocks.
const ZERO_TOLERANCE: f64 = 1e-8;

impl Structure<'_> {
    /// Draws the columns of the rotation in the given order, each in the null space of its zeros.
    /// That leaves the zeros nothing to test.
    pub(super) fn rotate(&mut self, conditions: &[&Condition], order: &[usize]) {
        let mut constraints = vec![Vec::new(); order.len()];
        for (shock, measures) in zeros_by_shock(conditions.iter().copied()) {
            for measure in measures {
                constraints[shock].push(self.on_axes(measure));
                self.measures
                    .insert((Direction::Column(shock), measure), Value::ZERO);
            }
        }
        let mut rotation = Rotation::new(order.len());
        let mut columns = vec![(Vec::new(), 0); order.len()];
        for shock in order {
            let start = self.graph.next_node();
            let column = rotation.column(&mut self.graph, &constraints[*shock]);
            columns[*shock] = (column, start);
        }
        self.rotation = Some(columns);
    }

    /// The margins of conditions that proposals must all meet.
    ///
    /// A column that breaks its first sign restriction is negated rather than rejected. The prior
    /// is symmetric and just one of the two signs can pass, so the posterior is unchanged.
    pub fn screen(&mut self, conditions: &[&Condition]) -> Vec<Value> {
        let conditions: Vec<_> = conditions.iter().map(|c| simplified(c)).collect();
        let order = cheapest_first(&conditions, self.data.shape.variables);
        for (shock, left, right) in order.iter().filter_map(|i| sign_fixed_by(&conditions[*i])) {
            // A measure that is held at zero is a constant, with no sign to go by.
            if self.signs[shock] == Value::ONE
                && !self.unflipped.contains(&shock)
                && let margin @ Value::Node(_) = self.difference(left, right)
            {
                self.signs[shock] = self.graph.unary(Unary::Sign, margin);
                self.is_flipped[shock] = !is_tie(left, right);
            }
        }
        let mut margins = vec![Value::ZERO; conditions.len()];
        for i in order {
            margins[i] = self.margin(&conditions[i]);
        }
        margins
    }

    /// The number of columns that [`Self::screen`] negates where they have the wrong sign.
    pub fn flips(&self) -> usize {
        self.is_flipped.iter().filter(|flipped| **flipped).count()
    }

    /// The graph, the tests and the outputs of a search for impact matrices that meet `conditions`.
    pub fn into_search(mut self, conditions: &[&Condition]) -> (Graph, Vec<Node>, Vec<Node>) {
        let (margins, impact) = (self.screen(conditions), self.impact());
        let (tests, outputs) = (self.graph.nodes(&margins), self.graph.nodes(&impact));
        (self.graph, tests, outputs)
    }

    /// The margins that a shock's conditions would have if another column were that shock's.
    pub fn screen_column(&mut self, conditions: &[&Condition], column: usize) -> Vec<Value> {
        let moved: Vec<_> = conditions.iter().map(|c| c.about(column)).collect();
        let margins = self.screen(&Vec::from_iter(&moved));
        (self.signs[column], self.is_flipped[column]) = (Value::ONE, false);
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

    /// `left - right`, times a positive number if the columns have rays.
    fn difference(&mut self, left: &Quantity, right: &Quantity) -> Value {
        let on_rays = matches!(self.factor, Factor::Columns(_)) && is_scale_free(left, right);
        let (left, right) = (self.quantity(left, on_rays), self.quantity(right, on_rays));
        self.graph.subtract(left, right)
    }

    fn quantity(&mut self, quantity: &Quantity, on_rays: bool) -> Value {
        match quantity {
            Quantity::Constant(value) => Value::Constant(*value),
            Quantity::Parameter(_) => unreachable!("only omega reads a table of parameters"),
            Quantity::Measure { shock, measure } if on_rays => {
                let value = self.along(Direction::Ray(*shock), *measure);
                self.graph.multiply(self.signs[*shock], value)
            }
            Quantity::Measure { shock, measure } => self.measure(*shock, *measure),
            Quantity::Abs(inner) => {
                let inner = self.quantity(inner, on_rays);
                self.graph.unary(Unary::Abs, inner)
            }
            Quantity::Binary(operator, a, b) => {
                let (a, b) = (self.quantity(a, on_rays), self.quantity(b, on_rays));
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
