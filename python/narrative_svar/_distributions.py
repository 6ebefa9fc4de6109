"""The priors that one number can have, in any method."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import KW_ONLY, MISSING, asdict, dataclass, fields
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
from scipy import special

from ._arguments import is_number, option, quote, quote_all
from ._errors import DataError
from ._native import Floats

# The cells in which an asymmetric t is summed: on each side of zero, and again around it.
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


class _Kernel(NamedTuple):
    """A density before truncation. `Marginal` in Rust describes the fields."""

    location: float
    scale: float
    log_constant: float
    shapes: tuple[float, float] = (0.0, 0.0)


@dataclass(frozen=True, repr=False)
class Marginal(ABC):
    """The prior of one number. A family's fields are its arguments, with `lower` and `upper`."""

    _name: ClassVar[str]  # as the "density" of a dict or a model file, and in Rust
    _support: ClassVar[tuple[float, float]] = (-math.inf, math.inf)
    _least_mass: ClassVar[float] = 1e-9  # that leaves the quantiles enough digits

    def __post_init__(self) -> None:
        for field in fields(self):
            name, value = field.name, getattr(self, field.name)
            open_end = -math.inf if name == "lower" else math.inf
            is_open = value is None or (is_number(value) and value == open_end)
            check = positive if name in ("scale", "degrees") else finite
            value = None if is_open and field.default is None else check(name, value)
            object.__setattr__(self, name, value)
        self._check()
        if self._bounds[0] >= self._bounds[1] or not self._mass > self._least_mass:
            raise DataError(
                f"{self} has no mass between its bounds. To fix a parameter, give a number."
            )

    def __repr__(self) -> str:
        given = enumerate(self._given.items())
        parts = (f"{name}={value!r}" if i > 1 else repr(value) for i, (name, value) in given)
        return f"{type(self).__name__}({', '.join(part.removesuffix('.0') for part in parts)})"

    @classmethod
    def _arguments(cls) -> dict[str, bool]:
        """Whether each is required."""
        return {field.name: field.default is MISSING for field in fields(cls)}

    @property
    def _given(self) -> dict[str, float]:
        return {name: value for name, value in asdict(self).items() if value is not None}

    def _to_dict(self) -> dict[str, Any]:
        """What `as_marginal` reads."""
        return {"density": self._name, **self._given}

    def _to_record(self) -> list[Any]:
        """What `from_record` reads."""
        return [type(self).__name__, asdict(self)]

    @cached_property
    def _bounds(self) -> tuple[float, float]:
        (least, most), given = self._support, self._given
        return max(least, given.get("lower", least)), min(most, given.get("upper", most))

    @property
    def _numbers(self) -> tuple[str, list[float]]:
        """What Rust reads."""
        location, scale, constant, shapes = self._kernel
        constant -= math.log(self._mass)
        return self._name, [location, scale, *shapes, constant, *self._bounds]

    @cached_property
    def _mass(self) -> float:
        return float(self._masses(np.array(self._bounds))[0])

    @property
    def _center(self) -> float:
        return float(self._quantiles(np.array(0.5)))

    @property
    def _span(self) -> Floats:
        """Two ends, beyond which there is no mass to speak of."""
        return self._quantiles(np.array([1e-12, 1 - 1e-12]))

    @abstractmethod
    def _check(self) -> None: ...

    @cached_property
    @abstractmethod
    def _kernel(self) -> _Kernel: ...

    @abstractmethod
    def _masses(self, points: Floats) -> Floats:
        """Between each point and the next, before truncation."""

    @abstractmethod
    def _quantiles(self, levels: Floats) -> Floats: ...

    @abstractmethod
    def _density(self, x: Floats) -> Floats:
        """Between the bounds, for a figure."""


@dataclass(frozen=True, repr=False)
class Uniform(Marginal):
    """A flat prior from `lower` to `upper`."""

    _name = "uniform"
    lower: float
    upper: float

    def _check(self) -> None:
        if self.lower >= self.upper:
            raise DataError(f"{self} is empty: lower must be below upper.")

    @cached_property
    def _kernel(self) -> _Kernel:
        width = self.upper - self.lower
        return _Kernel(self.lower + width / 2, width, -math.log(width))

    def _masses(self, points: Floats) -> Floats:
        return np.diff((points - self.lower) / (self.upper - self.lower))

    def _quantiles(self, levels: Floats) -> Floats:
        return np.asarray(np.clip(self.lower + levels * (self.upper - self.lower), *self._bounds))

    def _density(self, x: Floats) -> Floats:
        return np.full_like(x, 1 / (self.upper - self.lower))


@dataclass(frozen=True, repr=False)
class _ByMoments(Marginal):
    mean: float
    sd: float
    _: KW_ONLY
    lower: float | None = None
    upper: float | None = None

    def _check(self) -> None:
        least, most = self._support
        if self.sd <= 0:
            raise DataError(f"{self} needs a positive sd. To fix a parameter, give a number.")
        if not least < self.mean < most:
            raise DataError(f"{self} needs a mean between {least:g} and {most:g}.")

    @property
    def _center(self) -> float:
        return self.mean if self._bounds[0] < self.mean < self._bounds[1] else super()._center

    def _masses(self, points: Floats) -> Floats:
        return np.diff(self._below(points))

    def _quantiles(self, levels: Floats) -> Floats:
        first = self._below(np.array(self._bounds[0]))
        return np.asarray(np.clip(self._at(first + levels * self._mass), *self._bounds))

    def _density(self, x: Floats) -> Floats:
        # By differences, since the density itself can be infinite on a bound.
        step = 1e-4 * np.ptp(self._quantiles(np.array([0.25, 0.75])))
        low, high = np.clip([x - step, x + step], *self._bounds)
        return np.asarray((self._below(high) - self._below(low)) / self._mass / (high - low))

    @abstractmethod
    def _below(self, x: Floats) -> Floats:
        """The distribution function before truncation, and in `_at` its inverse."""

    @abstractmethod
    def _at(self, levels: Floats) -> Floats: ...


class Normal(_ByMoments):
    """A normal prior. `mean` and `sd` are those before `lower` and `upper` truncate it."""

    _name = "normal"

    @cached_property
    def _kernel(self) -> _Kernel:
        return _Kernel(self.mean, self.sd, -math.log(self.sd * math.sqrt(math.tau)))

    def _below(self, x: Floats) -> Floats:
        return np.asarray(special.ndtr((x - self.mean) / self.sd))

    def _at(self, levels: Floats) -> Floats:
        return np.asarray(self.mean + self.sd * special.ndtri(levels))


class Beta(_ByMoments):
    """A beta prior, between 0 and 1. `mean` and `sd` are those before any truncation."""

    _name, _support = "beta", (0.0, 1.0)

    def _check(self) -> None:
        super()._check()
        if self.sd >= (most := math.sqrt(self.mean * (1 - self.mean))):
            raise DataError(f"{self} does not exist: with that mean, sd must be under {most:.4g}.")

    @cached_property
    def _kernel(self) -> _Kernel:
        size = self.mean * (1 - self.mean) / self.sd**2 - 1
        a, b = self.mean * size, (1 - self.mean) * size
        return _Kernel(self.mean, self.sd, -float(special.betaln(a, b)), (a, b))

    def _below(self, x: Floats) -> Floats:
        return np.asarray(special.betainc(*self._kernel.shapes, x))

    def _at(self, levels: Floats) -> Floats:
        return np.asarray(special.betaincinv(*self._kernel.shapes, levels))


class Gamma(_ByMoments):
    """A gamma prior, above 0. `mean` and `sd` are those before any truncation."""

    _name, _support = "gamma", (0.0, math.inf)

    @cached_property
    def _kernel(self) -> _Kernel:
        shape, rate = (self.mean / self.sd) ** 2, self.mean / self.sd**2
        constant = shape * math.log(rate) - math.lgamma(shape)
        return _Kernel(self.mean, self.sd, constant, (shape, rate))

    def _below(self, x: Floats) -> Floats:
        shape, rate = self._kernel.shapes
        return np.asarray(special.gammainc(shape, rate * x))

    def _at(self, levels: Floats) -> Floats:
        shape, rate = self._kernel.shapes
        return np.asarray(special.gammaincinv(shape, levels) / rate)


class InverseGamma(_ByMoments):
    """The prior of a standard deviation whose square is inverse gamma.

    `mean` and `sd` are those of the standard deviation itself, before any truncation.
    """

    _name, _support = "inverse_gamma", (0.0, math.inf)

    def _check(self) -> None:
        super()._check()
        if not 1e-4 <= self.sd / self.mean <= 1e4:
            raise DataError(f"{self} needs an sd from 1e-4 to 1e4 times its mean.")

    @cached_property
    def _kernel(self) -> _Kernel:
        from scipy.optimize import brentq  # which loads slowly

        square = self.mean**2 + self.sd**2

        # With a shape of 1 + x, E x^2 is scale / x, and E x is sqrt(scale) / poch(x + 1/2, 1/2).
        def excess(log_x: float) -> float:
            x = math.exp(log_x)
            return math.sqrt(square * x) / float(special.poch(x + 0.5, 0.5)) - self.mean

        x = math.exp(brentq(excess, -25, 20, xtol=1e-14))
        shape, scale = 1 + x, square * x
        constant = shape * math.log(scale) - math.lgamma(shape) + math.log(2)
        return _Kernel(self.mean, self.sd, constant, (shape, scale))

    def _below(self, x: Floats) -> Floats:
        shape, scale = self._kernel.shapes
        with np.errstate(divide="ignore"):
            return np.asarray(special.gammaincc(shape, scale / x**2))

    def _at(self, levels: Floats) -> Floats:
        shape, scale = self._kernel.shapes
        return np.asarray(np.sqrt(scale / special.gammainccinv(shape, levels)))


@dataclass(frozen=True, repr=False)
class _Student(Marginal):
    _least_mass = 1e-200
    location: float
    scale: float
    degrees: float = 3.0
    _: KW_ONLY
    lower: float | None = None
    upper: float | None = None

    def _check(self) -> None:
        if self._bounds[0] >= self._bounds[1]:
            raise DataError(
                f"{self} is empty: lower must be below upper. To fix a parameter, give a number."
            )
        if not self._mass > self._least_mass:
            raise DataError(f"{self} has no mass that can be computed. Move its location.")

    def _to_dict(self) -> dict[str, Any]:
        return self._given  # a dict that names no density is a t

    @cached_property
    def _kernel(self) -> _Kernel:
        constant = float(special.betaln(0.5, self.degrees / 2)) + math.log(self.degrees) / 2
        shapes = self.degrees, self._given.get("skew", 0.0)
        return _Kernel(self.location, self.scale, -constant - math.log(self.scale), shapes)

    def _tail(self, x: Floats, side: float) -> Floats:
        """The mass of the whole t below `x`, or above it if `side` is -1."""
        return np.asarray(special.stdtr(self.degrees, side * (x - self.location) / self.scale))

    def _masses(self, points: Floats) -> Floats:
        side = -1 if points[0] > self.location else 1
        return side * np.diff(self._tail(points, side))

    def _between(self, lower: float, upper: float, levels: Floats) -> Floats:
        """The quantiles of the t between two bounds, from the tail in which they are precise."""
        side = -1 if lower > self.location else 1
        first, last = self._tail(np.array([lower, upper]), side)
        standard = special.stdtrit(self.degrees, first + levels * (last - first))
        return np.asarray(np.clip(self.location + side * self.scale * standard, lower, upper))

    def _quantiles(self, levels: Floats) -> Floats:
        return self._between(*self._bounds, levels)

    def _density(self, x: Floats) -> Floats:
        squares = ((x - self.location) / self.scale) ** 2 / self.degrees
        logs = self._kernel.log_constant - (self.degrees + 1) / 2 * np.log1p(squares)
        return np.asarray(np.exp(logs) / self._mass)


@dataclass(frozen=True, repr=False)
class StudentT(_Student):
    """A Student t prior, which `lower` and `upper` truncate.

    Args:
        location: The mode, before truncation.
        scale: The unit of the spread. With 3 degrees, 90% lies within 2.35 of them.
        degrees: Of freedom. Few give heavy tails, and many nearly a normal.
    """

    _name = "student_t"


@dataclass(frozen=True, repr=False)
class AsymmetricT(_Student):
    """The prior of Baumeister and Hamilton (2018) for a sign that is likely but not certain.

    It is the density of `StudentT` times Phi(skew x / scale), with Phi the normal distribution
    function. A positive `skew` favours positive values, and a large one all but imposes them.
    """

    _name = "asymmetric_t"
    _: KW_ONLY
    skew: float

    def _tilt(self, x: Floats) -> Floats:
        """Without a skew it is a constant, which Rust leaves out too."""
        return special.ndtr(self.skew * x / self.scale) if self.skew else np.ones_like(x)

    def _masses(self, points: Floats) -> Floats:
        # The tilt can change much within a wide cell, so the table's points divide it.
        fine = np.union1d(points, self._table[0].clip(points[0], points[-1]))
        return np.add.reduceat(self._cells(fine), np.searchsorted(fine, points[:-1]))

    def _cells(self, points: Floats) -> Floats:
        below, above = np.diff(self._tail(points, 1)), -np.diff(self._tail(points, -1))
        tilt = self._tilt(points)
        return np.where(points[:-1] > self.location, above, below) * ((tilt[:-1] + tilt[1:]) / 2)

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        """Points, and the mass below each before it is normalised."""
        lower, upper = self._bounds
        points = np.array([lower, upper])
        if self.skew:
            levels, zero = (np.arange(_CELLS) + 0.5) / _CELLS, min(max(0, lower), upper)
            turn = self.scale / self.skew * np.linspace(-10, 10, _CELLS)
            sides = self._between(lower, zero, levels), self._between(zero, upper, levels)
            points = np.unique(np.clip(np.concatenate([points, turn, *sides]), lower, upper))
        return points, np.concatenate([[0], np.cumsum(self._cells(points))])

    @cached_property
    def _mass(self) -> float:
        return float(self._table[1][-1])

    def _quantiles(self, levels: Floats) -> Floats:
        if not self.skew:
            return super()._quantiles(levels)
        points, masses = self._table
        inner = np.isfinite(points)
        return np.asarray(np.interp(levels * self._mass, masses[inner], points[inner]))

    @property
    def _span(self) -> Floats:
        # The table stops short of the far tails, where the tilt is flat and the t's own serve.
        ends = [*super()._span, *self._between(*self._bounds, np.array([1e-12, 1 - 1e-12]))]
        return np.array([min(ends), max(ends)])

    def _density(self, x: Floats) -> Floats:
        return super()._density(x) * self._tilt(x)


FAMILIES: dict[str, type[Marginal]] = {
    x._name: x for x in (Normal, Beta, Gamma, InverseGamma, Uniform, StudentT, AsymmetricT)
}
# The arguments of a prior that names no density. It is a t, and asymmetric if it has a skew.
UNNAMED = StudentT._arguments() | {"skew": False}


def from_record(name: str, arguments: dict[str, Any]) -> Marginal:
    return {family.__name__: family for family in FAMILIES.values()}[name](**arguments)


def as_marginal(name: str, given: object) -> Marginal:
    """The prior of `name`, which may be a dict of its "density" and its arguments."""
    if isinstance(given, Marginal):
        return given
    subject = f"The prior of {quote(name)}"
    if not isinstance(given, Mapping):
        raise DataError(
            f"{subject} must be like ns.priors.StudentT(0.6, 0.6, lower=0), not {given!r}."
        )
    arguments = dict(given)
    density = arguments.pop("density", "asymmetric_t" if "skew" in given else "student_t")
    family = FAMILIES[option(f'{subject}: "density"', density, list(FAMILIES))]
    known = family._arguments() if "density" in given else UNNAMED
    needed, others = ([key for key in known if known[key] == x] for x in (True, False))
    if not set(needed) <= set(arguments) <= set(known):
        more = f", and may have {quote_all(others)}" if others else ""
        raise DataError(
            f"{subject} needs {' and '.join(map(quote, needed))}{more}. It has "
            f"{quote_all(arguments) or 'nothing'}."
        )
    try:
        return family(**arguments)
    except DataError as error:
        raise DataError(f"{subject}: {error}") from None
