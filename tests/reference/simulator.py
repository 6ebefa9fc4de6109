"""Draws true parameters, and then data, from the model of which each target is the posterior."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tests.reference import var
from tests.reference.prior import on_surface, reduced, reduced_forms, rotated

PERIODS = 3
BATCH = 4000


class Narrative(NamedTuple):
    holds: Callable  # of (B, impact, shocks)
    omega: Callable  # of (B, impact)
    least_omega: float  # where the signs hold


class Beliefs(NamedTuple):
    """Restrictions as plain functions of (B, impact), for a VAR with one lag and a constant."""

    orientation: Callable  # for each named shock, the quantity that is positive by convention
    signs: Callable | None = None
    narrative: Narrative | None = None
    zeros: tuple = ()


class Law(NamedTuple):
    """`zero_weights` is "raw" for the prior on the surface, and None for the textbook one."""

    likelihood: str = "conditional"
    rotation_prior: str = "uniform"
    stable: bool = False
    zero_weights: str | None = "raw"
    max_rotations: int = 100


def _oriented(beliefs, structure):
    """B and the impact matrix. Every prior here gives a column and its negative the same mass."""
    coefficients, impact = reduced(structure)
    signs = np.sign(beliefs.orientation(coefficients, impact))
    impact[:, :, : signs.shape[1]] *= signs[:, None]
    return coefficients, impact


def _signs_hold(beliefs, coefficients, impact):
    return beliefs.signs(coefficients, impact) if beliefs.signs else np.ones(len(impact), bool)


def _narrative_holds(beliefs, coefficients, impact, shocks):
    if beliefs.narrative is None:
        return np.ones(len(impact), bool)
    return beliefs.narrative.holds(coefficients, impact, shocks)


def _under_uniform_prior(rng, prior, beliefs, law):
    """The parameters are redrawn, all together, until the signs hold.

    Then the shocks alone are redrawn until the narrative holds, which divides the likelihood by
    omega. Under the unconditional likelihood, the parameters are redrawn with them.
    """
    if beliefs.zeros and law.zero_weights:
        structure = on_surface(rng, prior, beliefs.zeros, BATCH)
    else:
        structure = rotated(rng, reduced_forms(rng, prior, BATCH), beliefs.zeros)
    coefficients, impact = _oriented(beliefs, structure)
    keep = _signs_hold(beliefs, coefficients, impact)
    coefficients, impact = coefficients[keep], impact[keep]

    shocks, waiting = np.empty((len(impact), PERIODS, impact.shape[1])), np.arange(len(impact))
    while len(waiting):
        shocks[waiting] = rng.standard_normal((len(waiting), *shocks.shape[1:]))
        parts = (part[waiting] for part in (coefficients, impact, shocks))
        waiting = waiting[~_narrative_holds(beliefs, *parts)]
        if law.likelihood == "unconditional":
            break
    residuals = shocks @ impact.transpose(0, 2, 1)
    return [np.delete(part, waiting, axis=0) for part in (coefficients, impact, residuals)]


def _under_conditional_prior(rng, prior, beliefs, law):
    """The reduced form and the residuals come first, and then Q is retried until all holds.

    With a narrative, Q thus depends on the data, and this is no prior followed by a likelihood. It
    is still a joint law whose conditional, given the data, is the target. Keeping a draw with a
    probability in proportion to 1 / omega gives the same for the conditional likelihood.
    """
    structure = reduced_forms(rng, prior, BATCH)
    coefficients, impact = reduced(structure)
    residuals = rng.standard_normal((BATCH, PERIODS, impact.shape[1])) @ impact.transpose(0, 2, 1)
    waiting = np.arange(BATCH)
    for _ in range(law.max_rotations):
        if not len(waiting):
            break
        trial = _oriented(beliefs, rotated(rng, structure[waiting], beliefs.zeros))
        impact[waiting], shocks = trial[1], var.structural_shocks(residuals[waiting], trial[1])
        passes = _signs_hold(beliefs, *trial) & _narrative_holds(beliefs, *trial, shocks)
        waiting = waiting[~passes]
    parts = [np.delete(part, waiting, axis=0) for part in (coefficients, impact, residuals)]
    if beliefs.narrative is None or law.likelihood == "unconditional":
        return parts
    chance = beliefs.narrative.least_omega / beliefs.narrative.omega(*parts[:2])
    assert chance.max() <= 1
    keep = rng.random(len(chance)) < chance
    return [part[keep] for part in parts]


def economies(rng, prior, beliefs, law, start, count):
    """`count` independent draws of B, the impact matrix, and the rows of data from `start` on."""
    draw = {"uniform": _under_uniform_prior, "conditional": _under_conditional_prior}
    batches = []
    while sum(len(batch[0]) for batch in batches) < count:
        batch = draw[law.rotation_prior](rng, prior, beliefs, law)
        if law.stable:
            keep = var.largest_root(batch[0], 1) < 1
            batch = [part[keep] for part in batch]
        batches.append(batch)
    coefficients, impact, residuals = (
        np.concatenate(p)[:count] for p in zip(*batches, strict=True)
    )
    rows = var.simulate(coefficients, np.tile([*start, 1], (PERIODS, 1)), 1, residuals)
    return coefficients, impact, np.hstack([np.tile(start, (count, 1, 1)), rows])
