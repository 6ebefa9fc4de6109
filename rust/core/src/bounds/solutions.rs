use rayon::prelude::*;

use crate::random::{Purpose, Stream};
use crate::sampler::{PILOT_VECTORS, split_into_tests};
use crate::structure::Structure;
use crate::tape::{Machine, Pilot, Plan};
use crate::{Condition, Control, Data, Result};

/// A search among the rotations of one reduced form.
pub(super) struct Rotations<'a> {
    plan: Plan,
    /// B, and then a factor of Sigma.
    estimate: &'a [f64],
    count: u64,
}

impl<'a> Rotations<'a> {
    pub fn new(
        data: Data,
        estimate: &'a [f64],
        restrictions: &[Condition],
        count: u64,
        control: &Control,
    ) -> Result<Self> {
        let mut structure = Structure::given(data, true);
        let margins = structure.screen(&split_into_tests(restrictions).1);
        let impact = structure.impact();
        let mut graph = structure.graph;
        let (tests, outputs) = (graph.nodes(&margins), graph.nodes(&impact));
        let pilot = Pilot::run_at(&graph, &tests, PILOT_VECTORS, estimate, control)?;
        let plan = Plan::new(&graph, &tests, &outputs, &pilot, control)?;
        Ok(Self {
            plan,
            estimate,
            count,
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
        Machine::at(&self.plan.program, self.estimate)
    }

    /// The impact matrices that pass in one unit of work.
    pub fn search(&self, machine: &mut Machine, chunk: u64, stream: &mut Stream) -> Vec<f64> {
        let mut found = Vec::new();
        machine.run(self.size(chunk), stream, &mut |batch| {
            for (lane, _) in batch.survivors() {
                found.extend(batch.outputs(lane));
            }
        });
        found
    }
}

/// The impact matrices `(solution, variable, shock)` that meet the restrictions, among `count`
/// uniform rotations of `estimate`: B and then a factor of Sigma.
pub fn solutions(
    data: Data,
    estimate: &[f64],
    restrictions: &[Condition],
    (count, seed): (u64, u64),
    control: &Control,
) -> Result<Vec<f64>> {
    let rotations = Rotations::new(data, estimate, restrictions, count, control)?;
    control.expect(count);
    let (mut all, wave) = (Vec::new(), 64 * rayon::current_num_threads() as u64);
    // A wave at a time, so that chunks with no solution leave nothing behind.
    for first in (0..rotations.chunks()).step_by(wave as usize) {
        let chunks = (first..rotations.chunks().min(first + wave)).into_par_iter();
        let search = |machine: &mut Machine, chunk: u64| {
            control.check()?;
            control.advance(rotations.size(chunk));
            let stream = &mut Stream::new(seed, Purpose::Proposals, &[chunk]);
            Ok(rotations.search(machine, chunk, stream))
        };
        let found: Result<Vec<_>> = chunks.map_init(|| rotations.machine(), search).collect();
        found?.into_iter().for_each(|found| all.extend(found));
    }
    Ok(all)
}
