//! A population that chooses its own targets and tunes its own moves, and writes both down.
//!
//! Choices that follow the particles bias an estimate a little. So where that matters, fresh
//! populations replay the schedule.

use super::population::{Acceptance, Population};
use super::schedule::{Moves, Schedule, State, Target};
use crate::Result;

/// The effective share of the particles that each stage keeps.
const KEPT: f64 = 0.7;
/// The walls stop rising once this share of the particles is inside them all.
const FEASIBLE: f64 = 0.2;
/// A set that the particles have not reached by any of these limits counts as empty.
const MOST_STAGES: usize = 600;
const HIGHEST_LEVEL: f64 = 1e11;
const LEAST_LOG_MASS: f64 = -700.0;
/// At a fixed reduced form nothing can be dragged, so walls that no particle gets near are out of reach.
const OUT_OF_REACH: f64 = 30.0;

/// By how much the log of a weight may exceed those seen inside the walls, before it is capped.
const HEADROOM: f64 = 2.0;
/// The stages that lift the cap further. A weight with a pole would never be clear of it.
const MOST_LIFTS: usize = 3;

/// The length of a trajectory, in standard deviations of the unrestricted law, and its most steps: in
/// a stage, and between draws. Short ones would only diffuse along a ridge of the set.
const TRAJECTORIES: [(f64, f64); 2] = [(2.5, 24.0), (3.0, 128.0)];
/// Likewise, the time for the rotations over that of the trajectory, and their fewest passes over the
/// pairs. Zeros make them dear, but only they cross a wide set.
const ROTATIONS: [(f64, usize); 2] = [(0.4, 3), (0.25, 8)];
const MOST_PASSES: usize = 48;
/// With no trajectory to go by.
const FIXED_PASSES: usize = 8;
const BOLDEST: f64 = 1.3;
const LONGEST_STEP: f64 = 0.4;
const TRAJECTORIES_ACCEPTED: f64 = 0.7;
const ROTATIONS_ACCEPTED: f64 = 0.3;
/// A stage sweeps until the particles' states are correlated no more than this with their parents'.
const MEMORY: f64 = 0.4;
const MOST_SWEEPS: usize = 12;

pub(super) struct Pilot<'a> {
    pub population: Population<'a>,
    pub schedule: Schedule,
    /// The most proposals to make.
    pub budget: u64,
    pub is_out_of_budget: bool,
    /// The step over the walls' depth.
    boldness: f64,
    widths: Vec<f64>,
}

fn correlation(a: &[f64], b: &[f64]) -> f64 {
    let mean = |x: &[f64]| x.iter().sum::<f64>() / x.len() as f64;
    let (first, second) = (mean(a), mean(b));
    let moment = |f: &dyn Fn(f64, f64) -> f64| {
        a.iter()
            .zip(b)
            .map(|(a, b)| f(a - first, b - second))
            .sum::<f64>()
    };
    moment(&|a, b| a * b) / (moment(&|a, _| a * a) * moment(&|_, b| b * b)).sqrt()
}

impl<'a> Pilot<'a> {
    pub fn new(population: Population<'a>) -> Self {
        let widths = vec![2.0; population.model.kinds.len()];
        Self {
            population,
            schedule: Vec::new(),
            budget: u64::MAX,
            is_out_of_budget: false,
            boldness: 1.0,
            widths,
        }
    }

    /// The furthest point of a path of targets, from `near` to `far`, that keeps enough particles.
    fn furthest(&self, [mut near, mut far]: [f64; 2], path: impl Fn(f64) -> Target) -> Target {
        let is_near = |point: f64| {
            let weights = self.population.weights(path(point)).0;
            let (sum, squares) = weights
                .iter()
                .fold((0.0, 0.0), |x, w| (x.0 + w, x.1 + w * w));
            // A particle whose margins are NaN is lost at any distance.
            let alive = self
                .population
                .states()
                .filter(|x| x.violations.iter().all(|x| x.is_finite()));
            sum * sum >= KEPT * alive.count() as f64 * squares
        };
        if is_near(far) {
            return path(far);
        }
        for _ in 0..16 {
            let middle = (near + far) / 2.0;
            *(if is_near(middle) { &mut near } else { &mut far }) = middle;
        }
        path(far)
    }

    /// Raises the latest walls to the level of the earlier ones, and then all together, until enough
    /// particles are inside. False if they never are.
    pub fn raise(&mut self) -> Result<bool> {
        let (first_stage, first_mass) = (self.schedule.len(), self.population.log_mass);
        loop {
            let now = self.population.target;
            let [earlier, latest] = now.levels;
            if latest >= earlier && self.population.feasible_share() >= FEASIBLE {
                return Ok(true);
            }
            let nearest = self
                .population
                .states()
                .map(|x| now.log_density(x))
                .fold(f64::MIN, f64::max);
            if self.schedule.len() - first_stage >= MOST_STAGES
                || latest >= HIGHEST_LEVEL
                || self.population.log_mass - first_mass < LEAST_LOG_MASS
                || self.population.model.is_fixed && nearest < -OUT_OF_REACH
            {
                return Ok(false);
            }
            // From zero, the first level may be of any size. Later ones at most quadruple.
            let far = if latest < earlier {
                earlier
            } else {
                (4.0 * latest).max(1.0)
            };
            let ends = [if latest > 0.0 { latest } else { 1e-12 }, far].map(libm::log);
            let next = self.furthest(ends, |log| {
                let level = if log == ends[1] { far } else { libm::exp(log) };
                Target {
                    levels: [earlier.max(level), level],
                    ..now
                }
            });
            if !self.enter(next)? {
                return Ok(false);
            }
        }
    }

    /// Raises the walls, and then brings in the weights. These draw particles outwards, so the walls
    /// may have to rise further.
    pub fn complete(&mut self) -> Result<bool> {
        let mut lifts = 0;
        while self.raise()? && self.schedule.len() < 2 * MOST_STAGES {
            let now = self.population.target;
            let inside = self.population.states().filter(|state| state.is_feasible());
            let heaviest = inside
                .map(|state| state.log_weight)
                .fold(f64::MIN, f64::max);
            let is_clear = heaviest < now.cap - HEADROOM / 2.0 || lifts == MOST_LIFTS;
            if now.power == 1.0 && is_clear || !self.population.model.has_weights() {
                return Ok(!self.schedule.is_empty() || self.enter(now)?);
            }
            let cap = heaviest + HEADROOM;
            let next = if self.schedule.is_empty() {
                // The probability is read off the last stage with no weights, so there must be one.
                now
            } else if now.power < 1.0 {
                self.furthest([now.power, 1.0], |power| Target { power, cap, ..now })
            } else {
                lifts += 1;
                self.furthest([now.cap, cap], |cap| Target { cap, ..now })
            };
            if !self.enter(next)? {
                break;
            }
        }
        Ok(false)
    }

    /// The moves of a stage, or those between the draws at the end.
    pub fn moves(&self, is_last: bool) -> Moves {
        let (model, target) = (self.population.model, self.population.target);
        let level = target.levels[0].max(target.levels[1]);
        let step = (self.boldness / libm::hypot(level, 2.0)).min(LONGEST_STEP);
        let (length, most) = TRAJECTORIES[usize::from(is_last)];
        let (share, least) = ROTATIONS[usize::from(is_last)];
        let steps = (length / step).min(most).ceil();
        let [gradient, rotation] = model.costs(target.power > 0.0);
        let passes =
            (share * steps * gradient as f64) as usize / (model.pairs.len() * rotation).max(1);
        Moves {
            sweeps: 1,
            step,
            steps: if model.is_fixed { 0 } else { steps as usize },
            passes: if model.is_fixed {
                FIXED_PASSES
            } else {
                passes.clamp(least, MOST_PASSES)
            },
            widths: self.widths.clone(),
        }
    }

    fn learn(&mut self, accepted: &Acceptance) {
        for (width, share) in self.widths.iter_mut().zip(&accepted.rotations) {
            *width = (*width * ((share + 0.05) / (ROTATIONS_ACCEPTED + 0.05))).min(2.0);
        }
        let excess = accepted.trajectories - TRAJECTORIES_ACCEPTED;
        self.boldness = (self.boldness * libm::exp(excess)).clamp(0.01, BOLDEST);
    }

    /// False if no particle survives, or the budget would not last.
    fn enter(&mut self, next: Target) -> Result<bool> {
        let now = self.population.target;
        if !self.population.advance(next) {
            return Ok(false);
        }
        let trace = |state: State| match next.power > now.power {
            true => state.log_weight.min(next.cap),
            false => (state.violations[0] * next.strength(0)
                + state.violations[1] * next.strength(1))
            .sqrt(),
        };
        let parents: Vec<_> = self.population.states().map(trace).collect();
        let (mut sweeps, mut memory) = (0, 1.0);
        let moves = loop {
            let moves = self.moves(false);
            let cost = self.population.len() as u64 * self.population.model.proposals(&moves);
            if self.population.proposals + cost > self.budget {
                self.is_out_of_budget = true;
                return Ok(false);
            }
            let accepted = self.population.sweep(&moves, 1)?;
            self.learn(&accepted);
            sweeps += 1;
            let children: Vec<_> = self.population.states().map(trace).collect();
            // The correlation is NaN if the states do not vary.
            // What no sweep removes, such as the mode that a particle is in, takes more islands.
            let before = std::mem::replace(&mut memory, correlation(&parents, &children));
            let remembers = memory > MEMORY && (sweeps == 1 || memory < 0.85 * before);
            if !remembers || sweeps == MOST_SWEEPS {
                break moves;
            }
        };
        // How many stages there will be is not known, so the total keeps one ahead.
        self.population
            .control
            .expect(1 + u64::from(self.schedule.is_empty()));
        self.population.control.advance(1);
        self.schedule.push((next, Moves { sweeps, ..moves }));
        Ok(true)
    }
}
