"""Draws of paths over dates: shocks, decompositions, counterfactuals and forecasts."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd
import xarray as xr

from .._arguments import position
from .._native import Floats
from ..plots.panels import Line
from ..restrictions.resolve import OTHER
from ..restrictions.shock import Labels, Shock
from .paths import Paths, Setting

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _DatedPaths(Paths):
    def _rows(self) -> slice:
        first = int(self._design.dates.get_indexer(self.draws.indexes["date"][:1])[0])
        return slice(first, first + self.draws.sizes["date"])

    def _times(self) -> pd.Index:
        return self._design.calendar.keys[self._design.lags :][self._rows()]

    def _observed(self, variable: Hashable) -> Floats:
        return self._design.arrays.y[self._rows(), self._design.variables.index(variable)]


class Shocks(_DatedPaths):
    """Structural shocks, over `draw`, `date` and `shock`."""

    def histogram(
        self,
        date: Hashable,
        against: Self | None = None,
        *,
        shocks: Shock | Labels = None,
        labels: tuple[str, str] | None = None,
    ) -> Figure:
        """The distribution of each shock at a date, with that of `against` behind it."""
        from ..plots.figures import histograms

        labels = self._checked_labels(against, labels)
        when = self._design.calendar.name(self._design.lags + self._design.period(date))
        samples = {
            f"{shock} shock, {when}": [s._at(shock, date) for s in (self, against) if s]
            for shock in self._chosen("shock", shocks, self._labels("shock"))
        }
        return histograms(samples, labels)

    def _at(self, shock: Hashable, date: Hashable) -> Floats:
        column = position("shock", shock, self._labels("shock"))
        return np.asarray(self.draws[:, self._design.period(date), column], dtype=float)


class Decomposition(_DatedPaths):
    """The parts of the data. A figure shows each shock's part beside the sum of them all."""

    _heading = "Historical decomposition"

    def _first_of_baseline(self) -> int:
        return self._labels("shock").index(OTHER) + 1

    def _default_shocks(self) -> list[Hashable]:
        # There are no other shocks if all have names.
        return self._labels("shock")[: min(self._first_of_baseline(), len(self._design.variables))]

    def _shock_title(self, shock: Hashable, text: str) -> str:
        parts = self._labels("shock")[self._first_of_baseline() :]
        return text if shock in parts and len(parts) > 1 else super()._shock_title(shock, text)

    def _references(self, variable: Hashable) -> dict[str, Line]:
        parts = self.draws.sel(variable=variable).to_numpy()[..., self._first_of_baseline() :]
        surprise = self._observed(variable) - np.median(parts.sum(axis=-1), axis=0)
        return {"unexpected change": Line(self._times(), surprise)}


class Counterfactual(_DatedPaths):
    """The path under some of the shocks. `shock` has one label, which names them."""

    _heading = "Counterfactual"
    _row_title = "only {shock} shocks"
    _zero_line = False

    def __init__(self, draws: xr.DataArray, setting: Setting, no_shocks: Floats) -> None:
        super().__init__(draws, setting)
        self._no_shocks = no_shocks

    def _references(self, variable: Hashable) -> dict[str, Line]:
        no_shocks = self._no_shocks[:, self._design.variables.index(variable)]
        return {
            "data": Line(self._times(), self._observed(variable)),
            "no shocks": Line(self._times(), no_shocks),
        }


class Forecast(Paths):
    """Future paths, over `draw`, `date` and `variable`. A figure starts with the latest data."""

    _heading = "Forecast"
    _zero_line = False

    def _times(self) -> pd.Index:
        dates: pd.Index = self.draws.indexes["date"]
        return dates

    def _past(self) -> pd.Index:
        keys = self._design.calendar.keys[self._design.lags :]
        return (
            keys[-2 * len(self._times()) - 4 :] if keys.dtype == self._times().dtype else keys[:0]
        )

    def _axis(self) -> pd.Index:
        return self._past().append(self._times()) if len(self._past()) else self._times()

    def _references(self, variable: Hashable) -> dict[str, Line]:
        past, column = self._past(), self._design.variables.index(variable)
        return (
            {"data": Line(past, self._design.arrays.y[-len(past) :, column])} if len(past) else {}
        )
