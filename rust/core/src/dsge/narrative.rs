//! The likelihood of the narrative DSGE-VAR.
//!
//! The paper moves the parameters with B and V held fixed, and those all but fix the parameters when
//! the model has much weight. Here B is integrated out of that step, and V moves along: what is held
//! is `K = L' V^-1 L`, where `L L'` is close to the scale of V given the parameters and the data.
//! The posterior is the same.

use super::centre::{Centre, Sample, log_wishart};
use super::chain::{Likelihood, Point, Target};
use super::model::{Fault, Found, inverted};
use super::{DsgeModel, Marginal, Matrix};
use crate::instruments::instrumented_impact;
use crate::instruments::moments::{Coefficients, Moments, diagonalize};
use crate::instruments::sur::{Conditional, InverseWishart, restore};
use crate::random::Generator;
use crate::simd::vectorized;
use crate::{Result, Shape};

/// The draws that find the point at which Chib's method takes its densities.
const PILOT: usize = 10;

impl Target {
    /// The last priors are those of the loadings and noise that are not `fixed`. The latent
    /// variables are K, and a draw keeps B `(regressor, variable)`, V, and `impact (variable, shock)`.
    pub fn narrative(sample: Sample, priors: Vec<Marginal>, fixed: Vec<Option<f64>>) -> Self {
        Self {
            likelihood: Box::new(Narrative { sample, fixed }),
            priors,
        }
    }
}

struct Narrative {
    sample: Sample,
    /// Each loading and then each noise, or None for one that is the next free parameter.
    fixed: Vec<Option<f64>>,
}

struct Standardized<'a> {
    centre: Centre<'a>,
    /// L and its inverse.
    root: Matrix,
    inverse: Matrix,
    /// Of the map from K to `V^-1`.
    log_jacobian: f64,
}

impl Likelihood for Narrative {
    fn at(&self, model: &dyn DsgeModel, parameters: &[f64]) -> Result<Found<Box<dyn Point + '_>>> {
        let count = self.fixed.iter().filter(|x| x.is_none()).count();
        let (own, free) = parameters.split_at(parameters.len() - count);
        let mut free = free.iter().copied();
        let measurement = self.fixed.iter().filter_map(|x| x.or_else(|| free.next()));
        let measurement: Vec<_> = measurement.collect();
        Ok(inverted(model, own)?.and_then(|(system, _)| {
            let point =
                Centre::new(&self.sample, &system, &measurement).and_then(Standardized::new);
            Ok(Box::new(point.ok_or(Fault::NotInvertible)?) as _)
        }))
    }
}

impl<'a> Standardized<'a> {
    fn new(centre: Centre<'a>) -> Option<Self> {
        let root = (centre.scale.clone().plus(1.0, &centre.sample.scatter)).root()?;
        let (mut inverse, log_root) = root.solve(&[&Matrix::identity(root.rows)], 0.0)?;
        Some(Self {
            log_jacobian: -((root.rows + 1) as f64) * log_root,
            inverse: inverse.pop()?,
            centre,
            root,
        })
    }

    fn precision(&self, latent: &[f64]) -> Matrix {
        let standard = Matrix::new(self.root.rows, self.root.rows, latent);
        (self.inverse.transposed()).times(&standard.times(&self.inverse))
    }
}

impl Point for Standardized<'_> {
    fn log_density(&self, latent: &[f64]) -> Option<f64> {
        Some(self.centre.log_density(&self.precision(latent))? + self.log_jacobian)
    }

    fn refresh(&self, latent: &mut [f64], random: &mut Generator, kept: &mut [f64]) -> Option<()> {
        let (sample, m) = (self.centre.sample, self.root.rows);
        let (n, k) = (sample.variables, self.centre.moments.rows);
        let mut gibbs = Gibbs::new(&self.centre, &self.precision(latent))?;
        gibbs.sweep(random)?;
        let precision = Matrix::new(m, m, &gibbs.covariance.precision);
        (self.root.transposed().times(&precision.times(&self.root))).write(latent);

        let (coefficients, rest) = kept.split_at_mut(k * n);
        restore(
            &gibbs.basis,
            &gibbs.coefficients,
            &mut gibbs.scratch,
            coefficients,
        );
        (Matrix::new(k, n, coefficients).plus(1.0, &self.centre.coefficients)).write(coefficients);
        let root = Matrix::new(m, m, &gibbs.covariance.root);
        let covariance = root.times(&root.transposed());
        covariance.write(&mut rest[..m * m]);
        let shape = Shape {
            variables: n,
            lags: sample.lags,
            regressors: k,
        };
        let (root, columns) = (
            root.resized(n, n).to_vec(),
            covariance.resized(m, n).to_vec(),
        );
        let reduced_form = [&root, &columns[n * n..], coefficients];
        rest[m * m..].copy_from_slice(&instrumented_impact(&sample.scheme, shape, reduced_form)?);
        Some(())
    }

    /// Chib (1995). The reciprocal of the estimate is unbiased, which is what Geweke's mean needs.
    fn log_marginal(&self, latent: &[f64], count: usize, random: &mut Generator) -> Option<f64> {
        let (start, m) = (self.precision(latent), self.root.rows);
        let mut gibbs = Gibbs::new(&self.centre, &start)?;
        let mut total = Matrix::zero(m, m);
        for _ in 0..PILOT {
            total = total.plus(1.0, &gibbs.sweep(random)?);
        }
        let chosen = (total.solve_one(&Matrix::identity(m))?).scaled(PILOT as f64 * gibbs.degrees);
        let mut ordinates = Vec::with_capacity(count);
        for _ in 0..count {
            ordinates.push(log_wishart(&chosen, &gibbs.sweep(random)?, gibbs.degrees)?);
        }
        let ordinate = super::log_sum(&ordinates) - libm::log(count as f64);
        Some(self.centre.log_density(&chosen)? - ordinate)
    }
}

/// The narrative VAR's sampler, with the model's dummy observations as its second set of moments.
struct Gibbs<'a> {
    centre: &'a Centre<'a>,
    moments: [Moments; 2],
    basis: Vec<f64>,
    weight: Vec<f64>,
    degrees: f64,
    conditional: Conditional,
    coefficients: Coefficients,
    covariance: InverseWishart,
    scratch: Vec<f64>,
}

impl<'a> Gibbs<'a> {
    fn new(centre: &'a Centre, precision: &Matrix) -> Option<Self> {
        let (sample, m) = (centre.sample, precision.rows);
        let (sizes, k) = (sample.sizes(), centre.moments.rows);
        let (cross, zero) = (&centre.cross, &Matrix::zero(k + m, m));
        let sets = [
            (&sample.products, cross, &centre.squares),
            (&centre.moments, zero, zero),
        ];
        let mut moments = sets.map(|(regressors, cross, squares)| {
            // The constant comes again, as the regressor of the instruments.
            let x = |i: usize| if i == k { sample.constant() } else { i };
            let entry = |i: usize, j: usize| match (i.checked_sub(k + 1), j.checked_sub(k + 1)) {
                (None, None) => regressors[(x(i), x(j))],
                (None, Some(j)) => cross[(x(i), j)],
                (Some(i), None) => cross[(x(j), i)],
                (Some(i), Some(j)) => squares[(i, j)],
            };
            Moments {
                products: Matrix::with(sizes.width(), sizes.width(), entry).to_vec(),
                ..Moments::zero(sizes)
            }
        });
        // Both sets get the size of the sample, so that neither is lost in rounding.
        (moments[1].products.iter_mut()).for_each(|x| *x *= sample.periods());
        let mut covariance = InverseWishart::new(m);
        precision.write(&mut covariance.precision);
        Some(Self {
            basis: diagonalize(&mut moments)?.basis,
            weight: centre
                .weight
                .clone()
                .scaled(1.0 / sample.periods())
                .to_vec(),
            degrees: sample.periods() + sample.covariance,
            conditional: Conditional::new(sizes),
            coefficients: Coefficients::zero(sizes),
            scratch: vec![0.0; k],
            centre,
            moments,
            covariance,
        })
    }

    /// Draws the coefficients and then V, and returns the scale of V given those coefficients.
    fn sweep(&mut self, random: &mut Generator) -> Option<Matrix> {
        let m = self.centre.scale.rows;
        let (weights, mut scatter) = (
            [&self.covariance.precision[..], &self.weight],
            vec![0.0; m * m],
        );
        vectorized!(self.conditional.prepare(&self.moments, weights)).then_some(())?;
        self.conditional
            .draw(|| random.normal(), &mut self.coefficients);
        self.moments[0].scatter(&self.coefficients, &mut self.scratch, &mut scatter);
        let scale = Matrix::new(m, m, &scatter).plus(1.0, &self.centre.scale);
        (self.covariance.draw(&scale.to_vec(), self.degrees, random)).then_some(scale)
    }
}
