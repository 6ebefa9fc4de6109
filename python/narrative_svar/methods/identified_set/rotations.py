"""The search among the rotations of one estimate, here or on an executor."""

from functools import partial

import numpy as np

from ..._executor import Remote
from ..._memory import free_bytes, too_large
from ..._native import Compiled, Floats, Job, Regression, Rotations, _core

_ALL_UNITS = (0, 2**63)
Problem = tuple[Regression, Floats, Compiled]  # the estimate is B above a factor of Sigma


def _part(
    problem: Problem, search: Rotations, units: tuple[int, int], job: Job
) -> tuple[Floats, int]:
    return _core.solutions(*problem, search, units, job)


def _spread(problem: Problem, search: Rotations, job: Job, remote: Remote) -> Floats:
    batches, tried = [], 0
    with remote.parts(lambda *units: partial(_part, problem, search, units, remote.job)) as parts:
        while tried < search.rotations:
            impact, count = next(parts)
            batches.append(impact)
            tried += count
            job.tell(tried, search.rotations)
    return np.concatenate(batches)


def find_solutions(
    problem: Problem, search: tuple[int, int], job: Job, remote: Remote | None
) -> Floats:
    """The impact matrices that pass. `search` is the number of rotations and the seed."""
    n = problem[0].y.shape[1]
    # The solutions are held twice while they are joined.
    numbers = 2 * n * n
    rotations = Rotations(*search, most=free_bytes() // (8 * numbers))
    try:
        if remote is None:
            impact = _part(problem, rotations, _ALL_UNITS, job)[0]
        else:
            impact = _spread(problem, rotations, job, remote)
    except _core.TooMany as error:
        count = int(float(f"{error.args[0]:.2g}"))
        what = f"The solutions among {search[0]:,} rotations, about {count:,},"
        raise too_large(what, count * numbers, "Ask for fewer rotations.") from None
    return impact.reshape(-1, n, n)
