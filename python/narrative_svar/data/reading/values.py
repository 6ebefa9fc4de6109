"""From cells to numbers. The whole table settles whether a comma or a point marks decimals."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from .cells import is_missing, is_number, number
from .source import Cell, Column, Source, Table, shown

_NAMES = {".": "point", ",": "comma"}


class _Parsed:
    """A column's cells, as numbers under each decimal mark."""

    def __init__(self, column: Column, source: Source) -> None:
        self.column = column
        cells = column.cells
        self.observed = [
            row
            for row, cell in enumerate(cells)
            if not (is_missing(cell) or cell in source.missing)
        ]
        self.values = {point: np.full(len(cells), np.nan) for point in _NAMES}
        for row in self.observed:
            for point, values in self.values.items():
                values[row] = _value(cells[row], point)
        dot, comma = (~np.isnan(values) for values in self.values.values())
        self.is_text = 2 * (dot | comma).sum() < len(self.observed)
        # The rows that only one mark can read, and those that the two read differently.
        self.proofs = {".": np.flatnonzero(dot & ~comma), ",": np.flatnonzero(comma & ~dot)}
        self.doubts = np.flatnonzero(dot & comma & (self.values["."] != self.values[","]))

    def smooth_marks(self) -> list[str]:
        """The marks under which doubtful cells continue their neighbours, as 1,002 does 998."""
        doubts = set(self.doubts.tolist())
        joints = [(a, b) for a, b in pairwise(self.observed) if (a in doubts) != (b in doubts)]
        return [
            point
            for point, v in self.values.items()
            if joints and all(abs(v[a] - v[b]) < 0.5 * max(abs(v[a]), abs(v[b])) for a, b in joints)
        ]


def _value(cell: Cell, point: str) -> float:
    parsed = number(cell, point) if isinstance(cell, str) else cell
    return parsed if isinstance(parsed, float) else math.nan


def _mark(read: _Parsed, proven: set[str], rows: Sequence[int], source: Source) -> str:
    """The decimal mark of a column, given those that the file's columns prove."""
    if any(map(len, read.proofs.values())):
        return max(read.proofs, key=lambda point: len(read.proofs[point]))
    if not len(read.doubts):
        return "."
    row = int(read.doubts[0])
    cell = str(read.column.cells[row])
    if "." in cell and source.delimiter == "," and "," not in proven:
        return "."
    for marks in [read.smooth_marks(), list(proven)]:
        if len(marks) == 1:
            return marks[0]
    # Semicolons are the delimiter of those who write decimal commas, and of no one else.
    usual = "," if source.delimiter == ";" else "."
    if not proven and all(usual in str(read.column.cells[row]) for row in read.doubts.tolist()):
        return usual
    dot, comma = (f"{values[row]:.15g}" for values in read.values.values())
    raise source.error(
        f"{shown(cell)} may be {dot} or {comma}.",
        rows[row],
        read.column.name,
        remedy='Say which, with decimal="." or decimal=",".',
    )


def _numbers(read: _Parsed, point: str, rows: Sequence[int], source: Source) -> NDArray[np.float64]:
    values, name, cells = read.values[point], read.column.name, read.column.cells
    for row in (row for row in read.observed if np.isnan(values[row])):
        if is_number(cells[row]):
            fault = (
                f"is not a number with a decimal {_NAMES[point]}. Write the column in one way, and "
                'name its mark with decimal="." or decimal=",".'
            )
        else:
            fault = (
                "is not a number. Correct it or, if it marks a missing value, pass "
                f"missing=[{shown(cells[row])}]."
            )
        raise source.error(f"{shown(cells[row])} {fault}", rows[row], name)
    # A spreadsheet means 0.05 by 5%, so a column that has both has two scales.
    percents = {str(cells[row]).endswith("%"): row for row in read.observed if values[row]}
    if len(percents) > 1:
        raise source.error(
            f"{shown(cells[percents[True]])} has a percent sign, but "
            f"{shown(cells[percents[False]])} has none.",
            rows[percents[True]],
            name,
            remedy="Write the column in one way.",
        )
    codes = [mark for mark in source.missing if isinstance(mark, float)]
    return np.where(np.isin(values, codes), np.nan, values)


def read_values(
    table: Table, source: Source, decimal: str | None
) -> dict[str, NDArray[np.float64] | list[str | None]]:
    """Each column as numbers or, if it is mostly words, as its texts."""
    parsed = [_Parsed(column, source) for column in table.columns]
    proven = {p for one in parsed for p in _NAMES if len(one.proofs[p]) and not one.is_text}
    by_name: dict[str, NDArray[np.float64] | list[str | None]] = {}
    for one in parsed:
        name, cells, _ = one.column
        if one.is_text:
            observed = set(one.observed)
            by_name[name] = [
                str(cell) if row in observed else None for row, cell in enumerate(cells)
            ]
        else:
            point = decimal or _mark(one, proven, table.rows, source)
            by_name[name] = _numbers(one, point, table.rows, source)
    return by_name
