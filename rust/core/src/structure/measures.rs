use super::coefficients::Residual;
use super::factor::Factor;
use super::{Direction, Structure};
use crate::linalg::Factored;
use crate::restrictions::{Measure, Window};
use crate::tape::{Binary, Value};

impl Structure<'_> {
    pub(super) fn measure(&mut self, shock: usize, measure: Measure) -> Value {
        let value = self.along(self.direction(shock), measure);
        if measure.is_odd() {
            self.graph.multiply(self.signs[shock], value)
        } else {
            value
        }
    }

    /// A measure of the shock in a direction.
    pub(super) fn along(&mut self, direction: Direction, measure: Measure) -> Value {
        if let Some(value) = self.measures.get(&(direction, measure)) {
            return *value;
        }
        let rotates_inputs =
            matches!(direction, Direction::Column(_)) && self.coefficients.is_given();
        let value = if rotates_inputs && measure.is_linear() {
            // Many rotations share one reduced form, so all but a dot product is done once.
            let (loadings, q) = (self.on_axes(measure), self.vector(direction));
            self.graph.dot(&loadings, &q)
        } else if let (Direction::Axis(shock), Factor::Columns(columns)) = (direction, &self.factor)
            && measure.is_response()
        {
            let length = columns.rays[shock].length;
            let value = self.along(Direction::Ray(shock), measure);
            self.graph.multiply(length, value)
        } else {
            self.derive(direction, measure)
        };
        self.measures.insert((direction, measure), value);
        value
    }

    /// A measure of each shock of the unrotated model.
    pub(super) fn on_axes(&mut self, measure: Measure) -> Vec<Value> {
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
            Measure::LongRun { variable } => self.long_run(direction)[variable],
            Measure::Covariance { series } => self.covariance(direction, series),
            Measure::Correlation { series } => {
                let covariance = self.along(direction, Measure::Covariance { series });
                self.correlation(direction, series, covariance)
            }
            Measure::Coefficient { variable, lag: 0 } => self.equation(direction)[variable],
            Measure::Coefficient { variable, lag } => {
                let row = (lag - 1) * n + variable;
                let row = self.coefficient_rows(row..row + 1).concat();
                let equation = self.equation(direction);
                self.graph.dot(&row, &equation)
            }
            Measure::Total(window) => {
                let residual = self.residual(window);
                self.shock(direction, &residual)
            }
            Measure::Contribution { variable, window } => {
                let shock = |period| self.along(direction, Measure::Total(Window::single(period)));
                let shocks: Vec<_> = window.periods().rev().map(shock).collect();
                let path = match (direction, self.factor.columns()) {
                    (Direction::Axis(shock), Some(columns)) if window.length() == 1 => {
                        let build = || columns.row(&mut self.graph, variable);
                        vec![self.impact_rows.entry(variable).or_insert_with(build)[shock]]
                    }
                    _ => self.path(direction, variable, window.length() - 1),
                };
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
        let known = self.responses.remove(&direction);
        let mut path = known.unwrap_or_else(|| vec![self.on_impact(direction)]);
        let sums = horizon
            .saturating_sub(path.len())
            .saturating_mul(shape.variables);
        self.graph.expect(sums, shape.variables * shape.lags);
        while path.len() <= horizon {
            let rows = self.coefficient_rows(0..path.len().min(shape.lags) * shape.variables);
            let terms: Vec<_> = rows
                .iter()
                .zip(path.iter().rev().flatten().copied())
                .collect();
            let entry = |i: usize| self.graph.sum(terms.iter().map(|(row, x)| (row[i], *x)));
            path.push((0..shape.variables).map(entry).collect());
        }
        let value = path[horizon][variable];
        self.responses.insert(direction, path);
        value
    }

    fn on_impact(&mut self, direction: Direction) -> Vec<Value> {
        if let (Direction::Ray(shock), Factor::Columns(columns)) = (direction, &self.factor) {
            return columns.rays[shock].direction.clone();
        }
        let q = self.vector(direction);
        self.factor.impact(&mut self.graph, &q)
    }

    /// The shock in a direction, for a given residual.
    pub(super) fn shock(&mut self, direction: Direction, residual: &Residual) -> Value {
        if let (Direction::Axis(shock), Some(solved)) = (direction, &residual.solved)
            && self
                .factor
                .columns()
                .is_some_and(|c| !c.has_cheap_equation(shock))
        {
            return self.graph.total(&[solved[shock], residual.white[shock]]);
        }
        let weights = [self.equation(direction), self.vector(direction)].concat();
        let parts = [&residual.plain[..], &residual.white].concat();
        self.graph.dot(&parts, &weights)
    }

    pub(super) fn equation(&mut self, direction: Direction) -> Vec<Value> {
        let q = self.vector(direction);
        let build = || self.factor.equation(&mut self.graph, &q);
        self.equations
            .entry(direction)
            .or_insert_with(build)
            .clone()
    }

    fn long_run(&mut self, direction: Direction) -> Vec<Value> {
        if let Some(known) = self.long_runs.get(&direction) {
            return known.clone();
        }
        let shape = self.data.shape;
        let n = shape.variables;
        let polynomial = self.lag_polynomial.take().unwrap_or_else(|| {
            // Column j is the residual of data in which variable j has always been one.
            let column = |j: usize| {
                let is_lag = |k: usize| f64::from(k < n * shape.lags && k % n == j);
                let x: Vec<_> = (0..shape.regressors).map(is_lag).collect();
                self.residual_of(&x[..n], &x)
            };
            let columns: Vec<_> = (0..n).map(column).collect();
            Factored::new(&mut self.graph, &columns)
        });
        let impact: Vec<_> = (0..n).map(|i| self.response(direction, i, 0)).collect();
        let long_run = polynomial.solve(&mut self.graph, &impact);
        self.lag_polynomial = Some(polynomial);
        self.long_runs.insert(direction, long_run.clone());
        long_run
    }

    /// `y - B' x`.
    pub(super) fn residual_of(&mut self, y: &[f64], x: &[f64]) -> Vec<Value> {
        let fitted = self
            .coefficients
            .combine_rows(&mut self.graph, &self.factor, &[x.to_vec()])
            .concat();
        let entry = |(y, fitted): (&f64, Value)| self.graph.subtract(Value::Constant(*y), fitted);
        y.iter().zip(fitted).map(entry).collect()
    }

    /// The sum of the residuals of some periods, each times its weight.
    pub(super) fn weighted_residual(
        &mut self,
        terms: impl Iterator<Item = (usize, f64)>,
    ) -> Residual {
        let data = self.data;
        let mut sums = vec![0.0; data.shape.variables + data.shape.regressors];
        for (t, weight) in terms {
            let pairs = sums.iter_mut().zip(data.y_at(t).iter().chain(data.x_at(t)));
            pairs.for_each(|(sum, value)| *sum += weight * value);
        }
        let (y, x) = sums.split_at(data.shape.variables);
        self.coefficients
            .residual(&mut self.graph, &self.factor, y, x)
    }

    /// The sum of the residuals over a window.
    fn residual(&mut self, window: Window) -> Residual {
        let key = (window.start, window.end);
        if !self.residuals.contains_key(&key) {
            let residual = self.weighted_residual(window.periods().map(|t| (t, 1.0)));
            self.residuals.insert(key, residual);
        }
        self.residuals[&key].clone()
    }
}
