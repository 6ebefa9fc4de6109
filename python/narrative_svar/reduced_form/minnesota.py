"""The Minnesota prior of a given model, and the scales that its data favours."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import product

import numpy as np
from scipy.optimize import minimize

from .._arguments import position, quote
from .._errors import DataError
from .._native import Floats
from ..data.design import Design
from ..priors import Minnesota
from .conjugate import SquareRootNIW, triangle_of

# The range in which each scale is sought, and where the search may start.
_RANGES = {
    "tightness": (1e-4, 5.0),
    "sum_of_coefficients": (1e-4, 50.0),
    "single_unit_root": (1e-4, 50.0),
}
_STARTS = np.log([0.03, 0.3, 3.0])
# The prior standard deviation of a deterministic or exogenous term's effect, in residuals.
_DIFFUSE = 1e3


def _residual_scales(design: Design) -> Floats:
    """The residual standard deviation of each variable in an AR(1) with a constant."""
    y, x, _ = design.arrays
    scales = np.empty(y.shape[1])
    for j, name in enumerate(design.variables):
        own = np.column_stack([x[:, j] - x[:, j].mean(), y[:, j] - y[:, j].mean()])
        fitted = own[:, :1] @ np.linalg.lstsq(own[:, :1], own[:, 1], rcond=None)[0]
        scales[j] = np.linalg.norm(own[:, 1] - fitted) / np.sqrt(len(y) - 2)
        if scales[j] <= 1e-10 * np.abs(y[:, j]).max():
            raise DataError(f"{quote(name)} follows exactly from its own last value. Drop it.")
    return scales


class _Family:
    """The Minnesota priors of one model, whatever their three scales."""

    def __init__(self, prior: Minnesota, design: Design) -> None:
        y, x, lags = design.arrays
        n, self.k = y.shape[1], x.shape[1]
        self.lags, self.scales, self.terms = lags, _residual_scales(design), x[0, n * lags :]
        self.own = np.ones(n)
        if isinstance(prior.own_lag, Mapping):
            for name, mean in prior.own_lag.items():
                self.own[position("variable", name, design.variables)] = mean
        else:
            self.own *= prior.own_lag
        self.initial = x[0, : n * lags].reshape(lags, n).mean(axis=0)
        sizes = np.sqrt((x[:, n * lags :] ** 2).mean(axis=0))
        self.term_precisions = np.where(sizes > 0, sizes, 1) / _DIFFUSE
        self.lag_precisions = np.outer(np.arange(1, lags + 1) ** (prior.decay / 2), self.scales)

    def belief(self, prior: Minnesota) -> SquareRootNIW:
        n, k = len(self.own), self.k
        lagged = self.lag_precisions.ravel() / float(prior.tightness)
        triangle = np.diag(np.concatenate([lagged, self.term_precisions, self.scales]))
        triangle[:n, k:] = np.diag(lagged[:n] * self.own)
        # With n + 2 degrees of freedom, the prior mean of Sigma is the squared scales.
        belief = SquareRootNIW(triangle, k, n + 2)
        if prior.sum_of_coefficients is not None:
            level = np.diag(self.initial * self.own) / float(prior.sum_of_coefficients)
            rows = np.hstack([np.tile(level, self.lags), np.zeros((n, len(self.terms))), level])
            belief = belief.updated(rows[rows.any(axis=1)])
        if prior.single_unit_root is not None:
            row = np.concatenate([np.tile(self.initial, self.lags), self.terms, self.initial])
            belief = belief.updated(row[None] / float(prior.single_unit_root))
        return belief


def fit_minnesota(prior: Minnesota, design: Design) -> tuple[Minnesota, SquareRootNIW]:
    """The prior with a number for each "auto", and what it believes."""
    family = _Family(prior, design)
    if not family.own.any():  # no variable is believed to have a unit root
        prior = replace(prior, sum_of_coefficients=None)
    free = [name for name in _RANGES if getattr(prior, name) == "auto"]
    rows = np.hstack([design.arrays.x, design.arrays.y])
    summary = triangle_of(rows)

    def filled(logs: Floats) -> Minnesota:
        scales: dict[str, float] = dict(zip(free, np.exp(logs).tolist(), strict=True))
        return replace(prior, **scales)

    def cost(logs: Floats) -> float:
        belief = family.belief(filled(logs))
        posterior = belief.updated(summary)._replace(degrees=belief.degrees + len(rows))
        return -belief.log_evidence(posterior)

    if free:
        start = min((np.array(logs) for logs in product(_STARTS, repeat=len(free))), key=cost)
        bounds = [tuple(np.log(_RANGES[name])) for name in free]
        found = minimize(cost, start, method="L-BFGS-B", jac="3-point", bounds=bounds)
        prior = filled(found.x)
    return prior, family.belief(prior)
