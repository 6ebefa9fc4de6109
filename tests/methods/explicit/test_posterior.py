"""The draws, against grids, closed forms and a known truth."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import narrative_svar as ns
from narrative_svar.priors import AsymmetricT, Beta, Gamma, Normal, Structural, StudentT
from tests.methods.explicit.models import (
    ALPHA,
    BETA,
    DATA,
    EQUATIONS,
    MARKET,
    PARAMETERS,
    VAR,
    market,
    slopes,
)
from tests.reference.explicit import Conjugate

# A grid in the logs of (-beta, alpha), and the log of the usual priors' mass in each cell.
LOGS = np.linspace(-12, 7, 761)
BETAS, ALPHAS = -np.exp(LOGS)[:, None], np.exp(LOGS)[None, :]
_SIDE = stats.t.logpdf(np.exp(LOGS), 3, 0.6, 0.6) + LOGS
LOG_PRIOR = _SIDE[:, None] + _SIDE
LEVELS = np.array([0.01, 0.05, 0.16, 0.5, 0.84, 0.95, 0.99])


def grid_levels(log_mass, axis, values):
    """The mass of the elasticities that are smaller in size than each of `values`."""
    mass = np.exp(log_mass - log_mass.max()).sum(axis=1 - axis)
    return np.interp(np.log(np.abs(values)), LOGS, (mass.cumsum() - mass / 2) / mass.sum())


def assert_matches_grid(posterior, log_mass):
    errors = np.sqrt(LEVELS * (1 - LEVELS) / posterior.diagnostics.ess)
    for axis, name in enumerate(["beta", "alpha"]):
        found = grid_levels(log_mass, axis, posterior.parameters[name].abs().quantile(LEVELS))
        assert np.abs((found - LEVELS) / errors).max() < 4


@pytest.mark.parametrize("variance", [1, 0.1, 0.001])
def test_the_labour_market_matches_a_grid(research_data, variance):
    data = research_data("bh2015_labor").set_axis(["price", "quantity"], axis=1)
    prior = Structural(EQUATIONS, PARAMETERS, long_run={"supply": {"price": variance}})
    posterior = ns.VAR(data, 8).sample_structural(prior, draws=40_000, seed=1)
    twin = Conjugate(data, 8, {(1, 0): variance})
    assert posterior.diagnostics.ess > 20_000
    assert_matches_grid(posterior, LOG_PRIOR + twin.log_likelihood(slopes(BETAS, ALPHAS)))


def test_a_belief_on_an_impact_matches_a_grid_before_and_after_the_data():
    prior = replace(MARKET, beliefs={"impact(supply, price)": AsymmetricT(0.2, 0.2, skew=-0.5)})
    posterior = VAR.sample_structural(prior, draws=20_000, seed=1, chains=6)
    impact = 1 / (BETAS - ALPHAS)
    before = LOG_PRIOR + stats.t.logpdf(impact, 3, 0.2, 0.2) + stats.norm.logcdf(-2.5 * impact)
    twin = Conjugate(DATA, 2, {(1, 0): 0.1}, own_lag=0.5)
    assert_matches_grid(posterior, before + twin.log_likelihood(slopes(BETAS, ALPHAS)))
    band = posterior.parameter_table().loc["alpha", "prior"]
    assert_allclose(grid_levels(before, 1, band), [0.16, 0.5, 0.84], atol=0.016)


def test_priors_of_several_families_match_a_grid():
    parameters = {"beta": PARAMETERS["beta"], "alpha": Gamma(0.6, 0.3)}
    beliefs = {"impact(supply, price)": Normal(-0.5, 0.2), "alpha / (alpha - beta)": Beta(0.7, 0.1)}
    prior = replace(MARKET, parameters=parameters, beliefs=beliefs)
    before = _SIDE[:, None] + stats.gamma.logpdf(ALPHAS, 4, scale=0.15) + LOGS
    before += stats.norm.logpdf(1 / (BETAS - ALPHAS), -0.5, 0.2)
    before += stats.beta.logpdf(ALPHAS / (ALPHAS - BETAS), 14, 6)
    twin = Conjugate(DATA, 2, {(1, 0): 0.1}, own_lag=0.5)
    posterior = VAR.sample_structural(prior, draws=20_000, seed=1)
    assert_matches_grid(posterior, before + twin.log_likelihood(slopes(BETAS, ALPHAS)))


@pytest.mark.parametrize("bounds", [(None, None), (0.4, 0.7), (-1e18, 0.5)])
def test_each_kind_of_bound_keeps_the_posterior(bounds):
    alpha = StudentT(0.6, 0.2, lower=bounds[0], upper=bounds[1])
    prior = Structural(EQUATIONS, {"beta": BETA, "alpha": alpha})
    draws = VAR.sample_structural(prior, seed=1, thin=30).parameters["alpha"]
    x = np.linspace(*np.clip(alpha._bounds, -0.99, 4), 20_000)
    logs = stats.t.logpdf(x, 3, 0.6, 0.2) + Conjugate(DATA, 2).log_likelihood(slopes(BETA, x))
    mass = np.exp(logs - logs.max()).cumsum()
    assert stats.kstest(np.interp(draws, x, mass / mass[-1]), "uniform").pvalue > 0.001


def test_given_a_the_variances_are_gamma_and_the_lags_normal():
    posterior = VAR.sample_structural(MARKET, draws=20_000, seed=1)
    twin, found = Conjugate(DATA, 2, {(1, 0): 0.1}, own_lag=0.5), posterior.structure
    assert_allclose(found["A"], slopes(*posterior.parameters.to_numpy().T))
    scores = []
    for i in range(2):
        (a, b, d), (g, m, w) = (found[x][:, i].to_numpy() for x in "ABD"), twin.equation(i)
        levels = stats.gamma.cdf(((a @ w) * a).sum(axis=1) / d, 2 + twin.periods / 2)
        errors = np.linalg.solve(np.linalg.cholesky(m), (b - a @ g.T).T) / np.sqrt(d)
        scores += [stats.norm.ppf(levels), *errors]
    assert min(stats.kstest(score, "norm").pvalue for score in scores) > 0.001 / len(scores)
    assert_allclose(np.cov(scores), np.eye(len(scores)), atol=4 * np.sqrt(2 / 20_000))
    # The shared results read the same model: the shocks are (A y - B x) over their sizes.
    a, b, d = (found[x][7].to_numpy() for x in "ABD")
    assert_allclose(posterior.shocks().draws[7], (twin.y @ a.T - twin.x @ b.T) / np.sqrt(d))


def instrumented(data, leak):
    equations = EQUATIONS | {"noise": "weather = gamma * shock(supply) + leak * shock(demand)"}
    parameters = PARAMETERS | {"gamma": StudentT(0.5, 1, lower=0), "leak": leak}
    return ns.VAR(data, 1).sample_structural(Structural(equations, parameters), seed=1)


def test_a_simulated_model_is_recovered():
    posterior = instrumented(market(20_000), leak=0)
    truth = [
        (posterior.parameters, [BETA, ALPHA, 1]),
        (posterior.structure["D"], [4, 1, 1]),
        (posterior.draws["coefficients"], 0.5 * np.eye(4, 3)),
        (posterior.draws["impact"], [[4 / 3, -2 / 3, 0], [2 / 3, 2 / 3, 0], [0, 1, 1]]),
    ]
    for draws, values in truth:
        mean, spread = np.mean(np.asarray(draws), axis=0), np.std(np.asarray(draws), axis=0)
        assert (np.abs(mean - values) <= 4 * spread + 1e-12).all()
    # The posterior is as narrow as the asymptotic errors of IV, which carry over to the variance.
    error = 2 * np.sqrt(2 / 20_000) / (2 / 3)
    assert posterior.parameters["beta"].std() == pytest.approx(error, rel=0.1)
    variance_error = np.hypot(2 * (8 / 3) * error, 4 * np.sqrt(2 / 20_000))
    assert float(posterior.structure["D"][:, 0].std()) == pytest.approx(variance_error, rel=0.1)


def test_doubt_about_an_instrument_widens_the_band_to_cover_the_truth():
    data = market(2000, leak=0.1)
    trusted, nearly, doubted = (
        instrumented(data, leak).parameters["beta"].quantile([0.025, 0.5, 0.975]).to_numpy()
        for leak in [0, StudentT(0, 1e-5), StudentT(0, 0.1, 30)]
    )
    covariances = ns.VAR(data, 1).covariance["weather"]
    # Trusted, it is the IV estimate, which the leak biases.
    estimate = covariances["quantity"] / covariances["price"]
    assert abs(trusted[1] - estimate) < 0.1 * np.ptp(trusted)
    assert_allclose(nearly, trusted, atol=0.06 * np.ptp(trusted))
    assert trusted[2] < BETA
    assert doubted[0] < BETA < doubted[2]


def test_chains_leave_a_mode_of_no_mass():
    """Nearly half of this prior has alpha < beta, beyond the wall at det A = 0."""
    prior = Structural(EQUATIONS, {"beta": BETA, "alpha": StudentT(-0.9, 1)})
    var = ns.VAR(market(500)[["price", "quantity"]], 1)
    posterior = var.sample_structural(prior, chains=32, draws=16_000, seed=1)
    assert posterior.parameters["alpha"].min() > 0


def test_equations_that_can_trade_places_are_reported():
    prior = Structural(EQUATIONS, dict.fromkeys(PARAMETERS, StudentT(0, 1)))
    with pytest.warns(ns.MixingWarning, match="separate modes.*trade places"):
        VAR.sample_structural(prior, chains=16, draws=400, thin=2, warmup=5000, seed=1)


@pytest.mark.parametrize("warmup", [0, 50])
def test_short_chains_are_reported(warmup):
    with pytest.warns(ns.MixingWarning, match=rf"Raise draws, warmup \(now {warmup}\)"):
        posterior = VAR.sample_structural(MARKET, draws=101, warmup=warmup, thin=3, seed=1)
    assert posterior.diagnostics.proposals == 4 * (warmup + 26 * 3)
    assert len(posterior.parameters) == posterior.draws.sizes["draw"] == 101


def test_a_seed_fixes_the_draws_on_any_threads():
    first = VAR.sample_structural(MARKET, chains=9, draws=9000, threads=1, seed=3)
    again = VAR.sample_structural(MARKET, chains=9, draws=9000, threads=3, seed=3)
    assert first.draws.identical(again.draws)
    assert first.parameters.equals(again.parameters)
    assert len(np.unique(first.diagnostics.chains.draws[:, 0, 0])) == 9
    other = VAR.sample_structural(MARKET, seed=4)
    assert other.parameters.iloc[0, 0] != first.parameters.iloc[0, 0]
