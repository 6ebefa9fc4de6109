"""The search among the rotations of one estimate, here or on an executor."""

from contextlib import closing
from functools import partial

import numpy as np

from ... import _core
from ..._executor import Remote, in_order
from ..._memory import free_bytes, too_large
from ..._native import Compiled, Floats, Job, Regression, Rotations

_ALL_UNITS = (0, 2**63)


def _part(
    problem: tuple[Regression, Floats, Compiled],
    search: Rotations,
    units: tuple[int, int],
    job: Job,
) -> tuple[Floats, int]:
    return _core.solutions(*problem, search, units, job)


def _spread(
    problem: tuple[Regression, Floats, Compiled], search: Rotations, job: Job, remote: Remote
) -> Floats:
    found, tried = [], 0
    parts = in_order(
        remote.executor, lambda *units: partial(_part, problem, search, units, remote.job)
    )
    with closing(parts):
        while tried < search.rotations:
            impact, count = next(parts)
            found.append(impact)
            tried += count
            job.tell(tried, search.rotations)
    return np.concatenate(found)


def find_solutions(
    data: Regression,
    estimate: Floats,
    restrictions: Compiled,
    search: tuple[int, int],
    job: Job,
    remote: Remote | None = None,
) -> Floats:
    """The impact matrices that pass. `search` is the number of rotations and the seed."""
    n, problem = data.y.shape[1], (data, estimate, restrictions)
    # The solutions are held twice while they are joined.
    numbers = 2 * n * n
    rotations = Rotations(*search, most=free_bytes() // (8 * numbers))
    try:
        if remote is None:
            found = _part(problem, rotations, _ALL_UNITS, job)[0]
        else:
            found = _spread(problem, rotations, job, remote)
    except _core.TooMany as error:
        count = int(float(f"{error.args[0]:.2g}"))
        what = f"The solutions among {search[0]:,} rotations, about {count:,},"
        raise too_large(what, count * numbers, "Ask for fewer rotations.") from None
    return found.reshape(-1, n, n)
