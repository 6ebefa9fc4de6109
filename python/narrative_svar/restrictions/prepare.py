"""A user's restrictions, checked against a model and ready for any method."""

from typing import NamedTuple

from .._errors import RestrictionError
from ..data.design import Design
from .contradictions import require_consistent
from .expressions import Restriction, Restrictions, flatten, term_of
from .nodes import ZERO, Node
from .resolve import Names, named_shocks, resolve
from .signs import require_signs
from .zeros import require_room, zeros_in


class Scheme(NamedTuple):
    restrictions: list[Restriction]
    conditions: list[Node]  # one for each restriction
    shocks: list[str]
    zeros: list[Node]


def require_signs_in(scheme: Scheme) -> None:
    # A comparison of what is held at zero cannot fix a sign.
    held = {ZERO, *(zero.operands[0] for zero in scheme.zeros)}
    parts = [part for condition in scheme.conditions for part in condition.conjuncts()]
    require_signs([p for p in parts if not (p.operands and held >= set(p.operands))], scheme.shocks)


def prepare(given: Restrictions, design: Design) -> Scheme:
    n, restrictions = len(design.variables), flatten(given)
    if sizes := {term_of(restriction).scheme_size for restriction in restrictions} - {0, n}:
        raise RestrictionError(
            f"A triangular scheme was given {min(sizes)} variables, but the model has {n}. It "
            "identifies its shocks only if it orders all of them."
        )
    shocks = named_shocks(restrictions, n)
    conditions = resolve(restrictions, Names(design, shocks))
    zeros = zeros_in(conditions)
    require_room(zeros, shocks, n)
    require_consistent(restrictions, conditions, n)
    scheme = Scheme(restrictions, conditions, shocks, zeros)
    require_signs_in(scheme)
    return scheme
