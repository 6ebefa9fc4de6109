//! Metropolis rotations of two shocks, and changes of one's sign, at a fixed reduced form.
//!
//! The rows rotate as the shocks do, so these moves need no algebra of the VAR. They cross in one
//! step what a trajectory would take many to.

use super::evaluator::Evaluator;
use super::model::Model;
use super::schedule::Moves;
use crate::linalg::{Left, Store, product};
use crate::random::Noise;
use crate::simd::octet::{ONE, Octet, ZERO};
use crate::simd::vectorized;

pub(super) struct Rotator {
    /// With zeros, the rows of the particles themselves.
    latent: Vec<Octet>,
    /// The two columns before the move.
    saved: Vec<[Octet; 2]>,
    /// The product of the moves so far, `(shock, shock)`.
    rotation: Vec<Octet>,
    /// X before that is applied.
    unrotated: Vec<Octet>,
    /// Of each block of walls, and of all that a rotation can change.
    energies: Vec<Octet>,
    energy: Octet,
}

/// Two columns become `(a, b) matrix`. To change a sign, both are the same column.
struct Move {
    shocks: [usize; 2],
    matrix: [[Octet; 2]; 2],
}

impl Move {
    #[inline(always)]
    fn apply(&self, [a, b]: [Octet; 2]) -> [Octet; 2] {
        let [[first, second], [third, fourth]] = self.matrix;
        [a.mul_add(first, b * third), a.mul_add(second, b * fourth)]
    }
}

impl Rotator {
    pub fn new(model: &Model) -> Self {
        let (layout, n) = (&model.layout, model.layout.n);
        Self {
            latent: vec![
                ZERO;
                if model.stages.is_empty() {
                    0
                } else {
                    layout.registers
                }
            ],
            saved: vec![[ZERO; 2]; layout.rows.len()],
            rotation: vec![ZERO; n * n],
            unrotated: vec![ZERO; model.size()],
            energies: vec![ZERO; n + 1],
            energy: ZERO,
        }
    }

    /// Moves `x`, and leaves the evaluator at its new rows. Counts the accepted moves of each kind.
    pub fn run(
        &mut self,
        evaluator: &mut Evaluator,
        x: &mut [Octet],
        moves: &Moves,
        noise: &mut Noise,
        accepted: &mut [Octet],
    ) {
        let (model, n) = (evaluator.model, evaluator.model.layout.n);
        evaluator.table.fill(x, true, &mut evaluator.values);
        let count = self.latent.len();
        self.latent.copy_from_slice(&evaluator.values[..count]);
        evaluator.settle();
        self.rotation.fill(ZERO);
        self.rotation
            .iter_mut()
            .step_by(n + 1)
            .for_each(|entry| *entry = ONE);
        vectorized!({
            for (energy, block) in self.energies.iter_mut().zip(&model.blocks) {
                *energy = block.energy(&evaluator.strengths, &evaluator.values);
            }
            self.energy = evaluator.beside_prior(evaluator.walls(&evaluator.strengths));
        });
        for shock in 0..model.named {
            let sign = noise.uniform().if_below(ONE * 0.5, -ONE, ONE);
            self.attempt(
                evaluator,
                &Move {
                    shocks: [shock; 2],
                    matrix: [[sign; 2], [ZERO; 2]],
                },
                noise,
            );
        }
        vectorized!(for pair in (0..moves.passes).flat_map(|_| &model.pairs) {
            // The tangent of half the angle is `b / a`. Its tails are heavy, for the odd leap.
            let u = noise.uniform().mul_add(2.0, -1.0);
            let (a, b) = ((-u).mul_add(u, 1.0), u * moves.widths[pair.kind]);
            let inverse = ONE / a.mul_add(a, b * b);
            let (cosine, sine) = ((a - b) * (a + b) * inverse, a * b * inverse * 2.0);
            let matrix = [[cosine, sine], [-sine, cosine]];
            accepted[pair.kind] += self.attempt(
                evaluator,
                &Move {
                    shocks: pair.shocks,
                    matrix,
                },
                noise,
            );
        });
        self.unrotated.copy_from_slice(x);
        let sizes = [model.layout.height, n, n];
        product(
            (x, n),
            Left::plain(&self.unrotated, n),
            (&self.rotation, n),
            sizes,
            Store::Replace,
        );
        evaluator.values[..count].copy_from_slice(&self.latent);
        evaluator.settle();
    }

    /// One in the lanes that take the move, and zero in the others.
    #[inline(never)]
    fn attempt(&mut self, evaluator: &mut Evaluator, change: &Move, noise: &mut Noise) -> Octet {
        let (model, n) = (evaluator.model, evaluator.model.layout.n);
        let ([i, j], has_zeros) = (change.shocks, !model.stages.is_empty());
        vectorized!({
            let rows = if has_zeros {
                &mut self.latent[..]
            } else {
                &mut evaluator.values[..]
            };
            for (row, saved) in model.layout.rows.iter().zip(&mut self.saved) {
                *saved = [rows[row + i], rows[row + j]];
                [rows[row + i], rows[row + j]] = change.apply(*saved);
            }
            let (touched, mut before, mut walls) = ([i, j, n], [ZERO; 3], ZERO);
            if has_zeros {
                evaluator.values.copy_from_slice(&self.latent);
                evaluator.settle();
                walls = evaluator.walls(&evaluator.strengths);
            } else {
                before = [self.energies[i], self.energies[j], self.energies[n]];
                for place in &touched[usize::from(i == j)..] {
                    let block = &model.blocks[*place];
                    block.evaluate(n, &mut evaluator.values);
                    self.energies[*place] = block.energy(&evaluator.strengths, &evaluator.values);
                }
                for energy in &self.energies[..model.named] {
                    walls += *energy;
                }
                walls += self.energies[n];
            }
            let energy = evaluator.beside_prior(walls);
            let taken = (energy - self.energy).if_below(noise.exponential(), ONE, ZERO);
            self.energy = ZERO.if_below(taken, energy, self.energy);
            for (place, energy) in touched.into_iter().zip(before) {
                self.energies[place] = ZERO.if_below(taken, self.energies[place], energy);
            }
            let rows = if has_zeros {
                &mut self.latent[..]
            } else {
                &mut evaluator.values[..]
            };
            for (row, saved) in model.layout.rows.iter().zip(&self.saved) {
                rows[row + i] = ZERO.if_below(taken, rows[row + i], saved[0]);
                rows[row + j] = ZERO.if_below(taken, rows[row + j], saved[1]);
            }
            for row in self.rotation.chunks_exact_mut(n) {
                let old = [row[i], row[j]];
                let new = change.apply(old);
                (row[i], row[j]) = (
                    ZERO.if_below(taken, new[0], old[0]),
                    ZERO.if_below(taken, new[1], old[1]),
                );
            }
            taken
        })
    }
}
