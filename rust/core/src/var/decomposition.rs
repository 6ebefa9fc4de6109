use std::ops::Range;

use rayon::prelude::*;

use super::group::{Group, Vector, ZERO, dot, for_groups, store};
use super::shocks::Equations;
use super::{Data, Draws};
use crate::simd::{Lanes, vectorized};
use crate::{Control, Result};

/// Fills `out (draw, period, variable, shock)` with each shock's contribution, from the start of
/// `window` to each period in it (H in the paper).
///
/// `responses` is `(draw, horizon, variable, shock)`, with `dimensions` its last three lengths,
/// and `shocks` is `(draw, period, shock)`.
pub fn historical_decomposition(
    responses: &[f64],
    dimensions: [usize; 3],
    shocks: &[f64],
    window: Range<usize>,
    out: &mut [f64],
    control: &Control,
) -> Result<()> {
    if out.is_empty() {
        return Ok(());
    }
    let [horizons, variables, m] = dimensions;
    let cells = variables * m;
    let responses = responses.par_chunks(horizons * cells);
    let shocks = shocks.par_chunks(shocks.len() / responses.len());
    let draws = (out.par_chunks_mut(window.len() * cells), responses, shocks);
    draws
        .into_par_iter()
        .try_for_each(|(out, responses, shocks)| {
            out.fill(0.0);
            for (offset, period) in window.clone().enumerate() {
                let sizes = shocks[period * m..][..m].repeat(variables);
                let later = out[offset * cells..].chunks_mut(cells);
                vectorized!(for (out, responses) in later.zip(responses.chunks(cells)) {
                    for ((out, response), size) in out.iter_mut().zip(responses).zip(&sizes) {
                        *out += response * size;
                    }
                });
            }
            control.check()
        })
}

/// The path from the lags in the first row of `x (period, regressor)`, under the other terms of each
/// row and, if there are any, `shocks (draw, period, shock)`.
#[inline(always)]
fn run_forward<'a>(
    group: &'a mut Group,
    x: &[f64],
    periods: usize,
    shocks: &[f64],
) -> &'a [Vector] {
    let (n, k) = (group.shape.variables, group.shape.regressors);
    group.propagate(
        periods,
        Some(x),
        #[inline(always)]
        |group, period, variable| {
            let mut sum = ZERO;
            for row in n * group.shape.lags..k {
                sum.add_scaled(x[period * k + row], &group.coefficients[row * n + variable]);
            }
            for shock in 0..n.min(shocks.len()) {
                let sizes = group
                    .draws
                    .map(|draw| shocks[(draw * periods + period) * n + shock]);
                sum.add_product(&group.impact[variable * n + shock], &Lanes(sizes));
            }
            sum
        },
    )
}

/// Fills `out (draw, period, variable)` with the VAR's path from the lags in the first row of
/// `x (period, regressor)`. `shocks` is `(draw, period, shock)`, or empty for none.
pub fn project(
    draws: Draws,
    x: &[f64],
    shocks: &[f64],
    out: &mut [f64],
    control: &Control,
) -> Result<()> {
    let periods = x.len() / draws.shape.regressors;
    for_groups(
        draws,
        out,
        periods * draws.shape.variables,
        control,
        |group, out| {
            vectorized!(out.copy_from_slice(run_forward(group, x, periods, shocks)));
            Ok(())
        },
    )
}

/// Fills `out (draw, period, variable, named + 2)` with parts that sum to the data over `window`:
/// those of the first `named` shocks, that of all other shocks, and the path with no shocks.
pub fn decompose(
    data: Data,
    draws: Draws,
    named: usize,
    window: Range<usize>,
    out: &mut [f64],
    control: &Control,
) -> Result<()> {
    let n = data.shape.variables;
    let (periods, parts) = (window.len(), named + 2);
    for_groups(draws, out, periods * n * parts, control, |group, out| {
        let mut shocks = vec![ZERO; periods * n];
        vectorized!({
            Equations::new(group, draws, n)?.apply(data, window.start, &mut shocks);
            for part in 0..=named {
                let members = part..if part < named { part + 1 } else { n };
                let path = group.propagate(
                    periods,
                    None,
                    #[inline(always)]
                    |group, period, variable| {
                        let impact = &group.impact[variable * n..][members.clone()];
                        dot(impact, &shocks[period * n..][members.clone()])
                    },
                );
                store(path, out, part, parts);
            }
            let x = &data.x[window.start * data.shape.regressors..];
            let baseline = run_forward(group, x, periods, &[]);
            store(baseline, out, named + 1, parts);
            Ok(())
        })
    })
}
