"""A proxy SVAR, estimated again in resamples of its residuals and instruments."""

import math
from bisect import bisect_left
from contextlib import closing
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from ... import _core
from ..._arguments import quote, whole
from ..._errors import DataError, DroppedDrawsWarning, warn
from ..._executor import Remote, in_order
from ..._memory import require_room
from ..._native import Draws, Floats, Job
from ...results.summary import Diagnostics, Summary, summarize
from ._records import Resamples
from .instrumented import Instrumented
from .specification import Specification

Arrays = tuple[Floats, Floats, Floats]  # B, the impact matrix, and counts of failed resamples

# The samples that measure the bias. Their numbers keep their streams apart from the others'.
_PILOTS, _FIRST_PILOT = 500, 2**62


class Tally(NamedTuple):
    block_length: int | None  # None for the wild bootstrap
    all_zero: list[int]  # by instrument
    collinear: int
    corrected: float | None  # the share of the bias in B that was removed


class ProxyBootstrap(Instrumented):
    """The estimate in each resample, as draws. Their bands are percentile intervals.

    Attributes:
        block_length: Of the moving blocks; None for the wild bootstrap.
    """

    def __init__(
        self,
        specification: Specification,
        draws: Draws,
        job: Job,
        diagnostics: Diagnostics,
        tally: Tally,
    ) -> None:
        super().__init__(specification.design, draws, specification.scheme, job, diagnostics)
        self._specification, self._tally = specification, tally
        self._setting = self._setting._replace(label="bootstrap")
        self.block_length = tally.block_length

    def __repr__(self) -> str:
        shocks = ", ".join(self._shocks)
        return f"<ProxyBootstrap: {self.diagnostics.accepted:,} replications of {shocks}>"

    @property
    def all_zero(self) -> pd.Series:
        """By shock, the resamples in which its instrument was all zero, or otherwise never varied.

        They identify nothing, and were drawn again.
        """
        return pd.Series(
            self._tally.all_zero, pd.Index(self._shocks, name="shock"), name="all_zero"
        )

    def _failures(self) -> str:
        pairs = zip(self._specification.instruments.names, self._tally.all_zero, strict=True)
        counts = {f"{quote(name)} was all zero": count for name, count in pairs}
        counts["the instruments were collinear"] = self._tally.collinear
        return ", and ".join(f"{cause} in {count:,}" for cause, count in counts.items() if count)

    def summary(self) -> Summary:
        """The model, the kind of bootstrap, the resamples drawn again and the impact responses."""
        found, kind = self.diagnostics, "wild, whose bands are too narrow"
        if self.block_length is not None:
            kind = f"in moving blocks of {self.block_length}"
        share, bias = self._tally.corrected, "corrected"
        if share is None:
            bias = "not corrected"
        elif share < 1:
            bias = f"corrected in Sigma, and by {share:.0%} in B: with more the VAR is explosive"
        facts = {
            "Model": self._design.describe(),
            **self._specification.facts(),
            "Samples": f"{found.accepted:,}, {kind}",
            "Bias": bias,
            "Redrawn": f"{found.dropped:,} resamples: {self._failures()}" * bool(found.dropped),
            "Seed": str(found.seed),
        }
        return summarize(facts, [], "median and 68% band", self.irf(0).bands())


def _block_length(given: int | None, periods: int) -> int:
    if given is None:
        return min(round(5.03 * periods**0.25), periods // 2)  # Jentsch and Lunsford's rule
    if whole("block_length", given, 1) > periods // 2:
        raise DataError(f"block_length must be at most half of the {periods} periods, not {given}.")
    return int(given)


def plan_resamples(
    specification: Specification, coefficients: Floats, method: str, length: int | None, seed: int
) -> Resamples:
    data, found = specification.design.arrays, specification.instruments
    residuals, values = data.y - data.x @ coefficients, found.values
    if method == "wild":
        if length is not None:
            raise DataError('block_length belongs to method="block", not to the wild bootstrap.')
        means, values = np.empty(0), np.where(np.isnan(values), np.nan, found.centred)
    else:
        blocks = sliding_window_view(residuals, _block_length(length, len(residuals)), axis=0)
        means = np.ascontiguousarray(blocks.mean(axis=0).T)
    # Units do not matter to an instrument, but its squares must neither overflow nor vanish.
    values = values / np.nanmax(np.abs(values), axis=1, keepdims=True)
    rule, are_regressors = specification.factorization, specification.method == "regressor"
    fit = coefficients, np.zeros(coefficients.shape), len(residuals), residuals
    return Resamples(data, *fit, values, means, rule, are_regressors, seed)


def _room_for(plan: Resamples, count: int) -> Arrays:
    (k, n), counts = plan.coefficients.shape, len(plan.instruments) + 2
    require_room(f"{count:,} replications", count * ((k + n) * n + counts), "Ask for fewer.")
    return np.empty((count, k, n)), np.empty((count, n, n)), np.empty((count, counts))


def _part(plan: Resamples, start: int, stop: int, job: Job) -> Arrays:
    out = _room_for(plan, stop - start)
    _core.proxy_bootstrap(plan, start, out, job)
    return out


def _corrected(plan: Resamples, job: Job) -> tuple[Resamples, float]:
    """Kilian's bootstrap after the bootstrap, and the share of the bias in B that it removes."""
    (periods, k), n = plan.data.x.shape, plan.data.y.shape[1]
    bias = (
        _part(plan, _FIRST_PILOT, _FIRST_PILOT + _PILOTS, job)[0].mean(axis=0) - plan.coefficients
    )

    def is_explosive(hundredths: int) -> bool:
        coefficients = plan.coefficients - hundredths / 100 * bias
        draws = Draws(coefficients[None], np.eye(n)[None], plan.data.lags)
        return bool(_core.count_explosive(draws, job))

    share = 0.0 if is_explosive(0) else bisect_left(range(1, 101), True, key=is_explosive) / 100
    factor = math.sqrt(periods / (periods - k))
    return plan._replace(
        coefficients=plan.coefficients - share * bias,
        bias=share * bias,
        degrees=periods - k,
        residuals=factor * plan.residuals,
        block_means=factor * plan.block_means,
    ), share


def _spread(plan: Resamples, count: int, job: Job, remote: Remote) -> Arrays:
    out, done = _room_for(plan, count), 0
    parts = in_order(remote.executor, lambda a, b: partial(_part, plan, a, b, remote.job), count)
    with closing(parts):
        for part in parts:
            for array, found in zip(out, part, strict=True):
                array[done : done + len(found)] = found
            done += len(part[0])
            job.tell(done, count)
    return out


def run_bootstrap(
    specification: Specification,
    plan: Resamples,
    count: int,
    corrects_bias: bool,
    job: Job,
    remote: Remote | None,
) -> ProxyBootstrap:
    quiet = job._replace(report=None)
    try:
        plan, share = _corrected(plan, quiet) if corrects_bias else (plan, None)
        out = _part(plan, 0, count, job) if remote is None else _spread(plan, count, job, remote)
    except _core.CollinearSample as error:
        raise DataError(
            f"Resample {error.args[0]} is collinear, in its data or in its instruments. The "
            "estimated VAR is probably explosive, or the sample too short to resample."
        ) from None
    *all_zero, collinear, redrawn = map(int, out[2].sum(axis=0))
    diagnostics = Diagnostics(
        count + redrawn, count, count, -math.inf, np.zeros(count), plan.seed, dropped=redrawn
    )
    draws, length = Draws(*out[:2], plan.data.lags), len(plan.block_means) or None
    tally = Tally(length, all_zero, collinear, share)
    result = ProxyBootstrap(specification, draws, quiet, diagnostics, tally)
    if redrawn > 0.01 * diagnostics.proposals:
        warn(
            f"{redrawn:,} of {diagnostics.proposals:,} resamples identified nothing, and were "
            f"drawn again: {result._failures()}. With so few events the bands are unreliable: "
            "compare them with .weak_iv_sets().",
            DroppedDrawsWarning,
        )
    return result
