"""A conjugate prior whose matrices the user gives."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.linalg import solve_triangular

from .._arguments import is_number, quote_all
from .._errors import DataError
from .._native import Floats
from ..data.design import Design
from .conjugate import SquareRootNIW, triangle_of
from .fit import Fit, Prior


def _array(name: str, given: ArrayLike, axes: list[list[object]]) -> Floats:
    """The values, in the model's order if they have labels."""
    if isinstance(given, pd.DataFrame | pd.Series):
        for axis, labels in zip(given.axes, axes, strict=False):
            if len(axis) != len(labels) or set(axis) != set(labels):
                raise DataError(f"The prior's {name} must be labelled {quote_all(labels)}.")
        given = given.reindex(pd.Index(axes[0]))
        if isinstance(given, pd.DataFrame):
            given = given.reindex(columns=pd.Index(axes[1]))
    try:
        values = np.array(given, dtype=float)
    except (TypeError, ValueError):
        raise DataError(f"The prior's {name} must be an array of numbers.") from None
    if not np.isfinite(values).all():
        raise DataError(f"The prior's {name} must be finite.")
    return values


def _factor(name: str, given: ArrayLike, labels: list[object]) -> Floats:
    """The Cholesky factor of a matrix that may be given by its diagonal, or by one number."""
    values, size = _array(name, given, [labels, labels]), len(labels)
    if values.shape not in [(), (size,), (size, size)]:
        raise DataError(
            f"The prior's {name} has shape {values.shape}, but must be {size} by {size}, a "
            "diagonal of that length, or a number."
        )
    matrix = values if values.ndim == 2 else values * np.eye(size)
    try:
        factor = np.asarray(np.linalg.cholesky(matrix), dtype=float)
        if np.all(np.abs(matrix - matrix.T) <= 1e-8 * np.sqrt(np.outer(*[np.diag(matrix)] * 2))):
            return factor
    except np.linalg.LinAlgError:
        pass
    raise DataError(f"The prior's {name} must be symmetric and positive definite.")


@dataclass(frozen=True, eq=False, repr=False)
class NormalInverseWishart(Prior):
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

    _kind = "normal_inverse_wishart"

    def __repr__(self) -> str:
        return f"NormalInverseWishart(..., degrees={self.degrees})"

    def _fit(self, design: Design) -> Fit:
        regressors: list[object] = list(design.regressors)
        variables: list[object] = list(design.variables)
        k, n = len(regressors), len(variables)
        mean = _array("mean", self.mean, [regressors, variables])
        if mean.shape not in [(), (k, n)]:
            raise DataError(
                f"The prior's mean has shape {mean.shape}, but the model has {k} regressors "
                f"and {n} variables."
            )
        if not is_number(self.degrees) or not n - 1 < self.degrees < np.inf:
            raise DataError(f"The prior's degrees must exceed {n - 1}, not {self.degrees!r}.")
        root = solve_triangular(
            _factor("covariance", self.covariance, regressors), np.eye(k), lower=True
        )
        scale = _factor("scale", self.scale, variables).T
        rows = np.block([[root, root @ np.broadcast_to(mean, (k, n))], [np.zeros((n, k)), scale]])
        return self._updated(SquareRootNIW(triangle_of(rows), k, self.degrees), design)

    def _encode(self, design: Design) -> dict[str, Any]:
        k, n = list[object](design.regressors), list[object](design.variables)
        axes = {"mean": [k, n], "covariance": [k, k], "scale": [n, n]}
        arrays = {name: _array(name, getattr(self, name), axes[name]).tolist() for name in axes}
        return arrays | {"degrees": float(self.degrees)}

    @classmethod
    def _decode(cls, record: dict[str, Any], design: Design) -> Self:
        mean, covariance, scale = (np.array(record[x]) for x in ("mean", "covariance", "scale"))
        return cls(mean, covariance, scale, record["degrees"])
