//! Omega: the probability that fresh standard normal shocks meet the narrative restrictions, with
//! the parameters held fixed (Antolín-Díaz and Rubio-Ramírez 2018, section 4).

mod blocks;
mod estimate;
mod faddeeva;
mod given;
mod importance;
mod normal;
mod polygon;
mod recipe;
mod simulator;
mod tails;
mod thresholds;

use rayon::prelude::*;

use crate::restrictions::{Condition, Importance, Measure, Window};
use crate::{Control, Error, Result};
use blocks::Block;
use estimate::Effort;
use tails::Event;
use thresholds::Thresholds;

#[derive(Clone, Copy)]
pub struct OmegaInput<'a> {
    pub draws: usize,
    pub variables: usize,
    /// `(draw, horizon, variable, shock)`, with as many horizons as the longest window has periods.
    pub responses: &'a [f64],
    /// `(draw, column)`: the values of what the restrictions compare shocks with.
    pub parameters: &'a [f64],
    /// They may read sums of shocks, contributions, constants and parameters.
    pub restrictions: &'a [Condition],
}

#[derive(Clone, Copy)]
pub enum OmegaMethod {
    /// Algorithm 2: one simulation of all the restrictions together.
    MonteCarlo { simulations: u64 },
    /// Independent blocks, integrated where that is possible. The others get `simulations`, and
    /// then more until omega's standard error is at most `relative_error` of its value.
    Auto {
        simulations: u64,
        relative_error: f64,
    },
}

/// One draw's part of the input.
#[derive(Clone, Copy)]
struct Draw<'a> {
    variables: usize,
    responses: &'a [f64],
    parameters: &'a [f64],
}

impl<'a> OmegaInput<'a> {
    fn draw(self, index: usize) -> Draw<'a> {
        let part = |all: &'a [f64]| &all[index * (all.len() / self.draws)..];
        Draw {
            variables: self.variables,
            responses: part(self.responses),
            parameters: part(self.parameters),
        }
    }
}

impl Draw<'_> {
    /// What a unit shock in each period of a window adds to a variable at the window's end.
    fn loadings(self, shock: usize, variable: usize, window: Window) -> impl Iterator<Item = f64> {
        let n = self.variables;
        let horizons = (0..window.length()).rev();
        horizons.map(move |horizon| self.responses[(horizon * n + variable) * n + shock])
    }

    /// The standard deviation of a sum of shocks or of a contribution.
    fn scale(self, shock: usize, measure: Measure) -> f64 {
        match measure {
            Measure::Total(window) => (window.length() as f64).sqrt(),
            Measure::Contribution { variable, window } => self
                .loadings(shock, variable, window)
                .fold(0.0, libm::hypot),
            _ => unreachable!("not a function of the shocks"),
        }
    }
}

enum Integral<'a> {
    Importance(Importance),
    Polygon(Vec<Importance>),
    Thresholds(Thresholds<'a>),
}

impl<'a> Integral<'a> {
    fn of(block: &'a Block, n: usize) -> Option<Self> {
        if n == polygon::SHOCKS
            && let Some(ranks) = polygon::ranks_of(&block.conditions).filter(|r| r.len() > 1)
        {
            return Some(Self::Polygon(ranks));
        }
        match block.conditions[..] {
            [Condition::Importance(importance)] => Some(Self::Importance(importance)),
            _ => Thresholds::of(&block.conditions, n).map(Self::Thresholds),
        }
    }

    fn log_probability(&self, draw: Draw) -> f64 {
        match self {
            Self::Importance(importance) => {
                let (variable, window) = (importance.variable, importance.window);
                let scale = |shock| draw.scale(shock, Measure::Contribution { variable, window });
                let mut others: Vec<_> = (0..draw.variables).map(scale).collect();
                let own = others.remove(importance.shock);
                importance::log_probability(importance.rank, own, others)
            }
            Self::Polygon(ranks) => libm::log(polygon::probability(ranks, draw)),
            Self::Thresholds(thresholds) => thresholds.log_probability(draw),
        }
    }

    fn each(&self, input: OmegaInput, block: &Block, control: &Control) -> Result<Vec<Estimate>> {
        let integrate = |draw| {
            control.check()?;
            Ok(Estimate::exact(self.log_probability(input.draw(draw))))
        };
        let draws = (0..block.distinct_draws(input)).into_par_iter();
        let estimates: Vec<_> = draws.map(integrate).collect::<Result<_>>()?;
        match estimates.iter().position(|e| !e.log_value.is_finite()) {
            Some(draw) => Err(block.zero(draw, 0)),
            None => Ok(estimates),
        }
    }
}

/// The probability of one block in one draw.
#[derive(Clone, Copy)]
struct Estimate {
    log_value: f64,
    relative_variance: f64,
}

impl Estimate {
    fn exact(log_value: f64) -> Self {
        Self {
            log_value,
            relative_variance: 0.0,
        }
    }
}

/// Fills `log_value (draw)` with the log of omega, and `relative_error (draw)` with its standard
/// error over its value.
pub fn omega(
    input: OmegaInput,
    method: OmegaMethod,
    seed: u64,
    log_value: &mut [f64],
    relative_error: &mut [f64],
    control: &Control,
) -> Result<()> {
    // Each shock at each date of a window is in a set, and then in the lists of a recipe.
    let measures = (input.restrictions.iter()).flat_map(|c| c.measures(input.variables));
    let lengths = measures.filter_map(|(_, measure)| Some(measure.window()?.length()));
    crate::memory::claim(lengths.fold(0, usize::saturating_add).saturating_mul(96));
    let n = input.variables;
    let (halvings, blocks, integrals, effort);
    match method {
        OmegaMethod::MonteCarlo { simulations } => {
            (halvings, blocks) = (0, blocks::joint(input.restrictions));
            integrals = blocks.iter().map(|_| None).collect::<Vec<_>>();
            effort = Effort::fixed(simulations);
        }
        OmegaMethod::Auto {
            simulations,
            relative_error,
        } => {
            let plain: Vec<_> = input
                .restrictions
                .iter()
                .map(blocks::without_factors)
                .collect();
            (halvings, blocks) = blocks::split(&plain, n);
            integrals = blocks.iter().map(|block| Integral::of(block, n)).collect();
            // The copies of a block share one estimate, so their errors add up.
            let simulated = blocks.iter().zip(&integrals).filter(|b| b.1.is_none());
            let load: usize = simulated.map(|b| b.0.copies.pow(2)).sum();
            effort = Effort::adaptive(simulations, relative_error.powi(2) / load as f64);
        }
    }
    if effort.simulations == 0 {
        return Err(Error::Invalid("simulations must be positive".into()));
    }
    log_value.fill(0.0 - halvings as f64 * std::f64::consts::LN_2);
    relative_error.fill(0.0);
    for (index, (block, integral)) in blocks.iter().zip(&integrals).enumerate() {
        let key = (seed, index as u64);
        let estimates = if let Some(integral) = integral {
            integral.each(input, block, control)?
        } else if let OmegaMethod::Auto { .. } = method
            && let Some(events) = Event::union_of(&block.conditions, n)
        {
            tails::estimate(&events, input, block, effort, key, control)?
        } else {
            let draws: Vec<_> = (0..block.distinct_draws(input)).collect();
            estimate::simulate(input, block, &draws, effort, key, control)?
        };
        let copies = block.copies as f64;
        for (draw, estimate) in (0..input.draws).zip(estimates.iter().cycle()) {
            log_value[draw] += copies * estimate.log_value;
            relative_error[draw] += copies * copies * estimate.relative_variance;
        }
    }
    relative_error.iter_mut().for_each(|x| *x = x.sqrt());
    Ok(())
}
