use super::graph::{Graph, Node, Op};
use crate::memory;

/// In cycles: moving one number of a survivor to the next stage, and finding a survivor's lane.
pub(super) const CARRY_COST: f64 = 0.8;
pub(super) const SURVIVOR_COST: f64 = 4.0;

/// Has a stage make its draws several times for each proposal. The proposal goes on with the first
/// try that passes, and its weight is multiplied by the number that do, which keeps the target.
#[derive(Clone, Copy)]
pub(crate) struct Retries {
    pub tries: u32,
    /// The draws from this node on are made afresh in each try.
    pub fresh: Node,
    /// For [`super::thinned`].
    pub threshold: f64,
}

/// What a stage is to do. The first and the last stage have no retries.
#[derive(Clone)]
pub(crate) struct Step {
    pub tests: Vec<usize>,
    pub retries: Option<Retries>,
}

impl Step {
    pub fn once(tests: Vec<usize>) -> Self {
        let retries = None;
        Self { tests, retries }
    }
}

/// A stage's cycles for one proposal.
#[derive(Clone, Copy)]
pub(crate) struct Cost {
    pub once: f64,
    pub each_try: f64,
    tries: u32,
}

impl Cost {
    pub fn total(self) -> f64 {
        self.once + f64::from(self.tries) * self.each_try
    }
}

pub(super) struct Instruction {
    pub op: Op,
    pub row: usize,
}

#[derive(Default)]
pub(super) struct Stage {
    /// The rows that a survivor of the previous stage brings along: from where, to where.
    pub carried: Vec<(usize, usize)>,
    /// The rows of each proposal's position in the run, and of its weight once it has one.
    pub ordinals: usize,
    pub weights: Option<usize>,
    /// Whether the proposals arrive with weights.
    pub is_weighted: bool,
    pub code: Vec<Instruction>,
    pub retries: Option<Retries>,
    /// What each try computes, and the rows that keep the first to pass: from where, to where.
    pub retried: Vec<Instruction>,
    pub saved: Vec<(usize, usize)>,
    /// Each test's number, and the row that must be positive.
    pub tests: Vec<(usize, usize)>,
}

/// A graph cut into stages, with a row of the machine assigned to every node.
pub(crate) struct Program {
    /// Each input that is needed, and its row.
    pub(super) inputs: Vec<(usize, usize)>,
    /// What depends on the inputs alone.
    pub(super) setup: Vec<Instruction>,
    pub(super) stages: Vec<Stage>,
    pub(super) outputs: Vec<usize>,
    pub(super) tests: usize,
    pub(super) rows: usize,
}

/// Hands out rows, and reuses them so that a stage stays in the processor's nearest cache.
struct Allocator<'a> {
    graph: &'a Graph,
    /// Where each node is now.
    row_of: Vec<Node>,
    rows: usize,
}

impl Allocator<'_> {
    fn place(&mut self, node: usize, free: Option<usize>) -> usize {
        let row = free.unwrap_or(self.rows);
        self.rows = self.rows.max(row + 1);
        self.row_of[node] = row as Node;
        row
    }

    /// The code for `nodes`. The row of a node that is not `kept` is free after its last reader.
    fn emit(&mut self, nodes: &[usize], kept: impl Fn(usize) -> bool) -> Vec<Instruction> {
        let graph = self.graph;
        let mut readers = vec![0usize; graph.ops.len()];
        for node in nodes {
            graph.ops[*node].operands(|operand| readers[operand] += 1);
        }
        let mut free = Vec::new();
        let instruction = |node: &usize| {
            let op = graph.ops[*node].on_rows(&self.row_of);
            graph.ops[*node].operands(|operand| {
                readers[operand] -= 1;
                if readers[operand] == 0 && !kept(operand) {
                    free.push(self.row_of[operand] as usize);
                }
            });
            let row = self.place(*node, free.pop());
            Instruction { op, row }
        };
        nodes.iter().map(instruction).collect()
    }
}

impl Program {
    /// A program with no tests.
    pub fn straight(graph: &Graph, outputs: &[Node]) -> Self {
        Self::new(graph, &[], &[Step::once(Vec::new())], outputs)
    }

    /// Each of the `stages` lists the `tests` that it applies. The last one also computes `outputs`.
    pub fn new(graph: &Graph, tests: &[Node], stages: &[Step], outputs: &[Node]) -> Self {
        // A copy of the operations, and tables with a few numbers for each node.
        memory::claim(graph.bytes + 64 * graph.ops.len());
        let roots = |stage: &Step| stage.tests.iter().map(|test| tests[*test]).collect();
        let mut groups: Vec<Vec<Node>> = stages.iter().map(roots).collect();
        groups[stages.len() - 1].extend(outputs);
        let lives = graph.lifetimes(&groups);
        let needed = || (0..lives.len()).filter(|node| lives[*node].is_some());
        let mut is_root = vec![false; lives.len()];
        for root in groups.iter().flatten() {
            is_root[*root as usize] = true;
        }
        let mut allocator = Allocator {
            graph,
            row_of: vec![0; lives.len()],
            rows: 0,
        };

        let (mut inputs, mut fixed, mut pinned) = (Vec::new(), Vec::new(), is_root.clone());
        for node in needed() {
            match graph.ops[node] {
                Op::Input(index) => inputs.push((index, allocator.place(node, None))),
                ref op if graph.random[node] => op.operands(|operand| pinned[operand] = true),
                _ => fixed.push(node),
            }
        }
        let setup = allocator.emit(&fixed, |node| pinned[node]);

        let random: Vec<_> = needed()
            .filter(|node| graph.random[*node])
            .filter_map(|node| Some((node, lives[node]?)))
            .collect();
        let (mut ordinals, mut weights) = (None, None);
        let stage = |(index, step): (usize, &Step)| {
            let (mut stage, mut nodes) = (Stage::default(), Vec::new());
            let mut carry = |latest: &mut Option<usize>| {
                stage
                    .carried
                    .extend(latest.replace(allocator.rows).zip(*latest));
                allocator.rows += 1;
                allocator.rows - 1
            };
            stage.ordinals = carry(&mut ordinals);
            stage.is_weighted = weights.is_some();
            stage.weights =
                (stage.is_weighted || step.retries.is_some()).then(|| carry(&mut weights));
            for &(node, (first, last)) in &random {
                if first == index {
                    nodes.push(node);
                } else if first < index && index <= last {
                    let from = allocator.row_of[node] as usize;
                    memory::reserve(&mut stage.carried, 1);
                    stage.carried.push((from, allocator.place(node, None)));
                }
            }
            let read_later = |node: usize| lives[node].is_some_and(|life| life.1 > index);
            let kept = |node| read_later(node) || is_root[node] || !graph.random[node];
            let is_retried = retried(graph, &nodes, step.retries);
            let (again, once): (Vec<usize>, Vec<usize>) =
                nodes.iter().partition(|node| is_retried[**node]);
            let mut is_shared = vec![false; lives.len()];
            for node in &again {
                graph.ops[*node].operands(|operand| is_shared[operand] = !is_retried[operand]);
            }
            stage.code = allocator.emit(&once, |node| kept(node) || is_shared[node]);
            stage.retried = allocator.emit(&again, |node| kept(node) || is_shared[node]);
            stage.retries = step.retries;
            let row = |test: &usize| (*test, allocator.row_of[tests[*test] as usize] as usize);
            stage.tests = step.tests.iter().map(row).collect();
            for node in again.into_iter().filter(|node| read_later(*node)) {
                let from = allocator.row_of[node] as usize;
                stage.saved.push((from, allocator.place(node, None)));
            }
            stage
        };
        let stages = stages.iter().enumerate().map(stage).collect();
        let row = |node: &Node| allocator.row_of[*node as usize] as usize;
        Self {
            inputs,
            setup,
            stages,
            outputs: outputs.iter().map(row).collect(),
            tests: tests.len(),
            rows: allocator.rows,
        }
    }

    pub fn costs(&self) -> impl Iterator<Item = Cost> {
        let sum = |code: &[Instruction]| code.iter().map(|line| line.op.cost()).sum::<f64>();
        self.stages.iter().map(move |stage| Cost {
            once: sum(&stage.code) + SURVIVOR_COST + CARRY_COST * stage.carried.len() as f64,
            each_try: sum(&stage.retried) + 0.3 * stage.tests.len() as f64,
            tries: stage.retries.map_or(1, |retries| retries.tries),
        })
    }
}

/// Whether each node of the graph is among a stage's `nodes` and depends on its fresh draws.
fn retried(graph: &Graph, nodes: &[usize], retries: Option<Retries>) -> Vec<bool> {
    let mut is_retried = vec![false; graph.ops.len()];
    if let Some(Retries { fresh, .. }) = retries {
        for node in nodes {
            let op = &graph.ops[*node];
            let mut depends = op.is_draw() && *node >= fresh as usize;
            op.operands(|operand| depends |= is_retried[operand]);
            is_retried[*node] = depends;
        }
    }
    is_retried
}
