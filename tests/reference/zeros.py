"""The weight of Arias, Rubio-Ramírez and Waggoner (2018), by finite differences."""

import numpy as np
from scipy.linalg import null_space


def _jacobian(function, point, step=1e-6):
    moves = step * np.eye(len(point))
    return np.transpose([function(point + move) - function(point - move) for move in moves]) / (
        2 * step
    )


def log_weight(coefficients, impact, rows, order):
    """|det A0|^-(2n + k + 1), over the volume element of the sampler's map on the zeros' surface.

    `rows(B, impact)` gives, for each shock in `order`, a row for each of its zeros: the restricted
    quantity under every shock.
    """
    k, n = coefficients.shape
    padding = np.random.default_rng(0).standard_normal((n, n))

    def unpack(point):
        a0, a_plus = point[: n * n].reshape(n, n), point[n * n :].reshape(k, n)
        return a_plus @ np.linalg.inv(a0), np.linalg.inv(a0).T

    def zeros(point):
        return np.concatenate([f[:, j] for j, f in zip(order, rows(*unpack(point)), strict=True)])

    def sampler_coordinates(point):
        b, impact = unpack(point)
        factor = np.linalg.cholesky(impact @ impact.T)
        q, spheres = np.linalg.solve(factor, impact)[:, order], []
        for place, f in enumerate(rows(b, factor)):
            taken = np.vstack([q[:, :place].T, f])
            basis, r = np.linalg.qr(np.vstack([taken, padding[len(taken) :]]).T)
            spheres.append(q[:, place] @ (basis * np.sign(np.diag(r)))[:, len(taken) :])
        return np.concatenate([b.ravel(), (impact @ impact.T).ravel(), *spheres])

    a0 = np.linalg.inv(impact).T
    point = np.concatenate([a0.ravel(), (coefficients @ a0).ravel()])
    tangent = _jacobian(sampler_coordinates, point) @ null_space(_jacobian(zeros, point))
    log_volume = np.log(np.linalg.svd(tangent, compute_uv=False)).sum()
    return -(2 * n + k + 1) * np.linalg.slogdet(a0)[1] - log_volume
