"""The paper's algorithms, with no shortcut."""

import numpy as np
from scipy import stats

from tests.reference.language import World


def haar(rng, n, size):
    q, r = np.linalg.qr(rng.standard_normal((size, n, n)))
    return q * np.sign(np.diagonal(r, axis1=1, axis2=2))[:, None, :]


def reduced_forms(rng, y, x, size):
    """Draws of B and of the Cholesky factor of Sigma, under the flat prior."""
    n, precision = y.shape[1], np.linalg.inv(x.T @ x)
    mean = precision @ x.T @ y
    scale = (y - x @ mean).T @ (y - x @ mean)
    sigma = stats.invwishart(len(y), scale).rvs(size, random_state=rng).reshape(size, n, n)
    factor = np.linalg.cholesky(sigma)
    noise = rng.standard_normal((size, *mean.shape))
    return mean + np.linalg.cholesky(precision) @ noise @ factor.transpose(0, 2, 1), factor


def omega(rng, irf, restrictions, simulations, dates, names=None, variables=None):
    """Algorithm 2, for the responses of one draw."""
    n = irf.shape[1]
    shocks = rng.standard_normal((simulations, len(dates), n))
    world = World(irf[None], shocks, names or range(n), variables or range(n), dates)
    return world.holds(restrictions).mean()


def in_null_spaces(rng, factor, zeros):
    """Rotations whose first columns are each uniform, given the earlier ones and their zeros.

    `zeros` has, for each of those shocks, the variables that it does not move on impact.
    """
    size, n, _ = factor.shape
    q = np.empty((size, n, 0))
    for variables in [*zeros, *[[]] * (n - len(zeros))]:
        taken = [q, factor[:, variables].transpose(0, 2, 1), rng.standard_normal((size, n, 1))]
        basis, r = np.linalg.qr(np.concatenate(taken, axis=2))
        q = np.concatenate([q, basis[..., -1:] * np.sign(r[:, -1:, -1:])], axis=2)
    return q
