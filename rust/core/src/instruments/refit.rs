//! Simulates a VAR and fits it again, for several samples at once, one in each lane.
//!
//! The product of two lags differs from that of the two before them only at the ends of the sample.
//! So just one block row of X'X is summed over the dates.

use crate::linalg::{TILE, dot, regress_lanes};
use crate::simd::packs::{Pack, WIDTH, ZERO};
use crate::var::least_squares;
use crate::{Data, Shape};

/// Sums are made in tiles that fill the registers, over as many dates as the nearest cache holds.
/// A tile may pass the edge of a table: arrays have room for that, and the excess is never read.
const ROWS: usize = 3;
const DATES: usize = 64;

/// The columns of `values (lane, column)`.
#[inline(always)]
fn across_lanes(values: &[f64]) -> impl Iterator<Item = Pack> {
    let length = values.len() / WIDTH;
    let lanes: [_; WIDTH] = std::array::from_fn(|lane| &values[lane * length..][..length]);
    (0..length).map(move |i| Pack(std::array::from_fn(|lane| lanes[lane][i])))
}

/// `left' right`, for two tables whose rows may overlap.
struct Products {
    sums: Vec<Pack>,
    width: usize,
}

impl Products {
    fn new(rows: usize, columns: usize) -> Self {
        let width = columns.next_multiple_of(TILE);
        Self {
            sums: vec![ZERO; rows.next_multiple_of(ROWS) * width],
            width,
        }
    }

    /// Each table comes with the distance between its rows.
    #[inline(always)]
    fn sum(&mut self, left: (&[Pack], usize), right: (&[Pack], usize), periods: usize) {
        let width = self.width;
        self.sums.fill(ZERO);
        for first in (0..periods).step_by(DATES) {
            for (i, rows) in self.sums.chunks_exact_mut(ROWS * width).enumerate() {
                for j in (0..width).step_by(TILE) {
                    let mut tile = [[ZERO; TILE]; ROWS];
                    for t in first..periods.min(first + DATES) {
                        let a = &left.0[t * left.1 + i * ROWS..][..ROWS];
                        let b = &right.0[t * right.1 + j..][..TILE];
                        for column in 0..TILE {
                            for row in 0..ROWS {
                                tile[row][column] = a[row].mul_add(b[column], tile[row][column]);
                            }
                        }
                    }
                    for (row, tile) in tile.iter().enumerate() {
                        for (sum, part) in rows[row * width + j..][..TILE].iter_mut().zip(tile) {
                            *sum = *sum + *part;
                        }
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn at(&self, row: usize, column: usize) -> Pack {
        self.sums[row * self.width + column]
    }
}

/// The regression of `[Z Y]` on X in one sample.
pub(super) struct Fit {
    /// `(regressor, instrument + variable)`.
    pub coefficients: Vec<f64>,
    /// The cross products of its residuals.
    pub scatter: Vec<f64>,
}

/// Dates run backwards in these arrays, so that y and its lags lie side by side.
pub(super) struct Refitter {
    shape: Shape,
    periods: usize,
    instruments: usize,
    /// B, by tiles of equations: `(tile, regressor)`.
    coefficients: Vec<[Pack; TILE]>,
    /// `(date, variable)`, ending with the initial conditions.
    path: Vec<Pack>,
    /// For each date, the exogenous terms, z and y.
    present: Vec<Pack>,
    with_lags: Products,
    with_present: Products,
    /// The lower triangle of `[X Z Y]'[X Z Y]`, and then of its factor.
    gram: Vec<Pack>,
    inverse_pivots: Vec<Pack>,
    is_precise: [bool; WIDTH],
}

impl Refitter {
    pub fn new(data: Data, coefficients: &[f64], instruments: usize) -> Self {
        let (shape, periods) = (data.shape, data.periods());
        let (n, k, past) = (shape.variables, shape.regressors, shape.lagged());
        let (q, width) = (k + instruments + n, k - past + instruments + n);
        let mut path = vec![ZERO; periods * n + past + TILE];
        let mut present = vec![ZERO; periods * width + TILE];
        for (slot, value) in path[periods * n..].iter_mut().zip(&data.x[..past]) {
            *slot = Pack::splat(*value);
        }
        for (row, x) in present.chunks_mut(width).zip(data.x.rchunks(k)) {
            row.iter_mut()
                .zip(&x[past..])
                .for_each(|(slot, value)| *slot = Pack::splat(*value));
        }
        let tile = |index: usize| {
            let row = &coefficients[index % k * n..][..n];
            std::array::from_fn(|i| Pack::splat(*row.get(index / k * TILE + i).unwrap_or(&0.0)))
        };
        Self {
            shape,
            periods,
            instruments,
            coefficients: (0..n.div_ceil(TILE) * k).map(tile).collect(),
            path,
            present,
            with_lags: Products::new(width, n + past),
            with_present: Products::new(width - n, width - n),
            gram: vec![ZERO; (q + TILE) * q],
            inverse_pivots: vec![ZERO; k],
            is_precise: [true; WIDTH],
        }
    }

    /// The lagged variables, the exogenous terms, and the length of a row of `present`.
    #[inline(always)]
    fn sizes(&self) -> (usize, usize, usize) {
        let past = self.shape.lagged();
        let terms = self.shape.regressors - past;
        (past, terms, terms + self.instruments + self.shape.variables)
    }

    /// Takes `residuals (lane, date, variable)` and `instruments (lane, instrument, date)`.
    #[inline(always)]
    pub fn load(&mut self, residuals: &[f64], instruments: &[f64]) {
        let ((_, terms, width), n) = (self.sizes(), self.shape.variables);
        let mut packs = across_lanes(residuals);
        for row in self.path[..self.periods * n].rchunks_exact_mut(n) {
            row.iter_mut()
                .zip(&mut packs)
                .for_each(|(slot, u)| *slot = u);
        }
        let mut packs = across_lanes(instruments);
        for a in 0..self.instruments {
            let rows = self.present[..self.periods * width].rchunks_exact_mut(width);
            rows.zip(&mut packs).for_each(|(row, z)| row[terms + a] = z);
        }
    }

    /// Turns the residuals into a sample, and solves its normal equations.
    #[inline(always)]
    pub fn run(&mut self) {
        self.simulate();
        self.multiply();
        let q = self.shape.regressors + self.instruments + self.shape.variables;
        self.is_precise = regress_lanes(&mut self.gram, q, &mut self.inverse_pivots);
    }

    #[inline(always)]
    fn simulate(&mut self) {
        let ((past, terms, width), n) = (self.sizes(), self.shape.variables);
        for t in (0..self.periods).rev() {
            let (own, lags) = self.path[t * n..][..n + past].split_at_mut(n);
            let present = &mut self.present[t * width..][..width];
            for tile in 0..n.div_ceil(TILE) {
                let weights = &self.coefficients[tile * (past + terms)..][..past + terms];
                // Two sets of sums hide the latency, and the newest values are needed last.
                let mut sums = [[ZERO; TILE]; 2];
                let ((odd, pairs), (first, paired)) =
                    (lags.as_rchunks::<2>(), weights[..past].as_rchunks::<2>());
                for (x, weights) in present[..terms].iter().zip(&weights[past..]) {
                    sums[0] = std::array::from_fn(|i| x.mul_add(weights[i], sums[0][i]));
                }
                for (x, weights) in pairs.iter().zip(paired).rev() {
                    sums[1] = std::array::from_fn(|i| x[1].mul_add(weights[1][i], sums[1][i]));
                    sums[0] = std::array::from_fn(|i| x[0].mul_add(weights[0][i], sums[0][i]));
                }
                for (x, weights) in odd.iter().zip(first) {
                    sums[1] = std::array::from_fn(|i| x.mul_add(weights[i], sums[1][i]));
                }
                for i in 0..TILE {
                    if let Some(y) = own.get_mut(tile * TILE + i) {
                        *y = *y + sums[1][i] + sums[0][i];
                        present[width - n + tile * TILE + i] = *y;
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn multiply(&mut self) {
        let ((past, _, width), n) = (self.sizes(), self.shape.variables);
        let (q, first_y, present) = (past + width, width - n, (&self.present[..], width));
        self.with_lags.sum(present, (&self.path, n), self.periods);
        self.with_present.sum(present, present, self.periods);
        let (start, end) = (&self.path[self.periods * n..][..past], &self.path[..past]);
        for i in 0..past {
            let leaving = end[i] * -1.0;
            for j in 0..=i {
                let later = if j < n {
                    self.with_lags.at(first_y + j, i)
                } else {
                    self.gram[(i - n) * q + j - n]
                };
                self.gram[i * q + j] = leaving.mul_add(end[j], start[i].mul_add(start[j], later));
            }
        }
        for (i, row) in self.gram[past * q..q * q].chunks_exact_mut(q).enumerate() {
            (0..past).for_each(|j| row[j] = self.with_lags.at(i, n + j));
            for j in 0..=i {
                row[past + j] = match i.checked_sub(first_y) {
                    Some(variable) => self.with_lags.at(j, variable),
                    None => self.with_present.at(i, j),
                };
            }
        }
    }

    /// False if the lane's sample is collinear.
    #[must_use]
    pub fn read(&self, lane: usize, fit: &mut Fit) -> bool {
        let (k, r) = (
            self.shape.regressors,
            self.instruments + self.shape.variables,
        );
        if !self.is_precise[lane] {
            return self.read_slowly(lane, fit).is_some();
        }
        for (s, row) in self.gram[k * (k + r)..]
            .chunks_exact(k + r)
            .take(r)
            .enumerate()
        {
            (0..k).for_each(|j| fit.coefficients[j * r + s] = row[j].0[lane]);
            for t in 0..=s {
                (fit.scatter[s * r + t], fit.scatter[t * r + s]) =
                    (row[k + t].0[lane], row[k + t].0[lane]);
            }
        }
        true
    }

    /// By orthogonalisation, which does not square the condition number.
    fn read_slowly(&self, lane: usize, fit: &mut Fit) -> Option<()> {
        let ((past, terms, width), n) = (self.sizes(), self.shape.variables);
        let (mut x, mut y, r) = (Vec::new(), Vec::new(), width - terms);
        for t in (0..self.periods).rev() {
            let (own, outcomes) = self.present[t * width..][..width].split_at(terms);
            x.extend(
                self.path[(t + 1) * n..][..past]
                    .iter()
                    .chain(own)
                    .map(|x| x.0[lane]),
            );
            y.extend(outcomes.iter().map(|y| y.0[lane]));
        }
        let shape = Shape {
            variables: r,
            ..self.shape
        };
        let estimate = least_squares(Data {
            shape,
            y: &y,
            x: &x,
            series: &[],
        })?;
        let (coefficients, root) = estimate.split_at(fit.coefficients.len());
        fit.coefficients.copy_from_slice(coefficients);
        for (i, slot) in fit.scatter.iter_mut().enumerate() {
            *slot = self.periods as f64 * dot(&root[i / r * r..][..r], &root[i % r * r..]);
        }
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::random::{Generator, Purpose, Stream};

    proptest! {
        #![proptest_config(crate::seeded(24))]

        #[test]
        fn a_sample_follows_the_var_and_both_fits_agree(
            seed: u64, n in 1..=6usize, lags in 1..=3usize, terms in 0..=2usize, m in 1..=2usize,
            periods in 40..=140usize, lane in 0..WIDTH,
        ) {
            let random = &mut Generator::new(Stream::new(seed, Purpose::Resamples, &[]));
            let mut normals = |count: usize| (0..count).map(|_| random.normal()).collect::<Vec<_>>();
            let (past, k, r) = (n * lags, n * lags + terms, m + n);
            let b: Vec<_> = normals(k * n).iter().map(|x| 0.3 * x / past as f64).collect();
            let (mut x, u, z) = (normals(periods * k), normals(periods * n), normals(m * periods));
            let shape = Shape { variables: n, lags, regressors: k };
            let mut refitter = Refitter::new(Data { shape, y: &u, x: &x, series: &[] }, &b, m);
            let [residuals, instruments] = [&u, &z].map(|own| {
                let mut lanes = normals(WIDTH * own.len());
                lanes[lane * own.len()..][..own.len()].copy_from_slice(own);
                lanes
            });
            refitter.load(&residuals, &instruments);
            refitter.run();

            let mut y = Vec::new();
            for t in 0..periods {
                if t > 0 {
                    x.copy_within((t - 1) * k..(t - 1) * k + past - n, t * k + n);
                    x[t * k..][..n].copy_from_slice(&y[y.len() - n..]);
                }
                y.extend((0..m).map(|a| z[a * periods + t]));
                let column = |i: usize| Vec::from_iter(b[i..].iter().step_by(n).copied());
                y.extend((0..n).map(|i| u[t * n + i] + dot(&column(i), &x[t * k..])));
            }
            let shape = Shape { variables: r, ..shape };
            let expected = least_squares(Data { shape, y: &y, x: &x, series: &[] }).unwrap();
            let blank = || Fit { coefficients: vec![0.0; k * r], scatter: vec![0.0; r * r] };
            let (mut fast, mut slow) = (blank(), blank());
            prop_assert!(refitter.is_precise[lane] && refitter.read(lane, &mut fast));
            prop_assert!(refitter.read_slowly(lane, &mut slow).is_some());
            let close = |a: &[f64], b: &[f64]| a.iter().zip(b).all(|(a, b)| (a - b).abs() < 1e-9);
            prop_assert!(close(&fast.coefficients, &expected) && close(&slow.coefficients, &expected));
            prop_assert!(close(&fast.scatter, &slow.scatter));
        }
    }
}
