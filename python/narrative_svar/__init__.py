"""Structural VARs identified from history.

The names in `__all__` are the public interface. The other modules are internal.
"""

from importlib.metadata import version as _version

from . import datasets, kernels
from ._errors import (
    DataError,
    DegenerateWeightsWarning,
    DroppedDrawsWarning,
    NoDrawsError,
    NoisyOmegaWarning,
    RestrictionError,
)
from .restrictions.expressions import Quantity, Restriction
from .restrictions.shock import Shock
from .results.posterior import Posterior
from .var.model import VAR

__version__ = _version("narrative-svar")

__all__ = [
    "VAR",
    "DataError",
    "DegenerateWeightsWarning",
    "DroppedDrawsWarning",
    "NoDrawsError",
    "NoisyOmegaWarning",
    "Posterior",
    "Quantity",
    "Restriction",
    "RestrictionError",
    "Shock",
    "datasets",
    "kernels",
]
