import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.api import VAR

import narrative_svar as ns
from tests.models import SIGNS, VOLCKER, arrays


@pytest.mark.parametrize(
    ("constant", "trend", "code"), [(False, False, "n"), (True, False, "c"), (True, True, "ct")]
)
def test_least_squares_matches_statsmodels(macro, constant, trend, code):
    exog = np.random.default_rng(0).standard_normal((len(macro), 2))
    own = ns.VAR(macro, 3, constant=constant, trend=trend, exog=exog)
    other = VAR(macro.to_numpy(), exog).fit(3, trend=code)
    terms = ["constant"] * constant + ["trend"] * trend + ["exog1", "exog2"]
    assert list(own.coefficients.index[11:]) == ["tbilrate.L3", *terms]
    assert_allclose(own.coefficients, np.roll(other.params, -len(terms), axis=0), atol=1e-7)
    assert_allclose(own.residuals, other.resid, atol=1e-8)
    assert_allclose(own.covariance, other.sigma_u_mle)
    assert own.residuals.index.equals(macro.index[3:])


def test_the_posterior_mean_of_sigma_is_that_of_the_inverse_wishart(macro):
    model = ns.VAR(macro[:30], 1)
    impact = arrays(model.sample([], draws=200_000, seed=1))[1]
    sigma = impact @ impact.transpose(0, 2, 1)
    expected = model.covariance.to_numpy() * 29 / (29 - 4 - 1)
    assert np.all(np.abs(sigma.mean(axis=0) - expected) < 4 * sigma.std(axis=0) / 200_000**0.5)


def test_units_change_nothing_but_the_units(macro):
    units = np.array([1e12, 1, 1e-9, 1])
    plain, scaled = (
        ns.VAR(data, 4).sample(SIGNS + VOLCKER, draws=50, seed=1) for data in (macro, macro * units)
    )
    assert_allclose(scaled.irf(8).draws / units[:, None], plain.irf(8).draws, atol=1e-7)
    assert_allclose(scaled.shocks().draws, plain.shocks().draws, atol=1e-6)


def test_a_single_variable_is_an_autoregression(macro):
    shock, model = ns.Shock("s"), ns.VAR(macro["tbilrate"], 1)
    found = model.sample(shock.response("tbilrate") > 0, draws=100, seed=1)
    coefficients, impact = arrays(found)
    assert_allclose(found.irf(3).draws[:, 3, 0, 0], impact[:, 0, 0] * coefficients[:, 0, 0] ** 3)
    with pytest.raises(ns.RestrictionError, match="no other shock"):
        model.sample(shock.overwhelming("tbilrate", "1980Q1"))


@pytest.mark.parametrize("options", [{"lags": 0}, {"lags": 2.5}, {"lags": 2, "trend": "ct"}])
def test_bad_options_are_named(macro, options):
    with pytest.raises(ns.DataError, match=f"{list(options)[-1]} must be"):
        ns.VAR(macro, **options)
