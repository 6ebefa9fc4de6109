"""The result of sampling."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from .._native import Draws, Floats, Job
from ..data.design import Design
from ..restrictions.expressions import Restriction
from .structural import StructuralResult


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """How a posterior was reached.

    Attributes:
        proposals: How many were made, up to the last that passed.
        accepted: How many passed.
        ess: The effective sample size of the importance weights.
        pareto_k: The shape of their upper tail. Above 0.7 it is too heavy to trust.
        log_weights: -log(omega) for each accepted proposal, before resampling.
        seed: Gives these draws again.
        omega_error: The largest relative standard error of omega; 0 if it was integrated.
        dropped: The (B, Sigma) for which the conditional prior found no rotation.
    """

    proposals: int
    accepted: int
    ess: float
    pareto_k: float
    log_weights: Floats = field(repr=False)
    seed: int
    omega_error: float
    dropped: int


class _Text(str):
    """Reads the same whether it is printed or echoed."""

    __slots__ = ()
    __repr__ = str.__str__


class Posterior(StructuralResult):
    """Draws from the posterior of a structural VAR, resampled to equal weights."""

    def __init__(
        self,
        design: Design,
        draws: Draws,
        shocks: Sequence[str],
        job: Job,
        restrictions: Sequence[Restriction],
        diagnostics: Diagnostics,
        target: str,
    ) -> None:
        super().__init__(design, draws, shocks, job)
        self.restrictions = tuple(restrictions)
        self.diagnostics = diagnostics
        self._target = target

    def __repr__(self) -> str:
        shocks = ", ".join(self._shocks) or "no named shock"
        return f"<Posterior: {self.diagnostics.accepted:,} draws of {shocks}>"

    def summary(self) -> str:
        """The model, the restrictions, the diagnostics and the impact responses, as text."""
        found = self.diagnostics
        rate = f"{100 * found.accepted / found.proposals:.3g}%"
        facts = {
            "Model": self._design.describe(),
            "Target": self._target,
            "Draws": f"{found.accepted:,} of {found.proposals:,} proposals ({rate})",
            "Dropped": found.dropped and f"{found.dropped:,} reduced forms with no rotation found",
            **self._weight_facts(),
            "Seed": str(found.seed),
        }
        lines = [f"{name:<9}{fact}" for name, fact in facts.items() if fact]
        if self._shocks:
            lines += ["", "Restrictions", *(f"  {r}" for r in self.restrictions)]
            impact = self.irf(0).bands().droplevel("horizon")
            table = impact.to_string(float_format="{:.4g}".format, col_space=10)
            lines += ["", "Impact of one standard deviation (median and 68% band)"]
            lines += [f"  {line}".rstrip() for line in table.splitlines()]
        return _Text("\n".join(lines))

    def _weight_facts(self) -> dict[str, str]:
        found = self.diagnostics
        if not found.log_weights.any():
            return {"Weights": f"equal (ESS {found.ess:,.0f})"}
        low, middle, high = np.exp(-np.quantile(found.log_weights, [1, 0.5, 0]))
        error = f"relative error at most {found.omega_error:.2%}" if found.omega_error else "exact"
        tail = f", Pareto k {found.pareto_k:.2f}" if math.isfinite(found.pareto_k) else ""
        return {
            "Omega": f"median {middle:.3g}, from {low:.3g} to {high:.3g} ({error})",
            "Weights": f"ESS {found.ess:,.0f} ({found.ess / found.accepted:.0%}){tail}",
        }
