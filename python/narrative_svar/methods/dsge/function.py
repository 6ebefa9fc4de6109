"""A model's function as Rust calls it: with a list of numbers, and with its answer checked."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ... import _core
from ..._arguments import position
from ..._errors import DataError
from ..._memory import require_room
from ..._native import Floats, Job
from .errors import ModelError, SolutionError
from .matrices import Equations, StateSpace, as_floats, require_finite


class Names(NamedTuple):
    variables: tuple[Hashable, ...]
    shocks: tuple[str, ...]
    observables: tuple[Hashable, ...]


class Arrays(NamedTuple):
    dynamics: list[Floats]  # lead, current, lag and shock; or transition and impact
    observation: Floats
    drift: Floats  # the mean and the trend


class Function:
    def __init__(
        self,
        function: Callable[..., Any],
        fixed: Mapping[str, float],
        free: Sequence[str],
        names: Names,
    ) -> None:
        self.function, self.fixed, self.free, self.names = function, fixed, list(free), names
        n, k, m = map(len, names)
        square, loading = (n, n), (n, k)
        self._shapes = {4: [square, square, square, loading], 2: [square, loading]}
        self._no_drift = np.zeros((2, m))
        self._selection: Floats | None = None

    def with_all_free(self) -> "Function":
        return Function(self.function, {}, [*self.fixed, *self.free], self.names)

    def call(self, values: Sequence[float]) -> Arrays | None:
        try:
            return self.arrays(values)
        except SolutionError:
            return None

    def arrays(self, values: Sequence[float]) -> Arrays:
        try:
            returned = self.function(**self.fixed, **dict(zip(self.free, values, strict=False)))
        except SolutionError:
            raise
        except Exception as error:
            raise ModelError(
                f"The model's function raised {type(error).__name__}: {error}{self._at(values)}\n"
                "Mend it, narrow the priors, or raise ns.dsge.SolutionError for such parameters."
            ) from error
        try:
            return self._read(returned)
        except DataError as error:
            raise self._misshapen(error, values) from None

    def explain(self, values: Sequence[float]) -> None:
        """Raises the error for arrays that are not all finite."""
        dynamics, observation, (mean, trend) = self.arrays(values)
        fields = Equations._fields if len(dynamics) == 4 else StateSpace._fields
        try:
            for name, array in zip(fields, [*dynamics, observation, mean, trend], strict=True):
                require_finite(name, array)
        except DataError as error:
            raise self._misshapen(error, values) from None

    def _misshapen(self, error: DataError, values: Sequence[float]) -> ModelError:
        return ModelError(f"The model's function returned a fault: {error}{self._at(values)}")

    def _at(self, values: Sequence[float]) -> str:
        pairs = ", ".join(f"{name}={x:.6g}" for name, x in zip(self.free, values, strict=False))
        return f"\nThe parameters were {pairs}." * bool(pairs)

    def _read(self, returned: object) -> Arrays:
        if not isinstance(returned, Equations | StateSpace):
            if not isinstance(returned, tuple | list) or len(returned) != 4:
                raise DataError(
                    f"a {type(returned).__name__} is not a model. Return (lead, current, "
                    "lag, shock), an ns.dsge.Equations or an ns.dsge.StateSpace."
                )
            returned = Equations(*returned)
        *given, observation, mean, trend = returned
        fields, (n, _, m) = returned._fields, map(len, self.names)
        dynamics = list(map(self._shaped, fields, given, self._shapes[len(given)]))
        drift = self._no_drift
        if mean is not None or trend is not None:
            parts = {"mean": mean, "trend": trend}.items()
            drift = np.array(
                [drift[0] if x is None else self._shaped(k, x, (m,)) for k, x in parts]
            )
        if observation is not None:
            return Arrays(dynamics, self._shaped("observation", observation, (m, n)), drift)
        if self._selection is None:
            variables, _, observables = self.names
            self._selection = np.eye(n)[[position("variable", x, variables) for x in observables]]
        return Arrays(dynamics, self._selection, drift)

    def _shaped(self, name: str, value: Any, shape: tuple[int, ...]) -> Floats:
        array = as_floats(name, value)
        if array.shape != shape:
            n, k, m = map(len, self.names)
            raise DataError(
                f"{name} has shape {array.shape}, but {n} variables, {k} shocks and {m} "
                f"observables need {shape}."
            )
        return array

    def describe(
        self, points: Floats, wanted: tuple[str, object], shape: tuple[int, ...], job: Job
    ) -> Floats:
        """A quantity at each row of `points`. It is NaN where it does not exist."""
        numbers = len(points) * int(np.prod(shape, dtype=object))
        require_room(f"The model's {wanted[0]}", numbers, "Ask for fewer.")
        out = np.empty((len(points), *shape))
        _core.dsge_describe(self, np.ascontiguousarray(points), wanted, out, job)
        return out
