"""All that a proxy SVAR is estimated from."""

from collections.abc import Hashable, Iterable
from typing import NamedTuple

import numpy as np

from ..._arguments import listed, option, position, whole
from ..._errors import DataError
from ..._memory import require_room
from ...data.design import Design
from ...reduced_form.fit import Prior
from ...restrictions.prepare import Scheme
from ._records import Factorization
from .instrument import Instruments, align_instruments

# Drautzburg's, in quarters.
_HORIZONS = 20


class Specification(NamedTuple):
    design: Design
    instruments: Instruments
    method: str
    factorization: Factorization
    prior: Prior
    prior_text: str  # empty for an improper prior

    @property
    def scheme(self) -> Scheme:
        return Scheme([], [], self.instruments.shocks, [])

    def facts(self) -> dict[str, str]:
        """Lines for a summary."""
        _, targets, weights = self.factorization
        method = ["each instrument is a regressor"] if self.method == "regressor" else []
        if method and np.isnan(self.instruments.values).any():
            method[0] += ", at its mean where it is missing"
        if len(self.instruments.shocks) > 1 and targets:
            names = ", ".join(str(self.design.variables[i]) for i in dict.fromkeys(targets))
            method.append(f"largest variance shares of {names}, to horizon {len(weights) - 1}")
        elif len(self.instruments.shocks) > 1:
            method.append("conditional Cholesky")
        return {"Proxies": self.instruments.describe(self.design), "Method": "; ".join(method)}


def specify(
    design: Design,
    instruments: object,
    method: str,
    factorization: tuple[str, int | Iterable[int] | None, Hashable],
    prior: tuple[Prior, str],
) -> Specification:
    """`factorization` is its name, its horizons and its target."""
    aligned, (name, horizons, target) = align_instruments(instruments, design), factorization
    method = option("method", method, ["external", "regressor"])
    targets: list[int] = []
    weights: list[float] = []
    if option("factorization", name, ["cholesky", "variance_share"]) == "variance_share":
        given = listed(range(_HORIZONS) if horizons is None else horizons, "horizons")
        if not (steps := sorted({whole("A horizon", horizon) for horizon in given})):
            raise DataError("The list of horizons is empty.")
        numbers = (steps[-1] + 1) * (len(design.variables) + 8)
        require_room(f"Responses to horizon {steps[-1]:,}", numbers, "Ask for a shorter one.")
        # A response enters the forecast error at its own horizon and at each later one.
        weights = np.bincount(steps)[::-1].cumsum()[::-1].astype(float).tolist()
        targets = aligned.variables
        if target is not None:
            targets = [position("variable", target, design.variables)] * len(targets)
            if steps[-1] + 2 < len(targets):
                raise DataError(
                    f"One variable's responses up to horizon {steps[-1]} cannot tell "
                    f"{len(targets)} shocks apart.",
                    remedy="Add later horizons, or leave out `target`.",
                )
    elif horizons is not None or target is not None:
        raise DataError('horizons and target belong to factorization="variance_share".')
    rule = Factorization(aligned.variables, targets, weights)
    return Specification(design, aligned, method, rule, *prior)
