//! Series cut into strips that lie side by side, one in each lane.
//!
//! The next date is then the next block, so a moving sum takes two vector additions for a block,
//! whatever its width.

use std::hint::black_box;

use crate::simd::Lanes;

pub(super) const WIDTH: usize = 16;
pub(super) type Block = Lanes<f64, WIDTH>;
pub(super) type Strips = Vec<Block>;
pub(super) const ZERO: Block = Lanes([0.0; WIDTH]);

/// A column that is too short is followed by zeros.
pub(super) fn strips(column: &[f64], blocks: usize) -> Strips {
    let mut strips = vec![ZERO; blocks];
    for (lane, strip) in column.chunks(blocks).enumerate() {
        (strips.iter_mut().zip(strip)).for_each(|(block, x)| block.0[lane] = *x);
    }
    strips
}

#[inline(always)]
pub(super) fn plus(a: Block, b: &Block) -> Block {
    a.zip(b, |a, b| a + b)
}

#[inline(always)]
pub(super) fn minus(a: Block, b: &Block) -> Block {
    a.zip(b, |a, b| a - b)
}

#[inline(always)]
pub(super) fn times(a: Block, b: &Block) -> Block {
    a.zip(b, |a, b| a * b)
}

#[inline(always)]
pub(super) fn total(sums: Block) -> f64 {
    // A compiler that sees this sum gives the loop before it vectors of only two numbers.
    let x = black_box(sums).0;
    let four: [f64; 4] = std::array::from_fn(|i| (x[i] + x[i + 4]) + (x[i + 8] + x[i + 12]));
    (four[0] + four[2]) + (four[1] + four[3])
}

#[inline(always)]
pub(super) fn inner(a: &[Block], b: &[Block]) -> f64 {
    total(Block::dot(a, b))
}

/// `sum` plus block `at` of each series times its share.
#[inline(always)]
pub(super) fn combine(mut sum: Block, series: &[Strips], shares: &[f64], at: usize) -> Block {
    for (series, &share) in series.iter().zip(shares) {
        sum.add_scaled(share, &series[at]);
    }
    sum
}

/// Sums each date with the `lags` before it, and returns the total of the sums. `line` is the
/// series after room for `lags` blocks, which are filled from the ends of the earlier strips.
#[inline(always)]
pub(super) fn sum_back(line: &mut [Block], lags: usize, sums: &mut [Block]) -> f64 {
    let (mut sum, mut all) = (ZERO, ZERO);
    for at in (0..lags).rev() {
        let end = line[at + sums.len()].0;
        line[at].0[1..].copy_from_slice(&end[..WIDTH - 1]);
        sum = plus(sum, &line[at]);
    }
    for ((out, enters), leaves) in sums.iter_mut().zip(&line[lags..]).zip(&*line) {
        *out = plus(sum, enters);
        (sum, all) = (minus(*out, leaves), plus(all, out));
    }
    total(all)
}

/// Replaces each date by its sum with the `lags` after it, for which `line` has room at its end.
#[inline(always)]
pub(super) fn sum_ahead(line: &mut [Block], lags: usize) {
    let (blocks, mut sum) = (line.len() - lags, ZERO);
    for at in 0..lags {
        let start = line[at].0;
        line[blocks + at].0[..WIDTH - 1].copy_from_slice(&start[1..]);
        sum = plus(sum, &line[at]);
    }
    for at in 0..blocks {
        let out = plus(sum, &line[at + lags]);
        (sum, line[at]) = (minus(out, &line[at]), out);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded(64))]

        #[test]
        fn moving_sums_cross_the_strips(
            values in prop::collection::vec(-9..9i32, 1..70), lags in 0..40usize,
        ) {
            let values: Vec<f64> = values.into_iter().map(f64::from).collect();
            let blocks = (values.len() + lags).div_ceil(WIDTH);
            let (series, room) = (strips(&values, blocks), vec![ZERO; lags]);
            let (mut back, mut ahead) = (series.clone(), [&series[..], &room].concat());
            let all = sum_back(&mut [room, series].concat(), lags, &mut back);
            sum_ahead(&mut ahead, lags);
            let sum = |first, count| values.iter().skip(first).take(count).sum::<f64>();
            prop_assert_eq!(all, (lags + 1) as f64 * sum(0, 70));
            for t in 0..blocks * WIDTH {
                let (at, lane) = (t % blocks, t / blocks);
                prop_assert_eq!(back[at].0[lane], sum(t.saturating_sub(lags), t.min(lags) + 1));
                prop_assert_eq!(ahead[at].0[lane], sum(t, lags + 1));
            }
        }
    }
}
