"""`read_data`: its options, and the way from a file to a frame."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from ..._arguments import flag, is_integer, is_number, listed, option, position, quote, whole
from ..._errors import DataError
from ..._memory import within_memory
from ..spellings import FORMATS, spell
from . import binary, layout, text
from .index import dated_index, split_dates, undated_index
from .source import Cell, Row, Source, Table, shown, trimmed
from .values import read_values


@within_memory
def read_data(
    path: str | os.PathLike[str],
    *,
    sheet: str | int | None = None,
    header_row: int | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    missing: str | float | Sequence[str | float] = (),
    date_column: str | Sequence[str] | None = None,
    date_format: str | None = None,
    first_date: str | None = None,
    drop_empty: bool = False,
) -> pd.DataFrame:
    """A CSV, TSV, Excel, Stata or Parquet file as a frame with dates as its index, oldest first.

    The options are for a file that can be read in several ways, whose error names the one to use.

    Args:
        path: The file. Its content tells its kind, whatever its name.
        sheet: The name of a workbook's sheet, or its number from 1.
        header_row: The row or line with the columns' names, from 1, or 0 if there is none.
        delimiter: The character between cells. A space stands for any run of spaces.
        encoding: The encoding of a text file, such as "cp1250".
        decimal: The decimal mark, "." or ",".
        missing: More texts or numbers that mark a missing value.
        date_column: The column of dates, or those of the year, the month or quarter, and the day.
            An empty list means that the file has no dates.
        date_format: "day-first", "month-first", "year-first", "year-month", "year-quarter",
            "decimal-year", "excel", "stata", or a pattern such as "%d/%m/%Y".
        first_date: The oldest date, for a file with no dates or with years of two digits.
        drop_empty: Whether to leave out the dates that have no value at all, such as holidays.
    """
    if not isinstance(path, str | os.PathLike):
        raise DataError(f"read_data takes the path of a file, not {type(path).__name__}.")
    source = Source(os.fsdecode(path))
    try:
        source = replace(source, missing=_marks(missing))
        names = _date_columns(date_column)
        _check_texts(delimiter, encoding, decimal, date_format)
        flag("drop_empty", drop_empty)
        if header_row is not None:
            whole("header_row", header_row)
        if not isinstance(sheet, str | None):
            whole("sheet, unless it is a name,", sheet, least=1)
    except DataError as error:
        raise source.error(error._advice.fault, remedy=error._advice.remedy) from None
    table, source = _table(source, sheet, header_row, delimiter, encoding)
    if not table.rows or not table.columns:
        raise source.error("the table is empty.", remedy="Check that it holds the data.")
    dates, table = split_dates(table, source, names)
    _require_distinct(table, source)
    first = None if first_date is None else spell(first_date)
    if dates:
        index = dated_index(dates, table.rows, source, date_format, first)
    elif date_format:
        raise source.error(
            "date_format needs the column of dates.", remedy='Name it with date_column="name".'
        )
    else:
        index = undated_index(table, source, first)
    frame = pd.DataFrame(read_values(table, source, decimal), index).sort_index()
    return frame.dropna(how="all") if drop_empty else frame


def _marks(missing: object) -> frozenset[Cell]:
    marks = listed(missing)
    if not all(isinstance(mark, str) or is_number(mark) for mark in marks):
        raise DataError(f"missing must be a list of texts or numbers, not {missing!r}.")
    return frozenset(trimmed(mark) if isinstance(mark, str) else float(mark) for mark in marks)


def _date_columns(date_column: object) -> list[str] | None:
    names = listed(date_column)
    if date_column is not None and (len(names) > 3 or not all(isinstance(n, str) for n in names)):
        raise DataError(
            f"date_column must be a name, or a list of up to three names, not {date_column!r}."
        )
    return None if date_column is None else names


def _check_texts(delimiter: object, encoding: object, decimal: object, date_format: object) -> None:
    is_character = isinstance(delimiter, str) and len(delimiter) == 1 and delimiter not in '"\r\n'
    if delimiter is not None and not is_character:
        raise DataError(f'delimiter must be one character, like ";" or "\\t", not {delimiter!r}.')
    if not isinstance(encoding, str | None):
        raise DataError(f'encoding must be a name, like "cp1250", not {encoding!r}.')
    if decimal is not None:
        option("decimal", decimal, [".", ","])
    if date_format is not None and not (isinstance(date_format, str) and "%" in date_format):
        option('date_format, unless it is a pattern like "%d/%m/%Y",', date_format, FORMATS)
    elif date_format is not None and "%y" not in str(date_format).lower():
        raise DataError(f"date_format={quote(date_format)} has no year.", remedy="Add %Y or %y.")


def _table(
    source: Source,
    sheet: str | int | None,
    header_row: int | None,
    delimiter: str | None,
    encoding: str | None,
) -> tuple[Table, Source]:
    content = source.content()
    kind = binary.kind_of(content, source)
    is_workbook = kind in ("xls", "xlsx")
    for name, value, applies in [
        ("sheet", sheet, is_workbook),
        ("header_row", header_row, is_workbook or kind == "text"),
        ("delimiter", delimiter, kind == "text"),
        ("encoding", encoding, kind == "text"),
    ]:
        if value is not None and not applies:
            raise source.error(
                f"{name}={quote(value)} does not apply to {kind} files.", remedy="Leave it out."
            )
    if is_workbook:
        rows, source = _sheet(content, kind, source, sheet)
        return layout.find_table(rows, source, header_row), source
    if kind != "text":
        return binary.read_frame(content, kind, source), source
    decoded, is_guess = text.decode(content, source, encoding)
    rows, source = text.split(decoded, source, delimiter)
    table = layout.find_table(rows, source, header_row)
    if is_guess:
        text.require_legible((column.name for column in table.columns), source)
    return table, source


def _sheet(
    content: bytes, kind: str, source: Source, wanted: str | int | None
) -> tuple[list[Row], Source]:
    """The sheet that is wanted, or else the only one with a table of data."""
    sheets = binary.read_sheets(content, kind, source, wanted if isinstance(wanted, str) else None)
    names = [sheet.name for sheet in sheets]
    if wanted is None:
        bodies = [(sheet, body) for sheet in sheets if (body := layout.find_body(sheet.rows))]
        bodies = [pair for pair in bodies if not pair[0].is_hidden] or bodies
        bodies = [pair for pair in bodies if layout.is_series(pair[0].rows, pair[1])] or bodies
        if len(bodies) != 1:
            listing = ", ".join(shown(sheet.name) for sheet, _ in bodies)
            raise source.error(
                f"the sheets {listing} all hold data. Say which, as in "
                f"sheet={quote(bodies[0][0].name)}."
                if bodies
                else "no sheet has a table of numbers. Check that it holds the data."
            )
        chosen = bodies[0][0]
    elif is_integer(wanted) and int(wanted) <= len(sheets):
        chosen = sheets[int(wanted) - 1]
    else:
        try:
            chosen = sheets[position("sheet", wanted, names)]
        except DataError as error:
            raise source.error(f"sheet={quote(wanted)} is wrong. {error}") from None
    return chosen.rows, replace(source, sheet=chosen.name, lateness=chosen.lateness)


def _require_distinct(table: Table, source: Source) -> None:
    if not table.columns:
        raise source.error(
            "there are dates, but no other column.", remedy="Check that it holds the data."
        )
    name, count = Counter(column.name for column in table.columns).most_common(1)[0]
    if count > 1:
        raise source.error(
            f"{count} columns are named {shown(name)}.",
            remedy=f"Rename them or, if the names are in another {source.row_word}, give its "
            "number, as in header_row=1.",
        )
