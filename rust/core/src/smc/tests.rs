//! The parts whose faults would cost only speed, so that no test of the draws could notice them.

use super::evaluator::Evaluator;
use super::harvest::{coefficients, impact, lane};
use super::model::{Model, Weights};
use super::schedule::Target;
use super::surface::Turn;
use crate::random::{Generator, Noise};
use crate::restrictions::{Importance, Measure, Operator, Quantity, Rank, Window};
use crate::simd::octet::{Octet, WIDTH, ZERO};
use crate::testing::{assert_close, normals, product, stream, transposed};
use crate::{
    Condition, Control, Data, Draws, NormalInverseWishart, OmegaInput, OmegaMethod, Shape, omega,
    zero_log_weights,
};

const PERIODS: usize = 30;
const DATE: Window = Window { start: 7, end: 7 };
const WINDOW: Window = Window { start: 3, end: 5 };
const RANKS: [Rank; 4] = [
    Rank::MostImportant,
    Rank::LeastImportant,
    Rank::Overwhelming,
    Rank::Negligible,
];

/// A sample and a posterior, which need have nothing to do with each other.
struct Economy {
    shape: Shape,
    y: Vec<f64>,
    x: Vec<f64>,
    series: Vec<f64>,
    mean: Vec<f64>,
    row_factor: Vec<f64>,
    scale_factor: Vec<f64>,
}

fn triangular(seed: u64, n: usize, size: f64) -> Vec<f64> {
    let entry = |(at, x): (usize, f64)| match (at / n, at % n) {
        (i, j) if i == j => size,
        (i, j) if i > j => size * x / (n as f64).sqrt(),
        _ => 0.0,
    };
    Vec::from_iter(normals(seed, n * n).into_iter().enumerate().map(entry))
}

impl Economy {
    fn new(n: usize, lags: usize) -> Self {
        let (k, mut series) = (n * lags + 1, normals(1, PERIODS));
        series[..4].fill(f64::NAN);
        let size = 0.4 / (k as f64).sqrt();
        Self {
            shape: Shape {
                variables: n,
                lags,
                regressors: k,
            },
            y: normals(2, PERIODS * n),
            x: normals(3, PERIODS * k),
            series,
            mean: normals(4, k * n).iter().map(|x| size * x).collect(),
            row_factor: triangular(5, k, size / 4.0),
            scale_factor: triangular(6, n, (PERIODS as f64).sqrt()),
        }
    }

    fn posterior(&self) -> NormalInverseWishart<'_> {
        NormalInverseWishart {
            mean: &self.mean,
            row_factor: &self.row_factor,
            scale_factor: &self.scale_factor,
            degrees: PERIODS as f64,
        }
    }

    fn model(&self, restrictions: &[Condition], weights: Weights) -> Model {
        let data = Data {
            shape: self.shape,
            y: &self.y,
            x: &self.x,
            series: &self.series,
        };
        let control = Control::default();
        Model::new(data, self.posterior(), restrictions, weights, &control).unwrap()
    }

    /// For some particles from the unrestricted law: the log of the stand-in, B and the impact.
    fn stand_ins(&self, restrictions: &[Condition], weights: Weights) -> [Vec<f64>; 3] {
        let model = self.model(restrictions, weights);
        let (mut evaluator, mut out) = (Evaluator::new(&model), [vec![], vec![], vec![]]);
        for group in 0..25 {
            let (x, mut noise) = particles(&mut evaluator, group);
            evaluator.load(&x, false);
            let b = coefficients(&evaluator, &x, self.posterior(), &mut noise);
            let parts = [vec![evaluator.log_weight()], b, impact(&evaluator)];
            for (all, part) in out.iter_mut().zip(parts) {
                all.extend((0..WIDTH).flat_map(|i| lane(&part, i)));
            }
        }
        out
    }

    /// `(horizon, variable, shock)`, over the length of [`WINDOW`].
    fn responses(&self, b: &[f64], impact: &[f64]) -> Vec<f64> {
        let (n, mut path) = (self.shape.variables, vec![impact.to_vec()]);
        while path.len() < WINDOW.length() {
            let mut next = vec![0.0; n * n];
            for (lag, earlier) in b.chunks_exact(n * n).zip(path.iter().rev()) {
                let part = product(&transposed(lag, n), earlier, n);
                next.iter_mut().zip(part).for_each(|(sum, x)| *sum += x);
            }
            path.push(next);
        }
        path.concat()
    }
}

fn particles(evaluator: &mut Evaluator, seed: u64) -> (Vec<Octet>, Noise) {
    let (mut x, mut noise) = (vec![ZERO; evaluator.model.size()], Noise::new(stream(seed)));
    evaluator.draw(&mut x, &mut noise, &mut Generator::new(stream(!seed)));
    (x, noise)
}

fn response(variable: usize, horizon: usize) -> Measure {
    Measure::Response { variable, horizon }
}

fn cumulative(variable: usize, horizon: usize) -> Measure {
    Measure::CumulativeResponse { variable, horizon }
}

fn long_run(variable: usize) -> Measure {
    Measure::LongRun { variable }
}

fn coefficient(variable: usize, lag: usize) -> Measure {
    Measure::Coefficient { variable, lag }
}

fn contribution(variable: usize, window: Window) -> Measure {
    Measure::Contribution { variable, window }
}

fn of(shock: usize, measure: Measure) -> Quantity {
    Quantity::Measure { shock, measure }
}

fn above(left: Quantity, bound: f64) -> Condition {
    Condition::Greater {
        left,
        right: Quantity::Constant(bound),
        strict: true,
    }
}

fn ranked(rank: Rank, window: Window) -> Condition {
    Condition::Importance(Importance {
        rank,
        shock: 1,
        variable: 2,
        window,
    })
}

fn zeros(held: &[(usize, Measure)]) -> Vec<Condition> {
    let zero = |&(shock, measure): &(usize, Measure)| Condition::Zero { shock, measure };
    held.iter().map(zero).collect()
}

/// One for every kind of row and of operation.
fn inequalities() -> Vec<Condition> {
    let measures = [
        response(2, 0),
        response(0, 1),
        response(3, 6),
        cumulative(1, 5),
        long_run(2),
        coefficient(1, 0),
        coefficient(3, 2),
        Measure::Total(DATE),
        Measure::Total(WINDOW),
        Measure::Covariance { series: 0 },
        Measure::Correlation { series: 0 },
        contribution(1, DATE),
        contribution(1, WINDOW),
        Measure::VarianceShare {
            variable: 1,
            horizon: 3,
        },
    ];
    let (a, b) = (of(0, response(1, 2)), of(1, coefficient(0, 0)));
    let binary = |operator| Quantity::Binary(operator, a.clone().into(), b.clone().into());
    use Operator::{Add, Divide, Multiply, Subtract};
    let quantities = (measures.map(|measure| of(1, measure)).into_iter())
        .chain([Add, Subtract, Multiply, Divide].map(binary))
        .chain([a.clone(), binary(Divide)].map(|x| Quantity::Abs(x.into())));
    let both = Condition::All(vec![above(a.clone(), 0.0), above(b.clone(), 0.0)]);
    let either = Condition::Any(vec![both, above(of(2, Measure::Total(DATE)), 1.0)]);
    let ranks = [DATE, WINDOW].map(|window| RANKS.map(|rank| ranked(rank, window)));
    let bounds = quantities.map(|quantity| above(quantity, 0.5));
    bounds.chain([either]).chain(ranks.concat()).collect()
}

/// Those whose volume has the form that the stand-in assumes.
fn zeros_of_one_product() -> Vec<Vec<Condition>> {
    let (impact, later) = (|variable| response(variable, 0), coefficient(2, 1));
    vec![
        zeros(&[(1, impact(3))]),
        zeros(&[(0, long_run(1))]),
        zeros(&[(2, coefficient(0, 0))]),
        zeros(&[(0, later)]),
        zeros(&[(0, impact(1)), (0, long_run(3)), (0, later)]),
        zeros(&[(0, impact(3)), (1, impact(3))]),
        zeros(&[(0, later), (2, impact(0)), (2, long_run(1))]),
        zeros(&[(0, long_run(0)), (1, coefficient(2, 0)), (2, impact(1))]),
    ]
}

fn zeros_after_impact() -> Vec<Vec<Condition>> {
    vec![
        zeros(&[(0, response(1, 1))]),
        zeros(&[(1, response(1, 4))]),
        zeros(&[(0, cumulative(2, 3))]),
        zeros(&[
            (0, response(3, 0)),
            (0, response(3, 1)),
            (1, cumulative(0, 2)),
        ]),
    ]
}

/// Returns in how many of the particles the walls had any energy.
fn assert_gradient(economy: &Economy, restrictions: &[Condition], seed: u64) -> usize {
    const STEP: f64 = 1e-6;
    let model = economy.model(restrictions, Weights::default());
    let mut evaluator = Evaluator::new(&model);
    evaluator.aim(Target {
        levels: [3.0; 2],
        ..Target::PRIOR
    });
    let x = particles(&mut evaluator, seed).0;
    let mut gradient = x.clone();
    evaluator.load(&x, false);
    let walls = evaluator.walls(&evaluator.strengths).lanes();
    evaluator.gradient(&mut gradient);
    gradient.iter_mut().zip(&x).for_each(|(sum, x)| *sum += *x);
    let mut energy = |at: usize, step: f64| {
        let mut moved = x.clone();
        moved[at] = moved[at] + step;
        // The rotations fill the whole table, and must see the energy that a trajectory does.
        evaluator.load(&moved, step > 0.0);
        evaluator.energy(&moved)
    };
    let slope = |at| (energy(at, STEP) - energy(at, -STEP)) / (2.0 * STEP);
    let slopes = Vec::from_iter((0..x.len()).map(slope));
    for i in 0..WIDTH {
        let (actual, expected) = (lane(&gradient, i), lane(&slopes, i));
        let length = expected.iter().copied().fold(0.0, libm::hypot);
        let gaps = actual.iter().zip(&expected).map(|(a, b)| a - b);
        let error = gaps.fold(0.0, libm::hypot) / length;
        assert!(error < 1e-5, "{error} under {restrictions:?}");
    }
    walls.iter().filter(|energy| **energy > 0.0).count()
}

#[test]
fn the_gradient_of_each_wall_is_that_of_its_energy() {
    // With four lags the functionals take more than one band.
    for economy in [Economy::new(4, 2), Economy::new(4, 4)] {
        for condition in inequalities() {
            let restrictions = [condition];
            let outside = (0..3).map(|seed| assert_gradient(&economy, &restrictions, seed));
            assert!(outside.sum::<usize>() > 0, "{restrictions:?} always holds");
        }
    }
}

#[test]
fn the_gradient_passes_back_through_every_kind_of_zero() {
    let economy = Economy::new(4, 2);
    for zeros in [zeros_of_one_product(), zeros_after_impact()].concat() {
        assert_gradient(&economy, &zeros, 0);
        assert!(assert_gradient(&economy, &[zeros, inequalities()].concat(), 1) > 0);
    }
}

#[test]
fn the_gradient_holds_where_the_inverse_goes_by_panels() {
    assert!(assert_gradient(&Economy::new(13, 2), &inequalities(), 0) > 0);
}

#[test]
fn a_particle_that_leaves_the_zeros_is_turned_back_to_the_same_point() {
    let economy = Economy::new(4, 2);
    for zeros in [zeros_of_one_product(), zeros_after_impact()].concat() {
        let model = economy.model(&zeros, Weights::default());
        let (mut evaluator, rows) = (Evaluator::new(&model), &model.layout.rows);
        let (x, mut noise) = particles(&mut evaluator, 0);
        evaluator.load(&x, true);
        let (point, mut values) = (evaluator.values.clone(), evaluator.values.clone());
        for stage in &model.stages {
            for row in &stage.rows {
                assert_close(&point[row + stage.shock].lanes(), &[0.0; WIDTH], 1e-12);
            }
        }
        let mut turns = Vec::from_iter(model.stages.iter().map(Turn::new));
        for turn in turns.iter_mut().rev() {
            turn.leave(rows, &mut values, &mut noise);
        }
        let held = model.stages[0].rows[0] + model.stages[0].shock;
        assert!(values[held].lanes().iter().all(|x| x.abs() > 1e-9));
        for turn in &mut turns {
            turn.apply(rows, &mut values);
        }
        for i in 0..WIDTH {
            assert_close(&lane(&values, i), &lane(&point, i), 1e-10);
        }
    }
}

fn deviation(values: impl Iterator<Item = f64>) -> f64 {
    let values = Vec::from_iter(values);
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    (values.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / values.len() as f64).sqrt()
}

/// The standard deviations of the logs of the last weights: with the stand-in, and without.
fn spreads(stand_ins: &[f64], exact: &[f64]) -> [f64; 2] {
    let left = exact.iter().zip(stand_ins).map(|(a, b)| a - b);
    [deviation(left), deviation(exact.iter().copied())]
}

fn spreads_of_volume(zeros: &[Condition]) -> [f64; 2] {
    let (economy, units) = (Economy::new(4, 2), [1.0, 2.0, 0.5, 1.5]);
    let weights = Weights {
        omega: false,
        units: Some(&units),
    };
    let [stand_ins, b, impact] = economy.stand_ins(zeros, weights);
    let draws = Draws {
        shape: economy.shape,
        shocks: 4,
        coefficients: &b,
        impact: &impact,
    };
    let mut exact = stand_ins.clone();
    zero_log_weights(draws, zeros, &units, &mut exact, &Control::default()).unwrap();
    spreads(&stand_ins, &exact)
}

#[test]
fn the_stand_in_for_the_volume_is_exact_on_impact_in_the_long_run_and_on_coefficients() {
    for zeros in zeros_of_one_product() {
        let [left, _] = spreads_of_volume(&zeros);
        assert!(left < 1e-6, "{left} under {zeros:?}");
    }
}

/// A spread of 0.5 in the logs of the last weights costs a fifth of the draws.
#[test]
fn the_stand_in_for_the_volume_is_near_at_later_horizons() {
    for zeros in zeros_after_impact() {
        let [left, whole] = spreads_of_volume(&zeros);
        assert!(left < 0.5, "{left} of {whole} under {zeros:?}");
    }
}

/// A spread of 0.25 costs 6% of the draws. For a large shock with a small part, the stand-in has
/// only the leading term of the tail, and leaves a spread of up to 2.
#[test]
fn the_stand_in_for_omega_takes_out_most_of_its_spread() {
    let large = above(of(1, Measure::Total(DATE)), 2.0);
    let mut stories = vec![vec![
        ranked(Rank::MostImportant, DATE),
        ranked(Rank::Overwhelming, DATE),
    ]];
    for rank in RANKS {
        stories.extend([DATE, WINDOW].map(|window| vec![ranked(rank, window)]));
        stories.push(vec![ranked(rank, DATE), large.clone()]);
        stories.push([7, 9].map(|t| ranked(rank, Window::single(t))).to_vec());
    }
    stories.extend([DATE, WINDOW].map(|window| vec![above(of(1, contribution(2, window)), 0.3)]));
    let weights = Weights {
        omega: true,
        units: None,
    };
    let method = OmegaMethod::Auto {
        simulations: 1024,
        relative_error: 0.05,
    };
    for n in [3, 6] {
        let economy = Economy::new(n, 2);
        for story in &stories {
            let [stand_ins, b, impact] = economy.stand_ins(story, weights);
            let draws = (b.chunks(economy.mean.len()).zip(impact.chunks(n * n)))
                .map(|(b, impact)| economy.responses(b, impact));
            let input = OmegaInput {
                draws: stand_ins.len(),
                variables: n,
                responses: &Vec::from_iter(draws.flatten()),
                parameters: &[],
                restrictions: story,
            };
            let (mut logs, mut errors) = (stand_ins.clone(), stand_ins.clone());
            omega(
                input,
                method,
                1,
                &mut logs,
                &mut errors,
                &Control::default(),
            )
            .unwrap();
            // A few draws with a still smaller omega would make up all of both spreads.
            let pairs = stand_ins.iter().zip(&logs).filter(|pair| *pair.1 > -30.0);
            let (stand_ins, exact): (Vec<_>, Vec<_>) = pairs.map(|(a, b)| (*a, -b)).unzip();
            let [left, whole] = spreads(&stand_ins, &exact);
            let is_small = matches!(story[0], Condition::Importance(x) if !x.rank.is_largest());
            let is_rough = is_small && story.contains(&large);
            let most = if is_rough { whole * 2.0 / 3.0 } else { 0.25 };
            assert!(left < most, "{left} of {whole} under {story:?}");
        }
    }
}
