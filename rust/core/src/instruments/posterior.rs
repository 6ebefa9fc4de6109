//! Draws of the structural VAR from several chains, under restrictions beside the instruments.
//!
//! A chain runs on the unrestricted posterior. Each of its steps meets the same number of uniform
//! rotations of the uninstrumented shocks, and every one that passes is a draw. So a reduced form
//! counts by the share of its rotations that pass, as it does under plain rejection.

use rayon::prelude::*;

use super::chain::{Chain, NarrativeVar, Start};
use super::impact::{Factorizer, Scheme};
use crate::linalg::multiply;
use crate::random::{Generator, Purpose, Stream};
use crate::sampler::{PILOT_VECTORS, split_into_tests};
use crate::simd::vectorized;
use crate::structure::Structure;
use crate::tape::{Machine, Pilot, Plan};
use crate::var::is_stable;
use crate::{Condition, Control, Data, Error, Result, Shape};

/// The rotations of a step: at most this many, and few enough that a draw shares its step with
/// `SIBLINGS` others on average. They are counted in trial steps, which are then discarded. Those
/// go on until `ENOUGH` have had a pass, or the limit is reached.
const MOST_ROTATIONS: u64 = 1024;
const SIBLINGS: f64 = 0.25;
const ENOUGH: usize = 40;
const MOST_TRIALS: usize = 4000;

#[derive(Clone, Copy)]
pub struct GibbsRun {
    pub chains: usize,
    pub warmup: u64,
    /// The sweeps in a step.
    pub thin: u64,
    /// A chain gives up after `base_steps`, and `steps_per_draw` for each draw that it has found.
    pub base_steps: u64,
    pub steps_per_draw: u64,
    pub stable: bool,
    pub seed: u64,
}

/// How a chain went.
#[derive(Clone, Copy, Default)]
pub struct ChainOutcome {
    pub draws: usize,
    /// After warm-up.
    pub steps: u64,
    pub sweeps: u64,
    /// In each step.
    pub rotations: u64,
    /// The draws that `stable` rejected.
    pub explosive: u64,
}

/// A chain, and the structural form of its state.
struct Walker<'a> {
    chain: Chain<'a>,
    factorizer: Factorizer<'a>,
    shape: Shape,
    /// B, and then the impact matrix.
    parameters: Vec<f64>,
    root: Vec<f64>,
    gamma: Vec<f64>,
    sweeps: u64,
    control: &'a Control,
}

fn collapse() -> Error {
    let cause = "The Gibbs sampler reached a singular covariance matrix: the instruments are \
        nearly a linear function of each other, or of the data. Drop an instrument or a control.";
    Error::Invalid(cause.into())
}

impl Walker<'_> {
    fn step(&mut self, sweeps: u64) -> Result<()> {
        self.sweeps += sweeps;
        vectorized!({
            for _ in 0..sweeps {
                self.control.check()?;
                if !self.chain.sweep() {
                    return Err(collapse());
                }
            }
            let size = self.shape.regressors * self.shape.variables;
            let (coefficients, impact) = self.parameters.split_at_mut(size);
            if !(self.chain).reduced_form(coefficients, &mut self.root, &mut self.gamma)
                || !(self.factorizer).identify(&self.root, &self.gamma, coefficients)
            {
                return Err(collapse());
            }
            self.factorizer.complete_at_random(&mut self.chain.random);
            self.factorizer.multiply(&self.root, impact);
            Ok(())
        })
    }

    /// Writes `(instrument, control + 2 instruments)`: D', the covariances with the instrumented
    /// shocks (G), and the Cholesky factor of the covariance of the noise.
    fn instrument_equations(&self, out: &mut [f64]) {
        let (n, m) = (
            self.shape.variables,
            self.gamma.len() / self.shape.variables,
        );
        let (width, controls) = (out.len() / m, &self.chain.coefficients.instruments);
        let (c, rows) = (
            width - 2 * m,
            self.chain.joint.root.chunks_exact(n + m).skip(n),
        );
        for (a, (out, row)) in out.chunks_exact_mut(width).zip(rows).enumerate() {
            out[..c].copy_from_slice(&controls[a * c..][..c]);
            multiply(&mut out[c..c + m], &self.factorizer.rotation, n, row);
            out[c + m..].copy_from_slice(&row[n..]);
        }
    }

    /// The search among the rotations of a step, and how many it should try.
    fn plan(
        &mut self,
        data: Data,
        restrictions: &[Condition],
        stream: &mut Stream,
    ) -> Result<(Plan, u64)> {
        let fixed = self.gamma.len() / self.shape.variables;
        let structure = Structure::partial_rotation(data, fixed);
        let (graph, tests, outputs) = structure.into_search(&split_into_tests(restrictions).1);
        let pilot = Pilot::run(&graph, &tests, PILOT_VECTORS, |machine, _| {
            self.step(1).map(|()| machine.load_shared(&self.parameters))
        })?;
        let plan = Plan::new(&graph, &tests, &outputs, &pilot, self.control)?;
        // With one shock left to rotate, or none, there is nothing to search among.
        if fixed + 1 >= self.shape.variables {
            return Ok((plan, 1));
        }
        let (mut machine, mut passes, mut pairs) = (Machine::new(&plan.program), 0.0, 0.0);
        let (mut trials, mut fruitful) = (0, 0);
        while trials < MOST_TRIALS && fruitful < ENOUGH {
            self.step(1)?;
            machine.load_shared(&self.parameters);
            let mut count = 0.0;
            machine.run(MOST_ROTATIONS, stream, &mut |batch| {
                count += batch.count() as f64
            });
            (passes, pairs) = (passes + count, pairs + count * (count - 1.0));
            (trials, fruitful) = (trials + 1, fruitful + usize::from(count > 0.0));
        }
        let wanted = SIBLINGS * MOST_ROTATIONS as f64 * (passes + 1.0) / pairs;
        Ok((plan, (wanted as u64).saturating_add(1).min(MOST_ROTATIONS)))
    }
}

/// Fills `out` with as many draws from each chain as the budget allows: B `(chain, draw, regressor,
/// variable)`, the impact matrix `(chain, draw, variable, shock)` and the instruments' equations.
pub fn narrative_posterior(
    (data, restrictions): (Data, &[Condition]),
    (model, scheme): (NarrativeVar, &Scheme),
    run: GibbsRun,
    out: [&mut [f64]; 3],
    control: &Control,
) -> Result<Vec<ChainOutcome>> {
    let (start, shape) = (Start::new(model).ok_or_else(collapse)?, data.shape);
    let (n, size) = (shape.variables, shape.regressors * shape.variables);
    let wanted = out[1].len() / (run.chains * n * n);
    control.expect((run.chains * wanted) as u64);
    let one = |index: usize, [coefficients, impact, equations]: [&mut [f64]; 3]| {
        let stream = |part| Stream::new(run.seed, Purpose::Gibbs, &[index as u64, part]);
        let mut walker = Walker {
            chain: Chain::new(&start, Generator::new(stream(0))).ok_or_else(collapse)?,
            factorizer: Factorizer::new(scheme, n, shape.lags),
            shape,
            parameters: vec![0.0; size + n * n],
            root: vec![0.0; n * n],
            gamma: vec![0.0; scheme.variables.len() * n],
            sweeps: 0,
            control,
        };
        walker.step(run.warmup)?;
        let (stream, mut outcome) = (&mut stream(1), ChainOutcome::default());
        let search = (!restrictions.is_empty()).then(|| walker.plan(data, restrictions, stream));
        let search = search.transpose()?;
        outcome.rotations = search.as_ref().map_or(1, |search| search.1);
        let mut machine = search
            .as_ref()
            .map(|search| Machine::new(&search.0.program));
        let (mut found, width) = (Vec::new(), equations.len() / wanted);
        let limit = |draws: usize| {
            run.base_steps
                .saturating_add(run.steps_per_draw * draws as u64)
        };
        while outcome.draws < wanted && outcome.steps < limit(outcome.draws) {
            walker.step(run.thin)?;
            outcome.steps += 1;
            let (own, unturned) = walker.parameters.split_at(size);
            found.clear();
            match &mut machine {
                None => found.extend(unturned),
                Some(machine) => {
                    machine.load_shared(&walker.parameters);
                    machine.run(outcome.rotations, stream, &mut |batch| {
                        batch.append(0..n * n, &mut found)
                    });
                }
            }
            if run.stable && !found.is_empty() && !is_stable(own, shape) {
                outcome.explosive += (found.len() / (n * n)) as u64;
                continue;
            }
            for (draw, passed) in (outcome.draws..wanted).zip(found.chunks_exact(n * n)) {
                coefficients[draw * size..][..size].copy_from_slice(own);
                impact[draw * n * n..][..n * n].copy_from_slice(passed);
                walker.instrument_equations(&mut equations[draw * width..][..width]);
                outcome.draws += 1;
                control.advance(1);
            }
        }
        Ok(ChainOutcome {
            sweeps: walker.sweeps,
            ..outcome
        })
    };
    let [a, b, c] = out.map(|all| all.par_chunks_mut(all.len() / run.chains));
    (a, b, c)
        .into_par_iter()
        .enumerate()
        .map(|(index, own)| one(index, own.into()))
        .collect()
}
