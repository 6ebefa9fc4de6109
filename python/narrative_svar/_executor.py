"""Spreads numbered units of work over an executor, and hands back their results in order.

Each unit has its own random stream, so the results do not depend on how the units are grouped into
tasks, where those run, or how often. The grouping is therefore free to follow the clock.
"""

import math
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import closing
from importlib.metadata import version
from time import monotonic
from typing import Any, NamedTuple, TypeVar
from uuid import UUID, uuid4

from numpy.typing import NDArray

from ._errors import DataError, TooLargeError
from ._native import Job

T = TypeVar("T", bound=tuple[object, ...])

# Long enough to hide a scheduler's delay, and short enough to be left running after Ctrl-C.
_TASK_SECONDS = 0.5
_TASK_BYTES = 2**25
_LEAST_IN_FLIGHT = 4


Task = Callable[[int, int], Callable[[], T]]  # from a range of units to what runs them


class Remote(NamedTuple):
    executor: Executor
    job: Job  # of each task

    @staticmethod
    def on(executor: object, threads: int | None) -> "Remote | None":
        if executor is None:
            return None
        if not isinstance(executor, Executor):
            is_dask = hasattr(executor, "get_executor")
            raise DataError(
                f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}.",
                remedy="For Dask, pass client.get_executor()." if is_dask else "",
            )
        # A worker usually stands for one core.
        return Remote(executor, Job.on(1 if threads is None else threads))

    def parts(self, task: Task[T]) -> closing[Generator[T, None, None]]:
        """The results of more and more units, until the block ends."""
        return closing(in_order(self.executor, task))

    def fill(self, out: Sequence[NDArray[Any]], task: Task[Any], job: Job) -> None:
        """Each array has a row for each unit, and a task returns its rows of them all."""
        done, total = 0, len(out[0])
        with closing(in_order(self.executor, task, total)) as parts:
            for part in parts:
                for array, rows in zip(out, part, strict=True):
                    array[done : done + len(rows)] = rows
                done += len(part[0])
                job.tell(done, total)


def _release() -> str:
    return version("narrative-svar")


def _timed(task: Callable[[], T], release: str, _run: UUID) -> tuple[T, float]:
    """`_run` keeps Dask from taking the task for an equal one, which may have been cancelled."""
    if _release() != release:
        raise DataError(
            f"A worker has narrative-svar {_release()} and this process has {release}, so their "
            "draws would not fit together.",
            remedy="Install the same release everywhere.",
        )
    start = monotonic()
    return task(), monotonic() - start


def _submit(
    executor: Executor, task: Callable[[], T], release: str, run: UUID
) -> Future[tuple[T, float]]:
    try:
        return executor.submit(_timed, task, release, run)
    except RuntimeError as error:
        if "can't start new thread" not in str(error):  # Python gives it no class
            raise
        raise TooLargeError(
            "The system has no room for another of the executor's threads.",
            remedy="Give it fewer workers, or raise the limit on memory or on processes.",
        ) from None


class _Pace:
    """The units in a task, and the tasks in flight. An executor does not tell its size."""

    def __init__(self) -> None:
        self.units, self.in_flight = 1, _LEAST_IN_FLIGHT

    def learn(self, units: int, size: int, busy: float, turnaround: float) -> None:
        fullness = max(busy / _TASK_SECONDS, size / _TASK_BYTES, 1 / 4)
        self.units = math.ceil(units / fullness)
        # A task that hardly queued shows that workers are idle.
        if turnaround < 1.5 * busy + 0.05:
            self.in_flight += busy > _TASK_SECONDS / 8
        elif turnaround > 3 * busy:
            self.in_flight = max(_LEAST_IN_FLIGHT, self.in_flight - 1)


def in_order(
    executor: Executor, task: Task[T], total: int = 2**63, at_once: bool = False
) -> Generator[T, None, None]:
    """The results of `task(start, stop)()` for successive ranges of units, until it is closed.

    Each is a tuple, whose size is that of the arrays in it. `at_once` sends every unit
    from the start, each as a task of its own: for a few units that take minutes.
    """
    pace, release, run, start = _Pace(), _release(), uuid4(), 0
    if at_once:
        pace.in_flight = total
    unread: deque[Future[tuple[T, float]]] = deque()
    running: dict[Future[tuple[T, float]], tuple[int, float]] = {}
    try:
        while unread or start < total:
            # Results pile up behind a slow task only so far.
            room = min(pace.in_flight - len(running), 4 * pace.in_flight - len(unread))
            while room > 0 and start < total:
                units = min(pace.units, math.ceil((total - start) / pace.in_flight))
                unread.append(_submit(executor, task(start, start + units), release, run))
                running[unread[-1]] = units, monotonic()
                start, room = start + units, room - 1
            # Without a timeout, Windows would not notice Ctrl-C.
            wait(running, 0.1, FIRST_COMPLETED)
            for future in [future for future in running if future.done()]:
                (result, busy), (units, sent) = future.result(), running.pop(future)
                size = sum(getattr(part, "nbytes", 0) for part in result)
                pace.learn(units, size, busy, monotonic() - sent)
            while unread and unread[0] not in running:
                yield unread.popleft().result()[0]
    finally:
        for future in running:
            future.cancel()
