"""What the identified shocks look like, in tables that never hold all their draws at once."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from .._native import Draws, Floats, Job, _core
from ..data.design import Design
from .paths import product_index


def spread(
    values: Floats, shocks: Sequence[str], axis: str, labels: Sequence[Hashable]
) -> pd.DataFrame:
    """The mean and the extremes over the draws of `values (draw, shock, label)`."""
    index = product_index([shocks, labels], ["shock", axis])
    flat = values.reshape(len(values), -1)
    columns = {"lower": flat.min(axis=0), "mean": flat.mean(axis=0), "upper": flat.max(axis=0)}
    return pd.DataFrame(columns, index)


def _statistics(design: Design, draws: Draws, named: int, job: Job) -> tuple[Floats, Floats]:
    out = np.empty((len(draws.impact), named, 4)), np.empty((len(design.dates), named, 2))
    _core.shock_statistics(design.arrays, draws, out, job)
    return out


def moments(design: Design, draws: Draws, shocks: Sequence[str], job: Job) -> pd.DataFrame:
    statistics, _ = _statistics(design, draws, len(shocks), job)
    return spread(statistics[..., :2], shocks, "moment", ["skewness", "kurtosis"])


def episodes(
    design: Design, draws: Draws, shocks: Sequence[str], job: Job, threshold: float
) -> pd.DataFrame:
    statistics, bounds = _statistics(design, draws, len(shocks), job)

    def shares(periods: Floats) -> Floats:
        counts = [np.bincount(column.astype(int), minlength=len(bounds)) for column in periods.T]
        return np.concatenate(counts) / float(len(periods))

    table = pd.DataFrame(
        {
            "lower": bounds[..., 0].T.ravel(),
            "upper": bounds[..., 1].T.ravel(),
            "share_smallest": shares(statistics[..., 2]),
            "share_largest": shares(statistics[..., 3]),
        },
        product_index([shocks, design.dates], ["shock", "date"]),
    )
    return table[np.maximum(-table["lower"], table["upper"]) >= threshold]
