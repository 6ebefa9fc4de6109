"""Sets that no rotation hits. In `MODEL` the impact is the rotation, which gives closed forms."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import narrative_svar as ns
from narrative_svar.methods.identified_set import particles, run
from tests.models import arrays, simulated

DATA, TRUE = simulated(120, np.eye(3))
DATA = DATA @ np.linalg.inv(np.linalg.cholesky(ns.VAR(DATA, 1).covariance)).T
MODEL = ns.VAR(DATA.set_axis(list("xyz"), axis=1), 1)
a, b = ns.Shock("a"), ns.Shock("b")
x, y, z = (a.response(name) for name in "xyz")
DATE = str(TRUE[0][1:].idxmax())
outside = (TRUE[0] + np.random.default_rng(1).standard_normal(120)).rename("outside")
# On the sphere a coordinate is uniform, so a cap of this height has half of it for its share.
HEIGHT = 1e-6
CAP = [x > 1 - HEIGHT]


def assert_share(result, share, error=0.0):
    counts = result.diagnostics
    assert counts.log_probability_error < 0.1
    both = math.hypot(counts.log_probability_error, error)
    assert counts.log_probability == pytest.approx(math.log(share), abs=4 * both)


def assert_uniform(values, result):
    """Kolmogorov's test at 0.1%, for the independent solutions that these are worth."""
    assert result.diagnostics.ess > 300
    assert stats.kstest(values, "uniform").statistic < 1.95 / result.diagnostics.ess**0.5


@pytest.fixture(scope="module")
def cap():
    return MODEL.identified_set(CAP, rotations=1000, seed=1)


def test_a_cap_has_its_volume_its_law_and_its_bounds(cap):
    column = arrays(cap)[1][:, :, 0]
    assert_share(cap, HEIGHT / 2)
    assert_uniform((1 - column[:, 0]) / HEIGHT, cap)
    assert_uniform(np.arctan2(column[:, 1], column[:, 2]) / (2 * np.pi) + 0.5, cap)
    radius = math.sqrt(1 - (1 - HEIGHT) ** 2)
    assert_allclose(cap.irf(0).bounds().loc[("a", "y", 0)], [-radius, radius], rtol=1e-3)
    assert "none of 1,000 rotations, so the set is thin: 1,000 solutions come from" in cap.summary()
    # A coordinate of a uniform point in a disc follows the semicircle law.
    share = cap.diagnosis(0).table.loc[("a", "y", 0), "share_of_set"]
    assert share == pytest.approx(stats.semicircular.ppf(0.84), abs=0.06)


def test_a_slab_is_filled_along_its_length():
    slab = MODEL.identified_set([x > 0.3, x < 0.3 + 1e-6], rotations=100, seed=1)
    column = arrays(slab)[1][:, :, 0]
    assert_share(slab, 1e-6 / 2)
    assert_uniform(np.arctan2(column[:, 1], column[:, 2]) / (2 * np.pi) + 0.5, slab)


def test_separate_pieces_get_their_shares():
    pieces = MODEL.identified_set((x > 1 - 3e-7) | (y > 1 - 1e-7), rotations=100, seed=1)
    assert_share(pieces, 4e-7 / 2)
    error = (0.75 * 0.25 / pieces.diagnostics.ess) ** 0.5
    assert pieces.probability(x > 0.5) == pytest.approx(0.75, abs=4 * error)


def test_islands_count_by_their_own_estimates():
    impact = np.stack([np.eye(3), -np.eye(3)])
    draws = particles.Draws(np.zeros((2, 1, 3)), impact, 1)
    pool = particles.Pool(draws, np.log([0.09, 0.01]), np.zeros(2), np.arange(2), np.zeros(2), 0)
    thin = particles._pooled(pool, 100, 1, 1)
    assert (thin.impact[:, 0, 0] > 0).sum() == 90
    assert thin.log_probability[0] == pytest.approx(math.log(0.05))


def test_a_zero_leaves_an_arc():
    arc = MODEL.identified_set([z == 0, x > math.cos(1e-5)], rotations=100, seed=1)
    column = arrays(arc)[1][:, :, 0]
    assert_share(arc, 1e-5 / np.pi)
    assert_uniform(column[:, 1] / 2e-5 + 0.5, arc)
    assert np.abs(column[:, 2]).max() < 1e-12


@pytest.mark.parametrize(
    "restrictions",
    [
        [x > 0.9, b.response("y") > 0.95, a.overwhelming("x", DATE), b.least_important("z", DATE)],
        [a.correlation(outside) > 0.6, b.correlation(TRUE[2]) > 0.95, (y > 0.1) | (y < -0.2)],
        [z == 0, b.response("x", 1) == 0, x > 0.999, b.response("y") > 0],
    ],
    ids=["ranks", "correlation", "zeros"],
)
def test_particles_agree_with_many_rotations(restrictions):
    thin = MODEL.identified_set(restrictions, rotations=1, seed=1)
    plain = MODEL.identified_set(restrictions, rotations=2_000_000, seed=1)
    assert thin.diagnostics.islands is not None
    assert plain.diagnostics.islands is None
    assert thin.probability(restrictions) == 1
    counts = plain.diagnostics
    assert_share(thin, math.exp(counts.log_probability), counts.log_probability_error)
    one, other = (arrays(result)[1][:, :, :2].round(12) for result in (thin, plain))
    distance = stats.ks_2samp(one, other).statistic.max()
    assert distance < 2.2 * (1 / thin.diagnostics.ess + 1 / counts.ess) ** 0.5


def test_a_handful_of_hits_is_kept_and_added_to(monkeypatch):
    topped = MODEL.identified_set(x > 1 - 4e-5, rotations=100_000, seed=1)
    monkeypatch.setattr(run, "_FEW_HITS", 0)
    hits = arrays(MODEL.identified_set(x > 1 - 4e-5, rotations=100_000, seed=1))[1]
    assert np.array_equal(arrays(topped)[1][topped.diagnostics.islands < 0], hits)
    assert f"{len(hits)} of 100,000 rotations, so the set is thin" in topped.summary()
    assert_share(topped, 4e-5 / 2)


def test_threads_and_executors_change_nothing(cap):
    with ThreadPoolExecutor(2) as pool:
        for options in ({"threads": 1}, {"threads": 3}, {"executor": pool}):
            again = MODEL.identified_set(CAP, rotations=1000, seed=1, **options)
            assert again.draws.identical(cap.draws)


def test_it_is_saved_whole(cap, tmp_path):
    cap.save(tmp_path / "cap.nc")
    loaded = ns.load(tmp_path / "cap.nc")
    assert loaded.summary() == cap.summary()
    assert np.array_equal(loaded.diagnostics.islands, cap.diagnostics.islands)
    assert loaded.diagnosis(1).table.equals(cap.diagnosis(1).table)


def test_the_bootstrap_finds_a_thin_set_in_every_sample():
    cone = [abs(y) < 1e-4 * x, abs(z) < 1e-4 * x, b.response("y") > 0]
    thin = MODEL.identified_set(cone, rotations=100, seed=1)
    one, two = (thin.bootstrap(20, horizon=0, seed=1, threads=t) for t in (1, 2))
    assert one.solutions.min() > 100
    assert one.upper.equals(two.upper)
    ends = one.upper[:, 0, :, 0].to_numpy()
    assert_allclose(ends[:, 1] / ends[:, 0], 1e-4, rtol=0.1)


def test_no_search_proves_a_set_empty():
    with pytest.raises(ns.NoDrawsError, match="No search can prove that a set is empty"):
        MODEL.identified_set([x > 0.8, y > 0.6001], rotations=100, seed=1)


def test_a_tie_is_no_solution_of_a_strict_inequality():
    result = MODEL.identified_set([*CAP, abs(y) > y], rotations=100, seed=1)
    assert result.probability(y < 0) == 1
    assert_share(result, HEIGHT / 4)


def test_islands_that_disagree_warn_or_give_way_to_walks(monkeypatch):
    monkeypatch.setattr(particles, "_LARGEST_ERROR", 0)
    with pytest.warns(ns.MixingWarning, match="may cover the set unevenly"):
        MODEL.identified_set(CAP, rotations=100, seed=1)
    walked = MODEL.identified_set([abs(y) < 1e-4 * x, abs(z) < 1e-4 * x], rotations=100, seed=1)
    assert "random walks" in walked.summary()
