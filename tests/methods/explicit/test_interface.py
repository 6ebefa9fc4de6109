"""The prior as a value, what is refused, and what a result shows and saves."""

import json
import math
import pickle
from dataclasses import FrozenInstanceError, replace

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import narrative_svar as ns
from narrative_svar import _core
from narrative_svar._native import Job
from narrative_svar.methods.explicit.model import Plan, bind
from narrative_svar.priors import AsymmetricT, Structural, StudentT
from tests.methods.explicit.models import DATA, EQUATIONS, MARKET, PARAMETERS, VAR

RATIO = "impact(demand, quantity) / impact(supply, price)"
FULL = replace(MARKET, beliefs={RATIO: AsymmetricT(-1, 1, skew=-2)}, own_lag={"price": 0}, kappa=3)


@pytest.fixture(scope="module")
def result():
    return VAR.sample_structural(FULL, seed=1)


def test_a_prior_is_a_value():
    copies = [
        Structural(**json.loads(json.dumps(FULL.to_dict(), allow_nan=False))),
        eval(repr(FULL), vars(ns.priors)),
        pickle.loads(pickle.dumps(FULL)),
    ]
    assert {FULL, *copies} == {FULL} != {MARKET}
    assert StudentT(0, 1, lower=-math.inf) == StudentT(0, 1)
    with pytest.raises(FrozenInstanceError):
        FULL.kappa = 1
    with pytest.raises(TypeError):
        FULL.long_run["supply"]["price"] = 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"scale": math.inf}, "scale must be a positive, finite.*proper"),
        ({"degrees": 0}, "degrees must be a positive"),
        ({"location": math.nan}, "location must be a finite"),
        ({"lower": 1, "upper": 1}, "is empty"),
        ({"lower": 100, "degrees": 1000}, "no mass"),
        ({"skew": "left"}, "skew must be a finite"),
        ({"mean": 0}, 'needs "location" and "scale".*"mean"'),
    ],
)
def test_an_improper_or_empty_density_is_refused(arguments, message):
    with pytest.raises(ns.DataError, match=f'"alpha".*{message}'):
        Structural(EQUATIONS, PARAMETERS | {"alpha": {"location": 0, "scale": 1} | arguments})


def supply(text):
    return {"equations": EQUATIONS | {"supply": text}}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"equations": {}}, "prior is empty"),
        ({"equations": ["quantity = price"]}, "must be a dict"),
        ({"equations": EQUATIONS | {"other": "price = 0"}}, "Rename that shock"),
        ({"equations": EQUATIONS | {"third": "price = 0"}}, "2 variables.*but it has 3"),
        ({"parameters": {"alpha": 1, "beta": -1}}, "no parameter is free"),
        ({"parameters": PARAMETERS | {"beta": None}}, 'prior of "beta" must be like'),
        ({"parameters": PARAMETERS | {"rho": 1}}, '"rho" is in no equation'),
        (supply("quantity = alfa * price"), 'linear.*"alfa", "price". Did you mean "alpha"'),
        (supply("quantity = alpha * prices"), 'no variable "prices". Did you mean "price"'),
        (supply("quantity = alpha price"), "found 'price'. Write a product with"),
        (supply("quantity - alpha * price"), "expected '=', but found the end"),
        (supply("quantity = 1 + alpha * price"), "Leave out the intercept"),
        (supply("quantity = alpha * price(-1)"), "has all the lags"),
        (supply("quantity = alpha * price / 0"), "divides by zero"),
        (supply("quantity = price / (2 * alpha - alpha - alpha)"), '"supply" divides by zero'),
        (supply("quantity = alpha * shock(supply)"), "defined by themselves"),
        (supply("quantity = alpha * shock(costs)"), 'no shock "costs"'),
        (supply("quantity = " + "(" * 2000), "nested too deeply"),
        (supply("alpha * quantity = alpha * beta * price"), 'singular.*"demand", "supply"'),
        (supply("alpha * price = alpha * price"), 'singular.*"supply" has no variable'),
        ({"equations": {"a": "alpha * price = 0", "supply": "beta * price = 0"}}, "in no equation"),
        ({"beliefs": {"impact(supply, prize)": StudentT(0, 1)}}, 'Did you mean "price"'),
        ({"beliefs": {"price": StudentT(0, 1)}}, r"written impact\(shock, variable\)"),
        ({"beliefs": {"alpha": StudentT(0, 1)}}, "among the parameters"),
        ({"beliefs": {"alpha / alpha": StudentT(0, 1)}}, "equal 1 whatever"),
        ({"beliefs": {"alpha / alpha": ns.priors.Uniform(0, 2)}}, "equal 1 whatever"),
        ({"beliefs": {RATIO: ns.priors.Gamma(1, 1)}}, r'empty.*price\)" in 0.00%'),
        ({"beliefs": {RATIO: StudentT(0, 1, lower=0)}}, r'empty.*price\)" in 0.00%'),
        ({"long_run": {"suply": {"price": 1}}}, 'Did you mean "supply"'),
        ({"long_run": {"supply": {"wage": 1}}}, 'no variable "wage"'),
        ({"long_run": {"supply": {"price": 0}}}, "must be a positive"),
        ({"own_lag": {"wage": 1}}, 'no variable "wage"'),
        ({"kappa": 0}, "must be proper"),
        ({"tightness": math.inf}, "must be proper"),
    ],
)
def test_a_faulty_prior_is_refused(changes, message):
    with pytest.raises(ns.DataError, match=message):
        VAR.sample_structural(replace(MARKET, **changes), seed=1)


@given(st.lists(st.sampled_from([*"+-*/()=,'0 ", "alpha", "price", "shock(", "demand", "1e999"])))
def test_any_text_is_read_or_refused(tokens):
    text = "quantity = alpha * price" + "".join(tokens)
    try:
        prior = replace(MARKET, **supply(text))
    except ns.DataError:
        return
    assert Structural(**prior.to_dict()) == prior


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: VAR.sample_structural(ns.priors.Flat()), "must be an ns.priors.Structural"),
        (lambda: VAR.sample_structural(MARKET, draws=3), "at least the number of chains"),
        (lambda: VAR.sample_structural(MARKET, thin=0), "thin must be"),
        (lambda: VAR.sample_structural(MARKET, draws=10**14), "of memory"),
        (lambda: ns.VAR(DATA, 1, prior=MARKET), "goes to var.sample_structural"),
        (lambda: ns.VAR(DATA, 1, prior=ns.priors.Minnesota()).sample_structural(MARKET), "without"),
        (lambda: ns.VAR(DATA.assign(beta=DATA.price**2), 1).sample_structural(MARKET), "Rename"),
    ],
)
def test_a_faulty_call_is_refused(call, message):
    with pytest.raises(ns.DataError, match=message):
        call()


def test_an_interrupt_stops_endless_chains():
    def interrupt(done, total):
        if done:
            raise KeyboardInterrupt

    model, starts = bind(MARKET, VAR._design), np.array([[-1.0, 1.0]])
    with pytest.raises(KeyboardInterrupt):
        _core.metropolis(model, starts, Plan(10**15, 1, 1, 1), starts.copy(), Job(1, interrupt))


def test_names_and_not_places_decide(result):
    """The same model, with its columns and equations in another order, in other units."""
    equations = {"supply": "'q t' = alpha * '0' / 1000", "demand": "'q t' = beta * '0' / 1000"}
    prior = Structural(
        equations,
        PARAMETERS,
        beliefs={"1000 * impact(demand, 'q t') / impact(supply, '0')": FULL.beliefs[RATIO]},
        long_run={"supply": {0: 0.1 / 1000**2}},
        own_lag={0: 0},
        kappa=3,
    )
    data = (DATA * [1000, 1]).set_axis([0, "q t"], axis=1).iloc[:, ::-1]
    other = ns.VAR(data, 2).sample_structural(prior, seed=1)
    np.testing.assert_allclose(other.parameters, result.parameters, rtol=1e-6)


def test_a_result_shows_its_prior_and_is_saved_whole(result, tmp_path):
    result.save(tmp_path / "posterior.nc")
    loaded = ns.load(tmp_path / "posterior.nc")
    assert isinstance(loaded, ns.Posterior)
    assert loaded.prior == FULL
    assert loaded.summary() == result.summary()
    assert loaded.structure.identical(result.structure)
    assert loaded.parameter_table().equals(result.parameter_table())
    assert loaded.diagnostics.r_hat == result.diagnostics.r_hat < 1.01
    assert loaded.probability(ns.Shock("supply").response("price") < 0) == 1
    for text in (loaded.summary(), loaded._repr_html_()):
        assert "supply: quantity = alpha * price" in text
        assert "price in supply: long-run effect near 0, V = 0.1" in text

    figure = loaded.plot_parameters(["alpha"])
    (axes,) = figure.axes
    density, edges, _ = axes.patches[0].get_data()
    assert (axes.get_title(), axes.get_xlim()[0]) == ("alpha", 0)
    assert density @ np.diff(edges) == pytest.approx(1, abs=0.012)
    plt.close(figure)
    with pytest.raises(ns.DataError, match='Did you mean "alpha"'):
        loaded.plot_parameters("alpa")
