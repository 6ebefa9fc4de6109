"""The [report] table, checked in full before the search that it waits for."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd

from ..._arguments import fraction, nonzero, position, quote
from ...data.design import Design
from ...data.future import future_dates
from ...restrictions.expressions import Restriction
from ...restrictions.limits import Limits
from ...restrictions.nodes import Node
from ...restrictions.prepare import Scheme
from ...restrictions.resolve import OTHER
from ...results.paths import Responses
from ...results.structural import StructuralResult
from .beliefs import read_statements
from .dataset import Dataset, frame_of
from .syntax import ModelFileError
from .tables import REQUIRED, Table

# The keys of a method that has responses, of one whose result has all kinds of paths, and of one
# whose draws have probabilities.
RESPONSE_KEYS = ["title", "horizon", "prob", "cumulative", "variables", "titles"]
PATH_KEYS = [*RESPONSE_KEYS, "scale", "decomposition", "counterfactual", "forecast"]
POSTERIOR_KEYS = ["probabilities", "median_target", "joint_set"]
JOINT_SET = {"prob": float, "loss": Literal["absolute", "quadratic"], "standardise": bool}
LONGEST_HORIZON = Limits().horizon
Window = tuple[Hashable, Hashable]


@dataclass(frozen=True)
class ReportOptions:
    table: Table
    horizon: int
    prob: float | None  # None for the default of each kind of band
    cumulative: list[str]
    scale: dict[str, tuple[str, float]]
    variables: list[str]
    titles: dict[str, str]
    compare: bool
    probabilities: list[Restriction]
    decomposition: Window | None
    counterfactual: tuple[list[str], Window] | None
    forecast: tuple[int, pd.DataFrame | None] | None  # with the future exogenous values
    median_target: bool
    joint_set: dict[str, Any] | None  # its options

    @property
    def shown(self) -> dict[str, Any]:
        """The options of every figure that has a panel for each variable."""
        return {"variables": self.variables, "titles": self.titles}

    def responses(self, result: StructuralResult) -> Responses:
        scale: Any = self.scale or None
        return result.irf(self.horizon, self.cumulative, scale)

    def units(self, shocks: Sequence[str]) -> str:
        """What the responses measure."""
        sizes = [f"{s} moves {v} by {size:g} on impact" for s, (v, size) in self.scale.items()]
        if len(sizes) < len(shocks):
            sizes.append(f"each {'other ' if sizes else ''}shock is one standard deviation")
        units, summed = f"In the units of the variables; {'; '.join(sizes)}.", self.cumulative
        return f"{units} Summed over the horizons for {', '.join(summed)}." if summed else units


def _prob(table: Table) -> float | None:
    with table.at("prob"):
        return fraction("prob", table.get("prob", float)) if "prob" in table else None


def _horizon(table: Table, default: int, least: int) -> int:
    horizon: int = table.count("horizon", default, least)
    if horizon > LONGEST_HORIZON:
        raise table.error("horizon", f"can be at most {LONGEST_HORIZON:,}. Choose a shorter one.")
    return horizon


def _window(table: Table, design: Design, *others: str) -> Window:
    table.allow([*others, "start", "end"])
    rows = [0, len(design.dates) - 1]
    for side, key in enumerate(["start", "end"]):
        if key in table:
            with table.at(key):
                rows[side] = design.period(table.date(key))
    if rows[1] < rows[0]:
        raise table.error("end", "the window ends before its start. Correct one of them.")
    return design.dates[rows[0]], design.dates[rows[1]]


def no_impact(entry: Table, variable: str) -> ModelFileError:
    fault = f"the impact on {quote(variable)} is zero. Choose another variable."
    return entry.error("variable", fault)


def _scale(table: Table, variables: list[str], scheme: Scheme) -> dict[str, tuple[str, float]]:
    scale, zeros = {}, {zero.operands[0] for zero in scheme.zeros}
    for shock in table.values:
        with table.at(shock):
            column, entry = position("shock", shock, scheme.shocks), table.table(shock)
            entry.allow(["variable", "size"])
            variable = entry.get("variable", str, REQUIRED)
            if Node("response", (), column, position("variable", variable, variables)) in zeros:
                raise no_impact(entry, variable)
            scale[shock] = variable, nonzero("size", entry.get("size", float, REQUIRED))
    return scale


def read_titles(table: Table, known: list[str]) -> dict[str, str]:
    for name in table.values:
        with table.at(name):
            position("name", name, known)
    return {name: table.get(name, str) for name in table.values}


def _forecast(table: Table, design: Design, data: Dataset) -> tuple[int, pd.DataFrame | None]:
    table.allow(["horizon"])
    horizon, exogenous = _horizon(table, REQUIRED, 1), data.columns["exogenous"]
    dates, advice = future_dates(design.calendar, horizon), "shorten report.forecast.horizon"
    return horizon, frame_of(exogenous, dates, advice) if exogenous else None


def read_report_options(
    table: Table, design: Design, scheme: Scheme, data: Dataset
) -> ReportOptions:
    variables, shocks = list(data.variables.columns), scheme.shocks
    decomposition = counterfactual = forecast = joint_set = None
    if joint := table.wanted("joint_set"):
        joint_set = joint.options(JOINT_SET)
        _prob(joint)
    if "decomposition" in table:
        decomposition = _window(table.table("decomposition"), design)
    if "counterfactual" in table:
        entry = table.table("counterfactual")
        window = _window(entry, design, "shocks")
        kept = entry.names("shocks", "shock", [*shocks, OTHER]) if "shocks" in entry else shocks
        counterfactual = kept, window
    if "forecast" in table:
        forecast = _forecast(table.table("forecast"), design, data)
    return ReportOptions(
        table=table,
        horizon=_horizon(table, 20, 0),
        prob=_prob(table),
        cumulative=table.names("cumulative", "variable", variables),
        scale=_scale(table.table("scale"), variables, scheme),
        variables=table.names("variables", "variable", variables) or variables,
        titles=read_titles(table.table("titles"), [*variables, *shocks]),
        compare=table.get("compare", bool, True),
        probabilities=read_statements(table, "probabilities", design, shocks, data.series),
        decomposition=decomposition,
        counterfactual=counterfactual,
        forecast=forecast,
        median_target=table.get("median_target", bool, False),
        joint_set=joint_set,
    )
