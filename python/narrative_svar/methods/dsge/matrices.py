"""The two forms of a linear model, and the solver that takes one to the other."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._errors import DataError
from ..._memory import within_memory
from ..._native import Floats, _core
from .roots import diagnose


class Equations(NamedTuple):
    """lead E x(t+1) + current x(t) + lag x(t-1) + shock e(t) = 0, with e(t) standard normal.

    The observables are mean + trend t + observation x(t), where t counts the data's rows from 1.
    Without `observation`, they are the variables of the same names.
    """

    lead: ArrayLike
    current: ArrayLike
    lag: ArrayLike
    shock: ArrayLike
    observation: ArrayLike | None = None
    mean: ArrayLike | None = None
    trend: ArrayLike | None = None


class StateSpace(NamedTuple):
    """x(t) = transition x(t-1) + impact e(t), with e(t) standard normal.

    The other fields are those of `Equations`.
    """

    transition: Floats
    impact: Floats
    observation: ArrayLike | None = None
    mean: ArrayLike | None = None
    trend: ArrayLike | None = None


def as_floats(name: str, value: Any) -> Floats:
    try:
        array = np.asarray(value)
        if array.dtype.kind in "fiubO":
            return np.asarray(array, dtype=float, order="C")
    except (TypeError, ValueError):
        pass
    raise DataError(f"{name} must be an array of real numbers, with rows of equal length.")


def require_finite(name: str, array: Floats) -> None:
    if not np.isfinite(array).all():
        place = np.argwhere(~np.isfinite(array))[0].tolist()
        raise DataError(f"{name}{place} is {array[tuple(place)]}, not a finite number.")


def solve_checked(matrices: Sequence[Floats], variables: list[str]) -> StateSpace:
    lead, current, lag, shock = matrices
    transition, impact = np.empty(current.shape), np.empty(shock.shape)
    if not _core.dsge_solve(matrices, transition, impact):
        raise diagnose(lead, current, lag, variables)
    return StateSpace(transition, impact)


@within_memory
def solve(lead: ArrayLike, current: ArrayLike, lag: ArrayLike, shock: ArrayLike) -> StateSpace:
    """The stable solution of lead E x(t+1) + current x(t) + lag x(t-1) + shock e(t) = 0.

    Args:
        lead: `(equation, variable)`, like `current` and `lag`. All three are square, and any may
            be singular.
        shock: `(equation, shock)`.

    Returns:
        `transition` and `impact`, for x(t) = transition x(t-1) + impact e(t).

    Raises:
        SolutionError: There is no stable solution, or there are many. Its `reason` says which.
    """
    given = {"lead": lead, "current": current, "lag": lag, "shock": shock}
    arrays = {name: as_floats(name, value) for name, value in given.items()}
    shape = arrays["current"].shape
    if len(shape) != 2 or shape[0] != shape[1] or not shape[0]:
        raise DataError(
            f"current must be square, with an equation for each variable, but has shape {shape}."
        )
    for name, array in arrays.items():
        if name == "shock" and (array.ndim != 2 or len(array) != shape[0]):
            raise DataError(
                f"shock must have {shape[0]} rows and a column for each shock, but has shape "
                f"{array.shape}."
            )
        if name != "shock" and array.shape != shape:
            raise DataError(f"{name} must have the shape of current, {shape}, not {array.shape}.")
        require_finite(name, array)
    return solve_checked(list(arrays.values()), [f"variable {i}" for i in range(shape[0])])
