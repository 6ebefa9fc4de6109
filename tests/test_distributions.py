"""Each prior of one number against SciPy, in each place that takes one."""

import json
import math
import pickle
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, special, stats

import narrative_svar as ns
from narrative_svar._distributions import FAMILIES
from narrative_svar._native import Job
from narrative_svar.dsge import DSGEVAR
from narrative_svar.methods.dsge.tuning import from_free
from narrative_svar.methods.dsge.validity import _quadrature
from narrative_svar.methods.explicit.chains import run_chains, survey
from narrative_svar.methods.explicit.model import Plan, bind
from narrative_svar.priors import (
    AsymmetricT,
    Beta,
    Gamma,
    InverseGamma,
    Normal,
    Structural,
    StudentT,
    Uniform,
)
from tests.methods.dsge.cases import measure, white_model
from tests.methods.explicit.models import EQUATIONS, MARKET, VAR


def root_of_inverse_gamma(mean, sd):
    """The log density of a number with these moments, whose square is inverse gamma."""

    def scale(shape):
        return (mean**2 + sd**2) * (shape - 1)

    def excess(shape):
        return scale(shape) ** 0.5 * special.gamma(shape - 0.5) / special.gamma(shape) - mean

    shape = optimize.brentq(excess, 1.001, 100)
    return lambda x: stats.invgamma.logpdf(x**2, shape, scale=scale(shape)) + np.log(2 * x)


def tilted(degrees, location, scale, skew):
    t = stats.t(degrees, location, scale)
    return lambda x: t.logpdf(x) + stats.norm.logcdf(skew * x / scale)


INF = math.inf
# Each prior's log density up to a constant, and its support.
TWINS = {
    Normal(1, 2): (stats.norm(1, 2).logpdf, -INF, INF),
    Normal(1, 2, upper=0.5): (stats.norm(1, 2).logpdf, -INF, 0.5),
    Beta(0.7, 0.1, lower=0.6): (stats.beta(14, 6).logpdf, 0.6, 1),
    Beta(0.25, 0.25): (stats.beta(0.5, 1.5).logpdf, 0, 1),
    Gamma(2, 0.5): (stats.gamma(16, scale=0.125).logpdf, 0, INF),
    InverseGamma(1, 2): (root_of_inverse_gamma(1, 2), 0, INF),
    InverseGamma(0.5, 0.1, upper=0.6): (root_of_inverse_gamma(0.5, 0.1), 0, 0.6),
    Uniform(-1, 3): (stats.uniform(-1, 4).logpdf, -1, 3),
    StudentT(0.3, 2, 5): (stats.t(5, 0.3, 2).logpdf, -INF, INF),
    StudentT(0.6, 0.6, lower=0): (stats.t(3, 0.6, 0.6).logpdf, 0, INF),
    StudentT(-0.6, 0.6, 1, upper=0): (stats.t(1, -0.6, 0.6).logpdf, -INF, 0),
    StudentT(0.5, 0.2, lower=0, upper=1): (stats.t(3, 0.5, 0.2).logpdf, 0, 1),
    StudentT(0, 0.1, 50, lower=1): (stats.t(50, 0, 0.1).logpdf, 1, INF),
    AsymmetricT(-0.3, 0.5, skew=-2): (tilted(3, -0.3, 0.5, -2), -INF, INF),
    AsymmetricT(-1, 1, 4, skew=30, upper=3): (tilted(4, -1, 1, 30), -INF, 3),
    AsymmetricT(0.5, 0.1, skew=1, lower=0): (tilted(3, 0.5, 0.1, 1), 0, INF),
    AsymmetricT(1, 0.5, skew=-2, lower=0): (tilted(3, 1, 0.5, -2), 0, INF),
    AsymmetricT(0.5, 1, skew=0, lower=0): (tilted(3, 0.5, 1, 0), 0, INF),
}
each_prior = pytest.mark.parametrize("prior", TWINS, ids=repr)
LEVELS = np.array([0.05, 0.16, 0.5, 0.84, 0.95])


def mass_below(prior, end):
    kernel, lower, _ = TWINS[prior]
    edges = [lower, *([0] if lower < 0 < end else []), end]
    return integrate.tanhsinh(lambda x: np.exp(kernel(x)), edges[:-1], edges[1:]).integral.sum()


def levels_of(prior, values):
    return np.array([mass_below(prior, x) for x in values]) / mass_below(prior, TWINS[prior][2])


def log_density(prior, x):
    kernel, _, upper = TWINS[prior]
    return kernel(x) - np.log(mass_below(prior, upper))


def on_alpha(prior):
    return Structural(EQUATIONS, {"beta": -9, "alpha": prior})


def white(prior, **measurement):
    truth = white_model().solve()
    data, shocks = truth.simulate(30, seed=1)
    instrument = measure(truth, shocks, "first", "a", 1)
    return DSGEVAR(data, white_model(idle=prior), instrument, 1, **measurement)


def test_every_family_has_a_twin():
    assert {type(prior) for prior in TWINS} == set(FAMILIES.values())


@each_prior
def test_the_quantiles_and_the_figures_density_are_scipys(prior):
    x = prior._quantiles(LEVELS)
    assert_allclose(levels_of(prior, x), LEVELS, atol=1e-4)
    assert_allclose(prior._density(x), np.exp(log_density(prior, x)), rtol=1e-4)


@each_prior
def test_the_explicit_chains_have_scipys_density(prior):
    x, (kernel, lower, upper) = np.linspace(-4, 4, 81), TWINS[prior]
    found = survey(bind(on_alpha(prior), VAR._design), x[:, None], Job(1)).prior
    inside = (lower < x) & (x < upper)
    assert np.array_equal(np.isfinite(found), inside)
    assert np.ptp(found[inside] - kernel(x[inside])) < 1e-9


@each_prior
def test_explicit_chains_without_the_data_recover_the_prior(prior):
    structural, plan = on_alpha(prior), Plan(5000, 50, 0, 1)
    run = run_chains(structural, bind(structural, VAR._design), (4, 2500), plan, Job(1))
    errors = np.sqrt(LEVELS * (1 - LEVELS) / run.values.size)
    assert np.abs((levels_of(prior, np.quantile(run.values, LEVELS)) - LEVELS) / errors).max() < 4


@each_prior
def test_the_dsge_chains_have_scipys_density_with_its_constant(prior):
    free = np.linspace(-3, 3, 13)[:, None]
    setups = [white(given, loading=1, noise=1)._setup for given in (prior, 0)]
    own, without = (setup.problem(setup.weights(1)) for setup in setups)
    latent = np.tile(own.likelihood.latent, (len(free), 1))
    logs = own.log_kernel(np.c_[free, latent], Job(1)) - without.log_kernel(latent[:1], Job(1))
    low, x, high = (from_free([prior], free + step)[:, 0] for step in (-1e-5, 0, 1e-5))
    assert_allclose(logs, log_density(prior, x) + np.log((high - low) / 2e-5), atol=1e-4)


@pytest.mark.parametrize("prior", [x for x in TWINS if TWINS[x][1] >= 0], ids=repr)
def test_the_cells_of_the_noise_have_scipys_masses_far_into_the_tail(prior):
    values, logs = np.transpose(_quadrature(prior, 20))
    half, (kernel, lower, upper) = np.exp(np.diff(np.log(values)).min() / 2), TWINS[prior]
    starts, ends = np.clip([values / half, values * half], lower, upper)
    masses = integrate.tanhsinh(lambda x: np.exp(kernel(x)), starts, ends).integral
    assert_allclose(np.exp(logs), masses / mass_below(prior, upper), rtol=1e-4, atol=1e-14)
    assert ends[-1] > 999 or levels_of(prior, ends[-1:]) > 1 - 1e-7


@each_prior
def test_a_prior_is_a_value(prior):
    whole = replace(MARKET, parameters={"beta": -1, "alpha": prior}, beliefs={"2 * alpha": prior})
    copies = [
        Structural(**json.loads(json.dumps(whole.to_dict(), allow_nan=False))),
        eval(repr(whole), vars(ns.priors)),
        pickle.loads(pickle.dumps(whole)),
    ]
    for copy in copies:
        assert copy.parameters["alpha"] == copy.beliefs["2 * alpha"] == prior


def test_only_a_t_may_leave_its_density_unnamed():
    plain = {"location": 0, "scale": 1, "degrees": 3}
    for given in [plain, plain | {"density": "student_t"}]:
        assert on_alpha(given).to_dict()["parameters"]["alpha"] == plain
    found = on_alpha(Gamma(1, 2, upper=3)).to_dict()["parameters"]["alpha"]
    assert found == {"density": "gamma", "mean": 1, "sd": 2, "upper": 3}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"density": "gauss"}, '"density" must be one of "normal", .*"asymmetric_t", not \'gauss'),
        ({"density": "beta", "mean": 0.5}, 'needs "mean" and "sd", and may have "lower", "upper"'),
        ({"density": "uniform", "lower": 0}, 'needs "lower" and "upper". It has "lower"'),
        ({"density": "student_t", "location": 0, "scale": 1, "skew": 1}, 'It has .*"skew"'),
        ({"density": "asymmetric_t", "location": 0, "scale": 1}, 'and "skew", and may have'),
        ({"density": "gamma", "mean": -1, "sd": 1}, "needs a mean between 0 and inf"),
    ],
)
def test_a_faulty_dict_is_refused(given, message):
    with pytest.raises(ns.DataError, match=f'"alpha".*{message}'):
        on_alpha(given)


@pytest.mark.filterwarnings("ignore::narrative_svar.MixingWarning")
@pytest.mark.parametrize("method", ["explicit", "dsge"])
@pytest.mark.parametrize("prior", {type(x): x for x in TWINS}.values(), ids=repr)
def test_a_loaded_result_shows_its_prior(prior, method, tmp_path):
    short = {"draws": 80, "chains": 2, "warmup": 40, "thin": 1, "seed": 1}
    if method == "explicit":
        name, result = "alpha", VAR.sample_structural(on_alpha(prior), **short)
    else:
        name, result = "idle", white(prior).sample(1, **short)
    result.save(tmp_path / "result.nc")
    loaded = ns.load(tmp_path / "result.nc")
    band = loaded.parameter_table().loc[name, "prior"]
    assert_allclose(levels_of(prior, band), [0.16, 0.5, 0.84], atol=1e-4)
    figure = loaded.plot_parameters(name)
    x, density = figure.axes[0].lines[-1].get_xydata()[1:-1].T
    plt.close(figure)
    assert_allclose(density, np.exp(log_density(prior, x)), rtol=1e-4, atol=1e-9)
