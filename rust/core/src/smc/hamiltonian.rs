//! Hamiltonian Monte Carlo on X, with windows of states (Neal 1994).
//!
//! A particle's energy swings each time that it meets a wall. Weighing a window of states at each end
//! of the trajectory evens that out.

use super::evaluator::{Evaluator, squares};
use crate::random::Noise;
use crate::simd::octet::{ONE, Octet, ZERO};
use crate::simd::vectorized;

/// Energies further apart than this are as good as infinitely so.
const FAR: f64 = 600.0;

pub(super) struct Trajectory {
    position: Vec<Octet>,
    momentum: Vec<Octet>,
    gradient: Vec<Octet>,
    /// The momentum and the gradient at the start.
    first: [Vec<Octet>; 2],
    chosen: Vec<Octet>,
}

impl Trajectory {
    pub fn new(size: usize) -> Self {
        let zeros = || vec![ZERO; size];
        Self {
            position: zeros(),
            momentum: zeros(),
            gradient: zeros(),
            first: [zeros(), zeros()],
            chosen: zeros(),
        }
    }

    /// One leapfrog step. The momentum is kept half a step behind the position. If `start` gives the
    /// energy at the start, returns the new state's density over that one's.
    fn advance(
        &mut self,
        evaluator: &mut Evaluator,
        [kick, step]: [Octet; 2],
        start: Option<Octet>,
    ) -> Octet {
        let Self {
            position,
            momentum,
            gradient,
            ..
        } = self;
        vectorized!(
            for ((x, p), slope) in position.iter_mut().zip(&mut *momentum).zip(&*gradient) {
                *p = (-kick).mul_add(*slope + *x, *p);
                *x = step.mul_add(*p, *x);
            }
        );
        evaluator.load(position, false);
        let Some(start) = start else {
            evaluator.gradient(gradient);
            return ZERO;
        };
        let potential = vectorized!(evaluator.energy(position));
        evaluator.gradient(gradient);
        vectorized!({
            let (half, mut sums) = (step * -0.5, [ZERO; 2]);
            for ((x, p), slope) in position.iter().zip(&*momentum).zip(&*gradient) {
                let p = half.mul_add(*slope + *x, *p);
                sums = [sums[1], p.mul_add(p, sums[0])];
            }
            let gain = start - (sums[0] + sums[1]).mul_add(0.5, potential);
            (ONE * -FAR).if_below(gain, gain.at_most(ONE * FAR).exp(), ZERO)
        })
    }

    /// Moves `x`, and returns the chance that it did in each lane.
    pub fn run(
        &mut self,
        evaluator: &mut Evaluator,
        x: &mut [Octet],
        (step, most): (f64, usize),
        noise: &mut Noise,
    ) -> Octet {
        // Steps and lengths vary, so that no trajectory resonates and no narrow place is closed.
        let step = (noise.uniform() * 0.5 + 0.7) * step;
        let steps = most - noise.below(most.div_ceil(2));
        let window = steps.div_ceil(4);
        let behind = noise.below(window);
        noise.normals(&mut self.first[0]);
        evaluator.load(x, false);
        let start = vectorized!(squares(&self.first[0]).mul_add(0.5, evaluator.energy(x)));
        evaluator.gradient(&mut self.first[1]);

        let (mut here, mut there) = (ONE, ZERO);
        for (step, count) in [(-step, behind), (step, steps - behind)] {
            if count == 0 {
                continue;
            }
            self.position.copy_from_slice(x);
            self.momentum.copy_from_slice(&self.first[0]);
            self.gradient.copy_from_slice(&self.first[1]);
            for taken in 1..=count {
                let is_here = step.lanes()[0] < 0.0 || behind + taken < window;
                let is_there = !is_here && count - taken < window;
                let kick = if taken == 1 { step * 0.5 } else { step };
                let density = self.advance(
                    evaluator,
                    [kick, step],
                    (is_here || is_there).then_some(start),
                );
                if is_here {
                    here += density;
                } else if is_there {
                    there += density;
                    vectorized!(blend(
                        &mut self.chosen,
                        &self.position,
                        noise.uniform() * there,
                        density * NUDGE
                    ));
                }
            }
        }
        vectorized!(blend(x, &self.chosen, noise.uniform() * here, there));
        (there / here).at_most(ONE)
    }
}

/// Makes sure that a window's first state with any density is chosen, though a uniform can be one.
const NUDGE: f64 = 1.0 + 4.0 * f64::EPSILON;

/// Copies the lanes in which `draw` is below `bound`.
#[inline(always)]
fn blend(out: &mut [Octet], source: &[Octet], draw: Octet, bound: Octet) {
    for (slot, value) in out.iter_mut().zip(source) {
        *slot = draw.if_below(bound, *value, *slot);
    }
}
