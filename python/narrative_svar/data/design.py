"""A VAR's regression, with the names and dates that go with its arrays."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._arguments import counted, quote
from .._errors import AmbiguousNameWarning, DataError, warn
from .._native import Floats, Regression
from .dates import Calendar
from .tables import align, as_table, numbers


@dataclass(frozen=True)
class Design:
    arrays: Regression
    variables: Sequence[Hashable]
    regressors: Sequence[Hashable]
    calendar: Calendar
    # Whether some column was stored in single precision.
    is_coarse: bool
    constant: bool
    trend: bool

    @property
    def lags(self) -> int:
        return self.arrays.lags

    @property
    def dates(self) -> pd.Index:
        """The dates that have a residual: all but the first lags."""
        return self.calendar.labels[self.lags :]

    @property
    def rows(self) -> Floats:
        """The data, with the rows that serve as lags."""
        y, x, lags = self.arrays
        return np.vstack([x[0, : y.shape[1] * lags].reshape(lags, y.shape[1])[::-1], y])

    @property
    def span(self) -> str:
        return f"{self.calendar.name(self.lags)} to {self.calendar.name(-1)}"

    def warn_if_names_clash(self) -> None:
        for name in self.variables:
            if name in self.regressors:
                warn(
                    f"The variable {quote(name)} has the name of one of the model's regressors. In "
                    "tables of coefficients and parts of a decomposition, that name means the "
                    "regressor.",
                    AmbiguousNameWarning,
                    remedy="Rename the variable.",
                )

    @property
    def present(self) -> list[Hashable]:
        """Names for the variables at the date itself, which none of the regressors has."""
        return [f"{name}.L0" if name in self.regressors else name for name in self.variables]

    def period(self, date: Hashable) -> int:
        """A date's position among `dates`."""
        row = self.calendar.row(date)
        if row is not None and row >= self.lags:
            return row - self.lags
        fault = (
            "is not in the sample"
            if row is None
            else f"is among the first {self.lags} rows, which serve as lags and have no shocks"
        )
        raise DataError(f"The date {quote(date)} {fault}. The usable dates are {self.span}.")

    def describe(self) -> str:
        n, periods = len(self.variables), len(self.dates)
        terms = "".join(f", {name}" for name in self.regressors[n * self.lags :])
        lags = counted(self.lags, "lag")
        return f"{counted(n, 'variable')}, {lags}{terms}; {self.span} ({periods} periods)"


def require_rows(rows: int, variables: int, lags: int, terms: int) -> None:
    """Raise unless there are enough rows for least squares."""
    # Each equation needs its regressors, and then `variables` residuals for a covariance.
    needed = lags + variables * lags + terms + variables
    if rows < needed:
        most = (rows - terms - variables) // (variables + 1)
        fewer = f", or at most lags={most}" if most > 0 else ""
        raise DataError(
            f"The data has {rows} rows, too few for {lags} lags of {variables} variables: that "
            f"takes at least {needed} rows.",
            remedy=f"Use a longer sample{fewer}.",
        )


def build_design(
    data: pd.DataFrame,
    lags: int,
    constant: bool,
    trend: bool,
    exog: pd.DataFrame | pd.Series | ArrayLike | None,
) -> Design:
    data = as_table(data, "the data")
    rows, n = data.shape
    if n == 0:
        raise DataError("The data has no columns.")
    if rows < lags + 3:
        # An array or a Series with one dimension is one regressor.
        outside = 0 if exog is None else math.prod(np.shape(np.asarray(exog, dtype=object))[1:])
        require_rows(rows, n, lags, constant + trend + outside)
    calendar = Calendar(data.index, "the data")
    calendar.require_regular()
    values = numbers(data, "the data", calendar)

    columns = [values[lags - lag : rows - lag] for lag in range(1, lags + 1)]
    names: list[Hashable] = [f"{v}.L{lag}" for lag in range(1, lags + 1) for v in data.columns]
    if constant:
        columns.append(np.ones(rows - lags))
        names.append("constant")
    if trend:
        columns.append(np.arange(lags + 1.0, rows + 1.0))
        names.append("trend")
    dtypes = list(data.dtypes)
    if exog is not None:
        table = align(exog, calendar, lags)
        if taken := [name for name in table.columns if name in names or name in data.columns]:
            raise DataError(
                f"The model already has a {quote(taken[0])}.", remedy="Rename that exog column."
            )
        columns.append(numbers(table, "exog", calendar, lags))
        names.extend(table.columns)
        dtypes.extend(table.dtypes)
    arrays = Regression(values[lags:], np.ascontiguousarray(np.column_stack(columns)), lags)
    is_coarse = any(str(dtype).lower().startswith("float32") for dtype in dtypes)
    return Design(arrays, tuple(data.columns), tuple(names), calendar, is_coarse, constant, trend)
