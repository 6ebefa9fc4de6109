"""The choice of the number of lags."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._arguments import flag, whole
from .._memory import within_memory
from ..data.design import build_design
from .conjugate import triangle_of
from .least_squares import least_squares


@within_memory
def lag_criteria(
    data: pd.DataFrame,
    max_lags: int,
    *,
    constant: bool = True,
    trend: bool = False,
    exog: pd.DataFrame | pd.Series | ArrayLike | None = None,
) -> pd.DataFrame:
    """The `aic`, `bic` and `hq` of each number of lags. `.idxmin()` gives each one's choice.

    All models are fitted to the same dates: those after the first `max_lags`. Each criterion is
    log det(U'U / T) plus its penalty times the number of coefficients over T.
    """
    max_lags = whole("max_lags", max_lags, 1)
    design = build_design(data, max_lags, flag("constant", constant), flag("trend", trend), exog)
    least_squares(design)
    y, x, _ = design.arrays
    periods, n = y.shape
    terms = x.shape[1] - n * max_lags
    # With the terms first, each model's regressors are the first columns of the next one's.
    left = triangle_of(np.hstack([np.roll(x, terms, axis=1), y]))[:, -n:]
    lags = pd.RangeIndex(1, max_lags + 1, name="lags")
    sizes = terms + n * lags.to_numpy()
    fit = [2 * np.log(np.diag(triangle_of(left[size:])) / np.sqrt(periods)).sum() for size in sizes]
    penalties = {"aic": 2, "bic": np.log(periods), "hq": 2 * np.log(np.log(periods))}
    return pd.DataFrame(
        {name: fit + c * n * sizes / periods for name, c in penalties.items()}, lags
    )
