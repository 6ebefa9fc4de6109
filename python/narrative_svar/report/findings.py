"""The searches of a run: the result, and the one without its narrative restrictions."""

import warnings
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import pandas as pd

from .._errors import NoDrawsError, RestrictionError
from ..modelfile.model import Model
from ..modelfile.syntax import respell
from ..restrictions.prepare import prepare
from ..results.set_bootstrap import SetBootstrap
from ..results.structural import StructuralResult


@dataclass(frozen=True)
class Findings:
    result: StructuralResult
    baseline: StructuralResult | None
    no_baseline: str  # why there is none
    bootstrap: SetBootstrap | None
    warnings: list[str]


@contextmanager
def noting(messages: list[str], context: str = "") -> Iterator[None]:
    """Turn the warnings for the user into lines of `messages`."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield
    for warning in caught:
        text = context + respell(str(warning.message))
        if "missing from" in text and "Glyph" in text:
            text = "The figures' font lacks some letters. Give other names under [report.titles]."
        if text not in messages:
            messages.append(text)


def _baseline(model: Model) -> tuple[StructuralResult | None, str]:
    narrative = model.narrative
    if not narrative:
        return None, "The model has no narrative restriction."
    if not model.wishes.compare:
        return None, "The model file sets compare = false."
    others = [r for r in model.scheme.restrictions if r not in narrative]
    try:
        is_signed = set(prepare(others, model.design).shocks) == set(model.scheme.shocks)
    except RestrictionError:
        is_signed = False
    if not is_signed:
        return None, (
            "Only narrative restrictions fix the sign of some shock, so it has no meaning without "
            "them. For a comparison, give every shock a sign restriction on a response."
        )
    try:
        return model.method.baseline(model.var, others), ""
    except NoDrawsError as error:
        return None, f"The search without them fell short. {str(error).splitlines()[0]}"


def search(model: Model) -> Findings:
    messages: list[str] = []
    with noting(messages):
        result, wishes = model.method.fit(model.var, model.scheme.restrictions), model.wishes
        bootstrap = model.method.bootstrap(result, wishes.horizon, wishes.cumulative)
    with noting(messages, "Without the narrative restrictions: "):
        baseline, reason = _baseline(model)
    return Findings(result, baseline, reason, bootstrap, messages)


def violations(model: Model, baseline: StructuralResult) -> pd.DataFrame:
    """The share that breaks each narrative restriction, any of a group, and any at all."""
    narrative = model.narrative
    shares: dict[tuple[str, Hashable], float] = {}
    groups = {name: [r for r in group if r in narrative] for name, group in model.groups.items()}
    groups = {name: group for name, group in groups.items() if group}
    for name, group in groups.items():
        found = baseline.violations(group)["share"]
        has_total = len(group) > 1 and len(groups) > 1
        shares |= {(name, text): x for text, x in found.items() if text != "any" or has_total}
    shares["any", "any"] = baseline.violations(narrative)["share"].iloc[-1]
    index = pd.MultiIndex.from_tuples(shares, names=["group", "restriction"])
    return pd.DataFrame({"share": list(shares.values())}, index)


def probabilities(model: Model, found: Findings) -> pd.DataFrame:
    statements = model.wishes.probabilities
    results = {"share": found.result, "share_without_narrative": found.baseline}
    columns = {
        name: [result.probability(statement) for statement in statements]
        for name, result in results.items()
        if result is not None
    }
    return pd.DataFrame(columns, pd.Index(list(map(repr, statements)), name="statement"))
