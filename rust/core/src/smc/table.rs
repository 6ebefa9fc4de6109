//! From the coordinates X to the rows that restrictions read, and the gradient back.

use std::ops::Range;

use super::layout::Layout;
use crate::linalg::Store::{Add, Replace};
use crate::linalg::{Left, add_octets, invert_octets, product, scale_octets, transpose_octets};
use crate::memory::filled;
use crate::simd::octet::{ONE, Octet, ZERO};
use crate::simd::vectorized;

/// The functionals that are multiplied together, as if all were as wide as the last.
const BAND: usize = 12;

pub(super) struct Table<'a> {
    layout: &'a Layout,
    /// `W^-1 (shock, variable)`, whose rows are the impact responses; and the same of the long run.
    pub inverse: Vec<Octet>,
    long_run: Vec<Octet>,
    /// `det W`, over its usual size.
    pub determinant: Octet,
    /// `(functional, shock)`.
    functionals: Vec<Octet>,
    /// `(shock, place)`.
    paths: Vec<Octet>,
    /// `A0'` times a response `(shock, shock)`; on the way back, its gradient at every horizon.
    impulses: Vec<Octet>,
    path_gradients: Vec<Octet>,
    /// For W, as if it were a lag of zero with its sign turned, and then for the functionals.
    gradients: Vec<Octet>,
    /// The transposes of `inverse` and of the lags' functionals.
    turned: [Vec<Octet>; 2],
}

/// The bands of the functionals, each with the shocks that it is needed for.
fn bands(layout: &Layout, is_whole: bool) -> impl Iterator<Item = (Range<usize>, usize)> {
    let ([shared, few], count) = (layout.shared, layout.widths.len());
    let split = |rows: Range<usize>, columns: usize| {
        let end = rows.end;
        rows.step_by(BAND)
            .map(move |first| (first..end.min(first + BAND), columns))
    };
    split(0..shared, layout.n).chain(split(shared..count, if is_whole { layout.n } else { few }))
}

impl<'a> Table<'a> {
    pub fn new(layout: &'a Layout) -> Self {
        let (n, count) = (layout.n, layout.widths.len());
        let zeros = |rows: usize| filled(ZERO, rows * n);
        Self {
            layout,
            inverse: zeros(n),
            long_run: zeros(if layout.has_long_run { n } else { 0 }),
            determinant: ONE,
            functionals: zeros(count),
            paths: zeros(layout.path_length()),
            impulses: zeros(n.max(layout.path_columns[0] * layout.horizon)),
            path_gradients: zeros(layout.path_length()),
            gradients: zeros(n + count),
            turned: [zeros(n), zeros(layout.lags * n)],
        }
    }

    /// Fills the rows among `registers`: for all shocks, or for those that restrictions read.
    pub fn fill(&mut self, x: &[Octet], is_whole: bool, registers: &mut [Octet]) {
        let (layout, n) = (self.layout, self.layout.n);
        let (length, height, unit) = (layout.path_length(), layout.height, layout.degrees.sqrt());
        self.inverse.copy_from_slice(&x[..n * n]);
        self.determinant = invert_octets(&mut self.inverse, n, unit, &mut self.impulses);
        for (rows, columns) in bands(layout, is_whole) {
            let out = (&mut self.functionals[rows.start * n..], n);
            let weights = Left::plain(&layout.functionals[rows.start * height..], height);
            let sizes = [rows.len(), columns, layout.widths[rows.end - 1]];
            product(out, weights, (x, n), sizes, Replace);
        }
        if layout.has_long_run {
            self.long_run
                .copy_from_slice(&self.functionals[layout.lags * n * n..][..n * n]);
            invert_octets(&mut self.long_run, n, unit, &mut self.impulses);
        }
        let [later, all] = if is_whole {
            [n, n]
        } else {
            layout.path_columns
        };
        for (place, rows) in [
            (layout.response_at(0), &self.inverse[..all * n]),
            (layout.long_run_at(), &self.long_run[..]),
        ] {
            for (path, row) in self.paths.chunks_mut(length).zip(rows.chunks(n)) {
                path[place..][..n].copy_from_slice(row);
            }
        }
        for horizon in 1..=layout.horizon {
            let (place, depth) = (layout.response_at(horizon), horizon.min(layout.lags) * n);
            let state = Left::plain(&self.paths[place + n..], length);
            let lags = (&self.functionals[..], n);
            product(
                (&mut self.impulses, n),
                state,
                lags,
                [later, n, depth],
                Replace,
            );
            let (out, impulses) = (&mut self.paths[place..], Left::plain(&self.impulses, n));
            product(
                (out, length),
                impulses,
                (&self.inverse, n),
                [later, n, n],
                Replace,
            );
        }
        vectorized!({
            if layout.has_cumulative {
                self.accumulate(later);
            }
            self.read_rows(is_whole, registers);
        });
    }

    #[inline(always)]
    fn accumulate(&mut self, shocks: usize) {
        let (layout, n) = (self.layout, self.layout.n);
        for path in self.paths.chunks_mut(layout.path_length()).take(shocks) {
            for i in 0..n {
                let mut sum = ZERO;
                for horizon in 0..=layout.horizon {
                    sum += path[layout.response_at(horizon) + i];
                    path[layout.cumulative_at(horizon) + i] = sum;
                }
            }
        }
    }

    #[inline(always)]
    fn read_rows(&self, is_whole: bool, registers: &mut [Octet]) {
        let (layout, n) = (self.layout, self.layout.n);
        for source in &layout.copied {
            let row =
                &mut registers[source.register..][..if is_whole { n } else { source.columns }];
            for (slot, value) in row.iter_mut().zip(&self.functionals[source.place * n..]) {
                *slot = *value;
            }
        }
        let length = layout.path_length();
        for source in &layout.combined {
            let row =
                &mut registers[source.register..][..if is_whole { n } else { source.columns }];
            let weights = &layout.scale[source.variable * n..][..=source.variable];
            for (shock, slot) in row.iter_mut().enumerate() {
                *slot = Octet::dot(weights, &self.paths[shock * length + source.place..]);
            }
        }
    }

    /// After [`Self::fill`], writes into `out` the gradient in X of a function whose gradient in the
    /// rows is among `adjoints`, plus `power` times that of `log |det W|`.
    pub fn pull_back(&mut self, adjoints: &[Octet], power: f64, out: &mut [Octet]) {
        let (layout, n) = (self.layout, self.layout.n);
        let ([later, all], length) = (layout.path_columns, layout.path_length());
        vectorized!(self.spread(adjoints));
        let [inverse, lags] = &self.turned;
        // Each shock's impulses run backwards in time, like its path.
        let stride = layout.horizon * n;
        for horizon in (1..=layout.horizon).rev() {
            let (place, depth) = (layout.response_at(horizon), horizon.min(layout.lags) * n);
            let (impulses, slopes) = (
                &mut self.impulses[place..],
                &mut self.path_gradients[place..],
            );
            let at_horizon = Left::plain(slopes, length);
            product(
                (impulses, stride),
                at_horizon,
                (inverse, n),
                [later, n, n],
                Replace,
            );
            let (state, impulses) = ((&mut slopes[n..], length), Left::plain(impulses, stride));
            product(
                state,
                impulses,
                (lags, layout.lags * n),
                [later, depth, n],
                Add,
            );
        }
        for shock in 0..later {
            let path = Left::transposed(&self.paths[shock * length..], n);
            let (impulses, rows) = ((&self.impulses[shock * stride..], n), (layout.lags + 1) * n);
            product(
                (&mut self.gradients, n),
                path,
                impulses,
                [rows, n, layout.horizon],
                Add,
            );
        }
        if all > 0 {
            let slopes = Left::plain(&self.path_gradients[layout.response_at(0)..], length);
            product(
                (&mut self.impulses, n),
                slopes,
                (inverse, n),
                [all, n, n],
                Replace,
            );
            let impact = Left::transposed(&self.inverse, n);
            product(
                (&mut self.gradients, n),
                impact,
                (&self.impulses, n),
                [n, n, all],
                Add,
            );
        }
        vectorized!({
            let (top, rest) = out.split_at_mut(n * n);
            for ((slot, slope), entry) in top.iter_mut().zip(&self.gradients).zip(inverse) {
                *slot = entry.mul_add(power, -*slope);
            }
            rest.fill(ZERO);
        });
        if layout.has_long_run {
            self.pull_back_long_run();
        }
        let ([shared, few], height) = (layout.shared, layout.height);
        for first in (0..height).step_by(BAND) {
            let reading = layout.widths.partition_point(|width| *width <= first);
            for (rows, columns) in [
                (reading..shared, n),
                (reading.max(shared)..layout.widths.len(), few),
            ] {
                if !rows.is_empty() {
                    let weights = &layout.functionals[rows.start * height + first..];
                    let slopes = (&self.gradients[(n + rows.start) * n..], n);
                    let sizes = [BAND.min(height - first), columns, rows.len()];
                    product(
                        (&mut out[first * n..], n),
                        Left::transposed(weights, height),
                        slopes,
                        sizes,
                        Add,
                    );
                }
            }
        }
    }

    /// The first step back: from the rows to the functionals and the paths.
    #[inline(always)]
    fn spread(&mut self, adjoints: &[Octet]) {
        let (layout, n) = (self.layout, self.layout.n);
        let length = layout.path_length();
        let shocks = if layout.has_long_run {
            n
        } else {
            layout.path_columns[1]
        };
        self.gradients.fill(ZERO);
        self.path_gradients[..shocks * length].fill(ZERO);
        for source in &layout.copied {
            let row = &adjoints[source.register..][..source.columns];
            for (slot, value) in self.gradients[(n + source.place) * n..].iter_mut().zip(row) {
                *slot = *value;
            }
        }
        for source in &layout.combined {
            let weights = &layout.scale[source.variable * n..][..=source.variable];
            for (shock, slope) in adjoints[source.register..][..source.columns]
                .iter()
                .enumerate()
            {
                add_octets(
                    &mut self.path_gradients[shock * length + source.place..],
                    *slope,
                    weights,
                );
            }
        }
        let summed = if layout.has_cumulative {
            layout.path_columns[0]
        } else {
            0
        };
        for path in self.path_gradients.chunks_mut(length).take(summed) {
            for i in 0..n {
                let mut sum = ZERO;
                for horizon in (0..=layout.horizon).rev() {
                    sum += path[layout.cumulative_at(horizon) + i];
                    path[layout.response_at(horizon) + i] += sum;
                }
            }
        }
        transpose_octets(&self.inverse, n, &mut self.turned[0]);
        if layout.lags > 0 {
            transpose_octets(
                &self.functionals[..layout.lags * n * n],
                n,
                &mut self.turned[1],
            );
        }
    }

    /// The long run is the inverse of n functionals, as the impact is that of W.
    fn pull_back_long_run(&mut self) {
        let (layout, n) = (self.layout, self.layout.n);
        vectorized!({
            transpose_octets(&self.long_run, n, &mut self.turned[0]);
            scale_octets(&mut self.turned[0], -ONE);
        });
        let slopes = Left::plain(
            &self.path_gradients[layout.long_run_at()..],
            layout.path_length(),
        );
        product(
            (&mut self.impulses, n),
            slopes,
            (&self.turned[0], n),
            [n; 3],
            Replace,
        );
        let out = (&mut self.gradients[(layout.lags + 1) * n * n..], n);
        product(
            out,
            Left::transposed(&self.long_run, n),
            (&self.impulses, n),
            [n; 3],
            Add,
        );
    }
}
