"""A commented model file for the user's data, which runs as it is written."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._arguments import quote
from ..._errors import DataError
from ...data.reading import read_data
from ...model import VAR
from .columns import TRANSFORMS, Column, Source, Sources, source_of
from .messages import for_model_file
from .syntax import ModelFileError, assign, spell
from .tables import Table, keywords_of

_MOST_VARIABLES = 6
# The lags and the horizon to start from, by the months in a period.
_USUAL = {1: (12, 48), 3: (4, 20), 12: (2, 10), 0: (4, 20)}

_TEMPLATE = """\
# A model for narrative-svar. It runs as it is; then put in what you believe.
#   narrative-svar check {name}
#   narrative-svar run {name} --out results

[data]
# The path starts at this file's folder.
{data}

[variables]
# A line for each variable. To rename one, write: name = {{ column = "COLUMN" }}
# transform is one of {transforms}.
# "100*log" suits output and prices: their responses are then in percent.
{variables}

[model]
lags = {lags}
constant = true
trend = false
# The first and last rows to use. The first rows serve as lags.
{window}
# Your names for the shocks, such as "monetary". Each restriction starts with one.
shocks = ["main"]

[prior]
name = "jeffreys"  # or "minnesota", or "flat"

[restrictions]
# Each list is a group with a name of your choice. Every restriction must hold.
# The first only says which way is up: alone, it identifies nothing.
signs = [
    {first_sign},
    # {second_sign},  # at horizons 0 to 2
]
# What history says. {date} is the date with the largest surprise in the data.
narrative = [
    # {event},
    # {importance},
]

[method]
# The posterior under the restrictions. The manual's page on model files has the keys of the others:
#   "identified_set", "robust"                 what the restrictions alone imply
#   "sample_structural"                        a prior on elasticities or a policy rule
#   "proxy", "dsge_var"                        a VAR with instruments
#   "local_projection", "innovation_powered"   an instrument, with no VAR
name = "sample"
draws = 2000
seed = 1
zero_weights = "standardized"  # so that zero restrictions do not depend on the variables' units

[report]
title = "A structural VAR"
horizon = {horizon}
prob = 0.68  # in each band
# probabilities = [{probability}]
# decomposition = {{ start = {date_text} }}
"""


@dataclass(frozen=True)
class _Choice:
    names: list[str]
    rows: slice
    var: VAR


def _longest_run(data: pd.DataFrame) -> slice:
    edges = np.flatnonzero(np.diff(np.r_[False, data.notna().all(axis=1), False])).reshape(-1, 2)
    return slice(*max(edges, key=np.ptp, default=(0, 0)))


def _try(data: pd.DataFrame, names: list[str], lags: int) -> _Choice:
    rows = _longest_run(data[names])
    # No more lags than leave about three observations for each coefficient.
    lags = max(1, min(lags, (rows.stop - rows.start) // (3 * len(names) + 1)))
    return _Choice(names, rows, VAR(data[names].iloc[rows], lags))


def _choose(data: pd.DataFrame, lags: int) -> tuple[_Choice | None, dict[str, str]]:
    """The first few columns that make a VAR together, and why each other is left out."""
    lengths = {name: len(data.index[_longest_run(data[[name]])]) for name in data}
    choice: _Choice | None = None
    reasons = {}
    for name in data.columns:
        names = [*(choice.names if choice else []), name]
        if len(names) > _MOST_VARIABLES:
            reasons[name] = ""
        elif 3 * len(data.index[_longest_run(data[names])]) < max(lengths.values()):
            reasons[name] = "It has too many missing values."
        else:
            try:
                choice = _try(data, names, lags)
            except DataError as error:
                reasons[name] = str(error)
    return choice, reasons


def _path_from(folder: Path, path: Path) -> str:
    try:
        return Path(os.path.relpath(path.parent.resolve() / path.name, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.resolve().as_posix()


def _read(path: Path, options: dict[str, Any]) -> Source:
    checked = Table(options, path, ("--option",)).options(keywords_of(read_data))
    try:
        return source_of(path, read_data(path, **checked))
    except DataError as error:
        message = for_model_file(error)
        hint = " Give init an option as --option name=value." if "=" in message else ""
        raise ModelFileError(message + hint) from None


def _holidays(source: Source) -> dict[str, bool]:
    """The option that leaves out the days on which a market was closed, if there are any."""
    is_needed = source.calendar.is_business_daily() and source.frame.isna().all(axis=1).any()
    return {"drop_empty": True} if is_needed else {}


def _entries(sources: list[Source], tables: list[dict[str, Any]]) -> dict[str, dict[str, Any]]:
    """An entry of [variables] for each column of numbers. The first source is the main one."""
    entries: dict[str, dict[str, Any]] = {}
    for source, table in zip(sources, tables, strict=True):
        for column in source.frame.select_dtypes("number").columns:
            name = column
            while name in entries:
                name += "_2"
            entries[name] = {"column": column} if name != column else {}
            if source is not sources[0]:
                entries[name]["data"] = table
            if 0 < source.months < sources[0].months:
                entries[name]["aggregate"] = "mean"
            entries[name]["transform"] = "level"
    return entries


def _comment(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def starting_text(paths: Sequence[Path], options: dict[str, Any], target: Path) -> str:
    sources = sorted((_read(path, options) for path in paths), key=lambda source: -source.months)
    tables = [
        {"file": _path_from(target.parent, source.path), **_holidays(source), **options}
        for source in sources
    ]
    entries = _entries(sources, tables)
    # The columns are read back as the finished file will read them.
    files, listed = Sources(Table(tables[0], target, ("data",))), Table(entries, target)
    main = files.main
    data = pd.DataFrame(
        {name: Column(listed, name, files).levels(main.calendar.keys) for name in entries},
        main.calendar.labels,
    )
    lags, horizon = _USUAL[main.months]
    choice, reasons = _choose(data, lags)
    if choice is None:
        reason = next(iter(reasons.values()), "It has no column of numbers.")
        raise ModelFileError(f"{main.path}: no column can be a variable. {reason}")

    def line(name: str) -> str:
        if name not in reasons:
            return assign(name, entries[name])
        return f"# {assign(name, entries[name])}" + (
            reasons[name] and f"  # {_comment(reasons[name])}"
        )

    rows, calendar = choice.rows, main.calendar
    has_gap = len(data[choice.names].dropna()) > rows.stop - rows.start
    ends = {"start": calendar.name(rows.start), "end": calendar.name(rows.stop - 1)}
    largest = calendar.name(int(calendar.labels.get_indexer(choice.var.largest_shocks(1).index)[0]))
    first, last, date = quote(choice.names[0]), quote(choice.names[-1]), quote(largest)
    is_up = choice.var.residuals.to_numpy()[choice.var._design.period(largest), 0] > 0
    return _TEMPLATE.format(
        name=_comment(target.name),
        data="\n".join(assign(*pair) for pair in tables[0].items()),
        transforms=", ".join(map(spell, TRANSFORMS)),
        variables="\n".join(map(line, entries)),
        lags=choice.var.lags,
        window="\n".join(("" if has_gap else "# ") + assign(*pair) for pair in ends.items()),
        first_sign=spell(f"main.response({first}, 0) > 0"),
        second_sign=spell(f"main.response({last}, range(3)) {'<' if last != first else '>'} 0"),
        date=_comment(largest),
        event=spell(f"main.at({date}) {'>' if is_up else '<'} 0"),
        importance=spell(f"main.most_important({first}, {date})"),
        horizon=horizon,
        probability=spell(f"main.response({last}, 8) < 0"),
        date_text=spell(largest),
    )
