//! The prior that a solved model puts on a narrative VAR (Drautzburg, equations 3.12 and A.12).
//!
//! With `[u, z - mu]` of covariance V and precision P, the prior is `P ~ Wishart` around `V0^-1`,
//! and independently a normal for `(B, mu)`, whose precision is that of dummy observations with the
//! model's moments and covariance V0. B is always written as its deviation from the prior's mean.

use super::system::{Projection, System};
use super::{LOG_TAU, Matrix};
use crate::instruments::{Scheme, Sizes};
use crate::linalg::Pencil;

/// The data, and the weights on the model.
pub struct Sample {
    /// `[X Y Z]'[X Y Z]`. X has the lags, a constant, and perhaps a trend.
    pub products: Matrix,
    pub lags: usize,
    pub variables: usize,
    /// The model's shock that each instrument measures.
    pub shocks: Vec<usize>,
    pub scheme: Scheme,
    /// The numbers of dummy observations, the paper's T0^B and T0^V.
    pub dynamics: f64,
    pub covariance: f64,
    /// `[U Z]'[U Z]` at least squares.
    pub scatter: Matrix,
}

impl Sample {
    pub(super) fn sizes(&self) -> Sizes {
        Sizes {
            regressors: self.products.rows - self.scatter.rows,
            controls: 1,
            variables: self.variables,
            instruments: self.shocks.len(),
        }
    }

    /// The column of the constant.
    pub(super) fn constant(&self) -> usize {
        self.variables * self.lags
    }

    pub(super) fn periods(&self) -> f64 {
        self.products[(self.constant(), self.constant())]
    }
}

pub(super) struct Centre<'a> {
    pub sample: &'a Sample,
    /// The prior mean of B, `(regressor, variable)`.
    pub coefficients: Matrix,
    /// The model's `E x x'`.
    pub moments: Matrix,
    /// `T0^V V0`, and `T0^B V0^-1`.
    pub scale: Matrix,
    pub weight: Matrix,
    /// `X'[U Z]` and `[U Z]'[U Z]`, for the residuals U at the prior mean.
    pub cross: Matrix,
    pub squares: Matrix,
    /// The log determinant of the prior precision of the coefficients.
    log_precision: f64,
}

/// The log density at `precision` of the Wishart distribution with mean `degrees scale^-1`.
pub(super) fn log_wishart(precision: &Matrix, scale: &Matrix, degrees: f64) -> Option<f64> {
    let size = precision.rows as f64;
    let gammas = (0..precision.rows).map(|i| libm::lgamma(0.5 * (degrees - i as f64)));
    let log_pi = LOG_TAU - std::f64::consts::LN_2;
    let constant = 0.5 * size * (degrees * std::f64::consts::LN_2 + 0.5 * (size - 1.0) * log_pi);
    let logs = degrees * scale.log_determinant()?
        + (degrees - size - 1.0) * precision.log_determinant()?;
    Some(0.5 * (logs - scale.times(precision).trace()) - constant - gammas.sum::<f64>())
}

/// V0. An instrument is `size (loading e + noise v)`, for its shock e, a standard normal v, and the
/// size of that shock's impact on the instrument's variable.
fn covariance(sample: &Sample, direct: &Matrix, measurement: &[f64]) -> Matrix {
    let (n, q) = (sample.variables, sample.shocks.len());
    let mut root = Matrix::zero(n + q, n + q);
    (0..n).for_each(|i| root.row_mut(i)[..n].copy_from_slice(direct.row(i)));
    for (j, (shock, variable)) in sample
        .shocks
        .iter()
        .zip(&sample.scheme.variables)
        .enumerate()
    {
        let size = direct[(*variable, *shock)];
        root[(n + j, *shock)] = size * measurement[j];
        root[(n + j, n + j)] = size * measurement[q + j];
    }
    root.times(&root.transposed())
}

/// The moments and the coefficients of the regression in levels (appendix A.5.1).
fn with_drift(sample: &Sample, cycle: &Projection, drift: &Matrix) -> (Matrix, Matrix) {
    let (n, lagged, k) = (
        sample.variables,
        sample.constant(),
        sample.sizes().regressors,
    );
    let (terms, periods) = (k - lagged, sample.periods());
    // The mean of x(t) is this matrix times the deterministic terms.
    let means = Matrix::with(k, terms, |row, term| {
        match (row.checked_sub(lagged), term) {
            (Some(own), _) => f64::from(own == term),
            (None, 0) => drift[(0, row % n)] - (row / n + 1) as f64 * drift[(1, row % n)],
            (None, _) => drift[(1, row % n)],
        }
    });
    let products = |i, j| sample.products[(lagged + i, lagged + j)] / periods;
    let moments = (means.times(&Matrix::with(terms, terms, products))).times(&means.transposed());
    let moments = moments.plus(1.0, &cycle.moments.resized(k, k));
    let mut coefficients = cycle.coefficients.resized(k, n);
    let explained = means.transposed().times(&coefficients);
    for term in 0..terms {
        for (i, slot) in coefficients.row_mut(lagged + term).iter_mut().enumerate() {
            *slot = drift[(term, i)] - explained[(term, i)];
        }
    }
    (moments, coefficients)
}

impl<'a> Centre<'a> {
    /// `measurement` has each instrument's loading, and then each one's noise.
    pub fn new(sample: &'a Sample, system: &System, measurement: &[f64]) -> Option<Self> {
        let (n, k, m) = (
            sample.variables,
            sample.sizes().regressors,
            sample.scatter.rows,
        );
        let cycle = Projection::new(&system.autocovariances(sample.lags))?;
        let (moments, coefficients) = with_drift(sample, &cycle, &system.drift);
        let covariance = covariance(sample, &system.direct, measurement);
        let weight = (covariance.solve_one(&Matrix::identity(m))?).scaled(sample.dynamics);
        // The instruments have only the constant, whose own moment is one.
        let log_precision = (k - 1) as f64 * weight.clone().eliminate(n)?
            + weight.log_determinant()?
            + n as f64 * moments.log_determinant()?;

        // [U Z] = [X Y Z] times this.
        let mut residuals = coefficients.resized(k + m, m).scaled(-1.0);
        (0..m).for_each(|i| residuals[(k + i, i)] = 1.0);
        let cross = sample.products.times(&residuals);
        Some(Self {
            squares: residuals.transposed().times(&cross),
            cross: cross.resized(k, m),
            scale: covariance.scaled(sample.covariance),
            sample,
            coefficients,
            moments,
            weight,
            log_precision,
        })
    }

    /// The log density of the data and of P, with the coefficients integrated out.
    ///
    /// Their posterior precision is a sum of two Kronecker products. Once the equations are turned
    /// to make both weights diagonal, each is eliminated alone, and only mu ties them together.
    pub fn log_density(&self, precision: &Matrix) -> Option<f64> {
        let sample = self.sample;
        let (n, k, m) = (sample.variables, self.moments.rows, precision.rows);
        let (q, constant, periods) = (m - n, sample.constant(), sample.periods());
        let mut pencil = Pencil::new(n);
        (pencil.diagonalize([&precision.to_vec(), &self.weight.to_vec()], m)).then_some(())?;
        let basis = Matrix::new(n, n, &pencil.basis).resized(n, m);
        let (own, prior) = (basis.times(precision), basis.times(&self.weight));
        let linear = self.cross.times(&own.transposed());
        let pulls = self.cross.rows_at(&[constant]).times(precision);

        // The precision of mu, bordered by its linear term.
        let mut rest = Matrix::with(q + 1, q + 1, |i, j| match (i < q, j < q) {
            (true, true) => periods * precision[(n + i, n + j)] + self.weight[(n + i, n + j)],
            (true, false) => pulls[(0, n + i)],
            (false, _) => 0.0,
        });
        let roots = pencil.root.iter().step_by(n + 1);
        let mut log_posterior = 2.0 * k as f64 * roots.map(|x| libm::log(*x)).sum::<f64>();
        let bordered = |x: &Matrix| x.resized(k, k).resized(k + q + 1, k + q + 1);
        let (data, dummies) = (bordered(&sample.products), bordered(&self.moments));
        for i in 0..n {
            let [first, second] = pencil.shares(i);
            let mut block = data.clone().scaled(first).plus(second, &dummies);
            for a in 0..k {
                for j in 0..q {
                    block[(a, k + j)] = own[(i, n + j)] * data[(a, constant)]
                        + prior[(i, n + j)] * dummies[(a, constant)];
                }
                block[(a, k + q)] = linear[(a, i)];
            }
            log_posterior += block.eliminate(k)?;
            rest = rest.plus(
                1.0,
                &Matrix::with(q + 1, q + 1, |a, b| block[(k + a, k + b)]),
            );
        }
        log_posterior += rest.eliminate(q)?;
        let squares = precision.times(&self.squares).trace() + rest[(q, q)];
        let twice = periods * (precision.log_determinant()? - m as f64 * LOG_TAU) - squares
            + self.log_precision
            - log_posterior;
        Some(0.5 * twice + log_wishart(precision, &self.scale, sample.covariance)?)
    }
}
