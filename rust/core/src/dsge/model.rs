//! A model, and what follows from it at each of many values of its parameters.

use rayon::prelude::*;

use super::Matrix;
use super::solve::{Equations, Solution};
use super::system::{Inverse, Projection, System};
use crate::{Control, Result};

/// A function from parameters to matrices.
pub trait DsgeModel: Sync {
    /// None where the model itself says that it has no solution.
    fn specify(&self, parameters: &[f64]) -> Result<Option<Specification>>;

    /// Runs work that calls `specify` many times on this thread.
    fn session(&self, work: &mut (dyn FnMut() -> Result<()> + Send)) -> Result<()> {
        work()
    }
}

pub enum Dynamics {
    Equations(Equations),
    /// `x(t) = transition x(t-1) + impact e(t)`.
    Solved {
        transition: Matrix,
        impact: Matrix,
    },
}

pub struct Specification {
    pub dynamics: Dynamics,
    /// `(observable, variable)`.
    pub observation: Matrix,
    /// `(2, observable)`: the mean and the trend.
    pub drift: Matrix,
}

/// Why parameters have zero density.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Fault {
    Unsolved,
    NotInvertible,
}

pub(super) type Found<T> = std::result::Result<T, Fault>;

impl Specification {
    pub fn is_finite(&self) -> bool {
        let own = match &self.dynamics {
            Dynamics::Equations(x) => vec![&x.lead, &x.current, &x.lag, &x.shock],
            Dynamics::Solved { transition, impact } => vec![transition, impact],
        };
        own.into_iter()
            .chain([&self.observation, &self.drift])
            .all(Matrix::is_finite)
    }

    fn system(self) -> Option<System> {
        let solution = match self.dynamics {
            Dynamics::Equations(equations) => equations.solve()?,
            Dynamics::Solved { transition, impact } => {
                let states = transition.used_columns();
                Solution {
                    policy: transition.columns_at(&states),
                    states,
                    impact,
                }
            }
        };
        System::new(&solution, &self.observation, self.drift)
    }
}

pub(super) fn solved(model: &dyn DsgeModel, parameters: &[f64]) -> Result<Found<System>> {
    let system = model.specify(parameters)?.and_then(Specification::system);
    Ok(system.ok_or(Fault::Unsolved))
}

pub(super) fn inverted(
    model: &dyn DsgeModel,
    parameters: &[f64],
) -> Result<Found<(System, Inverse)>> {
    Ok(solved(model, parameters)?.and_then(|system| {
        let inverse = system.inverse().ok_or(Fault::NotInvertible)?;
        Ok((system, inverse))
    }))
}

/// Fills each of the `count` equal rows of `out` from its number, in parallel.
pub(super) fn fill_rows(
    model: &dyn DsgeModel,
    (count, out): (usize, &mut [f64]),
    control: &Control,
    fill: &(dyn Fn(usize, &mut [f64]) -> Result<()> + Sync),
) -> Result<()> {
    const BATCH: usize = 16;
    let width = (out.len() / count.max(1)).max(1);
    control.expect(count as u64);
    let batches = out.par_chunks_mut(BATCH * width).enumerate();
    batches.try_for_each(|(batch, out)| {
        model.session(&mut || {
            for (i, row) in out.chunks_exact_mut(width).enumerate() {
                control.check()?;
                fill(batch * BATCH + i, row)?;
                control.advance(1);
            }
            Ok(())
        })
    })
}

/// What `describe` writes for each draw. Where it does not exist, it is NaN.
pub enum Quantity {
    /// 1 if the shocks can be recovered from the observables, and 0 if not.
    Invertible,
    /// `(lags + 1, variable, variable)`.
    Autocovariances { lags: usize },
    /// The VAR's `(regressor, variable)`, and below them `A A'`: the centre of the prior.
    Var { lags: usize },
    /// `(horizon, variable, shock)`.
    Responses,
    /// `(period, shock)` from the data `(period, variable)`, and last the log density of the data.
    Shocks(Matrix),
}

/// Writes a quantity for each row of `parameters`.
pub fn describe(
    model: &dyn DsgeModel,
    parameters: &Matrix,
    quantity: &Quantity,
    out: &mut [f64],
    control: &Control,
) -> Result<()> {
    fill_rows(model, (parameters.rows, out), control, &|i, out| {
        let system = solved(model, parameters.row(i))?.ok();
        if system
            .and_then(|system| quantity.write(&system, out))
            .is_none()
        {
            out.fill(f64::NAN);
        }
        Ok(())
    })
}

impl Quantity {
    fn write(&self, system: &System, out: &mut [f64]) -> Option<()> {
        let square = system.direct.rows.pow(2);
        match self {
            Self::Invertible => out.fill(f64::from(system.inverse().is_some())),
            Self::Autocovariances { lags } => {
                let all = system.autocovariances(*lags);
                (all.iter().zip(out.chunks_exact_mut(square))).for_each(|(x, out)| x.write(out));
            }
            Self::Var { lags } => {
                system.inverse()?;
                let (coefficients, covariance) = out.split_at_mut(lags * square);
                let projection = Projection::new(&system.autocovariances(*lags))?;
                projection.coefficients.write(coefficients);
                (system.direct.times(&system.direct.transposed())).write(covariance);
            }
            Self::Responses => system.responses(out),
            Self::Shocks(data) => {
                let (shocks, log_density) = system.smooth(&system.inverse()?, data)?;
                let (last, out) = out.split_last_mut()?;
                shocks.write(out);
                *last = log_density;
            }
        }
        Some(())
    }
}
