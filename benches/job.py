"""A job, as each side does it."""

from collections.abc import Callable
from typing import NamedTuple


class Result(NamedTuple):
    count: int  # of the job's unit. A slow side does fewer.
    statistic: float | None = None  # to check that the sides agree
    proposals: int = 0


Side = Callable[[], Result]


class Costs(NamedTuple):
    """In seconds, from rust/core/benches/floor.rs."""

    normal: float
    single_normal: float
    multiply_add: float
    bare_loop: float


class Job(NamedTuple):
    name: str
    library: Callable[[int, int], Result]  # from a count and the threads
    count: int
    tolerance: float
    batched: Side | None = None
    ported: Side | None = None
    tsecon: Side | None = None
    # The seconds that the library's run cannot avoid.
    floor: Callable[[Costs, Result], float] | None = None
