use rayon::prelude::*;

use crate::random::{Purpose, Stream};
use crate::structure::Rotation;
use crate::tape::{Graph, LANES, Machine, Program};
use crate::{Control, Result};

/// Fills `out (draw, n, n)` with orthogonal matrices from the uniform (Haar) distribution.
pub fn haar(n: usize, seed: u64, out: &mut [f64], control: &Control) -> Result<()> {
    let (mut graph, mut rotation) = (Graph::default(), Rotation::new(n));
    let column = |_| control.check().map(|()| rotation.column(&mut graph, &[]));
    let columns = (0..n).map(column).collect::<Result<Vec<_>>>()?;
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
