"""A posterior whose chains move named parameters, each with a prior of its own."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._arguments import fraction, listed, position
from .._distributions import Marginal
from .._errors import DataError
from .._native import Floats
from .posterior import Posterior

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BANDS = ["lower", "median", "upper"]


def band_levels(prob: float) -> Floats:
    return np.asarray(0.5 + fraction("prob", prob) * np.array([-0.5, 0, 0.5]))


class ParameterPosterior(Posterior):
    _priors: Mapping[str, Marginal]  # of the chains' first columns
    _names: pd.Index  # of those columns
    _none_to_show: str

    @property
    def _prior_draws(self) -> Floats | None:
        """Of the joint prior, where that is not the product of `_priors`."""
        return None

    @property
    def parameters(self) -> pd.DataFrame:
        """A row for each draw, and a column for each parameter or belief that has a prior."""
        traces, count = self._chains.draws.to_numpy(), len(self._draws.impact)
        values = traces.reshape(-1, traces.shape[2])[:count, : len(self._priors)]
        return pd.DataFrame(values, pd.RangeIndex(count, name="draw"), self._names, copy=True)

    def parameter_table(self, prob: float = 0.68) -> pd.DataFrame:
        """The `lower`, `median` and `upper` of each parameter, under the prior and the posterior.

        The prior is the joint one. With beliefs, it is simulated.
        """
        levels = band_levels(prob)
        before = pd.DataFrame(self._prior_quantiles(levels), self._names, BANDS)
        return pd.concat({"prior": before, "posterior": self._bands(levels)}, axis=1)

    def plot_parameters(self, parameters: str | Iterable[str] | None = None) -> "Figure":
        """Each parameter's posterior, over its prior. By default all, and any beliefs too."""
        from ..plots.parameters import Comparison, comparisons  # matplotlib loads slowly

        names, after, panels = list(self._priors), self.parameters.to_numpy(), []
        asked = names if parameters is None else listed(parameters)
        if not (chosen := [position("parameter", name, names) for name in asked]):
            raise DataError(self._none_to_show)
        joint, bulks = self._prior_draws, self._prior_quantiles(np.array([0.05, 0.95]))
        for i in chosen:
            prior, before = self._priors[names[i]], None if joint is None else joint[:, i]
            stated = prior._density, prior._bounds
            panels.append(Comparison(names[i], after[:, i], before, *stated, bulks[i]))
        return comparisons(panels)

    def _bands(self, levels: Floats) -> pd.DataFrame:
        return pd.DataFrame(np.quantile(self.parameters, levels, axis=0).T, self._names, BANDS)

    def _prior_quantiles(self, levels: Floats) -> Floats:
        if self._prior_draws is not None:
            return np.quantile(self._prior_draws, levels, axis=0).T
        return np.reshape([x._quantiles(levels) for x in self._priors.values()], (-1, len(levels)))
