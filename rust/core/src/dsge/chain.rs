//! Metropolis within Gibbs, with random blocks and t increments (Drautzburg, section 3.2.3).
//!
//! Each sweep has its own random stream, so a chain's whole state is one row of numbers, and it can
//! stop after any sweep and go on with the same draws. The caller runs the phases of tuning.

use rayon::prelude::*;

use super::model::{Fault, Found, fill_rows};
use super::proposal::{Fit, blocks, walk};
use super::{DsgeModel, Marginal, Matrix};
use crate::random::{Generator, Purpose, Stream};
use crate::{Control, Error, Result};

/// The share of the blocks whose proposals use the fit, once there is one.
const TAILORED: f64 = 0.7;
const ACCEPTANCE: f64 = 0.3;

/// A likelihood, which may read latent variables beside the parameters.
pub(super) trait Likelihood: Sync {
    fn at(&self, model: &dyn DsgeModel, parameters: &[f64]) -> Result<Found<Box<dyn Point + '_>>>;
}

/// A likelihood at one value of the parameters. None stands for a failure of rounding.
pub(super) trait Point {
    /// Of the data and the latent variables.
    fn log_density(&self, latent: &[f64]) -> Option<f64>;

    /// Draws the latent variables anew, and writes what is kept of this sweep.
    fn refresh(&self, latent: &mut [f64], random: &mut Generator, kept: &mut [f64]) -> Option<()>;

    /// Of the data alone, from `count` draws of the latent variables that start at `latent`.
    fn log_marginal(&self, latent: &[f64], count: usize, random: &mut Generator) -> Option<f64>;
}

pub struct Target {
    pub(super) likelihood: Box<dyn Likelihood>,
    pub(super) priors: Vec<Marginal>,
}

/// Some sweeps of every chain.
pub struct Segment {
    pub seed: u64,
    pub first: u64,
    pub sweeps: u64,
    /// It divides `sweeps`.
    pub thin: u64,
    /// The inverse of the random walk's covariance, up to scale. A block uses its own part of it.
    pub precision: Matrix,
    pub fit: Option<Fit>,
    /// The sweep from which the scales have been adapting, or None to leave them.
    pub adapting: Option<u64>,
}

/// The log density of the prior, and the likelihood.
type Place<'a> = (f64, Box<dyn Point + 'a>);

fn rounding() -> Error {
    Error::Invalid(
        "A covariance matrix is singular to rounding. Check that the data are in the model's \
         units, and that no observable is all but a function of the others."
            .into(),
    )
}

impl Target {
    /// None outside the support of the prior.
    fn locate(&self, model: &dyn DsgeModel, free: &[f64]) -> Result<Option<Found<Place<'_>>>> {
        let pairs = self.priors.iter().zip(free);
        let (values, logs): (Vec<_>, Vec<f64>) = pairs.map(|(prior, x)| prior.at(*x)).unzip();
        let log_prior: f64 = logs.iter().sum();
        if !log_prior.is_finite() {
            return Ok(None);
        }
        let found = self.likelihood.at(model, &values)?;
        Ok(Some(found.map(|point| (log_prior, point))))
    }

    /// Writes the log posterior kernel at each row `[free, latent]` of `points`. With a positive
    /// `count`, that many draws integrate out the latent variables.
    pub fn evaluate(
        &self,
        model: &dyn DsgeModel,
        points: &Matrix,
        (count, seed): (usize, u64),
        out: &mut [f64],
        control: &Control,
    ) -> Result<()> {
        fill_rows(model, (points.rows, out), control, &|i, out| {
            let (free, latent) = points.row(i).split_at(self.priors.len());
            out[0] = f64::NEG_INFINITY;
            if let Some(Ok((log_prior, point))) = self.locate(model, free)? {
                out[0] = if count == 0 {
                    point.log_density(latent).unwrap_or(f64::NEG_INFINITY)
                } else {
                    let stream = Stream::new(seed, Purpose::Dsge, &[1, i as u64]);
                    let found = point.log_marginal(latent, count, &mut Generator::new(stream));
                    found.ok_or_else(rounding)?
                } + log_prior;
            }
            Ok(())
        })
    }

    /// Moves each of the `chains` rows of `states`, and writes `out (chain, draw, any)`.
    ///
    /// A state is the logs of the two proposals' scales; the counts of proposals that were made,
    /// accepted, unsolved and not invertible; the free parameters; and the latent variables. A
    /// draw is those last two, and then what the likelihood keeps.
    pub fn advance(
        &self,
        model: &dyn DsgeModel,
        segment: &Segment,
        (chains, states): (usize, &mut [f64]),
        out: &mut [f64],
        control: &Control,
    ) -> Result<()> {
        control.expect(chains as u64 * segment.sweeps);
        let (width, length) = (states.len() / chains, out.len() / chains);
        let each = (states.par_chunks_mut(width)).zip(out.par_chunks_mut(length));
        each.enumerate().try_for_each(|(chain, (state, out))| {
            model.session(&mut || self.run(model, segment, (chain as u64, state), out, control))
        })
    }

    fn run(
        &self,
        model: &dyn DsgeModel,
        segment: &Segment,
        (chain, state): (u64, &mut [f64]),
        out: &mut [f64],
        control: &Control,
    ) -> Result<()> {
        let (
            [
                log_step,
                log_reach,
                made,
                accepted,
                unsolved,
                not_invertible,
            ],
            position,
        ) = state.split_first_chunk_mut().ok_or_else(rounding)?;
        let (free, latent) = position.split_at_mut(self.priors.len());
        let Some(Ok(mut place)) = self.locate(model, free)? else {
            return Err(Error::Invalid(
                "The model has no solution at parameters where it had one. Its function must give \
                 the same matrices whenever it is given the same parameters."
                    .into(),
            ));
        };
        let height = |place: &Place, latent: &[f64]| Some(place.0 + place.1.log_density(latent)?);
        let width = out.len() / (segment.sweeps / segment.thin) as usize;
        for sweep in segment.first..segment.first + segment.sweeps {
            let stream = Stream::new(segment.seed, Purpose::Dsge, &[0, chain, sweep]);
            let random = &mut Generator::new(stream);
            let mut own = height(&place, latent).ok_or_else(rounding)?;
            for block in blocks(free.len(), random) {
                control.check()?;
                let is_tailored = segment.fit.is_some() && random.uniform() <= TAILORED;
                let log_scale = if is_tailored {
                    &mut *log_reach
                } else {
                    &mut *log_step
                };
                let (mut candidate, scale) = (free.to_vec(), libm::exp(*log_scale));
                let log_hastings = match &segment.fit {
                    Some(fit) if is_tailored => fit.propose(&mut candidate, &block, scale, random),
                    _ => walk(&segment.precision, &mut candidate, &block, scale, random)
                        .ok_or_else(rounding)?,
                };
                let mut chance = 0.0;
                *made += 1.0;
                match self.locate(model, &candidate)? {
                    Some(Err(Fault::Unsolved)) => *unsolved += 1.0,
                    Some(Err(Fault::NotInvertible)) => *not_invertible += 1.0,
                    Some(Ok(other)) => {
                        let new = height(&other, latent).filter(|x| x.is_finite());
                        let new = new.unwrap_or(f64::NEG_INFINITY);
                        chance = libm::exp((new - own + log_hastings).min(0.0));
                        if random.uniform() <= chance {
                            (place, own, *accepted) = (other, new, *accepted + 1.0);
                            free.copy_from_slice(&candidate);
                        }
                    }
                    None => {}
                }
                if let Some(since) = segment.adapting {
                    let gain = libm::pow((sweep - since + 5) as f64, -0.7);
                    *log_scale += gain * (chance - ACCEPTANCE);
                    *log_reach = log_reach.min(0.0);
                }
            }
            // A sweep that is thinned away is overwritten by the next.
            let draw = &mut out[((sweep - segment.first) / segment.thin) as usize * width..];
            let (front, kept) = draw[..width].split_at_mut(free.len() + latent.len());
            (place.1.refresh(latent, random, kept)).ok_or_else(rounding)?;
            front[..free.len()].copy_from_slice(free);
            front[free.len()..].copy_from_slice(latent);
            control.check()?;
            control.advance(1);
        }
        Ok(())
    }
}
