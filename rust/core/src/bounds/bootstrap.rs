//! The repeated sampling simulation in the appendix of Ludvigson, Ma and Ng: samples in which the
//! events recur and the outside series keep their correlations, and the identified set of each.

use rayon::prelude::*;

use super::estimate::inner_points;
use super::solutions::Rotations;
use crate::linalg::add_scaled;
use crate::random::{Purpose, Stream};
use crate::simd::{larger, smaller, vectorized};
use crate::smc::{FEW_SOLUTIONS, thin_solutions};
use crate::var::{least_squares, responses_of_one};
use crate::{Condition, Control, Data, Draws, Error, Result};

/// The solutions of a set that only the exact test finds.
const WALKS: usize = 256;

/// What the replications are made from. Each starts from one solution of the identified set.
#[derive(Clone, Copy)]
pub struct Bootstrap<'a> {
    pub data: Data<'a>,
    /// The estimate of B.
    pub coefficients: &'a [f64],
    /// `(replication, variable, shock)`.
    pub impact: &'a [f64],
    /// `(replication, period, shock)`: the solution's shocks, with the values to keep in `kept`.
    pub shocks: &'a [f64],
    /// `(period, shock)`: whether a restriction reads that shock.
    pub kept: &'a [bool],
    /// `(replication, series, shock + 2)`: the weights of each standardised outside series on the
    /// shocks, on its own lag and on its noise.
    pub loadings: &'a [f64],
    /// `(series, period)`: noise of unit variance, and NaN where there is none.
    pub noise: &'a [f64],
    /// Whether each variable's responses are summed over horizons.
    pub cumulative: &'a [bool],
    pub named: usize,
    pub rotations: u64,
    pub seed: u64,
    /// The number of the first of these replications, among all.
    pub first: usize,
}

fn dot<'a>(a: &[f64], b: impl IntoIterator<Item = &'a f64>) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl Bootstrap<'_> {
    /// `(period, shock)`: rows drawn from the periods with no event, except where shocks are kept.
    fn draw_shocks(&self, replication: usize, quiet: &[usize], stream: &mut Stream) -> Vec<f64> {
        let (n, size) = (self.data.shape.variables, self.kept.len());
        let own = &self.shocks[replication * size..][..size];
        let rows = stream.choose(quiet, size / n);
        let entry = |i: usize| {
            own[if self.kept[i] {
                i
            } else {
                rows[i / n] * n + i % n
            }]
        };
        (0..size).map(entry).collect()
    }

    /// y and x, from the data's own initial conditions and exogenous terms.
    fn simulate(&self, replication: usize, shocks: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let shape = self.data.shape;
        let (n, k, past) = (shape.variables, shape.regressors, shape.lagged());
        let impact = &self.impact[replication * n * n..][..n * n];
        let (mut y, mut x) = (Vec::new(), self.data.x.to_vec());
        for (t, shocks) in shocks.chunks(n).enumerate() {
            if t > 0 {
                x.copy_within((t - 1) * k..(t - 1) * k + past - n, t * k + n);
                x[t * k..][..n].copy_from_slice(&y[(t - 1) * n..]);
            }
            for (i, row) in impact.chunks(n).enumerate() {
                let fitted = dot(&x[t * k..][..k], self.coefficients[i..].iter().step_by(n));
                y.push(fitted + dot(row, shocks));
            }
        }
        (y, x)
    }

    /// The outside series, each from its own first value, and with its own gaps.
    fn simulate_series(&self, replication: usize, shocks: &[f64], stream: &mut Stream) -> Vec<f64> {
        let (n, periods) = (self.data.shape.variables, self.data.periods());
        let mut all = self.data.series.to_vec();
        let count = all.len() / periods;
        let loadings = self.loadings[replication * count * (n + 2)..].chunks(n + 2);
        for ((series, noise), weights) in all
            .chunks_mut(periods)
            .zip(self.noise.chunks(periods))
            .zip(loadings)
        {
            let pool: Vec<_> = noise.iter().copied().filter(|x| !x.is_nan()).collect();
            let noise = stream.choose(&pool, periods);
            let first = series.iter().position(|x| !x.is_nan()).unwrap_or(0);
            let mut value = series[first];
            for t in first + 1..periods {
                value = dot(
                    weights,
                    shocks[t * n..][..n].iter().chain([&value, &noise[t]]),
                );
                series[t] = if series[t].is_nan() { f64::NAN } else { value };
            }
        }
        all
    }

    /// Fills `bounds (2, horizon, variable, named)` from one sample, and counts its solutions.
    fn replicate(
        &self,
        (replication, quiet): (usize, &[usize]),
        restrictions: &[Condition],
        bounds: &mut [f64],
        control: &Control,
    ) -> Result<usize> {
        let (shape, named) = (self.data.shape, self.named);
        let n = shape.variables;
        let number = self.first + replication;
        let stream = &mut Stream::new(self.seed, Purpose::Bootstrap, &[number as u64]);
        let shocks = self.draw_shocks(replication, quiet, stream);
        let (y, x) = &self.simulate(replication, &shocks);
        let series = &self.simulate_series(replication, &shocks, stream);
        let data = Data {
            shape,
            y,
            x,
            series,
        };
        let estimate = least_squares(data).ok_or(Error::CollinearSample {
            replication: number,
        })?;

        // A solution's responses are those to unit residuals, times its impact.
        let (lower, upper) = bounds.split_at_mut(bounds.len() / 2);
        let cells = lower.len() / named;
        // The unit responses, the vectors that they are found in, and the extremes.
        crate::memory::claim(8 * cells * (n + 2 * named + 9) * rayon::current_num_threads());
        let mut unit = responses_of_one(&estimate[..shape.regressors * n], shape, cells / n - 1);
        for path in &mut unit {
            for cell in (n..cells).filter(|cell| self.cumulative[cell % n]) {
                path[cell] += path[cell - n];
            }
        }
        let mut extremes =
            vec![(vec![f64::INFINITY; cells], vec![f64::NEG_INFINITY; cells]); named];
        let rotations = Rotations::new(
            data,
            estimate.clone(),
            restrictions,
            self.rotations,
            control,
        )?;
        let (mut machine, mut count, mut path) = (rotations.machine(), 0, vec![0.0; cells]);
        let mut include = |impacts: Vec<f64>| {
            for impact in impacts.chunks(n * n) {
                vectorized!(
                    for (shock, (low, high)) in extremes.iter_mut().enumerate() {
                        path.fill(0.0);
                        for (row, unit) in impact.chunks(n).zip(&unit) {
                            add_scaled(&mut path, row[shock], unit);
                        }
                        for ((low, high), x) in low.iter_mut().zip(high.iter_mut()).zip(&path) {
                            (*low, *high) = (smaller(*x, *low), larger(*x, *high));
                        }
                    }
                );
            }
            impacts.len() / (n * n)
        };
        for chunk in 0..rotations.chunks() {
            count += include(rotations.search(&mut machine, chunk, stream));
            control.check()?;
        }
        if count < FEW_SOLUTIONS {
            count += include(thin_solutions(
                data,
                &estimate,
                restrictions,
                stream,
                control,
            )?);
        }
        if count == 0 {
            let (coefficients, impact) = estimate.split_at(shape.regressors * n);
            let start = Draws {
                shape,
                shocks: n,
                coefficients,
                impact,
            };
            let walks = (WALKS, stream.uniforms::<8>()[0].to_bits());
            let points = inner_points(data, (start, named), restrictions, walks, control)?;
            count += include(points.unwrap_or_default());
        }
        for (i, (lower, upper)) in lower.iter_mut().zip(upper).enumerate() {
            let (low, high) = &extremes[i % named];
            (*lower, *upper) = (low[i / named], high[i / named]);
        }
        control.advance(1);
        Ok(count)
    }
}

/// Fills `bounds (replication, 2, horizon, variable, named)` with the smallest and the largest
/// responses in each replication's identified set, and returns the sets' sizes.
pub fn bootstrap(
    input: Bootstrap,
    restrictions: &[Condition],
    bounds: &mut [f64],
    control: &Control,
) -> Result<Vec<usize>> {
    let n = input.data.shape.variables;
    let is_quiet = |t: &usize| !input.kept[t * n..][..n].contains(&true);
    let quiet: Vec<_> = (0..input.data.periods()).filter(is_quiet).collect();
    let replications = input.impact.len() / (n * n);
    control.expect(replications as u64);
    let each = bounds
        .par_chunks_mut(bounds.len() / replications)
        .enumerate();
    each.map(|(index, bounds)| input.replicate((index, &quiet), restrictions, bounds, control))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Shape;
    use crate::testing::{assert_close, normals, stream};

    const PERIODS: usize = 30;

    /// One replication of a VAR of two variables, in which no shock is kept.
    fn plain(values: &[f64]) -> Bootstrap<'_> {
        let shape = Shape {
            variables: 2,
            lags: 1,
            regressors: 2,
        };
        Bootstrap {
            data: Data {
                shape,
                y: values,
                x: values,
                series: &[],
            },
            coefficients: &[0.5, 0.1, 0.0, 0.3],
            impact: &[1.0, 0.0, 0.5, 1.0],
            shocks: values,
            kept: &[false; 2 * PERIODS],
            loadings: &[],
            noise: &[],
            cumulative: &[false; 2],
            named: 1,
            rotations: 64,
            seed: 1,
            first: 0,
        }
    }

    #[test]
    fn the_date_of_any_shocks_event_is_never_resampled() {
        let (values, mut kept) = (normals(1, 2 * PERIODS), [false; 2 * PERIODS]);
        (0..10).for_each(|t| kept[2 * t + t % 2] = true);
        let bounds_if_the_other_shocks_are = |size: f64| {
            let (mut shocks, mut bounds) = (values.clone(), [0.0; 4]);
            (0..20)
                .filter(|at| !kept[*at])
                .for_each(|at| shocks[at] = size);
            let input = Bootstrap {
                shocks: &shocks,
                kept: &kept,
                ..plain(&values)
            };
            assert_eq!(
                bootstrap(input, &[], &mut bounds, &Control::default()).unwrap(),
                [64]
            );
            bounds
        };
        assert_eq!(
            bounds_if_the_other_shocks_are(0.0),
            bounds_if_the_other_shocks_are(9.0)
        );
    }

    #[test]
    fn a_series_keeps_its_gaps_and_runs_on_behind_them() {
        let (shocks, mut series) = (normals(1, 2 * PERIODS), [3.0; PERIODS]);
        (series[0], series[5], series[PERIODS - 1]) = (f64::NAN, f64::NAN, f64::NAN);
        let mut input = plain(&shocks);
        (input.data.series, input.noise, input.loadings) =
            (&series, &[1.0; PERIODS], &[0.0, 2.0, 0.5, 0.25]);
        let (simulated, mut value) = (input.simulate_series(0, &shocks, &mut stream(1)), 3.0);
        assert!(
            simulated
                .iter()
                .zip(series)
                .all(|(x, given)| x.is_nan() == given.is_nan())
        );
        for t in 2..PERIODS - 1 {
            value = 2.0 * shocks[2 * t + 1] + 0.5 * value + 0.25;
            if t != 5 {
                assert_close(&[simulated[t]], &[value], 1e-14);
            }
        }
    }
}
