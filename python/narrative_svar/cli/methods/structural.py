"""What the methods that fit a VAR share, and those of them that take restrictions."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import ClassVar

import pandas as pd

from ... import priors
from ..._arguments import choose_seed
from ..._errors import RestrictionError
from ..._native import Floats, Job, NormalInverseWishart
from ...inference.implied import examined
from ...inference.no_draws import NoDrawsError
from ...inference.pass_rates import pass_rates
from ...model import VAR
from ...restrictions.expressions import Restriction
from ...restrictions.nodes import NARRATIVE
from ...restrictions.prepare import Scheme, prepare
from ...results.base import Result
from ...results.structural import StructuralResult
from ..modelfile.beliefs import read_groups, read_prior
from ..modelfile.messages import noting
from ..modelfile.report_options import read_report_options
from ..modelfile.tables import Table
from ..report.findings import show_pass_rates, show_violations
from ..report.room import Need, Sample, draw_size, result_needs
from ..report.sections import Report
from .base import ModelFile, given_or_default

# The size of the trial in `check`.
TRIAL_DRAWS, TRIAL_PROPOSALS = 20, 200_000


class Structural(ModelFile):
    """A VAR with named shocks."""

    tables: ClassVar[Sequence[str]] = ("prior",)

    def __init__(self, document: Table, text: str) -> None:
        super().__init__(document, text)
        # Chosen here, so that every part of a run shares it.
        self.options["seed"] = choose_seed(self.options.get("seed"))
        prior, data = self._reduced_prior(), self.data
        is_short = len(data.variables) < self.lags + 3
        with document.at("model" if is_short or not prior._is_proper else "prior"):
            terms = {"constant": self.constant, "trend": self.trend}
            self.var = VAR(data.variables, self.lags, **terms, exog=data.exogenous, prior=prior)
        self.design, self.variables = self.var._design, list(data.variables.columns)
        self.scheme = self._identify()
        self.reporting = read_report_options(
            document.table("report"), self.design, self.scheme, data
        )

    def _reduced_prior(self) -> priors.Prior:
        return priors.Flat()

    @abstractmethod
    def _identify(self) -> Scheme:
        """Read what names the shocks."""

    def _describe_prior(self) -> str:
        return self.var._fit.describe()

    def _needs_of(self, sample: Sample, each: int | None = None) -> Iterator[Need]:
        each = draw_size(self.design) if each is None else each
        return result_needs(sample, self.reporting, self.design, len(self.scheme.shocks), each)

    def describe(self) -> str:
        return self.design.describe()

    def facts(self) -> dict[str, str]:
        usual = super().facts()
        return {
            "VAR": self.describe(),
            "Frequency": usual["Frequency"],
            "Prior": self._describe_prior(),
            "Method": usual["Method"],
            "Named shocks": ", ".join(self.scheme.shocks),
        }


class Restricted(Structural):
    """A VAR under the file's restrictions."""

    tables = ("prior", "restrictions")
    model_keys = ("shocks",)

    def _reduced_prior(self) -> priors.Prior:
        return read_prior(self.document.table("prior"))

    def _least_squares(self, advice: str = "Remove it.") -> priors.Prior:
        if (prior := read_prior(self.document.table("prior")))._is_proper:
            raise self.document.error(
                "prior", f'the method "{self.name}" uses least squares, and no prior. {advice}'
            )
        return prior

    def _identify(self) -> Scheme:
        self.groups = read_groups(self.document, self.design, self.data.series)
        with self.document.at("restrictions"):
            scheme = self._prepare([r for group in self.groups.values() for r in group])
            return examined(self.var._fit, scheme, Job.on(self.options.get("threads")))

    def _prepare(self, restrictions: list[Restriction]) -> Scheme:
        return prepare(restrictions, self.design)

    def needs(self) -> Iterator[Need]:
        count = given_or_default(self.options, "draws", VAR.sample)
        compared = 0 if isinstance(self._without_narrative(), str) else count
        return self._needs_of(Sample(count, self.table, "draws", compared=compared))

    def _rates(self) -> Sequence[Sequence[float]]:
        job = Job.on(self.options.get("threads"))
        return pass_rates(self.design, self._reduced_form(), self.scheme, job)

    def _reduced_form(self) -> Floats | NormalInverseWishart:
        """What proposals rotate: a distribution, or B above a factor of Sigma."""
        return self.var._fit.posterior

    def pass_rates(self) -> pd.DataFrame | None:
        labels = [(name, repr(r)) for name, group in self.groups.items() for r in group]
        if not labels:
            return None
        index = pd.MultiIndex.from_tuples(labels, names=["group", "restriction"])
        return pd.DataFrame(list(self._rates()), index, ["alone", "given_earlier"], dtype=float)

    def _open(self, report: Report, result: Result) -> None:
        """Save the result, and begin with the restrictions."""
        with self.table.at():
            report.save(result)
        self._show_pass_rates(report)

    def _show_pass_rates(self, report: Report) -> None:
        with self.table.at():
            if (rates := self.pass_rates()) is not None:
                show_pass_rates(report, rates, bool(self.scheme.zeros))

    def _compare(
        self, report: Report, fit: Callable[[list[Restriction]], StructuralResult]
    ) -> StructuralResult | None:
        """Fit without the narrative restrictions, and show how often that result breaks them."""
        narrative = self._narrative()
        with noting(report.warnings, "Without the narrative restrictions: "):
            baseline = self._baseline(fit)
        groups = {name: [r for r in group if r in narrative] for name, group in self.groups.items()}
        groups = {name: group for name, group in groups.items() if group}
        show_violations(report, groups, baseline, self.unit)
        return None if isinstance(baseline, str) else baseline

    def _narrative(self) -> list[Restriction]:
        pairs = zip(self.scheme.restrictions, self.scheme.conditions, strict=True)
        return [restriction for restriction, node in pairs if node.reads(NARRATIVE)]

    def _without_narrative(self) -> list[Restriction] | str:
        """The restrictions of the comparison, or why there is none."""
        if not (narrative := self._narrative()):
            return "The model has no narrative restriction."
        if not self.reporting.compare:
            return "The model file sets compare = false."
        others = [r for r in self.scheme.restrictions if r not in narrative]
        try:
            is_signed = set(self._prepare(others).shocks) == set(self.scheme.shocks)
        except RestrictionError:
            is_signed = False
        if not is_signed:
            return (
                "Only narrative restrictions fix the sign of some shock, so it has no meaning "
                "without them. For a comparison, give every shock a sign restriction on a response."
            )
        return others

    def _baseline(
        self, fit: Callable[[list[Restriction]], StructuralResult]
    ) -> StructuralResult | str:
        """The result to compare with, or why there is none."""
        if isinstance(others := self._without_narrative(), str):
            return others
        try:
            return fit(others)
        except NoDrawsError as error:
            return f"The search without them fell short. {error._advice.fault}"
