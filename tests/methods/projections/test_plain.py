"""Ordinary IV against linearmodels, and its sets against the statistic written out."""

import numpy as np
import pandas as pd
import pytest
from linearmodels.iv import IV2SLS
from scipy.stats import chi2

import narrative_svar as ns

pytestmark = pytest.mark.filterwarnings("ignore::narrative_svar.WeakInstrumentWarning")


def sides(data, z, horizon, lags, extra=None):
    lagged = [data.shift(lag).add_suffix(str(lag)) for lag in range(1, lags + 1)]
    x = pd.concat([pd.Series(1.0, data.index, name="one"), *lagged, extra], axis=1)
    y = data["output"].shift(-horizon)
    rows = pd.concat([x, y, z], axis=1).notna().all(axis=1)
    return y[rows], x[rows], data["rate"][rows], z[rows]


@pytest.mark.parametrize("estimator", [ns.local_projection, ns.innovation_powered])
@pytest.mark.parametrize(
    ("bandwidth", "lags", "kernel"),
    [("auto", 2, [4, 4]), ("horizon", 1, [1, 10]), (0, 0, [0, 0]), (40, 3, [40, 40])],
)
def test_a_full_instrument_matches_linearmodels(estimator, bandwidth, lags, kernel, economy, roles):
    data, z, _ = economy(1, noise=1)
    extra = pd.DataFrame({"oil": np.cos(np.arange(200)), "time": np.arange(200)}, data.index)
    options = {"horizons": [0, 9], "lags": lags, "trend": True, "exog": extra["oil"]}
    table = estimator(data, instrument=z, bandwidth=bandwidth, **roles | options).table
    for (horizon, row), width in zip(table.iterrows(), kernel, strict=True):
        fit = IV2SLS(*sides(data, z, horizon, lags, extra)).fit(cov_type="kernel", bandwidth=width)
        f = fit.first_stage.individual["rate"].tstats["news"] ** 2
        expected = [fit.params["rate"], fit.std_errors["rate"], f, fit.nobs]
        found = row[["estimate", "std_error", "first_stage_f", "periods"]].to_list()
        assert found == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("missing", ["drop", "zero"])
def test_missing_values_are_left_out_or_zero(missing, economy, roles):
    data, _, z = economy(2)
    found = ns.local_projection(data, instrument=z, missing=missing, bandwidth=0, **roles).table
    fit = IV2SLS(*sides(data, z.fillna(0) if missing == "zero" else z, 3, 2)).fit()
    expected = [fit.params["rate"], fit.std_errors["rate"], fit.nobs, z.iloc[2:-3].count()]
    assert found.loc[3, ["estimate", "std_error", "periods", "observed"]].to_list() == (
        pytest.approx(expected, rel=1e-10)
    )


def test_the_sets_invert_the_statistic_and_gaps_keep_their_distance(economy, roles):
    kinds = set()
    data, _, news = economy(1, share=0.7, noise=6)
    for level in 1 - np.geomspace(0.9, 1e-4, 8):
        found = ns.local_projection(data, instrument=news, bandwidth=3, **roles)
        y, x, p, z = sides(data, news, 2, 2)
        time = y.index.astype("int64").to_numpy()
        kernel = np.maximum(0, 1 - abs(time[:, None] - time) / 4)
        y, p, z = (a.to_numpy() - x.to_numpy() @ np.linalg.lstsq(x, a)[0] for a in (y, p, z))
        g = np.array([z * y, -z * p])
        sums, g = g.sum(1), g - g.mean(1, keepdims=True)
        omega = g @ kernel @ g.T / (1 - x.shape[1] / len(x))
        form = np.outer(sums, sums) - chi2.ppf(level, 1) * omega
        expected = ns.ConfidenceSet._from_quadratic(form[1, 1], 2 * form[0, 1], form[0, 0])
        np.testing.assert_allclose(found.confidence_set(2, level).pieces, expected.pieces, 1e-9)
        for value, a in [(0.3, np.array([1, 0.3])), (-np.inf, np.array([0, 1]))]:
            statistic = (a @ sums) ** 2 / (a @ omega @ a)
            assert found.ar_test(2, value) == pytest.approx(chi2.sf(statistic, 1), rel=1e-9)
        kinds.add(expected.kind)
    assert kinds == {"interval", "two rays", "whole line"}


@pytest.mark.parametrize("estimator", [ns.local_projection, ns.innovation_powered])
def test_the_policy_moves_itself_one_for_one_on_impact(estimator, economy, roles):
    data, _, z = economy(3, periods=500)
    found = estimator(data, instrument=z, **roles | {"outcome": "rate"})
    np.testing.assert_allclose(found.confidence_set(0).pieces, [(1, 1)], rtol=1e-12)
    assert (found.table.loc[0, "std_error"], found.ar_test(0, 1)) == (0, 1)
    assert found.ar_test(0, 1.01) < 0.05
    assert 0.5 in found.confidence_set(1)


def test_an_instrument_is_aligned_by_date_or_taken_from_the_data(economy, roles):
    data, _, z = economy(4)
    expected = ns.local_projection(data, instrument=z, **roles).table
    shuffled = z.dropna().to_timestamp().iloc[::-1]
    for table, instrument in [(data, shuffled), (data.join(z), "news"), (data, z.to_frame())]:
        found = ns.local_projection(table, instrument=instrument, **roles).table
        pd.testing.assert_frame_equal(found, expected)
