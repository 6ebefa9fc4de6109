//! The logit model of the dates on which the instrument is observed.

use super::columns::{
    COLLINEAR, Column, add_scaled, extend, inner, length, odds_against, product, scaled,
};
use super::{Fault, Found};
use crate::linalg::{cholesky, dot, solve_square};
use crate::simd::vectorized;

const NEWTON_STEPS: usize = 100;

#[derive(Default)]
pub(super) struct Selection {
    /// An orthonormal basis of the regressors d.
    pub regressors: Vec<Column>,
    /// The log odds of being observed, at the maximum of the likelihood.
    pub index: Column,
    pub probability: Column,
}

/// The terms of a polynomial in `variables`, less those that repeat others. `ones` is the constant.
fn polynomial(ones: &[f64], variables: &[&Column], degree: usize) -> Vec<Column> {
    let mut basis = vec![scaled(1.0 / length(ones), ones)];
    let add = |basis: &mut Vec<Column>, term: Column| {
        let least = 100.0 * COLLINEAR * length(&term);
        extend(basis, term, ones, least);
    };
    for variable in variables.iter().filter(|_| degree > 0) {
        add(&mut basis, variable.to_vec());
    }
    for i in 1..if degree > 1 { basis.len() } else { 0 } {
        for j in 1..=i {
            let term = product(&basis[i], &basis[j]);
            add(&mut basis, term);
        }
    }
    basis
}

fn probabilities(index: &[f64]) -> Column {
    let mut values = index.to_vec();
    vectorized!(for x in &mut values {
        *x = 1.0 / (1.0 + odds_against(*x));
    });
    values
}

impl Selection {
    /// Where the dates can be separated, Newton's steps never shrink, though the gradient does.
    pub fn fit(
        observed: &[f64],
        ones: &[f64],
        variables: &[&Column],
        degree: usize,
    ) -> Found<Self> {
        let regressors = polynomial(ones, variables, degree);
        let (n, share) = (regressors.len(), inner(observed, ones) / inner(ones, ones));
        let errors = |probability: &[f64]| -> Column {
            observed
                .iter()
                .zip(probability)
                .map(|(s, p)| s - p)
                .collect()
        };
        let mut index = scaled((share / (1.0 - share)).ln(), ones);
        let mut probability = probabilities(&index);
        for _ in 0..NEWTON_STEPS {
            let (error, mut curvature) = (errors(&probability), vec![0.0; n * n]);
            let score: Vec<_> = regressors.iter().map(|d| inner(d, &error)).collect();
            let variance: Column = probability.iter().map(|p| p * (1.0 - p)).collect();
            for (i, d) in regressors.iter().enumerate() {
                let weighted = product(d, &variance);
                (0..=i).for_each(|j| curvature[i * n + j] = inner(&weighted, &regressors[j]));
            }
            // Rounding would otherwise pass for a maximum, once separated dates have no variance.
            if !cholesky(&mut curvature, n) || curvature.iter().step_by(n + 1).any(|&x| x < 1e-6) {
                break;
            }
            let (mut step, mut change) = (score.clone(), vec![0.0; ones.len()]);
            solve_square(&curvature, &mut step);
            (regressors.iter().zip(&step)).for_each(|(d, &x)| add_scaled(&mut change, x, d));
            // The likelihood is concave, so a step went too far if the slope has turned steeply.
            let (slope, mut part) = (dot(&score, &step), 1.0);
            add_scaled(&mut index, part, &change);
            probability = probabilities(&index);
            if length(&change) < 1e-6 {
                return Ok(Self {
                    regressors,
                    index,
                    probability,
                });
            }
            while part > 1e-9 && inner(&change, &errors(&probability)) < -0.5 * slope {
                part /= 2.0;
                add_scaled(&mut index, -part, &change);
                probability = probabilities(&index);
            }
        }
        Err(Fault::Separation)
    }
}
