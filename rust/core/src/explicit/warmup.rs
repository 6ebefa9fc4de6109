//! Warm-up: find the posterior, learn its shape, and then the length of a step. Nothing adapts
//! afterwards, so the draws come from a plain Metropolis chain.

use super::chain::Chains;
use crate::Result;
use crate::linalg::{cholesky, dot};
use crate::simd::packs::{ONE, Pack, WIDTH, ZERO, each};

/// The shares of steps to accept, along one coordinate and along all.
const ALONG_ONE: f64 = 0.44;
const ALONG_ALL: f64 = 0.28;
/// The covariance is estimated afresh in windows of these shares of the warm-up.
const WINDOWS: [u64; 7] = [128, 128, 64, 32, 16, 8, 4];
/// The weight of the last proposal in the next, which keeps it positive definite.
const MEMORY: f64 = 0.05;
const BATCHES: u64 = 16;

/// Welford's running mean and sums of products, of which only the lower triangle is kept.
struct Moments {
    count: f64,
    mean: Vec<Pack>,
    products: Vec<Pack>,
    deviation: Vec<Pack>,
}

impl Moments {
    fn new(d: usize) -> Self {
        Self {
            count: 0.0,
            mean: vec![ZERO; d],
            products: vec![ZERO; d * d],
            deviation: vec![ZERO; d],
        }
    }

    fn add(&mut self, x: &[Pack]) {
        self.count += 1.0;
        let (d, share) = (x.len(), 1.0 / self.count);
        for (i, x) in x.iter().enumerate() {
            self.deviation[i] = *x - self.mean[i];
            self.mean[i] = self.mean[i] + self.deviation[i] * share;
            let weight = self.deviation[i] * (1.0 - share);
            for (sum, deviation) in self.products[i * d..][..=i].iter_mut().zip(&self.deviation) {
                *sum = *sum + weight * *deviation;
            }
        }
    }

    fn covariance(&self, i: usize, j: usize) -> Pack {
        self.products[i * self.mean.len() + j] / (self.count - 1.0).max(1.0)
    }
}

impl Chains<'_> {
    /// Takes `steps` steps, and returns the longest autocorrelation time of any coordinate.
    pub fn warm_up(&mut self, starts: &[f64], steps: u64, power: f64) -> Result<f64> {
        let d = self.position.len();
        self.anneal(starts, steps / 8, power)?;
        let mut left = steps - steps / 8;
        for share in WINDOWS {
            let moments = self.tune(0, steps / share)?;
            self.reshape(&moments);
            left -= steps / share;
        }

        let (length, mut means, mut within) = (left / BATCHES, Moments::new(d), vec![ZERO; d]);
        self.tune(0, left % BATCHES)?;
        for batch in 0..BATCHES {
            let moments = self.tune(batch * length, length)?;
            means.add(&moments.mean);
            (0..d).for_each(|i| within[i] = within[i] + moments.covariance(i, i) / BATCHES as f64);
        }
        let share = |i: usize| means.covariance(i, i) / (within[i] + means.covariance(i, i));
        let shares = (0..d).flat_map(|i| share(i).0.into_iter().take(self.count));
        Ok(length as f64 * shares.fold(0.0, f64::max))
    }

    /// Leaves a draw from the prior while the likelihood is slowly turned on. At full strength, it
    /// would trap a chain on whichever side of det A = 0 it began, even in a mode of no mass.
    fn anneal(&mut self, starts: &[f64], steps: u64, power: f64) -> Result<()> {
        let d = self.position.len();
        let coordinate = |i: usize| {
            let density = self.evaluator.densities[i];
            each!(lane => density.coordinate(starts[lane % self.count * d + i]))
        };
        self.move_to(&(0..d).map(coordinate).collect::<Vec<_>>());
        let first = 0.1 / self.evaluator.model.periods;
        let (growth, mut lengths) = (libm::pow(first, -1.0 / steps.max(1) as f64), vec![ONE; d]);
        self.power = first * power;
        for i in (0..d).cycle().take(steps as usize) {
            self.power *= growth;
            let miss = self.step(Some((i, lengths[i])))? - ALONG_ONE;
            lengths[i] = lengths[i] * (miss * 0.2 + 1.0);
        }
        (0..d).for_each(|i| self.factor[i * d + i] = lengths[i] / (d as f64).sqrt());
        self.power = power;
        Ok(())
    }

    /// Steps on while `scale` adapts, ever more gently as the steps count up from `first`.
    fn tune(&mut self, first: u64, steps: u64) -> Result<Moments> {
        let d = self.position.len();
        let mut moments = Moments::new(d);
        for (step, phase) in (first..first + steps).zip((0..d).cycle()) {
            let miss = self.step(None)? - ALONG_ALL;
            self.scale = self.scale * (miss * (step as f64 + 10.0).sqrt().recip() + 1.0);
            if phase == 0 {
                moments.add(&self.position);
            }
        }
        Ok(moments)
    }

    /// Takes the proposal of Haario, Saksman and Tamminen (2001) from a window's covariance.
    fn reshape(&mut self, moments: &Moments) {
        let d = self.position.len();
        let weight = (1.0 - MEMORY) * 2.38 * 2.38 / d as f64;
        for lane in 0..WIDTH {
            let last: Vec<_> = self
                .factor
                .iter()
                .map(|x| (*x * self.scale).0[lane])
                .collect();
            let entry = |i: usize, j: usize| {
                MEMORY * dot(&last[i * d..][..d], &last[j * d..][..d])
                    + weight * moments.covariance(i, j).0[lane]
            };
            let mut factor: Vec<_> = (0..d * d).map(|at| entry(at / d, at % d)).collect();
            if moments.count > d as f64 && cholesky(&mut factor, d) {
                (0..d * d).for_each(|at| self.factor[at].0[lane] = factor[at]);
                self.scale.0[lane] = 1.0;
            }
        }
    }
}
