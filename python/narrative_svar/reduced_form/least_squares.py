"""Least squares, where the data allows it."""

import numpy as np
from scipy.linalg import solve_triangular

from .._arguments import quote, quote_all
from .._errors import DataError
from .._native import Floats
from ..data.design import Design, require_rows
from .conjugate import SquareRootNIW, triangle_of

# A column of length one counts as collinear if less than this is left of it. That allows for
# the rounding of a saved file, in double and in single precision.
_COLLINEAR, _COLLINEAR_IF_COARSE = 1e-8, 2e-6


def require_independent(design: Design, columns: Floats, span: str) -> None:
    """Name the first column of x, or of [x, y], that is a combination of others."""
    lagged = len(design.variables) * design.lags
    lengths = np.hypot.reduce(columns, axis=0)
    columns = columns / np.where(lengths > 0, lengths, 1)
    names = [*design.regressors, *design.present]
    # In this order, a fault is put to a variable of the user's before it is put to a lag.
    order = [*range(lagged, columns.shape[1]), *range(lagged)]
    triangle = triangle_of(columns[:, order])
    tolerance = _COLLINEAR_IF_COARSE if design.is_coarse else _COLLINEAR
    dependent = np.flatnonzero(np.diag(triangle) < tolerance)
    if not len(dependent):
        return
    j = int(dependent[0])
    name = quote(names[order[j]])
    if not columns[:, order[j]].any():
        raise DataError(f"{name} is zero from {span}.", remedy="Drop it.")
    weights = solve_triangular(triangle[:j, :j], triangle[:j, j])
    partners = [names[order[i]] for i in np.flatnonzero(np.abs(weights) > 1000 * tolerance)]
    raise DataError(
        f"The columns are collinear: from {span}, {name} is an exact linear function of "
        f"{quote_all(partners)}.",
        remedy="Drop one of them.",
    )


def least_squares(design: Design) -> SquareRootNIW:
    """The flat prior's posterior: its mean is OLS, its scale U'U and its degrees of freedom T."""
    y, x, lags = design.arrays
    (periods, n), k = y.shape, x.shape[1]
    require_rows(periods + lags, n, lags, k - n * lags)
    columns = np.hstack([x, y])
    require_independent(design, columns, design.span)
    return SquareRootNIW(triangle_of(columns), k, periods)
