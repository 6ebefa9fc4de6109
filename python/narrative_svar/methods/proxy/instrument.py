"""An instrument, and its values at a model's dates."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import solve_triangular

from ..._arguments import is_list, listed, position, quote, quote_all
from ..._errors import DataError
from ..._native import Floats
from ...data.design import Design
from ...data.tables import on_calendar, span_of
from ...reduced_form.conjugate import triangle_of
from ...restrictions.resolve import BASELINE, OTHER
from ...restrictions.shock import Shock, name_of

# A column of length one is a combination of others if less than this is left of it.
COLLINEAR = 1e-5


class Instrument:
    """A series that is correlated with a shock, and with no shock that lacks an instrument.

    Args:
        shock: The shock, or its name.
        series: Indexed by date. NaN or an absent date means "not observed"; 0 is an observation.
        variable: The variable that the shock raises on impact, and whose rule it disturbs.
    """

    def __init__(self, shock: Shock | str, series: pd.Series, variable: Hashable) -> None:
        name = name_of(shock)
        if not isinstance(name, str) or not name.strip():
            raise DataError(f'An instrument\'s shock needs a name, like "monetary", not {name!r}.')
        if name in (OTHER, BASELINE):
            raise DataError(f"Decompositions use the name {quote(name)}. Choose another.")
        if not isinstance(series, pd.Series):
            raise DataError(
                f"The instrument for {quote(name)} must be a pandas Series with dates as its "
                f'index, like data["surprise"], not {type(series).__name__}.'
            )
        if is_list(variable) and not isinstance(variable, tuple):
            raise DataError(f"The instrument for {quote(name)} takes one variable, not a list.")
        self.shock, self.series, self.variable = name, series.copy(), variable

    def __repr__(self) -> str:
        series = "a series" if self.series.name is None else quote(self.series.name)
        return f"<Instrument: {series} for the shock {quote(self.shock)} to {quote(self.variable)}>"


class Instruments(NamedTuple):
    shocks: list[str]
    names: list[str]  # of the series
    variables: list[int]
    values: Floats  # (instrument, period), NaN where not observed

    @property
    def centred(self) -> Floats:
        """Less the mean of the observed values, zero elsewhere, and scaled to length one."""
        centred: Floats = np.nan_to_num(self.values - np.nanmean(self.values, axis=1)[:, None])
        centred /= np.hypot.reduce(centred, axis=1, keepdims=True)
        return centred

    def describe(self, design: Design) -> str:
        def one(shock: str, name: str, values: Floats) -> str:
            first, *_, last = rows = (design.lags + np.flatnonzero(~np.isnan(values))).tolist()
            span = f"{design.calendar.name(first)} to {design.calendar.name(last)}"
            return f"{name} for {shock}, {span} ({len(rows)} dates)"

        return "; ".join(map(one, self.shocks, self.names, self.values))


def first_dependent(columns: Floats, tolerance: float) -> tuple[int, list[int]] | None:
    """The first column that is a combination of earlier ones, and those that it needs."""
    lengths = np.hypot.reduce(columns, axis=0)
    square = np.pad(columns, [(0, max(0, columns.shape[1] - len(columns))), (0, 0)])
    triangle = triangle_of(square / np.where(lengths > 0, lengths, 1))
    for j in np.flatnonzero(np.diag(triangle) < tolerance)[:1].tolist():
        weights = solve_triangular(triangle[:j, :j], triangle[:j, j]) if j else np.zeros(0)
        return j, np.flatnonzero(np.abs(weights) > 100 * tolerance).tolist()
    return None


def _aligned(series: pd.Series, name: str, design: Design) -> Floats:
    what, least = f"the instrument {quote(name)}", len(design.variables) + 2
    if not series.notna().any():
        raise DataError(f"There is no overlap with {what}: it has no values.")
    values = on_calendar(series.to_frame(name), what, design.calendar)[design.lags :, 0]
    observed = values[~np.isnan(values)]
    if len(observed) < least:
        own = span_of(series, what, design.calendar)
        spans = f"it {own}, and the usable dates are {design.span}"
        if not len(observed):
            raise DataError(f"There is no overlap with {what}: {spans}.")
        raise DataError(
            f"There are too few observed dates in {what}: {spans}, of which it has "
            f"{len(observed)}. This model needs at least {least}. If a date without a value had "
            "no event, write 0 there."
        )
    if np.ptp(observed) <= 1e-13 * np.abs(observed).max():
        quiet = " If the dates without a value had no event, write 0 there."
        raise DataError(
            f"There is no variation in {what}: it is {observed[0]:g} on all {len(observed)} dates "
            f"that it shares with the sample, so it identifies nothing.{quiet * bool(observed[0])}"
        )
    return values


def _require_independent(found: Instruments) -> None:
    # A copy with a shorter span shows itself only on the dates that both have.
    shared = found.values[:, ~np.isnan(found.values).any(axis=0)].T
    tables = [found.centred.T]
    if (np.count_nonzero(shared, axis=0) > len(found.names) + 1).all():
        tables.append(shared - shared.mean(axis=0))
    for table in tables:
        if (fault := first_dependent(table, COLLINEAR)) and fault[1]:
            others = quote_all(found.names[i] for i in fault[1])
            raise DataError(
                f"The instruments are collinear: {quote(found.names[fault[0]])} is a linear "
                f"function of {others}, so their shocks cannot be told apart. Drop one of them."
            )


def align_instruments(given: object, design: Design) -> Instruments:
    instruments: list[Instrument] = [] if isinstance(given, pd.Series) else listed(given)
    if not instruments or not all(isinstance(one, Instrument) for one in instruments):
        raise DataError(
            'proxy takes a list of instruments, like [ns.Instrument("monetary", data["surprise"], '
            '"rate")].'
        )
    shocks = [one.shock for one in instruments]
    variables = [position("variable", one.variable, design.variables) for one in instruments]
    for j, one in enumerate(instruments):
        if one.shock in shocks[:j]:
            raise DataError(
                f"The shock {quote(one.shock)} has two instruments. Each shock takes one: combine "
                "them in a single series, or estimate with each in turn."
            )
        if variables[j] in variables[:j]:
            earlier = shocks[variables.index(variables[j])]
            raise DataError(
                f"The shocks {quote_all([earlier, one.shock])} both have the variable "
                f"{quote(one.variable)}. Give each its own."
            )
    names = [one.shock if one.series.name is None else str(one.series.name) for one in instruments]
    if len(set(names)) < len(names):
        names = [f"{name} ({shock})" for name, shock in zip(names, shocks, strict=True)]
    values = [_aligned(x.series, name, design) for x, name in zip(instruments, names, strict=True)]
    found = Instruments(shocks, names, variables, np.array(values))
    _require_independent(found)
    return found
