"""Summaries that are whole draws, where pointwise medians and bands mix many models."""

import math

import numpy as np

from .._arguments import flag, option
from .._memory import require_room
from .._native import Floats, Job, _core

# A spread below this share of a variable's largest value is rounding, as in an imposed zero.
_ROUNDING = 1e-11


def _inverse_spreads(values: Floats) -> Floats:
    """One over each cell's standard deviation, or 0 where all draws agree."""
    require_room("Comparing the draws", 2 * values.size, "Ask for shorter paths, or fewer draws.")
    spreads = values.std(axis=0)
    # Over draws, time and shocks. The third axis has the variables, whose units differ.
    largest = np.abs(values).max(axis=(0, 1, *range(3, values.ndim)), keepdims=True)[0]
    moves = spreads > _ROUNDING * largest
    inverses: Floats = np.divide(1, spreads, out=np.zeros_like(spreads), where=moves)
    return inverses


def _squares(values: Floats, centre: Floats, weights: Floats) -> Floats:
    gaps = (values - centre).reshape(len(values), -1)
    gaps *= weights.reshape(-1)
    squares: Floats = np.einsum("ij,ij->i", gaps, gaps)
    return squares


def nearest_to_median(values: Floats) -> int:
    """The draw with the least sum of squared, standardised gaps to the pointwise medians."""
    weights = _inverse_spreads(values)
    return int(_squares(values, np.median(values, axis=0), weights).argmin())


def expected_losses(values: Floats, loss: str, standardise: bool, job: Job) -> Floats:
    """Each draw's mean loss against all draws."""
    option("loss", loss, ["absolute", "quadratic"])
    weights = _inverse_spreads(values)
    if not flag("standardise", standardise):
        weights = np.ones_like(weights)
    if loss == "quadratic":
        squares = _squares(values, values.mean(axis=0), weights)
        return squares + float(squares.mean())
    out = np.empty(len(values))
    _core.absolute_losses(np.ascontiguousarray(values), weights.reshape(-1), out, job)
    return out


def count_for(prob: float, draws: int) -> int:
    """The fewest draws that make up a share. 0.68 * 100 is a hair above 68."""
    return max(1, math.ceil(round(prob * draws, 6)))
