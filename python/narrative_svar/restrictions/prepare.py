"""A user's restrictions, checked against a model and ready for any method."""

from typing import NamedTuple

from ..data.design import Design
from .contradictions import require_consistent
from .expressions import Restriction, Restrictions, flatten
from .nodes import Node
from .resolve import Names, named_shocks, resolve
from .signs import require_signs
from .zeros import require_room, zeros_in


class Scheme(NamedTuple):
    restrictions: list[Restriction]
    conditions: list[Node]  # one for each restriction
    shocks: list[str]
    zeros: list[Node]


def prepare(given: Restrictions, design: Design) -> Scheme:
    n, restrictions = len(design.variables), flatten(given)
    shocks = named_shocks(restrictions, n)
    conditions = resolve(restrictions, Names(design, shocks))
    zeros = zeros_in(conditions)
    require_room(zeros, shocks, n)
    require_consistent(restrictions, conditions, n)
    require_signs(conditions, shocks)
    return Scheme(restrictions, conditions, shocks, zeros)
