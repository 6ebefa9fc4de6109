use super::group::{Group, Vector, ZERO, for_groups, store};
use super::{Draws, Shape};
use crate::linalg::identity;
use crate::memory::filled;
use crate::simd::{first_lanes, unzip, vectorized};
use crate::{Control, Result};

/// The responses `(horizon, variable)` to one of the group's `shocks`.
#[inline(always)]
pub(super) fn respond(group: &mut Group, shock: usize, shocks: usize, horizon: usize) -> &[Vector] {
    group.propagate(
        horizon + 1,
        None,
        #[inline(always)]
        |group, period, variable| match period {
            0 => group.impact[variable * shocks + shock],
            _ => ZERO,
        },
    )
}

/// For a single B, the responses `(horizon, variable)` to a unit residual in each equation.
pub(crate) fn responses_of_one(
    coefficients: &[f64],
    shape: Shape,
    horizon: usize,
) -> Vec<Vec<f64>> {
    let n = shape.variables;
    let impact = &identity(n);
    let draws = Draws {
        shape,
        shocks: n,
        coefficients,
        impact,
    };
    let mut group = Group::new(draws);
    group.load(draws, 0, 1);
    let path = |shock| {
        vectorized!(
            respond(&mut group, shock, n, horizon)
                .iter()
                .map(|x| x.0[0])
                .collect()
        )
    };
    (0..n).map(path).collect()
}

/// Fills `out (draw, shock, width)` with the responses `(variable, horizon)` in up to eight draws
/// from `first` on, and zeros after them. Those of some variables are summed over the horizons.
pub(crate) fn responses_to_axes(
    draws: Draws,
    first: usize,
    (horizon, cumulative): (usize, &[bool]),
    width: usize,
    out: &mut [f64],
) {
    let n = draws.shape.variables;
    let (mut group, mut values) = (Group::new(draws), filled(ZERO, n * width));
    let count = out.len() / values.len();
    group.load(draws, first, count);
    vectorized!(
        for (shock, values) in values.chunks_mut(width).enumerate() {
            let path = respond(&mut group, shock, n, horizon);
            for (variable, own) in values.chunks_mut(horizon + 1).take(n).enumerate() {
                let mut sum = ZERO;
                for (value, responses) in own.iter_mut().zip(path.chunks(n)) {
                    sum.add_scaled(1.0, &responses[variable]);
                    *value = if cumulative[variable] {
                        sum
                    } else {
                        responses[variable]
                    };
                }
            }
        }
    );
    unzip(
        |index| &values[index].0,
        n * width,
        first_lanes(count) as u8,
        out,
    );
}

/// Fills `out (draw, horizon + 1, variable, shock)` with impulse responses (L in the paper).
pub fn impulse_responses(
    draws: Draws,
    horizon: usize,
    out: &mut [f64],
    control: &Control,
) -> Result<()> {
    let size = (horizon + 1) * draws.shape.variables * draws.shocks;
    for_groups(draws, out, size, control, |group, out| {
        vectorized!(for shock in 0..draws.shocks {
            let path = respond(group, shock, draws.shocks, horizon);
            store(path, out, shock, draws.shocks);
        });
        Ok(())
    })
}

/// Fills `out (draw, horizon + 1, variable, named)` with the shares of the first `named` shocks in
/// the forecast error variance.
pub fn variance_shares(
    draws: Draws,
    named: usize,
    horizon: usize,
    out: &mut [f64],
    control: &Control,
) -> Result<()> {
    let n = draws.shape.variables;
    let cells = (horizon + 1) * n;
    for_groups(draws, out, cells * named, control, |group, out| {
        let (mut own, mut total) = (filled(ZERO, cells), filled(ZERO, cells));
        vectorized!({
            for shock in 0..n {
                for (cell, response) in respond(group, shock, n, horizon).iter().enumerate() {
                    own[cell] = cell.checked_sub(n).map_or(ZERO, |earlier| own[earlier]);
                    own[cell].add_product(response, response);
                    total[cell].add_scaled(1.0, &own[cell]);
                }
                if shock < named {
                    store(&own, out, shock, named);
                }
            }
            for (shares, total) in out.chunks_mut(named).zip(&total) {
                for share in shares {
                    *share = share.zip(total, |own, total| own / total);
                }
            }
        });
        Ok(())
    })
}
