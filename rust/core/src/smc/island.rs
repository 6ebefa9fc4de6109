//! A population that replays a schedule. Islands are independent, so their spread measures the error.

use super::harvest::{coefficients, impact, lane};
use super::population::Population;
use super::schedule::{Moves, Schedule};
use super::{Plan, Smc};
use crate::simd::octet::WIDTH;
use crate::var::is_stable;
use crate::{Control, Result};

/// What one island found.
#[derive(Default)]
pub struct Island {
    /// An estimate of the probability of the restrictions that has no bias before its log is taken.
    pub log_probability: f64,
    /// `(draw, regressor, variable)` and `(draw, variable, shock)`.
    pub coefficients: Vec<f64>,
    pub impact: Vec<f64>,
    /// Times the exact weights, these sum to the like estimate of the posterior's constant.
    pub log_weights: Vec<f64>,
}

/// B, the impact matrix and the log of the stand-in.
type Candidate = (Vec<f64>, Vec<f64>, f64);

impl Smc<'_> {
    /// The particles as draws, less any explosive ones that are to be rejected.
    fn candidates(&self, population: &mut Population) -> Result<Vec<Candidate>> {
        let groups = population.each(|worker, group, noise| {
            let evaluator = &mut worker.evaluator;
            evaluator.load(&group.x, false);
            let (b, impact) = (
                coefficients(evaluator, &group.x, self.posterior, noise),
                impact(evaluator),
            );
            let draws =
                (0..WIDTH).map(|i| (lane(&b, i), lane(&impact, i), group.state.log_weight.0[i]));
            Ok(Vec::from_iter(draws.filter(|draw| {
                self.stable.is_none_or(|shape| is_stable(&draw.0, shape))
            })))
        })?;
        Ok(groups.into_iter().flatten().collect())
    }

    /// Keeps an even spread of the candidates, several times over. Returns the share that are stable.
    fn harvest(
        &self,
        population: &mut Population,
        moves: &Moves,
        plan: Plan,
        island: &mut Island,
    ) -> Result<f64> {
        let (tried, mut stable) = ((plan.harvests * population.len()) as f64, 0);
        for _ in 0..plan.harvests {
            population.sweep(moves, plan.effort * moves.sweeps)?;
            let (candidates, offset) = (self.candidates(population)?, 1.0 - population.uniform());
            let kept = candidates.len().min(plan.draws.div_ceil(plan.harvests));
            let stride = candidates.len() as f64 / kept as f64;
            for index in 0..kept {
                let place = ((index as f64 + offset) * stride) as usize;
                let (coefficients, impact, log_weight) =
                    &candidates[place.min(candidates.len() - 1)];
                let stood_in = population
                    .target
                    .power
                    .filter(|power| *power > 0.0)
                    .map_or(0.0, |power| power * log_weight);
                island.coefficients.extend(coefficients);
                island.impact.extend(impact);
                island
                    .log_weights
                    .push(population.log_mass + libm::log(stride / tried) - stood_in);
            }
            stable += candidates.len();
        }
        Ok(stable as f64 / tried)
    }

    pub(super) fn island(
        &self,
        schedule: &Schedule,
        plan: Plan,
        number: u64,
        control: &Control,
    ) -> Result<Island> {
        let mut population = Population::new(
            &self.model,
            plan.particles,
            [self.seed, number],
            true,
            control,
        )?;
        let mut island = Island {
            log_probability: f64::NEG_INFINITY,
            ..Island::default()
        };
        for (place, (target, moves)) in schedule.iter().enumerate() {
            if !population.advance(*target) {
                control.advance((schedule.len() - place) as u64);
                break;
            }
            population.sweep(moves, plan.effort * moves.sweeps)?;
            let (is_last, mut stable) = (place + 1 == schedule.len(), 1.0);
            if is_last {
                stable = self.harvest(&mut population, moves, plan, &mut island)?;
            }
            if target.power == Some(0.0) {
                if self.stable.is_some() && !is_last {
                    stable = self.harvest(
                        &mut population,
                        moves,
                        Plan { draws: 0, ..plan },
                        &mut island,
                    )?;
                }
                island.log_probability = population.log_mass + libm::log(stable);
            }
            control.advance(1);
        }
        Ok(island)
    }
}
