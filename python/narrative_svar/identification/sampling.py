"""Algorithm 3 of Antolín-Díaz and Rubio-Ramírez (2018): accept, weight and resample."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .. import _core
from .._errors import DroppedDrawsWarning, NoDrawsError, OrderWarning, warn
from .._native import Draws, Floats, Job, NormalInverseWishart, OmegaMethod, Search
from ..data.design import Design
from ..restrictions.nodes import Node, encode
from ..restrictions.prepare import Scheme
from ..restrictions.zeros import have_no_natural_order
from ..results.posterior import Posterior
from ..results.structural import label_draws
from ..results.summary import Diagnostics
from . import weights
from .long_run import warn_if_explosive
from .omega import log_omega_of_draws, narrative_parts
from .shortfall import shortfall
from .zeros import zero_log_weights

# The default budget grows with the draws found, so that only a hopeless search ends early.
_BASE_PROPOSALS, _PROPOSALS_PER_DRAW = 20_000_000, 2_000_000
# Testing roots is slow, so a model with no stable draw in this many fails at once.
_STABILITY_TRIALS = 20_000


@dataclass(frozen=True)
class Settings:
    draws: int
    seed: int
    omega: OmegaMethod | None  # None under the unconditional likelihood
    max_proposals: int | None
    max_rotations: int | None  # None under the uniform prior
    stable: bool
    prior: str
    job: Job
    progress: bool | None

    @property
    def search(self) -> Search:
        budget = _BASE_PROPOSALS, _PROPOSALS_PER_DRAW
        if self.max_proposals is not None:
            budget = self.max_proposals, 0
        return Search(self.seed, *budget, self.max_rotations, self.stable)

    @property
    def target(self) -> str:
        likelihood = "unconditional" if self.omega is None else "conditional"
        prior = "uniform" if self.max_rotations is None else "conditional"
        return f"{likelihood} likelihood, {prior} prior on rotations" + ", stable" * self.stable


class _Found(NamedTuple):
    draws: Draws
    proposals: int
    dropped: int
    explosive: int
    pass_rates: list[list[float]]


def _search(
    design: Design,
    reduced_form: NormalInverseWishart,
    conditions: list[Node],
    count: int,
    search: Search,
    job: Job,
) -> _Found:
    n = len(design.variables)
    out = np.empty((count, len(design.regressors), n)), np.empty((count, n, n))
    found = _core.sample(design.arrays, reduced_form, encode(conditions), search, out, job)
    accepted = found[0]
    return _Found(Draws(out[0][:accepted], out[1][:accepted], design.lags), *found[1:])


def _describe_omega(log_omega: Floats, error: float) -> str:
    low, middle, high = np.exp(np.quantile(log_omega, [0, 0.5, 1]))
    precision = f"relative error at most {error:.2%}" if error else "exact"
    return f"median {middle:.3g}, from {low:.3g} to {high:.3g} ({precision})"


def _weigh(design: Design, scheme: Scheme, found: _Found, settings: Settings) -> Posterior:
    draws, parts = found.draws, narrative_parts(scheme.restrictions, scheme.conditions)
    facts = {"Prior": settings.prior, "Target": settings.target}
    log_weights, error = np.zeros(len(draws.impact)), 0.0
    if scheme.zeros and settings.max_rotations is None:
        log_weights = zero_log_weights(draws, scheme, settings.job)
    if parts and settings.omega is not None:
        with settings.job.showing("omega", "simulations", settings.progress) as job:
            log_omega, errors = log_omega_of_draws(design, draws, parts, settings.omega, job)
        log_weights, error = log_weights - log_omega, float(errors.max())
        facts["Omega"] = _describe_omega(log_omega, error)
    if np.ptp(log_weights) > 0:
        weights.resample_in_place([draws.coefficients, draws.impact], log_weights, settings.seed)
    diagnostics = Diagnostics(
        proposals=found.proposals,
        accepted=len(log_weights),
        ess=weights.effective_size(log_weights),
        pareto_k=weights.pareto_k(log_weights),
        log_weights=log_weights,
        seed=settings.seed,
        omega_error=error,
        dropped=found.dropped,
        explosive=found.explosive,
    )
    return Posterior(design, draws, scheme, settings.job, diagnostics, facts)


def _too_few(design: Design, scheme: Scheme, found: _Found, settings: Settings) -> NoDrawsError:
    accepted, wanted = len(found.draws.impact), settings.draws
    closing = []
    if found.explosive:
        closing.append(f"stable=True rejected {found.explosive:,} explosive draws.")
    if accepted:
        closing.append(
            f"At this rate {wanted:,} draws take about "
            f"max_proposals={found.proposals * wanted // accepted:_}. The draws found so far are "
            "in this error's .posterior."
        )
    elif found.explosive and (settings.max_rotations is None or found.explosive == found.proposals):
        closing.append("Difference the data, use a Minnesota prior, or pass stable=False.")
    else:
        closing.append("Loosen or drop it, or raise max_proposals.")
    opening = f"Only {accepted:,} of {wanted:,} draws passed in {found.proposals:,} proposals."
    restrictions = scheme.restrictions if found.pass_rates else []
    # Weighing resamples the draws in place, so it comes before they are labelled.
    posterior = _weigh(design, scheme, found, settings) if accepted else None
    return shortfall(
        opening,
        restrictions,
        found.pass_rates,
        closing,
        draws=label_draws(design, found.draws, scheme.shocks),
        posterior=posterior,
        proposals=found.proposals,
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


def _advice_on_weights(scheme: Scheme, settings: Settings) -> str:
    advice = ["Ask for more draws."]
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
    trial = Search(settings.seed, _STABILITY_TRIALS, 0, None, settings.stable)
    if scheme.zeros or (settings.stable and settings.max_proposals is None):
        found = _search(design, reduced_form, scheme.zeros, 1, trial, settings.job)
        if not len(found.draws.impact) and settings.max_proposals is None:
            raise _too_few(design, scheme, found._replace(pass_rates=[]), settings)
        if scheme.zeros:
            zero_log_weights(found.draws, scheme, settings.job)

    with settings.job.showing("sampling", "draws", settings.progress) as job:
        found = _search(
            design, reduced_form, scheme.conditions, settings.draws, settings.search, job
        )
    if len(found.draws.impact) < settings.draws:
        raise _too_few(design, scheme, found, settings)
    posterior = _weigh(design, scheme, found, settings)
    diagnostics = posterior.diagnostics
    advice = _advice_on_weights(scheme, settings)
    weights.warn_if_degenerate(diagnostics.ess, diagnostics.pareto_k, diagnostics.accepted, advice)
    if not settings.stable:
        warn_if_explosive(
            found.draws, scheme, settings.job, "Pass stable=True, or difference the data."
        )
    if settings.max_rotations is not None and have_no_natural_order(scheme.zeros):
        warn(
            "Two shocks have equally many zeros. The conditional prior draws one of them first, so "
            'the posterior depends on the order of the columns. With rotation_prior="uniform" it '
            "does not.",
            OrderWarning,
        )
    _warn_if_dropped(diagnostics, settings)
    return posterior
