"""name = "dsge_var": a VAR with instruments, whose prior is one of the built-in DSGE models."""

import inspect
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ... import dsge
from ..._arguments import position, quote
from ..._errors import DataError
from ...methods.dsge.evidence import least_draws
from ...methods.dsge.grid import WeightGrid
from ...methods.dsge.posterior import DSGEPosterior
from ...restrictions.prepare import Scheme
from ..modelfile.dataset import Dataset
from ..modelfile.instruments import read_instruments
from ..modelfile.marginals import read_parameter
from ..modelfile.messages import for_model_file, noting
from ..modelfile.report_options import PATH_KEYS, POSTERIOR_KEYS
from ..modelfile.tables import REQUIRED, Table, keywords_of
from ..report.findings import show_chains, show_parameters
from ..report.instruments import show_instruments, show_policy_rules
from ..report.result_sections import ResultSections
from ..report.room import Need, Sample, draw_size, paths_size, responses_need
from ..report.sections import Report, numbers, words
from ..report.signals import uninterrupted
from .base import capped
from .structural import Structural

MODELS = {"new_keynesian": dsge.new_keynesian_model, "fiscal": dsge.fiscal_model}
# The terms of the polynomial in time that is removed, and its name.
TRENDS = {
    "none": (0, ""),
    "mean": (1, "mean"),
    "linear": (2, "linear trend"),
    "quadratic": (3, "quadratic trend"),
}
MEASUREMENT = ("loading", "noise")
_DEFAULTS = inspect.signature(dsge.DSGEVAR.compare).parameters


class DSGE(Structural):
    name = "dsge_var"
    kinds = keywords_of(dsge.DSGEVAR.sample) | {"checkpoint": str}
    method_keys = ("model", "detrend", "weights", "instruments", "validity")
    report_keys = (*PATH_KEYS, *POSTERIOR_KEYS)
    instead: ClassVar = {
        "restrictions": 'the method "dsge_var" takes none: its instruments identify the '
        "shocks. Remove them.",
        "model.shocks": "the lines of [method.instruments] name the shocks. Remove this key.",
        **{
            f"method.{key}": "the weights go in one list. Write weights = [[1, 0.5]] for 1 on "
            "the dynamics and 0.5 on the covariance."
            for key in ("dynamics", "covariance")
        },
    }

    def __init__(self, document: Table, text: str) -> None:
        table = document.table("method")
        self._choice = table.choice("model", MODELS, REQUIRED)
        self._model = self._read_prior(document.table("prior"), MODELS[self._choice]())
        if "exogenous" in document:
            raise document.error("exogenous", "a DSGE-VAR has no such terms. Remove this table.")
        if "checkpoint" in table and "seed" not in table:
            raise table.error("checkpoint", "a run can go on only with its seed. Add seed = 1.")
        super().__init__(document, text)
        if not self.constant:
            raise document.table("model").error(
                "constant", "a DSGE-VAR always has one. Remove this key."
            )
        self._weights = self._read_weights()
        self._validity = self._read_validity()
        self._lengths = {key: x for key, x in self.options.items() if key != "checkpoint"}
        self._checkpoint = self.options.get("checkpoint")
        if self._checkpoint is not None:
            self._checkpoint = self.path.parent / self._checkpoint.replace("\\", "/")
            if self._checkpoint.is_file() or not self._checkpoint.parent.is_dir():
                raise table.error(
                    "checkpoint",
                    f"{self._checkpoint} cannot be a folder. Name one, new or not, in a folder "
                    "that exists.",
                )

    @staticmethod
    def _read_prior(table: Table, model: dsge.Model) -> dsge.Model:
        table.allow(["parameters"])
        given, known = table.table("parameters"), model.parameters
        for name in given.values:
            with given.at(name):
                position("parameter", name, list(known))
        return model.replace(**{name: read_parameter(given, name, x) for name, x in known.items()})

    def _read_data(self) -> Dataset:
        data, wanted = super()._read_data(), self._model.observables
        columns, listed = list(data.variables.columns), ", ".join(map(str, wanted))
        faults = [f"Add {quote(name)}." for name in wanted if name not in columns]
        faults += [f"Rename or remove {quote(name)}." for name in columns if name not in wanted]
        if faults:
            raise self.document.error(
                "variables", f'the model "{self._choice}" observes {listed}. {" ".join(faults)}'
            )
        terms, trend = TRENDS[self.table.choice("detrend", TRENDS, REQUIRED)]
        levels = data.variables[wanted]
        if not terms:
            return replace(data, variables=levels)
        time = np.vander(np.linspace(-1, 1, len(levels)), terms)
        return replace(
            data,
            variables=levels - time @ np.linalg.lstsq(time, levels)[0],
            notes=[*data.notes, f"Each variable's {trend} over the sample is removed."],
        )

    def _describe_prior(self) -> str:
        return f'the DSGE model "{self._choice}"'

    def _identify(self) -> Scheme:
        table = self.table.table("instruments")
        self._instruments = read_instruments(table, self.data, *MEASUREMENT)
        for shock in table.values:
            with table.at(shock):
                position("shock", shock, self._model.shocks)
        usual = inspect.signature(dsge.DSGEVAR).parameters
        measurement: dict[str, Any] = {
            key: {x: read_parameter(table.table(x), key, usual[key].default) for x in table.values}
            for key in MEASUREMENT
        }
        with table.at():
            parts = self.data.variables, self._model, self._instruments, self.lags
            try:
                self.dsge_var = dsge.DSGEVAR(*parts, trend=self.trend, **measurement)
            except dsge.ModelError as error:
                prior = self.document.table("prior")
                raise prior.error("parameters", for_model_file(error)) from None
        return Scheme([], [], list(table.values), [])

    def _read_weights(self) -> list[Any]:
        table, setup = self.table, self.dsge_var._setup
        given = table.get("weights", float | list, [])
        pairs = []
        for item, one in enumerate(given if isinstance(given, list) else [given]):
            with table.at("weights", item):
                pairs.append(setup.weights(one))
        if not pairs:
            raise table.error("weights", "missing. Add it under [method], like [0.5, 1, [1, 0.5]].")
        draws, chains = (self.options.get(x, _DEFAULTS[x].default) for x in ("draws", "chains"))
        free = sum(not isinstance(x, float) for x in setup.parameters.values())
        if draws < (least := least_draws(chains, free)):
            raise table.error(
                "draws",
                f"{draws} are too few for a marginal likelihood. Ask for at least {least}, and "
                "thousands to be accurate.",
            )
        return pairs

    def _read_validity(self) -> dict[str, Any] | None:
        if not (table := self.table.wanted("validity")):
            return None
        table.allow(["spread", "noise"])
        usual = inspect.signature(dsge.DSGEVAR.instrument_validity).parameters
        return {
            "spread": table.get("spread", float, usual["spread"].default),
            "noise": read_parameter(table, "noise", usual["noise"].default),
        }

    def _test(self, prior: dict[str, Any], lengths: dict[str, Any]) -> pd.DataFrame:
        with self.table.at("validity"):
            return self.dsge_var.instrument_validity(**prior, **lengths)

    def trial(self) -> str:
        short = capped(self._lengths, draws=20, chains=1, warmup=0, thin=1)
        with self.table.at():
            counts = self.dsge_var.sample(*self._weights[0], **short).proposals
        if self._validity is not None:
            self._test(self._validity, short)
        moves = ", ".join(f"{count:,} {fate}" for fate, count in counts.items())
        return f"A trial of the method solved the model. Of its proposals: {moves}."

    def needs(self) -> Iterator[Need]:
        count = self.options.get("draws", _DEFAULTS["draws"].default)
        others = (len(set(self._weights)) - 1) * count * draw_size(self.design)
        sample = Sample(count, self.table, "draws", held=others)
        yield from self._needs_of(sample)
        # The pure model's responses are held beside the VAR's.
        n, shocks = len(self.variables), len(self.scheme.shocks)
        path = (self.reporting.horizon + 1) * n * shocks
        yield responses_need(sample, self.reporting, others + paths_size(2 * count, path))

    def run(self, report: Report) -> None:
        if self._validity is not None:  # A moment's trial, or its faults would wait for the grid.
            with noting([]):
                self.trial()
        with self.table.at():
            grid = self.dsge_var.compare(
                self._weights, checkpoint=self._checkpoint, **self._lengths
            )
            with uninterrupted():
                posterior = grid.posteriors[grid.best]
                report.save(posterior)
                report.save(grid, "weights.nc")
        report.printed += [grid.summary(), posterior.summary()]
        show_instruments(report, [one.series for one in self._instruments], self.lags)
        _show_weights(report, grid)
        show_chains(report, posterior)
        prob = self.reporting.prob or 0.68
        show_parameters(report, posterior, prob)
        sections = ResultSections(report, self.reporting, posterior)
        sections.responses()
        self._show_model(report, posterior, prob)
        show_policy_rules(report, posterior, prob)
        if self._validity is not None:
            with noting(report.warnings, "In the test of validity: "):
                _show_validity(report, self._test(self._validity, self._lengths))
        sections.others()

    def _show_model(self, report: Report, posterior: DSGEPosterior, prob: float) -> None:
        reporting, shocks = self.reporting, self.scheme.shocks
        report.begin(
            "responses_model",
            "The pure model",
            "Its responses at the same draws of the parameters, behind the VAR's. "
            f"{reporting.units(shocks)}",
        )
        scale: Any = reporting.scale or None
        pure = posterior.model_irf(reporting.horizon, reporting.cumulative, scale)
        report.table(pure.bands(prob))
        style = {"labels": ("DSGE-VAR", "pure model"), "prob": prob, **reporting.shown}
        report.by_shock(reporting.responses(posterior).plot, shocks, against=pure, **style)
        report.say(
            f"The correlations of the shocks over time, with {100 * prob:g}% bands. Those with an "
            "instrument are over the dates at which it is observed and not zero."
        )
        report.listing(posterior.shock_correlations(prob), "shock_correlations")


def _show_weights(report: Report, grid: WeightGrid) -> None:
    table = grid.table
    report.begin(
        "weights",
        "Weights on the model",
        "If the log Bayes factor rises with a weight, the data accept that part of the model: its "
        "dynamics, or the covariance that identifies its shocks. But it always rises at the "
        "smallest weights, where the prior is nearly flat. The rest of this report is for the best "
        "pair, {:g} on the dynamics and {:g} on the covariance.".format(*grid.best),
        link="Weights",
    )
    report.table(table)
    rows, fixed = table.reset_index(), "{:,.2f}".format
    report.grid(
        words("Dynamics", map("{:g}".format, rows["dynamics"])),
        words("Covariance", map("{:g}".format, rows["covariance"])),
        numbers("Log Bayes factor", rows["log_bayes_factor"], fixed),
        numbers("Log marginal likelihood", rows["bridge"], fixed),
        numbers("Its error", rows["bridge_error"], fixed),
        numbers("R-hat", rows["r_hat"], "{:.3f}".format),
        numbers("ESS", rows["ess"], "{:,.0f}".format),
        source="weights",
    )
    with suppress(DataError):  # unless two pairs lie on a line, there is nothing to draw
        report.figure(grid.plot)


def _show_validity(report: Report, table: pd.DataFrame) -> None:
    report.begin(
        "validity",
        "Validity of the instruments",
        "Log Bayes factors in the pure model, against an instrument that loads freely on its own "
        "shock alone. The first is positive if it measures other shocks too, and the second if its "
        "own loading is one. They hold only if the model is right.",
        link="Validity",
    )
    report.listing(table)
