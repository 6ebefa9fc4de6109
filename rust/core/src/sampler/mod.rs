//! The accept-reject loop (Algorithm 1 and step 2 of Algorithm 3 of Antolín-Díaz and
//! Rubio-Ramírez 2018), and the jobs that share its machinery.

mod collect;
mod evaluate;
mod haar;
mod pass_rates;

pub use collect::{Budget, Outcome};
pub use evaluate::evaluate;
pub use haar::haar;
pub use pass_rates::{Source, pass_rates};

use crate::random::{Purpose, Stream};
use crate::structure::Structure;
use crate::tape::{Batch, Graph, LANES, Machine, Node, Pilot, Plan, Program};
use crate::var::is_stable;
use crate::{Condition, Control, Data, NormalInverseWishart, Result, Shape};
use collect::{Chunk, Collector};

/// Vectors of trial proposals that decide the order of the tests.
pub(crate) const PILOT_VECTORS: usize = 16;

#[derive(Clone, Copy)]
pub enum RotationPrior {
    /// Each proposal is a fresh (B, Sigma, Q).
    Uniform,
    /// Q is retried for each (B, Sigma), which is dropped if none of `max_rotations` passes.
    Conditional { max_rotations: u64 },
}

/// Under the conditional prior: the program that draws (B, L), and the limit on retries.
struct Retries {
    reduced_form: Program,
    max_rotations: u64,
}

/// A search for parameters that meet restrictions, ready to run.
pub struct Sampler {
    plan: Plan,
    retries: Option<Retries>,
    /// The numbers in B, and in the impact matrix.
    sizes: (usize, usize),
    /// The shape of B, if explosive draws are rejected.
    stable: Option<Shape>,
}

impl Sampler {
    pub fn new(
        data: Data,
        posterior: NormalInverseWishart,
        restrictions: &[Condition],
        prior: RotationPrior,
        stable: bool,
        control: &Control,
    ) -> Result<Self> {
        let n = data.shape.variables;
        posterior.check(n)?;
        let (_, conditions) = split_into_tests(restrictions);
        let mut structure = Structure::drawn(data, posterior);
        let mut retries = None;
        if let RotationPrior::Conditional { max_rotations } = prior {
            // Any factor of Sigma serves as L, so an unrestricted impact matrix does.
            let parameters = structure.parameters();
            let outputs = structure.graph.nodes(&parameters);
            retries = Some(Retries {
                reduced_form: Program::straight(&structure.graph, &outputs),
                max_rotations,
            });
            structure = Structure::given(data, true);
        }
        let margins = structure.screen(&conditions);
        let outputs = match retries {
            Some(_) => structure.impact(),
            None => structure.parameters(),
        };
        let mut graph = structure.graph;
        let (tests, outputs) = (graph.nodes(&margins), graph.nodes(&outputs));
        let pilot = pilot(&graph, &tests, retries.as_ref(), control)?;
        Ok(Self {
            plan: Plan::new(&graph, &tests, &outputs, &pilot, control)?,
            retries,
            sizes: (data.shape.regressors * n, n * n),
            stable: stable.then_some(data.shape),
        })
    }

    /// Fills `coefficients (draw, regressor, variable)` and `impact (draw, variable, shock)` with
    /// the first proposals that pass, as far as the budget allows.
    pub fn run(
        &self,
        seed: u64,
        budget: Budget,
        coefficients: &mut [f64],
        impact: &mut [f64],
        control: &Control,
    ) -> Result<Outcome> {
        let collector = Collector::new(budget, self.sizes, coefficients, impact, control);
        let finished = rayon::broadcast(|_| {
            let mut machine = Machine::new(&self.plan.program);
            let mut retries = (self.retries.as_ref())
                .map(|retries| (Machine::new(&retries.reduced_form), retries.max_rotations));
            let mut chunk = Chunk::default();
            while let Some(index) = collector.next_chunk() {
                control.check()?;
                let stream = &mut Stream::new(seed, Purpose::Proposals, &[index]);
                match &mut retries {
                    None => self.propose(&mut machine, stream, &mut chunk, control),
                    Some((source, max_rotations)) => {
                        let tries = (*max_rotations).min(budget.limit(collector.wanted()));
                        for reduced_form in reduced_forms(source, stream) {
                            let search = (&mut machine, &mut *stream, control);
                            self.retry(search, &reduced_form, tries, &mut chunk)?;
                        }
                    }
                }
                chunk = collector.submit(index, chunk);
            }
            control.check()
        });
        finished.into_iter().collect::<Result<()>>()?;
        Ok(collector.finish())
    }

    fn is_explosive(&self, coefficients: &[f64]) -> bool {
        self.stable
            .is_some_and(|shape| !is_stable(coefficients, shape))
    }

    fn propose(
        &self,
        machine: &mut Machine,
        stream: &mut Stream,
        chunk: &mut Chunk,
        control: &Control,
    ) {
        chunk.proposals = self.plan.chunk();
        machine.run(chunk.proposals, stream, &mut |batch| {
            for (lane, ordinal) in batch.survivors().take_while(|_| control.check().is_ok()) {
                let start = chunk.parameters.len();
                chunk.parameters.extend(batch.outputs(lane));
                if self.is_explosive(&chunk.parameters[start..]) {
                    chunk.parameters.truncate(start);
                    chunk.explosive.push(ordinal);
                } else {
                    chunk.ordinals.push(ordinal);
                }
            }
        });
    }

    /// Adds to `chunk` the first of at most `tries` rotations of a reduced form that passes.
    fn retry(
        &self,
        (machine, stream, control): (&mut Machine, &mut Stream, &Control),
        reduced_form: &[f64],
        tries: u64,
        chunk: &mut Chunk,
    ) -> Result<()> {
        if self.is_explosive(reduced_form) {
            chunk.explosive.push(chunk.proposals);
            chunk.proposals += 1;
            return control.check();
        }
        machine.load_shared(reduced_form);
        let (mut tried, mut found) = (0, None);
        while found.is_none() && tried < tries {
            control.check()?;
            let count = tried.clamp(LANES as u64, self.plan.chunk());
            let count = count.min(tries - tried);
            machine.run(count, stream, &mut |batch: &Batch| {
                if let (None, Some((lane, ordinal))) = (found, batch.survivors().next()) {
                    found = Some(ordinal + 1);
                    chunk.parameters.extend(&reduced_form[..self.sizes.0]);
                    chunk.parameters.extend(batch.outputs(lane));
                }
            });
            tried += found.unwrap_or(count);
        }
        chunk.proposals += tried;
        match found {
            Some(_) => chunk.ordinals.push(chunk.proposals - 1),
            None => chunk.dropped.push(chunk.proposals - 1),
        }
        Ok(())
    }
}

/// The conditions that must all hold, after the position of the restriction that each is part of.
pub(crate) fn split_into_tests(restrictions: &[Condition]) -> (Vec<usize>, Vec<&Condition>) {
    let numbered = restrictions.iter().enumerate();
    numbered
        .flat_map(|(owner, whole)| whole.conjuncts().into_iter().map(move |c| (owner, c)))
        .unzip()
}

/// One vector of draws of (B, L).
fn reduced_forms(source: &mut Machine, stream: &mut Stream) -> Vec<Vec<f64>> {
    let mut draws = Vec::new();
    source.run(LANES as u64, stream, &mut |batch| {
        draws.extend((0..LANES).map(|lane| batch.outputs(lane).collect()));
    });
    draws
}

fn pilot(
    graph: &Graph,
    tests: &[Node],
    retries: Option<&Retries>,
    control: &Control,
) -> Result<Pilot> {
    let mut source = retries.map(|retries| Machine::new(&retries.reduced_form));
    Pilot::run(graph, tests, PILOT_VECTORS, |machine, stream| {
        let draws = source.as_mut().map(|source| reduced_forms(source, stream));
        let draws = draws.unwrap_or_default();
        machine.load(|index, lanes| *lanes = std::array::from_fn(|lane| draws[lane][index]));
        control.check()
    })
}
