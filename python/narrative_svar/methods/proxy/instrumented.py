"""What every result that rests on instruments can do."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..._arguments import flag, fraction, whole
from ..._memory import allocate
from ..._native import _core
from ...restrictions.shock import Labels, Shock
from ...results.paths import Responses, product_index
from ...results.structural import Scale, StructuralResult, _axis, label_paths, summed_variables
from .peripheral import peripheral_coefficients, peripheral_design, stack
from .specification import Specification


class Instrumented(StructuralResult):
    _specification: Specification
    _is_partial = True

    def policy_rules(self, prob: float = 0.68, *, lags: bool = False) -> pd.DataFrame:
        """The equation of each instrumented shock, solved for the instrument's variable.

        A row, by `shock` and `regressor`, is the change in that variable for a unit of another
        variable in the same period. A point estimate has the column `estimate`, and other results
        `lower`, `median` and `upper`.

        Args:
            prob: The probability in the band.
            lags: Whether to list the lags and the deterministic terms too.
        """
        design, instruments = self._design, self._specification.instruments
        tail, shocks = (1 - fraction("prob", prob)) / 2, range(len(instruments.shocks))
        equations = np.linalg.inv(self._draws.impact)[:, : len(shocks)]
        equations /= equations[:, shocks, instruments.variables][:, :, None]
        values, names = -equations, list(design.variables)
        if flag("lags", lags):
            past = equations @ self._draws.coefficients.transpose(0, 2, 1)
            values, names = (
                np.concatenate([values, past], axis=2),
                [*design.present, *design.regressors],
            )
        values = values.reshape(len(values), -1)
        index = product_index([instruments.shocks, _axis(names)], ["shock", "regressor"])
        table = pd.DataFrame({"estimate": values[0]}, index)
        if not self._is_point:
            bands = np.quantile(values, [tail, 0.5, 1 - tail], axis=0)
            table = pd.DataFrame(bands.T, index, ["lower", "median", "upper"])
        is_other = np.arange(len(names)) != np.c_[instruments.variables]
        return table.take(np.flatnonzero(is_other))

    def peripheral(
        self,
        data: pd.DataFrame | pd.Series,
        horizon: int,
        cumulative: Labels = (),
        scale: Scale | Mapping[Shock | str, Scale] | None = None,
    ) -> Responses:
        """The responses of variables that are outside the VAR, and have no effect on it.

        They are regressed on their own lags and on the VAR's variables, current and lagged, over
        the dates that all columns have. Each draw gets its own draw of that regression.

        Args:
            data: A column for each such variable, indexed by date.
            cumulative: Those of its columns whose responses are summed over the horizons.
            scale: As in `irf`: one of the VAR's variables, and its impact.
        """
        design, (count, n, _) = peripheral_design(data, self._design), self._draws.impact.shape
        summed, named = summed_variables(design, cumulative), len(self._shocks)
        axes = {"horizons": whole("horizon", horizon) + 1, "variables": n + len(summed)}
        out = allocate("The paths", draws=count, **axes, shocks=named)
        impact = self._draws.impact[:, :, :named]
        core = self._draws._replace(
            impact=impact if scale is None else self._rescaled(impact, scale)
        )
        wanted = None if self._is_point else count
        outer = peripheral_coefficients(design, wanted, self.diagnostics.seed, self._job)
        _core.impulse_responses(stack(core, outer), out, self._job)
        paths = out[:, :, n:].copy()
        with np.errstate(over="ignore", invalid="ignore"):  # which `Responses` reports
            paths[:, :, summed] = paths[:, :, summed].cumsum(axis=1)
        draws = label_paths(paths, variable=design.variables, shock=self._shocks)
        return Responses(draws, self._setting)
