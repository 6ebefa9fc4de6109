"""Mistakes that would run to the end, and look like evidence against the model."""

import math
from copy import deepcopy

import numpy as np

from ..._arguments import quote
from ..._distributions import Marginal
from ..._errors import DataError, warn
from ..._native import Floats, Job
from .errors import MeanWarning, ModelError
from .function import Arrays, Function
from .model import draw_from
from .posterior import all_rows
from .setup import Setup

# The draws from the prior at which the model is tried.
_PROBES = 8
# How far a mean may be from the model's: in standard deviations for a variable, which may be
# persistent, and in standard errors for an instrument, which may not.
_FAR = 4


def screen(setup: Setup, has_trend: bool) -> None:
    function = setup.model._function
    points = draw_from(setup.model._priors.values(), _PROBES, np.random.default_rng(0))
    drifts = np.array([x.drift for x in _repeatable(function, points) if x is not None])
    if len(drifts) and drifts[:, 1].any() and not has_trend:
        raise DataError("The model's observables have a trend, so its VAR needs trend=True.")
    n = len(function.names.observables)
    impacts, moments = (
        function.describe(points, wanted, (n, n), Job.on(1))
        for wanted in [("responses", None), ("autocovariances", 0)]
    )
    _check_signs(setup)
    if (is_solved := np.isfinite(impacts).all(axis=(1, 2))).any():
        _check_impacts(setup, impacts[is_solved])
        _check_variable_means(setup, drifts, np.median(moments[is_solved], axis=0).diagonal())
    _check_instrument_means(setup)


def _is_same(one: Arrays | None, other: Arrays | None) -> bool:
    if one is None or other is None:
        return one is other
    first, second = (
        np.concatenate([*x.dynamics, x.observation, x.drift], axis=None) for x in (one, other)
    )
    return first.shape == second.shape and np.allclose(first, second, equal_nan=True)


def _repeatable(function: Function, points: Floats) -> list[Arrays | None]:
    """The matrices at each point, if they depend on nothing else."""
    first, *rest = points.tolist()
    kept = deepcopy(found := function.call(first))
    others = [function.call(point) for point in rest]
    if not _is_same(found, kept):
        raise ModelError(
            "The model's function writes over the matrices that it returned before. Several "
            "threads call it, so it must make new ones each time."
        )
    if not _is_same(function.call(first), kept):
        raise ModelError(
            "The model's function gave other matrices for the same parameters. It must draw no "
            "random numbers, and keep nothing from one call to the next."
        )
    return [kept, *others]


def _check_impacts(setup: Setup, impacts: Floats) -> None:
    """An instrument is measured in units of its shock's impact, which so cannot be zero."""
    moves = (np.abs(impacts) > 1e-10 * np.abs(impacts).max(axis=2, keepdims=True)).any(axis=0)
    for shock, variable in setup.places:
        if not moves[variable, shock]:
            raise DataError(
                f"In the model, the shock {quote(setup.model.shocks[shock])} does not move "
                f"{quote(setup.model.observables[variable])} on impact. Give its instrument a "
                "variable that it moves."
            )


def _check_signs(setup: Setup) -> None:
    (y, x, _), found = setup.specification.design.arrays, setup.specification.instruments
    residuals = (y - x @ np.linalg.lstsq(x, y)[0])[:, found.variables].T
    for j, (values, products) in enumerate(
        zip(found.values, residuals * found.centred, strict=True)
    ):
        loading = setup.parameters[f"loading of {found.shocks[j]}"]
        is_positive = loading._bounds[0] >= 0 if isinstance(loading, Marginal) else loading > 0
        # One huge event holds the first ratio near 1, so the signs alone have a say too.
        signs = np.nan_to_num(np.sign(residuals[j] * (values - np.nanmedian(values))))
        if is_positive and any(x.sum() < -3 * np.linalg.norm(x) for x in (products, signs)):
            variable = setup.specification.design.variables[found.variables[j]]
            raise DataError(
                f"The instrument {quote(found.names[j])} falls when {quote(variable)} rises "
                "unexpectedly, but its loading is positive under the prior. Change its sign."
            )


def _check_variable_means(setup: Setup, drifts: Floats, variances: Floats) -> None:
    rows, (mean, trend) = all_rows(setup.specification.design), drifts[0]
    gaps = rows - mean - np.arange(1, len(rows) + 1)[:, None] * trend
    is_fixed = (drifts == drifts[0]).all(axis=(0, 1))
    is_far = gaps.mean(axis=0) ** 2 > _FAR**2 * np.maximum(gaps.var(axis=0), variances)
    for i in np.flatnonzero(is_fixed & is_far):
        warn(
            f"{quote(setup.model.observables[i])} has a mean of {rows[:, i].mean():.4g} in the "
            f"data, and of {mean[i] + trend[i] * (len(rows) + 1) / 2:.4g} in the model. That "
            "counts against the model. Demean or detrend the data, or give the model a `mean`.",
            MeanWarning,
        )


def _check_instrument_means(setup: Setup) -> None:
    found = setup.specification.instruments
    for name, values in zip(found.names, found.values, strict=True):
        seen = values[~np.isnan(values)]
        if abs(seen.mean()) * math.sqrt(len(seen)) > _FAR * seen.std():
            warn(
                f"The instrument {quote(name)} has a mean of {seen.mean():.4g}, where the prior "
                "has 0. That counts against the model's dynamics. Subtract the mean.",
                MeanWarning,
            )
