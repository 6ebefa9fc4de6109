"""Results that would mislead if nothing were said, and advice that fits the model."""

import numpy as np
import pandas as pd
import pytest

import narrative_svar as ns
from tests.methods.proxy.economy import economy, proxy
from tests.models import SIGNS, monetary, simulated

s = ns.Shock("s")
SIGN = s.response("x") > 0


def test_a_scale_whose_sign_varies_is_warned_of(model):
    rule = monetary.response("tbilrate") > 0
    for result in (model.sample(rule, seed=1), model.identified_set(rule, rotations=1000, seed=1)):
        turned = round(1000 * result.probability(monetary.response("cpi") < 0))
        with pytest.warns(ns.ScaleWarning, match=f'"monetary" on "cpi".* {turned} of 1,000 draws'):
            result.irf(0, scale=("cpi", 1))
        result.irf(0, scale=("tbilrate", -1))


def test_a_firm_sign_may_be_turned_over_in_silence(baseline):
    assert (baseline.irf(0, scale=("cpi", 1)).draws.sel(variable="tbilrate") < 0).all()


@pytest.fixture(scope="module")
def explosive():
    return simulated(60, np.eye(2), persistence=1.2)


@pytest.fixture(scope="module")
def exploding(explosive):
    return ns.VAR(explosive[0], 1)


def test_an_overflow_names_its_first_horizon(exploding):
    posterior = exploding.sample(SIGN, draws=9, seed=1)
    with pytest.warns(ns.ExplosiveWarning, match="overflow in 9 of 9 draws") as caught:
        draws = posterior.irf(5000).draws
    first = int(np.isfinite(draws).all(["draw", "variable", "shock"]).argmin("horizon"))
    assert f"first at horizon {first}." in str(caught[0].message)
    assert np.isfinite(posterior.irf(first - 1).bands()).all(axis=None)


@pytest.mark.parametrize(
    "call",
    [
        lambda result: result.irf(5000, cumulative=True),
        lambda result: result.fevd(2500),
        lambda result: result.forecast(5000),
        lambda result: result.evaluate(s.variance_share("x", 2500)),
        lambda result: result.probability([SIGN, s.response("y", 5000) > 0]),
    ],
)
def test_every_view_warns_of_an_overflow(exploding, call):
    for result in (exploding.sample(SIGN, draws=3), exploding.identified_set(SIGN, rotations=3)):
        with pytest.warns(ns.ExplosiveWarning, match="overflow"):
            call(result)


@pytest.mark.parametrize(
    "call",
    [
        lambda var, _: var.sample([SIGN, (s.response("y", 5000) > 0) | SIGN], draws=3),
        lambda var, _: var.identified_set([SIGN, (s.response("y", 5000) > 0) | SIGN], rotations=3),
        lambda var, _: var.robust(SIGN, horizon=5000, draws=1),
        lambda var, z: var.proxy(ns.Instrument("s", z[0], "x")).peripheral(z[1] ** 2, 5000, True),
        lambda *_: ns.kernels.impulse_responses(
            np.full((1, 1, 1), 2.0), np.ones((1, 1, 1)), 1, 2000
        ),
    ],
)
def test_so_does_every_method(exploding, explosive, call):
    with pytest.warns(ns.ExplosiveWarning, match="overflow"):
        call(exploding, explosive[1])


@pytest.mark.parametrize(
    ("event", "advice"),
    [
        (monetary.at("1979Q4") > 0, "drop or weaken an event"),
        (monetary.most_important("m1", "1979Q4"), "drop or weaken an event"),
        (monetary.overwhelming("m1", "1979Q4"), "use most_important in place of overwhelming"),
        (monetary.least_important("m1", "1979Q4"), "use negligible in place of least_important"),
    ],
)
def test_advice_on_weights_names_only_what_the_model_has(model, event, advice):
    uneven = abs(monetary.at("1990Q1")) < abs(monetary.response("realgdp"))
    with pytest.warns(ns.DegenerateWeightsWarning) as caught:
        model.sample([SIGNS, event, uneven], draws=201, seed=1, omega_error=0.2)
    said = str(caught[0].message)
    assert advice in said
    assert "Type" not in said
    assert "Zeros" not in said


@pytest.mark.parametrize("prior", [None, ns.priors.Minnesota(5, None, None)])
def test_advice_on_stability_names_no_restriction_and_no_prior_that_is_in_use(explosive, prior):
    with pytest.raises(ns.NoDrawsError) as failure:
        ns.VAR(explosive[0], 1, prior=prior).sample([], stable=True, seed=1)
    assert "Loosen" not in str(failure.value)
    assert ("Minnesota" in str(failure.value)) == (prior is None)


@pytest.mark.parametrize("name", ["trend", "constant", "x.L1"])
def test_a_variable_with_the_name_of_a_regressor_is_kept_apart_from_it(name):
    data, z, _ = economy(200)

    def estimate(columns):
        var = ns.VAR(data.set_axis(columns, axis=1), 1, trend=True)
        return var.proxy(ns.Instrument("first", z["z0"], "x"))

    with pytest.warns(ns.AmbiguousNameWarning, match=f'variable "{name}"'):
        clashing = estimate(["x", name, "z"])
    plain, outer = estimate(list("xyz")), pd.Series(np.sin(np.arange(200) ** 2), data.index)
    rules, expected = (x.policy_rules(lags=True)["estimate"]["first"] for x in (clashing, plain))
    assert rules.index.is_unique
    assert [rules[name], rules[f"{name}.L0"]] == [expected[name], expected["y"]]
    assert np.array_equal(*(x.peripheral(outer, 3).draws for x in (clashing, plain)))


def test_a_name_that_no_regressor_has_is_free():
    data, z, _ = economy(200)
    rules = proxy(data.rename(columns={"y": "trend"}), z).policy_rules(lags=True)
    assert ("first", "trend") in rules.index
