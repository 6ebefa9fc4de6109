//! A population that replays a schedule. Islands are independent, so their spread measures the error.

use super::harvest::{coefficients, impact, lane};
use super::population::Population;
use super::schedule::{Moves, Schedule};
use super::{Plan, Smc};
use crate::memory::reserve;
use crate::simd::octet::WIDTH;
use crate::var::is_stable;
use crate::{Control, Result};

/// The particles that are tried for each draw to keep. Most are outside the walls.
const SPARE: f64 = 6.0;

/// What one island found.
#[derive(Default)]
pub struct Island {
    /// An estimate of the probability of the restrictions that has no bias before its log is taken.
    pub log_probability: f64,
    /// `(draw, regressor, variable)` and `(draw, variable, shock)`.
    pub coefficients: Vec<f64>,
    pub impact: Vec<f64>,
    /// The log of the weight that each draw has under the stand-ins. Those weights sum to a like
    /// estimate of the posterior's constant.
    pub log_share: f64,
    /// For each draw, the log of the stand-in, which its exact weight is to replace.
    pub stood_in: Vec<f64>,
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
    /// The particles at some places that are inside the walls, and stable if they must be.
    fn candidates(
        &self,
        population: &mut Population,
        place: impl Fn(usize) -> Option<usize> + Sync,
    ) -> Result<Vec<Candidate>> {
        let target = population.target;
        let groups = population.each(|worker, group, noise| {
            let evaluator = &mut worker.evaluator;
            evaluator.load(&group.x, false);
            let (b, impact) = (
                coefficients(evaluator, &group.x, self.posterior, noise),
                impact(evaluator),
            );
            let candidate = |i: usize| {
                let state = Some(group.state.lane(i)).filter(|state| state.is_feasible())?;
                Some(Candidate {
                    place: place(group.number * WIDTH + i)?,
                    coefficients: lane(&b, i),
                    impact: lane(&impact, i),
                    stood_in: target.log_density(state),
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
    /// number allows. Returns the share of the particles that could serve.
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
            (SPARE * plan.draws as f64 / all).min(1.0)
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
        let (share, kept) = (
            candidates.len() as f64 / (all * tried),
            (plan.draws as f64 / candidates.len() as f64).min(1.0),
        );
        island.log_share = population.log_mass - libm::log(all * tried * kept);
        for (_, draw) in candidates
            .into_iter()
            .enumerate()
            .filter(|x| is_picked(x.0, kept, offsets[1]))
        {
            reserve(&mut island.coefficients, draw.coefficients.len());
            island.coefficients.extend(draw.coefficients);
            island.impact.extend(draw.impact);
            island.stood_in.push(draw.stood_in);
        }
        Ok(share)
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
        let ((_, last), stages) = schedule.split_last().expect("the moves between draws");
        for (place, (target, moves)) in stages.iter().enumerate() {
            if !population.advance(*target) {
                control.advance((stages.len() - place + plan.harvests) as u64);
                return Ok(island);
            }
            population.sweep(moves, plan.effort * moves.sweeps)?;
            control.advance(1);
            if target.power == 0.0 && stages.get(place + 1).is_some_and(|next| next.0.power > 0.0) {
                let share = match self.stable {
                    Some(_) => self.harvest(
                        &mut population,
                        moves,
                        Plan { draws: 0, ..plan },
                        &mut island,
                    )?,
                    None => population.feasible_share(),
                };
                island.log_probability = population.log_mass + libm::log(share);
            }
        }
        let share = self.harvest(&mut population, last, plan, &mut island)?;
        if population.target.power == 0.0 {
            island.log_probability = population.log_mass + libm::log(share);
        }
        control.advance(plan.harvests as u64);
        Ok(island)
    }
}
