"""The dates of a table: what they are, whether they are in order, and where a given one is."""

import datetime
import re
from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._arguments import is_list, is_number, quote
from .._errors import DataError
from . import spellings
from .date_columns import AmbiguousError, NotADateError, Reading, describe, read_dates
from .single_dates import candidates

# Each frequency, and the least typical number of days between its dates.
_SPACINGS = {"Y": 360, "Q": 88, "M": 29.5, "W": 6, "D": 0.9}
_NAMES = {"Y": "annual", "Q": "quarterly", "M": "monthly", "W": "weekly", "D": "daily"}
# Markets close for holidays, so business-day data may skip this many calendar days.
_LONGEST_CLOSURE = 7


def _are_sparse(stamps: pd.DatetimeIndex, usual: pd.PeriodIndex, code: str) -> bool:
    """Whether stamps are some of the periods of `code`, rather than the longer `usual` ones."""
    if code[0] not in _SPACINGS or len(stamps) < 2:
        return code[0] in _SPACINGS
    if _SPACINGS.get(usual.freqstr[0], 0) <= _SPACINGS[code[0]]:
        return False

    def step(periods: pd.PeriodIndex) -> int:
        return int(np.gcd.reduce(np.diff(periods.astype("int64").to_numpy())))

    if step(stamps.to_period(code)) > 1:
        return False
    if code[0] in "QM":
        return True
    # Longer periods hold uneven numbers of days, but their stamps are at an end, or skip none.
    at_an_end = stamps.is_month_start.all() or stamps.is_month_end.all()
    return not (at_an_end or (np.diff(np.sort(usual.astype("int64").to_numpy())) == 1).all())


def _from_stamps(stamps: pd.DatetimeIndex, among: pd.PeriodIndex | None) -> pd.PeriodIndex:
    gaps = np.diff(np.unique(stamps.to_numpy())) / np.timedelta64(1, "D")
    typical = np.median(gaps) if len(gaps) else 1
    usual = stamps.to_period(next((f for f, days in _SPACINGS.items() if typical >= days), "us"))
    if among is not None and _are_sparse(stamps, usual, among.freqstr):
        return stamps.to_period(among.freqstr)
    return usual


def _from_texts(texts: list[str], what: str) -> pd.Index | None:
    if 2 * sum(bool(spellings.readings(text)) for text in texts) <= len(texts):
        return None
    try:
        reading = read_dates(texts)
    except (NotADateError, AmbiguousError) as error:
        # Numbers of a few digits may well be mere labels.
        if all(text.isdecimal() and len(text) <= 5 for text in texts):
            return None
        if isinstance(error, NotADateError):
            fault = f"{quote(texts[error.row])} is not a date like the rest."
        elif re.fullmatch(r"\s*\d{4}:\d\d?\s*", texts[0]):
            # Where the rows cannot tell, 1979:1 is a quarter and 1979:01 a month.
            usual = spellings.YEAR_MONTH if ":0" in texts[0] else spellings.YEAR_QUARTER
            return read_dates(texts, usual).written
        else:
            advice = "Convert the index with pd.to_datetime(index, format=...)."
            fault = f"{describe(error, texts)}. {advice}"
        raise DataError(f"In the index of {what}, {fault}") from None
    return reading.natural if reading.date_format == spellings.DECIMAL else reading.written


def _from_numbers(labels: pd.Index) -> Reading | None:
    if not len(labels) or not spellings.readings(spellings.spell(labels[0])):
        return None
    try:
        return read_dates([spellings.spell(label) for label in labels])
    except (NotADateError, AmbiguousError):
        return None


def _is_numeric(labels: pd.Index) -> bool:
    return labels.dtype.kind in "iuf"


def _written(labels: pd.Index, what: str) -> pd.Index | None:
    """The periods or timestamps that labels spell."""
    if isinstance(labels, pd.CategoricalIndex) or labels.dtype == object:
        labels = pd.Index(list(labels), tupleize_cols=False)
    if isinstance(labels, pd.PeriodIndex):
        return labels.to_timestamp() if labels.freqstr in ("B", "D") else labels
    if labels.inferred_type in ("datetime64", "datetime", "date"):
        return pd.DatetimeIndex(labels).tz_localize(None)
    if _is_numeric(labels):
        # Years and counts of days step evenly, so they serve as they are. Codes like 197912 do not.
        reading = _from_numbers(labels)
        if reading is None:
            return None
        is_code = reading.date_format in (spellings.YEAR_MONTH, spellings.YEAR_QUARTER)
        return reading.written if is_code or labels[0] >= 10**7 else None
    return _from_texts(list(labels), what) if labels.inferred_type == "string" else None


def _row(keys: pd.Index, key: object) -> int | None:
    row = int(keys.get_indexer(pd.Index([key]))[0])
    return None if row < 0 else row


class Calendar:
    """The labels of a table's rows and, if they are dates, the periods that they stand for.

    A table that may have only a few of another calendar's dates names that one as `among`.
    """

    def __init__(self, labels: pd.Index, what: str, among: "Calendar | None" = None) -> None:
        if isinstance(labels, pd.MultiIndex):
            raise DataError(
                f"The index of {what} has several levels.", remedy="Use a single one, of dates."
            )
        if labels.hasnans:
            row = int(np.argmax(labels.isna()))
            after = f", after {quote(labels[row - 1])}," if row else ""
            raise DataError(f"Row {row + 1} of {what}{after} has no date.")
        self.labels = labels
        self._written = written = _written(labels, what)
        self.periods: pd.PeriodIndex | None = None
        if isinstance(written, pd.DatetimeIndex):
            self.periods = _from_stamps(written, among.periods if among else None)
        elif isinstance(written, pd.PeriodIndex):
            self.periods = written
        self._what = what
        if self.keys.has_duplicates:
            twice = self.name(int(np.argmax(self.keys.duplicated())))
            raise DataError(
                f"The date {twice} appears more than once in {what}.", remedy="Keep one row."
            )

    @property
    def keys(self) -> pd.Index:
        """What identifies a row, however its date is spelled."""
        return self.labels if self.periods is None else self.periods

    @cached_property
    def _counted(self) -> "Calendar | None":
        """The dates behind labels that are years, decimal years or serial numbers."""
        is_counted = self.periods is None and _is_numeric(self.labels)
        reading = _from_numbers(self.labels) if is_counted else None
        if reading is None or reading.natural.has_duplicates:
            return None
        return Calendar(reading.natural, self._what)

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
            is_guess = isinstance(self._written, pd.DatetimeIndex) and other.periods is not None
            hint = " A PeriodIndex states its frequency, however few its dates." if is_guess else ""
            raise DataError(
                f"The frequencies differ: {self._what} is {self.frequency}, but {other._what} is "
                f"{other.frequency}.",
                remedy=f"Give both the same kind of dates as their index.{hint}",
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
                f"{self.name(row)}.",
                remedy="Put the oldest first, with .sort_index().",
            )
        # The margin lets decimal years such as 1979.083 pass.
        longest = _LONGEST_CLOSURE if self.is_business_daily() else 1.2 * steps.min()
        if (steps > longest).any() and self._counted:
            self._counted.require_regular()
        elif (steps > longest).any():
            usual = np.median(steps)
            row = int(np.argmax(np.abs(steps - usual) > max(0.1 * usual, longest - usual)))
            is_dated = self.periods is not None
            coded = "" if is_dated else " If the numbers are codes for dates, convert them."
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
        # A label of the index means its own row, whatever else it could spell.
        is_label = isinstance(date, str) and self.labels.inferred_type == "string"
        if (is_label or (is_number(date) and _is_numeric(self.labels))) and date in self.labels:
            return _row(self.labels, date)
        if self.periods is not None:
            return _row(self.periods, self._period(date, self.periods))
        if isinstance(date, str) and date.isdecimal() and self.labels.inferred_type == "integer":
            row = _row(self.labels, int(date))
        else:
            row = _row(self.labels, date)
        return self._counted.row(date) if row is None and self._counted else row

    def _period(self, date: Any, periods: pd.PeriodIndex) -> pd.Period:
        """The period that contains the whole of a date."""
        code, example = periods.freqstr, quote(self.name(len(periods) - 1))
        if isinstance(date, np.datetime64) and np.datetime_data(date.dtype)[0] in "YM":
            date = str(date)
        if isinstance(date, datetime.date | np.datetime64) and not pd.isna(date):
            return pd.Timestamp(date).tz_localize(None).to_period(code)
        given = date if isinstance(date, pd.Period) else self._meaning(date, periods, example)
        if given is not date and given.freqstr[0] == code[0] and code[0] in "YQ":
            return pd.Period(str(given), code)  # in the data's own fiscal year
        first, last = given.asfreq(code, "start"), given.asfreq(code, "end")
        if first != last and code != "us":
            raise DataError(
                f"{quote(date)} covers several periods of the {self.frequency} data.",
                remedy=f"Name one of them, like {example}.",
            )
        return first

    def _meaning(self, date: object, periods: pd.PeriodIndex, example: str) -> pd.Period:
        """The one reading of a text or number that lies on this calendar."""
        code = periods.freqstr
        is_spelled = isinstance(date, str) or is_number(date)
        meanings = candidates(str(date), code[0]) if is_spelled else []
        if not meanings:
            raise DataError(f"{quote(date)} is not a date.", remedy=f"Write dates like {example}.")
        stamps = self._written if isinstance(self._written, pd.DatetimeIndex) else ()
        tests: list[Callable[[pd.Period], bool]] = [
            lambda period: period.start_time in stamps,
            # Months and longer periods go by their first or last day.
            lambda day: code[0] in "YQM" and (day.freqstr != "D" or 1 in (day.day, (day + 1).day)),
            lambda period: period.asfreq(code, "start") in periods,
        ]
        for test in tests:
            meanings = list(filter(test, meanings)) or meanings
        rivals = list({period.asfreq(code, "start"): period for period in meanings}.values())
        if len(rivals) > 1:
            raise DataError(
                f"{quote(date)} can be read in several ways, as {rivals[0]} or as {rivals[1]}.",
                remedy=f"Write dates like {example}.",
            )
        return meanings[0]
