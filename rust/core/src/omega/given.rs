//! Thresholds that are the same in all draws, imposed on the simulated shocks that they share.

use std::collections::BTreeSet;

use super::Draw;
use super::blocks::{Cell, cells, cells_of, depends_on_draw};
use super::normal::{Interval, log_add};
use super::thresholds::Thresholds;
use crate::random::Stream;
use crate::restrictions::Condition;
use crate::simd::Lanes;

/// Thresholds on sums of shocks that have no cell in common.
pub(super) struct Given {
    /// The cells of each sum.
    sums: Vec<Vec<Cell>>,
    /// For each box that passes: its probability with those before it, as a share of all; and
    /// for each sum an interval with the log of its probability.
    boxes: Vec<(f64, Vec<(Interval, f64)>)>,
    pub log_probability: f64,
}

impl Given {
    fn new(thresholds: &Thresholds, draw: Draw) -> Self {
        let (mut boxes, mut log_probability) = (Vec::new(), f64::NEG_INFINITY);
        for sides in thresholds.boxes(draw) {
            let sides = Vec::from_iter(sides.into_iter().map(|x| (x, x.log_mass())));
            log_probability = log_add(log_probability, sides.iter().map(|x| x.1).sum());
            boxes.push((log_probability, sides));
        }
        for (share, _) in &mut boxes {
            *share = libm::exp(*share - log_probability);
        }
        let sums = thresholds
            .keys()
            .map(|key| cells_of(key.0, key.1).collect());
        Self {
            sums: sums.collect(),
            boxes,
            log_probability,
        }
    }

    /// Independent groups of thresholds, and the conditions that are left, of which there is one
    /// at least. Any draw will do.
    pub fn split(conditions: &[Condition], draw: Draw) -> (Vec<Self>, Vec<Condition>) {
        let n = draw.variables;
        let (mut groups, mut rest) = (Vec::<Vec<Condition>>::new(), Vec::new());
        for (index, condition) in conditions.iter().enumerate() {
            let read: BTreeSet<_> = cells(condition, n);
            let is_linked = |group: &Vec<_>| group.iter().any(|x| !cells(x, n).is_disjoint(&read));
            let (linked, apart): (Vec<_>, Vec<_>) = groups.iter().cloned().partition(is_linked);
            let merged = [linked.concat(), vec![condition.clone()]].concat();
            let is_last = rest.is_empty() && index + 1 == conditions.len();
            if is_last || depends_on_draw(condition) || Thresholds::of(&merged, n).is_none() {
                rest.push(condition.clone());
            } else {
                groups = [apart, vec![merged]].concat();
            }
        }
        let given = groups.iter().filter_map(|group| Thresholds::of(group, n));
        (given.map(|x| Self::new(&x, draw)).collect(), rest)
    }

    pub fn cells(&self) -> impl Iterator<Item = Cell> {
        self.sums.iter().flatten().copied()
    }

    /// Redraws the sums within the thresholds. What is orthogonal to a sum is independent of it,
    /// and stays. `shocks` has a tile for each of `cells`, which are in ascending order.
    pub fn impose<const N: usize>(
        &self,
        stream: &mut Stream,
        cells: &[Cell],
        shocks: &mut [Lanes<f32, N>],
    ) {
        let mut uniforms = std::iter::repeat_with(|| stream.uniforms::<8>()).flatten();
        let mut uniform = || uniforms.next().expect("the stream has no end");
        for lane in 0..N {
            let u = uniform();
            let (_, sides) = &self.boxes[self.boxes.partition_point(|x| x.0 < u)];
            for (sum, (interval, log_mass)) in self.sums.iter().zip(sides) {
                let first = cells.partition_point(|cell| *cell < sum[0]);
                let (tiles, length) = (&mut shocks[first..][..sum.len()], sum.len() as f32);
                let mean = tiles.iter().map(|tile| tile.0[lane]).sum::<f32>() / length;
                let wanted = interval.sample(*log_mass, &mut uniform) as f32 / length.sqrt();
                for tile in tiles {
                    tile.0[lane] = (tile.0[lane] - mean) + wanted;
                }
            }
        }
    }
}
