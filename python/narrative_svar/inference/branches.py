"""Zeros whose solutions fall into branches, of which a search by columns reaches only one.

With three variables, a zero in one shock's equation and a zero in another's impact make a product
of two other entries vanish. Either factor may be the zero, and each choice is a model of its own.
"""

from collections.abc import Sequence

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


def _solutions(leaves: list[Node], design: Design, draw: Draws, starts: int, job: Job) -> Draws:
    """Rotations of a draw in which the `leaves` are zero, on any branch."""
    n, loadings = len(design.variables), _loadings(leaves, design, draw, job)
    turns = np.empty((starts, n, n))
    _core.zero_solutions(loadings.ravel().tolist(), [leaf.shock for leaf in leaves], turns, job)
    turns = turns[np.isfinite(turns).all(axis=(1, 2))]
    return draw._replace(impact=draw.impact[0] @ turns.transpose(0, 2, 1))


def _candidates(design: Design, scheme: Scheme) -> list[Node]:
    """The user's zeros, and then others of the same kinds and of the two commonest."""
    leaves = [zero.operands[0] for zero in scheme.zeros]
    kinds = dict.fromkeys([Node("response"), Node("coefficient"), *leaves])
    shocks, variables = range(len(scheme.shocks)), range(len(design.variables))
    others = (x._replace(shock=j, variable=i) for x in kinds for j in shocks for i in variables)
    return list(dict.fromkeys([*leaves, *others]))


def _missed_branches(design: Design, scheme: Scheme, trial: Draws, job: Job) -> list[Draws]:
    """A point on each branch that the search never draws, and no strict inequality rules out."""
    leaves = [zero.operands[0] for zero in scheme.zeros]
    starts = _WORK // len({leaf.shock for leaf in leaves}) ** 6
    solutions = _solutions(
        leaves, design, trial, min(max(starts, _LEAST_STARTS), _MOST_STARTS), job
    )
    # The search misses just the solutions at which some of the zeros follow from the others.
    impact = solutions.impact[np.isnan(zero_log_weights(solutions, scheme, job))]
    if not len(impact):
        return []
    together = trial._replace(impact=np.concatenate([impact, trial.impact]))
    sizes = np.abs(values_of(_candidates(design, scheme), design, together, job))
    _, firsts = np.unique(sizes[:-1] <= TOLERANCE * sizes.max(axis=0), axis=0, return_index=True)
    points = (trial._replace(impact=impact[index][None]) for index in np.sort(firsts))
    parts = [part for condition in scheme.conditions for part in condition.conjuncts()]
    strict = [part for part in parts if part.operation == ">"]
    return [x for x in points if not any(map(Ties.of(strict, design, x, job).decide, strict))]


def _spelled(leaves: Sequence[Node], design: Design, scheme: Scheme) -> str:
    return " and ".join(f"{spell_measure(leaf, design, scheme.shocks)} == 0" for leaf in leaves)


def _rewriting(point: Draws, design: Design, scheme: Scheme, job: Job) -> str:
    """How to write the branch of a point as zeros, if that can be done."""
    given = [zero.operands[0] for zero in scheme.zeros]
    needed = independent_zeros(_candidates(design, scheme), design, point, job)
    further, implied = [x for x in needed if x not in given], [x for x in given if x not in needed]
    if not (further and implied):
        return ""
    others = _solutions(needed, design, point, _LEAST_STARTS, job)
    if not len(others.impact) or not Ties.among(given, design, others, job).vanishing >= set(given):
        return ""
    return (
        f"write {_spelled(further, design, scheme)} in place of {_spelled(implied, design, scheme)}"
    )


def _denial(missed: list[Draws], design: Design, scheme: Scheme, trial: Draws, job: Job) -> str:
    """How to keep a drawn branch that has no further zero: by denying one of each other branch."""
    candidates = _candidates(design, scheme)
    usual, denied = Ties.among(candidates, design, trial, job).vanishing, []
    for point in missed:
        further = Ties.among(candidates, design, point, job).vanishing - usual
        if not further:
            return ""
        leaf = next(x for x in candidates if x in further)
        denied.append(f"abs({spell_measure(leaf, design, scheme.shocks)}) > 0")
    return f"add {' and '.join(dict.fromkeys(denied))}"


def require_one_branch(design: Design, scheme: Scheme, trial: Draws, job: Job) -> None:
    """`trial` is one draw that meets the zeros."""
    if are_nested(scheme.zeros) or not (missed := _missed_branches(design, scheme, trial, job)):
        return
    choices = [_rewriting(point, design, scheme, job) for point in missed[:_MOST_SHOWN]]
    choices += [
        _rewriting(trial, design, scheme, job) or _denial(missed, design, scheme, trial, job)
    ]
    lines = "".join(f"\n  {choice}" for choice in dict.fromkeys(choices) if choice)
    given = _spelled([zero.operands[0] for zero in scheme.zeros], design, scheme)
    rest = "" if all(choices) else " Not every branch can be written as zeros."
    raise RestrictionError(
        f"The zeros {given} split the identified set into branches, which are different models. "
        f"A search would draw only one of them.{rest}",
        remedy=f"Choose a branch, by one of these:{lines}" if lines else "Drop one of the zeros.",
    )
