"""Quantities and restrictions, evaluated in each draw."""

from collections.abc import Iterable, Sequence

from .._memory import allocate
from .._native import Draws, Floats, Job, _core
from ..data.design import Design
from ..restrictions.nodes import ZERO, Node, encode


def margins_of(conditions: Sequence[Node], design: Design, draws: Draws, job: Job) -> Floats:
    """`(draw, condition)`: numbers that are positive where a condition holds."""
    margins = allocate("The table of values", draws=len(draws.impact), statements=len(conditions))
    _core.evaluate(design.arrays, draws, encode(conditions), margins, job)
    return margins


def values_of(quantities: Iterable[Node], design: Design, draws: Draws, job: Job) -> Floats:
    """`(draw, quantity)`."""
    return margins_of([Node(">", (quantity, ZERO)) for quantity in quantities], design, draws, job)
