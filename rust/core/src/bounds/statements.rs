//! Whether a statement holds somewhere in an identified set, and whether it fails somewhere.

use rayon::prelude::*;

use super::climb::Climber;
use super::exact::Cones;
use super::linear::{Faces, Form};
use super::margin::Margin;
use super::rays::Verdict;
use super::sharpen::Solutions;
use super::solutions::Rotations;
use super::system::{System, load};
use crate::random::{Purpose, Stream};
use crate::smc::{FEW_SOLUTIONS, thin_solutions};
use crate::tape::Machine;
use crate::{Condition, Control, Data, Draws, Result};

/// The draws in a unit of work.
const UNIT: usize = 8;
/// The tolerance of a search, and the least margin that is more than rounding.
const SEARCH: (f64, f64) = (1e-6, 1e-8);
/// The best solutions that searches start from.
const STARTS: usize = 3;

/// How to find whether a margin is positive at some solution.
enum Test {
    /// By the largest value of a form over the cones of the restrictions.
    Largest(Form),
    /// By whether any of these has an interior.
    Interior(Vec<Faces>),
    Search,
}

impl Test {
    fn of(system: &System, margin: &Margin, is_linear: bool) -> Self {
        if !is_linear {
            return Self::Search;
        }
        if let Some([(_, form)]) = system.pieces(margin).as_deref() {
            return Self::Largest(form.clone());
        }
        let all = [&system.tests[..], std::slice::from_ref(margin)].concat();
        system.cones(&all).map_or(Self::Search, Self::Interior)
    }

    /// `own` holds the cones of the restrictions, if they are known.
    fn exactly(
        &self,
        at: (&System, &[f64]),
        (own, scratch): (Option<&mut Cones>, &mut Cones),
        control: &Control,
    ) -> Result<Option<bool>> {
        Ok(match self {
            Self::Largest(form) => own.and_then(|cones| cones.allows(at, form)),
            Self::Interior(faces) => match scratch.find(at, faces, control)? {
                Verdict::TooComplex => None,
                verdict => Some(verdict == Verdict::Found),
            },
            Self::Search => None,
        })
    }
}

/// Whether a margin is positive at one of some rotations, or at the end of a search from the best.
fn is_reached(
    climber: &mut Climber,
    margin: &Margin,
    rotations: &[&[f64]],
    is_point: bool,
) -> bool {
    let margin = &climber.balanced(margin);
    let ranked = |q| (climber.value_at(margin, q), q);
    let mut starts: Vec<_> = rotations.iter().copied().map(ranked).collect();
    starts.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut searches = starts.iter().take(if is_point { 0 } else { STARTS });
    starts[0].0 > 0.0 || searches.any(|start| climber.climb(margin, start.1, SEARCH).1 > SEARCH.1)
}

/// For the identified set at each draw's reduced form: whether the statement holds in some part,
/// whether it fails in some part, and whether both answers are exact. Each draw is a solution.
pub fn probability_bounds(
    data: Data,
    (draws, named): (Draws, usize),
    (restrictions, statement): (&[Condition], &Condition),
    (max_rotations, seed): (u64, u64),
    control: &Control,
) -> Result<Vec<[bool; 3]>> {
    let system = &System::new(data, restrictions, Some(statement));
    let (n, size) = (system.n, data.shape.regressors * system.n);
    let factor = |draw: usize| &draws.impact[draw * n * n..][..n * n];
    let reduced_form =
        |draw: usize| [&draws.coefficients[draw * size..][..size], factor(draw)].concat();
    let rotations = Rotations::new(data, reduced_form(0), restrictions, max_rotations, control)?;
    let solutions_at = |draw: usize, rotator: &mut Machine| -> Result<Vec<f64>> {
        let stream = &mut Stream::new(seed, Purpose::Robust, &[draw as u64, 1]);
        let at = &reduced_form(draw);
        let mut impacts = rotations.some(rotator, at, stream, control)?;
        if impacts.len() < FEW_SOLUTIONS * n * n {
            impacts.extend(thin_solutions(data, at, restrictions, stream, control)?);
        }
        impacts.extend(factor(draw));
        Ok(impacts)
    };
    let linear = system.cones(&system.tests).filter(|_| named == 1);
    let sides = [system.statement.clone(), system.statement.opposite()].map(|side| {
        let parts = side.alternatives().into_iter();
        Vec::from_iter(parts.map(|part| (Test::of(system, &part, linear.is_some()), part)))
    });
    let mut answers = vec![[false, false, true]; draws.impact.len() / (n * n)];
    control.expect(answers.len() as u64);
    let tools = || {
        let machines = (system.machine(), rotations.machine());
        (
            machines,
            <[Cones; 2]>::default(),
            Climber::new(system, named),
        )
    };
    let units = answers.par_chunks_mut(UNIT).enumerate();
    units.try_for_each_init(
        tools,
        |((reader, rotator), [own, scratch], climber), (unit, rows)| {
            load(reader, draws, unit * UNIT, rows.len());
            for (lane, row) in rows.iter_mut().enumerate() {
                let (draw, loadings) = (unit * UNIT + lane, Vec::from_iter(reader.outputs(lane)));
                let (at, mut starts) = ((system, &loadings[..]), Vec::new());
                let verdict = linear.as_ref().map(|faces| own.find(at, faces, control));
                let is_known = verdict.transpose()? == Some(Verdict::Found);
                for (side, parts) in sides.iter().enumerate() {
                    for (test, margin) in parts {
                        if row[side] {
                            break;
                        }
                        let cones = (is_known.then_some(&mut *own), &mut *scratch);
                        if let Some(holds) = test.exactly(at, cones, control)? {
                            row[side] = holds;
                            continue;
                        }
                        if starts.is_empty() {
                            let impacts = solutions_at(draw, rotator)?;
                            let solutions = Solutions::new(&impacts, factor(draw), n);
                            (0..solutions.count()).for_each(|i| solutions.append(i, &mut starts));
                            climber.load(&loadings);
                        }
                        let starts = Vec::from_iter(starts.chunks(n * n));
                        row[side] = is_reached(climber, margin, &starts, system.is_point());
                        row[2] &= system.is_point();
                        control.check()?;
                    }
                }
                control.advance(1);
            }
            control.check()
        },
    )?;
    Ok(answers)
}
