//! The energy of eight particles, which is minus the log of their density, and its gradient.

use super::model::Model;
use super::schedule::Target;
use super::surface::Turn;
use super::table::Table;
use crate::linalg::{Left, Store, orthonormalize_octets, product};
use crate::memory::filled;
use crate::random::{Generator, Noise};
use crate::simd::octet::{ONE, Octet, ZERO};
use crate::simd::vectorized;

pub(super) struct Evaluator<'a> {
    pub model: &'a Model,
    pub table: Table<'a>,
    /// The registers. With zeros, the rows are those of the point that a particle stands for.
    pub values: Vec<Octet>,
    adjoints: Vec<Octet>,
    turns: Vec<Turn<'a>>,
    /// The energy of the lengths of the turns' projections.
    turning: Octet,
    scratch: Vec<Octet>,
    pub target: Target,
    /// For each restriction, the factor of its squared violations in the energy.
    pub strengths: Vec<f64>,
}

impl<'a> Evaluator<'a> {
    pub fn new(model: &'a Model) -> Self {
        Self {
            model,
            table: Table::new(&model.layout),
            values: filled(ZERO, model.layout.registers),
            adjoints: filled(ZERO, model.layout.registers),
            turns: model.stages.iter().map(Turn::new).collect(),
            turning: ZERO,
            scratch: vec![ZERO; model.volume.as_ref().map_or(0, |volume| volume.sizes()[0])],
            target: Target::PRIOR,
            strengths: vec![0.0; model.restrictions],
        }
    }

    pub fn aim(&mut self, target: Target) {
        self.target = target;
        for (owner, strength) in self.strengths.iter_mut().enumerate() {
            *strength = target
                .part_of(owner)
                .map_or(0.0, |part| target.strength(part));
        }
    }

    /// Draws X from its unrestricted law. W is a Bartlett factor times a uniform rotation.
    pub fn draw(&mut self, x: &mut [Octet], noise: &mut Noise, generator: &mut Generator) {
        let (layout, n) = (&self.model.layout, self.model.layout.n);
        let [mut factor, mut rotation] = [(); 2].map(|()| vec![ZERO; n * n]);
        noise.normals(x);
        noise.normals(&mut rotation);
        vectorized!(for _ in 0..2 {
            orthonormalize_octets(&mut rotation, n, &mut factor);
        });
        noise.normals(&mut factor);
        for (i, row) in factor.chunks_mut(n).enumerate() {
            row[if self.model.is_fixed { 0 } else { i }..].fill(ZERO);
            let square = |_| match self.model.is_fixed {
                true => layout.degrees,
                false => generator.chi_square(layout.degrees - i as f64),
            };
            row[i] = Octet::new(std::array::from_fn(square)).sqrt();
        }
        product(
            (x, n),
            Left::plain(&factor, n),
            (&rotation, n),
            [n; 3],
            Store::Replace,
        );
        if self.turns.is_empty() {
            return;
        }
        // The rows of X rotate like any others, so they go behind the registers.
        self.table.fill(x, true, &mut self.values);
        let mut values = [&self.values[..], x].concat();
        let behind = (layout.registers..values.len()).step_by(n);
        let rows: Vec<_> = layout.rows.iter().copied().chain(behind).collect();
        vectorized!(for turn in &mut self.turns {
            turn.apply(&rows, &mut values);
        });
        for turn in self.turns.iter_mut().rev() {
            turn.leave(&rows, &mut values, noise);
        }
        x.copy_from_slice(&values[layout.registers..]);
    }

    /// Given the rows of the particles themselves, imposes the zeros and evaluates all margins.
    #[inline(never)]
    pub fn settle(&mut self) {
        let (model, mut turning) = (self.model, ZERO);
        vectorized!({
            for turn in &mut self.turns {
                turning += turn.apply(&model.layout.rows, &mut self.values);
            }
            for block in &model.blocks {
                block.evaluate(model.layout.n, &mut self.values);
            }
        });
        self.turning = turning;
    }

    pub fn load(&mut self, x: &[Octet], is_whole: bool) {
        self.table.fill(x, is_whole, &mut self.values);
        self.settle();
    }

    /// The energy of all walls under some strengths.
    #[inline(always)]
    pub fn walls(&self, strengths: &[f64]) -> Octet {
        let mut energy = ZERO;
        for block in &self.model.blocks {
            energy += block.energy(strengths, &self.values);
        }
        energy
    }

    /// The log of the stand-in for the weights.
    #[inline(never)]
    pub fn log_weight(&mut self) -> Octet {
        let (model, mut total) = (self.model, ZERO);
        vectorized!({
            for event in &model.events {
                total += -event.log_omega(model.layout.n, &self.values);
            }
            if let Some(volume) = &model.volume {
                total += volume.log_weight(&self.turns, &self.values, &mut self.scratch);
            }
        });
        total
    }

    /// The part of the energy that a rotation can change, given that of the walls.
    #[inline(always)]
    pub fn beside_prior(&mut self, walls: Octet) -> Octet {
        let Target { power, cap, .. } = self.target;
        let weight = if power > 0.0 {
            self.log_weight().at_most(ONE * cap) * power
        } else {
            ZERO
        };
        walls + self.turning - weight
    }

    /// After [`Self::load`].
    #[inline(always)]
    pub fn energy(&mut self, x: &[Octet]) -> Octet {
        let prior = self
            .table
            .determinant
            .abs()
            .ln()
            .mul_add(-self.power(), squares(x) * 0.5);
        prior + self.beside_prior(self.walls(&self.strengths))
    }

    /// Of `|det W|` in the density.
    fn power(&self) -> f64 {
        self.model.layout.degrees - self.model.layout.n as f64
    }

    /// After [`Self::load`], which it undoes: the gradient of the energy, less X itself. A force
    /// need not be exact, so omega's part is approximate, and the weight of zeros has none.
    pub fn gradient(&mut self, out: &mut [Octet]) {
        vectorized!({
            self.adjoints.fill(ZERO);
            for block in &self.model.blocks {
                block.seed(&self.strengths, &self.values, &mut self.adjoints);
            }
            let (power, n) = (self.target.power, self.model.layout.n);
            for event in self.model.events.iter().filter(|_| power > 0.0) {
                event.steer(power, n, &self.values, &mut self.adjoints);
            }
        });
        self.pull_back(1.0, out);
    }

    /// The length of a register's gradient in X.
    pub fn gradient_length(&mut self, x: &[Octet], register: usize) -> Octet {
        let mut gradient = x.to_vec();
        self.load(x, false);
        self.adjoints.fill(ZERO);
        self.adjoints[register] = ONE;
        self.pull_back(0.0, &mut gradient);
        vectorized!(squares(&gradient).sqrt())
    }

    /// `share` is that of the particles' own law in the function.
    #[inline(never)]
    fn pull_back(&mut self, share: f64, out: &mut [Octet]) {
        let model = self.model;
        vectorized!({
            for block in &model.blocks {
                block.pull_back(model.layout.n, &self.values, &mut self.adjoints);
            }
            for turn in self.turns.iter_mut().rev() {
                turn.pull_back(
                    &model.layout.rows,
                    share,
                    &mut self.values,
                    &mut self.adjoints,
                );
            }
        });
        self.table
            .pull_back(&self.adjoints, -share * self.power(), out);
    }
}

/// In four sums, which do not wait for each other.
#[inline(always)]
pub(super) fn squares(x: &[Octet]) -> Octet {
    let ((fours, rest), mut sums) = (x.as_chunks::<4>(), [ZERO; 4]);
    for four in fours {
        for i in 0..4 {
            sums[i].add_product(four[i], four[i]);
        }
    }

    (sums[0] + sums[1]) + (sums[2] + sums[3]) + Octet::dot(rest, rest)
}
