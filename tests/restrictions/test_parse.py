import datetime
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import narrative_svar as ns
from narrative_svar.restrictions.expressions import term_of
from narrative_svar.restrictions.parse import parse, parse_all
from tests.models import simulated

s = ns.Shock("s")
GOLD = pd.Series([1.0, 3.0, 2.0], name="gold")
ODD = [
    "data",
    "ns",
    "abs",
    "if",
    "\xb5",
    "\ufb01scal",
    "a b",
    'q"\\',
    "x\n",
    "t 00:00:00",
]
SERIES = {name: GOLD.rename(name) * i for i, name in enumerate([*ODD, "gold", 3, 0.5], 1)}

names = st.sampled_from(ODD) | st.text(min_size=1, max_size=5).filter(str.strip)
numbers = st.integers(-(10**20), 10**20) | st.floats(allow_nan=False, allow_infinity=False)
shocks = st.builds(ns.Shock, names | st.integers(-2, 5))
labels = names | numbers | st.booleans()
steps = st.integers(0, 60)


def one_or_two(items):
    return items | st.lists(items, min_size=2, max_size=2)


variables = dates = one_or_two(labels)
horizons = one_or_two(steps) | st.sampled_from([range(2), range(3, 5), range(8, 0, -4)])
linear = st.one_of(
    st.builds(ns.Shock.response, shocks, variables, horizons, st.booleans()),
    st.builds(ns.Shock.long_run, shocks, variables),
    st.builds(ns.Shock.coefficient, shocks, variables, horizons),
)
leaves = st.one_of(
    linear,
    st.builds(ns.Shock.variance_share, shocks, variables, horizons),
    st.builds(ns.Shock.at, shocks, dates),
    st.builds(ns.Shock.total, shocks, dates, dates),
    st.builds(ns.Shock.contribution, shocks, variables, dates, st.none() | dates),
    st.builds(ns.Shock.correlation, shocks, st.sampled_from(list(SERIES)).map(SERIES.get)),
)


def applied(methods, *arguments):
    methods = st.sampled_from(methods.split())
    return st.builds(lambda name, own, *rest: getattr(own, name)(*rest), methods, *arguments)


quantities = st.recursive(
    leaves,
    lambda inner: st.one_of(
        applied("__neg__ __abs__", inner),
        applied("__add__ __sub__ __mul__ __truediv__", inner, inner | numbers.filter(bool)),
        applied("__radd__ __rsub__ __rmul__ __rtruediv__", inner, numbers),
    ),
    max_leaves=4,
)
inequalities = st.recursive(
    applied("__gt__ __ge__ __lt__ __le__", quantities, quantities | numbers)
    | applied("most_important least_important overwhelming negligible", shocks, variables, dates),
    lambda inner: applied("__and__ __or__", inner, inner),
    max_leaves=3,
)
zeros = linear.map(lambda quantity: quantity == 0)


def structure(restriction):
    return [
        (t.operation, t.value, t.shock, t.variables, t.spans, t.series and t.series.digest)
        for t in term_of(restriction).walk()
    ]


@settings(max_examples=120)
@given(inequalities | zeros | applied("__and__", zeros, inequalities))
def test_the_repr_of_a_restriction_rebuilds_it(restriction):
    rebuilt = parse(repr(restriction), series=SERIES)
    assert rebuilt == restriction
    assert structure(rebuilt) == structure(restriction)


PIECES = 's.response s.at ( ) ( ) [ ] , "x" 1 0 .5 1e999 range abs Shock > == & | - ** / = \n é and'


@settings(max_examples=200)
@given(st.text(max_size=12) | st.lists(st.sampled_from(PIECES.split(" "))).map("".join))
def test_any_text_is_a_restriction_or_one_line_of_error(text):
    try:
        outcome = parse(text)
    except ns.RestrictionError as error:
        outcome = str(error)
    assert isinstance(outcome, ns.Restriction) or outcome.isprintable()


@pytest.mark.parametrize(
    "text",
    [
        "s.response(variable='x', horizons=range(1, 7, 2), cumulative=True) >= -1e-3",
        "s.contribution('x', end='1980Q1', start='1979Q4') / s.at('1979Q4') < 1 / 3",
        "+0 < s.coefficient(('x', 'y'), lag=1)  # a comment",
        "0 == s.long_run('x')",
        "s.variance_share('x', 4 * 12) > 2 ** -2",
        "s.at(range(1990, 1993)) > 10**2",
        "ns.Shock(name='oil supply').negligible('x', 1990, None)",
        "((s.correlation(series=gold) > 0)\n  | (s.correlation(data['gold']) < -.1))",
        "s.correlation(data.gold) > 0",
    ],
)
def test_text_means_what_it_means_in_python(text):
    expected = eval(text, {"s": s, "ns": ns, "gold": GOLD, "data": GOLD.to_frame()})
    assert parse(text, series={"gold": GOLD}) == expected


def test_an_expression_may_run_over_lines_without_brackets():
    assert parse("\n (s.at(1) > 0)\r\n   & (s.at(2) > 0)\n") == (s.at(1) > 0) & (s.at(2) > 0)


def test_identifiers_name_shocks_and_series():
    found = parse("mp.correlation(\xb5) > \xb5.at(1)", shocks={"mp": "a b"}, series={"\xb5": GOLD})
    assert found == (ns.Shock("a b").correlation(GOLD.rename("\xb5")) > ns.Shock("\xb5").at(1))


def test_schemes_and_lists_give_several_restrictions():
    text = "[ns.recursive(var.variables, shocks=[a, 'b']), s.at(1) > 0]"
    found = parse_all(text, shocks={"a": "c"}, variables=["x", "y"])
    assert found == [*ns.recursive(["x", "y"], ["c", "b"]), s.at(1) > 0]
    assert term_of(found[0]).scheme_size == 2
    for scheme in [ns.blanchard_quah, ns.positive_diagonal]:
        assert parse_all(f"{scheme.__name__}(['x', 'y'])") == scheme(["x", "y"])


@pytest.mark.parametrize(
    "index",
    [
        *(pd.period_range("2000", periods=30, freq=f) for f in ["Y", "Y-JUN", "Q-MAR", "M", "W"]),
        *(pd.period_range("2000", periods=30, freq=f) for f in ["D", "h"]),
        *(pd.date_range("2000", periods=30, freq=f) for f in ["QE", "MS", "B", "h", "250ms"]),
        pd.date_range("2000", periods=30, freq="MS", tz="Asia/Tokyo"),
        pd.Index([datetime.date(year, 7, 1) for year in range(2000, 2030)]),
        pd.Index(np.arange(30) / 4 + 1979),
        pd.RangeIndex(-10, 20),
    ],
    ids=lambda index: str(index[7]),
)
def test_a_printed_date_names_the_same_row(index):
    model = ns.VAR(simulated(30, np.eye(2))[0].set_axis(index), 1)
    found = model.identified_set(s.response("x") > 0, rotations=4, seed=1)
    for date in [index[7], index.to_numpy()[7]]:
        rebuilt = term_of(parse(repr(s.at(date) > 0))).operands[0].spans[0][0]
        assert (found.evaluate(s.at(rebuilt)) == found.evaluate(s.at(date))).all()


@pytest.mark.parametrize(
    "label",
    [np.inf, np.float32(3e7), Fraction(1, 3), np.timedelta64(1, "D"), np.True_, b"x", "\ud800"],
)
def test_a_label_with_no_literal_keeps_its_text(label):
    assert parse(repr(s.at(label) > 0)) == (s.at(label) > 0)


def test_the_deepest_expression_that_python_builds_is_read():
    quantity = s.response([-1], range(2))
    for _ in range(148):
        quantity = 1 - quantity
    assert parse(repr(quantity > 0)) == (quantity > 0)
    with pytest.raises(ns.RestrictionError, match="at most 150"):
        abs(abs(quantity))


A = 's.at("t")'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        (3, "must be text"),
        ("s.respons('x') > 0", "character 1: There is no method respons. Did you mean response?"),
        ("s.response('é', horizon=2) > 0", "character 17: There is no keyword horizon. Did you"),
        (f"({A} > 0) &\n (s.att(1) > 0)", "line 2, character 3: There is no method att"),
        ("s.response('x', 0, variable='y') > 0", "variable is given twice"),
        ("s.total('t') > 0", "end is missing: total takes (start, end)"),
        ("s.at('t', 'u') > 0", "one argument too many"),
        ("s.response > 0", "needs its arguments"),
        ("response('x') > 0", "Name the shock first"),
        ("recursiv(['x'])", "Did you mean recursive?"),
        ("recursive(['x', 'y'])", "holds 3 restrictions"),
        (f"{A} > 0 and {A} < 1", f"Write ({A} > 0) & ({A} < 1)."),
        (f"{A} > 1 or {A} < 0", f"Write ({A} > 1) | ({A} < 0)."),
        (f"0 < {A} <= 1", f"Write (0 < {A}) & ({A} <= 1)."),
        (f"{A} > 0 & {A} < 1", "with the brackets"),
        (f"({A} > 0) && ({A} < 1)", "(a > 0) & (b > 0) for both"),
        (f"not {A} > 0", "Turn the comparison round"),
        (f"({A} > 0) + 1", "already a restriction"),
        (f"{A} ** 2 > 1", "unknown operator"),
        (f"{A} is 1", "unknown comparison"),
        (f"{A} != 0", "always holds"),
        (f"{A} > 0,5", "decimals with a point"),
        (f"{A} > 1 / 0", "not a finite number"),
        (f"{A} > 1{'0' * 400}", "not a finite number"),
        (f"{A} > (-1) ** 0.5", "not a finite number"),
        (A, "Compare it"),
        ("1 > 0", "compares two numbers"),
        ("s.response('x') = 0", "written == 0"),
        ("s.response(gdp) > 0", 'needs quotes: "gdp"'),
        ("s.at(1979-10) > 0", 'needs quotes: "1979-10"'),
        ("s.at(1979Q4) > 0", "Put dates in quotes"),
        ("s.at(\u201c1979\u201d) > 0", "straight quotes"),
        ("s.at('1979) > 0", "never closed"),
        ("s.at('1979' > 0", "brackets do not match"),
        ("s.at('\0') > 0", "character 7: This is not text"),
        ("s.response('x', 0:5) > 0", "range(6)"),
        ("s.response('x', -1) > 0", "at least 0"),
        ("s.response('x', 1.5) > 0", "not a whole number"),
        ("s.response('x', range(0, 4, 0)) > 0", "not a range"),
        ("s.response('x', cumulative=true) > 0", "with a capital"),
        ("s.correlation(gld) > 0", 'Did you mean "gold"?'),
        # Python that is no part of the language
        ("__import__('os').getcwd()", "is not a shock"),
        ("s.__class__('x') > 0", "no method __class__"),
        ("s._term('x') > 0", "no method _term"),
        ("s.at(open('x')) > 0", "not a name or a date"),
        ("s.at(f'{1}') > 0", "not a name or a date"),
        ("s.at(*['t']) > 0", "not a name or a date"),
        ("s.at(**{'date': 1}) > 0", "no keyword **"),
        ("[s.at(t) > 0 for t in range(3)]", "not a number or a quantity"),
        ("(lambda: 1)()", "no function"),
        # limits
        pytest.param(f"{A} > 0" + " " * 20_000, "limit is 20,000", id="long"),
        pytest.param("(" * 5000 + A + ")" * 5000, "nested too deeply", id="brackets"),
        pytest.param("-" * 15_000 + A, "nested too deeply", id="signs"),
        pytest.param(A + "+1" * 9000, "nested too deeply", id="sum"),
        pytest.param(A + "+1" * 200, "limit is 150", id="short sum"),
        ("s.response('x', range(10**9)) > 0", "more than 100,000 terms"),
        ("s.at(range(10**30)) > 0", "more than 100,000 terms"),
        ("s.response(range(400), range(400)) > 0", "more than 100,000 terms"),
        ("s.response('x', 10**9) > 0", "beyond 10,000"),
        (f"{A} > 9**9**9**9", "not a finite number"),
        ("s.at('t' * 10**9) > 0", "needs quotes"),
    ],
)
def test_a_mistake_gets_one_line_with_the_fix(text, message):
    with pytest.raises(ns.RestrictionError) as caught:
        parse(text, series={"gold": GOLD})
    assert message in str(caught.value)
    assert str(caught.value).isprintable()
    assert len(str(caught.value)) < 400
