//! Pass rates that are too small for rejection to see.

use super::model::{Model, Weights};
use super::pilot::Pilot;
use super::population::Population;
use super::schedule::Target;
use crate::{Condition, Control, Data, NormalInverseWishart, Result};

const PARTICLES: usize = 256;
/// With this many particles on each side, a rate is simply counted.
const COUNTED: f64 = 24.0;

/// For each restriction, the log of the share that meet it among the proposals that meet those
/// before it. Minus infinity if the particles never reach it, and NaN after that.
///
/// The walls go up one restriction at a time. A posterior with no `row_factor` is one reduced form.
pub fn log_pass_rates(
    data: Data,
    posterior: NormalInverseWishart,
    restrictions: &[Condition],
    control: &Control,
) -> Result<Vec<f64>> {
    let model = Model::new(data, posterior, restrictions, Weights::default(), control)?;
    let mut pilot = Pilot::new(Population::new(&model, PARTICLES, [0, 0], true, control)?);
    let mut rates = vec![f64::NAN; restrictions.len()];
    for (owner, rate) in rates.iter_mut().enumerate() {
        let level = pilot.population.target.levels[1];
        let target = Target {
            ends: [owner, owner + 1],
            levels: [level, 0.0],
            ..Target::PRIOR
        };
        pilot.population.regard(target)?;
        let reached = pilot
            .population
            .states()
            .filter(|x| x.violations[0] == 0.0)
            .count() as f64;
        let passed = pilot.population.feasible_share() * PARTICLES as f64;
        let before = pilot.population.log_mass + libm::log(reached / PARTICLES as f64);
        if !pilot.raise()? {
            *rate = f64::NEG_INFINITY;
            break;
        }
        let after = pilot.population.log_mass + libm::log(pilot.population.feasible_share());
        *rate = if passed >= COUNTED {
            libm::log(passed / reached)
        } else {
            (after - before).min(0.0)
        };
    }
    Ok(rates)
}
