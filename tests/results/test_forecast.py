import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.api import VAR

import narrative_svar as ns
from tests.models import SIGNS, arrays, simulated
from tests.reference import var

DATES = pd.period_range("1959Q1", "2010Q4", freq="Q")
EXOG = pd.DataFrame(np.random.default_rng(0).standard_normal((len(DATES), 2)), DATES, ["u", "v"])


@pytest.fixture(scope="module")
def point():
    model = ns.VAR(ns.datasets.us_macro(), 3, trend=True, exog=EXOG)
    return model.identified_set(ns.recursive(model.variables), seed=1)


def test_the_point_forecast_matches_statsmodels(point, macro):
    fit = VAR(macro.to_numpy(), EXOG[:196].to_numpy()).fit(3, trend="ct")
    expected = fit.forecast(macro.to_numpy()[-3:], 5, EXOG[196:201].to_numpy())
    for exog in [EXOG[["v", "u"]], EXOG[196:201].to_numpy(), EXOG.to_timestamp()]:
        found = point.forecast(5, exog=exog).draws
        assert_allclose(found[0], expected)
        assert found.indexes["date"].equals(DATES[196:201])


def test_future_shocks_add_the_forecast_error_variance(model):
    found = model.sample(SIGNS, draws=40_000, seed=1)
    errors = found.forecast(4).draws - found.forecast(4, shocks=False).draws
    variances = (var.impulse_responses(*arrays(found), 4, 3) ** 2).sum(axis=3).cumsum(axis=1)
    assert_allclose((errors**2 / variances).mean("draw"), 1, atol=0.03)
    assert found.forecast(4).draws.equals(found.forecast(4).draws)
    assert not found.forecast(4).draws.equals(found.forecast(4, seed=2).draws)


@pytest.mark.parametrize(
    ("index", "expected"),
    [
        (pd.date_range("2000-01-31", periods=30, freq="ME"), ["2002-07", "2002-08"]),
        (pd.bdate_range(end="2020-01-02", periods=30), ["2020-01-03", "2020-01-06"]),
        (range(1900, 1960, 2), ["1960", "1962"]),
        ([f"t{row}" for row in range(30)], ["1", "2"]),
    ],
)
def test_the_dates_continue(index, expected):
    model = ns.VAR(simulated(30, np.eye(2))[0].set_axis(index), 1)
    bands = model.sample([], draws=9, seed=1).forecast(2).bands()
    assert [str(date) for date in bands.loc["x"].index] == expected


@pytest.mark.parametrize(
    ("exog", "message"),
    [
        (None, 'Pass exog=, with "u", "v" from 2008Q1 to 2009Q1'),
        (EXOG[:199], "no row for 2008Q4"),
        (EXOG[["u"]], 'no exog column "v"'),
        (np.ones(5), 'a column for each of "u", "v"'),
    ],
)
def test_missing_future_regressors_are_named(point, exog, message):
    with pytest.raises(ns.DataError, match=message):
        point.forecast(5, exog=exog)


def test_the_baseline_splits_by_source(point, macro):
    whole, split = (
        point.decomposition("2003Q1", split_baseline=flag).draws for flag in (False, True)
    )
    sources = ["initial conditions", "constant", "trend", "u", "v"]
    assert list(split["shock"][4:]) == ["other", *sources]
    assert_allclose(split.sel(shock=sources).sum("shock"), whole.sel(shock="baseline"))
    x = np.zeros((20, 16))
    x[:, 14] = EXOG["u"]["2003Q1":"2007Q4"]
    assert_allclose(
        split.sel(shock="u"), var.simulate(arrays(point)[0], x, 3, np.zeros((1, 20, 4)))
    )
