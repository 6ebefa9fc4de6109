"""The figures of a structural result, each with the table of its numbers."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import pandas as pd

from ...restrictions.nodes import NARRATIVE
from ...results.dated_paths import Shocks
from ...results.paths import BoundsKind, Paths, Responses
from ...results.structural import StructuralResult
from ..modelfile.report_options import ReportOptions
from .files import file_names
from .findings import show_statements
from .sections import Report

_Paths = TypeVar("_Paths", bound=Paths)
# More events than this are left to the table of shocks.
_MOST_HISTOGRAMS = 6
BOUNDS: dict[BoundsKind, str] = {
    "exact": "The bounds are exact.",
    "optimised": "The bounds are optimised, by local searches, so the true ones may be wider.",
    "simulated": "The bounds are simulated: the extremes of the solutions, so the true ones may "
    "be wider.",
}


def single_path(paths: Paths, name: str) -> pd.DataFrame:
    return paths.bands()["median"].to_frame(name)


class ResultSections:
    """Those of a posterior. `baseline` is the result without the narrative restrictions."""

    _alone = "posterior"
    _statements = "The posterior probability of each statement."

    def __init__(
        self,
        report: Report,
        reporting: ReportOptions,
        result: StructuralResult,
        baseline: StructuralResult | None = None,
    ) -> None:
        self._report, self._reporting, self._result, self._baseline = (
            report,
            reporting,
            result,
            baseline,
        )
        self._shocks, self._prob = result._scheme.shocks, reporting.prob or 0.68
        self._labels = "all restrictions" if baseline else self._alone, "without narrative"

    def _numbers(self, paths: Paths) -> pd.DataFrame:
        return paths.bands(self._prob)

    def _note(self, front: Paths, back: Paths | None) -> str:
        """What the caption says of the numbers."""
        return ""

    @property
    def _style(self) -> dict[str, Any]:
        return {"labels": self._labels, "prob": self._prob, **self._reporting.shown}

    def _begin(
        self, name: str, heading: str, caption: str, paths: Callable[[StructuralResult], _Paths]
    ) -> tuple[_Paths, _Paths | None]:
        front, back = paths(self._result), paths(self._baseline) if self._baseline else None
        self._report.begin(name, heading, f"{caption} {self._note(front, back)}".strip())
        self._report.table(self._numbers(front))
        if back is not None:
            self._report.table(self._numbers(back), f"{name}_without_narrative")
        return front, back

    def _by_shock(
        self, name: str, heading: str, caption: str, paths: Callable[[StructuralResult], _Paths]
    ) -> _Paths:
        front, back = self._begin(name, heading, caption, paths)
        self._report.by_shock(front.plot, self._shocks, against=back, **self._style)
        return front

    def responses(self) -> None:
        """The statements, the responses, and any summaries of them that are one model."""
        reporting = self._reporting
        if statements := reporting.probabilities:
            results = {
                ("share", "All restrictions" if self._result.restrictions else "Probability"): (
                    self._result
                ),
                ("share_without_narrative", "Without narrative"): self._baseline,
            }
            columns = {k: list(map(r.probability, statements)) for k, r in results.items() if r}
            show_statements(self._report, statements, self._statements, columns)
        caption = reporting.units(self._shocks)
        responses = self._by_shock("responses", "Impulse responses", caption, reporting.responses)
        if reporting.median_target:
            self._median_target(responses)
        if reporting.joint_set is not None:
            self._joint_set(responses, reporting.joint_set)

    def _median_target(self, responses: Responses) -> None:
        report, reporting = self._report, self._reporting
        nearest = self._result.median_target(reporting.horizon, reporting.cumulative)
        report.begin(
            "median_target",
            "Median target",
            "The medians join many models. This is the one draw whose responses to one standard "
            f"deviation lie nearest them: number {nearest.draw:,}, counted from 0.",
        )
        own, shares = reporting.responses(nearest), nearest.fevd(reporting.horizon)
        report.table(single_path(own, "value"))
        report.table(single_path(shares, "value"), "median_target_variance_shares")
        style: dict[str, Any] = self._style | {"labels": ("median target", "posterior")}
        report.by_shock(own.plot, self._shocks, against=responses, **style)

    def _joint_set(self, responses: Responses, options: dict[str, Any]) -> None:
        options = {"prob": self._prob, **options}
        joint = responses.joint_set(**options)
        self._report.begin(
            "joint_set",
            "Joint credible set",
            f"The {100 * joint.prob:g}% of the draws whose responses, taken together, have the "
            f"lowest expected loss. The best is number {joint.best:,}, counted from 0.",
        )
        self._report.table(joint.table)
        self._report.by_shock(joint.plot, self._shocks, **self._reporting.shown)

    def others(self) -> None:
        """The variance shares, the shocks, and the windows that were asked for."""
        self._by_shock(
            "variance_shares",
            "Variance shares",
            "Each shock's share of the forecast error variance, up to each horizon.",
            lambda result: result.fevd(self._reporting.horizon),
        )
        caption = "The shocks at each date, in standard deviations."
        front, back = self._begin("shocks", "Shocks", caption, lambda result: result.shocks())
        self._report.figure(partial(front.plot, **self._style | {"variables": None}))
        self._histograms(front, back)
        self._windows()

    def _histograms(self, front: Shocks, back: Shocks | None) -> None:
        design, events = self._result._design, dict[int, set[int]]()
        for node in (node for each in self._result._scheme.conditions for node in each.walk()):
            if node.operation in NARRATIVE and node.first == node.last:
                events.setdefault(node.first, set()).add(node.shock)
        dates = {row: design.calendar.name(design.lags + row) for row in events}
        parts = file_names([f"at {date}" for date in dates.values()])
        for row, part in zip(list(events)[:_MOST_HISTOGRAMS], parts, strict=False):
            shocks = [self._shocks[index] for index in sorted(events[row])]
            draw = partial(front.histogram, design.dates[row], back, shocks=shocks)
            self._report.figure(partial(draw, labels=self._labels), part, dates[row])

    def _windows(self) -> None:
        reporting = self._reporting
        if window := reporting.decomposition:
            self._by_shock(
                "decomposition",
                "Historical decomposition",
                "Each shock's part in what could not be foreseen at the start of the window.",
                lambda result: result.decomposition(*window),
            )
        if case := reporting.counterfactual:
            front, back = self._begin(
                "counterfactual",
                "Counterfactual",
                "The path had only the shocks in the title occurred from the start of the window.",
                lambda result: result.counterfactual(case[0], *case[1]),
            )
            if back is not None:  # whose label may list the same shocks in another order
                back.draws = back.draws.assign_coords(shock=front.draws["shock"])
            self._report.figure(partial(front.plot, back, **self._style))
        if future := reporting.forecast:
            ahead, behind = self._begin(
                "forecast",
                "Forecast",
                "The paths after the end of the sample.",
                lambda result: result.forecast(future[0], exog=future[1]),
            )
            self._report.figure(partial(ahead.plot, behind, **self._style))


class SetSections(ResultSections):
    """Those of an identified set, whose solutions carry no probabilities."""

    _alone = "identified set"
    _statements = (
        "The share of the solutions that meet each statement. It is not a probability: only 0% and "
        "100% say something of the whole set."
    )

    def _numbers(self, paths: Paths) -> pd.DataFrame:
        return paths.bounds()

    def _note(self, front: Paths, back: Paths | None) -> str:
        kind = front.bounds_kind
        if back is None or back.bounds_kind == kind:
            return BOUNDS[kind]
        return f"{BOUNDS[kind]} Those without the narrative are {back.bounds_kind}."

    @property
    def _style(self) -> dict[str, Any]:
        return super()._style | {"prob": None}

    def _histograms(self, front: Shocks, back: Shocks | None) -> None:
        pass


class EstimateSections(ResultSections):
    """Those of a point estimate."""

    _alone = "estimate"

    def _numbers(self, paths: Paths) -> pd.DataFrame:
        return single_path(paths, "estimate")

    def _note(self, front: Paths, back: Paths | None) -> str:
        return "This is the point estimate, with no band."
