"""Why equations have no unique stable solution. The solver knows only that they have not."""

import numpy as np
from scipy.linalg import ordqz

from ..._native import Floats
from .errors import SolutionError

# How near a root must be to count as on the unit circle. It covers the solver's own margin.
_MARGIN = 2e-6


def _error(reason: str, message: str) -> SolutionError:
    error = SolutionError(message)
    error.reason = reason
    return error


def _roots(count: int) -> str:
    return f"{count} root{'s' if count > 1 else ''}"


def _singular(sizes: Floats, variables: list[str]) -> SolutionError:
    cause = "Some equation follows from the others, or contradicts them."
    if (empty := np.flatnonzero(~sizes.any(axis=1))).size:
        cause = f"Row {empty[0]} of the matrices has no variable in it."
    if (unused := np.flatnonzero(~sizes.any(axis=0))).size:
        cause = f"No equation has {variables[unused[0]]} in it."
    return _error("singular", f"The equations do not determine the variables. {cause}")


def diagnose(lead: Floats, current: Floats, lag: Floats, variables: list[str]) -> SolutionError:
    """From the generalised Schur form of the system in (x(t-1), x(t)), as in Klein (2000)."""
    n, parts = len(current), np.array([lead, current, lag])
    sizes = np.abs(parts).max(axis=0)
    if not (sizes.any(axis=0).all() and sizes.any(axis=1).all()):
        return _singular(sizes, variables)
    parts /= sizes.max(axis=1, keepdims=True)
    lead, current, lag = parts = parts / np.abs(parts).max(axis=(0, 1))
    # A regular system is singular only at its roots, and these points are arbitrary.
    values = [lead * z * z + current * z + lag for z in (0.62 + 0.47j, -0.31 + 1.13j)]
    if all(np.linalg.matrix_rank(value, rtol=1e-13) < n for value in values):
        return _singular(sizes, variables)

    def is_bounded(alpha: Floats, beta: Floats) -> np.ndarray:
        return np.abs(alpha) <= (1 + _MARGIN) * np.abs(beta)

    zero, one = np.zeros((n, n)), np.eye(n)
    pencil = np.block([[zero, one], [-lag, -current]]), np.block([[one, zero], [zero, lead]])
    *_, alpha, beta, _, vectors = ordqz(*pencil, sort=is_bounded, output="complex")  # type: ignore[call-overload]
    bounded, stable = is_bounded(alpha, beta).sum(), np.sum(abs(alpha) < (1 - _MARGIN) * abs(beta))
    if bounded < n:
        nearest = np.min(abs(alpha[bounded:]) / np.maximum(abs(beta[bounded:]), 1e-100))
        modulus = f", the nearest of modulus {nearest:.6g}" * bool(nearest < 1e10)
        return _error(
            "none",
            f"There is no stable solution: {_roots(n - bounded)} too many outside the unit circle"
            f"{modulus}. Look for a state that nothing pulls back, such as debt that no rule "
            "answers, or a shock with a persistence above 1.",
        )
    if np.linalg.matrix_rank(vectors[:n, :bounded], tol=1e-9) < n:
        return _error(
            "none",
            "There is no stable solution: there are enough roots inside the unit circle, but some "
            "state explodes whatever the forward-looking variables do (the rank condition fails).",
        )
    if stable > n:
        return _error(
            "many",
            f"There are many stable solutions: {_roots(stable - n)} too many inside the unit "
            "circle. Look for a forward-looking variable that nothing pins down, as under an "
            "interest-rate rule that breaks the Taylor principle.",
        )
    if bounded > stable:
        return _error(
            "unit root",
            f"There is no unique stable solution: {_roots(bounded - stable)} on the unit circle, "
            "to about 1e-6. Detrend a variable that follows a random walk, or move the parameters "
            "off the edge of determinacy.",
        )
    return _error(
        "singular", "The equations are so near to singular that no solution can be trusted."
    )
