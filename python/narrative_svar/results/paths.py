"""Draws of paths over horizons or dates, with their bands and figures."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self

import numpy as np
import pandas as pd
import xarray as xr

from .._arguments import fraction, listed, position
from .._errors import DataError
from .._native import Floats, Job, _core
from ..data.design import Design
from ..plots.panels import Chart, Line, Panel
from ..restrictions.resolve import BASELINE, OTHER
from ..restrictions.shock import Labels, Shock, name_of
from .base import Displayed
from .joint import count_for, expected_losses
from .overflow import warn_if_overflown
from .summary import Outline, long_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LABELS = ("posterior", "baseline")
BoundsKind = Literal["exact", "optimised", "simulated"]
# What to draw for a shock and a variable: the layers, and the lines beside them.
Content = Callable[[Hashable, Hashable], tuple[list[Line | None], dict[str, Line]]]


def product_index(levels: Sequence[Any], names: Sequence[Hashable]) -> pd.MultiIndex:
    """Every combination. The levels keep their own order, so .loc slices without a sort."""
    codes = np.indices([len(level) for level in levels]).reshape(len(levels), -1)
    return pd.MultiIndex(levels, list(codes), names=list(names))


class Setting(NamedTuple):
    design: Design
    job: Job
    is_set: bool  # whether the draws are solutions, which have bounds but no probabilities
    is_point: bool = False  # whether they are all the models that there are
    label: str = ""  # what a legend calls them, if not the usual


class Extremes(NamedTuple):
    values: Floats  # like two draws: the lower bounds, and the upper
    kind: BoundsKind


class Paths(Displayed):
    """Draws over `draw`, `horizon` or `date`, `variable` and `shock`."""

    _row_title = "{shock} shock"  # of a shock's row of panels
    _heading = ""  # of the figure
    _zero_line = True
    _limits: tuple[float, float] | None = None

    def __init__(self, draws: xr.DataArray, setting: Setting) -> None:
        self.draws = draws
        self._setting, self._design = setting, setting.design
        time = str(draws.dims[1])
        warn_if_overflown(draws.to_numpy(), time, draws.indexes[time])

    def _like(self, values: Floats) -> Self:
        """Other draws, with the same labels."""
        return type(self)(xr.DataArray(values, self.draws.coords, self.draws.dims), self._setting)

    def _title(self) -> str:
        sizes = ", ".join(f"{name}: {size}" for name, size in self.draws.sizes.items())
        return f"{type(self).__name__} ({sizes})"

    def _outline(self) -> Outline:
        if self._setting.is_set:
            return long_table(f"{self.bounds_kind.capitalize()} bounds", self.bounds())
        return long_table("Median and 68% band", self.bands(0.68))

    def bands(self, prob: float = 0.68) -> pd.DataFrame:
        """The pointwise `median`, and the equal-tailed band from `lower` to `upper`."""
        return self._frame(self._band(self.draws, prob), ["lower", "median", "upper"])

    def bounds(self) -> pd.DataFrame:
        """The smallest (`lower`) and the largest (`upper`) value, of the kind in `bounds_kind`."""
        frame = self._frame(np.moveaxis(self._extremes.values, 0, -1).copy(), ["lower", "upper"])
        frame.attrs["kind"] = self.bounds_kind
        return frame

    @property
    def bounds_kind(self) -> BoundsKind:
        """How the bounds were found. Unless they are "exact", the true ones may be wider.

        "simulated" ones are the extremes of the draws, and "optimised" ones end local searches
        that start there.
        """
        return self._extremes.kind

    @property
    def _extremes(self) -> Extremes:
        values, kind = self.draws.to_numpy(), self._setting.is_point
        return Extremes(np.stack([values.min(0), values.max(0)]), "exact" if kind else "simulated")

    def joint_set(
        self,
        prob: float = 0.68,
        *,
        loss: Literal["absolute", "quadratic"] = "absolute",
        standardise: bool = True,
    ) -> JointSet:
        """The whole paths with the lowest expected loss (Inoue and Kilian).

        Args:
            prob: The share of the draws to keep.
            loss: Of the difference between two draws, summed over all that they hold.
            standardise: Whether each difference is first divided by its standard deviation over
                the draws, so that the variables' units do not matter.
        """
        prob = fraction("prob", prob)
        losses = expected_losses(self.draws.to_numpy(), loss, standardise, self._setting.job)
        return JointSet(self, losses, prob)

    def plot(
        self,
        against: Self | None = None,
        *,
        prob: float | None = None,
        variables: Labels = None,
        shocks: Shock | Labels = None,
        labels: tuple[str, str] | None = None,
        titles: Mapping[Any, str] | None = None,
    ) -> Figure:
        """A panel for each shock and variable, with the median and a band, or a set's bounds.

        Args:
            against: A result of the same kind, drawn behind in grey.
            prob: The probability in each band. By default 0.68, and all of a set.
            variables: Those to show; by default all.
            shocks: Those to show; by default all.
            labels: The legend's names for this result and for `against`.
            titles: Text to show in place of the names of variables and shocks.
        """
        labels = self._checked_labels(against, labels)
        lines = [paths._lines(prob) for paths in (self, against) if paths]

        def content(shock: Hashable, name: Hashable) -> tuple[list[Line | None], dict[str, Line]]:
            return [line(shock, name) for line in lines], self._references(name)

        return self._figure(content, labels, variables, shocks, titles)

    def _figure(
        self,
        content: Content,
        labels: Sequence[str],
        variables: Labels = None,
        shocks: Shock | Labels = None,
        titles: Mapping[Any, str] | None = None,
    ) -> Figure:
        from ..plots.figures import grid

        title = self._titler(titles)
        shown: Sequence[Hashable] = [None]
        if "shock" in self.draws.dims or shocks is not None:
            shown = self._chosen("shock", shocks, self._default_shocks())
        names: Sequence[Hashable] = [None]
        if "variable" in self.draws.dims or variables is not None:
            names = self._chosen("variable", variables, self._labels("variable"))

        def panel(shock: Hashable, variable: Hashable) -> Panel:
            return Panel(
                "" if shock is None else self._shock_title(shock, title(shock)),
                "" if variable is None else title(variable),
                *content(shock, variable),
                self._axis(),
            )

        panels = [[panel(shock, variable) for variable in names] for shock in shown]
        if not any(all(each.layers) for row in panels for each in row):
            raise DataError(
                "`against` has none of the shocks and variables shown.", remedy="Name them alike."
            )
        return grid(Chart(panels, self._heading, labels, self._zero_line, self._limits))

    @staticmethod
    def _titler(titles: Mapping[Any, str] | None) -> Callable[[Hashable], str]:
        if not isinstance(titles, Mapping | None):
            raise DataError('titles must be a dict from names to text, like {"cpi": "Prices"}.')
        return lambda name: (titles or {}).get(name, str(name))

    def _checked_labels(
        self, against: Self | None, labels: tuple[str, str] | None
    ) -> tuple[str, str]:
        if labels is None:
            labels = ("identified set", "baseline") if self._setting.is_set else _LABELS
            if self._is_single():
                is_sampled = against and not (against._setting.is_set or against._is_single())
                labels = "single model", "posterior" if is_sampled else "baseline"
            front, other = self._setting.label or labels[0], getattr(against, "_setting", None)
            labels = front, other.label if other and other.label not in ("", front) else labels[1]
        if against is not None and type(against) is not type(self):
            raise DataError(
                f"`against` must be {type(self).__name__} too, from the same call on another "
                f"result, not {type(against).__name__}."
            )
        if len(listed(labels)) != 2 or len(set(labels)) != 2:
            raise DataError(f"labels must be two different names, like {_LABELS}, not {labels!r}.")
        return labels

    def _labels(self, axis: str) -> list[Hashable]:
        return list(self.draws.indexes.get(axis, []))

    def _chosen(self, axis: str, given: Any, default: list[Hashable]) -> list[Hashable]:
        known = self._labels(axis)
        names = default if given is None else [name_of(label) for label in listed(given)]
        if not names:
            raise DataError(f"There is no {axis} to show.")
        return [known[position(axis, name, known)] for name in names]

    def _default_shocks(self) -> list[Hashable]:
        return self._labels("shock")

    def _shock_title(self, shock: Hashable, text: str) -> str:
        if shock == BASELINE:
            return "no shocks"
        return "other shocks" if shock == OTHER else self._row_title.format(shock=text)

    def _times(self) -> pd.Index:
        horizons: pd.Index = self.draws.indexes["horizon"]
        return horizons

    def _axis(self) -> pd.Index:
        return self._times()

    def _references(self, variable: Hashable) -> dict[str, Line]:
        """Lines to draw beside the bands, by their names in the legend."""
        return {}

    def _is_single(self) -> bool:
        return self._setting.is_point and not self._setting.is_set

    def _cell(self, values: Floats, shock: Hashable, variable: Hashable) -> Floats:
        """`(draw, time)`: one panel's part of some values that are laid out like the draws."""
        pairs = {"variable": variable, "shock": shock}.items()
        for axis, label in pairs:
            if label is not None:
                values = values[:, :, self._labels(axis).index(label)]
        return values

    def _lines(self, prob: float | None) -> Callable[[Hashable, Hashable], Line | None]:
        """The line of each shock and variable, or None where there is no such pair."""
        extremes = self._extremes if prob is None and self._setting.is_set else None
        level = 0.68 if prob is None else prob

        def line(shock: Hashable, variable: Hashable) -> Line | None:
            pairs = {"shock": shock, "variable": variable}.items()
            if any(x is not None and x not in self._labels(axis) for axis, x in pairs):
                return None
            if extremes is not None:
                low, high = self._cell(extremes.values, shock, variable)
                return Line(self._times(), None, (low, high), f" ({extremes.kind} bounds)")
            draws = self._cell(self.draws.to_numpy(), shock, variable)
            lower, median, upper = self._band(draws, level).T
            if self._is_single():
                return Line(self._times(), median)
            return Line(self._times(), median, (lower, upper), f" (median, {100 * level:g}% band)")

        return line

    def _band(self, draws: xr.DataArray | Floats, prob: float) -> Floats:
        tail = (1 - fraction("prob", prob)) / 2
        out = np.empty((*draws.shape[1:], 3))
        _core.quantiles(np.ascontiguousarray(draws), [tail, 0.5, 1 - tail], out, self._setting.job)
        return out

    def _frame(self, values: Floats, columns: list[str]) -> pd.DataFrame:
        axes = self.draws.dims[:0:-1]
        index = product_index([self.draws.indexes[axis] for axis in axes], axes)
        return pd.DataFrame(values.T.reshape(len(columns), -1).T, index, columns)


class Responses(Paths):
    """Impulse responses."""

    _heading = "Impulse responses"
    # Finds bounds beyond the extremes of the draws. It runs once, when they are first asked for.
    _sharpen: Callable[[], Extremes] | None = None

    @cached_property
    def _sharpened(self) -> Extremes | None:
        return self._sharpen() if self._sharpen else None

    @property
    def _extremes(self) -> Extremes:
        return self._sharpened or super()._extremes


class VarianceShares(Paths):
    """Shares of the forecast error variance."""

    _heading = "Shares of the forecast error variance"
    _zero_line = False
    _limits = (0.0, 1.0)


class JointSet(Displayed):
    """A joint credible set: the draws of whole paths that have the lowest expected loss.

    Attributes:
        draws: Those paths, best first. `draw` gives their numbers, for the result's `select`.
        losses: The expected loss of every draw, in the set or not.
        prob: The share of the draws that the set holds, at least.
    """

    def __init__(self, paths: Paths, losses: Floats, prob: float) -> None:
        kept = np.argsort(losses, kind="stable")[: count_for(prob, len(losses))]
        self.draws = paths.draws.isel(draw=kept).assign_coords(draw=kept)
        self.losses, self.prob, self._paths = losses, prob, paths

    def _title(self) -> str:
        kept = f"{self.draws.sizes['draw']:,} of {len(self.losses):,} draws"
        return f"JointSet: {kept}, the best of which is number {self.best}"

    def _outline(self) -> Outline:
        return long_table("Best and envelope", self.table)

    @property
    def best(self) -> int:
        """The number of the draw with the lowest expected loss: the Bayes estimate."""
        return int(self.draws["draw"][0])

    @property
    def table(self) -> pd.DataFrame:
        """The `best` path, and the envelope of the set from `lower` to `upper`."""
        values = self.draws.to_numpy()
        columns = np.stack([values.min(axis=0), values[0], values.max(axis=0)], axis=-1)
        return self._paths._frame(columns, ["lower", "best", "upper"])

    def plot(
        self,
        *,
        variables: Labels = None,
        shocks: Shock | Labels = None,
        titles: Mapping[Any, str] | None = None,
    ) -> Figure:
        """Every path of the set, the best one, and the pointwise band of equal probability."""
        paths, values = self._paths, self.draws.to_numpy()
        pointwise = paths._lines(self.prob)

        def content(shock: Hashable, name: Hashable) -> tuple[list[Line | None], dict[str, Line]]:
            draws, times = paths._cell(values, shock, name), paths._times()
            return [Line(times, draws.T), pointwise(shock, name)], {"best": Line(times, draws[0])}

        labels = f"{100 * self.prob:g}% joint set", "pointwise"
        return paths._figure(content, labels, variables, shocks, titles)
