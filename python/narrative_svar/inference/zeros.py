"""The weights of zero restrictions (Arias, Rubio-Ramírez and Waggoner 2018)."""

from contextlib import suppress

import numpy as np

from .._arguments import quote
from .._errors import DataError, OrderWarning, UnitsWarning, warn
from .._native import Draws, Floats, Job, _core
from ..reduced_form.fit import Fit
from ..reduced_form.least_squares import least_squares
from ..restrictions.nodes import encode
from ..restrictions.prepare import Scheme
from ..restrictions.zeros import have_no_natural_order, identify_exactly
from ..results.diagnostics import normalized

ZERO_WEIGHTS = ["auto", "raw", "standardized"]
# Units matter if standardising them could move some probability by more than this.
_MOST_SHIFT = 0.05
# Enough draws to measure that.
_COMPARED = 2000


def zero_log_weights(draws: Draws, scheme: Scheme, job: Job, units: Floats | None = None) -> Floats:
    """The log of each draw's ratio of volume elements, or NaN where some zeros imply another.

    It is that of the variables divided by their `units`.
    """
    count, n, _ = draws.impact.shape
    out, divisors = np.empty(count), [1.0] * n if units is None else units.tolist()
    _core.zero_log_weights(draws, encode(scheme.zeros), divisors, out, job)
    return out


def weights_in_use(asked: str, scheme: Scheme, n: int) -> str | None:
    """The kind of weights that the zeros get under the uniform prior on rotations."""
    if not scheme.zeros or (
        asked != "raw" and identify_exactly(scheme.zeros, len(scheme.shocks), n)
    ):
        return None
    return "raw" if asked == "auto" else asked


def residual_deviations(fit: Fit) -> Floats:
    """Those of least squares, or of the posterior if the sample is too short for that."""
    source = fit.posterior
    if fit.prior._is_proper:
        with suppress(DataError):
            source = least_squares(fit.design).distribution()
    deviations: Floats = np.hypot.reduce(source.scale_factor, axis=1) / source.degrees**0.5
    return deviations


def warn_if_units_matter(fit: Fit, draws: Draws, scheme: Scheme, job: Job) -> None:
    """For draws of the posterior under raw weights."""
    some = Draws(draws.coefficients[:_COMPARED], draws.impact[:_COMPARED], draws.lags)
    units = residual_deviations(fit)
    raw, even = (zero_log_weights(some, scheme, job, x) for x in (None, units))
    if (shift := np.abs(normalized(even - raw) - 1 / len(raw)).sum() / 2) > _MOST_SHIFT:
        most, least = (
            quote(fit.design.variables[int(i)]) for i in (units.argmax(), units.argmin())
        )
        warn(
            "The raw weights of the zero restrictions make the posterior depend on the variables' "
            f"units. The residuals of {most} are {units.max() / units.min():,.1f} times those of "
            f"{least}, and in equal units a probability could differ by about {shift:.2f}.",
            UnitsWarning,
            remedy='Use zero_weights="standardized", which does not depend on units.',
        )


def warn_if_unordered(scheme: Scheme, relief: str) -> None:
    """For the conditional prior on rotations, which has no such weights."""
    if have_no_natural_order(scheme.zeros):
        warn(
            "Two shocks have equally many zeros. The conditional prior draws one of them first, so "
            "the posterior depends on the order of the columns.",
            OrderWarning,
            remedy=relief,
        )
