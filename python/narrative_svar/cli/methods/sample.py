"""name = "sample": the posterior under sign, zero and narrative restrictions."""

import inspect
from contextlib import suppress
from typing import Any

from ..._arguments import counted
from ...inference.no_draws import NoDrawsError
from ...methods.sample.rehearsal import rehearse
from ...methods.sample.settings import checked_settings
from ...methods.sample.target import Target
from ...model import VAR
from ...restrictions.expressions import Restriction
from ...results.posterior import Posterior
from ..modelfile.messages import noting
from ..modelfile.report_options import PATH_KEYS, POSTERIOR_KEYS
from ..modelfile.tables import keywords_of
from ..report.findings import show_weights
from ..report.result_sections import ResultSections
from ..report.sections import Report
from .base import given_or_default
from .structural import TRIAL_DRAWS, TRIAL_PROPOSALS, Restricted
from .timing import describe_time, seconds_for


class Sample(Restricted):
    name = "sample"
    kinds = keywords_of(VAR.sample, "executor")
    report_keys = (*PATH_KEYS, "compare", *POSTERIOR_KEYS)

    def fit(self, restrictions: list[Restriction], **changes: Any) -> Posterior:
        with self.table.at():
            return self.var.sample(restrictions, **self.options | changes)

    def trial(self) -> str:
        restrictions, search = self.scheme.restrictions, self.options.get("search", "auto")
        if search == "smc":
            return self._try_particles()
        try:
            short = self.fit(restrictions, draws=TRIAL_DRAWS, max_proposals=TRIAL_PROPOSALS)
        except NoDrawsError as error:
            if search == "auto" and self.options.get("rotation_prior", "uniform") == "uniform":
                with suppress(NoDrawsError):
                    reached = self._try_particles()
                    return f"{self.counted(error.accepted, error.proposals)} {reached}"
            raise
        outcome = self.counted(short.diagnostics.accepted, short.diagnostics.proposals)
        wanted = given_or_default(self.options, "draws", VAR.sample)
        # Only the clock is wanted of these runs.
        with noting([]):
            seconds = seconds_for(
                wanted,
                TRIAL_DRAWS,
                lambda draws: self.fit(restrictions, draws=draws, max_proposals=None),
            )
        return f"{outcome}\n{describe_time(seconds)}"

    def _try_particles(self) -> str:
        defaults = inspect.unwrap(VAR.sample).__kwdefaults__
        with self.table.at():
            settings = checked_settings(**defaults | self.options)
            stages, seconds = rehearse(Target(self.var._fit, self.scheme, settings))
        reached = f"Sequential Monte Carlo meets the restrictions in {counted(stages, 'stage')}."
        return f"{reached}\n{describe_time(seconds)}"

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
