"""On random mixes of restrictions, the particles have the law that rejection gives."""

import warnings
import zlib
from functools import cache

import numpy as np
import pytest
from scipy import stats

import narrative_svar as ns
from tests.mixes import KINDS, Mix, Setting, p_of_draws, p_of_probability

# These are about the short samples and the zeros, and come from every search.
pytestmark = [
    pytest.mark.filterwarnings(f"ignore::narrative_svar.{name}Warning")
    for name in ["Explosive", "DegreesOfFreedom", "Units", "AbsorbedDate"]
]

PARTICLES, PROPOSED = 3000, 10_000
JOINT, STABLE = {"likelihood": "unconditional"}, {"stable": True}
RAW, STANDARDIZED = {"zero_weights": "raw"}, {"zero_weights": "standardized"}
THREE_PERIODS = {"prior": ns.priors.NormalInverseWishart(0, 0.1, 1, 5), "periods": 3, "lags": 1}
# A long-run zero's weight has a pole at a unit root, which these data keep far away.
STATIONARY = {"periods": 120, "persistence": 0.2}
VARIABLES = ["y0", "y1", "y2"]


def on_impact(a, *_):
    return [a.response("y1") == 0]


def recursive(a, b):
    return [a.response(["y1", "y2"]) == 0, b.response("y2") == 0]


def on_two_shocks(a, b):
    return [a.response("y2", [0, 1]) == 0, b.coefficient("y3", 1) == 0]


MIXES = {
    "no restrictions": (Setting(named=0), []),
    "one variable": (Setting(1, 1), ["response", "shock", "long run", "contribution"]),
    "two variables": (Setting(2, 2), ["ratio", "most important", "lag", "total"]),
    "all shocks named": (Setting(3, 3), ["two shocks", "negligible", "share", "sum"]),
    "thirteen variables": (
        Setting(13, periods=80, lags=1, units=1),
        ["cumulative", "long run", "shock", "coefficient"],
    ),
    "no constant": (Setting(constant=False), ["signs", "total", "ratios", "correlation"]),
    "exog": (Setting(exog=True), ["sign of a correlation", "either", "abs", "lag"]),
    "badly scaled": (Setting(units=1e4), ["product", "ratio", "overwhelming", "long run"]),
    "Minnesota": (
        Setting(prior=ns.priors.Minnesota(), lags=3),
        ["most important over a window", "negative ratio", "cumulative"],
    ),
    "Jeffreys": (
        Setting(4, prior=ns.priors.Jeffreys()),
        ["least important", "contribution over a window", "coefficient"],
    ),
    "three periods": (Setting(**THREE_PERIODS), ["most important", "response", "total", "abs"]),
    "unconditional": (Setting(options=JOINT), ["overwhelming", "least important", "either"]),
    "simulated omega": (
        Setting(options={"omega": "monte_carlo", "simulations": 2000}),
        ["most important over a window", "shock", "product"],
    ),
    "stable": (Setting(options=STABLE, persistence=1), ["long run", "ratio", "correlation"]),
    "stable, with an event": (
        Setting(options=STABLE, persistence=1),
        ["most important", "cumulative"],
    ),
    "zero on impact": (Setting(zeros=on_impact), ["most important", "ratio", "share"]),
    "zero on impact, standardized, stable": (
        Setting(zeros=on_impact, options=STANDARDIZED | STABLE, persistence=1),
        ["contribution over a window", "correlation"],
    ),
    "zero on impact, three periods": (
        Setting(zeros=on_impact, options=JOINT, **THREE_PERIODS),
        ["negligible", "sum", "shock"],
    ),
    "later zero": (
        Setting(zeros=lambda a, _: [a.response("y1", 2) == 0]),
        ["either", "coefficient", "overwhelming"],
    ),
    "cumulative zero": (
        Setting(zeros=lambda _, b: [b.response("y0", 3, cumulative=True) == 0]),
        ["two shocks", "total", "long run"],
    ),
    "long-run zero": (
        Setting(zeros=lambda a, _: [a.long_run("y2") == 0], options=STABLE, **STATIONARY),
        ["response", "least important", "abs"],
    ),
    "zeros in equations": (
        Setting(zeros=lambda a, b: [a.coefficient("y2") == 0, b.coefficient("y0", 2) == 0]),
        ["lag", "ratios", "shock"],
    ),
    "zeros on two shocks": (Setting(4, zeros=on_two_shocks), ["share", "response", "total"]),
    "zeros on two shocks, standardized": (
        Setting(4, zeros=on_two_shocks, options=STANDARDIZED, prior=ns.priors.Minnesota()),
        ["negative ratio", "contribution"],
    ),
    "weak signs on a zero": (
        Setting(zeros=lambda a, _: [*on_impact(a), a.response("y1", range(3)) >= 0]),
        ["product", "shock"],
    ),
    "recursive": (
        Setting(3, 3, lambda *_: ns.recursive(VARIABLES, list("abc"))),
        ["response", "total"],
    ),
    "exactly identified, raw": (
        Setting(zeros=recursive, options=RAW),
        ["cumulative", "share"],
    ),
    "Blanchard-Quah": (
        Setting(3, 3, lambda *_: ns.blanchard_quah(VARIABLES, list("abc")), **STATIONARY),
        ["response", "shock", "correlation"],
    ),
}
TIGHT_SIZES = [2, 5, 14]
# Each case has two tests, and underflow one. Right particles pass all with a chance of 99.9%.
THRESHOLD = 0.001 / (2 * (len(MIXES) + len(TIGHT_SIZES)) + 1)


@cache
def mixed(name):
    # The seeds follow from the name, so that none is chosen.
    seed = zlib.crc32(name.encode())
    mix = Mix(*MIXES[name], seed)
    return mix, mix.sample("rejection", PROPOSED, seed), seed + 1


def test_the_mixes_have_every_kind_of_restriction():
    assert {kind for _, kinds in MIXES.values() for kind in kinds} == set(KINDS)


@pytest.mark.parametrize("name", MIXES)
def test_particles_match_rejection_and_meet_every_restriction(name):
    mix, plain, seed = mixed(name)
    with warnings.catch_warnings(record=True) as slow:
        warnings.simplefilter("always", ns.MixingWarning)
        posterior = mix.sample("smc", PARTICLES, seed)
    # Particles can stick where the weight of zeros has a pole, and then they must say so.
    assert bool(slow) == (posterior.diagnostics.ess < PARTICLES / 2)
    assert not slow or posterior._scheme.zeros
    assert posterior.diagnostics.ess > PARTICLES / 5, "too few for the comparison to have power"
    assert p_of_draws(mix, posterior, plain) > THRESHOLD
    assert p_of_probability(posterior, plain) > THRESHOLD
    assert mix.holds(posterior).all()


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("two variables", JOINT),
        ("unconditional", {"likelihood": "conditional"}),
        ("stable", {"stable": False}),
        ("exactly identified, raw", {"zero_weights": "auto"}),
    ],
    ids=str,
)
def test_the_comparison_of_draws_would_notice_another_target(name, changes):
    mix, plain, seed = mixed(name)
    assert p_of_draws(mix, mix.sample("smc", PARTICLES, seed, **changes), plain) < THRESHOLD


def test_the_comparison_of_probabilities_would_notice_explosive_draws():
    mix, plain, seed = mixed("stable")
    assert p_of_probability(mix.sample("smc", PARTICLES, seed, stable=False), plain) < THRESHOLD


@pytest.mark.parametrize("n", TIGHT_SIZES)
def test_a_share_beyond_the_reach_of_rejection_has_its_exact_law(n):
    """A shock's share of a variance on impact is beta, whatever the reduced form."""
    mix, rest = Mix(Setting(n, 1, periods=80, lags=1, units=1), [], n), stats.beta((n - 1) / 2, 0.5)
    share, room = mix.shocks[0].variance_share("y0", 0), rest.ppf(1e-6 if n > 2 else 1e-3)
    mix.restrictions.append(share > 1 - room)
    posterior = mix.sample("smc", 1000, n)
    counts = posterior.diagnostics
    gap = abs(counts.log_probability - np.log(rest.cdf(room) / 2))
    assert 2 * stats.t.sf(gap / counts.log_probability_error, 15) > THRESHOLD
    ranks = rest.cdf(1 - posterior.evaluate(share)) / rest.cdf(room)
    assert stats.kstwo.sf(stats.kstest(ranks, "uniform").statistic, int(counts.ess)) > THRESHOLD


def test_a_response_that_underflows_does_not_count_as_having_its_sign():
    mix = Mix(Setting(1, 1, lags=1, persistence=0), [], 0)
    mix.restrictions.append(mix.shocks[0].response("y0", 301) > 0)
    posterior, plain = mix.sample("smc", PARTICLES, 0), mix.sample("rejection", PROPOSED, 1)
    assert p_of_probability(posterior, plain) > THRESHOLD
