"""The search for all solutions at one estimate, and the error for an empty set."""

import math
from collections.abc import Sequence
from dataclasses import replace
from operator import attrgetter

import numpy as np

from ..._errors import MixingWarning, warn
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
from ...results.diagnostics import NO_ESTIMATE, Diagnostics, diagnose
from ...results.overflow import warn_if_unreadable
from ...results.structural import Parts
from .particles import ThinSet, find_thin_set
from .reach import reaches
from .result import IdentifiedSet
from .rotations import find_solutions

# The rotations behind the reach of a threshold that has no closed form.
_TRIAL_ROTATIONS = 50_000
# The solutions of a set that is too thin for any rotation to hit.
_THIN_SOLUTIONS = 1000
# Particles also take over from so few hits, unless so few rotations were asked for.
_FEW_HITS, _MANY_ROTATIONS = 10, 10_000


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
    hits, walked, thin = len(draws.impact), None, None
    if not hits:
        start, walks = (factor, len(scheme.shocks)), (_THIN_SOLUTIONS, seed)
        walked = _core.inner_points(design.arrays, start, encode(scheme.conditions), walks, job)
        draws = draws if walked is None else draws._replace(impact=walked.reshape(-1, n, n))
    is_certain = is_point or (walked is not None and not len(walked))
    if not is_certain and (not hits or (hits < _FEW_HITS and rotations >= _MANY_ROTATIONS)):
        with job.showing("moving particles", "stages", progress) as shown:
            wanted = _THIN_SOLUTIONS - hits, seed
            thin = find_thin_set((design, scheme), stacked, wanted, shown, remote)
    # Hits are uniform and walks reach every cone, so both beat islands that disagree.
    if thin is not None and (thin.is_mixed or not len(draws.impact)):
        # The hits stay, in case one lies in a piece that the particles lost.
        draws = draws._replace(impact=np.concatenate([draws.impact[:hits], thin.impact]))
        warn_if_explosive(draws, scheme, job, "Difference the data.")
        _warn_if_unmixed(thin)
        parts = Parts(design, draws, scheme, job, _diagnose_thin(thin, hits, rotations, seed))
        return IdentifiedSet(parts, is_walked=False)
    if not len(draws.impact):
        trial = solve(scheme.zeros, rotations if is_point else _TRIAL_ROTATIONS, job)
        rates = pass_rates(design, stacked, scheme, job)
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


def _diagnose_thin(thin: ThinSet, hits: int, rotations: int, seed: int) -> Diagnostics:
    """The hits come first, and belong to no island."""
    islands = np.concatenate([np.full(hits, -1, np.int32), thin.islands])
    counts = diagnose(len(islands), rotations, seed, log_probability=thin.log_probability)
    return replace(counts, ess=hits + thin.ess, islands=islands)


def _warn_if_unmixed(thin: ThinSet) -> None:
    if not thin.is_mixed:
        warn(
            "No rotation fell in the identified set, and the islands of particles that reached it "
            f"disagree: the solutions are worth about {thin.ess:,.0f} independent ones. They all "
            "meet the restrictions, but may cover the set unevenly, and log_probability may be "
            "too low.",
            MixingWarning,
            remedy="Compare another seed, or loosen a restriction.",
        )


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
    none = f"none of {rotations:,} rotations passed"
    opening = (
        f"The identified set is empty: {none}, and an exact test shows that none can."
        if is_certain
        else f"The identified set is empty as far as a search can tell: {none}, and no particle "
        "reached it. No search can prove that a set is empty."
    )
    remedy, model = Remedy(closing, closing), (design, scheme)
    error = no_draws(opening, remedy, rates, model, posterior=None, proposals=rotations, seed=seed)
    tightest = [min(group, key=attrgetter("slack"), default=None) for group in by_restriction]
    error.pass_rates["reach"] = [reach.value if reach else math.nan for reach in tightest]
    return error
