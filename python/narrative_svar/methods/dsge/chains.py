"""Runs the chains through their phases, a few seconds at a time."""

import math
from pathlib import Path
from time import monotonic
from typing import NamedTuple

import numpy as np

from ... import _core
from ..._arguments import whole
from ..._memory import require_room
from ..._native import Floats, Job
from . import checkpoint, tuning
from ._records import Problem, Segment
from .checkpoint import Progress

# Shares of the warm-up. The paper's first phase proposes from a diagonal covariance, its second
# from the covariance seen so far while the scale is calibrated, and its third changes nothing.
_DIAGONAL, _FULL, _FROZEN = (0, 0.05, 0.1, 0.2), (0.4, 0.6, 0.8), 0.9
_RESCUES = (0.2, 0.4)
# A chain's state starts with the logs of its two proposals' scales, and its four counts.
_HEAD, _FIRST_SCALES = 6, np.log([2.0, 0.7])
_SEGMENT_SECONDS, _SEGMENT_NUMBERS, _CHECKPOINT_SECONDS = 2.0, 2**22, 30.0


class Plan(NamedTuple):
    draws: int
    chains: int
    warmup: int
    thin: int
    seed: int

    @staticmethod
    def checked(draws: object, chains: object, warmup: object, thin: object, seed: int) -> "Plan":
        counts = whole("draws", draws, 1), whole("chains", chains, 1)
        return Plan(*counts, whole("warmup", warmup), whole("thin", thin, 1), seed)

    @property
    def length(self) -> int:
        return -(-self.draws // self.chains)

    @property
    def sweeps(self) -> int:
        """Of each chain."""
        return self.warmup + self.length * self.thin


class Run(NamedTuple):
    """Each array is over `(chain, draw, any)`."""

    free: Floats
    latent: Floats
    kept: list[Floats]
    # The proposals after warm-up: made, accepted, with no unique stable solution, not invertible.
    counts: list[int]


def _seen(at: Progress, end: int) -> Floats:
    """The warm-up so far, less the part in which the chains may still have been climbing."""
    return np.concatenate(at.history[:, end // 3 : end])


def _tuned(problem: Problem, plan: Plan, at: Progress, job: Job) -> Progress:
    """A copy, with what changes at the start of this sweep."""
    sweep, states, precision = at.sweep, at.states.copy(), at.precision
    if sweep and sweep in [int(share * plan.warmup) for share in _RESCUES]:
        sources = tuning.rescue(problem, states[:, _HEAD:], job)
        states, at = states[sources], at._replace(history=at.history[sources])
    if sweep in [int(share * plan.warmup) for share in _DIAGONAL]:
        precision = tuning.diagonal_precision(problem, states[:, _HEAD:], precision, job)
    elif sweep in [int(share * plan.warmup) for share in _FULL]:
        precision = tuning.full_precision(_seen(at, sweep), precision)
    if precision is not at.precision:
        states[:, :2] = _FIRST_SCALES
    if sweep == plan.warmup:
        states[:, 2:_HEAD] = 0
    return at._replace(states=states, precision=precision)


def _advance(problem: Problem, plan: Plan, at: Progress, pace: int, job: Job) -> Progress:
    """Up to `pace` more sweeps. If it is interrupted, `at` is still a state to go on from."""
    at = _tuned(problem, plan, at, job._replace(report=None))
    first, (chains, _, width) = at.sweep, at.draws.shape
    marks = [int(share * plan.warmup) for share in (*_DIAGONAL, *_FULL, _FROZEN, 1)]
    thin = plan.thin if first >= plan.warmup else 1
    left = min(mark for mark in [*marks, plan.sweeps] if mark > first) - first
    count = max(1, min(min(left, pace) // thin, _SEGMENT_NUMBERS // (chains * width)))
    adapting = max(mark for mark in marks if mark <= first) if first < marks[-2] else None
    out = np.empty((chains, count, width))
    shown = job._replace(
        report=lambda done, _: job.tell(chains * first + done, chains * plan.sweeps)
    )
    fitted = max((x for share in _FULL if (x := int(share * plan.warmup)) <= first), default=0)
    fit = tuning.fit(_seen(at, fitted), at.precision) if fitted and problem.priors else None
    segment = Segment(plan.seed, first, count * thin, thin, at.precision, fit, adapting)
    _core.dsge_advance(problem, segment, at.states, out, shown)
    if first < plan.warmup:
        at.history[:, first : first + count] = out[:, :, : len(problem.priors)]
    else:
        at.draws[:, (first - plan.warmup) // thin :][:, :count] = out
    job.tell(chains * (first + count * thin), chains * plan.sweeps)
    return at._replace(sweep=first + count * thin)


def run_chains(problem: Problem, plan: Plan, job: Job, path: Path | None = None) -> Run:
    count, likelihood = len(problem.priors), problem.likelihood
    ends = np.cumsum([count, len(likelihood.latent), *likelihood.widths]).tolist()
    numbers = plan.chains * (3 * plan.length * ends[-1] + plan.warmup * count)
    require_room(f"{plan.draws:,} draws and their warm-up", numbers, "Ask for fewer, and thin.")
    starts = tuning.find_starts(problem, plan.chains, plan.seed, job._replace(report=None))
    at = Progress(
        sweep=0,
        states=np.hstack([np.zeros((plan.chains, _HEAD)), starts]),
        precision=np.diag(25 * tuning.prior_precisions(problem.priors)),
        history=np.zeros((plan.chains, plan.warmup, count)),
        draws=np.zeros((plan.chains, plan.length, ends[-1])),
    )
    file = None if path is None else checkpoint.File(path, problem, plan._asdict())
    at = at if file is None else file.resume(at)
    pace, saved = 10, monotonic()
    try:
        while at.sweep < plan.sweeps:
            start, first = monotonic(), at.sweep
            at = _advance(problem, plan, at, pace, job)
            pace = math.ceil((at.sweep - first) * _SEGMENT_SECONDS / max(monotonic() - start, 1e-3))
            if file is not None and monotonic() - saved >= _CHECKPOINT_SECONDS:
                file.write(at)
                saved = monotonic()
    finally:
        if file is not None:
            file.write(at)
    free, latent, *kept = np.split(at.draws, ends[:-1], axis=2)
    return Run(free, latent, kept, at.states[:, 2:_HEAD].sum(axis=0).astype(int).tolist())
