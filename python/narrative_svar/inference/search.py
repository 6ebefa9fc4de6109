"""The search for draws that meet the restrictions, here or on an executor."""

from functools import partial
from typing import NamedTuple

import numpy as np

from .._errors import RestrictionError
from .._executor import Remote
from .._memory import require_room
from .._native import (
    Draws,
    Floats,
    Job,
    Ledger,
    NormalInverseWishart,
    Outcome,
    Problem,
    Search,
    Strategy,
    _core,
)
from ..results.diagnostics import NO_ESTIMATE

METHODS = ["rejection", "assignment", "sequential", "smc"]
Arrays = tuple[Floats, Floats, Floats]  # B, the impact matrix and the score of each draw


class Accepted(NamedTuple):
    draws: Draws
    multiplicity: Floats  # each draw's weight from the search itself; 1 under rejection
    outcome: Outcome
    method: str
    log_probability: tuple[float, float] = NO_ESTIMATE  # and its standard error


def choose_strategy(problem: Problem, method: str | None, job: Job) -> Strategy:
    try:
        return Strategy(*_core.choose_strategy(problem, method, job))
    except _core.NotAssignable:
        raise RestrictionError(
            'search="assignment" needs a shock with a sign restriction on impact, and no zero '
            "restriction.",
            remedy='Use search="auto".',
        ) from None


def require_room_for(posterior: NormalInverseWishart, count: int) -> None:
    k, n = posterior.mean.shape
    # Weighing and resampling take about ten more numbers for each draw.
    require_room(f"{count:,} draws", count * ((k + n) * n + 10), "Ask for fewer draws.")


def room_for(problem: Problem, count: int) -> Arrays:
    require_room_for(problem.posterior, count)
    k, n = problem.posterior.mean.shape
    return np.empty((count, k, n)), np.empty((count, n, n)), np.empty(count)


def _part(kernel: str, *arguments: object) -> tuple[Ledger, Floats, Floats, Floats]:
    ledger, (coefficients, impact, rest) = getattr(_core, kernel)(*arguments)
    return ledger, coefficients, impact, rest


def spread(
    kernel: str,
    arguments: tuple[object, ...],
    search: Search,
    out: Arrays,
    where: tuple[Job, Remote],
) -> Outcome:
    """Fills `out` from calls of a kernel with its arguments and some units of work."""
    outcome, (job, remote) = Outcome(), where
    with remote.parts(
        lambda *units: partial(_part, kernel, *arguments, units, remote.job)
    ) as parts:
        while not outcome.finished:
            (ledger, *values), start = next(parts), outcome.accepted
            outcome = Outcome(*_core.join(outcome, ledger, search))
            for array, rows in zip(out, values, strict=True):
                place = array[start : outcome.accepted].reshape(-1)
                place[:] = rows[: len(place)]
            job.tell(outcome.accepted, search.draws)
    return outcome


def find_draws(
    problem: Problem, search: Search, out: Arrays, job: Job, remote: Remote | None = None
) -> Accepted:
    if remote is None:
        counts, estimate = _core.sample(problem, search, out, job)
        outcome = Outcome(*counts)
    else:
        outcome = spread("sample_part", (problem, search), search, out, (job, remote))
        scores, quiet = out[2][: outcome.accepted], Job(job.threads)
        estimate = _core.log_probability(problem, search, outcome, scores, quiet)
    coefficients, impact, scores = (array[: outcome.accepted] for array in out)
    draws = Draws(coefficients, impact, problem.data.lags)
    # The scores of the conditional prior serve the estimate alone.
    weights = scores if search.max_rotations is None else np.ones_like(scores)
    return Accepted(draws, weights, outcome, search.strategy.method, estimate)
