"""Zeros whose solutions fall into branches, of which a search by columns reaches only one.

With three variables, a zero in one shock's equation and a zero in another's impact make a product
of two other entries vanish. Either factor may be the zero, and each choice is a model of its own.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from .._errors import RestrictionError
from .._native import Draws, Floats, Job, _core
from ..data.design import Design
from ..restrictions.nodes import Node
from ..restrictions.prepare import Scheme
from ..restrictions.wording import spell_measure
from ..restrictions.zeros import are_nested
from ..results.statements import values_of
from ..results.ties import TOLERANCE, Ties
from .zeros import zero_log_weights

# A start costs about the sixth power of the number of shocks with zeros, so large models get few.
_MOST_STARTS, _LEAST_STARTS, _WORK = 256, 16, 10**8
_MOST_SHOWN = 6


def _loadings(leaves: Sequence[Node], design: Design, draw: Draws, job: Job) -> Floats:
    """`(leaf, shock)`: each quantity as it is for each shock of one draw, scaled to length one."""
    n = len(design.variables)
    table = values_of((x._replace(shock=j) for x in leaves for j in range(n)), design, draw, job)
    rows = table[0].reshape(-1, n)
    with np.errstate(invalid="ignore"):
        scaled: Floats = rows / np.hypot.reduce(rows, axis=1, keepdims=True)
    return scaled


def independent_zeros(leaves: Sequence[Node], design: Design, draw: Draws, job: Job) -> list[Node]:
    """Enough of the `leaves` that vanish in a draw to imply the rest. The earlier are preferred."""
    rows = dict(zip(leaves, _loadings(leaves, design, draw, job), strict=True))
    vanishing = [leaf for leaf, row in rows.items() if abs(row[leaf.shock]) <= TOLERANCE]
    waiting, is_free = sorted({leaf.shock for leaf in vanishing}), np.ones(len(design.variables))

    def needed_by(shock: int) -> list[Node]:
        needed: list[Node] = []
        for leaf in (leaf for leaf in vanishing if leaf.shock == shock):
            # In the basis of the shocks, projecting off earlier columns drops their entries.
            block = np.array([rows[x] * is_free for x in [*needed, leaf]])
            if np.linalg.matrix_rank(block, TOLERANCE) > len(needed):
                needed.append(leaf)
        return needed

    chosen: list[Node] = []
    while waiting:
        shock = max(waiting, key=lambda shock: len(needed_by(shock)))
        chosen += needed_by(shock)
        waiting.remove(shock)
        is_free[shock] = 0
    return chosen


def _missed_points(design: Design, scheme: Scheme, trial: Draws, job: Job) -> Iterator[Draws]:
    """Solutions of the zeros at which some follow from the others: the search never draws these."""
    leaves, n = [zero.operands[0] for zero in scheme.zeros], len(design.variables)
    shocks = [leaf.shock for leaf in leaves]
    starts = int(np.clip(_WORK // len(set(shocks)) ** 6, _LEAST_STARTS, _MOST_STARTS))
    turns = np.empty((starts, n, n))
    _core.zero_solutions(_loadings(leaves, design, trial, job).ravel().tolist(), shocks, turns, job)
    turns = turns[np.isfinite(turns).all(axis=(1, 2))]
    solutions = trial._replace(impact=trial.impact[0] @ turns.transpose(0, 2, 1))
    for impact in solutions.impact[np.isnan(zero_log_weights(solutions, scheme, job))]:
        yield trial._replace(impact=impact[None])


def _candidates(design: Design, scheme: Scheme) -> list[Node]:
    """The user's zeros, and then others of the same kinds and of the two commonest."""
    leaves = [zero.operands[0] for zero in scheme.zeros]
    kinds = dict.fromkeys([Node("response"), Node("coefficient"), *leaves])
    shocks, variables = range(len(scheme.shocks)), range(len(design.variables))
    others = (x._replace(shock=j, variable=i) for x in kinds for j in shocks for i in variables)
    return list(dict.fromkeys([*leaves, *others]))


def _branches(design: Design, scheme: Scheme, trial: Draws, job: Job) -> list[Draws]:
    """A point on each missed branch that no strict inequality rules out."""
    points = list(_missed_points(design, scheme, trial, job))
    if not points:
        return []
    together = trial._replace(impact=np.concatenate([point.impact for point in points]))
    sizes = np.abs(values_of(_candidates(design, scheme), design, together, job))
    usual = np.abs(values_of(_candidates(design, scheme), design, trial, job))
    patterns = sizes <= TOLERANCE * np.maximum(sizes.max(axis=0), usual)
    distinct = [points[i] for i in np.sort(np.unique(patterns, axis=0, return_index=True)[1])]
    parts = [x for condition in scheme.conditions for x in condition.conjuncts()]
    strict = [x for x in parts if x.operation == ">"]
    return [x for x in distinct if not any(map(Ties.of(strict, design, x, job).decide, strict))]


def require_one_branch(design: Design, scheme: Scheme, trial: Draws, job: Job) -> None:
    """`trial` is one draw that meets the zeros."""
    if are_nested(scheme.zeros) or not (missed := _branches(design, scheme, trial, job)):
        return
    given, candidates = [zero.operands[0] for zero in scheme.zeros], _candidates(design, scheme)

    def spelled(leaves: Sequence[Node]) -> str:
        return " and ".join(f"{spell_measure(x, design, scheme.shocks)} == 0" for x in leaves)

    choices = []
    for point in [*missed, trial]:
        needed = independent_zeros(candidates, design, point, job)
        further, implied = (
            [x for x in needed if x not in given],
            [x for x in given if x not in needed],
        )
        if further and implied:
            choices.append(f"write {spelled(further)} in place of {spelled(implied)}")
        elif point is trial:
            choices += _exclusions(missed, design, scheme, trial, job)
    lines = "".join(f"\n  {choice}" for choice in list(dict.fromkeys(choices))[-_MOST_SHOWN:])
    raise RestrictionError(
        f"The zeros {spelled(given)} split the identified set into branches. Each branch has a "
        "further zero of its own, and is another model.",
        remedy=f"Choose a branch, by one of these:{lines}" if lines else "Drop one of the zeros.",
    )


def _exclusions(
    missed: list[Draws], design: Design, scheme: Scheme, trial: Draws, job: Job
) -> list[str]:
    """How to keep a drawn branch that has no further zero to name: by denying the others'."""
    candidates = _candidates(design, scheme)
    usual, denied = Ties.among(candidates, design, trial, job).vanishing, []
    for point in missed:
        further = Ties.among(candidates, design, point, job).vanishing - usual
        if not further:
            return []
        leaf = next(x for x in candidates if x in further)
        denied.append(f"abs({spell_measure(leaf, design, scheme.shocks)}) > 0")
    return [f"add {' and '.join(dict.fromkeys(denied))}"]
