//! The laws on the way from the unrestricted posterior to the restricted one, and how to move in each.

use crate::simd::octet::{ONE, Octet, ZERO};

/// A law with soft or hard walls.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Target {
    /// The restrictions before the first of these are at the first level, those before the second
    /// are at the second, and any others are off.
    pub ends: [usize; 2],
    /// One over the depth to which particles sink into a wall.
    pub levels: [f64; 2],
    /// If the walls are hard, the power of the weights. The levels then only steer.
    pub power: Option<f64>,
}

impl Target {
    pub const PRIOR: Self = Self {
        ends: [0, usize::MAX],
        levels: [0.0; 2],
        power: None,
    };

    pub(super) fn part_of(self, owner: usize) -> Option<usize> {
        self.ends.iter().position(|end| owner < *end)
    }

    /// The factor of the squared violations in the energy of soft walls.
    pub(super) fn strength(self, part: usize) -> f64 {
        // A hard wall is felt by its soft energy, so that must not vanish.
        let least = if self.power.is_some() { 0.1 } else { 0.0 };
        self.levels[part].max(least).powi(2) / 2.0
    }

    /// Up to the unrestricted density. NaN counts as minus infinity.
    pub(super) fn log_density(self, state: State) -> f64 {
        let [earlier, latest] = state.violations;
        let value = match self.power {
            None => -(self.strength(0) * earlier + self.strength(1) * latest),
            Some(_) if !state.is_feasible() => f64::NEG_INFINITY,
            Some(0.0) => 0.0,
            Some(power) => power * state.log_weight,
        };
        if value < f64::INFINITY {
            value
        } else {
            f64::NEG_INFINITY
        }
    }
}

/// All that a particle's weight depends on.
#[derive(Clone, Copy)]
pub(super) struct State<T = f64> {
    /// The sums of the squared violations, at each of the two levels.
    pub violations: [T; 2],
    /// Of the stand-in, once the walls are hard.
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
