"""name = "proxy": shocks from instruments, with a bootstrap, robust sets or a posterior."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ... import priors
from ..._native import Draws, Job
from ...inference.no_draws import pass_rates_among
from ...methods.proxy.estimate import ProxyEstimate
from ...methods.proxy.posterior import ProxyPosterior
from ...methods.proxy.restrictions import scheme_with_instruments
from ...methods.proxy.weak_sets import WeakIVSets
from ...model import VAR
from ...restrictions.expressions import Restriction
from ...restrictions.prepare import Scheme
from ..modelfile.beliefs import read_groups
from ..modelfile.instruments import read_instruments
from ..modelfile.messages import noting
from ..modelfile.report_options import PATH_KEYS, POSTERIOR_KEYS
from ..modelfile.tables import Table, keywords_of
from ..report.files import file_names
from ..report.findings import facts_in, show_chains
from ..report.instruments import show_instruments, show_policy_rules
from ..report.result_sections import EstimateSections, ResultSections, single_path
from ..report.room import Need, Sample, draw_size, paths_size, responses_need
from ..report.sections import Report, few_horizons, labels, numbers, words
from .base import capped, given_or_default, read_options
from .structural import TRIAL_DRAWS, Restricted

_ESTIMATE = keywords_of(VAR.proxy) | {"target": str}
# What the bootstrap and the posterior take from [method], unless their own tables say otherwise.
_SHARED = {"seed": int, "threads": int, "progress": bool}
PARTS: dict[str, dict[str, Any]] = {
    "bootstrap": {"replications": int} | keywords_of(ProxyEstimate.bootstrap, "executor"),
    "weak_iv_sets": keywords_of(ProxyEstimate.weak_iv_sets, "cumulative", "scale"),
    "sample": keywords_of(ProxyEstimate.sample) | {"controls": str | list[str]},
}
_FIRST_STAGE = {
    "observed": "Dates",
    "nonzero": "Not zero",
    "coefficient": "Coefficient",
    "f": "F",
    "robust_f": "Robust F",
    "conditional_f": "Conditional F",
    "reliability": "Reliability",
}
_TRIAL_STEPS, _UNRESTRICTED_DRAWS = 2000, 4000


class Proxy(Restricted):
    name, unit = "proxy", "results"
    kinds = _ESTIMATE | _SHARED
    method_keys = ("instruments", *PARTS)
    report_keys = (*PATH_KEYS, "compare", *POSTERIOR_KEYS)
    instead: ClassVar = {
        f"method.{key}": f"with instruments this belongs under [method.{part}]. Move it there."
        for part, keys in PARTS.items()
        for key in keys
    }

    def __init__(self, document: Table, text: str) -> None:
        method = document.table("method")
        asked = {key: table for key in PARTS if (table := method.wanted(key))}
        self._parts = {key: read_options(table, PARTS[key]) for key, table in asked.items()}
        if "sample" not in asked:
            _require_no_posterior(document)
        super().__init__(document, text)
        shared = {key: self.options[key] for key in _SHARED if key in self.options}
        if random := {"bootstrap", "sample"} & set(asked):
            self._parts |= {key: shared | self._parts[key] for key in random}
        else:
            del self.options["seed"]
        with self.table.at():
            options = {key: self.options[key] for key in _ESTIMATE if key in self.options}
            self.estimate = self.var.proxy(self._instruments, **options)
        self._sets = self._weak_iv_sets() if "weak_iv_sets" in asked else None
        if "bootstrap" in asked:  # One sample tries its options, which would wait for the chains.
            with noting([]), self.table.at("bootstrap"):
                short: dict[str, Any] = {"replications": 1, "bias_correction": False}
                self.estimate.bootstrap(**self._parts["bootstrap"] | short)
        if "sample" in asked:
            self.unit = "draws"
            self._read_controls(asked["sample"], self._parts["sample"])

    def _reduced_prior(self) -> priors.Prior:
        if "sample" in self._parts:
            return super()._reduced_prior()
        return self._least_squares("Remove it, or add [method.sample] for the posterior.")

    def _describe_prior(self) -> str:
        if "sample" not in self._parts:
            return "none: least squares"
        return self.estimate._specification.prior_text or self.var.prior._kind

    def _identify(self) -> Scheme:
        table = self.table.table("instruments")
        self._instruments = read_instruments(table, self.data)
        self.groups = read_groups(self.document, self.design, self.data.series, list(table.values))
        with self.document.at("restrictions" if self.groups else "method"):
            return self._prepare([r for group in self.groups.values() for r in group])

    def _prepare(self, restrictions: list[Restriction]) -> Scheme:
        raised = {one.shock: one.variable for one in self._instruments}
        if not restrictions:
            return Scheme([], [], list(raised), [])
        return scheme_with_instruments(raised, self.design, restrictions)

    def _read_controls(self, table: Table, options: dict[str, Any]) -> None:
        if options.get("controls", "regressors") != "regressors":
            series = [self.data.outside(table, "controls", x) for x in table.texts("controls")]
            options["controls"] = pd.concat(series, axis=1) if series else None

    def _weak_iv_sets(self) -> WeakIVSets:
        reporting, options = self.reporting, self._parts["weak_iv_sets"]
        scale = reporting.scale.get(self._instruments[0].shock)
        with self.table.at("weak_iv_sets"):
            return self.estimate.weak_iv_sets(
                reporting.horizon, cumulative=reporting.cumulative, scale=scale, **options
            )

    def _sample(self, restrictions: list[Restriction], **changes: Any) -> ProxyPosterior:
        with self.table.at("sample"):
            return self.estimate.sample(restrictions, **self._parts["sample"] | changes)

    def _rates(self) -> Sequence[Sequence[float]]:
        """Among unrestricted draws, in which the shocks with no instrument turn at random."""
        plain = {"chains": 1, "thin": 1, "stable": False, "max_steps": None, "progress": False}
        with noting([]):
            free = self._sample([], draws=_UNRESTRICTED_DRAWS, **plain).draws
        impact, fixed = free["impact"].to_numpy().copy(), len(self._instruments)
        rng, spare = np.random.default_rng(self.options["seed"]), len(self.variables) - fixed
        if spare:
            q, r = np.linalg.qr(rng.standard_normal((len(impact), spare, spare)))
            impact[:, :, fixed:] @= q * np.sign(np.diagonal(r, axis1=1, axis2=2))[:, None]
        draws = Draws(np.ascontiguousarray(free["coefficients"]), impact, self.lags)
        job = Job.on(self.options.get("threads"))
        return pass_rates_among(self.scheme.conditions, self.design, draws, job)

    def counted(self, accepted: int, proposals: int) -> str:
        return f"{self._first_stage()}\n\nA trial of the posterior found {accepted:,} draws."

    def _first_stage(self) -> str:
        table = self.estimate.first_stage.to_string(float_format="{:.4g}".format, index_names=False)
        spans = facts_in(self.estimate.summary()).get("Proxies", "")
        return f"First stage: {spans}\n{table}"

    def trial(self) -> str:
        if "sample" not in self._parts:
            return self._first_stage()
        options = self._parts["sample"]
        draws = max(TRIAL_DRAWS, options.get("chains", 1))
        short = capped(options, draws=draws, warmup=_TRIAL_STEPS, max_steps=_TRIAL_STEPS)
        counts = self._sample(self.scheme.restrictions, **short).diagnostics
        return self.counted(counts.accepted, counts.proposals)

    def needs(self) -> Iterator[Need]:
        if table := self.table.wanted("sample"):
            count = given_or_default(self._parts["sample"], "draws", ProxyEstimate.sample)
            compared = 0 if isinstance(self._without_narrative(), str) else count
            yield from self._needs_of(Sample(count, table, "draws", compared=compared))
        else:
            yield from self._needs_of(Sample(1, self.table, "", "estimate"))
        if table := self.table.wanted("bootstrap"):
            options, each = self._parts["bootstrap"], draw_size(self.design)
            count = given_or_default(options, "replications", ProxyEstimate.bootstrap)
            yield Need(
                table, "replications", f"{count:,} replications", 2 * count * each, "Lower it."
            )
            path = (self.reporting.horizon + 1) * len(self.variables) * len(self._instruments)
            sample = Sample(count, table, "replications", "replications")
            yield responses_need(sample, self.reporting, count * each + paths_size(count, path))

    def run(self, report: Report) -> None:
        report.printed.append(self.estimate.summary())
        if "sample" in self._parts:
            with noting(report.warnings):
                result: ProxyPosterior | ProxyEstimate = self._sample(self.scheme.restrictions)
        else:
            result = self.estimate
        with self.table.at():
            report.save(result)
        self._show_first_stage(report)
        self._show_pass_rates(report)
        if isinstance(result, ProxyEstimate):
            sections: ResultSections = EstimateSections(report, self.reporting, result)
        else:
            report.printed.append(result.summary())
            report.save(self.estimate, "estimate.nc")
            show_chains(report, result)
            baseline = self._compare(report, self._sample) if self.groups else None
            sections = ResultSections(report, self.reporting, result, baseline)
        sections.responses()
        if "bootstrap" in self._parts:
            self._show_bootstrap(report)
        if self._sets is not None:
            self._show_sets(report, self._sets)
        show_policy_rules(report, result, self.reporting.prob or 0.68)
        sections.others()

    def _show_first_stage(self, report: Report) -> None:
        show_instruments(report, [one.series for one in self._instruments], self.lags)
        report.begin(
            "first_stage",
            "First stage",
            "The regression of each variable's residual on its instrument, which is weak if an F "
            "is under 10. The reliability is the instrument's squared correlation with its shock.",
        )
        report.pairs(facts_in(self.estimate.summary()))
        table = self.estimate.first_stage
        report.table(table)
        report.grid(
            words("Shock", table.index),
            words("Instrument", table["instrument"]),
            words("Variable", table["variable"]),
            *(numbers(text, table[name]) for name, text in _FIRST_STAGE.items() if name in table),
            source="first_stage",
        )

    def _show_bootstrap(self, report: Report) -> None:
        with self.table.at("bootstrap"):
            bootstrap = self.estimate.bootstrap(**self._parts["bootstrap"])
            report.save(bootstrap, "bootstrap.nc")
        shocks, prob = [one.shock for one in self._instruments], self.reporting.prob or 0.9
        scale = {shock: pair for shock, pair in self.reporting.scale.items() if shock in shocks}
        reporting = replace(self.reporting, scale=scale)
        report.begin(
            "bootstrap",
            "Bootstrap",
            f"The point estimate, and the {100 * prob:g}% band of the estimates in simulated "
            f"samples (seed {bootstrap.diagnostics.seed}). {reporting.units(shocks)}",
        )
        report.pairs(facts_in(bootstrap.summary(), "Proxies", "Method"))
        front, back = reporting.responses(self.estimate), reporting.responses(bootstrap)
        report.table(single_path(front, "estimate").join(back.bands(prob)))
        report.by_shock(front.plot, shocks, against=back, prob=prob, **reporting.shown)

    def _show_sets(self, report: Report, sets: WeakIVSets) -> None:
        (one,), reporting = self._instruments, self.reporting
        scale = {one.shock: reporting.scale.get(one.shock, (str(one.variable), 1))}
        report.save(sets, "weak_iv_sets.nc")
        report.begin(
            "weak_iv_sets",
            "Sets that allow for a weak instrument",
            f"The {100 * sets.level:g}% Anderson-Rubin sets, which keep their level however weak "
            f"the instrument is. {replace(reporting, scale=scale).units([one.shock])}",
            link="Weak instrument",
        )
        report.pairs(facts_in(sets.summary(), "Proxies", "Method", "Scale"))
        table = sets.table
        report.table(table)
        report.figure(partial(sets.plot, **reporting.shown), file_names([one.shock])[0], one.shock)
        rows = few_horizons(table, reporting.variables)
        shown = map(sets.confidence_set, rows["variable"], rows["horizon"])
        report.grid(
            labels("Variable", rows["variable"]),
            numbers("Horizon", rows["horizon"]),
            numbers("Estimate", rows["estimate"]),
            words("Set", shown, "number"),
            source="weak_iv_sets",
        )


def _require_no_posterior(document: Table) -> None:
    report = document.table("report")
    for table, key in [(document, "restrictions"), *((report, key) for key in POSTERIOR_KEYS)]:
        if table.values.get(key, False) is not False:
            raise table.error(
                key, "with instruments this needs the posterior. Add [method.sample], or remove it."
            )
