"""The errors and warnings of the package."""

import inspect
import warnings
from pathlib import Path
from typing import NamedTuple, TypeVar

_Error = TypeVar("_Error", bound="Advising")


class Advice(NamedTuple):
    """What is wrong and what to do, in parts, so that nothing has to parse or rewrite a message."""

    fault: str
    remedy: str = ""
    toml: str | None = None  # the remedy for the author of a model file, where that differs

    def __str__(self) -> str:
        space = " " if self.remedy and not self.fault.endswith("\n") else ""
        return self.fault + space + self.remedy

    @property
    def for_model_file(self) -> str:
        return str(self if self.toml is None else self._replace(remedy=self.toml))

    def error(self, kind: type[_Error], context: str = "") -> _Error:
        """The same advice from a caller, whose `context` goes before the fault."""
        return kind(context + self.fault, remedy=self.remedy, toml=self.toml)


class Advising(Exception):
    """The base of every error and warning. Its message is the fault, and then the remedy."""

    def __init__(self, *fault: object, remedy: str = "", toml: str | None = None) -> None:
        super().__init__(*fault)
        self._advice = Advice(str(self), remedy, toml)
        if remedy:
            self.args = (str(self._advice),)


class DataError(Advising, ValueError):
    """The data, an array, a name or a date cannot be used."""


class RestrictionError(Advising, ValueError):
    """A restriction is malformed, does not fit the model, or cannot hold."""


class TooLargeError(DataError, MemoryError):
    """The output that was asked for cannot fit in memory."""


class AmbiguousDateWarning(Advising, UserWarning):
    """A date was read in one of two ways."""


class AbsorbedDateWarning(Advising, UserWarning):
    """The regressors take up most of what happened at the date of an event."""


class AmbiguousNameWarning(Advising, UserWarning):
    """A variable has the name of a regressor."""


class ConflictWarning(Advising, UserWarning):
    """The restrictions can be met only far from where the data put the reduced form."""


class DegenerateWeightsWarning(Advising, UserWarning):
    """The importance weights are so uneven that few effective draws are left."""


class DegreesOfFreedomWarning(Advising, UserWarning):
    """There are so many regressors that the flat prior makes the shocks too small."""


class DroppedDrawsWarning(Advising, UserWarning):
    """No rotation was found for some draws of the reduced form, or some simulated samples."""


class ExplosiveWarning(Advising, UserWarning):
    """An explosive VAR has no long run for a restriction to read, or its paths overflow."""


class OrderWarning(Advising, UserWarning):
    """The result depends on the order of the data's columns."""


class MixingWarning(Advising, UserWarning):
    """Chains or particles have not mixed, so their draws may not be the posterior's."""


class NoisyOmegaWarning(Advising, UserWarning):
    """Simulation left omega with a large standard error."""


class ScaleWarning(Advising, UserWarning):
    """Responses were scaled by an impact that is positive in some draws and negative in others."""


class UnitsWarning(Advising, UserWarning):
    """The weights of zero restrictions make the posterior depend on the variables' units."""


class WeakInstrumentWarning(Advising, UserWarning):
    """The first stage is weak, or the zeros that fill an instrument's gaps weaken it."""


def warn(fault: str, category: type[Warning], **remedies: str | None) -> None:
    """Warn at the user's own line, however deep in the package the cause was found."""
    package, frame, level = Path(__file__).parent, inspect.currentframe(), 1
    while frame is not None and Path(frame.f_code.co_filename).is_relative_to(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(category(fault, **remedies), stacklevel=level)
