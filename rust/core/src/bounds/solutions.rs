use std::cell::Cell;
use std::ops::Range;

use rayon::prelude::*;

use crate::random::{Purpose, Stream};
use crate::sampler::{PILOT_VECTORS, split_into_tests};
use crate::structure::Structure;
use crate::tape::{Machine, Pilot, Plan};
use crate::{Condition, Control, Data, Error, Result};

/// The solutions that local searches can start from, once a reduced form has given as many.
const ENOUGH: usize = 256;

/// A search among the rotations of one reduced form.
pub(super) struct Rotations {
    plan: Plan,
    /// B, and then a factor of Sigma.
    estimate: Vec<f64>,
    count: u64,
    /// Of an impact matrix.
    entries: usize,
}

impl Rotations {
    pub fn new(
        data: Data,
        estimate: Vec<f64>,
        restrictions: &[Condition],
        count: u64,
        control: &Control,
    ) -> Result<Self> {
        let conditions = &split_into_tests(restrictions).1;
        let (graph, tests, outputs) = Structure::rotated(data, conditions).into_search(conditions);
        let pilot = Pilot::run_at(&graph, &tests, PILOT_VECTORS, &estimate, control)?;
        let plan = Plan::new(&graph, &tests, &outputs, &pilot, control)?;
        Ok(Self {
            plan,
            estimate,
            count,
            entries: outputs.len(),
        })
    }

    pub fn chunks(&self) -> u64 {
        self.count.div_ceil(self.plan.chunk())
    }

    fn size(&self, chunk: u64) -> u64 {
        self.plan
            .chunk()
            .min(self.count - chunk * self.plan.chunk())
    }

    pub fn machine(&self) -> Machine<'_> {
        Machine::at(&self.plan.program, &self.estimate)
    }

    /// The impact matrices that pass in one unit of work.
    pub fn search(&self, machine: &mut Machine, chunk: u64, stream: &mut Stream) -> Vec<f64> {
        let mut found = Vec::new();
        machine.run(self.size(chunk), stream, &mut |batch| {
            batch.append(0..self.entries, &mut found);
        });
        found
    }

    /// The first impact matrices that pass among the rotations of another reduced form.
    pub fn some(
        &self,
        machine: &mut Machine,
        reduced_form: &[f64],
        stream: &mut Stream,
        control: &Control,
    ) -> Result<Vec<f64>> {
        let (mut found, count) = (Vec::new(), Cell::new(0));
        let stop = &|| count.get() >= ENOUGH || control.check().is_err();
        machine.load_shared(reduced_form);
        machine.run_until(self.count, stream, stop, &mut |batch| {
            batch.append(0..self.entries, &mut found);
            count.set(count.get() + batch.count());
        });
        control.check().map(|()| found)
    }
}

#[derive(Clone)]
pub struct SetSearch {
    pub rotations: u64,
    pub seed: u64,
    /// The units of work to do, as far as the rotations go.
    pub units: Range<u64>,
    /// The search gives up as soon as all the rotations are on course for more solutions.
    pub most: u64,
}

/// The impact matrices `(solution, variable, shock)` that meet the restrictions, among uniform
/// rotations of `estimate`: B and then a factor of Sigma. Also returns the rotations tried.
pub fn solutions(
    data: Data,
    estimate: &[f64],
    restrictions: &[Condition],
    search: &SetSearch,
    control: &Control,
) -> Result<(Vec<f64>, u64)> {
    let rotations = Rotations::new(
        data,
        estimate.to_vec(),
        restrictions,
        search.rotations,
        control,
    )?;
    control.expect(search.rotations);
    let end = search.units.end.min(rotations.chunks());
    let (mut all, mut tried, mut first) = (Vec::new(), 0, search.units.start);
    let mut wave = rayon::current_num_threads() as u64;
    // A wave at a time, so that chunks with no solution leave nothing behind.
    while first < end {
        let chunks = first..end.min(first + wave);
        tried += chunks
            .clone()
            .map(|chunk| rotations.size(chunk))
            .sum::<u64>();
        let run = |machine: &mut Machine, chunk: u64| {
            control.check()?;
            control.advance(rotations.size(chunk));
            let stream = &mut Stream::new(search.seed, Purpose::Proposals, &[chunk]);
            Ok(rotations.search(machine, chunk, stream))
        };
        let found: Result<Vec<_>> = chunks
            .into_par_iter()
            .map_init(|| rotations.machine(), run)
            .collect();
        for impacts in found? {
            crate::memory::reserve(&mut all, impacts.len());
            all.extend(impacts);
        }
        let so_far = (all.len() / rotations.entries) as f64;
        let scale = search.rotations as f64 / tried as f64;
        // Four standard errors short, so that a few lucky solutions stop nothing.
        if (so_far - 4.0 * so_far.sqrt()) * scale > search.most as f64 {
            let count = (so_far * scale) as u64;
            return Err(Error::TooMany { count });
        }
        first += wave;
        wave = (2 * wave).min(64 * rayon::current_num_threads() as u64);
    }
    Ok((all, tried))
}
