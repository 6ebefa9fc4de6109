//! The data of a narrative VAR, as cross products: `Y = X B + U` and `Z = W D + E`.
//!
//! A sweep of the Gibbs sampler reads nothing else, so its cost does not grow with the sample,
//! and dummy observations are just another set of moments.

use crate::linalg::{Pencil, add_rows, add_scaled, long_dot};

/// The numbers of columns of X, W, Y and Z. A row of data is `[x, w, y, z]`.
#[derive(Clone, Copy, Debug)]
pub struct Sizes {
    pub regressors: usize,
    pub controls: usize,
    pub variables: usize,
    pub instruments: usize,
}

impl Sizes {
    /// `[k, c, n, m]`: the numbers of columns of X, W, Y and Z.
    #[inline(always)]
    pub(crate) fn counts(self) -> [usize; 4] {
        let (k, c) = (self.regressors, self.controls);
        [k, c, self.variables, self.instruments]
    }

    /// The size of V, the covariance of `[u, e]`.
    #[inline(always)]
    pub(crate) fn equations(self) -> usize {
        self.variables + self.instruments
    }

    #[inline(always)]
    pub(crate) fn width(self) -> usize {
        self.regressors + self.controls + self.equations()
    }
}

/// The coefficients, with a row for each equation.
#[derive(Clone)]
pub(crate) struct Coefficients {
    /// B' `(variables, regressors)`.
    pub var: Vec<f64>,
    /// D' `(instruments, controls)`.
    pub instruments: Vec<f64>,
}

impl Coefficients {
    pub fn zero(sizes: Sizes) -> Self {
        Self {
            var: vec![0.0; sizes.variables * sizes.regressors],
            instruments: vec![0.0; sizes.instruments * sizes.controls],
        }
    }
}

#[derive(Clone)]
pub(crate) struct Moments {
    pub sizes: Sizes,
    /// `[X W Y Z]'[X W Y Z]`, `(width, width)`.
    pub products: Vec<f64>,
    /// The diagonal of X'X, once `diagonalize` has emptied the rest of it.
    pub squares: Vec<f64>,
}

impl Moments {
    pub fn zero(sizes: Sizes) -> Self {
        let products = vec![0.0; sizes.width() * sizes.width()];
        Self {
            sizes,
            products,
            squares: vec![0.0; sizes.regressors],
        }
    }

    #[inline(always)]
    pub fn add_row(&mut self, row: &[f64]) {
        for (own, value) in self.products.chunks_exact_mut(row.len()).zip(row) {
            add_scaled(own, *value, row);
        }
    }

    /// The products of control `l` with X, with W, and with `[Y Z]`.
    #[inline(always)]
    pub fn control(&self, l: usize) -> [&[f64]; 3] {
        self.column(self.sizes.regressors + l)
    }

    /// The same for column `s` of `[Y Z]`.
    #[inline(always)]
    pub fn outcome(&self, s: usize) -> [&[f64]; 3] {
        self.column(self.sizes.regressors + self.sizes.controls + s)
    }

    #[inline(always)]
    fn column(&self, i: usize) -> [&[f64]; 3] {
        let width = self.sizes.width();
        let (x, rest) = self.products[i * width..][..width].split_at(self.sizes.regressors);
        let (w, outcomes) = rest.split_at(self.sizes.controls);
        [x, w, outcomes]
    }

    /// Writes `[U E]'[U E]`, `(equations, equations)`, after `diagonalize`. `scratch` has an entry
    /// for each regressor.
    #[inline(always)]
    pub fn scatter(&self, at: &Coefficients, scratch: &mut [f64], scatter: &mut [f64]) {
        let [k, c, n, _] = self.sizes.counts();
        let r = self.sizes.equations();
        let b = |i: usize| &at.var[i * k..][..k];
        let d = |s: usize| &at.instruments[(s - n) * c..][..c];
        for s in 0..r {
            // Column s of the residuals meets X, then W, and so every earlier column.
            let [x, w, outcomes] = self.outcome(s);
            scratch.copy_from_slice(x);
            if s < n {
                for ((x, square), b) in scratch.iter_mut().zip(&self.squares).zip(b(s)) {
                    *x -= square * b;
                }
            } else {
                for (l, weight) in d(s).iter().enumerate() {
                    add_scaled(scratch, -weight, self.control(l)[0]);
                }
            }
            for t in 0..=s {
                let [other_x, other_w, _] = self.outcome(t);
                let own = if s < n {
                    long_dot(b(s), other_x)
                } else {
                    long_dot(d(s), other_w)
                };
                let mut other = 0.0;
                if t < n {
                    other = long_dot(b(t), scratch);
                } else {
                    for (l, weight) in d(t).iter().enumerate() {
                        other += weight * (w[l] - long_dot(d(s), self.control(l)[1]));
                    }
                }
                scatter[s * r + t] = outcomes[t] - own - other;
                scatter[t * r + s] = scatter[s * r + t];
            }
        }
    }
}

/// Replaces the regressors x of both sets of moments by `N x`, for which both X'X are diagonal and
/// sum to the identity. The coefficients on the old regressors are `N' B`. None if X is collinear.
pub(crate) fn diagonalize(both: &mut [Moments; 2]) -> Option<Pencil> {
    let (k, width) = (both[0].sizes.regressors, both[0].sizes.width());
    let mut pencil = Pencil::new(k);
    if !pencil.diagonalize([&both[0].products, &both[1].products], width) {
        return None;
    }
    for (which, moments) in both.iter_mut().enumerate() {
        let old = moments.products[..k * width].to_vec();
        for (j, vector) in pencil.basis.chunks_exact(k).enumerate() {
            moments.squares[j] = pencil.shares(j)[which];
            let row = &mut moments.products[j * width..][..width];
            row.fill(0.0);
            add_rows(row, vector, &old);
            row[..k].fill(0.0);
            row[j] = moments.squares[j];
            for i in k..width {
                moments.products[i * width + j] = moments.products[j * width + i];
            }
        }
    }
    Some(pencil)
}
