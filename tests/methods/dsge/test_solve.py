import pickle

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import block_diag, eigvals

import narrative_svar as ns
from narrative_svar.dsge import SolutionError, solve
from tests.reference import dsge as reference

KEYNES = ns.dsge.new_keynesian_model()


def matrices(model, **parameters):
    return model.function(**(model.solve().parameters | parameters))[:4]


def verdict(*system):
    try:
        return solve(*system)[:2]
    except SolutionError as error:
        return error.reason


def scalar(lead, current, lag):
    return [[lead]], [[current]], [[lag]], [[1.0]]


def beside(*systems):
    return [block_diag(*parts) for parts in zip(*systems, strict=True)]


def test_the_three_equation_model_has_its_closed_form():
    solution = KEYNES.solve(rate_smoothing=0, demand_persistence=0.9, cost_persistence=0.4)
    p = solution.parameters
    beta, sigma, kappa = p["discount"], p["risk_aversion"], p["slope"]
    on_pi, on_y = p["rate_on_inflation"], p["rate_on_output"]
    # Undetermined coefficients, for a rate shock v, a demand shock d and a cost shock u.
    for shock, rho, (v, d, u) in [
        ("monetary", 0, (p["monetary_sd"], 0, 0)),
        ("demand", 0.9, (0, p["demand_sd"], 0)),
        ("cost", 0.4, (0, 0, p["cost_sd"])),
    ]:
        scale = 1 / ((1 - beta * rho) * (sigma * (1 - rho) + on_y) + kappa * (on_pi - rho))
        output = scale * ((1 - beta * rho) * (sigma * d - v) - (on_pi - rho) * u)
        inflation = scale * (kappa * (sigma * d - v) + (sigma * (1 - rho) + on_y) * u)
        expected = np.array([on_pi * inflation + on_y * output + v, output, inflation])
        found = solution.irf(3).draws.sel(shock=shock)[0]
        assert_allclose(found, rho ** np.arange(4)[:, None] * expected, atol=1e-13)


@pytest.mark.parametrize(("gap", "expected"), [(1e-3, None), (0, "unit root"), (-1e-3, "many")])
def test_determinacy_ends_exactly_at_the_taylor_principle(gap, expected):
    edge = 1 - (1 - 0.99) / 0.1 * 0.25
    found = verdict(*matrices(KEYNES, rate_on_inflation=edge + gap))
    assert (found if isinstance(found, str) else None) == expected


@settings(max_examples=150)
@given(st.integers(0, 2**32), st.integers(1, 7), st.sampled_from([0.25, 0.5, 1]))
def test_random_sparse_systems_agree_with_the_qz_decomposition(seed, n, density):
    rng = np.random.default_rng(seed)
    lead, current, lag = rng.normal(size=(3, n, n)) * (rng.random((3, n, n)) < density)
    current += np.diag(rng.choice([0, 1, 3], n))
    assume(np.linalg.cond(0.49 * lead + 0.7 * current + lag) < 1e8)
    zero, one = np.zeros((n, n)), np.eye(n)
    roots = eigvals(np.block([[zero, one], [-lag, -current]]), block_diag(one, lead))
    assume(np.all(abs(abs(roots) - 1) > 1e-4))
    system = lead, current, lag, rng.normal(size=(n, 2))
    found, expected = verdict(*system), reference.solve(*system)
    if isinstance(expected, str):
        assert found == expected
    else:
        assert_allclose(np.hstack(found), np.hstack(expected), rtol=1e-7, atol=1e-7)


def test_a_singular_current_matrix_is_no_obstacle():
    rng, solved = np.random.default_rng(1), 0
    for _ in range(200):
        # (lead z - back)(z - transition) has the roots that it is built from.
        transition, lead = rng.normal(size=(2, 2, 2)) / 2
        vector = rng.normal(size=(2, 1))
        current = vector @ vector.T
        back = -current - lead @ transition
        if max(abs(np.r_[eigvals(transition), eigvals(lead, back)])) < 0.99:
            found = solve(lead, current, back @ transition, np.eye(2))
            assert_allclose(found.transition, transition, atol=1e-9)
            solved += 1
    assert solved > 10


def test_the_units_of_equations_and_variables_do_not_matter():
    lead, current, lag, shock = matrices(KEYNES)
    rows, units = 10.0 ** np.c_[[9, -7, 0, 4, -12]], 10.0 ** np.array([-3, 3, 0, 2, -2])
    scaled = solve(*(rows * x * units for x in (lead, current, lag)), rows * shock)
    plain = solve(lead, current, lag, shock)
    assert_allclose(units[:, None] * scaled.transition / units, plain.transition, atol=1e-10)
    assert_allclose(units[:, None] * scaled.impact, plain.impact, atol=1e-10)


EXPLOSIVE, LOOSE, WALK = scalar(0, 1, -1.5), scalar(1, -0.5, 0), scalar(0, 1, -1)
TURN = np.array([[0.6, -0.8], [0.8, 0.6]])
ZERO, ONE = np.zeros((2, 2)), np.eye(2)


@pytest.mark.parametrize(
    ("system", "reason", "message"),
    [
        (EXPLOSIVE, "none", "no stable solution: 1 root too many outside.*modulus 1.5"),
        (scalar(1, -1, 2), "none", "modulus 1.41421"),
        (scalar(0, 0, 1), "none", "no stable solution"),
        (LOOSE, "many", "many stable solutions: 1 root too many inside"),
        (scalar(1, -0.5, 0.5), "many", "1 root too many"),
        (scalar(1, 0, 0), "many", "1 root too many"),
        (beside(EXPLOSIVE, LOOSE), "none", "rank condition"),
        (beside(WALK, LOOSE), "unit root", "1 root on the unit circle"),
        (WALK, "unit root", "Detrend"),
        (scalar(0, 1, 1 - 1e-9), "unit root", "about 1e-6"),
        (scalar(1, -1, 0), "unit root", "edge of determinacy"),
        (scalar(1, -2, 1), "unit root", "2 roots"),
        ((ZERO, ONE, -TURN, ONE), "unit root", "2 roots"),
        ((ZERO, np.ones((2, 2)), np.ones((2, 2)) / 2, ONE), "singular", "follows from the others"),
        (([[0, -1], [0, 0]], ONE, [[0, 0], [-1, 0]], ONE), "singular", "follows from the others"),
        ((ZERO, [[1, 0], [1, 0]], ZERO, ONE), "singular", "No equation has variable 1"),
        ((ZERO, [[1, 1], [0, 0]], ZERO, ONE), "singular", "Row 1"),
    ],
)
def test_a_failure_says_why(system, reason, message):
    with pytest.raises(SolutionError, match=message) as caught:
        solve(*system)
    assert pickle.loads(pickle.dumps(caught.value)).reason == reason


@pytest.mark.parametrize("root", [0, 0.5, -0.99999, 1 - 2e-6])
def test_a_root_near_the_circle_is_still_solved(root):
    # The other root is as near on the outside, or at infinity.
    found = solve(*scalar(root, -1 - root**2, root))
    assert_allclose([found.transition, found.impact], [[[root]], [[1]]], atol=1e-9)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({1: np.ones((2, 3))}, r"current must be square.*\(2, 3\)"),
        ({1: np.ones((0, 0))}, "current must be square"),
        ({0: np.eye(3)}, r"lead must have the shape of current, \(2, 2\), not \(3, 3\)"),
        ({3: [1, 2]}, "shock must have 2 rows and a column for each shock"),
        ({2: [[0, np.nan], [0, 0]]}, r"lag\[0, 1\] is nan"),
        ({2: [[0, 1], [0]]}, "lag must be an array of real numbers"),
        ({0: ONE * 1j}, "lead must be an array of real numbers"),
    ],
)
def test_bad_matrices_are_named(change, message):
    with pytest.raises(ns.DataError, match=message):
        solve(*(dict(enumerate([ZERO, ONE, ZERO, ONE])) | change).values())
