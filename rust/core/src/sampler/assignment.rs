//! Column assignment (Chan, Matthes and Yu 2025).
//!
//! The columns of a proposal's impact matrix are exchangeable, so each way to hand some of them to
//! the restricted shocks is a proposal of its own. One of those that pass on impact is kept, with
//! their number as its weight. Without that weight, the posterior would be wrong.

use super::PILOT_VECTORS;
use crate::random::Stream;
use crate::simd::set_bits;
use crate::structure::{Structure, column_tested_by};
use crate::tape::{Binary, Machine, Pilot, Plan, thinned};
use crate::{Condition, Control, Data, NormalInverseWishart, Result};

/// Counting the assignments takes a table with a row for each subset of the shocks.
pub(super) const MOST_SHOCKS: usize = 12;

/// The impact matrices that a run of proposals gave.
#[derive(Default)]
pub(super) struct Assigned {
    /// `(matrix, variable, shock)`. Each column's sign is still to be chosen.
    pub impact: Vec<f64>,
    pub ordinals: Vec<u64>,
    pub weights: Vec<f64>,
}

pub(super) struct Assigner {
    /// Its outputs are `(column, shock)` margins, and then the impact matrix.
    pub plan: Plan,
    /// The cycles for each proposal, with the counting.
    pub cost: f64,
    shocks: Vec<usize>,
    variables: usize,
}

impl Assigner {
    /// The sign of each of the `shocks` must be fixed on impact.
    pub fn new(
        data: Data,
        posterior: NormalInverseWishart,
        conditions: &[&Condition],
        shocks: &[usize],
        control: &Control,
    ) -> Result<Self> {
        let n = data.shape.variables;
        let mut structure = Structure::drawn(data, posterior, &[], &[]);
        let (mut fits, mut tests) = (Vec::new(), Vec::new());
        for shock in shocks {
            control.check()?;
            let is_own = |c: &&Condition| column_tested_by(c, n) == Some(*shock);
            let own: Vec<_> = conditions.iter().copied().filter(is_own).collect();
            let fit = |column| {
                let margins = structure.screen_column(&own, column);
                structure.graph.reduce(Binary::Min, &margins)
            };
            let by_column: Vec<_> = (0..n).map(fit).collect();
            tests.push(structure.graph.reduce(Binary::Max, &by_column));
            fits.push(by_column);
        }
        let by_column = (0..n).flat_map(|column| fits.iter().map(move |fit| fit[column]));
        let outputs: Vec<_> = by_column.chain(structure.impact()).collect();
        let mut graph = structure.graph;
        let (tests, outputs) = (graph.nodes(&tests), graph.nodes(&outputs));
        let pilot = Pilot::run_at(&graph, &tests, PILOT_VECTORS, &[], control)?;
        let plan = Plan::new(&graph, &tests, &outputs, &pilot, control)?;
        let counting = ((n * (1 + shocks.len() / 4)) << shocks.len()) as f64;
        Ok(Self {
            cost: plan.cost + counting * pilot.pass_rate(0..tests.len()),
            plan,
            shocks: shocks.to_vec(),
            variables: n,
        })
    }

    /// Replaces `found` by what `count` proposals give, thinned to a threshold.
    pub fn run(
        &self,
        machine: &mut Machine,
        (count, threshold): (u64, f64),
        stream: &mut Stream,
        found: &mut Assigned,
        control: &Control,
    ) {
        let (n, m) = (self.variables, self.shocks.len());
        let (mut values, mut ordinals) = (Vec::new(), Vec::new());
        let stop = &|| control.check().is_err();
        machine.run_until(count, stream, stop, &mut |batch| {
            batch.append(0..n * (m + n), &mut values);
            ordinals.extend(batch.survivors().map(|survivor| survivor.1));
        });
        found.impact.clear();
        found.ordinals.clear();
        found.weights.clear();
        let (mut matchings, mut columns) = (Matchings::default(), vec![0; n]);
        for (values, ordinal) in values
            .chunks(n * (m + n))
            .zip(ordinals)
            .take_while(|_| !stop())
        {
            let (margins, impact) = values.split_at(n * m);
            let ways = matchings.count(margins, m);
            let [keep, pick, ..] = stream.uniforms::<8>();
            let Some(weight) = thinned(ways, threshold, keep) else {
                continue;
            };
            // The other shocks take the other columns, in order.
            let mut others = (0..n).filter(|shock| !self.shocks.contains(shock));
            for (column, turn) in matchings.nth((1.0 - pick) * ways).enumerate() {
                let shock = turn.map(|turn| self.shocks[turn]).or_else(|| others.next());
                columns[shock.expect("there is a shock for each column")] = column;
            }
            let rows = impact.chunks(n);
            (found.impact).extend(rows.flat_map(|row| columns.iter().map(|column| row[*column])));
            found.ordinals.push(ordinal);
            found.weights.push(weight);
        }
    }
}

/// The ways to give each shock a column of its own.
#[derive(Default)]
struct Matchings {
    shocks: usize,
    /// For each column, the set of the shocks that it fits.
    fits: Vec<u64>,
    /// `(column, set)`: the ways to place a set of shocks in the columns from that one on.
    ways: Vec<f64>,
}

impl Matchings {
    /// `margins (column, shock)` are positive where a column fits a shock.
    fn count(&mut self, margins: &[f64], shocks: usize) -> f64 {
        let set = |row: &[f64]| (row.iter().rev()).fold(0, |set, x| 2 * set + u64::from(*x > 0.0));
        self.shocks = shocks;
        self.fits.clear();
        self.fits.extend(margins.chunks(shocks).map(set));
        let (sets, columns) = (1 << shocks, self.fits.len());
        self.ways.resize((columns + 1) * sets, 0.0);
        self.ways[columns * sets] = 1.0;
        for (column, fits) in self.fits.iter().enumerate().rev() {
            let (own, later) = self.ways[column * sets..].split_at_mut(sets);
            own.copy_from_slice(&later[..sets]);
            for bit in set_bits(*fits).map(|shock| 1 << shock) {
                for set in (0..sets).filter(|set| set & bit != 0) {
                    own[set] += later[set ^ bit];
                }
            }
        }
        self.ways[sets - 1]
    }

    /// The shock in each column, if any, in the way that has the given rank among those counted.
    fn nth(&self, rank: f64) -> impl Iterator<Item = Option<usize>> {
        let sets = 1usize << self.shocks;
        let (mut rank, mut left) = (rank.floor(), sets - 1);
        self.fits.iter().enumerate().map(move |(column, fits)| {
            let later = &self.ways[(column + 1) * sets..];
            let mut chosen = (None, left);
            let options =
                set_bits(fits & left as u64).map(|shock| (Some(shock), left ^ 1 << shock));
            // The last option that leaves a way is taken if rounding leaves some rank over.
            for option in options
                .chain([chosen])
                .filter(|option| later[option.1] > 0.0)
            {
                chosen = option;
                if rank < later[option.1] {
                    break;
                }
                rank -= later[option.1];
            }
            left = chosen.1;
            chosen.0
        })
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::prelude::*;

    use super::*;
    use crate::Shape;
    use crate::restrictions::{Measure, Quantity};
    use crate::testing::{assert_mean, stream};

    proptest! {
        #![proptest_config(crate::seeded(256))]

        #[test]
        fn the_ranks_list_every_assignment_once(fits in any::<[[bool; 3]; 5]>()) {
            let mut expected = BTreeSet::new();
            for columns in (0..125).map(|i| [i % 5, i / 5 % 5, i / 25]) {
                let is_distinct = BTreeSet::from(columns).len() == 3;
                if is_distinct && (0..3).all(|shock| fits[columns[shock]][shock]) {
                    let shock_in = |column| columns.iter().position(|own| *own == column);
                    expected.insert((0..5).map(shock_in).collect::<Vec<_>>());
                }
            }
            let mut matchings = Matchings::default();
            matchings.count(&[1.0; 15], 3);
            let margins: Vec<_> = fits.as_flattened().iter().map(|fit| f64::from(*fit)).collect();
            let ways = matchings.count(&margins, 3) as usize;
            let listed = (0..ways).map(|rank| matchings.nth(rank as f64 + 0.5).collect());
            prop_assert_eq!(ways, expected.len());
            prop_assert_eq!(listed.collect::<BTreeSet<Vec<_>>>(), expected);
        }
    }

    #[test]
    fn the_column_that_is_picked_does_not_depend_on_the_thinning() {
        let shape = Shape {
            variables: 2,
            lags: 1,
            regressors: 2,
        };
        let (data, unit) = (
            Data {
                shape,
                y: &[],
                x: &[],
                series: &[],
            },
            &[1.0, 0.0, 0.0, 1.0],
        );
        let posterior = NormalInverseWishart {
            mean: unit,
            row_factor: unit,
            scale_factor: unit,
            degrees: 9.0,
        };
        // Either column fits, once it has the right sign.
        let measure = Measure::Response {
            variable: 0,
            horizon: 0,
        };
        let sign = Condition::Greater {
            left: Quantity::Measure { shock: 0, measure },
            right: Quantity::Constant(0.0),
            strict: true,
        };
        let control = &Control::default();
        let assigner = Assigner::new(data, posterior, &[&sign], &[0], control).unwrap();
        let mut machine = Machine::new(&assigner.plan.program);
        let (mut proposed, mut assigned) = (Vec::new(), Assigned::default());
        machine.run(2000, &mut stream(1), &mut |batch| {
            batch.append(2..3, &mut proposed)
        });
        assigner.run(
            &mut machine,
            (2000, 5.0),
            &mut stream(1),
            &mut assigned,
            control,
        );
        assert_mean(
            (0..2000).map(|i| f64::from(assigned.ordinals.contains(&i))),
            2.0 / 5.0,
        );
        let pairs = assigned.ordinals.iter().zip(assigned.impact.chunks(4));
        assert_mean(
            pairs.map(|(i, impact)| f64::from(impact[0] == proposed[*i as usize])),
            0.5,
        );
    }
}
