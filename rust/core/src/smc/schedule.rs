//! The laws on the way from the unrestricted posterior to the restricted one, and how to move in each.

use crate::simd::octet::{ONE, Octet, ZERO};
use crate::simd::smaller;

/// The unrestricted law, times soft walls and a power of the stand-in for the weights.
///
/// The walls never turn hard. Inside them the density is already the wanted one, so the particles
/// that are inside serve as draws, and the others go on moving freely.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Target {
    /// The restrictions before the first of these are at the first level, those before the second
    /// are at the second, and any others are off.
    pub ends: [usize; 2],
    /// One over the depth to which particles sink into a wall.
    pub levels: [f64; 2],
    pub power: f64,
    /// On the log of the stand-in, which outside the walls can grow without limit.
    pub cap: f64,
}

impl Target {
    pub const PRIOR: Self = Self {
        ends: [0, usize::MAX],
        levels: [0.0; 2],
        power: 0.0,
        cap: 0.0,
    };

    pub(super) fn part_of(self, owner: usize) -> Option<usize> {
        self.ends.iter().position(|end| owner < *end)
    }

    /// The factor of the squared violations in the energy.
    pub(super) fn strength(self, part: usize) -> f64 {
        self.levels[part].powi(2) / 2.0
    }

    /// Up to the unrestricted density. NaN counts as minus infinity.
    pub(super) fn log_density(self, state: State) -> f64 {
        let [earlier, latest] = state.violations;
        let weight = if self.power > 0.0 {
            self.power * smaller(self.cap, state.log_weight)
        } else {
            0.0
        };
        let value = weight - self.strength(0) * earlier - self.strength(1) * latest;
        if value.is_nan() {
            f64::NEG_INFINITY
        } else {
            value
        }
    }
}

/// All that a particle's weight depends on.
#[derive(Clone, Copy)]
pub(super) struct State<T = f64> {
    /// The sums of the squared violations, at each of the two levels.
    pub violations: [T; 2],
    /// Of the stand-in.
    pub log_weight: T,
}

impl State {
    pub fn is_feasible(self) -> bool {
        self.violations == [0.0; 2]
    }
}

impl State<Octet> {
    pub const UNKNOWN: Self = Self {
        violations: [ONE; 2],
        log_weight: ZERO,
    };

    pub fn lane(&self, lane: usize) -> State {
        State {
            violations: self.violations.map(|x| x.lanes()[lane]),
            log_weight: self.log_weight.lanes()[lane],
        }
    }
}

/// A sweep is one Hamiltonian trajectory, and then some passes over the pairs of shocks.
#[derive(Clone, Debug)]
pub struct Moves {
    pub sweeps: usize,
    /// The length of a leapfrog step, and the most in a trajectory.
    pub step: f64,
    pub steps: usize,
    pub passes: usize,
    /// For each kind of pair, about the tangent of half the usual angle.
    pub widths: Vec<f64>,
}

pub type Schedule = Vec<(Target, Moves)>;
