"""The posterior of a narrative DSGE-VAR, and that of the pure model inside it."""

import copy
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ..._arguments import fraction, listed, position, whole
from ..._distributions import Marginal
from ..._errors import DataError
from ..._native import Floats
from ...data.design import Design
from ...restrictions.shock import Labels, Shock
from ...results.dated_paths import Shocks
from ...results.html import number_table
from ...results.paths import Responses, product_index
from ...results.posterior import Posterior
from ...results.structural import Scale
from ...results.summary import Summary
from ..proxy.instrumented import Instrumented
from ..proxy.specification import Specification
from .evidence import MarginalLikelihood
from .model import NOT_INVERTIBLE, UNSOLVED, Model

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BANDS = ["lower", "median", "upper"]
_PAIRS = ["VAR and model", "VAR and instrument", "model and instrument"]


class Estimation(NamedTuple):
    """What a DSGE-VAR's posterior has beside the VAR's draws."""

    # The model's, and then each instrument's loading, and each one's noise.
    parameters: dict[str, float | Marginal]
    counts: list[int]  # as in `Run`
    evidence: MarginalLikelihood | None


def all_rows(design: Design) -> Floats:
    """The data, with the rows that serve as lags."""
    y, x, lags = design.arrays
    rows: Floats = np.vstack([x[0, : y.shape[1] * lags].reshape(lags, -1)[::-1], y])
    return rows


def _levels(prob: float) -> Floats:
    return np.asarray(0.5 + fraction("prob", prob) * np.array([-0.5, 0, 0.5]))


def _correlations(a: Floats, b: Floats) -> Floats:
    a, b = (x - x.mean(axis=-1, keepdims=True) for x in (a, b))
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.asarray(
            (a * b).sum(axis=-1) / np.sqrt((a * a).sum(axis=-1) * (b * b).sum(axis=-1))
        )


class DSGEPosterior(Instrumented, Posterior):
    """A `Posterior` of the VAR, whose draws come with those of the model's parameters.

    Attributes:
        model: The `Model`. A file holds no code, so after `ns.load` it is None until you set it.
    """

    def __init__(
        self, *parts: Any, specification: Specification, estimation: Estimation, model: Model | None
    ) -> None:
        super().__init__(*parts)
        self._specification, self._estimation, self.model = specification, estimation, model
        self._priors = {k: x for k, x in estimation.parameters.items() if isinstance(x, Marginal)}

    @property
    def parameters(self) -> pd.DataFrame:
        """A row for each draw, and a column for each free parameter, the instruments' last."""
        assert self.diagnostics.chains is not None
        traces, count = self.diagnostics.chains.draws.to_numpy(), len(self._draws.impact)
        values = traces.reshape(-1, traces.shape[2])[:count, : len(self._priors)]
        return pd.DataFrame(
            values, pd.RangeIndex(count, name="draw"), list(self._priors), copy=True
        )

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

    def parameter_table(self, prob: float = 0.68) -> pd.DataFrame:
        """The `lower`, `median` and `upper` of each parameter's prior and posterior."""
        levels, names = _levels(prob), list(self._priors)
        sides: dict[str, Any] = {
            "prior": [prior._quantiles(levels) for prior in self._priors.values()],
            "posterior": np.quantile(self.parameters, levels, axis=0).T,
        }
        frames = {k: pd.DataFrame(np.reshape(x, (-1, 3)), names, _BANDS) for k, x in sides.items()}
        return pd.concat(frames, axis=1)

    def plot_parameters(self, parameters: str | Iterable[str] | None = None) -> "Figure":
        """Each parameter's posterior, over its own prior. By default all."""
        from ...plots.parameters import Comparison, comparisons  # matplotlib loads slowly

        names, draws, panels = list(self._priors), self.parameters, []
        for asked in names if parameters is None else listed(parameters):
            prior = self._priors[name := names[position("parameter", asked, names)]]
            own = prior._density, prior._bounds, prior._quantiles(_levels(0.9))
            panels.append(Comparison(name, draws[name].to_numpy(), None, *own))
        if not panels:
            raise DataError("There is no parameter to show.")
        return comparisons(panels)

    def signal_to_noise(self, prob: float = 0.68) -> pd.DataFrame:
        """Each instrument's loading over its noise: a ratio of standard deviations."""
        count = len(self._shocks)
        loading, noise = np.split(self._all_parameters().to_numpy()[:, -2 * count :], 2, axis=1)
        bands = np.quantile(np.abs(loading / noise), _levels(prob), axis=0).T
        return pd.DataFrame(bands, pd.Index(self._shocks, name="shock"), _BANDS)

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
        values = xr.DataArray(self._model_shocks.copy(), dims=("draw", "date", "shock"))
        labels = {
            "date": self._design.dates.rename("date"),
            "shock": pd.Index(self._shocks, dtype=object),
        }
        return Shocks(values.assign_coords(labels), self._setting._replace(label="pure model"))

    def shock_correlations(self, prob: float = 0.68) -> pd.DataFrame:
        """The correlations over time of the VAR's shocks, the pure model's, and the instruments.

        Those with an instrument are over the dates at which it is observed and not zero.
        """
        levels, own, pure = _levels(prob), self.shocks().draws.to_numpy(), self._model_shocks
        found = []
        for j, series in enumerate(self._specification.instruments.values):
            used = np.nan_to_num(series) != 0
            found.append(_correlations(own[:, :, j], pure[:, :, j]))
            found += [_correlations(x[:, used, j], series[used]) for x in (own, pure)]
        index = product_index([self._shocks, _PAIRS], ["shock", "between"])
        return pd.DataFrame(np.quantile(found, levels, axis=1).T, index, _BANDS)

    def summary(self) -> Summary:
        """The weights, the diagnostics, the marginal likelihood, the impacts and the parameters."""
        usual, table = super().summary(), self.parameter_table()
        if table.empty:
            return usual
        title = "Parameters (median and 68% band)"
        lines = table.to_string(float_format="{:.3g}".format).splitlines()
        summary = Summary("\n  ".join([f"{usual}\n\n{title}", *map(str.rstrip, lines)]))
        summary._tables = usual._tables + number_table(title, table)
        return summary

    def _all_parameters(self) -> pd.DataFrame:
        given, draws = self._estimation.parameters, self.parameters
        return pd.DataFrame({k: draws.get(k, x) for k, x in given.items()}, draws.index)

    def _checked_model(self) -> Model:
        if not isinstance(self.model, Model):
            raise DataError(
                "A saved result holds no code. Give it its model first: result.model = model."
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
        own = impact[:, self._specification.instruments.variables, range(len(self._shocks))]
        return np.where(own < 0, -1.0, 1.0)

    def _describe(self, wanted: tuple[str, object], shape: tuple[int, ...]) -> Floats:
        model = self._checked_model()
        function = model._function.with_all_free()
        points = self._all_parameters()[function.free].to_numpy(float)
        with self._job.showing("the pure model", "draws", None) as job:
            found = function.describe(points, wanted, shape, job)
        if np.isnan(found).any():
            raise DataError("This model has no solution at some draws, so it is not the result's.")
        return found

    @cached_property
    def _model_shocks(self) -> Floats:
        data, n, columns = all_rows(self._design), len(self._design.variables), self._columns()
        signs = self._signs(self._describe(("responses", None), (n, n))[..., columns])
        shocks = self._describe(("shocks", data), (data.size + 1,))[:, :-1].reshape(-1, *data.shape)
        return shocks[:, self._design.lags :, columns] * signs[:, None]
