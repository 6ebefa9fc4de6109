"""The figures of a run, each with the table of its numbers."""

import base64
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import pandas as pd

from .._native import Job
from ..modelfile.model import Model
from ..restrictions.nodes import NARRATIVE
from ..results.paths import Paths
from ..results.structural import StructuralResult
from .files import file_names, write_figure, write_table
from .findings import Findings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_Paths = TypeVar("_Paths", bound=Paths)
# More events than this are left to the table of shocks.
_MOST_HISTOGRAMS = 6


class Picture(NamedTuple):
    name: str
    description: str
    inches: float  # its width
    png: str  # in base 64


@dataclass
class Exhibit:
    name: str
    heading: str
    caption: str
    pictures: list[Picture] = field(default_factory=list)


class Exhibits:
    """Writes each exhibit as it is made, so that only one kind of paths is in memory."""

    def __init__(self, model: Model, found: Findings, folder: Path) -> None:
        self._model, self._found, self._folder = model, found, folder
        self._wishes, self._is_set = model.wishes, model.method.is_set
        self._prob = self._wishes.prob or 0.68
        self._shocks = dict(zip(model.scheme.shocks, file_names(model.scheme.shocks), strict=True))
        alone = "identified set" if self._is_set else "posterior"
        self._style: dict[str, Any] = {
            "labels": ("all restrictions" if found.baseline else alone, "without narrative"),
            "titles": self._wishes.titles,
            "prob": None if self._is_set else self._prob,
        }
        self.made: list[Exhibit] = []

    def write(self) -> list[Exhibit]:
        wishes = self._wishes
        progress = self._model.method.options.get("progress")
        with wishes.table.at(), Job(0).showing("drawing", "figures", progress) as self._job:
            self._responses()
            self._by_shock(
                "variance_shares",
                "Variance shares",
                "Each shock's share of the forecast error variance, up to each horizon.",
                lambda result: result.fevd(wishes.horizon),
            )
            self._history()
            self._windows()
        return self.made

    def _begin(
        self, name: str, heading: str, caption: str, paths: Callable[[StructuralResult], _Paths]
    ) -> tuple[_Paths, _Paths | None]:
        self.made.append(Exhibit(name, heading, caption))
        baseline = self._found.baseline
        front, back = paths(self._found.result), paths(baseline) if baseline else None
        for own, suffix in [(front, ""), (back, "_without_narrative")]:
            if own is not None:
                self._table(name + suffix, own.bounds() if self._is_set else own.bands(self._prob))
        return front, back

    def _table(self, name: str, table: pd.DataFrame) -> None:
        write_table(table, self._folder / "tables" / f"{name}.csv")

    def _add(self, figure: "Figure", part: str = "", about: str = "") -> None:
        exhibit = self.made[-1]
        name, inches = exhibit.name + (part and f"_{part}"), figure.get_figwidth()
        png = base64.b64encode(write_figure(figure, self._folder / "figures", name)).decode()
        exhibit.pictures.append(
            Picture(name, exhibit.heading + (about and f": {about}"), inches, png)
        )
        self._job.tell(sum(len(each.pictures) for each in self.made), 0)  # of an unknown total

    def _plot(self, front: _Paths, back: _Paths | None, shock: str | None = None) -> "Figure":
        return front.plot(back, shocks=shock, variables=self._wishes.variables, **self._style)

    def _by_shock(
        self, name: str, heading: str, caption: str, paths: Callable[[StructuralResult], Paths]
    ) -> None:
        """A figure for each shock, because one of all shocks and variables outgrows a page."""
        front, back = self._begin(name, heading, caption, paths)
        for shock, part in self._shocks.items():
            self._add(self._plot(front, back, shock), part, shock)

    def _responses(self) -> None:
        wishes, bootstrap = self._wishes, self._found.bootstrap
        sizes = [f"{s} moves {v} by {size:g} on impact" for s, (v, size) in wishes.scale.items()]
        if len(sizes) < len(self._shocks):
            sizes.append(f"each {'other ' * bool(sizes)}shock is one standard deviation")
        caption = f"In the units of the variables; {'; '.join(sizes)}."
        if wishes.cumulative:
            caption += f" Summed over the horizons for {', '.join(wishes.cumulative)}."
        scale: Any = wishes.scale or None
        self._by_shock(
            "responses",
            "Impulse responses",
            caption,
            lambda result: result.irf(wishes.horizon, wishes.cumulative, scale),
        )
        if bootstrap is None:
            return
        prob = wishes.prob or 0.9
        caption = (
            f"The identified set, and a {100 * prob:g}% band for its bounds from "
            f"{(bootstrap.solutions > 0).sum():,} simulated samples (seed {bootstrap.seed})."
        )
        self.made.append(Exhibit("bootstrap", "Bootstrap", caption))
        self._table("bootstrap", bootstrap.bands(prob))
        for shock, part in self._shocks.items():
            shown = {"shocks": shock, "variables": wishes.variables, "titles": wishes.titles}
            self._add(bootstrap.plot(prob=prob, **shown), part, shock)

    def _history(self) -> None:
        caption = "The shocks at each date, in standard deviations."
        front, back = self._begin("shocks", "Shocks", caption, lambda result: result.shocks())
        self._add(front.plot(**self._style))
        design, scheme = self._model.design, self._model.scheme
        events: dict[int, set[int]] = {}
        for node in (node for condition in scheme.conditions for node in condition.walk()):
            if node.operation in NARRATIVE and node.first == node.last:
                events.setdefault(node.first, set()).add(node.shock)
        # A set's solutions carry no probabilities.
        for row in [] if self._is_set else list(events)[:_MOST_HISTOGRAMS]:
            shocks = [scheme.shocks[index] for index in sorted(events[row])]
            labels, date = self._style["labels"], design.calendar.name(design.lags + row)
            figure = front.histogram(design.dates[row], back, shocks=shocks, labels=labels)
            taken = [picture.name for picture in self.made[-1].pictures]
            self._add(figure, file_names([*taken, f"shocks at {date}"])[-1][7:], date)

    def _windows(self) -> None:
        wishes = self._wishes
        if window := wishes.decomposition:
            self._by_shock(
                "decomposition",
                "Historical decomposition",
                "Each shock's part in what could not be foreseen at the start of the window.",
                lambda result: result.decomposition(*window),
            )
        if case := wishes.counterfactual:
            front, back = self._begin(
                "counterfactual",
                "Counterfactual",
                "The path had only the shocks in the title occurred from the start of the window.",
                lambda result: result.counterfactual(case[0], *case[1]),
            )
            if back is not None:  # whose label may list the same shocks in another order
                back.draws = back.draws.assign_coords(shock=front.draws["shock"])
            self._add(self._plot(front, back))
        if future := wishes.forecast:
            ahead, behind = self._begin(
                "forecast",
                "Forecast",
                "The paths after the end of the sample.",
                lambda result: result.forecast(future[0], exog=future[1]),
            )
            self._add(self._plot(ahead, behind))
