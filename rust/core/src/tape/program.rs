use super::graph::{Graph, Node, Op};

pub(super) struct Instruction {
    pub op: Op,
    pub row: usize,
}

#[derive(Default)]
pub(super) struct Stage {
    /// The rows that a survivor of the previous stage brings along: from where, to where.
    pub carried: Vec<(usize, usize)>,
    pub code: Vec<Instruction>,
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
        Self::new(graph, &[], &[Vec::new()], outputs)
    }

    /// Each of the `stages` lists the `tests` that it applies. The last one also computes `outputs`.
    pub fn new(graph: &Graph, tests: &[Node], stages: &[Vec<usize>], outputs: &[Node]) -> Self {
        let roots = |stage: &Vec<usize>| stage.iter().map(|test| tests[*test]).collect();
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
        let stage = |(index, numbers): (usize, &Vec<usize>)| {
            let (mut stage, mut nodes) = (Stage::default(), Vec::new());
            for &(node, (first, last)) in &random {
                if first == index {
                    nodes.push(node);
                } else if first < index && index <= last {
                    let from = allocator.row_of[node] as usize;
                    stage.carried.push((from, allocator.place(node, None)));
                }
            }
            stage.code = allocator.emit(&nodes, |node| {
                let read_later = lives[node].is_some_and(|life| life.1 > index);
                read_later || is_root[node] || !graph.random[node]
            });
            let row = |test: &usize| (*test, allocator.row_of[tests[*test] as usize] as usize);
            stage.tests = numbers.iter().map(row).collect();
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
}
