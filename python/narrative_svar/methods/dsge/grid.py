"""Marginal likelihoods over a grid of weights."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Sequence
from concurrent.futures import FIRST_EXCEPTION, wait
from functools import partial
from pathlib import Path
from pickle import PicklingError
from typing import TYPE_CHECKING, Any
from uuid import uuid4

import pandas as pd

from ..._errors import DataError, MixingWarning, warn
from ..._executor import Remote, _release, _timed
from ..._native import Job
from ...results.html import block, number_table
from ...results.summary import Summary
from .chains import Plan
from .evidence import MarginalLikelihood, least_draws
from .posterior import DSGEPosterior
from .sampling import ADVICE, Found, estimate, posterior_of, warn_if_unsure
from .setup import Setup, Weights

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COLUMNS = [*MarginalLikelihood._fields, "r_hat", "ess"]


class WeightGrid:
    """How well the data like each pair of weights on the model.

    Attributes:
        posteriors: By `(dynamics, covariance)`. They are not saved with the grid.
        seed: Gives every one of these posteriors again.
    """

    def __init__(
        self, rows: dict[Weights, Sequence[float]], seed: int, posteriors: dict[Any, DSGEPosterior]
    ) -> None:
        self._rows, self.seed, self.posteriors = rows, seed, posteriors

    def __repr__(self) -> str:
        count = len(self._rows)
        best = "best at dynamics={:g}, covariance={:g}".format(*self.best)
        return f"<WeightGrid: {count} pair{'s' * (count > 1)} of weights, {best}>"

    def _repr_html_(self) -> str:
        return block(repr(self)[1:-1], self.summary()._tables)

    @property
    def table(self) -> pd.DataFrame:
        """The marginal likelihoods and the chains' diagnostics, by `dynamics` and `covariance`.

        `log_bayes_factor` is against the best pair. It is by bridge sampling, whose error is the
        smaller one.
        """
        index = pd.MultiIndex.from_tuples(list(self._rows), names=Weights._fields)
        table = pd.DataFrame(list(self._rows.values()), index, COLUMNS).sort_index()
        table.insert(0, "log_bayes_factor", table["bridge"] - table["bridge"].max())
        return table

    @property
    def best(self) -> tuple[float, float]:
        """The weights on dynamics and on covariance with the highest marginal likelihood."""
        dynamics, covariance = self.table.index[int(self.table["bridge"].fillna(-1e300).argmax())]
        return float(dynamics), float(covariance)

    def summary(self) -> Summary:
        """The table, as text."""
        title, table = "Log marginal likelihoods, by the weights on the model", self.table
        text = table.round(2).astype({"ess": float}).to_string(formatters={"ess": "{:,.0f}".format})
        summary = Summary(
            "\n".join([title, *map(str.rstrip, text.splitlines()), f"Seed {self.seed}"])
        )
        summary._tables = number_table(title, table.round(2).astype(str))
        return summary

    def plot(self) -> Figure:
        """The log Bayes factors as both weights rise together, and as each rises alone."""
        from .plot import bayes_factors  # matplotlib loads slowly

        return bayes_factors(self.table)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table to one netCDF file, which `ns.load` reads."""
        from ...storage import save  # which imports every kind of result

        save(self, path)


def _on_executor(tasks: Sequence[partial[Found]], remote: Remote, job: Job) -> list[Found]:
    """A pair takes minutes, so all are sent at once, each as a task of its own."""
    release, run = _release(), uuid4()
    futures = [
        remote.executor.submit(_timed, partial(task, remote.job, False), release, run)
        for task in tasks
    ]
    try:
        while True:
            # Without a timeout, Windows would not notice Ctrl-C.
            done, waiting = wait(futures, 0.1, FIRST_EXCEPTION)
            results = {future: future.result()[0] for future in done}
            job.tell(len(done), len(futures))
            if not waiting:
                return [results[future] for future in futures]
    except (PicklingError, AttributeError, TypeError) as error:
        if "pickle" not in str(error).lower() and "local object" not in str(error):
            raise
        raise DataError(
            f"The model cannot be sent to the workers ({error}). Define its function at the top "
            "level of a module, not as a lambda or inside another function."
        ) from error
    finally:
        for future in futures:
            future.cancel()


def compare_weights(
    setup: Setup,
    paths: dict[Weights, Path | None],
    plan: Plan,
    where: tuple[Job, Remote | None, bool | None],
) -> WeightGrid:
    job, remote, progress = where
    tasks = [partial(estimate, setup.problem(pair), plan, path) for pair, path in paths.items()]
    if plan.draws < (least := least_draws(plan.chains, len(tasks[0].args[0].priors))):
        raise DataError(
            f"{plan.draws} draws are too few for a marginal likelihood. It takes at least {least}, "
            "and thousands to be accurate."
        )
    posteriors, rows, doubts = {}, dict[Weights, Sequence[float]](), []
    with job.showing("weights", "pairs", progress) as shown:
        shown.tell(0, len(tasks))
        found = _on_executor(tasks, remote, shown) if remote else (x(job, progress) for x in tasks)
        for pair, own in zip(paths, found, strict=True):
            posteriors[pair] = posterior = posterior_of(setup, pair, plan, own, job)
            diagnostics, evidence = posterior.diagnostics, own.evidence or [math.nan] * 4
            rows[pair] = *evidence, diagnostics.r_hat, diagnostics.ess
            shown.tell(len(rows), len(tasks))
            with warnings.catch_warnings(record=True, action="always") as caught:
                warn_if_unsure(posterior, "")
            doubts += [(pair, str(one.message)) for one in caught[:1]]
    if doubts:
        first = "At dynamics={:g} and covariance={:g}".format(*doubts[0][0])
        count = f"The results for {len(doubts)} of {len(rows)} pairs of weights are in doubt"
        warn(f"{count}. {first}: {doubts[0][1]}{ADVICE}", MixingWarning)
    return WeightGrid(rows, plan.seed, {tuple(pair): x for pair, x in posteriors.items()})
