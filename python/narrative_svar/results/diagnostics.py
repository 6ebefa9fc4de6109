"""How a result was reached, in numbers: its counts, how even its weights are, and its chains."""

import math
from dataclasses import dataclass, field
from decimal import Context, Decimal

import numpy as np
from numpy.typing import NDArray

from .._native import Floats
from .chains import Chains

# A log probability and its standard error, where a method has none.
NO_ESTIMATE = (math.nan, math.nan)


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
        log_probability: The log of the probability that a proposal meets all the restrictions as
            it is drawn, with no column flipped or reassigned. NaN if the method has no estimate.
        log_probability_error: The standard error of that log.
        islands: Under sequential Monte Carlo, the number of the independent population that each
            draw is from; otherwise None. With them, `proposals` counts the moves of all particles,
            `ess` is measured across islands, and `log_weights` is zero.
        distance: Under sequential Monte Carlo, how far the restrictions move the mean of B and
            Sigma, in standard deviations of the unrestricted posterior; otherwise NaN.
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
    log_probability: float = math.nan
    log_probability_error: float = math.nan
    islands: NDArray[np.int32] | None = field(default=None, repr=False)
    distance: float = math.nan

    @property
    def r_hat(self) -> float:
        """The largest R-hat of any parameter; NaN if the draws are not from Markov chains."""
        return math.nan if self.chains is None else float(self.chains.table["r_hat"].max())


def describe_probability(diagnostics: Diagnostics) -> str:
    """The probability of the restrictions, for a summary; or nothing if there is no estimate."""
    log, error = diagnostics.log_probability, diagnostics.log_probability_error
    if math.isnan(log):
        return ""
    # A double holds no probability much below exp(-700).
    probability = math.exp(log) if log > -700 else Context(prec=3).exp(Decimal(log))
    # Enough decimals to show the error's first digit.
    decimals = max(2, -math.floor(math.log10(error))) if error > 1e-6 else 2
    in_logs = f"log {log:.{decimals}f}, standard error {error:.{decimals}f}"
    return f"probability {probability:.3g} ({in_logs})"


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
    log_probability: tuple[float, float] = NO_ESTIMATE,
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
    return Diagnostics(
        proposals, accepted, ess, shape, log_weights, seed, *counts, chains, *log_probability
    )
