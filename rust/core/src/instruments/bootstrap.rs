//! The moving block bootstrap of Jentsch and Lunsford, and the wild one of Mertens and Ravn.

use rayon::prelude::*;

use super::impact::{Factorizer, Scheme};
use super::refit::{Fit, Refitter};
use crate::linalg::{add_scaled, cholesky, dot, long_dot, solve_square};
use crate::random::{Purpose, Stream};
use crate::simd::packs::WIDTH;
use crate::simd::vectorized;
use crate::{Control, Data, Error, Result};

/// A replication gives up after this many resamples that identify nothing.
const ATTEMPTS: usize = 1000;
/// An instrument is a combination of others if it keeps less of its square than this.
const COLLINEAR: f64 = 1e-10;

#[derive(Clone, Copy)]
pub struct Resampling<'a> {
    pub data: Data<'a>,
    /// The B that makes the samples.
    pub coefficients: &'a [f64],
    /// What is taken from each sample's B, and what its `U'U` is divided by.
    pub bias: &'a [f64],
    pub degrees: f64,
    /// `(period, variable)`.
    pub residuals: &'a [f64],
    /// `(instrument, period)`, NaN where not observed.
    pub instruments: &'a [f64],
    /// `(place in a block, variable)`: what is taken from the residual in that place, so that its
    /// mean is zero. Empty for the wild bootstrap.
    pub block_means: &'a [f64],
    /// Whether the instruments are regressors, as in equation 2 of Baumeister and Hamilton.
    pub are_regressors: bool,
    pub seed: u64,
    /// The number of the first of these replications, among all.
    pub first: usize,
}

struct Worker<'a> {
    plan: Resampling<'a>,
    refitter: Refitter,
    factorizer: Factorizer<'a>,
    /// The resample in each lane.
    residuals: Vec<f64>,
    instruments: Vec<f64>,
    /// Z'Z in each lane.
    squares: Vec<f64>,
    fit: Fit,
    root: Vec<f64>,
    /// Gamma, up to a combination of its rows.
    gamma: Vec<f64>,
    small: Vec<f64>,
}

/// Takes out the mean of the observed values, and puts zero for the others. False if all are equal.
#[inline(always)]
fn center(series: &mut [f64]) -> bool {
    let Some(&first) = series.iter().find(|z| !z.is_nan()) else {
        return false;
    };
    let (mut sums, mut counts) = ([0.0; 8], [0.0; 8]);
    for chunk in series.chunks(8) {
        for ((sum, count), z) in sums.iter_mut().zip(&mut counts).zip(chunk) {
            *sum += if z.is_nan() { 0.0 } else { z - first };
            *count += if z.is_nan() { 0.0 } else { 1.0 };
        }
    }
    let mean = first + sums.iter().sum::<f64>() / counts.iter().sum::<f64>();
    series
        .iter_mut()
        .for_each(|z| *z = if z.is_nan() { 0.0 } else { *z - mean });
    series.iter().any(|z| *z != 0.0)
}

impl<'a> Worker<'a> {
    fn new(plan: Resampling<'a>, scheme: &'a Scheme) -> Self {
        let (shape, m) = (plan.data.shape, scheme.variables.len());
        let (n, r) = (shape.variables, shape.variables + m);
        Self {
            plan,
            refitter: Refitter::new(plan.data, plan.coefficients, m),
            factorizer: Factorizer::new(scheme, n, shape.lags),
            residuals: plan.residuals.repeat(WIDTH),
            instruments: vec![0.0; WIDTH * plan.instruments.len()],
            squares: vec![0.0; WIDTH * m * m],
            fit: Fit {
                coefficients: vec![0.0; shape.regressors * r],
                scatter: vec![0.0; r * r],
            },
            root: vec![0.0; n * n],
            gamma: vec![0.0; m * n],
            small: vec![0.0; m * m],
        }
    }

    #[inline(always)]
    fn resample(&mut self, lane: usize, stream: &mut Stream) {
        let (plan, n, periods) = (
            self.plan,
            self.plan.data.shape.variables,
            self.plan.data.periods(),
        );
        let length = (plan.block_means.len() / n).max(1);
        let instruments = &mut self.instruments[lane * plan.instruments.len()..];
        let mut uniforms = [0.0; 8];
        for (block, to) in (0..periods).step_by(length).enumerate() {
            if block % 8 == 0 {
                uniforms = stream.uniforms();
            }
            let (uniform, count) = (1.0 - uniforms[block % 8], length.min(periods - to));
            let (from, sign) = match plan.block_means {
                [] => (to, if uniform < 0.5 { -1.0 } else { 1.0 }),
                _ => ((uniform * (periods - length + 1) as f64) as usize, 1.0),
            };
            let copy = |to: &mut [f64], from: &[f64]| {
                to.iter_mut()
                    .zip(from)
                    .for_each(|(slot, value)| *slot = sign * value);
            };
            let own = &mut self.residuals[(lane * periods + to) * n..][..count * n];
            copy(own, &plan.residuals[from * n..]);
            add_scaled(own, -1.0, plan.block_means);
            for offset in (0..plan.instruments.len()).step_by(periods) {
                copy(
                    &mut instruments[offset + to..][..count],
                    &plan.instruments[offset + from..],
                );
            }
        }
    }

    /// Resamples until the instruments can identify their shocks, and counts the failures.
    #[inline(always)]
    fn load(&mut self, lane: usize, replication: usize, failures: &mut [f64]) -> Result<()> {
        let (m, periods) = (failures.len() - 2, self.plan.data.periods());
        let stream = &mut Stream::new(self.plan.seed, Purpose::Resamples, &[replication as u64]);
        failures.fill(0.0);
        for _ in 0..ATTEMPTS {
            self.resample(lane, stream);
            let mut all_vary = true;
            let instruments = &mut self.instruments[lane * m * periods..][..m * periods];
            for (series, count) in instruments.chunks_exact_mut(periods).zip(&mut *failures) {
                let varies = center(series);
                (*count, all_vary) = (*count + f64::from(!varies), all_vary && varies);
            }
            let series = |a: usize| &instruments[a * periods..][..periods];
            let squares = &mut self.squares[lane * m * m..][..m * m];
            (0..m * m).for_each(|i| squares[i] = long_dot(series(i / m), series(i % m)));
            self.small.copy_from_slice(squares);
            if cholesky(&mut self.small, m)
                && (0..m * m)
                    .step_by(m + 1)
                    .all(|i| self.small[i].powi(2) > COLLINEAR * squares[i])
            {
                return Ok(());
            }
            failures[m] += f64::from(all_vary);
            failures[m + 1] += 1.0;
        }
        Err(Error::CollinearSample { replication })
    }

    /// False if the lane's sample is collinear.
    #[inline(always)]
    fn estimate(&mut self, lane: usize, coefficients: &mut [f64], impact: &mut [f64]) -> bool {
        if !self.refitter.read(lane, &mut self.fit) {
            return false;
        }
        let n = self.plan.data.shape.variables;
        let (m, scatter) = (self.gamma.len() / n, &self.fit.scatter);
        let rows = self
            .gamma
            .chunks_exact_mut(n)
            .chain(self.root.chunks_exact_mut(n));
        for (row, scatter) in rows.zip(scatter.chunks_exact(m + n)) {
            row.copy_from_slice(&scatter[m..]);
        }
        for (row, both) in coefficients
            .chunks_exact_mut(n)
            .zip(self.fit.coefficients.chunks_exact(m + n))
        {
            row.copy_from_slice(&both[m..]);
        }
        if self.plan.are_regressors && !self.add_regressors(lane, coefficients) {
            return false;
        }
        add_scaled(coefficients, -1.0, self.plan.bias);
        self.root.iter_mut().for_each(|x| *x /= self.plan.degrees);
        cholesky(&mut self.root, n)
            && self
                .factorizer
                .impact(&self.root, &self.gamma, coefficients, impact)
    }

    /// By Frisch and Waugh. The instruments' own part stays in the forecast errors.
    fn add_regressors(&mut self, lane: usize, coefficients: &mut [f64]) -> bool {
        let n = self.plan.data.shape.variables;
        let (
            m,
            Fit {
                coefficients: both,
                scatter,
            },
        ) = (self.gamma.len() / n, &self.fit);
        let partial = |i: usize| scatter[i / m * (m + n) + i % m];
        (0..m * m).for_each(|i| self.small[i] = partial(i));
        if !cholesky(&mut self.small, m) {
            return false;
        }
        let mut slopes: Vec<_> = (0..n * m).map(|i| self.gamma[i % m * n + i / m]).collect();
        for (i, own) in slopes.chunks_exact_mut(m).enumerate() {
            solve_square(&self.small, own);
            (0..m).for_each(|a| self.gamma[a * n + i] = own[a]);
            for (row, both) in coefficients
                .chunks_exact_mut(n)
                .zip(both.chunks_exact(m + n))
            {
                row[i] -= dot(own, both);
            }
        }
        for pair in 0..m * m {
            let explained = self.squares[lane * m * m + pair] - partial(pair);
            let [left, right] = [pair / m, pair % m].map(|a| &self.gamma[a * n..][..n]);
            for (row, slope) in self.root.chunks_exact_mut(n).zip(left) {
                add_scaled(row, explained * slope, right);
            }
        }
        true
    }
}

/// Fills `out` with B `(replication, regressor, variable)`, the impact matrix `(replication,
/// variable, shock)`, and `(replication, instrument + 2)` counts of the resamples that were drawn
/// again: those in which each instrument never varied, those with collinear instruments, and all.
pub fn proxy_bootstrap(
    plan: Resampling,
    scheme: &Scheme,
    [coefficients, impact, failures]: [&mut [f64]; 3],
    control: &Control,
) -> Result<()> {
    let (n, counts) = (plan.data.shape.variables, scheme.variables.len() + 2);
    let size = plan.coefficients.len();
    control.expect((failures.len() / counts) as u64);
    let groups = (
        coefficients.par_chunks_mut(WIDTH * size),
        impact.par_chunks_mut(WIDTH * n * n),
        failures.par_chunks_mut(WIDTH * counts),
    );
    groups.into_par_iter().enumerate().try_for_each_init(
        || Worker::new(plan, scheme),
        |worker, (group, (coefficients, impact, failures))| {
            let first = plan.first + group * WIDTH;
            vectorized!({
                for (lane, failures) in failures.chunks_exact_mut(counts).enumerate() {
                    worker.load(lane, first + lane, failures)?;
                }
                worker.refitter.load(&worker.residuals, &worker.instruments);
                worker.refitter.run();
                let outputs = coefficients
                    .chunks_exact_mut(size)
                    .zip(impact.chunks_exact_mut(n * n));
                for (lane, (coefficients, impact)) in outputs.enumerate() {
                    if !worker.estimate(lane, coefficients, impact) {
                        return Err(Error::CollinearSample {
                            replication: first + lane,
                        });
                    }
                    control.advance(1);
                }
                control.check()
            })
        },
    )
}
