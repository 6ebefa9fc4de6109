"""When zeros have weights, and in which units."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import narrative_svar as ns
from tests.models import arrays, simulated
from tests.reference import sampler
from tests.reference import var as algebra

DATA, _ = simulated(40, [[1, 0.3, 0], [-0.5, 1, 0.2], [0.4, 0.1, 0.7]])
VAR, NAMES = ns.VAR(DATA, 1), list(DATA)
a, b = ns.Shock("a"), ns.Shock("b")
ONE_ZERO = [a.response("x") == 0, a.response("y") > 0]


def textbook(scheme):
    """Cholesky's factor of Sigma, or of the long-run covariance, in plain draws."""
    y, x = algebra.regression(DATA, 1, np.ones((len(DATA), 1)))
    coefficients, root = sampler.reduced_forms(np.random.default_rng(0), y, x, 20_000)
    if scheme is ns.recursive:
        return root
    long_run = algebra.long_run(coefficients, root, 1)
    triangle = np.linalg.cholesky(long_run @ long_run.transpose(0, 2, 1))
    return root @ np.linalg.solve(long_run, triangle)


@pytest.mark.filterwarnings("ignore::narrative_svar.DegenerateWeightsWarning")
@pytest.mark.filterwarnings("ignore::narrative_svar.UnitsWarning")
@pytest.mark.parametrize("scheme", [ns.recursive, ns.blanchard_quah])
@pytest.mark.parametrize("weights", ["auto", "standardized", "raw"])
def test_exact_identification_gives_the_textbook_posterior_unless_raw(scheme, weights):
    impact = arrays(VAR.sample(scheme(NAMES), draws=20_000, seed=1, zero_weights=weights))[1]
    cells = np.tril_indices(3)
    tests = stats.ks_2samp(impact[:, *cells], textbook(scheme)[:, *cells])
    assert (tests.pvalue.min() > 1e-4) == (weights != "raw")


@pytest.mark.parametrize(
    ("rules", "is_exact"),
    [
        ([a.response(["x", "y"]) == 0, a.response("z") > 0], True),
        ([a.response("x") == 0, a.coefficient("z") == 0, a.response("y") > 0], True),
        (ns.recursive(NAMES)[1:], True),
        ([a.response(["x", "y"]) == 0, a.response("z") > 0, b.response("x") > 0], False),
        (ONE_ZERO, False),
    ],
)
def test_only_zeros_that_fix_every_named_shock_go_unweighted(rules, is_exact):
    posterior = VAR.sample(rules, seed=1, zero_weights="standardized")
    assert (np.ptp(posterior.diagnostics.log_weights) == 0) == is_exact
    assert ("no weights" in posterior.summary()) == is_exact


@pytest.mark.parametrize(
    "zeros",
    [
        [a.response("x") == 0],
        [a.response("x", 2) == 0, b.long_run("z") == 0],
        [a.coefficient("x", 1) == 0, a.response("z", 1, cumulative=True) == 0],
    ],
)
@pytest.mark.filterwarnings("ignore::narrative_svar.DegenerateWeightsWarning")
def test_standardized_weights_are_the_raw_ones_of_standardised_data(zeros):
    rules, data = [zeros, a.response("y") > 0, b.response("y") > 0], DATA * [1e-3, 1, 250]
    var = ns.VAR(data, 1)
    standardised = ns.VAR(data / np.sqrt(np.diag(var.covariance)), 1)
    weights = var.sample(rules, seed=1, zero_weights="standardized").diagnostics.log_weights
    expected = standardised.sample(rules, seed=1, zero_weights="raw").diagnostics.log_weights
    assert np.ptp(weights) > 0.1
    assert np.ptp(weights - expected) < 1e-8


def test_raw_weights_warn_where_units_matter():
    var = ns.VAR(DATA * [1, 1, 100], 1)
    with pytest.warns(ns.UnitsWarning, match='residuals of "z" are .* zero_weights="standardized"'):
        default = var.sample(ONE_ZERO, seed=1)
    with pytest.warns(ns.UnitsWarning):
        assert_allclose(
            *(arrays(x)[1] for x in (default, var.sample(ONE_ZERO, seed=1, zero_weights="raw")))
        )
    var.sample([a.coefficient("x") == 0, a.response("y") > 0], seed=1)
    var.sample(ONE_ZERO, seed=1, rotation_prior="conditional")


def test_the_optimism_shock_has_one_standardized_share_in_any_units(research_data):
    data, rules = research_data("arw2018_optimism"), [a.response("productivity") == 0]
    rules.append(a.response("stock_prices") > 0)

    def shares(weights):
        models = (ns.VAR(data * [1, 1, 1, k, 1], 4) for k in (1, 100))
        each = (var.sample(rules, draws=20_000, seed=1, zero_weights=weights) for var in models)
        return [posterior.quantile(a.variance_share("stock_prices", 40), 0.5) for posterior in each]

    with pytest.warns(ns.UnitsWarning):
        assert shares("auto") == pytest.approx([0.270, 0.129], abs=0.012)
    assert np.ptp(shares("standardized")) < 1e-9


@pytest.mark.filterwarnings("ignore::narrative_svar.ExplosiveWarning")
def test_blanchard_and_quahs_band_on_real_data(research_data):
    levels = 100 * research_data("arw2018_optimism")
    data = pd.DataFrame({"growth": levels["productivity"].diff(), "hours": levels["hours_worked"]})
    posterior = ns.VAR(data.dropna(), 4).sample(ns.blanchard_quah(data), draws=300_000, seed=1)
    band = posterior.irf(0).bands(0.9).loc["growth", "hours", 0]
    assert list(band[["lower", "upper"]]) == pytest.approx([0.11, 0.70], abs=0.012)


def test_a_sample_too_short_for_least_squares_is_standardised_by_its_posterior():
    def weights(units):
        prior = ns.priors.NormalInverseWishart(0, 1 / units**2, units**2, 6)
        var = ns.VAR(DATA[:4] * units, 1, constant=False, prior=prior)
        return var.sample(ONE_ZERO, seed=1, zero_weights="standardized").diagnostics.log_weights

    assert np.ptp(weights(np.ones(3)) - weights(np.array([1, 50, 0.1]))) < 1e-8


def test_the_choice_is_checked_and_saved(tmp_path):
    with pytest.raises(ns.DataError, match='zero_weights must be one of "auto", "raw"'):
        VAR.sample(ONE_ZERO, zero_weights="standardised")
    VAR.sample(ONE_ZERO, seed=1, zero_weights="standardized").save(tmp_path / "result.nc")
    loaded = ns.load(tmp_path / "result.nc")
    assert loaded._origin.options["zero_weights"] == "standardized"
    assert "standardized weights" in loaded.summary()
