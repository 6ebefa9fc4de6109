"""The error for a search that found too little, with what the user needs to see why."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from .._errors import Advice, Advising
from .._native import Draws, Job
from ..data.design import Design
from ..reduced_form.fit import Prior
from ..restrictions.nodes import Node
from ..restrictions.prepare import Scheme
from ..results.posterior import Posterior
from ..results.statements import margins_of
from ..results.structural import label_draws


class NoDrawsError(Advising, RuntimeError):
    """The budget of proposals ended before enough met the restrictions, or a set is empty."""

    pass_rates: pd.DataFrame
    """For each restriction, the share of proposals that meet it `alone` and `given_earlier`."""
    posterior: Posterior | None
    """The draws found so far, weighted and resampled, or None if there are none."""
    draws: xr.Dataset
    """The draws of `posterior`; empty if there are none."""
    proposals: int
    accepted: int
    seed: int


class Remedy(NamedTuple):
    """Lines of advice, for Python and for a model file."""

    python: list[str]
    toml: list[str]


class Budget(NamedTuple):
    option: str
    spent: int
    others: str = ""  # that may bind too


def remedy_for(
    counts: tuple[int, int],
    budget: Budget,
    explosive: int,
    is_unstable: bool,
    prior: Prior,
    is_kept: bool = True,
) -> Remedy:
    """`counts` are the draws found and wanted. `is_unstable` blames stability if there are none."""
    (accepted, wanted), (option, spent, others) = counts, budget

    def lines(true: str, false: str, kept: str) -> list[str]:
        last = f"Loosen or drop it, or raise {option}{others}."
        if accepted:
            needed = spent * wanted // accepted
            last = f"At this rate {wanted:,} draws take about {option}={needed:_}.{kept}"
        elif is_unstable:
            other = "" if prior._is_proper else " use a Minnesota prior,"
            last = f"Difference the data,{other} or pass stable={false}."
        rejected = f"stable={true} rejected {explosive:,} explosive draws."
        return [rejected, last] if explosive else [last]

    kept = " The draws found so far are in this error's .posterior." if is_kept else ""
    return Remedy(lines("True", "False", kept), lines("true", "false", ""))


def pass_rates_among(
    conditions: Sequence[Node], design: Design, draws: Draws, job: Job
) -> list[list[float]]:
    """The share of some draws that meet each condition: alone, and given those before it."""
    holds = margins_of(conditions, design, draws, job) > 0
    left = np.r_[len(holds), np.logical_and.accumulate(holds, axis=1).sum(axis=0)]
    rates = np.c_[holds.mean(axis=0), left[1:] / np.where(left, left, np.nan)[:-1]]
    return list(rates.tolist())


def _percent(rate: float) -> str:
    return "-" if np.isnan(rate) else f"{100 * rate:.3g}%"


def no_draws(
    fault: str,
    remedy: Remedy,
    pass_rates: list[list[float]],
    model: tuple[Design, Scheme],
    *,
    posterior: Posterior | None,
    proposals: int,
    seed: int,
) -> NoDrawsError:
    """`pass_rates` has a row for each restriction, or none."""
    (design, scheme), table, tightest = model, [], []
    texts = list(map(repr, scheme.restrictions)) if pass_rates else []
    index = pd.Index(texts, name="restriction")
    rates = pd.DataFrame(pass_rates, index, ["alone", "given_earlier"], dtype=float)
    if pass_rates:
        rows = zip(pass_rates, texts, strict=True)
        table = [
            "The pass rate of each restriction, alone and given those above it:",
            f"{'alone':>10} {'given earlier':>14}",
            *(f"{_percent(a):>10} {_percent(b):>14}  {text}" for (a, b), text in rows),
        ]
        tightest = [f"The tightest is {rates['given_earlier'].idxmin()}."]
    error = NoDrawsError("\n".join([fault, *table, *tightest, *remedy.python]))
    # The command prints the table in its own way.
    error._advice = Advice(fault, *(" ".join([*tightest, *lines]) for lines in remedy))
    k, n = len(design.regressors), len(design.variables)
    none = Draws(np.empty((0, k, n)), np.empty((0, n, n)), design.lags)
    error.draws = posterior.draws if posterior else label_draws(design, none, scheme.shocks)
    error.pass_rates, error.posterior = rates, posterior
    error.accepted, error.proposals, error.seed = error.draws.sizes["draw"], proposals, seed
    return error
