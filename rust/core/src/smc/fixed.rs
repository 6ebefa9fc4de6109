//! A quick search of the rotations of one reduced form, for the methods that search many.

use super::harvest::{impact, lane};
use super::model::{Model, Weights};
use super::pilot::Pilot;
use super::population::Population;
use crate::linalg::{dot, normalize, project_off};
use crate::memory::reserve;
use crate::random::Stream;
use crate::restrictions::zeros_by_shock;
use crate::sampler::{evaluate, split_into_tests};
use crate::simd::octet::WIDTH;
use crate::{Condition, Control, Data, Draws, NormalInverseWishart, Result};

/// Fewer solutions than this show too little of a set for its bounds, so particles add to them.
pub(crate) const FEW_SOLUTIONS: usize = 10;
/// The particles and the harvests of a population that decides whether there is a set, and of a
/// larger one that is run only if there is. That one is less likely to lose a piece of the set.
const POPULATIONS: [(usize, usize); 2] = [(64, 2), (192, 3)];

/// The lower triangular factor with the same Sigma, without the rounding of forming Sigma.
fn triangular(factor: &[f64], n: usize) -> Vec<f64> {
    let (mut axes, mut lower) = (factor.to_vec(), vec![0.0; n * n]);
    for (i, row) in factor.chunks(n).enumerate() {
        let (earlier, axis) = axes[..(i + 1) * n].split_at_mut(i * n);
        (0..2).for_each(|_| project_off(axis, earlier));
        normalize(axis);
        for (j, axis) in axes.chunks(n).take(i + 1).enumerate() {
            lower[i * n + j] = dot(row, axis);
        }
    }
    lower
}

/// The impact matrices of the particles that end inside the walls, if any get there.
fn inside(population: Population, harvests: usize) -> Result<Vec<Vec<f64>>> {
    let (mut pilot, mut points) = (Pilot::new(population), Vec::new());
    if !pilot.raise()? {
        return Ok(points);
    }
    let moves = pilot.moves(true);
    for _ in 0..harvests {
        pilot.population.sweep(&moves, 1)?;
        let groups = pilot.population.each(|worker, group, _| {
            worker.evaluator.load(&group.x, false);
            let impacts = impact(&worker.evaluator);
            let lanes = (0..WIDTH).filter(|i| group.state.lane(*i).is_feasible());
            Ok(Vec::from_iter(lanes.map(|i| lane(&impacts, i))))
        })?;
        points.extend(groups.into_iter().flatten());
    }
    Ok(points)
}

/// Impact matrices `(solution, variable, shock)` in the identified set of a reduced form, which is
/// B and then any factor of Sigma. The first is close to uniform in it. There are none if the
/// particles do not reach the set, or if the zeros leave only signs, which rejection tries in full.
pub(crate) fn thin_solutions(
    data: Data,
    reduced_form: &[f64],
    restrictions: &[Condition],
    stream: &mut Stream,
    control: &Control,
) -> Result<Vec<f64>> {
    let n = data.shape.variables;
    let zeros = zeros_by_shock(split_into_tests(restrictions).1.iter().copied());
    if zeros.iter().map(|x| x.1.len()).sum::<usize>() == n * (n - 1) / 2 {
        return Ok(Vec::new());
    }
    let (coefficients, factor) = reduced_form.split_at(reduced_form.len() - n * n);
    let fixed = NormalInverseWishart {
        mean: coefficients,
        row_factor: &[],
        scale_factor: &triangular(factor, n),
        degrees: 1.0,
    };
    let model = Model::new(data, fixed, restrictions, Weights::default(), control)?;
    let [seed, place, ..] = stream.uniforms::<WIDTH>();
    let mut all = Vec::new();
    for (number, (particles, harvests)) in POPULATIONS.into_iter().enumerate() {
        let key = [seed.to_bits(), number as u64];
        let population = Population::new(&model, particles, key, false, control)?;
        let impacts = inside(population, harvests)?.concat();
        if impacts.is_empty() {
            break;
        }
        // A wall does not tell a strict inequality from a weak one, so the usual test has the last word.
        let draws = Draws {
            shape: data.shape,
            shocks: n,
            coefficients,
            impact: &impacts,
        };
        let mut margins = vec![0.0; impacts.len() / (n * n) * restrictions.len()];
        evaluate(data, draws, restrictions, &mut margins, control)?;
        let mut solutions = Vec::new();
        reserve(&mut solutions, impacts.len() + all.len());
        for (i, impact) in impacts.chunks(n * n).enumerate() {
            let margins = &margins[i * restrictions.len()..][..restrictions.len()];
            if margins.iter().all(|margin| *margin > 0.0) {
                solutions.extend(impact);
            }
        }
        // Resampling keeps the particles in order, so the first is no fair pick.
        let first = ((1.0 - place) * (solutions.len() / (n * n)) as f64) as usize;
        solutions.rotate_left(first * n * n);
        solutions.append(&mut all);
        all = solutions;
    }
    Ok(all)
}
