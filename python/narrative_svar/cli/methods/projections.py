"""name = "local_projection" and "innovation_powered": one effect by horizon, with no VAR."""

from collections.abc import Callable
from functools import partial
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import pandas as pd

from ..._arguments import position, whole
from ...data.dates import Calendar
from ...methods.projections.events import event_instrument, taylor_residuals
from ...methods.projections.fit import innovation_powered, local_projection
from ...methods.projections.result import LocalProjection, PoweredProjection
from ..modelfile.report_options import read_titles
from ..modelfile.syntax import spell_briefly
from ..modelfile.tables import REQUIRED, Date, Table, keywords_of, suggestion
from ..report.findings import facts_in
from ..report.instruments import show_instruments
from ..report.sections import Report, numbers, words
from .base import ModelFile

if TYPE_CHECKING:
    from matplotlib.figure import Figure

EVENT_KEYS = ["events", "quiet", "sizes"]


def _kinds(function: Callable[..., object], **narrower: Any) -> dict[str, Any]:
    others = "instrument", "innovations", "lags", "trend", "exog"
    names = {"outcome": str, "policy": str, "bandwidth": int | Literal["auto", "horizon"]}
    return keywords_of(function, *others) | names | narrower


class Projection(ModelFile):
    name, unit, least_lags = "local_projection", "estimates", 0
    kinds = _kinds(local_projection, missing=Literal["drop", "zero"])
    method_keys: ClassVar[tuple[str, ...]] = ("instrument",)
    report_keys = ("title", "titles")
    instead = MappingProxyType(
        {
            "report.horizon": "a projection takes horizons under [method]. Move it there.",
            "report.prob": "a projection's sets take level under [method]. Move it there.",
            "method.seed": "a projection draws nothing at random. Remove this key.",
        }
    )

    def __init__(self, document: Table, text: str) -> None:
        super().__init__(document, text)
        if not self.constant:
            raise document.table("model").error(
                "constant", "a projection always has one. Remove this key."
            )
        table, self._variables = self.table, list(self.data.variables.columns)
        for key in ("outcome", "policy"):
            table.name(key, "variable", self._variables)
        table.get("horizons", self.kinds["horizons"], REQUIRED)
        self._instrument = self._read_instrument()
        self._titles = read_titles(document.table("report").table("titles"), self._variables)

    def _named(self, table: Table, key: str, name: str) -> str | pd.Series:
        """A variable by its name, or an outside series."""
        if name in self._variables and name not in self.data.series:
            return name
        if name not in self.data.series and suggestion(name, self._variables):
            with table.at(key):
                position("name", name, [*self._variables, *self.data.series])
        return self.data.outside(table, key, name)

    def _values(self, given: str | pd.Series) -> pd.Series:
        return self.data.variables[given] if isinstance(given, str) else given

    def _read_instrument(self) -> str | pd.Series:
        if "instrument" not in self.table:
            raise self.table.error(
                "instrument",
                "missing. Name an entry of [series], or list events under [method.instrument].",
            )
        if isinstance(given := self.table.get("instrument", str | dict), str):
            return self._named(self.table, "instrument", given)
        table, data = self.table.table("instrument"), self.data.variables
        table.allow(EVENT_KEYS)
        events = table.get("events", list[Date] | dict[str, float], REQUIRED)
        events = events if isinstance(events, dict) else list(map(str, events))
        with table.at("events"):
            event_instrument(data, events)
        quiet = self._read_quiet(table)
        with table.at("quiet"):
            event_instrument(data, events, quiet=quiet)
        with table.at("sizes"):
            return event_instrument(data, events, quiet=quiet, sizes=self._read_sizes(table))

    def _read_quiet(self, table: Table) -> Any:
        given = table.get("quiet", str | list[Date | list[Date]], [])
        if isinstance(given, list):
            return [tuple(map(str, x)) if isinstance(x, list) else str(x) for x in given]
        if given not in self.data.series:
            hint = suggestion(given, self.data.series)
            raise table.error(
                "quiet",
                f"there is no {spell_briefly(given)} under [series].{hint} "
                'Dates go in brackets, like ["1996Q3", ["1993Q1", "1993Q4"]].',
            )
        flags = self.data.outside(table, "quiet", given)
        if not flags.dropna().isin([0, 1]).all():
            raise table.error(
                "quiet", f"{spell_briefly(given)} must be 1 on quiet dates, and else 0 or empty."
            )
        return flags == 1

    def _read_sizes(self, table: Table) -> pd.Series | None:
        if not isinstance(given := table.get("sizes", str | dict), dict):
            return None if given is None else self._values(self._named(table, "sizes", given))
        sizes = table.table("sizes")
        sizes.allow(["taylor_residuals"])
        if not (rule := sizes.wanted("taylor_residuals")):
            return None
        rule.allow(keywords_of(taylor_residuals))
        return taylor_residuals(
            self.data.variables,
            policy=rule.name("policy", "variable", self._variables, self.options["policy"]),
            lags=rule.count("lags", self.lags, least=0),
            smoothing=rule.get("smoothing", bool, True),
        )

    def _estimator(self) -> Callable[..., LocalProjection]:
        return local_projection

    def _fit(self, **changes: Any) -> LocalProjection:
        controls = {"lags": self.lags, "trend": self.trend, "exog": self.data.exogenous}
        with self.table.at():
            return self._estimator()(
                self.data.variables,
                instrument=self._instrument,
                **controls,
                **self.options | changes,
            )

    def describe(self) -> str:
        calendar = Calendar(self.data.variables.index, "the data")
        effect = f"{self.options['outcome']} on {self.options['policy']}"
        lags = f"{self.lags} lag{'s' * (self.lags != 1)}"
        return f"{effect}, with {lags}; data from {calendar.name(0)} to {calendar.name(-1)}"

    def facts(self) -> dict[str, str]:
        return {"Projection": self.describe()} | super().facts()

    def trial(self) -> str:
        given = self.options["horizons"]
        # A list or a number that is no horizon goes on as it is, to be refused.
        ends = sorted(given) if isinstance(given, list) else [0, given]
        found = self._fit(horizons=ends[:1] + ends[-1:])
        return f"A trial of the method, at the first and the last horizon\n{found.summary()}"

    def run(self, report: Report) -> None:
        found = self._fit()
        with self.table.at():
            report.save(found)
        summary = found.summary()
        report.printed.append(summary)
        show_instruments(report, [self._values(self._instrument)], self.lags)
        report.diagnostics(facts_in(summary))
        names = self.options["outcome"], self.options["policy"]
        outcome, policy = (self._titles.get(name, name) for name in names)
        report.begin(
            "effects",
            "Effects",
            f"The effect of one unit of {policy} on {outcome}, with {100 * found.level:g}% "
            "Anderson-Rubin sets. They keep their level if the instrument is weak, as when F is "
            "under 10, and the standard errors do not.",
        )
        report.figure(partial(_retitled, found, f"Effect of {policy} on {outcome}"))
        self._show_tables(report, found)

    def _show_tables(self, report: Report, found: LocalProjection) -> None:
        _show_effects(report, found, "effects")


class Powered(Projection):
    name = "innovation_powered"
    kinds = _kinds(innovation_powered, selection=Literal["constant", "linear", "quadratic"])
    method_keys = ("instrument", "innovations")

    def __init__(self, document: Table, text: str) -> None:
        super().__init__(document, text)
        given = self.table.get("innovations", str | list)
        items = [given] if isinstance(given, str) else given
        self._innovations = items and [self._read_innovation(*pair) for pair in enumerate(items)]

    def _read_innovation(self, item: int, given: object) -> object:
        match given:
            case str():
                return self._named(self.table, "innovations", given)
            case [str() as name, int() as lead]:
                with self.table.at("innovations", item):
                    position("variable", name, self._variables)
                    return name, whole("The lead", lead)
        raise self.table.error(
            "innovations",
            f"must be a name, or a variable and its lead in brackets of their own, not "
            f'{spell_briefly(given)}. Write them like ["rate", ["prices", 4]].',
            item,
        )

    def _estimator(self) -> Callable[..., LocalProjection]:
        return partial(innovation_powered, innovations=self._innovations)

    def _show_tables(self, report: Report, found: LocalProjection) -> None:
        assert isinstance(found, PoweredProjection)
        super()._show_tables(report, found)
        report.begin(
            "conventional",
            "Conventional projection",
            "The grey result in the figure: the same projection, with zeros where the instrument "
            "is not observed.",
        )
        _show_effects(report, found.conventional, "effects_conventional")


def _retitled(found: LocalProjection, title: str) -> "Figure":
    from ...plots.axes import dress  # matplotlib is slow to import

    figure = found.plot()
    dress(figure.axes[0], title)
    return figure


def _show_effects(report: Report, found: LocalProjection, name: str) -> None:
    table = found.table
    sets = {horizon: found.confidence_set(horizon) for horizon in table.index}
    report.table(table, name)
    # The table's two ends do not describe a set that has a gap.
    pieces = [(horizon, *piece) for horizon, one in sets.items() for piece in one.pieces]
    frame = pd.DataFrame(pieces, columns=["horizon", "lower", "upper"])
    report.table(frame.set_index("horizon"), f"{name}_sets")
    report.grid(
        words("Horizon", table.index),
        numbers("Estimate", table["estimate"]),
        numbers("Standard error", table["std_error"]),
        words(f"{100 * found.level:g}% set", sets.values(), "number"),
        numbers("First-stage F", table["first_stage_f"]),
        numbers("Dates", table["periods"]),
        numbers("Observed", table["observed"]),
        source=name,
    )
