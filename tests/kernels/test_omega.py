import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats

import narrative_svar as ns
from narrative_svar.kernels import omega
from tests.reference import sampler

first, second = ns.Shock(0), ns.Shock(1)
RANKS = ["most_important", "least_important", "overwhelming", "negligible"]


def with_scales(*scales):
    """Impact responses in which the shocks move variable 0 by the given scales."""
    return np.stack([np.tile(row, (1, len(row), 1)) for row in scales]).astype(float)


def random_irf(count, n, seed=0):
    return np.random.default_rng(seed).standard_normal((count, 4, n, n))


@pytest.mark.parametrize(
    ("scales", "values"),
    [
        ([1, 0.2, 0.2, 0.2, 0.2, 0.2], [0.75509497, 0.03437306, 0.44135581]),
        ([1, 2, 0.5], [0.26197976, 0.26197976, 0.18446166]),
        ([0.3, 1, 1, 1, 1, 1], [0.00335146, 0.44742659, 3.9239243e-05]),
    ],
)
def test_exact_values_match_the_table(scales, values):
    for rank, value in zip(RANKS, [*values, 1 - values[2]], strict=True):
        restriction = getattr(first, rank)(0, 0)
        found = omega(with_scales(scales), restriction)
        assert found.value[0] == pytest.approx(value, rel=1e-6, abs=0)
        assert found.std_error[0] == 0
        signed = omega(with_scales(scales), [restriction, first.at(0) > 0, second.at(0) < 0])
        assert signed.value[0] == pytest.approx(value / 4, rel=1e-6, abs=0)


@pytest.mark.parametrize("ratios", [(0.01, 0.3), (1, 1), (40, 0.1), (300, 2000)])
def test_overwhelming_matches_the_area_of_a_spherical_triangle(ratios):
    # With three shocks the event is eight cones, each spanned by three vectors.
    a, b, c = np.array([[1, 0, 0], [ratios[0], 1, 0], [ratios[1], 0, 1]], dtype=float)
    b, c = b / np.linalg.norm(b), c / np.linalg.norm(c)
    angle = 2 * np.arctan2(np.linalg.det([a, b, c]), 1 + a @ b + b @ c + c @ a)
    found = omega(with_scales([1, *ratios]), first.overwhelming(0, 0)).value[0]
    assert found == pytest.approx(8 * angle / (4 * np.pi), rel=1e-9, abs=0)


@given(st.lists(st.floats(-3, 3), min_size=1, max_size=8))
@settings(max_examples=10)
def test_type_a_matches_adaptive_quadrature(logs):
    scales, half = np.exp(logs), stats.halfnorm
    for rank, tail in [("most_important", half.cdf), ("least_important", half.sf)]:
        points = np.geomspace(1e-3, 12, 12)
        expected, _ = integrate.quad(
            lambda x, tail=tail: half.pdf(x) * tail(x / scales).prod(),
            0,
            14,
            epsabs=0,
            points=points,
        )
        found = omega(with_scales([1, *scales]), getattr(first, rank)(0, 0)).value[0]
        assert found == pytest.approx(expected, rel=1e-7, abs=0)


@pytest.mark.parametrize(
    ("restrictions", "expected"),
    [
        ([], 1),
        ([first.at(range(5)) > 0, first.at(2) > 0], 2**-5),
        ([first.at(0) > 6, second.at(0) < -1], stats.norm.sf(6) * stats.norm.sf(1)),
        ([first.at(0) > 0.5, 2 * first.at(0) < 3], stats.norm.cdf(1.5) - stats.norm.cdf(0.5)),
        ([abs(first.total(3, 6)) > 2], 2 * stats.norm.sf(1)),
        ([(first.at(0) > 4) | (first.at(9) > 4)], 1 - stats.norm.cdf(4) ** 2),
        ([first.contribution(0, 7) < -3], stats.norm.sf(1.5)),
    ],
)
def test_thresholds_are_normal_probabilities(restrictions, expected):
    found = omega(with_scales([2, 1]), restrictions)
    assert found.value[0] == pytest.approx(expected, rel=1e-9, abs=0)
    assert found.std_error[0] == 0


@pytest.mark.parametrize("ranks", list(itertools.product(RANKS, repeat=2)), ids="+".join)
def test_ranks_that_share_a_period_are_exact_among_three_shocks(ranks):
    irf = np.random.default_rng(1).uniform(0.7, 1.4, (3, 1, 3, 3))
    irf[:, 0, [0, 1], [0, 1]] *= [3 if rank in RANKS[::2] else 0.4 for rank in ranks]
    restrictions = [getattr(first, ranks[0])(0, 0), getattr(second, ranks[1])(1, 0)]
    exact, rng = omega(irf, restrictions), np.random.default_rng(2)
    assert not exact.std_error.any()
    simulated = [sampler.omega(rng, one, restrictions, 100_000, [0]) for one in irf]
    assert np.all(np.abs(simulated - exact.value) < 4.5 * np.sqrt(exact.value / 100_000))


@pytest.mark.parametrize("scales", [(1, 2, 0.5), (1e-4, 1, 3), (1, 1e-6, 1e-5)])
def test_a_polygon_matches_the_integral_of_the_same_event(scales):
    # All variables have the same scales, so the second restriction repeats the first.
    for rank in RANKS:
        restrictions = [getattr(first, rank)(variable, 0) for variable in (0, 1)]
        once, twice = (omega(with_scales(scales), r).value for r in (restrictions[0], restrictions))
        assert_allclose(twice, once, rtol=1e-6)


def test_what_adds_nothing_keeps_omega_exact():
    irf, signs = random_irf(5, 6), [first.at(0) > 0, second.at(0) < 0]
    for strong, weak in [(RANKS[2], RANKS[0]), (RANKS[1], RANKS[3])]:
        plain = [*signs, getattr(first, strong)(0, 0, 1)]
        respelled = [2 * first.at(0) >= 0, -second.at(0) / 3 > 0, getattr(first, weak)(0, 0, 1)]
        found = omega(irf, plain + respelled)
        assert not found.std_error.any()
        assert_allclose(found.value, omega(irf, plain[-1]).value / 4)


def test_the_log_survives_underflow():
    found = omega(with_scales([1, 1]), first.at(range(1200)) > 0)
    assert (found.value[0], found.log_value[0]) == (0, pytest.approx(1200 * np.log(0.5)))


@st.composite
def restriction(draw):
    shock, other = ns.Shock(draw(st.integers(0, 2))), ns.Shock(draw(st.integers(0, 2)))
    variable, start = draw(st.integers(0, 2)), draw(st.integers(0, 3))
    end = start + draw(st.integers(0, 2))
    options = [
        *(getattr(shock, rank)(variable, start, end) for rank in RANKS),
        shock.at(start) > 0,
        shock.at(end) < 0,
        shock.total(start, end) > 0,
        abs(shock.at(start)) < 1.2,
        shock.contribution(variable, start, end) > -0.3,
        shock.at(start) / other.at(end + 1) <= 0.5,
        (shock.at(start) > 0.5) | other.most_important(variable, end),
    ]
    return draw(st.sampled_from(options))


@given(st.lists(restriction(), min_size=1, max_size=4), st.integers(0, 1000))
@settings(max_examples=150)
def test_both_methods_agree_with_the_twin_on_random_sets(restrictions, seed):
    irf, count = random_irf(9, 3, seed), 60_000
    rng = np.random.default_rng(seed)
    expected = sampler.omega(rng, irf[8], restrictions, count, range(7))
    if expected < 0.003:
        return
    irf[:8] = irf[8] * rng.uniform(0.9, 1.1, irf[:8].shape)
    for method in ["auto", "monte_carlo"]:
        found = omega(irf, restrictions, method=method, simulations=100_000, seed=seed)
        spread = np.sqrt(expected * (1 - expected) / count + found.std_error[8] ** 2)
        assert abs(found.value[8] - expected) <= 4.5 * spread + 3 / count


@pytest.mark.parametrize("n", [2, 5, 8, 11])
@pytest.mark.parametrize("rank", RANKS)
@pytest.mark.parametrize("end", [0, 3])
def test_simulation_agrees_with_integration(n, rank, end):
    irf = np.random.default_rng(n).uniform(0.5, 1, (10, 4, n, n)) * 1e-50
    irf[..., 1] *= {"overwhelming": n, "negligible": n, "least_important": 0.5}.get(rank, 1)
    restrictions = [getattr(second, rank)(1, 0, end), second.at(0) < 0]
    found = omega(irf, restrictions, method="monte_carlo", simulations=200_001, seed=1)
    assert np.all(np.abs(found.value - omega(irf, restrictions).value) < 4.5 * found.std_error)


OVERLAPPING = [first.most_important(0, 0, 1), first.most_important(1, 1, 2), first.at(1) > 0]
TWICE = [*OVERLAPPING, first.most_important(0, 10, 11), first.most_important(1, 11, 12)]


@pytest.mark.parametrize("method", ["auto", "monte_carlo"])
def test_the_standard_error_is_the_spread_over_seeds(method):
    options = {"method": method, "simulations": 20_000, "relative_error": 0.2}
    runs = [omega(np.ones((1, 2, 2, 2)), TWICE, seed=seed, **options) for seed in range(400)]
    spread = np.std([run.value for run in runs])
    assert np.mean([run.std_error for run in runs]) == pytest.approx(spread, rel=0.12)


def test_auto_simulates_to_the_stated_error():
    found = omega(random_irf(20, 3), TWICE, simulations=100, relative_error=0.02, seed=1)
    relative = found.std_error / found.value
    assert np.all((relative > 0.01) & (relative <= 0.02))


@pytest.mark.parametrize("method", ["auto", "monte_carlo"])
def test_a_draw_depends_on_neither_the_threads_nor_the_other_draws(method):
    irf = random_irf(30, 3)
    options = {"method": method, "simulations": 70_001, "seed": 5, "relative_error": 0.05}
    together = omega(irf, OVERLAPPING, threads=2, **options).value
    assert np.array_equal(together, omega(irf, OVERLAPPING, threads=1, **options).value)
    assert np.array_equal(together[-2:], omega(irf[-2:], OVERLAPPING, **options).value)


def test_algorithm_two_counts_just_the_simulations_asked_for():
    restrictions = [first.negligible(0, 0), first.at(0) > -100]
    irf = with_scales(*[[0, 1, 1]] * 9, [1, 1, 1])
    found = omega(irf, restrictions, method="monte_carlo", simulations=1001, seed=1)
    assert_allclose(found.value[:9], 1)
    assert_allclose(found.value * 1001, np.round(found.value * 1001))


def test_an_estimate_of_zero_is_simulated_further():
    irf = with_scales([0.3, 1, 1, 1, 1, 1])
    found = omega(irf, first.overwhelming(0, 0), method="monte_carlo", simulations=10, seed=1)
    assert abs(found.value[0] - 3.9239243e-05) < 3 * found.std_error[0] < found.value[0]


def test_an_impossible_block_is_named():
    restrictions = [second.at(5) > 0, first.at([0, 1]) > 0, first.total(0, 1) < 0]
    with pytest.raises(ns.RestrictionError, match=r"none of [0-9,]+ simulations") as caught:
        omega(random_irf(2, 2), restrictions, seed=1)
    assert [repr(r) in str(caught.value) for r in restrictions] == [False, True, True]


def test_a_shock_with_no_effect_cannot_be_important():
    with pytest.raises(ns.RestrictionError, match=r"(?s)draw 1.*cannot hold.*most_important"):
        omega(with_scales([1, 1], [0, 1]), first.most_important(0, 0))


def test_a_missed_error_target_is_a_warning():
    with pytest.warns(ns.NoisyOmegaWarning, match="above the 1.00%"):
        omega(random_irf(1, 2), first.at(0) - second.at(0) > 6.5, simulations=2**28, seed=1)


@pytest.mark.parametrize(
    ("restrictions", "message"),
    [
        (ns.Shock("monetary").at(0) > 0, "a shock is an integer from 0 to 2"),
        (first.overwhelming(3, 0), "a variable is an integer from 0 to 2, not 3"),
        (first.at(-1) > 0, "a period must be an integer"),
        (first.overwhelming(0, 2, 6), "up to horizon 4, but irf ends at horizon 3"),
        (first.response(0) > 0, "narrative restrictions only"),
        ([first.at(0) > 0, first.at(0) < 0], "contradict"),
    ],
)
def test_bad_restrictions_are_named(restrictions, message):
    with pytest.raises(ns.RestrictionError, match=message):
        omega(random_irf(1, 3), restrictions)
