"""The priors that one number can have."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import betaln, ndtr, stdtr, stdtrit

from ..._arguments import is_number, quote, quote_all
from ..._errors import DataError
from ..._native import Floats

_CELLS = 4096


def finite(name: str, value: Any) -> float:
    if not is_number(value) or not math.isfinite(value):
        raise DataError(f"{name} must be a finite number, not {value!r}.")
    return float(value)


def positive(name: str, value: Any) -> float:
    if not is_number(value) or not 0 < value < math.inf:
        raise DataError(
            f"{name} must be a positive, finite number, not {value!r}. The prior must be proper."
        )
    return float(value)


@dataclass(frozen=True, repr=False)
class Distribution:
    location: float
    scale: float
    degrees: float = 3.0
    _: KW_ONLY
    lower: float | None = None
    upper: float | None = None

    def __post_init__(self) -> None:
        for name, open_end in [("lower", -math.inf), ("upper", math.inf)]:
            if is_number(getattr(self, name)) and getattr(self, name) == open_end:
                object.__setattr__(self, name, None)
        for field in fields(self):
            value, check = getattr(self, field.name), finite
            if field.name in ("scale", "degrees"):
                check = positive
            if value is not None or field.name not in ("lower", "upper"):
                object.__setattr__(self, field.name, check(field.name, value))
        lower, upper = self._bounds
        if lower >= upper:
            raise DataError(
                f"{self} is empty: lower must be below upper. To fix a parameter, give a number."
            )
        if not self._mass > 1e-200:
            raise DataError(f"{self} has no mass that can be computed. Move its location.")

    def __repr__(self) -> str:
        given = self._to_dict()
        first = [repr(given.pop(name)) for name in ("location", "scale")]
        rest = [f"{name}={value!r}" for name, value in given.items()]
        text = ", ".join(part.removesuffix(".0") for part in first + rest)
        return f"{type(self).__name__}({text})"

    def _to_dict(self) -> dict[str, float]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value for name, value in values.items() if value is not None}

    @property
    def _skew(self) -> float:
        return 0.0

    @property
    def _bounds(self) -> tuple[float, float]:
        return (
            -math.inf if self.lower is None else self.lower,
            math.inf if self.upper is None else self.upper,
        )

    @property
    def _numbers(self) -> tuple[float, ...]:
        return self.location, self.scale, self.degrees, self._skew, *self._bounds

    def _tail(self, x: Any, side: float) -> Any:
        """The mass of the whole t below `x`, or above it if `side` is -1."""
        return stdtr(self.degrees, side * (x - self.location) / self.scale)

    def _between(self, lower: float, upper: float, levels: Floats) -> Floats:
        """The quantiles of the t between two bounds, from the tail in which they are precise."""
        side = -1 if lower > self.location else 1
        first, last = self._tail(np.array([lower, upper]), side)
        standard = stdtrit(self.degrees, first + levels * (last - first))
        return np.asarray(np.clip(self.location + side * self.scale * standard, lower, upper))

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        """Points, and the mass below each before it is normalised."""
        lower, upper = self._bounds
        points = np.array([lower, upper])
        if self._skew:
            levels, zero = (np.arange(_CELLS) + 0.5) / _CELLS, min(max(0, lower), upper)
            turn = self.scale / self._skew * np.linspace(-10, 10, _CELLS)
            sides = self._between(lower, zero, levels), self._between(zero, upper, levels)
            points = np.unique(np.clip(np.concatenate([points, turn, *sides]), lower, upper))
        below, above = np.diff(self._tail(points, 1)), -np.diff(self._tail(points, -1))
        masses = np.where(points[:-1] > self.location, above, below)
        if self._skew:
            tilt = ndtr(self._skew * points / self.scale)
            masses *= (tilt[:-1] + tilt[1:]) / 2
        return points, np.concatenate([[0], np.cumsum(masses)])

    @property
    def _mass(self) -> float:
        return float(self._table[1][-1])

    def _quantiles(self, levels: Floats) -> Floats:
        if not self._skew:
            return self._between(*self._bounds, levels)
        points, masses = self._table
        inner = np.isfinite(points)
        return np.asarray(np.interp(levels * self._mass, masses[inner], points[inner]))

    def _density(self, x: Floats) -> Floats:
        (lower, upper), degrees = self._bounds, self.degrees
        logs = -(degrees + 1) / 2 * np.log1p(((x - self.location) / self.scale) ** 2 / degrees)
        whole = np.exp(logs - betaln(0.5, degrees / 2)) / (self.scale * math.sqrt(degrees))
        tilt = ndtr(self._skew * x / self.scale) if self._skew else 1
        return np.where((lower <= x) & (x <= upper), whole * tilt / self._mass, 0)


@dataclass(frozen=True, repr=False)
class StudentT(Distribution):
    """A Student t prior, which `lower` and `upper` truncate.

    Args:
        location: The mode, before truncation.
        scale: The unit of the spread. With 3 degrees, 90% lies within 2.35 of them.
        degrees: Of freedom. Few give heavy tails, and many nearly a normal.
    """


@dataclass(frozen=True, repr=False)
class AsymmetricT(Distribution):
    """The prior of Baumeister and Hamilton (2018) for a sign that is likely but not certain.

    It is the density of `StudentT` times Phi(skew x / scale), with Phi the normal distribution
    function. A positive `skew` favours positive values, and a large one all but imposes them.
    """

    _: KW_ONLY
    skew: float

    @property
    def _skew(self) -> float:
        return self.skew


def as_distribution(name: str, given: object) -> Distribution:
    """The prior of `name`, which may be given by a dict of its arguments."""
    if isinstance(given, Distribution):
        return given
    if not isinstance(given, Mapping):
        raise DataError(
            f"The prior of {quote(name)} must be like ns.priors.StudentT(0.6, 0.6, lower=0), not "
            f"{given!r}."
        )
    known = [field.name for field in fields(AsymmetricT)]
    if not {"location", "scale"} <= set(given) <= set(known):
        raise DataError(
            f'The prior of {quote(name)} needs "location" and "scale", and may have '
            f"{quote_all(known[2:])}. It has {quote_all(given) or 'nothing'}."
        )
    try:
        return AsymmetricT(**given) if "skew" in given else StudentT(**given)
    except DataError as error:
        raise DataError(f"The prior of {quote(name)}: {error}") from None
