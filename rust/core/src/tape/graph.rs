use crate::memory;
use crate::random::ChiSquare;
use crate::simd::{larger, smaller};

/// A position in a graph or, in a program, a row of the machine.
pub(crate) type Node = u32;

/// The memory that a node takes besides its terms, with its place in its builder's tables.
const NODE_BYTES: usize = size_of::<Op>() + 48;

/// A number that is known now, or one that each proposal has its own copy of.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Value {
    Constant(f64),
    Node(Node),
}

impl Value {
    pub const ZERO: Self = Self::Constant(0.0);
    pub const ONE: Self = Self::Constant(1.0);

    /// Column `index` of the identity matrix.
    pub fn unit(n: usize, index: usize) -> Vec<Self> {
        let mut unit = vec![Self::ZERO; n];
        unit[index] = Self::ONE;
        unit
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Unary {
    Abs,
    /// 1 above zero, and -1 otherwise (NaN included).
    Sign,
    /// Of a positive number.
    InverseSqrt,
}

impl Unary {
    #[inline(always)]
    pub(super) fn apply(self, x: f64) -> f64 {
        match self {
            Self::Abs => x.abs(),
            Self::Sign if x > 0.0 => 1.0,
            Self::Sign => -1.0,
            Self::InverseSqrt => {
                // Halving the exponent gives the first digit, and four Newton steps give the
                // rest, in a fraction of the time of a vector square root and division.
                let mut y =
                    f64::from_bits(0x5fe6_eb50_c7b5_37a9_u64.wrapping_sub(x.to_bits() >> 1));
                for _ in 0..4 {
                    y = y.mul_add((-0.5 * x * y).mul_add(y, 0.5), y);
                }
                y
            }
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Binary {
    Divide,
    Min,
    Max,
}

impl Binary {
    #[inline(always)]
    pub(super) fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Divide => a / b,
            Self::Min => smaller(a, b),
            Self::Max => larger(a, b),
        }
    }
}

#[derive(Clone, Debug)]
pub(super) enum Op {
    /// Supplied by the caller.
    Input(usize),
    /// A column of a table that has a row for each proposal.
    Supplied(usize),
    Normal,
    ChiSquare(ChiSquare),
    Sum {
        constant: f64,
        scaled: Vec<(f64, Node)>,
        products: Vec<(Node, Node)>,
    },
    Unary(Unary, Node),
    Binary(Binary, Node, Node),
}

impl Op {
    pub fn is_draw(&self) -> bool {
        matches!(self, Self::Supplied(_) | Self::Normal | Self::ChiSquare(_))
    }

    /// Rough processor cycles for one proposal. They are constants, not timings, so that a seed
    /// gives the same draws everywhere.
    pub fn cost(&self) -> f64 {
        match self {
            Self::Input(_) => 0.0,
            Self::Normal => 3.5,
            Self::ChiSquare(_) => 6.0,
            Self::Sum {
                scaled, products, ..
            } => 0.3 + 0.15 * scaled.len() as f64 + 0.25 * products.len() as f64,
            Self::Unary(Unary::InverseSqrt, _) => 1.2,
            Self::Supplied(_) | Self::Binary(Binary::Divide, ..) => 2.0,
            Self::Unary(..) | Self::Binary(..) => 0.3,
        }
    }

    fn bytes(&self) -> usize {
        match self {
            Self::Sum {
                scaled, products, ..
            } => NODE_BYTES + 16 * scaled.capacity() + 8 * products.capacity(),
            _ => NODE_BYTES,
        }
    }

    pub fn operands(&self, mut visit: impl FnMut(usize)) {
        let mut visit = |node: Node| visit(node as usize);
        match self {
            Self::Input(_) | Self::Supplied(_) | Self::Normal | Self::ChiSquare(_) => {}
            Self::Sum {
                scaled, products, ..
            } => {
                scaled.iter().for_each(|term| visit(term.1));
                products.iter().flat_map(|p| [p.0, p.1]).for_each(visit);
            }
            Self::Unary(_, x) => visit(*x),
            Self::Binary(_, a, b) => [*a, *b].into_iter().for_each(visit),
        }
    }

    /// The same operation, reading its operands from `rows[node]`.
    pub fn on_rows(&self, rows: &[Node]) -> Self {
        let mut op = self.clone();
        let relocate = |node: &mut Node| *node = rows[*node as usize];
        match &mut op {
            Self::Input(_) | Self::Supplied(_) | Self::Normal | Self::ChiSquare(_) => {}
            Self::Sum {
                scaled, products, ..
            } => {
                scaled.iter_mut().for_each(|term| relocate(&mut term.1));
                let factors = products.iter_mut().flat_map(|p| [&mut p.0, &mut p.1]);
                factors.for_each(relocate);
            }
            Self::Unary(_, x) => relocate(x),
            Self::Binary(_, a, b) => [a, b].into_iter().for_each(relocate),
        }
        op
    }
}

/// Operations in an order in which each follows its operands. Constants are folded.
#[derive(Default)]
pub(crate) struct Graph {
    pub(super) ops: Vec<Op>,
    /// Whether a node depends on a random draw. The others change only with the inputs.
    pub(super) random: Vec<bool>,
    /// The memory that the nodes take, and the size at which to claim more.
    pub(super) bytes: usize,
    next_claim: usize,
}

impl Graph {
    /// Refuses at once to build so many sums of so many terms, if they and their program cannot fit.
    pub fn expect(&self, sums: usize, terms: usize) {
        memory::claim(sums.saturating_mul(2 * (NODE_BYTES + 8 * terms)));
    }

    fn push(&mut self, op: Op) -> Node {
        self.bytes += op.bytes();
        if self.bytes > self.next_claim {
            // A program will take as much again. Until then, that room lets the tables double.
            memory::claim(self.bytes);
            self.next_claim =
                self.bytes + (self.bytes / 8).clamp(memory::SMALL, 16 * memory::SMALL);
        }
        let mut random = op.is_draw();
        op.operands(|node| random |= self.random[node]);
        self.random.push(random);
        self.ops.push(op);
        (self.ops.len() - 1) as Node
    }

    pub fn next_node(&self) -> Node {
        self.ops.len() as Node
    }

    /// The node that holds a value.
    pub fn node(&mut self, value: Value) -> Node {
        match value {
            Value::Node(node) => node,
            Value::Constant(constant) => self.push(Op::Sum {
                constant,
                scaled: Vec::new(),
                products: Vec::new(),
            }),
        }
    }

    pub fn nodes(&mut self, values: &[Value]) -> Vec<Node> {
        values.iter().map(|value| self.node(*value)).collect()
    }

    pub fn input(&mut self, index: usize) -> Value {
        Value::Node(self.push(Op::Input(index)))
    }

    pub fn supplied(&mut self, column: usize) -> Value {
        Value::Node(self.push(Op::Supplied(column)))
    }

    pub fn normals(&mut self, count: usize) -> Vec<Value> {
        (0..count)
            .map(|_| Value::Node(self.push(Op::Normal)))
            .collect()
    }

    pub fn chi_square(&mut self, degrees: f64) -> Value {
        Value::Node(self.push(Op::ChiSquare(ChiSquare::new(degrees))))
    }

    /// The sum of the products of pairs.
    pub fn sum(&mut self, pairs: impl IntoIterator<Item = (Value, Value)>) -> Value {
        let (mut constant, mut scaled, mut products) = (0.0, Vec::new(), Vec::new());
        for pair in pairs {
            match pair {
                (Value::Constant(a), Value::Constant(b)) => constant += a * b,
                (Value::Constant(a), Value::Node(x)) | (Value::Node(x), Value::Constant(a)) => {
                    if a != 0.0 {
                        scaled.push((a, x));
                    }
                }
                (Value::Node(x), Value::Node(y)) => products.push((x, y)),
            }
        }
        match (&scaled[..], &products[..]) {
            ([], []) => Value::Constant(constant),
            ([(1.0, x)], []) if constant == 0.0 => Value::Node(*x),
            _ => Value::Node(self.push(Op::Sum {
                constant,
                scaled,
                products,
            })),
        }
    }

    pub fn dot(&mut self, a: &[Value], b: &[Value]) -> Value {
        self.sum(a.iter().copied().zip(b.iter().copied()))
    }

    pub fn total(&mut self, values: &[Value]) -> Value {
        self.sum(values.iter().map(|value| (Value::ONE, *value)))
    }

    pub fn subtract(&mut self, a: Value, b: Value) -> Value {
        self.sum([(Value::ONE, a), (Value::Constant(-1.0), b)])
    }

    pub fn multiply(&mut self, a: Value, b: Value) -> Value {
        self.sum([(a, b)])
    }

    pub fn negate(&mut self, x: Value) -> Value {
        self.subtract(Value::ZERO, x)
    }

    pub fn scale(&mut self, factor: Value, x: &[Value]) -> Vec<Value> {
        x.iter().map(|x| self.multiply(factor, *x)).collect()
    }

    /// `y + factor x`.
    pub fn add_scaled(&mut self, y: &[Value], factor: Value, x: &[Value]) -> Vec<Value> {
        let entry = |(y, x): (&Value, &Value)| self.sum([(Value::ONE, *y), (factor, *x)]);
        y.iter().zip(x).map(entry).collect()
    }

    /// `x` scaled to length one, and the factor that did it.
    pub fn normalize(&mut self, x: &[Value]) -> (Vec<Value>, Value) {
        let square = self.dot(x, x);
        let factor = self.unary(Unary::InverseSqrt, square);
        (self.scale(factor, x), factor)
    }

    pub fn unary(&mut self, op: Unary, x: Value) -> Value {
        match x {
            Value::Constant(x) => Value::Constant(op.apply(x)),
            Value::Node(x) => Value::Node(self.push(Op::Unary(op, x))),
        }
    }

    pub fn binary(&mut self, op: Binary, a: Value, b: Value) -> Value {
        if let (Value::Constant(a), Value::Constant(b)) = (a, b) {
            return Value::Constant(op.apply(a, b));
        }
        let (a, b) = (self.node(a), self.node(b));
        Value::Node(self.push(Op::Binary(op, a, b)))
    }

    /// The smallest or largest of one or more values.
    pub fn reduce(&mut self, op: Binary, values: &[Value]) -> Value {
        let combine = |a, b: &Value| self.binary(op, a, *b);
        values[1..].iter().fold(values[0], combine)
    }

    /// For each node, the first and the last of the successive `groups` that reads it, if each
    /// node is computed by the first group that needs it.
    pub(super) fn lifetimes(&self, groups: &[Vec<Node>]) -> Vec<Option<(usize, usize)>> {
        let mut lives = vec![None; self.ops.len()];
        let extend = |life: &mut Option<(usize, usize)>, group: usize| {
            let (first, last) = life.unwrap_or((group, group));
            *life = Some((first.min(group), last.max(group)));
        };
        for (group, roots) in groups.iter().enumerate() {
            for root in roots {
                extend(&mut lives[*root as usize], group);
            }
        }
        for (node, op) in self.ops.iter().enumerate().rev() {
            if let Some((first, _)) = lives[node] {
                op.operands(|operand| extend(&mut lives[operand], first));
            }
        }
        lives
    }
}
