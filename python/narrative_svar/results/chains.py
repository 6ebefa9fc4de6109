"""Whether Markov chains have mixed, by the diagnostics of Vehtari et al. (2021)."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from .._arguments import counted, quote
from .._errors import MixingWarning, warn
from .._native import Floats

# That paper's limits on R-hat, and on the effective draws for each chain.
_R_HAT, _ESS_PER_CHAIN = 1.01, 100
# With fewer effective draws in all, the end of a 68% band errs by a tenth of a standard deviation.
LEAST_ESS = 200


class Chains:
    """The scalar parameters that show how Markov chains ran.

    Attributes:
        draws: Over `chain`, `step` and `parameter`, after warm-up and thinning.
    """

    def __init__(self, values: Floats, names: Sequence[str]) -> None:
        self.draws = xr.DataArray(
            values, {"parameter": pd.Index(names, dtype=object)}, ("chain", "step", "parameter")
        )

    def __repr__(self) -> str:
        return f"<Chains: {self._describe()}>"

    @cached_property
    def table(self) -> pd.DataFrame:
        """For each parameter, the rank-normalised split `r_hat`, and the bulk `ess`.

        Both are NaN for a parameter that never moves, and in chains of under four steps.
        """
        from arviz_stats.base import array_stats  # which loads slowly

        values = self.draws.to_numpy().transpose(2, 0, 1)
        figures = np.full((len(values), 2), np.nan)
        moves = (np.ptp(values, axis=(1, 2)) > 0) & (values.shape[2] >= 4)
        if moves.any():
            values = values[moves]
            # The library wants two chains, though it splits each in two itself.
            half = values.shape[2] // 2
            several = (
                values if values.shape[1] > 1 else values[:, 0, : 2 * half].reshape(-1, 2, half)
            )
            with np.errstate(divide="ignore", invalid="ignore"):
                figures[moves, 0] = array_stats.rhat(several)
                figures[moves, 1] = array_stats.ess(values)
        return pd.DataFrame(figures, self.draws.indexes["parameter"], ["r_hat", "ess"])

    def _describe(self) -> str:
        chains, steps, _ = self.draws.shape
        text, table = f"{counted(chains, 'chain')} of {steps:,} draws", self.table.dropna()
        if len(table):
            text += f", R-hat at most {table['r_hat'].max():.3f}"
            text += f", ESS at least {table['ess'].min():,.0f}"
        return text

    def _doubt(self) -> str:
        """Why the draws may not be the posterior's; empty if the chains have mixed."""
        table, least = self.table, max(LEAST_ESS, _ESS_PER_CHAIN * self.draws.sizes["chain"])
        faults = [
            f"{quote(name)} has no R-hat, because it never moved or the chains are too short"
            for name in table.index[table.isna().any(axis=1)][:1]
        ]
        if (worst := table["r_hat"].max()) > _R_HAT:
            name = quote(table["r_hat"].idxmax())
            faults.append(f"{name} has an R-hat of {worst:.3f}, above {_R_HAT}")
        if (worst := table["ess"].min()) < least:
            name = quote(table["ess"].idxmin())
            faults.append(f"{name} has {worst:,.0f} effective draws, under {least:,}")
        return f"The chains have not mixed: {'; '.join(faults)}." if faults else ""

    def _warn_if_unmixed(self, remedy: str, toml: str | None = None) -> None:
        if doubt := self._doubt():
            warn(doubt, MixingWarning, remedy=remedy, toml=toml)
