"""The bounds of an identified set in simulated samples."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ..._arguments import fraction
from ..._errors import DataError
from ..._native import Floats
from ...results.html import SHOWN_ROWS, block, number_table
from ...results.paths import Responses

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .result import IdentifiedSet


class Sampled(NamedTuple):
    """What a bootstrap was asked for."""

    source: IdentifiedSet
    summed: list[bool]  # by variable
    rotations: int


class SetBootstrap:
    """The smallest and the largest responses in the identified set of each simulated sample.

    Attributes:
        lower, upper: Over `replication`, `horizon`, `variable` and `shock`; NaN for an empty set.
        solutions: The size of each sample's set.
        seed: Gives these samples again.
    """

    def __init__(
        self,
        estimate: Responses,
        bounds: Floats,
        solutions: NDArray[np.int64],
        seed: int,
        sampled: Sampled,
    ) -> None:
        values = estimate.draws.to_numpy()
        self._estimate = estimate._like(np.stack([values.min(axis=0), values.max(axis=0)]))
        dims, coords = ("replication", *estimate.draws.dims[1:]), estimate.draws.coords
        self.lower, self.upper = (xr.DataArray(bounds[:, side], coords, dims) for side in (0, 1))
        self.solutions, self.seed, self._sampled = solutions, seed, sampled

    def __repr__(self) -> str:
        empty = int((self.solutions == 0).sum())
        return f"<SetBootstrap: {len(self.solutions):,} samples, {empty:,} with an empty set>"

    def _repr_html_(self) -> str:
        return block(repr(self)[1:-1], number_table("90% band", self.bands(0.9), SHOWN_ROWS))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the bounds and their identified set to one netCDF file, which `ns.load` reads."""
        from ...storage import save  # which imports every kind of result

        save(self, path)

    def _band(self, prob: float) -> Responses:
        tail, found = (1 - fraction("prob", prob)) / 2, self.solutions > 0
        lower = np.quantile(self.lower.to_numpy()[found], tail, axis=0)
        upper = np.quantile(self.upper.to_numpy()[found], 1 - tail, axis=0)
        return self._estimate._like(np.stack([lower, upper]))

    def bands(self, prob: float = 0.9) -> pd.DataFrame:
        """A low quantile of the lower bounds (`lower`) and a high one of the upper (`upper`)."""
        return self._band(prob).bounds()

    def plot(self, *, prob: float = 0.9, **options: Any) -> Figure:
        """The identified set, with the band behind it. Other options are those of its `plot`."""
        if "against" in options:
            raise DataError(
                "The band is already behind the set, so this figure takes no `against`."
            )
        band = self._band(prob)
        options.setdefault("labels", ("identified set", f"{100 * prob:g}% bootstrap band"))
        return self._estimate.plot(band, **options)
