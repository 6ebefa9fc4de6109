"""The lower and upper probabilities of a statement, over all priors on rotations."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import _core
from ..._errors import RestrictionError
from ...restrictions.expressions import Restriction
from ...restrictions.nodes import Node, encode
from ...restrictions.resolve import Names, resolve
from ...restrictions.zeros import pin_down, rotations_for_signs
from ...results.paths import BoundsKind

if TYPE_CHECKING:
    from .result import RobustPosterior

Flags = NDArray[np.bool_]


class _Pair(NamedTuple):
    lower: float
    upper: float


class Probabilities(_Pair):
    """A pair, `lower` and `upper`. Unless its `kind` is "exact" it may be too narrow."""

    kind: BoundsKind

    def __repr__(self) -> str:
        return f"<Probability from {self.lower:.4g} to {self.upper:.4g} ({self.kind})>"


def _from_bounds(condition: Node, robust: RobustPosterior) -> tuple[Flags, Flags] | None:
    """Where a threshold on one of the bounded responses holds somewhere, and fails somewhere."""
    parts = condition.conjuncts()
    if len(parts) > 1 or parts[0].operation not in (">", ">="):
        return None
    left, right = parts[0].operands
    response, threshold, sign = (
        (right, left, -1) if left.operation == "constant" else (left, right, 1)
    )
    if threshold.operation != "constant" or response.first >= robust.lower.sizes["horizon"]:
        return None
    stored = "cumulative_response" if robust._summed[response.variable] else "response"
    if response.operation != stored:
        return None
    cell = slice(None), response.first, response.variable, response.shock
    ends = [sign * (end.to_numpy()[cell] - threshold.value) for end in (robust.lower, robust.upper)]
    low, high = ends[::sign]
    # A set that only touches the threshold does so with no probability.
    on_it = (low == 0) & (high == 0)
    is_strict = parts[0].operation == ">"
    return (high > 0) | (on_it & (not is_strict)), (low < 0) | (on_it & is_strict)


def probabilities_of(
    statements: list[Restriction], robust: RobustPosterior, progress: bool | None
) -> Probabilities:
    posterior, kind = robust.posterior, robust.bounds_kind
    design, scheme = posterior._design, posterior._scheme
    conditions = resolve(statements, Names(design, scheme.shocks))
    for statement, condition in zip(statements, conditions, strict=True):
        if any(node.operation == "==" and node not in scheme.zeros for node in condition.walk()):
            raise RestrictionError(
                f"{statement!r} holds only on a part of the set that has no volume. To learn "
                "whether the set reaches it, impose it and read the plausibility."
            )
    if known := len(conditions) == 1 and _from_bounds(conditions[0], robust):
        holds, fails = known
    else:
        both = encode([*scheme.conditions, *conditions]), len(scheme.conditions)
        rotations = int(posterior._origin.options["max_rotations"] or 1)
        if pin_down(scheme.zeros, len(design.variables)):
            rotations = rotations_for_signs(scheme.conditions, scheme.zeros, len(scheme.shocks))
        search = rotations, posterior.diagnostics.seed
        draws = posterior._draws, len(scheme.shocks)
        with posterior._job.showing("searching", "draws", progress) as job:
            found = _core.possibilities(design.arrays, draws, both, search, job)
        holds, fails, is_exact = np.array(found).T
        kind = "exact" if is_exact.all() else "optimised"
    pair = Probabilities(float((holds & ~fails).mean()), float(holds.mean()))
    pair.kind = kind
    return pair
