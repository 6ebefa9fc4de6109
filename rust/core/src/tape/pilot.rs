use super::{Graph, LANES, Machine, Node, Program};
use crate::random::{Purpose, Stream};
use crate::{Control, Result, memory};

/// Which tests each of a few trial proposals passed.
pub(crate) struct Pilot {
    /// For each test, a mask for each vector of proposals.
    passes: Vec<Vec<u64>>,
    pub(super) vectors: usize,
}

fn count(masks: impl Iterator<Item = u64>) -> f64 {
    f64::from(masks.map(u64::count_ones).sum::<u32>())
}

impl Pilot {
    /// Applies all `tests` to `vectors` vectors of proposals, after `load` has set the inputs.
    pub fn run(
        graph: &Graph,
        tests: &[Node],
        vectors: usize,
        mut load: impl FnMut(&mut Machine, &mut Stream) -> Result<()>,
    ) -> Result<Self> {
        let program = Program::straight(graph, tests);
        let mut machine = Machine::new(&program);
        let mut stream = Stream::new(0, Purpose::Pilot, &[]);
        memory::claim(tests.len() * vectors * size_of::<u64>());
        let mut passes: Vec<_> = tests.iter().map(|_| Vec::with_capacity(vectors)).collect();
        for _ in 0..vectors {
            load(&mut machine, &mut stream)?;
            machine.run(LANES as u64, &mut stream, &mut |batch| {
                for (masks, mask) in passes.iter_mut().zip(batch.positive()) {
                    masks.push(mask);
                }
            });
        }
        Ok(Self { passes, vectors })
    }

    /// The same, with inputs that all proposals share.
    pub fn run_at(
        graph: &Graph,
        tests: &[Node],
        vectors: usize,
        inputs: &[f64],
        control: &Control,
    ) -> Result<Self> {
        let mut loaded = false;
        Self::run(graph, tests, vectors, |machine, _| {
            if !std::mem::replace(&mut loaded, true) {
                machine.load_shared(inputs);
            }
            control.check()
        })
    }

    /// The share of the proposals that pass all of the given tests.
    pub fn pass_rate(&self, tests: impl Iterator<Item = usize> + Clone) -> f64 {
        let joint = |v: usize| tests.clone().fold(!0, |all, t| all & self.passes[t][v]);
        count((0..self.vectors).map(joint)) / (self.vectors * LANES) as f64
    }

    pub(super) fn apply(&self, test: usize, alive: &mut [u64]) {
        for (alive, mask) in alive.iter_mut().zip(&self.passes[test]) {
            *alive &= mask;
        }
    }

    /// The chance that a proposal like those `alive` passes a test. It leans on the test's own
    /// pass rate when few are left, and is never 0 or 1.
    pub(super) fn chance(&self, test: usize, alive: &[u64]) -> f64 {
        let masks = &self.passes[test];
        let alone = (count(masks.iter().copied()) + 0.5) / (self.vectors * LANES + 1) as f64;
        let passing = count(masks.iter().zip(alive).map(|(mask, alive)| mask & alive));
        (passing + 2.0 * alone) / (count(alive.iter().copied()) + 2.0)
    }
}
