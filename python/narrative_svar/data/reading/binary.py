"""Excel, Stata and Parquet files, through the libraries that read them."""

import importlib
import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._errors import DataError
from ..spellings import EXCEL_EPOCH
from .source import MOST_UNPACKED_BYTES, Cell, Column, Row, Source, Table, trimmed

_SIGNATURES = {
    b"PK\x03\x04": "xlsx",
    b"\xd0\xcf\x11\xe0": "xls",
    b"\x09\x00\x04\x00": "xls",
    b"\x09\x02\x06\x00": "xls",
    b"\x09\x04\x06\x00": "xls",
    b"PAR1": "Parquet",
    b"<stata_dta>": "Stata",
}
# Before version 13, a Stata file starts with its release, its byte order and a 1.
_OLD_STATA = {bytes([release, order, 1]) for release in range(102, 116) for order in (1, 2)}
_UNREAD = {
    b"\x1f\x8b": "a compressed file. Unpack it first",
    b"MATLAB 5.0 MAT-file": "a MATLAB file. Save the data with writetable, as CSV",
    b"MATLAB 7.3 MAT-file": "a MATLAB file. Save the data with writetable, as CSV",
    b"%PDF": "a PDF file. Save the data as CSV",
}


class Sheet(NamedTuple):
    name: str
    rows: list[Row]
    is_hidden: bool
    # As in `Source`.
    lateness: int


def kind_of(content: bytes, source: Source) -> str:
    """What a file is by its first bytes, since downloads are often misnamed."""
    for signature, fault in _UNREAD.items():
        if content.startswith(signature):
            raise source.error(f"this is {fault}.")
    if content[:200].lstrip().lower().startswith((b"<!doctype", b"<html", b"<?xml")):
        raise source.error(
            "this is a web page or XML, not a table.", remedy="Save the data as CSV."
        )
    kinds = (kind for signature, kind in _SIGNATURES.items() if content.startswith(signature))
    return next(kinds, "Stata" if content[:3] in _OLD_STATA else "text")


def _library(name: str, extra: str, source: Source) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise source.error(
            f"reading it needs {name.partition('.')[0]}.",
            remedy=f'Install that with: pip install "narrative-svar[{extra}]"',
        ) from None


@contextmanager
def _opening(kind: str, source: Source) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            # They concern styles, drawings and labels, which are not read.
            warnings.simplefilter("ignore")
            yield
    except DataError:
        raise
    except Exception as error:  # each library has errors of its own for a damaged file
        raise source.error(
            f"this is not a whole {kind} file: it may be cut short, damaged or locked with a "
            "password.",
            remedy="Save or download it again.",
        ) from error


def _cell(value: object) -> Cell:
    if isinstance(value, str):
        return trimmed(value)
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, date):
        return value
    if isinstance(value, Real | Decimal | np.bool_):
        # The shortest digits turn single precision back into the 3.9 that was typed.
        number = float(str(value)) if isinstance(value, np.float32) else float(value)
        return "" if np.isnan(number) else number
    return str(value)


def _rows(lines: Iterable[Iterable[object]], source: Source, count: list[int]) -> list[Row]:
    rows = []
    for number, line in enumerate(lines, 1):
        values = tuple(line)
        count[0] += max(1, len(values))
        source.require_cells(count[0])
        cells = ["" if value is None else _cell(value) for value in values]
        if cells.count("") < len(cells):
            rows.append(Row(number, cells))
    return rows


def _new_sheets(content: bytes, source: Source, wanted: str | None) -> list[Sheet]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        # zipfile unpacks no more than the size that an entry declares.
        size = sum(entry.file_size for entry in archive.infolist())
        source.require_size(size, MOST_UNPACKED_BYTES, " once unpacked")
        if not any(name.endswith("workbook.xml") for name in archive.namelist()):
            raise source.error(
                "this is an archive, not an .xlsx workbook.",
                remedy="Unpack it, or save it as .xlsx or CSV.",
            )
    openpyxl = _library("openpyxl", "excel", source)
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    sheets, count, lateness = [], [0], (book.epoch - EXCEL_EPOCH).days
    for sheet in book.worksheets:
        # The size that a sheet states is often wrong, and would cut it short.
        sheet.reset_dimensions()
        lines = sheet.values if wanted in (None, sheet.title) else []
        is_hidden = sheet.sheet_state != "visible"
        sheets.append(Sheet(sheet.title, _rows(lines, source, count), is_hidden, lateness))
    book.close()
    return sheets


def _old_sheets(content: bytes, source: Source, wanted: str | None) -> list[Sheet]:
    xlrd = _library("xlrd", "excel", source)
    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), ragged_rows=True)

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        is_error = cell.ctype == xlrd.XL_CELL_ERROR
        return xlrd.error_text_from_code[cell.value] if is_error else cell.value

    sheets, count = [], [0]
    for sheet in book.sheets():
        lines = sheet.get_rows() if wanted in (None, sheet.name) else []
        rows = _rows((map(value, line) for line in lines), source, count)
        sheets.append(Sheet(sheet.name, rows, bool(sheet.visibility), 1462 * book.datemode))
    return sheets


def read_sheets(content: bytes, kind: str, source: Source, wanted: str | None) -> list[Sheet]:
    """All sheets of a workbook. If one is `wanted`, the others have no rows."""
    with _opening("Excel", source):
        return (_new_sheets if kind == "xlsx" else _old_sheets)(content, source, wanted)


def _parquet(content: bytes, source: Source) -> pd.DataFrame:
    about = _library("pyarrow.parquet", "parquet", source).read_metadata(io.BytesIO(content))
    source.require_cells(about.num_rows * about.num_columns)
    size = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
    source.require_size(size, MOST_UNPACKED_BYTES, " once unpacked")
    return pd.read_parquet(io.BytesIO(content), engine="pyarrow")


def read_frame(content: bytes, kind: str, source: Source) -> Table:
    """The table of a Stata or Parquet file, which names its own columns."""
    with _opening(kind, source):
        if kind == "Parquet":
            frame = _parquet(content, source)
        else:
            frame = pd.read_stata(io.BytesIO(content), convert_categoricals=False)
    source.require_cells(frame.size)
    named = list(frame.items())
    if not isinstance(frame.index, pd.RangeIndex) or frame.index.name or frame.index.start:
        levels = map(frame.index.get_level_values, range(frame.index.nlevels))
        named = [*((level.name, level.to_series()) for level in levels), *named]
    columns = [
        Column(name or f"column{number}", [_cell(value) for value in values.array], bool(name))
        for number, (label, values) in enumerate(named, 1)
        for name in ["" if label is None else trimmed(str(label))]
    ]
    return Table(columns, list(range(1, len(frame) + 1)))
