use rayon::prelude::*;

use crate::linalg::{add_scaled, dot};
use crate::random::{Purpose, Stream};
use crate::simd::{Lanes, vectorized};
use crate::structure::Rotation;
use crate::tape::{Graph, LANES, Machine, Program};
use crate::{Control, Result};

/// A graph has about n^3 nodes. Above this size, a row of one matrix fills the vectors as well.
const LARGEST_IN_LANES: usize = 32;

/// Fills `out (draw, n, n)` with orthogonal matrices from the uniform (Haar) distribution.
pub fn haar(n: usize, seed: u64, out: &mut [f64], control: &Control) -> Result<()> {
    if n > LARGEST_IN_LANES {
        let matrices = out.par_chunks_mut(n * n).enumerate();
        return matrices.try_for_each(|(index, out)| {
            let stream = &mut Stream::new(seed, Purpose::Haar, &[index as u64]);
            vectorized!(one_matrix(n, stream, out, control))
        });
    }
    let (mut graph, mut rotation) = (Graph::default(), Rotation::new(n));
    let columns: Vec<_> = (0..n).map(|_| rotation.column(&mut graph, &[])).collect();
    let entries: Vec<_> = (0..n * n).map(|i| columns[i % n][i / n]).collect();
    let outputs = graph.nodes(&entries);
    let program = Program::straight(&graph, &outputs);
    let chunk_draws = LANES * (4096 / (n * n * n)).clamp(1, 64);
    let chunks = out.par_chunks_mut(chunk_draws * n * n).enumerate();
    chunks.try_for_each_init(
        || Machine::new(&program),
        |machine, (index, out)| {
            let mut stream = Stream::new(seed, Purpose::Haar, &[index as u64]);
            let count = (out.len() / (n * n)) as u64;
            let mut vectors = out.chunks_mut(LANES * n * n);
            machine.run(count, &mut stream, &mut |batch| {
                batch.write(0..n * n, vectors.next().unwrap_or_default());
            });
            control.check()
        },
    )
}

/// The reflections of [`Rotation`], applied from the last column to the first.
#[inline(always)]
fn one_matrix(n: usize, stream: &mut Stream, out: &mut [f64], control: &Control) -> Result<()> {
    let (mut point, mut along, mut normals) = (Vec::<f64>::new(), Vec::new(), Lanes::splat(0.0));
    out.fill(0.0);
    for j in (0..n).rev() {
        control.check()?;
        point.clear();
        while point.len() < n - j {
            stream.normals(&mut normals);
            point.extend(normals.0.iter().take(n - j - point.len()));
        }
        let length = dot(&point, &point).sqrt();
        point.iter_mut().for_each(|x| *x /= length);
        let pivot = point[0] + point[0].signum();
        // The later columns are still zero in row j.
        along.clear();
        along.resize(n - j - 1, 0.0);
        for (row, x) in out[j * n..].chunks(n).zip(&point).skip(1) {
            add_scaled(&mut along, x / pivot.abs(), &row[j + 1..]);
        }
        for (i, (row, x)) in out[j * n..].chunks_mut(n).zip(&point).enumerate() {
            let normal = if i == 0 { pivot } else { *x };
            row[j] = *x;
            add_scaled(&mut row[j + 1..], -normal, &along);
        }
    }
    Ok(())
}
