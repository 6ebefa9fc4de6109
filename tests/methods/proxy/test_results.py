import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import narrative_svar as ns
from tests.methods.proxy.economy import economy, proxy

pytestmark = pytest.mark.filterwarnings("ignore::narrative_svar.MixingWarning")
DATA, Z, _ = economy(120, instruments=2)
Z.iloc[:9, 0] = np.nan
OUTER = DATA["x"].abs().rename("outer")


def reloaded(result, folder):
    result.save(folder / "result.nc")
    loaded = ns.load(folder / "result.nc")
    assert type(loaded) is type(result)
    assert (loaded.summary(), loaded._repr_html_()) == (result.summary(), result._repr_html_())
    return loaded


def assert_same(loaded, result):
    xr.testing.assert_identical(loaded.draws, result.draws)
    xr.testing.assert_identical(*(x.peripheral(OUTER, 2).draws for x in (loaded, result)))
    pd.testing.assert_frame_equal(loaded.policy_rules(lags=True), result.policy_rules(lags=True))


def test_a_loaded_estimate_gives_the_same_bootstrap_and_posterior(tmp_path):
    prior = ns.priors.Minnesota(0.3, 1.0, None)
    estimate = proxy(DATA, Z, prior=prior, factorization="variance_share", horizons=5, target="z")
    loaded = reloaded(estimate, tmp_path)
    assert_same(loaded, estimate)
    pd.testing.assert_frame_equal(loaded.first_stage, estimate.first_stage)

    resampled = estimate.bootstrap(20, seed=1)
    assert_same(reloaded(loaded.bootstrap(20, seed=1), tmp_path), resampled)

    demand, controls = ns.Shock("demand"), OUTER.rename(7)
    restrictions = [demand.response("z") > 0, demand.most_important("z", "2004Q1")]
    options = {"draws": 30, "seed": 1, "missing": "impute", "controls": controls}
    posterior = estimate.sample(restrictions, **options)
    again = reloaded(loaded.sample(restrictions, **options), tmp_path)
    assert_same(again, posterior)
    assert isinstance(again, ns.Posterior)
    assert list(map(repr, again.restrictions)) == list(map(repr, restrictions))
    assert again.diagnostics.r_hat == posterior.diagnostics.r_hat
    xr.testing.assert_identical(again.instrument_equations, posterior.instrument_equations)


def test_weak_instrument_sets_load_whole(tmp_path):
    sets = proxy(DATA, Z[["z0"]], method="regressor").weak_iv_sets(3, level=0.9, scale=("x", -2))
    loaded = reloaded(sets, tmp_path)
    pd.testing.assert_frame_equal(loaded.table, sets.table)
    with xr.open_dataset(tmp_path / "result.nc") as file:
        ends = file["sets"].sel(variable="y", horizon=2).to_numpy()
    assert tuple(map(tuple, ends)) == sets.confidence_set("y", 2).pieces


def test_legends_say_what_each_result_is():
    estimate = proxy(DATA, Z[["z0"]])
    figures = [
        estimate.irf(2).plot(estimate.bootstrap(9, seed=1).irf(2), variables="y"),
        estimate.weak_iv_sets(2).plot(variables="y", level=0.9),
    ]
    assert [[text.get_text() for text in x.legends[0].get_texts()] for x in figures] == [
        ["estimate", "bootstrap (median, 68% band)"],
        ["robust to a weak instrument, 90%", "delta method, 90%"],
    ]
    plt.close("all")
