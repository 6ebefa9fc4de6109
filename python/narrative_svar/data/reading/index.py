"""Which columns of a table hold its dates, and the index that they make."""

import re
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from ..._arguments import position, quote
from ..._errors import DataError
from .. import spellings
from ..date_columns import AmbiguousError, NotADateError, calendar_of, describe, read_dates
from ..spellings import spell
from .cells import is_missing, is_word, is_written_date, role
from .source import Cell, Column, Source, Table, shown

_SAMPLE_ROWS = 50
# What R, pandas and Stata call the row numbers that they write.
_COUNTERS = re.compile(r"Unnamed: ?0|\.\.\.1|X|index|_n|#")


def _texts(column: Column) -> list[str]:
    return [spell(cell) for cell in column.cells]


def _is_mostly(column: Column, test: Callable[[Cell], object]) -> bool:
    sample = [
        c for c in column.cells[:: 1 + len(column.cells) // _SAMPLE_ROWS] if not is_missing(c)
    ]
    return 2 * sum(bool(test(cell)) for cell in sample) > len(sample)


def _wholes(column: Column) -> list[int]:
    """A column's numbers if all are whole, and otherwise none."""
    matches = [re.fullmatch(r"(\d{1,9})(?:[.,]0)?", text) for text in _texts(column)]
    return [int(match[1]) for match in matches if match] if all(matches) else []


def _is_count(column: Column) -> bool:
    wholes = _wholes(column)
    return bool(wholes) and set(np.diff(wholes)) in ({1}, {-1}, set())


def _is_row_numbers(column: Column, has_dates: bool) -> bool:
    wholes = _wholes(column)
    if wholes and has_dates and not column.is_named:
        # The rows that R keeps of a larger table have their old numbers.
        return set(np.sign(np.diff(wholes))) in ({1}, {-1}, set())
    is_counter = not column.is_named or bool(_COUNTERS.fullmatch(column.name))
    return is_counter and _is_count(column) and min(wholes) <= 1


def _joined(columns: Sequence[Column]) -> list[str]:
    """Columns of years, of months or quarters, and perhaps of days, as one of dates."""
    if len(columns) == 1:
        return _texts(columns[0])
    years, *rest = ([text.removesuffix(".0") for text in _texts(column)] for column in columns)
    # A year is often written once, beside its first month.
    for row in range(1, len(years)):
        years[row] = years[row] or years[row - 1]
    if len(rest) == 2:
        return ["-".join(parts) for parts in zip(years, *rest, strict=True)]
    mark = {"month": "M", "quarter": "Q"}.get(role(columns[1].name) or "", ":")
    parts = [re.sub(r"(?i)^(\d)q$", r"Q\1", part) for part in rest[0]]
    return [f"{y}{mark if p.isdecimal() else ' '}{p}" for y, p in zip(years, parts, strict=True)]


def _is_convincing(columns: Sequence[Column]) -> bool:
    """Whether numbers are dates on their own evidence."""
    reading = calendar_of(_joined(columns))
    # Consecutive numbers of five digits are more likely a count than days.
    return bool(
        reading and not (isinstance(reading.natural, pd.DatetimeIndex) and _is_count(columns[0]))
    )


def _is_part(column: Column) -> bool:
    return _is_mostly(
        column, lambda cell: re.fullmatch(r"[mMqQ]?\d\d?(\.0|[qQ])?|\D+", spell(cell))
    )


def _find(columns: Sequence[Column]) -> list[Column]:
    """The columns of the dates: none, one, or the year and its parts."""
    written = [column for column in columns if _is_mostly(column, is_written_date)]
    if written:
        # Beside the dates of the observations there may be those of a vintage.
        return [max(written, key=lambda column: len(set(column.cells)))]
    roles: dict[str | None, Column] = {role(column.name): column for column in reversed(columns)}
    if year := roles.get("year"):
        parts = [
            roles[r] for r in ("month", "quarter", "period") if r in roles and _is_part(roles[r])
        ]
        # In annual data, m and q are variables.
        if parts and (len(set(year.cells)) < len(year.cells) or len(parts[0].name) > 1):
            has_days = "day" in roles and role(parts[0].name) == "month"
            return [year, parts[0], *([roles["day"]] if has_days else [])]
    named = [roles[r] for r in ("date", "period", "month", "quarter", "day", "year") if r in roles]
    for column in named:
        is_dates = _is_mostly(column, lambda cell: spellings.readings(spell(cell)))
        if is_dates and (len(column.name) > 2 or _is_convincing([column])) and column is not year:
            return [column]
    start = 1 if _is_row_numbers(columns[0], has_dates=False) else 0
    start = columns.index(year) if year else start
    for group in [columns[start : start + count] for count in (1, 2, 3)]:
        if group and _is_convincing(group):
            return list(group)
    # These promise dates, so that their fault is named.
    return [column for column in named if column is year or _promises_dates(column)][:1]


def _promises_dates(column: Column) -> bool:
    if "date" in column.name.lower():
        return not _is_count(column)
    return _is_mostly(column, lambda cell: is_word(cell) and re.search(r"\d{4}", str(cell)))


def _named(table: Table, names: Sequence[str], source: Source) -> list[Column]:
    known = [column.name for column in table.columns]
    try:
        return [table.columns[position("column", name, known)] for name in names]
    except DataError as error:
        raise source.error(f"date_column is wrong. {error}") from None


def split_dates(
    table: Table, source: Source, date_column: Sequence[str] | None
) -> tuple[list[Column], Table]:
    """The columns of the dates, and the table without them or its row numbers."""
    group = _find(table.columns) if date_column is None else _named(table, date_column, source)
    first = table.columns[0]
    is_numbered = _is_row_numbers(first, bool(group) and first is not group[0])
    dropped = [*group, first] if is_numbered else group
    rest = [column for column in table.columns if not any(column is d for d in dropped)]
    return group, Table(rest, table.rows)


def _first_date(text: str, source: Source) -> pd.Period:
    moment = spellings.readings(text).get(spellings.ANY)
    if moment is None or not moment.has_century:
        raise source.error(
            f"first_date={quote(text)} is not a clear date.",
            remedy='Write it like "1979-10" or "1979Q4".',
        )
    return pd.Period(moment.start, moment.frequency)


def undated_index(table: Table, source: Source, first_date: str | None) -> pd.Index:
    """Consecutive periods from `first_date` on, or else the rows' numbers from 1."""
    if first_date is None:
        return pd.RangeIndex(1, len(table.rows) + 1)
    first = _first_date(first_date, source)
    if first.freqstr not in ("Y-DEC", "Q-DEC", "M"):
        raise source.error(
            f"first_date={quote(first_date)} does not show the frequency.",
            remedy='Give a year, a quarter or a month, like "1979-10", or add a column of dates.',
        )
    steps = np.diff(table.rows)
    if len(steps) and steps.max() > steps.min():
        raise source.error(
            "the row after this one has no values, and the file no dates to tell whether it is a "
            "period.",
            table.rows[int(steps.argmax())],
            remedy="Delete it, or write NA in it.",
        )
    return pd.period_range(first, periods=len(table.rows), name="date")


def _doubt(error: AmbiguousError, texts: Sequence[str]) -> str:
    first, second = error.rivals
    if (
        first.date_format == second.date_format
        and first.natural.min().year != second.natural.min().year
    ):
        options = [f'first_date="{rival.natural.min().year}"' for rival in error.rivals]
    else:
        options = [f"date_format={quote(rival.date_format)}" for rival in error.rivals]
    return f"{describe(error, texts)}. Say which, with {options[0]} or {options[1]}."


def dated_index(
    columns: Sequence[Column],
    rows: Sequence[int],
    source: Source,
    date_format: str | None,
    first_date: str | None,
) -> pd.Index:
    """The dates, in the file's order: periods, or timestamps for weeks and days."""
    texts, name = _joined(columns), columns[0].name
    first = None if first_date is None else _first_date(first_date, source)
    try:
        reading = read_dates(texts, date_format, first.year if first else None)
    except AmbiguousError as error:
        raise source.error(_doubt(error, texts), rows[error.row], name) from None
    except NotADateError as error:
        text = texts[error.row]
        if not text:
            fault = "the date is missing. Write it in, or delete the row."
        elif date_format:
            fault = f"{shown(text)} does not fit date_format={quote(date_format)}. Correct either."
        else:
            fault = (
                f"{shown(text)} is not a date like the rest, or is out of their order. Correct it, "
                'or describe the dates, as in date_format="%d/%m/%Y" or date_column="name".'
            )
        raise source.error(fault, rows[error.row], name) from None
    dates = reading.natural
    if reading.convention == spellings.EXCEL and source.lateness:
        later = pd.DatetimeIndex(reading.written) + pd.Timedelta(days=source.lateness)
        dates = read_dates(list(map(spell, later))).natural
    if dates.has_duplicates:
        second = int(np.argmax(dates.duplicated()))
        earlier = rows[int(np.argmax(dates == dates[second]))]
        advice = ', or name the columns of year and month, as in date_column=["year", "month"]'
        raise source.error(
            f"the date {spell(dates[second])} is also in {source.row_word} {earlier}.",
            rows[second],
            name,
            remedy="Keep one row for each "
            f"date{advice if len(columns) == 1 and len(texts[0]) == 4 else ''}.",
        )
    oldest = pd.Period(dates.min(), None if isinstance(dates, pd.PeriodIndex) else "D")
    if first and (first.end_time < oldest.start_time or oldest.end_time < first.start_time):
        raise source.error(
            f"first_date={quote(first_date)}, but the file's own dates start at "
            f"{spell(dates.min())}.",
            remedy="Leave first_date out.",
        )
    return dates.rename("date")
