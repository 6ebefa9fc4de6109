//! The continuously updated criterion of equation 20, and its gradient in the nuisance parameters.
//!
//! The criterion ignores the scale of each moment, so nothing need go to infinity. The effect is
//! an angle, with u = cos(angle) residuals - sin(angle) policy. The innovations' coefficients are
//! a turn on a sphere, from the instrument's error at the estimate towards the innovations, and
//! are infinite after a right angle.
//!
//! A point is that turn and then the logit's coefficients, both measured from the estimate in
//! standard errors.

use std::f64::consts::FRAC_PI_2;

use super::columns::{self, Column, add_scaled, length, odds_against, product, scaled, smoothed};
use super::estimate::{Estimate, factor_of};
use super::strips::{
    Block, Strips, WIDTH, ZERO, combine, inner, minus, plus, strips, sum_ahead, sum_back, times,
    total,
};
use super::{Fault, Found};
use crate::linalg::{dot, normalize, partial_cholesky, solve_lower, solve_square, solve_upper};
use crate::simd::vectorized;

/// A moment is lost in rounding if the others explain all but this share of its variance.
const SINGULAR: f64 = 1e-10;
/// If the policy is an innovation and there are no controls, the moment of an infinite effect
/// repeats the innovation's where that predicts nothing. The minimum at large effects lies in a
/// valley that closes on this point. Adding this share of the moment's usual variance keeps the
/// valley open, so that the statistic at infinity is the limit of the finite ones.
const FLOOR: f64 = 1e-8;

/// The moments of the effect at the angles 0 and -pi/2, given the nuisance moments.
pub(super) struct Conditional {
    /// The criterion of the nuisance moments alone.
    pub rest: f64,
    pub means: [f64; 2],
    /// The first variance, the covariance, and the second variance.
    pub covariance: [f64; 3],
}

pub(super) struct Criterion {
    bandwidth: usize,
    /// The share of all dates that each window holds, with which the moments are centred.
    coverage: Strips,
    residuals: Strips,
    policy: Strips,
    /// The filled instrument, less its weighted error.
    prediction: Strips,
    errors: Strips,
    observed: Strips,
    index: Strips,
    innovations: Vec<Strips>,
    regressors: Vec<Strips>,
    /// The angle of a turn of one standard error.
    stretch: f64,
    /// The turn at which the innovations predict nothing.
    unpowered: Vec<f64>,
    /// What is added to the variance of the effect's moment, at any angle and point.
    floor: f64,
    // At the latest point.
    shifts: Vec<f64>,
    odds: Strips,
    probability: Strips,
    weighted: Strips,
    /// Each moment, after room for its moving sums.
    lines: Vec<Strips>,
    windows: Vec<Strips>,
    spare: Strips,
    sums: Vec<f64>,
    factor: Vec<f64>,
    slopes: Vec<Block>,
}

/// `columns` times `factor`, each of whose columns first goes through `adjust`.
fn mix(columns: &[Column], factor: &[f64], adjust: impl Fn(&mut [f64])) -> Vec<Column> {
    let n = columns.len();
    let mixed = (0..n).map(|j| {
        let mut shares: Vec<_> = factor[j..].iter().step_by(n).copied().collect();
        let mut sum = vec![0.0; columns[0].len()];
        adjust(&mut shares);
        (columns.iter().zip(shares)).for_each(|(x, share)| add_scaled(&mut sum, share, x));
        sum
    });
    mixed.collect()
}

impl Criterion {
    pub fn new(estimate: &Estimate) -> Found<Self> {
        let (nuisance, bandwidth) = (&estimate.nuisance, estimate.bandwidth);
        let (regressors, periods) = (&nuisance.selection.regressors, estimate.policy.len());
        let moments: Vec<_> = nuisance
            .moments()
            .iter()
            .map(|g| smoothed(g, bandwidth))
            .collect();
        let (first, second) = moments.split_at(nuisance.innovations.len());
        let innovations = mix(&nuisance.innovations, &factor_of(first)?, |_| ());
        let information = nuisance.information()?;
        let regressors = mix(regressors, &factor_of(second)?, |x| {
            solve_square(&information, x)
        });
        let weighted = product(&nuisance.weights, &nuisance.errors);
        let spread = length(&product(&weighted, &estimate.policy)) / length(&estimate.policy);
        let mut prediction = estimate.instrument.clone();
        add_scaled(&mut prediction, -1.0, &weighted);
        let stretch = innovations.first().map_or(1.0, |v| {
            length(&product(v, &nuisance.observed)) / length(&nuisance.errors)
        });
        let mut slopes: Vec<_> = innovations
            .iter()
            .map(|v| columns::inner(v, &prediction))
            .collect();
        let factor = factor_of(&innovations)?;
        solve_square(&factor, &mut slopes);
        let turn = (stretch * normalize(&mut slopes)).atan() / stretch;

        let (blocks, rows) = (periods / WIDTH, moments.len() + 2);
        let (zeros, line) = (vec![ZERO; blocks], vec![ZERO; blocks + bandwidth]);
        let share = (bandwidth as f64 + 1.0).sqrt() / length(&estimate.kept).powi(2);
        let cut = |x: &Column| strips(x, blocks);
        let unit = |x: &Column| cut(&scaled(1.0 / length(x), x));
        let mut criterion = Self {
            bandwidth,
            coverage: cut(&scaled(share, &smoothed(&estimate.kept, bandwidth))),
            residuals: estimate.residuals.as_ref().map_or(zeros.clone(), unit),
            policy: unit(&estimate.policy),
            prediction: cut(&prediction),
            errors: cut(&nuisance.errors),
            observed: cut(&nuisance.observed),
            index: cut(&nuisance.selection.index),
            innovations: innovations.iter().map(cut).collect(),
            regressors: regressors.iter().map(cut).collect(),
            stretch,
            unpowered: scaled(-turn, &slopes),
            floor: FLOOR * spread * spread,
            shifts: slopes,
            odds: zeros.clone(),
            probability: zeros.clone(),
            weighted: zeros.clone(),
            lines: vec![line.clone(); rows],
            windows: vec![zeros; rows],
            spare: line,
            sums: vec![0.0; rows],
            factor: vec![0.0; rows * rows],
            slopes: vec![ZERO; rows - 1],
        };
        criterion
            .conditional(&vec![0.0; rows - 2])
            .ok_or(Fault::Singular)?;
        Ok(criterion)
    }

    /// The number of nuisance parameters.
    pub fn parameters(&self) -> usize {
        self.innovations.len() + self.regressors.len()
    }

    /// The cosine of a point's turn, and its sine over its angle.
    fn turn(&self, point: &[f64]) -> (f64, f64) {
        let own = &point[..self.innovations.len()];
        let angle = self.stretch * dot(own, own).sqrt();
        (
            angle.cos(),
            if angle > 0.0 {
                angle.sin() / angle
            } else {
                1.0
            },
        )
    }

    /// The squared distance between the parameters that two points stand for.
    pub fn distance(&self, a: &[f64], b: &[f64]) -> f64 {
        let (first, (one, other)) = (self.innovations.len(), (self.turn(a), self.turn(b)));
        let square = self.stretch.powi(2);
        let cosine = one.0 * other.0 + square * one.1 * other.1 * dot(&a[..first], b);
        let logit = a.iter().zip(b).skip(first).map(|(a, b)| (a - b).powi(2));
        2.0 * (1.0 - cosine.abs()) / square + logit.sum::<f64>()
    }

    /// Where other valleys tend to lie: at coefficients of the innovations that are zero, and at
    /// an infinite one of each.
    pub fn landmarks(&self) -> Vec<Vec<f64>> {
        let (n, far) = (self.parameters(), FRAC_PI_2 / self.stretch);
        let infinite = |i| (0..n).map(|j| far * f64::from(i == j)).collect();
        let mut points = vec![[&self.unpowered[..], &vec![0.0; self.regressors.len()]].concat()];
        points.extend((0..self.innovations.len()).map(infinite));
        points
    }

    #[inline(always)]
    fn disturbance(&self, (sin, cos): (f64, f64), at: usize) -> Block {
        self.residuals[at].zip(&self.policy[at], |u, p| cos.mul_add(u, -sin * p))
    }

    /// Writes the nuisance moments, and then the effect's at each angle, given by sine and cosine.
    #[inline(always)]
    fn fill(&mut self, point: &[f64], angles: &[(f64, f64)]) {
        let (first, n, lead) = (self.innovations.len(), self.parameters(), self.bandwidth);
        let (scale, shrink) = self.turn(point);
        (self.shifts.iter_mut().zip(point)).for_each(|(shift, x)| *shift = shrink * x);
        for at in 0..self.index.len() {
            self.odds[at] = combine(self.index[at], &self.regressors, &point[first..], at);
        }
        for (odds, probability) in self.odds.iter_mut().zip(&mut self.probability) {
            for (odds, probability) in odds.0.iter_mut().zip(&mut probability.0) {
                *odds = odds_against(*odds);
                *probability = 1.0 / (1.0 + *odds);
            }
        }
        for at in 0..self.index.len() {
            let surprise = minus(self.observed[at], &self.probability[at]);
            for (d, line) in self.regressors.iter().zip(&mut self.lines[first..]) {
                line[lead + at] = times(surprise, &d[at]);
            }
            let shift = combine(ZERO, &self.innovations, &self.shifts, at);
            let miss = shift.zip(&self.errors[at], |shift, error| {
                scale.mul_add(error, -shift)
            });
            let weighted = times(miss, &self.weights(at));
            self.weighted[at] = weighted;
            for (v, line) in self.innovations.iter().zip(&mut self.lines) {
                line[lead + at] = times(weighted, &v[at]);
            }
            let mut filled = plus(shift, &weighted);
            filled.add_scaled(scale, &self.prediction[at]);
            for (i, &angle) in angles.iter().enumerate() {
                self.lines[n + i][lead + at] = times(filled, &self.disturbance(angle, at));
            }
        }
    }

    #[inline(always)]
    fn weights(&self, at: usize) -> Block {
        self.observed[at].zip(&self.odds[at], |s, odds| s.mul_add(odds, s))
    }

    /// Sums the first `rows` moments and whitens them. Those from `whitened` on are only freed of
    /// the earlier ones, and `factor` holds what is left of their covariance.
    #[inline(always)]
    fn whiten(&mut self, rows: usize, whitened: usize) -> Option<()> {
        let (stride, width) = (self.sums.len(), self.bandwidth as f64 + 1.0);
        for i in 0..rows {
            let sum = sum_back(&mut self.lines[i], self.bandwidth, &mut self.windows[i]) / width;
            for (window, share) in self.windows[i].iter_mut().zip(&self.coverage) {
                *window = window.zip(share, |window, share| share.mul_add(-sum, window));
            }
            let row = &mut self.factor[i * stride..];
            for (entry, other) in row.iter_mut().zip(&self.windows[..=i]) {
                *entry = inner(&self.windows[i], other) / width;
            }
            if i >= self.innovations.len() + self.regressors.len() {
                row[i] += self.floor;
            }
            self.sums[i] = sum;
        }
        let factor = &mut self.factor[..rows * stride];
        partial_cholesky::<false>(factor, [rows, stride], whitened, SINGULAR).then_some(())?;
        let (known, others) = self.sums[..rows].split_at_mut(whitened);
        solve_lower(factor, stride, known);
        for (sum, i) in others.iter_mut().zip(whitened..) {
            *sum -= dot(known, &factor[i * stride..]);
        }
        Some(())
    }

    /// With l = Omega^-1 g, it is twice the sum over dates of (1 - k) l'dg, where k is the
    /// kernel's sum of l'g, centred before and after.
    #[inline(always)]
    fn differentiate(&mut self, rows: usize, angle: (f64, f64), gradient: &mut [f64]) {
        let (first, n, stride) = (self.innovations.len(), self.parameters(), self.sums.len());
        solve_upper(&self.factor, stride, &mut self.sums[..rows]);
        let (shares, per_date) = (&self.sums[..rows], -1.0 / (self.bandwidth as f64 + 1.0));
        let own = shares.get(n).copied().unwrap_or(0.0);
        for at in 0..self.index.len() {
            self.spare[at] = combine(ZERO, &self.windows, shares, at);
        }
        let centred = 1.0 - per_date * inner(&self.spare, &self.coverage);
        sum_ahead(&mut self.spare, self.bandwidth);
        self.slopes.fill(ZERO);
        for at in 0..self.index.len() {
            let date = self.spare[at].map(|x| per_date.mul_add(x, centred));
            let u = self.disturbance((own * angle.0, own * angle.1), at);
            let by_weighted = times(combine(u, &self.innovations, shares, at), &date);
            let (by_filled, by_miss) = (times(u, &date), times(by_weighted, &self.weights(at)));
            let mut by_scale = self.slopes[n];
            by_scale.add_product(&by_filled, &self.prediction[at]);
            by_scale.add_product(&by_miss, &self.errors[at]);
            self.slopes[n] = by_scale;
            let by_shift = minus(by_filled, &by_miss);
            for (slope, v) in self.slopes.iter_mut().zip(&self.innovations) {
                *slope = plus(times(by_shift, &v[at]), slope);
            }
            let by_surprise = times(combine(ZERO, &self.regressors, &shares[first..], at), &date);
            let mut by_odds = times(by_surprise, &self.probability[at]);
            by_odds.add_product(&by_weighted, &self.weighted[at]);
            let by_index = times(times(by_odds, &self.probability[at]), &self.odds[at]);
            for (slope, d) in self.slopes[first..].iter_mut().zip(&self.regressors) {
                *slope = minus(*slope, &times(by_index, &d[at]));
            }
        }
        for (x, slope) in gradient.iter_mut().zip(&self.slopes) {
            *x = 2.0 * total(*slope);
        }
    }

    fn summarize(&mut self, point: &[f64], angles: &[(f64, f64)], whitened: usize) -> Option<f64> {
        vectorized!({
            self.fill(point, angles);
            self.whiten(self.parameters() + angles.len(), whitened)
        })?;
        Some(dot(&self.sums[..whitened], &self.sums)).filter(|value| value.is_finite())
    }

    /// The criterion, of the nuisance moments alone if there is no angle. Infinite where the
    /// moments' covariance is singular.
    pub fn value(&mut self, point: &[f64], angle: Option<f64>, gradient: &mut [f64]) -> f64 {
        let angle = angle.map(f64::sin_cos);
        let rows = self.parameters() + angle.as_slice().len();
        let Some(value) = self.summarize(point, angle.as_slice(), rows) else {
            return f64::INFINITY;
        };
        vectorized!(self.differentiate(rows, angle.unwrap_or_default(), gradient));
        // So far it is in the shifts, and the last slope is in the scale of the errors.
        let ((scale, shrink), own) = (self.turn(point), &point[..self.innovations.len()]);
        let by_scale = 2.0 * total(self.slopes[point.len()]);
        let bend = (scale - shrink) * dot(own, gradient) / dot(own, own).max(f64::MIN_POSITIVE);
        let outward = bend - self.stretch.powi(2) * shrink * by_scale;
        (gradient.iter_mut().zip(own))
            .for_each(|(slope, x)| *slope = shrink * *slope + outward * x);
        value
    }

    pub fn conditional(&mut self, point: &[f64]) -> Option<Conditional> {
        let n = self.parameters();
        let rest = self.summarize(point, &[(0.0, 1.0), (-1.0, 0.0)], n)?;
        let left = |i: usize, j: usize| self.factor[(n + i) * (n + 2) + n + j];
        Some(Conditional {
            rest,
            means: [self.sums[n], self.sums[n + 1]],
            covariance: [left(0, 0), left(1, 0), left(1, 1)],
        })
    }
}
