"""The search for all solutions at one estimate, and the error for an empty set."""

import math
from collections.abc import Sequence
from operator import attrgetter

import numpy as np

from ..._executor import Remote
from ..._native import Draws, Floats, Job, _core
from ...data.design import Design
from ...inference.implied import given_zeros
from ...inference.long_run import warn_if_explosive
from ...inference.no_draws import NoDrawsError, Remedy, no_draws
from ...inference.pass_rates import pass_rates
from ...restrictions.nodes import Node, encode
from ...restrictions.prepare import Scheme
from ...restrictions.zeros import pin_down, rotations_for_signs
from ...results.diagnostics import NO_ESTIMATE, diagnose
from ...results.overflow import warn_if_unreadable
from ...results.structural import Parts
from .reach import reaches
from .result import IdentifiedSet
from .rotations import find_solutions

# The rotations behind the reach of a threshold that has no closed form.
_TRIAL_ROTATIONS = 50_000
# The solutions of a set that is too thin for any rotation to hit.
_WALKS = 1000


def find_set(
    design: Design,
    estimate: tuple[Floats, Floats],
    scheme: Scheme,
    search: tuple[int, int],
    where: tuple[Job, Remote | None],
    progress: bool | None,
) -> IdentifiedSet:
    """`estimate` is B and a factor of Sigma; `search` is the number of rotations and the seed."""
    n, (rotations, seed), stacked = len(design.variables), search, np.vstack(estimate)
    job, remote = where

    def solve(
        conditions: Sequence[Node], count: int, job: Job, remote: Remote | None = None
    ) -> Draws:
        problem = design.arrays, stacked, encode(conditions)
        impact = find_solutions(problem, (count, seed), job, remote)
        return Draws(estimate[0][None], impact, design.lags)

    factor = Draws(estimate[0][None], np.ascontiguousarray(estimate[1][None]), design.lags)
    warn_if_unreadable(scheme.conditions, design, factor, job)
    if scheme.zeros:
        scheme = given_zeros(design, scheme, solve(scheme.zeros, 1, job), job)
    is_point = pin_down(scheme.zeros, n)
    if is_point:
        rotations = rotations_for_signs(scheme.conditions, scheme.zeros, len(scheme.shocks))
    with job.showing("rotating", "rotations", progress) as shown:
        draws = solve(scheme.conditions, rotations, shown, remote)
    walked = None
    if not len(draws.impact):
        start = factor, len(scheme.shocks)
        conditions = encode(scheme.conditions)
        walked = _core.inner_points(design.arrays, start, conditions, (_WALKS, seed), job)
        draws = draws if walked is None else draws._replace(impact=walked.reshape(-1, n, n))
    if not len(draws.impact):
        trial = solve(scheme.zeros, rotations if is_point else _TRIAL_ROTATIONS, job)
        rates = pass_rates(design, stacked, scheme, job)
        is_certain = is_point or walked is not None
        raise _empty(design, scheme, (rotations, seed, is_certain), rates, trial, job)
    if is_point:
        named = draws.impact[:, :, : len(scheme.shocks)]
        _, first = np.unique((named * named[0]).sum(axis=1) > 0, axis=0, return_index=True)
        draws = draws._replace(impact=draws.impact[np.sort(first)])
    warn_if_explosive(draws, scheme, job, "Difference the data.")
    counts, share = (len(draws.impact), rotations), NO_ESTIMATE
    if not is_point and walked is None:
        share = _core.set_log_probability(design.arrays, encode(scheme.conditions), counts, job)
    diagnostics = diagnose(*counts, seed, log_probability=share)
    return IdentifiedSet(Parts(design, draws, scheme, job, diagnostics), walked is not None)


def _empty(
    design: Design,
    scheme: Scheme,
    search: tuple[int, int, bool],
    rates: list[list[float]],
    trial: Draws,
    job: Job,
) -> NoDrawsError:
    """`search` is the number of rotations, the seed, and whether no rotation at all can pass."""
    rotations, seed, is_certain = search
    by_restriction = [reaches(r, design, scheme, trial, job) for r in scheme.restrictions]
    closing = [reach.text for group in by_restriction for reach in group]
    is_hopeless = is_certain or any(reach.slack < 0 for group in by_restriction for reach in group)
    more = "" if is_hopeless else ", or raise `rotations` if the set may only be small"
    closing.append(f"Loosen a restriction{more}.")
    opening = f"The identified set is empty: none of {rotations:,} rotations passed"
    opening += ", and an exact test shows that none can." if is_certain else "."
    remedy, model = Remedy(closing, closing), (design, scheme)
    error = no_draws(opening, remedy, rates, model, posterior=None, proposals=rotations, seed=seed)
    tightest = [min(group, key=attrgetter("slack"), default=None) for group in by_restriction]
    error.pass_rates["reach"] = [reach.value if reach else math.nan for reach in tightest]
    return error
