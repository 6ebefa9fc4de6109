"""`decay` and `own_lag`, against the matrix t density of the data."""

import numpy as np
import pytest
from scipy.special import multigammaln

import narrative_svar as ns
from narrative_svar.priors import Minnesota
from tests.models import simulated
from tests.reference import var

LAGS = 3
DATA = simulated(30, [[1, 0.3], [-0.5, 2]], persistence=0.9)[0] + [5, -3]
Y, X = var.regression(DATA, LAGS, np.ones((30, 1)))
PSI = np.array([np.polyfit(X[:, j], Y[:, j], 1, full=True)[1][0] for j in (0, 1)]) / (len(Y) - 2)


def log_density(y, x, decay, own):
    variances = [0.3**2 / (lag**decay * psi) for lag in range(1, LAGS + 1) for psi in PSI]
    rows = np.eye(len(y)) + x * [*variances, 1e6] @ x.T
    errors, degrees = y - x[:, :2] * own, 4 + len(y)
    scale = np.diag(PSI) + errors.T @ np.linalg.solve(rows, errors)
    constant = multigammaln(degrees / 2, 2) - multigammaln(2, 2) - len(y) * np.log(np.pi)
    sizes = [np.linalg.slogdet(matrix).logabsdet for matrix in (np.diag(PSI), rows, scale)]
    return constant + np.dot([2, -1, -degrees / 2], sizes)


@pytest.mark.parametrize("decay", [0, 1, 3.5])
def test_the_variance_of_a_lag_falls_like_its_power(decay):
    found = ns.VAR(DATA, LAGS, prior=Minnesota(0.3, None, None, decay)).log_marginal_likelihood
    assert found == pytest.approx(log_density(Y, X, decay, 1), abs=1e-6)


@pytest.mark.parametrize("own", [(0.5, 1), (0, 0.8)])
def test_the_dummy_for_a_unit_root_fades_with_the_own_lag(own):
    """A variable that is thought to be white noise has no such dummy."""
    y = np.diag(DATA[:LAGS].mean().to_numpy() * own / 0.7)[np.nonzero(own)]
    x = np.hstack([y, y, y, np.zeros((len(y), 1))])
    both = log_density(np.vstack([y, Y]), np.vstack([x, X]), 2, own)
    prior = Minnesota(0.3, 0.7, None, own_lag=dict(zip(DATA, own, strict=True)))
    found = ns.VAR(DATA, LAGS, prior=prior).log_marginal_likelihood
    assert found == pytest.approx(both - log_density(y, x, 2, own), abs=1e-6)
