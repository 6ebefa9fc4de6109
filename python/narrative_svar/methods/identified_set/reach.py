"""How far the quantity in a threshold can go, over all rotations of one reduced form."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._native import Draws, Job
from ...data.design import Design
from ...restrictions.expressions import Restriction, Term, term_of
from ...restrictions.nodes import LINEAR, Node
from ...restrictions.prepare import Scheme
from ...restrictions.resolve import Names, elements
from ...results.statements import values_of


class Reach(NamedTuple):
    value: float
    slack: float  # by how much it clears the threshold
    text: str


def _thresholds(term: Term) -> Iterator[Term]:
    """The comparisons with a number other than zero. The number is always on the right."""
    if term.operation in ("&", "|"):
        for operand in term.operands:
            yield from _thresholds(operand)
    elif term.operation[0] in "<>" and term.operands[1].value != 0:
        yield term


def _farthest(
    node: Node, sign: int, design: Design, trial: Draws, has_zeros: bool, job: Job
) -> tuple[float, bool]:
    """The largest value of `sign` times a quantity, and whether that is exact."""
    if node.operation in LINEAR and not has_zeros:
        # On the unit sphere, a linear function reaches the length of its coefficients.
        all_shocks = [node._replace(shock=shock) for shock in range(len(design.variables))]
        first = trial._replace(impact=trial.impact[:1])
        return float(np.linalg.norm(values_of(all_shocks, design, first, job))), True
    return float(np.nanmax(sign * values_of([node], design, trial, job))), False


def reaches(
    restriction: Restriction, design: Design, scheme: Scheme, trial: Draws, job: Job
) -> list[Reach]:
    """For each threshold in a restriction, the reach of its most binding item."""
    found = []
    for term in _thresholds(term_of(restriction)):
        (quantity, bound), sign = term.operands, 1 if term.operation[0] == ">" else -1
        nodes = elements(quantity, Names(design, scheme.shocks))
        farthest, is_exact = min(
            _farthest(node, sign, design, trial, bool(scheme.zeros), job) for node in nodes
        )
        among = "any rotation" if is_exact else f"{len(trial.impact):,} trial rotations"
        extreme, slack = "largest" if sign > 0 else "smallest", farthest - sign * bound.value
        verdict = "so the threshold cannot be met" if is_exact else "short of the threshold"
        text = f"{term.text}: the {extreme} value in {among} is {sign * farthest:.3g}"
        found.append(Reach(sign * farthest, slack, text + (f", {verdict}." if slack < 0 else ".")))
    return found
