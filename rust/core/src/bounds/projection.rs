//! The nearest point of a polyhedron, by the dual method of Goldfarb and Idnani (1983).
//!
//! The coordinates are kept turned so that the normals of the active constraints form a triangle.
//! Each search starts from the active constraints of the last, which suits targets that move slowly.

use super::responses::{Block, WIDTH};
use crate::linalg::dot;
use crate::simd::{smaller, vectorized};

/// A constraint may be broken by this distance. Targets and solutions have lengths near one.
const SLACK: f64 = 1e-13;
/// A normal with less than this squared length off the active ones depends on them.
const DEPENDENT: f64 = 1e-22;

#[derive(Default)]
pub(super) struct Projector {
    size: usize,
    /// `(block, coordinate)`. A lane holds a vector in the turned coordinates: the first `size` the
    /// original axes, and those from the next whole block on the unit normals of the constraints.
    table: Vec<Block>,
    /// For each lane. The constraint is `normal . x + offset >= 0`.
    offsets: Vec<Block>,
    lanes: usize,
    /// The lanes of the active constraints. The first `held` are equalities.
    active: Vec<usize>,
    held: usize,
    /// The reciprocals of the triangle's diagonal.
    inverses: Vec<f64>,
    multipliers: Vec<f64>,
    /// The point, in the turned coordinates.
    point: Vec<f64>,
    work: Vec<f64>,
    slacks: Vec<Block>,
}

impl Projector {
    /// Starts again with no constraints.
    pub fn reset(&mut self, size: usize) {
        let blocks = size.div_ceil(WIDTH);
        (self.size, self.lanes, self.held) = (size, blocks * WIDTH, 0);
        self.table.clear();
        self.table.resize(blocks * size, Block::splat(0.0));
        self.offsets.clear();
        self.offsets.resize(blocks, Block::splat(0.0));
        self.active.clear();
        (0..size).for_each(|i| self.table[i / WIDTH * size + i].0[i % WIDTH] = 1.0);
        let vectors = [&mut self.inverses, &mut self.multipliers];
        for vector in vectors.into_iter().chain([&mut self.point, &mut self.work]) {
            vector.resize(size, 0.0);
        }
    }

    /// Adds `normal . x + offset >= 0`, for a normal of length one.
    pub fn require(&mut self, normal: &[f64], offset: f64) {
        let (size, lane) = (self.size, self.lanes);
        if lane.is_multiple_of(WIDTH) {
            (self.table).resize(self.table.len() + size, Block::splat(0.0));
            self.offsets.push(Block::splat(0.0));
        }
        // Nothing is turned before a constraint has been active.
        let is_turned = (0..size).any(|i| self.entry(i, i) != 1.0);
        for i in 0..size {
            let turned = || (0..size).map(|j| self.entry(i, j) * normal[j]).sum();
            let entry = if is_turned { turned() } else { normal[i] };
            self.table[lane / WIDTH * size + i].0[lane % WIDTH] = entry;
        }
        self.offsets[lane / WIDTH].0[lane % WIDTH] = offset;
        self.lanes += 1;
    }

    /// Makes the constraint that was added last an equality. Equalities come before any search.
    pub fn hold(&mut self) {
        let lane = self.lanes - 1;
        if self.free_square(lane) > DEPENDENT {
            vectorized!(self.activate(lane));
            self.held += 1;
        }
    }

    /// Finds the point nearest `target`, and returns its squared length. None if no point meets
    /// the constraints, or if rounding sends the search in circles.
    pub fn project(&mut self, target: &[f64]) -> Option<f64> {
        vectorized!({
            self.restart(target);
            for _ in 0..4 * self.lanes {
                match self.most_broken() {
                    None => return Some(dot(&self.point, &self.point)),
                    Some((lane, slack)) => self.mend(lane, slack)?,
                }
            }
            None
        })
    }

    /// The point that was found.
    pub fn solution(&self, out: &mut [f64]) {
        for (j, x) in out.iter_mut().enumerate() {
            *x = (0..self.size)
                .map(|i| self.entry(i, j) * self.point[i])
                .sum();
        }
    }

    #[inline(always)]
    fn entry(&self, coordinate: usize, lane: usize) -> f64 {
        self.table[lane / WIDTH * self.size + coordinate].0[lane % WIDTH]
    }

    /// The squared length of a normal off the active ones.
    #[inline(always)]
    fn free_square(&self, lane: usize) -> f64 {
        let free = self.active.len()..self.size;
        free.map(|i| self.entry(i, lane).powi(2)).sum()
    }

    /// Replaces the start of `work` by the weights of the active normals that sum to it.
    #[inline(always)]
    fn resolve(&mut self) {
        for (j, lane) in self.active.iter().enumerate().rev() {
            let weight = self.work[j] * self.inverses[j];
            self.work[j] = weight;
            let column = &self.table[lane / WIDTH * self.size..][..j];
            for (x, entry) in self.work.iter_mut().zip(column) {
                *x -= weight * entry.0[lane % WIDTH];
            }
        }
    }

    /// Projects the target on the active constraints, less those that would have to pull at it.
    #[inline(always)]
    fn restart(&mut self, target: &[f64]) {
        let size = self.size;
        self.point.fill(0.0);
        for (part, blocks) in target.chunks(WIDTH).zip(self.table.chunks(size)) {
            for (x, block) in self.point.iter_mut().zip(blocks) {
                *x += dot(part, &block.0);
            }
        }
        loop {
            // The multipliers lend their room to the coordinates that the constraints fix.
            for (j, lane) in self.active.iter().enumerate() {
                let column = self.table[lane / WIDTH * size..][..j].iter();
                let known = column.zip(&self.multipliers);
                let known: f64 = known.map(|(entry, x)| entry.0[lane % WIDTH] * x).sum();
                let offset = self.offsets[lane / WIDTH].0[lane % WIDTH];
                self.multipliers[j] = -(offset + known) * self.inverses[j];
                self.work[j] = self.multipliers[j] - self.point[j];
            }
            self.resolve();
            let (mut worst, mut least) = (None, 0.0);
            for j in self.held..self.active.len() {
                if self.work[j] < least {
                    (worst, least) = (Some(j), self.work[j]);
                }
            }
            match worst {
                Some(j) => self.release(j),
                None => break,
            }
        }
        for j in 0..self.active.len() {
            (self.point[j], self.multipliers[j]) = (self.multipliers[j], self.work[j]);
        }
    }

    #[inline(always)]
    fn most_broken(&mut self) -> Option<(usize, f64)> {
        let (size, first) = (self.size, self.size.div_ceil(WIDTH));
        let mut lowest = Block::splat(-SLACK);
        self.slacks.clear();
        let blocks = self.table[first * size..].chunks_exact(size);
        for (block, offsets) in blocks.zip(&self.offsets[first..]) {
            let slacks = offsets.plus_rows(&self.point, block);
            lowest = lowest.zip(&slacks, |low, x| smaller(x, low));
            self.slacks.push(slacks);
        }
        if !lowest.0.iter().fold(false, |any, x| any | (*x < -SLACK)) {
            return None;
        }
        let least = lowest.0.into_iter().fold(0.0, smaller);
        let mut slacks = self.slacks.iter().flat_map(|block| &block.0);
        Some((first * WIDTH + slacks.position(|x| *x == least)?, least))
    }

    /// Moves the point on to a broken constraint, and lets go of those that get in the way.
    #[inline(always)]
    fn mend(&mut self, lane: usize, mut slack: f64) -> Option<()> {
        let mut own = 0.0;
        loop {
            let (count, square) = (self.active.len(), self.free_square(lane));
            (0..count).for_each(|i| self.work[i] = self.entry(i, lane));
            self.resolve();
            let full = Some(-slack / square).filter(|_| square > DEPENDENT);
            let (mut step, mut blocker) = (full.unwrap_or(f64::INFINITY), None);
            for j in self.held..count {
                if self.work[j] > 0.0 && self.multipliers[j] < step * self.work[j] {
                    (step, blocker) = (self.multipliers[j] / self.work[j], Some(j));
                }
            }
            if !step.is_finite() {
                return None;
            }
            (0..count).for_each(|j| self.multipliers[j] -= step * self.work[j]);
            (count..self.size).for_each(|i| self.point[i] += step * self.entry(i, lane));
            (own, slack) = (own + step, slack + step * square);
            let Some(j) = blocker else {
                self.multipliers[count] = own;
                self.activate(lane);
                return Some(());
            };
            self.multipliers.copy_within(j + 1..count, j);
            self.release(j);
        }
    }

    /// Reflects the free coordinates so that a normal has only the first of them.
    #[inline(always)]
    fn activate(&mut self, lane: usize) {
        let (count, size) = (self.active.len(), self.size);
        let first = self.entry(count, lane);
        let length = self.free_square(lane).sqrt().copysign(first);
        (count..size).for_each(|i| self.work[i] = self.entry(i, lane));
        self.work[count] += length;
        let (normal, weight) = (&self.work[count..], -1.0 / (length * (first + length)));
        for block in self.table.chunks_exact_mut(size) {
            let along = Block::splat(0.0).plus_rows(normal, &block[count..]);
            for (x, row) in normal.iter().zip(&mut block[count..]) {
                row.add_scaled(weight * x, &along);
            }
        }
        let along = weight * dot(normal, &self.point[count..]);
        crate::linalg::add_scaled(&mut self.point[count..], along, normal);
        self.inverses[count] = -1.0 / length;
        self.active.push(lane);
    }

    /// Drops an active constraint, and turns pairs of coordinates to restore the triangle.
    #[inline(always)]
    fn release(&mut self, place: usize) {
        self.active.remove(place);
        for j in place..self.active.len() {
            let (a, b) = (
                self.entry(j, self.active[j]),
                self.entry(j + 1, self.active[j]),
            );
            let inverse = 1.0 / (a * a + b * b).sqrt();
            let (cos, sin) = (a * inverse, b * inverse);
            for block in self.table.chunks_exact_mut(self.size) {
                let (x, y) = (block[j], block[j + 1]);
                block[j] = x.zip(&y, |x, y| cos * x + sin * y);
                block[j + 1] = x.zip(&y, |x, y| cos * y - sin * x);
            }
            let (x, y) = (self.point[j], self.point[j + 1]);
            (self.point[j], self.point[j + 1]) = (cos * x + sin * y, cos * y - sin * x);
            self.inverses[j] = inverse;
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::linalg::normalize;

    proptest! {
        #![proptest_config(crate::seeded(64))]

        /// A point of a convex set is the nearest if no other makes an acute angle there.
        #[test]
        fn each_projection_is_feasible_and_faces_the_others(
            numbers in prop::collection::vec(-1.0..1.0f64, 400), size in 2..11usize, held in 0..2,
        ) {
            let (mut projector, mut rows) = (Projector::default(), numbers.chunks(size + 1));
            projector.reset(size);
            let mut constraints = Vec::new();
            for (index, row) in (0..18).zip(rows.by_ref()) {
                let (mut normal, offset) = (row[..size].to_vec(), row[size].max(0.0));
                normalize(&mut normal);
                let offset = if index < held { 0.0 } else { offset };
                projector.require(&normal, offset);
                if index < held {
                    projector.hold();
                    constraints.push((normal.iter().map(|x| -x).collect(), 0.0));
                }
                constraints.push((normal, offset));
            }
            let mut found = Vec::new();
            for target in rows.take(18) {
                let mut point = vec![0.0; size];
                prop_assert!(projector.project(&target[..size]).is_some());
                projector.solution(&mut point);
                prop_assert!(constraints.iter().all(|(a, b)| dot(a, &point) + b > -1e-11));
                found.push((target, point));
            }
            for (target, point) in &found {
                for (_, other) in &found {
                    let angle = (0..size).map(|i| (target[i] - point[i]) * (other[i] - point[i]));
                    prop_assert!(angle.sum::<f64>() < 1e-11);
                }
            }
        }
    }
}
