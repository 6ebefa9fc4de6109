"""The priors that leave B and Sigma to the data."""

import math
from dataclasses import dataclass
from typing import Any, Self

from .._errors import DataError, DegreesOfFreedomWarning, warn
from ..data.design import Design
from .fit import Fit, Prior
from .least_squares import least_squares

_LEAST_FACTOR = 0.9


class _Improper(Prior):
    _is_proper = False

    def _encode(self, design: Design) -> dict[str, Any]:
        return {}

    @classmethod
    def _decode(cls, record: dict[str, Any], design: Design) -> Self:
        return cls()


def _factor(design: Design) -> float:
    """How much smaller least-squares residuals are than the errors."""
    periods, k = design.arrays.x.shape
    return math.sqrt((periods - k) / periods)


@dataclass(frozen=True)
class Flat(_Improper):
    """The default: Sigma ~ inverse Wishart(U'U, T), and B is normal around least squares.

    With k regressors in each equation, it makes shocks too small by the factor sqrt((T - k) / T).
    """

    _kind = "flat"

    def _fit(self, design: Design) -> Fit:
        return Fit(design, self, least_squares(design).distribution(), is_least_squares=True)

    def _describe_fit(self, fit: Fit) -> str:
        return f"Flat, which shrinks responses by sqrt((T - k) / T) = {_factor(fit.design):.3f}"

    def _warn_if_unsuited(self, design: Design) -> None:
        if (factor := _factor(design)) < _LEAST_FACTOR:
            periods, k = design.arrays.x.shape
            warn(
                f"With {k} regressors in each equation and {periods} periods, the flat prior "
                f"shrinks the responses to one standard deviation by sqrt((T - k) / T) = "
                f"{factor:.3f}, so their bands cover the truth too seldom.",
                DegreesOfFreedomWarning,
                remedy="Give ns.VAR prior=ns.priors.Jeffreys(), which allows for the regressors.",
                toml='Write name = "jeffreys" under [prior]. Jeffreys\'s prior allows for the '
                "regressors.",
            )


@dataclass(frozen=True)
class Jeffreys(_Improper):
    """Sigma ~ inverse Wishart(U'U, T - k), and B is normal around least squares.

    It is the flat prior with a degree of freedom less for each of an equation's k regressors.
    """

    _kind = "jeffreys"

    def _fit(self, design: Design) -> Fit:
        posterior = least_squares(design).distribution()
        degrees = posterior.degrees - len(design.regressors)
        if degrees <= len(design.variables):
            raise DataError(
                f"Jeffreys's prior leaves {degrees:.0f} degrees of freedom, and needs more than "
                f"the {len(design.variables)} variables.",
                remedy="Use fewer lags, more rows, or a Minnesota prior.",
            )
        return Fit(design, self, posterior._replace(degrees=degrees))

    def _describe_fit(self, fit: Fit) -> str:
        return f"Jeffreys, with T - k = {fit.posterior.degrees:,.0f} degrees of freedom"
