"""The probability of the restrictions, whichever way the search met them."""

import functools
import math
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import narrative_svar as ns
from narrative_svar.results.diagnostics import describe_probability, diagnose
from tests.models import signed_model, simulated
from tests.reference.language import World
from tests.reference.sampler import in_null_spaces, reduced_forms
from tests.reference.var import largest_root, regression

pytestmark = [
    pytest.mark.filterwarnings("ignore::narrative_svar.DegenerateWeightsWarning"),
    pytest.mark.filterwarnings("ignore::narrative_svar.DroppedDrawsWarning"),
    pytest.mark.filterwarnings("ignore::narrative_svar.UnitsWarning"),
]

SEARCHES = {name: {"search": name} for name in ["rejection", "assignment", "sequential"]}
SEARCHES["conditional"] = {"rotation_prior": "conditional", "max_rotations": 500}
QUICK = {"likelihood": "unconditional", "threads": 1}

# Much of its posterior is explosive.
DATA = simulated(60, np.eye(4) + 0.3 * np.tri(4, k=-1), persistence=0.96)[0]
VAR = ns.VAR(DATA, 1, constant=False)
a, b, c = map(ns.Shock, "abc")
SIGNS = [a.response(["x", "y"]) > 0, b.response("x") > 0, b.response(["y", "z"]) < 0]
MIXES = {
    "signs": SIGNS,
    "sizes": [a.response("x") > 0.3, b.response("y") > b.response("z"), b.response("w") < -0.2],
    "narrative": [*SIGNS[:2], b.response("y") < 0, c.at("2005Q1") > 0, a.negligible("z", "2008Q1")],
    "no flip": [a.response("x") > 0, b.response("y") > -0.1, abs(b.response("z")) > 0.7],
    "late sign": [SIGNS[0], b.response("x") / b.response("y") > 1, b.response("z", 1) > 0],
    "either": [SIGNS[0], (b.response("x") > 0.7) | (b.response("y") > 0.7)],
    # The first comparison of each shock is a tie, which cannot choose a sign.
    "ties": [
        a.response(["x", "y"]) >= a.response("x"),
        b.response("z", range(2), cumulative=True) >= b.response("z"),
    ],
    "zeros": [a.response("w") == 0, *SIGNS],
    "zeros on a late shock": [
        a.response("w") == 0,
        a.at("2005Q1") > 0,
        b.response(["x", "y"]) > 0,
        c.response("z") > 0,
    ],
}


def estimate_of(result):
    return result.diagnostics.log_probability, result.diagnostics.log_probability_error


def assert_agrees(result, expected, its_error=0.0):
    log, error = estimate_of(result)
    assert error < 0.06
    assert abs(log - expected) <= 4 * math.hypot(error, its_error) + 1e-12


def log_share(holds):
    return math.log(holds.mean()), math.sqrt(1 / holds.sum() - 1 / len(holds))


@functools.cache
def plain_proposals(has_zero, is_at_estimate=False):
    """The twin's proposals, and which of them are stable."""
    rng = np.random.default_rng(0)
    coefficients, factor = reduced_forms(rng, *regression(DATA, 1), 40_000)
    if is_at_estimate:
        coefficients[:], factor[:] = VAR.coefficients, np.linalg.cholesky(VAR.covariance)
    impact = factor @ in_null_spaces(rng, factor, [[3]] if has_zero else [])
    world = World.of_draws(coefficients, impact, DATA, 1, "abcd", horizon=1)
    return world, largest_root(coefficients, 1) < 1


@pytest.mark.parametrize("stable", [False, True])
@pytest.mark.parametrize(
    ("mix", "search"),
    [(m, s) for m in MIXES for s in SEARCHES if not ("zeros" in m and s == "assignment")],
)
def test_every_search_agrees_with_plain_rejection(mix, search, stable):
    world, is_stable = plain_proposals("zeros" in mix)
    assert 0.2 < is_stable.mean() < 0.8
    holds = world.holds(MIXES[mix]) & (is_stable | (not stable))
    posterior = VAR.sample(MIXES[mix], seed=1, stable=stable, **SEARCHES[search], **QUICK)
    assert_agrees(posterior, *log_share(holds))


@pytest.mark.parametrize("mix", ["signs", "no flip", "narrative", "ties"])
def test_a_set_has_the_share_of_plain_rotations(mix):
    holds = plain_proposals("zeros" in mix, True)[0].holds(MIXES[mix])
    assert_agrees(VAR.identified_set(MIXES[mix], rotations=20_000, seed=1), *log_share(holds))


def white(n):
    data = pd.DataFrame(np.random.default_rng(7).standard_normal((100, n)))
    root = np.linalg.cholesky(ns.VAR(data, 1).covariance)
    return ns.VAR(pd.DataFrame(np.linalg.solve(root, data.T).T), 1)


@pytest.mark.parametrize("search", SEARCHES)
def test_impacts_that_are_positive_and_in_order(search):
    ordered = [a.response(0) > 0, *(a.response(i + 1) > a.response(i) for i in range(3))]
    posterior = white(4).sample(ordered, draws=2000, seed=1, **SEARCHES[search], **QUICK)
    assert_agrees(posterior, -math.log(2**4 * math.factorial(4)))


@pytest.mark.parametrize("search", SEARCHES)
def test_independent_signs(search):
    # Negating a white variable or a shock leaves the law as it is, and the signs form no cycle.
    signs = [shock.response([2 * j, 2 * j + 1, 2 * j + 2]) > 0 for j, shock in enumerate([a, b, c])]
    posterior = white(7).sample(signs, draws=2000, seed=1, **SEARCHES[search], **QUICK)
    assert_agrees(posterior, -9 * math.log(2))


@pytest.mark.parametrize("search", SEARCHES)
def test_signs_that_flips_always_meet_are_exact(search):
    signs = [shock.response("x") > 0 for shock in (a, b, c)]
    posterior = VAR.sample(signs, draws=50, seed=1, **SEARCHES[search])
    assert estimate_of(posterior) == pytest.approx((math.log(1 / 8), 0), abs=1e-7)
    assert "probability 0.125 (log -2.08, standard error 0.00)" in posterior.summary()


@pytest.mark.parametrize("search", SEARCHES)
def test_the_error_is_the_spread_over_seeds(search):
    var, signs = signed_model(5, 3, 8)
    options = {"draws": 200, **SEARCHES[search], **QUICK}
    logs, errors = np.transpose(
        [estimate_of(var.sample(signs, seed=s, **options)) for s in range(40)]
    )
    assert 1 / 1.5 < logs.std(ddof=1) / errors.mean() < 1.5


@pytest.mark.parametrize("search", SEARCHES)
def test_threads_and_executors_give_the_same_bits(search):
    options = {"draws": 3000, "seed": 1, "stable": True, **SEARCHES[search]}
    expected = estimate_of(VAR.sample(SIGNS, threads=1, **options))
    assert estimate_of(VAR.sample(SIGNS, threads=3, **options)) == expected
    with ThreadPoolExecutor(2) as pool:
        assert estimate_of(VAR.sample(SIGNS, executor=pool, **options)) == expected


@pytest.mark.parametrize("search", SEARCHES)
def test_a_search_that_fell_short_has_an_estimate(search):
    with pytest.raises(ns.NoDrawsError) as caught:
        VAR.sample(SIGNS, draws=20_000, max_proposals=10_000, seed=1, **SEARCHES[search])
    assert_agrees(caught.value.posterior, *log_share(plain_proposals(False)[0].holds(SIGNS)))


def test_only_a_last_proposal_that_had_to_pass_is_left_out():
    options = {"seed": 1, "search": "rejection"}
    whole = VAR.sample(SIGNS, draws=5, **options).diagnostics
    assert math.exp(whole.log_probability) == pytest.approx(4 / (whole.proposals - 1) / 4)
    with pytest.raises(ns.NoDrawsError) as caught:
        VAR.sample(SIGNS, draws=6, max_proposals=whole.proposals, **options)
    assert math.exp(estimate_of(caught.value.posterior)[0]) == pytest.approx(
        5 / whole.proposals / 4
    )


def test_it_is_nan_where_there_is_no_estimate(monkeypatch):
    thin = [a.response("x") > 0, a.response("y") > a.response("x")]
    thin.append(a.response("y") < 1.00001 * a.response("x"))
    monkeypatch.setattr("narrative_svar.methods.identified_set.run.find_thin_set", lambda *_: None)
    walked = VAR.identified_set(thin, rotations=10, seed=1)
    assert "random walks" in walked.summary()
    old = Path(__file__).parents[1] / "storage" / "version_1"
    for result in [
        walked,
        VAR.identified_set(ns.recursive(list("xyzw")), seed=1),
        VAR.sample(thin, draws=3, seed=1, rotation_prior="conditional", max_rotations=10**7),
        VAR.robust(SIGNS[0], horizon=0, draws=5, seed=1).posterior,
        ns.load(old / "posterior.nc"),
        ns.load(old / "identified_set.nc"),
    ]:
        assert np.isnan(estimate_of(result)).all()
        assert "Passing" not in result.summary()


def test_it_is_saved_and_shown(tmp_path):
    for result in VAR.sample(SIGNS, seed=1), VAR.identified_set(SIGNS, rotations=500, seed=1):
        result.save(tmp_path / "result.nc")
        loaded = ns.load(tmp_path / "result.nc")
        assert estimate_of(loaded) == estimate_of(result)
        assert f"Passing  probability {math.exp(estimate_of(result)[0]):.3g} (" in loaded.summary()


@pytest.mark.parametrize(
    ("estimate", "text"),
    [
        ((-10.476, 0.0316), "2.82e-05 (log -10.48, standard error 0.03)"),
        ((-1.5, 0.0021), "0.223 (log -1.500, standard error 0.002)"),
        ((math.log(2.5) - 400 * math.log(10), 0.4), "2.50e-400 (log -920.12, standard error 0.40)"),
    ],
)
def test_any_probability_is_readable(estimate, text):
    assert describe_probability(diagnose(1, 1, 0, log_probability=estimate)).endswith(f" {text}")
