"""A model at one value of its parameters."""

from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd
import xarray as xr
from scipy.linalg import solve_discrete_lyapunov

from ..._arguments import choose_seed, listed, position, quote, quote_all, whole
from ..._errors import DataError
from ..._memory import require_room
from ..._native import Floats, Job
from ...data.dates import Calendar
from ...data.design import Design
from ...data.tables import as_table, numbers
from ...restrictions.shock import Labels
from ...results.html import block, number_table
from ...results.paths import Responses, Setting
from ...results.structural import _axis
from .function import Function, Names
from .matrices import StateSpace, solve_checked
from .roots import diagnose

NOT_REVEALED = (
    "the past of the observables does not reveal the shocks, so no VAR can. The cause is often an "
    "observable that is a difference of a stationary variable, a moving-average or news shock, or "
    "a state, such as capital, that no observable follows."
)


class ImpliedVAR(NamedTuple):
    coefficients: pd.DataFrame
    covariance: pd.DataFrame


class Simulation(NamedTuple):
    data: pd.DataFrame
    shocks: pd.DataFrame


def require_square(names: Names) -> None:
    shocks, observables = len(names.shocks), len(names.observables)
    if shocks != observables:
        advice = (
            "Add shocks, or observe fewer variables"
            if shocks < observables
            else "Observe more variables, or drop shocks"
        )
        raise DataError(
            f"The model has {shocks} shock{'s' * (shocks > 1)} ({quote_all(names.shocks)}) and "
            f"{observables} observable{'s' * (observables > 1)} ({quote_all(names.observables)}), "
            f"but a VAR has as many of one as of the other. {advice}."
        )


def observed(data: object, observables: Sequence[Hashable]) -> pd.DataFrame:
    """The columns that the model observes, in its order."""
    table = as_table(data, "the data")
    return table.iloc[:, [position("column", name, list(table.columns)) for name in observables]]


class Solution:
    """x(t) = transition x(t-1) + impact e(t), with the model's names. `Model.solve` makes it."""

    def __init__(self, function: Function, point: dict[str, float]) -> None:
        self._point, self._names = point, function.names
        function.explain(list(point.values()))
        dynamics, self._observation, self._drift = function.arrays(list(point.values()))
        variables = [quote(name) for name in self._names.variables]
        solved = solve_checked(dynamics, variables) if len(dynamics) == 4 else dynamics
        self._transition, self._impact = np.array(solved[0]), np.array(solved[1])
        if np.isnan(self._describe("invertible", None, ())):
            one = np.eye(len(variables))
            raise diagnose(0 * one, one, -self._transition, variables)

    def __repr__(self) -> str:
        n, k, _ = map(len, self._names)
        invertible = "invertible" if self.is_invertible else "not invertible"
        return f"<Solution: {n} variable{'s' * (n > 1)}, {k} shock{'s' * (k > 1)}, {invertible}>"

    def _repr_html_(self) -> str:
        return block(repr(self)[1:-1], number_table("Impact", self.impact))

    @property
    def parameters(self) -> dict[str, float]:
        return dict(self._point)

    @property
    def transition(self) -> pd.DataFrame:
        variables = _axis(self._names.variables)
        return pd.DataFrame(self._transition, variables, variables, copy=True)

    @property
    def impact(self) -> pd.DataFrame:
        variables, shocks = _axis(self._names.variables), _axis(self._names.shocks)
        return pd.DataFrame(self._impact, variables, shocks, copy=True)

    @cached_property
    def is_invertible(self) -> bool:
        """Whether the past of the observables reveals the shocks, as a VAR needs."""
        return bool(self._describe("invertible", None, ()))

    def autocovariances(self, lags: int) -> xr.DataArray:
        """The covariance of each observable with each one `lag` periods earlier, from lag 0 on."""
        lags, names = whole("lags", lags), _axis(self._names.observables)
        values = self._describe("autocovariances", lags, (lags + 1, len(names), len(names)))
        coords = {"lag": pd.RangeIndex(lags + 1), "variable": names, "earlier": names}
        return xr.DataArray(values, coords, tuple(coords))

    def var(self, lags: int) -> ImpliedVAR:
        """The VAR of the observables' deviations from their means and trends.

        Its `coefficients` are those of the regression on `lags` lags in the population. Its
        `covariance` is that of the model's own forecast errors, which more lags approach.
        """
        lags, names = whole("lags", lags, 1), _axis(self._names.observables)
        self._require_invertible()
        require_room(f"A VAR with {lags:,} lags", 3 * (lags * len(names)) ** 2, "Ask for fewer.")
        values = self._describe("var", lags, ((lags + 1) * len(names), len(names)))
        regressors = [f"{name}.L{lag}" for lag in range(1, lags + 1) for name in names]
        return ImpliedVAR(
            pd.DataFrame(values[: len(regressors)], regressors, names),
            pd.DataFrame(values[len(regressors) :], names, names),
        )

    def irf(self, horizon: int, variables: Labels = None) -> Responses:
        """The responses of the observables, or of any `variables`, to each shock."""
        own, _, observables = self._names
        names = observables if variables is None else tuple(listed(variables))
        if not names:
            raise DataError("The list of variables is empty.")
        known = [*observables, *(name for name in own if name not in observables)]
        rows = dict(zip(own, np.eye(len(own)), strict=True))
        rows |= dict(zip(observables, self._observation, strict=True))
        observation = np.array([rows[known[position("variable", x, known)]] for x in names])
        shape = whole("horizon", horizon) + 1, len(names), len(self._names.shocks)
        values = self._describe("responses", None, shape, observation)
        coords = {
            "horizon": pd.RangeIndex(shape[0]),
            "variable": _axis(names),
            "shock": _axis(self._names.shocks),
        }
        # Paths by horizon never look at the data.
        setting = Setting(cast(Design, None), Job.on(1), False, is_point=True, label="model")
        return Responses(xr.DataArray(values[None], coords, ("draw", *coords)), setting)

    def shocks(self, data: pd.DataFrame) -> pd.DataFrame:
        """The shocks at each date, as a Kalman smoother finds them from all of the data."""
        values, index = self._smooth(data)
        return pd.DataFrame(values[:-1].reshape(len(index), -1), index, _axis(self._names.shocks))

    def log_likelihood(self, data: pd.DataFrame) -> float:
        """The exact log density of all of the data's rows."""
        return float(self._smooth(data)[0][-1])

    def simulate(self, periods: int, *, seed: int | None = None) -> Simulation:
        """The `data` on the observables, and the `shocks` behind it, from a long-run state.

        The `attrs["seed"]` of each holds the seed.
        """
        periods, seed = whole("periods", periods, 1), choose_seed(seed)
        (transition, impact), rng = self._solved, np.random.default_rng(seed)
        require_room(f"{periods:,} periods", 3 * periods * sum(impact.shape), "Ask for fewer.")
        values, vectors = np.linalg.eigh(solve_discrete_lyapunov(transition, impact @ impact.T))
        # The symmetric root does not depend on which eigenvectors the library chooses.
        state = vectors * np.sqrt(values.clip(0)) @ vectors.T @ rng.standard_normal(len(values))
        shocks = rng.standard_normal((periods, impact.shape[1]))
        path = shocks @ impact.T
        for row in path:
            row += transition @ state
            state = row
        drift = self._drift[0] + np.arange(1, periods + 1)[:, None] * self._drift[1]
        found = Simulation(
            pd.DataFrame(drift + path @ self._observation.T, None, _axis(self._names.observables)),
            pd.DataFrame(shocks, None, _axis(self._names.shocks)),
        )
        found.data.attrs["seed"] = found.shocks.attrs["seed"] = seed
        return found

    @property
    def _solved(self) -> tuple[Floats, Floats]:
        return self._transition, self._impact

    def _describe(
        self, name: str, argument: Any, shape: tuple[int, ...], rows: Floats | None = None
    ) -> Floats:
        """`rows` stand in for the observation matrix."""
        space, names = StateSpace(*self._solved, self._observation, *self._drift), self._names
        if rows is not None:
            space = StateSpace(*self._solved, rows)
            names = names._replace(observables=tuple(range(len(rows))))
        function = Function(lambda: space, {}, [], names)
        found: Floats = function.describe(np.empty((1, 0)), (name, argument), shape, Job.on(1))[0]
        return found

    def _require_invertible(self) -> None:
        require_square(self._names)
        if not self.is_invertible:
            raise DataError(f"The model is not invertible at these parameters: {NOT_REVEALED}")

    def _smooth(self, data: pd.DataFrame) -> tuple[Floats, pd.Index]:
        self._require_invertible()
        table = observed(data, self._names.observables)
        if table.empty:
            raise DataError("The data has no rows.")
        calendar = Calendar(table.index, "the data")
        calendar.require_regular()
        values = np.ascontiguousarray(numbers(table, "the data", calendar))
        return self._describe("shocks", values, (values.size + 1,)), table.index
