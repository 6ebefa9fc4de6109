import pickle
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import linalg, optimize

import narrative_svar as ns
from tests.models import SIGNS, monetary, simulated
from tests.reference import bounds as reference
from tests.reference import var

a, b = ns.Shock("a"), ns.Shock("b")
IMPACT = np.array([[1, 0.6, 0.2], [-0.5, 0.9, 0.1], [0.7, -0.4, 0.8]])
DATA, TRUE = simulated(120, IMPACT)
MODEL, DATE = ns.VAR(DATA, 2), str(TRUE[0][2:].idxmax())
outside = (TRUE[0] + np.random.default_rng(1).standard_normal(120)).rename("outside")


def on_axes(model, horizon):
    """The responses `(horizon, variable, axis)` and shocks `(date, axis)` before any rotation."""
    factor = np.linalg.cholesky(model.covariance)
    responses = var.impulse_responses(
        model.coefficients.to_numpy()[None], factor[None], model.lags, horizon
    )
    shocks = np.linalg.solve(factor, model.residuals.T).T
    return responses[0], pd.DataFrame(shocks, model.residuals.index)


def ends(responses):
    """`(lower or upper, horizon, variable, shock)`."""
    return responses.bounds().to_numpy().T.reshape(2, *responses.draws.shape[:0:-1]).swapaxes(1, 3)


@pytest.mark.parametrize("correlation", [-0.8, -0.1, 0.3, 0.9])
def test_two_variables_match_the_closed_form(correlation):
    """A demand shock raises both variables. The set is an arc of the circle."""
    impact = np.linalg.cholesky([[4, correlation], [correlation, 0.25]])
    model = ns.VAR(simulated(2000, impact)[0], 1)
    responses = model.identified_set(a.response(["x", "y"]) > 0, rotations=50, seed=1).irf(0)
    deviations = np.sqrt(np.diag(model.covariance))
    rho = model.covariance.iloc[0, 1] / deviations.prod()
    assert responses.bounds_kind == responses.bounds().attrs["kind"] == "exact"
    assert_allclose(responses.bounds()["upper"], deviations * np.sqrt(1 - min(rho, 0) ** 2), 1e-12)
    assert (responses.bounds()["lower"] == 0).all()


@given(seed=st.integers(0, 10**6), signs=st.integers(1, 7), zeros=st.integers(0, 2))
def test_random_cones_match_every_active_set_and_a_linear_programme(seed, signs, zeros):
    rng = np.random.default_rng(seed)
    values = rng.standard_normal((30, 4)) @ rng.standard_normal((4, 4))
    model = ns.VAR(pd.DataFrame(values, columns=list("xyzw")), 2)
    responses, shocks = on_axes(model, 3)
    cells = [divmod(cell, 4) for cell in rng.permutation(16)[: signs + zeros]]
    quantities = [a.response("xyzw"[i], h) for h, i in cells] + [a.at(7)]
    rows = np.array([responses[cell] for cell in cells] + [shocks.loc[7]])
    sides = rng.choice([-1, 1], signs + 1)
    restrictions = [quantity == 0 for quantity in quantities[:zeros]]
    restrictions += [side * x > 0 for side, x in zip(sides, quantities[zeros:], strict=True)]
    faces, free = rows[zeros:] * sides[:, None], linalg.null_space(rows[:zeros])
    if reference.depth(faces @ free) < 1e-9:
        # The table of pass rates takes a second, and is tested elsewhere.
        with (
            patch(
                "narrative_svar._core.pass_rates", return_value=[[0, 99] * 2] * len(restrictions)
            ),
            pytest.raises(ns.NoDrawsError, match="an exact test shows that none can") as caught,
        ):
            model.identified_set(restrictions, rotations=100, seed=1)
        assert "rotations`" not in str(caught.value)
        return
    found = model.identified_set(restrictions, rotations=100, seed=1)
    assert found.probability(restrictions) == 1
    expected = reference.bounds(responses.reshape(-1, 4), faces, rows[:zeros])
    assert_allclose(ends(found.irf(3)).reshape(2, -1), expected, atol=1e-9)


def test_rankings_elasticities_and_sums_are_faces_too():
    responses, shocks = on_axes(MODEL, 4)
    x, y, z = responses[0]
    restrictions = [
        a.response("x") > 0,
        a.response("z") / a.response("x") < 0.9,
        a.response("x") > a.response("y"),
        a.response("z", 2, cumulative=True) > 0,
        a.total("2003Q1", "2003Q3") < a.at(DATE),
    ]
    dates = shocks.loc[DATE] - shocks["2003Q1":"2003Q3"].sum()
    faces = np.array([x, 0.9 * x - z, x - y, responses[:3, 2].sum(axis=0), dates])
    found = MODEL.identified_set(restrictions, rotations=500, seed=1).irf(4, cumulative="y")
    responses[:, 1] = responses[:, 1].cumsum(axis=0)
    assert found.bounds_kind == "exact"
    expected = reference.bounds(responses.reshape(-1, 3), faces)
    assert_allclose(ends(found).reshape(2, -1), expected, atol=1e-10)


x, y, z = (a.response(name) for name in "xyz")
SETS = {
    "signs": ("exact", [x > 0, y < 0, a.response("z", range(3)) > 0]),
    "zero": ("exact", [x > 0, a.long_run("y") == 0, z > 0]),
    "either": ("exact", [x > 0, (y > 2 * x) | (z < -x), a.coefficient("x") > 0]),
    "sizes": ("exact", [x > 0, abs(y) > abs(z)]),
    "sign of a correlation": ("exact", [a.correlation(outside) > 0, z > 0]),
    "threshold": ("optimised", [x > 0, a.at(DATE) > 1.5]),
    "correlation": ("optimised", [a.correlation(outside) > 0.5]),
    "share": ("optimised", [x > 0, a.variance_share("x", 4) > 0.6]),
    "two shocks": ("optimised", [x > 0, y < 0, b.response(["x", "y"]) > 0, b.response("z") < 0]),
    "zeros on two": ("optimised", [x > 0, z == 0, b.response("y") > 0, b.at(DATE) > 0]),
    "overwhelming": ("optimised", [a.at(DATE) > 0, a.overwhelming("x", DATE)]),
    "a window": ("optimised", [x > 0, a.most_important("z", "2010Q1", "2010Q3")]),
    "two events": ("optimised", [x > 0, a.overwhelming("x", DATE), a.most_important("z", DATE)]),
    "negligible": ("optimised", [x > 0, y > 0, a.least_important("x", DATE)]),
}


@pytest.mark.parametrize("name", SETS)
def test_bounds_hold_every_solution_and_are_approached_by_them(name):
    kind, restrictions = SETS[name]
    responses = MODEL.identified_set(restrictions, rotations=2000, seed=1).irf(2)
    lower, upper = ends(responses)
    assert responses.bounds_kind == kind
    gaps = []
    for rotations in (2000, 1_000_000):
        draws = MODEL.identified_set(restrictions, rotations=rotations, seed=2).irf(2).draws
        gaps.append(np.stack([draws.min("draw") - lower, upper - draws.max("draw")]))
    assert gaps[1].min() > -1e-7
    assert gaps[1].max() < 0.03
    assert gaps[1].mean() < gaps[0].mean() / 4


def test_optimised_bounds_reach_the_exact_ones(model):
    """A threshold that always holds leaves the set as it is, but not linear."""
    exact = model.identified_set(SIGNS, rotations=300, seed=1).irf(8)
    idle = monetary.variance_share("cpi", 0) < 2
    optimised = model.identified_set([SIGNS, idle], rotations=300, seed=1).irf(8)
    assert (exact.bounds_kind, optimised.bounds_kind) == ("exact", "optimised")
    # Each local search ends on a corner, which need not be the farthest.
    assert np.mean(np.abs(ends(optimised) - ends(exact)) < 1e-6) > 0.97
    assert (np.diff(ends(optimised), axis=0) < np.diff(ends(exact), axis=0) + 1e-9).all()
    assert_allclose(ends(optimised), ends(exact), atol=0.01 * np.abs(ends(exact)).max())


def test_an_overwhelming_shock_matches_scipy_over_whole_rotations():
    responses, shocks = on_axes(MODEL, 1)
    found = MODEL.identified_set(SETS["overwhelming"][1], rotations=2000, seed=1)
    starts = np.linalg.solve(responses[0], found.draws["impact"].to_numpy())

    def turned(start, angles):
        return start @ linalg.expm(np.cross(np.eye(3), angles))

    def margins(q):
        parts = (responses[0, 0] @ q) * (shocks.loc[DATE].to_numpy() @ q)
        return np.abs(parts[0]) - [parts[1] + parts[2], parts[1] - parts[2]] * np.c_[[1, -1]]

    def largest(c):
        start = starts[(starts[:, :, 0] @ c).argmax()]
        inside = {"type": "ineq", "fun": lambda angles: margins(turned(start, angles)).ravel()}
        return -optimize.minimize(
            lambda angles: -c @ turned(start, angles)[:, 0],
            np.zeros(3),
            constraints=inside,
            tol=1e-12,
        ).fun

    expected = [[sign * largest(sign * c) for c in responses[1]] for sign in (-1, 1)]
    assert_allclose(ends(found.irf(1))[:, 1, :, 0], expected, atol=1e-6)


def test_a_set_that_rotations_and_particles_miss_is_still_found(tmp_path, monkeypatch):
    monkeypatch.setattr("narrative_svar.methods.identified_set.run.find_thin_set", lambda *_: None)
    restrictions = [x > 0, y > 0.5 * x, y < 0.5000001 * x, z > 0, z < 1e-7 * x]
    found = MODEL.identified_set(restrictions, rotations=1000, seed=1)
    column = np.array([1, 0.5, 0])
    column /= np.sqrt(column @ np.linalg.solve(MODEL.covariance, column))
    assert_allclose(ends(found.irf(0))[:, 0, :, 0], [column, column], atol=1e-6)
    assert found.probability(restrictions) == 1
    impact = found.draws["impact"].to_numpy()
    assert np.abs(impact @ impact.transpose(0, 2, 1) - MODEL.covariance.to_numpy()).max() < 1e-12
    found.save(tmp_path / "thin.nc")
    assert (
        "none of 1,000 rotations, but the set is not empty"
        in ns.load(tmp_path / "thin.nc").summary()
    )
    with pytest.raises(ns.DataError, match="Raise `rotations`"):
        found.diagnosis()


def test_every_result_says_which_kind_it_holds(posterior):
    found = MODEL.identified_set(SETS["signs"][1], rotations=500, seed=1)
    assert "exact bounds" in found.summary()
    assert "Exact bounds" in found.irf(1)._repr_html_()
    for paths in (found.irf(1, scale=("x", 1)), found.fevd(1), found.shocks(), posterior.irf(1)):
        assert paths.bounds_kind == paths.bounds().attrs["kind"] == "simulated"
    point = MODEL.identified_set(ns.recursive(list("xyz")))
    assert {point.irf(1).bounds_kind, point.fevd(1).bounds_kind} == {"exact"}
    assert_allclose(ends(point.irf(1)), [on_axes(MODEL, 1)[0]] * 2, atol=1e-12)


def test_bounds_survive_threads_pickling_and_edits():
    one, two = (
        MODEL.identified_set(SETS["two events"][1], rotations=2000, seed=1, threads=threads).irf(2)
        for threads in (1, 2)
    )
    edited = one.bounds()
    edited.iloc[:] = 0
    assert one.bounds().equals(pickle.loads(pickle.dumps(two)).bounds())


@pytest.mark.parametrize("idle", [[], a.variance_share("x", 0) < 2], ids=["exact", "optimised"])
def test_a_comparison_that_vanishes_in_a_region_holds_there_only_if_it_is_weak(idle):
    def upper(*restrictions):
        found = MODEL.identified_set([x > 0, *restrictions, idle], rotations=500, seed=1)
        return found.irf(0).bounds().loc[("a", "y", 0), "upper"]

    assert upper(abs(y) > y) == 0
    assert upper(abs(y) >= y) == pytest.approx(upper(), rel=1e-6)


def test_the_units_do_not_move_the_bounds():
    def scaled(unit):
        model = ns.VAR(DATA * [1, unit, 1 / unit], 2)
        either = (y > 0.3 * unit) & (z > 0.3 / unit) | (y < -2 * unit) & (z < -2 / unit)
        found = model.identified_set([x > 0, either], rotations=2000, seed=1)
        return ends(found.irf(1))[..., 0] / [1, unit, 1 / unit]

    assert_allclose(scaled(1e6), scaled(1), atol=1e-6)
    assert_allclose(scaled(1e6)[0, 0, 1:], 0.3, atol=1e-6)


@pytest.mark.parametrize("more", [[], a.at(DATE) > 0.1], ids=["exact", "optimised"])
def test_bounds_follow_explosive_responses_past_the_range_of_their_squares(more):
    model = ns.VAR(simulated(120, IMPACT, persistence=1.1)[0], 1)
    responses = model.identified_set([x > 0, y < 0, more], rotations=50, seed=1).irf(5000)
    (lower, upper), last = ends(responses)[:, -1], responses.draws[:, -1].to_numpy()
    assert np.abs(last).max() > 1e160
    assert ((lower <= last) & (last <= upper)).all()


def test_a_point_is_found_however_few_the_rotations():
    c = ns.Shock("c")
    signs = [(s.response(v) > 0) | (s.response(v) > 1) for s, v in [(a, "z"), (b, "y"), (c, "x")]]
    zeros = [a.response(["x", "y"]) == 0, b.response("x") == 0]
    assert MODEL.identified_set([zeros, signs], rotations=1, seed=1).diagnostics.accepted == 1
