from concurrent.futures import ThreadPoolExecutor
from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import narrative_svar as ns
from tests.methods.proxy.economy import economy, instruments_of, proxy, regression
from tests.models import arrays, simulated
from tests.reference import instruments as twin
from tests.reference import var as algebra

pytestmark = pytest.mark.filterwarnings("ignore::narrative_svar.WeakInstrumentWarning")


def refitted(data, z, b, resamples, as_regressors):
    """B and the instrumented columns, flat, for each pair of residuals and instruments."""
    residuals, instruments = map(np.array, zip(*resamples, strict=True))
    paths = algebra.simulate(
        np.tile(b, (len(residuals), 1, 1)), regression(data, z)[1], 1, residuals
    )
    found = []
    for path, own in zip(paths, instruments, strict=True):
        x = np.c_[np.vstack([data.iloc[0], path[:-1]]), np.ones(len(path))]
        estimate, sigma, gamma = twin.estimate(path, x, own, as_regressors)
        found.append(np.r_[estimate.ravel(), twin.conditional_cholesky(sigma, gamma).ravel()])
    return np.array(found)


def places(result, candidates):
    """Which of the candidates each replication is."""
    (b, impact), m = arrays(result), result.all_zero.size
    flat = np.hstack([b.reshape(len(b), -1), impact[:, :, :m].reshape(len(b), -1)])
    nearest = np.abs(flat[:, None, 0] - candidates[:, 0]).argmin(axis=1)
    assert_allclose(flat, candidates[nearest], atol=1e-7)
    return nearest


@pytest.mark.parametrize("method", ["external", "regressor"])
def test_each_replication_is_one_of_all_block_resamples_and_each_is_as_likely(method):
    data, z, _ = economy(21, instruments=2)
    z.iloc[[3, 8, 9], 0] = np.nan
    (y, x, own), estimate = regression(data, z), proxy(data, z, method=method)
    b = arrays(estimate)[0][0]
    u = y - x @ b
    means = np.array([u[place : place + 11].mean(axis=0) for place in range(10)] * 2)
    rows = [np.r_[i : i + 10, j : j + 10] for i, j in product(range(11), repeat=2)]
    candidates = refitted(data, z, b, [(u[r] - means, own[r]) for r in rows], method == "regressor")
    found = places(
        estimate.bootstrap(3000, block_length=10, bias_correction=False, seed=1), candidates
    )
    assert stats.chisquare(np.bincount(found, minlength=121)).pvalue > 0.001


def test_each_wild_replication_flips_residuals_and_instruments_together():
    data, z, _ = economy(9, variables=2)
    (y, x, own), estimate = regression(data, z), proxy(data, z)
    b, signs = arrays(estimate)[0][0], np.array(list(product([-1, 1], repeat=8)))[:, :, None]
    resamples = [(sign * (y - x @ b), sign * (own - own.mean())) for sign in signs]
    found = places(
        estimate.bootstrap(3000, method="wild", seed=1), refitted(data, z, b, resamples, False)
    )
    assert stats.chisquare(np.bincount(found, minlength=256)).pvalue > 0.001


def test_the_correction_removes_the_known_bias_of_an_autoregression():
    data, shocks = simulated(101, [[1.0]], persistence=0.7)
    var, z = ns.VAR(data, 1), ns.Instrument("first", shocks[0], "x")
    slope, variance = var.coefficients.iloc[0, 0], var.covariance.iloc[0, 0]
    for corrects, sign in [(False, -1), (True, 1)]:
        b, impact = arrays(
            var.proxy(z).bootstrap(20_000, block_length=1, bias_correction=corrects, seed=1)
        )
        # Kendall's bias. Its estimate, which counts twice, has a standard error of 0.004.
        assert b[:, 0].mean() == pytest.approx(slope + sign * (1 + 3 * slope) / 100, abs=0.015)
        assert (impact**2).mean() == pytest.approx(variance * 0.98**-sign, rel=0.006)
    near_unit_root = proxy(data.cumsum(), shocks).bootstrap(5, seed=1)
    assert "with more the VAR is explosive" in near_unit_root.summary()


def test_data_far_from_zero_and_exogenous_terms_lose_nothing():
    data, z, _ = economy(80, instruments=2)
    exog = pd.Series(np.sin(np.arange(80)), data.index, name="wave")
    models = (ns.VAR(data + level, 3, trend=True, exog=exog) for level in (0, 1e6))
    estimates = (m.proxy(instruments_of(data, z), factorization="variance_share") for m in models)
    near, far = (estimate.bootstrap(10, seed=1).irf(3).draws for estimate in estimates)
    assert_allclose(near, far, atol=1e-5)


def test_resamples_without_an_event_are_counted_and_drawn_again():
    data, z, _ = economy(61)
    z[~np.isin(np.arange(61), [20, 40])] = 0
    with pytest.warns(ns.DroppedDrawsWarning, match='"z0" was all zero in'):
        found = proxy(data, z).bootstrap(4000, block_length=6, seed=1)
    # Ten blocks, from 55 places, of which twelve hold an event.
    count, total = found.all_zero["first"], found.diagnostics.proposals
    assert stats.binomtest(count, total, (43 / 55) ** 10).pvalue > 0.001
    assert count == found.diagnostics.dropped == total - 4000
    assert np.isfinite(arrays(found)[1]).all()
    assert f"all zero in {count}" in found.summary()


def test_threads_and_an_executor_give_the_same_replications():
    estimate = proxy(*economy(60, instruments=2)[:2])
    alone = estimate.bootstrap(45, threads=1)
    seed = alone.diagnostics.seed
    with ThreadPoolExecutor(2) as pool:
        others = [
            estimate.bootstrap(45, seed=seed, **x) for x in ({"threads": 3}, {"executor": pool})
        ]
    for other in others:
        assert_array_equal(np.hstack(arrays(other)), np.hstack(arrays(alone)))
    assert not np.array_equal(arrays(estimate.bootstrap(45, seed=seed + 1))[1], arrays(alone)[1])


def test_block_bands_cover_near_their_level_and_wild_ones_do_not():
    options = {"block": {}, "short": {"block_length": 2}, "wild": {"method": "wild"}}
    hits = {kind: [] for kind in options}
    for seed in range(120):
        data, z, impact = economy(400, noise=1.5, seed=seed)
        estimate = proxy(data.reset_index(drop=True), z.reset_index(drop=True))
        truth = impact[:, 0] * np.c_[[1, 0.5, 0.25]]
        for kind, found in list(hits.items())[: 2 + (seed < 20)]:
            resampled = estimate.bootstrap(200, seed=seed, threads=1, **options[kind])
            b, own = arrays(resampled)
            paths = algebra.impulse_responses(b, own[:, :, :1], 1, 2)[..., 0]
            lower, upper = np.quantile(paths, [0.05, 0.95], axis=0)
            found.append((lower < truth) & (truth < upper))
    # The standard error is 0.015. A sample is only 18 of the default blocks, which costs 0.04.
    assert 0.85 < np.mean(hits["short"]) < 0.95
    assert 0.8 < np.mean(hits["block"]) < 0.95
    assert np.mean(hits["wild"], axis=(0, 2))[0] < 0.5


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"replications": 0}, ns.DataError, "replications must be"),
        ({"replications": 10**12}, ns.TooLargeError, "replications would take"),
        ({"method": "pairs"}, ns.DataError, "method must be one of"),
        ({"block_length": 30}, ns.DataError, "at most half of the 59 periods"),
        ({"block_length": 3, "method": "wild"}, ns.DataError, "not to the wild bootstrap"),
    ],
)
def test_bad_options_are_refused(options, error, message):
    with pytest.raises(error, match=message):
        proxy(*economy(60)[:2]).bootstrap(**options)
