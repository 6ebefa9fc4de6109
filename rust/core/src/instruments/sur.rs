//! The two steps of the Gibbs sampler for seemingly unrelated regressions (Drautzburg, Lemma 2).
//!
//! With fixed dummy observations as the second set of moments, weighted by `V0^-1`, a sweep is:
//! `Conditional::prepare`, `Conditional::draw`, `Moments::scatter` of the data plus the prior's
//! scale, and `InverseWishart::draw`.

use super::moments::{Coefficients, Moments, Sizes};
use crate::linalg::{
    Pencil, add_rows, add_scaled, cholesky, divide_lower, dot, invert_square, long_dot,
    partial_cholesky, solve_lower, solve_upper,
};
use crate::random::Generator;

/// The normal distribution of the coefficients whose log density is `-tr(P R'R) / 2`, summed over
/// two sets of moments, each with its own residuals `R = [U E]` and weight P (equation 3.11a).
///
/// The precision of B is a sum of two Kronecker products. It is diagonal once the regressors make
/// both X'X diagonal and the equations both P, so only the small block of D is ever factored.
pub(crate) struct Conditional {
    sizes: Sizes,
    /// Turns the equations of the VAR: `B' = N' beta`.
    pub equations: Pencil,
    /// The standard deviations of beta given D, `(variables, regressors)`.
    pub deviations: Vec<f64>,
    /// The mean of `beta / deviations` where D is zero.
    center: Vec<f64>,
    /// Its fall for a unit of each entry of D, `(instruments * controls, variables * regressors)`.
    slopes: Vec<f64>,
    /// The Cholesky factor of the marginal precision of D.
    pub root: Vec<f64>,
    /// `root'` times the mean of D.
    shift: Vec<f64>,
    beta: Vec<f64>,
}

impl Conditional {
    pub fn new(sizes: Sizes) -> Self {
        let (var, own) = (
            sizes.variables * sizes.regressors,
            sizes.instruments * sizes.controls,
        );
        Self {
            sizes,
            equations: Pencil::new(sizes.variables),
            deviations: vec![0.0; var],
            center: vec![0.0; var],
            slopes: vec![0.0; own * var],
            root: vec![0.0; own * own],
            shift: vec![0.0; own],
            beta: vec![0.0; var],
        }
    }

    /// Takes moments after `diagonalize`, and weights `(equations, equations)`, of which the second
    /// may be singular. False if the distribution is not proper.
    #[inline(always)]
    #[must_use]
    pub fn prepare(&mut self, moments: &[Moments; 2], weights: [&[f64]; 2]) -> bool {
        let [k, c, n, m] = self.sizes.counts();
        let (r, own) = (n + m, m * c);
        if !self.equations.diagonalize(weights, r) {
            return false;
        }
        self.center.fill(0.0);
        self.slopes.fill(0.0);
        for (i, vector) in self.equations.basis.chunks_exact(n).enumerate() {
            let [first, second] = self.equations.shares(i);
            let squares = moments[0].squares.iter().zip(&moments[1].squares);
            for (slot, (a, b)) in self.deviations[i * k..][..k].iter_mut().zip(squares) {
                *slot = 1.0 / (first * a + second * b).sqrt();
            }
            for (moments, weight) in moments.iter().zip(weights) {
                for s in 0..r {
                    let loading = dot(vector, &weight[s * r..][..n]);
                    if loading == 0.0 {
                        continue;
                    }
                    add_scaled(
                        &mut self.center[i * k..][..k],
                        loading,
                        moments.outcome(s)[0],
                    );
                    for l in 0..if s < n { 0 } else { c } {
                        let slope = &mut self.slopes[(((s - n) * c + l) * n + i) * k..][..k];
                        add_scaled(slope, loading, moments.control(l)[0]);
                    }
                }
            }
        }
        scale(&mut self.center, &self.deviations);
        for row in self.slopes.chunks_exact_mut(n * k) {
            scale(row, &self.deviations);
        }
        for e in 0..own {
            let (s, l, slope) = (n + e / c, e % c, &self.slopes[e * n * k..][..n * k]);
            let sides = [0, 1].map(|g| (moments[g].control(l), &weights[g][s * r..][..r]));
            let linear: f64 = sides
                .iter()
                .map(|(with, weight)| dot(with[2], weight))
                .sum();
            self.shift[e] = linear - long_dot(slope, &self.center);
            for f in 0..=e {
                let (a, j) = (n + f / c, f % c);
                let square: f64 = sides
                    .iter()
                    .map(|(with, weight)| with[1][j] * weight[a])
                    .sum();
                self.root[e * own + f] = square - long_dot(slope, &self.slopes[f * n * k..]);
            }
        }
        if !cholesky(&mut self.root, own) {
            return false;
        }
        solve_lower(&self.root, own, &mut self.shift);
        true
    }

    /// A draw if `normal` gives standard normal numbers, and the mean if it gives zeros.
    #[inline(always)]
    pub fn draw(&mut self, mut normal: impl FnMut() -> f64, draw: &mut Coefficients) {
        let (k, n) = (self.sizes.regressors, self.sizes.variables);
        for (slot, shift) in draw.instruments.iter_mut().zip(&self.shift) {
            *slot = shift + normal();
        }
        solve_upper(&self.root, self.shift.len(), &mut draw.instruments);
        for (slot, center) in self.beta.iter_mut().zip(&self.center) {
            *slot = center + normal();
        }
        for (value, slope) in draw.instruments.iter().zip(self.slopes.chunks_exact(n * k)) {
            add_scaled(&mut self.beta, -value, slope);
        }
        scale(&mut self.beta, &self.deviations);
        draw.var.fill(0.0);
        for (vector, beta) in self
            .equations
            .basis
            .chunks_exact(n)
            .zip(self.beta.chunks_exact(k))
        {
            for (row, weight) in draw.var.chunks_exact_mut(k).zip(vector) {
                add_scaled(row, *weight, beta);
            }
        }
    }
}

#[inline(always)]
fn scale(x: &mut [f64], factors: &[f64]) {
    x.iter_mut()
        .zip(factors)
        .for_each(|(x, factor)| *x *= factor);
}

/// A covariance matrix V `(size, size)` whose inverse is Wishart (equation 3.11b).
pub(crate) struct InverseWishart {
    size: usize,
    /// The Cholesky factor of V.
    pub root: Vec<f64>,
    /// The inverse of V.
    pub precision: Vec<f64>,
    /// Bartlett's factor, which is lower triangular: `root = chol(scatter) bartlett^-1`.
    bartlett: Vec<f64>,
}

impl InverseWishart {
    pub fn new(size: usize) -> Self {
        let [root, precision, bartlett] = [(); 3].map(|()| vec![0.0; size * size]);
        Self {
            size,
            root,
            precision,
            bartlett,
        }
    }

    /// False if `scatter` is singular. `degrees` must be above `size - 1`.
    #[inline(always)]
    #[must_use]
    pub fn draw(&mut self, scatter: &[f64], degrees: f64, random: &mut Generator) -> bool {
        let is_drawn = self.draw_root(scatter, degrees, random);
        invert_square(&self.root, self.size, &mut self.precision);
        is_drawn
    }

    /// The same, but it leaves `precision` as it was.
    #[inline(always)]
    #[must_use]
    pub fn draw_root(&mut self, scatter: &[f64], degrees: f64, random: &mut Generator) -> bool {
        let n = self.size;
        self.root.copy_from_slice(scatter);
        if !partial_cholesky::<true>(&mut self.root, [n, n], n, 0.0) {
            return false;
        }
        for (i, row) in self.bartlett.chunks_exact_mut(n).enumerate() {
            row[..i].fill_with(|| random.normal());
            row[i] = random.chi_square(degrees - (n - 1 - i) as f64).sqrt();
        }
        divide_lower(&mut self.root, n, &self.bartlett);
        true
    }
}

/// Writes `N' B` `(regressors, variables)`, the coefficients on the regressors that `diagonalize`
/// replaced. `scratch` has an entry for each regressor.
#[inline(always)]
pub(crate) fn restore(basis: &[f64], draw: &Coefficients, scratch: &mut [f64], out: &mut [f64]) {
    let n = out.len() / scratch.len();
    for (i, row) in draw.var.chunks_exact(scratch.len()).enumerate() {
        scratch.fill(0.0);
        add_rows(scratch, row, basis);
        for (slot, value) in out[i..].iter_mut().step_by(n).zip(&*scratch) {
            *slot = *value;
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::instruments::moments::diagonalize;
    use crate::random::{Purpose, Stream};

    /// `-tr(P R'R) / 2` over both sets, from the rows themselves.
    fn log_density(
        sizes: Sizes,
        rows: &[Vec<f64>; 2],
        weights: &[Vec<f64>; 2],
        b: &[f64],
        d: &[f64],
    ) -> f64 {
        let [k, c, n, m] = sizes.counts();
        let mut total = 0.0;
        for (rows, weight) in rows.iter().zip(weights) {
            for row in rows.chunks(sizes.width()) {
                let mut errors = row[k + c..].to_vec();
                for (j, b) in b.chunks(n).enumerate() {
                    add_scaled(&mut errors, -row[j], b);
                }
                (0..m).for_each(|a| errors[n + a] -= dot(&d[a * c..][..c], &row[k..]));
                let rows = weight.chunks(n + m).zip(&errors);
                total += rows.map(|(row, e)| e * dot(row, &errors)).sum::<f64>();
            }
        }
        -total / 2.0
    }

    proptest! {
        #![proptest_config(crate::seeded(32))]

        /// The draw is the right affine map of the normals if and only if the log density falls
        /// from its peak by half their sum of squares.
        #[test]
        fn the_coefficients_have_the_density_of_both_sets_of_rows(
            seed: u64, k in 1..=10usize, c in 0..=3usize, n in 1..=4usize, m in 1..=2usize,
            dummies in 0..=12usize,
        ) {
            let sizes = Sizes { regressors: k, controls: c, variables: n, instruments: m };
            let (r, random) = (n + m, &mut Generator::new(Stream::new(seed, Purpose::Gibbs, &[])));
            let mut normals = |count: usize| (0..count).map(|_| random.normal()).collect::<Vec<_>>();
            let rows = [30, dummies].map(|count| normals(count * sizes.width()));
            let weights = [9, dummies / 2].map(|rank| {
                let roots = normals(r * rank);
                let root = |i: usize| &roots[i * rank..][..rank];
                (0..r * r).map(|i| dot(root(i / r), root(i % r))).collect::<Vec<_>>()
            });
            let mut moments = [Moments::zero(sizes), Moments::zero(sizes)];
            for (moments, rows) in moments.iter_mut().zip(&rows) {
                rows.chunks(sizes.width()).for_each(|row| moments.add_row(row));
            }
            let basis = diagonalize(&mut moments).unwrap().basis;
            let mut conditional = Conditional::new(sizes);
            prop_assert!(conditional.prepare(&moments, [&weights[0], &weights[1]]));

            let noise = normals(n * k + m * c);
            let heights = [0.0, 1.0, -1.0].map(|size| {
                let (mut draw, mut noise) = (Coefficients::zero(sizes), noise.iter());
                conditional.draw(|| size * noise.next().unwrap(), &mut draw);
                let (mut b, scratch) = (vec![0.0; k * n], &mut vec![0.0; k]);
                restore(&basis, &draw, scratch, &mut b);
                let (mut scatter, mut trace) = (vec![0.0; r * r], 0.0);
                for (moments, weight) in moments.iter().zip(&weights) {
                    moments.scatter(&draw, scratch, &mut scatter);
                    trace += dot(&scatter, weight);
                }
                [log_density(sizes, &rows, &weights, &b, &draw.instruments), -trace / 2.0]
            });
            for (i, [direct, from_moments]) in heights.into_iter().enumerate() {
                let fall = if i == 0 { 0.0 } else { dot(&noise, &noise) / 2.0 };
                prop_assert!((direct - from_moments).abs() < 1e-8);
                prop_assert!((heights[0][0] - direct - fall).abs() < 1e-8);
            }
        }
    }

    #[test]
    fn the_precision_has_the_mean_of_a_wishart_matrix() {
        let (scatter, inverse, degrees) = ([2.0, 1.0, 1.0, 1.0], [1.0, -1.0, -1.0, 2.0], 3.5);
        let random = &mut Generator::new(Stream::new(1, Purpose::Gibbs, &[]));
        let (mut draw, mut mean, count) = (InverseWishart::new(2), [0.0; 4], 40_000);
        for _ in 0..count {
            assert!(draw.draw(&scatter, degrees, random));
            add_scaled(&mut mean, 1.0 / f64::from(count), &draw.precision);
        }
        // The largest standard error is 0.026.
        for (mean, inverse) in mean.iter().zip(inverse) {
            assert!((mean - degrees * inverse).abs() < 0.1);
        }
    }
}
