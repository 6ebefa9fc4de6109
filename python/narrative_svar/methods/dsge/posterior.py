"""The posterior of a narrative DSGE-VAR, and that of the pure model inside it."""

import copy
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._arguments import whole
from ..._distributions import Marginal
from ..._errors import DataError
from ..._native import Floats
from ...restrictions.shock import Labels, Shock
from ...results.dated_paths import Shocks
from ...results.parameters import BANDS, ParameterPosterior, band_levels
from ...results.paths import Responses, product_index
from ...results.posterior import Usual
from ...results.structural import Scale, label_paths
from ...results.summary import Outline, Table
from ..proxy.instrumented import Instrumented
from ..proxy.specification import Specification
from .evidence import MarginalLikelihood
from .model import NOT_INVERTIBLE, UNSOLVED, Model

_PAIRS = ["VAR and model", "VAR and instrument", "model and instrument"]


class Estimation(NamedTuple):
    """What a DSGE-VAR's posterior has beside the VAR's draws."""

    # The model's, and then each instrument's loading, and each one's noise.
    parameters: dict[str, float | Marginal]
    counts: list[int]  # as in `Run`
    evidence: MarginalLikelihood | None


def _correlations(a: Floats, b: Floats) -> Floats:
    a, b = (x - x.mean(axis=-1, keepdims=True) for x in (a, b))
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.asarray(
            (a * b).sum(axis=-1) / np.sqrt((a * a).sum(axis=-1) * (b * b).sum(axis=-1))
        )


class DSGEPosterior(Instrumented, ParameterPosterior):
    """A `Posterior` of the VAR, whose draws come with those of the model's parameters.

    Attributes:
        model: The `Model`. A file holds no code, so after `ns.load` it is None until you set it.
    """

    _none_to_show = "There is no parameter to show."

    def __init__(
        self,
        usual: Usual,
        specification: Specification,
        estimation: Estimation,
        model: Model | None,
    ) -> None:
        super().__init__(*usual)
        self._specification, self._estimation, self.model = specification, estimation, model
        self._priors = {k: x for k, x in estimation.parameters.items() if isinstance(x, Marginal)}
        self._names = pd.Index(list(self._priors))

    @property
    def marginal_likelihood(self) -> MarginalLikelihood:
        """Its `log_value` and `std_error`, and the same by bridge sampling."""
        if self._estimation.evidence is None:
            raise DataError(
                "There are too few distinct draws for a marginal likelihood. It takes at least 10 "
                "in each chain and 4 for each parameter, and thousands to be accurate."
            )
        return self._estimation.evidence

    @property
    def proposals(self) -> pd.Series:
        """What became of the parameters that were proposed after the warm-up."""
        made, accepted, unsolved, hidden = self._estimation.counts
        counts = {"accepted": accepted, "declined": made - accepted - unsolved - hidden}
        return pd.Series(counts | {UNSOLVED: unsolved, NOT_INVERTIBLE: hidden}, name="proposals")

    def signal_to_noise(self, prob: float = 0.68) -> pd.DataFrame:
        """Each instrument's loading over its noise: a ratio of standard deviations."""
        count = len(self._shocks)
        loading, noise = np.split(self._all_parameters().to_numpy()[:, -2 * count :], 2, axis=1)
        bands = np.quantile(np.abs(loading / noise), band_levels(prob), axis=0).T
        return pd.DataFrame(bands, pd.Index(self._shocks, name="shock"), BANDS)

    def model_irf(
        self,
        horizon: int,
        cumulative: Labels = (),
        scale: Scale | Mapping[Shock | str, Scale] | None = None,
    ) -> Responses:
        """The pure model's responses at each draw of its parameters, laid out like `irf`."""
        summed, n = self._summed(cumulative), len(self._design.variables)
        paths = self._describe(("responses", None), (whole("horizon", horizon) + 1, n, n))
        paths = paths[..., self._columns()]
        paths *= self._signs(paths[:, 0])[:, None, None]
        if scale is not None:
            pure = copy.copy(self)
            pure._draws = self._draws._replace(impact=paths[:, 0])
            paths *= pure._rescaled(np.ones_like(paths[:, 0]), scale)[:, None]
        paths[:, :, summed] = paths[:, :, summed].cumsum(axis=1)
        return Responses(
            self._label(paths, self._shocks), self._setting._replace(label="pure model")
        )

    def model_shocks(self) -> Shocks:
        """The pure model's smoothed shocks at each draw, laid out like `shocks`."""
        draws = label_paths(self._model_shocks.copy(), self._design.dates, shock=self._shocks)
        return Shocks(draws, self._setting._replace(label="pure model"))

    def shock_correlations(self, prob: float = 0.68) -> pd.DataFrame:
        """The correlations over time of the VAR's shocks, the pure model's, and the instruments.

        Those with an instrument are over the dates at which it is observed and not zero.
        """
        levels, shocks, pure = band_levels(prob), self.shocks().draws.to_numpy(), self._model_shocks
        columns = []
        for j, series in enumerate(self._specification.instruments.values):
            used = np.nan_to_num(series) != 0
            columns.append(_correlations(shocks[:, :, j], pure[:, :, j]))
            columns += [_correlations(x[:, used, j], series[used]) for x in (shocks, pure)]
        index = product_index([self._shocks, _PAIRS], ["shock", "between"])
        return pd.DataFrame(np.quantile(columns, levels, axis=1).T, index, BANDS)

    def _outline(self) -> Outline:
        usual, layout = super()._outline(), {"float_format": "{:.3g}".format}
        table = Table("Parameters (median and 68% band)", self.parameter_table(), layout)
        return usual if table.frame.empty else usual.plus(table)

    def _all_parameters(self) -> pd.DataFrame:
        given, draws = self._estimation.parameters, self.parameters
        return pd.DataFrame({k: draws.get(k, x) for k, x in given.items()}, draws.index)

    def _checked_model(self) -> Model:
        if not isinstance(self.model, Model):
            raise DataError(
                "A saved result holds no code.",
                remedy="Give it its model first: result.model = model.",
            )
        names = list(self._estimation.parameters)[: -2 * len(self._shocks)]
        if (
            list(self.model.parameters) != names
            or self.model.observables != list(self._design.variables)
            or not set(self._shocks) <= set(self.model.shocks)
        ):
            raise DataError("This model's parameters, shocks or observables are not the result's.")
        return self.model

    def _columns(self) -> list[int]:
        return [self._checked_model().shocks.index(shock) for shock in self._shocks]

    def _signs(self, impact: Floats) -> Floats:
        """Like the VAR's, each of the model's shocks is turned to raise its variable."""
        raised = impact[:, self._specification.instruments.variables, range(len(self._shocks))]
        return np.where(raised < 0, -1.0, 1.0)

    def _describe(self, wanted: tuple[str, object], shape: tuple[int, ...]) -> Floats:
        model = self._checked_model()
        function = model._function.with_all_free()
        points = self._all_parameters()[function.free].to_numpy(float)
        with self._job.showing("the pure model", "draws", None) as job:
            values = function.describe(points, wanted, shape, job)
        if np.isnan(values).any():
            raise DataError("This model has no solution at some draws, so it is not the result's.")
        return values

    @cached_property
    def _model_shocks(self) -> Floats:
        data, n, columns = self._design.rows, len(self._design.variables), self._columns()
        signs = self._signs(self._describe(("responses", None), (n, n))[..., columns])
        shocks = self._describe(("shocks", data), (data.size + 1,))[:, :-1].reshape(-1, *data.shape)
        return shocks[:, self._design.lags :, columns] * signs[:, None]
