"""What follows from draws of (B, impact), whichever method made them."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from .. import _core
from .._arguments import listed, nonzero, position, quote, whole
from .._errors import DataError, RestrictionError
from .._native import Draws, Floats, Job
from ..data.design import Design
from ..restrictions.expressions import Restriction, Restrictions, flatten
from ..restrictions.nodes import encode
from ..restrictions.resolve import BASELINE, OTHER, Names, resolve
from ..restrictions.shock import Labels, Shock
from .paths import Counterfactual, Decomposition, Responses, Shocks, VarianceShares


def _axis(labels: Iterable[Hashable]) -> pd.Index:
    return pd.Index(list(labels), dtype=object)


def label_draws(design: Design, draws: Draws, shocks: Sequence[str]) -> xr.Dataset:
    n = len(design.variables)
    spare = (f"unnamed_{i}" for i in range(1, 2 * n + 1) if f"unnamed_{i}" not in shocks)
    return xr.Dataset(
        {
            "coefficients": (("draw", "regressor", "variable"), draws.coefficients),
            "impact": (("draw", "variable", "shock"), draws.impact),
        },
        {
            "regressor": _axis(design.regressors),
            "variable": _axis(design.variables),
            "shock": _axis([*shocks, *spare][:n]),
        },
    )


class StructuralResult:
    """Equally weighted draws of a structural VAR, with the named shocks first."""

    def __init__(self, design: Design, draws: Draws, shocks: Sequence[str], job: Job) -> None:
        self._design, self._draws, self._shocks, self._job = design, draws, list(shocks), job
        draws.coefficients.flags.writeable = draws.impact.flags.writeable = False

    @cached_property
    def draws(self) -> xr.Dataset:
        """`coefficients(draw, regressor, variable)` and `impact(draw, variable, shock)`."""
        return label_draws(self._design, self._draws, self._shocks)

    def irf(
        self,
        horizon: int,
        cumulative: Labels = (),
        scale: tuple[Hashable, float] | None = None,
    ) -> Responses:
        """Impulse responses to shocks of one standard deviation, from impact to `horizon`.

        Args:
            cumulative: The variables whose responses are summed over the horizons. True is all.
            scale: A variable and a size. Each shock of each draw is rescaled to have that impact.
        """
        variables = self._design.variables
        if cumulative is None or isinstance(cumulative, bool):
            cumulative = variables if cumulative else ()
        summed = {position("variable", name, variables) for name in listed(cumulative)}
        impact = np.ascontiguousarray(self._draws.impact[:, :, : self._named()])
        if scale is not None:
            impact = self._rescaled(impact, scale)
        out = self._by_horizon(horizon)
        _core.impulse_responses(self._draws._replace(impact=impact), out, self._job)
        for index in summed:
            out[:, :, index] = out[:, :, index].cumsum(axis=1)
        return Responses(self._label(out, self._shocks), self._job)

    def fevd(self, horizon: int) -> VarianceShares:
        """Each shock's share of the forecast error variance, over horizons 0 to each horizon."""
        out = self._by_horizon(horizon)
        _core.variance_shares(self._draws, out, self._job)
        return VarianceShares(self._label(out, self._shocks), self._job)

    def shocks(self) -> Shocks:
        """The named shocks at each usable date, in standard deviations."""
        dates = self._design.dates
        out = np.empty((len(self._draws.impact), len(dates), self._named()))
        _core.shock_history(self._design.arrays, self._draws, out, self._job)
        coords = {"date": dates.rename("date"), "shock": _axis(self._shocks)}
        draws = xr.DataArray(out, coords, ("draw", "date", "shock"))
        return Shocks(draws, self._job, self._design)

    def decomposition(self, start: Hashable = None, end: Hashable = None) -> Decomposition:
        """The data from `start` to `end` (by default, all usable dates) as a sum of parts.

        The parts are the effect of each named shock from `start` on, that of all `other` shocks,
        and the `baseline`: the path with no shocks from `start` on.
        """
        parts, window = self._decompose(start, end)
        draws = self._label(parts, [*self._shocks, OTHER, BASELINE], window)
        return Decomposition(draws, self._job, self._design)

    def counterfactual(
        self,
        shocks: Shock | str | Iterable[Shock | str],
        start: Hashable = None,
        end: Hashable = None,
    ) -> Counterfactual:
        """The path of the variables had only `shocks` occurred from `start` on.

        "other" stands for all unnamed shocks. To remove a shock, list all the rest.
        """
        known = [*self._shocks, OTHER]
        names = (shock.name if isinstance(shock, Shock) else shock for shock in listed(shocks))
        kept = sorted({position("shock", name, known) for name in names})
        parts, window = self._decompose(start, end)
        path = parts[..., [*kept, -1]].sum(axis=-1, keepdims=True)
        label = " + ".join(known[index] for index in kept) or BASELINE
        no_shocks = np.median(parts[..., -1], axis=0)
        return Counterfactual(
            self._label(path, [label], window), self._job, self._design, no_shocks
        )

    def violations(self, restrictions: Restrictions) -> pd.DataFrame:
        """The `share` of the draws that break each restriction, and in the last row, `any`.

        Given a dict, each entry is a group, which a draw breaks if it breaks one of its members.
        """
        groups: list[tuple[Any, list[Restriction]]]
        if isinstance(restrictions, Mapping):
            groups = [(name, flatten(group)) for name, group in restrictions.items()]
        else:
            groups = [(repr(restriction), [restriction]) for restriction in flatten(restrictions)]
        labels = [label for label, _ in groups]
        if "any" in labels:
            raise RestrictionError('The last row is called "any". Give the group another name.')
        broken = ~self._holds([member for _, group in groups for member in group])
        ends = np.cumsum([len(group) for _, group in groups], dtype=int)
        columns = [*np.split(broken, ends, axis=1)[:-1], broken]
        index = pd.Index([*labels, "any"], name="restriction", tupleize_cols=False)
        return pd.DataFrame({"share": [group.any(axis=1).mean() for group in columns]}, index)

    def probability(self, restriction: Restrictions) -> float:
        """The share of the draws that meet a restriction, or all of a list."""
        return float(self._holds(flatten(restriction)).all(axis=1).mean())

    def _holds(self, restrictions: list[Restriction]) -> NDArray[np.bool_]:
        compiled = encode(resolve(restrictions, Names(self._design, self._shocks)))
        margins = np.empty((len(self._draws.impact), len(restrictions)))
        _core.evaluate(self._design.arrays, self._draws, compiled, margins, self._job)
        return margins > 0

    def _named(self) -> int:
        if not self._shocks:
            raise RestrictionError("Only named shocks are reported, and no restriction names one.")
        return len(self._shocks)

    def _by_horizon(self, horizon: int) -> Floats:
        count, n, _ = self._draws.impact.shape
        return np.empty((count, whole("horizon", horizon) + 1, n, self._named()))

    def _rescaled(self, impact: Floats, scale: tuple[Hashable, float]) -> Floats:
        if len(listed(scale)) != 2 or isinstance(scale, Mapping):
            raise DataError(f'scale is a variable and a size, like ("rate", 0.25), not {scale!r}.')
        variable, size = scale
        own = impact[:, [position("variable", variable, self._design.variables)]]
        if not own.all():
            raise DataError(
                f"A shock has no impact on {quote(variable)}, so it cannot set a scale."
            )
        scaled: Floats = impact / own * nonzero("The size in scale", size)
        return np.ascontiguousarray(scaled)

    def _decompose(self, start: Hashable, end: Hashable) -> tuple[Floats, slice]:
        design = self._design
        first = 0 if start is None else design.period(start)
        last = len(design.dates) - 1 if end is None else design.period(end)
        if last < first:
            raise DataError(f"The window ends at {quote(end)}, before its start {quote(start)}.")
        count, n, _ = self._draws.impact.shape
        parts = np.empty((count, last - first + 1, n, len(self._shocks) + 2))
        _core.decompose(design.arrays, self._draws, first, parts, self._job)
        return parts, slice(first, last + 1)

    def _label(
        self, values: Floats, shocks: list[str], window: slice | None = None
    ) -> xr.DataArray:
        time: pd.Index = pd.RangeIndex(values.shape[1], name="horizon")
        if window is not None:
            time = self._design.dates[window].rename("date")
        coords = {
            time.name: time,
            "variable": _axis(self._design.variables),
            "shock": _axis(shocks),
        }
        return xr.DataArray(values, coords, ("draw", *coords))
