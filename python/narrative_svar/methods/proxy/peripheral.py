"""Variables that respond to the VAR but do not feed back into it (Drautzburg, appendix A.7)."""

import numpy as np
import pandas as pd

from ..._arguments import quote
from ..._errors import DataError
from ..._memory import require_room
from ..._native import Draws, Floats, Job, Problem, Search
from ...data.design import Design, build_design
from ...data.tables import as_table, on_calendar
from ...inference.search import find_draws, room_for
from ...reduced_form.least_squares import least_squares
from ...restrictions.nodes import encode

_WHAT = "the peripheral data"


def peripheral_design(data: pd.DataFrame | pd.Series, core: Design) -> Design:
    """Equation A.32. The regressors are the own lags, the core variables, and the core's own."""
    table = as_table(data, "peripheral")
    if taken := [name for name in table.columns if name in (*core.variables, *core.regressors)]:
        raise DataError(
            f"The model already has a {quote(taken[0])}.", remedy="Drop or rename that column."
        )
    values = on_calendar(table, _WHAT, core.calendar)
    whole = np.flatnonzero(~np.isnan(values).any(axis=1))
    if not len(whole):
        raise DataError(f"No date from {core.span} has a value in every column of {_WHAT}.")
    rows = slice(whole[0], whole[-1] + 1)
    if len(whole) < rows.stop - rows.start:
        row, column = np.argwhere(np.isnan(values[rows]))[0]
        raise DataError(
            f"Column {quote(table.columns[column])} of {_WHAT} has a gap at "
            f"{core.calendar.name(rows.start + row)}.",
            remedy="Fill it in, or shorten the series.",
        )
    (y, x, lags), dates = core.arrays, core.calendar.keys[rows]
    given = np.pad(np.hstack([y, x]), [(lags, 0), (0, 0)])[rows]
    names = pd.Index([*core.present, *core.regressors], tupleize_cols=False)
    outer = pd.DataFrame(values[rows], dates, table.columns)
    return build_design(outer, lags, False, False, pd.DataFrame(given, dates, names))


def peripheral_coefficients(design: Design, count: int | None, seed: int, job: Job) -> Floats:
    """Least squares, or `count` draws under the flat prior (equation A.33)."""
    posterior = least_squares(design).distribution()
    if count is None:
        return posterior.mean[None]
    problem = Problem(design.arrays, posterior, encode([]))
    search = Search(count, seed, count, 0, None, False)
    return find_draws(problem, search, room_for(problem, count), job).draws.coefficients


def stack(core: Draws, coefficients: Floats) -> Draws:
    """One VAR, in the core variables and then the peripheral ones. It has only lags."""
    (count, n, _), lags, q = core.impact.shape, core.lags, coefficients.shape[2]
    require_room(
        "The peripheral responses", 2 * count * lags * (n + q) ** 2, "Use fewer variables."
    )
    outer, present, past, _ = np.split(coefficients, np.cumsum([q * lags, n, n * lags]), axis=1)
    inner = core.coefficients[:, : n * lags]
    whole = np.zeros((count, lags, n + q, n + q))
    whole[:, :, :n, :n] = inner.reshape(-1, lags, n, n)
    whole[:, :, :n, n:] = (past + inner @ present).reshape(-1, lags, n, q)
    whole[:, :, n:, n:] = outer.reshape(-1, lags, q, q)
    impact = np.concatenate([core.impact, present.transpose(0, 2, 1) @ core.impact], axis=1)
    return Draws(whole.reshape(count, -1, n + q), impact, lags)
