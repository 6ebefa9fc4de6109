"""What follows from the zeros, checked in one draw that meets them, before any search."""

import numpy as np

from .._errors import RestrictionError
from .._native import Draws, Job, Problem, Search
from ..data.design import Design
from ..reduced_form.fit import Fit
from ..restrictions.nodes import LARGEST, RANKS, ZERO, Node, encode
from ..restrictions.prepare import Scheme, require_signs_in
from ..restrictions.wording import spell_measure
from ..restrictions.zeros import zeros_in
from ..results.overflow import farthest_in, warn_if_unreadable
from ..results.ties import Ties, comparisons_in, with_weak_ties_met
from .absorbed import require_unabsorbed
from .branches import independent_zeros, require_one_branch
from .search import find_draws, room_for
from .zeros import zero_log_weights

# The unrestricted draws in which far responses are tried for overflow.
_SURVEYED = 256


def _require_independent(design: Design, scheme: Scheme, trial: Draws, job: Job) -> None:
    if np.isfinite(zero_log_weights(trial, scheme, job)).all():
        return
    pairs = zip(scheme.restrictions, scheme.conditions, strict=True)
    lines = "".join(f"\n  {restriction}" for restriction, node in pairs if zeros_in([node]))
    leaves = [zero.operands[0] for zero in scheme.zeros]
    needed = independent_zeros(leaves, design, trial, job)
    implied = [f"{spell_measure(x, design, scheme.shocks)} == 0" for x in leaves if x not in needed]
    which = " and ".join(implied) if needed and implied else "it"
    raise RestrictionError(
        f"One of these zero restrictions follows from the others:{lines}\n",
        remedy=f"Drop {which}.",
    )


def _contribution(comparison: Node) -> Node:
    """For a claim that a shock contributes most, that it contributes at all."""
    if comparison.operation not in LARGEST:
        return comparison
    return Node(">", (comparison._replace(operation="contribution"), ZERO))


def _fault(comparison: Node, ties: Ties, design: Design, scheme: Scheme) -> str:
    """Why rounding would decide a comparison, or why it cannot hold; or nothing."""
    held = {ZERO, *(zero.operands[0] for zero in scheme.zeros)}
    comparison = comparison if ties.decide(comparison) else _contribution(comparison)
    divisors = [node.operands[1] for node in comparison.walk() if node.operation == "/"]
    culprits = [node for node in divisors if node in ties.vanishing]
    consequence = "and this divides by it"
    if not culprits:
        # The searches know the zeros that were written, and `a >= b` simply holds in a tie.
        is_exact = comparison.operation == ">=" or held >= set(comparison.operands or [comparison])
        if is_exact or not ties.decide(comparison):
            return ""
        if comparison.operation in RANKS:
            return "the contributions that it compares are equal, so only rounding would decide it"
        sides = [side for side in comparison.operands if side != ZERO]
        culprits, consequence = sides, "so only rounding could give it a sign"
        if not ties.vanishing.issuperset(sides):
            return "its two sides are equal, so only rounding would decide it"
    named = (x for x in culprits[0].walk() if x in ties.vanishing and x.operation != "constant")
    leaf = next((x for x in named if not x.operands and not x.series), None)
    what = spell_measure(leaf, design, scheme.shocks) if leaf else "one of its quantities"
    return f"{what} is exactly zero, {consequence}"


def without_ties(design: Design, scheme: Scheme, trial: Draws, job: Job, cause: str) -> Scheme:
    """Refuses what rounding would decide. `cause` is what the `trial` draw was made to meet."""
    pairs = zip(scheme.restrictions, scheme.conditions, strict=True)
    sources = {part: r for r, condition in pairs for part in comparisons_in(condition)}
    ties = Ties.of([*sources, *map(_contribution, sources)], design, trial, job)
    for comparison, restriction in sources.items():
        if fault := _fault(comparison, ties, design, scheme):
            raise RestrictionError(
                f"{restriction}: {cause} imply that {fault}.", remedy="Leave that comparison out."
            )
    return with_weak_ties_met(scheme, ties)


def given_zeros(design: Design, scheme: Scheme, trial: Draws, job: Job) -> Scheme:
    """The scheme to search under. `trial` is one draw that meets its zeros."""
    _require_independent(design, scheme, trial, job)
    require_one_branch(design, scheme, trial, job)
    scheme = without_ties(design, scheme, trial, job, "the zero restrictions")
    require_signs_in(scheme)
    return scheme


def _trial(fit: Fit, zeros: list[Node], count: int, job: Job) -> Draws:
    """The seed is fixed, so that the user's cannot change what is refused."""
    problem = Problem(fit.design.arrays, fit.posterior, encode(zeros))
    search = Search(count, 0, 64 * count, 0, None, False)
    return find_draws(problem, search, room_for(problem, count), job).draws


def examined(fit: Fit, scheme: Scheme, job: Job) -> Scheme:
    """Every check that a method makes before it draws from a conjugate posterior."""
    require_unabsorbed(fit.design, fit.posterior, scheme, job)
    if scheme.zeros:
        scheme = given_zeros(fit.design, scheme, _trial(fit, scheme.zeros, 1, job), job)
    if farthest_in(scheme.conditions):
        warn_if_unreadable(scheme.conditions, fit.design, _trial(fit, [], _SURVEYED, job), job)
    return scheme
