//! The continuously updated estimate at one horizon, and its standard error.
//!
//! Equation 17 has as many moments as parameters, so the estimate sets all of them to zero: a
//! logit, then weighted least squares, then IV with the filled instrument.

use super::columns::{
    COLLINEAR, Column, add_scaled, extend, inner, length, product, scaled, smoothed,
};
use super::selection::Selection;
use super::strips::WIDTH;
use super::{Fault, Found, Projections};
use crate::linalg::{cholesky, solve_square};

/// Projects the controls out of a series, on the first periods only.
struct Controls<'a> {
    basis: Vec<&'a [f64]>,
    factor: Vec<f64>,
    periods: usize,
    padded: usize,
}

impl<'a> Controls<'a> {
    fn new(input: Projections<'a>, periods: usize, padded: usize) -> Found<Self> {
        let all = input.controls.chunks_exact(input.policy.len());
        let (basis, tails): (Vec<_>, Vec<_>) = all.map(|x| x.split_at(periods)).unzip();
        let n = basis.len();
        let mut factor = vec![0.0; n * n];
        for i in 0..n {
            (0..=i).for_each(|j| factor[i * n + j] = f64::from(i == j) - inner(tails[i], tails[j]));
        }
        if !cholesky(&mut factor, n) || factor.iter().step_by(n + 1).any(|&x| x < 1e-5) {
            return Err(Fault::Controls);
        }
        Ok(Self {
            basis,
            factor,
            periods,
            padded,
        })
    }

    fn pad(&self, series: &[f64]) -> Column {
        let mut column = vec![0.0; self.padded];
        column[..self.periods].copy_from_slice(&series[..self.periods]);
        column
    }

    /// None if nothing is left.
    fn remove(&self, series: &[f64]) -> Option<Column> {
        let mut column = self.pad(series);
        let before = length(&column);
        let mut shares: Vec<_> = self.basis.iter().map(|x| inner(x, &column)).collect();
        solve_square(&self.factor, &mut shares);
        (self.basis.iter().zip(shares)).for_each(|(x, share)| add_scaled(&mut column, -share, x));
        (length(&column) > COLLINEAR * before).then_some(column)
    }
}

/// What fills in for the missing values. It has no columns if no parameter is left to estimate.
#[derive(Default)]
pub(super) struct Nuisance {
    pub selection: Selection,
    /// s: 1 where the instrument is observed.
    pub observed: Column,
    /// s over its probability.
    pub weights: Column,
    /// A basis of the innovations v.
    pub innovations: Vec<Column>,
    /// The instrument less its prediction, where it is observed.
    pub errors: Column,
    /// The centred instrument times the weights: what the observed dates alone tell.
    unpowered: Column,
}

impl Nuisance {
    /// Also returns the filled instrument: its prediction, plus its weighted error.
    fn fit(input: Projections, controls: &Controls, given: [&Column; 2]) -> Found<(Self, Column)> {
        let (instrument, ones) = (controls.pad(input.instrument), controls.pad(input.kept));
        if !instrument.iter().any(|z| z.is_nan()) {
            return Ok((Self::default(), instrument));
        }
        let seen = |(z, one): (&f64, &f64)| if z.is_nan() { (0.0, 0.0) } else { (*z, *one) };
        let (instrument, observed): (Column, Column) =
            instrument.iter().zip(&ones).map(seen).unzip();
        let series = input
            .innovations
            .chunks_exact(input.policy.len())
            .enumerate();
        let innovations = series.map(|(i, v)| controls.remove(v).ok_or(Fault::Innovation(i)));
        let innovations = innovations.collect::<Found<Vec<_>>>()?;
        let variables: Vec<_> = given.into_iter().chain(&innovations).collect();
        let selection = Selection::fit(&observed, &ones, &variables, input.selection)?;
        let weights = observed.iter().zip(&selection.probability);
        let weights: Column = weights.map(|(s, probability)| s / probability).collect();

        let mut basis = vec![scaled(inner(&weights, &ones).powf(-0.5), &ones)];
        for (i, v) in innovations.iter().enumerate() {
            if !extend(
                &mut basis,
                v.clone(),
                &weights,
                100.0 * COLLINEAR * length(v),
            ) {
                return Err(Fault::Innovation(i));
            }
        }
        let (weighted, mut filled) = (product(&weights, &instrument), vec![0.0; ones.len()]);
        basis
            .iter()
            .for_each(|v| add_scaled(&mut filled, inner(&weighted, v), v));
        let mean = inner(&weighted, &ones) / inner(&weights, &ones);
        let (mut unpowered, mut errors) = (weighted, instrument);
        add_scaled(&mut unpowered, -mean, &weights);
        add_scaled(&mut errors, -1.0, &product(&observed, &filled));
        // A prediction with no error has known coefficients, and gives the weights nothing to do.
        if length(&errors) <= COLLINEAR * length(&filled) {
            return Ok((Self::default(), filled));
        }
        add_scaled(&mut filled, 1.0, &product(&weights, &errors));
        let mut basis = Vec::new();
        for v in innovations {
            extend(&mut basis, v, &weights, 0.0);
        }
        Ok((
            Self {
                selection,
                observed,
                weights,
                innovations: basis,
                errors,
                unpowered,
            },
            filled,
        ))
    }

    /// The moments that identify the nuisance parameters: of the innovations, then of the logit.
    pub fn moments(&self) -> Vec<Column> {
        let mut surprise = self.observed.clone();
        add_scaled(&mut surprise, -1.0, &self.selection.probability);
        let weighted = product(&self.weights, &self.errors);
        let first = self.innovations.iter().map(|v| product(v, &weighted));
        let second = self
            .selection
            .regressors
            .iter()
            .map(|d| product(d, &surprise));
        first.chain(second).collect()
    }

    /// The Cholesky factor of the logit's information.
    pub fn information(&self) -> Found<Vec<f64>> {
        let Selection {
            regressors,
            probability,
            ..
        } = &self.selection;
        let deviation: Column = probability.iter().map(|p| (p * (1.0 - p)).sqrt()).collect();
        factor_of(
            &regressors
                .iter()
                .map(|d| product(d, &deviation))
                .collect::<Vec<_>>(),
        )
    }
}

/// The Cholesky factor of the columns' inner products.
pub(super) fn factor_of(columns: &[Column]) -> Found<Vec<f64>> {
    let n = columns.len();
    let mut factor: Vec<_> = (0..n * n)
        .map(|i| inner(&columns[i / n], &columns[i % n]))
        .collect();
    cholesky(&mut factor, n)
        .then_some(factor)
        .ok_or(Fault::Singular)
}

/// The HAC F statistic of the regression of the policy on the instrument.
fn first_stage_f(z: &[f64], policy: &[f64], bandwidth: usize) -> f64 {
    let (relevance, mut errors) = (inner(z, policy), policy.to_vec());
    add_scaled(&mut errors, -relevance / inner(z, z), z);
    (relevance / length(&smoothed(&product(z, &errors), bandwidth))).powi(2)
}

/// Every series is free of the controls.
pub(super) struct Estimate {
    pub effect: f64,
    pub bandwidth: usize,
    pub kept: Column,
    /// The share of the periods that the controls leave free.
    pub freedom: f64,
    pub first_stage_f: f64,
    pub policy: Column,
    /// u at the estimate; None if the policy and the controls fit the outcome exactly.
    pub residuals: Option<Column>,
    /// The filled instrument. Projecting the controls out of it changes no mean, and makes the
    /// moments' covariance allow for their estimated coefficients.
    pub instrument: Column,
    pub nuisance: Nuisance,
}

impl Estimate {
    pub fn new(input: Projections, at: usize) -> Found<Self> {
        let (periods, bandwidth) = (input.periods[at], input.bandwidths[at]);
        let padded = (periods + bandwidth).next_multiple_of(WIDTH);
        let controls = Controls::new(input, periods, padded)?;
        let policy = controls.remove(input.policy).ok_or(Fault::Policy)?;
        let outcome = controls.remove(&input.outcomes[at * input.policy.len()..]);
        let mut outcome = outcome.unwrap_or_else(|| vec![0.0; padded]);
        let (nuisance, filled) = Nuisance::fit(input, &controls, [&policy, &outcome])?;
        let instrument = controls.remove(&filled).ok_or(Fault::Instrument)?;
        let relevance = inner(&instrument, &policy);
        if relevance.abs() <= 1e-12 * length(&instrument) * length(&policy) {
            return Err(Fault::Irrelevant);
        }
        let (effect, before) = (inner(&instrument, &outcome) / relevance, length(&outcome));
        add_scaled(&mut outcome, -effect, &policy);
        let residuals = (length(&outcome) > COLLINEAR * before).then_some(outcome);
        // Predictions add no evidence that the instrument is relevant.
        let unpowered =
            (!nuisance.unpowered.is_empty()).then(|| controls.remove(&nuisance.unpowered));
        let observed = unpowered.flatten().unwrap_or_else(|| instrument.clone());
        Ok(Self {
            kept: controls.pad(input.kept),
            freedom: 1.0 - controls.basis.len() as f64 / input.kept[..periods].iter().sum::<f64>(),
            first_stage_f: first_stage_f(&observed, &policy, bandwidth),
            effect,
            bandwidth,
            policy,
            residuals,
            instrument,
            nuisance,
        })
    }

    /// From the GMM sandwich, whose Jacobian is block triangular.
    pub fn std_error(&self) -> Found<f64> {
        let Some(residuals) = &self.residuals else {
            return Ok(0.0);
        };
        let Nuisance {
            selection,
            observed,
            weights,
            innovations,
            errors,
            ..
        } = &self.nuisance;
        // The innovations' own block of the Jacobian is minus the identity.
        let unweighted: Column = residuals
            .iter()
            .zip(weights)
            .map(|(u, w)| (1.0 - w) * u)
            .collect();
        let mut effects: Vec<_> = innovations.iter().map(|v| inner(v, &unweighted)).collect();
        let mut through = residuals.clone();
        (innovations.iter().zip(&effects)).for_each(|(v, &x)| add_scaled(&mut through, x, v));
        let mut slopes = observed.clone();
        add_scaled(&mut slopes, -1.0, weights);
        let through = product(&product(&slopes, errors), &through);
        let mut logit: Vec<_> = selection
            .regressors
            .iter()
            .map(|d| inner(d, &through))
            .collect();
        solve_square(&self.nuisance.information()?, &mut logit);
        effects.extend(logit);

        let mut influence = product(&self.instrument, residuals);
        for (moment, effect) in self.nuisance.moments().iter().zip(effects) {
            add_scaled(&mut influence, effect, moment);
        }
        let spread = length(&smoothed(&influence, self.bandwidth));
        Ok(spread / inner(&self.instrument, &self.policy).abs())
    }
}
