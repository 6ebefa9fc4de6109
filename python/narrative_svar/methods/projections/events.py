"""Instruments from the dates of a narrative."""

import math
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._arguments import flag, is_list, is_number, listed, position, quote, whole
from ..._errors import DataError
from ..._memory import within_memory
from ...data.dates import Calendar
from ...data.design import build_design
from ...reduced_form.least_squares import least_squares
from .model import on_dates


def _row(calendar: Calendar, date: Hashable, what: str) -> int:
    row = calendar.row(date)
    if row is None:
        raise DataError(
            f"The {what} {quote(date)} is not in the data, which runs from {calendar.name(0)} to "
            f"{calendar.name(-1)}.",
            remedy="Leave it out, or use a longer sample.",
        )
    return row


def _quiet_rows(calendar: Calendar, quiet: Any) -> list[int]:
    if isinstance(quiet, pd.Series | np.ndarray) and pd.api.types.is_bool_dtype(quiet):
        if isinstance(quiet, pd.Series):
            return list(np.flatnonzero(on_dates(quiet, "quiet", calendar) == 1))
        if quiet.shape != calendar.labels.shape:
            raise DataError(f"quiet has shape {quiet.shape}, not one flag for each date.")
        return list(np.flatnonzero(quiet))
    if isinstance(quiet, pd.Series) and pd.api.types.is_numeric_dtype(quiet):
        raise DataError(
            "quiet holds numbers.", remedy="Give True for each quiet date, as in `series == 0`."
        )
    if isinstance(quiet, tuple) and len(quiet) == 2 and not any(map(is_list, quiet)):
        raise DataError(
            f"quiet={quiet!r} could be two dates or a period.",
            remedy=f"Write {list(quiet)!r} for the dates, or {[quiet]!r} for the period.",
        )
    rows: list[int] = []
    for item in listed(quiet):
        ends = [_row(calendar, date, "quiet date") for date in listed(item)]
        if len(ends) not in (1, 2) or ends[0] > ends[-1]:
            raise DataError(f"A quiet period is a pair of its first and last date, not {item!r}.")
        rows.extend(range(ends[0], ends[-1] + 1))
    return rows


def _pairs(calendar: Calendar, events: Any) -> Iterable[tuple[Hashable, Any]]:
    """Each event's date and value. A series may hold the dates, or values or flags by date."""
    if isinstance(events, pd.Series) and pd.api.types.is_bool_dtype(events):
        events = calendar.labels[on_dates(events, "events", calendar) == 1]
    elif isinstance(events, pd.Series) and not any(map(is_number, events)):
        events = list(events)
    elif isinstance(events, pd.Series) and _could_be_dates(events, calendar):
        raise DataError(
            "events is a series whose values are dates of the data, so it could hold the events' "
            "dates or their values.",
            remedy="Write list(events) for dates, or events.to_dict() for values.",
        )
    if isinstance(events, Mapping | pd.Series):
        return events.items()
    return ((date, 1) for date in listed(events))


def _could_be_dates(events: pd.Series, calendar: Calendar) -> bool:
    """As when the data is dated by years or by row numbers, and the series has no dates."""
    is_integer = pd.api.types.is_integer_dtype
    is_numbered = isinstance(events.index, pd.RangeIndex) and len(events) != len(calendar.labels)
    is_alike = is_integer(events) and is_integer(calendar.labels)
    return is_numbered and is_alike and bool(events.isin(calendar.labels).all())


def event_instrument(
    data: pd.DataFrame | pd.Series | pd.Index,
    events: Mapping[Any, float] | pd.Series | Iterable[Hashable],
    *,
    quiet: pd.Series | Iterable[Hashable | tuple[Hashable, Hashable]] = (),
    sizes: pd.Series | None = None,
) -> pd.Series:
    """An instrument that is observed on the dates of events, 0 in quiet periods, and otherwise NaN.

    Args:
        data: The data, or its dates.
        events: Dates, each of which gets 1; a mapping or a series from dates to values; or a
            series of True and False.
        quiet: The dates known to have no shock: a series of True and False, or a list of dates
            and of pairs `(first, last)`. An event within a quiet period keeps its value.
        sizes: A series whose values replace those of the events, such as `taylor_residuals`.
    """
    index = data.index if isinstance(data, pd.DataFrame | pd.Series) else data
    if not isinstance(index, pd.Index) or not len(index):
        raise DataError("The first argument must be the data, or its index of dates.")
    calendar = Calendar(index, "the data")
    calendar.require_regular()
    values = np.full(len(index), np.nan)
    values[_quiet_rows(calendar, quiet)] = 0
    if sizes is not None and not isinstance(sizes, pd.Series):
        raise DataError(f"sizes must be a pandas Series by date, not a {type(sizes).__name__}.")
    measured = None if sizes is None else on_dates(sizes, "sizes", calendar)
    seen: set[int] = set()
    for date, value in _pairs(calendar, events):
        row = _row(calendar, date, "event")
        if row in seen:
            raise DataError(
                f"Two events fall on {calendar.name(row)}.", remedy="Give it one value."
            )
        if not is_number(value) or not math.isfinite(value):
            raise DataError(f"The event {quote(date)} needs a finite number, not {value!r}.")
        values[row] = value if measured is None else measured[row]
        if math.isnan(values[row]):
            raise DataError(
                f"sizes has no value for the event {quote(date)}, as when it is among the lags.",
                remedy="Leave the event out, or use a longer sample.",
            )
        seen.add(row)
    if not seen:
        raise DataError("events is empty.", remedy="Give the date of at least one.")
    return pd.Series(values, index, name="events")


@within_memory
def taylor_residuals(
    data: pd.DataFrame, *, policy: Hashable, lags: int, smoothing: bool = True
) -> pd.Series:
    """The residuals of the policy on a constant, the other columns, and the lags of all columns.

    They are NaN in the first `lags` rows. With `smoothing=False`, the policy's own lags are left
    out of the rule.
    """
    design = build_design(data, whole("lags", lags), True, False, None)
    column = position("variable", policy, design.variables)
    least_squares(design)  # for its checks
    y, x, _ = design.arrays
    if not flag("smoothing", smoothing):
        x = np.delete(x, slice(column, -1, y.shape[1]), axis=1)
    basis = np.linalg.qr(np.hstack([x, np.delete(y, column, axis=1)])).Q
    residuals = y[:, column] - basis @ (basis.T @ y[:, column])
    values = np.append(np.full(design.lags, np.nan), residuals)
    return pd.Series(values, design.calendar.labels, name="taylor_residuals")
