"""The numbers in the user's tables, and the checks that they must pass."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._arguments import quote
from .._errors import DataError
from .._native import Floats
from .dates import Calendar


def as_table(table: object, what: str) -> pd.DataFrame:
    if isinstance(table, pd.Series):
        table = table.to_frame(what if table.name is None else table.name)
    if not isinstance(table, pd.DataFrame):
        raise DataError(
            f"{what} must be a pandas DataFrame, not {type(table).__name__}.",
            remedy="Use pd.DataFrame(values, index=dates, columns=names).",
        )
    if isinstance(table.columns, pd.MultiIndex):
        raise DataError(
            f"The columns of {what} have several levels.", remedy="Give each a single name."
        )
    if table.columns.has_duplicates:
        twice = table.columns[table.columns.duplicated()][0]
        raise DataError(
            f"Two columns of {what} are named {quote(twice)}.", remedy="Rename or drop one."
        )
    return table


def _numbers(
    name: Hashable, column: pd.Series, what: str, calendar: Calendar, first: int, gaps: bool
) -> Floats:
    where = f"Column {quote(name)} of {what}"
    advice = f"If it holds the dates, use .set_index({quote(name)})."
    if column.dtype.kind in "Mmc" or isinstance(column.dtype, pd.PeriodDtype):
        raise DataError(f"{where} holds {column.dtype}, not real numbers.", remedy=advice)
    values = pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    bad = np.flatnonzero(~np.isfinite(values) & ~(column.isna().to_numpy() & gaps))
    if not len(bad):
        return values
    cell, date = column.iloc[bad[0]], calendar.name(first + int(bad[0]))
    others = f" and at {len(bad) - 1} more" if len(bad) > 1 else ""
    if pd.isna(cell) or np.isinf(values[bad[0]]):
        fault = "a missing (NaN)" if pd.isna(cell) else "an infinite"
        remedy = toml = "Fill it in, or shorten the sample."
        if pd.isna(cell) and calendar.is_business_daily():
            remedy += " Drop holidays with .dropna(), or read the file with drop_empty=True."
            toml += " Drop holidays with .dropna(), or read the file with drop_empty=true."
        raise DataError(f"{where} has {fault} value at {date}{others}.", remedy=remedy, toml=toml)
    advice = advice if len(bad) == len(values) else "Correct it, or shorten the sample."
    raise DataError(f"{where} holds {quote(cell)} at {date}, which is not a number.", remedy=advice)


def numbers(
    table: pd.DataFrame, what: str, calendar: Calendar, first: int = 0, gaps: bool = False
) -> Floats:
    """The finite values of a table whose rows are those of `calendar` from `first` on.

    With `gaps`, a missing value is allowed, and becomes NaN.
    """
    values = np.empty(table.shape)
    for index, (name, column) in enumerate(table.items()):
        values[:, index] = _numbers(name, column, what, calendar, first, gaps)
    return values


def on_calendar(table: pd.DataFrame, what: str, calendar: Calendar) -> Floats:
    """A table's values at all of a calendar's dates, with NaN where it has none."""
    is_same = table.index.identical(calendar.labels)
    dates = calendar if is_same else Calendar(table.index, what, calendar)
    dates.require_frequency_of(calendar)
    values = np.vstack([numbers(table, what, dates, gaps=True), np.full(table.shape[1], np.nan)])
    return values[dates.keys.get_indexer(calendar.keys)]


def span_of(series: pd.Series, what: str, calendar: Calendar) -> str:
    """When a series is observed, for a message."""
    dates = Calendar(series.index, what, calendar).keys[series.notna().to_numpy()].sort_values()
    return f"runs from {dates[0]} to {dates[-1]}" if len(dates) else "has no values"


def align(
    exog: pd.DataFrame | pd.Series | ArrayLike, calendar: Calendar, first: int
) -> pd.DataFrame:
    """The rows of `exog` at the dates of `calendar` from `first` on. An array goes by position."""
    if not isinstance(exog, pd.DataFrame | pd.Series):
        array, rows = np.asarray(exog, dtype=object), len(calendar.labels)
        if array.ndim not in (1, 2) or len(array) != rows:
            raise DataError(
                f"exog has shape {array.shape}, but needs a row for each of the {rows} dates. "
                "A DataFrame is aligned by date instead."
            )
        return pd.DataFrame(array[first:]).rename(columns=lambda index: f"exog{index + 1}")
    table = as_table(exog, "exog")
    dates = Calendar(table.index, "exog")
    dates.require_frequency_of(calendar)
    places = dates.keys.get_indexer(calendar.keys[first:])
    if (places < 0).any():
        raise DataError(
            f"exog has no row for {calendar.name(first + int(np.argmax(places < 0)))}. It must "
            f"cover {calendar.name(first)} to {calendar.name(len(calendar.labels) - 1)}."
        )
    return table.iloc[places]
