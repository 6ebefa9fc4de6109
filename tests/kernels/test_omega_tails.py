"""Omega for thresholds beside rankings, however far out the thresholds are."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import narrative_svar as ns
from narrative_svar.inference.omega import describe_omega
from narrative_svar.kernels import omega
from tests.reference.language import World

first, second, third = map(ns.Shock, range(3))
RANKS = ["most_important", "least_important", "overwhelming", "negligible"]
SIZES = [2, 6, 20]
GAUSS = special.roots_legendre(200)
QUICK = {"simulations": 2**13, "seed": 1, "threads": 1}


def with_scales(*scales):
    """Impact responses in which the shocks move every variable by the given scales."""
    return np.tile(np.asarray(scales, float), (1, 1, len(scales), 1))


def log_outside(x):
    """The log of the chance that |z| exceeds x."""
    return np.log(2) + special.log_ndtr(-x)


def log_integral(log_function, lower, upper):
    """By SciPy's quadrature, over the part of the range that matters."""
    grid = lower + (upper - lower) * np.append(0, np.geomspace(1e-9, 1, 80))
    with np.errstate(divide="ignore"):
        logs = log_function(grid)
        top, inside = logs.max(), np.flatnonzero(logs > logs.max() - 40)
        ends = grid[np.clip([inside[0] - 1, inside[-1] + 1], 0, 80)]
        value, _ = integrate.quad(
            lambda x: np.exp(log_function(np.array([x]))[0] - top), *ends, epsabs=0, epsrel=1e-9
        )
    return top + np.log(value)


def log_rank(rank, x, a, b):
    """The log of the chance of a rank, at sizes x, against two rivals with scales a and b."""
    if rank == "most_important":
        return np.log(special.erf(x / a / 2**0.5) * special.erf(x / b / 2**0.5))
    if rank == "least_important":
        return log_outside(x / a) + log_outside(x / b)
    nodes, weights = GAUSS
    t = x[:, None] * (nodes + 1) / 2
    logs = np.log(weights * x[:, None] / a) - (t / a) ** 2 / 2 - np.log(2 * np.pi) / 2
    rest = (x[:, None] - t) / b
    if rank == "overwhelming":
        return special.logsumexp(logs + np.log(special.erf(rest / 2**0.5)), axis=1)
    return np.logaddexp(special.logsumexp(logs + log_outside(rest), axis=1), log_outside(x / a))


def log_density(x):
    return -(x**2) / 2 - np.log(2 * np.pi) / 2


@pytest.mark.parametrize("size", [*SIZES, 40])
@pytest.mark.parametrize("rank", RANKS)
@pytest.mark.parametrize("rivals", [(0.4, 0.7), (9, 30)])
def test_a_threshold_and_a_rank_at_one_date_match_quadrature(size, rank, rivals):
    def expected(upper):
        return log_integral(lambda x: log_density(x) + log_rank(rank, x, *rivals), size, upper)

    at, tail = first.at(3), expected(size + 10)
    for threshold, log_value in [
        (at < -size, tail),
        (first.contribution(1, 3) > 2 * size, tail),
        (abs(at) > size, tail + np.log(2)),
        ((at > size) | (at < -size), tail + np.log(2)),
        ((at > size) & (at < size + 0.01), expected(size + 0.01)),
    ]:
        irf = -2 * with_scales(1, *rivals)
        result = omega(irf, [threshold, getattr(first, rank)(0, 3)], threads=1)
        assert result.log_value[0] == pytest.approx(log_value, abs=1e-6)
        assert result.std_error[0] == 0


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("rank", RANKS)
def test_a_rank_over_a_window_that_holds_the_threshold_matches_quadrature(size, rank):
    irf = np.concatenate([with_scales(-0.6, 3, 1.2), with_scales(0.8, 4, 1.6)], axis=1)
    for threshold, correlation in [
        (first.at(1) > size, -0.6),
        (first.total(0, 1) > size * 2**0.5, 0.2 / 2**0.5),
    ]:

        def log_function(x, rho=correlation):
            sides = (special.log_ndtr((s * rho * x - size) / (1 - rho**2) ** 0.5) for s in (1, -1))
            return log_density(x) + np.logaddexp(*sides) + log_rank(rank, x, 5, 2)

        result = omega(irf, [threshold, getattr(first, rank)(0, 0, 1)], threads=1)
        assert result.log_value[0] == pytest.approx(log_integral(log_function, 0, 30), abs=1e-6)


@pytest.mark.parametrize("size", SIZES)
def test_a_threshold_on_a_rival_matches_quadrature(size):
    def most_important(x):
        between = -np.expm1(special.log_ndtr(-x / 1.5) - special.log_ndtr(-size))
        return log_density(x) + np.log(between * special.erf(x / 0.5 / 2**0.5))

    expected = special.log_ndtr(-size) + log_integral(most_important, 1.5 * size, 1.5 * size + 9)
    story = [first.at(0) > size, second.at(0) < -size, first.most_important(0, 0)]
    result = omega(with_scales(1, 1.5, 0.5), story, threads=1)
    assert result.log_value[0] == pytest.approx(expected, abs=1e-6)

    # The first shock exceeds the sum where the rival is in its tail and the third is anywhere.
    def overwhelming(x):
        nodes, weights = 3 * (GAUSS[0] + 1), 6 * GAUSS[1]
        logs = log_density(nodes) + log_outside(1.5 * x[:, None] + 0.5 * nodes)
        return log_density(x) + special.logsumexp(logs, axis=1, b=weights)

    result = omega(with_scales(1, 1.5, 0.5), [story[1], first.overwhelming(0, 0)], **QUICK)
    assert result.log_value[0] == pytest.approx(log_integral(overwhelming, size, 30), abs=0.01)


@pytest.mark.parametrize("n", [2, 4, 7])
@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("rank", RANKS)
def test_simulation_agrees_with_integration_however_rare_the_rank(n, size, rank):
    # The variables move alike, so a second ranking repeats the first but rules out the integral.
    scales = np.exp(np.random.default_rng(n).uniform(-5, 5, (12, n)))
    irf, threshold = np.concatenate([with_scales(*row) for row in scales]), second.at(0) < -size
    exact = omega(irf, [threshold, getattr(second, rank)(0, 0)], threads=1)
    simulated = omega(irf, [threshold, getattr(second, rank)([0, 1], 0)], **QUICK)
    assert_allclose(simulated.log_value, exact.log_value, rtol=0, atol=0.04)
    assert np.mean((simulated.log_value - exact.log_value) ** 2) < 0.015**2


@st.composite
def stories(draw):
    """Responses, restrictions, and for some shocks a direction and intervals that they imply."""
    rng = np.random.default_rng(draw(st.integers(0, 10_000)))
    n = draw(st.integers(3, 5))
    irf, restrictions, tails = rng.standard_normal((3, n, n)), [], {}
    for index in draw(st.sampled_from([[0], [0], [1], [0, 1], [0, 2]])):
        shock, size = ns.Shock(index), draw(st.sampled_from(SIZES))
        irf[..., index] *= draw(st.sampled_from([1, 3])) / size
        quantity, loadings = draw(
            st.sampled_from(
                [
                    (shock.at(1), [0, 1, 0]),
                    (shock.total(0, 1), [1, 1, 0]),
                    (shock.contribution(2, 1), [0, irf[0, 2, index], 0]),
                    (shock.contribution(1, 0, 2), irf[::-1, 1, index]),
                ]
            )
        )
        scale = float(np.linalg.norm(loadings))
        x, beyond = quantity / scale, size + 0.1
        threshold, intervals = draw(
            st.sampled_from(
                [
                    (x < -size, [(-np.inf, -size)]),
                    (abs(quantity) > size * scale, [(-np.inf, -size), (size, np.inf)]),
                    ((x > size) & (x < beyond), [(size, beyond)]),
                    ((x > size) | (x < -beyond), [(-np.inf, -beyond), (size, np.inf)]),
                ]
            )
        )
        restrictions.append(threshold)
        tails[index] = np.divide(loadings, scale), np.array(intervals)

    def ranking():
        shock, window = draw(st.sampled_from([first, first, second])), [(1, 1), (1, 1), (0, 2)]
        method = getattr(shock, draw(st.sampled_from(RANKS)))
        return method(draw(st.integers(0, 2)), *draw(st.sampled_from(window)))

    extras = [ranking(), ranking() | ranking(), first.at(2) > 0, first.at(0) * third.at(1) < 0.3]
    restrictions += [ranking(), *draw(st.lists(st.sampled_from(extras), max_size=2))]
    return rng, irf, restrictions, tails


@given(stories())
@settings(max_examples=80)
def test_random_stories_agree_with_truncated_normal_simulation(story):
    rng, irf, restrictions, tails = story
    count, n, log_mass = 20_000, irf.shape[1], 0.0
    shocks = rng.standard_normal((count, 3, n))
    for index, (direction, intervals) in tails.items():
        near, far = stats.norm.sf(np.sort(abs(intervals))).T
        side = rng.choice(len(near), count, p=(near - far) / (near - far).sum())
        values = np.sign(intervals[side, 0]) * -special.ndtri(rng.uniform(far[side], near[side]))
        shocks[..., index] += np.outer(values - shocks[..., index] @ direction, direction)
        log_mass += np.log((near - far).sum())
    share = World(irf[None], shocks, range(n), range(n), range(3)).holds(restrictions).mean()
    if share < 0.005:
        return
    result = omega(irf[None], restrictions, **QUICK)
    spread = np.sqrt((1 - share) / (share * count) + 0.01**2)
    assert abs(result.log_value[0] - log_mass - np.log(share)) < 4 * spread


@pytest.mark.parametrize("rank", RANKS)
def test_a_threshold_that_always_holds_changes_nothing(rank):
    # Scales so far apart put thin layers in the integrand, and overflow within reach.
    scales = np.exp(np.random.default_rng(0).uniform(-8, 8, (300, 3)))
    irf, ranking = np.concatenate([with_scales(*x) for x in scales]), getattr(first, rank)(0, 0)
    result = omega(irf, [first.at(0) > -50, ranking], threads=1)
    assert_allclose(result.log_value, omega(irf, ranking).log_value, rtol=0, atol=1e-6)


@pytest.mark.parametrize("size", SIZES)
def test_an_event_on_either_of_two_dates_is_a_union(size):
    one, other = ((first.at(t) > size) & first.overwhelming(0, t) for t in (0, 1))
    irf = with_scales(1, 5, 9)
    chance = omega(irf, one).value[0]
    assert omega(irf, one | other, **QUICK).value[0] / chance == pytest.approx(2 - chance, rel=0.01)
    weaker = (first.at(0) > size) & first.most_important(0, 0)
    union = omega(irf, one | weaker, **QUICK)
    assert union.log_value[0] == pytest.approx(omega(irf, weaker).log_value[0], abs=0.01)


def test_thresholds_alone_survive_underflow():
    irf, tail = with_scales(1, 1), special.log_ndtr(-40)
    assert omega(irf, abs(first.at(0)) > 40).log_value[0] == pytest.approx(tail + np.log(2), 1e-12)
    either = (first.at(0) > 40) | (second.at(0) < -40)
    assert omega(irf, either).log_value[0] == pytest.approx(tail + np.log(2), rel=1e-12)
    expected = log_integral(lambda x: log_density(x) + special.log_ndtr(x - 45), 40, 50)
    dependent = omega(irf, [first.at(0) > 40, first.total(0, 1) > 45], **QUICK)
    assert dependent.log_value[0] == pytest.approx(expected, abs=0.01)


def test_ten_events_survive_underflow():
    irf, dates = with_scales(1, 5, 9), range(10)
    one = omega(irf, [first.at(0) > 20, first.overwhelming(0, 0)])
    ten = omega(irf, [first.at(dates) > 20, first.overwhelming(0, dates)])
    assert (ten.value[0], ten.log_value[0]) == (0, pytest.approx(10 * one.log_value[0]))
    logs = np.log(10) * np.array([-2000.0001, -900 + np.log10(2.5), -3])
    assert describe_omega(logs, 0) == "median 2.5e-900, from 1e-2000 to 0.001 (exact)"


RIVALS = [first.at(0) > 6, second.at(0) < -3, first.overwhelming(0, 0), first.negligible(1, 0, 1)]


@pytest.mark.parametrize(
    ("scales", "is_smooth"),
    [((1, 1.5, 1, 0.5), False), ((1, 0.5, 20, 20, 20, 20), False), ((1, 9, 9, 9), True)],
    ids=["counted", "weighted", "smooth"],
)
def test_the_standard_error_is_the_spread_over_seeds(scales, is_smooth):
    irf = with_scales(*scales)
    runs = [omega(irf, RIVALS[:3], **QUICK | {"seed": seed}) for seed in range(100)]
    errors = np.array([run.std_error / run.value for run in runs])
    assert errors.max() <= 0.01
    ratio = np.std([run.log_value for run in runs]) / errors.mean()
    # The error allows for one point's weight more, which is nearly all of it in a smooth case.
    assert ratio < 1 if is_smooth else ratio == pytest.approx(1, abs=0.25)


def test_a_draw_depends_on_neither_the_threads_nor_the_other_draws():
    irf = np.random.default_rng(0).uniform(0.5, 2, (9, 2, 3, 3))
    together = omega(irf, RIVALS, **QUICK | {"threads": 2}).log_value
    assert np.array_equal(together, omega(irf, RIVALS, **QUICK).log_value)
    assert np.array_equal(together[-2:], omega(irf[-2:], RIVALS, **QUICK).log_value)


def test_a_rival_with_no_effect_drops_out():
    for rank in ["most_important", "overwhelming", "negligible"]:
        story = [first.at(0) > 6, getattr(first, rank)(0, 0)]
        expected = omega(with_scales(1, 2, 3), story).log_value
        assert_allclose(omega(with_scales(1, 2, 0, 3), story).log_value, expected, atol=1e-6)


@pytest.mark.parametrize(
    "story",
    [
        [first.at(0) > 6, first.least_important(0, 0)],
        [abs(first.at(0)) < 1, second.at(0) > 6, first.most_important(0, 0)],
        [abs(first.at(0)) < 1, second.at(0) > 6, first.overwhelming(0, 0)],
        [first.at([0, 1]) > 6, first.total(0, 1) < 12],
    ],
)
def test_an_impossible_block_is_named(story):
    with pytest.raises(ns.RestrictionError, match="cannot hold"):
        omega(with_scales(1, 1, 0), story, **QUICK)


def test_algorithm_two_points_to_auto():
    with pytest.raises(ns.RestrictionError, match=r'(?s)none of.*omega="auto"'):
        omega(with_scales(1, 1), first.at(0) > 20, method="monte_carlo", seed=1)


def test_a_large_event_has_a_posterior(model):
    m, date = ns.Shock("m"), "1980Q2"
    rules = [m.response("tbilrate") > 0, m.at(date) < -6, m.overwhelming("tbilrate", date)]
    posterior = model.sample(rules, draws=200, seed=1, threads=1)
    assert posterior.probability(rules) == 1
    assert posterior.diagnostics.omega_error == 0
    # Given so large a shock, the ranking is all but certain.
    assert_allclose(posterior.diagnostics.log_weights, -special.log_ndtr(-6), atol=0.1)


def test_a_bound_may_depend_on_the_parameters(model):
    m, date = ns.Shock("m"), "1980Q2"
    rules = [m.response("tbilrate") > 0, m.overwhelming("tbilrate", date)]
    spellings = [m.at(date) < -4 / m.response("tbilrate"), m.contribution("tbilrate", date) < -4]
    options = {"draws": 50, "seed": 1, "threads": 1, "search": "rejection"}
    bound = m.response("tbilrate") > 0.7
    one, other = (model.sample([*rules, bound, x], **options).diagnostics for x in spellings)
    assert np.ptp(one.log_weights) > 0.5
    assert_allclose(one.log_weights, other.log_weights, atol=1e-6)
