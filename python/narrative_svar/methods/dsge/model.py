"""A DSGE model: a function from parameters to matrices, with priors and names."""

import inspect
import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ..._arguments import choose_seed, counted, is_list, is_number, listed, position, quote, whole
from ..._distributions import Marginal
from ..._errors import DataError
from ..._memory import methods_within_memory, require_room
from ..._native import Floats, Job
from ...results.summary import Outline
from .function import Function, Names
from .solution import Solution

Parameter = float | Marginal
VALID, UNSOLVED, NOT_INVERTIBLE = "valid", "no unique stable solution", "not invertible"


def _names(what: str, given: Any) -> tuple[Any, ...]:
    names = (
        tuple(listed(given, what))
        if is_list(given) and not isinstance(given, set | Mapping)
        else ()
    )
    if not names or not all(isinstance(name, Hashable) for name in names):
        raise DataError(f"{what} must be a list of one or more names, not {given!r}.")
    if twice := [name for name in names if names.count(name) > 1]:
        raise DataError(f"{what} has {quote(twice[0])} twice.")
    return names


def checked_parameter(name: str, value: Any) -> Parameter:
    if isinstance(value, Marginal):
        return value
    if not is_number(value) or not math.isfinite(value):
        raise DataError(
            f"{quote(name)} must be a finite number, or a Normal, Beta, Gamma, InverseGamma, "
            f"Uniform, StudentT or AsymmetricT of ns.priors, not {value!r}."
        )
    return float(value)


def draw_from(marginals: Iterable[Marginal], size: int, rng: np.random.Generator) -> Floats:
    columns = [prior._quantiles(rng.uniform(1e-12, 1 - 1e-12, size)) for prior in marginals]
    return np.array(columns).reshape(len(columns), size).T


@methods_within_memory
class Model:
    """A linear DSGE model.

    Args:
        function: Takes the parameters by name. It returns `(lead, current, lag, shock)`, an
            `Equations`, or the `StateSpace` of a model that it solves itself.
        parameters: For each name, a prior from `ns.priors`, or a number that fixes it.
        variables: The names of x, in the order of the matrices' columns.
        shocks: The names of e.
        observables: The data's columns. Each is a variable, unless the function returns an
            `observation` matrix, whose rows they then name.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        parameters: Mapping[str, Parameter],
        *,
        variables: Iterable[Hashable],
        shocks: Iterable[str],
        observables: Iterable[Hashable],
    ) -> None:
        if not callable(function):
            raise DataError(f"function must be a function of the parameters, not {function!r}.")
        if not isinstance(parameters, Mapping) or not all(isinstance(x, str) for x in parameters):
            raise DataError('parameters must be a dict like {"rho": ns.priors.Beta(0.5, 0.2)}.')
        given = {"variables": variables, "shocks": shocks, "observables": observables}
        self._names = Names(*(_names(what, names) for what, names in given.items()))
        if not all(isinstance(name, str) for name in self._names.shocks):
            raise DataError(f"The names of shocks must be text, not {shocks!r}.")
        self._parameters = {name: checked_parameter(name, x) for name, x in parameters.items()}
        try:
            with suppress(ValueError):  # a compiled function may have no signature
                inspect.signature(function).bind(**self._parameters)
        except TypeError as error:
            raise DataError(f"The parameters do not fit the model's function: {error}.") from None
        self._priors = {k: x for k, x in self._parameters.items() if isinstance(x, Marginal)}
        fixed = {k: x for k, x in self._parameters.items() if not isinstance(x, Marginal)}
        self._function = Function(function, fixed, list(self._priors), self._names)

    def __repr__(self) -> str:
        return f"<Model: {self._describe()}>"

    def _describe(self) -> str:
        counts = [*map(len, self._names), len(self._priors)]
        kinds = zip(counts, ["variable", "shock", "observable", "free parameter"], strict=True)
        return ", ".join(counted(n, kind) for n, kind in kinds)

    def _repr_html_(self) -> str:
        facts = {
            "Observables": ", ".join(map(str, self.observables)),
            "Shocks": ", ".join(self.shocks),
            "Parameters": "\n".join(f"{name}: {x}" for name, x in self._parameters.items()),
        }
        return Outline(facts).html(f"Model: {self._describe()}")

    @property
    def function(self) -> Callable[..., Any]:
        return self._function.function

    @property
    def parameters(self) -> dict[str, Parameter]:
        return dict(self._parameters)

    @property
    def variables(self) -> list[Hashable]:
        return list(self._names.variables)

    @property
    def shocks(self) -> list[str]:
        return list(self._names.shocks)

    @property
    def observables(self) -> list[Hashable]:
        return list(self._names.observables)

    def replace(self, /, **parameters: Parameter) -> "Model":
        """The same model, with other priors or fixed values for some parameters."""
        for name in parameters:
            position("parameter", name, list(self._parameters))
        return Model(self.function, self._parameters | parameters, **self._names._asdict())

    def solve(self, /, **parameters: float) -> Solution:
        """The solution at these parameters. The rest are as fixed, or at their priors' means.

        Raises:
            SolutionError: There is no stable solution, or there are many.
            ModelError: The model's function failed.
        """
        values = self.replace(**parameters)._parameters
        point = {name: x._center if isinstance(x, Marginal) else x for name, x in values.items()}
        return Solution(Function(self.function, {}, list(point), self._names), point)

    def draw_prior(
        self, size: int, *, seed: int | None = None, threads: int | None = None
    ) -> pd.DataFrame:
        """Independent draws of the free parameters, and the `status` of each.

        That is "valid", "no unique stable solution" or "not invertible". Only valid parameters
        have any density in estimation. `attrs["seed"]` holds the seed.
        """
        size, seed = whole("size", size, 1), choose_seed(seed)
        require_room(f"{size:,} draws", 3 * size * (len(self._priors) + 4), "Ask for fewer.")
        points = draw_from(self._priors.values(), size, np.random.default_rng(seed))
        table = pd.DataFrame(points, pd.RangeIndex(size, name="draw"), list(self._priors))
        status = self._status(points, Job.on(threads))
        table.insert(len(self._priors), "status", status, allow_duplicates=True)
        table.attrs["seed"] = seed
        return table

    def _status(self, points: Floats, job: Job) -> np.ndarray:
        flags = self._function.describe(points, ("invertible", None), (), job)
        return np.select([flags == 1, flags == 0], [VALID, NOT_INVERTIBLE], UNSOLVED)
