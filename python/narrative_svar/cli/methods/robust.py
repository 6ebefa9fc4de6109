"""name = "robust": bands that hold under every prior on rotations."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from ...methods.robust.probability_bounds import checked_statements
from ...methods.robust.result import RobustPosterior
from ...model import VAR
from ..modelfile.report_options import RESPONSE_KEYS
from ..modelfile.tables import Table, keywords_of
from ..report.findings import facts_in, show_statements
from ..report.result_sections import BOUNDS
from ..report.room import Need, Sample, draw_size, paths_size, responses_need
from ..report.sections import Report, few_horizons, labels, numbers, percent, shares
from .base import capped, given_or_default
from .structural import TRIAL_DRAWS, Restricted

_TRIAL_REDUCED_FORMS = 200


class Robust(Restricted):
    name = "robust"
    kinds = keywords_of(VAR.robust, "executor", "horizon", "cumulative")
    report_keys = (*RESPONSE_KEYS, "shortest", "probabilities")

    def __init__(self, document: Table, text: str) -> None:
        super().__init__(document, text)
        table = self.reporting.table
        self._shortest: bool = table.get("shortest", bool, False)
        with table.at("probabilities"):
            checked_statements(self.reporting.probabilities, self.design, self.scheme)

    def _fit(self, options: dict[str, Any]) -> RobustPosterior:
        horizon, cumulative = self.reporting.horizon, self.reporting.cumulative
        with self.table.at():
            return self.var.robust(
                self.scheme.restrictions, horizon=horizon, cumulative=cumulative, **options
            )

    def counted(self, accepted: int, proposals: int) -> str:
        return f"A trial of the method found a set at {accepted:,} of {proposals:,} reduced forms."

    def trial(self) -> str:
        short = self._fit(
            capped(self.options, draws=TRIAL_DRAWS, max_proposals=_TRIAL_REDUCED_FORMS)
        )
        counts = short.diagnostics
        return f"{self.counted(counts.accepted, counts.proposals)} {BOUNDS[short.bounds_kind]}"

    def needs(self) -> Iterator[Need]:
        count, n = given_or_default(self.options, "draws", VAR.robust), len(self.variables)
        # The draws and their two bounds, and a copy that is saved.
        held = 2 * count * draw_size(self.design)
        yield Need(self.table, "draws", f"{count:,} draws", held, "Lower it.")
        path = (self.reporting.horizon + 1) * n * len(self.scheme.shocks)
        numbers = held + paths_size(4 * count, path)
        yield responses_need(Sample(count, self.table, "draws"), self.reporting, numbers)

    def run(self, report: Report) -> None:
        robust = self._fit(self.options)
        self._open(report, robust)
        summary, counts = robust.summary(), robust.diagnostics
        report.printed.append(summary)
        meaning = "the posterior probability that the restrictions can be met"
        plausibility = f"{percent(robust.plausibility)}: {meaning}. All else assumes that they can."
        if robust._may_miss_sets:
            plausibility += " It is a lower bound, since no search can prove that a set is empty."
        report.diagnostics({"Plausibility": plausibility} | facts_in(summary))
        report.table(
            pd.DataFrame(
                {"with_a_set": counts.accepted, "plausibility": robust.plausibility},
                pd.Index([counts.accepted + counts.dropped], name="reduced_forms"),
            ),
            "plausibility",
        )
        if self.reporting.probabilities:
            self._show_statements(report, robust)
        self._show_bands(report, robust)

    def _show_statements(self, report: Report, robust: RobustPosterior) -> None:
        statements, progress = self.reporting.probabilities, self.options.get("progress")
        pairs = [robust.probability(statement, progress=progress) for statement in statements]
        meaning = (
            "The lowest and the highest posterior probability that a prior on rotations can give "
            "each statement, and between them that of the uniform prior. An optimised pair may be "
            "too narrow."
        )
        columns: dict[tuple[str, str], list[Any]] = {
            ("lower", "Lower"): [pair.lower for pair in pairs],
            ("uniform_prior", "Uniform prior"): list(map(robust.posterior.probability, statements)),
            ("upper", "Upper"): [pair.upper for pair in pairs],
            ("kind", "Kind"): [pair.kind for pair in pairs],
        }
        show_statements(report, statements, meaning, columns)

    def _show_bands(self, report: Report, robust: RobustPosterior) -> None:
        reporting, shocks = self.reporting, self.scheme.shocks
        band: dict[str, Any] = {"prob": reporting.prob or 0.68, "shortest": self._shortest}
        report.begin(
            "robust",
            "Robust bands",
            f"The {'shortest ' if self._shortest else ''}band that has a probability of at least "
            f"{100 * band['prob']:g}% under every prior on rotations, and the range of the "
            "posterior mean over those priors. Behind them is the usual band, of the uniform "
            f"prior. {reporting.units(shocks)} {BOUNDS[robust.bounds_kind]}",
        )
        table = robust.bands(**band).join(robust.means().add_prefix("mean_"))
        table = table[["lower", "mean_lower", "mean_upper", "upper"]]
        table["informativeness"] = robust.informativeness(**band)
        report.table(table)
        usual = reporting.responses(robust.posterior).bands(band["prob"])
        report.table(usual, "responses_uniform_prior")
        report.by_shock(robust.plot, shocks, **band, **reporting.shown)
        report.say(
            "The informativeness is the share of the robust band's width that the uniform prior "
            "takes away: the higher it is, the more of the usual band is that prior."
        )
        rows = few_horizons(table, reporting.variables)
        report.grid(
            labels("Shock", rows["shock"]),
            labels("Variable", rows["variable"]),
            numbers("Horizon", rows["horizon"]),
            numbers("Band from", rows["lower"]),
            numbers("Lowest mean", rows["mean_lower"]),
            numbers("Highest mean", rows["mean_upper"]),
            numbers("Band to", rows["upper"]),
            shares("Informativeness", rows["informativeness"]),
            source="robust",
        )
