use std::cell::Cell;
use std::f64::consts::PI;

use proptest::prelude::*;

use super::*;
use crate::Control;
use crate::testing::{assert_close, assert_mean, normals, stream};

const INPUTS: [f64; 2] = [0.7, -1.3];
const COLUMNS: usize = 3;

/// A graph over a table of proposals, with each value also worked out in plain numbers.
struct Twin {
    graph: Graph,
    table: Vec<f64>,
    values: Vec<(Value, Vec<f64>)>,
}

impl Twin {
    /// Each step is a kind of operation, and three earlier values. The graph rounds as plain
    /// arithmetic does, so that even ties agree.
    fn new(seed: u64, count: usize, steps: &[[usize; 4]]) -> Self {
        let (mut graph, table) = (Graph::default(), normals(seed, count * COLUMNS));
        let mut values = Vec::from([0.0, 1.0, -0.5].map(|x| (Value::Constant(x), vec![x; count])));
        values.extend((0..2).map(|i| (graph.input(i), vec![INPUTS[i]; count])));
        let column = |j: usize| table[j..].iter().step_by(COLUMNS).copied().collect();
        values.extend((0..COLUMNS).map(|j| (graph.supplied(j), column(j))));
        for [kind, operands @ ..] in steps {
            let [(a, x), (b, y), (c, z)] = operands.map(|i| values[i % values.len()].clone());
            let (value, plain): (_, fn(f64, f64, f64) -> f64) = match kind % 8 {
                0 => (graph.subtract(a, b), |x, y, _| x - y),
                1 => (graph.negate(a), |x, _, _| -x),
                2 => (graph.total(&[a, b]), |x, y, _| x + y),
                3 => (graph.unary(Unary::Abs, a), |x, _, _| x.abs()),
                4 => (graph.unary(Unary::Sign, a), |x, _, _| {
                    2.0 * f64::from(x > 0.0) - 1.0
                }),
                5 => (graph.reduce(Binary::Min, &[a, b, c]), |x, y, z| {
                    x.min(y).min(z)
                }),
                6 => (graph.binary(Binary::Max, a, b), |x, y, _| x.max(y)),
                _ => {
                    let size = graph.unary(Unary::Abs, c);
                    let (above, below) = (graph.multiply(a, b), graph.total(&[Value::ONE, size]));
                    (graph.binary(Binary::Divide, above, below), |x, y, z| {
                        x * y / (1.0 + z.abs())
                    })
                }
            };
            values.push((value, (0..count).map(|i| plain(x[i], y[i], z[i])).collect()));
        }
        Self {
            graph,
            table,
            values,
        }
    }

    /// The nodes and the numbers of some values, each plus `shift`.
    fn pick(&mut self, places: &[usize], shift: f64) -> (Vec<Node>, Vec<Vec<f64>>) {
        let shifted = |place: &usize| {
            let (value, plain) = &self.values[place % self.values.len()];
            let value = self.graph.total(&[*value, Value::Constant(shift)]);
            (
                self.graph.node(value),
                plain.iter().map(|x| x + shift).collect(),
            )
        };
        places.iter().map(shifted).unzip()
    }

    fn machine<'a>(&self, program: &'a Program) -> Machine<'a> {
        let mut machine = Machine::at(program, &INPUTS);
        machine.supplied = (self.table.clone(), COLUMNS);
        machine
    }
}

/// The survivors' positions, their weights, and their outputs.
fn run(machine: &mut Machine, count: usize, width: usize) -> (Vec<usize>, Vec<f64>, Vec<f64>) {
    let (mut ordinals, mut weights, mut outputs) = (Vec::new(), Vec::new(), Vec::new());
    machine.run(count as u64, &mut stream(1), &mut |batch| {
        ordinals.extend(batch.survivors().map(|survivor| survivor.1 as usize));
        weights.extend(batch.weights());
        batch.append(0..width, &mut outputs);
    });
    (ordinals, weights, outputs)
}

proptest! {
    #![proptest_config(crate::seeded(96))]

    #[test]
    fn any_stages_give_the_survivors_of_plain_evaluation(
        seed: u64,
        count in 1..400usize,
        steps in prop::collection::vec(prop::array::uniform4(0..9999usize), 0..40),
        tests in prop::collection::vec((0..9999usize, any::<bool>()), 1..6),
        outputs in prop::collection::vec(0..9999usize, 1..12),
    ) {
        let (mut twin, width) = (Twin::new(seed, count, &steps), outputs.len());
        let (places, ends_stage): (Vec<_>, Vec<_>) = tests.into_iter().unzip();
        let ((tests, margins), (outputs, values)) = (twin.pick(&places, 1.0), twin.pick(&outputs, 0.0));
        let passing = |tests: usize| {
            Vec::from_iter((0..count).filter(|i| margins[..tests].iter().all(|m| m[*i] > 0.0)))
        };
        let ordinals = passing(tests.len());
        let rows = ordinals.iter().flat_map(|i| values.iter().map(|value| value[*i])).collect();
        let expected = (ordinals.clone(), vec![1.0; ordinals.len()], rows);

        let mut stages = vec![Step::once(Vec::new())];
        for (test, ends_stage) in ends_stage.into_iter().enumerate() {
            stages.last_mut().unwrap().tests.push(test);
            stages.extend(ends_stage.then(|| Step::once(Vec::new())));
        }
        let program = Program::new(&twin.graph, &tests, &stages, &outputs);
        let mut machine = twin.machine(&program);
        prop_assert_eq!(&run(&mut machine, count, width), &expected);
        for (test, tally) in machine.tallies.iter().enumerate() {
            let counts = [test, test + 1].map(|tests| passing(tests).len() as u64);
            prop_assert_eq!([tally.reached, tally.passed], counts);
        }

        let pilot = Pilot::run(&twin.graph, &tests, 1, |machine, _| {
            machine.supplied = (normals(!seed, LANES * COLUMNS), COLUMNS);
            machine.load_shared(&INPUTS);
            Ok(())
        });
        let plan = Plan::new(&twin.graph, &tests, &outputs, &pilot.unwrap(), &Control::default());
        prop_assert_eq!(&run(&mut twin.machine(&plan.unwrap().program), count, width), &expected);
    }

    #[test]
    fn the_inverse_root_is_exact_to_rounding(mantissa in 1.0..4.0f64, exponent in -900..900) {
        let x = mantissa * 2f64.powi(exponent);
        assert_close(&[Unary::InverseSqrt.apply(x) * x.sqrt()], &[1.0], 2.0 * f64::EPSILON);
    }

    #[test]
    fn thinning_keeps_the_mean_weight(weight in 0.0..9.0f64, threshold in 1.0..5.0f64) {
        let kept = (0..1000).filter_map(|i| thinned(weight, threshold, (f64::from(i) + 0.5) / 1e3));
        assert_close(&[kept.sum::<f64>() / 1e3], &[weight / threshold], 1e-3);
    }
}

#[test]
fn zero_and_nan_fail_a_test() {
    let mut graph = Graph::default();
    let margin = graph.supplied(0);
    let sign = graph.unary(Unary::Sign, margin);
    for test in graph.nodes(&[margin, sign]) {
        let program = Program::new(&graph, &[test], &[Step::once(vec![0])], &[]);
        let mut machine = Machine::new(&program);
        machine.supplied = (vec![0.0, f64::NAN, f64::MIN_POSITIVE, -0.0, -1.0], 1);
        assert_eq!(run(&mut machine, 5, 0).0, [2]);
    }
}

#[test]
fn a_stopped_run_leaves_nothing_for_the_next() {
    let mut twin = Twin::new(1, 1000, &[]);
    let (tests, _) = twin.pick(&[5, 6], 0.3);
    let stages = [vec![0], vec![1], vec![]].map(Step::once);
    let program = Program::new(&twin.graph, &tests, &stages, &tests);
    let whole = run(&mut twin.machine(&program), 1000, 2);
    let (mut machine, mut first, stop) = (twin.machine(&program), Vec::new(), Cell::new(false));
    machine.run_until(1000, &mut stream(1), &|| stop.get(), &mut |batch| {
        batch.append(0..2, &mut first);
        stop.set(true);
    });
    assert_eq!(first, whole.2[..2 * LANES]);
    assert_eq!(run(&mut machine, 1000, 2), whole);
}

/// Three normals are in order with chance 1/6, and the ends then have means of `3 / (2 root pi)`.
#[test]
fn retries_in_two_stages_keep_the_target() {
    let mut graph = Graph::default();
    let draws = graph.normals(3);
    let gaps = [1, 2].map(|i| graph.subtract(draws[i], draws[i - 1]));
    let (tests, outputs) = (graph.nodes(&gaps), graph.nodes(&draws));
    let retried = |test: usize, tries, threshold| Step {
        tests: vec![test],
        retries: Some(Retries {
            tries,
            fresh: outputs[test + 1],
            threshold,
        }),
    };
    let plain = || Step::once(Vec::new());
    let stages = [plain(), retried(0, 5, 2.5), retried(1, 3, 2.0), plain()];
    let (program, count) = (Program::new(&graph, &tests, &stages, &outputs), 40_000);
    let (ordinals, weights, values) = run(&mut Machine::new(&program), count, 3);
    assert!(values.chunks(3).all(<[f64]>::is_sorted));
    let weighted = |f: &dyn Fn(&[f64]) -> f64| {
        let mut terms = vec![0.0; count];
        for ((ordinal, weight), row) in ordinals.iter().zip(&weights).zip(values.chunks(3)) {
            terms[*ordinal] = 6.0 * weight * (2.5 / 5.0) * (2.0 / 3.0) * f(row);
        }
        terms
    };
    assert_mean(weighted(&|_| 1.0), 1.0);
    for (i, side) in [-1.0, 0.0, 1.0].into_iter().enumerate() {
        assert_mean(weighted(&|row| row[i]), side * 1.5 / PI.sqrt());
    }
}

#[test]
fn a_plan_puts_off_what_is_dear_or_seldom_fails() {
    let (mut graph, control) = (Graph::default(), &Control::default());
    let mut above = |count: usize, bound: f64| {
        let draws = graph.normals(count);
        let total = graph.total(&draws);
        graph.subtract(total, Value::Constant(bound))
    };
    let margins = [above(200, 0.0), above(1, -2.0), above(1, 1.0)];
    let tests = graph.nodes(&margins);
    let pilot = Pilot::run_at(&graph, &tests, 64, &[], control).unwrap();
    // The standard error is 0.004.
    assert_close(
        &[pilot.pass_rate([0, 2].into_iter())],
        &[0.5 * 0.1587],
        0.02,
    );
    let plan = Plan::new(&graph, &tests, &[], &pilot, control).unwrap();
    let order = plan.program.stages.iter().flat_map(|stage| &stage.tests);
    assert_eq!(Vec::from_iter(order.map(|test| test.0)), [2, 1, 0]);
    let at_once = Program::new(&graph, &tests, &[Step::once(vec![0, 1, 2])], &[]);
    assert!(plan.cost < 0.25 * at_once.costs().map(Cost::total).sum::<f64>());
}
