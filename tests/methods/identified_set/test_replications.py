"""What the bootstrap of a set does at the dates of events, and the band that it gives."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import narrative_svar as ns
from tests.models import simulated

first, second = ns.Shock("first"), ns.Shock("second")

# One surprise, at the last date, makes nearly all the variance of x.
DATA = simulated(400, np.eye(2))[0]
DATA.iloc[-1, 0] = 1000
BEFORE, EVENT = DATA.index[-2:]
VAR = ns.VAR(DATA, 1)
SIGNS = [first.at(EVENT) > 0, second.at(EVENT) > 0]


def variance_ratios(restrictions):
    """Each replication's variance of x, over the data's. The largest impact on x is its root."""
    found = VAR.identified_set(restrictions, rotations=20_000, seed=1)
    bootstrap = found.bootstrap(600, horizon=0, rotations=500, seed=1)
    ends = [end.sel(variable="x", shock="first") for end in (bootstrap.lower, bootstrap.upper)]
    return np.square(ends).max(axis=0).ravel() / VAR.covariance.loc["x", "x"]


@pytest.mark.parametrize(
    "restrictions",
    [SIGNS, [first.total(BEFORE, EVENT) > 0, second.total(BEFORE, EVENT) > 0]],
    ids=["date", "window"],
)
def test_an_event_takes_the_shocks_of_a_second_solution(restrictions):
    # A solution splits the surprise into cos(a) and sin(a), with a uniform on a quarter circle.
    # Under another's split b, the share cos(a - b)^2 of it falls on x: on average 1/2 + 2/pi^2.
    ratios = variance_ratios(restrictions)
    error = ratios.std() / np.sqrt(len(ratios))
    assert ratios.mean() == pytest.approx(1 / 2 + 2 / np.pi**2, abs=4 * error)
    assert ratios.max() < 1.05


def test_an_event_keeps_its_own_shocks_if_a_contribution_is_restricted():
    assert_allclose(variance_ratios([*SIGNS, first.contribution("x", EVENT) > 0]), 1, atol=0.1)


def test_the_band_leaves_half_of_the_rest_beyond_each_end():
    found = VAR.identified_set(SIGNS, rotations=500, seed=1)
    bootstrap = found.bootstrap(101, horizon=0, seed=1)
    band = bootstrap.bands(0.8).loc["first", "y", 0]
    lower, upper = (np.sort(x[:, 0, 1, 0]) for x in (bootstrap.lower, bootstrap.upper))
    assert_allclose(band, [lower[10], upper[90]])
