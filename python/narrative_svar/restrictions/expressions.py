"""Quantities and restrictions: immutable expressions that remember how they were written."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NoReturn, TypeAlias

from .._arguments import is_integer, is_list, is_number
from .._errors import RestrictionError
from ..data.outside import Outside
from .limits import require_few
from .nodes import CAN_BE_ZERO

# How tightly Python binds each operator, for the brackets of a repr.
_BINDING = {">": 0, ">=": 0, "<": 0, "<=": 0, "|": 1, "&": 2, "+": 3, "-": 3, "*": 4, "/": 4}
_UNARY, _ATOM = 5, 6
# Expressions are walked by recursion, which Python limits.
DEEPEST = 150


@dataclass(frozen=True)
class Term:
    """A node of an expression, in the user's names and dates."""

    operation: str
    text: str
    binding: int = _ATOM
    operands: tuple[Term, ...] = ()
    value: float = 0.0
    shock: Hashable = None
    variables: tuple[Hashable, ...] = ()
    # The first and last date of each window, or each horizon or lag twice.
    spans: tuple[tuple[Any, Any], ...] = ()
    series: Outside | None = None
    # For part of a triangular scheme, the number of variables that it must be used with.
    scheme_size: int = 0
    # How many variables, and how many spans, the term stands for.
    shape: tuple[int, int] = (1, 1)

    @cached_property
    def depth(self) -> int:
        return 1 + max((operand.depth for operand in self.operands), default=0)

    @cached_property
    def _leaves(self) -> int:
        return bool(self.spans) + sum(operand._leaves for operand in self.operands)

    @cached_property
    def size(self) -> int:
        """The terms that it stands for, once each list is spelled out."""
        if self.operation in ("&", "|"):
            return sum(operand.size for operand in self.operands)
        return math.prod(self.shape) * self._leaves

    def walk(self) -> Iterator[Term]:
        """Every node of the tree, from left to right."""
        yield self
        for operand in self.operands:
            yield from operand.walk()

    def bracketed(self, binding: int) -> str:
        return f"({self.text})" if self.binding < binding else self.text


def _number(value: Any, context: str) -> Term:
    if not is_number(value) or not math.isfinite(value):
        raise RestrictionError(
            f"{context} can be compared or combined with a finite number or another quantity, "
            f"not with {value!r}."
        )
    text = str(int(value)) if is_integer(value) else repr(float(value))
    return Term("constant", text, _UNARY if value < 0 else _ATOM, value=float(value))


def _require_shallow(*operands: Term) -> None:
    if max(operand.depth for operand in operands) >= DEEPEST:
        raise RestrictionError(
            f"An expression can chain at most {DEEPEST} operations.",
            remedy="Use lists for 'each of them', and total() or cumulative=True for long sums.",
        )


def _combine(left: Term, operator: str, right: Term) -> Term:
    _require_shallow(left, right)
    binding = _BINDING[operator]
    text = f"{left.bracketed(binding)} {operator} {right.bracketed(binding + 1)}"
    if operator == "|" and any(t.operation == "==" for side in (left, right) for t in side.walk()):
        raise RestrictionError(
            f"{text}: a zero restriction cannot be one side of |, because it has probability zero "
            "beside the other. Fit the two cases separately."
        )
    if operator in "&|":
        return Term(operator, text, binding, (left, right))
    for a, b, kind in zip(left.shape, right.shape, ["variables", "horizons or dates"], strict=True):
        if a != b and 1 not in (a, b):
            raise RestrictionError(
                f"{text}: lists are paired item by item, but one side has {a} {kind} and the "
                f"other {b}."
            )
    if operator == "/" and right.operation == "constant" and right.value == 0:
        raise RestrictionError(f"{text} divides by zero.")
    shape = max(left.shape[0], right.shape[0]), max(left.shape[1], right.shape[1])
    return Term(operator, text, binding, (left, right), shape=shape)


class _Expression:
    __slots__ = ("_term",)
    __array_ufunc__ = None  # so that a NumPy number on the left defers to the expression
    _term: Term

    def __init__(self, term: Term) -> None:
        require_few(term.text, term.size)
        object.__setattr__(self, "_term", term)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"A {type(self).__name__} cannot be changed.")

    def __reduce__(self) -> tuple[type, tuple[Term]]:
        return type(self), (self._term,)

    def __repr__(self) -> str:
        return self._term.text


class Quantity(_Expression):
    """A number that each draw has its own value of. Compare it to make a restriction."""

    __slots__ = ()

    def _operand(self, other: Quantity | float) -> Term:
        return other._term if isinstance(other, Quantity) else _number(other, repr(self))

    def __add__(self, other: Quantity | float) -> Quantity:
        return Quantity(_combine(self._term, "+", self._operand(other)))

    def __radd__(self, other: float) -> Quantity:
        return Quantity(_combine(self._operand(other), "+", self._term))

    def __sub__(self, other: Quantity | float) -> Quantity:
        return Quantity(_combine(self._term, "-", self._operand(other)))

    def __rsub__(self, other: float) -> Quantity:
        return Quantity(_combine(self._operand(other), "-", self._term))

    def __mul__(self, other: Quantity | float) -> Quantity:
        return Quantity(_combine(self._term, "*", self._operand(other)))

    def __rmul__(self, other: float) -> Quantity:
        return Quantity(_combine(self._operand(other), "*", self._term))

    def __truediv__(self, other: Quantity | float) -> Quantity:
        return Quantity(_combine(self._term, "/", self._operand(other)))

    def __rtruediv__(self, other: float) -> Quantity:
        return Quantity(_combine(self._operand(other), "/", self._term))

    def __neg__(self) -> Quantity:
        text = f"-{self._term.bracketed(_ATOM)}"
        return Quantity(replace((-1 * self)._term, text=text, binding=_UNARY))

    def __abs__(self) -> Quantity:
        _require_shallow(self._term)
        return Quantity(Term("abs", f"abs({self})", operands=(self._term,), shape=self._term.shape))

    def __gt__(self, other: Quantity | float) -> Restriction:
        return Restriction(_combine(self._term, ">", self._operand(other)))

    def __ge__(self, other: Quantity | float) -> Restriction:
        return Restriction(_combine(self._term, ">=", self._operand(other)))

    def __lt__(self, other: Quantity | float) -> Restriction:
        return Restriction(_combine(self._term, "<", self._operand(other)))

    def __le__(self, other: Quantity | float) -> Restriction:
        return Restriction(_combine(self._term, "<=", self._operand(other)))

    def __eq__(self, other: object) -> Restriction:  # type: ignore[override]
        if self._term.operation not in CAN_BE_ZERO or not is_number(other) or other != 0:
            raise RestrictionError(
                f"{self} == {other!r}: only a response, a long-run response or a coefficient can "
                "equal something, and only 0.",
                remedy="Restrict this with > and <, not with ==.",
            )
        return Restriction(Term("==", f"{self} == 0", 0, (self._term,), shape=self._term.shape))

    def __ne__(self, other: object) -> NoReturn:
        raise RestrictionError(f"{self} != {other!r} always holds.", remedy="Use > or <.")

    def __bool__(self) -> NoReturn:
        raise RestrictionError(f"{self} is a quantity.", remedy=f"Compare it, as in {self} > 0.")

    def __and__(self, other: object) -> NoReturn:
        raise RestrictionError(
            f"& and | join restrictions, but {self} is a quantity. They bind more tightly than "
            "a comparison, so write (a > 0) & (b > 0), with the brackets."
        )

    __rand__ = __or__ = __ror__ = __and__


class Restriction(_Expression):
    """A statement that a draw meets or breaks. Its repr is the expression that makes it."""

    __slots__ = ()

    def _join(self, operator: str, other: object) -> Restriction:
        if not isinstance(other, Restriction):
            raise RestrictionError(
                f"{operator} joins two restrictions, and {other!r} is not one.",
                remedy=f"Write (a > 0) {operator} (b > 0), with the brackets.",
            )
        return Restriction(_combine(self._term, operator, other._term))

    def __and__(self, other: Restriction) -> Restriction:
        return self._join("&", other)

    def __or__(self, other: Restriction) -> Restriction:
        return self._join("|", other)

    def __rand__(self, other: object) -> Restriction:
        return self._join("&", other)

    def __ror__(self, other: object) -> Restriction:
        return self._join("|", other)

    def __bool__(self) -> NoReturn:
        raise RestrictionError(
            f"{self} is true in some draws and false in others, so `and`, `or`, `not` and "
            "0 < a < 1 cannot use it.",
            remedy="Write (a > 0) & (a < 1) for both, and (a > 0) | (b > 0) for either.",
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Restriction) and self._identity() == other._identity()

    def _identity(self) -> tuple[str, list[bytes]]:
        return repr(self), [term.series.digest for term in self._term.walk() if term.series]

    def __hash__(self) -> int:
        return hash(repr(self))


Restrictions: TypeAlias = "Restriction | Iterable[Restrictions] | Mapping[Any, Restrictions]"


def flatten(restrictions: Any) -> list[Restriction]:
    """The restrictions in any nest of lists and dicts."""
    flat, size = [], 0
    for restriction in _each(restrictions):
        size += restriction._term.size
        require_few("The list of restrictions", size)
        flat.append(restriction)
    return flat


def _each(restrictions: Any) -> Iterator[Restriction]:
    if isinstance(restrictions, Restriction):
        yield restrictions
        return
    if isinstance(restrictions, Quantity):
        raise RestrictionError(
            f"{restrictions} is a quantity, not a restriction.",
            remedy=f"Compare it: {restrictions} > 0.",
        )
    if not is_list(restrictions):
        raise RestrictionError(
            f"{restrictions!r} is not a restriction.",
            remedy='Make one from a shock, as in ns.Shock("monetary").response("rate") > 0.',
        )
    items = restrictions.values() if isinstance(restrictions, Mapping) else restrictions
    for count, item in enumerate(items, 1):
        require_few("The list of restrictions", count)  # its items may all be empty
        yield from _each(item)


def term_of(expression: Quantity | Restriction) -> Term:
    return expression._term
