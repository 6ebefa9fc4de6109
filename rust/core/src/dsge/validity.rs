//! Whether an instrument measures one shock of the model alone (Drautzburg, appendix A.5.2).
//!
//! In units of its shock, an instrument is `constant + c'e + noise v`. Given the model's parameters,
//! the shocks e are known, so c and the constant are integrated out exactly and the noise by
//! quadrature. One chain then serves every hypothesis: it draws from a mixture of their posteriors.

use super::chain::{Likelihood, Point, Target};
use super::model::{Fault, Found, inverted};
use super::{DsgeModel, LOG_TAU, Marginal, Matrix, log_sum};
use crate::Result;
use crate::linalg::{dot, eigen, identity};
use crate::random::Generator;

pub struct Validity {
    /// `(period, variable)`.
    pub data: Matrix,
    /// `(instrument, period)`, NaN where not observed.
    pub instruments: Matrix,
    /// The shock and the variable of each.
    pub places: Vec<(usize, usize)>,
    /// The prior standard deviation of a free entry of c.
    pub spread: f64,
    /// Values of the noise, with the logs of their prior probabilities.
    pub noise: Vec<(f64, f64)>,
    /// The log weight in the mixture of each hypothesis. With none, the instruments are ignored.
    pub mixture: Vec<f64>,
}

impl Target {
    /// There are no latent variables. A draw keeps the log density of each instrument if it loads on
    /// all shocks, on its own alone, and on that with a loading of one.
    pub fn validity(validity: Validity, priors: Vec<Marginal>) -> Self {
        Self {
            likelihood: Box::new(validity),
            priors,
        }
    }
}

struct Fit {
    log_density: f64,
    hypotheses: Vec<f64>,
}

impl Likelihood for Validity {
    fn at(&self, model: &dyn DsgeModel, parameters: &[f64]) -> Result<Found<Box<dyn Point + '_>>> {
        Ok(inverted(model, parameters)?.and_then(|(system, inverse)| {
            let smoothed = system.smooth(&inverse, &self.data);
            let (shocks, mut log_density) = smoothed.ok_or(Fault::NotInvertible)?;
            let hypotheses: Vec<_> = (0..self.places.len())
                .flat_map(|i| self.hypotheses(i, &shocks, &system.direct))
                .collect();
            if !self.mixture.is_empty() {
                let terms: Vec<_> = hypotheses
                    .iter()
                    .zip(&self.mixture)
                    .map(|(a, b)| a + b)
                    .collect();
                log_density += log_sum(&terms);
            }
            Ok(Box::new(Fit {
                log_density,
                hypotheses,
            }) as _)
        }))
    }
}

impl Validity {
    fn hypotheses(&self, instrument: usize, shocks: &Matrix, direct: &Matrix) -> [f64; 3] {
        let ((own, variable), k) = (self.places[instrument], shocks.columns);
        let (values, size) = (self.instruments.row(instrument), direct[(variable, own)]);
        let dates: Vec<_> = (0..values.len()).filter(|t| !values[*t].is_nan()).collect();
        // The shocks, the instrument less its prior mean, and a constant.
        let mut rows = shocks.rows_at(&dates).resized(dates.len(), k + 2);
        for (i, t) in dates.iter().enumerate() {
            (rows[(i, k)], rows[(i, k + 1)]) = (values[*t] / size - shocks[(*t, own)], 1.0);
        }
        let (raw, count) = (rows.transposed().times(&rows), dates.len() as f64);
        let centered = |i, j| raw[(i, j)] - raw[(i, k + 1)] * raw[(j, k + 1)] / count;
        let products = Matrix::with(k + 1, k + 1, centered);

        let (mut squares, mut vectors) = (products.resized(k, k).to_vec(), identity(k));
        eigen(&mut squares, k, &mut vectors);
        let direction = |j: usize| {
            (
                squares[j * k + j],
                dot(&vectors[j * k..][..k], products.row(k)),
            )
        };
        let all: Vec<_> = (0..k).map(direction).collect();
        let alone = [(products[(own, own)], products[(own, k)])];
        [&all[..], &alone, &[]].map(|directions| {
            let log_density = self.integral(directions, products[(k, k)], count - 1.0);
            log_density - (count - 1.0) * libm::log(size.abs())
        })
    }

    /// Each direction of c has its regressor's square, and its product with the instrument.
    fn integral(&self, directions: &[(f64, f64)], square: f64, degrees: f64) -> f64 {
        let prior = self.spread * self.spread;
        let term = |(noise, log_weight): &(f64, f64)| {
            let (variance, mut left, mut inflation) = (noise * noise, square, 1.0);
            for (own, cross) in directions {
                left -= prior * cross * cross / (variance + prior * own);
                inflation *= 1.0 + prior * own / variance;
            }
            let logs = degrees * (LOG_TAU + libm::log(variance)) + libm::log(inflation);
            log_weight - 0.5 * (logs + left / variance)
        };
        log_sum(&self.noise.iter().map(term).collect::<Vec<_>>())
    }
}

impl Point for Fit {
    fn log_density(&self, _: &[f64]) -> Option<f64> {
        Some(self.log_density)
    }

    fn refresh(&self, _: &mut [f64], _: &mut Generator, kept: &mut [f64]) -> Option<()> {
        kept.copy_from_slice(&self.hypotheses);
        Some(())
    }

    fn log_marginal(&self, _: &[f64], _: usize, _: &mut Generator) -> Option<f64> {
        Some(self.log_density)
    }
}
