from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tsa.api import VAR

import narrative_svar as ns
from narrative_svar.priors import Flat, Minnesota, NormalInverseWishart
from tests.models import arrays, simulated
from tests.reference import var

DATA = simulated(30, [[1, 0.3], [-0.5, 2]], persistence=0.9)[0] + [5, -3]
Y, X = var.regression(DATA, 2, np.ones((30, 1)))


def one_row_at_a_time(state, y, x):
    """The textbook recursion: the posterior, and the sum of the rows' Student t log densities."""
    (mean, covariance, scale, degrees), total = state, 0
    for y_t, x_t in zip(y, x, strict=True):
        spread, error, free = 1 + x_t @ covariance @ x_t, y_t - x_t @ mean, degrees - len(y_t) + 1
        total += stats.multivariate_t(shape=scale * spread / free, df=free).logpdf(error)
        gain = covariance @ x_t / spread
        mean, covariance = mean + np.outer(gain, error), covariance - np.outer(gain, gain) * spread
        scale, degrees = scale + np.outer(error, error) / spread, degrees + 1
    return (mean, covariance, scale, degrees), total


def assert_posterior(model, prior):
    (mean, covariance, scale, degrees), evidence = one_row_at_a_time(prior, Y, X)
    assert model.log_marginal_likelihood == pytest.approx(evidence, abs=1e-6)
    coefficients, impact = arrays(model.sample([], draws=100_000, seed=1))
    sigma = scale / (degrees - 3)
    variances = np.outer(np.diag(covariance), np.diag(sigma))
    assert np.all(np.abs(coefficients.mean(axis=0) - mean) < 4.5 * np.sqrt(variances / 1e5))
    assert_allclose(coefficients.var(axis=0), variances, rtol=0.025)
    assert_allclose((impact @ impact.transpose(0, 2, 1)).mean(axis=0), sigma, atol=0.02)


def test_a_normal_inverse_wishart_prior():
    rng = np.random.default_rng(0)
    root = rng.standard_normal((5, 5))
    prior = (
        rng.standard_normal((5, 2)),
        root @ root.T + np.eye(5),
        np.array([[2, 1], [1, 3.0]]),
        4.5,
    )
    assert_posterior(ns.VAR(DATA, 2, prior=NormalInverseWishart(*prior)), prior)


def test_numbers_diagonals_and_labels_stand_for_the_matrices():
    mean = ns.VAR(DATA, 2).coefficients
    full = NormalInverseWishart(mean.to_numpy(), 3 * np.eye(5), np.diag([1, 2]), 5)
    short = NormalInverseWishart(mean.iloc[::-1, ::-1], 3, pd.Series({"y": 2, "x": 1}), 5)
    assert (
        ns.VAR(DATA, 2, prior=full).log_marginal_likelihood
        == ns.VAR(DATA, 2, prior=short).log_marginal_likelihood
    )


@pytest.mark.parametrize(("mu", "delta"), [(None, None), (0.7, None), (None, 1.5), (0.7, 1.5)])
def test_the_minnesota_prior_and_its_dummies(mu, delta):
    fits = [np.polyfit(X[:, j], Y[:, j], 1, full=True)[1][0] for j in range(2)]
    psi, level = np.array(fits) / (len(Y) - 2), DATA[:2].mean().to_numpy()
    variances = [*(0.3**2 / (lag**2 * psi[j]) for lag in (1, 2) for j in range(2)), 1e6]
    prior = np.eye(5, 2), np.diag(variances), np.diag(psi), 4
    if mu:
        y = np.diag(level) / mu
        prior, _ = one_row_at_a_time(prior, y, np.hstack([y, y, np.zeros((2, 1))]))
    if delta:
        prior, _ = one_row_at_a_time(prior, [level / delta], [np.r_[level, level, 1] / delta])
    assert_posterior(ns.VAR(DATA, 2, prior=Minnesota(0.3, mu, delta)), prior)


def test_auto_finds_the_peak_of_the_marginal_likelihood(macro):
    best = ns.VAR(macro, 4, prior=Minnesota())
    for name in ["tightness", "sum_of_coefficients", "single_unit_root"]:
        for factor in (0.1, 0.9, 1.1, 10):
            other = replace(best.prior, **{name: factor * getattr(best.prior, name)})
            assert (
                ns.VAR(macro, 4, prior=other).log_marginal_likelihood < best.log_marginal_likelihood
            )
    assert f"tightness {best.prior.tightness:.3g}" in best.sample([], draws=5).summary()


def test_a_tight_prior_returns_its_own_mean():
    prior = Minnesota(1e-6, None, None, own_lag={"y": 0})
    coefficients, _ = arrays(ns.VAR(DATA, 2, prior=prior).sample([], draws=10, seed=1))
    assert_allclose(coefficients[:, :4] - np.diag([1, 0, 0, 0])[:, :2], 0, atol=1e-4)


def test_a_proper_prior_needs_fewer_rows_than_least_squares(macro):
    model, restriction = ns.VAR(macro[:20], 8, prior=Minnesota()), ns.Shock("s").response("m1") > 0
    assert np.isfinite(model.sample(restriction, seed=1).irf(4).draws).all()
    with pytest.raises(ns.DataError, match="too few"):
        model.identified_set(restriction)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: "minnesota", "prior must be like"),
        (lambda: Minnesota(tightness=0), "tightness must be a positive number"),
        (lambda: Minnesota(own_lag={"xx": 0}), 'Did you mean "x"'),
        (lambda: NormalInverseWishart(np.zeros((4, 2)), 1, 1, 5), "5 regressors and 2 variables"),
        (lambda: NormalInverseWishart(0, [1, 2], 1, 5), "covariance has shape"),
        (lambda: NormalInverseWishart(0, 1, [[1, 2], [2, 1]], 5), "positive definite"),
        (lambda: NormalInverseWishart(0, 1, [[1, 0.5], [0, 1]], 5), "symmetric"),
        (lambda: NormalInverseWishart(0, 1, 1, 1), "degrees must exceed 1"),
        (Flat, "no marginal likelihood"),
    ],
)
def test_a_bad_prior_is_named(make, message):
    with pytest.raises(ns.DataError, match=message):
        _ = ns.VAR(DATA, 2, prior=make()).log_marginal_likelihood


def test_lag_criteria_match_statsmodels(macro):
    own, other = ns.lag_criteria(macro, 8), VAR(macro.to_numpy()).select_order(8).ics
    assert list(own.index) == list(range(1, 9))
    assert_allclose(own, np.transpose([other[name][1:] for name in ("aic", "bic", "hqic")]))
