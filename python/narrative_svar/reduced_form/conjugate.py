"""Normal-inverse-Wishart beliefs in square-root form, which rows of data update."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import multigammaln

from .._native import Floats, NormalInverseWishart


def triangle_of(columns: Floats) -> Floats:
    """R in `columns = QR`, with no negative entry on its diagonal."""
    triangle = np.asarray(np.linalg.qr(columns, mode="r"), dtype=float)
    triangle[np.diag(triangle) < 0] *= -1
    return triangle


class SquareRootNIW(NamedTuple):
    """What rows [x, y] with the triangle R say about (B, Sigma).

    One factorisation gives the mean and both factors, without squaring the condition number.
    """

    triangle: Floats
    regressors: int
    degrees: float

    def updated(self, rows: Floats) -> "SquareRootNIW":
        triangle = triangle_of(np.vstack([self.triangle, rows]))
        return SquareRootNIW(triangle, self.regressors, self.degrees + len(rows))

    def _log_normaliser(self) -> float:
        logs, k = np.log(np.diag(self.triangle)), self.regressors
        n = len(logs) - k
        gamma = multigammaln(self.degrees / 2, n) - n * self.degrees / 2 * math.log(math.pi)
        return float(gamma - n * logs[:k].sum() - self.degrees * logs[k:].sum())

    def log_evidence(self, posterior: "SquareRootNIW") -> float:
        """The log density, under this belief, of the rows that led to `posterior`."""
        return posterior._log_normaliser() - self._log_normaliser()

    def distribution(self) -> NormalInverseWishart:
        r, k = self.triangle, self.regressors
        return NormalInverseWishart(
            mean=np.ascontiguousarray(solve_triangular(r[:k, :k], r[:k, k:])),
            row_factor=np.ascontiguousarray(solve_triangular(r[:k, :k], np.eye(k))),
            scale_factor=np.ascontiguousarray(r[k:, k:].T),
            degrees=self.degrees,
        )
