"""Algorithm 3 of Antolín-Díaz and Rubio-Ramírez (2018): accept, weight and resample."""

from dataclasses import dataclass

import numpy as np

from ... import _core
from ..._errors import DroppedDrawsWarning, NoDrawsError, warn
from ..._executor import Remote
from ..._native import Floats, Job, NormalInverseWishart, OmegaMethod, Problem, Search, Strategy
from ...data.design import Design
from ...inference import weights
from ...inference.long_run import warn_if_explosive
from ...inference.no_draws import shortfall
from ...inference.omega import log_omega_of_draws, narrative_parts
from ...inference.search import Found, choose_strategy, find_draws, room_for
from ...inference.zeros import warn_if_unordered, zero_log_weights
from ...restrictions.nodes import encode
from ...restrictions.prepare import Scheme
from ...results.posterior import Origin, Posterior
from ...results.structural import label_draws
from ...results.summary import Diagnostics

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


@dataclass(frozen=True)
class Settings:
    draws: int
    seed: int
    omega: OmegaMethod | None  # None under the unconditional likelihood
    max_proposals: int | None
    max_rotations: int | None  # None under the uniform prior
    stable: bool
    method: str | None  # None to have it chosen
    prior: str
    origin: Origin
    job: Job
    remote: Remote | None
    progress: bool | None

    def search(self, strategy: Strategy) -> Search:
        budget = _BASE_PROPOSALS, _PROPOSALS_PER_DRAW
        if self.max_proposals is not None:
            budget = self.max_proposals, 0
        elif strategy.tries > _TRIES_PER_PROPOSAL:
            share = _TRIES_PER_PROPOSAL / strategy.tries
            budget = int(share * budget[0]), int(share * budget[1])
        return Search(self.draws, self.seed, *budget, self.max_rotations, self.stable, strategy)

    @property
    def target(self) -> str:
        likelihood = "unconditional" if self.omega is None else "conditional"
        prior = "uniform" if self.max_rotations is None else "conditional"
        return f"{likelihood} likelihood, {prior} prior on rotations" + ", stable" * self.stable


def _describe_omega(log_omega: Floats, error: float) -> str:
    low, middle, high = np.exp(np.quantile(log_omega, [0, 0.5, 1]))
    precision = f"relative error at most {error:.2%}" if error else "exact"
    return f"median {middle:.3g}, from {low:.3g} to {high:.3g} ({precision})"


def _weigh(design: Design, scheme: Scheme, found: Found, settings: Settings) -> Posterior:
    draws, parts = found.draws, narrative_parts(scheme.restrictions, scheme.conditions)
    facts = {"Prior": settings.prior, "Target": settings.target}
    facts["Search"] = _SEARCHES.get(found.method, "")
    log_weights, error = np.log(found.multiplicity), 0.0
    if scheme.zeros and settings.max_rotations is None:
        log_weights += zero_log_weights(draws, scheme, settings.job)
    if parts and settings.omega is not None:
        with settings.job.showing("omega", "simulations", settings.progress) as job:
            log_omega, errors = log_omega_of_draws(design, draws, parts, settings.omega, job)
        log_weights, error = log_weights - log_omega, float(errors.max())
        facts["Omega"] = _describe_omega(log_omega, error)
    if np.ptp(log_weights) > 0:
        weights.resample_in_place([draws.coefficients, draws.impact], log_weights, settings.seed)
    diagnostics = Diagnostics(
        proposals=found.outcome.proposals,
        accepted=len(log_weights),
        ess=weights.effective_size(log_weights),
        pareto_k=weights.pareto_k(log_weights),
        log_weights=log_weights,
        seed=settings.seed,
        omega_error=error,
        dropped=found.outcome.dropped,
        explosive=found.outcome.explosive,
    )
    return Posterior(design, draws, scheme, settings.job, diagnostics, facts, settings.origin)


def _too_few(
    design: Design, scheme: Scheme, found: Found, pass_rates: list[list[float]], settings: Settings
) -> NoDrawsError:
    accepted, wanted = len(found.draws.impact), settings.draws
    closing, outcome = [], found.outcome
    if outcome.explosive:
        closing.append(f"stable=True rejected {outcome.explosive:,} explosive draws.")
    if accepted:
        closing.append(
            f"At this rate {wanted:,} draws take about "
            f"max_proposals={outcome.proposals * wanted // accepted:_}. The draws found so far are "
            "in this error's .posterior."
        )
    elif outcome.explosive and (
        settings.max_rotations is None or outcome.explosive == outcome.proposals
    ):
        closing.append("Difference the data, use a Minnesota prior, or pass stable=False.")
    else:
        closing.append("Loosen or drop it, or raise max_proposals.")
    opening = f"Only {accepted:,} of {wanted:,} draws passed in {outcome.proposals:,} proposals."
    restrictions = scheme.restrictions if pass_rates else []
    # Weighing resamples the draws in place, so it comes before they are labelled.
    posterior = _weigh(design, scheme, found, settings) if accepted else None
    return shortfall(
        opening,
        restrictions,
        pass_rates,
        closing,
        draws=label_draws(design, found.draws, scheme.shocks),
        posterior=posterior,
        proposals=outcome.proposals,
        seed=settings.seed,
    )


def _warn_if_dropped(found: Diagnostics, settings: Settings) -> None:
    share = found.dropped / (found.dropped + found.accepted)
    if share > 0.01:
        warn(
            f"{found.dropped:,} draws of the reduced form ({share:.0%}) were dropped, because none "
            f"of {settings.max_rotations:,} rotations met the restrictions. If the share does not "
            "fall when you raise max_rotations, the restrictions rule those draws out.",
            DroppedDrawsWarning,
        )


def _advice_on_weights(scheme: Scheme, found: Found, settings: Settings) -> str:
    advice = ["Ask for more draws."]
    if np.ptp(found.multiplicity) > 0:
        advice.append('The search brings weights of its own, which search="rejection" avoids.')
    if settings.omega is not None and narrative_parts(scheme.restrictions, scheme.conditions):
        advice.append(
            "Draws under which the narrative is very unlikely get large weights: use Type A in "
            'place of Type B, or compare with likelihood="unconditional".'
        )
    if scheme.zeros and settings.max_rotations is None:
        advice.append('Zeros bring weights of their own, which rotation_prior="conditional" drops.')
    return " ".join(advice)


def sample_posterior(
    design: Design, reduced_form: NormalInverseWishart, scheme: Scheme, settings: Settings
) -> Posterior:
    problem = Problem(design.arrays, reduced_form, encode(scheme.conditions))
    out = room_for(problem, settings.draws)
    if scheme.zeros or (settings.stable and settings.max_proposals is None):
        zeros = problem._replace(restrictions=encode(scheme.zeros))
        trial = Search(1, settings.seed, _STABILITY_TRIALS, 0, None, settings.stable)
        found = find_draws(zeros, trial, room_for(zeros, 1), settings.job)
        if not found.outcome.accepted and settings.max_proposals is None:
            raise _too_few(design, scheme, found, [], settings)
        if scheme.zeros:
            zero_log_weights(found.draws, scheme, settings.job)

    with settings.job.showing("sampling", "draws", settings.progress) as job:
        is_uniform = settings.max_rotations is None
        strategy = choose_strategy(problem, settings.method, job) if is_uniform else Strategy()
        found = find_draws(problem, settings.search(strategy), out, job, settings.remote)
    if found.outcome.accepted < settings.draws:
        raise _too_few(design, scheme, found, _core.pass_rates(*problem, settings.job), settings)
    posterior = _weigh(design, scheme, found, settings)
    diagnostics = posterior.diagnostics
    advice = _advice_on_weights(scheme, found, settings)
    weights.warn_if_degenerate(diagnostics.ess, diagnostics.pareto_k, diagnostics.accepted, advice)
    if not settings.stable:
        warn_if_explosive(
            found.draws, scheme, settings.job, "Pass stable=True, or difference the data."
        )
    if settings.max_rotations is not None:
        warn_if_unordered(scheme, 'With rotation_prior="uniform" it does not.')
    _warn_if_dropped(diagnostics, settings)
    return posterior
