"""From names and dates to positions, with each list spelled out."""

from collections.abc import Hashable, Sequence
from itertools import product
from typing import Protocol

from .._arguments import is_integer, position, quote, quote_all, whole
from .._errors import DataError, RestrictionError, TooLargeError
from .._memory import require_room
from ..data.design import Design
from ..data.outside import Outside
from .expressions import Restriction, Term, term_of
from .limits import FEWER
from .nodes import NARRATIVE, RANKS, Node

# The parts that a decomposition lists after the named shocks.
OTHER, BASELINE = "other", "baseline"


class Space(Protocol):
    """What the labels in restrictions refer to."""

    n: int

    def shock(self, label: Hashable) -> int: ...
    def variable(self, label: Hashable) -> int: ...
    def period(self, label: Hashable) -> int: ...
    def series(self, outside: Outside) -> bytes: ...
    def require(self, node: Node) -> None: ...


class Names:
    """The shocks, variables and dates of a model."""

    def __init__(self, design: Design, shocks: Sequence[str], is_partial: bool = False) -> None:
        self.n, self._design, self._shocks = len(design.variables), design, shocks
        # A single unnamed shock is whatever the others leave.
        self._lacks_rivals = is_partial and self.n - len(shocks) > 1

    def shock(self, label: Hashable) -> int:
        return position("shock", label, self._shocks)

    def variable(self, label: Hashable) -> int:
        return position("variable", label, self._design.variables)

    def period(self, label: Hashable) -> int:
        return self._design.period(label)

    def series(self, outside: Outside) -> bytes:
        return outside.on(self._design).tobytes()

    def require(self, node: Node) -> None:
        if node.operation == "coefficient" and node.first > self._design.lags:
            raise DataError(f"There is no lag {node.first}: the model has {self._design.lags}.")
        if node.operation in RANKS and self._lacks_rivals:
            raise DataError(
                "This compares the shock with each of the others, and those without an instrument "
                "are not identified. The posterior of var.proxy(...).sample() gives them a prior."
            )


class Positions:
    """The axes of an array of responses, for the kernel of omega."""

    def __init__(self, n: int, horizons: int) -> None:
        self.n, self._horizons = n, horizons

    def _index(self, kind: str, label: Hashable) -> int:
        if not is_integer(label) or label not in range(self.n):
            raise DataError(
                f"In a kernel, a {kind} is an integer from 0 to {self.n - 1}, not {quote(label)}."
            )
        return whole(kind, label)

    def shock(self, label: Hashable) -> int:
        return self._index("shock", label)

    def variable(self, label: Hashable) -> int:
        return self._index("variable", label)

    def period(self, label: Hashable) -> int:
        return whole("In a kernel, a period", label)

    def series(self, outside: Outside) -> bytes:
        raise DataError("Correlations stay out of omega: pass narrative restrictions only.")

    def require(self, node: Node) -> None:
        if node.operation not in NARRATIVE:
            raise DataError("Omega is a probability over shocks: pass narrative restrictions only.")
        if node.operation != "total" and node.last - node.first >= self._horizons:
            raise DataError(
                f"The window needs responses up to horizon {node.last - node.first}, but irf ends "
                f"at horizon {self._horizons - 1}."
            )


def named_shocks(restrictions: Sequence[Restriction], n: int) -> list[str]:
    """The shocks in the order of first mention."""
    names: list[str] = []
    for restriction in restrictions:
        for name in (term.shock for term in term_of(restriction).walk() if term.spans):
            if not isinstance(name, str):
                raise RestrictionError(
                    f'{restriction}: give the shock a name, like Shock("monetary"). Integers '
                    "stand for shocks only in ns.kernels."
                )
            if name in (OTHER, BASELINE):
                raise RestrictionError(
                    f"{restriction}: decompositions use the name {quote(name)}.",
                    remedy="Choose another.",
                )
            if name not in names:
                names.append(name)
    if len(names) > n:
        raise RestrictionError(
            f"The restrictions name {len(names)} shocks ({quote_all(names)}), but a model of {n} "
            f"variables has only {n}."
        )
    return names


def _leaf(term: Term, space: Space, row: int, column: int) -> Node:
    operation, variables = term.operation, term.variables
    shock = space.shock(term.shock)
    variable = space.variable(variables[row % len(variables)]) if variables else 0
    first, last = start, end = term.spans[column % len(term.spans)]
    if operation in NARRATIVE:
        first = space.period(start)
        last = first if end is start else space.period(end)
        if last < first:
            raise DataError(f"The window ends at {quote(end)}, before its start {quote(start)}.")
    if operation in RANKS and space.n == 1:
        raise DataError("A model of one variable has no other shock to compare with.")
    if operation == "cumulative_response" and first == 0:
        operation = "response"
    series = space.series(term.series) if term.series else b""
    node = Node(operation, (), shock, variable, first, last, series=series)
    space.require(node)
    return node


def _element(term: Term, space: Space, row: int, column: int) -> Node:
    """The term for one of its variables and one of its horizons or windows."""
    if term.spans:
        return _leaf(term, space, row, column)
    operands = tuple(_element(operand, space, row, column) for operand in term.operands)
    if term.operation in ("<", "<="):
        return Node(term.operation.replace("<", ">"), operands[::-1])
    return Node(term.operation, operands, value=term.value)


def elements(term: Term, space: Space) -> list[Node]:
    """The term for each of its variables and each of its horizons or windows."""
    # As nodes here, and as rows of code for Rust.
    require_room(f"{term.size:,} terms of a restriction", 100 * term.size, FEWER)
    return [_element(term, space, row, column) for row, column in product(*map(range, term.shape))]


def _condition(term: Term, space: Space) -> Node:
    if term.operation in ("&", "|"):
        return Node(term.operation, tuple(_condition(part, space) for part in term.operands))
    return Node("&", tuple(elements(term, space)))


def resolve(restrictions: Sequence[Restriction], space: Space) -> list[Node]:
    conditions = []
    for restriction in restrictions:
        try:
            conditions.append(_condition(term_of(restriction), space))
        except TooLargeError:
            raise
        except DataError as error:
            raise error._advice.error(RestrictionError, f"{restriction}: ") from None
    return conditions
