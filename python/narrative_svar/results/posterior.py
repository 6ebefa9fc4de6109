"""The result of sampling."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from ..reduced_form.fit import Prior
from .chains import LEAST_ESS, Chains
from .diagnostics import describe_probability
from .structural import Parts, StructuralResult
from .summary import Outline

Options = dict[str, str | float | None]


class Origin(NamedTuple):
    """What it takes to draw a posterior again, beside its data, restrictions and seed."""

    prior: Prior
    options: Options  # of the method that drew it


# The arguments of a `Posterior`, as a method's subclass hands them on.
Usual = tuple[Parts, Mapping[str, str], Origin]


class Posterior(StructuralResult):
    """Draws from the posterior of a structural VAR, resampled to equal weights."""

    def __init__(self, parts: Parts, facts: Mapping[str, str], origin: Origin) -> None:
        """`facts` are the lines of the summary that only the method knows."""
        super().__init__(parts)
        self._facts, self._origin = facts, origin

    def _title(self) -> str:
        shocks = ", ".join(self._shocks) or "no named shock"
        return f"Posterior: {self.diagnostics.accepted:,} draws of {shocks}"

    @property
    def _chains(self) -> Chains:
        """For the methods that always have them."""
        assert self.diagnostics.chains is not None
        return self.diagnostics.chains

    def _run_facts(self) -> dict[str, str]:
        counts = self.diagnostics
        if counts.chains is not None:
            return {"Draws": counts.chains._describe()}
        if counts.islands is not None:
            doubt = "; too few for steady bands" if counts.ess < LEAST_ESS else ""
            worth = f"worth {counts.ess:,.0f} independent ones{doubt}"
            return {
                "Draws": f"{counts.accepted:,}, {worth}, from {counts.proposals:,} moves",
                "Passing": describe_probability(counts),
            }
        rate = f"{100 * counts.accepted / counts.proposals:.3g}%"
        tail = f", Pareto k {counts.pareto_k:.2f}" if math.isfinite(counts.pareto_k) else ""
        tail += "; too few for steady bands" if counts.ess < LEAST_ESS else ""
        dropped = {
            "reduced forms with no rotation found": counts.dropped,
            "explosive draws": counts.explosive,
        }
        return {
            "Draws": f"{counts.accepted:,} of {counts.proposals:,} proposals ({rate})",
            "Passing": describe_probability(counts),
            "Dropped": ", ".join(f"{count:,} {kind}" for kind, count in dropped.items() if count),
            "Weights": f"ESS {counts.ess:,.0f} ({counts.ess / counts.accepted:.0%}){tail}",
        }

    def _outline(self) -> Outline:
        return self._outline_with({**self._facts, **self._run_facts()}, self._impact_bands())
