use super::graph::{Binary, Op, Unary};
use super::program::{Instruction, Program};
use super::{LANES, Row};
use crate::random::Stream;
use crate::simd::{first_lanes, positive_lanes, set_bits, vectorized};

/// How many proposals reached a test, and how many of them passed it.
#[derive(Clone, Copy, Default)]
pub(crate) struct Tally {
    pub reached: u64,
    pub passed: u64,
}

/// The proposals that wait for a stage.
#[derive(Clone)]
struct Queue {
    length: usize,
    ordinals: [u64; LANES],
}

/// The outputs of the proposals in one vector that passed every test.
pub(crate) struct Batch<'a> {
    rows: &'a [Row],
    outputs: &'a [usize],
    ordinals: &'a [u64; LANES],
    passed: u64,
}

impl Batch<'_> {
    /// Each survivor's lane, and its position among the proposals of the run.
    pub fn survivors(&self) -> impl Iterator<Item = (usize, u64)> {
        set_bits(self.passed).map(|lane| (lane, self.ordinals[lane]))
    }

    pub fn outputs(&self, lane: usize) -> impl Iterator<Item = f64> {
        let lane = lane % LANES;
        self.outputs.iter().map(move |row| self.rows[*row].0[lane])
    }

    /// For each output, the mask of the lanes in which it is positive.
    pub fn positive(&self) -> impl Iterator<Item = u64> {
        let mask = |row: &usize| vectorized!(positive_lanes(&self.rows[*row]));
        self.outputs.iter().map(mask)
    }
}

/// The scratch space in which one thread runs a program.
pub(crate) struct Machine<'a> {
    program: &'a Program,
    rows: Vec<Row>,
    queues: Vec<Queue>,
    pub tallies: Vec<Tally>,
}

impl<'a> Machine<'a> {
    pub fn new(program: &'a Program) -> Self {
        let queue = Queue {
            length: 0,
            ordinals: [0; LANES],
        };
        let mut machine = Self {
            program,
            rows: vec![Row::splat(0.0); program.rows],
            queues: vec![queue; program.stages.len()],
            tallies: vec![Tally::default(); program.tests],
        };
        if program.inputs.is_empty() {
            machine.load(|_, _| {});
        }
        machine
    }

    /// A machine whose inputs are the same in all lanes.
    pub fn at(program: &'a Program, inputs: &[f64]) -> Self {
        let mut machine = Self::new(program);
        machine.load_shared(inputs);
        machine
    }

    /// Sets each input to the same value in all lanes.
    pub fn load_shared(&mut self, inputs: &[f64]) {
        self.load(|index, lanes| lanes.fill(inputs[index]));
    }

    /// Sets each input through `fill(index, lanes)`, and computes what depends on inputs alone.
    /// Survivors change lanes between stages, so inputs may differ by lane only in a program of
    /// one stage.
    pub fn load(&mut self, mut fill: impl FnMut(usize, &mut [f64; LANES])) {
        for (index, row) in &self.program.inputs {
            fill(*index, &mut self.rows[*row].0);
        }
        let (code, rows) = (&self.program.setup, &mut self.rows[..]);
        vectorized!(code.iter().for_each(
            #[inline(always)]
            |instruction| compute(instruction, rows)
        ));
    }

    /// The outputs in a lane, for a program with no random draws.
    pub fn outputs(&self, lane: usize) -> impl Iterator<Item = f64> {
        let rows = self.program.outputs.iter();
        rows.map(move |row| self.rows[*row].0[lane])
    }

    /// Makes `count` proposals, and hands the survivors to `sink` in the order in which they were made.
    pub fn run(&mut self, count: u64, stream: &mut Stream, sink: &mut dyn FnMut(&Batch)) {
        for first in (0..count).step_by(LANES) {
            let queue = &mut self.queues[0];
            queue.length = (count - first).min(LANES as u64) as usize;
            vectorized!(queue.ordinals = std::array::from_fn(|lane| first + lane as u64));
            self.advance(0, stream, sink);
        }
        for stage in 1..self.queues.len() {
            if self.queues[stage].length > 0 {
                self.advance(stage, stream, sink);
            }
        }
    }

    /// Runs a stage on its queue, and each later stage whose queue that fills.
    fn advance(&mut self, index: usize, stream: &mut Stream, sink: &mut dyn FnMut(&Batch)) {
        let program = self.program;
        let stage = &program.stages[index];
        let mut passed = first_lanes(std::mem::take(&mut self.queues[index].length));
        let (rows, tallies) = (&mut self.rows[..], &mut self.tallies);
        vectorized!({
            for instruction in &stage.code {
                match &instruction.op {
                    Op::Normal => stream.normals(&mut rows[instruction.row]),
                    Op::ChiSquare(law) => law.fill(stream, &mut rows[instruction.row]),
                    _ => compute(instruction, rows),
                }
            }
            for (test, row) in &stage.tests {
                tallies[*test].reached += u64::from(passed.count_ones());
                passed &= positive_lanes(&rows[*row]);
                tallies[*test].passed += u64::from(passed.count_ones());
            }
        });
        let Some(next) = program.stages.get(index + 1) else {
            return sink(&Batch {
                rows: &self.rows,
                outputs: &program.outputs,
                ordinals: &self.queues[index].ordinals,
                passed,
            });
        };
        while passed != 0 {
            let start = self.queues[index + 1].length;
            let (mut lanes, mut end) = ([0u8; LANES], start);
            for lane in set_bits(passed).take(LANES - start) {
                self.queues[index + 1].ordinals[end] = self.queues[index].ordinals[lane];
                lanes[end] = lane as u8;
                passed &= passed - 1;
                end += 1;
            }
            for (from, to) in &next.carried {
                // A stage's rows lie after those of the stages before it.
                let (earlier, later) = self.rows.split_at_mut(*to);
                let source = &earlier[*from].0;
                for (slot, lane) in later[0].0[start..end].iter_mut().zip(&lanes[start..end]) {
                    *slot = source[usize::from(*lane) % LANES];
                }
            }
            self.queues[index + 1].length = end;
            if end == LANES {
                self.advance(index + 1, stream, sink);
            }
        }
    }
}

#[inline(always)]
fn compute(instruction: &Instruction, rows: &mut [Row]) {
    // Naming the operation in each arm moves the choice out of the loop over lanes.
    macro_rules! each_lane {
        ($op:path, $x:expr) => {
            rows[instruction.row] = rows[*$x as usize].map(
                #[inline(always)]
                |x| $op.apply(x),
            )
        };
        ($op:path, $a:expr, $b:expr) => {
            rows[instruction.row] =
                rows[*$a as usize].zip(&rows[*$b as usize], |a, b| $op.apply(a, b))
        };
    }
    match &instruction.op {
        Op::Sum {
            constant,
            scaled,
            products,
        } => {
            let mut sum = Row::splat(*constant);
            for (weight, x) in scaled {
                sum.add_scaled(*weight, &rows[*x as usize]);
            }
            for (a, b) in products {
                sum.add_product(&rows[*a as usize], &rows[*b as usize]);
            }
            rows[instruction.row] = sum;
        }
        Op::Unary(Unary::Abs, x) => each_lane!(Unary::Abs, x),
        Op::Unary(Unary::Sign, x) => each_lane!(Unary::Sign, x),
        Op::Unary(Unary::InverseSqrt, x) => each_lane!(Unary::InverseSqrt, x),
        Op::Binary(Binary::Divide, a, b) => each_lane!(Binary::Divide, a, b),
        Op::Binary(Binary::Min, a, b) => each_lane!(Binary::Min, a, b),
        Op::Binary(Binary::Max, a, b) => each_lane!(Binary::Max, a, b),
        Op::Input(_) | Op::Normal | Op::ChiSquare(_) => unreachable!("not arithmetic"),
    }
}
