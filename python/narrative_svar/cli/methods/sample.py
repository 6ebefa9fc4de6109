"""name = "sample": the posterior under sign, zero and narrative restrictions."""

from typing import Any

from ...model import VAR
from ...restrictions.expressions import Restriction
from ...results.posterior import Posterior
from ..modelfile.messages import noting
from ..modelfile.report_options import PATH_KEYS, POSTERIOR_KEYS
from ..modelfile.tables import keywords_of
from ..report.findings import show_weights
from ..report.result_sections import ResultSections
from ..report.sections import Report
from .structural import TRIAL_DRAWS, TRIAL_PROPOSALS, Restricted


class Sample(Restricted):
    name = "sample"
    kinds = keywords_of(VAR.sample, "executor")
    report_keys = (*PATH_KEYS, "compare", *POSTERIOR_KEYS)

    def fit(self, restrictions: list[Restriction], **changes: Any) -> Posterior:
        with self.table.at():
            return self.var.sample(restrictions, **self.options | changes)

    def trial(self) -> str:
        short = self.fit(self.scheme.restrictions, draws=TRIAL_DRAWS, max_proposals=TRIAL_PROPOSALS)
        return self.counted(short.diagnostics.accepted, short.diagnostics.proposals)

    def run(self, report: Report) -> None:
        with noting(report.warnings):
            posterior = self.fit(self.scheme.restrictions)
        self._open(report, posterior)
        report.printed.append(posterior.summary())
        show_weights(report, posterior)
        sections = ResultSections(
            report, self.reporting, posterior, self._compare(report, self.fit)
        )
        sections.responses()
        sections.others()
