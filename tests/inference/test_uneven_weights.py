"""What a posterior says of its importance weights, and how it resamples by them."""

import warnings
from itertools import product

import numpy as np
import pytest
from arviz_stats.base import array_stats

import narrative_svar as ns
from tests.models import SIGNS, VOLCKER, arrays, monetary, simulated

s = ns.Shock("s")


@pytest.fixture(scope="module")
def var():
    """The last date has no surprise."""
    data = simulated(900, np.eye(2), persistence=0)[0]
    data.iloc[-2:] = 0
    return ns.VAR(data, 1, constant=False)


def story(var, width):
    """Omega is proportional to a small impact, so the weights have a tail like 1 / uniform."""
    impact = s.response("x")
    return [impact > 0, abs(s.at(var.residuals.index[-1])) < width * impact]


def sample(var, width=1, **options):
    """The posterior, and what was said of its weights."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ns.DegenerateWeightsWarning)
        posterior = var.sample(story(var, width), omega_error=0.1, threads=1, **options)
    return posterior, " ".join(str(warning.message) for warning in caught)


# At these sizes the tail has a whole number of draws, which ArviZ would round down and not up.
@pytest.mark.parametrize("draws", [50, 100, 400])
def test_pareto_k_is_that_of_arviz(var, draws):
    found = sample(var, draws=draws, seed=1)[0].diagnostics
    _, expected = array_stats.psislw(-found.log_weights)
    assert found.pareto_k == pytest.approx(expected, abs=1e-9)


def test_the_warning_comes_for_few_effective_draws_or_for_a_heavy_tail(var):
    cases = set()
    for width, seed in product([1, 5], range(60)):
        posterior, said = sample(var, width, draws=50, seed=seed)
        weights = np.exp(posterior.diagnostics.log_weights)
        share = weights.mean() ** 2 / (weights**2).mean()
        is_heavy = posterior.diagnostics.pareto_k > 0.7
        assert ("degenerate" in said) == (share < 0.1 or (share < 0.5 and is_heavy))
        assert bool(said) == (share < 0.5)
        cases.add((int(np.digitize(share, [0.1, 0.5])), is_heavy))
    # The tail decides between 10% and 50%, and is not enough above that.
    assert cases >= {(0, True), (1, True), (1, False), (2, True), (2, False)}


def test_under_200_effective_draws_are_warned_of_though_the_weights_are_not_degenerate(model):
    with pytest.warns(ns.DegenerateWeightsWarning, match="201 draws count for 1.. .*under 200"):
        assert model.sample(SIGNS + VOLCKER, draws=201, seed=1).diagnostics.ess > 150
    assert "too few for steady bands" in model.sample(SIGNS + VOLCKER, draws=99, seed=1).summary()
    assert "too few" not in model.sample(SIGNS, draws=200, seed=1).summary()


def test_resampling_rounds_at_random_and_so_has_no_bias(var):
    """Of two draws, the lighter is lost with the difference of their weights as its chance."""
    chances, is_lost = np.empty((2, 200))
    for seed in range(200):
        posterior = sample(var, draws=2, seed=seed)[0]
        weights = np.exp(posterior.diagnostics.log_weights)
        chances[seed] = np.ptp(weights) / weights.sum()
        is_lost[seed] = np.array_equal(*arrays(posterior)[1])
    for part in (chances < 0.5, chances >= 0.5):
        error = np.sqrt(chances[part] @ (1 - chances[part]))
        assert is_lost[part].sum() == pytest.approx(chances[part].sum(), abs=4 * error)


def test_weights_that_are_all_but_equal_have_no_tail(model):
    rules = [monetary.at("1980Q2") < -6, monetary.overwhelming("tbilrate", "1980Q2")]
    counts = model.sample([SIGNS[0], rules], draws=300, seed=1).diagnostics
    assert np.ptp(counts.log_weights) > 0
    assert counts.pareto_k == -np.inf
