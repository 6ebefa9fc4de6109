"""Events on dates whose residuals the regressors absorb."""

import numpy as np
import pandas as pd
import pytest

import narrative_svar as ns
from tests.models import simulated

DATA, SHOCKS = simulated(120, [[1, 0.3], [-0.5, 1]])
DATA.loc["2020Q2"] += [-12, -3]
d = ns.Shock("d")
SIGN = d.response("x") > 0


def dummy(*dates):
    return pd.Series(DATA.index.astype(str).isin(dates), DATA.index, dtype=float)


def step(date):
    return pd.Series(DATA.index >= date, DATA.index, dtype=float)


def model(shift=0, prior=None, **exog):
    return ns.VAR(DATA + shift, 2, exog=pd.DataFrame(exog), prior=prior)


METHODS = {
    "sample": lambda var, rules: var.sample(rules, draws=20, seed=1),
    "identified_set": lambda var, rules: var.identified_set(rules, rotations=500, seed=1),
    "robust": lambda var, rules: var.robust(rules, horizon=0, draws=5, seed=1),
    "proxy": lambda var, rules: var.proxy(
        ns.Instrument("z", SHOCKS[1] + SHOCKS[0].shift(5), "y")
    ).sample(rules),
}
EVENTS = [
    d.at("2020Q2") < 0,
    d.at(["2010Q1", "2020Q2"]) <= 0,
    d.most_important("x", "2020Q2"),
    d.negligible("y", "2020Q2"),
    d.contribution("x", "2020Q2") < 0,
    (d.at("2020Q2") < 0) | (d.at("2010Q1") < 0),
]


@pytest.mark.filterwarnings("ignore::narrative_svar.WeakInstrumentWarning")
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("event", EVENTS, ids=repr)
@pytest.mark.parametrize("shift", [0, 1e4])
def test_an_event_on_a_dummied_date_is_refused(method, event, shift):
    with pytest.raises(ns.RestrictionError, match='2020Q2 is absorbed by the regressor "covid"'):
        METHODS[method](model(shift, covid=dummy("2020Q2")), [SIGN, event])


@pytest.mark.parametrize("prior", [ns.priors.Jeffreys(), ns.priors.Minnesota()])
def test_regressors_can_absorb_a_date_together(prior):
    var = model(prior=prior, before=1 - step("2020Q2"), after=1e-6 * step("2020Q3"))
    with pytest.raises(ns.RestrictionError, match='regressors "constant", "before", "after"'):
        var.sample([SIGN, d.at("2020Q2") < 0])


@pytest.mark.parametrize("method", ["sample", "identified_set", "robust"])
@pytest.mark.parametrize(
    ("event", "message"),
    [
        (d.total("2020Q2", "2020Q3") < 0, "the sum from 2020Q2 to 2020Q3 is absorbed"),
        (d.at("2020Q2") < -d.at("2020Q3"), "absorb these dates together"),
        (d.total("2000Q3", "2029Q4") > 0, 'by the regressor "constant"'),
        (d.correlation(dummy("2020Q2", "2020Q3").rename("z")) > 0, "span this series"),
        (d.correlation(DATA["y"].shift(1)) > 0, "span this series"),
    ],
)
def test_so_is_a_sum_of_dates_that_they_absorb(method, event, message):
    with pytest.raises(ns.RestrictionError, match=message):
        METHODS[method](model(100, both=dummy("2020Q2", "2020Q3")), [SIGN, event])


def test_other_events_beside_a_dummy_are_quiet_and_do_not_depend_on_a_constant():
    rules = [SIGN, d.at("2020Q2") < 0, d.at("2010Q1") + d.at("2020Q3") > 0]
    sets = (
        model(x, both=dummy("2020Q2", "2020Q3")).identified_set(rules, seed=1, rotations=999)
        for x in (0, 100)
    )
    first, second = (each.irf(2).bounds() for each in sets)
    np.testing.assert_allclose(first, second, atol=1e-8)


@pytest.mark.parametrize("method", ["sample", "identified_set", "robust"])
def test_a_nearly_absorbed_date_is_warned_of(method):
    near = dummy("2020Q2") + 0.2 * dummy("2020Q3")
    x = model(near=near)._design.arrays.x
    leverage = np.diag(x @ np.linalg.pinv(x))[DATA.index[2:].get_loc("2020Q2")]
    message = f'nearly absorbed by the regressor "near". The fit takes up {leverage:.1%}'
    with pytest.warns(ns.AbsorbedDateWarning, match=message):
        METHODS[method](model(near=near), [SIGN, d.at("2020Q2") < 0])


def test_an_outlier_lets_the_lags_absorb_the_next_date():
    data = DATA.copy()
    data.loc["2020Q2", "x"] -= 100
    with pytest.warns(ns.AbsorbedDateWarning, match="2020Q3 is nearly absorbed by the lags"):
        ns.VAR(data, 1).identified_set(d.at("2020Q3") > 0, rotations=99, seed=1)


def test_a_window_around_an_absorbed_date_is_warned_of():
    with pytest.warns(ns.AbsorbedDateWarning, match="2020Q2 is absorbed"):
        model(covid=dummy("2020Q2")).sample([SIGN, d.total("2020Q1", "2020Q3") < 0], seed=1)


def test_a_tight_prior_on_the_dummy_leaves_the_date_its_residual():
    prior = ns.priors.NormalInverseWishart(0, [10, 10, 10, 10, 10, 0.1], 1, 4)
    posterior = model(prior=prior, covid=dummy("2020Q2")).sample([SIGN, d.at("2020Q2") < 0], seed=1)
    assert posterior.quantile(d.at("2020Q2"), 0.5) < -2


@pytest.mark.parametrize("shift", [0, 1, 100])
def test_an_absorbed_shock_is_exactly_zero_in_a_sets_statements(shift):
    solutions = model(shift, covid=dummy("2020Q2")).identified_set(SIGN, rotations=99, seed=1)
    shock, rank = d.at("2020Q2"), d.most_important("x", "2020Q2")
    assert list(map(solutions.probability, [shock > 0, shock < 0, rank, shock >= 0])) == [
        0,
        0,
        0,
        1,
    ]
    assert not solutions.evaluate(shock).any()
