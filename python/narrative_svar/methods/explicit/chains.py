"""Where the Metropolis chains start, and their run."""

from typing import NamedTuple

import numpy as np

from ... import _core
from ..._arguments import quote, quote_all
from ..._errors import DataError
from ..._memory import allocate
from ..._native import Floats, Job
from .model import ExplicitModel, Plan
from .prior import Structural

# The draws from the parameters' priors, in each round of the search for starts.
_ROUNDS = [128, 4096, 65_536]


class Survey(NamedTuple):
    """For each point. The two densities are logs, up to a constant."""

    prior: Floats
    likelihood: Floats
    subjects: Floats  # (point, subject): the parameters, and then the beliefs' quantities
    a: Floats  # (point, shock, variable)


class Run(NamedTuple):
    values: Floats  # (chain, step, subject)
    thin: int
    acceptance: float


def survey(model: ExplicitModel, points: Floats, job: Job) -> Survey:
    n, first = len(model.prior_root), 2 + len(model.subjects)
    out = allocate("The equations", draws=len(points), entries=first + n * n)
    _core.survey(model, points, out, job)
    return Survey(out[:, 0], out[:, 1], out[:, 2:first], out[:, first:].reshape(-1, n, n))


def _require_regular(prior: Structural, a: Floats) -> None:
    shocks, is_finite = np.array(list(prior.equations), dtype=object), np.isfinite(a)
    if not is_finite.all(axis=(1, 2)).any():
        shock = shocks[is_finite.mean(axis=(0, 2)).argmin()]
        raise DataError(f"The equation of {quote(shock)} divides by zero, or overflows.")
    a = a[is_finite.all(axis=(1, 2))]
    for axis in (2, 1):  # so that the variables' units do not matter
        sizes = np.abs(a).max(axis=axis, keepdims=True)
        a = a / np.where(sizes > 0, sizes, 1)
    left, values, _ = np.linalg.svd(a)
    if (values[:, -1] <= 1e-13 * values[:, 0]).all():
        tied = shocks[np.abs(left[0, :, -1]) > 1e-8]
        fault = "has no variable left" if len(tied) == 1 else "follow from each other"
        raise DataError(
            f"A is singular whatever the parameters: the equation{'s' * (len(tied) > 1)} of "
            f"{quote_all(tied)} {fault}. Each must say something that the others do not."
        )


def _require_movable(prior: Structural, found: Survey) -> None:
    for text, values in zip(prior.beliefs, found.subjects.T[len(prior._free) :], strict=True):
        values = values[np.isfinite(values)]
        if not len(values):
            raise DataError(f"The belief on {quote(text)} divides by zero, or overflows.")
        if np.ptp(values) <= 1e-11 * prior.beliefs[text]._kernel.scale:
            raise DataError(
                f"The equations make {quote(text)} equal {round(values[0], 10) + 0:.4g} whatever "
                "the parameters, so it cannot have a prior. Drop the belief."
            )


def _empty(prior: Structural, found: Survey) -> DataError:
    shares = []
    for (name, subject), values in zip(prior._subjects.items(), found.subjects.T, strict=True):
        lower, upper = subject._bounds
        if (share := np.mean((lower < values) & (values < upper))) < 1:
            shares.append(f"{quote(name)} in {share:.2%}")
    cause = f" The bounds hold for {', '.join(shares)}." if shares else ""
    return DataError(
        f"The prior is empty, or nearly: none of {len(found.prior):,} draws of the parameters is "
        f"allowed.{cause} Loosen a bound, or move the parameters' priors."
    )


def _starts(prior: Structural, model: ExplicitModel, chains: int, seed: int, job: Job) -> Floats:
    """Draws from the parameters' own priors that the beliefs allow."""
    rng, allowed = np.random.default_rng([2, seed]), np.empty((0, model.parameters))
    for size in _ROUNDS:
        points = np.column_stack([x._quantiles(rng.random(size)) for x in prior._free.values()])
        found = survey(model, points, job)
        if size == _ROUNDS[0]:
            _require_regular(prior, found.a[:16])
            _require_movable(prior, found)
        allowed = np.vstack([allowed, points[np.isfinite(found.prior + found.likelihood)]])
        if len(allowed) >= chains:
            break
    if not len(allowed):
        raise _empty(prior, found)
    # Chains that share a start soon part, because they first walk on the prior.
    return np.resize(allowed, (chains, model.parameters))


def run_chains(
    prior: Structural, model: ExplicitModel, shape: tuple[int, int], plan: Plan, job: Job
) -> Run:
    """`shape` is the chains, and the draws of each."""
    (chains, steps), quiet = shape, Job(job.threads)
    out = allocate("The chains", chains=chains, steps=steps, parameters=model.parameters)
    starts = _starts(prior, model, chains, plan.seed, quiet)
    thin, accepted = _core.metropolis(model, starts, plan, out, job)
    if prior.beliefs:
        subjects = survey(model, out.reshape(chains * steps, -1), quiet).subjects
        out = subjects.reshape(chains, steps, -1).copy()
    return Run(out, thin, accepted / (chains * steps * thin))
