"""The posterior that a call asks for, whichever search draws it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._errors import RestrictionError
from ..._native import Draws, Floats, Problem
from ...inference.omega import narrative_parts
from ...inference.zeros import residual_deviations, weights_in_use, zero_log_weights
from ...reduced_form.fit import Fit
from ...restrictions.expressions import Restriction
from ...restrictions.nodes import Node, encode
from ...restrictions.prepare import Scheme
from ...results.posterior import Origin, Posterior
from ...results.structural import Parts
from .settings import Settings

_SEARCHES = {
    "assignment": "column assignment, weighted by the number that pass",
    "sequential": "one shock at a time, weighted by the number of columns that pass",
    "smc": "sequential Monte Carlo",
}
_ZERO_WEIGHTS = {
    None: "no weights",
    "raw": "raw weights, which can depend on the variables' units",
    "standardized": "standardized weights",
}


@dataclass(frozen=True)
class Target:
    fit: Fit
    scheme: Scheme
    settings: Settings

    @cached_property
    def problem(self) -> Problem:
        return Problem(self.fit.design.arrays, self.fit.posterior, encode(self.scheme.conditions))

    @property
    def zero_weights(self) -> str | None:
        if self.settings.max_rotations is not None:
            return None
        n = len(self.fit.design.variables)
        return weights_in_use(self.settings.zero_weights, self.scheme, n)

    @cached_property
    def units(self) -> Floats | None:
        """Of the variables in the weights of the zeros; None if they have no weights."""
        if self.zero_weights == "standardized":
            return residual_deviations(self.fit)
        return np.ones(len(self.fit.design.variables)) if self.zero_weights else None

    @property
    def events(self) -> list[tuple[Restriction, Node]]:
        """The restrictions behind the weight 1 / omega, if the likelihood has it."""
        if self.settings.finishing.omega is None:
            return []
        return narrative_parts(self.scheme.restrictions, self.scheme.conditions)

    def zero_log_weights(self, draws: Draws) -> Floats:
        if self.units is None:
            return np.zeros(len(draws.impact))
        log_weights = zero_log_weights(draws, self.scheme, self.settings.finishing.job, self.units)
        if np.isnan(log_weights).any():
            raise RestrictionError(
                "In some draws, one zero restriction follows from the others but for rounding.",
                remedy="Drop a zero at a long horizon, where responses are nearly proportional.",
            )
        return log_weights

    def posterior(self, parts: Parts, method: str, later_facts: dict[str, str]) -> Posterior:
        options, is_stable = self.settings.options, self.settings.finishing.stable
        law = f"{options['likelihood']} likelihood, {options['rotation_prior']} prior on rotations"
        facts = {
            "Prior": self.fit.describe(),
            "Target": f"{law}, stable" if is_stable else law,
            "Zeros": _ZERO_WEIGHTS[self.zero_weights] if self.scheme.zeros else "",
            "Search": _SEARCHES.get(method, ""),
        }
        return Posterior(parts, facts | later_facts, Origin(self.fit.prior, options))
