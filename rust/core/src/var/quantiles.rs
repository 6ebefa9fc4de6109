//! Exact quantiles of many cells at once.
//!
//! Each value is put in a bucket by a map that keeps the order. The buckets' counts say which of
//! them hold the wanted ranks, and only their few values are sorted.

use rayon::prelude::*;

use crate::simd::{larger, set_bits, smaller, vectorized};
use crate::{Control, Result};

/// Cells whose draws are read together: two lines of the processor's cache.
const CELLS: usize = 16;
/// The draws whose range the buckets divide. Values beyond it go to the two ends.
const SAMPLE: usize = 32;
/// Their counts fit the processor's nearest cache.
const BUCKETS: usize = 256;
/// Adding this to a small number leaves its nearest whole number in the low bits.
const SHIFT: f64 = (1u64 << 52) as f64;

/// Fills `out (cell, level)` with quantiles over the draws of `values (draw, cell)`, interpolated
/// linearly. A cell with a NaN gets NaN.
pub fn quantiles(values: &[f64], levels: &[f64], out: &mut [f64], control: &Control) -> Result<()> {
    if out.is_empty() {
        return Ok(());
    }
    let cells = out.len() / levels.len();
    let chunks = out.par_chunks_mut(CELLS * levels.len()).enumerate();
    chunks.try_for_each_init(Scratch::default, |scratch, (index, out)| {
        let block = Block {
            values: &values[index * CELLS..],
            stride: cells,
            draws: values.len() / cells,
        };
        scratch.fill(block, levels, out);
        control.check()
    })
}

/// Neighbouring cells.
#[derive(Clone, Copy)]
struct Block<'a> {
    values: &'a [f64],
    stride: usize,
    draws: usize,
}

impl Block<'_> {
    /// What lies past the last cell is of no interest, and does no harm.
    #[inline(always)]
    fn row(self, draw: usize) -> [f64; CELLS] {
        let rest = &self.values[draw * self.stride..];
        match rest.first_chunk() {
            Some(row) => *row,
            None => std::array::from_fn(|cell| rest.get(cell).copied().unwrap_or(0.0)),
        }
    }

    /// Each cell's value at the start of the buckets, and the buckets to a unit of its values.
    fn scales(self) -> ([f64; CELLS], [f64; CELLS]) {
        let (mut low, mut high) = ([f64::MAX; CELLS], [f64::MIN; CELLS]);
        for draw in (0..self.draws).step_by(self.draws.div_ceil(SAMPLE)) {
            for (cell, x) in self
                .row(draw)
                .into_iter()
                .enumerate()
                .filter(|x| x.1.is_finite())
            {
                (low[cell], high[cell]) = (low[cell].min(x), high[cell].max(x));
            }
        }
        let scale = |cell: usize| (BUCKETS as f64 / (high[cell] - low[cell])).clamp(1e-300, 1e300);
        (low, std::array::from_fn(scale))
    }
}

#[derive(Default)]
struct Scratch {
    /// For each draw, the bucket of each cell.
    buckets: Vec<[u8; CELLS]>,
    /// For each cell, the values in the buckets that hold one level.
    picked: [Vec<f64>; CELLS],
}

impl Scratch {
    fn fill(&mut self, block: Block, levels: &[f64], out: &mut [f64]) {
        let (low, scale) = block.scales();
        let (mut counts, mut nans) = ([[0usize; BUCKETS]; CELLS], [0u64; CELLS]);
        crate::memory::resize(&mut self.buckets, block.draws, [0; CELLS]);
        vectorized!(for (draw, buckets) in self.buckets.iter_mut().enumerate() {
            let row = block.row(draw);
            for cell in 0..CELLS {
                let place = larger((row[cell] - low[cell]) * scale[cell], 0.0);
                buckets[cell] = (smaller(place, (BUCKETS - 1) as f64) + SHIFT).to_bits() as u8;
                nans[cell] += u64::from(row[cell].is_nan());
            }
        });
        for buckets in &self.buckets {
            for (counts, bucket) in counts.iter_mut().zip(buckets) {
                counts[usize::from(*bucket)] += 1;
            }
        }
        for (index, level) in levels.iter().enumerate() {
            let position = level * (block.draws - 1) as f64;
            let rank = position as usize;
            let first = counts.each_ref().map(|counts| bucket_of(rank, counts));
            let last = counts
                .each_ref()
                .map(|counts| bucket_of(position.ceil() as usize, counts).0);
            self.pick(block, first.map(|bucket| bucket.0), last);
            for (cell, out) in out.chunks_mut(levels.len()).enumerate() {
                let value = select(
                    &mut self.picked[cell],
                    rank - first[cell].1,
                    position.fract(),
                );
                out[index] = if nans[cell] > 0 { f64::NAN } else { value };
            }
        }
    }

    /// Gathers each cell's values in its buckets from `first` to `last`.
    fn pick(&mut self, block: Block, first: [u8; CELLS], last: [u8; CELLS]) {
        self.picked.iter_mut().for_each(Vec::clear);
        // Four draws at a time fill a mask.
        let widths: [u8; 64] = std::array::from_fn(|i| last[i % CELLS] - first[i % CELLS]);
        let first: [u8; 64] = std::array::from_fn(|i| first[i % CELLS]);
        self.buckets
            .resize(block.draws.next_multiple_of(64 / CELLS), [0; CELLS]);
        let groups = self.buckets.as_flattened().as_chunks::<64>().0;
        vectorized!(for (group, buckets) in groups.iter().enumerate() {
            let mut mask = 0;
            for i in 0..64 {
                mask |= u64::from(buckets[i].wrapping_sub(first[i]) <= widths[i]) << i;
            }
            for i in set_bits(mask) {
                let (draw, cell) = ((64 * group + i) / CELLS, i % CELLS);
                if draw < block.draws {
                    self.picked[cell].extend(block.values.get(draw * block.stride + cell));
                }
            }
        });
    }
}

/// The bucket that holds a rank, and the number of values in the buckets before it.
fn bucket_of(rank: usize, counts: &[usize; BUCKETS]) -> (u8, usize) {
    let (mut bucket, mut before) = (0, 0);
    while before + counts[bucket] <= rank {
        before += counts[bucket];
        bucket += 1;
    }
    (bucket as u8, before)
}

/// The value at a rank, moved by a `fraction` of the way to the next.
fn select(values: &mut [f64], rank: usize, fraction: f64) -> f64 {
    let (_, below, larger) = values.select_nth_unstable_by(rank, f64::total_cmp);
    let above = larger.iter().copied().fold(f64::INFINITY, f64::min);
    if fraction > 0.0 && above > *below {
        *below + fraction * (above - *below)
    } else {
        *below
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn by_sorting(mut column: Vec<f64>, level: f64) -> f64 {
        column.sort_by(f64::total_cmp);
        let position = level * (column.len() - 1) as f64;
        let (below, above) = (column[position as usize], column[position.ceil() as usize]);
        match column.iter().any(|x| x.is_nan()) {
            true => f64::NAN,
            false if below == above => below,
            false => below + position.fract() * (above - below),
        }
    }

    proptest! {
        #![proptest_config(crate::seeded(256))]

        #[test]
        fn ties_outliers_and_infinities_change_nothing(
            values in prop::collection::vec(prop_oneof![
                2000 => -1.0..1.0f64,
                1000 => (-2..3).prop_map(f64::from),
                100 => prop::num::f64::ANY,
                1 => Just(f64::NAN),
            ], 40..3000),
            cells in 1..40usize,
            level in 0.0..1.0f64,
        ) {
            let values = &values[..values.len() / cells * cells];
            let (levels, mut found) = ([0.0, level, 0.5, 1.0], vec![0.0; 4 * cells]);
            quantiles(values, &levels, &mut found, &Control::default()).unwrap();
            for (index, found) in found.into_iter().enumerate() {
                let column = values[index / 4..].iter().step_by(cells).copied().collect();
                let expected = by_sorting(column, levels[index % 4]);
                prop_assert!(found == expected || found.is_nan() && expected.is_nan());
            }
        }
    }
}
