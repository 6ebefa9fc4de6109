"""Algorithm 3 of Antolín-Díaz and Rubio-Ramírez (2018): accept, weight by 1 / omega, resample."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .. import _core
from .._errors import DroppedDrawsWarning, NoDrawsError, warn
from .._native import Draws, Job, NormalInverseWishart, OmegaMethod, Search
from ..data.design import Design
from ..restrictions.contradictions import require_consistent
from ..restrictions.expressions import Restriction, Restrictions, flatten
from ..restrictions.nodes import Node, encode
from ..restrictions.resolve import Names, named_shocks, resolve
from ..restrictions.signs import require_signs
from ..results.posterior import Diagnostics, Posterior
from ..results.structural import label_draws
from . import weights
from .omega import log_omega_of_draws, narrative_parts

# The default budget grows with the draws found, so that only a hopeless search ends early.
_BASE_PROPOSALS, _PROPOSALS_PER_DRAW = 20_000_000, 2_000_000


@dataclass(frozen=True)
class Settings:
    draws: int
    seed: int
    omega: OmegaMethod | None  # None under the unconditional likelihood
    max_proposals: int | None
    max_rotations: int | None  # None under the uniform prior
    job: Job
    progress: bool | None

    @property
    def search(self) -> Search:
        if self.max_proposals is None:
            return Search(self.seed, _BASE_PROPOSALS, _PROPOSALS_PER_DRAW, self.max_rotations)
        return Search(self.seed, self.max_proposals, 0, self.max_rotations)

    @property
    def target(self) -> str:
        likelihood = "unconditional" if self.omega is None else "conditional"
        prior = "uniform" if self.max_rotations is None else "conditional"
        return f"{likelihood} likelihood, {prior} prior on rotations"


def _weigh(
    design: Design,
    draws: Draws,
    parts: list[tuple[Restriction, Node]],
    counts: tuple[int, int],
    settings: Settings,
) -> tuple[Draws, Diagnostics]:
    accepted = len(draws.impact)
    log_weights, error = np.zeros(accepted), np.zeros(accepted)
    if parts and settings.omega is not None:
        with settings.job.showing("omega", "simulations", settings.progress) as job:
            log_omega, error = log_omega_of_draws(design.arrays, draws, parts, settings.omega, job)
        log_weights = -log_omega
    if np.ptp(log_weights) > 0:
        kept = weights.resample(log_weights, settings.seed)
        draws = Draws(draws.coefficients[kept], draws.impact[kept], draws.lags)
    return draws, Diagnostics(
        proposals=counts[0],
        accepted=accepted,
        ess=weights.effective_size(log_weights),
        pareto_k=weights.pareto_k(log_weights),
        log_weights=log_weights,
        seed=settings.seed,
        omega_error=float(error.max()),
        dropped=counts[1],
    )


def _shortfall(rates: pd.DataFrame, accepted: int, proposals: int, wanted: int) -> NoDrawsError:
    def percent(rate: float) -> str:
        return "-" if np.isnan(rate) else f"{100 * rate:.3g}%"

    rows = zip(rates["alone"], rates["given_earlier"], rates.index, strict=True)
    table = [f"{percent(alone):>10} {percent(later):>14}  {text}" for alone, later, text in rows]
    if accepted:
        needed = proposals * wanted // accepted
        advice = (
            f"At this rate {wanted:,} draws take about max_proposals={needed:_}. "
            "The draws found so far are in this error's .posterior."
        )
    else:
        advice = "Loosen or drop it, or raise max_proposals."
    lines = [
        f"Only {accepted:,} of {wanted:,} draws passed in {proposals:,} proposals. The pass rate "
        "of each restriction, alone and among the proposals that meet those above it:",
        f"{'alone':>10} {'given earlier':>14}",
        *table,
    ]
    if len(rates):
        lines.append(f"The tightest is {rates['given_earlier'].idxmin()}.")
    error = NoDrawsError("\n".join([*lines, advice]))
    error.pass_rates, error.accepted, error.proposals = rates, accepted, proposals
    return error


def _warn_if_dropped(found: Diagnostics, settings: Settings) -> None:
    share = found.dropped / (found.dropped + found.accepted)
    if share > 0.01:
        warn(
            f"{found.dropped:,} draws of the reduced form ({share:.0%}) were dropped, because none "
            f"of {settings.max_rotations:,} rotations met the restrictions. If the share does not "
            "fall when you raise max_rotations, the restrictions rule those draws out.",
            DroppedDrawsWarning,
        )


def sample_posterior(
    design: Design, reduced_form: NormalInverseWishart, given: Restrictions, settings: Settings
) -> Posterior:
    n, wanted = len(design.variables), settings.draws
    restrictions = flatten(given)
    shocks = named_shocks(restrictions, n)
    conditions = resolve(restrictions, Names(design, shocks))
    require_consistent(restrictions, conditions, n)
    require_signs(conditions, shocks)

    out = np.empty((wanted, len(design.regressors), n)), np.empty((wanted, n, n))
    with settings.job.showing("sampling", "draws", settings.progress) as job:
        accepted, proposals, dropped, pass_rates = _core.sample(
            design.arrays, reduced_form, encode(conditions), settings.search, out, job
        )
    draws = Draws(out[0][:accepted], out[1][:accepted], design.lags)
    posterior = None
    if accepted:
        parts = narrative_parts(restrictions, conditions)
        draws, diagnostics = _weigh(design, draws, parts, (proposals, dropped), settings)
        posterior = Posterior(
            design, draws, shocks, settings.job, restrictions, diagnostics, settings.target
        )
        if accepted == wanted:
            weights.warn_if_degenerate(diagnostics.ess, diagnostics.pareto_k, accepted)
            _warn_if_dropped(diagnostics, settings)
            return posterior

    index = pd.Index([repr(restriction) for restriction in restrictions], name="restriction")
    rates = pd.DataFrame(pass_rates, index, ["alone", "given_earlier"], dtype=float)
    error = _shortfall(rates, accepted, proposals, wanted)
    error.posterior, error.draws = posterior, label_draws(design, draws, shocks)
    error.seed = settings.seed
    raise error
