"""The kernels in NumPy, as fast as we could make them. The plain twins are in tests/reference."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import erf, erfcx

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


def haar_by_qr(n: int, size: int, seed: int) -> Floats:
    q, r = np.linalg.qr(generator(seed).standard_normal((size, n, n)))
    q *= np.sign(np.diagonal(r, axis1=1, axis2=2))[:, None, :]
    return q


def dot(a: Floats, b: Floats) -> Floats:
    """Along the first axis. Here and below, the last axis runs over proposals."""
    return np.einsum("i...,i...->...", a, b)


def unit(x: Floats) -> Floats:
    return x / np.sqrt(dot(x, x))


def kept(mask: NDArray[np.bool_], *arrays: Floats) -> list[Floats]:
    index = np.flatnonzero(mask)
    return [array.take(index, axis=-1) for array in arrays]


def completed(rng: np.random.Generator, first: Floats) -> Floats:
    """Uniform rotations `(row, column, proposal)` with a given first column, by reflections."""
    n, size = first.shape
    q = np.zeros((n, n, size))
    q[-1, -1] = np.sign(rng.random(size) - 0.5)
    for j in reversed(range(n - 1)):
        point = unit(rng.standard_normal((n - j, size))) if j else first
        normal = point.copy()
        normal[0] += np.sign(point[0])
        along = dot(normal[1:, None], q[j + 1 :, j + 1 :]) / np.abs(normal[0])
        q[j:, j + 1 :] -= normal[:, None] * along
        q[j:, j] = point
    return q


def haar_by_reflections(n: int, size: int, seed: int) -> Floats:
    rng, out = generator(seed), np.empty((size, n, n))
    for part in np.array_split(out, size * n * n // 50_000 + 1):
        part[:] = completed(rng, unit(rng.standard_normal((n, len(part))))).transpose(2, 0, 1)
    return out


def overwhelming(scales: Floats) -> Floats:
    """The chance that shock 0 is overwhelming, by the contour integral that the library uses."""
    step = 0.45
    s = 4 + 1j * step * np.arange(17)
    ratios = np.abs(scales[:, 1:] / scales[:, :1])
    terms = (np.exp(s * s / 2) / s * erfcx(ratios[:, :, None] * s / np.sqrt(2)).prod(axis=1)).real
    return 2 * step / np.pi * (terms.sum(axis=1) - terms[:, 0] / 2)


def most_important(scales: Floats) -> Floats:
    """The chance that shock 0 is the largest, by Gauss-Legendre quadrature."""
    nodes, weights = np.polynomial.legendre.leggauss(24)
    x, ratios = 3 * (nodes + 1), np.abs(scales[:, 1:, None] / scales[:, :1, None])
    density = np.sqrt(2 / np.pi) * np.exp(-x * x / 2)
    return erf(x / (ratios * np.sqrt(2))).prod(axis=1) @ (3 * weights * density)
