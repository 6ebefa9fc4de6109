"""The Rust kernels, on bare arrays with a leading `draw` axis.

Integers stand for shocks, variables and periods, counted from 0. Arrays of any real type and
memory layout are accepted. `threads=None` uses all cores, and no result depends on it.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import choose_seed, fraction, whole
from ._errors import DataError
from ._memory import allocate, within_memory
from ._native import Draws, Floats, Job, _core
from .inference.omega import log_omega, narrative_parts, omega_method
from .restrictions.contradictions import require_consistent
from .restrictions.expressions import Restrictions, flatten
from .restrictions.resolve import Positions, resolve
from .results.overflow import warn_if_overflown

__all__ = [
    "Omega",
    "haar",
    "historical_decomposition",
    "impulse_responses",
    "omega",
    "structural_shocks",
]


class _Shapes:
    """Checks arrays in turn, holding each axis to the length that it had first."""

    def __init__(self) -> None:
        self._lengths: dict[str, tuple[int, str]] = {}

    def check(self, name: str, given: ArrayLike, *axes: str) -> Floats:
        try:
            array = (
                np.ma.filled(given.astype(float), np.nan)
                if np.ma.isMA(given)
                else np.asarray(given)
            )
        except ValueError as error:
            raise DataError(f"{name} is not a rectangular array: {error}") from None
        if array.dtype.kind not in "biuf":
            raise DataError(f"{name} must hold real numbers, not {array.dtype}.")
        fault = f"{name} has shape {array.shape}, but its axes must be ({', '.join(axes)})"
        if array.ndim != len(axes):
            hint = f" For one draw, pass {name}[None]." if array.ndim == len(axes) - 1 else ""
            raise DataError(f"{fault}.{hint}")
        for axis, length in zip(axes, array.shape, strict=True):
            key = "variable" if axis == "shock" else axis  # there are as many of each
            expected, source = self._lengths.setdefault(key, (length, name))
            if length != expected:
                raise DataError(
                    f"{fault}, with {expected} {axis}s to match the {key}s of {source}."
                )
            if length == 0 and axis != "draw":
                raise DataError(f"{fault}, with at least one {axis}.")
        values: Floats = np.require(array, np.float64, ["C", "A"])
        finite = np.isfinite(values)
        if not finite.all():
            where = np.unravel_index(np.argmin(finite), values.shape)
            place = ", ".join(f"{axis} {index}" for axis, index in zip(axes, where, strict=True))
            raise DataError(f"{name} is not finite at {place}: {values[where]}.")
        return values


@within_memory
def haar(n: int, size: int, *, seed: int | None = None, threads: int | None = None) -> Floats:
    """Orthogonal matrices `(size, n, n)` from the uniform (Haar) distribution."""
    out = allocate(
        "The rotations", draws=whole("size", size), rows=whole("n", n, 1), columns=int(n)
    )
    _core.haar(choose_seed(seed), out, Job.on(threads))
    return out


@within_memory
def impulse_responses(
    coefficients: ArrayLike,
    impact: ArrayLike,
    lags: int,
    horizon: int,
    *,
    threads: int | None = None,
) -> Floats:
    """Responses `(draw, horizon + 1, variable, shock)`.

    Args:
        coefficients: B `(draw, regressor, variable)`, lag 1 first. Rows past the lags are ignored.
        impact: `(draw, variable, shock)`.
    """
    shapes = _Shapes()
    draws = Draws(
        shapes.check("coefficients", coefficients, "draw", "regressor", "variable"),
        shapes.check("impact", impact, "draw", "variable", "shock"),
        whole("lags", lags, 1),
    )
    count, regressors, n = draws.coefficients.shape
    if regressors < n * draws.lags:
        raise DataError(
            f"coefficients has shape {draws.coefficients.shape}, but {lags} lags of {n} variables "
            f"take {n * draws.lags} regressors on its second axis."
        )
    horizons = whole("horizon", horizon) + 1
    out = allocate("The responses", draws=count, horizons=horizons, variables=n, shocks=n)
    _core.impulse_responses(draws, out, Job.on(threads))
    warn_if_overflown(out, "horizon", range(horizons))
    return out


@within_memory
def structural_shocks(
    residuals: ArrayLike, impact: ArrayLike, *, threads: int | None = None
) -> Floats:
    """The shocks `(draw, period, shock)` that solve `residual = impact @ shock`.

    Args:
        residuals: `(draw, period, variable)`.
        impact: `(draw, variable, shock)`.
    """
    shapes = _Shapes()
    residuals = shapes.check("residuals", residuals, "draw", "period", "variable")
    impact = shapes.check("impact", impact, "draw", "variable", "shock")
    count, periods, n = residuals.shape
    out = allocate("The shocks", draws=count, periods=periods, shocks=n)
    try:
        _core.structural_shocks(residuals, impact, out, Job.on(threads))
    except _core.SingularImpact as error:
        raise DataError(f"impact is singular in draw {error.args[0]}.") from None
    return out


@within_memory
def historical_decomposition(
    irf: ArrayLike, shocks: ArrayLike, start: int, end: int, *, threads: int | None = None
) -> Floats:
    """Contributions `(draw, period, variable, shock)` for periods `start` to `end`, both included.

    Each is the effect on that period of the shock's values from `start` on.

    Args:
        irf: `(draw, horizon, variable, shock)`, up to horizon `end - start` at least.
        shocks: `(draw, period, shock)`.
    """
    shapes = _Shapes()
    irf = shapes.check("irf", irf, "draw", "horizon", "variable", "shock")
    shocks = shapes.check("shocks", shocks, "draw", "period", "shock")
    start = whole("start", start)
    length = whole("end", end, start) - start + 1
    if end >= shocks.shape[1]:
        raise DataError(f"end is {end}, but the last period of shocks is {shocks.shape[1] - 1}.")
    if length > irf.shape[1]:
        raise DataError(
            f"Periods {start} to {end} need responses up to horizon {length - 1}, but irf ends at "
            f"horizon {irf.shape[1] - 1}."
        )
    count, _, n, _ = irf.shape
    out = allocate("The contributions", draws=count, periods=length, variables=n, shocks=n)
    _core.historical_decomposition(irf, shocks, start, out, Job.on(threads))
    return out


@dataclass(frozen=True, eq=False)
class Omega:
    """Omega in each draw, as arrays `(draw,)`, and the seed of its simulations.

    `log_value` keeps its precision where `value` underflows. `std_error` is that of `value`, and
    is 0 where omega was integrated, or where `value` underflows.
    """

    value: Floats
    log_value: Floats
    std_error: Floats
    seed: int


@within_memory
def omega(
    irf: ArrayLike,
    restrictions: Restrictions,
    *,
    method: Literal["auto", "monte_carlo"] = "auto",
    simulations: int = 1_000_000,
    seed: int | None = None,
    relative_error: float = 0.01,
    threads: int | None = None,
    progress: bool | None = None,
) -> Omega:
    """The probability that independent standard normal shocks meet narrative restrictions.

    Args:
        irf: `(draw, horizon, variable, shock)`, with as many horizons as the longest window.
        method: "monte_carlo" is Algorithm 2 of Antolín-Díaz and Rubio-Ramírez (2018). "auto"
            splits the restrictions into independent blocks, and integrates those that it can.
        simulations: For each draw. A draw gets more if its estimate is zero or, under "auto",
            until it meets `relative_error`. One that is rare even given its thresholds gets
            weighted points instead, and as few as meet it.
        relative_error: The standard error, over omega, that "auto" simulates to.

    Raises:
        RestrictionError: A block of the restrictions has probability zero, or too near it.
    """
    irf = _Shapes().check("irf", irf, "draw", "horizon", "variable", "shock")
    count, horizons, n, _ = irf.shape
    error = fraction("relative_error", relative_error)
    how = omega_method("method", method, simulations, error, choose_seed(seed))
    given = flatten(restrictions)
    conditions = resolve(given, Positions(n, horizons))
    require_consistent(given, conditions, n)
    parts = narrative_parts(given, conditions)
    with Job.on(threads).showing("omega", "simulations", progress) as job:
        log_value, relative = log_omega(irf, np.empty((count, 0)), parts, how, job)
    value = np.exp(log_value)
    return Omega(value, log_value, value * relative, how.seed)
