"""Structural VARs identified from history.

The names in `__all__` are the public interface. The other modules are internal.
"""

from importlib.metadata import version as _version

from . import _kinds, datasets, dsge, kernels, priors  # noqa: F401 (`_kinds` fills the registry)
from ._confidence_set import ConfidenceSet
from ._errors import (
    AbsorbedDateWarning,
    AmbiguousDateWarning,
    AmbiguousNameWarning,
    ConflictWarning,
    DataError,
    DegenerateWeightsWarning,
    DegreesOfFreedomWarning,
    DroppedDrawsWarning,
    ExplosiveWarning,
    MixingWarning,
    NoisyOmegaWarning,
    OrderWarning,
    RestrictionError,
    ScaleWarning,
    TooLargeError,
    UnitsWarning,
    WeakInstrumentWarning,
)
from .data.reading import read_data
from .inference.no_draws import NoDrawsError
from .methods.identified_set.result import IdentifiedSet
from .methods.projections.events import event_instrument, taylor_residuals
from .methods.projections.fit import innovation_powered, local_projection
from .methods.proxy.instrument import Instrument
from .methods.robust.result import RobustPosterior
from .model import VAR
from .reduced_form.lags import lag_criteria
from .restrictions.expressions import Quantity, Restriction
from .restrictions.schemes import blanchard_quah, positive_diagonal, recursive
from .restrictions.shock import Shock
from .results.posterior import Posterior
from .storage import load

__version__ = _version("narrative-svar")

__all__ = [
    "VAR",
    "AbsorbedDateWarning",
    "AmbiguousDateWarning",
    "AmbiguousNameWarning",
    "ConfidenceSet",
    "ConflictWarning",
    "DataError",
    "DegenerateWeightsWarning",
    "DegreesOfFreedomWarning",
    "DroppedDrawsWarning",
    "ExplosiveWarning",
    "IdentifiedSet",
    "Instrument",
    "MixingWarning",
    "NoDrawsError",
    "NoisyOmegaWarning",
    "OrderWarning",
    "Posterior",
    "Quantity",
    "Restriction",
    "RestrictionError",
    "RobustPosterior",
    "ScaleWarning",
    "Shock",
    "TooLargeError",
    "UnitsWarning",
    "WeakInstrumentWarning",
    "blanchard_quah",
    "datasets",
    "dsge",
    "event_instrument",
    "innovation_powered",
    "kernels",
    "lag_criteria",
    "load",
    "local_projection",
    "positive_diagonal",
    "priors",
    "read_data",
    "recursive",
    "taylor_residuals",
]
