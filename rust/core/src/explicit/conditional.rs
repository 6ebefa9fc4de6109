//! Exact draws of D and B, given A.

use rayon::prelude::*;

use super::DRAWS;
use super::model::{Evaluator, ExplicitModel, squared_length};
use crate::linalg::dot;
use crate::random::{Generator, Purpose, Stream};
use crate::{Control, Result};

/// An equation with the row `a` of A and the variance `d` has coefficients `N(G a, d F F')`.
#[derive(Clone, Copy)]
pub struct LagPosterior<'a> {
    pub regressors: usize,
    /// `(shock, regressor, variable)`: G.
    pub means: &'a [f64],
    /// `(shock, regressor, regressor)`, upper triangular: F.
    pub factors: &'a [f64],
}

/// Fills `coefficients (draw, regressor, variable)` with `(A^-1 B)'`, and
/// `impact (draw, variable, shock)` with `A^-1 D^(1/2)`, for `points (draw, parameter)`.
pub fn complete_draws(
    model: ExplicitModel,
    lags: LagPosterior,
    points: &[f64],
    seed: u64,
    (coefficients, impact): (&mut [f64], &mut [f64]),
    control: &Control,
) -> Result<()> {
    let (n, k) = (model.variables, lags.regressors);
    control.expect((points.len() / model.parameters) as u64);
    let outputs = coefficients
        .par_chunks_mut(k * n)
        .zip(impact.par_chunks_mut(n * n));
    let draws = points.par_chunks(model.parameters).zip(outputs).enumerate();
    draws.try_for_each_init(
        || (Evaluator::new(model), vec![0.0; k], vec![0.0; n]),
        |(evaluator, normals, a), (draw, (point, (coefficients, impact)))| {
            let stream = Stream::new(seed, Purpose::Metropolis, &[DRAWS, draw as u64]);
            let mut random = Generator::new(stream);
            evaluator.inverts = true;
            evaluator.fit_at(point);
            coefficients.fill(0.0);
            for (shock, row) in evaluator.a.chunks_exact(n).enumerate() {
                (0..n).for_each(|i| a[i] = row[i].0[0]);
                let tau = squared_length(&model.posterior_roots[shock * n * n..], row).0[0];
                let size =
                    (2.0 * tau / random.chi_square(2.0 * model.kappa + model.periods)).sqrt();
                let column = |variable: usize| evaluator.inverse[variable * n + shock].0[0];
                (0..n).for_each(|variable| impact[variable * n + shock] = size * column(variable));
                normals.fill_with(|| size * random.normal());
                for (j, reduced) in coefficients.chunks_exact_mut(n).enumerate() {
                    let row = shock * k + j;
                    let b = dot(&lags.means[row * n..][..n], a)
                        + dot(&lags.factors[row * k..][j..k], &normals[j..]);
                    reduced
                        .iter_mut()
                        .enumerate()
                        .for_each(|(i, x)| *x += b * column(i));
                }
            }
            control.advance(1);
            control.check()
        },
    )
}
