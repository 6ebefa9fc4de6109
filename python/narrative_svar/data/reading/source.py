"""The file being read: its options, its limits, and the wording of its faults."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from ..._arguments import quote
from ..._errors import DataError

MEGABYTE = 10**6
MOST_BYTES = 50 * MEGABYTE
MOST_UNPACKED_BYTES = 100 * MEGABYTE
MOST_CELLS = 5_000_000
_LONGEST_SHOWN = 40

# Text is trimmed, and "" is an empty cell.
Cell = str | float | date


class Row(NamedTuple):
    # As the user's editor or spreadsheet counts, from 1.
    number: int
    cells: Sequence[Cell]

    def at(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""


class Column(NamedTuple):
    name: str
    cells: Sequence[Cell]
    is_named: bool = True


class Table(NamedTuple):
    columns: list[Column]
    # The number of each row in the file.
    rows: list[int]


@dataclass(frozen=True)
class Source:
    path: str
    sheet: str | None = None
    # Of a text file: its delimiter, "" if it has one column, and " " for any run of spaces.
    delimiter: str | None = None
    # The user's own marks for a missing value.
    missing: frozenset[Cell] = frozenset()
    # Of a workbook: how many days after Excel's usual start its serial numbers begin.
    lateness: int = 0

    def error(
        self, fault: str, row: int | None = None, column: str | None = None, remedy: str = ""
    ) -> DataError:
        place = [self.path if self.path.isprintable() else quote(self.path)]
        if self.sheet is not None:
            place.append(f"sheet {shown(self.sheet)}")
        if row is not None:
            place.append(f"{self.row_word} {row}")
        if column is not None:
            place.append(f"column {shown(column)}")
        return DataError(f"{', '.join(place)}: {fault}", remedy=remedy)

    @property
    def row_word(self) -> str:
        return "row" if self.delimiter is None else "line"

    def require_size(self, size: int, most: int, state: str = "") -> None:
        if size > most:
            raise self.error(
                f"the file is larger than the limit of {most // MEGABYTE} MB{state}.",
                remedy="Save the rows and columns that you need in a file of their own.",
            )

    def require_cells(self, count: int) -> None:
        if count > MOST_CELLS:
            raise self.error(
                f"the file has more than the limit of {MOST_CELLS:,} cells.",
                remedy="Save the rows and columns that you need in a file of their own.",
            )

    def content(self) -> bytes:
        try:
            with open(os.path.expanduser(self.path), "rb") as file:
                size = os.fstat(file.fileno()).st_size
                # A pipe does not know its size.
                content = file.read(MOST_BYTES + 1) if size <= MOST_BYTES else b""
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or error
            raise self.error(
                f"the file cannot be opened ({cause}).", remedy="Check its path."
            ) from None
        self.require_size(max(size, len(content)), MOST_BYTES)
        return content


def shown(cell: object) -> str:
    """A cell, short enough for a message."""
    is_long = isinstance(cell, str) and len(cell) > _LONGEST_SHOWN
    return quote(f"{str(cell)[:_LONGEST_SHOWN]}..." if is_long else cell)


def trimmed(text: str) -> str:
    """A text without the spaces and invisible marks around it."""
    return text.strip().strip("\ufeff\u200b\u200e\u200f\x1a").strip()
