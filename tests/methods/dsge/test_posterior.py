"""The DSGE-VAR's draws and marginal likelihood, against answers that are known another way."""

import math
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import logsumexp, softmax

import narrative_svar as ns
from narrative_svar._native import Job
from narrative_svar.dsge import DSGEVAR, Model, StateSpace
from narrative_svar.priors import Gamma, Normal, Uniform
from tests.methods.dsge.cases import KEYNES, KNOWN, TRUTH, keynes_sample, measure, white_model
from tests.reference import dsge_var as reference

pytestmark = pytest.mark.filterwarnings("ignore:.*chains have not mixed")
FIXED = {"loading": 1, "noise": 1}
QUICK = {"chains": 2, "thin": 1, "seed": 1, "threads": 1}


@pytest.fixture(scope="module")
def drifting():
    """A model with means, trends and two instruments out of order, and its twin."""
    drift = np.array([[1, -2, 0.5], [0.02, 0, -0.01]])
    space = TRUTH.transition.to_numpy(), TRUTH.impact.to_numpy(), np.eye(3, 5)
    names = {name: getattr(KEYNES, name) for name in ("variables", "shocks", "observables")}
    model = Model(lambda: StateSpace(*space, *drift), {}, **names)
    data, shocks = model.solve().simulate(32, seed=1)
    pairs = [("cost", "inflation"), ("monetary", "rate")]
    given = [measure(TRUTH, shocks, *pair, seed) for seed, pair in enumerate(pairs)]
    loading, noise = {"cost": 0.7, "monetary": 1.2}, {"cost": 0.5, "monetary": 0.9}
    own = DSGEVAR(1.3 * data, model, given, 2, trend=True, loading=loading, noise=noise)
    plain = [
        (given[0].series.to_numpy(), 2, 2, 0.7, 0.5),
        (given[1].series.to_numpy(), 0, 0, 1.2, 0.9),
    ]
    return own, reference.NarrativeVar(space, drift, 1.3 * data.to_numpy(), plain, 2, (0.6, 1.4))


def test_the_density_with_the_coefficients_integrated_out_is_the_twins(drifting):
    own, twin = drifting
    problem = own._setup.problem(own._setup.weights((0.6, 1.4)))
    root = np.linalg.cholesky(twin.degrees * twin.centre + problem.likelihood.scatter)
    for precision in stats.wishart(12, np.linalg.inv(12 * twin.centre)).rvs(3, 1):
        found = problem.log_kernel((root.T @ precision @ root).reshape(1, -1), Job(1))
        jacobian = -6 * np.linalg.slogdet(root)[1]
        assert found[0] == pytest.approx(twin.log_density(precision) + jacobian, abs=1e-6)


def test_the_var_has_the_posterior_of_the_papers_gibbs_sampler(drifting):
    own, twin = drifting
    posterior = own.sample(0.6, 1.4, draws=2000, warmup=10, **QUICK)
    beta, covariance = twin.gibbs(200, np.random.default_rng(1))
    impact, coefficients = (posterior.draws[x].to_numpy() for x in ("impact", "coefficients"))
    for found, (mean, sd) in [
        (coefficients.mT.reshape(2000, -1), (x[:-2] for x in beta)),
        (impact @ impact.mT, (x[:3, :3] for x in covariance)),
    ]:
        # The standard errors are at most about 0.03 and 0.02.
        assert_allclose((found.mean(0) - mean) / sd, 0, atol=0.12)
        assert_allclose(found.std(0) / sd, 1, atol=0.08)
    evidence = posterior.marginal_likelihood
    assert evidence.log_value == pytest.approx(evidence.bridge, abs=0.05)


def white_sample():
    truth = white_model(scale=1.3).solve()
    data, shocks = truth.simulate(61, seed=1)
    instrument = measure(truth, shocks, "first", "a", 1)
    return data, instrument, np.column_stack([data, instrument.series])[1:]


def closed_form(rows, scale, loading, weight):
    root = np.array([[scale, 0.3, 0], [0.5, 1, 0], [scale * loading, 0, scale]])
    return reference.closed_form(rows, root @ root.T, weight * len(rows))


@pytest.mark.parametrize("weight", [0.05, 1, 1e6])
def test_the_marginal_likelihood_has_the_closed_form_of_known_dynamics(weight):
    data, instrument, rows = white_sample()
    dsge_var = DSGEVAR(data, white_model(), instrument, 1, **FIXED)
    found = dsge_var.sample(1e6, weight, draws=200, warmup=5, **QUICK).marginal_likelihood
    assert_allclose([found.log_value, found.bridge], closed_form(rows, 1, 1, weight), atol=0.02)


def test_with_free_parameters_it_is_the_integral_of_that_closed_form():
    data, instrument, rows = white_sample()
    # Half of the prior of `root` has no stable solution, and so no density.
    model = white_model(scale=Gamma(1, 0.4), root=Uniform(0, 2))
    dsge_var = DSGEVAR(data, model, instrument, 1, loading=Normal(0.5, 0.5), noise=1)
    posterior = dsge_var.sample(1e6, 0.5, draws=5000, warmup=300, **QUICK)

    scales, loadings = np.linspace(0.5, 2.3, 19), np.linspace(-0.2, 2.2, 17)
    logs = np.array([[closed_form(rows, s, c, 0.5) for c in loadings] for s in scales])
    logs += stats.gamma(6.25, scale=0.16).logpdf(scales)[:, None]
    logs += stats.norm(0.5, 0.5).logpdf(loadings)
    exact, found = logsumexp(logs) + math.log(0.1 * 0.15 / 2), posterior.marginal_likelihood
    assert abs(found.log_value - exact) < min(0.1, 4 * found.std_error)
    assert abs(found.bridge - exact) < min(0.1, 4 * found.bridge_error)

    draws, masses = posterior.parameters, softmax(logs)
    for name, values in {"scale": scales[:, None], "loading of first": loadings}.items():
        mean = np.sum(masses * values)
        sd = np.sum(masses * (values - mean) ** 2) ** 0.5
        assert_allclose([draws[name].mean(), draws[name].std()], [mean, sd], atol=0.1 * sd)
    assert_allclose(draws["root"].quantile([0.25, 0.75, 1]), [0.25, 0.75, 1], atol=0.05)
    assert posterior.proposals["no unique stable solution"] > 100
    assert posterior.proposals["not invertible"] == 0


def evidence_on_grid(model, weights):
    data, instrument = keynes_sample(200)
    dsge_var = DSGEVAR(data, model, instrument, 2, **FIXED)
    grid = dsge_var.compare(product(weights, weights), draws=100, warmup=5, **QUICK)
    return grid, grid.table["log_value"].unstack().to_numpy()


def test_the_marginal_likelihood_rises_with_both_weights_on_the_true_model():
    grid, values = evidence_on_grid(KNOWN, [0.05, 0.2, 0.8])
    assert (np.diff(values, axis=0) > 0.3).all()
    assert (np.diff(values, axis=1) > 0.3).all()
    assert grid.best == (0.8, 0.8)


def test_a_model_with_the_right_dynamics_and_the_wrong_shocks_is_told_apart():
    # Turning the shocks leaves the distribution of the variables as it was.
    turn = np.array([[0.6, -0.8, 0], [0.8, 0.6, 0], [0, 0, 1]])
    space = StateSpace(TRUTH.transition, TRUTH.impact @ turn)
    names = {name: getattr(KEYNES, name) for name in ("variables", "shocks", "observables")}
    _, values = evidence_on_grid(Model(lambda: space, {}, **names), [0.2, 0.8])
    assert (np.diff(values, axis=0) > 0.3).all()
    assert (np.diff(values, axis=1) < -3).all()


def test_parameters_and_shocks_are_recovered_from_simulated_data():
    data, instrument = keynes_sample(1000)
    posterior = DSGEVAR(data, KEYNES, instrument, 1).sample(10, draws=500, warmup=400, **QUICK)
    draws, truth = posterior.parameters, TRUTH.parameters
    truth |= {"loading of monetary": 1, "noise of monetary": 1}
    errors = {name: (truth[name] - own.mean()) / own.std() for name, own in draws.items()}
    assert max(map(abs, errors.values())) < 3.5, errors
    table = posterior.parameter_table()
    width = {side: table[side]["upper"] - table[side]["lower"] for side in ("prior", "posterior")}
    assert (width["posterior"] < 0.6 * width["prior"]).all()
    assert_allclose(posterior.signal_to_noise()["median"], 1, atol=0.15)
    medians = posterior.shock_correlations()["median"]["monetary"]
    assert_allclose(medians, [1, 0.5**0.5, 0.5**0.5], atol=0.05)
    expected = TRUTH.irf(4).draws[0].sel(shock="monetary")
    for responses in (posterior.irf(4), posterior.model_irf(4)):
        assert_allclose(responses.draws.median("draw")[..., 0], expected, atol=0.03)


RULES = {"spending": "spending", "tax": "tax_rate", "monetary": "rate"}


@pytest.mark.parametrize(
    ("order", "on_gap", "holds"),
    [
        ("monetary tax spending", 0, True),  # (a): all three rules are simple
        ("tax spending monetary", 0.5, True),  # (b): the one that is not comes last
        ("monetary tax spending", 0.5, False),
    ],
)
def test_proposition_1(order, on_gap, holds):
    """The monetary rule is not simple if it answers the output gap, which is not observed."""
    fiscal = ns.dsge.fiscal_model()
    truth = fiscal.solve(rate_on_gap=on_gap, monetary_sd=0.1, tax_sd=2)
    data, shocks = truth.simulate(100, seed=1)
    given = [measure(truth, shocks, x, RULES[x], i) for i, x in enumerate(order.split())]
    # Under a dogmatic prior, the VAR has the covariances of the population.
    dsge_var = DSGEVAR(data, fiscal.replace(**truth.parameters), given, 1, **FIXED)
    posterior = dsge_var.sample(1e6, draws=8, warmup=0, **QUICK)
    expected = truth.impact.loc[fiscal.observables, order.split()]
    error = np.abs(posterior.draws["impact"].mean("draw")[:, :3] - expected.to_numpy()).max()
    assert error < 0.002 if holds else error > 0.1
    rules = posterior.policy_rules()["median"]
    assert (abs(rules["monetary", "inflation"] - 0.25 * 1.5) < 0.005) == (on_gap == 0)
