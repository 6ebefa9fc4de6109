"""The dates of a table: what they are, whether they are in order, and where a given one is."""

import datetime
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from .._arguments import is_integer, is_list, quote
from .._errors import DataError
from .spellings import is_ambiguous, parse, parse_all

# Each frequency, and the least typical number of days between its dates.
_SPACINGS = {"Y": 360, "Q": 88, "M": 29.5, "W": 6, "D": 0.9}
_NAMES = {"Y": "annual", "Q": "quarterly", "M": "monthly", "W": "weekly", "D": "daily"}
# Markets close for holidays, so business-day data may skip this many calendar days.
_LONGEST_CLOSURE = 7


def _from_stamps(stamps: pd.DatetimeIndex) -> pd.PeriodIndex:
    stamps = stamps.tz_localize(None)
    gaps = np.diff(np.unique(stamps.to_numpy())) / np.timedelta64(1, "D")
    typical = np.median(gaps) if len(gaps) else 1
    return stamps.to_period(next((f for f, days in _SPACINGS.items() if typical >= days), "us"))


def _from_texts(labels: pd.Index, what: str) -> pd.PeriodIndex | None:
    parsed = parse_all(list(labels))
    periods = [period for period in parsed if period is not None]
    if 2 * len(periods) <= len(parsed):
        if 2 * sum(map(is_ambiguous, labels)) > len(labels):
            raise DataError(
                f"In the index of {what}, a date like {quote(labels[0])} can be read in several "
                "ways. Convert the index with pd.to_datetime(index, format=...)."
            )
        return None
    usual = pd.Series([period.freqstr for period in periods]).mode()[0]
    for label, period in zip(labels, parsed, strict=True):
        if period is None or period.freqstr != usual:
            raise DataError(f"In the index of {what}, {quote(label)} is not a date like the rest.")
    index = pd.PeriodIndex(periods)
    return index if usual[0] in "YQMW" else _from_stamps(index.to_timestamp())


def _periods(labels: pd.Index, what: str) -> pd.PeriodIndex | None:
    if isinstance(labels, pd.CategoricalIndex) or labels.dtype == object:
        labels = pd.Index(list(labels), tupleize_cols=False)
    if isinstance(labels, pd.PeriodIndex):
        return _from_stamps(labels.to_timestamp()) if labels.freqstr in ("B", "D") else labels
    if labels.inferred_type in ("datetime64", "datetime", "date"):
        return _from_stamps(pd.DatetimeIndex(labels))
    return _from_texts(labels, what) if labels.inferred_type == "string" else None


class Calendar:
    """The labels of a table's rows and, if they are dates, the periods that they stand for."""

    def __init__(self, labels: pd.Index, what: str) -> None:
        if isinstance(labels, pd.MultiIndex):
            raise DataError(f"The index of {what} has several levels. Use a single one, of dates.")
        if labels.hasnans:
            row = int(np.argmax(labels.isna()))
            after = f", after {quote(labels[row - 1])}," if row else ""
            raise DataError(f"Row {row + 1} of {what}{after} has no date.")
        self.labels = labels
        self.periods = _periods(labels, what)
        self._what = what
        if self.keys.has_duplicates:
            twice = self.name(int(np.argmax(self.keys.duplicated())))
            raise DataError(f"The date {twice} appears more than once in {what}. Keep one row.")

    @property
    def keys(self) -> pd.Index:
        """What identifies a row, however its date is spelled."""
        return self.labels if self.periods is None else self.periods

    @property
    def frequency(self) -> str:
        if self.periods is None:
            return "undated"
        code = self.periods.freqstr
        return _NAMES.get(code[0], "intraday") + ("" if code[0] in "WDM" else f" ({code})")

    def name(self, row: int) -> str:
        """A row's date, for a message."""
        dated = self.periods is not None and self.periods.freqstr[0] in "YQM"
        return str((self.keys if dated else self.labels)[row]).removesuffix(" 00:00:00")

    def require_frequency_of(self, other: "Calendar") -> None:
        if self.frequency != other.frequency:
            raise DataError(
                f"The frequencies differ: {self._what} is {self.frequency}, but {other._what} is "
                f"{other.frequency}. Give both the same kind of dates as their index."
            )

    def require_regular(self) -> None:
        """Raise unless the rows ascend in equal steps."""
        if self.periods is not None:
            steps = np.diff(self.periods.astype("int64").to_numpy())
        elif pd.api.types.is_numeric_dtype(self.labels):
            steps = np.diff(self.labels.to_numpy(dtype=float))
        else:
            return
        if not len(steps):
            return
        if (steps < 0).any():
            row = int(np.argmax(steps < 0))
            raise DataError(
                f"The dates of {self._what} are out of order: {self.name(row + 1)} follows "
                f"{self.name(row)}. Put the oldest first, with .sort_index()."
            )
        # The margin lets decimal years such as 1979.083 pass.
        longest = _LONGEST_CLOSURE if self.is_business_daily() else 1.2 * steps.min()
        if (steps > longest).any():
            usual = np.median(steps)
            row = int(np.argmax(np.abs(steps - usual) > max(0.1 * usual, longest - usual)))
            coded = " If the numbers are codes for dates, convert them." * (self.periods is None)
            raise DataError(
                f"The dates of {self._what} have a gap or an uneven step between {self.name(row)} "
                f"and {self.name(row + 1)}. A VAR needs consecutive periods: fill the gap, or use "
                f"the rows on one side of it.{coded}"
            )

    def is_business_daily(self) -> bool:
        days = self.periods
        return days is not None and days.freqstr == "D" and bool((days.day_of_week < 5).all())

    def row(self, date: Hashable) -> int | None:
        """The row of a date, or None if the table has none."""
        if is_list(date):
            raise DataError(f"A single date is needed here, not {date!r}.")
        key: Any = date
        if self.periods is not None:
            key = self._period(date, self.periods)
        elif isinstance(date, str) and date.isdecimal() and self.labels.inferred_type == "integer":
            key = int(date)
        row = int(self.keys.get_indexer(pd.Index([key]))[0])
        return None if row < 0 else row

    def _period(self, date: Any, periods: pd.PeriodIndex) -> pd.Period:
        """The period that contains the whole of a date."""
        code, example = periods.freqstr, quote(self.name(len(periods) - 1))
        if isinstance(date, np.datetime64) and np.datetime_data(date.dtype)[0] in "YM":
            date = str(date)
        if isinstance(date, datetime.date | np.datetime64) and not pd.isna(date):
            return pd.Timestamp(date).tz_localize(None).to_period(code)
        given = date if isinstance(date, pd.Period) else parse(date, code[0])
        if is_integer(date) and code[0] == "Y":
            given = parse(str(date))
        if given is None:
            vague = isinstance(date, str) and is_ambiguous(date)
            fault = "can be read in several ways" if vague else "is not a date"
            raise DataError(f"{quote(date)} {fault}. Write dates like {example}.")
        if given is not date and given.freqstr[0] == code[0] and code[0] in "YQ":
            return pd.Period(str(given), code)  # in the data's own fiscal year
        first, last = given.asfreq(code, "start"), given.asfreq(code, "end")
        if first != last and code != "us":
            raise DataError(
                f"{quote(date)} covers several periods of the {self.frequency} data. "
                f"Name one of them, like {example}."
            )
        return first
