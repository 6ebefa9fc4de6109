"""Uniform solutions of a set that is too thin for rotations, from islands of particles."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._executor import Remote
from ..._native import Aim, Draws, Floats, Job, Problem, Sizes
from ...data.design import Design
from ...inference.islands import Pool
from ...inference.particles import Islands, survey
from ...inference.pass_rates import as_posterior
from ...restrictions.nodes import encode
from ...restrictions.prepare import Scheme
from ...results.diagnostics import normalized
from ...results.statements import margins_of

# Rotations hardly move a particle along a thin slab, so many small islands serve better than a few
# large ones. Each returns more than its share, since a heavy one must supply more.
_SIZES = Sizes(particles=64, effort=1, harvests=8, draws=64)
_FIRST_ISLANDS, _MOST_ISLANDS = 32, 512
# The islands double until they reach these, or would make more proposals than this.
_WANTED_ERROR, _WANTED_WORTH, _MOST_PROPOSALS = 0.05, 0.5, 10**9
# Beyond this error of the log probability, a few islands hold most of the weight.
_LARGEST_ERROR = 0.3


class ThinSet(NamedTuple):
    impact: Floats
    islands: NDArray[np.int32]  # by solution
    ess: float
    log_probability: tuple[float, float]

    @property
    def is_mixed(self) -> bool:
        return self.log_probability[1] <= _LARGEST_ERROR


def _worth(impact: Floats, islands: NDArray[np.intp], named: int) -> float:
    """The independent solutions that these are worth for the worst impact, by the jackknife."""
    _, labels, sizes = np.unique(islands, return_inverse=True, return_counts=True)
    if len(sizes) < 2:
        return 1.0
    values = impact[:, :, :named] / np.linalg.norm(impact[0], axis=1)[:, None]
    centred = (values - values.mean(axis=0)).reshape(len(impact), -1)
    # What the zeros fix varies by rounding alone.
    centred = centred[:, centred.std(axis=0) > 1e-12]
    sums = np.zeros((len(sizes), centred.shape[1]))
    np.add.at(sums, labels, centred)
    errors = (sums / (len(impact) - sizes)[:, None]).var(axis=0) * (len(sizes) - 1)
    return max(1.0, 1 / float(np.max(errors / centred.var(axis=0), initial=1 / len(impact))))


def _pooled(pool: Pool, count: int, seed: int, named: int) -> ThinSet:
    # The islands' own estimates also count the particles that the usual test has turned down.
    shares = np.bincount(pool.labels, normalized(pool.log_weights), pool.islands)
    with np.errstate(divide="ignore"):
        logs = np.log(shares) + np.logaddexp.reduce(pool.log_weights)
    log, error = pool._replace(log_probabilities=logs).log_probability()
    chosen = pool.resampled(count, seed)
    # Any part of the solutions should be as uniform as all of them.
    order = np.random.default_rng([seed, 1]).permutation(count)
    impact, islands = chosen.draws.impact[order], chosen.labels[order]
    return ThinSet(impact, islands.astype(np.int32), _worth(impact, islands, named), (log, error))


def find_thin_set(
    model: tuple[Design, Scheme],
    estimate: Floats,
    search: tuple[int, int],
    job: Job,
    remote: Remote | None,
) -> ThinSet | None:
    """None if no particle gets inside. `search` is the number of solutions and the seed."""
    (design, scheme), (count, seed) = model, search
    problem = Problem(design.arrays, as_posterior(estimate), encode(scheme.conditions))
    aim = Aim(omega=False, units=None, stable=False, seed=seed)
    pilot = survey(problem, aim, None, job)
    if not pilot.stages:
        return None

    def weigh(draws: Draws) -> tuple[Floats, Floats, float]:
        """A wall does not tell a strict inequality from a weak one, and the usual test does."""
        holds = (margins_of(scheme.conditions, design, draws, job) > 0).all(axis=1)
        return np.where(holds, 0, -math.inf), np.zeros(len(draws.impact)), 0

    islands, pool = Islands(problem, aim, pilot, weigh, job, remote), None
    most = min(_MOST_ISLANDS, _MOST_PROPOSALS // pilot.cost(_SIZES, stable=False))
    numbers = range(_FIRST_ISLANDS)
    while len((pool := islands.run(_SIZES, numbers, pool)).labels):
        thin = _pooled(pool, count, seed, len(scheme.shocks))
        is_enough = thin.log_probability[1] <= _WANTED_ERROR and thin.ess >= _WANTED_WORTH * count
        if is_enough or 2 * pool.islands > most:
            return thin
        numbers = range(pool.islands, 2 * pool.islands)
    return None
