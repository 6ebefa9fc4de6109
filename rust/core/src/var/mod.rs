//! What follows from given parameters: responses, shocks and decompositions.

mod decomposition;
mod group;
mod quantiles;
mod rankings;
mod regression;
mod responses;
mod shock_statistics;
mod shocks;
mod stability;
mod volume;
mod zero_solutions;

pub use decomposition::{decompose, historical_decomposition, project};
pub use quantiles::quantiles;
pub use rankings::{absolute_losses, shortest_covers};
pub(crate) use regression::{least_squares, triangle};
pub use responses::{impulse_responses, variance_shares};
pub(crate) use responses::{responses_of_one, responses_to_axes};
pub use shock_statistics::shock_statistics;
pub use shocks::{shock_history, structural_shocks};
pub use stability::count_explosive;
pub(crate) use stability::is_stable;
pub use volume::zero_log_weights;
pub use zero_solutions::zero_solutions;

#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub variables: usize,
    pub lags: usize,
    /// Lag 1 of each variable, then lag 2, ..., then the deterministic and exogenous terms.
    pub regressors: usize,
}

impl Shape {
    /// The regressors that are lags.
    pub(crate) fn lagged(self) -> usize {
        self.variables * self.lags
    }
}

/// The two sides of `y' = x' B + u'`.
#[derive(Clone, Copy)]
pub struct Data<'a> {
    pub shape: Shape,
    /// `(period, variable)`.
    pub y: &'a [f64],
    /// `(period, regressor)`.
    pub x: &'a [f64],
    /// `(series, period)`: the outside series that restrictions read, NaN where not observed.
    pub series: &'a [f64],
}

impl<'a> Data<'a> {
    pub(crate) fn periods(self) -> usize {
        self.y.len() / self.shape.variables
    }

    pub(crate) fn series_at(self, series: usize) -> &'a [f64] {
        &self.series[series * self.periods()..][..self.periods()]
    }

    pub(crate) fn y_at(self, period: usize) -> &'a [f64] {
        &self.y[period * self.shape.variables..][..self.shape.variables]
    }

    pub(crate) fn x_at(self, period: usize) -> &'a [f64] {
        &self.x[period * self.shape.regressors..][..self.shape.regressors]
    }
}

#[derive(Clone, Copy)]
pub struct Draws<'a> {
    pub shape: Shape,
    /// The columns of `impact`. Only impulse responses can do with fewer than `variables`.
    pub shocks: usize,
    /// B, `(draw, regressor, variable)`, or a single one that all draws share.
    pub coefficients: &'a [f64],
    /// `(draw, variable, shock)`.
    pub impact: &'a [f64],
}

impl<'a> Draws<'a> {
    #[inline(always)]
    fn coefficients_of(self, draw: usize) -> &'a [f64] {
        let size = self.shape.regressors * self.shape.variables;
        let start = if self.coefficients.len() == size {
            0
        } else {
            draw * size
        };
        &self.coefficients[start..][..size]
    }

    /// Fills `lanes` with one parameter of the draws from `first` on: an entry of B or, past its
    /// end, of the impact matrix.
    pub(crate) fn gather(self, index: usize, first: usize, lanes: &mut [f64]) {
        let n = self.shape.variables;
        let size = self.shape.regressors * n;
        let (values, stride) = match index.checked_sub(size) {
            None if self.coefficients.len() == size => return lanes.fill(self.coefficients[index]),
            None => (&self.coefficients[index..], size),
            Some(index) => (&self.impact[index..], n * self.shocks),
        };
        let column = values[first * stride..].iter().step_by(stride);
        lanes
            .iter_mut()
            .zip(column)
            .for_each(|(lane, value)| *lane = *value);
    }
}
