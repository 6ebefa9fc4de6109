"""No result depends on the data's origin, on the order of its columns, or on their units."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import narrative_svar as ns
from tests.models import simulated

DATA, SHOCKS = simulated(90, [[1, 0.3, 0], [-0.5, 1, 0.2], [0.4, 0.1, 0.7]])
NAMES, DATE = list(DATA), str(SHOCKS[0][5:].idxmax())
DUMMY = (DATA.index == "2015Q1").astype(float)
a, b = ns.Shock("a"), ns.Shock("b")
LINEAR = {
    "sign": a.response("y", range(2)) < 0,
    "equation": a.coefficient("x") > 0,
    "event": a.at(DATE) > 1,
    "window": a.total("2010Q1", "2010Q3") < 1,
    "zero": a.response("z", 1) == 0,
}
OTHERS = {
    "rank": a.most_important("x", DATE),
    "share": a.variance_share("x", 4) > 0.2,
    "second shock": b.response(["y", "z"]) > 0,
    "correlation": a.correlation(SHOCKS[0]) > 0.1,
}
# A constant to add, in the first units; an order; and the new units, as powers of ten.
CHANGES = st.tuples(
    st.tuples(*[st.sampled_from([0, 1, -30, 1e4])] * 3),
    st.permutations(NAMES),
    st.tuples(*[st.integers(-4, 4)] * 3),
)
UNCHANGED = (0, 0, 0), NAMES, (0, 0, 0)


def changed(change, prior=None):
    shift, order, powers = change
    data = (DATA + list(shift)) * 10.0 ** np.array(powers)
    return ns.VAR(data[list(order)], 2, exog=DUMMY, prior=prior)


def restored(paths, change):
    """In the first order and units, with the variables on the third axis."""
    return paths.sel(variable=NAMES).to_numpy() / 10.0 ** np.c_[list(change[2])]


def rules(choices, names):
    return [a.response("x") > 0, *(choices[name] for name in sorted(names))]


@given(CHANGES, st.sets(st.sampled_from(list(LINEAR))))
def test_the_bounds_of_a_set(change, names):
    def bounds(change):
        solutions = changed(change).identified_set(rules(LINEAR, names), rotations=2000, seed=1)
        table = solutions.irf(4).bounds().loc["a"].loc[NAMES]
        return table.to_numpy().reshape(3, -1) / 10.0 ** np.c_[list(change[2])]

    assert_allclose(bounds(change), bounds(UNCHANGED), atol=1e-7)


@given(CHANGES)
def test_point_estimates(change):
    def estimates(change):
        var = changed(change)
        results = [
            var.identified_set(scheme(NAMES)) for scheme in (ns.recursive, ns.blanchard_quah)
        ]
        results.append(var.proxy(ns.Instrument("a", SHOCKS[0] + 0.5 * np.sin(range(90)), "x")))
        parts = [restored(result.irf(4).draws, change) for result in results]
        parts += [result.shocks().draws.to_numpy() for result in results]
        return np.concatenate([part.ravel() for part in parts])

    assert_allclose(estimates(change), estimates(UNCHANGED), atol=1e-7)


def gap(change, restrictions, prior, **options):
    """The largest change in a mean of the posterior, in standard errors."""
    moments = []
    for seed, each in enumerate([change, UNCHANGED]):
        posterior = changed(each, prior).sample(restrictions, draws=8000, seed=seed, **options)
        responses = restored(posterior.irf(2).draws, each).reshape(8000, -1)
        values = np.c_[responses, responses**2, posterior.evaluate(a.at(DATE))]
        # Resampling adds at most as much variance again as the weights leave.
        moments.append((values.mean(axis=0), 2 * values.var(axis=0) / posterior.diagnostics.ess))
    (first, variance), (second, other) = moments
    return (np.abs(first - second) / np.sqrt(variance + other + 1e-16)).max()


@settings(max_examples=25)
@given(
    CHANGES,
    st.sets(st.sampled_from(list(LINEAR | OTHERS))),
    st.sampled_from([None, ns.priors.Jeffreys()]),
    st.sampled_from(["uniform", "conditional"]),
)
@pytest.mark.filterwarnings("ignore::narrative_svar.DroppedDrawsWarning")
def test_posteriors(change, names, prior, rotations):
    options = {"zero_weights": "standardized", "rotation_prior": rotations, "max_rotations": 500}
    assert gap(change, rules(LINEAR | OTHERS, names), prior, **options) < 4


def test_that_comparison_notices_raw_weights():
    with pytest.warns(ns.UnitsWarning):
        assert gap(((0, 0, 0), NAMES, (0, 2, 0)), rules(LINEAR, ["zero"]), None) > 8


@given(CHANGES)
def test_refusals(change):
    for restrictions, message in [
        (a.at("2015Q1") > 0, "is absorbed"),
        (
            [a.response(["x", "y"]) == 0, a.response("z") > 0, b.coefficient("z") > 0],
            "exactly zero",
        ),
        (
            [a.coefficient("x") == 0, b.response("y") == 0, a.at(DATE) > 0, b.at(DATE) > 0],
            "branches",
        ),
    ]:
        with pytest.raises(ns.RestrictionError, match=message):
            changed(change).sample(restrictions)
