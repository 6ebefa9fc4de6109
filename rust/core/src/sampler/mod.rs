//! The accept-reject loop (Algorithm 1 and step 2 of Algorithm 3 of Antolín-Díaz and
//! Rubio-Ramírez 2018), and the jobs that share its machinery.

mod assignment;
mod collect;
mod evaluate;
mod haar;
mod pass_rates;
mod probability;
mod strategy;
mod trials;
mod worker;

use std::ops::Range;

pub use collect::{Budget, Chunk, Ledger, Outcome};
pub use evaluate::evaluate;
pub use haar::haar;
pub use pass_rates::{Source, pass_rates};
pub use probability::{Experiment, LogProbability, set_log_probability};
pub use strategy::{Method, Strategy, Tuning};

use crate::structure::Structure;
use crate::tape::{Graph, LANES, Machine, Node, Pilot, Plan, Program};
use crate::{Condition, Control, Data, NormalInverseWishart, Result, Shape};
use assignment::Assigner;
pub(crate) use collect::{collect, collect_part};
use probability::log_unflipping;
use worker::Worker;

/// Vectors of trial proposals that decide the order of the tests.
pub(crate) const PILOT_VECTORS: usize = 16;

#[derive(Clone)]
pub enum RotationPrior {
    /// Each proposal is a fresh (B, Sigma, Q).
    Uniform(Strategy),
    /// Q is retried for each (B, Sigma), which is dropped if none of `max_rotations` passes.
    Conditional { max_rotations: u64 },
}

#[derive(Clone)]
pub struct Search {
    pub seed: u64,
    pub budget: Budget,
    pub prior: RotationPrior,
    /// Whether explosive draws are rejected.
    pub stable: bool,
}

/// What is drawn before the plan runs.
enum Supply {
    Nothing,
    Impact(Assigner, Tuning),
    /// The program that draws (B, L), and the limit on the rotations of each.
    ReducedForms(Program, u64),
}

/// A search for parameters that meet restrictions, ready to run.
pub struct Sampler {
    plan: Plan,
    supply: Supply,
    /// The numbers in B, and in the impact matrix.
    sizes: [usize; 2],
    /// The shape of B, if explosive draws are rejected.
    stable: Option<Shape>,
    seed: u64,
    budget: Budget,
    /// See [`Experiment::log_scale`].
    log_scale: f64,
}

impl Sampler {
    pub fn new(
        data: Data,
        posterior: NormalInverseWishart,
        restrictions: &[Condition],
        search: &Search,
        control: &Control,
    ) -> Result<Self> {
        let (n, budget) = (data.shape.variables, search.budget);
        posterior.check(n)?;
        let conditions = &split_into_tests(restrictions).1;
        let (plan, supply, log_scale) = match &search.prior {
            RotationPrior::Uniform(strategy) => {
                uniform(data, posterior, conditions, strategy, control)?
            }
            RotationPrior::Conditional { max_rotations } => {
                let tries = budget.limit(budget.draws).min(*max_rotations);
                conditional(data, posterior, conditions, tries, control)?
            }
        };
        Ok(Self {
            plan,
            supply,
            sizes: [data.shape.regressors * n, n * n],
            stable: search.stable.then_some(data.shape),
            seed: search.seed,
            budget,
            log_scale,
        })
    }

    /// Fills `out` with the first proposals that pass, as far as the budget allows: B `(draw,
    /// regressor, variable)`, the impact matrix `(draw, variable, shock)` and the score `(draw)`.
    ///
    /// Under the uniform prior the score is the draw's weight. Under the conditional prior, which
    /// has no weights, it counts the passes in the first vector of the reduced form's rotations.
    pub fn run(&self, out: [&mut [f64]; 3], control: &Control) -> Result<Outcome> {
        collect(self.budget, out, control, || self.filler(control))
    }

    /// Some of the units of that search, for [`Outcome::join`] to take in on another machine.
    pub fn part(&self, units: Range<u64>, control: &Control) -> Result<Chunk> {
        collect_part(self.budget, units, || self.filler(control))
    }

    /// The trials behind the scores of a search that has ended.
    pub fn experiment(&self, outcome: Outcome) -> Experiment {
        let count = match self.supply {
            Supply::ReducedForms(..) => {
                (outcome.accepted + outcome.dropped + outcome.explosive) as u64
            }
            Supply::Nothing | Supply::Impact(..) => outcome.proposals,
        };
        Experiment {
            count,
            ends_on_a_pass: outcome.accepted == self.budget.draws,
            log_scale: self.log_scale,
        }
    }

    fn filler<'a>(
        &'a self,
        control: &'a Control,
    ) -> impl FnMut(u64, &mut Chunk, &dyn Fn() -> usize) -> Result<()> + 'a {
        let mut worker = Worker::new(self, control);
        move |index, chunk, missing| worker.fill(index, chunk, missing)
    }
}

/// The conditions that must all hold, after the position of the restriction that each is part of.
pub(crate) fn split_into_tests(restrictions: &[Condition]) -> (Vec<usize>, Vec<&Condition>) {
    let numbered = restrictions.iter().enumerate();
    numbered
        .flat_map(|(owner, whole)| whole.conjuncts().into_iter().map(move |c| (owner, c)))
        .unzip()
}

/// The plan, its supply, and the log scale of its scores.
fn uniform(
    data: Data,
    posterior: NormalInverseWishart,
    conditions: &[&Condition],
    strategy: &Strategy,
    control: &Control,
) -> Result<(Plan, Supply, f64)> {
    let screened = |structure: &mut Structure| {
        let margins = structure.screen(conditions);
        structure.graph.nodes(&margins)
    };
    let mut structure = Structure::drawn(data, posterior, conditions, &strategy.shocks);
    structure.unflipped = strategy.unflipped(conditions, data.shape.variables);
    let (mut tests, mut supply) = (screened(&mut structure), Supply::Nothing);
    let pilot = Pilot::run_at(&structure.graph, &tests, PILOT_VECTORS, &[], control)?;
    if strategy.method == Method::Assignment {
        let assigner = Assigner::new(data, posterior, conditions, &strategy.shocks, control)?;
        supply = Supply::Impact(assigner, strategy.tunings[0]);
        structure = Structure::supplied(data, posterior);
        tests = screened(&mut structure);
    }
    let head = strategy.head(&structure, conditions, data.shape.variables);
    let log_scale = log_unflipping(&structure) + strategy.log_scale(data.shape.variables);
    let (graph, outputs) = with_parameters(structure);
    let plan = Plan::after(&head, (&graph, &tests, &outputs), &pilot, control)?;
    Ok((plan, supply, log_scale))
}

/// The program that draws B and a factor of Sigma. An unrestricted impact matrix serves as one.
pub(crate) fn reduced_forms(data: Data, posterior: NormalInverseWishart) -> Program {
    let unrestricted = Structure::drawn(data, posterior, &[], &[]);
    let (graph, outputs) = with_parameters(unrestricted);
    Program::straight(&graph, &outputs)
}

/// The plan for up to `tries` rotations of one reduced form, the supply of reduced forms, and the
/// log scale of their scores.
fn conditional(
    data: Data,
    posterior: NormalInverseWishart,
    conditions: &[&Condition],
    tries: u64,
    control: &Control,
) -> Result<(Plan, Supply, f64)> {
    let source = reduced_forms(data, posterior);
    let mut structure = Structure::rotated(data, conditions);
    let (margins, impact) = (structure.screen(conditions), structure.impact());
    let log_scale = log_unflipping(&structure) - (tries.min(LANES as u64) as f64).ln();
    let mut graph = structure.graph;
    let (tests, outputs) = (graph.nodes(&margins), graph.nodes(&impact));
    let mut machine = Machine::new(&source);
    let pilot = Pilot::run(&graph, &tests, PILOT_VECTORS, |rotations, stream| {
        machine.run(LANES as u64, stream, &mut |batch| {
            rotations.load(|index, lanes| {
                *lanes = std::array::from_fn(|lane| batch.output(index, lane))
            });
        });
        control.check()
    })?;
    let plan = Plan::new(&graph, &tests, &outputs, &pilot, control)?;
    Ok((plan, Supply::ReducedForms(source, tries), log_scale))
}

/// The graph, and its nodes for B and the impact matrix.
fn with_parameters(mut structure: Structure) -> (Graph, Vec<Node>) {
    let values = structure.parameters();
    let nodes = structure.graph.nodes(&values);
    (structure.graph, nodes)
}
