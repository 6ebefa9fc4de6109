//! A population that replays a schedule. Islands are independent, so their spread measures the error.

use super::harvest::{coefficients, impact, lane};
use super::population::Population;
use super::schedule::{Moves, Schedule};
use super::{Plan, Smc};
use crate::memory::reserve;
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

struct Candidate {
    /// Its place when all are listed particle by particle, and each particle's in their order.
    place: usize,
    coefficients: Vec<f64>,
    impact: Vec<f64>,
    /// The log of the stand-in for its weight, to the power in the target.
    stood_in: f64,
}

/// Whether a place is among an evenly spaced `share` of them. `offset` is uniform.
fn is_picked(place: usize, share: f64, offset: f64) -> bool {
    let count = |places: usize| (places as f64 * share + offset).floor();
    count(place + 1) > count(place)
}

impl Smc<'_> {
    /// The particles at some places as draws, less any explosive ones that are to be rejected.
    fn candidates(
        &self,
        population: &mut Population,
        place: impl Fn(usize) -> Option<usize> + Sync,
    ) -> Result<Vec<Candidate>> {
        let power = population.target.power.filter(|power| *power > 0.0);
        let groups = population.each(|worker, group, noise| {
            let evaluator = &mut worker.evaluator;
            evaluator.load(&group.x, false);
            let (b, impact) = (
                coefficients(evaluator, &group.x, self.posterior, noise),
                impact(evaluator),
            );
            let candidate = |i: usize| {
                Some(Candidate {
                    place: place(group.number * WIDTH + i)?,
                    coefficients: lane(&b, i),
                    impact: lane(&impact, i),
                    stood_in: power.map_or(0.0, |power| power * group.state.lane(i).log_weight),
                })
            };
            let is_kept = |x: &Candidate| {
                self.stable
                    .is_none_or(|shape| is_stable(&x.coefficients, shape))
            };
            Ok(Vec::from_iter(
                (0..WIDTH).filter_map(candidate).filter(is_kept),
            ))
        })?;
        Ok(groups.into_iter().flatten().collect())
    }

    /// Moves the particles on, and keeps draws that are as far apart in each one's history as their
    /// number allows. Returns the share that are stable.
    fn harvest(
        &self,
        population: &mut Population,
        moves: &Moves,
        plan: Plan,
        island: &mut Island,
    ) -> Result<f64> {
        let (all, mut candidates) = ((plan.harvests * population.len()) as f64, Vec::new());
        let offsets = [(); 2].map(|()| 1.0 - population.uniform());
        // There is no telling how many will be stable, so then all are tried.
        let tried = if self.stable.is_some() {
            1.0
        } else {
            (plan.draws as f64 / all).min(1.0)
        };
        for harvest in 0..plan.harvests {
            population.sweep(moves, plan.effort)?;
            let place = |particle| {
                Some(particle * plan.harvests + harvest)
                    .filter(|x| is_picked(*x, tried, offsets[0]))
            };
            candidates.extend(self.candidates(population, place)?);
        }
        candidates.sort_by_key(|candidate| candidate.place);
        let (stable, kept) = match self.stable {
            Some(_) => (
                candidates.len() as f64 / all,
                (plan.draws as f64 / candidates.len() as f64).min(1.0),
            ),
            None => (1.0, 1.0),
        };
        let log_share = population.log_mass - libm::log(all * tried * kept);
        for (_, draw) in candidates
            .into_iter()
            .enumerate()
            .filter(|x| is_picked(x.0, kept, offsets[1]))
        {
            reserve(&mut island.coefficients, draw.coefficients.len());
            island.coefficients.extend(draw.coefficients);
            island.impact.extend(draw.impact);
            island.log_weights.push(log_share - draw.stood_in);
        }
        Ok(stable)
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
