use super::{Direction, Structure};
use crate::restrictions::{Measure, Window};
use crate::tape::{Binary, Value};

impl Structure<'_> {
    pub(super) fn measure(&mut self, shock: usize, measure: Measure) -> Value {
        let value = self.along(self.direction(shock), measure);
        if measure.is_linear() {
            self.graph.multiply(self.signs[shock], value)
        } else {
            value
        }
    }

    /// A measure of the shock in a direction.
    fn along(&mut self, direction: Direction, measure: Measure) -> Value {
        if let Some(value) = self.measures.get(&(direction, measure)) {
            return *value;
        }
        let rotates_inputs =
            matches!(direction, Direction::Column(_)) && self.reduced_form.is_given();
        let value = if rotates_inputs && measure.is_linear() {
            // Many rotations share one reduced form, so all but a dot product is done once.
            let (loadings, q) = (self.on_axes(measure), self.vector(direction));
            self.graph.dot(&loadings, &q)
        } else {
            self.derive(direction, measure)
        };
        self.measures.insert((direction, measure), value);
        value
    }

    /// A measure of each shock of the unrotated model.
    fn on_axes(&mut self, measure: Measure) -> Vec<Value> {
        let axes = 0..self.data.shape.variables;
        axes.map(|axis| self.along(Direction::Axis(axis), measure))
            .collect()
    }

    fn derive(&mut self, direction: Direction, measure: Measure) -> Value {
        let n = self.data.shape.variables;
        match measure {
            Measure::Response { variable, horizon } => self.response(direction, variable, horizon),
            Measure::CumulativeResponse { variable, horizon } => {
                let path = self.path(direction, variable, horizon);
                self.graph.total(&path)
            }
            Measure::Coefficient { variable, lag: 0 } => self.equation(direction)[variable],
            Measure::Coefficient { variable, lag } => {
                let row = self.coefficient_row((lag - 1) * n + variable);
                let equation = self.equation(direction);
                self.graph.dot(&row, &equation)
            }
            Measure::Total(window) => {
                let (residual, equation) = (self.residual(window), self.equation(direction));
                self.graph.dot(&residual, &equation)
            }
            Measure::Contribution { variable, window } => {
                let shock = |period| self.along(direction, Measure::Total(Window::single(period)));
                let shocks: Vec<_> = window.periods().rev().map(shock).collect();
                let path = self.path(direction, variable, window.length() - 1);
                self.graph.dot(&path, &shocks)
            }
            Measure::VarianceShare { variable, horizon } => {
                let own = self.path(direction, variable, horizon);
                let path = |axis| self.path(Direction::Axis(axis), variable, horizon);
                let all: Vec<_> = (0..n).flat_map(path).collect();
                let (own, all) = (self.graph.dot(&own, &own), self.graph.dot(&all, &all));
                self.graph.binary(Binary::Divide, own, all)
            }
        }
    }

    /// A variable's responses at horizons 0 to `last`.
    fn path(&mut self, direction: Direction, variable: usize, last: usize) -> Vec<Value> {
        (0..=last)
            .map(|horizon| self.along(direction, Measure::Response { variable, horizon }))
            .collect()
    }

    fn response(&mut self, direction: Direction, variable: usize, horizon: usize) -> Value {
        let shape = self.data.shape;
        let mut path = self.responses.remove(&direction).unwrap_or_else(|| {
            let q = self.vector(direction);
            vec![self.reduced_form.impact(&mut self.graph, &q)]
        });
        while path.len() <= horizon {
            let lagged = path.iter().rev().take(shape.lags).flatten().enumerate();
            let terms: Vec<_> = lagged
                .map(|(row, earlier)| (self.coefficient_row(row), *earlier))
                .collect();
            let entry = |i: usize| self.graph.sum(terms.iter().map(|(row, x)| (row[i], *x)));
            path.push((0..shape.variables).map(entry).collect());
        }
        let value = path[horizon][variable];
        self.responses.insert(direction, path);
        value
    }

    fn equation(&mut self, direction: Direction) -> Vec<Value> {
        let q = self.vector(direction);
        let build = || self.reduced_form.equation(&mut self.graph, &q);
        self.equations
            .entry(direction)
            .or_insert_with(build)
            .clone()
    }

    /// The sum of the residuals over a window.
    fn residual(&mut self, window: Window) -> Vec<Value> {
        let data = self.data;
        let build = || {
            let regressor = |k: usize| window.periods().map(|t| data.x_at(t)[k]).sum();
            let x: Vec<f64> = (0..data.shape.regressors).map(regressor).collect();
            let fitted = self.reduced_form.combine_rows(&mut self.graph, &x);
            let entry = |(i, fitted): (usize, Value)| {
                let y = window.periods().map(|t| data.y_at(t)[i]).sum();
                self.graph.subtract(Value::Constant(y), fitted)
            };
            fitted.into_iter().enumerate().map(entry).collect()
        };
        let key = (window.start, window.end);
        self.residuals.entry(key).or_insert_with(build).clone()
    }
}
