//! The costs that no implementation can avoid, in seconds. `make bench` sets them beside the jobs.

use std::hint::black_box;
use std::time::Instant;

use narrative_svar_core::draw_normals;
use pulp::Arch;

const DRAWS: usize = 1000;
const SHOCKS: usize = 6;
/// Of a million simulations, the half in which the shock has the right sign.
const SIMULATIONS: usize = 500_000;
/// Simulations are read in tiles, and the tiles from a block that stays in the nearest cache.
const TILE: usize = 64;
const BLOCK: usize = 16;

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Tile([[f32; TILE]; SHOCKS]);

fn seconds<T>(job: impl FnOnce() -> T) -> f64 {
    let start = Instant::now();
    black_box(Arch::new().dispatch(job));
    start.elapsed().as_secs_f64()
}

#[inline(always)]
fn multiply_add(count: usize) -> [f64; 64] {
    let (mut sums, factor) = black_box(([1.0f64; 64], 0.5));
    for _ in 0..count / sums.len() {
        for sum in &mut sums {
            *sum = sum.mul_add(factor, factor);
        }
    }
    sums
}

/// For each draw, the simulations in which a weighted sum of the shocks' sizes is positive. The
/// shocks are given, and the same block serves again and again.
#[inline(always)]
fn compare_and_count(weights: &[[f32; SHOCKS]], block: &[Tile]) -> Vec<[f32; TILE]> {
    let mut hits = vec![[0.0; TILE]; weights.len()];
    for _ in 0..SIMULATIONS / (TILE * BLOCK) {
        for (weights, hits) in weights.iter().zip(&mut hits) {
            let mut counts = *hits;
            for Tile(shocks) in black_box(block) {
                for (lane, count) in counts.iter_mut().enumerate() {
                    let mut sum = weights[0] * shocks[0][lane];
                    for shock in 1..SHOCKS {
                        sum = weights[shock].mul_add(shocks[shock][lane], sum);
                    }
                    *count = if sum > 0.0 { *count + 1.0 } else { *count };
                }
            }
            *hits = counts;
        }
    }
    hits
}

fn main() {
    let count = 20_000_000;
    println!(
        "normal {:e}",
        seconds(|| draw_normals(count, false)) / count as f64
    );
    println!(
        "single_normal {:e}",
        seconds(|| draw_normals(count, true)) / count as f64
    );
    let count = 1_000_000_000;
    let time = seconds(
        #[inline(always)]
        || multiply_add(count),
    );
    println!("multiply_add {:e}", time / count as f64);
    let weights = black_box(vec![[1.0, -0.2, -0.2, -0.2, -0.2, -0.2]; DRAWS]);
    let block = vec![Tile([[0.8; TILE]; SHOCKS]); BLOCK];
    let time = seconds(
        #[inline(always)]
        || compare_and_count(&weights, &block),
    );
    println!("bare_loop {time:e}");
}
