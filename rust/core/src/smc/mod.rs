//! Sequential Monte Carlo, whose cost grows with the log of one over the restrictions' probability.
//!
//! Particles start from the unrestricted posterior. Each inequality is a soft wall that rises in
//! stages, and at each the particles are weighed, resampled and moved. Those that end inside all walls
//! are draws from the restricted posterior, and the product of the mean weights estimates its
//! probability. Only particles from the whole unrestricted law find each mode's share.
//!
//! With `Sigma ~ inverse Wishart(C C', degrees)`, the matrix `W = C' A0` has the density
//! `|det W|^(degrees - n) exp(-|W|^2 / 2)`, and B is linear in standard normals Z given W. All
//! coordinates thus have one scale, and a rotation of the shocks is one of the columns of (W, Z).

mod compile;
mod evaluator;
mod fixed;
mod hamiltonian;
mod harvest;
mod island;
mod layout;
mod model;
mod operations;
mod pilot;
mod population;
mod rates;
mod rotations;
mod schedule;
mod stand_in;
mod surface;
mod table;
mod volume;
mod walls;

#[cfg(test)]
mod tests;

use std::ops::Range;

use rayon::prelude::*;

pub(crate) use fixed::{FEW_SOLUTIONS, thin_solutions};
pub use island::Island;
use model::Model;
pub use model::Weights;
use pilot::Pilot;
use population::Population;
pub use rates::log_pass_rates;
pub use schedule::{Moves, Schedule, Target};

use crate::simd::octet::WIDTH;
use crate::{Condition, Control, Data, NormalInverseWishart, Result, Shape};

const PILOT_PARTICLES: usize = 192;

/// The size of each island, and of what it returns.
#[derive(Clone, Copy)]
pub struct Plan {
    pub particles: usize,
    /// The multiple of the schedule's sweeps.
    pub effort: usize,
    /// How many times the particles serve as candidates, and about how many of those to keep in all.
    pub harvests: usize,
    pub draws: usize,
}

/// What the pilot found.
pub struct Survey {
    /// Its last stage has the moves between draws. Empty if the particles did not get inside the walls.
    pub schedule: Schedule,
    /// The most points that a particle tries in a sweep of each stage.
    pub sweep_proposals: Vec<u64>,
    /// About how many cycles that takes.
    pub sweep_cycles: Vec<f64>,
    /// The share of the last particles that are inside the walls.
    pub feasible: f64,
    pub proposals: u64,
    /// About how many cycles the pilot took.
    pub cycles: f64,
    /// For each restriction, the share of the last particles that break it.
    pub failures: Vec<f64>,
    pub has_weights: bool,
    pub is_out_of_budget: bool,
}

pub struct Smc<'a> {
    model: Model,
    posterior: NormalInverseWishart<'a>,
    /// The shape of B, if explosive draws are rejected.
    stable: Option<Shape>,
    seed: u64,
}

impl<'a> Smc<'a> {
    pub fn new(
        data: Data,
        posterior: NormalInverseWishart<'a>,
        restrictions: &[Condition],
        (weights, stable, seed): (Weights, bool, u64),
        control: &Control,
    ) -> Result<Self> {
        let model = Model::new(data, posterior, restrictions, weights, control)?;
        Ok(Self {
            model,
            posterior,
            stable: stable.then_some(data.shape),
            seed,
        })
    }

    /// Runs the pilot, which makes at most `budget` proposals beyond its first draws.
    pub fn survey(&self, budget: u64, control: &Control) -> Result<Survey> {
        let model = &self.model;
        let mut pilot = Pilot::new(Population::new(
            model,
            PILOT_PARTICLES,
            [self.seed, u64::MAX],
            true,
            control,
        )?);
        pilot.budget = budget;
        if pilot.complete()? {
            pilot
                .schedule
                .push((pilot.population.target, pilot.moves(true)));
        } else {
            pilot.schedule.clear();
        }
        let cycles = |(target, moves): &(Target, Moves)| {
            let [gradient, rotation] = model.costs(target.power > 0.0);
            ((moves.steps + 2) * gradient + moves.passes * model.pairs.len() * rotation) as f64
                / WIDTH as f64
        };
        Ok(Survey {
            sweep_proposals: pilot
                .schedule
                .iter()
                .map(|stage| model.proposals(&stage.1))
                .collect(),
            sweep_cycles: pilot.schedule.iter().map(cycles).collect(),
            feasible: pilot.population.feasible_share(),
            proposals: pilot.population.proposals,
            cycles: pilot
                .schedule
                .iter()
                .rev()
                .skip(1)
                .map(|x| (x.1.sweeps * PILOT_PARTICLES) as f64 * cycles(x))
                .sum(),
            failures: pilot.population.failures()?,
            has_weights: model.has_weights(),
            is_out_of_budget: pilot.is_out_of_budget,
            schedule: pilot.schedule,
        })
    }

    /// Each island depends on its number alone, wherever it runs.
    pub fn islands(
        &self,
        schedule: &Schedule,
        plan: Plan,
        numbers: Range<u64>,
        control: &Control,
    ) -> Result<Vec<Island>> {
        control.expect((numbers.end - numbers.start) * (schedule.len() - 1 + plan.harvests) as u64);
        numbers
            .into_par_iter()
            .map(|number| self.island(schedule, plan, number, control))
            .collect()
    }
}
