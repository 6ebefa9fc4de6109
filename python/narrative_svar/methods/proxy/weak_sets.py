"""Confidence sets that hold however weak the instrument is (Montiel Olea, Stock and Watson).

A scaled response is a ratio, of the response to the instrument to its impact on one variable. Both
are asymptotically normal whatever their size, so Fieller's quadratic inverts a valid test.
"""

from __future__ import annotations

import math
import os
from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import solve_triangular
from scipy.special import chdtrc, chdtri

from ..._arguments import fraction, is_integer, is_number, listed, position
from ..._confidence_set import ConfidenceSet
from ..._errors import DataError
from ..._memory import require_room
from ..._native import Floats
from ...restrictions.shock import Labels
from ...results.html import SHOWN_ROWS, block, fact_table, number_table
from ...results.paths import Paths, product_index
from ...results.structural import _axis
from ...results.summary import Summary
from .specification import Specification

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .estimate import ProxyEstimate


class Request(NamedTuple):
    level: float
    variable: int  # whose impact is fixed
    size: float
    summed: list[bool]
    hac_lags: int


def _influences(
    specification: Specification, coefficients: Floats, horizon: int
) -> tuple[Floats, Floats]:
    """The responses to the instrument `(horizon, variable)`, and each date's part in the error."""
    (y, x, lags), found = specification.design.arrays, specification.instruments
    (periods, n), z = y.shape, found.centred[0]
    is_regressor, errors = specification.method == "regressor", y - x @ coefficients
    basis, triangle = np.linalg.qr(np.column_stack([x, z]) if is_regressor else x)
    gains = solve_triangular(triangle, basis.T)  # each date's weight in each coefficient
    responses = np.zeros((lags + horizon, n))
    parts = np.zeros((lags + horizon, periods, n))
    if is_regressor:
        responses[lags - 1] = gains[-1] @ y
        errors = errors - np.outer(z, responses[lags - 1])
        parts[lags - 1] = gains[-1][:, None] * errors
    else:
        responses[lags - 1], seen = z @ errors, ~np.isnan(found.values[0])
        parts[lags - 1] = (z - basis @ (z @ basis))[:, None] * errors
        parts[lags - 1] -= np.outer(seen / seen.sum(), responses[lags - 1])
    slopes = coefficients[: n * lags]
    for h in range(lags, lags + horizon):
        state = responses[h - lags : h][::-1].ravel()
        responses[h] = state @ slopes
        parts[h] = (parts[h - lags : h][::-1] @ slopes.reshape(lags, n, n)).sum(axis=0)
        parts[h] += (state @ gains[: n * lags])[:, None] * errors
    return responses[lags - 1 :], parts[lags - 1 :]


def _covariance(a: Floats, b: Floats, lags: int) -> Floats:
    """Of sums over the dates, which are the second axis, with Bartlett's weights."""
    total: Floats = (a * b).sum(axis=1)
    for lag in range(1, lags + 1):
        both = a[:, lag:] * b[:, :-lag] + a[:, :-lag] * b[:, lag:]
        total += (1 - lag / (lags + 1)) * both.sum(axis=1)
    return total


def ratio_moments(
    specification: Specification, coefficients: Floats, horizon: int, request: Request
) -> Floats:
    """`(horizon, variable, 3)`: each numerator, its variance, and its covariance with the
    denominator. The unit is the denominator's estimate."""
    y, _, lags = specification.design.arrays
    numbers = 5 * (horizon + lags) * y.size
    require_room(f"The sets up to horizon {horizon:,}", numbers, "Ask for fewer.")
    with np.errstate(all="ignore"):
        responses, parts = _influences(specification, coefficients, horizon)
        unit, summed = responses[0, request.variable], request.summed
        responses, parts = responses / unit, parts / unit
        responses[:, summed] = responses[:, summed].cumsum(axis=0)
        parts[:, :, summed] = parts[:, :, summed].cumsum(axis=0)
        others = parts, parts[:1, :, [request.variable]]
        spreads = [_covariance(parts, other, request.hac_lags) for other in others]
    moments = np.stack([responses, *spreads], axis=-1)
    if not (is_finite := np.isfinite(moments).all(axis=(1, 2))).all():
        raise DataError(
            f"The responses overflow at horizon {is_finite.argmin()}, because the estimated VAR is "
            "explosive. Ask for a shorter horizon."
        )
    return moments


class WeakIVSets:
    """Anderson-Rubin sets for the responses to a shock with a given impact on one variable.

    Attributes:
        level: That of the sets in `table`, and the default elsewhere.
        wald: Tests that the instrument is unrelated to that variable. The sets are bounded if and
            only if it exceeds the chi-square's critical value, which is 3.84 at 95%.
    """

    def __init__(self, source: ProxyEstimate, moments: Floats, request: Request) -> None:
        self._source, self._moments, self._request = source, moments, request
        self._variables, self._noise = source._design.variables, moments[0, request.variable, 1]
        self.level, self.wald = request.level, float(1 / self._noise)

    def __repr__(self) -> str:
        horizons = f"horizons 0 to {len(self._moments) - 1}"
        return f"<WeakIVSets: {100 * self.level:g}% sets for {self._source._shocks[0]}, {horizons}>"

    def _repr_html_(self) -> str:
        return block(repr(self)[1:-1], self.summary()._tables)

    def _place(self, variable: Hashable, horizon: int) -> tuple[int, int]:
        if not is_integer(horizon) or not 0 <= horizon < len(self._moments):
            last = len(self._moments) - 1
            raise DataError(f"There is no horizon {horizon!r}. These sets have 0 to {last}.")
        return horizon, position("variable", variable, self._variables)

    def _critical(self, level: float | None) -> float:
        return float(chdtri(1, 1 - (self.level if level is None else fraction("level", level))))

    def _set(self, place: tuple[int, int], critical: float) -> ConfidenceSet:
        size, (estimate, variance, covariance) = self._request.size, self._moments[place]
        if place == (0, self._request.variable):
            return ConfidenceSet([(size, size)])
        return ConfidenceSet._from_quadratic(
            1 - critical * self._noise,
            -2 * size * (estimate - critical * covariance),
            size**2 * (estimate**2 - critical * variance),
        )

    def _errors(self) -> Floats:
        estimate, variance, covariance = np.moveaxis(self._moments, -1, 0)
        square = variance - 2 * estimate * covariance + estimate**2 * self._noise
        square[0, self._request.variable] = 0
        errors: Floats = abs(self._request.size) * np.sqrt(np.maximum(square, 0))
        return errors

    def confidence_set(
        self, variable: Hashable, horizon: int, level: float | None = None
    ) -> ConfidenceSet:
        """The responses that the test does not reject: an interval, two rays or the whole line."""
        return self._set(self._place(variable, horizon), self._critical(level))

    def ar_test(self, variable: Hashable, horizon: int, value: float = 0.0) -> float:
        """The Anderson-Rubin p-value of the hypothesis that a response is `value`."""
        place = self._place(variable, horizon)
        if not is_number(value) or not math.isfinite(value):
            raise DataError(f"value must be a finite number, not {value!r}.")
        ratio, (estimate, variance, covariance) = value / self._request.size, self._moments[place]
        if place == (0, self._request.variable):
            return float(ratio == 1)
        spread = variance - 2 * ratio * covariance + ratio**2 * self._noise
        return float(chdtrc(1, (estimate - ratio) ** 2 / spread))

    @property
    def table(self) -> pd.DataFrame:
        """By shock, variable and horizon: the `estimate`, its delta-method `std_error`, which is
        not robust, and the set's `lower`, `upper` and `kind`."""
        horizons, critical = range(len(self._moments)), self._critical(None)
        sets = [self._set((h, i), critical) for i in range(len(self._variables)) for h in horizons]
        columns = {
            "estimate": self._request.size * self._moments[:, :, 0].T.ravel(),
            "std_error": self._errors().T.ravel(),
            **{name: [getattr(one, name) for one in sets] for name in ("lower", "upper", "kind")},
        }
        levels = [self._source._shocks, _axis(self._variables), horizons]
        return pd.DataFrame(columns, product_index(levels, ["shock", "variable", "horizon"]))

    def summary(self) -> Summary:
        """The model, the instrument's strength, and the sets at a few horizons."""
        request, critical, last = self._request, self._critical(None), len(self._moments) - 1
        lags = f"Newey-West, {request.hac_lags} lags" if request.hac_lags else "White"
        verdict = "bounded" if self.wald > critical else "unbounded"
        facts = {
            "Model": self._source._design.describe(),
            **self._source._specification.facts(),
            "Scale": f"an impact of {request.size:g} on {self._variables[request.variable]}",
            "Wald": f"{self.wald:.2f} ({lags}), so the {100 * self.level:g}% sets are {verdict}",
        }
        table, horizons = self.table, sorted({0, last // 4, last // 2, last})
        table = table.loc[table.index.isin(horizons, "horizon"), ["estimate"]].droplevel("shock")
        table["set"] = [str(self.confidence_set(*row)) for row in table.index]
        lines = [f"{name:<9}{fact}" for name, fact in facts.items() if fact]
        summary = Summary("\n".join([*lines, "", table.to_string(float_format="{:.4g}".format)]))
        summary._tables = fact_table(facts) + number_table("", table, 4 * SHOWN_ROWS)
        return summary

    def plot(
        self,
        *,
        level: float | None = None,
        variables: Labels = None,
        titles: Mapping[Any, str] | None = None,
    ) -> Figure:
        """A panel for each variable, with the delta method's interval behind the set.

        A triangle at the edge marks a set that runs past it.
        """
        from ...plots.sets import SetLayer
        from .plot import set_grid  # matplotlib is slow to import

        critical, title = self._critical(level), Paths._titler(titles)
        names = list(self._variables) if variables is None else listed(variables)
        if not names:
            raise DataError("There is no variable to show.")
        percent, horizons = f"{100 * (level or self.level):g}%", range(len(self._moments))
        margins, panels = math.sqrt(critical) * self._errors(), []
        for name in names:
            i = position("variable", name, self._variables)
            path = self._request.size * self._moments[:, i, 0]
            robust = [self._set((h, i), critical) for h in horizons]
            usual = [
                ConfidenceSet([ends]) for ends in np.c_[path - margins[:, i], path + margins[:, i]]
            ]
            layers = [
                SetLayer(f"robust to a weak instrument, {percent}", horizons, path, robust),
                SetLayer(f"delta method, {percent}", horizons, path, usual),
            ]
            panels.append((title(name), layers))
        return set_grid(panels, f"Impulse responses: {title(self._source._shocks[0])} shock")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the sets and their estimate to one netCDF file, which `ns.load` reads."""
        from ...storage import save  # which imports every kind of result

        save(self, path)
