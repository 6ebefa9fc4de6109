"""Quantities that are zero but for rounding, and the comparisons that rounding would decide.

Zeros imply other zeros, through A0' impact = I and through sums of responses, and so do a method's
own rules. No list of such cases is complete, so they are recognised in a draw: there a quantity is
either a fair share of what it is for the other shocks, or about 1e-16 of that.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._native import Draws, Job
from ..data.design import Design
from ..restrictions.nodes import NARRATIVE, RANKS, ZERO, Node
from ..restrictions.prepare import Scheme
from .statements import margins_of

# Of a quantity's length over all shocks. The Rust core tests `== 0` by the same share.
TOLERANCE = 1e-8
# Of the terms of a sum whose length over all shocks is itself lost in their rounding.
_ROUNDING = 1e-13
_CONFIRMING_DRAWS = 3
NEVER, ALWAYS = Node(">", (ZERO, ZERO)), Node(">=", (ZERO, ZERO))


def _gap(comparison: Node) -> Node:
    """What a comparison or a ranking needs to be positive."""
    if comparison.operation in RANKS:
        return comparison
    left, right = comparison.operands
    return left if right == ZERO else right if left == ZERO else Node("-", (left, right))


def comparisons_in(condition: Node) -> Iterator[Node]:
    """Its inequalities and rankings."""
    if condition.operation in ("&", "|"):
        for operand in condition.operands:
            yield from comparisons_in(operand)
    elif condition.operation != "==":
        yield condition


def _impact_behind(node: Node) -> Node:
    return Node("response", variable=node.variable)


def _vanishing_in(nodes: list[Node], design: Design, draw: Draws, job: Job) -> set[Node]:
    """`nodes` has each after its operands."""
    n = len(design.variables)
    # Each shock takes the place of each other in turn.
    turns = np.stack([np.roll(draw.impact[0], turn, axis=1) for turn in range(n)])
    asked = [x if x.operation in RANKS else Node(">", (x, ZERO)) for x in nodes]
    table = margins_of(asked, design, draw._replace(impact=turns), job)
    values = dict(zip(nodes, np.abs(table[0]).tolist(), strict=True))
    lengths = dict(zip(nodes, np.hypot.reduce(table, axis=0).tolist(), strict=True))
    sizes: dict[Node, float] = {}
    vanishing: set[Node] = set()
    for node in nodes:
        operation, inner = node.operation, [sizes[operand] for operand in node.operands]
        are_zero, size, limit = [x in vanishing for x in node.operands], lengths[node], None
        if operation == "constant":
            size, limit = abs(node.value), 0.0
        elif operation in ("total", "correlation"):  # which are free of units
            size = 1.0
        elif operation in NARRATIVE:
            size = lengths[_impact_behind(node)]
        elif operation == "variance_share":
            size, limit = 1.0, TOLERANCE**2
        elif operation in ("+", "-"):
            size = sum(inner)
            # Residuals are small differences of large numbers, and so keep fewer digits.
            floor = TOLERANCE if node.reads(NARRATIVE) else _ROUNDING
            limit = (
                math.inf if all(are_zero) else TOLERANCE * min(size, lengths[node]) + floor * size
            )
        elif operation == "/":
            denominator = values[node.operands[1]]
            size = inner[0] / denominator if denominator and not are_zero[1] else math.nan
            limit = math.inf if are_zero == [True, False] else -1.0
        elif inner:
            size, limit = math.prod(inner), math.inf if any(are_zero) else -1.0
        sizes[node] = size
        if math.isfinite(size) and values[node] <= (TOLERANCE * size if limit is None else limit):
            vanishing.add(node)
    return vanishing


class Ties(NamedTuple):
    """What is zero in every draw."""

    vanishing: frozenset[Node]

    @staticmethod
    def among(quantities: Iterable[Node], design: Design, draws: Draws, job: Job) -> "Ties":
        parts = dict.fromkeys(node for quantity in quantities for node in quantity.walk())
        behind = [_impact_behind(node) for node in parts if node.operation in NARRATIVE]
        nodes, (coefficients, impact, lags) = list(dict.fromkeys([*behind, *parts])), draws
        vanishing = set(parts) - {ZERO}
        # Resampling can repeat a draw, so they are taken far apart.
        for index in np.unique(np.linspace(0, len(impact) - 1, _CONFIRMING_DRAWS, dtype=int)):
            if vanishing:
                draw = Draws(
                    coefficients[index % len(coefficients)][None], impact[index][None], lags
                )
                vanishing &= _vanishing_in(nodes, design, draw, job._replace(report=None))
        return Ties(frozenset({ZERO, *vanishing}))

    @staticmethod
    def of(conditions: Iterable[Node], design: Design, draws: Draws, job: Job) -> "Ties":
        gaps = (_gap(part) for condition in conditions for part in comparisons_in(condition))
        return Ties.among(gaps, design, draws, job)

    def decide(self, comparison: Node) -> bool:
        """Whether its two sides are equal."""
        return _gap(comparison) in self.vanishing

    def settle(self, node: Node) -> Node:
        """A condition or a quantity, with an exact 0 for what rounding would leave near it."""
        if node.operation in (">", ">=", *RANKS) and self.decide(node):
            return ALWAYS if node.operation == ">=" else NEVER
        if node.operation == "==":
            return node
        operands = tuple(map(self.settle, node.operands))
        return ZERO if node in self.vanishing else node._replace(operands=operands)


def with_weak_ties_met(scheme: Scheme, ties: Ties) -> Scheme:
    """`a >= b` holds where the two are equal. It must not be left to a search's rounding."""
    held = {ZERO, *(zero.operands[0] for zero in scheme.zeros)}

    def met(node: Node) -> Node:
        if node.operation in ("&", "|"):
            return node._replace(operands=tuple(map(met, node.operands)))
        is_weak = node.operation == ">=" and not held >= set(node.operands)
        return ALWAYS if is_weak and ties.decide(node) else node

    return scheme._replace(conditions=list(map(met, scheme.conditions)))


def weak_comparisons(conditions: Sequence[Node]) -> list[Node]:
    return [x for condition in conditions for x in comparisons_in(condition) if x.operation == ">="]
