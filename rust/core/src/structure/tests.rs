use super::*;
use crate::Shape;
use crate::restrictions::{Importance, Operator, Quantity, Rank, Window};
use crate::tape::{Machine, Program};
use crate::testing::{
    assert_close, assert_mean, inverse, normals, outer, product, stream, transposed,
};

const N: usize = 4;
const LAGS: usize = 2;
const K: usize = N * LAGS + 1;
const PERIODS: usize = 20;
/// The numbers in B and the impact matrix.
const SIZE: usize = (K + N) * N;
const DEGREES: f64 = 16.0;

struct Economy {
    y: Vec<f64>,
    x: Vec<f64>,
    series: Vec<f64>,
    mean: Vec<f64>,
    row_factor: Vec<f64>,
    scale_factor: Vec<f64>,
}

impl Economy {
    fn new() -> Self {
        let scaled =
            |seed, count, size| Vec::from_iter(normals(seed, count).iter().map(|x| size * x));
        let mut series = Vec::from_iter(normals(3, PERIODS).iter().map(|x| 2.0 + x));
        (series[0], series[7]) = (f64::NAN, f64::NAN);
        Self {
            y: normals(1, PERIODS * N),
            x: normals(2, PERIODS * K),
            series,
            mean: scaled(4, K * N, 0.1),
            row_factor: scaled(5, K * K, 0.01),
            scale_factor: [
                [3., 0., 0., 0.],
                [2., 4., 0., 0.],
                [-1., 3., 2., 0.],
                [2., -2., 1., 5.],
            ]
            .concat(),
        }
    }

    fn data(&self) -> Data<'_> {
        let shape = Shape {
            variables: N,
            lags: LAGS,
            regressors: K,
        };
        Data {
            shape,
            y: &self.y,
            x: &self.x,
            series: &self.series,
        }
    }

    fn posterior(&self) -> NormalInverseWishart<'_> {
        NormalInverseWishart {
            mean: &self.mean,
            row_factor: &self.row_factor,
            scale_factor: &self.scale_factor,
            degrees: DEGREES,
        }
    }

    /// B, and a factor of Sigma that is not triangular.
    fn estimate(&self) -> Vec<f64> {
        [&self.mean[..], &transposed(&self.scale_factor, N)].concat()
    }

    /// The ways to draw B and Sigma: by columns in two layouts, and by a triangle and a rotation.
    fn drawn(&self) -> [Structure<'_>; 3] {
        let signs = [positive(2, response(3, 0)), positive(2, response(1, 0))];
        let zero = Condition::Zero {
            shock: 1,
            measure: response(2, 0),
        };
        [
            Structure::drawn(self.data(), self.posterior(), &signs.each_ref(), &[]),
            Structure::drawn(self.data(), self.posterior(), &signs.each_ref(), &[2, 3, 0]),
            Structure::drawn(self.data(), self.posterior(), &[&zero], &[]),
        ]
    }

    fn all(&self) -> impl Iterator<Item = Structure<'_>> {
        self.drawn().into_iter().chain([
            Structure::supplied(self.data(), self.posterior()),
            Structure::given(self.data()),
            Structure::rotated(self.data(), &[]),
            Structure::partial_rotation(self.data(), 1),
        ])
    }

    /// For each proposal, its parameters and then `values`.
    fn run(&self, mut structure: Structure, values: &[Value], count: usize) -> Vec<Vec<f64>> {
        let values = [&structure.parameters(), values].concat();
        let outputs = structure.graph.nodes(&values);
        let program = Program::straight(&structure.graph, &outputs);
        let (mut machine, mut rows) = (Machine::at(&program, &self.estimate()), Vec::new());
        machine.supplied = (self.estimate()[K * N..].repeat(count), N * N);
        machine.run(count as u64, &mut stream(1), &mut |batch| {
            batch.append(0..values.len(), &mut rows)
        });
        rows.chunks(values.len()).map(<[f64]>::to_vec).collect()
    }

    /// A measure, from its definition.
    fn measure(&self, parameters: &[f64], shock: usize, measure: Measure) -> f64 {
        let (b, impact) = parameters[..SIZE].split_at(K * N);
        let (column, a0) = (&transposed(impact, N)[shock * N..][..N], inverse(impact, N));
        let equation = &a0[shock * N..][..N];
        let mut path = vec![column.to_vec()];
        for _ in 0..5 {
            let mut x: Vec<_> = path.iter().rev().take(LAGS).flatten().copied().collect();
            x.resize(K, 0.0);
            path.push(product(&x, b, K));
        }
        let fitted = product(&self.x, b, K);
        let residuals = Vec::from_iter(self.y.iter().zip(fitted).map(|(y, fitted)| y - fitted));
        let shocks = product(&residuals, equation, N);
        let centred = |values: &[f64]| {
            let seen = (0..PERIODS)
                .filter(|t| !self.series[*t].is_nan())
                .map(|t| values[t]);
            let mean = seen.clone().sum::<f64>() / seen.clone().count() as f64;
            Vec::from_iter(seen.map(|x| x - mean))
        };
        let moments = outer(
            &[centred(&shocks), centred(&self.series)].concat(),
            PERIODS - 2,
        );
        match measure {
            Measure::Response { variable, horizon } => path[horizon][variable],
            Measure::CumulativeResponse { variable, horizon } => {
                (0..=horizon).map(|h| path[h][variable]).sum()
            }
            Measure::LongRun { variable } => {
                let lagged = |i, j| (0..LAGS).map(|lag| b[(lag * N + j) * N + i]).sum::<f64>();
                let entry = |at: usize| f64::from(at / N == at % N) - lagged(at / N, at % N);
                product(
                    &inverse(&Vec::from_iter((0..N * N).map(entry)), N),
                    column,
                    N,
                )[variable]
            }
            Measure::Correlation { .. } => moments[1] / (moments[0] * moments[3]).sqrt(),
            Measure::Covariance { .. } => moments[1] / moments[3].sqrt(),
            Measure::Coefficient { variable, lag: 0 } => equation[variable],
            Measure::Coefficient { variable, lag } => {
                product(b, equation, N)[(lag - 1) * N + variable]
            }
            Measure::Total(window) => shocks[window.start..=window.end].iter().sum(),
            Measure::Contribution { variable, window } => (window.start..=window.end)
                .map(|t| path[window.end - t][variable] * shocks[t])
                .sum(),
            Measure::VarianceShare { variable, horizon } => {
                let square = |s, h| self.measure(parameters, s, response(variable, h)).powi(2);
                let variance = |s| (0..=horizon).map(|h| square(s, h)).sum::<f64>();
                variance(shock) / (0..N).map(variance).sum::<f64>()
            }
        }
    }

    fn holds(&self, parameters: &[f64], condition: &Condition) -> bool {
        match condition {
            Condition::Greater {
                left,
                right,
                strict,
            } => {
                let [left, right] = [left, right].map(|side| self.value(parameters, side));
                left > right || left == right && !strict
            }
            Condition::Zero { shock, measure } => {
                self.measure(parameters, *shock, *measure).abs() < 1e-12
            }
            &Condition::Importance(Importance {
                rank,
                shock,
                variable,
                window,
            }) => {
                let size = |s| {
                    self.measure(parameters, s, Measure::Contribution { variable, window })
                        .abs()
                };
                let mut others = (0..N).filter(|s| *s != shock).map(size);
                match rank {
                    Rank::MostImportant => others.all(|other| size(shock) > other),
                    Rank::LeastImportant => others.all(|other| size(shock) < other),
                    Rank::Overwhelming => size(shock) > others.sum(),
                    Rank::Negligible => size(shock) < others.sum(),
                }
            }
            Condition::All(parts) => parts.iter().all(|part| self.holds(parameters, part)),
            Condition::Any(parts) => parts.iter().any(|part| self.holds(parameters, part)),
        }
    }

    fn value(&self, parameters: &[f64], quantity: &Quantity) -> f64 {
        match quantity {
            Quantity::Constant(value) => *value,
            Quantity::Parameter(_) => unreachable!("only omega reads a table of parameters"),
            Quantity::Measure { shock, measure } => self.measure(parameters, *shock, *measure),
            Quantity::Abs(inner) => self.value(parameters, inner).abs(),
            Quantity::Binary(operator, a, b) => {
                operator.apply(self.value(parameters, a), self.value(parameters, b))
            }
        }
    }
}

fn response(variable: usize, horizon: usize) -> Measure {
    Measure::Response { variable, horizon }
}

fn of(shock: usize, measure: Measure) -> Quantity {
    Quantity::Measure { shock, measure }
}

fn binary(a: Quantity, operator: Operator, b: Quantity) -> Quantity {
    Quantity::Binary(operator, Box::new(a), Box::new(b))
}

fn greater(left: Quantity, right: Quantity) -> Condition {
    let strict = true;
    Condition::Greater {
        left,
        right,
        strict,
    }
}

fn positive(shock: usize, measure: Measure) -> Condition {
    greater(of(shock, measure), Quantity::Constant(0.0))
}

fn measures() -> [Measure; 13] {
    let (variable, window) = (1, Window { start: 4, end: 7 });
    [
        Measure::Total(Window::single(4)),
        Measure::Total(window),
        Measure::Contribution {
            variable: 3,
            window: Window::single(9),
        },
        Measure::Contribution { variable, window },
        response(0, 0),
        response(2, 4),
        Measure::CumulativeResponse {
            variable,
            horizon: 3,
        },
        Measure::LongRun { variable },
        Measure::Coefficient { variable, lag: 0 },
        Measure::Coefficient { variable, lag: 2 },
        Measure::VarianceShare {
            variable,
            horizon: 2,
        },
        Measure::Covariance { series: 0 },
        Measure::Correlation { series: 0 },
    ]
}

/// Inequalities on the shocks 2 and 0, of each form that the screen treats in its own way.
fn inequalities() -> Vec<Condition> {
    use Operator::{Add, Divide, Multiply, Subtract};
    use Quantity::Constant;
    let [a, b, c] = [(2, 3), (2, 1), (0, 1)].map(|(shock, i)| move || of(shock, response(i, 0)));
    let [shock, window, .., share, _, correlation] = measures();
    let mut all = vec![
        positive(2, response(3, 2)),
        positive(0, shock),
        positive(2, correlation),
        greater(of(2, correlation), Constant(0.1)),
        greater(of(2, share), Constant(0.2)),
        greater(a(), b()),
        greater(a(), c()),
        greater(a(), Constant(0.4)),
        greater(a(), Constant(-0.4)),
        greater(Constant(0.4), a()),
        greater(Constant(-0.4), a()),
        greater(Quantity::Abs(Box::new(a())), b()),
        greater(binary(a(), Divide, b()), Constant(0.5)),
        greater(binary(a(), Divide, c()), Constant(0.5)),
        greater(binary(a(), Multiply, b()), b()),
        greater(binary(Constant(1.0), Divide, a()), b()),
        greater(binary(a(), Add, Constant(0.3)), b()),
        greater(binary(a(), Subtract, c()), Constant(0.0)),
        greater(binary(Constant(-2.0), Multiply, a()), Constant(0.0)),
        Condition::Any(vec![positive(2, response(3, 0)), positive(0, window)]),
        Condition::All(vec![positive(2, response(3, 0)), positive(0, window)]),
    ];
    let ranks = [
        Rank::MostImportant,
        Rank::LeastImportant,
        Rank::Overwhelming,
        Rank::Negligible,
    ];
    let (shock, variable, window) = (2, 1, Window { start: 3, end: 4 });
    all.extend(ranks.map(|rank| {
        Condition::Importance(Importance {
            rank,
            shock,
            variable,
            window,
        })
    }));
    all
}

#[test]
fn every_measure_is_its_definition_at_the_parameters_that_come_out() {
    let economy = Economy::new();
    let wanted = Vec::from_iter(measures().iter().flat_map(|m| (0..N).map(move |s| (s, *m))));
    for mut structure in economy.all() {
        // This negates the column of about half of the proposals.
        structure.screen(&[&positive(2, response(3, 0))]);
        let values = Vec::from_iter(wanted.iter().map(|(s, m)| structure.measure(*s, *m)));
        for row in economy.run(structure, &values, 8) {
            let expected = wanted.iter().map(|(s, m)| economy.measure(&row, *s, *m));
            assert_close(&row[SIZE..], &Vec::from_iter(expected), 1e-10);
        }
    }
}

#[test]
fn a_margin_is_positive_exactly_where_its_condition_holds() {
    let (economy, conditions) = (Economy::new(), inequalities());
    for mut structure in economy.all() {
        let margins = structure.screen(&Vec::from_iter(&conditions));
        for row in economy.run(structure, &margins, 32) {
            for (margin, condition) in row[SIZE..].iter().zip(&conditions) {
                assert_eq!(
                    *margin > 0.0,
                    economy.holds(&row, condition),
                    "{condition:?}"
                );
            }
        }
    }
}

/// A flip keeps the posterior only if no proposal passes with both signs, and none is lost.
#[test]
fn a_column_is_flipped_only_if_at_most_one_of_its_signs_can_pass() {
    let (economy, mut flipping) = (Economy::new(), 0);
    for condition in inequalities() {
        let [mut structure, ..] = economy.drawn();
        structure.screen(&[&condition]);
        let Some(shock) = structure.signs.iter().position(|sign| *sign != Value::ONE) else {
            continue;
        };
        flipping += 1;
        for mut row in economy.run(structure, &[], 64) {
            (0..N).for_each(|i| row[(K + i) * N + shock] *= -1.0);
            assert!(!economy.holds(&row, &condition), "{condition:?}");
        }
    }
    assert_eq!(flipping, 7);
}

#[test]
fn only_a_weak_inequality_passes_a_tie() {
    let (economy, measure) = (Economy::new(), response(0, 0));
    let zero = Condition::Zero { shock: 1, measure };
    let (left, right) = (of(1, measure), Quantity::Constant(0.0));
    let weak = Condition::Greater {
        left,
        right,
        strict: false,
    };
    let mut structure = Structure::rotated(economy.data(), &[&zero]);
    let margins = structure.screen(&[&zero, &weak, &positive(1, measure)]);
    assert_eq!(structure.signs, [Value::ONE; N]);
    let row = &economy.run(structure, &margins, 1)[0];
    assert_eq!(
        Vec::from_iter(row[SIZE..].iter().map(|x| *x > 0.0)),
        [true, true, false]
    );
}

#[test]
fn a_given_draw_meets_a_zero_only_to_rounding_in_any_units() {
    let (mut economy, measure) = (Economy::new(), response(1, 0));
    for (unit, miss) in [(1e-12, 1e-6), (1e12, 1e-6), (1e-12, 1e-10), (1e12, 1e-10)] {
        economy.scale_factor = Economy::new()
            .scale_factor
            .iter()
            .map(|x| x * unit)
            .collect();
        economy.scale_factor[1] = miss * unit;
        let mut structure = Structure::given(economy.data());
        let margin = structure.margin(&Condition::Zero { shock: 0, measure });
        assert_eq!(
            economy.run(structure, &[margin], 1)[0][SIZE] > 0.0,
            miss < 1e-8
        );
    }
}

#[test]
fn every_way_to_draw_has_the_moments_of_the_posterior() {
    let economy = Economy::new();
    let (scale, spread) = (
        outer(&economy.scale_factor, N),
        outer(&economy.row_factor, K),
    );
    let mean_sigma = Vec::from_iter(scale.iter().map(|x| x / (DEGREES - N as f64 - 1.0)));
    for (way, mut structure) in economy.drawn().into_iter().enumerate() {
        // This turns the basis in which the noise of B is drawn.
        structure.measure(0, Measure::Total(Window::single(5)));
        let rows = economy.run(structure, &[], 10_000);
        let sigmas = Vec::from_iter(rows.iter().map(|row| outer(&row[K * N..], N)));
        for (at, expected) in mean_sigma.iter().enumerate() {
            assert_mean(sigmas.iter().map(|sigma| sigma[at]), *expected);
            let (i, j) = (at / N, at % N);
            for (r, s) in [(0, 0), (K - 1, K - 1), (1, 6)] {
                let noise = |row: &[f64], at: usize| row[at] - economy.mean[at];
                let products = rows
                    .iter()
                    .map(|row| noise(row, r * N + i) * noise(row, s * N + j));
                assert_mean(products, expected * spread[r * K + s]);
            }
            // With no zero, the shocks are exchangeable and their signs are even.
            for shock in (0..N).filter(|_| way < 2) {
                let entry = |row: &[f64], i: usize| row[(K + i) * N + shock];
                assert_mean(
                    rows.iter().map(|row| entry(row, i) * entry(row, j)),
                    expected / N as f64,
                );
                assert_mean(rows.iter().map(|row| entry(row, i)), 0.0);
            }
        }
    }
}

#[test]
fn a_rotation_keeps_sigma_and_meets_its_zeros() {
    let economy = Economy::new();
    let [.., long_run, coefficient, _, _, _, _] = measures();
    let zeros = [
        (1, coefficient),
        (3, response(0, 0)),
        (3, long_run),
        (3, response(2, 3)),
    ];
    let zeros = zeros.map(|(shock, measure)| Condition::Zero { shock, measure });
    let sigma = outer(&economy.estimate()[K * N..], N);
    // The graph would report these as zero whatever the rotation, so it is not told of them.
    let mut structure = Structure::rotated(economy.data(), &zeros.each_ref());
    structure.measures.clear();
    for row in economy.run(structure, &[], 64) {
        assert_close(&outer(&row[K * N..], N), &sigma, 1e-13);
        assert!(zeros.iter().all(|zero| economy.holds(&row, zero)));
    }
}

#[test]
fn a_partial_rotation_is_uniform_beside_columns_that_stay() {
    let economy = Economy::new();
    let factor = &economy.estimate()[K * N..];
    for fixed in 0..N {
        let mut structure = Structure::partial_rotation(economy.data(), fixed);
        // Shock 0 breaks this, and must not be flipped to meet it.
        let negative = greater(Quantity::Constant(0.0), of(0, response(0, 0)));
        structure.screen(&[&negative][..fixed.min(1)]);
        let (rows, undo) = (economy.run(structure, &[], 4000), inverse(factor, N));
        let turns = Vec::from_iter(rows.iter().map(|row| product(&undo, &row[K * N..], N)));
        let free = (N - fixed) as f64;
        for (at, (i, j)) in (0..N * N).map(|at| (at, (at / N, at % N))) {
            let entries = turns.iter().map(|q| q[at]);
            if i.min(j) < fixed {
                assert_close(&Vec::from_iter(entries), &[f64::from(i == j); 4000], 1e-14);
                continue;
            }
            assert_mean(entries.clone(), 0.0);
            if free > 1.0 {
                assert_mean(entries.map(|x| x.powi(4)), 3.0 / (free * (free + 2.0)));
            }
        }
    }
}

#[test]
fn loadings_give_a_measure_at_any_rotation() {
    let economy = Economy::new();
    let rotated = &economy.run(Structure::rotated(economy.data(), &[]), &[], 1)[0];
    let turn = product(
        &inverse(&economy.estimate()[K * N..], N),
        &rotated[K * N..],
        N,
    );
    let q = &transposed(&turn, N)[..N];
    let quadratic = |loadings: &[f64]| product(q, &product(&loadings[N..], q, N), N)[0];
    for measure in measures() {
        let evaluate = |of_others: bool| {
            let mut structure = Structure::given(economy.data());
            let mut loadings = structure.loadings(measure);
            if of_others {
                loadings = structure.of_the_others(loadings);
            }
            economy.run(structure, &loadings, 1)[0].split_off(SIZE)
        };
        let (loadings, exact) = (evaluate(false), |s| economy.measure(rotated, s, measure));
        let linear = product(&loadings[..N], q, N)[0];
        let value = match measure {
            Measure::Correlation { .. } => linear / quadratic(&loadings).sqrt(),
            Measure::Contribution { .. } | Measure::VarianceShare { .. } => {
                assert_close(
                    &[quadratic(&evaluate(true))],
                    &[(1..N).map(exact).sum()],
                    1e-12,
                );
                assert_close(&loadings[N..], &transposed(&loadings[N..], N), 1e-14);
                quadratic(&loadings)
            }
            _ => linear,
        };
        assert_close(&[value], &[exact(0)], 1e-12);
    }
}

#[test]
fn a_column_meets_constraints_that_are_nearly_parallel() {
    let (mut graph, mut rotation) = (Graph::default(), Rotation::new(N));
    let constraints = [[0.3, -0.7, 0.2, 0.9], [0.3, -0.7 + 1e-9, 0.2, 0.9]];
    rotation.column(&mut graph, &[]);
    let column = rotation.column(
        &mut graph,
        &constraints.map(|c| c.map(Value::Constant).to_vec()),
    );
    let outputs = graph.nodes(&column);
    let (program, mut columns) = (Program::straight(&graph, &outputs), Vec::new());
    Machine::new(&program).run(64, &mut stream(1), &mut |batch| {
        batch.append(0..N, &mut columns)
    });
    let misses = product(&columns, &transposed(constraints.as_flattened(), N), N);
    assert_close(&misses, &[0.0; 2 * 64], 1e-14);
}
