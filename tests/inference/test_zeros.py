import re

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import narrative_svar as ns
from narrative_svar._native import Draws, Job
from narrative_svar.inference.zeros import zero_log_weights
from narrative_svar.restrictions.prepare import prepare
from tests.models import arrays, simulated, twin
from tests.reference import var, zeros

pytestmark = pytest.mark.filterwarnings(
    "ignore::narrative_svar.DegenerateWeightsWarning",
    "ignore::narrative_svar.OrderWarning",
    "ignore::narrative_svar.UnitsWarning",
)

SHOCKS = a, b, c = [ns.Shock(name) for name in "abc"]
DATA, _ = simulated(60, [[1, 0.3, 0, 0], [-0.5, 1, 0.2, 0], [0.4, 0.1, 0.7, 0], [0, 0.3, 0.2, 1]])
MODEL = ns.VAR(DATA, 2)
SIGNS = [shock.response("w", 1) > 0 for shock in SHOCKS]


def zero(shock, kind, variable, step):
    name = "xyzw"[variable]
    if kind == "cumulative":
        return shock.response(name, step, cumulative=True) == 0
    return (shock.long_run(name) if kind == "long_run" else getattr(shock, kind)(name, step)) == 0


def under_each_shock(coefficients, impact, kind, variable, step):
    irf = var.impulse_responses(coefficients[None], impact[None], 2, step)[0]
    a0 = np.linalg.inv(impact).T
    if kind == "coefficient":
        return np.vstack([a0, coefficients @ a0])[4 * step + variable]
    long_run = var.long_run(coefficients[None], impact[None], 2)[0]
    return {"response": irf[-1], "cumulative": irf.sum(axis=0), "long_run": long_run}[kind][
        variable
    ]


# For each shock its zeros, and the order in which the columns are drawn.
PATTERNS = [
    ([[("response", 0, 0)], [], []], [0, 1, 2, 3]),
    ([[("response", 1, 3)], [("response", 0, 0), ("response", 2, 1)], []], [1, 0, 2, 3]),
    ([[], [("cumulative", 2, 4)], [("long_run", 0, 0), ("response", 1, 0)]], [2, 1, 0, 3]),
    ([[("coefficient", 0, 0), ("coefficient", 1, 2), ("response", 2, 2)], [], []], [0, 1, 2, 3]),
    ([[("coefficient", 2, 1)], [("long_run", 1, 0)], [("response", 0, 1)]], [2, 1, 0, 3]),
    (
        [
            [("response", 0, 0)],
            [("response", 0, 0), ("response", 1, 0)],
            [("response", 0, 0), ("response", 1, 0), ("response", 2, 0)],
        ],
        [2, 1, 0, 3],
    ),
]


def restrictions_of(pattern):
    return SIGNS + [zero(s, *z) for s, own in zip(SHOCKS, pattern, strict=True) for z in own]


@pytest.mark.parametrize(("pattern", "order"), PATTERNS)
def test_weights_match_a_finite_difference_volume_element(pattern, order):
    restrictions = restrictions_of(pattern)
    coefficients, impact = arrays(MODEL.sample(restrictions, draws=11, seed=1))

    def rows(*parameters):
        each = [[under_each_shock(*parameters, *z) for z in own] for own in [*pattern, []]]
        return [np.reshape(each[j], (-1, 4)) for j in order]

    expected = [
        zeros.log_weight(*draw, rows, order) for draw in zip(coefficients, impact, strict=True)
    ]
    scheme = prepare(restrictions, MODEL._design)
    found = zero_log_weights(Draws(coefficients, impact, 2), scheme, Job(1))
    assert np.ptp(found) > 0.05
    assert np.ptp(found - expected) < 1e-5


@pytest.mark.parametrize("pattern", [pattern for pattern, _ in PATTERNS])
def test_zeros_hold_in_every_method(pattern):
    restrictions = restrictions_of(pattern)
    for found in [
        MODEL.sample(restrictions, draws=2000, seed=1, stable=True),
        MODEL.sample(restrictions, draws=2000, seed=1, stable=True, rotation_prior="conditional"),
        MODEL.identified_set(restrictions, rotations=2000, seed=1),
    ]:
        assert twin(found, DATA, 2).holds(restrictions).all()
        assert found.probability(restrictions) == 1
        assert found.probability(a.response("w") == 0) == 0


def test_one_impact_zero_is_weighted_by_the_length_of_its_column_times_one_over_omega():
    restrictions = [a.response("x") == 0, a.at("2005Q1") > 0, a.most_important("y", "2005Q1")]
    found = MODEL.sample(restrictions, draws=500, seed=1)
    impact = arrays(found)[1]
    event = [ns.Shock(0).at(0) > 0, ns.Shock(0).most_important(1, 0)]
    expected = (
        np.linalg.norm(impact[:, :, 0], axis=1) / ns.kernels.omega(impact[:, None], event).value
    )
    # Resampling drops some draws, and leaves the others where they were.
    assert np.isclose(np.exp(found.diagnostics.log_weights), expected).mean() > 0.5
    assert (
        np.abs(np.exp(found.diagnostics.log_weights) - expected[:, None]).min(axis=1).max() < 1e-9
    )


@pytest.mark.parametrize("prior", ["uniform", "conditional"])
def test_the_order_of_the_names_does_not_matter(prior):
    first = [a.response("x") == 0, a.response("y") > 0]
    second = [b.response("y", 1) == 0, b.response("z") > 0, b.at("2003Q1") > 0]
    # Resampling repeats draws, so weighted ones are thinned.
    step = 10 if prior == "uniform" else 1
    options = {"draws": 10_000 * step, "rotation_prior": prior}
    one, other = (
        MODEL.sample(order, seed=seed, **options)
        .irf(1)
        .draws.sel(shock=["a", "b"])
        .to_numpy()[::step]
        for seed, order in enumerate([first + second, second + first])
    )
    pvalues = stats.ks_2samp(one.round(9), other.round(9), method="asymp").pvalue
    assert pvalues.min() > 1e-3 / pvalues.size


def test_the_weights_undo_the_order_in_which_columns_are_drawn():
    # Swapping two variables swaps which shock is drawn first, and nothing else.
    restrictions = [a.response("x") == 0, a.response("y") > 0, b.coefficient("z") == 0]
    restrictions += [b.response("y") == 0, b.response("x") > 0, a.coefficient("w") == 0]
    one, other = (
        ns.VAR(DATA[columns], 2).sample(restrictions, draws=200_000, seed=1).irf(0).draws[::10, 0]
        for columns in (list("xyzw"), list("yxzw"))
    )
    pvalues = stats.ks_2samp(one, other.sel(variable=list("xyzw")), method="asymp").pvalue
    assert pvalues.min() > 1e-3 / pvalues.size


def test_the_recursive_scheme_is_the_cholesky_factor():
    point = MODEL.identified_set(ns.recursive(MODEL.variables), seed=1)
    assert_allclose(arrays(point)[1], [np.linalg.cholesky(MODEL.covariance)], atol=1e-12)
    assert list(point.draws["shock"]) == list("xyzw")
    impact = arrays(MODEL.sample(ns.recursive(MODEL.variables), draws=200, seed=1))[1]
    assert_allclose(impact, np.linalg.cholesky(impact @ impact.transpose(0, 2, 1)), atol=1e-12)


def test_blanchard_quah_is_the_cholesky_factor_of_the_long_run():
    model = ns.VAR(DATA[["x", "y"]], 2)
    point = model.identified_set(ns.blanchard_quah(["x", "y"], ["supply", "demand"]), seed=1)
    multiplier = var.long_run(model.coefficients.to_numpy()[None], np.eye(2)[None], 2)[0]
    expected = np.linalg.cholesky(multiplier @ model.covariance.to_numpy() @ multiplier.T)
    assert_allclose(point.irf(300, cumulative=True).draws[:, -1], [expected], atol=1e-10)


def test_too_many_zeros_are_counted():
    restrictions = [SIGNS, a.response(["x", "y", "z"]) == 0, b.long_run(["x", "y", "z"]) == 0]
    with pytest.raises(ns.RestrictionError, match=r'(?s)too many.*"b" has 3, and room for 2'):
        MODEL.sample(restrictions)


@pytest.mark.parametrize("method", ["sample", "identified_set"])
def test_a_zero_that_others_imply_is_refused(method):
    restrictions = [SIGNS, a.response("x", [0, 1]) == 0, a.response("x", 1, cumulative=True) == 0]
    with pytest.raises(ns.RestrictionError, match=r"(?s)follows from the others.*cumulative"):
        getattr(MODEL, method)(restrictions)


def test_a_zero_impact_cannot_set_a_scale():
    with pytest.raises(ns.DataError, match='no impact on "x"'):
        MODEL.sample([SIGNS, a.response("x") == 0], seed=1).irf(3, scale=("x", 1))


def test_chosen_shocks_can_be_rescaled():
    point = MODEL.identified_set(ns.recursive(MODEL.variables), seed=1)
    expected = point.irf(3).draws.to_numpy().copy()
    expected[..., 1] *= 0.25 / expected[0, 0, 1, 1]
    assert_allclose(point.irf(3, scale={ns.Shock("y"): ("y", 0.25)}).draws, expected)


def test_an_implied_zero_cannot_set_a_scale_either():
    found = MODEL.identified_set([SIGNS, a.coefficient(["y", "z", "w"]) == 0], rotations=5, seed=1)
    with pytest.raises(ns.DataError, match='"b" has no impact on "x"'):
        found.irf(0, scale=("x", 1))


def test_a_scheme_must_order_all_the_variables():
    with pytest.raises(ns.RestrictionError, match="given 2 variables, but the model has 4"):
        MODEL.sample(ns.recursive(["x", "y"]))
    with pytest.raises(ns.RestrictionError, match="lists in order"):
        ns.recursive(set("xyzw"))


def test_the_conditional_prior_warns_of_its_order_only_where_that_is_arbitrary(recwarn):
    for other, expected in [("x", 0), ("y", 1)]:
        restrictions = [SIGNS, a.response("x") == 0, b.response(other) == 0]
        MODEL.sample(restrictions, draws=5, seed=1, rotation_prior="conditional")
        assert [w.category for w in recwarn] == [ns.OrderWarning] * expected


def test_the_long_run_of_an_explosive_var_gets_a_warning(macro):
    with pytest.warns(ns.ExplosiveWarning, match="of the draws.*stable=True"):
        ns.VAR(macro, 4).sample(a.long_run("realgdp") > 0, seed=1)
    with pytest.warns(ns.ExplosiveWarning, match="Difference the data"):
        ns.VAR(macro[:"1980Q4"], 4).identified_set(ns.blanchard_quah(macro.columns), seed=1)
    stable = ns.VAR(macro, 4).sample(a.long_run("realgdp") > 0, seed=1, stable=True)
    assert stable.probability(a.long_run("realgdp") > 0) == 1


def test_the_reach_of_a_threshold_respects_the_zeros():
    scheme, shock = ns.recursive(MODEL.variables), ns.Shock("y").at("2005Q1")
    with pytest.raises(ns.NoDrawsError, match=r"Loosen a restriction\.") as caught:
        MODEL.identified_set([scheme, shock > 9], seed=1)
    expected = abs(MODEL.identified_set(scheme, seed=1).evaluate(shock)[0])
    assert caught.value.pass_rates["reach"].iloc[-1] == pytest.approx(expected)


outside = (DATA["y"] + np.cos(np.arange(60)))[20:].rename("outside")


@st.composite
def any_restriction(draw):
    s, t = draw(st.permutations(SHOCKS))[:2]
    u, v = draw(st.permutations("xyzw"))[:2]
    h, row = draw(st.integers(0, 2)), draw(st.integers(2, 55))
    start, end = str(DATA.index[row]), str(DATA.index[row + h])
    options = [
        s.response(u, h) == 0,
        s.long_run(u) == 0,
        s.coefficient(u, h) == 0,
        s.response(u, h + 1, cumulative=True) > 0,
        s.long_run(u) < 0.2,
        s.response(u, h) > t.response(v, h + 1),
        abs(s.at(start)) > abs(t.at(end)),
        s.total(start, end) < 0.3,
        s.contribution(u, start, end) > 0,
        s.variance_share(u, h + 1) > t.variance_share(u, h + 1),
        s.correlation(outside) > 0.05,
        s.most_important(u, start, end),
        s.negligible(u, start, end),
        (s.at(start) > 0.5) | ((t.correlation(outside) < 0) & (t.response(u, 3) > 0)),
    ]
    return draw(st.sampled_from(options))


@pytest.mark.filterwarnings("ignore::narrative_svar.DroppedDrawsWarning")
@pytest.mark.filterwarnings("ignore::narrative_svar.ExplosiveWarning")
@given(
    st.lists(any_restriction(), min_size=1, max_size=5),
    st.sampled_from(["uniform", "conditional", "set"]),
)
@settings(max_examples=150)
def test_the_twin_accepts_every_draw_of_any_mix(mix, method):
    restrictions = [*(shock.response("w", 4) > 0 for shock in SHOCKS), *mix]
    try:
        if method == "set":
            found = MODEL.identified_set(restrictions, rotations=3000, seed=1)
        else:
            options = {"max_proposals": 200_000, "max_rotations": 500, "omega_error": 0.2}
            found = MODEL.sample(restrictions, draws=40, seed=1, rotation_prior=method, **options)
    except ns.NoDrawsError:
        assume(False)
    except ns.RestrictionError as error:
        assume(not re.search("contradict|too many zero", str(error)))
        raise
    assert twin(found, DATA, 2).holds(restrictions, outside=outside).all()
