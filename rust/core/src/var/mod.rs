//! What follows from given parameters: responses, shocks and decompositions.

mod decomposition;
mod group;
mod quantiles;
mod responses;
mod shocks;

pub use decomposition::{decompose, historical_decomposition};
pub use quantiles::quantiles;
pub use responses::{impulse_responses, variance_shares};
pub use shocks::{shock_history, structural_shocks};

#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub variables: usize,
    pub lags: usize,
    /// Lag 1 of each variable, then lag 2, ..., then the deterministic and exogenous terms.
    pub regressors: usize,
}

/// The two sides of `y' = x' B + u'`.
#[derive(Clone, Copy)]
pub struct Data<'a> {
    pub shape: Shape,
    /// `(period, variable)`.
    pub y: &'a [f64],
    /// `(period, regressor)`.
    pub x: &'a [f64],
}

impl<'a> Data<'a> {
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
    /// B, `(draw, regressor, variable)`.
    pub coefficients: &'a [f64],
    /// `(draw, variable, shock)`.
    pub impact: &'a [f64],
}

impl Draws<'_> {
    /// An entry of B or, past its end, of the impact matrix.
    #[inline(always)]
    pub(crate) fn parameter(self, draw: usize, index: usize) -> f64 {
        let n = self.shape.variables;
        let size = self.shape.regressors * n;
        match index.checked_sub(size) {
            None => self.coefficients[draw * size + index],
            Some(index) => self.impact[draw * n * self.shocks + index],
        }
    }
}
