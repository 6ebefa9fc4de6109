//! Which restriction binds, measured by plain rejection.
//!
//! The search itself cannot say: it flips signs, and takes the tests in whichever order is cheapest.

use super::{PILOT_VECTORS, split_into_tests};
use crate::random::{Purpose, Stream};
use crate::structure::Structure;
use crate::tape::{LANES, Machine, Pilot, Plan};
use crate::{Condition, Control, Data, NormalInverseWishart, Result};

/// Vectors of proposals that go through every test.
const ALONE_VECTORS: usize = 32 * PILOT_VECTORS;
/// Units of work for the proposals that stop at their first failure: about a second in all.
const CHUNKS: u64 = 128;

/// Where the reduced form of a proposal comes from.
#[derive(Clone, Copy)]
pub enum Source<'a> {
    Posterior(NormalInverseWishart<'a>),
    /// B, and then a factor of Sigma.
    Estimate(&'a [f64]),
}

/// For each restriction, the share and the number of the proposals that meet it: of all of them, and
/// then of those that meet the restrictions before it. That share is NaN if none got that far.
pub fn pass_rates(
    data: Data,
    source: Source,
    restrictions: &[Condition],
    control: &Control,
) -> Result<Vec<[f64; 4]>> {
    let (owners, conditions) = split_into_tests(restrictions);
    let (mut structure, inputs) = match source {
        Source::Posterior(posterior) => {
            (Structure::drawn(data, posterior, &conditions, &[]), &[][..])
        }
        Source::Estimate(estimate) => (Structure::rotated(data, &conditions), estimate),
    };
    let margins: Vec<_> = conditions.iter().map(|c| structure.margin(c)).collect();
    let mut graph = structure.graph;
    let tests = graph.nodes(&margins);
    let pilot = Pilot::run_at(&graph, &tests, ALONE_VECTORS, inputs, control)?;
    let plan = Plan::in_order(
        &[],
        (&graph, &tests, &[]),
        (0..tests.len()).collect(),
        &pilot,
    );

    let mut machine = Machine::at(&plan.program, inputs);
    let mut stream = Stream::new(0, Purpose::Pilot, &[1]);
    for _ in 0..CHUNKS {
        control.check()?;
        machine.run(plan.chunk(), &mut stream, &mut |_| {});
        if machine.tallies.last().is_none_or(|t| t.passed >= 1000) {
            break;
        }
    }
    let rates = |owner| {
        let tests = owners.partition_point(|o| *o < owner)..owners.partition_point(|o| *o <= owner);
        let (first, last) = (machine.tallies[tests.start], machine.tallies[tests.end - 1]);
        let (alone, passed) = (pilot.pass_rate(tests), last.passed as f64);
        [
            alone,
            alone * (ALONE_VECTORS * LANES) as f64,
            passed / first.reached as f64,
            passed,
        ]
    };
    Ok((0..restrictions.len()).map(rates).collect())
}
