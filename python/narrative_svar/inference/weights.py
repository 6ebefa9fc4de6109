"""Importance weights: how even they are, and resampling by them."""

import math

import numpy as np
from numpy.typing import NDArray

from .._errors import DegenerateWeightsWarning, warn
from .._native import Floats


def normalized(log_weights: Floats) -> Floats:
    weights: Floats = np.exp(log_weights - log_weights.max())
    return weights / float(weights.sum())


def effective_size(log_weights: Floats) -> float:
    weights = np.exp(log_weights - log_weights.max())
    return float(weights.sum() ** 2 / (weights**2).sum())


def pareto_k(log_weights: Floats) -> float:
    """The shape of a generalised Pareto law fitted to the largest weights.

    The tail and the shrinkage towards 0.5 follow Vehtari, Simpson, Gelman, Yao and Gabry (2024),
    and the fit Zhang and Stephens (2009). It is NaN if there are too few draws for a tail. If the
    tail has too few distinct values it is -inf, or inf if one draw outweighs all the others.
    """
    weights = np.sort(normalized(log_weights))
    if weights[0] == weights[-1]:
        return -math.inf
    size = math.ceil(min(len(weights) / 5, 3 * math.sqrt(len(weights))))
    if size < 5:
        return math.nan
    excess = weights[-size:] - weights[-size - 1]
    # Ties with the threshold are no part of a tail, and a few repeated values do not make one.
    excess = excess[excess > 1e-9 * weights[-size - 1] + 1e-200]
    size = len(excess)
    if len(np.unique(excess)) < 5:
        return -math.inf if weights[-1] < 0.5 else math.inf
    quartile = excess[int(size / 4 + 0.5) - 1]
    points = 30 + int(math.sqrt(size))
    spread = 1 - np.sqrt(points / (np.arange(points) + 0.5))
    rates = 1 / excess[-1] + spread / (3 * quartile)
    shapes = np.log1p(-np.outer(rates, excess)).mean(axis=1)
    rate = rates @ normalized(size * (np.log(-rates / shapes) - shapes - 1))
    return float((np.log1p(-rate * excess).sum() + 10 * 0.5) / (size + 10))


def warn_if_degenerate(ess: float, k: float, count: int, advice: str) -> None:
    # The estimate of k is noisy, and does not by itself condemn weights that are nearly even.
    if ess < min(0.1 * count, 1000) or (k > 0.7 and ess < 0.5 * count):
        warn(
            f"The importance weights are degenerate: {count:,} draws count for {ess:,.0f} "
            f"(effective sample size), and Pareto k is {k:.2f}. {advice}",
            DegenerateWeightsWarning,
        )


def copies(log_weights: Floats, seed: int) -> NDArray[np.intp]:
    """Systematic resampling: each draw is kept its expected number of times, rounded."""
    count = len(log_weights)
    edges = count * np.cumsum(normalized(log_weights))[:-1] + np.random.default_rng(seed).random()
    return np.diff(np.minimum(edges.astype(np.intp), count), prepend=0, append=count)


def resample_in_place(arrays: list[Floats], log_weights: Floats, seed: int) -> None:
    """Overwrite the draws that are not kept with further copies of those that are."""
    counts = copies(log_weights, seed)
    sources = np.repeat(np.arange(len(counts)), np.maximum(counts - 1, 0))
    vacant = np.flatnonzero(counts == 0)
    # In blocks, so that the copies on their way stay in the cache.
    for start in range(0, len(vacant), 256):
        block = slice(start, start + 256)
        for array in arrays:
            array[vacant[block]] = array[sources[block]]
