//! Joins units of work in the order of their numbers, whichever finishes first, so that the draws
//! and the point at which the search stops depend neither on threads nor on machines.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use crate::{Control, Result};

/// B, the impact matrix and the weight or the bounds of some draws, and places for them.
type Values = [Vec<f64>; 3];
type Places<'a> = [&'a mut [f64]; 3];

/// A search ends at `draws`. It may make `base` proposals, and `per_draw` more for each draw that
/// it has found.
#[derive(Clone, Copy)]
pub struct Budget {
    pub draws: usize,
    pub base: u64,
    pub per_draw: u64,
}

impl Budget {
    pub(super) fn limit(self, accepted: usize) -> u64 {
        let earned = self.per_draw.saturating_mul(accepted as u64);
        self.base.saturating_add(earned)
    }
}

/// What became of a run of proposals. Each list holds positions in that run.
#[derive(Default)]
pub struct Ledger {
    pub proposals: u64,
    pub accepted: Vec<u64>,
    /// The last proposal of each reduced form that was dropped.
    pub dropped: Vec<u64>,
    pub explosive: Vec<u64>,
}

/// What some units of work found.
#[derive(Default)]
pub struct Chunk {
    pub ledger: Ledger,
    /// Of the accepted proposals.
    pub values: Values,
}

impl Chunk {
    fn append(&mut self, next: Self) {
        let (start, own) = (self.ledger.proposals, &mut self.ledger);
        own.proposals += next.ledger.proposals;
        for (own, next) in [
            (&mut own.accepted, next.ledger.accepted),
            (&mut own.dropped, next.ledger.dropped),
            (&mut own.explosive, next.ledger.explosive),
        ] {
            own.extend(next.iter().map(|position| start + position));
        }
        for (own, next) in self.values.iter_mut().zip(next.values) {
            own.extend(next);
        }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Outcome {
    pub accepted: usize,
    /// Up to the last draw, or to the end of the budget.
    pub proposals: u64,
    /// Reduced forms for which no rotation was found, under the conditional prior.
    pub dropped: usize,
    /// Proposals that were rejected for their roots alone.
    pub explosive: usize,
    pub finished: bool,
}

impl Outcome {
    /// Adds the next proposals, as far as the budget goes.
    pub fn join(&mut self, next: &Ledger, budget: Budget) {
        let start = self.proposals;
        self.proposals += next.proposals;
        for position in &next.accepted {
            if start + position >= budget.limit(self.accepted) {
                break;
            }
            self.accepted += 1;
            if self.accepted == budget.draws {
                self.proposals = start + position + 1;
                break;
            }
        }
        let limit = budget.limit(self.accepted);
        self.proposals = self.proposals.min(limit);
        let within = |position: &&u64| start + **position < self.proposals;
        self.dropped += next.dropped.iter().filter(within).count();
        self.explosive += next.explosive.iter().filter(within).count();
        self.finished = self.accepted == budget.draws || self.proposals == limit;
    }
}

/// Fills `out` with the first draws, as far as the budget allows. Each thread makes a `filler`, which
/// fills an empty chunk with a numbered unit, and may stop short at the draws that are missing.
pub(crate) fn collect<F>(
    budget: Budget,
    out: Places,
    control: &Control,
    filler: impl Fn() -> F + Sync,
) -> Result<Outcome>
where
    F: FnMut(u64, &mut Chunk, &dyn Fn() -> usize) -> Result<()>,
{
    let collector = Collector::new(budget, out, control);
    let finished = rayon::broadcast(|_| {
        let mut fill = filler();
        while let Some((index, mut chunk)) = collector.next_chunk() {
            fill(index, &mut chunk, &|| collector.missing())?;
            collector.submit(index, chunk);
        }
        control.check()
    });
    finished.into_iter().collect::<Result<()>>()?;
    Ok(collector.finish())
}

/// Some of the units, in one chunk.
pub(crate) fn collect_part<F>(
    budget: Budget,
    units: Range<u64>,
    filler: impl Fn() -> F + Sync + Send,
) -> Result<Chunk>
where
    F: FnMut(u64, &mut Chunk, &dyn Fn() -> usize) -> Result<()>,
{
    let chunks = units.into_par_iter().map_init(filler, |fill, index| {
        let mut chunk = Chunk::default();
        fill(index, &mut chunk, &|| budget.draws).map(|()| chunk)
    });
    let mut all = Chunk::default();
    for chunk in chunks.collect::<Result<Vec<_>>>()? {
        all.append(chunk);
    }
    Ok(all)
}

struct Collector<'a> {
    state: Mutex<State<'a>>,
    /// The draws that are still wanted, or none once the search is over.
    missing: AtomicUsize,
    budget: Budget,
    control: &'a Control,
}

struct State<'a> {
    /// The parts of the outputs that are not yet taken.
    vacant: Places<'a>,
    started: u64,
    joined: u64,
    early: BTreeMap<u64, Chunk>,
    /// Memory that chunks have finished with.
    spare: Vec<Values>,
    outcome: Outcome,
}

impl<'a> Collector<'a> {
    fn new(budget: Budget, out: Places<'a>, control: &'a Control) -> Self {
        control.expect(budget.draws as u64);
        let state = State {
            vacant: out,
            started: 0,
            joined: 0,
            early: BTreeMap::new(),
            spare: Vec::new(),
            outcome: Outcome::default(),
        };
        Self {
            state: Mutex::new(state),
            missing: AtomicUsize::new(budget.draws),
            budget,
            control,
        }
    }

    fn missing(&self) -> usize {
        self.missing.load(Relaxed)
    }

    /// The number of the next unit of work, and room for its values, if the search goes on.
    fn next_chunk(&self) -> Option<(u64, Chunk)> {
        let mut state = self.state.lock().ok().filter(|_| self.missing() > 0)?;
        state.started += 1;
        let (ledger, values) = (Ledger::default(), state.spare.pop().unwrap_or_default());
        Some((state.started - 1, Chunk { ledger, values }))
    }

    fn submit(&self, index: u64, chunk: Chunk) {
        let lock = || self.state.lock().unwrap_or_else(PoisonError::into_inner);
        let mut state = lock();
        state.early.insert(index, chunk);
        while let Some((mut values, places)) = self.join_next(&mut state) {
            // The first touch of the outputs is slow, and need not hold up the other threads.
            drop(state);
            for (place, values) in places.into_iter().zip(&mut values) {
                place.copy_from_slice(&values[..place.len()]);
                values.clear();
            }
            state = lock();
            state.spare.push(values);
        }
    }

    /// The values of the chunk whose turn it is, if that is in, and their places in the outputs.
    fn join_next(&self, state: &mut State<'a>) -> Option<(Values, Places<'a>)> {
        let (turn, missing) = (state.joined, self.missing());
        let chunk = state.early.remove(&turn).filter(|_| missing > 0)?;
        state.joined += 1;
        state.outcome.join(&chunk.ledger, self.budget);
        let left = self.budget.draws - state.outcome.accepted;
        self.missing
            .store(if state.outcome.finished { 0 } else { left }, Relaxed);
        self.control.advance((missing - left) as u64);
        let places = state.vacant.each_mut().map(|vacant| {
            let taken = vacant.len() / missing * (missing - left);
            vacant.split_off_mut(..taken).unwrap_or_default()
        });
        Some((chunk.values, places))
    }

    fn finish(self) -> Outcome {
        let state = self.state.into_inner();
        state.unwrap_or_else(PoisonError::into_inner).outcome
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nothing_counts_after_the_search_has_ended() {
        let ledger = Ledger {
            proposals: 10,
            accepted: vec![2, 6],
            dropped: vec![1, 8],
            explosive: vec![0, 4, 9],
        };
        let counts = |draws, base, per_draw| {
            let (mut outcome, budget) = (
                Outcome::default(),
                Budget {
                    draws,
                    base,
                    per_draw,
                },
            );
            while !outcome.finished {
                outcome.join(&ledger, budget);
            }
            (
                outcome.accepted,
                outcome.proposals,
                outcome.dropped,
                outcome.explosive,
            )
        };
        assert_eq!(counts(3, 100, 0), (3, 13, 3, 4));
        assert_eq!(counts(9, 6, 0), (1, 6, 1, 2));
        assert_eq!(counts(9, 4, 3), (2, 10, 2, 3));
    }
}
