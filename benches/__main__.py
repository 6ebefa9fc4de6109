"""Prints the tables of docs/performance.md."""

import os
import sys
from functools import partial
from pathlib import Path
from time import perf_counter

import numpy as np
from threadpoolctl import threadpool_limits

from benches import floor, ladder
from benches.dsge import dsge_job
from benches.instruments import instrument_jobs
from benches.job import Job, Result, Side
from benches.kernels import haar_job, omega_jobs
from benches.memory import peak_megabytes
from benches.metropolis import metropolis_job
from benches.posteriors import large_model, paper_jobs
from benches.projections import powered_job
from benches.robust import robust_job, robust_widths
from benches.sets import optimism, see_job
from benches.tables import duration, print_table, times
from narrative_svar import _core

ROUNDS = 5
# A quick side runs again within its round, so that one hiccup of the machine does not decide it.
LEAST_SECONDS = 0.3


def timed(side: Side) -> tuple[float, Result]:
    """The seconds for each unit."""
    start, runs = perf_counter(), 0
    while (elapsed := perf_counter() - start) < LEAST_SECONDS or not runs:
        result, runs = side(), runs + 1
    return elapsed / runs / result.count, result


def race(*sides: Side) -> list[float]:
    """The median seconds for each unit, over rounds that go through the sides in turn."""
    return np.median([[timed(side)[0] for side in sides] for _ in range(ROUNDS)], axis=0).tolist()


def compare(job: Job) -> list[str]:
    sides = [partial(job.library, job.count, 1), job.batched, job.ported, job.tsecon]
    rounds = np.full((ROUNDS, len(sides) + 1), np.nan)
    for row in rounds:
        row[0], own = timed(sides[0])
        if job.floor:
            row[-1] = job.floor(floor.measure(), own) / own.count
        for index, side in enumerate(sides):
            if index and side:
                row[index], other = timed(side)
                if other.statistic and abs(other.statistic - own.statistic) > job.tolerance:
                    sys.exit(f"{job.name}: the library gives {own}, but NumPy gives {other}")
    own, *others, least = np.median(rounds, axis=0)
    cells = [f"{duration(x)} ({times(x / own)})" if x > 0 else "" for x in others]
    last = f"{duration(least)} ({own / least:.2f})" if least > 0 else ""
    return [job.name, duration(own), *cells, last]


def scaling(job: Job) -> list[str]:
    small, large, shared = race(
        *(
            partial(job.library, size * job.count, threads)
            for size, threads in [(1, 1), (10, 1), (10, 2)]
        )
    )
    return [job.name, f"{10 * large / small:.1f}", f"{large / shared:.2f}"]


def main() -> None:
    sizes = [(unit, count) for unit in ("simulations", "rotations") for count in (10**6, 10**8)]
    peaks = {size: peak_megabytes(*size) for size in sizes}
    folder = os.environ.get("NARRATIVE_SVAR_DATA")
    single = [see_job, robust_job, metropolis_job, powered_job]
    papers = [*paper_jobs(Path(folder)), *(job(Path(folder)) for job in single)] if folder else []
    papers += instrument_jobs(Path(folder)) if folder else []
    jobs = [*papers, dsge_job(), haar_job(3), haar_job(6), *omega_jobs()]
    print(f"One thread, {_core.SIMD}, NumPy {np.__version__}, median of {ROUNDS}\n")
    sides = ["narrative-svar", "batched NumPy", "NumPy port", "tsecon", "floor"]
    print_table(["for each draw or rotation", *sides], compare, jobs)
    print_table(["job", "ten times the work", "two threads"], scaling, jobs[:-2])

    alone, paired = np.median(
        [[floor.measure(copies).bare_loop for copies in (1, 2)] for _ in range(ROUNDS)], axis=0
    )
    print(f"Two bare loops at once do {2 * alone / paired:.2f} times the work of one")
    for search, draws in [("auto", 1000), ("assignment", 5)]:
        seconds = timed(partial(large_model, search, draws))[0]
        print(
            f"20 variables, 6 shocks, 50 signs, search={search}: {duration(seconds)} for each draw"
        )
    if folder:
        zero, sign = race(
            *(partial(optimism, Path(folder), has_zero) for has_zero in (True, False))
        )
        print(f"The optimism shock: its zero and weights take {zero / sign:.2f} times as long")
        least, mean = (summary(robust_widths(Path(folder))) for summary in (np.min, np.mean))
        print(f"The robust bands are {mean:.2f} times as wide as NumPy's, and at least {least:.2f}")
    for (unit, count), peak in peaks.items():
        print(f"Peak memory of the process at {count:,} {unit}: {peak:.1f} MB")
    print()
    ladder.main([])
    if not folder:
        print("The papers' jobs are left out, because NARRATIVE_SVAR_DATA is not set.")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
