"""Checks that a model, the data and the instruments fit together, and lays them out for Rust."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..._arguments import is_list, is_number, listed, position, quote
from ..._distributions import Marginal
from ..._errors import DataError
from ..._native import Floats
from ...data.design import build_design
from ...reduced_form.improper import Flat
from ...restrictions.shock import name_of
from ..proxy.instrument import Instrument
from ..proxy.specification import Specification, specify
from ._records import Problem, Sample
from .model import Model, checked_parameter
from .solution import observed, require_square

# Beyond it, rounding shows in the marginal likelihood, and the prior is dogmatic long before.
_HEAVIEST = 1e6


class Weights(NamedTuple):
    """Dummy observations, as multiples of the sample's periods."""

    dynamics: float
    covariance: float


class Setup(NamedTuple):
    model: Model
    specification: Specification
    # The model's, and then each instrument's loading, and each one's noise.
    parameters: dict[str, float | Marginal]

    @property
    def places(self) -> list[tuple[int, int]]:
        instruments = self.specification.instruments
        shocks = [position("shock", shock, self.model.shocks) for shock in instruments.shocks]
        return list(zip(shocks, instruments.variables, strict=True))

    def weights(self, given: Any) -> Weights:
        """A pair, or one number for both."""
        pair = listed(given) if is_list(given) else [given, given]
        if len(pair) != 2:
            raise DataError(
                f"Weights are a number or a pair (dynamics, covariance), not {given!r}."
            )
        for name, weight in zip(Weights._fields, pair, strict=True):
            if not is_number(weight) or not 0 < weight <= _HEAVIEST:
                raise DataError(
                    f"The weight on the {name} must be above 0, for the prior to be proper, and at "
                    f"most 1e6, which is as good as infinite. It is {weight!r}."
                )
        periods, n = self.specification.design.arrays.y.shape
        size = n + len(self.specification.instruments.shocks)
        if pair[1] * periods <= size - 1:
            raise DataError(
                f"A weight of {pair[1]:g} on the covariance is {pair[1] * periods:.3g} dummy "
                f"observations, too few for a proper prior: {size} variables and instruments need "
                f"more than {size - 1}. With {periods} periods, use a weight of at least "
                f"{math.ceil(1e4 * size / periods) / 1e4:g}."
            )
        return Weights(*map(float, pair))

    def problem(self, weights: Weights) -> Problem:
        (y, x, lags), z = self.specification.design.arrays, self._instruments()
        rows = np.hstack([x, y, z])
        residuals = np.hstack([y - x @ np.linalg.lstsq(x, y)[0], z - z.mean(axis=0)])
        values = list(self.parameters.values())
        sample = Sample(
            products=rows.T @ rows,
            lags=lags,
            variables=y.shape[1],
            places=self.places,
            dummies=(weights.dynamics * len(y), weights.covariance * len(y)),
            scatter=residuals.T @ residuals,
            measurement=[None if isinstance(x, Marginal) else x for x in values[-2 * z.shape[1] :]],
        )
        return Problem(self.model._function, [x for x in values if isinstance(x, Marginal)], sample)

    def _instruments(self) -> Floats:
        """As in the paper, a missing value is zero."""
        return np.nan_to_num(self.specification.instruments.values.T)


def _measurement(kind: str, given: Any, shocks: list[str]) -> dict[str, float | Marginal]:
    each = dict.fromkeys(shocks, given)
    if isinstance(given, Mapping):
        each = {
            shocks[position("instrumented shock", name_of(k), shocks)]: x for k, x in given.items()
        }
        if missing := [shock for shock in shocks if shock not in each]:
            raise DataError(f"{kind} has no entry for the shock {quote(missing[0])}.")
    return {f"{kind} of {shock}": checked_parameter(kind, each[shock]) for shock in shocks}


def require_positive_noise(noise: float | Marginal) -> None:
    if noise._bounds[0] < 0 if isinstance(noise, Marginal) else noise <= 0:
        raise DataError(f"noise must be positive, or have a prior above 0, not {noise!r}.")


def set_up(
    data: object,
    model: object,
    instruments: object,
    terms: tuple[int, bool],
    measurement: tuple[Any, Any],
) -> Setup:
    """`terms` are the lags and the trend, and `measurement` the loading and the noise."""
    if not isinstance(model, Model):
        raise DataError(f"model must be an ns.dsge.Model, not {type(model).__name__}.")
    require_square(model._names)
    given = listed(instruments)
    if not given or not all(isinstance(one, Instrument) for one in given):
        raise DataError(
            'instruments must be a list like [ns.Instrument("monetary", data["surprise"], "rate")].'
        )
    design = build_design(observed(data, model.observables), terms[0], True, terms[1], None)
    specification = specify(design, given, "external", ("cholesky", None, None), (Flat(), ""))
    shocks = [model.shocks[position("shock", one.shock, model.shocks)] for one in given]
    loading, noise = map(_measurement, ["loading", "noise"], measurement, [shocks] * 2)
    for one in noise.values():
        require_positive_noise(one)
    if taken := [name for name in loading | noise if name in model.parameters]:
        raise DataError(
            f"The instruments use the name {quote(taken[0])}.", remedy="Rename that parameter."
        )
    return Setup(model, specification, model._parameters | loading | noise)
