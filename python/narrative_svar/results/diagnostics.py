"""How a result was reached, in numbers: its counts, how even its weights are, and its chains."""

import math
from dataclasses import dataclass, field

import numpy as np

from .._native import Floats
from .chains import Chains


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """How a result was reached.

    Attributes:
        proposals: How many were made, up to the last that passed; or a set's rotations.
        accepted: How many passed.
        ess: The effective sample size of the importance weights.
        pareto_k: The shape of their upper tail. Above 0.7 it is too heavy to trust.
        log_weights: For each accepted proposal, before resampling: -log(omega), plus the log of
            the weights of any zero restrictions and of the search.
        seed: Gives these draws again.
        omega_error: The largest relative standard error of omega; 0 if it was integrated.
        dropped: The (B, Sigma) for which the conditional prior found no rotation.
        explosive: The proposals that `stable=True` rejected.
        chains: The Markov chains behind the draws, or None. With them, `proposals` counts their
            steps, and `ess` allows for their autocorrelation.
    """

    proposals: int
    accepted: int
    ess: float
    pareto_k: float
    log_weights: Floats = field(repr=False)
    seed: int
    omega_error: float = 0.0
    dropped: int = 0
    explosive: int = 0
    chains: Chains | None = field(default=None, repr=False)

    @property
    def r_hat(self) -> float:
        """The largest R-hat of any parameter; NaN if the draws are not from Markov chains."""
        return math.nan if self.chains is None else float(self.chains.table["r_hat"].max())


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
    # The shape is free of scale, so it would find a tail in differences that matter to nothing.
    if weights[-1] <= 1.01 * weights[0]:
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


def diagnose(
    accepted: int,
    proposals: int,
    seed: int,
    log_weights: Floats | None = None,
    *,
    chains: Chains | None = None,
    omega_error: float = 0.0,
    dropped: int = 0,
    explosive: int = 0,
) -> Diagnostics:
    """The diagnostics of any method. `log_weights` is None for one that never weighs its draws."""
    ess: float = accepted
    if log_weights is None:
        log_weights, shape = np.zeros(accepted), -math.inf if chains is None else math.nan
    else:
        ess, shape = effective_size(log_weights), pareto_k(log_weights)
    if chains is not None:
        ess = ess / accepted * float(chains.table["ess"].min())
    counts = omega_error, dropped, explosive
    return Diagnostics(proposals, accepted, ess, shape, log_weights, seed, *counts, chains)
