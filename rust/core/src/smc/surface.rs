//! Zeros, which no wall can impose, because they hold with probability zero.
//!
//! A particle is unrestricted, and stands for the point that it is turned to. Each shock with zeros
//! in turn is rotated onto its projection off those zeros, by the least rotation that does so. That
//! leaves its column uniform in their null space and the later columns uniform given it, which is
//! the law of the other searches' proposals.
//!
//! The length of that projection is independent of the point. The map is steep where it is short, so
//! the particles' law has a power of it as a factor, which changes nothing else.

use super::compile::row_of;
use super::layout::Registers;
use crate::linalg::{add_octets, orthonormalize_octets, scale_octets, solve_upper_octets};
use crate::random::Noise;
use crate::restrictions::Measure;
use crate::simd::octet::{ONE, Octet, ZERO};

/// A shock, and the first registers of the rows that are zero for it.
pub(super) struct Stage {
    pub shock: usize,
    pub rows: Vec<usize>,
    /// The shocks that are not yet fixed, this one first.
    open: Vec<usize>,
}

pub(super) fn stages(zeros: &[(usize, Vec<Measure>)], registers: &mut Registers) -> Vec<Stage> {
    let mut open: Vec<_> = (0..registers.data.shape.variables).collect();
    let stage = |(shock, measures): &(usize, Vec<Measure>)| {
        open.retain(|other| other != shock);
        let row = |measure: &Measure| registers.whole(row_of(*measure).expect("linear"));
        Stage {
            shock: *shock,
            rows: measures.iter().map(row).collect(),
            open: [&[*shock][..], &open].concat(),
        }
    };
    zeros.iter().map(stage).collect()
}

impl Stage {
    /// Whether its zeros leave the shock nothing but its sign.
    pub fn is_pinned(&self) -> bool {
        self.rows.len() + 1 == self.open.len()
    }

    /// The power of the projection's length in the particles' law.
    fn power(&self) -> usize {
        2 * self.rows.len()
    }

    pub fn cost(&self, rows: usize) -> usize {
        60 + self.open.len() * (2 * rows + self.rows.len().pow(2))
    }
}

/// One stage's numbers, in the order of its open shocks.
pub(super) struct Turn<'a> {
    stage: &'a Stage,
    /// The zeros' rows are `triangle basis`.
    basis: Vec<Octet>,
    pub triangle: Vec<Octet>,
    /// The shock's new column, and the length of the projection that it is scaled from.
    column: Vec<Octet>,
    length: Octet,
    /// That column in the order of all shocks, so that a loop over a row needs no index.
    padded: Vec<Octet>,
    slopes: Vec<Octet>,
    weights: [Vec<Octet>; 2],
}

impl<'a> Turn<'a> {
    pub fn new(stage: &'a Stage) -> Self {
        let (zeros, open) = (stage.rows.len(), stage.open.len());
        Self {
            stage,
            basis: vec![ZERO; zeros * open],
            triangle: vec![ZERO; zeros * zeros],
            column: vec![ZERO; open],
            length: ONE,
            padded: vec![ZERO; stage.open.iter().max().map_or(0, |last| last + 1)],
            slopes: vec![ZERO; open],
            weights: [vec![ZERO; zeros], vec![ZERO; zeros]],
        }
    }

    #[inline(always)]
    fn factorise(&mut self, values: &[Octet]) {
        let Stage { rows, open, .. } = self.stage;
        for (direction, row) in self.basis.chunks_exact_mut(open.len()).zip(rows) {
            for (slot, shock) in direction.iter_mut().zip(open) {
                *slot = values[row + shock];
            }
        }
        orthonormalize_octets(&mut self.basis, open.len(), &mut self.triangle);
    }

    #[inline(always)]
    fn normalize(&mut self) {
        self.length = Octet::dot(&self.column, &self.column).sqrt();
        scale_octets(&mut self.column, ONE / self.length);
    }

    /// Rotates each row so that its entry for the shock becomes its inner product with `column`.
    #[inline(always)]
    fn rotate(&mut self, rows: &[usize], values: &mut [Octet]) {
        for (entry, shock) in self.column.iter().zip(&self.stage.open) {
            self.padded[*shock] = *entry;
        }
        let (shock, inverse) = (self.stage.shock, -ONE / (self.column[0] + 1.0));
        let column = &self.padded[..];
        assert!(shock < column.len());
        for start in rows {
            let row = &mut values[*start..][..column.len()];
            let along = Octet::dot(column, row);
            let weight = (along + row[shock]) * inverse;
            add_octets(row, weight, column);
            row[shock] = along;
        }
    }

    /// Rotates all rows so that the zeros hold. Returns the energy of the projection's length.
    #[inline(always)]
    pub fn apply(&mut self, rows: &[usize], values: &mut [Octet]) -> Octet {
        self.factorise(values);
        self.column.fill(ZERO);
        self.column[0] = ONE;
        for direction in self.basis.chunks_exact(self.column.len()) {
            let along = Octet::dot(&self.column, direction);
            add_octets(&mut self.column, -along, direction);
        }
        self.normalize();
        self.rotate(rows, values);
        self.length.ln() * -(self.stage.power() as f64)
    }

    /// Undoes [`Self::apply`] on the values, and carries the adjoints back with them. They gain the
    /// gradient of its energy times `share`.
    #[inline(always)]
    pub fn pull_back(
        &mut self,
        rows: &[usize],
        share: f64,
        values: &mut [Octet],
        adjoints: &mut [Octet],
    ) {
        let (open, inverse) = (&self.stage.open, ONE / (self.column[0] + 1.0));
        // The rotation is a reflection in `column + e`, and then a change of the shock's sign.
        self.column[0] += ONE;
        self.slopes.fill(ZERO);
        for row in rows {
            let (values, adjoints) = (&mut values[*row..], &mut adjoints[*row..]);
            (values[open[0]], adjoints[open[0]]) = (-values[open[0]], -adjoints[open[0]]);
            let (mut value, mut adjoint) = (ZERO, ZERO);
            for (entry, shock) in self.column.iter().zip(open) {
                value.add_product(*entry, values[*shock]);
                adjoint.add_product(*entry, adjoints[*shock]);
            }
            let (value, adjoint) = (value * inverse, -adjoint * inverse);
            for ((entry, shock), slope) in self.column.iter().zip(open).zip(&mut self.slopes) {
                values[*shock] = (-value).mul_add(*entry, values[*shock]);
                *slope = adjoint.mul_add(values[*shock], value.mul_add(adjoints[*shock], *slope));
                adjoints[*shock] = adjoint.mul_add(*entry, adjoints[*shock]);
            }
            self.slopes[0].add_product(value, adjoint);
        }
        self.column[0] += -ONE;
        let along = Octet::dot(&self.slopes, &self.column) + share * self.stage.power() as f64;
        add_octets(&mut self.slopes, -along, &self.column);
        scale_octets(&mut self.slopes, ONE / self.length);
        // The projection of e off rows C moves by `-P dC' y - C' (C C')^-1 dC p`, with `C C' y = C e`.
        let [of_axis, of_slopes] = &mut self.weights;
        for (k, direction) in self.basis.chunks_exact(open.len()).enumerate() {
            (of_axis[k], of_slopes[k]) = (direction[0], Octet::dot(direction, &self.slopes));
            add_octets(&mut self.slopes, -of_slopes[k], direction);
        }
        solve_upper_octets(&self.triangle, of_axis);
        solve_upper_octets(&self.triangle, of_slopes);
        for (k, row) in self.stage.rows.iter().enumerate() {
            for ((entry, shock), slope) in self.column.iter().zip(open).zip(&self.slopes) {
                adjoints[row + shock] +=
                    -(of_axis[k] * *slope + of_slopes[k] * self.length * *entry);
            }
        }
    }

    /// The reverse of [`Self::apply`], at random: from rows that meet the zeros to those of a
    /// particle that stands for them.
    pub fn leave(&mut self, rows: &[usize], values: &mut [Octet], noise: &mut Noise) {
        self.factorise(values);
        let (zeros, open) = (self.stage.rows.len(), self.column.len());
        let mut normals = vec![ZERO; open + self.stage.power()];
        noise.normals(&mut normals);
        self.column.fill(ZERO);
        self.column[0] = Octet::dot(&normals[zeros..], &normals[zeros..]).sqrt();
        for (normal, direction) in normals.iter().zip(self.basis.chunks_exact(open)) {
            add_octets(&mut self.column, *normal, direction);
        }
        self.normalize();
        self.rotate(rows, values);
    }
}
