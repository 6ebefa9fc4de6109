"""name = "sample_structural": the posterior under an explicit prior on the equations."""

from collections.abc import Iterator
from typing import Any, ClassVar

from ... import priors
from ..._errors import DataError
from ...methods.explicit.posterior import StructuralPosterior
from ...model import VAR
from ...restrictions.prepare import Scheme
from ..modelfile.marginals import read_marginal
from ..modelfile.messages import noting
from ..modelfile.report_options import PATH_KEYS, POSTERIOR_KEYS, no_impact
from ..modelfile.syntax import assign
from ..modelfile.tables import Table, keywords_of
from ..report.findings import show_chains, show_parameters
from ..report.result_sections import ResultSections
from ..report.room import Need, Sample
from ..report.sections import Report, words
from .base import capped, given_or_default
from .structural import Structural

PRIOR: dict[str, Any] = {
    "equations": dict[str, str],
    "parameters": dict,
    "beliefs": dict,
    "long_run": dict[str, dict[str, float]],
    **dict.fromkeys(["kappa", "tightness", "decay", "deterministic"], float),
    "own_lag": float | dict[str, float],
}
_TRIAL_DRAWS, _TRIAL_WARMUP, _TRIAL_THIN = 400, 5000, 20


def _read_prior(table: Table) -> priors.Structural:
    if table.get("name", str, "structural") != "structural":
        raise table.error(
            "name", 'the equations\' prior covers the lags too. Write "structural", or remove this.'
        )
    given = table.options(PRIOR, "name")
    examples = {
        "equations": 'each shock, like supply = "quantity = alpha * price"',
        "parameters": "each parameter, like alpha = { location = 0.6, scale = 0.6, lower = 0 }",
    }
    for key, example in examples.items():
        if not given.get(key):
            raise table.error(key, f"missing. Under [prior.{key}], add a line for {example}.")
    parameters, beliefs = table.table("parameters"), table.table("beliefs")
    for name in parameters.values:
        if isinstance(parameters.get(name, float | dict), dict):
            read_marginal(parameters.table(name), may_be_unnamed=True)
    for name in beliefs.values:
        read_marginal(beliefs.table(name), may_be_unnamed=True)
    with table.at():
        return priors.Structural(**given)


class Explicit(Structural):
    name = "sample_structural"
    kinds = keywords_of(VAR.sample_structural)
    report_keys = (*PATH_KEYS, *POSTERIOR_KEYS)
    instead: ClassVar = {
        "restrictions": 'the method "sample_structural" takes none. State a sign as a bound, '
        "lower or upper, under [prior.parameters] or [prior.beliefs].",
        "model.shocks": "the lines of [prior.equations] name the shocks. Remove this key.",
    }

    def __init__(self, document: Table, text: str) -> None:
        super().__init__(document, text)
        # A few steps show whether the prior fits the data, and which impacts it holds at zero.
        with noting([]), document.at("prior"):
            steps = self._fit(self.options | {"draws": 2, "chains": 1, "warmup": 0, "thin": 1})
        for shock, (variable, size) in self.reporting.scale.items():
            try:
                steps.irf(0, scale={shock: (variable, size)})
            except DataError:
                raise no_impact(
                    self.reporting.table.table("scale").table(shock), variable
                ) from None

    def _identify(self) -> Scheme:
        self.prior = _read_prior(self.document.table("prior"))
        return Scheme([], [], list(self.prior.equations), [])

    def _describe_prior(self) -> str:
        given = self.prior.to_dict()
        keys = ("kappa", "tightness", "decay", "deterministic", "own_lag", "long_run")
        settings = ", ".join(assign(key, given[key]) for key in keys if given[key] != {})
        return f"on the equations below, with {settings}"

    def _fit(self, options: dict[str, Any]) -> StructuralPosterior:
        return self.var.sample_structural(self.prior, **options)

    def trial(self) -> str:
        draws = max(_TRIAL_DRAWS, self.options.get("chains", 1))
        with self.table.at():
            short = self._fit(
                capped(self.options, draws=draws, warmup=_TRIAL_WARMUP, thin=_TRIAL_THIN)
            )
        bands = short.parameters.quantile([0.16, 0.5, 0.84]).T
        lines = [
            f"{''.join(f'{x:>10.3g}' for x in row)}  {name}" for name, *row in bands.itertuples()
        ]
        return "\n".join(
            [
                "Equations",
                *(f"  {shock}: {text}" for shock, text in self.prior.equations.items()),
                "\nA trial of the method, too short to trust, gave these medians and 68% bands",
                f"{'lower':>10}{'median':>10}{'upper':>10}",
                *lines,
            ]
        )

    def needs(self) -> Iterator[Need]:
        count = given_or_default(self.options, "draws", VAR.sample_structural)
        return self._needs_of(Sample(count, self.table, "draws"))

    def run(self, report: Report) -> None:
        with self.table.at():
            posterior = self._fit(self.options)
            report.save(posterior)
        report.printed.append(posterior.summary())
        self._show_prior(report)
        show_chains(report, posterior)
        show_parameters(report, posterior, self.reporting.prob or 0.68)
        sections = ResultSections(report, self.reporting, posterior)
        sections.responses()
        sections.others()

    def _show_prior(self, report: Report) -> None:
        equations, stated = self.prior.equations, {**self.prior.parameters, **self.prior.beliefs}
        report.begin(
            "equations",
            "Equations",
            "Each also has its shock, the lags and the other regressors on its right side. The "
            "prior is the product of the densities below.",
        )
        report.grid(words("Shock", equations), words("Equation", equations.values(), "code"))
        report.grid(words("Parameter or belief", stated), words("Prior", stated.values(), "code"))
