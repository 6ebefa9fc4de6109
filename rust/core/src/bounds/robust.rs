//! The identified set at each draw of the reduced form (Giacomini and Kitagawa 2021).

use std::ops::Range;

use super::climb::Climber;
use super::exact::Cones;
use super::linear::Faces;
use super::rays::Verdict;
use super::responses::{Table, WIDTH, Wanted};
use super::sharpen::{Effort, Solutions, impact_of, sharpen};
use super::solutions::Rotations;
use super::system::{System, load};
use crate::random::{Generator, Purpose, Stream};
use crate::sampler::{collect, collect_part, reduced_forms};
use crate::smc::{FEW_SOLUTIONS, thin_solutions};
use crate::tape::{LANES, Machine, Program};
use crate::var::is_stable;
use crate::{
    Chunk, Condition, Control, Data, Draws, NormalInverseWishart, Outcome, Result, RotationPrior,
    Search,
};

/// What is left of a bound's error is small beside that of a few thousand draws.
const EFFORT: Effort = Effort {
    tolerance: 3e-4,
    restart: 12,
};
/// A thin set can be narrower than that tolerance, which would end each search where it starts.
const THIN_EFFORT: Effort = Effort {
    tolerance: 1e-7,
    ..EFFORT
};

/// A search for reduced forms whose identified sets are not empty. Each draw has B, a uniform
/// solution, and a row that holds its bounds and then the number of solutions that they started
/// from. That number is infinite if they are exact.
pub struct Robust<'a> {
    system: System,
    /// If the restrictions are linear.
    cones: Option<Vec<Faces>>,
    rotations: Rotations,
    source: Program,
    data: Data<'a>,
    restrictions: &'a [Condition],
    wanted: Wanted<'a>,
    search: &'a Search,
}

struct Worker<'a> {
    robust: &'a Robust<'a>,
    source: Machine<'a>,
    reader: Machine<'a>,
    rotator: Machine<'a>,
    cones: Cones,
    climber: Climber<'a>,
    tables: Vec<f64>,
    control: &'a Control,
}

impl<'a> Robust<'a> {
    pub fn new(
        data: Data<'a>,
        posterior: NormalInverseWishart,
        restrictions: &'a [Condition],
        (wanted, search): (Wanted<'a>, &'a Search),
        control: &Control,
    ) -> Result<Self> {
        posterior.check(data.shape.variables)?;
        let RotationPrior::Conditional { max_rotations } = search.prior else {
            unreachable!("each reduced form has its own rotations");
        };
        let system = System::new(data, restrictions, None);
        let factor = (posterior.scale_factor.iter()).map(|x| x / posterior.degrees.sqrt());
        let centre = posterior.mean.iter().copied().chain(factor).collect();
        Ok(Self {
            cones: system.cones(&system.tests).filter(|_| wanted.named == 1),
            system,
            rotations: Rotations::new(data, centre, restrictions, max_rotations, control)?,
            source: reduced_forms(data, posterior),
            data,
            restrictions,
            wanted,
            search,
        })
    }

    /// Fills `out` with the first draws, as far as the budget allows.
    pub fn run(&self, out: [&mut [f64]; 3], control: &Control) -> Result<Outcome> {
        collect(self.search.budget, out, control, || self.filler(control))
    }

    /// Some of the units of that search.
    pub fn part(&self, units: Range<u64>, control: &Control) -> Result<Chunk> {
        collect_part(self.search.budget, units, || self.filler(control))
    }

    fn filler(
        &'a self,
        control: &'a Control,
    ) -> impl FnMut(u64, &mut Chunk, &dyn Fn() -> usize) -> Result<()> + 'a {
        let mut worker = Worker {
            robust: self,
            source: Machine::new(&self.source),
            reader: self.system.machine(),
            rotator: self.rotations.machine(),
            cones: Cones::default(),
            climber: Climber::new(&self.system, self.wanted.named),
            tables: Vec::new(),
            control,
        };
        move |index, chunk, missing| worker.fill(index, chunk, missing)
    }
}

impl Worker<'_> {
    fn fill(&mut self, index: u64, chunk: &mut Chunk, missing: &dyn Fn() -> usize) -> Result<()> {
        let (robust, shape) = (self.robust, self.robust.data.shape);
        let (n, size) = (shape.variables, shape.regressors * shape.variables);
        // Optimisation is slow, so its units are short, to share out evenly.
        let count = if robust.cones.is_some() { LANES } else { WIDTH };
        let stream = &mut Stream::new(robust.search.seed, Purpose::Proposals, &[index]);
        let (mut coefficients, mut factors) = (Vec::new(), Vec::new());
        self.source.run(count as u64, stream, &mut |batch| {
            batch.append(0..size, &mut coefficients);
            batch.append(size..size + n * n, &mut factors);
        });
        let draws = Draws {
            shape,
            shocks: n,
            coefficients: &coefficients,
            impact: &factors,
        };
        load(&mut self.reader, draws, 0, count);
        let generator =
            &mut Generator::new(Stream::new(robust.search.seed, Purpose::Robust, &[index]));
        for (lane, pair) in coefficients
            .chunks(size)
            .zip(factors.chunks(n * n))
            .enumerate()
        {
            if chunk.ledger.accepted.len() >= missing() {
                break;
            }
            if lane % WIDTH == 0 {
                robust.wanted.tabulate(draws, lane, WIDTH, &mut self.tables);
            }
            let (ledger, values) = (&mut chunk.ledger, &mut chunk.values);
            let list = if robust.search.stable && !is_stable(pair.0, shape) {
                &mut ledger.explosive
            } else if self.bound((index, lane), pair, (stream, generator), values)? {
                &mut ledger.accepted
            } else {
                &mut ledger.dropped
            };
            list.push(ledger.proposals);
            ledger.proposals += 1;
        }
        self.control.check()
    }

    /// Adds a reduced form's draw to `values`, unless its set is empty or no search finds it.
    fn bound(
        &mut self,
        (index, lane): (u64, usize),
        (coefficients, factor): (&[f64], &[f64]),
        (stream, generator): (&mut Stream, &mut Generator),
        values: &mut [Vec<f64>; 3],
    ) -> Result<bool> {
        let (robust, control) = (self.robust, self.control);
        let (system, wanted, n) = (&robust.system, robust.wanted, robust.system.n);
        let (loadings, size) = (
            Vec::from_iter(self.reader.outputs(lane)),
            self.tables.len() / WIDTH,
        );
        let values_of_table = &self.tables[lane % WIDTH * size..][..size];
        let table = Table {
            values: values_of_table,
            n,
        };
        let verdict = match &robust.cones {
            Some(faces) => self.cones.find((system, &loadings), faces, control)?,
            None => Verdict::TooComplex,
        };
        let (mut bounds, mut starts) = (vec![0.0; wanted.size()], f64::INFINITY);
        let mut effort = EFFORT;
        let impacts = match verdict {
            Verdict::Empty => Vec::new(),
            Verdict::Found => {
                impact_of(factor, &self.cones.rotation(false, generator), n).collect()
            }
            Verdict::TooComplex => {
                let reduced_form = [coefficients, factor].concat();
                let mut impacts =
                    (robust.rotations).some(&mut self.rotator, &reduced_form, stream, control)?;
                if impacts.len() < FEW_SOLUTIONS * n * n {
                    effort = THIN_EFFORT;
                    // A stream apart leaves the rotations of the later reduced forms as they are.
                    let unit = [index, lane as u64, 0];
                    let stream = &mut Stream::new(robust.search.seed, Purpose::Robust, &unit);
                    let (data, restrictions) = (robust.data, robust.restrictions);
                    impacts.extend(thin_solutions(
                        data,
                        &reduced_form,
                        restrictions,
                        stream,
                        control,
                    )?);
                }
                impacts
            }
        };
        if impacts.is_empty() {
            return Ok(false);
        }
        if verdict != Verdict::Found || self.cones.bound(table, wanted, &mut bounds).is_none() {
            let effort = Some(effort).filter(|_| !system.is_point());
            let (solutions, climber) = (Solutions::new(&impacts, factor, n), &mut self.climber);
            climber.load(&loadings);
            sharpen(
                climber,
                &solutions,
                (table, wanted),
                effort,
                &mut bounds,
                (control, &|| ()),
            )?;
            starts = effort.map_or(starts, |_| solutions.count() as f64);
        }
        values[0].extend(coefficients);
        values[1].extend(&impacts[..n * n]);
        crate::memory::reserve(&mut values[2], bounds.len() + 1);
        values[2].extend(bounds);
        values[2].push(starts);
        Ok(true)
    }
}
