//! Random-walk Metropolis chains on the parameters of A.

use rayon::prelude::*;

use super::CHAINS;
use super::model::{Evaluator, ExplicitModel, Fit};
use crate::random::{Generator, Purpose, Stream};
use crate::simd::packs::{ONE, Pack, WIDTH, ZERO, each};
use crate::simd::vectorized;
use crate::{Control, Result};

#[derive(Clone, Copy)]
pub struct MetropolisPlan<'a> {
    /// `(chain, parameter)`, each with a positive density.
    pub starts: &'a [f64],
    pub warmup: u64,
    /// The steps for each draw, or None for the autocorrelation time seen in warm-up.
    pub thin: Option<u64>,
    /// Of the likelihood: 1 for the posterior, and 0 for the prior.
    pub power: f64,
    pub seed: u64,
}

/// Steps take these lengths in turn, because a ridge's width varies and tails are heavy.
const STRIDES: [f64; 4] = [1.0, 0.4, 1.0, 2.5];
/// The steps between two looks at `Control`.
const STRETCH: u64 = 256;

/// Independent chains that step together.
pub(super) struct Chains<'a> {
    /// How many of the lanes are wanted.
    pub count: usize,
    pub evaluator: Evaluator<'a>,
    random: Generator,
    /// In the coordinates of `Marginal::constrain`, as is the prior in `fit`.
    pub position: Vec<Pack>,
    fit: Fit,
    pub power: f64,
    /// A step is `scale factor normal`, with `factor` lower triangular.
    pub factor: Vec<Pack>,
    pub scale: Pack,
    proposal: Vec<Pack>,
    normals: Vec<Pack>,
    steps: u64,
    control: &'a Control,
}

impl<'a> Chains<'a> {
    fn new(model: ExplicitModel<'a>, count: usize, stream: Stream, control: &'a Control) -> Self {
        let d = model.parameters;
        Self {
            count,
            evaluator: Evaluator::new(model),
            random: Generator::new(stream),
            position: vec![ZERO; d],
            fit: Fit {
                prior: ZERO,
                likelihood: ZERO,
            },
            power: 0.0,
            factor: vec![ZERO; d * d],
            scale: ONE,
            proposal: vec![ZERO; d],
            normals: vec![ZERO; d],
            steps: 0,
            control,
        }
    }

    #[inline(always)]
    fn fit_proposal(&mut self) -> Fit {
        let (evaluator, mut jacobian) = (&mut self.evaluator, ZERO);
        for (i, z) in self.proposal.iter().enumerate() {
            let (x, log_derivative) = evaluator.densities[i].constrain(*z);
            (evaluator.registers[i], jacobian) = (x, jacobian + log_derivative);
        }
        let mut fit = evaluator.fit();
        fit.prior = fit.prior + jacobian;
        fit
    }

    pub fn move_to(&mut self, position: &[Pack]) {
        self.position.copy_from_slice(position);
        self.proposal.copy_from_slice(position);
        self.fit = self.fit_proposal();
    }

    #[inline(always)]
    fn propose(&mut self, along: Option<(usize, Pack)>) {
        if let Some((i, length)) = along {
            self.proposal.copy_from_slice(&self.position);
            self.proposal[i] = self.position[i] + length * each!(_lane => self.random.normal());
            return;
        }
        let (d, scale) = (
            self.position.len(),
            self.scale * STRIDES[self.steps as usize % 4],
        );
        for i in 0..d {
            self.normals[i] = scale * each!(_lane => self.random.normal());
            let mut change = ZERO;
            for (weight, normal) in self.factor[i * d..][..=i].iter().zip(&self.normals) {
                change = change + *weight * *normal;
            }
            self.proposal[i] = self.position[i] + change;
        }
    }

    #[inline(always)]
    fn decide(&mut self) -> Pack {
        let bar = each!(_lane => self.random.uniform()).ln();
        let (old, new) = (self.fit, self.fit_proposal());
        let gain = new.prior - old.prior + (new.likelihood - old.likelihood) * self.power;
        self.fit.prior = bar.if_below(gain, new.prior, old.prior);
        self.fit.likelihood = bar.if_below(gain, new.likelihood, old.likelihood);
        for (own, proposed) in self.position.iter_mut().zip(&self.proposal) {
            *own = bar.if_below(gain, *proposed, *own);
        }
        bar.if_below(gain, ONE, ZERO)
    }

    /// Steps in all coordinates, or `along` one by a given length. Returns 1 where it moved.
    #[inline(never)]
    pub fn step(&mut self, along: Option<(usize, Pack)>) -> Result<Pack> {
        self.steps += 1;
        if self.steps.is_multiple_of(STRETCH) {
            self.control.advance(STRETCH * self.count as u64);
            self.control.check()?;
        }
        Ok(vectorized!({
            self.propose(along);
            self.decide()
        }))
    }

    /// Fills `out (chain, step, parameter)`, and counts the accepted steps.
    fn sample(&mut self, thin: u64, out: &mut [f64]) -> Result<u64> {
        let (d, length, mut accepted) = (self.position.len(), out.len() / self.count, ZERO);
        for first in (0..length).step_by(d) {
            for _ in 0..thin {
                accepted = accepted + self.step(None)?;
            }
            for (i, z) in self.position.iter().enumerate() {
                let x = self.evaluator.densities[i].constrain(*z).0;
                (0..self.count).for_each(|lane| out[lane * length + first + i] = x.0[lane]);
            }
        }
        Ok(accepted.0[..self.count].iter().sum::<f64>() as u64)
    }
}

/// Fills `out (chain, step, parameter)`. Returns the steps for each draw, and how many of the
/// steps after warm-up were accepted.
pub fn metropolis(
    model: ExplicitModel,
    plan: MetropolisPlan,
    out: &mut [f64],
    control: &Control,
) -> Result<(u64, u64)> {
    let (d, count) = (model.parameters, plan.starts.len() / model.parameters);
    let draws = (out.len() / d) as u64;
    control.expect(plan.warmup.saturating_mul(count as u64));
    let warm = |(index, starts): (usize, &[f64])| {
        let stream = Stream::new(plan.seed, Purpose::Metropolis, &[CHAINS, index as u64]);
        let mut chains = Chains::new(model, starts.len() / d, stream, control);
        let time = chains.warm_up(starts, plan.warmup, plan.power)?;
        Ok((chains, time))
    };
    let starts = plan.starts.par_chunks(WIDTH * d).enumerate();
    let groups: Vec<_> = starts.map(warm).collect::<Result<_>>()?;
    let slowest = groups.iter().fold(1.0, |most, group| group.1.max(most));
    let thin = plan.thin.unwrap_or(slowest.ceil() as u64);
    control.expect(draws.saturating_mul(thin));
    let parts = out.par_chunks_mut(out.len() / count * WIDTH).zip(groups);
    let accepted = parts.map(|(out, (mut chains, _))| chains.sample(thin, out));
    Ok((thin, accepted.sum::<Result<u64>>()?))
}
