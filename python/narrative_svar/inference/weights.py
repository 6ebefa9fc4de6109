"""Resampling by importance weights."""

import numpy as np
from numpy.typing import NDArray

from .._native import Floats
from ..results.diagnostics import normalized


def copies(log_weights: Floats, seed: int, count: int) -> NDArray[np.intp]:
    """Systematic resampling to `count` draws: each gets its expected copies, rounded."""
    edges = count * np.cumsum(normalized(log_weights))[:-1] + np.random.default_rng(seed).random()
    return np.diff(np.minimum(edges.astype(np.intp), count), prepend=0, append=count)


def resample_in_place(arrays: list[Floats], log_weights: Floats, seed: int) -> None:
    """Overwrite the draws that are not kept with further copies of those that are."""
    counts = copies(log_weights, seed, len(log_weights))
    sources = np.repeat(np.arange(len(counts)), np.maximum(counts - 1, 0))
    vacant = np.flatnonzero(counts == 0)
    # In blocks, so that the copies on their way stay in the cache.
    for start in range(0, len(vacant), 256):
        block = slice(start, start + 256)
        for array in arrays:
            array[vacant[block]] = array[sources[block]]


def thinned(log_weights: Floats, most: int, seed: list[int]) -> tuple[NDArray[np.intp], Floats]:
    """The positions and log weights of about `most` draws at most, with no bias and no copies."""
    if len(log_weights) <= most:
        return np.arange(len(log_weights)), log_weights
    least = np.logaddexp.reduce(log_weights) - np.log(most)
    reach = np.cumsum(np.exp(np.minimum(log_weights - least, 0)))
    reach += np.random.default_rng(seed).random()
    kept = np.flatnonzero(np.diff(np.floor(reach), prepend=0))
    return kept, np.maximum(log_weights[kept], least)
