import numpy as np
import pytest
from scipy import stats

import narrative_svar as ns
from tests.methods.proxy.economy import economy, proxy, regression
from tests.reference import var as algebra

pytestmark = pytest.mark.filterwarnings("ignore::narrative_svar.WeakInstrumentWarning")


def jackknife_p_value(data, z, as_regressor, value, hac_lags):
    """For y's response summed to horizon 4, given an impact of -0.25 on z, with two lags.

    Each date's influence comes from a numerical derivative with respect to its weight.
    """
    y, x, own = regression(data, z, 2)
    seen, own = ~np.isnan(own[:, 0]), np.nan_to_num(own - np.nanmean(own))

    def moment(weights):
        both = np.hstack([x, own]) if as_regressor else x
        b = np.linalg.solve(both.T * weights @ both, both.T * weights @ y)
        impact = b[-1:] if as_regressor else own.T * weights @ (y - x @ b) / (weights @ seen)
        path = algebra.impulse_responses(b[None], impact.T[None], 2, 4)[0, :, :, 0]
        return -0.25 * path[:, 1].sum() - value * path[0, 2]

    parts = np.array([moment(1 + 1e-5 * row) - moment(1 - 1e-5 * row) for row in np.eye(len(y))])
    apart = np.abs(np.subtract.outer(*[np.arange(len(y))] * 2))
    variance = parts @ np.maximum(0, 1 - apart / (hac_lags + 1)) @ parts / 2e-5**2
    return stats.chi2.sf(moment(np.ones(len(y))) ** 2 / variance, 1)


@pytest.mark.parametrize(
    ("method", "hac_lags"), [("external", 0), ("external", 3), ("regressor", 2)]
)
def test_the_set_inverts_the_test_of_the_moment_condition(method, hac_lags):
    data, z, _ = economy(120)
    z.iloc[:15] = np.nan
    estimate, scale = proxy(data, z, lags=2, method=method), ("z", -0.25)
    sets = estimate.weak_iv_sets(4, level=0.8, cumulative="y", scale=scale, hac_lags=hac_lags)
    row, found = sets.table.loc["first", "y", 4], sets.confidence_set("y", 4)
    assert found.pieces == ((row["lower"], row["upper"]),)
    assert sets.ar_test("y", 4, found.lower) == pytest.approx(0.2)
    expected = jackknife_p_value(data, z, method == "regressor", found.upper, hac_lags)
    assert expected == pytest.approx(0.2, abs=1e-6)
    paths = estimate.irf(4, "y", scale).bands()["median"]
    assert list(sets.table["estimate"]) == pytest.approx(list(paths))
    # A set of a very low level is the delta method's interval.
    narrow = sets.confidence_set("y", 4, level=1e-3).length
    assert narrow == pytest.approx(2 * stats.norm.ppf(0.5005) * row["std_error"], rel=1e-4)


def test_a_true_value_is_rejected_at_the_level_even_if_the_instrument_is_nearly_noise():
    robust, usual = [], []
    for seed in range(150):
        data, z, impact = economy(300, noise=15, seed=seed)
        sets = proxy(data.reset_index(drop=True), z.reset_index(drop=True)).weak_iv_sets(2)
        for horizon, (i, name) in [(0, (1, "y")), (0, (2, "z")), (2, (2, "z"))]:
            truth = 0.5**horizon * impact[i, 0] / impact[0, 0]
            robust.append(sets.ar_test(name, horizon, truth) < 0.05)
            assert robust[-1] != (truth in sets.confidence_set(name, horizon))
        usual.append(sets.confidence_set("y", 0).length < np.inf)
        assert usual[-1] == (sets.wald > stats.chi2.ppf(0.95, 1))
    assert 0.03 < np.mean(robust) < 0.09
    assert np.mean(usual) < 0.5


def test_what_the_sets_cannot_do_is_explained():
    data, z, _ = economy(80, instruments=2)
    with pytest.raises(ns.DataError, match="for one instrument, and this estimate has 2"):
        proxy(data, z).weak_iv_sets()
    estimate = proxy(data, z[["z0"]])
    for options, message in [
        ({"scale": "x"}, "a variable and a size"),
        ({"hac_lags": 79}, "below"),
    ]:
        with pytest.raises(ns.DataError, match=message):
            estimate.weak_iv_sets(**options)
    sets = estimate.weak_iv_sets(3)
    assert sets.confidence_set("x", 0).pieces == ((1, 1),)
    with pytest.raises(ns.DataError, match=r"no horizon 4\. These sets have 0 to 3"):
        sets.ar_test("x", 4)
