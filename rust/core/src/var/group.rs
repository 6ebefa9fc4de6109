//! Eight draws side by side, so that the same small recursion runs in all lanes of a vector.

use rayon::prelude::*;

use super::{Draws, Shape};
use crate::memory::{filled, resize};
use crate::simd::{Lanes, first_lanes, unzip, zip};
use crate::{Control, Result};

pub(super) const WIDTH: usize = 8;
pub(super) type Vector = Lanes<f64, WIDTH>;
pub(super) const ZERO: Vector = Lanes([0.0; WIDTH]);

/// Periods that share one pass over the coefficients, which do not fit the nearest cache.
const PERIODS: usize = 4;

pub(super) struct Group {
    pub shape: Shape,
    /// The draw in each lane. Spare lanes repeat the last draw.
    pub draws: [usize; WIDTH],
    /// B, `(regressor, variable)`.
    pub coefficients: Vec<Vector>,
    /// `(variable, shock)`.
    pub impact: Vec<Vector>,
    /// For each equation, the coefficients on the lags, oldest first, as a path stores them.
    equations: Vec<Vector>,
    /// `(lags + period, variable)`: the initial conditions, and then the periods.
    path: Vec<Vector>,
}

impl Group {
    pub fn new(draws: Draws) -> Self {
        let shape = draws.shape;
        let n = shape.variables;
        Self {
            shape,
            draws: [0; WIDTH],
            coefficients: vec![ZERO; shape.regressors * n],
            impact: vec![ZERO; n * draws.shocks],
            equations: vec![ZERO; n * shape.lags * n],
            path: Vec::new(),
        }
    }

    pub fn load(&mut self, draws: Draws, first: usize, count: usize) {
        self.draws = std::array::from_fn(|lane| first + lane.min(count - 1));
        let size = self.impact.len();
        zip(
            self.draws.map(|draw| draws.coefficients_of(draw)),
            &mut self.coefficients,
        );
        zip(
            self.draws.map(|draw| &draws.impact[draw * size..]),
            &mut self.impact,
        );
        let (n, lags) = (self.shape.variables, self.shape.lags);
        let mut slots = self.equations.iter_mut();
        for equation in 0..n {
            let rows = (0..lags).rev().flat_map(|lag| lag * n..(lag + 1) * n);
            for (row, slot) in rows.zip(&mut slots) {
                *slot = self.coefficients[row * n + equation];
            }
        }
    }

    /// The path `(period, variable)` of the VAR under `forcing(group, period, variable)`, from the
    /// values `lagged` (lag 1 first), or from zero if there are none.
    #[inline(always)]
    pub fn propagate(
        &mut self,
        periods: usize,
        lagged: Option<&[f64]>,
        forcing: impl Fn(&Self, usize, usize) -> Vector,
    ) -> &[Vector] {
        let n = self.shape.variables;
        let past = n * self.shape.lags;
        let length = past + periods.next_multiple_of(PERIODS) * n;
        resize(&mut self.path, length, ZERO);
        self.path[..past].fill(ZERO);
        let oldest_first = lagged
            .iter()
            .flat_map(|x| x[..past].chunks(n).rev().flatten());
        for (slot, value) in self.path.iter_mut().zip(oldest_first) {
            *slot = Lanes::splat(*value);
        }
        // The lags that reach past the start of a block of periods, from all of them.
        let far = past.saturating_sub((PERIODS - 1) * n);
        for first in (0..periods).step_by(PERIODS) {
            let reach = lagged.map_or((first + PERIODS - 1) * n, |_| past);
            let skipped = past.saturating_sub(reach).min(far);
            for variable in 0..n {
                let weights = &self.equations[variable * past..][skipped..far];
                let sums = dots(weights, &self.path[first * n + skipped..], n);
                for (period, sum) in (first..).zip(sums) {
                    self.path[past + period * n + variable] = sum;
                }
            }
            for period in first..periods.min(first + PERIODS) {
                let now = past + period * n;
                for variable in 0..n {
                    let weights = &self.equations[variable * past..][far..past];
                    let mut sum = dot(weights, &self.path[now - weights.len()..now]);
                    sum.add_scaled(1.0, &self.path[now + variable]);
                    sum.add_scaled(1.0, &forcing(self, period, variable));
                    self.path[now + variable] = sum;
                }
            }
        }
        &self.path[past..past + periods * n]
    }
}

/// The inner products of `weights` with the windows of `path` that start every `step` entries.
#[inline(always)]
fn dots(weights: &[Vector], path: &[Vector], step: usize) -> [Vector; PERIODS] {
    let mut windows = [weights; PERIODS];
    for (period, window) in windows.iter_mut().enumerate() {
        *window = &path[period * step..][..weights.len()];
    }
    let mut sums = [ZERO; PERIODS];
    for (index, weight) in weights.iter().enumerate() {
        for period in 0..PERIODS {
            sums[period].add_product(weight, &windows[period][index]);
        }
    }
    sums
}

/// Four running sums hide the latency of an addition.
#[inline(always)]
pub(super) fn dot(a: &[Vector], b: &[Vector]) -> Vector {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let mut sums = [ZERO; 4];
    for (a, b) in a.iter().zip(b) {
        for i in 0..4 {
            sums[i].add_product(&a[i], &b[i]);
        }
    }
    for (a, b) in a_rest.iter().zip(b_rest) {
        sums[0].add_product(a, b);
    }
    let add = |a: Vector, b: Vector| a.zip(&b, |a, b| a + b);
    add(add(sums[0], sums[1]), add(sums[2], sums[3]))
}

/// Stores `values` as entry `index` of the last axis, of length `stride`.
#[inline(always)]
pub(super) fn store(values: &[Vector], out: &mut [Vector], index: usize, stride: usize) {
    for (value, row) in values.iter().zip(out.chunks_mut(stride)) {
        row[index] = *value;
    }
}

/// Has `job` compute `size` numbers for each draw, a group at a time, and writes them to
/// `out (draw, size)`.
pub(super) fn for_groups(
    draws: Draws,
    out: &mut [f64],
    size: usize,
    control: &Control,
    job: impl Fn(&mut Group, &mut [Vector]) -> Result<()> + Sync,
) -> Result<()> {
    for_groups_with(draws, out, size, control, |(), group, values| {
        job(group, values)
    })
}

/// The same, with scratch space that a thread keeps from one group to the next.
pub(super) fn for_groups_with<Scratch: Default>(
    draws: Draws,
    out: &mut [f64],
    size: usize,
    control: &Control,
    job: impl Fn(&mut Scratch, &mut Group, &mut [Vector]) -> Result<()> + Sync,
) -> Result<()> {
    if out.is_empty() {
        return Ok(());
    }
    let chunks = out.par_chunks_mut(WIDTH * size).enumerate();
    chunks.try_for_each_init(
        || (Scratch::default(), Group::new(draws), filled(ZERO, size)),
        |(scratch, group, values), (index, out)| {
            group.load(draws, index * WIDTH, out.len() / size);
            job(scratch, group, values)?;
            let mask = first_lanes(out.len() / size) as u8;
            unzip(|index| &values[index].0, size, mask, out);
            control.check()
        },
    )
}
