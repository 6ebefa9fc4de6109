"""The Rust extension, and the records that it reads. Their arrays are C-contiguous."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from . import _core as _core
from ._arguments import flag, whole
from ._errors import DataError

Floats: TypeAlias = NDArray[np.float64]
# Idle threads search each other for work, so the cost of a pool is the square of its size.
_MOST_THREADS = 4096


class Regression(NamedTuple):
    """The two sides of y' = x'B + u'."""

    y: Floats  # (period, variable)
    x: Floats  # (period, regressor)
    lags: int


class NormalInverseWishart(NamedTuple):
    """Sigma ~ inverse Wishart(CC', degrees), and B | Sigma ~ N(mean, Sigma (x) RR')."""

    mean: Floats
    row_factor: Floats  # R
    scale_factor: Floats  # C, lower triangular
    degrees: float


class Draws(NamedTuple):
    coefficients: Floats  # (draw, regressor, variable), with a single draw if all share it
    impact: Floats  # (draw, variable, shock)
    lags: int


class Compiled(NamedTuple):
    """Restrictions in postfix order."""

    code: NDArray[np.int64]  # rows of operation, shock, variable, first, last
    constants: Floats
    series: Floats  # (series, period): the outside series, NaN where not observed


class Problem(NamedTuple):
    data: Regression
    posterior: NormalInverseWishart
    restrictions: Compiled


class Strategy(NamedTuple):
    """How to meet the restrictions on impact. Rust chooses it once, for all workers."""

    method: str = "rejection"
    shocks: Sequence[int] = ()
    tunings: Sequence[tuple[int, float, float]] = ()  # tries, threshold and the share that survives

    @property
    def tries(self) -> float:
        """The columns that a proposal is expected to try."""
        total, reach = 0.0, 1.0
        for tries, _, survivors in self.tunings:
            total, reach = total + reach * tries, reach * survivors
        return total


class Search(NamedTuple):
    draws: int
    seed: int
    base_proposals: int
    proposals_per_draw: int
    max_rotations: int | None  # None under the uniform prior
    stable: bool
    strategy: Strategy = Strategy()


# A run of proposals: their number, and the positions of the accepted, dropped and explosive ones.
Ledger: TypeAlias = tuple[int, list[int], list[int], list[int]]


class Outcome(NamedTuple):
    accepted: int = 0
    proposals: int = 0
    dropped: int = 0
    explosive: int = 0
    finished: bool = False


class Aim(NamedTuple):
    """The posterior that particles are to reach."""

    omega: bool  # whether it has the weight 1 / omega
    units: list[float] | None  # those of the variables in the weights of zeros, if it has any
    stable: bool
    seed: int


class Stage(NamedTuple):
    """One of the laws on the way there, and the moves in it."""

    level: float
    power: float  # of the weights
    cap: float  # on their logs
    sweeps: int
    step: float
    steps: int
    passes: int
    widths: list[float]


class Sizes(NamedTuple):
    """Of an island."""

    particles: int
    effort: int  # the multiple of each stage's sweeps
    harvests: int  # the times that the particles serve as draws
    draws: int  # about how many of those to return


class Rotations(NamedTuple):
    rotations: int
    seed: int
    most: int  # the solutions that fit in memory


class Replications(NamedTuple):
    """What the bootstrap of an identified set starts from."""

    coefficients: Floats
    impact: Floats  # (replication, variable, shock)
    shocks: Floats  # (replication, period, shock)
    kept: NDArray[np.bool_]  # (period, shock): the shocks that are not resampled
    loadings: Floats  # (replication, series, shock + 2): on the shocks, the lag and the noise
    noise: Floats  # (series, period)
    cumulative: list[bool]
    rotations: int
    seed: int
    first: int = 0  # the number of the first of these replications


class Wanted(NamedTuple):
    """The responses that are to be bounded."""

    horizon: int
    cumulative: list[bool]  # by variable
    named: int  # those to the first so many shocks


class OmegaMethod(NamedTuple):
    simulations: int
    relative_error: float | None  # None for Algorithm 2
    seed: int


class Job(NamedTuple):
    threads: int  # 0 for all cores
    report: Callable[[int, int], None] | None = None

    @staticmethod
    def on(threads: int | None) -> "Job":
        if threads is not None and whole("threads", threads, 1) > _MOST_THREADS:
            raise DataError(
                f"threads can be at most {_MOST_THREADS:,}, not {threads:,}.",
                remedy="Leave it out to use all cores.",
            )
        return Job(0 if threads is None else int(threads))

    def tell(self, done: int, total: int) -> None:
        if self.report is not None:
            self.report(done, total)

    @contextmanager
    def showing(self, label: str, unit: str, progress: bool | None) -> Iterator["Job"]:
        """The same job with a progress bar: if asked for, or by default if someone is watching."""
        watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        if not (watched if progress is None else flag("progress", progress)):
            yield self
            return
        delay = 0 if progress else 0.5
        with tqdm(
            desc=label, unit=f" {unit}", unit_scale=True, miniters=0, leave=False, delay=delay
        ) as bar:

            def report(done: int, total: int) -> None:
                bar.total = total
                bar.update(done - bar.n)

            yield self._replace(report=report)
