use super::graph::{Binary, Op, Unary};
use super::program::{Instruction, Program, Retries, Stage};
use super::{Batch, LANES, Row};
use crate::memory;
use crate::random::Stream;
use crate::simd::{first_lanes, pack, positive_lanes, set_bits, vectorized};

/// How many proposals reached a test, and how many of them passed it.
#[derive(Clone, Copy, Default)]
pub(crate) struct Tally {
    pub reached: u64,
    pub passed: u64,
}

/// What a run draws from and reports to.
struct Run<'a> {
    stream: &'a mut Stream,
    stop: &'a dyn Fn() -> bool,
    sink: &'a mut dyn FnMut(&Batch),
}

/// Rejection control (Liu, Chen and Wong 1998). A weight below the threshold is raised to it with
/// the probability that keeps its mean, and dropped otherwise. The result is in units of the threshold.
pub(crate) fn thinned(weight: f64, threshold: f64, uniform: f64) -> Option<f64> {
    (uniform * threshold <= weight).then(|| (weight / threshold).max(1.0))
}

/// The scratch space in which one thread runs a program.
pub(crate) struct Machine<'a> {
    program: &'a Program,
    rows: Vec<Row>,
    /// How many proposals wait for each stage.
    queues: Vec<usize>,
    pub tallies: Vec<Tally>,
    /// `(proposal, column)`: the values of the supplied nodes, and the number of columns.
    pub supplied: (Vec<f64>, usize),
}

impl<'a> Machine<'a> {
    pub fn new(program: &'a Program) -> Self {
        let mut machine = Self {
            program,
            rows: memory::filled(Row::splat(0.0), program.rows),
            queues: vec![0; program.stages.len()],
            tallies: vec![Tally::default(); program.tests],
            supplied: Default::default(),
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
        vectorized!(for instruction in code {
            compute(instruction, rows);
        });
    }

    /// The outputs in a lane, for a program with no random draws.
    pub fn outputs(&self, lane: usize) -> impl Iterator<Item = f64> {
        let rows = self.program.outputs.iter();
        rows.map(move |row| self.rows[*row].0[lane])
    }

    /// Makes `count` proposals, and hands the survivors to `sink` in the order in which they were made.
    pub fn run(&mut self, count: u64, stream: &mut Stream, sink: &mut dyn FnMut(&Batch)) {
        self.run_until(count, stream, &|| false, sink);
    }

    /// The same, but given up once `stop` holds, which it must from then on. The survivors handed
    /// over by then are the first of the whole run.
    pub fn run_until(
        &mut self,
        count: u64,
        stream: &mut Stream,
        stop: &dyn Fn() -> bool,
        sink: &mut dyn FnMut(&Batch),
    ) {
        let run = &mut Run { stream, stop, sink };
        for first in (0..count).step_by(LANES).take_while(|_| !stop()) {
            self.queues[0] = (count - first).min(LANES as u64) as usize;
            let ordinals = &mut self.rows[self.program.stages[0].ordinals].0;
            vectorized!(*ordinals = std::array::from_fn(|lane| first as f64 + lane as f64));
            self.advance(0, run);
        }
        for stage in 1..self.queues.len() {
            if self.queues[stage] > 0 && !stop() {
                self.advance(stage, run);
            }
            self.queues[stage] = 0;
        }
    }

    /// Runs some code for the proposals of a stage, and returns those of `alive` that pass `tests`.
    fn execute(
        &mut self,
        (index, code, tests): (usize, &[Instruction], &[(usize, usize)]),
        mut alive: u64,
        stream: &mut Stream,
    ) -> u64 {
        let (rows, tallies) = (&mut self.rows[..], &mut self.tallies);
        let ((table, width), ordinals) = (&self.supplied, self.program.stages[index].ordinals);
        vectorized!({
            for instruction in code {
                match &instruction.op {
                    Op::Normal => stream.normals(&mut rows[instruction.row]),
                    Op::ChiSquare(law) => law.fill(stream, &mut rows[instruction.row]),
                    Op::Supplied(column) => {
                        for lane in set_bits(alive) {
                            let value = table[rows[ordinals].0[lane] as usize * width + column];
                            rows[instruction.row].0[lane] = value;
                        }
                    }
                    _ => compute(instruction, rows),
                }
            }
            for (test, row) in tests {
                tallies[*test].reached += u64::from(alive.count_ones());
                alive &= positive_lanes(&rows[*row]);
                tallies[*test].passed += u64::from(alive.count_ones());
            }
        });
        alive
    }

    /// Makes a stage's tries, updates the weights, and returns the lanes that go on.
    fn retry(
        &mut self,
        (index, stage, retries): (usize, &Stage, Retries),
        alive: u64,
        run: &mut Run,
    ) -> u64 {
        let (mut counts, mut found) = ([0u32; LANES], 0);
        for _ in 0..retries.tries {
            if (run.stop)() {
                return 0;
            }
            let passed = self.execute((index, &stage.retried, &stage.tests), alive, run.stream);
            set_bits(passed).for_each(|lane| counts[lane] += 1);
            for lane in set_bits(passed & !found) {
                for (from, to) in &stage.saved {
                    self.rows[*to].0[lane] = self.rows[*from].0[lane];
                }
            }
            found |= passed;
        }
        let uniforms = run.stream.uniforms::<LANES>();
        let weights = &mut self.rows[stage.weights.expect("retries have weights")].0;
        for lane in set_bits(found) {
            let weight = f64::from(counts[lane])
                * if stage.is_weighted {
                    weights[lane]
                } else {
                    1.0
                };
            match thinned(weight, retries.threshold, uniforms[lane]) {
                Some(weight) => weights[lane] = weight,
                None => found &= !(1 << lane),
            }
        }
        found
    }

    /// Runs a stage on its queue, and each later stage whose queue that fills.
    fn advance(&mut self, index: usize, run: &mut Run) {
        let program = self.program;
        let stage = &program.stages[index];
        let alive = first_lanes(std::mem::take(&mut self.queues[index]));
        let mut passed = match stage.retries {
            None => self.execute((index, &stage.code, &stage.tests), alive, run.stream),
            Some(retries) => {
                self.execute((index, &stage.code, &[]), alive, run.stream);
                self.retry((index, stage, retries), alive, run)
            }
        };
        let Some(next) = program.stages.get(index + 1) else {
            return (run.sink)(&Batch {
                rows: &self.rows,
                outputs: &program.outputs,
                stage,
                passed,
            });
        };
        while passed != 0 {
            let (start, mut lanes, mut count) = (self.queues[index + 1], [0u8; LANES], 0);
            for lane in set_bits(passed).take(LANES - start) {
                lanes[count % LANES] = lane as u8;
                passed &= passed - 1;
                count += 1;
            }
            // A stage's rows lie after those of the stages before it.
            pack(&mut self.rows, &next.carried, &lanes[..count], start);
            self.queues[index + 1] += count;
            if start + count == LANES {
                self.advance(index + 1, run);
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
        Op::Input(_) | Op::Supplied(_) | Op::Normal | Op::ChiSquare(_) => {
            unreachable!("not arithmetic")
        }
    }
}
