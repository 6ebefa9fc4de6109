//! One Markov chain of the narrative VAR (Drautzburg, section 3.1.2).
//!
//! The likelihood is that of y times that of z given y. A date with no instrument, like a dummy
//! observation of the VAR's prior, enters only the first, so its instruments integrate out and
//! need no draw. Those of a date that has some of them are imputed.

use super::moments::{Coefficients, Moments, Sizes, diagonalize};
use super::nested::Nested;
use super::sur::{Conditional, InverseWishart, restore};
use crate::NormalInverseWishart;
use crate::linalg::{add_rows, add_scaled, dot, invert_square, long_dot, multiply, solve_upper};
use crate::random::Generator;

#[derive(Clone, Copy)]
pub struct NarrativeVar<'a> {
    pub sizes: Sizes,
    /// What y alone says about (B, Sigma), but with the degrees of freedom of Sigma given B.
    pub var: NormalInverseWishart<'a>,
    /// `(date, width)`: `[x R, w, y - x mean, z]` on the dates with an instrument, with NaN for the
    /// others. W is orthonormal. In these coordinates cross products lose no digits.
    pub rows: &'a [f64],
    /// Whether `var` rests on more than these rows.
    pub has_other_rows: bool,
}

/// What the chains share.
pub(super) struct Start<'a> {
    model: NarrativeVar<'a>,
    /// Those with an instrument.
    dates: f64,
    moments: [Moments; 2],
    /// Turns the chain's coefficients into those on x, less their mean.
    basis: Vec<f64>,
    /// The rows that lack an instrument, in the coordinates of `moments`.
    partial: Vec<f64>,
    /// Each missing value's row among them, and its instrument.
    gaps: Vec<(usize, usize)>,
}

impl<'a> Start<'a> {
    pub fn new(model: NarrativeVar<'a>) -> Option<Self> {
        let (sizes, width) = (model.sizes, model.sizes.width());
        let (k, n, first_z) = (sizes.regressors, sizes.variables, width - sizes.instruments);
        let mut moments = [Moments::zero(sizes), Moments::zero(sizes)];
        let (mut partial, mut gaps) = (Vec::new(), Vec::new());
        for given in model.rows.chunks_exact(width) {
            let row: Vec<_> = given
                .iter()
                .map(|x| if x.is_nan() { 0.0 } else { *x })
                .collect();
            moments[0].add_row(&row);
            let (known, place) = (gaps.len(), partial.len() / width);
            gaps.extend(
                (0..sizes.instruments)
                    .filter(|a| given[first_z + a].is_nan())
                    .map(|a| (place, a)),
            );
            if gaps.len() > known {
                partial.extend(row);
            }
        }
        if model.has_other_rows {
            let (first_y, columns) = (first_z - n, (0..k).chain(first_z - n..first_z));
            let scale = |i: usize| &model.var.scale_factor[(i - first_y) * n..][..n];
            for i in columns.clone() {
                for j in columns.clone() {
                    let whole = if i < k || j < k {
                        f64::from(i == j)
                    } else {
                        dot(scale(i), scale(j))
                    };
                    moments[1].products[i * width + j] = whole - moments[0].products[i * width + j];
                }
            }
        }
        let turn = diagonalize(&mut moments)?.basis;
        for row in partial.chunks_exact_mut(width) {
            let turned: Vec<_> = turn.chunks_exact(k).map(|v| long_dot(v, row)).collect();
            row[..k].copy_from_slice(&turned);
        }
        let entry =
            |i: usize| long_dot(&turn[i / k * k..][..k], &model.var.row_factor[i % k * k..]);
        let basis = (0..k * k).map(entry).collect();
        Some(Self {
            model,
            dates: (model.rows.len() / width) as f64,
            moments,
            basis,
            partial,
            gaps,
        })
    }
}

pub(super) struct Chain<'a> {
    start: &'a Start<'a>,
    pub random: Generator,
    moments: [Moments; 2],
    partial: Vec<f64>,
    /// Takes the place of the general sweep where it can.
    nested: Option<Nested>,
    conditional: Conditional,
    pub coefficients: Coefficients,
    /// V.
    pub joint: InverseWishart,
    sigma: InverseWishart,
    /// The inverse of Sigma, with zeros for the instruments.
    marginal: Vec<f64>,
    scatters: [Vec<f64>; 2],
    scratch: Vec<f64>,
    /// For each instrument, the weights on a row of data that give its entry of `V^-1 [u, e]`.
    equations: Vec<f64>,
}

impl<'a> Chain<'a> {
    /// It starts from a V with far fewer degrees of freedom than the posterior's, so that chains
    /// that have not mixed disagree.
    pub fn new(start: &'a Start, random: Generator) -> Option<Self> {
        let sizes = start.model.sizes;
        let r = sizes.equations();
        let mut chain = Self {
            start,
            random,
            moments: start.moments.clone(),
            partial: start.partial.clone(),
            nested: None,
            conditional: Conditional::new(sizes),
            coefficients: Coefficients::zero(sizes),
            joint: InverseWishart::new(r),
            sigma: InverseWishart::new(sizes.variables),
            marginal: vec![0.0; r * r],
            scatters: [vec![0.0; r * r], vec![0.0; r * r]],
            scratch: vec![0.0; sizes.regressors],
            equations: vec![0.0; sizes.instruments * sizes.width()],
        };
        let (degrees, dates) = (r as f64 + 4.0, start.dates);
        let scatter = &mut chain.scatters[0];
        chain.moments[0].scatter(&chain.coefficients, &mut chain.scratch, scatter);
        scatter.iter_mut().for_each(|x| *x *= degrees / dates);
        let is_drawn = chain.joint.draw(scatter, degrees, &mut chain.random);
        chain.marginal.copy_from_slice(&chain.joint.precision);
        if !start.model.has_other_rows {
            chain.marginal.fill(0.0);
            chain.nested =
                Nested::new(&chain.moments[0], &chain.joint.root).filter(|_| start.gaps.is_empty());
        }
        is_drawn.then_some(chain)
    }

    /// False if a covariance matrix has become singular.
    #[inline(always)]
    #[must_use]
    pub fn sweep(&mut self) -> bool {
        let dates = self.start.dates;
        if let Some(nested) = &mut self.nested {
            return nested.sweep(dates, &mut self.random);
        }
        if !(self.conditional).prepare(&self.moments, [&self.joint.precision, &self.marginal]) {
            return false;
        }
        self.conditional.draw(
            #[inline(always)]
            || self.random.normal(),
            &mut self.coefficients,
        );
        if !self.partial.is_empty() {
            self.impute();
        }
        let scatter = &mut self.scatters[0];
        self.moments[0].scatter(&self.coefficients, &mut self.scratch, scatter);
        self.joint.draw(scatter, dates, &mut self.random)
            && (!self.start.model.has_other_rows || self.redraw_sigma())
    }

    /// The regression of e on u is independent of Sigma, which all rows inform.
    #[inline(always)]
    fn redraw_sigma(&mut self) -> bool {
        let sizes = self.start.model.sizes;
        let (n, r) = (sizes.variables, sizes.equations());
        let [first, second] = &mut self.scatters;
        self.moments[1].scatter(&self.coefficients, &mut self.scratch, second);
        for i in 0..n {
            (0..n).for_each(|j| first[i * n + j] = first[i * r + j] + second[i * r + j]);
        }
        if !(self.sigma).draw(
            &first[..n * n],
            self.start.model.var.degrees,
            &mut self.random,
        ) {
            return false;
        }
        let (old, rest) = self.joint.root.split_at_mut(n * r);
        for row in rest.chunks_exact_mut(r) {
            let slopes = &mut second[..n];
            slopes.copy_from_slice(&row[..n]);
            solve_upper(old, r, slopes);
            row[..n].fill(0.0);
            add_rows(&mut row[..n], slopes, &self.sigma.root);
        }
        for i in 0..n {
            old[i * r..][..n].copy_from_slice(&self.sigma.root[i * n..][..n]);
            self.marginal[i * r..][..n].copy_from_slice(&self.sigma.precision[i * n..][..n]);
        }
        invert_square(&self.joint.root, r, &mut self.joint.precision);
        true
    }

    /// Draws each missing value given all else, and moves the cross products with it.
    #[inline(always)]
    fn impute(&mut self) {
        let sizes = self.start.model.sizes;
        let [k, c, n, m] = sizes.counts();
        let (width, first_z) = (sizes.width(), k + c + n);
        let precisions = self.joint.precision.chunks_exact(n + m).skip(n);
        for (weights, precision) in self.equations.chunks_exact_mut(width).zip(precisions) {
            weights.fill(0.0);
            add_rows(&mut weights[..k], &precision[..n], &self.coefficients.var);
            add_rows(
                &mut weights[k..k + c],
                &precision[n..],
                &self.coefficients.instruments,
            );
            add_scaled(&mut weights[k + c..], -1.0, precision);
        }
        let products = &mut self.moments[0].products;
        for (place, a) in &self.start.gaps {
            let (row, own) = (&mut self.partial[place * width..][..width], first_z + a);
            let weights = &self.equations[a * width..][..width];
            let variance = -1.0 / weights[own];
            let change = variance * long_dot(weights, row) + variance.sqrt() * self.random.normal();
            add_scaled(&mut products[own * width..][..width], change, row);
            row[own] += change;
            (first_z..width).for_each(|b| products[b * width + own] += change * row[b]);
        }
        // No step reads the rows of X.
        for i in k..first_z {
            (first_z..width).for_each(|a| products[i * width + a] = products[a * width + i]);
        }
    }

    /// Writes B `(regressor, variable)`, L `(n, n)` and Gamma `(instrument, n)`. False if V is
    /// singular.
    #[inline(always)]
    #[must_use]
    pub fn reduced_form(
        &mut self,
        coefficients: &mut [f64],
        root: &mut [f64],
        gamma: &mut [f64],
    ) -> bool {
        if let Some(nested) = &self.nested
            && !nested.write(
                &self.moments[0],
                &mut self.coefficients,
                &mut self.joint.root,
            )
        {
            return false;
        }
        let sizes = self.start.model.sizes;
        let (n, r) = (sizes.variables, sizes.equations());
        restore(
            &self.start.basis,
            &self.coefficients,
            &mut self.scratch,
            coefficients,
        );
        add_scaled(coefficients, 1.0, self.start.model.var.mean);
        let (own, rest) = self.joint.root.split_at(n * r);
        for (row, joint) in root.chunks_exact_mut(n).zip(own.chunks_exact(r)) {
            row.copy_from_slice(&joint[..n]);
        }
        for (row, joint) in gamma.chunks_exact_mut(n).zip(rest.chunks_exact(r)) {
            multiply(row, root, n, joint);
        }
        true
    }
}
