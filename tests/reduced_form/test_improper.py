"""The flat prior and Jeffreys's."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import narrative_svar as ns
from tests.methods.proxy.economy import economy, proxy
from tests.models import arrays

NOISE = pd.DataFrame(np.random.default_rng(0).normal(size=(240, 6))).add_prefix("y")
JEFFREYS, SIGN = ns.priors.Jeffreys(), ns.Shock("s").response("y0") > 0


def test_under_jeffreys_a_coefficient_and_a_variance_have_their_classical_laws():
    var = ns.VAR(NOISE[["y0"]][:30], 9, prior=JEFFREYS)
    coefficients, impact = arrays(var.sample(SIGN, draws=20_000, seed=1))
    x, squares, degrees = var._design.arrays.x, (var.residuals["y0"] ** 2).sum(), 21 - 10
    error = np.sqrt(np.linalg.inv(x.T @ x)[0, 0] * squares / degrees)
    ratio = (coefficients[:, 0, 0] - var.coefficients.iloc[0, 0]) / error
    assert stats.kstest(ratio, stats.t(degrees).cdf).pvalue > 1e-3
    assert stats.kstest(squares / impact[:, 0, 0] ** 2, stats.chi2(degrees).cdf).pvalue > 1e-3
    assert var.coefficients.equals(ns.VAR(NOISE[["y0"]][:30], 9).coefficients)


def test_with_many_regressors_the_flat_band_misses_the_truth_and_says_so():
    def band(prior):
        posterior = ns.VAR(NOISE, 12, prior=prior).sample(ns.recursive(NOISE), seed=1)
        return posterior.irf(0).bands(0.9).iloc[0], posterior.summary()

    with pytest.warns(ns.DegreesOfFreedomWarning, match=r"= 0\.825.*ns\.priors\.Jeffreys\(\)"):
        flat, summary = band(None)
    assert "sqrt((T - k) / T) = 0.825" in summary
    jeffreys, summary = band(JEFFREYS)
    assert "Jeffreys, with T - k = 155 degrees" in summary
    assert flat["upper"] < 1
    assert jeffreys["lower"] < 1 < jeffreys["upper"]


def test_the_warning_comes_below_nine_tenths_and_only_where_the_prior_is_used():
    assert "= 0.901" in ns.VAR(NOISE[:235], 7).sample(SIGN, seed=1).summary()
    var = ns.VAR(NOISE[:232], 7)
    var.identified_set(SIGN, rotations=9)
    with pytest.warns(ns.DegreesOfFreedomWarning, match="= 0.899"):
        assert "= 0.899" in var.robust(SIGN, horizon=0, draws=2).summary()


def test_jeffreys_is_saved_and_has_no_marginal_likelihood(tmp_path):
    var = ns.VAR(NOISE, 1, prior=JEFFREYS)
    var.sample(SIGN, seed=1).save(tmp_path / "result.nc")
    assert ns.load(tmp_path / "result.nc")._origin.prior == JEFFREYS
    with pytest.raises(ns.DataError, match="improper"):
        _ = var.log_marginal_likelihood


@pytest.mark.filterwarnings("ignore::narrative_svar.MixingWarning")
def test_instruments_use_jeffreys_under_either_name():
    data, z, _ = economy(100)
    each = (proxy(data, z, prior=prior).sample(draws=20, seed=1) for prior in (None, JEFFREYS))
    assert np.array_equal(*(arrays(posterior)[1] for posterior in each))
