"""Times the tight models, from the data frame to 1,000 effective draws and their probability."""

import argparse
import math
import multiprocessing
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from time import perf_counter
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from benches.memory import peak_so_far
from benches.tables import duration, print_table
from narrative_svar import _core
from narrative_svar._native import Job, Problem, Search
from narrative_svar.inference.search import choose_strategy, find_draws, room_for
from narrative_svar.restrictions.nodes import encode
from narrative_svar.restrictions.prepare import prepare
from tests.ladder.models import MODELS, Model, is_available
from tests.ladder.references import REFERENCES

# So many draws promise half as many effective ones, and aim at this error of the log probability.
DRAWS, ERROR = 2000, 0.15
MOST_UNITS = {"oil12": 2, "overwhelming8": 2}
MOST_UNITS |= dict.fromkeys(["ordered20", "large", "monetary_all", "inflation"], 10)
# Rejection runs to its end only if that is projected to take less than this.
PATIENCE_SECONDS = 5
TRIAL_PROPOSALS = 2_000_000


class Timing(NamedTuple):
    seconds: float
    log_probability: float
    error: float
    ess: float
    is_smc: bool
    warnings: list[str]


class Rung(NamedTuple):
    name: str
    timings: dict[str, Timing]  # by search
    speed_up: float
    megabytes: tuple[float, float]  # before and after the run of "smc"
    rejection: str


def unit_seconds() -> float:
    """NumPy's QR of a million 6 x 6 matrices."""
    matrices, seconds = np.random.default_rng(0).standard_normal((10**6, 6, 6)), []
    for _ in range(3):
        start = perf_counter()
        np.linalg.qr(matrices)
        seconds.append(perf_counter() - start)
    # The first call pays for fresh pages, and a later one may: either would flatter the library.
    return min(seconds[1:])


def timed(model: Model, search: str, threads: int = 1) -> Timing:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        start = perf_counter()
        counts = model.sample(draws=DRAWS, seed=1, search=search, threads=threads).diagnostics
        seconds = perf_counter() - start
    estimate = counts.log_probability, counts.log_probability_error
    names = sorted({warning.category.__name__ for warning in caught})
    return Timing(seconds, *estimate, counts.ess, counts.islands is not None, names)


def projected_seconds(model: Model, log_probability: float) -> float:
    """Of rejection. The trial bypasses `sample`, whose error would go on to measure pass rates."""
    var, job = model.var(), Job(1)
    scheme = prepare(model.restrictions, var._design)
    problem = Problem(var._design.arrays, var._fit.posterior, encode(scheme.conditions))
    strategy = choose_strategy(problem, "rejection", job)
    search, out = (
        Search(DRAWS, 1, TRIAL_PROPOSALS, 0, None, False, strategy),
        room_for(problem, DRAWS),
    )
    start = perf_counter()
    proposals = find_draws(problem, search, out, job).outcome.proposals
    each = (perf_counter() - start) / proposals
    # Rejection flips the sign of each named shock, and so passes more often than the probability.
    return each * DRAWS / (2 ** len(scheme.shocks) * math.exp(log_probability))


def rejection(model: Model, log_probability: float) -> str:
    seconds = projected_seconds(model, log_probability)
    if seconds < PATIENCE_SECONDS:
        timing = timed(model, "rejection")
        return f"{duration(timing.seconds)}, for an ESS of {timing.ess:,.0f}"
    return f"{seconds:.2g} s, projected"


def climb(name: str) -> Rung:
    model = MODELS[name]()
    with threadpool_limits(1):
        before = peak_so_far()
        smc = timed(model, "smc")
        megabytes = before, peak_so_far()
        timings = {"auto": timed(model, "auto"), "smc": smc}
        speed_up = smc.seconds / timed(model, "smc", threads=2).seconds
        return Rung(name, timings, speed_up, megabytes, rejection(model, smc.log_probability))


def in_a_fresh_process(name: str) -> Rung:
    """The peak memory of a process never falls, so each model needs a new one."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        return executor.submit(climb, name).result()


def search_row(rung: Rung, search: str, unit: float) -> list[str]:
    timing, reference = rung.timings[search], REFERENCES.get(rung.name)
    units, most = timing.seconds / unit, MOST_UNITS.get(rung.name)
    aims = {
        "time": units <= (most or math.inf),
        "ESS": timing.ess >= DRAWS / 2,
        "error": timing.error <= ERROR,
    }
    return [
        rung.name,
        f"{search}, by smc" if search == "auto" and timing.is_smc else search,
        f"{timing.log_probability:.2f} ± {timing.error:.2f}",
        f"{reference.log_probability:.2f} ± {reference.error:.2f}" if reference else "",
        f"{timing.ess:,.0f}",
        f"{timing.seconds:.2f}",
        f"{units:.2f}" + (f" of {most}" if most else ""),
        ", ".join(aim for aim, is_met in aims.items() if not is_met),
        ", ".join(timing.warnings),
    ]


def cost_row(rung: Rung) -> list[str]:
    before, after = rung.megabytes
    memory = f"{after:,.0f} MB ({after - before:,.0f})"
    return [rung.name, f"{rung.speed_up:.2f}", memory, rung.rejection]


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m benches.ladder", description=__doc__)
    parser.add_argument("--models", nargs="+", choices=MODELS, default=list(MODELS))
    names = parser.parse_args(arguments).models
    with threadpool_limits(1):
        unit = unit_seconds()
    print(f"{DRAWS:,} draws on one thread, {_core.SIMD}, NumPy {np.__version__}")
    print(f"A unit is the QR of a million 6 x 6 matrices: {duration(unit)}\n", flush=True)
    rungs = []

    def runs() -> Iterator[tuple[Rung, str]]:
        for name in filter(is_available, names):
            rungs.append(in_a_fresh_process(name))
            yield from ((rungs[-1], search) for search in rungs[-1].timings)

    headings = ["model", "search", "log probability", "reference", "ESS", "seconds", "units"]
    print_table([*headings, "misses", "warns"], lambda run: search_row(*run, unit), runs())
    headings = ["model", "smc on two threads", "peak memory (of which smc)", "rejection"]
    print_table(headings, cost_row, rungs)
    if missing := [name for name in names if not is_available(name)]:
        print(f"Without NARRATIVE_SVAR_DATA, these are left out: {', '.join(missing)}.")


if __name__ == "__main__":
    main()
