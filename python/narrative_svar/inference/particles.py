"""Sequential Monte Carlo: a pilot, and then as many islands as the draws that are wanted need."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from functools import partial
from typing import NamedTuple

import numpy as np

from .._executor import Remote, in_order
from .._memory import require_room
from .._native import Aim, Draws, Floats, Job, Problem, Sizes, Stage, _core
from .islands import Pool, log_shares_kept
from .weights import thinned

_PARTICLES, _ISLANDS = 64, 16
# The share of the draws that they must be worth. It exceeds the half that is promised, because the
# measure of it is noisy.
_WORTH = 0.52
_LEAST_MEASURED = 200
# The particles inside the restrictions that the first islands see for each draw.
_CANDIDATES = 1.5
# With a wider spread of their logs, the islands' mean is usually too low, and its error too.
WIDEST_SPREAD = 1.0
_MOST_EFFORT, _MOST_HARVESTS, _MOST_GROWTH = 8, 256, 8
# Beyond so many harvests, more islands are better, because each finds the modes afresh.
_LONGEST_HARVEST = 48

# The exact log weights of some draws, their log omega, and its largest relative error.
Weigher = Callable[[Draws], tuple[Floats, Floats, float]]


class Survey(NamedTuple):
    """What the pilot found."""

    stages: list[Stage]  # none if its particles did not get inside the restrictions
    sweep_proposals: list[int]
    sweep_cycles: list[float]
    feasible: float  # the share of its last particles that are inside
    proposals: int
    cycles: float  # about as many as it took
    failures: list[float]  # by restriction, the share of its last particles that break it
    has_weights: bool
    is_out_of_budget: bool

    def needs(self, draws: int, stable: bool) -> int:
        """The proposals of a run whose first islands suffice."""
        sizes, count = first_plan(self, draws)
        return self.proposals + count * self.cost(sizes, stable)

    def cost(self, sizes: Sizes, stable: bool, by_sweep: Sequence[float] | None = None) -> int:
        """The most proposals that an island makes, or the sum of another cost of its sweeps."""
        sweeps = [stage.sweeps for stage in self.stages[:-1]] + [sizes.harvests]
        if stable and self.has_weights:  # The stable share is measured before the weights come in.
            sweeps[sum(stage.power == 0 for stage in self.stages) - 1] += sizes.harvests
        each = self.sweep_proposals if by_sweep is None else by_sweep
        return sizes.particles * (1 + sizes.effort * int(np.dot(sweeps, each)))


class Run(NamedTuple):
    pool: Pool | None  # None if the budget allows no islands
    proposals: int
    ess: float = 0.0
    effort: int = 1
    is_out_of_budget: bool = False


def survey(problem: Problem, aim: Aim, budget: int | None, job: Job) -> Survey:
    (k, n), most = problem.posterior.mean.shape, 2**63 if budget is None else budget
    require_room("The particles", 4 * _PARTICLES * _ISLANDS * (k + n) * n, "Use a smaller model.")
    stages, *rest = _core.smc_survey(problem, aim, most, job)
    return Survey._make([list(map(Stage._make, stages)), *rest])


def first_plan(pilot: Survey, draws: int) -> tuple[Sizes, int]:
    """The size of the islands, and their number."""
    sweeps = _CANDIDATES * draws / (pilot.feasible * _PARTICLES)
    harvests = min(max(2, math.ceil(sweeps / _ISLANDS)), _LONGEST_HARVEST)
    islands = max(_ISLANDS, math.ceil(sweeps / harvests))
    return Sizes(_PARTICLES, 1, harvests, _quota(draws, islands)), islands


def _quota(draws: int, islands: int) -> int:
    """The draws that an island returns. A heavy one must supply several times its share."""
    return math.ceil(3 * max(draws, _LEAST_MEASURED) / islands)


# For each island, two logs and a count; for each draw, B, the impact matrix and the stand-in's log.
_Part = tuple[list[list[float]], list[int], Floats, Floats, Floats]


def _part(
    problem: Problem,
    aim: Aim,
    stages: list[Stage],
    sizes: Sizes,
    numbers: tuple[int, int],
    job: Job,
) -> _Part:
    return _core.smc_islands(problem, aim, stages, sizes, numbers, job)


class Islands(NamedTuple):
    """All that it takes to run some."""

    problem: Problem
    aim: Aim
    pilot: Survey
    weigh: Weigher
    job: Job
    remote: Remote | None

    def _parts(self, sizes: Sizes, numbers: range) -> Iterator[_Part]:
        task = partial(_part, self.problem, self.aim, self.pilot.stages, sizes)
        if (remote := self.remote) is None:
            yield task((numbers.start, numbers.stop), self.job)
            return

        def some(start: int, stop: int) -> partial[_Part]:
            return partial(task, (numbers.start + start, numbers.start + stop), remote.job)

        done = 0
        with closing(in_order(remote.executor, some, len(numbers))) as parts:
            for part in parts:
                done += len(part[0])
                self.job.tell(done, len(numbers))
                yield part

    def run(self, sizes: Sizes, numbers: range, earlier: Pool | None) -> Pool:
        (k, n), first = self.problem.posterior.mean.shape, earlier.islands if earlier else 0
        most = len(numbers) * (sizes.draws + 1)
        # Each draw is held twice while they are joined, beside those of earlier islands.
        held = 2 * most + (len(earlier.labels) if earlier else 0)
        require_room(
            f"The {most:,} particles behind the draws", held * (k + n) * n, "Ask for fewer draws."
        )
        columns = zip(*self._parts(sizes, numbers), strict=True)
        logs, counts, coefficients, impact, stood_in = (
            x[0] if len(x) == 1 else np.concatenate(x) for x in columns
        )
        (probabilities, shares), labels = np.transpose(logs), np.repeat(range(len(numbers)), counts)
        # Exact weights can be slow, so the draws of light islands are thinned out first.
        kept, log_weights = thinned(shares[labels], most // 2, [self.aim.seed, numbers.start])
        draws = Draws(
            coefficients.reshape(-1, k, n)[kept],
            impact.reshape(-1, n, n)[kept],
            self.problem.data.lags,
        )
        del coefficients
        exact, log_omega, error = self.weigh(draws) if len(kept) else (0, np.empty(0), 0)
        log_weights, labels = log_weights - stood_in[kept], labels[kept]
        if not (holds := np.isfinite(log_weights + exact)).all():
            draws = Draws(draws.coefficients[holds], draws.impact[holds], draws.lags)
            counts = np.bincount(labels, minlength=len(numbers))
            probabilities = probabilities + log_shares_kept(log_weights, holds, counts)
        log_weights, labels = log_weights + exact, first + labels[holds]
        pool = Pool(draws, log_weights[holds], log_omega[holds], labels, probabilities, error)
        return earlier.joined(pool) if earlier else pool

    def until_enough(self, draws: int, named: int, budget: int | None) -> Run:
        """Moves the particles more while the islands disagree, and then adds islands."""
        sizes, count = first_plan(self.pilot, draws)
        most, run, pool, number = _MOST_GROWTH * count, Run(None, self.pilot.proposals), None, 0
        while count > 0:
            cost = self.pilot.cost(sizes, self.aim.stable)
            if budget is not None and run.proposals + count * cost > budget:
                count = (budget - run.proposals) // cost
                if count < (1 if pool else _ISLANDS // 2):
                    return run._replace(is_out_of_budget=True)
            pool = self.run(sizes, range(number, number + count), pool)
            ess = self._worth(pool, draws, named)
            run, number = Run(pool, run.proposals + count * cost, ess, sizes.effort), number + count
            if (stronger := self._stronger(sizes, pool)) != sizes:
                sizes, count, pool = stronger, pool.islands, None
                continue
            growth = _growth(run, draws)
            count = min(math.ceil(pool.islands * growth), most) - pool.islands
            count += count % 2 if count > 0 else 0
            if count <= 0 and sizes.effort == 1 and _is_stuck(pool, ess, draws):
                sizes, count, pool = sizes._replace(effort=2), most // _MOST_GROWTH, None
            sizes = sizes._replace(
                draws=_quota(draws, (pool.islands if pool else 0) + max(count, 0))
            )
        return run

    def _worth(self, pool: Pool, draws: int, named: int) -> float:
        if not len(pool.labels):
            return 0
        # Very few draws cannot show their own worth, and are worth no less than a part of more.
        measured = pool.resampled(max(draws, _LEAST_MEASURED), self.aim.seed)
        size = measured.effective_size(named)
        if draws >= _LEAST_MEASURED:
            return size
        return 1 / (1 / size + 1 / draws - 1 / _LEAST_MEASURED)

    def _stronger(self, sizes: Sizes, pool: Pool) -> Sizes:
        lived = np.isfinite(pool.log_probabilities).sum()
        is_starved = self.aim.stable and len(pool.labels) < sizes.draws * max(lived, 1) / 6
        if is_starved and sizes.harvests < _MOST_HARVESTS:
            return sizes._replace(harvests=min(4 * sizes.harvests, _MOST_HARVESTS))
        if not is_starved and pool.spread() > WIDEST_SPREAD and sizes.effort < _MOST_EFFORT:
            return sizes._replace(effort=2 * sizes.effort)
        return sizes


def _is_stuck(pool: Pool, ess: float, draws: int) -> bool:
    """More islands hardly dilute one whose particles stick, as at a pole of the weights."""
    return 0 < ess < draws / 2 and not pool.has_degenerate_weights()


def _growth(run: Run, draws: int) -> float:
    """The factor by which the islands should be more."""
    if run.pool is None or not run.ess:
        return 1
    # A run for few draws is a trial, and need not pin the probability down.
    allowed = min(0.15 * max(1, 1000 / draws) ** 0.5, 0.5)
    error = np.nan_to_num(run.pool.log_probability()[1])
    shortfall = max((error / allowed) ** 2, _WORTH * draws / run.ess)
    return 1 if shortfall <= 1 else min(0.1 + 1.1 * shortfall, 2.5)
