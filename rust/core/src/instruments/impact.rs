//! The impact matrix that instruments identify (Drautzburg, section 3.1.1).
//!
//! With `impact = L Q` and `L L' = Sigma`, the instrumented columns of Q span `L^-1 Gamma'`. A
//! factorisation picks a basis of that span, and the other columns complete it.

use crate::Shape;
use crate::linalg::{
    add_rows, add_scaled, dot, eigen, long_dot, multiply, orthonormalize, solve_lower,
};
use crate::random::Generator;

/// How the instrumented shocks are told apart.
#[derive(Clone, Debug)]
pub struct Scheme {
    /// The variable of each instrument. Its shock raises it on impact.
    pub variables: Vec<usize>,
    /// Empty for the conditional Cholesky factorisation. Otherwise each shock in turn explains as
    /// much as it can of the forecast error variance of its entry.
    pub targets: Vec<usize>,
    /// The weight in that variance of the squared response at each horizon.
    pub weights: Vec<f64>,
}

pub(crate) struct Factorizer<'a> {
    scheme: &'a Scheme,
    n: usize,
    lags: usize,
    /// Q' `(shock, n)`.
    pub rotation: Vec<f64>,
    spare: Vec<f64>,
    /// One variable's response to each forecast error, `(horizon, n)`, the last horizon first.
    responses: Vec<f64>,
    /// The lag coefficients as `(n, lags * n)`.
    by_error: Vec<f64>,
    loadings: Vec<f64>,
    variance: Vec<f64>,
}

impl<'a> Factorizer<'a> {
    pub fn new(scheme: &'a Scheme, n: usize, lags: usize) -> Self {
        let m = scheme.variables.len();
        Self {
            scheme,
            n,
            lags,
            rotation: vec![0.0; n * n],
            spare: vec![0.0; n * n],
            responses: crate::memory::filled(0.0, scheme.weights.len() * n),
            by_error: vec![0.0; lags * n * n],
            loadings: vec![0.0; m],
            variance: vec![0.0; m * m],
        }
    }

    /// Writes `impact (variable, shock)` from L `(n, n)`, Gamma `(instrument, n)` and B
    /// `(regressor, n)`. False if the instruments do not identify their shocks.
    #[inline(always)]
    #[must_use]
    pub fn impact(
        &mut self,
        root: &[f64],
        covariances: &[f64],
        coefficients: &[f64],
        impact: &mut [f64],
    ) -> bool {
        let is_identified = self.identify(root, covariances, coefficients);
        self.complete();
        self.multiply(root, impact);
        is_identified
    }

    /// Finds the instrumented columns of Q alone.
    #[inline(always)]
    #[must_use]
    pub fn identify(&mut self, root: &[f64], covariances: &[f64], coefficients: &[f64]) -> bool {
        let (n, m) = (self.n, self.scheme.variables.len());
        self.rotation[..m * n].copy_from_slice(covariances);
        for j in 0..m {
            let (earlier, rest) = self.rotation.split_at_mut(j * n);
            solve_lower(root, n, &mut rest[..n]);
            if !orthonormalize(&mut rest[..n], earlier) {
                return false;
            }
        }
        if m > 1 && !self.scheme.targets.is_empty() {
            self.maximize_shares(root, coefficients);
        } else if m > 1 && !self.triangulate(root) {
            return false;
        }
        for (column, i) in self
            .rotation
            .chunks_exact_mut(n)
            .zip(&self.scheme.variables)
        {
            if dot(&root[i * n..][..n], column) < 0.0 {
                column.iter_mut().for_each(|x| *x = -*x);
            }
        }
        true
    }

    /// Draws the other columns uniformly.
    #[inline(always)]
    pub fn complete_at_random(&mut self, random: &mut Generator) {
        for j in self.scheme.variables.len()..self.n {
            let (earlier, rest) = self.rotation.split_at_mut(j * self.n);
            rest[..self.n].fill_with(|| random.normal());
            orthonormalize(&mut rest[..self.n], earlier);
        }
    }

    /// Writes `L Q`.
    #[inline(always)]
    pub fn multiply(&self, root: &[f64], impact: &mut [f64]) {
        let n = self.n;
        for (row, root) in impact.chunks_exact_mut(n).zip(root.chunks_exact(n)) {
            multiply(row, &self.rotation, n, root);
        }
    }

    /// S1 of equation 3.8 is lower triangular if and only if its inverse is, and that is the block
    /// of `Q' L^-1` for the instrumented shocks and variables.
    #[inline(always)]
    fn triangulate(&mut self, root: &[f64]) -> bool {
        let (n, m) = (self.n, self.scheme.variables.len());
        for (j, i) in self.scheme.variables.iter().enumerate().rev() {
            let (own, later) = self.spare[j * n..m * n].split_at_mut(n);
            own.fill(0.0);
            own[*i] = 1.0;
            solve_lower(root, n, own);
            multiply(&mut self.loadings, &self.rotation, n, own);
            own.fill(0.0);
            add_rows(own, &self.loadings, &self.rotation);
            if !orthonormalize(own, later) {
                return false;
            }
        }
        std::mem::swap(&mut self.rotation, &mut self.spare);
        true
    }

    /// Uhlig's principal components (footnote 10), among the shocks that are still unnamed.
    #[inline(always)]
    fn maximize_shares(&mut self, root: &[f64], coefficients: &[f64]) {
        let (n, m) = (self.n, self.scheme.variables.len());
        for (row, values) in coefficients.chunks_exact(n).take(self.lags * n).enumerate() {
            self.by_error[(row % n * self.lags + row / n) * n..][..n].copy_from_slice(values);
        }
        for j in 0..m - 1 {
            self.respond(self.scheme.targets[j]);
            let (left, columns) = (m - j, &mut self.rotation[j * n..m * n]);
            for (impact, column) in self.spare.chunks_exact_mut(n).zip(columns.chunks_exact(n)) {
                multiply(impact, root, n, column);
            }
            let (variance, loadings) = (
                &mut self.variance[..left * left],
                &mut self.loadings[..left],
            );
            variance.fill(0.0);
            for (response, weight) in self.responses.rchunks_exact(n).zip(&self.scheme.weights) {
                multiply(loadings, &self.spare, n, response);
                for (row, loading) in variance.chunks_exact_mut(left).zip(&*loadings) {
                    add_scaled(row, weight * loading, loadings);
                }
            }
            eigen(variance, left, columns);
            let value = |i: usize| variance[i * left + i];
            let best = (1..left).fold(0, |best, i| if value(i) > value(best) { i } else { best });
            (0..n).for_each(|i| columns.swap(i, best * n + i));
        }
    }

    #[inline(always)]
    fn respond(&mut self, variable: usize) {
        let (n, length) = (self.n, self.responses.len());
        self.responses[length - n..].fill(0.0);
        self.responses[length - n + variable] = 1.0;
        for end in (n..length).step_by(n).rev() {
            let (own, earlier) = self.responses[end - n..].split_at_mut(n);
            for (slot, row) in own
                .iter_mut()
                .zip(self.by_error.chunks_exact(self.lags * n))
            {
                *slot = long_dot(row, earlier);
            }
        }
    }

    /// Adds the axis that is farthest from the span, until there are n columns.
    #[inline(always)]
    fn complete(&mut self) {
        let n = self.n;
        for j in self.scheme.variables.len()..n {
            let (earlier, rest) = self.rotation.split_at_mut(j * n);
            let inside = |i: usize| earlier[i..].iter().step_by(n).map(|x| x * x).sum::<f64>();
            let nearest = (0..n)
                .map(|i| (inside(i), i))
                .min_by(|a, b| a.0.total_cmp(&b.0));
            rest[..n].fill(0.0);
            rest[nearest.map_or(0, |pair| pair.1)] = 1.0;
            orthonormalize(&mut rest[..n], earlier);
        }
    }
}

/// The impact matrix at one reduced form, or None if the instruments do not identify it.
pub fn instrumented_impact(
    scheme: &Scheme,
    shape: Shape,
    [root, covariances, coefficients]: [&[f64]; 3],
) -> Option<Vec<f64>> {
    let mut impact = vec![0.0; root.len()];
    let mut factorizer = Factorizer::new(scheme, shape.variables, shape.lags);
    (factorizer.impact(root, covariances, coefficients, &mut impact)).then_some(impact)
}
