"""A report as a method fills it: sections of text, tables and figures, and the files beside it."""

import base64
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from ..._errors import DataError
from ..._native import Job
from ...results.base import Result
from .files import file_names, write_figure, write_table
from .signals import uninterrupted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RESULT = "result.nc"
Plot = Callable[..., "Figure"]


def percent(share: float) -> str:
    """A share, which rounds to 0% or 100% only if that is what it is."""
    if math.isnan(share):
        return "-"
    if 0.9995 <= share < 1:
        return ">99.9%"
    return f"{100 * share:.2g}%" if 0 < share < 0.01 else f"{share:.1%}"


def _number(value: float) -> str:
    if math.isnan(value):
        return "-"
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.4g}"


class Column(NamedTuple):
    heading: str
    cells: list[str]
    style: str = ""  # "number", "code" or none


def words(heading: str, cells: Iterable[object], style: str = "") -> Column:
    return Column(heading, list(map(str, cells)), style)


def labels(heading: str, cells: Iterable[object]) -> Column:
    """Text that is left out where it repeats the cell above."""
    texts = list(map(str, cells))
    return Column(heading, [x if i == 0 or x != texts[i - 1] else "" for i, x in enumerate(texts)])


def numbers(heading: str, cells: Iterable[float], spell: Callable[[Any], str] = _number) -> Column:
    return Column(heading, list(map(spell, cells)), "number")


def shares(heading: str, cells: Iterable[float]) -> Column:
    return numbers(heading, cells, percent)


def few_horizons(table: pd.DataFrame, variables: Sequence[str]) -> pd.DataFrame:
    """The part of a table of responses that fits a page."""
    rows = table.reset_index()
    last = rows["horizon"].max()
    is_shown = rows["horizon"].isin([0, last // 4, last // 2, last])
    return rows[is_shown & rows["variable"].isin(variables)]


class Grid(NamedTuple):
    columns: Sequence[Column]
    totals: Sequence[int]  # the rows in bold
    source: str


class Picture(NamedTuple):
    name: str
    description: str
    inches: float  # its width
    png: str  # in base 64
    table: str


@dataclass
class Section:
    name: str
    heading: str
    link: str
    # Each is of a kind that the template knows: "text", "pairs", "grid", "picture" or "warnings".
    parts: list[tuple[str, Any]] = field(default_factory=list)


class Report(ExitStack):
    """Writes each file as it is given, so that only one kind of paths is in memory."""

    def __init__(self, folder: Path, warnings: list[str], progress: bool | None) -> None:
        super().__init__()
        self._folder, self._progress, self._figures = folder, progress, 0
        self.warnings = warnings
        self.sections: list[Section] = []
        self.printed: list[str] = []  # paragraphs for the console

    def begin(self, name: str, heading: str, text: str = "", link: str = "") -> None:
        """Start a section. Its figures are named after it, and so is its table by default."""
        self.sections.append(Section(name, heading, link or heading))
        if text:
            self.say(text)

    def _add(self, kind: str, part: object) -> None:
        self.sections[-1].parts.append((kind, part))

    def say(self, text: str) -> None:
        self._add("text", text)

    def pairs(self, facts: Mapping[str, str]) -> None:
        self._add("pairs", {name: fact for name, fact in facts.items() if fact})

    def grid(self, *columns: Column, totals: Sequence[int] = (), source: str = "") -> None:
        """A table on the page. `source` names the file that has all its numbers."""
        self._add("grid", Grid(columns, totals, source))

    def diagnostics(self, facts: Mapping[str, str]) -> None:
        self.begin("diagnostics", "Diagnostics")
        self.pairs(facts)
        self._add("warnings", None)

    def table(self, table: pd.DataFrame, name: str = "") -> None:
        write_table(table, self._folder / "tables" / f"{name or self.sections[-1].name}.csv")

    def listing(self, table: pd.DataFrame, name: str = "") -> None:
        """A short table of numbers, as a file and on the page."""
        self.table(table, name)
        rows, keys = table.reset_index(), table.index.nlevels
        headings = [str(column).replace("_", " ").capitalize() for column in rows.columns]
        kinds: list[Any] = [*[labels] * (keys - 1), words, *[numbers] * table.shape[1]]
        columns = zip(kinds, headings, rows.columns, strict=True)
        self.grid(
            *(kind(heading, rows[column]) for kind, heading, column in columns),
            source=name or self.sections[-1].name,
        )

    @cached_property
    def _drawing(self) -> Job:
        return self.enter_context(Job(0).showing("drawing", "figures", self._progress))

    def figure(self, draw: Plot, part: str = "", about: str = "") -> None:
        section, figure = self.sections[-1], draw()
        name, inches = section.name + (part and f"_{part}"), figure.get_figwidth()
        png = base64.b64encode(write_figure(figure, self._folder / "figures", name)).decode()
        description = section.heading + (about and f": {about}")
        self._add("picture", Picture(name, description, inches, png, section.name))
        self._figures += 1
        self._drawing.tell(self._figures, 0)  # of an unknown total

    def by_shock(self, plot: Plot, shocks: Sequence[str], kind: str = "", **options: Any) -> None:
        """A figure for each shock, because one of all shocks and variables outgrows a page."""
        for shock, part in zip(shocks, file_names(shocks), strict=True):
            draw = partial(plot, shocks=shock, **options)
            self.figure(draw, (kind and f"{kind}_") + part, shock)

    def save(self, result: Result, name: str = RESULT) -> None:
        """From here on the result outlives any failure, so this is the first thing to do."""
        try:
            with uninterrupted():
                result.save(self._folder / name)
        except DataError as error:
            # That message names a path that the user never sees, and a full disk is no bad input.
            raise error.__cause__ if isinstance(error.__cause__, OSError) else error from None
