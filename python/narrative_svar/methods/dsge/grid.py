"""Marginal likelihoods over a grid of weights."""

from __future__ import annotations

import math
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from pickle import PicklingError
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..._arguments import counted
from ..._errors import DataError, MixingWarning, warn
from ..._executor import Remote, in_order
from ..._native import Job
from ...results.base import Result
from ...results.summary import Outline, Table
from .chains import Plan
from .evidence import MarginalLikelihood, least_draws
from .posterior import DSGEPosterior
from .sampling import ADVICE, Sampled, estimate, evidence_doubt, posterior_of
from .setup import Setup, Weights

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COLUMNS = [*MarginalLikelihood._fields, "r_hat", "ess"]


@dataclass(frozen=True)
class _GridTable(Table):
    """Log likelihoods need their two decimals, however many digits come before."""

    seed: int = 0

    def text(self) -> str:
        text = self.frame.astype({"ess": float}).to_string(formatters={"ess": "{:,.0f}".format})
        return "\n".join([self.title, *map(str.rstrip, text.splitlines()), f"Seed {self.seed}"])

    def html(self) -> str:
        return Table(self.title, self.frame.astype(str)).html()


class WeightGrid(Result):
    """How well the data like each pair of weights on the model.

    Attributes:
        posteriors: By `(dynamics, covariance)`. They are not saved with the grid.
        seed: Gives every one of these posteriors again.
    """

    def __init__(
        self, rows: dict[Weights, Sequence[float]], seed: int, posteriors: dict[Any, DSGEPosterior]
    ) -> None:
        self._rows, self.seed, self.posteriors = rows, seed, posteriors

    def _title(self) -> str:
        count = len(self._rows)
        best = "best at dynamics={:g}, covariance={:g}".format(*self.best)
        return f"WeightGrid: {counted(count, 'pair')} of weights, {best}"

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

    def _outline(self) -> Outline:
        title = "Log marginal likelihoods, by the weights on the model"
        return Outline({}, [_GridTable(title, self.table.round(2), seed=self.seed)])

    def plot(self) -> Figure:
        """The log Bayes factors as both weights rise together, and as each rises alone."""
        from .plot import bayes_factors  # matplotlib loads slowly

        return bayes_factors(self.table)


def _on_executor(
    tasks: Sequence[partial[Sampled]], remote: Remote
) -> Generator[Sampled, None, None]:
    def task(place: int, _: int) -> partial[Sampled]:
        return partial(tasks[place], remote.job, False)

    try:
        yield from in_order(remote.executor, task, len(tasks), at_once=True)
    except (PicklingError, AttributeError, TypeError) as error:
        if "pickle" not in str(error).lower() and "local object" not in str(error):
            raise
        raise DataError(
            f"The model cannot be sent to the workers ({error}).",
            remedy="Define its function at the top level of a module, not as a lambda or inside "
            "another function.",
        ) from error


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
    runs = _on_executor(tasks, remote) if remote else (task(job, progress) for task in tasks)
    with job.showing("weights", "pairs", progress) as shown, closing(runs):
        shown.tell(0, len(tasks))
        for pair, run in zip(paths, runs, strict=True):
            posteriors[pair] = posterior = posterior_of(setup, pair, plan, run, job, None)
            diagnostics, evidence = posterior.diagnostics, run.evidence or [math.nan] * 4
            rows[pair] = *evidence, diagnostics.r_hat, diagnostics.ess
            shown.tell(len(rows), len(tasks))
            if doubt := posterior._chains._doubt() or evidence_doubt(run):
                doubts.append("At dynamics={:g} and covariance={:g}: ".format(*pair) + doubt)
    if doubts:
        count = f"The results for {len(doubts)} of {len(rows)} pairs of weights are in doubt"
        warn(f"{count}. {doubts[0]}", MixingWarning, remedy=ADVICE)
    return WeightGrid(rows, plan.seed, {tuple(pair): x for pair, x in posteriors.items()})
