//! Summaries that sort each cell's draws whole.

use std::collections::BinaryHeap;

use rayon::prelude::*;

use crate::{Control, Result};

/// The cells whose losses are summed before they join the total, in an order that is always the same.
const BLOCK: usize = 8;

/// The draws of a cell of `values (draw, cell)` with their numbers, smallest first.
fn ranked(values: &[f64], cell: usize, cells: usize) -> Vec<(f64, usize)> {
    let column = values[cell..].iter().step_by(cells).copied();
    // With what its caller holds for each draw.
    crate::memory::claim(3 * column.len() * size_of::<(f64, usize)>());
    let mut ranked: Vec<_> = column.zip(0..).collect();
    ranked.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    ranked
}

/// Fills `out (draw)` with each draw's mean absolute distance from all draws of `values (draw,
/// cell)`, summed over the cells with `weights`.
pub fn absolute_losses(
    values: &[f64],
    weights: &[f64],
    out: &mut [f64],
    control: &Control,
) -> Result<()> {
    let (cells, draws) = (weights.len(), out.len());
    let of_block = |first: &usize| {
        let mut losses = vec![0.0; draws];
        for (cell, weight) in weights.iter().enumerate().skip(*first).take(BLOCK) {
            let ranked = ranked(values, cell, cells);
            let mut distance: f64 = ranked.iter().map(|x| x.0 - ranked[0].0).sum();
            for (rank, (value, draw)) in ranked.iter().enumerate() {
                // A move up leaves `rank` draws further behind, and brings the others nearer.
                let gap = value - ranked[rank.saturating_sub(1)].0;
                distance += gap * (2.0 * rank as f64 - draws as f64);
                losses[*draw] += weight * distance / draws as f64;
            }
            control.check()?;
        }
        Ok(losses)
    };
    out.fill(0.0);
    let blocks: Vec<_> = (0..cells).step_by(BLOCK).collect();
    for wave in blocks.chunks(rayon::current_num_threads()) {
        for losses in wave.par_iter().map(of_block).collect::<Result<Vec<_>>>()? {
            crate::linalg::add_scaled(out, 1.0, &losses);
        }
    }
    Ok(())
}

/// Fills `out (cell, lower or upper)` with the shortest interval that holds `count` of the intervals
/// from `lower` to `upper (draw, cell)`.
pub fn shortest_covers(
    (lower, upper): (&[f64], &[f64]),
    count: usize,
    out: &mut [f64],
    control: &Control,
) -> Result<()> {
    let cells = out.len() / 2;
    out.par_chunks_mut(2)
        .enumerate()
        .try_for_each(|(cell, out)| {
            let ends = ranked(upper, cell, cells);
            let mut places = vec![0; ends.len()];
            (ends.iter().enumerate()).for_each(|(place, end)| places[end.1] = place);
            // The lowest `count` upper ends, among the intervals that begin at `start` or later.
            let mut lowest = BinaryHeap::new();
            out.copy_from_slice(&[f64::NEG_INFINITY, f64::INFINITY]);
            for (start, draw) in ranked(lower, cell, cells).into_iter().rev() {
                lowest.push(places[draw]);
                if lowest.len() > count {
                    lowest.pop();
                }
                if let Some(end) = lowest.peek().map(|place| ends[*place].0)
                    && lowest.len() == count
                    && end - start < out[1] - out[0]
                {
                    out.copy_from_slice(&[start, end]);
                }
            }
            control.check()
        })
}
