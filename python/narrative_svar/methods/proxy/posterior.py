"""The posterior of a VAR and its instruments' equations."""

from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import NamedTuple

import xarray as xr

from ..._native import Floats
from ...results.posterior import Posterior, Usual
from ...results.structural import _axis
from .instrumented import Instrumented
from .specification import Specification


class Equations(NamedTuple):
    controls: Sequence[Hashable]
    # (draw, instrument, control + 2 instruments): D', G, and the noise's Cholesky factor.
    values: Floats

    def split(self) -> tuple[Floats, Floats, Floats]:
        c, m = len(self.controls), self.values.shape[1]
        return self.values[:, :, :c], self.values[:, :, c : c + m], self.values[:, :, c + m :]


class ProxyPosterior(Instrumented, Posterior):
    """A `Posterior` whose first shocks are identified by instruments."""

    _is_partial = False

    def __init__(self, usual: Usual, specification: Specification, equations: Equations) -> None:
        super().__init__(*usual)
        self._specification, self._equations = specification, equations
        equations.values.flags.writeable = False

    @cached_property
    def instrument_equations(self) -> xr.Dataset:
        """The draws of z = coefficients w + loadings e + noise, in the order of `draws`.

        It has `coefficients(draw, instrument, control)`, `loadings(draw, instrument, shock)` on the
        instrumented shocks, and the covariance `noise(draw, instrument, other_instrument)`.
        """
        coefficients, loadings, root = self._equations.split()
        instruments = self._specification.instruments
        return xr.Dataset(
            {
                "coefficients": (("draw", "instrument", "control"), coefficients),
                "loadings": (("draw", "instrument", "shock"), loadings),
                "noise": (
                    ("draw", "instrument", "other_instrument"),
                    root @ root.transpose(0, 2, 1),
                ),
            },
            {
                "instrument": _axis(instruments.names),
                "other_instrument": _axis(instruments.names),
                "control": _axis(self._equations.controls),
                "shock": _axis(instruments.shocks),
            },
        )
