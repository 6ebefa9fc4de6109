"""name = "identified_set": all solutions at least squares, their bootstrap and their diagnosis."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ... import priors
from ..._arguments import quote
from ..._errors import DataError
from ..._native import Floats
from ...inference.no_draws import NoDrawsError
from ...methods.identified_set.result import IdentifiedSet
from ...model import VAR
from ...restrictions.expressions import Restriction
from ...restrictions.nodes import Node
from ...restrictions.zeros import pin_down
from ...results.diagnostics import describe_probability
from ..modelfile.messages import noting
from ..modelfile.report_options import PATH_KEYS
from ..modelfile.tables import Table, keywords_of
from ..report.result_sections import BOUNDS, SetSections
from ..report.room import Need, Sample, all_fit
from ..report.sections import Report
from .base import capped, given_or_default, read_options
from .structural import TRIAL_PROPOSALS, Restricted

# A set under few restrictions keeps most rotations, and all their paths are held at once.
_BASELINE_ROTATIONS = 100_000
_SIZING_ROTATIONS = 20_000
_BOOTSTRAP = {"replications": int, "rotations": int, "seed": int}


class Set(Restricted):
    name, unit = "identified_set", "solutions"
    kinds = keywords_of(VAR.identified_set, "executor")
    method_keys = ("bootstrap",)
    report_keys = (*PATH_KEYS, "compare", "probabilities", "diagnosis")

    def __init__(self, document: Table, text: str) -> None:
        super().__init__(document, text)
        self._bootstrap = None
        if table := self.table.wanted("bootstrap"):
            shared = {key: value for key, value in self.options.items() if key != "rotations"}
            self._bootstrap = shared | read_options(table, _BOOTSTRAP)
            if self.reporting.scale:
                raise self.reporting.table.error(
                    "scale",
                    "the bootstrap is for shocks of one standard deviation. Remove one of the two.",
                )
        table = self.reporting.table.wanted("diagnosis")
        self._response = self._read_diagnosis(table) if table else None

    def _reduced_prior(self) -> priors.Prior:
        return self._least_squares()

    def _describe_prior(self) -> str:
        return "none: least squares"

    def _reduced_form(self) -> Floats:
        return np.vstack(self.var._estimate)

    def _read_diagnosis(self, table: Table) -> dict[str, Any]:
        """The response whose distribution the diagnosis draws."""
        table.allow(["variable", "horizon", "shock"])
        scheme, reporting = self.scheme, self.reporting
        if pin_down(scheme.zeros, len(self.variables)):
            raise table.error(
                None, "the zeros leave a single model, so no prior plays a part. Remove this key."
            )
        shock = table.name("shock", "shock", scheme.shocks, scheme.shocks[0])
        horizon = table.count("horizon", 0, least=0)
        if horizon > reporting.horizon:
            raise table.error(
                "horizon",
                f"the responses end at {reporting.horizon}. Raise report.horizon, or this.",
            )
        zeros, column = {zero.operands[0] for zero in scheme.zeros}, scheme.shocks.index(shock)
        held = [
            name
            for row, name in enumerate(self.variables)
            if Node("response", (), column, row, horizon, horizon) in zeros
            and not (horizon and name in reporting.cumulative)
        ]
        first = min([*reporting.variables, *self.variables], key=held.__contains__)
        variable = table.name("variable", "variable", self.variables, first)
        if variable in held:
            raise table.error(
                "variable",
                f"the response of {quote(variable)} at horizon {horizon} is held at zero, so it "
                "has no distribution. Choose another variable or horizon.",
            )
        return {"variable": variable, "horizon": horizon, "shock": shock}

    def fit(self, restrictions: list[Restriction], **limits: int) -> IdentifiedSet:
        with self.table.at():
            return self.var.identified_set(restrictions, **capped(self.options, **limits))

    def trial(self) -> str:
        short = self.fit(self.scheme.restrictions, rotations=TRIAL_PROPOSALS)
        return f"A trial of the method found {short._describe_search()}."

    def needs(self) -> Iterator[Need]:
        rotations = given_or_default(self.options, "rotations", VAR.identified_set)
        others = self._without_narrative()
        compared = 0 if isinstance(others, str) else min(rotations, _BASELINE_ROTATIONS)
        # Only a search tells how many rotations pass, and none is needed if all would fit.
        if all_fit(self._needs_for(rotations, compared)):
            return iter(())
        if not isinstance(others, str):
            compared = self._least_solutions(others, compared)
        return self._needs_for(self._least_solutions(self.scheme.restrictions, rotations), compared)

    def _least_solutions(self, restrictions: list[Restriction], rotations: int) -> int:
        try:
            with noting([]):
                short = self.fit(restrictions, rotations=min(rotations, _SIZING_ROTATIONS))
        except NoDrawsError:
            return 0
        passed, tried = short.diagnostics.accepted, short.diagnostics.proposals
        # More rotations may hit a thin set often enough to need no particles.
        if short.diagnostics.islands is not None and tried < rotations:
            return 0
        if short._is_point or short._is_walked or tried >= rotations:
            return passed
        # Three standard errors short, so that a few lucky solutions stop nothing.
        least = max(0, passed - 3 * (passed * max(0, 1 - passed / tried)) ** 0.5)
        return int(float(f"{least * rotations / tried:.2g}"))

    def _needs_for(self, solutions: int, compared: int) -> Iterator[Need]:
        n, shocks = len(self.variables), len(self.scheme.shocks)
        sample = Sample(solutions, self.table, "rotations", self.unit, compared)
        yield from self._needs_of(sample, each=n * n)
        if self._bootstrap is not None and (table := self.table.wanted("bootstrap")):
            count = given_or_default(self._bootstrap, "replications", IdentifiedSet.bootstrap)
            path = (self.reporting.horizon + 1) * n * shocks
            # The bounds, with the samples' shocks and then with a copy that is saved.
            each = 2 * path + max(4 * self.design.arrays.y.size, 2 * path)
            numbers, what = solutions * (n * n + path) + count * each, f"{count:,} replications"
            yield Need(table, "replications", what, numbers, "Lower it, or report.horizon.")

    def run(self, report: Report) -> None:
        with noting(report.warnings):
            result = self.fit(self.scheme.restrictions)
        self._open(report, result)
        report.printed.append(result.summary())
        passing = describe_probability(result.diagnostics)
        report.diagnostics({"Found": result._describe_search(), "Passing without flips": passing})
        baseline = self._compare(report, lambda rest: self.fit(rest, rotations=_BASELINE_ROTATIONS))
        sections = SetSections(report, self.reporting, result, baseline)
        sections.responses()
        if self._bootstrap is not None:
            self._show_bootstrap(report, result, self._bootstrap)
        if self._response is not None:
            self._show_diagnosis(report, result, self._response)
        sections.others()

    def _show_bootstrap(self, report: Report, result: IdentifiedSet, keys: dict[str, Any]) -> None:
        reporting, prob = self.reporting, self.reporting.prob or 0.9
        with self.table.at("bootstrap"):
            bootstrap = result.bootstrap(
                horizon=reporting.horizon, cumulative=reporting.cumulative, **keys
            )
            report.save(bootstrap, "bootstrap.nc")
        bands = bootstrap.bands(prob)
        report.begin(
            "bootstrap",
            "Bootstrap",
            f"The identified set, and a {100 * prob:g}% band for its bounds from "
            f"{(bootstrap.solutions > 0).sum():,} simulated samples (seed {bootstrap.seed}). "
            + BOUNDS[bands.attrs["kind"]],
        )
        report.table(bands)
        report.by_shock(bootstrap.plot, self.scheme.shocks, prob=prob, **reporting.shown)

    def _show_diagnosis(self, report: Report, result: IdentifiedSet, cell: dict[str, Any]) -> None:
        reporting, shocks, prob = self.reporting, self.scheme.shocks, self.reporting.prob or 0.68
        report.begin("diagnosis", "What the prior on rotations adds", link="Diagnosis")
        # Only the search shows that a set is too thin for this, and the rest is still of use.
        try:
            diagnosis = result.diagnosis(reporting.horizon, reporting.cumulative, prob=prob)
            table = diagnosis.table
            share = table["share_of_set"].mean()
            spans = f"Its {100 * prob:g}% band spans {share:.0%} of the set, on average. "
            report.say(
                "Every solution fits the data equally well, so a median or a band inside the set "
                "comes from the uniform prior on rotations alone. "
                + ("" if np.isnan(share) else spans)
                + f"{replace(reporting, scale={}).units(shocks)} {BOUNDS[table.attrs['kind']]}"
            )
            report.table(table)
            report.by_shock(diagnosis.plot_medians, shocks, "medians", **reporting.shown)
            report.by_shock(diagnosis.plot_set, shocks, "set", **reporting.shown)
            draw = partial(diagnosis.plot_distribution, **cell, titles=reporting.titles)
            report.figure(draw, "distribution", cell["variable"])
        except DataError as error:
            report.say(str(error))
            report.warnings.append(f"The diagnosis is incomplete. {error}")
