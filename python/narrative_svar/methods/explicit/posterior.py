"""A posterior under an explicit prior, which also knows its equations."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from ..._arguments import fraction, listed, position
from ..._errors import DataError
from ..._memory import require_room
from ..._native import Draws, Floats, Job
from ...data.design import Design
from ...restrictions.prepare import Scheme
from ...results.chains import Chains
from ...results.html import fact_table, number_table
from ...results.posterior import Origin, Posterior
from ...results.summary import Diagnostics, Summary
from .chains import run_chains, survey
from .model import Plan, bind
from .prior import Structural

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The chains, and the draws of each, that stand for a prior with beliefs.
_PRIOR_DRAWS = (4, 5000)


class StructuralPosterior(Posterior):
    """The posterior of `var.sample_structural`."""

    def __init__(
        self,
        design: Design,
        draws: Draws,
        scheme: Scheme,
        job: Job,
        diagnostics: Diagnostics,
        facts: Mapping[str, str],
        origin: Origin,
        prior: Structural,
    ) -> None:
        super().__init__(design, draws, scheme, job, diagnostics, facts, origin)
        assert diagnostics.chains is not None
        self._prior, self._chains = prior, diagnostics.chains

    @property
    def prior(self) -> Structural:
        return self._prior

    @property
    def parameters(self) -> pd.DataFrame:
        """A row for each draw, and a column for each free parameter and for each belief."""
        traces, count = self._chains.draws, len(self._draws.impact)
        values = traces.to_numpy().reshape(-1, traces.sizes["parameter"])[:count]
        index = pd.RangeIndex(count, name="draw")
        return pd.DataFrame(values, index, traces.indexes["parameter"], copy=True)

    @cached_property
    def structure(self) -> xr.Dataset:
        """`A(draw, shock, variable)`, `B(draw, shock, regressor)` and the variances `D`."""
        points = self.parameters[list(self._prior._free)].to_numpy()
        a = survey(bind(self._prior, self._design), points, self._job).a
        require_room("The structural coefficients", self._draws.coefficients.size, "Draw fewer.")
        parts = {
            "A": (("draw", "shock", "variable"), a),
            "B": (("draw", "shock", "regressor"), a @ self._draws.coefficients.mT),
            "D": (("draw", "shock"), np.einsum("dsv,dvs->ds", a, self._draws.impact) ** 2),
        }
        return xr.Dataset(parts, self.draws.coords)

    def parameter_table(self, prob: float = 0.68) -> pd.DataFrame:
        """The `lower`, `median` and `upper` of each parameter, under the prior and the posterior.

        The prior is the joint one. With beliefs, it is simulated.
        """
        levels = 0.5 + fraction("prob", prob) * np.array([-0.5, 0, 0.5])
        after = self._bands(levels)
        before = pd.DataFrame(self._prior_quantiles(levels), after.index, after.columns)
        return pd.concat({"prior": before, "posterior": after}, axis=1)

    def plot_parameters(self, parameters: str | Iterable[str] | None = None) -> Figure:
        """Each parameter's posterior, over its prior. By default all, and the beliefs too."""
        from ...plots.parameters import Comparison, comparisons  # matplotlib loads slowly

        subjects, after = self._prior._subjects, self.parameters
        names = list(subjects)
        asked = names if parameters is None else listed(parameters)
        chosen = [position("parameter", name, names) for name in asked]
        if not chosen:
            raise DataError("The list of parameters is empty.")
        ranges = self._prior_quantiles(np.array([0.05, 0.95]))
        panels = [
            Comparison(
                title=names[i],
                posterior=after[names[i]].to_numpy(),
                prior=self._prior_draws[:, i] if self._prior.beliefs else None,
                stated=subjects[names[i]]._density,
                bounds=subjects[names[i]]._bounds,
                bulk=ranges[i],
            )
            for i in chosen
        ]
        return comparisons(panels)

    def summary(self) -> Summary:
        """The model, the diagnostics, the impact responses, the equations and their parameters."""
        usual, table = super().summary(), self._bands(np.array([0.16, 0.5, 0.84]))
        title, prior = "Parameters (median and 68% band)", self._prior
        notes = {
            "Equations": [f"{shock}: {text}" for shock, text in prior.equations.items()],
            "Priors": [f"{x}: {own}" for x, own in {**prior.parameters, **prior.beliefs}.items()]
            + [
                f"{name} in {shock}: long-run effect near 0, V = {variance:g}"
                for shock, variances in prior.long_run.items()
                for name, variance in variances.items()
            ],
        }
        numbers = table.rename_axis(None).to_string(float_format="{:.4g}".format, col_space=10)
        parts = [
            "\n  ".join([heading, *lines])
            for heading, lines in (notes | {title: numbers.splitlines()}).items()
        ]
        summary = Summary("\n\n".join([usual, *parts]))
        facts = fact_table({heading: "\n".join(lines) for heading, lines in notes.items()})
        summary._tables = usual._tables + facts + number_table(title, table)
        return summary

    def _bands(self, levels: Floats) -> pd.DataFrame:
        return self.parameters.quantile(levels).T.set_axis(["lower", "median", "upper"], axis=1)

    def _prior_quantiles(self, levels: Floats) -> Floats:
        if self._prior.beliefs:
            return np.quantile(self._prior_draws, levels, axis=0).T
        return np.array([prior._quantiles(levels) for prior in self._prior._free.values()])

    @cached_property
    def _prior_draws(self) -> Floats:
        """Beliefs tie the parameters together, so it takes the chains again, with no data."""
        prior, warmup = self._prior, int(self._origin.options["warmup"] or 0)
        model, plan = bind(prior, self._design), Plan(warmup, None, 0, self.diagnostics.seed)
        with self._job.showing("The prior", "steps", None) as shown:
            values = run_chains(prior, model, _PRIOR_DRAWS, plan, shown).values
        advice = "These are the chains of the prior alone. Raise warmup."
        Chains(values, list(prior._subjects))._warn_if_unmixed(advice)
        return values.reshape(-1, values.shape[2])
