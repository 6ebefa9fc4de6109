import numpy as np
import pytest
from scipy import stats

import narrative_svar as ns
from tests.reference import sampler


@pytest.mark.parametrize("n", [1, 2, 3, 6, 20])
def test_draws_are_orthogonal_and_distinct(n):
    q = ns.kernels.haar(n, 5003, seed=1)
    assert q.shape == (5003, n, n)
    assert np.abs(q @ q.transpose(0, 2, 1) - np.eye(n)).max() < 1e-13
    assert len(np.unique(q[:, 0, 0])) == (2 if n == 1 else 5003)


@pytest.mark.parametrize("n", [2, 3, 6])
def test_every_entry_has_its_beta_law(n):
    q = ns.kernels.haar(n, 50_000, seed=2).reshape(-1, n * n)
    law = stats.beta((n - 1) / 2, (n - 1) / 2, loc=-1, scale=2)
    assert min(stats.kstest(entry, law.cdf).pvalue for entry in q.T) > 1e-3 / n**2


def test_large_matrices_are_uniform_too():
    q = ns.kernels.haar(33, 3000, seed=8)
    assert np.abs(q @ q.transpose(0, 2, 1) - np.eye(33)).max() < 1e-13
    entries = np.sort(stats.beta(16, 16, loc=-1, scale=2).cdf(q.reshape(3000, -1)), axis=0)
    distance = np.abs(entries - np.linspace(0, 1, 3000)[:, None]).max()
    assert stats.kstwo(3000).sf(distance) > 1e-3 / 33**2
    assert stats.kstest(np.trace(q, axis1=1, axis2=2), "norm").pvalue > 1e-3
    (huge,) = ns.kernels.haar(500, 1, seed=8)
    assert np.abs(huge @ huge.T - np.eye(500)).max() < 1e-13


def test_the_trace_has_the_moments_of_a_normal():
    # Exactly so up to the n-th moment (Diaconis and Shahshahani 1994).
    trace = np.trace(ns.kernels.haar(6, 400_000, seed=3), axis1=1, axis2=2)
    for power, moment in enumerate([0, 1, 0, 3], start=1):
        assert abs(np.mean(trace**power) - moment) < 4 * stats.sem(trace**power)


def test_reflections_are_as_likely_as_rotations():
    signs = np.linalg.det(ns.kernels.haar(4, 100_000, seed=4)) > 0
    assert stats.binomtest(int(signs.sum()), len(signs)).pvalue > 1e-3


def test_matches_the_qr_method_on_a_statistic_of_all_entries():
    rng = np.random.default_rng(5)
    left, right = rng.standard_normal((2, 4, 4))
    own, twin = ns.kernels.haar(4, 50_000, seed=5), sampler.haar(rng, 4, 50_000)
    samples = [np.trace(left @ q @ right @ q, axis1=1, axis2=2) for q in (own, twin)]
    assert stats.ks_2samp(*samples).pvalue > 1e-3


def test_the_seed_alone_decides_the_draws():
    one = ns.kernels.haar(5, 10_000, seed=6, threads=1)
    assert np.array_equal(one, ns.kernels.haar(5, 10_000, seed=6, threads=2))
    assert np.array_equal(one[:77], ns.kernels.haar(5, 77, seed=6))
    assert not np.array_equal(one, ns.kernels.haar(5, 10_000, seed=7))
    assert ns.kernels.haar(5, 0, seed=6).shape == (0, 5, 5)
