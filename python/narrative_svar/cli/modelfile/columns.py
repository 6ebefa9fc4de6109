"""Columns of the user's files: found, brought to the model's frequency, and transformed."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._arguments import nonzero, position, quote
from ..._native import Floats
from ...data.dates import Calendar
from ...data.reading import read_data
from ...data.tables import numbers
from .syntax import spell
from .tables import REQUIRED, Table, keywords_of


class _Transform(NamedTuple):
    apply: Callable[[Floats, Floats], Floats]  # to the value, and to the earlier value
    looks_back: bool = False
    needs_positive: bool = False


TRANSFORMS = {
    "level": _Transform(lambda x, _: x),
    "log": _Transform(lambda x, _: np.log(x), needs_positive=True),
    "100*log": _Transform(lambda x, _: 100 * np.log(x), needs_positive=True),
    "diff": _Transform(lambda x, past: x - past, looks_back=True),
    "log_diff": _Transform(lambda x, past: np.log(x / past), True, True),
    "100*log_diff": _Transform(lambda x, past: 100 * np.log(x / past), True, True),
    "growth": _Transform(lambda x, past: 100 * (x / past - 1), True, True),
}
ENTRY_KEYS = ["column", "data", "aggregate", "transform", "periods", "multiply"]
_MONTHS = {"M": 1, "Q": 3, "Y": 12}


@dataclass(frozen=True)
class Source:
    """A data file."""

    path: Path
    frame: pd.DataFrame
    calendar: Calendar

    @property
    def months(self) -> int:
        """The length of a period, or 0 if that is no whole number of months."""
        periods = self.calendar.periods
        return 0 if periods is None else _MONTHS.get(periods.freqstr[0], 0)


def source_of(path: Path, frame: pd.DataFrame) -> Source:
    return Source(path, frame.rename(columns=str), Calendar(frame.index, path.name))


def _locate(table: Table) -> Path:
    text = table.get("file", str, REQUIRED)
    if any(ord(letter) < 32 for letter in text):
        raise table.error(
            "file",
            f"in double quotes a backslash starts an escape, so {spell(text)} is no path. Put it "
            "in single quotes, or write / for each backslash.",
        )
    # A model written on Windows works elsewhere too.
    path: Path = table.file.parent / os.path.expanduser(text.replace("\\", "/"))
    try:
        fault = "" if path.is_file() else "there is no such file"
    except OSError as error:
        fault = str(error.strerror)
    if fault:
        raise table.error(
            "file", f"{path}: {fault}. Give the path from the model file's folder, or in full."
        )
    return path


class Sources:
    """The files of a model, each read once."""

    def __init__(self, main: Table) -> None:
        self._read: dict[str, Source] = {}
        self.main = self.read(main)

    @property
    def paths(self) -> list[Path]:
        return [source.path for source in self._read.values()]

    def read(self, table: Table) -> Source:
        options, key = table.options(keywords_of(read_data), "file"), spell(table.values)
        if key not in self._read:
            path = _locate(table)
            with table.at():
                self._read[key] = source_of(path, read_data(path, **options))
        return self._read[key]


def _aggregated(values: pd.Series, how: str, source: Source, main: Source) -> pd.Series:
    """A period that lacks one of its parts is missing."""
    parts, periods = pd.PeriodIndex(values.index), pd.PeriodIndex(main.calendar.keys)
    groups = values.groupby(parts.asfreq(periods.freqstr))
    whole: pd.Series = groups.agg(how).where(groups.count() == main.months // source.months)
    return whole


class Column:
    """An entry of [variables], [exogenous] or [series]."""

    def __init__(self, table: Table, name: str, sources: Sources) -> None:
        given = table.get(name, str | dict)
        keys = {"column": given} if isinstance(given, str) else given
        self.name, self.entry = name, Table(keys, table.file, (*table.path, name))
        entry = self.entry
        entry.allow(ENTRY_KEYS)
        self.source = sources.read(entry.table("data")) if "data" in entry else sources.main
        self.column: str = entry.get("column", str, name)
        self._kind = entry.choice("transform", TRANSFORMS, "level")
        self._transform = TRANSFORMS[self._kind]
        if "periods" in entry and not self._transform.looks_back:
            raise entry.error("periods", 'applies to differences only. Add transform = "diff".')
        self._back: int = entry.count("periods", 1) if self._transform.looks_back else 0
        with entry.at():
            self._factor = nonzero("multiply", entry.get("multiply", float, 1))
            self._raw = self._read(sources.main)

    def _read(self, main: Source) -> pd.Series:
        source, entry = self.source, self.entry
        frame, calendar = source.frame, source.calendar
        index = position("column", self.column, list(frame.columns))
        cells = numbers(frame.iloc[:, [index]], source.path.name, calendar, gaps=True)
        values = pd.Series(cells[:, 0], calendar.keys)
        self._aggregate = entry.choice("aggregate", ["mean", "sum", "last"])
        if 0 < source.months < main.months:
            if self._aggregate is None:
                raise entry.error(
                    None,
                    f"{source.path.name} is {calendar.frequency}, but {main.path.name} is "
                    f'{main.calendar.frequency}. Add aggregate = "mean", "sum" or "last".',
                )
            return _aggregated(values, self._aggregate, source, main)
        if calendar.frequency != main.calendar.frequency:
            raise entry.error(
                "data",
                f"{source.path.name} is {calendar.frequency}, but {main.path.name} is "
                f"{main.calendar.frequency}. Only months and quarters can be aggregated, to the "
                "frequency of the file in [data]. Save both files at one frequency.",
            )
        if self._aggregate is not None:
            raise entry.error("aggregate", "the column has the model's frequency. Remove this key.")
        return values

    def describe(self) -> str:
        steps = [f"{self._aggregate} over each period"] if self._aggregate else []
        steps.append(self._kind + (f" over {self._back} periods" if self._back > 1 else ""))
        return ", ".join(steps + [f"times {self._factor:g}"] * (self._factor != 1))

    def observed(self) -> pd.Index:
        """The dates at which the transformed column has a value."""
        earlier = self._raw.shift(min(self._back, len(self._raw)))
        return self._raw.index[self._raw.notna() & earlier.notna()]

    def on(self, dates: pd.Index, advice: str) -> Floats:
        """The transformed values. `advice` says how to do without a date."""
        raw, what = self._raw, f"column {quote(self.column)} of {self.source.path.name}"
        lacking = dates[~dates.isin(self.observed())]
        if len(lacking):
            more = f" and {len(lacking) - 1} later dates" if len(lacking) > 1 else ""
            needs = f", or none {self._back} before" if self._back else ""
            if self.source.calendar.is_business_daily():
                advice += ". For holidays, add drop_empty = true beside the file's name"
            raise self.entry.error(
                None, f"{what} has no value at {lacking[0]}{more}{needs}. Fill it in, or {advice}."
            )
        rows = raw.index.get_indexer(dates)
        used = raw.iloc[np.union1d(rows, rows - self._back)]
        if self._transform.needs_positive and (used <= 0).any():
            bad = used[used <= 0]
            raise self.entry.error(
                "transform",
                f"{spell(self._kind)} needs positive values, but {what} is {bad.iloc[0]:g} at "
                f'{bad.index[0]}. Use "level" or "diff", or {advice}.',
            )
        if self._back and len(rows):
            with self.entry.at("transform"):
                span = raw.index[rows[0] - self._back : rows[-1] + 1]
                Calendar(span, self.source.path.name).require_regular()
        values = raw.to_numpy()
        with np.errstate(over="ignore"):
            found = self._factor * self._transform.apply(values[rows], values[rows - self._back])
        if not np.isfinite(found).all():
            raise self.entry.error(None, "the values are too large to hold. Rescale the column.")
        return found

    def levels(self, dates: pd.Index) -> Floats:
        """The values before any transformation, with NaN where there is none."""
        return self._raw.reindex(dates).to_numpy(dtype=float)
