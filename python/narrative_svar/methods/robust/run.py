"""Algorithm 1 of Giacomini and Kitagawa (2021): the identified set at each reduced form."""

import math
from dataclasses import dataclass

import numpy as np

from ... import _core
from ..._errors import DroppedDrawsWarning, NoDrawsError, warn
from ..._executor import Remote
from ..._memory import require_room
from ..._native import Draws, Job, NormalInverseWishart, Outcome, Problem, Search, Wanted
from ...data.design import Design
from ...inference.long_run import warn_if_explosive
from ...inference.no_draws import shortfall
from ...inference.search import find_draws, room_for, spread
from ...inference.zeros import warn_if_unordered, zero_log_weights
from ...restrictions.nodes import encode
from ...restrictions.prepare import Scheme
from ...restrictions.zeros import pin_down, rotations_for_signs
from ...results.posterior import Origin, Posterior
from ...results.structural import label_draws
from ...results.summary import Diagnostics
from .result import RobustPosterior

# The default budget of reduced forms grows with the draws, so only a hopeless search ends early.
_BASE_PROPOSALS, _PROPOSALS_PER_DRAW = 2000, 200
# The share of sets that were hit by a single rotation estimates the share that were missed.
_MOST_SINGLES = 0.05


@dataclass(frozen=True)
class RobustSettings:
    horizon: int
    cumulative: list[bool]
    draws: int
    seed: int
    max_proposals: int | None
    max_rotations: int
    stable: bool
    prior: str
    origin: Origin
    job: Job
    remote: Remote | None
    progress: bool | None


def _too_few(
    problem: Problem,
    posterior: Posterior | None,
    outcome: Outcome,
    scheme: Scheme,
    design: Design,
    settings: RobustSettings,
) -> NoDrawsError:
    accepted, proposals = outcome.accepted, outcome.proposals
    opening = (
        f"Only {accepted:,} of {settings.draws:,} draws were found: the restrictions could be met "
        f"at {accepted:,} of {proposals:,} reduced forms."
    )
    closing = [f"stable=True rejected {outcome.explosive:,} explosive draws."] * bool(
        outcome.explosive
    )
    if accepted:
        needed = proposals * settings.draws // accepted
        closing.append(
            f"At this rate {settings.draws:,} draws take about max_proposals={needed:_}."
        )
    elif outcome.explosive == proposals:
        closing.append("Difference the data, use a Minnesota prior, or pass stable=False.")
    else:
        closing.append("Loosen or drop it, or raise max_proposals and max_rotations.")
    k, n = problem.posterior.mean.shape
    none = Draws(np.empty((0, k, n)), np.empty((0, n, n)), design.lags)
    rates = [] if outcome.explosive == proposals else _core.pass_rates(*problem, settings.job)
    return shortfall(
        opening,
        scheme.restrictions if rates else [],
        rates,
        closing,
        draws=posterior.draws if posterior else label_draws(design, none, scheme.shocks),
        posterior=posterior,
        proposals=proposals,
        seed=settings.seed,
    )


def _usual(
    design: Design, draws: Draws, scheme: Scheme, outcome: Outcome, settings: RobustSettings
) -> Posterior:
    count, target = outcome.accepted, "unconditional likelihood, conditional prior on rotations"
    diagnostics = Diagnostics(
        proposals=outcome.proposals,
        accepted=count,
        ess=count,
        pareto_k=-math.inf,
        log_weights=np.zeros(count),
        seed=settings.seed,
        dropped=outcome.dropped,
        explosive=outcome.explosive,
    )
    facts = {"Prior": settings.prior, "Target": target + ", stable" * settings.stable}
    return Posterior(design, draws, scheme, settings.job, diagnostics, facts, settings.origin)


def find_robust(
    design: Design, reduced_form: NormalInverseWishart, scheme: Scheme, settings: RobustSettings
) -> RobustPosterior:
    problem, job = Problem(design.arrays, reduced_form, encode(scheme.conditions)), settings.job
    (k, n), count = reduced_form.mean.shape, settings.draws
    wanted = Wanted(settings.horizon, settings.cumulative, len(scheme.shocks))
    shape = (2, settings.horizon + 1, n, wanted.named)
    # Bands and figures take about as much again as the bounds.
    numbers = (k + n) * n + 2 * math.prod(shape)
    advice = "Ask for fewer draws, or a shorter horizon."
    require_room(f"{count:,} draws with their bounds", (count + 64 * n) * numbers, advice)
    out = (*room_for(problem, count)[:2], np.empty((count, math.prod(shape) + 1)))
    if scheme.zeros:
        zeros = problem._replace(restrictions=encode(scheme.zeros))
        trial = find_draws(
            zeros, Search(1, settings.seed, 64, 0, None, False), room_for(zeros, 1), job
        )
        zero_log_weights(trial.draws, scheme, job)

    budget = (_BASE_PROPOSALS, _PROPOSALS_PER_DRAW)
    budget = budget if settings.max_proposals is None else (settings.max_proposals, 0)
    rotations = settings.max_rotations
    if pin_down(scheme.zeros, n):
        rotations = rotations_for_signs(scheme.conditions, scheme.zeros, wanted.named)
    search = Search(count, settings.seed, *budget, rotations, settings.stable)
    with job.showing("bounding", "draws", settings.progress) as shown:
        if settings.remote is None:
            outcome = Outcome(*_core.robust(problem, search, wanted, out, shown))
        else:
            where = shown, settings.remote
            outcome = spread("robust_part", (problem, search, wanted), search, out, where)

    coefficients, impact, rows = (array[: outcome.accepted] for array in out)
    draws = Draws(coefficients, impact, design.lags)
    posterior = _usual(design, draws, scheme, outcome, settings) if outcome.accepted else None
    if posterior is None or outcome.accepted < count:
        raise _too_few(problem, posterior, outcome, scheme, design, settings)
    if not settings.stable:
        warn_if_explosive(draws, scheme, job, "Pass stable=True, or difference the data.")
    warn_if_unordered(scheme, "So does the informativeness, but not the robust bands.")
    if (singles := float((rows[:, -1] == 1).mean())) > _MOST_SINGLES:
        warn(
            f"In {singles:.0%} of the draws only one of {rotations:,} rotations met the "
            "restrictions. About as many sets were probably missed and counted as empty, so the "
            "plausibility is too low. Raise max_rotations.",
            DroppedDrawsWarning,
        )
    bounds = rows[:, :-1].reshape(count, *shape)
    return RobustPosterior(posterior, bounds, rows[:, -1], settings.cumulative)
