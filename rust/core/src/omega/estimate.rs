//! How long to simulate a block: in rounds that double the total, for the draws that need more.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rayon::prelude::*;

use super::blocks::Block;
use super::simulator::Simulator;
use super::{Estimate, OmegaInput};
use crate::random::{Purpose, Stream};
use crate::{Control, Result};

/// The simulations that come from one random stream.
const UNIT: u64 = 1 << 15;
/// The weights, over all its draws, that one task applies to a unit.
const TASK_WEIGHTS: usize = 1 << 14;
/// No round starts once a draw has had this many simulations.
const LIMIT: u64 = 1 << 28;
/// A draw that needed more rounds stops at no fewer hits. Stopping at the first would bias omega
/// upwards.
const LEAST_HITS: u64 = 10;
const PILOT_SIMULATIONS: u64 = 1 << 13;

#[derive(Clone, Copy)]
pub(super) struct Effort {
    /// In the first round.
    pub simulations: u64,
    pub relative_variance: f64,
}

impl Effort {
    /// More than `simulations` only where they give an estimate of zero.
    pub fn fixed(simulations: u64) -> Self {
        Self::adaptive(simulations, f64::INFINITY)
    }

    pub fn adaptive(simulations: u64, relative_variance: f64) -> Self {
        Self {
            simulations,
            relative_variance,
        }
    }

    /// The simulations in the rounds up to and including this one.
    fn total(self, round: u32) -> u64 {
        self.simulations << round
    }

    fn estimate(self, hits: u64, round: u32) -> Estimate {
        let share = hits as f64 / self.total(round) as f64;
        Estimate {
            log_value: libm::log(share),
            relative_variance: (1.0 - share) / hits as f64,
        }
    }

    fn is_met(self, hits: u64, round: u32) -> bool {
        hits >= if round == 0 { 1 } else { LEAST_HITS }
            && self.estimate(hits, round).relative_variance <= self.relative_variance
    }
}

struct Rounds<'a> {
    input: OmegaInput<'a>,
    block: &'a Block,
    effort: Effort,
    /// The seed, and the block's number.
    key: (u64, u64),
    control: &'a Control,
}

impl Rounds<'_> {
    /// The hits of each of `draws` in a round.
    fn run(&self, round: u32, draws: &[usize]) -> Result<Vec<u64>> {
        let simulations = self.effort.total(round.saturating_sub(1));
        let simulator = Simulator::new(self.block, self.input, draws.len());
        let hits: Vec<_> = draws.iter().map(|_| AtomicU64::new(0)).collect();
        let group = TASK_WEIGHTS.div_ceil(simulator.width());
        let work = simulations.saturating_mul(draws.len() as u64);
        self.control.expect(work);
        let groups = draws.par_chunks(group).zip(hits.par_chunks(group));
        groups.try_for_each(|(draws, hits)| {
            let weights = simulator.weights(draws.iter().map(|draw| self.input.draw(*draw)));
            let units = (0..simulations.div_ceil(UNIT)).into_par_iter();
            units.try_for_each(|unit| {
                let name = [self.key.1, round.into(), unit];
                let stream = &mut Stream::new(self.key.0, Purpose::Shocks, &name);
                let count = UNIT.min(simulations - unit * UNIT);
                let found = simulator.count(stream, count as usize, &weights);
                for (total, found) in hits.iter().zip(found) {
                    total.fetch_add(found.into(), Relaxed);
                }
                self.control.advance(count * draws.len() as u64);
                self.control.check()
            })
        })?;
        Ok(hits.into_iter().map(AtomicU64::into_inner).collect())
    }

    /// Follows one draw that has no hit up to `round`, and returns the round of its first. An
    /// impossible block thus fails after the work of one draw, not of all.
    fn first_hit(&self, draw: usize, mut round: u32) -> Result<u32> {
        while self.effort.total(round) < LIMIT {
            round += 1;
            if self.run(round, &[draw])?[0] > 0 {
                return Ok(round);
            }
        }
        Err(self.block.zero(draw, self.effort.total(round)))
    }
}

/// For each of `draws`, the share of a few simulations that pass. No estimate uses them, so a
/// choice that rests on them adds no bias.
pub(super) fn pilot(
    input: OmegaInput,
    block: &Block,
    draws: &[usize],
    (seed, number): (u64, u64),
    control: &Control,
) -> Result<Vec<f64>> {
    let rounds = Rounds {
        input,
        block,
        effort: Effort::fixed(PILOT_SIMULATIONS),
        key: (seed, !number),
        control,
    };
    let share = |hits| hits as f64 / PILOT_SIMULATIONS as f64;
    Ok(rounds.run(0, draws)?.into_iter().map(share).collect())
}

/// An estimate for each of `draws`.
pub(super) fn simulate(
    input: OmegaInput,
    block: &Block,
    draws: &[usize],
    effort: Effort,
    key: (u64, u64),
    control: &Control,
) -> Result<Vec<Estimate>> {
    let rounds = Rounds {
        input,
        block,
        effort,
        key,
        control,
    };
    let mut active = draws.to_vec();
    // For each draw, its hits and its last round.
    let mut tallies = vec![(0, 0); input.draws];
    let (mut round, mut followed) = (0, 0);
    while !active.is_empty() {
        for (draw, hits) in active.iter().zip(rounds.run(round, &active)?) {
            tallies[*draw] = (tallies[*draw].0 + hits, round);
        }
        let missed = active.iter().find(|draw| tallies[**draw].0 == 0);
        if let Some(draw) = missed.filter(|_| round >= followed) {
            followed = rounds.first_hit(*draw, round)?;
        }
        let exhausted = effort.total(round) >= LIMIT;
        active.retain(|draw| !exhausted && !effort.is_met(tallies[*draw].0, round));
        round += 1;
    }
    let estimate = |draw: &usize| effort.estimate(tallies[*draw].0, tallies[*draw].1);
    Ok(draws.iter().map(estimate).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::omega::blocks::joint;
    use crate::restrictions::{Condition, Measure, Quantity, Window};
    use crate::testing::assert_mean;

    /// The standard error of omega counts every simulation as a new one.
    #[test]
    fn rounds_are_independent() {
        let measure = Measure::Total(Window::single(0));
        let restrictions = &[Condition::Greater {
            left: Quantity::Measure { shock: 0, measure },
            right: Quantity::Constant(0.0),
            strict: true,
        }];
        let input = OmegaInput {
            draws: 1,
            variables: 1,
            responses: &[1.0],
            parameters: &[],
            restrictions,
        };
        let (blocks, control) = (joint(restrictions), &Control::default());
        let product = |seed| {
            let rounds = Rounds {
                input,
                block: &blocks[0],
                effort: Effort::fixed(64),
                key: (seed, 0),
                control,
            };
            let surprise = |round| rounds.run(round, &[0]).unwrap()[0] as f64 - 32.0;
            surprise(0) * surprise(1)
        };
        assert_mean((0..400).map(product), 0.0);
    }
}
