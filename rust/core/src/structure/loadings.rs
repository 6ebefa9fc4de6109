//! Each measure as an explicit function of its shock's column q of the rotation.

use super::{Direction, Structure};
use crate::restrictions::{Measure, Window};
use crate::tape::{Binary, Value};

impl Structure<'_> {
    /// `n` numbers a, and for a measure that is not linear an `n` by `n` symmetric matrix M after
    /// them. The measure's `Form` says what it makes of them.
    pub fn loadings(&mut self, measure: Measure) -> Vec<Value> {
        let n = self.data.shape.variables;
        let mut linear = vec![Value::ZERO; n];
        let mut path = |variable, last: usize| -> Vec<_> {
            let responses = (0..=last).map(|horizon| Measure::Response { variable, horizon });
            responses.map(|measure| self.on_axes(measure)).collect()
        };
        // M is the symmetric part of the sum of the outer products of these, times the weight.
        let (left, right, weight) = match measure {
            Measure::Contribution { variable, window } => {
                let responses = path(variable, window.length() - 1);
                let shock = |period| self.on_axes(Measure::Total(Window::single(period)));
                let shocks = window.periods().rev().map(shock).collect();
                (responses, shocks, Value::ONE)
            }
            Measure::VarianceShare { variable, horizon } => {
                let responses = path(variable, horizon);
                let variance = self.graph.dot(&responses.concat(), &responses.concat());
                let weight = self.graph.binary(Binary::Divide, Value::ONE, variance);
                (responses.clone(), responses, weight)
            }
            Measure::Correlation { series } => {
                linear = self.on_axes(Measure::Covariance { series });
                let equations: Vec<_> = (0..n).map(|i| self.equation(Direction::Axis(i))).collect();
                let scatter = self.scatter(series);
                let product = |row: &Vec<Value>| {
                    let each = equations.iter();
                    each.map(|equation| self.graph.dot(row, equation)).collect()
                };
                let products = scatter.iter().map(product).collect();
                let entries = |k: usize| equations.iter().map(|equation| equation[k]).collect();
                ((0..n).map(entries).collect(), products, Value::ONE)
            }
            Measure::Response { .. }
            | Measure::CumulativeResponse { .. }
            | Measure::LongRun { .. }
            | Measure::Covariance { .. }
            | Measure::Coefficient { .. }
            | Measure::Total(_) => return self.on_axes(measure),
        };
        let half = self.graph.multiply(Value::Constant(0.5), weight);
        let entry = |index: usize| {
            let (i, j, pairs) = (index / n, index % n, left.iter().zip(&right));
            let terms = pairs.flat_map(|(a, b): (_, &Vec<_>)| [(a[i], b[j]), (a[j], b[i])]);
            let sum = self.graph.sum(terms);
            self.graph.multiply(half, sum)
        };
        linear.extend((0..n * n).map(entry));
        linear
    }

    /// From the loadings of `q'Mq`, those of its sum over all other columns: `q'(trace(M) - M)q`.
    pub fn of_the_others(&mut self, loadings: Vec<Value>) -> Vec<Value> {
        let n = self.data.shape.variables;
        let diagonal = Vec::from_iter(loadings[n..].iter().copied().step_by(n + 1));
        let trace = self.graph.total(&diagonal);
        let entry = |(index, x): (usize, &Value)| {
            let own = if index % (n + 1) == 0 {
                trace
            } else {
                Value::ZERO
            };
            self.graph.subtract(own, *x)
        };
        let matrix = Vec::from_iter(loadings[n..].iter().enumerate().map(entry));
        [&loadings[..n], &matrix].concat()
    }
}
