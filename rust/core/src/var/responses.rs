use super::Draws;
use super::group::{Group, Vector, ZERO, for_groups, store};
use crate::simd::vectorized;
use crate::{Control, Result};

/// The responses `(horizon, variable)` to one of the group's `shocks`.
#[inline(always)]
fn respond(group: &mut Group, shock: usize, shocks: usize, horizon: usize) -> &[Vector] {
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
        let (mut own, mut total) = (vec![ZERO; cells], vec![ZERO; cells]);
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
