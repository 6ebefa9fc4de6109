"""The controls that add nothing on a horizon's dates, as when a dummy marks only later ones."""

import numpy as np

from ..._native import Floats
from ...data.design import Design
from ...reduced_form.conjugate import triangle_of

# As for a VAR: what may be left of a column of length one, in double and in single precision.
_COLLINEAR, _COLLINEAR_IF_COARSE = 1e-8, 2e-6


def redundant(design: Design, x: Floats) -> tuple[int, ...]:
    """The columns of `x (date, control)` that are zero, or combinations of those that stay.

    The constant and the trend have the first claim to stay, then the lags, and then exog.
    """
    lagged, lengths = len(design.variables) * design.lags, np.hypot.reduce(x, axis=0)
    terms = lagged + design.constant + design.trend
    order = [*range(lagged, terms), *range(lagged), *range(terms, x.shape[1])]
    staying = [column for column in order if lengths[column] > 0]
    tolerance = _COLLINEAR_IF_COARSE if design.is_coarse else _COLLINEAR
    while True:
        rests = np.diag(triangle_of(x[:, staying] / lengths[staying]))
        if not (rests < tolerance).any():
            return tuple(sorted(set(order) - set(staying[: len(x)])))
        # Past the first such column, the triangle says nothing reliable about the others.
        del staying[int(np.argmax(rests < tolerance))]
