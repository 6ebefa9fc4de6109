"""Where the chains start, and the shape of their proposals.

A chain moves free numbers, which a logistic or exponential function maps into the priors' bounds.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, logit

from ..._distributions import Marginal
from ..._errors import DataError
from ..._native import Floats, Job
from ._records import Problem
from .model import draw_from
from .solution import NOT_REVEALED

# The sweeps that an independent draw is taken to be worth, when an estimate is given its weight.
_SWEEPS_PER_DRAW = 20


def to_free(priors: Sequence[Marginal], values: Floats) -> Floats:
    free = values.copy()
    for j, (lower, upper) in enumerate(prior._bounds for prior in priors):
        with np.errstate(divide="ignore"):
            if math.isfinite(upper - lower):
                free[..., j] = logit((values[..., j] - lower) / (upper - lower))
            elif math.isfinite(lower):
                free[..., j] = np.log(values[..., j] - lower)
            elif math.isfinite(upper):
                free[..., j] = -np.log(upper - values[..., j])
    return free.clip(-1e300, 1e300)


def from_free(priors: Sequence[Marginal], free: Floats) -> Floats:
    values = free.copy()
    for j, (lower, upper) in enumerate(prior._bounds for prior in priors):
        if math.isfinite(upper - lower):
            values[..., j] = lower + (upper - lower) * expit(free[..., j])
        elif math.isfinite(lower):
            values[..., j] = lower + np.exp(free[..., j])
        elif math.isfinite(upper):
            values[..., j] = upper - np.exp(-free[..., j])
    return values


def prior_precisions(priors: Sequence[Marginal]) -> Floats:
    ends = np.reshape([prior._quantiles(np.array([0.16, 0.84])) for prior in priors], (-1, 2))
    return np.asarray(4 / np.ptp(to_free(priors, ends.T), axis=0).clip(0, 1e50) ** 2)


def find_starts(problem: Problem, chains: int, seed: int, job: Job) -> Floats:
    """`(chain, [free, latent])`: halfway from the prior's mean to a draw, or else at a draw."""
    priors, rng = problem.priors, np.random.default_rng([seed, 1])
    centre = to_free(priors, np.array([prior._center for prior in priors]))
    latent, found = problem.likelihood.latent, []
    for count, share in [(2 * chains, 0.5), (20 * chains, 0.5), (2000, 1)]:
        values = draw_from(priors, count, rng)
        free = centre + share * (to_free(priors, values) - centre)
        points = np.hstack([free, np.tile(latent, (count, 1))])
        found += list(points[np.isfinite(problem.log_kernel(points, job))])
        if len(found) >= chains:
            return np.array(found[:chains])
    own = values[:, : len(problem.function.free)]
    is_invertible = problem.function.describe(own, ("invertible", None), (), job)
    unsolved, hidden = np.isnan(is_invertible).sum(), np.sum(is_invertible == 0)
    cause = "Call model.solve() to see why, and move the priors."
    if hidden > unsolved:
        cause = f"Where it is not invertible, {NOT_REVEALED}"
    elif not unsolved:
        cause = (
            "The rest have no likelihood: check that each instrument's shock moves its variable."
        )
    raise DataError(
        f"The chains cannot start. Of {count:,} draws from the prior, {unsolved:,} have no unique "
        f"stable solution and {hidden:,} are not invertible. {cause}"
    )


def rescue(problem: Problem, points: Floats, job: Job) -> NDArray[np.intp]:
    """The chain that each goes on from: itself, or the best if it is stuck on a far lower peak."""
    heights, size = problem.log_kernel(points, job), len(problem.priors)
    m = math.isqrt(points.shape[1] - size)
    # Two draws from one normal peak differ in height by the root of its dimension.
    margin = 10 + 3 * math.sqrt(size + m * (m + 1) / 2)
    return np.where(heights < heights.max() - margin, heights.argmax(), np.arange(len(points)))


def diagonal_precision(problem: Problem, points: Floats, earlier: Floats, job: Job) -> Floats:
    """The curvature along each parameter, by differences of the size of the `earlier` steps."""
    count, old = len(earlier), np.diag(earlier)
    steps = np.eye(count, points.shape[1]) / np.sqrt(old)[:, None]
    shifts = np.vstack([np.zeros(points.shape[1]), steps, -steps])
    heights = problem.log_kernel(points[:, None] + shifts, job)
    falls = 2 * heights[:, :1] - heights[:, 1 : count + 1] - heights[:, count + 1 :]
    # A step out of the support says only that it was too long.
    curvature = old * np.median(np.where(np.isfinite(falls), falls, 2), axis=0)
    return np.diag(np.maximum(curvature, prior_precisions(problem.priors)))


def full_precision(seen: Floats, earlier: Floats) -> Floats:
    """From the covariance of the rows of `seen`, shrunk to the `earlier` one."""
    (sweeps, count), deviations = seen.shape, seen - seen.mean(axis=0)
    squares = deviations.T @ deviations / _SWEEPS_PER_DRAW + count * np.linalg.inv(earlier)
    precision = np.linalg.inv(squares / (sweeps / _SWEEPS_PER_DRAW + count))
    return np.asarray((precision + precision.T) / 2)


def fit(seen: Floats, precision: Floats) -> tuple[list[float], Floats, Floats]:
    """The mean, and uncorrelated directions that are each as near to a parameter as can be."""
    scales = np.sqrt(np.diag(precision))
    values, vectors = np.linalg.eigh(precision / scales / scales[:, None])
    directions, whitening = (vectors * values**power @ vectors.T for power in (-0.5, 0.5))
    return seen.mean(axis=0).tolist(), directions / scales, whitening * scales
