//! The order of the tests, and where to stop and drop the proposals that have failed.
//!
//! A plan changes only the time that a search takes.

use super::program::{CARRY_COST, SURVIVOR_COST};
use super::{Graph, LANES, Node, Pilot, Program, Step};
use crate::{Control, Result};

/// A unit of work, in cycles: a few milliseconds if it can be, and at most about a second.
const CHUNK_COST: f64 = 8e6;
const MOST_COST: f64 = 2e9;
/// A unit ends by running each stage on a vector that is not full, and is this many times as long.
const CHUNK_TO_ENDING: f64 = 10.0;
/// The tests that compete for the next place. Without a limit, planning takes quadratic time.
const CANDIDATES: usize = 128;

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
            total += op.cost();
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
    pub cost: f64,
}

impl Plan {
    pub fn new(
        graph: &Graph,
        tests: &[Node],
        outputs: &[Node],
        pilot: &Pilot,
        control: &Control,
    ) -> Result<Self> {
        Self::after(&[], (graph, tests, outputs), pilot, control)
    }

    /// The best plan that begins with given stages, each with the share that survives it.
    pub fn after(
        head: &[(Step, f64)],
        (graph, tests, outputs): (&Graph, &[Node], &[Node]),
        pilot: &Pilot,
        control: &Control,
    ) -> Result<Self> {
        let done: Vec<_> = head.iter().flat_map(|step| step.0.tests.clone()).collect();
        let order = order_tests(graph, tests, &done, pilot, control)?;
        Ok(Self::in_order(head, (graph, tests, outputs), order, pilot))
    }

    /// The proposals in a unit of work.
    pub fn chunk(&self) -> u64 {
        self.chunk_behind(0.0, 1.0)
    }

    /// The same, if each proposal first has some `cost`, and a `share` of them then gets here.
    pub fn chunk_behind(&self, cost: f64, share: f64) -> u64 {
        let ending: f64 = self.program.costs().map(|cost| cost.total()).sum();
        let (least, most) = (CHUNK_COST / LANES as f64, MOST_COST / LANES as f64);
        let work = (CHUNK_TO_ENDING * ending).clamp(least, most);
        (work / (cost + share * self.cost)).ceil() as u64 * LANES as u64
    }

    /// The cheapest stages for tests in a given order.
    pub fn in_order(
        head: &[(Step, f64)],
        (graph, tests, outputs): (&Graph, &[Node], &[Node]),
        order: Vec<usize>,
        pilot: &Pilot,
    ) -> Self {
        // The steps are the head, the tests in their order, and the outputs.
        let (mut steps, mut reach) = (Vec::new(), vec![1.0]);
        let mut alive = vec![!0; pilot.vectors];
        for (step, survivors) in head {
            reach.push(reach[steps.len()] * survivors);
            step.tests.iter().for_each(|t| pilot.apply(*t, &mut alive));
            steps.push(step.tests.iter().map(|test| tests[*test]).collect());
        }
        for test in &order {
            reach.push(reach[steps.len()] * pilot.chance(*test, &alive));
            pilot.apply(*test, &mut alive);
            steps.push(vec![tests[*test]]);
        }
        steps.push(outputs.to_vec());
        let mut work = vec![0.3; steps.len()];
        let mut carry = vec![SURVIVOR_COST; steps.len()];
        carry[0] = 0.0;
        for (node, life) in graph.lifetimes(&steps).into_iter().enumerate() {
            if let Some((first, last)) = life.filter(|_| graph.random[node]) {
                work[first] += graph.ops[node].cost();
                carry[first + 1..=last]
                    .iter_mut()
                    .for_each(|c| *c += CARRY_COST);
            }
        }

        // best[i]: the least cost of the steps from i on if a stage starts at i, and that stage's end.
        let mut best = vec![(0.0, 0); steps.len() + 1];
        for start in (head.len()..steps.len()).rev() {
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
        let mut stages: Vec<_> = head.iter().map(|step| step.0.clone()).collect();
        let mut start = head.len();
        while start < steps.len() {
            let end = best[start].1;
            let own = order.iter().take(end - head.len()).skip(start - head.len());
            stages.push(Step::once(own.copied().collect()));
            start = end;
        }
        let program = Program::new(graph, tests, &stages, outputs);
        let costs = program.costs().zip(&reach).take(head.len());
        let cost =
            best[head.len()].0 + costs.map(|(cost, reach)| cost.total() * reach).sum::<f64>();
        Self { program, cost }
    }
}

/// Takes next the test with the least added cost for each proposal that it rejects.
fn order_tests(
    graph: &Graph,
    tests: &[Node],
    done: &[usize],
    pilot: &Pilot,
    control: &Control,
) -> Result<Vec<usize>> {
    let mut extra = Extra {
        graph,
        planned: graph.random.iter().map(|random| !random).collect(),
        nodes: Vec::new(),
    };
    let mut alive = vec![!0; pilot.vectors];
    for test in done {
        extra.add(tests[*test], f64::INFINITY);
        pilot.apply(*test, &mut alive);
    }
    let mut waiting: Vec<usize> = (0..tests.len()).filter(|t| !done.contains(t)).collect();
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
