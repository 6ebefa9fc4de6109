"""Prints the table of docs/performance.md."""

import os
import sys
from pathlib import Path
from time import perf_counter

import numpy as np
from threadpoolctl import threadpool_limits

from benches.jobs import Job, kernel_jobs, volcker_job
from benches.memory import peak_megabytes
from benches.sets import optimism_job, see_jobs
from narrative_svar import _core

ROUNDS = 7


def race(job: Job) -> tuple[float, float]:
    """The least seconds that each side takes, in rounds that alternate between them."""
    found, expected = job.library(), job.numpy()
    if abs(found - expected) > job.tolerance:
        sys.exit(f"{job.name}: the library gives {found}, but NumPy gives {expected}")
    times = np.empty((ROUNDS, 2))
    for row in times:
        for side, run in enumerate([job.library, job.numpy]):
            start = perf_counter()
            run()
            row[side] = perf_counter() - start
    return times[:, 0].min() / job.repeats, times[:, 1].min()


def duration(seconds: float) -> str:
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{seconds * scale:.3g} {unit}"


def main() -> None:
    # A child inherits its parent's peak, so this comes while the parent is still small.
    sizes = [(unit, count) for unit in ("simulations", "rotations") for count in (10**6, 10**8)]
    peaks = {size: peak_megabytes(*size) for size in sizes}
    jobs, folder = list(kernel_jobs()), os.environ.get("NARRATIVE_SVAR_DATA")
    if folder:
        jobs += [volcker_job(Path(folder)), *see_jobs(Path(folder))]
    print(f"One thread, {_core.SIMD}, NumPy {np.__version__}, best of {ROUNDS}\n")
    print("| job | narrative-svar | NumPy | ratio |\n| --- | --: | --: | --: |")
    with threadpool_limits(1):
        for job in jobs:
            own, other = race(job)
            ratio = float(f"{other / own:.3g}")
            print(f"| {job.name} | {duration(own)} | {duration(other)} | {ratio:,g} |", flush=True)
        print()
        if folder:
            zeros, signs = race(job := optimism_job(Path(folder)))
            print(
                f"{job.name}: {duration(zeros)} and {duration(signs)}, or {zeros / signs:.2f} times"
            )
    for (unit, count), peak in peaks.items():
        print(f"Peak memory of the process at {count:,} {unit}: {peak:.1f} MB")
    if not folder:
        print("The papers' jobs are left out, because NARRATIVE_SVAR_DATA is not set.")


if __name__ == "__main__":
    main()
