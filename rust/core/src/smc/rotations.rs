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
#[derive(Clone, Copy)]
struct Move([[Octet; 2]; 2]);

impl Move {
    const NONE: Self = Self([[ONE, ZERO], [ZERO, ONE]]);

    #[inline(always)]
    fn apply(&self, [a, b]: [Octet; 2]) -> [Octet; 2] {
        let [[first, second], [third, fourth]] = self.0;
        [a.mul_add(first, b * third), a.mul_add(second, b * fourth)]
    }

    /// The tangent of half its angle has heavy tails, for the odd leap.
    #[inline(always)]
    fn rotation(width: f64, noise: &mut Noise) -> Self {
        let u = noise.uniform().mul_add(2.0, -1.0);
        let (a, b) = ((-u).mul_add(u, 1.0), u * width);
        let inverse = ONE / a.mul_add(a, b * b);
        let (cosine, sine) = ((a - b) * (a + b) * inverse, a * b * inverse * 2.0);
        Self([[cosine, sine], [-sine, cosine]])
    }

    #[inline(always)]
    fn flip(noise: &mut Noise) -> Self {
        Self([
            [noise.uniform().if_below(ONE * 0.5, -ONE, ONE); 2],
            [ZERO; 2],
        ])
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
            self.attempt(evaluator, [shock; 2], (&model.layout.rows, 0.0), noise);
        }
        for pair in (0..moves.passes).flat_map(|_| &model.pairs) {
            let kind = (&model.kinds[pair.kind][..], moves.widths[pair.kind]);
            accepted[pair.kind] += self.attempt(evaluator, pair.shocks, kind, noise);
        }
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

    /// The energy after a move of two shocks. It updates that of their blocks.
    #[inline(always)]
    fn energy_after(&mut self, evaluator: &mut Evaluator, [i, j]: [usize; 2]) -> Octet {
        let (model, n) = (evaluator.model, evaluator.model.layout.n);
        if !model.stages.is_empty() {
            evaluator.values.copy_from_slice(&self.latent);
            evaluator.settle();
            return evaluator.beside_prior(evaluator.walls(&evaluator.strengths));
        }
        for place in &[i, j, n][usize::from(i == j)..] {
            let block = &model.blocks[*place];
            block.evaluate(n, &mut evaluator.values);
            self.energies[*place] = block.energy(&evaluator.strengths, &evaluator.values);
        }
        let mut walls = self.energies[n];
        for energy in &self.energies[..model.named] {
            walls += *energy;
        }
        evaluator.beside_prior(walls)
    }

    /// Tries some moves of two shocks on the rows that their walls `read`, and only then carries what
    /// was accepted to all rows. Returns how many were.
    #[inline(never)]
    fn attempt(
        &mut self,
        evaluator: &mut Evaluator,
        [i, j]: [usize; 2],
        (read, width): (&[usize], f64),
        noise: &mut Noise,
    ) -> Octet {
        let (model, n) = (evaluator.model, evaluator.model.layout.n);
        let (touched, mut whole, mut count) = ([i, j, n], Move::NONE, ZERO);
        assert!(i < n && j < n);
        macro_rules! rows {
            () => {
                if model.stages.is_empty() {
                    &mut evaluator.values[..]
                } else {
                    &mut self.latent[..]
                }
            };
        }
        vectorized!({
            let rows = rows!();
            for (start, saved) in read.iter().zip(&mut self.saved) {
                let row = &rows[*start..][..n];
                *saved = [row[i], row[j]];
            }
            for _ in 0..if i == j { 1 } else { model.tries } {
                let next = if i == j {
                    Move::flip(noise)
                } else {
                    Move::rotation(width, noise)
                };
                let (trial, rows) = (
                    Move([next.apply(whole.0[0]), next.apply(whole.0[1])]),
                    rows!(),
                );
                for (start, saved) in read.iter().zip(&self.saved) {
                    let row = &mut rows[*start..][..n];
                    [row[i], row[j]] = trial.apply(*saved);
                }
                let before = [self.energies[i], self.energies[j], self.energies[n]];
                let energy = self.energy_after(evaluator, [i, j]);
                let taken = (energy - self.energy).if_below(noise.exponential(), ONE, ZERO);
                self.energy = ZERO.if_below(taken, energy, self.energy);
                for k in 0..3 {
                    self.energies[touched[k]] =
                        ZERO.if_below(taken, self.energies[touched[k]], before[k]);
                }
                for k in 0..4 {
                    whole.0[k / 2][k % 2] =
                        ZERO.if_below(taken, trial.0[k / 2][k % 2], whole.0[k / 2][k % 2]);
                }
                count += taken;
            }
            let rows = rows!();
            for (start, saved) in read.iter().zip(&self.saved) {
                let row = &mut rows[*start..][..n];
                [row[i], row[j]] = *saved;
            }
            for start in &model.layout.rows {
                let row = &mut rows[*start..][..n];
                [row[i], row[j]] = whole.apply([row[i], row[j]]);
            }
            for row in self.rotation.chunks_exact_mut(n) {
                [row[i], row[j]] = whole.apply([row[i], row[j]]);
            }
        });
        count
    }
}
