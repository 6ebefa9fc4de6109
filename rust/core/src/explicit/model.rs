//! From the parameters to A, and to their density with B and D integrated out.

use rayon::prelude::*;

use super::density::LogSum;
use crate::linalg::invert_lanes;
use crate::simd::packs::{ONE, Pack, ZERO};
use crate::{Control, Marginal, Result};

/// An explicit prior, with what the data says of each equation. The arithmetic that makes A, and
/// the quantities that have priors of their own, runs on registers: the parameters come first.
#[derive(Clone, Copy)]
pub struct ExplicitModel<'a> {
    pub variables: usize,
    pub parameters: usize,
    /// The registers at the start, which hold the constants.
    pub registers: &'a [f64],
    /// Operation (`+ - * /`, or an entry of the inverse of A), target and two operands.
    pub code: &'a [[usize; 4]],
    /// How much of `code` makes A.
    pub split: usize,
    /// `(shock, variable)`: the registers of A.
    pub entries: &'a [usize],
    /// The registers of the parameters, and then of the other quantities with a prior.
    pub subjects: &'a [usize],
    /// The prior of each subject.
    pub densities: &'a [Marginal],
    /// `(variable, variable)`, upper triangular: `tau = |U a|^2` for a row `a` of A.
    pub prior_root: &'a [f64],
    /// `(shock, variable, variable)`: the same for each equation's `tau*`.
    pub posterior_roots: &'a [f64],
    pub kappa: f64,
    pub periods: f64,
}

const IMPACT: usize = 4;

/// Log densities, each up to a constant, and NaN where the density is zero.
#[derive(Clone, Copy)]
pub(super) struct Fit {
    pub prior: Pack,
    pub likelihood: Pack,
}

/// `|U a|^2`, for an upper triangular U.
#[inline(always)]
pub(super) fn squared_length(root: &[f64], a: &[Pack]) -> Pack {
    let (n, mut total) = (a.len(), ZERO);
    let root = &root[..n * n];
    for i in 0..n {
        let mut sum = a[i] * root[i * n + i];
        for j in i + 1..n {
            sum = sum + a[j] * root[i * n + j];
        }
        total = total + sum * sum;
    }
    total
}

/// A model with its scratch space.
pub(super) struct Evaluator<'a> {
    pub model: ExplicitModel<'a>,
    pub densities: &'a [Marginal],
    pub registers: Vec<Pack>,
    /// `(shock, variable)`.
    pub a: Vec<Pack>,
    /// `(variable, shock)`, if `inverts`.
    pub inverse: Vec<Pack>,
    pub inverts: bool,
    factor: Vec<Pack>,
}

impl<'a> Evaluator<'a> {
    pub fn new(model: ExplicitModel<'a>) -> Self {
        let square = vec![ZERO; model.entries.len()];
        Self {
            model,
            densities: model.densities,
            registers: model.registers.iter().map(|&x| Pack::splat(x)).collect(),
            a: square.clone(),
            inverse: square.clone(),
            inverts: model.code.iter().any(|step| step[0] == IMPACT),
            factor: square,
        }
    }

    /// At one point, which every lane holds.
    pub fn fit_at(&mut self, parameters: &[f64]) -> Fit {
        for (register, &x) in self.registers.iter_mut().zip(parameters) {
            *register = Pack::splat(x);
        }
        self.fit()
    }

    /// At the parameters in the registers.
    #[inline(always)]
    pub fn fit(&mut self) -> Fit {
        // The loops of the smallest models unroll.
        match self.model.variables {
            2 => self.fit_of_size(2),
            n => self.fit_of_size(n),
        }
    }

    #[inline(always)]
    fn run(&mut self, code: &[[usize; 4]]) {
        let registers = &mut self.registers[..];
        for &[operation, target, left, right] in code {
            registers[target] = match operation {
                0 => registers[left] + registers[right],
                1 => registers[left] - registers[right],
                2 => registers[left] * registers[right],
                3 => registers[left] / registers[right],
                _ => self.inverse[left * self.model.variables + right],
            };
        }
    }

    #[inline(always)]
    fn fit_of_size(&mut self, n: usize) -> Fit {
        let model = self.model;
        self.run(&model.code[..model.split]);
        let (a, factor) = (&mut self.a[..n * n], &mut self.factor[..n * n]);
        for (entry, &register) in a.iter_mut().zip(&model.entries[..n * n]) {
            *entry = self.registers[register];
        }
        let determinant = if n == 2 && !self.inverts {
            a[0] * a[3] - a[1] * a[2]
        } else {
            factor.copy_from_slice(a);
            invert_lanes(
                factor,
                n,
                &mut self.inverse[..usize::from(self.inverts) * n * n],
            )
        };

        // |det A|^T, and for each equation tau^kappa / tau*^(kappa + T / 2).
        let (mut data, mut variances) =
            (LogSum::new(0.5 * model.periods), LogSum::new(model.kappa));
        data.add(determinant * determinant);
        for i in 0..n {
            let row = &a[i * n..][..n];
            let precision = ONE / squared_length(&model.posterior_roots[i * n * n..], row);
            data.add(precision);
            variances.add(squared_length(model.prior_root, row) * precision);
        }

        self.run(&model.code[model.split..]);
        let mut prior = LogSum::new(self.densities[0].exponent);
        for (density, &register) in self.densities.iter().zip(model.subjects) {
            density.add_to(&mut prior, self.registers[register]);
        }
        Fit {
            prior: prior.total(),
            likelihood: data.total() + variances.total(),
        }
    }
}

/// For each of `points (point, parameter)`, a row of `out`: the log prior and the log likelihood,
/// each up to a constant, then every subject, then A.
pub fn survey(
    model: ExplicitModel,
    points: &[f64],
    out: &mut [f64],
    control: &Control,
) -> Result<()> {
    let width = 2 + model.subjects.len() + model.entries.len();
    let rows = points
        .par_chunks(model.parameters)
        .zip(out.par_chunks_mut(width));
    rows.try_for_each_init(
        || Evaluator::new(model),
        |evaluator, (point, row)| {
            let fit = evaluator.fit_at(point);
            let subjects = model
                .subjects
                .iter()
                .map(|&register| &evaluator.registers[register]);
            let values = [&fit.prior, &fit.likelihood].into_iter().chain(subjects);
            for (slot, value) in row.iter_mut().zip(values.chain(&evaluator.a)) {
                *slot = value.0[0];
            }
            control.check()
        },
    )
}
