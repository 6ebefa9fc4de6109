"""The bounds of an identified set in simulated samples."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ..._arguments import fraction
from ..._errors import DataError
from ..._native import Floats
from ...results.base import Result
from ...results.paths import Responses
from ...results.structural import StructuralResult
from ...results.summary import Outline, long_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Sampled(NamedTuple):
    """What a bootstrap was asked for."""

    source: StructuralResult  # the identified set
    summed: list[bool]  # by variable
    rotations: int


class SetBootstrap(Result):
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

    def _title(self) -> str:
        empty = int((self.solutions == 0).sum())
        return f"SetBootstrap: {len(self.solutions):,} samples, {empty:,} with an empty set"

    def _outline(self) -> Outline:
        return long_table("90% band", self.bands(0.9))

    def _band(self, prob: float) -> Responses:
        tail, solved = (1 - fraction("prob", prob)) / 2, self.solutions > 0
        lower = np.quantile(self.lower.to_numpy()[solved], tail, axis=0)
        upper = np.quantile(self.upper.to_numpy()[solved], 1 - tail, axis=0)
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
