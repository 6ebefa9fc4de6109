"""The lower and upper probabilities of a statement, over all priors on rotations."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._errors import RestrictionError
from ..._native import Floats, _core
from ...data.design import Design
from ...restrictions.expressions import Restriction
from ...restrictions.nodes import Node, encode
from ...restrictions.prepare import Scheme
from ...restrictions.resolve import Names, resolve
from ...restrictions.zeros import pin_down, rotations_for_signs
from ...results.paths import BoundsKind
from ...results.posterior import Posterior
from ...results.ties import Ties

Flags = NDArray[np.bool_]


class Sets(NamedTuple):
    """The bounds on the responses, over `(draw, horizon, variable, shock)`."""

    lower: Floats
    upper: Floats
    summed: list[bool]  # by variable
    kind: BoundsKind


class _Pair(NamedTuple):
    lower: float
    upper: float


class Probabilities(_Pair):
    """A pair, `lower` and `upper`. Unless its `kind` is "exact" it may be too narrow."""

    kind: BoundsKind

    def __repr__(self) -> str:
        return f"<Probability from {self.lower:.4g} to {self.upper:.4g} ({self.kind})>"


def _from_bounds(condition: Node, sets: Sets) -> tuple[Flags, Flags] | None:
    """Where a threshold on one of the bounded responses holds somewhere, and fails somewhere."""
    parts = condition.conjuncts()
    if len(parts) > 1 or parts[0].operation not in (">", ">="):
        return None
    left, right = parts[0].operands
    response, threshold, sign = (
        (right, left, -1) if left.operation == "constant" else (left, right, 1)
    )
    if threshold.operation != "constant" or response.first >= sets.lower.shape[1]:
        return None
    stored = "cumulative_response" if sets.summed[response.variable] else "response"
    if response.operation != stored:
        return None
    cell = slice(None), response.first, response.variable, response.shock
    ends = [sign * (end[cell] - threshold.value) for end in (sets.lower, sets.upper)]
    low, high = ends[::sign]
    # A set that only touches the threshold does so with no probability.
    on_it = (low == 0) & (high == 0)
    is_strict = parts[0].operation == ">"
    return (high > 0) | (on_it & (not is_strict)), (low < 0) | (on_it & is_strict)


def checked_statements(statements: list[Restriction], design: Design, scheme: Scheme) -> list[Node]:
    conditions = resolve(statements, Names(design, scheme.shocks))
    for statement, condition in zip(statements, conditions, strict=True):
        if any(node.operation == "==" and node not in scheme.zeros for node in condition.walk()):
            raise RestrictionError(
                f"{statement!r} holds only on a part of the set that has no volume.",
                remedy="To learn whether the set reaches it, impose it and read the plausibility.",
                toml="Write an inequality, or impose it and read the plausibility.",
            )
    return conditions


def probability_bounds(
    statements: list[Restriction], posterior: Posterior, sets: Sets, progress: bool | None
) -> Probabilities:
    design, scheme, kind = posterior._design, posterior._scheme, sets.kind
    conditions = checked_statements(statements, design, scheme)
    ties = Ties.of(conditions, design, posterior._draws, posterior._job)
    conditions = list(map(ties.settle, conditions))
    if known := len(conditions) == 1 and _from_bounds(conditions[0], sets):
        holds, fails = known
    else:
        both = encode([*scheme.conditions, *conditions]), len(scheme.conditions)
        rotations = int(posterior._origin.options["max_rotations"] or 1)
        if pin_down(scheme.zeros, len(design.variables)):
            rotations = rotations_for_signs(scheme.conditions, scheme.zeros, len(scheme.shocks))
        search = rotations, posterior.diagnostics.seed
        draws = posterior._draws, len(scheme.shocks)
        with posterior._job.showing("searching", "draws", progress) as job:
            flags = _core.probability_bounds(design.arrays, draws, both, search, job)
        holds, fails, is_exact = np.array(flags).T
        kind = "exact" if is_exact.all() else "optimised"
    pair = Probabilities(float((holds & ~fails).mean()), float(holds.mean()))
    pair.kind = kind
    return pair
