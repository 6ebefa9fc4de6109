"""The Minnesota prior, and the scales that a model's data favours."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, Literal, Self, TypeAlias

import numpy as np

from .._arguments import is_number, position, quote
from .._errors import DataError
from .._native import Floats
from ..data.design import Design
from .conjugate import SquareRootNIW, triangle_of
from .fit import Fit, Prior

# The range in which each scale is sought, and where the search may start.
_RANGES = {
    "tightness": (1e-4, 5.0),
    "sum_of_coefficients": (1e-4, 50.0),
    "single_unit_root": (1e-4, 50.0),
}
_STARTS = np.log([0.03, 0.3, 3.0])
# The prior standard deviation of a deterministic or exogenous term's effect, in residuals.
_DIFFUSE = 1e3
_Scale: TypeAlias = float | Literal["auto"]


@dataclass(frozen=True)
class Minnesota(Prior):
    """The prior of Giannone, Lenza and Primiceri (2015), which shrinks towards random walks.

    For each of the three scales, smaller is tighter, and "auto" maximises the marginal likelihood.

    Args:
        tightness: The prior standard deviation of a variable's own first lag (lambda).
        sum_of_coefficients: The scale (mu) of the dummies for a unit root in each variable, or
            None to leave them out.
        single_unit_root: The scale (delta) of the dummy for a common stochastic trend, or None.
        decay: The prior variance of lag l falls like 1 / l ** decay.
        own_lag: The prior mean of each own first lag: 1 for levels, 0 for growth rates. A dict
            gives it by variable, and leaves the others at 1.
    """

    tightness: _Scale = "auto"
    sum_of_coefficients: _Scale | None = "auto"
    single_unit_root: _Scale | None = "auto"
    decay: float = 2.0
    own_lag: float | Mapping[Hashable, float] = 1.0

    _kind = "minnesota"

    def __post_init__(self) -> None:
        for name in _RANGES:
            value, is_optional = getattr(self, name), name != "tightness"
            is_scale = is_number(value) and 0 < value < math.inf
            if not (
                is_scale
                or (isinstance(value, str) and value == "auto")
                or (value is None and is_optional)
            ):
                options = ', "auto" or None' if is_optional else ' or "auto"'
                raise DataError(f"{name} must be a positive number{options}, not {value!r}.")
        if not is_number(self.decay) or not 0 <= self.decay < math.inf:
            raise DataError(f"decay must be a number of at least 0, not {self.decay!r}.")
        means = self.own_lag.values() if isinstance(self.own_lag, Mapping) else [self.own_lag]
        if not all(is_number(mean) and math.isfinite(mean) for mean in means):
            raise DataError(f"own_lag must be a number, or a dict of them, not {self.own_lag!r}.")

    def _fit(self, design: Design) -> Fit:
        family = _Family(self, design)
        chosen = _with_best_scales(self, family, design)
        return chosen._updated(family.member(chosen), design)

    def _describe(self) -> str:
        scales = (f"{name} {scale:.3g}" for name in _RANGES if (scale := getattr(self, name)))
        return f"{super()._describe()} ({', '.join(scales)})"

    def _encode(self, design: Design) -> dict[str, Any]:
        numbers = {x: getattr(self, x) and float(getattr(self, x)) for x in _RANGES}
        means = own_lags(self.own_lag, design.variables).tolist()
        return numbers | {"decay": float(self.decay), "own_lag": means}

    @classmethod
    def _decode(cls, record: dict[str, Any], design: Design) -> Self:
        own_lag = dict(zip(design.variables, record["own_lag"], strict=True))
        return cls(**{name: record[name] for name in [*_RANGES, "decay"]}, own_lag=own_lag)


def own_lags(given: float | Mapping[Any, float], variables: Sequence[Hashable]) -> Floats:
    """Each variable's prior mean for its own first lag. A dict leaves the others at 1."""
    if not isinstance(given, Mapping):
        return np.full(len(variables), float(given))
    means = np.ones(len(variables))
    for name, mean in given.items():
        means[position("variable", name, variables)] = mean
    return means


def _residual_scales(design: Design) -> Floats:
    """The residual standard deviation of each variable in an AR(1) with a constant."""
    y, x, _ = design.arrays
    scales = np.empty(y.shape[1])
    for j, name in enumerate(design.variables):
        pair = np.column_stack([x[:, j] - x[:, j].mean(), y[:, j] - y[:, j].mean()])
        fitted = pair[:, :1] @ np.linalg.lstsq(pair[:, :1], pair[:, 1], rcond=None)[0]
        scales[j] = np.linalg.norm(pair[:, 1] - fitted) / np.sqrt(len(y) - 2)
        if scales[j] <= 1e-10 * np.abs(y[:, j]).max():
            raise DataError(
                f"{quote(name)} follows exactly from its own last value.", remedy="Drop it."
            )
    return scales


class _Family:
    """The Minnesota priors of one model, whatever their three scales."""

    def __init__(self, prior: Minnesota, design: Design) -> None:
        y, x, lags = design.arrays
        n, self.k = y.shape[1], x.shape[1]
        self.lags, self.scales, self.terms = lags, _residual_scales(design), x[0, n * lags :]
        self.own_lags = own_lags(prior.own_lag, design.variables)
        self.initial = x[0, : n * lags].reshape(lags, n).mean(axis=0)
        sizes = np.sqrt((x[:, n * lags :] ** 2).mean(axis=0))
        self.term_precisions = np.where(sizes > 0, sizes, 1) / _DIFFUSE
        self.lag_precisions = np.outer(np.arange(1, lags + 1) ** (prior.decay / 2), self.scales)

    def member(self, prior: Minnesota) -> SquareRootNIW:
        n, k = len(self.own_lags), self.k
        lagged = self.lag_precisions.ravel() / float(prior.tightness)
        triangle = np.diag(np.concatenate([lagged, self.term_precisions, self.scales]))
        triangle[:n, k:] = np.diag(lagged[:n] * self.own_lags)
        # With n + 2 degrees of freedom, the prior mean of Sigma is the squared scales.
        before = SquareRootNIW(triangle, k, n + 2)
        if prior.sum_of_coefficients is not None:
            level = np.diag(self.initial * self.own_lags) / float(prior.sum_of_coefficients)
            rows = np.hstack([np.tile(level, self.lags), np.zeros((n, len(self.terms))), level])
            before = before.updated(rows[rows.any(axis=1)])
        if prior.single_unit_root is not None:
            row = np.concatenate([np.tile(self.initial, self.lags), self.terms, self.initial])
            before = before.updated(row[None] / float(prior.single_unit_root))
        return before


def _with_best_scales(prior: Minnesota, family: _Family, design: Design) -> Minnesota:
    """The prior with a number for each "auto"."""
    from scipy.optimize import minimize  # which loads slowly

    if not family.own_lags.any():  # no variable is believed to have a unit root
        prior = replace(prior, sum_of_coefficients=None)
    free = [name for name in _RANGES if getattr(prior, name) == "auto"]
    rows = np.hstack([design.arrays.x, design.arrays.y])
    summary = triangle_of(rows)

    def filled(logs: Floats) -> Minnesota:
        scales: dict[str, float] = dict(zip(free, np.exp(logs).tolist(), strict=True))
        return replace(prior, **scales)

    def cost(logs: Floats) -> float:
        before = family.member(filled(logs))
        posterior = before.updated(summary)._replace(degrees=before.degrees + len(rows))
        return -before.log_evidence(posterior)

    if free:
        start = min((np.array(logs) for logs in product(_STARTS, repeat=len(free))), key=cost)
        bounds = [tuple(np.log(_RANGES[name])) for name in free]
        prior = filled(minimize(cost, start, method="L-BFGS-B", jac="3-point", bounds=bounds).x)
    return prior
