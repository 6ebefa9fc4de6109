//! Each inequality as a soft wall, whose energy grows with the square of its violation.

use std::collections::BTreeSet;

use super::compile::{Affine, Compiler};
use super::layout::Registers;
use super::operations::Operation;
use crate::restrictions::{Condition, Measure};
use crate::simd::octet::{Octet, ZERO};
use crate::structure::simplified;

/// Its margin is `weight register + constant`.
pub(super) struct Wall {
    pub register: usize,
    pub weight: f64,
    pub constant: f64,
    /// The position of the restriction that it is part of.
    pub owner: usize,
}

impl Wall {
    /// The margin where that is negative or NaN, and otherwise zero.
    #[inline(always)]
    pub fn violation(&self, values: &[Octet]) -> Octet {
        values[self.register]
            .mul_add(self.weight, self.constant)
            .at_most(ZERO)
    }
}

/// The walls that read one shock alone, or all that read several. A rotation rechecks few blocks.
#[derive(Default)]
pub(super) struct Block {
    pub operations: Vec<(usize, Operation)>,
    /// See [`Compiler::inner`].
    pub inner: Vec<usize>,
    pub walls: Vec<Wall>,
    /// The first registers of the rows that they read.
    pub rows: BTreeSet<usize>,
}

/// A block for each shock, and then the one for several.
pub(super) fn compile_walls(
    conditions: &[(usize, &Condition)],
    held: &[(usize, Measure)],
    is_relative: bool,
    registers: &mut Registers,
) -> Vec<Block> {
    let n = registers.data.shape.variables;
    let mut blocks: Vec<_> = (0..=n).map(|_| Block::default()).collect();
    for &(owner, condition) in conditions.iter().filter(|x| !x.1.is_zero()) {
        let measures = condition.measures(n);
        let shock = measures.first().map_or(n, |first| first.0);
        let Block {
            operations,
            inner,
            walls,
            rows,
        } = &mut blocks[if measures.iter().all(|x| x.0 == shock) {
            shock
        } else {
            n
        }];
        let mut compiler = Compiler {
            registers,
            held,
            is_relative,
            operations,
            inner,
        };
        let Affine(terms, constant) = compiler.margin(&simplified(condition));
        let (register, weight, constant) = match terms[..] {
            [(register, weight)] => (register, weight, constant),
            _ => (compiler.push(Operation::Affine(terms, constant)), 1.0, 0.0),
        };
        walls.push(Wall {
            register,
            weight,
            constant,
            owner,
        });
        rows.extend(registers.read.drain(..));
    }
    blocks
}

impl Block {
    #[inline(always)]
    pub fn evaluate(&self, n: usize, values: &mut [Octet]) {
        for (register, operation) in &self.operations {
            values[*register] = operation.value(n, values);
        }
    }

    /// After [`Self::evaluate`], the sum of the squared violations, each times its owner's strength.
    #[inline(always)]
    pub fn energy(&self, strengths: &[f64], values: &[Octet]) -> Octet {
        let mut sums = [ZERO; 2];
        for wall in &self.walls {
            let depth = wall.violation(values);
            // Two sums do not wait for each other.
            sums = [
                sums[1],
                (depth * strengths[wall.owner]).mul_add(depth, sums[0]),
            ];
        }
        sums[0] + sums[1]
    }

    /// Adds the gradient of that energy to the adjoints of the walls' registers.
    #[inline(always)]
    pub fn seed(&self, strengths: &[f64], values: &[Octet], adjoints: &mut [Octet]) {
        for wall in &self.walls {
            let factor = 2.0 * strengths[wall.owner] * wall.weight;
            adjoints[wall.register].add_product(factor, wall.violation(values));
        }
    }

    /// Carries the adjoints on to the rows.
    #[inline(always)]
    pub fn pull_back(&self, n: usize, values: &[Octet], adjoints: &mut [Octet]) {
        for (register, operation) in self.operations.iter().rev() {
            operation.pull_back(*register, n, values, adjoints);
        }
    }

    pub fn cost(&self, n: usize) -> usize {
        3 * self.walls.len() + self.operations.iter().map(|x| x.1.cost(n)).sum::<usize>()
    }
}
