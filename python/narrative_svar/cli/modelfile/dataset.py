"""The model's data: its variables on the sample, its exogenous terms and its outside series."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from ..._arguments import quote
from ...data.dates import Calendar
from .columns import Column, Sources
from .syntax import assign
from .tables import Table, suggestion

_SHORTEN = "set start or end under [model] to leave it out"


@dataclass(frozen=True)
class Dataset:
    columns: dict[str, list[Column]]  # by the table that lists them
    variables: pd.DataFrame
    exogenous: pd.DataFrame | None
    series: dict[str, pd.Series]
    files: list[Path]
    notes: list[str]

    def outside(self, table: Table, key: str, name: str) -> pd.Series:
        """The entry of [series] that a key names, which must reach the sample."""
        if name not in self.series:
            hint = suggestion(name, self.series)
            raise table.error(
                key,
                f"there is no {quote(name)} under [series].{hint} Each needs a line there, like "
                f"{assign(name, 'COLUMN')}.",
            )
        if self.series[name].isna().all():
            own = self.columns["series"][list(self.series).index(name)].observed()
            dates = self.variables.index
            has = f"runs from {quote(own[0])} to {quote(own[-1])}" if len(own) else "has no value"
            raise table.error(
                key,
                f"{quote(name)} {has}, and so has no date in the sample, {quote(dates[0])} to "
                f"{quote(dates[-1])}. Choose another series, or another sample.",
            )
        return self.series[name]


def _columns(document: Table, sources: Sources) -> dict[str, list[Column]]:
    def listed(table: Table) -> list[Column]:
        return [Column(table, name, sources) for name in table.values]

    others = {key: listed(document.table(key)) for key in ("exogenous", "series")}
    table = document.table("variables")
    if "variables" not in document:
        taken = {c.column for own in others.values() for c in own if c.source is sources.main}
        table = replace(table, values={c: c for c in sources.main.frame.columns if c not in taken})
    if not table.values:
        raise table.error(None, 'there is no variable. Add a line for each, like rate = "COLUMN".')
    return {"variables": listed(table), **others}


def _end(model: Table, key: str, calendar: Calendar, default: int) -> int:
    if (date := model.date(key)) is None:
        return default
    with model.at(key):
        row = calendar.row(date)
    if row is None:
        span = f"{calendar.name(0)} to {calendar.name(-1)}"
        raise model.error(key, f"{quote(date)} is not in the data. Choose a date from {span}.")
    return row


def _sample(model: Table, calendar: Calendar, variables: list[Column]) -> tuple[slice, list[str]]:
    """The rows to use, and a note for each end that a missing value sets."""
    seen = np.array([calendar.keys.isin(column.observed()) for column in variables])
    complete = np.flatnonzero(seen.all(axis=0))
    if not len(complete):
        raise variables[int(seen.sum(axis=1).argmin())].entry.error(
            None, "there is no date at which this and all other variables have values. Drop it."
        )
    first = _end(model, "start", calendar, int(complete[0]))
    last = _end(model, "end", calendar, int(complete[-1]))
    if last < first:
        raise model.error(
            "start" if "start" in model else "end",
            f"the sample would end at {calendar.name(last)}, before its start "
            f"{calendar.name(first)}. Correct one of them.",
        )
    notes = [
        f"The data {key}s at {calendar.name(row)}, because "
        f"{quote(variables[int(seen[:, beyond].argmin())].name)} has no value at "
        f"{calendar.name(beyond)}."
        for key, row, beyond in [("start", first, first - 1), ("end", last, last + 1)]
        if key not in model and 0 <= beyond < len(calendar.keys)
    ]
    return slice(first, last + 1), notes


def frame_of(columns: list[Column], dates: pd.Index, advice: str = _SHORTEN) -> pd.DataFrame:
    return pd.DataFrame({column.name: column.on(dates, advice) for column in columns}, dates)


def read_dataset(document: Table, lags: int) -> Dataset:
    sources = Sources(document.table("data"))
    columns, calendar = _columns(document, sources), sources.main.calendar
    rows, notes = _sample(document.table("model"), calendar, columns["variables"])
    dates, labels = calendar.keys[rows], calendar.labels[rows]
    with document.at("data"):
        Calendar(labels, sources.main.path.name).require_regular()

    def labelled(own: list[Column], wanted: pd.Index) -> pd.DataFrame:
        # With the file's own labels, weekly data keeps its days.
        frame = frame_of(own, wanted).reindex(dates)
        return frame.set_axis(labels)

    series = {
        column.name: labelled([column], dates[dates.isin(column.observed())])[column.name]
        for column in columns["series"]
    }
    exogenous = labelled(columns["exogenous"], dates[lags:]) if columns["exogenous"] else None
    variables = labelled(columns["variables"], dates)
    return Dataset(columns, variables, exogenous, series, sources.paths, notes)
