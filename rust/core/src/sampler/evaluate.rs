use rayon::prelude::*;

use crate::structure::Structure;
use crate::tape::{LANES, Machine, Program};
use crate::{Condition, Control, Data, Draws, Result};

/// Fills `margins (draw, condition)` with numbers that are positive where a condition holds. The
/// margin of `a > b` is `a - b`.
pub fn evaluate(
    data: Data,
    draws: Draws,
    conditions: &[Condition],
    margins: &mut [f64],
    control: &Control,
) -> Result<()> {
    if margins.is_empty() {
        return Ok(());
    }
    let mut structure = Structure::given(data);
    let values: Vec<_> = conditions.iter().map(|c| structure.margin(c)).collect();
    let outputs = structure.graph.nodes(&values);
    let program = Program::straight(&structure.graph, &outputs);
    let batches = margins.par_chunks_mut(LANES * conditions.len());
    batches.enumerate().try_for_each_init(
        || Machine::new(&program),
        |machine, (batch, margins)| {
            let count = margins.len() / conditions.len();
            machine.load(|index, lanes| draws.gather(index, batch * LANES, &mut lanes[..count]));
            for (lane, row) in margins.chunks_mut(conditions.len()).enumerate() {
                let pairs = row.iter_mut().zip(machine.outputs(lane));
                pairs.for_each(|(margin, value)| *margin = value);
            }
            control.check()
        },
    )
}
