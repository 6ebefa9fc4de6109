"""The same jobs in NumPy, as fast as we could make them. The plain twins are in tests/reference."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import erfcx

Floats = NDArray[np.float64]


def generator(seed: int) -> np.random.Generator:
    return np.random.Generator(np.random.SFC64(seed))  # NumPy's quickest


def _type_b_weights(scales: Floats) -> NDArray[np.float32]:
    weights = -np.abs(scales).astype(np.float32)
    weights[..., 0] *= -1
    return weights


def omega_of_one(scales: Floats, simulations: int, seed: int) -> float:
    """Algorithm 2 for "shock 0 is positive and overwhelming", in blocks that stay in the cache."""
    rng, weights, hits = generator(seed), _type_b_weights(scales), 0
    shocks = np.empty((len(scales), 20_000), np.float32)
    for _ in range(simulations // shocks.shape[1]):
        rng.standard_normal(dtype=np.float32, out=shocks)
        # Left signed, shock 0 can exceed the others' sum only if it is positive.
        np.abs(shocks[1:], out=shocks[1:])
        hits += np.count_nonzero(weights @ shocks > 0)
    return hits / simulations


def omega_of_many(scales: Floats, simulations: int, seed: int) -> Floats:
    """The same for many draws, which share the float32 shocks through matrix products."""
    rng, weights = generator(seed), _type_b_weights(scales)
    shocks = rng.standard_normal((scales.shape[1], simulations), dtype=np.float32)
    shocks = np.abs(np.compress(shocks[0] > 0, shocks, axis=1))
    rows, columns = 50, 2048
    shocks = np.pad(shocks, [(0, 0), (0, -shocks.shape[1] % columns)])
    margins = np.empty((rows, columns), np.float32)
    passed = np.empty((len(scales), columns), bool)
    hits = np.zeros(len(scales), np.uint64)
    for start in range(0, shocks.shape[1], columns):
        block = np.ascontiguousarray(shocks[:, start : start + columns])
        for first in range(0, len(scales), rows):
            np.matmul(weights[first : first + rows], block, out=margins)
            np.greater(margins, 0, out=passed[first : first + rows])
        hits += np.bitwise_count(np.packbits(passed, axis=1).view(np.uint64)).sum(axis=1)
    return hits / simulations


def haar(n: int, size: int, seed: int) -> Floats:
    q, r = np.linalg.qr(generator(seed).standard_normal((size, n, n)))
    q *= np.sign(np.diagonal(r, axis1=1, axis2=2))[:, None, :]
    return q


def _overwhelming(scales: Floats) -> Floats:
    """The chance that shock 0 is overwhelming, by the contour integral that the library uses."""
    step = 0.45
    s = 4 + 1j * step * np.arange(17)
    ratios = np.abs(scales[:, 1:] / scales[:, :1])
    terms = (np.exp(s * s / 2) / s * erfcx(ratios[:, :, None] * s / np.sqrt(2)).prod(axis=1)).real
    return 2 * step / np.pi * (terms.sum(axis=1) - terms[:, 0] / 2)


class Volcker:
    """A batched sampler for signs at horizons 0 to 5, and a positive, overwhelming shock at a date.

    It takes the library's shortcuts where NumPy can: the impact test before B is drawn, one column
    of Q, a flip of its sign, one horizon at a time, and omega by integration.
    """

    def __init__(self, y: Floats, x: Floats, signs: dict[int, int], variable: int, period: int):
        self.y, self.x, self.variable, self.period = y, x, variable, period
        self.restricted, self.signs = list(signs), np.array(list(signs.values()))
        self.mean = np.linalg.lstsq(x, y)[0]
        residuals = y - x @ self.mean
        self.scale_factor = np.linalg.cholesky(residuals.T @ residuals)
        # Lower triangular, so that the first lags of B take only the first rows of the noise.
        self.row_factor = np.linalg.cholesky(np.linalg.inv(x.T @ x))

    def _impact_survivors(self, rng: np.random.Generator, size: int) -> tuple[Floats, Floats]:
        """Factors L of Sigma, and columns q, for which Lq has the right signs."""
        periods, n = self.y.shape
        bartlett = np.zeros((n, n, size))
        bartlett[np.tril_indices(n, -1)] = rng.standard_normal((n * (n - 1) // 2, size))
        q, solved = rng.standard_normal((n, size)), np.empty((n, size))
        for i in range(n):
            bartlett[i, i] = np.sqrt(rng.chisquare(periods - (n - 1 - i), size))
            solved[i] = (q[i] - (bartlett[i, :i] * solved[:i]).sum(axis=0)) / bartlett[i, i]
        signed = self.signs[:, None] * self.scale_factor[self.restricted] @ solved
        flip = np.sign(signed[0])
        keep = (signed * flip > 0).all(axis=0)
        q = (q * flip)[:, keep].T
        factor = self.scale_factor @ np.linalg.inv(bartlett[:, :, keep].transpose(2, 0, 1))
        return factor, q / np.linalg.norm(q, axis=1, keepdims=True)

    def _batch(self, rng: np.random.Generator, size: int) -> tuple[Floats, Floats]:
        n, k = self.y.shape[1], self.x.shape[1]
        factor, q = self._impact_survivors(rng, size)
        # The responses so far, latest first, and the rows of the noise Z in B = mean + R Z L'.
        path, noise = np.einsum("dij,dj->di", factor, q), np.empty((len(q), 0, n))
        for horizon in range(1, 6):
            rows = horizon * n
            noise = np.concatenate([noise, rng.standard_normal((len(q), n, n))], axis=1)
            mixed = ((path @ self.row_factor[:rows, :rows])[:, None] @ noise)[:, 0]
            response = path @ self.mean[:rows] + np.einsum("dij,dj->di", factor, mixed)
            keep = (response[:, self.restricted] * self.signs > 0).all(axis=1)
            path = np.concatenate([response, path], axis=1)[keep]
            factor, q, noise = factor[keep], q[keep], noise[keep]
        rest = rng.standard_normal((len(q), k - noise.shape[1], n))
        noise = np.concatenate([noise, rest], axis=1)

        others = rng.standard_normal((len(q), n, n - 1))
        rotation, _ = np.linalg.qr(np.concatenate([q[:, :, None], others], axis=2))
        rotation[:, :, 0] = q
        impact = factor @ rotation
        x = self.x[self.period]
        spread = np.einsum("dij,dj->di", factor, x @ self.row_factor @ noise)
        residual = self.y[self.period] - x @ self.mean - spread
        shocks = np.linalg.solve(impact, residual[:, :, None])[:, :, 0]
        parts = np.abs(impact[:, self.variable] * shocks)
        keep = (shocks[:, 0] > 0) & (parts[:, 0] > parts[:, 1:].sum(axis=1))
        coefficients = self.mean + self.row_factor @ noise[keep] @ factor[keep].transpose(0, 2, 1)
        return coefficients, impact[keep]

    def sample(self, draws: int, seed: int) -> tuple[Floats, Floats]:
        rng, batches = generator(seed), []
        while sum(len(batch[0]) for batch in batches) < draws:
            batches.append(self._batch(rng, 8192))
        coefficients, impact = (np.concatenate(part)[:draws] for part in zip(*batches, strict=True))
        weights = 1 / _overwhelming(impact[:, self.variable])
        kept = rng.choice(draws, draws, p=weights / weights.sum())
        return coefficients[kept], impact[kept]
