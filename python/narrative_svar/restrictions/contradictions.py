"""Restrictions that plainly cannot hold together, found before any sampling."""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

from .._errors import RestrictionError
from .expressions import Restriction
from .nodes import LARGEST, RANKS, Node


class _Range(NamedTuple):
    """What a quantity can be, and the restrictions that narrowed it from below and above."""

    low: float = -math.inf
    high: float = math.inf
    below: frozenset[int] = frozenset()
    above: frozenset[int] = frozenset()

    def within(self, other: "_Range") -> "_Range":
        floor = other if other.low > self.low else self
        ceiling = other if other.high < self.high else self
        return _Range(floor.low, ceiling.high, floor.below, ceiling.above)


def _arithmetic(operation: str, a: _Range, b: _Range) -> _Range:
    if operation == "+":
        return _Range(a.low + b.low, a.high + b.high, a.below | b.below, a.above | b.above)
    if operation == "-":
        return _Range(a.low - b.high, a.high - b.low, a.below | b.above, a.above | b.below)
    factors = [b.low, b.high]
    if operation == "/":
        if b.low < 0 < b.high:
            return _Range()
        factors = [1 / x if x else math.copysign(math.inf, b.low + b.high) for x in factors]
    ends = [x * y if x and y else 0.0 for x in (a.low, a.high) for y in factors]
    causes = a.below | a.above | b.below | b.above
    return _Range(min(ends), max(ends), causes, causes)


def _range(node: Node, known: dict[Node, _Range]) -> _Range:
    inner = [_range(operand, known) for operand in node.operands]
    implied = _Range()
    if node.operation == "constant":
        implied = _Range(node.value, node.value)
    elif node.operation == "variance_share":
        implied = _Range(0, 1)
    elif node.operation == "correlation":
        implied = _Range(-1, 1)
    elif node.operation == "abs":
        low, high, below, above = inner[0]
        implied = _Range(max(low, -high, 0), max(high, -low), below | above, below | above)
    elif inner:
        implied = _arithmetic(node.operation, *inner)
    return implied.within(known.get(node, _Range()))


def _clashing_bounds(parts: list[tuple[int, Node]]) -> frozenset[int]:
    comparisons = [(source, node) for source, node in parts if node.operation in (">", ">=")]
    known = {
        node.operands[0]: _Range(0, 0, frozenset({source}), frozenset({source}))
        for source, node in parts
        if node.operation == "=="
    }
    for source, node in comparisons:
        larger, smaller = node.operands
        cause = frozenset({source})
        if smaller.operation == "constant":
            known[larger] = _Range(low=smaller.value, below=cause).within(
                known.get(larger, _Range())
            )
        if larger.operation == "constant":
            ceiling = _Range(high=larger.value, above=cause)
            known[smaller] = ceiling.within(known.get(smaller, _Range()))
    sources = {node.operands: source for source, node in comparisons}
    for source, node in comparisons:
        larger, smaller = node.operands
        if node.operation == ">=" and larger == smaller:
            continue
        if (smaller, larger) in sources:
            return frozenset({source, sources[smaller, larger]})
        # A continuous quantity never sits on a bound, so a tie also leaves nothing.
        left, right = _range(larger, known), _range(smaller, known)
        is_tie = node.operation == ">=" and left.low == left.high == right.low == right.high
        if left.high <= right.low and not is_tie:
            return left.above | right.below | {source}
    return frozenset()


def _ranks_clash(a: Node, b: Node, n: int) -> bool:
    if (a.variable, a.first, a.last) != (b.variable, b.first, b.last):
        return False
    ranks = {a.operation, b.operation}
    if n == 2:  # Types A and B coincide
        return len({rank in LARGEST for rank in ranks}) == (2 if a.shock == b.shock else 1)
    if a.shock != b.shock:
        return ranks <= LARGEST or ranks == {"least_important"}
    least_and_largest = "least_important" in ranks and bool(ranks & LARGEST)
    return least_and_largest or ranks == {"overwhelming", "negligible"}


def require_consistent(restrictions: Sequence[Restriction], conditions: list[Node], n: int) -> None:
    parts = [(i, part) for i, condition in enumerate(conditions) for part in condition.conjuncts()]
    ranked = [part for part in parts if part[1].operation in RANKS]
    pairs = combinations(ranked, 2)
    clashes = (frozenset({i, j}) for (i, a), (j, b) in pairs if _ranks_clash(a, b, n))
    if culprits := sorted(_clashing_bounds(parts) or next(clashes, frozenset())):
        opening = (
            "These restrictions contradict each other"
            if len(culprits) > 1
            else "This restriction contradicts itself, or asks the impossible"
        )
        lines = "".join(f"\n  {restrictions[i]}" for i in culprits)
        raise RestrictionError(f"{opening}, so no draw can pass:{lines}")
