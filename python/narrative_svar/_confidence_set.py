"""The values that a test does not reject, which need not be an interval."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ._errors import DataError
from ._native import Floats


@dataclass(frozen=True, init=False, repr=False)
class ConfidenceSet:
    """A union of closed intervals, any of whose ends may be infinite.

    `value in s` tests a value. An empty set is false.
    """

    pieces: tuple[tuple[float, float], ...]
    """The lower and upper end of each piece, from left to right. No two of them touch."""

    def __init__(self, pieces: Iterable[Iterable[float]] = ()) -> None:
        merged: list[tuple[float, float]] = []
        for lower, upper in sorted(tuple(map(float, piece)) for piece in pieces):
            if not lower <= upper or lower == math.inf or upper == -math.inf:
                raise DataError(f"From {lower} to {upper} is not an interval.")
            if merged and lower <= merged[-1][1]:
                merged[-1] = (merged[-1][0], max(upper, merged[-1][1]))
            else:
                merged.append((lower, upper))
        object.__setattr__(self, "pieces", tuple(merged))

    @classmethod
    def _from_quadratic(cls, a: float, b: float, c: float) -> Self:
        """Every x with a x^2 + b x + c <= 0."""
        if not all(map(math.isfinite, (a, b, c))):
            raise DataError("A confidence set cannot be found: its test statistic is not finite.")
        largest = max(abs(a), abs(b), abs(c)) or 1.0  # so that no square overflows or vanishes
        a, b, c = a / largest, b / largest, c / largest
        line = [(-math.inf, math.inf)]
        if a == 0:
            if b == 0:
                return cls(line if c <= 0 else [])
            return cls([(-math.inf, -c / b) if b > 0 else (-c / b, math.inf)])
        discriminant = b * b - 4 * a * c
        if discriminant < 0:
            return cls([] if a > 0 else line)
        # The textbook formula loses the smaller root when a is near zero.
        q = -(b + math.copysign(math.sqrt(discriminant), b)) / 2
        first, last = sorted((q / a, c / q)) if q else (0.0, 0.0)
        if a > 0:
            return cls([(first, last)])
        rays = [(-math.inf, first), (last, math.inf)]
        return cls(ray for ray in rays if ray[0] != ray[1])

    @property
    def kind(self) -> str:
        """One of "empty", "interval", "ray", "whole line", "two rays" and "several pieces"."""
        open_ends = (self.lower == -math.inf) + (self.upper == math.inf)
        if len(self.pieces) == 1:
            return ("interval", "ray", "whole line")[open_ends]
        if len(self.pieces) == 2 and open_ends == 2:
            return "two rays"
        return "several pieces" if self.pieces else "empty"

    @property
    def lower(self) -> float:
        """The least value, which may be -inf. NaN if the set is empty."""
        return self.pieces[0][0] if self.pieces else math.nan

    @property
    def upper(self) -> float:
        """The greatest value, which may be inf. NaN if the set is empty."""
        return self.pieces[-1][1] if self.pieces else math.nan

    @property
    def length(self) -> float:
        """The lengths of the pieces, summed: inf if the set is unbounded."""
        return math.fsum(upper - lower for lower, upper in self.pieces)

    def __contains__(self, value: float) -> bool:
        return any(lower <= value <= upper for lower, upper in self.pieces)

    def __bool__(self) -> bool:
        return bool(self.pieces)

    def __str__(self) -> str:
        def spell(lower: float, upper: float) -> str:
            left, right = "[("[math.isinf(lower)], "])"[math.isinf(upper)]
            return f"{left}{lower:.4g}, {upper:.4g}{right}"

        return " or ".join(spell(*piece) for piece in self.pieces) or "empty"

    def __repr__(self) -> str:
        return f"<ConfidenceSet: {self}>"


def to_array(sets: Sequence[ConfidenceSet]) -> Floats:
    """`(set, piece, 2)`: the ends of each piece, and NaN where a set has fewer than the most."""
    ends = np.full((len(sets), max([1, *(len(s.pieces) for s in sets)]), 2), np.nan)
    for row, one in zip(ends, sets, strict=True):
        row[: len(one.pieces)] = np.reshape(one.pieces, (-1, 2))
    return ends


def from_array(ends: Floats) -> list[ConfidenceSet]:
    """The inverse of `to_array`."""
    return [ConfidenceSet(p for p in row if not math.isnan(p[0])) for row in ends.tolist()]
