"""Draws from a normal-inverse-Wishart prior, with rotations, and on the surface of some zeros.

A `structure` is A0 stacked on A+, in y'A0 = x'A+ + e', as `(draw, variable + regressor, shock)`.
The prior with a uniform rotation gives it the density

    |det A0|^(degrees - n) exp(-tr(A0' scale A0) / 2) N(A+ | mean A0, covariance (x) I).

Arias, Rubio-Ramírez and Waggoner (2018) keep that density, with respect to the area of the surface
on which the zeros hold. Nothing here uses their importance weight.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tests.reference.sampler import haar

# The half-width of the slab around a curved surface. The error is of the order of its square.
SLAB = 0.02


class Prior(NamedTuple):
    mean: np.ndarray
    covariance: np.ndarray  # the diagonal
    scale: np.ndarray  # the diagonal
    degrees: int


class Zero(NamedTuple):
    shock: int
    # Of (structure, shock): the restricted quantity, up to a factor that all shocks share.
    value: Callable
    # The row of A0, if the quantity is an entry of it.
    row: int | None = None


def _cofactor(matrix, i, j):
    """In three variables. It is entry (i, j) of the transposed inverse, times the determinant."""
    (i1, j1), (i2, j2) = (((i + step) % 3, (j + step) % 3) for step in (1, 2))
    return matrix[:, i1, j1] * matrix[:, i2, j2] - matrix[:, i1, j2] * matrix[:, i2, j1]


def coefficient_zero(variable, shock):
    return Zero(shock, lambda structure, j: structure[:, variable, j], variable)


def impact_zero(variable, shock):
    return Zero(shock, lambda structure, j: _cofactor(structure, variable, j))


def long_run_zero(variable, shock):
    """With one lag, the long-run responses are the transposed inverse of A0 - A1."""
    return Zero(shock, lambda s, j: _cofactor(s[:, :3] - s[:, 3:6], variable, j))


def reduced(structure):
    """B and the impact matrix."""
    n = structure.shape[2]
    inverse = np.linalg.inv(structure[:, :n])
    return structure[:, n:] @ inverse, inverse.transpose(0, 2, 1)


def _with_lags(rng, prior, a0):
    noise = rng.standard_normal((len(a0), *prior.mean.shape))
    return np.hstack([a0, prior.mean @ a0 + np.sqrt(prior.covariance)[:, None] * noise])


def reduced_forms(rng, prior, size):
    """Structures that are still to be rotated: A0 A0' is the Wishart matrix inverse to Sigma."""
    rows = rng.standard_normal((size, len(prior.scale), prior.degrees))
    rows /= np.sqrt(prior.scale)[:, None]
    return _with_lags(rng, prior, np.linalg.cholesky(rows @ rows.transpose(0, 2, 1)))


def rotated(rng, structure, zeros=()):
    """Each column of Q is uniform given its zeros and the columns before it, most zeros first."""
    size, _, n = structure.shape
    if not zeros:
        return structure @ haar(rng, n, size)
    rows = [
        [np.stack([z.value(structure, j) for j in range(n)], 1) for z in zeros if z.shock == shock]
        for shock in range(n)
    ]
    columns = {}
    for shock in sorted(range(n), key=lambda shock: -len(rows[shock])):
        stack = [*columns.values(), *rows[shock], rng.standard_normal((size, n))]
        q, r = np.linalg.qr(np.stack(stack, axis=2))
        columns[shock] = q[:, :, -1] * np.sign(r[:, -1:, -1])
    return structure @ np.stack([columns[shock] for shock in range(n)], axis=2)


def _on_plane(rng, prior, zeros, size):
    """Zeros on entries of A0, whose other entries are drawn from the density itself.

    The determinant is the product of the columns' lengths, times a number that is at most one. The
    lengths are then chi variables, and that number is a probability of acceptance.
    """
    n = len(prior.scale)
    is_free, power = np.ones((n, n), bool), prior.degrees - n
    for zero in zeros:
        is_free[zero.row, zero.shock] = False
    directions = rng.standard_normal((size, n, n)) * is_free
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    directions = directions[rng.random(size) < np.abs(np.linalg.det(directions)) ** power]
    lengths = np.sqrt(rng.chisquare(is_free.sum(axis=0) + power, (len(directions), 1, n)))
    return _with_lags(rng, prior, directions * lengths / np.sqrt(prior.scale)[:, None])


def _step_to_surface(structure, zero):
    """Newton's step. A cofactor is linear in each entry, so that differences are exact."""
    value, gradient = zero.value(structure, zero.shock).copy(), np.empty(structure.shape)
    for i, j in np.ndindex(structure.shape[1:]):
        entry = structure[:, i, j].copy()
        structure[:, i, j] += 1
        gradient[:, i, j] = zero.value(structure, zero.shock) - value
        structure[:, i, j] = entry
    return -gradient * (value / (gradient**2).sum(axis=(1, 2)))[:, None, None]


def _on_curve(rng, prior, zero, size):
    """Area by its definition: keep the draws in a thin slab around the surface, and project."""
    structure = _on_plane(rng, prior, (), 10 * size)
    structure = structure[np.linalg.norm(_step_to_surface(structure, zero), axis=(1, 2)) < SLAB]
    for _ in range(5):
        structure += _step_to_surface(structure, zero)
    return structure


def on_surface(rng, prior, zeros, size):
    """Independent structures on which the zeros hold: fewer than `size`, as some are rejected."""
    if all(zero.row is not None for zero in zeros):
        return _on_plane(rng, prior, zeros, size)
    (zero,) = zeros
    return _on_curve(rng, prior, zero, size)
