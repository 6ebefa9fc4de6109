"""The test of appendix A.5.2: does an instrument measure its own shock and no other?"""

import math
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import logsumexp, softmax

from ..._distributions import Marginal
from ..._errors import DataError
from ..._native import Floats, Job
from ...results.chains import Chains
from ._records import Problem, Validity
from .chains import Plan, run_chains
from .evidence import error_of_mean
from .posterior import all_rows
from .sampling import ADVICE
from .setup import Setup

# The noise that the quadrature covers, in standard deviations of the shock.
_NOISE = (1e-3, 1e3)


def _quadrature(noise: float | Marginal, observations: int) -> list[tuple[float, float]]:
    """Cells of the log of the noise, narrower than its posterior standard deviation."""
    if not isinstance(noise, Marginal):
        return [(noise, 0.0)]
    ends = np.log(np.clip(noise._span, *_NOISE))
    if not ends[0] < ends[1]:
        raise DataError("The prior of noise must have mass from {:g} to {:g}.".format(*_NOISE))
    cells = max(50, math.ceil(np.ptp(ends) * math.sqrt(2 * observations)))
    edges = np.linspace(ends[0], ends[1], cells + 1)
    masses = noise._masses(np.exp(edges)) / noise._mass
    values = np.exp((edges[:-1] + edges[1:]) / 2)
    return list(zip(values[masses > 0].tolist(), np.log(masses[masses > 0]).tolist(), strict=True))


def _log_ratio(top: Floats, bottom: Floats) -> tuple[float, float]:
    """Of two means over `(chain, draw)`, from the logs of their terms; and its error."""
    difference = top.size * (softmax(top) - softmax(bottom))
    return float(logsumexp(top) - logsumexp(bottom)), error_of_mean(difference)


def bayes_factors(
    setup: Setup,
    priors: tuple[float, float | Marginal],
    plan: Plan,
    paths: list[Path | None],
    where: tuple[Job, bool | None],
) -> pd.DataFrame:
    """`priors` are the spread of the loadings, and the noise. `paths` are two checkpoints."""
    job, progress = where
    design, found, model = setup.specification.design, setup.specification.instruments, setup.model
    values = np.pad(found.values, [(0, 0), (design.lags, 0)], constant_values=np.nan)
    nodes = _quadrature(priors[1], int(np.isfinite(values).sum(axis=1).max()))
    alone = Validity(all_rows(design), values, setup.places, priors[0], nodes, [])
    problem = Problem(model._function, list(model._priors.values()), alone)
    # A short run without the instruments finds weights that give each hypothesis a like share.
    pilot = plan._replace(draws=-(-plan.draws // 4), warmup=plan.warmup // 2)
    with job.showing("pilot", "sweeps", progress) as shown:
        mixture = -logsumexp(run_chains(problem, pilot, shown, paths[0]).kept[0], axis=(0, 1))
    problem = problem._replace(likelihood=alone._replace(mixture=mixture.tolist()))
    with job.showing("sampling", "sweeps", progress) as shown:
        run = run_chains(problem, plan, shown, paths[1])
    if model._priors:
        Chains(run.free, list(model._priors))._warn_if_unmixed(ADVICE)
    logs = run.kept[0] - logsumexp(run.kept[0] + mixture, axis=2, keepdims=True)
    rows = [
        (*_log_ratio(every, own), *_log_ratio(unit, own))
        for every, own, unit in np.moveaxis(logs, 2, 0).reshape(-1, 3, *logs.shape[:2])
    ]
    columns = ["other_shocks", "other_shocks_error", "unit_loading", "unit_loading_error"]
    table = pd.DataFrame(rows, pd.Index(found.shocks, name="shock"), columns)
    table.attrs["seed"] = plan.seed
    return table
