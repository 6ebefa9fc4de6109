"""The records that the Rust side of the projections reads."""

from typing import NamedTuple, TypeAlias

from ..._native import Floats

# For a horizon: the estimate, its standard error and F; the pieces of each set; each statistic.
Row: TypeAlias = tuple[list[float], list[list[tuple[float, float]]], list[float]]


class Series(NamedTuple):
    """Every series is zero at a date that is left out."""

    controls: Floats  # (control, period), orthonormal
    kept: Floats  # 1, or 0 at a date that is left out
    policy: Floats
    instrument: Floats  # NaN where it is missing
    innovations: Floats  # (innovation, period)
    outcomes: Floats  # (horizon, period)
    periods: list[int]  # by horizon: how many of the first periods it uses
    bandwidths: list[int]
    selection: int  # the degree of the logit's polynomial


class Wanted(NamedTuple):
    criticals: list[float]
    values: list[float]
    restarts: int | None
    max_iterations: int
