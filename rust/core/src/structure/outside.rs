//! Correlations of shocks with series from outside the VAR, on the periods that both have.

use super::{Direction, Structure};
use crate::tape::{Unary, Value};
use crate::var::triangle;

impl Structure<'_> {
    /// The periods in which a series is observed, and its values there.
    fn observed(&self, series: usize) -> (Vec<usize>, Vec<f64>) {
        let values = self.data.series_at(series).iter().copied().enumerate();
        values.filter(|(_, value)| !value.is_nan()).unzip()
    }

    /// The shock's inner product with the series, once that is centred and scaled to length one.
    pub(super) fn covariance(&mut self, direction: Direction, series: usize) -> Value {
        if !self.comovements.contains_key(&series) {
            let (periods, mut weights) = self.observed(series);
            let mean = weights.iter().sum::<f64>() / weights.len() as f64;
            let length = weights.iter().map(|s| s - mean).fold(0.0, libm::hypot);
            weights.iter_mut().for_each(|s| *s = (*s - mean) / length);
            let residual = self.weighted_residual(periods.into_iter().zip(weights));
            self.comovements.insert(series, residual);
        }
        self.shock(direction, &self.comovements[&series].clone())
    }

    pub(super) fn correlation(
        &mut self,
        direction: Direction,
        series: usize,
        covariance: Value,
    ) -> Value {
        let (scatter, equation) = (self.scatter(series), self.equation(direction));
        let product: Vec<_> = scatter
            .iter()
            .map(|row| self.graph.dot(row, &equation))
            .collect();
        let square = self.graph.dot(&equation, &product);
        let inverse = self.graph.unary(Unary::InverseSqrt, square);
        self.graph.multiply(covariance, inverse)
    }

    /// The sums of squares and products of the centred residuals, where a series is observed.
    pub(super) fn scatter(&mut self, series: usize) -> Vec<Vec<Value>> {
        if !self.scatters.contains_key(&series) {
            // The rows of the triangle have the same sums as the data's, and are fewer.
            let shape = self.data.shape;
            let mut columns = vec![Vec::new(); shape.variables];
            let rows = triangle(self.data, &self.observed(series).0, true);
            for row in rows.chunks_exact(shape.regressors + shape.variables) {
                let (x, y) = row.split_at(shape.regressors);
                let pairs = columns.iter_mut().zip(self.residual_of(y, x));
                pairs.for_each(|(column, entry)| column.push(entry));
            }
            let row = |a: &Vec<Value>| columns.iter().map(|b| self.graph.dot(a, b)).collect();
            let scatter = columns.iter().map(row).collect();
            self.scatters.insert(series, scatter);
        }
        self.scatters[&series].clone()
    }
}
