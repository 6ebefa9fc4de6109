import copy
import operator
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import narrative_svar as ns
from tests.models import monetary, twin

SCOPE = {"monetary": monetary, "Shock": ns.Shock}


@pytest.mark.parametrize(
    "text",
    [
        'monetary.at("1979-10") > 0',
        'monetary.response(["cpi", "m1"], range(6)) <= -0.25',
        'monetary.response("m1", range(2, 9, 3), cumulative=True) >= 1e-06',
        'Shock("oil supply").overwhelming("price", "1990-08", "1990-10")',
        'monetary.long_run(["x", "y"]) == 0',
        'Shock("lambda").negligible(3, [7, 8])',
        "Shock(0).total(2, 4) - (Shock(1).at(2) - 1) < 0",
        "Shock(0).at(3) < 2 * abs(Shock(0).at(1)) / (1 + Shock(2).at(0))",
        '-(monetary.coefficient("m1", 0) + 1) > monetary.variance_share("cpi", 4)',
        '((monetary.at("2001") > 1) | (monetary.at("2002") > 1)) & monetary.negligible("x", 7)',
    ],
)
def test_the_repr_is_the_expression(text):
    restriction = eval(text, SCOPE)
    assert repr(restriction) == text
    assert (
        len({restriction, copy.deepcopy(restriction), pickle.loads(pickle.dumps(restriction))}) == 1
    )


def test_numpy_and_pandas_values_are_spelled_plainly():
    restriction = np.float64(0.5) < monetary.response(pd.Index(["x"]), np.arange(2))
    assert repr(restriction) == 'monetary.response(["x"], [0, 1]) > 0.5'
    dates = [pd.Period("1979Q4"), pd.Timestamp("1979-10-01")]
    assert repr(monetary.at(dates)) == 'monetary.at(["1979Q4", "1979-10-01"])'


def test_a_restriction_cannot_be_changed():
    names = ["x"]
    restriction = monetary.response(names) > 0
    names.append("y")
    assert restriction == (monetary.response(["x"]) > 0)
    with pytest.raises(AttributeError):
        restriction.anything = 1


outside = ns.datasets.us_macro()["tbilrate"].diff()["1975Q1":].rename("outside")
variables = st.sampled_from(["realgdp", "m1", ["cpi", "tbilrate"]])
steps = st.sampled_from([0, 1, 4, [0, 3], range(2, 4)])
windows = st.sampled_from(
    [("1960Q1", "1960Q1"), ("1979Q4", "1981Q1"), (["2007Q2", "2007Q3"], "2007Q4")]
)
leaves = st.one_of(
    st.builds(monetary.response, variables, steps, st.booleans()),
    st.builds(monetary.long_run, variables),
    st.just(monetary.correlation(outside)),
    st.builds(monetary.coefficient, variables, steps),
    st.builds(monetary.variance_share, variables, steps),
    windows.map(lambda window: monetary.total(*window)),
    st.builds(lambda name, window: monetary.contribution(name, *window), variables, windows),
)
numbers = st.sampled_from([-0.3, 0.1, 2])
arithmetic = st.sampled_from([operator.add, operator.sub, operator.mul, operator.truediv])
comparisons = st.sampled_from([operator.gt, operator.ge, operator.lt, operator.le])


def applied(functions, *arguments):
    return st.builds(lambda function, *values: function(*values), functions, *arguments)


quantities = st.recursive(
    leaves,
    lambda inner: st.one_of(
        applied(arithmetic, inner, inner | numbers),
        applied(arithmetic, numbers, inner),
        applied(st.sampled_from([abs, operator.neg]), inner),
    ),
    max_leaves=3,
)
ranks = st.sampled_from(["most_important", "least_important", "overwhelming", "negligible"])
restrictions = st.recursive(
    applied(comparisons, quantities, st.sampled_from([-0.17, 0.013, 0.41]))
    | st.builds(lambda rank, v, w: getattr(monetary, rank)(v, *w), ranks, variables, windows),
    lambda inner: applied(st.sampled_from([operator.and_, operator.or_]), inner, inner),
    max_leaves=3,
)


@pytest.fixture(scope="module")
def world(baseline):
    return twin(baseline, ns.datasets.us_macro(), 4)


@given(restrictions)
@settings(max_examples=300)
def test_any_restriction_means_what_the_twin_reads_in_its_text(baseline, world, restriction):
    with np.errstate(all="ignore"):
        assert (
            baseline.probability(restriction) == world.holds([restriction], outside=outside).mean()
        )


def test_only_a_weak_inequality_passes_a_tie(baseline):
    x = monetary.response("cpi", 2)
    assert (baseline.probability(x >= x), baseline.probability(x > x)) == (1, 0)


x, y = monetary.response("x"), monetary.response("y")


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: 0 < x < 1, r"\(a > 0\) & \(a < 1\)"),
        (lambda: x > 0 and y > 0, r"\(a > 0\) & \(a < 1\)"),
        (lambda: x > 0 or y > 0, r"\(a > 0\) \| \(b > 0\)"),
        (lambda: x > 0 & y > 0, "with the brackets"),
        (lambda: (x > 0) | y, "with the brackets"),
        (lambda: monetary.at("1979") == 0, "only a response"),
        (lambda: x != 0, "always holds"),
        (lambda: (x == 0) | (y > 0), "one side of"),
        (lambda: monetary.correlation([1, 2, 3]), "takes a pandas Series"),
        (lambda: ns.recursive(["x", "y"], ["a"]), "a shock of its own"),
        (lambda: x == 1, "not with =="),
        (lambda: x > "0", "finite number"),
        (lambda: x > np.nan, "finite number"),
        (lambda: sum([x] * 600), "at most 150 operations"),
        (lambda: x / 0, "divides by zero"),
        (lambda: monetary.response("x", -1), "horizon must be an integer of at least 0"),
        (lambda: monetary.response("x", 1.5), "horizon must be an integer"),
        (lambda: monetary.response("x", 0, 5), "cumulative must be True or False"),
        (lambda: monetary.response([]), "list of variables is empty"),
        (lambda: monetary.response("x", range(2)) > monetary.response("y", range(3)), "paired"),
        (lambda: monetary.total([1, 2], [3, 4, 5]), "2 start dates but 3 end dates"),
        (lambda: ns.Shock(""), "needs a name"),
    ],
)
def test_a_mistake_shows_the_right_spelling(mistake, message):
    with pytest.raises(ns.RestrictionError, match=message):
        mistake()
