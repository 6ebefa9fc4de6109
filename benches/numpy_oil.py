"""The oil model's signs and elasticities, and its 19 narrative restrictions.

The variables are production, activity and the price. The shocks are supply, aggregate demand and
oil-specific demand.
"""

from itertools import permutations

import numpy as np
import pandas as pd

from benches.numpy_kernels import Floats, completed, dot, kept, unit
from benches.numpy_samplers import Batch, ReducedForm, collect, solved

LAGS, ELASTICITY = 24, 0.0258
# The supply shock is positive and most important for production at all of these. At the first
# three, aggregate demand is also least important for the price.
DATES = ["1980-09", "1980-10", "1990-08", "1978-12", "1979-01", "2002-12", "2003-03", "2011-02"]


def _is_inelastic(columns: Floats) -> np.ndarray:
    ratio = columns[0] / columns[2]
    return (ratio > 0) & (ratio < ELASTICITY)


def _fits(columns: Floats) -> list[np.ndarray]:
    """For each shock, whether columns `(variable, ...)` meet its restrictions, up to their sign."""
    is_up, is_inelastic = columns > 0, _is_inelastic(columns)
    with_price = is_up[1] == is_up[2]
    supply = (is_up[0] != is_up[2]) & ~with_price
    return [supply, is_inelastic & with_price, is_inelastic & ~with_price]


def _omega(impact: Floats) -> Floats:
    """By the areas of spherical polygons, on a grid of the direction of the last two shocks."""
    angle = (np.arange(200) + 0.5) * np.pi / 400
    others = np.abs(impact[:, :, 1:, None]) * np.array([np.cos(angle), np.sin(angle)])
    supply = np.abs(impact[:, :, :1])
    # The least ratio of the supply shock to the others' length that each rank needs.
    most, least = others[:, 0].max(axis=1) / supply[:, 0], others[:, 2, 0] / supply[:, 2]

    def share_above(ratio: Floats) -> Floats:
        return 1 - ratio / np.hypot(1, ratio)

    both = share_above(np.maximum(most, least)) * (others[:, 2, 0] < others[:, 2, 1])
    return share_above(most).mean(axis=1) ** 5 * both.mean(axis=1) ** 3


class Batched:
    """Whole impact matrices, with sign flips and every assignment of columns to shocks."""

    def __init__(self, data: pd.DataFrame) -> None:
        self.form = ReducedForm(data, LAGS, True, DATES)

    def _survivors(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Impact matrices `(variable, shock, proposal)` but for their signs, and their weights."""
        form, size = self.form, 4096
        first = unit(rng.standard_normal((3, size)))
        whitened = solved(form.bartlett(rng, size), completed(rng, first))
        impact = np.tensordot(form.scale, whitened, 1)
        impact, *_ = kept(_is_inelastic(impact).sum(axis=0) == 2, impact)
        # No column fits two shocks, so at most one assignment passes.
        fits, found = _fits(impact), []
        for order in permutations(range(3)):
            passes = fits[0][order[0]] & fits[1][order[1]] & fits[2][order[2]]
            found.append(impact[:, order][..., passes])
        impact = np.concatenate(found, axis=-1)
        return impact, np.ones(impact.shape[-1])

    def _batch(self, rng: np.random.Generator) -> Batch:
        form, parts = self.form, [self._survivors(rng) for _ in range(16)]
        impact, weights = (np.concatenate(part, axis=-1) for part in zip(*parts, strict=True))
        impact = (impact * np.sign(impact[2])).transpose(2, 0, 1)
        noise = rng.standard_normal((len(impact), len(DATES), 3))
        shocks = form.residuals @ np.linalg.inv(impact).transpose(0, 2, 1) - form.date_rows @ noise
        production, price = np.abs(shocks * impact[:, :1]), np.abs(shocks * impact[:, 2:])[:, :3]
        keep = ((shocks[..., 0] > 0) & (production.argmax(axis=2) == 0)).all(axis=1)
        keep &= (price.argmin(axis=2) == 1).all(axis=1)
        return form.coefficients(rng, impact[keep], noise[keep]), impact[keep], weights[keep]

    def sample(self, draws: int, seed: int) -> tuple[Floats, Floats]:
        return collect(self._batch, _omega, draws, seed)


class Ported(Batched):
    """The library's own method: many tries at the second column for each first that passes."""

    def _survivors(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        form, tries = self.form, 48
        first = rng.standard_normal((3, 32768))
        first = unit(*kept(_fits(form.scale @ first)[2], first))
        q, size = completed(rng, first), first.shape[1]
        axes = np.tensordot(form.scale, q, 1)
        specific = axes[:, 0] / form.chi(rng, 0, size)

        point, below = (
            unit(rng.standard_normal((2, tries, size))),
            rng.standard_normal((tries, size)),
        )
        demand = axes[:, 1:2] * point[0] + axes[:, 2:] * point[1] + specific[:, None] * below
        passes = _fits(demand)[1]
        counts, columns = passes.sum(axis=0), np.arange(size)
        chosen = passes.argmax(axis=0), columns
        demand, point = demand[:, *chosen], point[:, *chosen]
        # Rejection control, at about the library's threshold.
        keep = rng.random(size) * 2 < counts
        axes, specific, demand, point, counts = kept(keep, axes, specific, demand, point, counts)

        demand /= form.chi(rng, 1, len(counts))
        earlier = dot(np.stack([specific, demand]), rng.standard_normal((2, 1, len(counts))))
        supply = axes[:, 2] * point[0] - axes[:, 1] * point[1] + earlier
        impact = np.stack([supply / form.chi(rng, 2, len(counts)), demand, specific], axis=1)
        impact, counts = kept(_fits(supply)[0], impact, counts)
        return impact, np.maximum(counts / 2, 1)
