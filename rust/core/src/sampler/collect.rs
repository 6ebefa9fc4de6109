use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::Control;

/// A search may make `base` proposals, and `per_draw` more for each draw that it has found.
#[derive(Clone, Copy)]
pub struct Budget {
    pub base: u64,
    pub per_draw: u64,
}

impl Budget {
    pub(super) fn limit(self, accepted: usize) -> u64 {
        let earned = self.per_draw.saturating_mul(accepted as u64);
        self.base.saturating_add(earned)
    }
}

#[derive(Debug, Default)]
pub struct Outcome {
    pub accepted: usize,
    /// Up to the last draw, or to the end of the budget.
    pub proposals: u64,
    /// Reduced forms for which no rotation was found, under the conditional prior.
    pub dropped: usize,
    /// Proposals that were rejected for their roots alone.
    pub explosive: usize,
}

/// What one unit of work found.
#[derive(Default)]
pub(super) struct Chunk {
    pub proposals: u64,
    /// The position of each accepted proposal in the chunk.
    pub ordinals: Vec<u64>,
    /// For each accepted proposal, B and then the impact matrix.
    pub parameters: Vec<f64>,
    /// The position of the last proposal of each reduced form that was dropped.
    pub dropped: Vec<u64>,
    pub explosive: Vec<u64>,
}

/// Joins chunks in the order of their numbers, whichever thread finishes first, so that the draws
/// and the point at which the search stops do not depend on the threads.
pub(super) struct Collector<'a> {
    state: Mutex<State<'a>>,
    wanted: usize,
}

struct State<'a> {
    budget: Budget,
    sizes: (usize, usize),
    coefficients: &'a mut [f64],
    impact: &'a mut [f64],
    control: &'a Control,
    started: u64,
    joined: u64,
    early: BTreeMap<u64, Chunk>,
    finished: bool,
    outcome: Outcome,
}

impl<'a> Collector<'a> {
    pub fn new(
        budget: Budget,
        sizes: (usize, usize),
        coefficients: &'a mut [f64],
        impact: &'a mut [f64],
        control: &'a Control,
    ) -> Self {
        let wanted = impact.len() / sizes.1;
        control.expect(wanted as u64);
        let state = State {
            budget,
            sizes,
            coefficients,
            impact,
            control,
            started: 0,
            joined: 0,
            early: BTreeMap::new(),
            finished: wanted == 0,
            outcome: Outcome::default(),
        };
        Self {
            state: Mutex::new(state),
            wanted,
        }
    }

    fn state(&self) -> MutexGuard<'_, State<'a>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn wanted(&self) -> usize {
        self.wanted
    }

    /// The number of the next unit of work, if the search goes on.
    pub fn next_chunk(&self) -> Option<u64> {
        let mut state = self.state();
        state.started += 1;
        (!state.finished && !self.state.is_poisoned()).then(|| state.started - 1)
    }

    /// Takes a finished chunk, and returns an empty one, with its memory if that is free.
    pub fn submit(&self, index: u64, chunk: Chunk) -> Chunk {
        let state = &mut *self.state();
        state.early.insert(index, chunk);
        let mut parameters = Vec::new();
        while !state.finished
            && let Some(chunk) = state.early.remove(&state.joined)
        {
            state.join(&chunk, self.wanted);
            parameters = chunk.parameters;
        }
        parameters.clear();
        Chunk {
            parameters,
            ..Chunk::default()
        }
    }

    pub fn finish(self) -> Outcome {
        std::mem::take(&mut self.state().outcome)
    }
}

impl State<'_> {
    fn join(&mut self, chunk: &Chunk, wanted: usize) {
        let (b, a) = self.sizes;
        let outcome = &mut self.outcome;
        let start = outcome.proposals;
        outcome.proposals += chunk.proposals;
        for (ordinal, draw) in chunk.ordinals.iter().zip(chunk.parameters.chunks(b + a)) {
            if start + ordinal >= self.budget.limit(outcome.accepted) {
                break;
            }
            self.coefficients[outcome.accepted * b..][..b].copy_from_slice(&draw[..b]);
            self.impact[outcome.accepted * a..][..a].copy_from_slice(&draw[b..]);
            outcome.accepted += 1;
            self.control.advance(1);
            if outcome.accepted == wanted {
                outcome.proposals = start + ordinal + 1;
                break;
            }
        }
        let limit = self.budget.limit(outcome.accepted);
        outcome.proposals = outcome.proposals.min(limit);
        let within = |ordinal: &&u64| start + **ordinal < outcome.proposals;
        outcome.dropped += chunk.dropped.iter().filter(within).count();
        outcome.explosive += chunk.explosive.iter().filter(within).count();
        self.finished = outcome.accepted == wanted || outcome.proposals == limit;
        self.joined += 1;
    }
}
