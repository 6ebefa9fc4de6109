"""Algorithm 1 of Giacomini and Kitagawa (2021): the identified set at each reduced form."""

import math
from dataclasses import dataclass

import numpy as np

from ..._errors import DroppedDrawsWarning, warn
from ..._executor import Remote
from ..._memory import require_room
from ..._native import Draws, Outcome, Problem, Search, Wanted, _core
from ...inference.finish import Finishing, RawDraws, Remedies, finish
from ...inference.implied import examined
from ...inference.no_draws import Budget, no_draws, remedy_for
from ...inference.pass_rates import pass_rates
from ...inference.search import room_for, spread
from ...inference.zeros import warn_if_unordered
from ...reduced_form.fit import Fit
from ...restrictions.nodes import encode
from ...restrictions.prepare import Scheme
from ...restrictions.zeros import pin_down, rotations_for_signs
from ...results.overflow import warn_if_overflown
from ...results.posterior import Options, Origin, Posterior
from .result import RobustPosterior

# The default budget of reduced forms grows with the draws, so only a hopeless search ends early.
_BASE_PROPOSALS, _PROPOSALS_PER_DRAW = 2000, 200
# Rotations miss about as many sets as they hit once. Particles search both kinds alike, so the
# share of sets that end with a single solution estimates the share that both searches missed.
_MOST_SINGLES = 0.05


@dataclass(frozen=True)
class RobustSettings:
    horizon: int
    cumulative: list[bool]
    draws: int
    max_proposals: int | None
    max_rotations: int
    finishing: Finishing
    remote: Remote | None


def _usual(
    fit: Fit, draws: Draws, scheme: Scheme, outcome: Outcome, settings: RobustSettings
) -> Posterior:
    how, target = settings.finishing, "unconditional likelihood, conditional prior on rotations"
    raw = RawDraws(draws, outcome.proposals, dropped=outcome.dropped, explosive=outcome.explosive)
    remedies = Remedies() if outcome.accepted == settings.draws else None
    parts, _ = finish(fit.design, scheme, raw, how, remedies)
    facts = {"Prior": fit.describe(), "Target": f"{target}, stable" if how.stable else target}
    options: Options = {
        "draws": settings.draws,
        "stable": how.stable,
        "max_proposals": settings.max_proposals,
        "max_rotations": settings.max_rotations,
    }
    return Posterior(parts, facts, Origin(fit.prior, options))


def find_robust(fit: Fit, scheme: Scheme, settings: RobustSettings) -> RobustPosterior:
    design, (seed, job, progress, _, stable) = fit.design, settings.finishing
    scheme = examined(fit, scheme, job)
    fit.prior._warn_if_unsuited(design)
    problem = Problem(design.arrays, fit.posterior, encode(scheme.conditions))
    (k, n), count = fit.posterior.mean.shape, settings.draws
    wanted = Wanted(settings.horizon, settings.cumulative, len(scheme.shocks))
    shape = (2, settings.horizon + 1, n, wanted.named)
    # Bands and figures take about as much again as the bounds.
    numbers = (k + n) * n + 2 * math.prod(shape)
    advice = "Ask for fewer draws, or a shorter horizon."
    require_room(f"{count:,} draws with their bounds", (count + 64 * n) * numbers, advice)
    out = (*room_for(problem, count)[:2], np.empty((count, math.prod(shape) + 1)))

    budget = (_BASE_PROPOSALS, _PROPOSALS_PER_DRAW)
    budget = budget if settings.max_proposals is None else (settings.max_proposals, 0)
    rotations = settings.max_rotations
    if pin_down(scheme.zeros, n):
        rotations = rotations_for_signs(scheme.conditions, scheme.zeros, wanted.named)
    search = Search(count, seed, *budget, rotations, stable)
    with job.showing("bounding", "draws", progress) as shown:
        if settings.remote is None:
            outcome = Outcome(*_core.robust(problem, search, wanted, out, shown))
        else:
            where = shown, settings.remote
            outcome = spread("robust_part", (problem, search, wanted), search, out, where)

    coefficients, impact, rows = (array[: outcome.accepted] for array in out)
    draws = Draws(coefficients, impact, design.lags)
    accepted, proposals, _, explosive, _ = outcome
    posterior = _usual(fit, draws, scheme, outcome, settings) if accepted else None
    if posterior is None or accepted < count:
        spent = Budget("max_proposals", proposals, " and max_rotations")
        is_unstable = explosive == proposals
        raise no_draws(
            f"Only {accepted:,} of {count:,} draws were found: the restrictions could be met at "
            f"{accepted:,} of {proposals:,} reduced forms.",
            remedy_for((accepted, count), spent, explosive, is_unstable, fit.prior, is_kept=False),
            [] if is_unstable else pass_rates(design, fit.posterior, scheme, job),
            (design, scheme),
            posterior=posterior,
            proposals=proposals,
            seed=seed,
        )
    warn_if_unordered(scheme, "So does the informativeness, but not the robust bands.")
    if (singles := float((rows[:, -1] == 1).mean())) > _MOST_SINGLES:
        warn(
            f"In {singles:.0%} of the draws only one of {rotations:,} rotations met the "
            "restrictions, and no particle did. About as many sets were probably missed and "
            "counted as empty, so the plausibility is too low.",
            DroppedDrawsWarning,
            remedy="Raise max_rotations.",
        )
    bounds = rows[:, :-1].reshape(count, *shape)
    warn_if_overflown(bounds[:, 1], "horizon", range(shape[1]))
    return RobustPosterior(posterior, bounds, rows[:, -1], settings.cumulative)
