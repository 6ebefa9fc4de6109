"""Chooses a search for a posterior, runs it, and says what is doubtful of the result."""

from contextlib import suppress

import numpy as np

from ..._errors import DroppedDrawsWarning, TooLargeError, warn
from ...inference.finish import are_degenerate, warn_if_degenerate, warn_of_long_runs
from ...inference.implied import examined
from ...inference.particles import Run
from ...inference.search import Accepted, require_room_for
from ...inference.zeros import warn_if_units_matter, warn_if_unordered
from ...reduced_form.fit import Fit
from ...restrictions.prepare import Scheme
from ...results.diagnostics import Diagnostics
from ...results.posterior import Posterior
from . import particles, proposals
from .settings import Settings
from .target import Target

_WEAKER = {"overwhelming": "most_important", "least_important": "negligible"}
# If more of the proposals than this meet the restrictions, stability is what makes a search slow.
_EASY = 1e-3
_SHORT_BUDGET = (
    " max_proposals is also too few for sequential Monte Carlo, which may need far fewer than this "
    "search does."
)


def _warn_if_dropped(diagnostics: Diagnostics, settings: Settings) -> None:
    dropped = diagnostics.dropped
    if (share := dropped / (dropped + diagnostics.accepted)) > 0.01:
        warn(
            f"{dropped:,} draws of the reduced form ({share:.0%}) were dropped, because none "
            f"of {settings.max_rotations:,} rotations met the restrictions.",
            DroppedDrawsWarning,
            remedy="If the share does not fall when you raise max_rotations, the restrictions rule "
            "those draws out.",
        )


def _narrative_remedy(scheme: Scheme) -> str:
    """It names only what the model has."""
    kinds = {node.operation for condition in scheme.conditions for node in condition.walk()}
    swaps = [f"{weak} in place of {strong}" for strong, weak in _WEAKER.items() if strong in kinds]
    relief = f"use {' and '.join(swaps)}" if swaps else "drop or weaken an event"
    return (
        f"Draws under which the narrative is very unlikely get large weights: {relief}, or compare "
        'with likelihood="unconditional".'
    )


def _weights_remedy(target: Target, accepted: Accepted | None = None) -> str:
    advice = ["Ask for more draws."]
    if accepted is not None and np.ptp(accepted.multiplicity) > 0:
        advice.append('The search brings weights of its own, which search="rejection" avoids.')
    if target.events:
        advice.append(_narrative_remedy(target.scheme))
    if target.zero_weights:
        advice.append('Zeros bring weights of their own, which rotation_prior="conditional" drops.')
    return " ".join(advice)


def _from_particles(target: Target, run: Run) -> Posterior | None:
    if run.pool is None or not run.ess:
        return None
    posterior = particles.resampled(target, run.pool, run)
    particles.warn_of(posterior, run.pool, run, _weights_remedy(target))
    return posterior


def _by_particles(target: Target) -> Posterior:
    budget = target.settings.max_proposals
    pilot = particles.run_pilot(target, budget)
    run = (
        particles.run_islands(target, pilot, budget) if pilot.stages else Run(None, pilot.proposals)
    )
    if (posterior := _from_particles(target, run)) is None:
        raise particles.no_particles(target, pilot, run)
    return posterior


def _try_particles(
    target: Target, spent: int, ess: float, need_weights: bool = False
) -> tuple[Posterior | None, str]:
    """After `spent` proposals that are worth `ess` draws. There is a result if it is worth more.

    The text is what an error should add, should the plain search fail too.
    """
    budget = target.settings.max_proposals
    left = None if budget is None else budget - spent
    pilot = particles.run_pilot(target, left)
    if not pilot.stages or (need_weights and not pilot.has_weights):
        failing = particles.still_failing(target, pilot)
        return None, _SHORT_BUDGET if pilot.is_out_of_budget else failing
    run = particles.run_islands(target, pilot, left)
    run = run._replace(proposals=spent + run.proposals)
    # The plain search may yet fit in the budget, and so a run that it cut short is no answer.
    is_better = run.ess > ess and not (run.is_out_of_budget and run.ess < target.settings.draws / 2)
    if is_better:
        return _from_particles(target, run), ""
    return None, _SHORT_BUDGET if run.is_out_of_budget else ""


def _by_proposals(target: Target) -> Posterior:
    """Under "auto", it turns to particles if it is slow or its weights are degenerate."""
    settings, search, finding = target.settings, proposals.plan_search(target), ""
    may_turn = settings.method is None and settings.max_rotations is None
    first = proposals.impatient(search) if may_turn else search
    accepted = proposals.propose(target, first)
    count, spent, _, explosive, _ = accepted.outcome
    if count < settings.draws and first != search:
        if count + explosive < _EASY * spent:
            posterior, finding = _try_particles(target, spent, 0)
            if posterior is not None:
                return posterior
            may_turn = False
        del accepted  # so that two sets of draws are never held at once
        accepted = proposals.propose(target, search)
    if accepted.outcome.accepted < settings.draws:
        raise proposals.too_few(target, accepted, finding)
    posterior = proposals.weigh(target, accepted)
    counts = posterior.diagnostics
    if may_turn and are_degenerate(counts):
        is_even = np.ptp(accepted.multiplicity) == 0
        # Particles take several times the memory, and uneven draws are better than none.
        with suppress(TooLargeError):
            if better := _try_particles(target, counts.proposals, counts.ess, bool(is_even))[0]:
                return better
    warn_if_degenerate(counts, _weights_remedy(target, accepted))
    _warn_if_dropped(counts, settings)
    return posterior


def sample_posterior(fit: Fit, scheme: Scheme, settings: Settings) -> Posterior:
    require_room_for(fit.posterior, settings.draws)
    how = settings.finishing
    target = Target(fit, examined(fit, scheme, how.job), settings)
    fit.prior._warn_if_unsuited(fit.design)
    if how.stable and settings.max_proposals is None:
        proposals.require_stable_draws(target)
    posterior = _by_particles(target) if settings.method == "smc" else _by_proposals(target)
    warn_of_long_runs(posterior._draws, scheme, how)
    if target.zero_weights == "raw":
        warn_if_units_matter(fit, posterior._draws, scheme, how.job)
    if settings.max_rotations is not None:
        warn_if_unordered(scheme, 'With rotation_prior="uniform" it does not.')
    return posterior
