//! The identified set at one reduced form: whether it is empty, and its bounds.

use rayon::prelude::*;

use super::climb::Climber;
use super::exact::Cones;
use super::rays::Verdict;
use super::responses::{Table, Wanted};
use super::sharpen::{Effort, Solutions, impact_of, sharpen};
use super::system::{System, load};
use crate::random::{Generator, Purpose, Stream};
use crate::{Condition, Control, Data, Draws, Result};

/// The solutions are split into this many groups, whose searches may end on different hills.
const GROUPS: usize = 4;
const EFFORT: Effort = Effort {
    tolerance: 1e-9,
    restart: 1,
};

type Exact = Option<(Verdict, Cones)>;

/// The loadings at the first draw, and its cones if the set is known exactly.
fn explore(
    system: &System,
    (draws, named): (Draws, usize),
    control: &Control,
) -> Result<(Vec<f64>, Exact)> {
    let (mut machine, mut cones) = (system.machine(), Cones::default());
    load(&mut machine, draws, 0, 1);
    let loadings: Vec<_> = machine.outputs(0).collect();
    let verdict = match system.cones(&system.tests).filter(|_| named == 1) {
        Some(faces) => cones.find((system, &loadings), &faces, control)?,
        None => Verdict::TooComplex,
    };
    let exact = (verdict != Verdict::TooComplex).then_some((verdict, cones));
    Ok((loadings, exact))
}

/// `count` impact matrices from walks inside the identified set, or none if that is empty. None if
/// there is no exact test. `estimate` holds B and a factor of Sigma.
pub fn inner_points(
    data: Data,
    (estimate, named): (Draws, usize),
    restrictions: &[Condition],
    (count, seed): (usize, u64),
    control: &Control,
) -> Result<Option<Vec<f64>>> {
    let system = System::new(data, restrictions, None);
    let Some((verdict, cones)) = explore(&system, (estimate, named), control)?.1 else {
        return Ok(None);
    };
    let walk = |index: usize| {
        let generator = &mut Generator::new(Stream::new(seed, Purpose::Robust, &[index as u64]));
        let q = cones.rotation(true, generator);
        control.check()?;
        Ok(Vec::from_iter(impact_of(estimate.impact, &q, system.n)))
    };
    let walks = 0..if verdict == Verdict::Found { count } else { 0 };
    let points: Result<Vec<_>> = walks.into_par_iter().map(walk).collect();
    Ok(Some(points?.concat()))
}

/// Fills `out (lower or upper, horizon, variable, shock)` with the bounds of the set that has the
/// given solutions. Returns whether they are exact.
pub fn set_bounds(
    data: Data,
    solutions: Draws,
    restrictions: &[Condition],
    wanted: Wanted,
    out: &mut [f64],
    control: &Control,
) -> Result<bool> {
    let (system, mut values) = (System::new(data, restrictions, None), Vec::new());
    let n = system.n;
    // Any solution is a factor of Sigma.
    let (loadings, exact) = explore(&system, (solutions, wanted.named), control)?;
    wanted.tabulate(solutions, 0, 1, &mut values);
    let table = Table { values: &values, n };
    if let Some((Verdict::Found, mut cones)) = exact
        && cones.bound(table, wanted, out).is_some()
    {
        return Ok(true);
    }
    let effort = Some(EFFORT).filter(|_| !system.is_point());
    let group = (solutions.impact.len() / (n * n)).div_ceil(GROUPS) * n * n;
    control.expect((solutions.impact.len().div_ceil(group) * out.len()) as u64);
    // Each group has its bounds, and each thread two sets of records, of twice their size.
    let groups = solutions.impact.len().div_ceil(group);
    crate::memory::claim(
        (groups + 4 * groups.min(rayon::current_num_threads())) * size_of_val(out),
    );
    let search = |impacts: &[f64]| {
        let (mut climber, mut bounds) = (Climber::new(&system, wanted.named), out.to_vec());
        climber.load(&loadings);
        let own = Solutions::new(impacts, &solutions.impact[..n * n], n);
        let watch: (_, &dyn Fn()) = (control, &|| control.advance(1));
        sharpen(
            &mut climber,
            &own,
            (table, wanted),
            effort,
            &mut bounds,
            watch,
        )?;
        Ok(bounds)
    };
    let found: Result<Vec<_>> = solutions.impact.par_chunks(group).map(search).collect();
    let (found, half) = (found?, out.len() / 2);
    for (place, bound) in out.iter_mut().enumerate() {
        let wider = if place < half { f64::min } else { f64::max };
        *bound = found.iter().map(|own| own[place]).fold(f64::NAN, wider);
    }
    Ok(system.is_point())
}
