"""The error for a search that found too little, with what the user needs to see why."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from .._errors import NoDrawsError
from ..restrictions.expressions import Restriction
from ..results.posterior import Posterior


def _percent(rate: float) -> str:
    return "-" if np.isnan(rate) else f"{100 * rate:.3g}%"


def shortfall(
    opening: str,
    restrictions: Sequence[Restriction],
    pass_rates: list[list[float]],
    closing: Sequence[str],
    *,
    draws: xr.Dataset,
    posterior: Posterior | None,
    proposals: int,
    seed: int,
) -> NoDrawsError:
    index = pd.Index([repr(restriction) for restriction in restrictions], name="restriction")
    rates = pd.DataFrame(pass_rates, index, ["alone", "given_earlier"], dtype=float)
    lines = [opening]
    if len(rates):
        rows = zip(pass_rates, index, strict=True)
        lines += [
            "The pass rate of each restriction, alone and given those above it:",
            f"{'alone':>10} {'given earlier':>14}",
            *(f"{_percent(a):>10} {_percent(b):>14}  {text}" for (a, b), text in rows),
            f"The tightest is {rates['given_earlier'].idxmin()}.",
        ]
    error = NoDrawsError("\n".join([*lines, *closing]))
    error.pass_rates, error.draws, error.posterior = rates, draws, posterior
    error.accepted, error.proposals, error.seed = draws.sizes["draw"], proposals, seed
    return error
