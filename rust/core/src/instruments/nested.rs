//! The sweep in the usual case: a flat prior, no gaps, and controls that are among the regressors.
//!
//! With B integrated out, y then says nothing about D. So D is drawn from the instruments'
//! equations alone, and B from the regression of u on e, and V is never inverted.

use super::moments::{Coefficients, Moments, Sizes};
use super::sur::InverseWishart;
use crate::linalg::{cholesky, dot};
use crate::random::Generator;
use crate::simd::Lanes;

type Block = Lanes<f64, 8>;

/// A control of length one is among the regressors if they leave less of its square than this.
const INSIDE: f64 = 1e-12;

/// Here the instruments come before the variables. Each row of blocks is a column of residuals,
/// in the orthonormal coordinates of X, and ends in zeros.
pub(super) struct Nested {
    sizes: Sizes,
    /// `X'W`, and `X'Z` less its part in the span of W.
    controls: Vec<Block>,
    instruments: Vec<Block>,
    /// The scatter off the span of X, which no coefficient changes.
    rest: Vec<f64>,
    covariance: InverseWishart,
    /// D' less its estimate.
    shifts: Vec<f64>,
    residuals: Vec<Block>,
    /// The residuals, times the inverse of the factor of V.
    white: Vec<Block>,
    /// The products of the residuals, before their lanes are summed.
    sums: Vec<Block>,
    scatter: Vec<f64>,
}

fn blocks(values: &[f64]) -> impl Iterator<Item = Block> {
    let pad = |part: &[f64]| Lanes(std::array::from_fn(|i| *part.get(i).unwrap_or(&0.0)));
    values.chunks(8).map(pad)
}

/// `sum + sign * sum_i weights[i] rows[i][place]`.
#[inline(always)]
fn combine(
    mut sum: Block,
    sign: f64,
    weights: &[f64],
    (rows, width): (&[Block], usize),
    place: usize,
) -> Block {
    for (i, weight) in weights.iter().enumerate() {
        sum.add_scaled(sign * weight, &rows[i * width + place]);
    }
    sum
}

impl Nested {
    /// Takes moments in which X and W are both orthonormal, and the factor of V to start from.
    /// None if some control is not among the regressors.
    pub fn new(moments: &Moments, root: &[f64]) -> Option<Self> {
        let sizes = moments.sizes;
        let [k, c, n, m] = sizes.counts();
        let (r, width, with_x) = (n + m, k.div_ceil(8), |l: usize| moments.control(l)[0]);
        if (0..c).any(|l| 1.0 - dot(with_x(l), with_x(l)) > INSIDE) {
            return None;
        }
        let controls: Vec<_> = (0..c).flat_map(|l| blocks(with_x(l))).collect();
        let off_controls = |a: usize| {
            let ([x, w, _], controls) = (moments.outcome(n + a), (&controls[..], width));
            let each = blocks(x).enumerate();
            each.map(move |(place, x)| combine(x, -1.0, w, controls, place))
        };
        let rest = |i: usize| {
            let [s, t] = [i / r, i % r].map(|s| (s + n) % r);
            moments.outcome(s)[2][t] - dot(moments.outcome(s)[0], moments.outcome(t)[0])
        };
        let mut covariance = InverseWishart::new(r);
        reorder(root, r, n, &mut covariance.root).then(|| Self {
            sizes,
            instruments: (0..m).flat_map(off_controls).collect(),
            controls: controls.clone(),
            rest: (0..r * r).map(rest).collect(),
            covariance,
            shifts: vec![0.0; m * c],
            residuals: vec![Block::splat(0.0); r * width],
            white: vec![Block::splat(0.0); r * width],
            sums: vec![Block::splat(0.0); r * r],
            scatter: vec![0.0; r * r],
        })
    }

    /// False if V has become singular.
    #[inline(always)]
    #[must_use]
    pub fn sweep(&mut self, degrees: f64, random: &mut Generator) -> bool {
        let [k, c, n, m] = self.sizes.counts();
        let (r, width, root) = (n + m, k.div_ceil(8), &self.covariance.root);
        for s in m..r {
            let row = &mut self.white[s * width..][..width];
            for block in &mut row[..k / 8] {
                block.0 = random.normals();
            }
            row[width - 1].0[..k % 8].fill_with(|| random.normal());
        }
        self.shifts.fill_with(|| random.normal());
        for a in (0..m).rev() {
            for l in 0..c {
                let terms = (0..=a).map(|b| root[a * r + b] * self.shifts[b * c + l]);
                self.shifts[a * c + l] = terms.sum();
            }
        }
        for a in 0..m {
            let (shifts, inverse) = (&self.shifts[a * c..][..c], 1.0 / root[a * r + a]);
            for place in 0..width {
                let own = a * width + place;
                let error = combine(
                    self.instruments[own],
                    -1.0,
                    shifts,
                    (&self.controls, width),
                    place,
                );
                let fresh = combine(
                    error,
                    -1.0,
                    &root[a * r..][..a],
                    (&self.white, width),
                    place,
                );
                (self.residuals[own], self.white[own]) = (error, fresh.map(|x| x * inverse));
            }
        }
        for s in m..r {
            for place in 0..width {
                let (weights, white) = (&root[s * r..][..=s], (&self.white[..], width));
                self.residuals[s * width + place] =
                    combine(Block::splat(0.0), 1.0, weights, white, place);
            }
        }
        for s in 0..r {
            let own = &self.residuals[s * width..][..width];
            for (t, slot) in self.sums[s * r..][..=s].iter_mut().enumerate() {
                *slot = Block::dot(own, &self.residuals[t * width..][..width]);
            }
        }
        for s in 0..r {
            let cells = self.scatter[s * r..][..=s]
                .iter_mut()
                .zip(&self.rest[s * r..]);
            for ((slot, rest), Lanes(x)) in cells.zip(&self.sums[s * r..]) {
                let half: [f64; 4] = std::array::from_fn(|i| x[i] + x[i + 4]);
                *slot = rest + ((half[0] + half[2]) + (half[1] + half[3]));
            }
        }
        self.covariance.draw_root(&self.scatter, degrees, random)
    }

    /// Writes the state as the general sweep holds it. False if V is singular.
    #[inline(always)]
    #[must_use]
    pub fn write(
        &self,
        moments: &Moments,
        coefficients: &mut Coefficients,
        root: &mut [f64],
    ) -> bool {
        let [k, c, n, m] = self.sizes.counts();
        let residuals = self.residuals.chunks_exact(k.div_ceil(8)).skip(m);
        for (i, (row, residuals)) in coefficients
            .var
            .chunks_exact_mut(k)
            .zip(residuals)
            .enumerate()
        {
            row.copy_from_slice(moments.outcome(i)[0]);
            for (part, block) in row.chunks_mut(8).zip(residuals) {
                part.iter_mut().zip(&block.0).for_each(|(b, u)| *b -= u);
            }
        }
        for (i, slot) in coefficients.instruments.iter_mut().enumerate() {
            *slot = moments.outcome(n + i / c)[1][i % c] + self.shifts[i];
        }
        reorder(&self.covariance.root, n + m, m, root)
    }
}

/// Writes the Cholesky factor of `root root'` with its `first` rows and columns moved to the end.
#[inline(always)]
fn reorder(root: &[f64], size: usize, first: usize, out: &mut [f64]) -> bool {
    let old = |i: usize| {
        if i + first < size {
            i + first
        } else {
            i + first - size
        }
    };
    for i in 0..size {
        for j in 0..=i {
            let (s, t) = (old(i), old(j));
            out[i * size + j] = dot(&root[s * size..][..=s.min(t)], &root[t * size..]);
        }
    }
    cholesky(out, size)
}
