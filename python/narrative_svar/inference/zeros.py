"""The weights of zero restrictions (Arias, Rubio-Ramírez and Waggoner 2018)."""

import numpy as np

from .. import _core
from .._errors import OrderWarning, RestrictionError, warn
from .._native import Draws, Floats, Job
from ..restrictions.nodes import encode
from ..restrictions.prepare import Scheme
from ..restrictions.zeros import have_no_natural_order, zeros_in


def zero_log_weights(draws: Draws, scheme: Scheme, job: Job) -> Floats:
    """The log of each draw's ratio of volume elements. Raises if some zeros imply another."""
    out = np.empty(len(draws.impact))
    _core.zero_log_weights(draws, encode(scheme.zeros), out, job)
    if not np.isfinite(out).all():
        pairs = zip(scheme.restrictions, scheme.conditions, strict=True)
        lines = "".join(f"\n  {restriction}" for restriction, node in pairs if zeros_in([node]))
        raise RestrictionError(
            f"One of these zero restrictions follows from the others. Drop it:{lines}"
        )
    return out


def warn_if_unordered(scheme: Scheme, relief: str) -> None:
    """For the conditional prior on rotations, which has no such weights."""
    if have_no_natural_order(scheme.zeros):
        warn(
            "Two shocks have equally many zeros. The conditional prior draws one of them first, so "
            f"the posterior depends on the order of the columns. {relief}",
            OrderWarning,
        )
