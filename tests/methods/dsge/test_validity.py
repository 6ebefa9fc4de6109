import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import logsumexp

import narrative_svar as ns
from narrative_svar.dsge import DSGEVAR
from narrative_svar.priors import AsymmetricT, Gamma
from tests.methods.dsge.cases import KNOWN, TRUTH, measure, white_model, white_noise
from tests.reference.dsge_var import instrument_density

pytestmark = pytest.mark.filterwarnings("ignore:.*chains have not mixed")
# The test gives each instrument a constant of its own, and `sample` has one of 3.
OFF_CENTRE = pytest.mark.filterwarnings("ignore::narrative_svar.dsge.MeanWarning")
QUICK = {"chains": 2, "thin": 1, "seed": 1, "threads": 1}
SPREADS = np.array([[0.5, 0.5], [0.5, 0], [0, 0]])


def sample():
    truth = white_model(scale=1.3).solve()
    data, shocks = truth.simulate(30, seed=1)
    series = measure(truth, shocks, "first", "a", 1).series + 0.5 * shocks["second"] + 3
    return data, ns.Instrument("first", series[8:], "a")


def densities(data, instrument, scale, noise):
    """Of the data and the instrument, under each hypothesis."""
    impact = np.array(white_noise(scale).impact)[:2]
    shocks, series = np.linalg.solve(impact, data.to_numpy().T).T[8:], instrument.series.to_numpy()
    own = stats.multivariate_normal(cov=impact @ impact.T).logpdf(data).sum()
    return [own + instrument_density(series, scale, shocks, 0, x, noise) for x in SPREADS]


def against_own_shock(logs):
    every, own, unit = logsumexp(logs, axis=1)
    return [every - own, unit - own]


@OFF_CENTRE
@pytest.mark.parametrize(
    ("prior", "kernel"),
    [
        (Gamma(1, 0.5), stats.gamma(4, scale=0.25).logpdf),
        (
            AsymmetricT(1, 0.5, skew=-0.5, lower=0),
            lambda x: stats.t.logpdf(x, 3, 1, 0.5) + stats.norm.logcdf(-x),
        ),
    ],
)
def test_the_bayes_factors_are_integrals_over_the_noise(prior, kernel):
    (data, instrument), noises = sample(), np.linspace(0.4, 2.6, 34)
    logs = np.transpose([densities(data, instrument, 1, noise) for noise in noises])
    expected = against_own_shock(logs + kernel(noises))
    dsge_var = DSGEVAR(data, white_model(), instrument, 1)
    table = dsge_var.instrument_validity(noise=prior, draws=8, warmup=0, **QUICK)
    assert_allclose(table.loc["first"], [expected[0], 0, expected[1], 0], atol=0.01)


@OFF_CENTRE
def test_the_bayes_factors_are_integrals_over_the_parameters():
    (data, instrument), scales = sample(), np.linspace(0.5, 2.5, 34)
    logs = np.transpose([densities(data, instrument, scale, 1) for scale in scales])
    expected = against_own_shock(logs + stats.gamma(4, scale=0.25).logpdf(scales))
    dsge_var = DSGEVAR(data, white_model(scale=Gamma(1, 0.5)), instrument, 1)
    row = dsge_var.instrument_validity(noise=1, draws=2000, warmup=200, **QUICK).loc["first"]
    errors = row[["other_shocks_error", "unit_loading_error"]].to_numpy()
    assert (abs(row[["other_shocks", "unit_loading"]] - expected) < 4 * errors).all()
    assert errors.max() < 0.05


def test_a_contaminated_or_rescaled_instrument_is_found_out():
    data, shocks = TRUTH.simulate(400, seed=1)
    clean, cost = (
        measure(TRUTH, shocks, *x) for x in [("monetary", "rate", 1), ("cost", "inflation", 2)]
    )
    mixed = 2 * cost.series + TRUTH.impact.loc["inflation", "cost"] * shocks["demand"]
    dsge_var = DSGEVAR(data, KNOWN, [clean, ns.Instrument("cost", mixed, "inflation")], 1)
    table = dsge_var.instrument_validity(draws=8, warmup=0, **QUICK)
    assert table.loc["monetary", "other_shocks"] < 0 < table.loc["monetary", "unit_loading"]
    assert table.loc["cost", "other_shocks"] > 10
    assert table.loc["cost", "unit_loading"] < -10
