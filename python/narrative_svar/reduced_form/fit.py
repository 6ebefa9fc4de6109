"""From a prior to the posterior of the reduced form."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.linalg import solve_triangular

from .._arguments import is_number, quote_all
from .._errors import DataError
from .._native import Floats
from ..data.design import Design
from ..priors import Minnesota, NormalInverseWishart
from .conjugate import SquareRootNIW, triangle_of


def _array(name: str, given: ArrayLike, axes: list[list[object]]) -> Floats:
    """The values, in the model's order if they have labels."""
    if isinstance(given, pd.DataFrame | pd.Series):
        for own, labels in zip(given.axes, axes, strict=False):
            if len(own) != len(labels) or set(own) != set(labels):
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


def _explicit(prior: NormalInverseWishart, design: Design) -> SquareRootNIW:
    regressors: list[object] = list(design.regressors)
    variables: list[object] = list(design.variables)
    k, n = len(regressors), len(variables)
    mean = _array("mean", prior.mean, [regressors, variables])
    if mean.shape not in [(), (k, n)]:
        raise DataError(
            f"The prior's mean has shape {mean.shape}, but the model has {k} regressors and {n} "
            "variables."
        )
    if not is_number(prior.degrees) or not n - 1 < prior.degrees < np.inf:
        raise DataError(f"The prior's degrees must exceed {n - 1}, not {prior.degrees!r}.")
    root = solve_triangular(
        _factor("covariance", prior.covariance, regressors), np.eye(k), lower=True
    )
    scale = _factor("scale", prior.scale, variables).T
    rows = np.block([[root, root @ np.broadcast_to(mean, (k, n))], [np.zeros((n, k)), scale]])
    return SquareRootNIW(triangle_of(rows), k, prior.degrees)


def fit_prior(
    prior: NormalInverseWishart | Minnesota, design: Design
) -> tuple[NormalInverseWishart | Minnesota, SquareRootNIW, float]:
    """The prior with its scales chosen, the posterior, and the log marginal likelihood."""
    if isinstance(prior, Minnesota):
        from .minnesota import fit_minnesota  # scipy's optimisers load slowly

        prior, belief = fit_minnesota(prior, design)
    else:
        belief = _explicit(prior, design)
    posterior = belief.updated(np.hstack([design.arrays.x, design.arrays.y]))
    return prior, posterior, belief.log_evidence(posterior)
