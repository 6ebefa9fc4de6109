//! Each kernel alone, on one thread, for a made-up VAR of 6 variables and 12 lags.

use criterion::{Criterion, criterion_group, criterion_main};
use narrative_svar_core::{
    self as core, Budget, Condition, Control, Data, Draws, Method, NormalInverseWishart,
    OmegaInput, OmegaMethod, RotationPrior, Sampler, Search, SetSearch, Shape, Strategy,
};

const N: usize = 6;
const K: usize = 12 * N;
const PERIODS: usize = 200;
const DRAWS: usize = 1000;
const SHAPE: Shape = Shape {
    variables: N,
    lags: 12,
    regressors: K,
};

/// `(rows, columns)`, with `value` on the diagonal.
fn diagonal(rows: usize, columns: usize, value: f64) -> Vec<f64> {
    (0..rows * columns)
        .map(|i| value * f64::from(i / columns == i % columns))
        .collect()
}

/// From rows of operation, shock, variable and horizon or period.
fn restrictions(rows: impl IntoIterator<Item = (&'static str, i64, i64, i64)>) -> Vec<Condition> {
    let operations = core::operations();
    let row = |(name, shock, variable, first)| {
        let code = operations.iter().position(|known| known.0 == name).unwrap();
        [code as i64, shock, variable, first, first]
    };
    core::decode(&Vec::from_iter(rows.into_iter().flat_map(row)), &[0.0]).unwrap()
}

/// Each of the first `shocks` raises four variables, at each of some horizons.
fn signs(shocks: i64, horizons: i64) -> Vec<Condition> {
    let positive = |i: i64| {
        let (shock, horizon) = (i / 4 % shocks, i / 4 / shocks);
        [
            ("response", shock, (shock + i % 4) % N as i64, horizon),
            ("constant", 0, 0, 0),
            (">", 0, 0, 0),
        ]
    };
    restrictions((0..4 * shocks * horizons).flat_map(positive))
}

fn kernels(criterion: &mut Criterion) {
    rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .build_global()
        .unwrap();
    let control = &Control::default();
    let mut time = |name: &str, job: &mut dyn FnMut() -> core::Result<()>| {
        criterion.bench_function(name, |bencher| bencher.iter(|| job().unwrap()));
    };
    time("a million normals", &mut || {
        core::draw_normals(1_000_000, false);
        Ok(())
    });
    for n in [3, 6] {
        let mut out = vec![0.0; 10_000 * n * n];
        time(&format!("haar {n}"), &mut || {
            core::haar(n, 1, &mut out, control)
        });
    }

    let wave = |size: usize| Vec::from_iter((0..size).map(|i| ((i * i) as f64).sin()));
    let (y, x) = (&wave(PERIODS * N), &wave(PERIODS * K));
    let data = Data {
        shape: SHAPE,
        y,
        x,
        series: &[],
    };
    let posterior = NormalInverseWishart {
        mean: &diagonal(K, N, 0.9),
        row_factor: &diagonal(K, K, 0.02),
        scale_factor: &diagonal(N, N, (PERIODS as f64).sqrt()),
        degrees: PERIODS as f64,
    };
    let mut out = [K * N, N * N, 1].map(|size| vec![0.0; DRAWS * size]);
    for (name, conditions, method) in [
        ("rejection over horizons", signs(1, 4), Method::Rejection),
        ("assignment", signs(3, 1), Method::Assignment),
        ("sequential", signs(3, 1), Method::Sequential),
    ] {
        let strategy = Strategy::choose(data, posterior, &conditions, Some(method), control);
        let search = Search {
            seed: 1,
            budget: Budget {
                draws: DRAWS,
                base: u64::MAX,
                per_draw: 0,
            },
            prior: RotationPrior::Uniform(strategy.unwrap()),
            stable: false,
        };
        let sampler = Sampler::new(data, posterior, &conditions, &search, control).unwrap();
        let mut run = || sampler.run(out.each_mut().map(|x| &mut x[..]), control);
        // The later kernels read these draws, even if a filter leaves this one out.
        run().unwrap();
        time(name, &mut || run().map(drop));
    }
    let [coefficients, impact, _] = &out;
    let draws = Draws {
        shape: SHAPE,
        shocks: N,
        coefficients,
        impact,
    };

    let estimate = [&coefficients[..K * N], &impact[..N * N]].concat();
    let search = SetSearch {
        rotations: 1_000_000,
        seed: 1,
        units: 0..u64::MAX,
        most: u64::MAX,
    };
    let conditions = signs(3, 1);
    time("identified set", &mut || {
        core::solutions(data, &estimate, &conditions, &search, control).map(drop)
    });
    let (conditions, mut margins) = (signs(1, 6), vec![0.0; DRAWS * 24]);
    time("evaluate", &mut || {
        core::evaluate(data, draws, &conditions, &mut margins, control)
    });

    let mut paths = vec![0.0; DRAWS * 61 * N * N];
    time("variance shares", &mut || {
        core::variance_shares(draws, N, 60, &mut paths, control)
    });
    time("responses", &mut || {
        core::impulse_responses(draws, 60, &mut paths, control)
    });
    let mut bands = vec![0.0; 61 * N * N * 3];
    time("quantiles", &mut || {
        core::quantiles(&paths, &[0.16, 0.5, 0.84], &mut bands, control)
    });
    let mut shocks = vec![0.0; DRAWS * PERIODS];
    time("shocks", &mut || {
        core::shock_history(data, draws, 1, &mut shocks, control)
    });
    let mut parts = vec![0.0; DRAWS * 60 * N * 3];
    time("decomposition", &mut || {
        core::decompose(data, draws, 1, 0..60, &mut parts, control)
    });

    let exact = OmegaMethod::Auto {
        simulations: 1 << 15,
        relative_error: 0.01,
    };
    let simulated = OmegaMethod::MonteCarlo {
        simulations: 100_000,
    };
    let [mut logs, mut errors] = [(); 2].map(|()| vec![0.0; DRAWS]);
    for (name, rank, method) in [
        ("omega, Type A", "most_important", exact),
        ("omega, Type B", "overwhelming", exact),
        ("omega, simulated", "negligible", simulated),
    ] {
        let input = OmegaInput {
            draws: DRAWS,
            variables: N,
            responses: impact,
            parameters: &[],
            restrictions: &restrictions([(rank, 0, 0, 0)]),
        };
        time(name, &mut || {
            core::omega(input, method, 1, &mut logs, &mut errors, control)
        });
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(20);
    targets = kernels
}
criterion_main!(benches);
