"""Priors on the reduced form, for `ns.VAR(data, lags, prior=...)`, and on the equations."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias

from numpy.typing import ArrayLike

from ._arguments import is_number
from ._distributions import AsymmetricT, Beta, Gamma, InverseGamma, Normal, StudentT, Uniform
from ._errors import DataError
from .methods.explicit.prior import Structural

__all__ = ["AsymmetricT", "Flat", "Minnesota", "NormalInverseWishart", "Structural", "StudentT"]
__all__ += ["Beta", "Gamma", "InverseGamma", "Normal", "Uniform"]

_Scale: TypeAlias = float | Literal["auto"]


@dataclass(frozen=True)
class Flat:
    """The default: Sigma ~ inverse Wishart(U'U, T), and B is normal around least squares."""


@dataclass(frozen=True, eq=False, repr=False)
class NormalInverseWishart:
    """Sigma ~ inverse Wishart(scale, degrees), and B | Sigma ~ N(mean, Sigma (x) covariance).

    Args:
        mean: `(regressor, variable)`, laid out like `var.coefficients`; or one number.
        covariance: `(regressor, regressor)`; or its diagonal; or one number for all of that.
        scale: `(variable, variable)`; or its diagonal; or one number for all of that.
        degrees: More than the number of variables less one.
    """

    mean: ArrayLike
    covariance: ArrayLike
    scale: ArrayLike
    degrees: float

    def __repr__(self) -> str:
        return f"NormalInverseWishart(..., degrees={self.degrees})"


@dataclass(frozen=True)
class Minnesota:
    """The prior of Giannone, Lenza and Primiceri (2015), which shrinks towards random walks.

    For each of the three scales, smaller is tighter, and "auto" maximises the marginal likelihood.

    Args:
        tightness: The prior standard deviation of a variable's own first lag (lambda).
        sum_of_coefficients: The scale (mu) of the dummies for a unit root in each variable, or
            None to leave them out.
        single_unit_root: The scale (delta) of the dummy for a common stochastic trend, or None.
        decay: The prior variance of lag l falls like 1 / l ** decay.
        own_lag: The prior mean of each own first lag: 1 for levels, 0 for growth rates. A dict
            gives it by variable, and leaves the others at 1.
    """

    tightness: _Scale = "auto"
    sum_of_coefficients: _Scale | None = "auto"
    single_unit_root: _Scale | None = "auto"
    decay: float = 2.0
    own_lag: float | Mapping[Hashable, float] = 1.0

    def __post_init__(self) -> None:
        for name in ["tightness", "sum_of_coefficients", "single_unit_root"]:
            value, is_optional = getattr(self, name), name != "tightness"
            is_scale = is_number(value) and 0 < value < math.inf
            if not (
                is_scale
                or (isinstance(value, str) and value == "auto")
                or (value is None and is_optional)
            ):
                options = ', "auto" or None' if is_optional else ' or "auto"'
                raise DataError(f"{name} must be a positive number{options}, not {value!r}.")
        if not is_number(self.decay) or not 0 <= self.decay < math.inf:
            raise DataError(f"decay must be a number of at least 0, not {self.decay!r}.")
        means = self.own_lag.values() if isinstance(self.own_lag, Mapping) else [self.own_lag]
        if not all(is_number(mean) and math.isfinite(mean) for mean in means):
            raise DataError(f"own_lag must be a number, or a dict of them, not {self.own_lag!r}.")


Prior: TypeAlias = Flat | NormalInverseWishart | Minnesota
