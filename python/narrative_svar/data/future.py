"""The dates and regressors that follow a sample."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._arguments import position, quote_all
from .._errors import DataError
from .._native import Floats
from .dates import Calendar
from .design import Design
from .tables import align, numbers


def future_dates(calendar: Calendar, count: int) -> pd.Index:
    """Periods for dated data, later numbers for numbered rows, and otherwise 1, 2, ..."""
    steps, periods, labels = np.arange(1, count + 1), calendar.periods, calendar.labels
    if periods is None:
        if not pd.api.types.is_numeric_dtype(labels):
            return pd.Index(steps)
        later: pd.Index = pd.Index(labels[-1] + steps * (labels[-1] - labels[-2]))
        return later
    if calendar.is_business_daily():
        return pd.bdate_range(periods[-1].to_timestamp(), periods=count + 1)[1:].to_period("D")
    stride = periods[-1].ordinal - periods[-2].ordinal
    return pd.PeriodIndex([periods[-1] + int(step) * stride for step in steps])


def future_regressors(
    design: Design, dates: pd.Index, exog: pd.DataFrame | pd.Series | ArrayLike | None
) -> Floats:
    """`(period, regressor)`. Only the first row has its lags: the VAR makes the later ones."""
    y, x, lags = design.arrays
    n, count = y.shape[1], len(dates)
    rows = np.zeros((count, x.shape[1]))
    rows[0, : n * lags] = np.concatenate([y[-1], x[-1, : n * (lags - 1)]])
    column = n * lags
    for is_used, slope in [(design.constant, 0), (design.trend, 1)]:
        if is_used:
            rows[:, column] = x[-1, column] + slope * np.arange(1, count + 1)
            column += 1
    names = design.regressors[column:]
    if exog is None and names:
        raise DataError(f"Pass exog=, with {quote_all(names)} from {dates[0]} to {dates[-1]}.")
    if exog is None:
        return rows
    if not names:
        raise DataError("The model has no exogenous regressors, so a forecast takes no exog.")
    if isinstance(exog, pd.DataFrame | pd.Series):
        # A row or two of timestamps cannot show their own frequency.
        if isinstance(exog.index, pd.DatetimeIndex) and isinstance(dates, pd.PeriodIndex):
            exog = exog.set_axis(exog.index.tz_localize(None).to_period(dates.freqstr))
        is_named = isinstance(exog, pd.DataFrame) or exog.name is not None
    else:
        is_named = False
    calendar = Calendar(dates, "the forecast")
    table = align(exog, calendar, 0)
    if is_named:
        table = table.iloc[:, [position("exog column", n, list(table.columns)) for n in names]]
    if table.shape[1] != len(names):
        raise DataError(f"exog needs a column for each of {quote_all(names)}.")
    rows[:, column:] = numbers(table, "exog", calendar)
    return rows
