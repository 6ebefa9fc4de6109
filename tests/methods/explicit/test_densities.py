"""Each density that the chains use, against SciPy and the paper's formulas."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import narrative_svar as ns
from narrative_svar._native import Job
from narrative_svar.methods.explicit.chains import survey
from narrative_svar.methods.explicit.model import bind
from narrative_svar.priors import AsymmetricT, Structural, StudentT
from tests.methods.explicit.models import DATA, MARKET, VAR, market, slopes
from tests.reference.explicit import Conjugate


def log_kernel(prior, x):
    tilt = stats.norm.logcdf(getattr(prior, "skew", 0) * x / prior.scale)
    return stats.t.logpdf(x, prior.degrees, prior.location, prior.scale) + tilt


def surveyed(prior, points, var=VAR):
    return survey(bind(prior, var._design), np.asarray(points, dtype=float), Job(1))


@pytest.mark.parametrize("own_lag", [1, 0.5])
def test_b_and_d_integrate_out_to_a_student_t_of_the_data(own_lag):
    twin = Conjugate(DATA, 2, {(1, 0): 0.1}, own_lag=own_lag)
    points = np.random.default_rng(0).uniform([-3, 0], [0, 3], (6, 2))
    expected = []
    for a in slopes(*points.T):
        expected.append(twin.periods * np.log(abs(np.linalg.det(a))))
        for i, row in enumerate(a):
            eta, m = twin.lag_prior(i)
            shape = (row @ twin.s @ row) * (np.eye(twin.periods) + twin.x @ m @ twin.x.T)
            expected[-1] += stats.multivariate_t.logpdf(twin.y @ row, twin.x @ eta @ row, shape, 4)
    found = surveyed(replace(MARKET, own_lag=own_lag), points)
    assert np.ptp(found.likelihood - expected) < 1e-7
    assert np.ptp(found.likelihood - twin.log_likelihood(found.a)) < 1e-7


THREE = market(50)
THREE_VAR = ns.VAR(THREE, 1)
TIED = Structural(
    {
        "noise": "weather - g * shock(supply) = 0.1 * shock('the demand')",
        "the demand": "quantity = -(lambda + 2 * rho) * price + weather / 4",
        "supply": "(1 - rho) * price = lambda * (quantity - k * 'weather') / g",
    },
    {"lambda": StudentT(1, 1), "k": 3, "rho": StudentT(0, 2, 5), "g": StudentT(1, 3)},
    beliefs={
        "impact(supply, price) / impact(noise, quantity)": AsymmetricT(0, 1, skew=0.1),
        "lambda - rho": StudentT(0, 1),
    },
    kappa=0.7,
    tightness=0.5,
)


@given(st.integers(0, 1000))
def test_ties_shocks_and_beliefs_mean_what_they_say(seed):
    points = np.random.default_rng(seed).normal(size=(3, 3))
    found, logs = surveyed(TIED, points, THREE_VAR), []
    for (slope, rho, g), a, subjects in zip(points, found.a, found.subjects, strict=True):
        demand = np.array([slope + 2 * rho, 1, -0.25])
        supply = np.array([1 - rho, -slope / g, 3 * slope / g])
        assert_allclose(a, [[0, 0, 1] - g * supply - 0.1 * demand, demand, supply], atol=1e-12)
        impact = np.linalg.inv(a)
        assert_allclose(subjects, [slope, rho, g, impact[0, 2] / impact[1, 0], slope - rho])
        logs.append(sum(map(log_kernel, TIED._subjects.values(), subjects)))
    assert_allclose(found.prior - found.prior[0], np.array(logs) - logs[0], atol=1e-8)
    twin = Conjugate(THREE, 1, kappa=0.7, tightness=0.5)
    assert np.ptp(found.likelihood - twin.log_likelihood(found.a)) < 1e-7
