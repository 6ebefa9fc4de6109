"""Algorithm 3 of Antolín-Díaz and Rubio-Ramírez (2018): accept, weight and resample."""

from dataclasses import dataclass

import numpy as np

from ..._errors import DroppedDrawsWarning, RestrictionError, warn
from ..._executor import Remote
from ..._native import Problem, Search, Strategy, _core
from ...inference.finish import Finishing, RawDraws, Remedies, finish
from ...inference.implied import examined
from ...inference.no_draws import Budget, NoDrawsError, no_draws, remedy_for
from ...inference.omega import narrative_parts
from ...inference.search import Accepted, choose_strategy, find_draws, room_for
from ...inference.zeros import (
    residual_deviations,
    warn_if_units_matter,
    warn_if_unordered,
    weights_in_use,
    zero_log_weights,
)
from ...reduced_form.fit import Fit
from ...restrictions.nodes import encode
from ...restrictions.prepare import Scheme
from ...results.diagnostics import Diagnostics
from ...results.posterior import Options, Origin, Posterior

# The default budget grows with the draws found, so that only a hopeless search ends early.
_BASE_PROPOSALS, _PROPOSALS_PER_DRAW = 20_000_000, 2_000_000
# It shrinks where a sequential search tries more columns than this for each proposal.
_TRIES_PER_PROPOSAL = 10
# Testing roots is slow, so a model with no stable draw in this many fails at once.
_STABILITY_TRIALS = 20_000
_SEARCHES = {
    "assignment": "column assignment, weighted by the number that pass",
    "sequential": "one shock at a time, weighted by the number of columns that pass",
}
_ZERO_WEIGHTS = {
    None: "no weights",
    "raw": "raw weights, which can depend on the variables' units",
    "standardized": "standardized weights",
}
_WEAKER = {"overwhelming": "most_important", "least_important": "negligible"}


@dataclass(frozen=True)
class Settings:
    draws: int
    max_proposals: int | None
    max_rotations: int | None  # None under the uniform prior
    zero_weights: str
    method: str | None  # None to have it chosen
    options: Options
    finishing: Finishing
    remote: Remote | None

    def search(self, strategy: Strategy) -> Search:
        budget = _BASE_PROPOSALS, _PROPOSALS_PER_DRAW
        if self.max_proposals is not None:
            budget = self.max_proposals, 0
        elif strategy.tries > _TRIES_PER_PROPOSAL:
            share = _TRIES_PER_PROPOSAL / strategy.tries
            budget = int(share * budget[0]), int(share * budget[1])
        how = self.finishing
        return Search(self.draws, how.seed, *budget, self.max_rotations, how.stable, strategy)


def _zero_weights(fit: Fit, scheme: Scheme, settings: Settings) -> str | None:
    if settings.max_rotations is not None:
        return None
    return weights_in_use(settings.zero_weights, scheme, len(fit.design.variables))


def _weigh(
    fit: Fit, scheme: Scheme, accepted: Accepted, settings: Settings, remedies: Remedies | None
) -> Posterior:
    (draws, multiplicity, outcome, method, estimate), how = accepted, settings.finishing
    log_weights, kind = np.log(multiplicity), _zero_weights(fit, scheme, settings)
    if kind is not None:
        units = residual_deviations(fit) if kind == "standardized" else None
        log_weights += zero_log_weights(draws, scheme, how.job, units)
        if np.isnan(log_weights).any():
            raise RestrictionError(
                "In some draws, one zero restriction follows from the others but for rounding.",
                remedy="Drop a zero at a long horizon, where responses are nearly proportional.",
            )
        if kind == "raw" and remedies is not None:
            warn_if_units_matter(fit, draws, scheme, how.job)
    raw = RawDraws(
        draws,
        outcome.proposals,
        log_weights,
        dropped=outcome.dropped,
        explosive=outcome.explosive,
        log_probability=estimate,
    )
    parts, weighing = finish(fit.design, scheme, raw, how, remedies)
    options = settings.options
    target = f"{options['likelihood']} likelihood, {options['rotation_prior']} prior on rotations"
    facts = {
        "Prior": fit.describe(),
        "Target": f"{target}, stable" if how.stable else target,
        "Zeros": _ZERO_WEIGHTS[kind] if scheme.zeros else "",
        "Search": _SEARCHES.get(method, ""),
    }
    return Posterior(parts, facts | weighing, Origin(fit.prior, options))


def _too_few(
    fit: Fit, scheme: Scheme, accepted: Accepted, pass_rates: list[list[float]], settings: Settings
) -> NoDrawsError:
    count, proposals, _, explosive, _ = accepted.outcome
    is_unstable = explosive > 0 and (settings.max_rotations is None or explosive == proposals)
    budget = Budget("max_proposals", proposals)
    return no_draws(
        f"Only {count:,} of {settings.draws:,} draws passed in {proposals:,} proposals.",
        remedy_for((count, settings.draws), budget, explosive, is_unstable, fit.prior),
        pass_rates,
        (fit.design, scheme),
        posterior=_weigh(fit, scheme, accepted, settings, None) if count else None,
        proposals=proposals,
        seed=settings.finishing.seed,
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


def _remedies(fit: Fit, scheme: Scheme, accepted: Accepted, settings: Settings) -> Remedies:
    advice = ["Ask for more draws."]
    if np.ptp(accepted.multiplicity) > 0:
        advice.append('The search brings weights of its own, which search="rejection" avoids.')
    if settings.finishing.omega and narrative_parts(scheme.restrictions, scheme.conditions):
        advice.append(_narrative_remedy(scheme))
    if _zero_weights(fit, scheme, settings):
        advice.append('Zeros bring weights of their own, which rotation_prior="conditional" drops.')
    return Remedies(weights=" ".join(advice))


def _require_stable_draws(fit: Fit, scheme: Scheme, settings: Settings) -> None:
    free, how = Problem(fit.design.arrays, fit.posterior, encode([])), settings.finishing
    search = Search(1, how.seed, _STABILITY_TRIALS, 0, None, True)
    trial = find_draws(free, search, room_for(free, 1), how.job)
    if not trial.outcome.accepted:
        raise _too_few(fit, scheme, trial, [], settings)


def sample_posterior(fit: Fit, scheme: Scheme, settings: Settings) -> Posterior:
    problem = Problem(fit.design.arrays, fit.posterior, encode([]))
    out, how = room_for(problem, settings.draws), settings.finishing
    scheme = examined(fit, scheme, how.job)
    fit.prior._warn_if_unsuited(fit.design)
    problem = problem._replace(restrictions=encode(scheme.conditions))
    if how.stable and settings.max_proposals is None:
        _require_stable_draws(fit, scheme, settings)

    with how.job.showing("sampling", "draws", how.progress) as job:
        is_uniform = settings.max_rotations is None
        strategy = choose_strategy(problem, settings.method, job) if is_uniform else Strategy()
        accepted = find_draws(problem, settings.search(strategy), out, job, settings.remote)
    if accepted.outcome.accepted < settings.draws:
        raise _too_few(fit, scheme, accepted, _core.pass_rates(*problem, how.job), settings)
    posterior = _weigh(fit, scheme, accepted, settings, _remedies(fit, scheme, accepted, settings))
    if not is_uniform:
        warn_if_unordered(scheme, 'With rotation_prior="uniform" it does not.')
    _warn_if_dropped(posterior.diagnostics, settings)
    return posterior
