import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import narrative_svar as ns
from narrative_svar import kernels
from tests.reference import var

seeds, draws, sizes = st.integers(0, 2**32), st.integers(1, 20), st.integers(1, 7)


@given(seeds, draws, sizes, st.integers(1, 5), st.integers(0, 3), st.integers(0, 12))
def test_impulse_responses_match_the_twin(seed, count, n, lags, extra, horizon):
    rng = np.random.default_rng(seed)
    coefficients = rng.standard_normal((count, n * lags + extra, n)) / (n * lags)
    arguments = coefficients, rng.standard_normal((count, n, n)), lags, horizon
    expected = var.impulse_responses(*arguments)
    assert_allclose(kernels.impulse_responses(*arguments), expected, rtol=1e-9, atol=1e-12)


@given(seeds, draws, sizes, st.integers(1, 30))
def test_structural_shocks_match_the_twin(seed, count, n, periods):
    rng = np.random.default_rng(seed)
    residuals, impact = rng.standard_normal((count, periods, n)), rng.standard_normal((count, n, n))
    expected = var.structural_shocks(residuals, impact)
    assert_allclose(kernels.structural_shocks(residuals, impact), expected, rtol=1e-7, atol=1e-9)


@given(seeds, draws, sizes, st.integers(0, 5), st.integers(0, 6))
def test_historical_decomposition_matches_the_twin(seed, count, n, start, length):
    rng = np.random.default_rng(seed)
    irf, shocks = rng.standard_normal((count, 7, n, n)), rng.standard_normal((count, 12, n))
    arguments = irf, shocks, start, start + length
    expected = var.historical_decomposition(*arguments)
    assert_allclose(kernels.historical_decomposition(*arguments), expected, atol=1e-12)


def test_shocks_need_no_leading_pivot_and_no_common_units():
    impact = np.array([[[0, 1e-12], [1e12, 0]]])
    assert_allclose(kernels.structural_shocks([[[3e-12, 2e12]]], impact), [[[2, 3]]])


@pytest.mark.parametrize(
    "disguise",
    [
        np.asfortranarray,
        lambda a: a.astype(np.int32),
        lambda a: a.astype(">f4"),
        lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
        lambda a: a[::-1].copy()[::-1],
        lambda a: a.tolist(),
    ],
)
def test_any_layout_and_type_gives_the_same(disguise):
    rng = np.random.default_rng(0)
    b, shocks = rng.integers(-3, 4, (2, 5, 6, 3)).astype(float)
    impact = rng.integers(1, 3, (5, 3, 3)) + 9 * np.eye(3)
    irf = var.impulse_responses(b, impact, 2, 2)
    for kernel, arrays, rest in [
        (kernels.impulse_responses, [b, impact], [2, 3]),
        (kernels.structural_shocks, [shocks, impact], []),
        (kernels.historical_decomposition, [irf, shocks], [1, 3]),
        (lambda *given: kernels.omega(*given).value, [irf], [ns.Shock(0).overwhelming(1, 0, 2)]),
    ]:
        assert np.array_equal(kernel(*map(disguise, arrays), *rest), kernel(*arrays, *rest))


def test_no_draws_give_no_rows():
    irf = kernels.impulse_responses(np.empty((0, 2, 2)), np.empty((0, 2, 2)), 1, 3)
    shocks = kernels.structural_shocks(np.empty((0, 5, 2)), np.empty((0, 2, 2)))
    assert kernels.historical_decomposition(irf, shocks, 0, 1).shape == (0, 2, 2, 2)
    assert kernels.omega(irf, ns.Shock(0).at(0) > 1, method="monte_carlo").value.shape == (0,)


B, IMPACT, IRF = np.ones((4, 6, 3)), np.ones((4, 3, 3)), np.ones((4, 2, 3, 3))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: kernels.impulse_responses(B[0], IMPACT, 2, 1), r"pass coefficients\[None\]"),
        (lambda: kernels.impulse_responses(B, IMPACT[:3], 2, 1), "impact has shape.*4 draws"),
        (lambda: kernels.impulse_responses(B, IMPACT[..., :2], 2, 1), "3 shocks"),
        (lambda: kernels.impulse_responses(B, IMPACT, 3, 1), "take 9 regressors"),
        (lambda: kernels.impulse_responses(B, IMPACT, 2, -1), "horizon must be an integer"),
        (lambda: kernels.impulse_responses(B * 1j, IMPACT, 2, 1), "real numbers"),
        (lambda: kernels.impulse_responses([[[1], [1, 2]]], IMPACT, 2, 1), "rectangular"),
        (lambda: kernels.structural_shocks(B * np.inf, IMPACT), "not finite at draw 0, period 0"),
        (lambda: kernels.structural_shocks(np.ma.masked_equal(B, 1), IMPACT), "not finite"),
        (lambda: kernels.structural_shocks(B, IMPACT), "singular in draw 0"),
        (lambda: kernels.historical_decomposition(IRF, B, 0, 2), "irf ends at horizon 1"),
        (lambda: kernels.historical_decomposition(IRF, B, 5, 6), "last period of shocks is 5"),
        (lambda: kernels.historical_decomposition(IRF, B, 3, 2), "end must be .* at least 3"),
        (lambda: kernels.haar(0, 5, seed=1), "n must be"),
        (lambda: kernels.haar(2, 5.5, seed=1), "size must be"),
        (lambda: kernels.haar(2, 5, seed=-1), "seed must be"),
        (lambda: kernels.haar(2, 5, seed=1, threads=0), "threads must be"),
    ],
)
def test_bad_arrays_are_named(call, message):
    with pytest.raises(ns.DataError, match=message):
        call()
