//! The order of the tests, and where to stop and drop the proposals that have failed.
//!
//! A plan changes only the time that a search takes. Costs are rough processor cycles for one
//! proposal; they are constants, not timings, so that a seed gives the same draws everywhere.

use super::graph::{Binary, Graph, Node, Op, Unary};
use super::{LANES, Machine, Program};
use crate::random::{Purpose, Stream};
use crate::{Control, Result};

/// A unit of work: a few milliseconds.
const CHUNK_COST: f64 = 8e6;
/// Moving one number of a survivor to the next stage.
const CARRY_COST: f64 = 1.5;
/// Finding a survivor's lane.
const SURVIVOR_COST: f64 = 4.0;
/// The tests that compete for the next place. Without a limit, planning takes quadratic time.
const CANDIDATES: usize = 128;

fn cost(op: &Op) -> f64 {
    match op {
        Op::Input(_) => 0.0,
        Op::Normal => 3.5,
        Op::ChiSquare(_) => 6.0,
        Op::Sum {
            scaled, products, ..
        } => 0.3 + 0.15 * scaled.len() as f64 + 0.25 * products.len() as f64,
        Op::Unary(Unary::InverseSqrt, _) => 1.2,
        Op::Binary(Binary::Divide, ..) => 2.0,
        Op::Unary(..) | Op::Binary(..) => 0.3,
    }
}

/// Which tests each of a few trial proposals passed.
pub(crate) struct Pilot {
    /// For each test, a mask for each vector of proposals.
    passes: Vec<Vec<u64>>,
    vectors: usize,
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
        let mut passes = vec![Vec::new(); tests.len()];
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

    fn apply(&self, test: usize, alive: &mut [u64]) {
        for (alive, mask) in alive.iter_mut().zip(&self.passes[test]) {
            *alive &= mask;
        }
    }

    /// The chance that a proposal like those `alive` passes a test. It leans on the test's own
    /// pass rate when few are left, and is never 0 or 1.
    fn chance(&self, test: usize, alive: &[u64]) -> f64 {
        let masks = &self.passes[test];
        let alone = (count(masks.iter().copied()) + 0.5) / (self.vectors * LANES + 1) as f64;
        let passing = count(masks.iter().zip(alive).map(|(mask, alive)| mask & alive));
        (passing + 2.0 * alone) / (count(alive.iter().copied()) + 2.0)
    }
}

/// Finds the work that a test adds to the work already planned.
struct Extra<'a> {
    graph: &'a Graph,
    planned: Vec<bool>,
    nodes: Vec<usize>,
}

impl Extra<'_> {
    /// Marks as planned what `root` needs, and returns the cost. Gives up once past `limit`.
    fn add(&mut self, root: Node, limit: f64) -> f64 {
        self.nodes.clear();
        let (mut total, mut next) = (0.0, 0);
        self.mark(root as usize);
        while next < self.nodes.len() && total <= limit {
            let op = &self.graph.ops[self.nodes[next]];
            total += cost(op);
            op.operands(|operand| self.mark(operand));
            next += 1;
        }
        total
    }

    fn mark(&mut self, node: usize) {
        if !std::mem::replace(&mut self.planned[node], true) {
            self.nodes.push(node);
        }
    }

    fn undo(&mut self) {
        for node in &self.nodes {
            self.planned[*node] = false;
        }
    }
}

pub(crate) struct Plan {
    pub program: Program,
    /// The expected cost of a proposal.
    cost: f64,
}

impl Plan {
    pub fn new(
        graph: &Graph,
        tests: &[Node],
        outputs: &[Node],
        pilot: &Pilot,
        control: &Control,
    ) -> Result<Self> {
        let order = order_tests(graph, tests, pilot, control)?;
        Ok(Self::in_order(graph, tests, outputs, order, pilot))
    }

    /// The proposals in a unit of work.
    pub fn chunk(&self) -> u64 {
        (CHUNK_COST / (self.cost * LANES as f64)).ceil() as u64 * LANES as u64
    }

    /// The cheapest stages for tests in a given order.
    pub fn in_order(
        graph: &Graph,
        tests: &[Node],
        outputs: &[Node],
        order: Vec<usize>,
        pilot: &Pilot,
    ) -> Self {
        // The share of the proposals that reach each test, and the end.
        let (mut reach, mut alive) = (vec![1.0], vec![!0; pilot.vectors]);
        for (step, test) in order.iter().enumerate() {
            reach.push(reach[step] * pilot.chance(*test, &alive));
            pilot.apply(*test, &mut alive);
        }
        // The steps are the tests in that order, and then the outputs.
        let mut steps: Vec<_> = order.iter().map(|test| vec![tests[*test]]).collect();
        steps.push(outputs.to_vec());
        let mut work = vec![0.3; steps.len()];
        let mut carry = vec![SURVIVOR_COST; steps.len()];
        carry[0] = 0.0;
        for (node, life) in graph.lifetimes(&steps).into_iter().enumerate() {
            if let Some((first, last)) = life.filter(|_| graph.random[node]) {
                work[first] += cost(&graph.ops[node]);
                carry[first + 1..=last]
                    .iter_mut()
                    .for_each(|c| *c += CARRY_COST);
            }
        }

        // best[i]: the least cost of the steps from i on if a stage starts at i, and that stage's end.
        let mut best = vec![(0.0, 0); steps.len() + 1];
        for start in (0..steps.len()).rev() {
            let mut spent = carry[start];
            best[start] = (f64::INFINITY, 0);
            for end in start + 1..=steps.len() {
                spent += work[end - 1];
                let total = reach[start] * spent + best[end].0;
                if total < best[start].0 {
                    best[start] = (total, end);
                }
            }
        }
        let (mut stages, mut start) = (Vec::new(), 0);
        while start < steps.len() {
            let end = best[start].1;
            stages.push(order[start..end.min(order.len())].to_vec());
            start = end;
        }
        Self {
            program: Program::new(graph, tests, &stages, outputs),
            cost: best[0].0,
        }
    }
}

/// Takes next the test with the least added cost for each proposal that it rejects.
fn order_tests(
    graph: &Graph,
    tests: &[Node],
    pilot: &Pilot,
    control: &Control,
) -> Result<Vec<usize>> {
    let mut extra = Extra {
        graph,
        planned: graph.random.iter().map(|random| !random).collect(),
        nodes: Vec::new(),
    };
    let mut alive = vec![!0; pilot.vectors];
    let mut waiting: Vec<usize> = (0..tests.len()).collect();
    // Cheap tests were written into the graph first.
    waiting.sort_by_key(|test| tests[*test]);
    let mut order = Vec::new();
    while !waiting.is_empty() {
        control.check()?;
        let (mut best, mut least) = (0, f64::INFINITY);
        for (position, test) in waiting.iter().take(CANDIDATES).enumerate() {
            let rejects = 1.0 - pilot.chance(*test, &alive);
            let price = (0.3 + extra.add(tests[*test], least * rejects)) / rejects;
            extra.undo();
            if price < least {
                (best, least) = (position, price);
            }
        }
        let test = waiting.remove(best);
        extra.add(tests[test], f64::INFINITY);
        order.push(test);
        pilot.apply(test, &mut alive);
    }
    Ok(order)
}
