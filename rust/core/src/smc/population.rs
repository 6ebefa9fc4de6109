//! Particles, in groups of eight: how they are drawn, weighed, resampled and moved.

use std::sync::Mutex;

use rayon::prelude::*;

use super::evaluator::Evaluator;
use super::hamiltonian::Trajectory;
use super::model::Model;
use super::rotations::Rotator;
use super::schedule::{Moves, State, Target};
use crate::memory::claim;
use crate::random::{Generator, Noise, Purpose, Stream};
use crate::simd::octet::{Octet, WIDTH, ZERO};
use crate::simd::vectorized;
use crate::{Control, Result};

#[derive(Clone)]
pub(super) struct Group {
    pub number: usize,
    pub x: Vec<Octet>,
    pub state: State<Octet>,
}

/// One thread's room to work in.
pub(super) struct Worker<'a> {
    pub evaluator: Evaluator<'a>,
    trajectory: Trajectory,
    rotator: Rotator,
}

/// The shares of the moves that were accepted.
pub(super) struct Acceptance {
    pub trajectories: f64,
    /// By the kind of pair.
    pub rotations: Vec<f64>,
}

pub(super) struct Population<'a> {
    pub model: &'a Model,
    pub groups: Vec<Group>,
    pub target: Target,
    /// The estimate of the log of the target's normalising constant.
    pub log_mass: f64,
    /// The points that were tried, at most.
    pub proposals: u64,
    /// Whether the groups are shared out among threads.
    pub is_parallel: bool,
    /// The seed and the number of the population. Each task and each group in it has its own stream.
    key: [u64; 2],
    tasks: u64,
    /// Room that is kept from task to task, because fresh pages are slow.
    idle: Mutex<Vec<Worker<'a>>>,
    parents: Vec<Group>,
    pub control: &'a Control,
}

impl<'a> Worker<'a> {
    fn new(model: &'a Model) -> Self {
        claim(7 * model.size() * size_of::<Octet>());
        Self {
            evaluator: Evaluator::new(model),
            trajectory: Trajectory::new(model.size()),
            rotator: Rotator::new(model),
        }
    }

    /// Of the particles that the evaluator is at.
    fn state(&mut self) -> State<Octet> {
        let (evaluator, mut state) = (&mut self.evaluator, State::UNKNOWN);
        let (target, owners) = (evaluator.target, 0..evaluator.model.restrictions);
        for (part, sum) in state.violations.iter_mut().enumerate() {
            let is_in = |owner| f64::from(target.part_of(owner) == Some(part));
            let members: Vec<_> = owners.clone().map(is_in).collect();
            *sum = vectorized!(evaluator.walls(&members));
        }
        state.log_weight = evaluator.log_weight();
        state
    }
}

impl<'a> Population<'a> {
    /// Draws at least so many particles from the unrestricted law.
    pub fn new(
        model: &'a Model,
        particles: usize,
        key: [u64; 2],
        is_parallel: bool,
        control: &'a Control,
    ) -> Result<Self> {
        let count = particles.div_ceil(WIDTH);
        claim(2 * count * model.size() * size_of::<Octet>());
        let group = |number| Group {
            number,
            x: vec![ZERO; model.size()],
            state: State::UNKNOWN,
        };
        let mut population = Self {
            model,
            groups: (0..count).map(group).collect(),
            target: Target::PRIOR,
            log_mass: 0.0,
            proposals: particles.next_multiple_of(WIDTH) as u64,
            is_parallel,
            key,
            tasks: 0,
            idle: Mutex::default(),
            parents: (0..count).map(group).collect(),
            control,
        };
        population.each(|worker, group, noise| {
            let stream = Stream::new(
                noise.uniform().lanes()[0].to_bits(),
                Purpose::Particles,
                &[],
            );
            worker
                .evaluator
                .draw(&mut group.x, noise, &mut Generator::new(stream));
            Ok(())
        })?;
        population.regard(Target::PRIOR)?;
        Ok(population)
    }

    pub fn len(&self) -> usize {
        self.groups.len() * WIDTH
    }

    pub fn states(&self) -> impl Iterator<Item = State> {
        self.groups
            .iter()
            .flat_map(|group| (0..WIDTH).map(|lane| group.state.lane(lane)))
    }

    /// Of the particles, those inside all the walls that are on.
    pub fn feasible_share(&self) -> f64 {
        self.states().filter(|state| state.is_feasible()).count() as f64 / self.len() as f64
    }

    /// In (0, 1].
    pub fn uniform(&mut self) -> f64 {
        self.tasks += 1;
        Stream::new(self.key[0], Purpose::Particles, &[self.key[1], self.tasks]).uniforms::<WIDTH>()
            [0]
    }

    /// Runs a task on every group.
    pub fn each<T: Send>(
        &mut self,
        task: impl Fn(&mut Worker, &mut Group, &mut Noise) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        self.tasks += 1;
        let Self {
            model,
            target,
            key: [seed, number],
            tasks,
            control,
            ..
        } = *self;
        let idle = &self.idle;
        let run = |(index, group): (usize, &mut Group)| {
            control.check()?;
            let spare = idle.lock().expect("no panic").pop();
            let mut worker = spare.unwrap_or_else(|| Worker::new(model));
            worker.evaluator.aim(target);
            let stream = Stream::new(seed, Purpose::Particles, &[number, tasks, index as u64]);
            let outcome = task(&mut worker, group, &mut Noise::new(stream));
            idle.lock().expect("no panic").push(worker);
            outcome
        };
        match self.is_parallel {
            true => self
                .groups
                .par_iter_mut()
                .enumerate()
                .with_max_len(1)
                .map(run)
                .collect(),
            false => self.groups.iter_mut().enumerate().map(run).collect(),
        }
    }

    /// Takes up a target under which the particles have the same law, and finds their states.
    pub fn regard(&mut self, target: Target) -> Result<()> {
        self.target = target;
        let states = self.each(|worker, group, _| {
            worker.evaluator.load(&group.x, false);
            group.state = worker.state();
            Ok(())
        });
        states.map(drop)
    }

    /// The weights that lead to another target, over the largest; and the log of that.
    pub fn weights(&self, next: Target) -> (Vec<f64>, f64) {
        let ratio = |state| match next.log_density(state) {
            f64::NEG_INFINITY => f64::NEG_INFINITY,
            density => density - self.target.log_density(state),
        };
        let logs: Vec<_> = self.states().map(ratio).collect();
        let largest = logs.iter().copied().fold(f64::MIN, f64::max);
        (
            logs.iter().map(|log| libm::exp(log - largest)).collect(),
            largest,
        )
    }

    /// Weighs the particles for the next target and resamples them, systematically. False if none
    /// has any weight.
    pub fn advance(&mut self, next: Target) -> bool {
        let (weights, largest) = self.weights(next);
        let (total, count) = (weights.iter().sum::<f64>(), weights.len());
        self.log_mass += largest + libm::log(total / count as f64);
        self.target = next;
        let Some(last) = weights.iter().rposition(|weight| *weight > 0.0) else {
            return false;
        };
        std::mem::swap(&mut self.groups, &mut self.parents);
        let (offset, parents) = (self.uniform(), &self.parents);
        let (mut parent, mut reached) = (0, weights[0]);
        for child in 0..count {
            while parent < last && reached < (child as f64 + offset) / count as f64 * total {
                parent += 1;
                reached += weights[parent];
            }
            let (source, lane) = (&parents[parent / WIDTH], parent % WIDTH);
            let group = &mut self.groups[child / WIDTH];
            let copy = |slot: &mut Octet, value: &Octet| {
                slot.lanes_mut()[child % WIDTH] = value.lanes()[lane]
            };
            group
                .x
                .iter_mut()
                .zip(&source.x)
                .for_each(|(slot, value)| copy(slot, value));
            copy(&mut group.state.log_weight, &source.state.log_weight);
            (0..2).for_each(|i| copy(&mut group.state.violations[i], &source.state.violations[i]));
        }
        true
    }

    pub fn sweep(&mut self, moves: &Moves, sweeps: usize) -> Result<Acceptance> {
        let (model, control) = (self.model, self.control);
        let counts = self.each(|worker, group, noise| {
            let (mut trajectories, mut rotations) = (ZERO, vec![ZERO; model.kinds.len()]);
            let Worker {
                evaluator,
                trajectory,
                rotator,
            } = worker;
            for _ in 0..sweeps {
                control.check()?;
                if moves.steps > 0 {
                    trajectories +=
                        trajectory.run(evaluator, &mut group.x, (moves.step, moves.steps), noise);
                }
                rotator.run(evaluator, &mut group.x, moves, noise, &mut rotations);
            }
            group.state = worker.state();
            Ok((trajectories, rotations))
        })?;
        let tries = (self.len() * sweeps) as f64;
        self.proposals += self.len() as u64 * sweeps as u64 * model.proposals(moves);
        let share = |kind: usize| {
            let pairs = model.pairs.iter().filter(|pair| pair.kind == kind).count();
            counts.iter().map(|x| x.1[kind].sum()).sum::<f64>()
                / (tries * (pairs * moves.passes * model.tries) as f64)
        };
        Ok(Acceptance {
            trajectories: counts.iter().map(|x| x.0.sum()).sum::<f64>() / tries,
            rotations: (0..model.kinds.len()).map(share).collect(),
        })
    }

    /// For each restriction, the share of the particles that break it.
    pub fn failures(&mut self) -> Result<Vec<f64>> {
        let model = self.model;
        let broken = self.each(|worker, group, _| {
            worker.evaluator.load(&group.x, false);
            let mut depths = vec![ZERO; model.restrictions];
            for wall in model.blocks.iter().flat_map(|block| &block.walls) {
                depths[wall.owner] += wall.violation(&worker.evaluator.values);
            }
            Ok(depths)
        })?;
        let count = |owner: usize| {
            broken
                .iter()
                .flat_map(|x| x[owner].lanes())
                .filter(|x| *x != 0.0)
                .count()
        };
        Ok((0..model.restrictions)
            .map(|owner| count(owner) as f64 / self.len() as f64)
            .collect())
    }
}

impl Model {
    /// The points that a particle tries in one sweep, at most.
    pub fn proposals(&self, moves: &Moves) -> u64 {
        (moves.steps + self.named + moves.passes * self.pairs.len() * self.tries) as u64
    }
}
