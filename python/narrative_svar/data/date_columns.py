"""A column of dates, read as a whole: its rows together settle what no single one can."""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import date, datetime
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._arguments import quote
from . import spellings
from .spellings import ANY, EXCEL, STATA, Moment

# A reading wins if it fills this much of the calendar that it spans...
_LEAST_FILL = 0.5
# ...and every other fills less than this share of what it does.
_LEAD = 0.75
# Numbers that nothing else marks as dates must fill this much of their calendar.
_CONVINCING_FILL = 0.9
_LONGEST_PROJECTION = 35  # years


class NotADateError(Exception):
    """One text of the column fits no reading of the others."""

    def __init__(self, row: int) -> None:
        self.row = row


class AmbiguousError(Exception):
    """Several readings fit. `row` is the first on which the best two differ."""

    def __init__(self, first: "Reading", second: "Reading") -> None:
        self.rivals = first, second
        self.row = int(np.argmax(_starts(first.written) != _starts(second.written)))
        self.meanings = [spellings.spell(rival.natural[self.row]) for rival in self.rivals]


class Reading(NamedTuple):
    convention: str
    # As they are written: periods, or timestamps for days.
    written: pd.Index
    # At the frequency that they show: the first days of months are months.
    natural: pd.Index
    # The share of the periods from the oldest to the newest that have a row.
    fill: float

    @property
    def date_format(self) -> str:
        return self.convention.partition(",")[0]

    @property
    def is_ordered(self) -> bool:
        dates = self.natural
        return dates.is_unique and (dates.is_monotonic_increasing or dates.is_monotonic_decreasing)


def _starts(dates: pd.Index) -> pd.Index:
    return dates.to_timestamp() if isinstance(dates, pd.PeriodIndex) else dates


def _ordinals(periods: pd.Index) -> np.ndarray:
    return np.unique(periods.astype("int64").to_numpy())


def _natural(dates: pd.Index) -> pd.Index:
    if isinstance(dates, pd.DatetimeIndex):
        distinct = dates.unique()
        months, days = _ordinals(distinct.to_period("M")), distinct.day
        if len(months) < max(2, len(distinct)):
            return dates
        # Dates of events may also fall in different months, but on any day and with many gaps.
        is_aligned = days.max() - days.min() <= 4 or len(months) > max(5, 0.9 * np.ptp(months))
        if not is_aligned:
            return dates
        dates = dates.to_period("M")
    if isinstance(dates, pd.PeriodIndex) and dates.freqstr == "M":
        steps = np.diff(_ordinals(dates))
        for unit, length, longest in [("Y", 12, 12), ("Q", 3, 6)]:
            if len(steps) and not (steps % length).any() and steps.min() <= longest:
                return dates.asfreq(unit)
    return dates


def _fill(dates: pd.Index) -> float:
    if not isinstance(dates, pd.DatetimeIndex):
        ordinals = _ordinals(dates)
        return len(ordinals) / float(np.ptp(ordinals) + 1)
    days = np.unique(dates.to_numpy().astype("datetime64[D]"))
    steps = np.diff(days).astype(int)
    if len(steps) and np.median(steps) == 7:
        return min(1, len(days) / float(steps.sum() / 7 + 1))
    if np.is_busday(days).all():
        return len(days) / float(np.busday_count(days[0], days[-1]) + 1)
    return len(days) / float(steps.sum() + 1)


def _reading(convention: str, moments: Sequence[Moment]) -> Reading:
    stamps = pd.DatetimeIndex(np.array([moment.start for moment in moments], "datetime64[us]"))
    written = stamps if moments[0].unit == "D" else stamps.to_period(moments[0].frequency)
    natural = _natural(written)
    return Reading(convention, written, natural, _fill(natural))


def _with_centuries(moments: list[Moment], first_year: int | None) -> list[list[Moment]]:
    """The ways to complete two-digit years, so that neighbours stay close."""
    if all(moment.has_century for moment in moments):
        return [moments]
    years, last = [], next((m for m in moments if m.has_century), moments[0]).start.year
    for moment in moments:
        year = moment.start.year
        last = year if moment.has_century else year + 100 * round((last - year) / 100)
        years.append(last)
    now, oldest = date.today().year, min(years)
    latest = (now - oldest) // 100 * 100
    if any(moment.has_century for moment in moments):
        shifts = [0]
    elif first_year is not None:
        shifts = [100 * round((first_year - oldest) / 100)]
    elif max(years) + latest <= now + 1 or oldest + latest < 2000:
        shifts = [latest]
    else:
        # They would reach into the future, so they are history or, if near, perhaps a projection.
        is_near = max(years) + latest <= now + _LONGEST_PROJECTION
        shifts = [latest - 100, latest] if is_near else [latest - 100]
    ways = []
    for shift in shifts:
        way = [spellings.in_year(m, year + shift) for m, year in zip(moments, years, strict=True)]
        ways.append([moment for moment in way if moment])
    # Without an order, nothing tells the centuries, or a year from a day.
    return [way for way in ways if len(way) == len(moments) and _is_ordered(way)]


def _is_ordered(moments: Sequence[Moment]) -> bool:
    steps = {a.start < b.start for a, b in pairwise(moments) if a.start != b.start}
    return len(steps) < 2


def _misfit(moments: Sequence[Moment | None]) -> tuple[int, int]:
    """How many rows have no reading in the usual unit, and the first of them."""
    usual = Counter(moment.unit for moment in moments if moment).most_common(1)
    rows = [row for row, m in enumerate(moments) if m is None or m.unit != usual[0][0]]
    return len(rows), rows[0] if rows else 0


def _first_disorder(moments: Sequence[Moment]) -> int:
    rises = [a.start < b.start for a, b in pairwise(moments)]
    usual = 2 * sum(rises) >= len(rises)
    return next((row for row, rise in enumerate(rises, 1) if rise != usual), 0)


def _by_pattern(text: str, pattern: str) -> dict[str, Moment]:
    try:
        start = datetime.strptime(text, pattern).replace(tzinfo=None)
    except (ValueError, re.error):
        return {}
    finest = [
        unit for unit, codes in [("D", "dj"), ("M", "mbB")] for c in codes if f"%{c}" in pattern
    ]
    moment = Moment([*finest, "Y"][0], start, "%y" not in pattern)
    return {ANY: moment}


def _cells(texts: Sequence[str], date_format: str | None) -> list[dict[str, Moment]]:
    if date_format and "%" in date_format:
        return [_by_pattern(text, date_format) for text in texts]
    if date_format == STATA:
        shift = (spellings.STATA_EPOCH - spellings.EXCEL_EPOCH).days
        texts = [str(int(t) + shift) if t.removeprefix("-").isdecimal() else t for t in texts]
    cells = [spellings.readings(text) for text in texts]
    if date_format is None:
        return cells
    wanted = (ANY, EXCEL if date_format == STATA else date_format)
    return [{c: m for c, m in cell.items() if c.partition(",")[0] in wanted} for cell in cells]


def _stata_rival(excel: Reading) -> list[Reading]:
    """Stata counts days from 1960. Read as Excel's, its months end where they should begin."""
    later = pd.DatetimeIndex(excel.written) + (spellings.STATA_EPOCH - spellings.EXCEL_EPOCH)
    if (pd.DatetimeIndex(excel.written).day == 1).all() or later.max().year > date.today().year:
        return []
    return [_reading(STATA, [Moment("D", stamp) for stamp in later])]


def read_dates(
    texts: Sequence[str], date_format: str | None = None, first_year: int | None = None
) -> Reading:
    """The one reading of a column that makes a calendar of it."""
    cells = _cells(texts, date_format)
    is_plain = all(ANY in cell for cell in cells)
    conventions = sorted({c for cell in cells for c in cell} - {ANY})
    rivals: list[Reading] = []
    faults = []
    for convention in [ANY] if is_plain or not conventions else conventions:
        given = [cell.get(convention) or cell.get(ANY) for cell in cells]
        if (fault := _misfit(given))[0]:
            faults.append(fault)
            continue
        moments = [moment for moment in given if moment]
        # A spreadsheet turns the texts that it can into dates, and may swap their day and month.
        is_mixed = len({convention in cell for cell in cells}) > 1 and moments[0].unit == "D"
        ways = _with_centuries(moments, first_year)
        if not ways or (is_mixed and not _is_ordered(ways[0])):
            faults.append((0, _first_disorder(moments)))
            continue
        rivals.extend(_reading(convention, way) for way in ways)
    if not rivals:
        raise NotADateError(min(faults)[1])
    if date_format is None:
        rivals.extend([r for one in rivals if one.convention == EXCEL for r in _stata_rival(one)])
    return _choose(rivals, spellings.is_dotted(texts[0]))


def _choose(readings: list[Reading], is_dotted: bool) -> Reading:
    best, *others = sorted(readings, key=lambda reading: (-reading.fill, not reading.is_ordered))
    if best.is_ordered and best.fill >= _LEAST_FILL:
        others = [reading for reading in others if reading.is_ordered]
    close = [r for r in others if best.fill < _LEAST_FILL or r.fill >= _LEAD * best.fill]
    rivals = [best, *(reading for reading in close if not reading.natural.equals(best.natural))]
    if is_dotted:
        rivals = [r for r in rivals if r.convention == spellings.DAY_FIRST] or rivals
    if len(rivals) > 1:
        raise AmbiguousError(*rivals[:2])
    return rivals[0]


def calendar_of(texts: Sequence[str]) -> Reading | None:
    """The best reading of some numbers, if they run through a calendar as only dates would."""
    if len(texts) < 3 or not spellings.readings(texts[0]):
        return None
    try:
        reading = read_dates(texts)
    except NotADateError:
        return None
    except AmbiguousError as error:
        reading = error.rivals[0]
    return reading if reading.is_ordered and reading.fill >= _CONVINCING_FILL else None


def describe(error: AmbiguousError, texts: Sequence[str]) -> str:
    """The cause of a doubt, for a message."""
    first, second = error.meanings
    return f"{quote(texts[error.row])} can be read in several ways, as {first} or as {second}"
