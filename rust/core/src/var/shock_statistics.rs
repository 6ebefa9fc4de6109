use std::sync::{Mutex, PoisonError};

use super::group::{Vector, ZERO, for_groups};
use super::shocks::Equations;
use super::{Data, Draws};
use crate::simd::{Lanes, larger, smaller, vectorized};
use crate::{Control, Result};

/// Skewness, kurtosis, and the periods of the smallest and the largest value.
#[inline(always)]
fn describe<'a>(series: impl ExactSizeIterator<Item = &'a Vector> + Clone) -> [Vector; 4] {
    let share = 1.0 / series.len() as f64;
    let mut mean = ZERO;
    for value in series.clone() {
        mean.add_scaled(share, value);
    }
    let [
        mut second,
        mut third,
        mut fourth,
        mut lowest_at,
        mut highest_at,
    ] = [ZERO; 5];
    let (mut lowest, mut highest) = (Lanes::splat(f64::INFINITY), Lanes::splat(f64::NEG_INFINITY));
    for (period, value) in series.enumerate() {
        let gap = value.zip(&mean, |x, mean| x - mean);
        let square = gap.map(|x| x * x);
        second.add_scaled(share, &square);
        third.add_product(&square, &gap);
        fourth.add_product(&square, &square);
        for (i, x) in value.0.into_iter().enumerate() {
            lowest_at.0[i] = if x < lowest.0[i] {
                period as f64
            } else {
                lowest_at.0[i]
            };
            highest_at.0[i] = if x > highest.0[i] {
                period as f64
            } else {
                highest_at.0[i]
            };
        }
        (lowest, highest) = (value.zip(&lowest, smaller), value.zip(&highest, larger));
    }
    [
        third.zip(&second, |sum, v| share * sum / (v * v.sqrt())),
        fourth.zip(&second, |sum, v| share * sum / (v * v)),
        lowest_at,
        highest_at,
    ]
}

/// Summarises the first `named` shocks without storing them.
///
/// `statistics (draw, named, 4)` gets each series' skewness, its kurtosis, and the periods of its
/// smallest and largest value. `bounds (period, named, 2)` gets the extremes over the draws.
pub fn shock_statistics(
    data: Data,
    draws: Draws,
    named: usize,
    statistics: &mut [f64],
    bounds: &mut [f64],
    control: &Control,
) -> Result<()> {
    let cells = data.periods() * named;
    let bounds = bounds.as_chunks_mut().0;
    bounds.fill([f64::INFINITY, f64::NEG_INFINITY]);
    let bounds = Mutex::new(bounds);
    for_groups(draws, statistics, named * 4, control, |group, out| {
        let mut shocks = vec![ZERO; cells];
        vectorized!({
            Equations::new(group, draws, named)?.apply(data, 0, &mut shocks);
            for (shock, out) in out.chunks_mut(4).enumerate() {
                out.copy_from_slice(&describe(shocks[shock..].iter().step_by(named)));
            }
            let mut bounds = bounds.lock().unwrap_or_else(PoisonError::into_inner);
            for ([low, high], values) in bounds.iter_mut().zip(&shocks) {
                *low = values.0.into_iter().fold(*low, smaller);
                *high = values.0.into_iter().fold(*high, larger);
            }
            Ok(())
        })
    })
}
