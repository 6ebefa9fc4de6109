//! A solved model as its observables show it (Drautzburg, equation 2.1):
//!
//! ```text
//! s(t) = transition s(t-1) + impact e(t),    y(t) = mean + trend t + loadings s(t-1) + direct e(t).
//! ```

use super::Matrix;
use super::solve::{DOUBLINGS, HUGE, Solution};
use crate::linalg::dot;

pub(super) struct System {
    /// The paper's D, C, B and A.
    transition: Matrix,
    impact: Matrix,
    loadings: Matrix,
    pub direct: Matrix,
    /// The rows are `mean` and `trend`.
    pub drift: Matrix,
    /// Of the states, in the long run.
    covariance: Matrix,
}

/// The shocks from the observables: `e = news y - correction s(t-1)`, and so
/// `s(t) = feedback s(t-1) + gain y(t)`.
pub(super) struct Inverse {
    news: Matrix,
    correction: Matrix,
    feedback: Matrix,
    log_determinant: f64,
}

/// The regression of y on its own lags in the population, without `mean` and `trend`.
pub(super) struct Projection {
    /// `E x x'`, for x the lags of y, the first lag first.
    pub moments: Matrix,
    /// `(regressor, variable)`.
    pub coefficients: Matrix,
}

/// The sum over all h of `a^h q a'^h`, unless `a` has a root on or outside the unit circle.
fn lyapunov(a: &Matrix, mut q: Matrix) -> Option<Matrix> {
    let mut power = a.clone();
    for _ in 0..=DOUBLINGS {
        let norm = power.largest() * power.rows as f64;
        if norm < 1e-8 {
            return Some(q);
        } else if norm.is_nan() || norm > HUGE {
            break;
        }
        let moved = power.times(&q);
        q = q.plus_product(&moved, &power.transposed());
        power = power.times(&power).flushed();
    }
    None
}

/// A matrix is stable if some power has a norm below one, and is not if its trace exceeds its size.
fn is_stable(a: &Matrix) -> bool {
    let (mut power, n) = (a.clone(), a.rows as f64);
    for _ in 0..=DOUBLINGS {
        let largest = power.largest();
        if largest * n < 0.5 {
            return true;
        } else if largest.is_nan() || largest > HUGE || power.trace().abs() > n {
            break;
        }
        power = power.times(&power).flushed();
    }
    false
}

impl System {
    /// None unless the solution is stable.
    pub fn new(solution: &Solution, observation: &Matrix, drift: Matrix) -> Option<Self> {
        let transition = solution.policy.rows_at(&solution.states);
        let impact = solution.impact.rows_at(&solution.states);
        Some(Self {
            covariance: lyapunov(&transition, impact.times(&impact.transposed()))?,
            loadings: observation.times(&solution.policy),
            direct: observation.times(&solution.impact),
            transition,
            impact,
            drift,
        })
    }

    /// None unless the past of y reveals the shocks: A is invertible, and `D - C A^-1 B` stable
    /// (Fernandez-Villaverde et al. 2007).
    pub fn inverse(&self) -> Option<Inverse> {
        let n = self.direct.rows;
        if n != self.direct.columns {
            return None;
        }
        // Each observable is in its own units, so A is judged by rows of length one.
        let length = |i: usize| dot(self.direct.row(i), self.direct.row(i)).sqrt();
        let lengths: Vec<_> = (0..n).map(length).collect();
        let unit = Matrix::with(n, n, |i, j| self.direct[(i, j)] / lengths[i]);
        let scales = Matrix::with(n, n, |i, j| f64::from(i == j) / lengths[i]);
        let (mut solved, log_determinant) = unit.solve(&[&scales], 1e-10)?;
        let news = solved.pop()?;
        let correction = news.times(&self.loadings);
        let feedback = (self.transition.clone()).plus(-1.0, &self.impact.times(&correction));
        is_stable(&feedback).then(|| Inverse {
            news,
            correction,
            feedback,
            log_determinant: log_determinant + lengths.into_iter().map(libm::log).sum::<f64>(),
        })
    }

    /// `E y(t) y(t-h)'`, for h from 0 to `lags`.
    pub fn autocovariances(&self, lags: usize) -> Vec<Matrix> {
        let past = self.covariance.times(&self.loadings.transposed());
        let turned = self.direct.transposed();
        let mut all = vec![(self.loadings.times(&past)).plus_product(&self.direct, &turned)];
        // E s(t+h) y(t)'.
        let mut ahead = (self.transition.times(&past)).plus_product(&self.impact, &turned);
        for _ in 0..lags {
            all.push(self.loadings.times(&ahead));
            ahead = self.transition.times(&ahead);
        }
        all
    }

    /// Writes `(horizon, variable, shock)`.
    pub fn responses(&self, out: &mut [f64]) {
        let mut horizons = out.chunks_exact_mut(self.direct.rows * self.direct.columns);
        let mut states = self.impact.clone();
        horizons
            .next()
            .into_iter()
            .for_each(|x| self.direct.write(x));
        for out in horizons {
            self.loadings.times(&states).write(out);
            states = self.transition.times(&states).flushed();
        }
    }

    /// The mean of the shocks `(period, shock)` given all of `data (period, variable)`, and the log
    /// density of the data. The first state has its long-run distribution, and t counts from 1.
    ///
    /// Were that state zero, the inverse would give the shocks. The true shocks differ from those by
    /// `correction feedback^t s(0)`, so what a Kalman smoother does is one regression for s(0).
    pub fn smooth(&self, inverse: &Inverse, data: &Matrix) -> Option<(Matrix, f64)> {
        let (periods, n, size) = (data.rows, data.columns, self.transition.rows);
        let (mean, trend) = (self.drift.row(0), self.drift.row(1));
        let centered = |t: usize, i: usize| data[(t, i)] - mean[i] - trend[i] * (t + 1) as f64;
        let news = Matrix::with(periods, n, centered).times(&inverse.news.transposed());
        let (onward, correction) = (
            inverse.feedback.transposed(),
            inverse.correction.transposed(),
        );
        let pushes = news.times(&self.impact.transposed());
        let path = |first: &[f64]| {
            let (mut path, mut state) = (Matrix::zero(periods, size), first.to_vec());
            for t in 0..periods {
                path.row_mut(t).copy_from_slice(&state);
                state.copy_from_slice(pushes.row(t));
                onward.add_rows(&mut state, path.row(t));
            }
            news.clone().plus(-1.0, &path.times(&correction))
        };
        let rough = path(&vec![0.0; size]);

        let (pulls, mut score) = (rough.times(&inverse.correction), vec![0.0; size]);
        for t in (0..periods).rev() {
            let later = std::mem::replace(&mut score, pulls.row(t).to_vec());
            inverse.feedback.add_rows(&mut score, &later);
        }
        let information = partial_sum(&onward, &correction.times(&inverse.correction), periods);
        let shrinkage = Matrix::identity(size).plus_product(&self.covariance, &information);
        let side = self.covariance.times(&Matrix::new(size, 1, &score));
        let (first, log_shrinkage) = shrinkage.solve(&[&side], 0.0)?;
        let first = first[0].to_vec();

        let squares: f64 = (0..periods).map(|t| dot(rough.row(t), rough.row(t))).sum();
        let constant = inverse.log_determinant + 0.5 * n as f64 * super::LOG_TAU;
        let log_density = -0.5 * (squares - dot(&score, &first) + log_shrinkage);
        Some((path(&first), log_density - periods as f64 * constant))
    }
}

/// The sum of `a^h q a'^h` over h below `count`, by the binary digits of `count`.
fn partial_sum(a: &Matrix, q: &Matrix, count: usize) -> Matrix {
    let moved = |by: &Matrix, q: &Matrix| by.times(q).times(&by.transposed());
    let (mut sum, mut power) = (q.clone(), a.clone());
    for digit in (0..count.max(1).ilog2()).rev() {
        sum = moved(&power, &sum).plus(1.0, &sum);
        power = power.times(&power).flushed();
        if count >> digit & 1 == 1 {
            (sum, power) = (moved(a, &sum).plus(1.0, q), power.times(a));
        }
    }
    sum
}

impl Projection {
    /// Equation 3.12a. None if the lags are collinear.
    pub fn new(autocovariances: &[Matrix]) -> Option<Self> {
        let (n, lags) = (autocovariances[0].rows, autocovariances.len() - 1);
        let turned: Vec<_> = autocovariances.iter().map(Matrix::transposed).collect();
        let (mut moments, mut cross) =
            (Matrix::zero(n * lags, n * lags), Matrix::zero(n * lags, n));
        for (a, i) in (0..n * lags).map(|row| (row / n, row % n)) {
            for (b, part) in moments.row_mut(a * n + i).chunks_exact_mut(n).enumerate() {
                let blocks = if b >= a { autocovariances } else { &turned };
                part.copy_from_slice(blocks[a.abs_diff(b)].row(i));
            }
            (cross.row_mut(a * n + i)).copy_from_slice(turned[a + 1].row(i));
        }
        let coefficients = moments.solve_one(&cross)?;
        Some(Self {
            moments,
            coefficients,
        })
    }
}
