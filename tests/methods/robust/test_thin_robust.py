"""Robust bands where the rotations miss the sets."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import narrative_svar as ns
from tests.models import arrays, simulated

a = ns.Shock("a")
x, y, z = (a.response(name) for name in "xyz")
MODEL = ns.VAR(simulated(60, np.eye(3))[0], 1)
# The impact on x is at most its residual's deviation, so above this share of that lies a cap.
SHARE = 1 - 1e-7
CAP = [x > 0, a.variance_share("x", 0) > SHARE**2]
OPTIONS = {"horizon": 0, "seed": 1, "max_rotations": 100}


@pytest.fixture(scope="module")
def caps():
    return MODEL.robust(CAP, draws=200, **OPTIONS)


def factors(robust):
    impact = arrays(robust.posterior)[1]
    return np.linalg.cholesky(impact @ impact.transpose(0, 2, 1))


def test_every_cap_is_found_with_a_uniform_rotation_and_its_bounds(caps):
    assert caps.plausibility == 1
    factor, radius = factors(caps), (1 - SHARE**2) ** 0.5
    q = np.linalg.solve(factor, arrays(caps.posterior)[1])[:, :, 0]
    for values in ((1 - q[:, 0]) / (1 - SHARE), np.arctan2(q[:, 1], q[:, 2]) / (2 * np.pi) + 0.5):
        assert stats.kstest(values, "uniform").pvalue > 1e-3
    widths = (caps.upper - caps.lower)[:, 0, 1, 0]
    assert_allclose(widths, 2 * radius * factor[:, 1, 1], rtol=0.005)


def test_separate_pieces_get_their_shares():
    either = (a.variance_share("x", 0) > 1 - 3e-7) | (a.variance_share("y", 0) > 1 - 1e-7)
    robust = MODEL.robust([either, x + y > 0], draws=200, **OPTIONS)
    on_x = a.variance_share("x", 0) > 0.99
    assert robust.posterior.probability(on_x) == pytest.approx(0.75, abs=4 * (3 / 16 / 200) ** 0.5)
    # No local search leads from one piece to the other.
    lower, upper = robust.probability(on_x)
    assert lower < 0.02
    assert upper > 0.98


def test_the_plausibility_is_that_of_the_exact_test():
    cone = [x > 0, y < 0, z > 0, a.response("y", 1) > 0, a.response("z", 1) < 0]
    idle = a.variance_share("x", 0) < 2
    exact = MODEL.robust(cone, draws=400, **OPTIONS)
    searched = MODEL.robust([*cone, idle], draws=100, **OPTIONS | {"max_rotations": 1})
    error = exact.plausibility * ((1 - exact.plausibility) * (1 / 400 + 1 / 100)) ** 0.5
    assert searched.plausibility == pytest.approx(exact.plausibility, abs=3 * error)
    assert "the plausibility is a lower bound" in searched.summary()
    assert "lower bound" not in exact.summary()


def test_threads_and_executors_change_nothing(caps):
    with ThreadPoolExecutor(2) as pool:
        for options in ({"threads": 1}, {"threads": 3}, {"executor": pool}):
            again = MODEL.robust(CAP, draws=20, **OPTIONS, **options)
            assert np.array_equal(again.upper, caps.upper[:20])
            assert np.array_equal(arrays(again.posterior)[1], arrays(caps.posterior)[1][:20])


def test_the_oil_model_gains_no_plausibility_from_more_rotations(research_data):
    output, activity, price = "oil_production_growth", "real_activity", "real_oil_price"
    supply, demand, specific = shocks = list(map(ns.Shock, ["supply", "demand", "specific"]))
    restrictions = [specific.response(output) > 0, specific.response(activity) < 0]
    for shock, sign in [(supply, -1), (demand, 1)]:
        restrictions.append(sign * shock.response(output, range(13), cumulative=True) > 0)
        restrictions.append(sign * shock.response(activity, range(13)) > 0)
    restrictions += [shock.response(price, range(13)) > 0 for shock in shocks]
    restrictions += [s.response(output) < 0.01 * s.response(price) for s in (demand, specific)]
    var = ns.VAR(research_data("adrr2018_oil"), 24)
    few, many = (
        var.robust(restrictions, horizon=0, draws=10, seed=1, max_rotations=count)
        for count in (1, 1_000_000)
    )
    # Both runs draw the same reduced forms, so a single set that was missed would show.
    assert few.plausibility == many.plausibility
    assert few.posterior.probability(restrictions) == 1
