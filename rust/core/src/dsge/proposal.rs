//! Random blocks, and the two ways to move one. Each returns the log of its Hastings ratio.

use super::Matrix;
use crate::linalg::{dot, solve_upper};
use crate::random::Generator;

const NEW_BLOCK: f64 = 0.15;
const DEGREES: f64 = 15.0;

/// The parameters in a random order, cut at random places.
pub(super) fn blocks(count: usize, random: &mut Generator) -> Vec<Vec<usize>> {
    let (mut left, mut blocks): (Vec<_>, Vec<Vec<_>>) = ((0..count).collect(), Vec::new());
    while !left.is_empty() {
        let next = left.swap_remove((random.uniform() * left.len() as f64).ceil() as usize - 1);
        match blocks.last_mut() {
            Some(block) if random.uniform() > NEW_BLOCK => block.push(next),
            _ => blocks.push(vec![next]),
        }
    }
    blocks
}

fn student(count: usize, random: &mut Generator) -> Vec<f64> {
    let size = (DEGREES / random.chi_square(DEGREES)).sqrt();
    (0..count).map(|_| size * random.normal()).collect()
}

/// A Student t step, shaped like the block's covariance given the other parameters.
pub(super) fn walk(
    precision: &Matrix,
    free: &mut [f64],
    block: &[usize],
    scale: f64,
    random: &mut Generator,
) -> Option<f64> {
    let root = precision.rows_at(block).columns_at(block).root()?.to_vec();
    let mut steps = student(block.len(), random);
    solve_upper(&root, block.len(), &mut steps);
    for (i, step) in block.iter().zip(steps) {
        free[*i] += scale / (block.len() as f64).sqrt() * step;
    }
    Some(0.0)
}

/// The posterior as the warm-up saw it: `free = mean + directions' w`, with uncorrelated w.
pub struct Fit {
    pub mean: Vec<f64>,
    pub directions: Matrix,
    /// `w = whitening (free - mean)`.
    pub whitening: Matrix,
}

impl Fit {
    /// Shrinks a block of w and adds t increments, which leaves the fit all but unchanged. A `reach`
    /// near zero makes it a random walk, and one makes it independent of where the block was.
    pub(super) fn propose(
        &self,
        free: &mut [f64],
        block: &[usize],
        reach: f64,
        random: &mut Generator,
    ) -> f64 {
        let deviations: Vec<_> = free
            .iter()
            .zip(&self.mean)
            .map(|(x, mean)| x - mean)
            .collect();
        let (steps, memory) = (student(block.len(), random), (1.0 - reach * reach).sqrt());
        let (mut changes, mut back) = (vec![0.0; free.len()], 0.0);
        for (i, step) in block.iter().zip(&steps) {
            let old = dot(self.whitening.row(*i), &deviations);
            changes[*i] = (memory - 1.0) * old + reach * step;
            // The increment that would lead back.
            back += (reach * old - memory * step).powi(2);
        }
        self.directions.add_rows(free, &changes);
        let ratio = (DEGREES + dot(&steps, &steps)) / (DEGREES + back);
        0.5 * (DEGREES + block.len() as f64) * libm::log(ratio)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::{Purpose, Stream};
    use crate::testing::{assert_close, inverse, normals, product, stream, transposed};

    #[test]
    fn blocks_split_the_parameters_at_the_papers_rate() {
        let random = &mut Generator::new(Stream::new(1, Purpose::Dsge, &[]));
        let (mut count, mut firsts) = (0, [0; 41]);
        for _ in 0..4100 {
            let found = blocks(41, random);
            let mut all = found.concat();
            (count, firsts[all[0]]) = (count + found.len(), firsts[all[0]] + 1);
            all.sort_unstable();
            assert!(all.into_iter().eq(0..41));
        }
        // The standard errors are 0.035 and 10.
        assert!((count as f64 / 4100.0 - 7.0).abs() < 0.15);
        assert!(firsts.iter().all(|first| (60..140).contains(first)));
    }

    #[test]
    fn the_hastings_ratio_is_that_of_the_t_densities_of_the_block() {
        let (whitening, reach) = ([2.0, 0.0, 1.0, -1.0, 3.0, 0.0, 0.5, 1.0, 2.0], 0.6);
        let fit = Fit {
            mean: normals(1, 3),
            directions: Matrix::new(3, 3, &transposed(&inverse(&whitening, 3), 3)),
            whitening: Matrix::new(3, 3, &whitening),
        };
        let white =
            |free: &[f64]| product(&whitening, &[0, 1, 2].map(|i| free[i] - fit.mean[i]), 3);
        let (mut free, random) = (normals(2, 3), &mut Generator::new(stream(3)));
        for block in [&[1][..], &[2, 0], &[0, 1, 2]] {
            let old = white(&free);
            let log_ratio = fit.propose(&mut free, block, reach, random);
            let new = white(&free);
            let log_density = |from: &[f64], to: &[f64]| {
                let steps = block.iter().map(|i| (to[*i] - 0.8 * from[*i]) / reach);
                let square: f64 = steps.map(|step| step * step).sum();
                -0.5 * (DEGREES + block.len() as f64) * (square / DEGREES).ln_1p()
            };
            assert_close(
                &[log_ratio],
                &[log_density(&new, &old) - log_density(&old, &new)],
                1e-12,
            );
            for i in (0..3).filter(|i| !block.contains(i)) {
                assert_close(&[new[i]], &[old[i]], 1e-14);
            }
        }
    }
}
