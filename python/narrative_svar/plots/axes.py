"""The look of a panel, and its axis of horizons or dates."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator, MultipleLocator

# Periods in a year, and the steps between ticks that fall on round dates.
_CALENDARS = {"M": (12, [1, 2, 3, 6]), "Q": (4, [1, 2]), "Y": (1, [])}
_YEARS = [1, 2, 5, 10, 20, 50, 100, 200, 500]
# For text with a user's names in it, where $ and _ must not be read as mathematics.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}


def dress(axes: Axes, title: str) -> None:
    axes.set_title(title, fontsize=10, **LITERAL)
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=8.5)
    axes.ticklabel_format(axis="y", useOffset=False)


def _is_numeric(times: pd.Index) -> bool:
    return pd.api.types.is_numeric_dtype(times)


def coordinates(times: pd.Index, axis: pd.Index) -> Any:
    """Where `times` lie on an axis that was laid out for `axis`."""
    if isinstance(times, pd.PeriodIndex) and isinstance(axis, pd.PeriodIndex):
        return times.asfreq(axis.freqstr).astype("int64").to_numpy()
    if _is_numeric(times) and _is_numeric(axis):
        return times.to_numpy(dtype=float)
    places = axis.get_indexer(times)
    return np.where(places < 0, np.nan, places)


def lay_out_time(axes: Axes, times: pd.Index, ticks: int) -> None:
    """Span the axis over `times`, with at most about `ticks` labels."""
    first, last = coordinates(times, times)[[0, -1]]
    axes.set_xlim((first, last) if last > first else (first - 0.5, last + 0.5))
    whole = not pd.api.types.is_float_dtype(times)
    if _is_numeric(times):
        steps = [1, 1.2, 2, 4, 5, 6, 10] if times.name == "horizon" and last % 12 == 0 else None
        locator = MaxNLocator(ticks + 2, integer=whole, steps=steps or [1, 2, 5, 10], min_n_ticks=1)
        axes.xaxis.set_major_locator(locator)
        axes.ticklabel_format(axis="x", useOffset=False)
        return
    axes.xaxis.set_major_locator(MaxNLocator(ticks - 1, integer=True, min_n_ticks=1))
    if not isinstance(times, pd.PeriodIndex):
        # Ticks are made as a figure is drawn, and do not inherit parse_math.
        names = {place: str(label).replace("$", r"\$") for place, label in enumerate(times)}
        axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: names.get(round(x), "")))
        return
    code, form = times.freqstr, "%Y-%m-%d %H:%M" if times.freqstr[0].islower() else "%Y-%m-%d"
    if code[0] in _CALENDARS:
        year, steps_in_year = _CALENDARS[code[0]]
        options = [*steps_in_year, *(year * years for years in _YEARS)]
        step = next((s for s in options if (last - first) / s < ticks + (s >= year)), options[-1])
        # Ordinals count from 1970, and ticks should count from year zero.
        axes.xaxis.set_major_locator(MultipleLocator(step, offset=-1970 * year % step))
        form = "%F" if step >= year else {"M": "%Y-%m", "Q": "%FQ%q"}[code[0]]

    def name(x: float, _: object) -> str:
        return pd.Period(ordinal=round(x), freq=code).strftime(form)

    axes.xaxis.set_major_formatter(FuncFormatter(name))
