"""What the NumPy samplers share: the reduced form's posterior, and the loop over batches."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from scipy.linalg import solve_triangular

from benches.numpy_kernels import Floats, dot, generator

# B, the impact matrix and the weight, with the draws on the first axis.
Batch = tuple[Floats, Floats, Floats]


class ReducedForm:
    """The flat prior's posterior: Sigma ~ inverse Wishart(CC', T) and B = mean + R Z impact'.

    R is turned so that the residuals at `dates` take only the first rows of Z, and the first lags
    the rows after those.
    """

    def __init__(self, data: pd.DataFrame, lags: int, constant: bool, dates: Sequence[str]) -> None:
        values, periods = data.to_numpy(), [data.index.get_loc(date) - lags for date in dates]
        y, lagged = values[lags:], [values[lags - lag : -lag] for lag in range(1, lags + 1)]
        x = np.column_stack([*lagged, np.ones((len(y), int(constant)))])
        (self.degrees, self.n), self.k, self.events = y.shape, x.shape[1], len(dates)
        self.mean = np.linalg.lstsq(x, y)[0]
        residuals = y - x @ self.mean
        self.scale = np.linalg.cholesky(residuals.T @ residuals)
        self.residuals = residuals[periods]
        self.whitened = solve_triangular(self.scale, self.residuals.T, lower=True).T
        root = np.linalg.cholesky(np.linalg.inv(x.T @ x))
        loadings = np.linalg.qr(np.vstack([x[periods] @ root, root]).T, "r").T
        self.date_rows, self.rows = loadings[: len(dates), : len(dates)], loadings[len(dates) :]

    def chi(self, rng: np.random.Generator, i: int, size: int) -> Floats:
        """Entry i of the diagonal of the Bartlett factor M."""
        return np.sqrt(rng.chisquare(self.degrees - (self.n - 1 - i), size))

    def bartlett(self, rng: np.random.Generator, size: int) -> Floats:
        factor = np.zeros((self.n, self.n, size))
        for i in range(self.n):
            rng.standard_normal(out=factor[i, :i])
            factor[i, i] = self.chi(rng, i, size)
        return factor

    def shocks(self, equations: Floats, noise: Floats) -> Floats:
        """`(date, shock, proposal)`, from C'A0 and the first rows of Z."""
        fitted = np.tensordot(self.whitened, equations, 1)
        return fitted - np.tensordot(self.date_rows, noise, 1)

    def coefficients(self, rng: np.random.Generator, impact: Floats, noise: Floats) -> Floats:
        """B, from the rows of Z that are known. Here the draws are on the first axis."""
        rest = rng.standard_normal((len(impact), self.k - noise.shape[1], self.n))
        colored = np.concatenate([noise, rest], axis=1) @ impact.transpose(0, 2, 1)
        return self.mean + self.rows @ colored


def solved(factor: Floats, right: Floats) -> Floats:
    """Forward substitution, for each proposal's own lower triangular factor."""
    out = np.empty(right.shape)
    for i in range(len(right)):
        row = factor[i, :i].reshape(i, *[1] * (right.ndim - 2), right.shape[-1])
        out[i] = (right[i] - dot(row, out[:i])) / factor[i, i]
    return out


def collect(
    batch: Callable[[np.random.Generator], Batch],
    omega: Callable[[Floats], Floats | float],
    draws: int,
    seed: int,
) -> tuple[Floats, Floats]:
    """Resampled draws of B and of the impact matrix."""
    rng, batches, found = generator(seed), [], 0
    while found < draws:
        batches.append(batch(rng))
        found += len(batches[-1][0])
    coefficients, impact, weights = (np.concatenate(p)[:draws] for p in zip(*batches, strict=True))
    weights = weights / omega(impact)
    if np.ptp(weights) == 0:
        return coefficients, impact
    chosen = rng.choice(draws, draws, p=weights / weights.sum())
    return coefficients[chosen], impact[chosen]
