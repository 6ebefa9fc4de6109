"""Algorithm 3 of Antolín-Díaz and Rubio-Ramírez (2018): accept, weight and resample."""

import numpy as np

from ..._native import Search, Strategy
from ...inference.finish import RawDraws, finish
from ...inference.no_draws import Budget, NoDrawsError, no_draws, remedy_for
from ...inference.pass_rates import pass_rates
from ...inference.search import Accepted, choose_strategy, find_draws, room_for
from ...restrictions.nodes import encode
from ...results.posterior import Posterior
from .target import Target

# The default budget grows with the draws found, so that only a hopeless search ends early.
_BASE_PROPOSALS, _PROPOSALS_PER_DRAW = 20_000_000, 2_000_000
# Particles take about as long as so many proposals: for each draw, and at the least.
_PARTICLE_PROPOSALS, _LEAST_PARTICLE_PROPOSALS = 40_000, 20_000_000
# Enough to tell that a search is slower than that.
_TRIAL_PROPOSALS = 1_000_000
# All shrink where a sequential search tries more columns than this for each proposal.
_TRIES_PER_PROPOSAL = 10
# Testing roots is slow, so a model with no stable draw in this many fails at once.
_STABILITY_TRIALS = 20_000


def plan_search(target: Target) -> Search:
    """With the user's budget, or the default one."""
    settings, how, strategy = target.settings, target.settings.finishing, Strategy()
    if settings.max_rotations is None:
        strategy = choose_strategy(target.problem, settings.method, how.job)
    budget = _scaled(strategy, _BASE_PROPOSALS), _scaled(strategy, _PROPOSALS_PER_DRAW)
    if settings.max_proposals is not None:
        budget = settings.max_proposals, 0
    return Search(settings.draws, how.seed, *budget, settings.max_rotations, how.stable, strategy)


def _scaled(strategy: Strategy, proposals: int) -> int:
    return int(min(1, _TRIES_PER_PROPOSAL / max(strategy.tries, 1)) * proposals)


def impatient(search: Search) -> Search:
    """The same search with the same draws, which ends once particles would be quicker."""
    each = max(_PARTICLE_PROPOSALS, _LEAST_PARTICLE_PROPOSALS // search.draws)
    base, each = (_scaled(search.strategy, x) for x in (_TRIAL_PROPOSALS, each))
    if not search.proposals_per_draw:  # The budget is the user's.
        if search.base_proposals <= 2 * base:
            return search
        each = min(each, (search.base_proposals - base) // search.draws)
    return search._replace(base_proposals=base, proposals_per_draw=min(each, _PROPOSALS_PER_DRAW))


def propose(target: Target, search: Search) -> Accepted:
    how, out = target.settings.finishing, room_for(target.problem, search.draws)
    with how.job.showing("sampling", "draws", how.progress) as job:
        return find_draws(target.problem, search, out, job, target.settings.remote)


def weigh(target: Target, accepted: Accepted) -> Posterior:
    """It gives no warnings of the weights."""
    draws, multiplicity, outcome, method, estimate = accepted
    raw = RawDraws(
        draws,
        outcome.proposals,
        np.log(multiplicity) + target.zero_log_weights(draws),
        dropped=outcome.dropped,
        explosive=outcome.explosive,
        log_probability=estimate,
    )
    parts, facts = finish(target.fit.design, target.scheme, raw, target.settings.finishing, None)
    return target.posterior(parts, method, facts)


def too_few(
    target: Target, accepted: Accepted, finding: str = "", has_rates: bool = True
) -> NoDrawsError:
    """`finding` is what the particles have to add."""
    settings, (count, proposals, _, explosive, _) = target.settings, accepted.outcome
    is_unstable = explosive > 0 and (settings.max_rotations is None or explosive == proposals)
    budget, how = Budget("max_proposals", proposals), settings.finishing
    return no_draws(
        f"Only {count:,} of {settings.draws:,} draws passed in {proposals:,} proposals.{finding}",
        remedy_for((count, settings.draws), budget, explosive, is_unstable, target.fit.prior),
        pass_rates(target.fit.design, target.fit.posterior, target.scheme, how.job)
        if has_rates
        else [],
        (target.fit.design, target.scheme),
        posterior=weigh(target, accepted) if count else None,
        proposals=proposals,
        seed=how.seed,
    )


def require_stable_draws(target: Target) -> None:
    free, how = target.problem._replace(restrictions=encode([])), target.settings.finishing
    search = Search(1, how.seed, _STABILITY_TRIALS, 0, None, True)
    trial = find_draws(free, search, room_for(free, 1), how.job)
    if not trial.outcome.accepted:
        raise too_few(target, trial, has_rates=False)
