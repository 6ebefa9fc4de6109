//! One thread's part in a search: a unit of work at a time.

use std::cell::Cell;

use super::assignment::Assigned;
use super::collect::Chunk;
use super::{Sampler, Supply};
use crate::random::{Purpose, Stream};
use crate::tape::{Batch, LANES, Machine};
use crate::var::is_stable;
use crate::{Control, Result};

pub(super) struct Worker<'a> {
    sampler: &'a Sampler,
    machine: Machine<'a>,
    /// For the sampler's supply, if it has one.
    source: Option<Machine<'a>>,
    assigned: Assigned,
    control: &'a Control,
}

impl<'a> Worker<'a> {
    pub fn new(sampler: &'a Sampler, control: &'a Control) -> Self {
        let source = match &sampler.supply {
            Supply::Nothing => None,
            Supply::Impact(assigner, _) => Some(&assigner.plan.program),
            Supply::ReducedForms(program, _) => Some(program),
        };
        Self {
            sampler,
            machine: Machine::new(&sampler.plan.program),
            source: source.map(Machine::new),
            assigned: Assigned::default(),
            control,
        }
    }

    /// Fills an empty `chunk` with unit `index`. It may stop short at `missing()` draws, a number
    /// that only falls: the search then ends within them.
    pub fn fill(
        &mut self,
        index: u64,
        chunk: &mut Chunk,
        missing: &dyn Fn() -> usize,
    ) -> Result<()> {
        let (sampler, control) = (self.sampler, self.control);
        let stream = &mut Stream::new(sampler.seed, Purpose::Proposals, &[index]);
        let found = Cell::new(0);
        let stop = &|| found.get() >= missing() || control.check().is_err();
        match (&sampler.supply, &mut self.source) {
            (Supply::ReducedForms(_, tries), Some(source)) => {
                let width = sampler.sizes.iter().sum();
                let mut reduced_forms = Vec::new();
                source.run(LANES as u64, stream, &mut |batch| {
                    batch.append(0..width, &mut reduced_forms)
                });
                for reduced_form in reduced_forms.chunks(width).take_while(|_| !stop()) {
                    self.retry(reduced_form, *tries, stream, stop, chunk);
                    found.set(chunk.ledger.accepted.len());
                }
            }
            (Supply::Impact(assigner, tuning), Some(source)) => {
                let (machine, assigned) = (&mut self.machine, &mut self.assigned);
                let count = sampler.plan.chunk_behind(assigner.cost, tuning.survivors);
                assigner.run(source, (count, tuning.threshold), stream, assigned, control);
                std::mem::swap(&mut machine.supplied.0, &mut assigned.impact);
                machine.supplied.1 = sampler.sizes[1];
                machine.run_until(assigned.ordinals.len() as u64, stream, stop, &mut |batch| {
                    let origins = batch.survivors().map(|(_, row)| row as usize);
                    let origins =
                        origins.map(|row| (assigned.ordinals[row], assigned.weights[row]));
                    found.set(keep(sampler, batch, origins, chunk, control));
                });
                chunk.ledger.proposals = count;
            }
            _ => {
                let count = sampler.plan.chunk();
                self.machine.run_until(count, stream, stop, &mut |batch| {
                    let origins = batch.survivors().map(|(_, ordinal)| ordinal);
                    found.set(keep(
                        sampler,
                        batch,
                        origins.zip(batch.weights()),
                        chunk,
                        control,
                    ));
                });
                chunk.ledger.proposals = count;
            }
        }
        control.check()
    }

    /// Adds to `chunk` the first of at most `tries` rotations of a reduced form that passes.
    fn retry(
        &mut self,
        reduced_form: &[f64],
        tries: u64,
        stream: &mut Stream,
        stop: &dyn Fn() -> bool,
        chunk: &mut Chunk,
    ) {
        let (sampler, ledger) = (self.sampler, &mut chunk.ledger);
        if is_explosive(sampler, reduced_form) {
            ledger.explosive.push(ledger.proposals);
            ledger.proposals += 1;
            return;
        }
        self.machine.load_shared(reduced_form);
        let (mut tried, found) = (0, Cell::new(None));
        let [coefficients, impact, scores] = &mut chunk.values;
        while found.get().is_none() && tried < tries {
            if stop() {
                return;
            }
            let count = tried.clamp(LANES as u64, sampler.plan.chunk());
            let (count, is_found) = (count.min(tries - tried), &|| found.get().is_some());
            self.machine
                .run_until(count, stream, is_found, &mut |batch| {
                    if let (None, Some((lane, ordinal))) = (found.get(), batch.survivors().next()) {
                        found.set(Some(ordinal + 1));
                        coefficients.extend(&reduced_form[..sampler.sizes[0]]);
                        impact.extend((0..sampler.sizes[1]).map(|index| batch.output(index, lane)));
                        // Only the first vector is tried whatever passes, so only it is a fair sample.
                        scores.push(if tried == 0 {
                            batch.count() as f64
                        } else {
                            0.0
                        });
                    }
                });
            tried += found.get().unwrap_or(count);
        }
        ledger.proposals += tried;
        match found.get() {
            Some(_) => ledger.accepted.push(ledger.proposals - 1),
            None => ledger.dropped.push(ledger.proposals - 1),
        }
    }
}

fn is_explosive(sampler: &Sampler, coefficients: &[f64]) -> bool {
    (sampler.stable).is_some_and(|shape| !is_stable(coefficients, shape))
}

/// Adds a batch to `chunk`, given each survivor's position and weight. Returns the chunk's draws.
fn keep(
    sampler: &Sampler,
    batch: &Batch,
    origins: impl Iterator<Item = (u64, f64)>,
    chunk: &mut Chunk,
    control: &Control,
) -> usize {
    let ([b, a], ledger) = (sampler.sizes, &mut chunk.ledger);
    let [coefficients, impact, weights] = &mut chunk.values;
    batch.append(0..b, coefficients);
    batch.append(b..b + a, impact);
    let rows = (weights.len()..).zip(origins);
    for (row, (ordinal, weight)) in rows.take_while(|_| control.check().is_ok()) {
        if is_explosive(sampler, &coefficients[row * b..][..b]) {
            ledger.explosive.push(ordinal);
            continue;
        }
        let place = weights.len();
        if place < row {
            coefficients.copy_within(row * b..(row + 1) * b, place * b);
            impact.copy_within(row * a..(row + 1) * a, place * a);
        }
        ledger.accepted.push(ordinal);
        weights.push(weight);
    }
    coefficients.truncate(weights.len() * b);
    impact.truncate(weights.len() * a);
    weights.len()
}
