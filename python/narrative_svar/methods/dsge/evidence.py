"""The marginal likelihood, by two estimators that share nothing but the chains' draws.

Both weigh the draws against a normal density that is fitted to draws. In forty dimensions, fitting
it to the very draws that it weighs would bias them by several log points. So each fifth of the
chains is weighed against a fit to the other four.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import chdtri, expit, logsumexp

from ..._native import Floats, Job
from ._records import Problem
from .chains import Run

_FOLDS, _MOST_DRAWS = 5, 2000
# Geweke's truncation, as a probability.
_INSIDE = 0.9
# The Gibbs draws of Chib's method: at least so many for each parameter draw, and in all.
_INNER, _INNER_IN_ALL = 30, 3000


class MarginalLikelihood(NamedTuple):
    """The log density of the variables and the instruments, given the first lags.

    Attributes:
        log_value: By Chib's method inside Geweke's harmonic mean, as in the paper.
        std_error: Its numerical standard error.
        bridge: The same quantity, by bridge sampling over the parameters and the covariance.
        bridge_error: Its numerical standard error.
    """

    log_value: float
    std_error: float
    bridge: float
    bridge_error: float

    def _describe(self) -> str:
        return "{:.2f} ± {:.2f} in logs; by bridge sampling, {:.2f} ± {:.2f}".format(*self)

    def _agrees(self) -> bool:
        error = math.hypot(self.std_error, self.bridge_error)
        return abs(self.log_value - self.bridge) <= 0.1 + 4 * error


def error_of_mean(values: Floats) -> float:
    """For `(chain, draw)`, with autocorrelation allowed for."""
    from arviz_stats.base import array_stats  # which loads slowly

    if values.shape[1] < 4:
        return math.nan
    if not np.ptp(values) > 0:
        return 0.0
    size = min(float(array_stats.ess(values, method="mean")), values.size)
    return float(values.std() / math.sqrt(size))


class _Normal:
    def __init__(self, draws: Floats) -> None:
        self.mean = draws.mean(axis=0)
        deviations = draws - self.mean
        self.root = np.linalg.cholesky(deviations.T @ deviations / (len(draws) - 1))
        self.constant = np.log(np.diag(self.root)).sum() + len(self.mean) * math.log(math.tau) / 2

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        return np.asarray(self.mean + rng.standard_normal((count, len(self.mean))) @ self.root.T)

    def distances(self, points: Floats) -> Floats:
        """Their squares, in standard deviations."""
        if not len(self.mean):
            return np.zeros(len(points))
        return np.asarray(
            (solve_triangular(self.root, (points - self.mean).T, lower=True) ** 2).sum(0)
        )


def _fit_wishart(matrices: Floats) -> Any:
    """Matches the mean, and to second order the mean of the log determinant."""
    from scipy.stats import wishart  # which loads slowly

    m, mean = matrices.shape[1], matrices.mean(axis=0)
    gap = np.linalg.slogdet(mean)[1] - np.linalg.slogdet(matrices)[1].mean()
    degrees = max(m * (m + 1) / (2 * gap) + (2 * m * m + 3 * m - 1) / (6 * m + 6), m)
    return wishart(degrees, mean / degrees)


class _Side(NamedTuple):
    """Some points `[free, latent]`, and the densities there of the fits."""

    points: Floats
    is_inside: Floats
    log_normal: Floats
    log_joint: Floats


def _folds(run: Run, stride: int, seed: int) -> Iterator[tuple[_Side, _Side]]:
    """Each fold's draws from the posterior, and as many from its fit, over `(chain, draw)`."""
    (chains, length, count), m = run.free.shape, math.isqrt(run.latent.shape[2])
    steps, rng = np.arange(length), np.random.default_rng([seed, 2])
    radius = chdtri(count, 1 - _INSIDE) if count else math.inf
    for fold in range(_FOLDS):
        in_fold = steps * _FOLDS // length == fold
        others, held_out = ~in_fold, in_fold & (steps % stride == 0)
        normal = _Normal(run.free[:, others].reshape(chains * others.sum(), count))
        wishart = _fit_wishart(run.latent[:, others].reshape(-1, m, m))
        size = chains * held_out.sum()
        sides = []
        for free, latent in [
            (
                run.free[:, held_out].reshape(size, count),
                run.latent[:, held_out].reshape(size, m, m),
            ),
            (normal.draw(size, rng), wishart.rvs(size, rng).reshape(size, m, m)),
        ]:
            distances = normal.distances(free)
            log_normal = -distances / 2 - normal.constant
            log_joint = log_normal + wishart.logpdf(latent.T)
            parts: tuple[Any, ...] = (
                np.hstack([free, latent.reshape(size, -1)]),
                distances < radius,
                log_normal,
                log_joint,
            )
            sides.append(_Side(*(x.reshape(chains, -1, *x.shape[1:]) for x in parts)))
        yield sides[0], sides[1]


def _geweke(sampled: _Side, log_kernels: Floats, valid: Floats) -> tuple[float, float]:
    """`valid` says whether each draw from inside the truncated normal has a solution."""
    logs = np.where(sampled.is_inside, sampled.log_normal - log_kernels, -np.inf)
    if not (sampled.is_inside.any() and valid.any()):
        return math.nan, math.nan
    log_mean = float(logsumexp(logs)) - math.log(logs.size)
    mass = valid.mean() * (_INSIDE if sampled.log_normal.any() else 1)
    missed = math.sqrt((1 / valid.mean() - 1) / valid.size)
    return math.log(mass) - log_mean, math.hypot(error_of_mean(np.exp(logs - log_mean)), missed)


def _bridge(sampled: Floats, fitted: Floats) -> tuple[float, float]:
    """Meng and Wong's (1996) estimate, from the log ratios of the kernel to the fit."""
    from scipy.optimize import brentq  # which loads slowly

    def excess(level: float) -> float:
        return float(expit(fitted - level).mean() - expit(level - sampled).mean())

    lowest, highest = sampled.min() - 50, max(sampled.max(), fitted.max()) + 50
    if not excess(lowest) > 0:
        return math.nan, math.nan
    level = brentq(excess, lowest, highest)
    first, second = expit(level - sampled), expit(fitted - level)
    independent = second.std() / math.sqrt(second.size)
    return level, math.hypot(error_of_mean(first), independent) / float(first.mean())


def least_draws(chains: int, parameters: int) -> int:
    return max(2 * _FOLDS * chains, 4 * parameters)


def marginal_likelihood(
    problem: Problem, run: Run, seed: int, job: Job
) -> MarginalLikelihood | None:
    """None if the draws are too few to fit a density to."""
    chains, length, count = run.free.shape
    stride = max(1, min(-(-chains * length // _MOST_DRAWS), length // (2 * _FOLDS)))
    if chains * length < least_draws(chains, count):
        return None
    try:
        folds = list(_folds(run, stride, seed))
    except np.linalg.LinAlgError:  # some parameter never moved
        return None
    sampled, fitted = (
        _Side(*(np.concatenate(parts, axis=1) for parts in zip(*side, strict=True)))
        for side in zip(*folds, strict=True)
    )
    inner = max(_INNER, _INNER_IN_ALL // sampled.log_normal.size)
    integrated = problem.log_kernel(sampled.points, job, (inner, seed))
    at_sampled, at_fitted = problem.log_kernel(np.array([sampled.points, fitted.points]), job)
    return MarginalLikelihood(
        *_geweke(sampled, integrated, np.isfinite(at_fitted)[fitted.is_inside > 0].astype(float)),
        *_bridge(at_sampled - sampled.log_joint, at_fitted - fitted.log_joint),
    )
