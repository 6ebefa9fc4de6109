//! Blocks in which thresholds stand beside rankings, or beside other thresholds that they depend on.
//!
//! A threshold may be so far out that plain simulation would never meet it. Each draw takes the
//! cheapest way that serves: an integral, a count among shared shocks that meet the thresholds, or
//! weighted points of its own that meet the rankings too.

mod event;
mod half_normal_sum;
mod integral;
mod polyhedron;
mod quadrature;
mod region;
mod sampling;

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rayon::prelude::*;

use super::blocks::Block;
use super::estimate::{self, Effort};
use super::{Estimate, OmegaInput};
use crate::{Control, Result};
pub(super) use event::Event;
use region::{FEW_CASES, Region};

/// Counting is the quicker if this share of the shocks pass.
const COMMON: f64 = 0.25;
/// Down to this share it still beats weighted points that need checks, or many cases.
const UNCOMMON: f64 = 1.0 / 1024.0;
/// Where it is cheap, simulation aims at this share of the variance allowed, so that the error is
/// usually within the target, and not only its standard deviation.
const MARGIN: f64 = 0.25;
const LEAST_SIMULATIONS: u64 = 1 << 13;

struct Job<'a> {
    events: &'a [Event],
    input: OmegaInput<'a>,
    /// Conditioned on the thresholds that all draws share.
    block: Block,
    /// The log of their probability.
    log_given: f64,
    key: (u64, u64),
    control: &'a Control,
}

impl Job<'_> {
    fn count(&self, draws: &[usize], mut effort: Effort) -> Result<Vec<Estimate>> {
        // All the shocks may pass, as is usual beside a large one. The error is then put at one
        // of them, which must be within the target.
        let enough = (1.0 / effort.relative_variance.sqrt()).min(1e9).ceil() as u64;
        effort.simulations = effort.simulations.max(enough).max(LEAST_SIMULATIONS);
        let least_variance = (effort.simulations as f64).powi(-2);
        let (input, block) = (self.input, &self.block);
        let shares = estimate::simulate(input, block, draws, effort, self.key, self.control)?;
        let unconditional = |share: Estimate| Estimate {
            log_value: self.log_given + share.log_value,
            relative_variance: share.relative_variance.max(least_variance),
        };
        Ok(shares.into_iter().map(unconditional).collect())
    }

    fn weigh(&self, draws: &[usize], effort: Effort) -> Result<Vec<Estimate>> {
        // An impossible block fails after the work of one draw, and names the same on any threads.
        let (first_failure, control) = (AtomicUsize::new(usize::MAX), self.control);
        control.expect(draws.len() as u64 * sampling::USUAL_POINTS);
        let weigh = |&index: &usize| {
            if index > first_failure.load(Relaxed) {
                return Err(self.block.zero(index, 0));
            }
            let draw = self.input.draw(index);
            let (estimate, points) =
                sampling::estimate(self.events, draw, effort, self.key, control)?;
            control.advance(sampling::USUAL_POINTS);
            if !estimate.log_value.is_finite() {
                first_failure.fetch_min(index, Relaxed);
                return Err(self.block.zero(index, points));
            }
            Ok(estimate)
        };
        let outcomes: Vec<_> = draws.par_iter().map(weigh).collect();
        outcomes.into_iter().collect()
    }
}

pub(super) fn estimate(
    events: &[Event],
    input: OmegaInput,
    block: &Block,
    effort: Effort,
    key: (u64, u64),
    control: &Control,
) -> Result<Vec<Estimate>> {
    let integrate = |draw| {
        control.check()?;
        let region = Region::new(&events[0], input.draw(draw), FEW_CASES);
        Ok((
            integral::log_probability(&region),
            region.checked.is_empty(),
        ))
    };
    let draws = (0..block.distinct_draws(input)).into_par_iter();
    let (integrals, is_whole): (Vec<_>, Vec<_>) = draws.map(integrate).collect::<Result<_>>()?;
    if let Some(draw) = integrals.iter().position(|x| *x == Some(f64::NEG_INFINITY)) {
        return Err(block.zero(draw, 0));
    }
    let mut estimates: Vec<_> = integrals.iter().map(|x| x.map(Estimate::exact)).collect();
    let waiting = Vec::from_iter((0..integrals.len()).filter(|draw| integrals[*draw].is_none()));
    if let Some(&first) = waiting.first() {
        let block = block.conditioned(input.draw(first));
        let log_given: f64 = block.given.iter().map(|x| x.log_probability).sum();
        if log_given == f64::NEG_INFINITY {
            return Err(block.zero(first, 0));
        }
        let shares = estimate::pilot(input, &block, &waiting, key, control)?;
        let job = Job {
            events,
            input,
            block,
            log_given,
            key,
            control,
        };
        let (mut common, mut uncommon, mut rare) = (Vec::new(), Vec::new(), Vec::new());
        for (draw, share) in waiting.into_iter().zip(shares) {
            if share >= COMMON {
                common.push(draw);
            } else if share >= UNCOMMON && !is_whole[draw] {
                uncommon.push(draw);
            } else {
                rare.push(draw);
            }
        }
        let tight = Effort::adaptive(effort.simulations, MARGIN * effort.relative_variance);
        let simulated = [
            job.weigh(&rare, tight)?,
            job.count(&common, tight)?,
            job.count(&uncommon, effort)?,
        ];
        for (draw, estimate) in [rare, common, uncommon]
            .concat()
            .into_iter()
            .zip(simulated.concat())
        {
            estimates[draw] = Some(estimate);
        }
    }
    Ok(estimates.into_iter().flatten().collect())
}
