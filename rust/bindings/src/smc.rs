//! Sequential Monte Carlo: its pilot, its islands, and the pass rates that it can measure.

use narrative_svar_core::smc::{Moves, Plan, Smc, Target, Weights, log_pass_rates};
use narrative_svar_core::{Control, Result};
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;

use crate::job::Job;
use crate::search::Problem;

// Plain tuples, in the order of the fields of the core's types and of Python's.
type StageTuple = (f64, f64, f64, usize, f64, usize, usize, Vec<f64>);
type SurveyTuple = (
    Vec<StageTuple>,
    Vec<u64>,
    Vec<f64>,
    f64,
    u64,
    f64,
    Vec<f64>,
    bool,
    bool,
);
type IslandsTuple<'py> = (
    Vec<[f64; 2]>,
    Vec<usize>,
    Array<'py>,
    Array<'py>,
    Array<'py>,
);
type Array<'py> = Bound<'py, PyArray1<f64>>;

#[derive(FromPyObject)]
pub struct Aim {
    omega: bool,
    units: Option<Vec<f64>>,
    stable: bool,
    seed: u64,
}

#[derive(FromPyObject)]
pub struct Sizes {
    particles: usize,
    effort: usize,
    harvests: usize,
    draws: usize,
}

impl Aim {
    fn run<T: Send>(
        &self,
        py: Python,
        (problem, job): (&Problem, Job),
        kernel: impl FnOnce(Smc, &Control) -> Result<T> + Send,
    ) -> PyResult<T> {
        let (data, restrictions) = problem.restrictions.on(&problem.data)?;
        let weights = Weights {
            omega: self.omega,
            units: self.units.as_deref(),
        };
        let (posterior, aim) = (problem.posterior.view()?, (weights, self.stable, self.seed));
        job.run(py, |control| {
            kernel(
                Smc::new(data, posterior, &restrictions, aim, control)?,
                control,
            )
        })
    }
}

#[pyfunction]
pub fn smc_survey(
    py: Python,
    problem: Problem,
    aim: Aim,
    budget: u64,
    job: Job,
) -> PyResult<SurveyTuple> {
    let survey = aim.run(py, (&problem, job), |smc, control| {
        smc.survey(budget, control)
    })?;
    let stage = |(t, m): (Target, Moves)| {
        (
            t.levels[1],
            t.power,
            t.cap,
            m.sweeps,
            m.step,
            m.steps,
            m.passes,
            m.widths,
        )
    };
    let schedule = survey.schedule.into_iter().map(stage).collect();
    Ok((
        schedule,
        survey.sweep_proposals,
        survey.sweep_cycles,
        survey.feasible,
        survey.proposals,
        survey.cycles,
        survey.failures,
        survey.has_weights,
        survey.is_out_of_budget,
    ))
}

/// For each island, its log probability and log share, and its number of draws; and then for each
/// draw, B, the impact matrix and the log of the stand-in.
#[pyfunction]
pub fn smc_islands<'py>(
    py: Python<'py>,
    problem: Problem,
    aim: Aim,
    stages: Vec<StageTuple>,
    sizes: Sizes,
    numbers: (u64, u64),
    job: Job,
) -> PyResult<IslandsTuple<'py>> {
    let stage = |(level, power, cap, sweeps, step, steps, passes, widths): StageTuple| {
        (
            Target {
                levels: [level; 2],
                power,
                cap,
                ..Target::PRIOR
            },
            Moves {
                sweeps,
                step,
                steps,
                passes,
                widths,
            },
        )
    };
    let schedule = stages.into_iter().map(stage).collect();
    let Sizes {
        particles,
        effort,
        harvests,
        draws,
    } = sizes;
    let plan = Plan {
        particles,
        effort,
        harvests,
        draws,
    };
    let islands = aim.run(py, (&problem, job), |smc, control| {
        smc.islands(&schedule, plan, numbers.0..numbers.1, control)
    })?;
    let (logs, counts) = islands
        .iter()
        .map(|x| ([x.log_probability, x.log_share], x.stood_in.len()))
        .unzip();
    let [mut coefficients, mut impact, mut stood_in] = [(); 3].map(|()| Vec::new());
    for island in islands {
        coefficients.extend(island.coefficients);
        impact.extend(island.impact);
        stood_in.extend(island.stood_in);
    }
    Ok((
        logs,
        counts,
        coefficients.into_pyarray(py),
        impact.into_pyarray(py),
        stood_in.into_pyarray(py),
    ))
}

#[pyfunction]
pub fn smc_pass_rates(py: Python, problem: Problem, job: Job) -> PyResult<Vec<f64>> {
    let ((data, restrictions), posterior) = (
        problem.restrictions.on(&problem.data)?,
        problem.posterior.view()?,
    );
    job.run(py, |control| {
        log_pass_rates(data, posterior, &restrictions, control)
    })
}
