use rayon::prelude::*;

use crate::{Control, Result};

/// Cells whose draws are read together: one line of the processor's cache.
const CELLS: usize = 8;

/// Fills `out (cell, level)` with quantiles over the draws of `values (draw, cell)`, interpolated
/// linearly. The `levels` ascend. A cell with a NaN gets NaN.
pub fn quantiles(values: &[f64], levels: &[f64], out: &mut [f64], control: &Control) -> Result<()> {
    if out.is_empty() {
        return Ok(());
    }
    let cells = out.len() / levels.len();
    let draws = values.len() / cells;
    let chunks = out.par_chunks_mut(CELLS * levels.len()).enumerate();
    chunks.try_for_each_init(
        || vec![0.0; CELLS * draws],
        |columns, (index, out)| {
            for (draw, row) in values.chunks(cells).enumerate() {
                for (cell, value) in row[index * CELLS..].iter().take(CELLS).enumerate() {
                    columns[cell * draws + draw] = *value;
                }
            }
            for (column, out) in columns.chunks_mut(draws).zip(out.chunks_mut(levels.len())) {
                select(column, levels, out);
            }
            control.check()
        },
    )
}

fn select(column: &mut [f64], levels: &[f64], out: &mut [f64]) {
    if column.iter().any(|x| x.is_nan()) {
        return out.fill(f64::NAN);
    }
    let mut settled = 0;
    for (level, out) in levels.iter().zip(out) {
        let position = level * (column.len() - 1) as f64;
        let rank = position as usize;
        let rest = &mut column[settled..];
        let (_, below, larger) = rest.select_nth_unstable_by(rank - settled, f64::total_cmp);
        let above = larger.iter().copied().fold(f64::INFINITY, f64::min);
        let fraction = position - rank as f64;
        *out = if fraction > 0.0 && above > *below {
            *below + fraction * (above - *below)
        } else {
            *below
        };
        settled = rank;
    }
}
