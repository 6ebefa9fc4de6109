"""Sets up the repeated sampling simulation in the appendix of Ludvigson, Ma and Ng."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from ..._errors import DataError, DroppedDrawsWarning, RestrictionError, warn
from ..._executor import Remote
from ..._memory import require_room
from ..._native import Compiled, Draws, Floats, Job, Regression, Replications, _core
from ...data.design import Design
from ...restrictions.nodes import NARRATIVE, RANKS, Node, encode
from ...restrictions.prepare import Scheme


def _event_cells(leaves: list[Node], periods: int, n: int) -> NDArray[np.bool_]:
    """`(period, shock)`: the shocks that some restriction reads."""
    kept = np.zeros((periods, n), dtype=bool)
    for leaf in leaves:
        kept[leaf.first : leaf.last + 1, slice(None) if leaf.operation in RANKS else leaf.shock] = 1
    if (~kept.any(axis=1)).sum() <= n:
        raise RestrictionError("The events cover nearly all dates, so there are none to resample.")
    return kept


def _outside_process(series: Floats, residuals: Floats, shocks: Floats) -> tuple[Floats, Floats]:
    """Each replication's weights on the shocks, on the lag and on the noise; and that noise.

    A standardised series has unit variance if the squared weights sum to one. Its weight on a shock
    is then its correlation with that shock.
    """
    seen = ~np.isnan(series)
    centred = shocks[:, seen] - shocks[:, seen].mean(axis=1, keepdims=True)
    correlations = series[seen] @ centred / (seen.sum() * centred.std(axis=1))
    correlations /= np.maximum(1, np.linalg.norm(correlations, axis=1, keepdims=True))
    left = np.maximum(0, 1 - (correlations**2).sum(axis=1))

    # A series that is seldom observed twice in a row is taken to have no persistence.
    paired = seen & np.r_[False, seen[:-1]]
    has_lag = paired.sum() > residuals.shape[1] + 2
    rows = paired if has_lag else seen
    lag = np.roll(series, 1)[rows] if has_lag else np.zeros(rows.sum())
    x = np.column_stack([lag, np.ones(len(lag)), residuals[rows]])
    rho = np.linalg.lstsq(x[:, :2], series[rows], rcond=None)[0][0]
    rho = np.clip(rho, -np.sqrt(left), np.sqrt(left))
    noise = np.full(len(series), np.nan)
    noise[rows] = series[rows] - x @ np.linalg.lstsq(x, series[rows], rcond=None)[0]
    weights = np.column_stack([correlations, rho, np.sqrt(np.maximum(0, left - rho**2))])
    return weights, noise / (np.nanstd(noise) or 1)


def plan_replications(
    design: Design,
    draws: Draws,
    scheme: Scheme,
    count: int,
    summed: list[bool],
    search: tuple[int, int],
    job: Job,
) -> Replications:
    (y, x, _), coefficients = design.arrays, draws.coefficients[0]
    periods, n = y.shape
    # The shocks of two solutions, and the copies made on the way to their correlations.
    require_room(f"The shocks of {count:,} replications", 4 * count * y.size, "Ask for fewer.")
    rng = np.random.default_rng(search[1])

    def some_solutions() -> tuple[Floats, Floats]:
        impact = draws.impact[rng.integers(len(draws.impact), size=count)]
        shocks = np.empty((count, periods, n))
        _core.shock_history(design.arrays, draws._replace(impact=impact), shocks, job)
        return impact, shocks

    impact, shocks = some_solutions()
    series = encode(scheme.conditions).series
    loadings, noise = np.empty((count, len(series), n + 2)), np.empty(series.shape)
    for index, values in enumerate(series):
        loadings[:, index], noise[index] = _outside_process(values, y - x @ coefficients, shocks)
    leaves = [x for node in scheme.conditions for x in node.walk() if x.operation in NARRATIVE]
    kept = _event_cells(leaves, periods, n)
    # Another solution's shocks meet the same thresholds, but their contributions would differ.
    if all(leaf.operation == "total" for leaf in leaves):
        shocks[:, kept] = some_solutions()[1][:, kept]
    return Replications(coefficients, impact, shocks, kept, loadings, noise, summed, *search)


def _part(
    problem: tuple[Regression, Compiled], plan: Replications, shape: tuple[int, ...], job: Job
) -> tuple[Floats, list[int]]:
    bounds = np.empty((len(plan.impact), *shape))
    return bounds, _core.bootstrap(*problem, plan, bounds, job)


def _some(plan: Replications, start: int, stop: int) -> Replications:
    impact, shocks, loadings = (x[start:stop] for x in (plan.impact, plan.shocks, plan.loadings))
    return plan._replace(impact=impact, shocks=shocks, loadings=loadings, first=start)


def run_bootstrap(
    design: Design,
    scheme: Scheme,
    plan: Replications,
    bounds: Floats,
    job: Job,
    remote: Remote | None,
) -> NDArray[np.int64]:
    """Fills `bounds`, and returns the number of solutions in each replication."""
    # The plan is in memory by now, and the bounds are not yet.
    require_room(f"The bounds of {len(bounds):,} replications", bounds.size, "Ask for fewer.")
    count, problem = len(bounds), (design.arrays, encode(scheme.conditions))
    sizes, shape = np.empty(count, np.int64), bounds.shape[1:]
    try:
        if remote is None:
            sizes[:] = _core.bootstrap(*problem, plan, bounds, job)
        else:
            remote.fill(
                (bounds, sizes),
                lambda *units: partial(_part, problem, _some(plan, *units), shape, remote.job),
                job,
            )
    except _core.CollinearSample as error:
        raise DataError(
            f"The columns of simulated sample {error.args[0]} are collinear. The estimated VAR is "
            "probably explosive, or the sample too short to resample."
        ) from None
    empty = int((sizes == 0).sum())
    advice = (
        f"no solution among {plan.rotations:,} rotations, and none that particles could reach. "
        "Their sets are probably empty. Loosen a restriction."
    )
    if empty == count:
        raise RestrictionError(f"All {count:,} simulated samples have {advice}")
    if empty > 0.01 * count:
        warn(
            f"The bands leave out {empty:,} of {count:,} simulated samples, which have {advice}",
            DroppedDrawsWarning,
        )
    bounds[sizes == 0] = np.nan
    return sizes
