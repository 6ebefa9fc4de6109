import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import narrative_svar as ns
from narrative_svar.inference import weights
from tests.models import SIGNS, VOLCKER, arrays, monetary

log_weights = st.lists(st.floats(-800, 800), min_size=1, max_size=200).map(np.array)


@given(log_weights, st.integers(0, 100))
def test_resampling_keeps_each_draw_its_expected_number_of_times(logs, seed):
    draws = np.arange(len(logs))
    weights.resample_in_place([draws], logs, seed)
    counts = np.bincount(draws, minlength=len(logs))
    assert np.abs(counts - len(logs) * weights.normalized(logs)).max() < 1 + 1e-9


@given(log_weights)
def test_diagnostics_take_any_weights(logs):
    assert 1 <= weights.effective_size(logs) <= len(logs) * (1 + 1e-12)
    assert len(logs) < 25 or not np.isnan(weights.pareto_k(logs))


@pytest.mark.parametrize("shape", [-0.3, 0.2, 0.9])
def test_pareto_k_recovers_a_known_tail(shape):
    sample = stats.genpareto(shape).rvs((20, 100_000), random_state=0)
    assert np.mean([weights.pareto_k(np.log(row)) for row in sample]) == pytest.approx(
        shape, abs=0.04
    )


def test_tied_weights_have_no_tail():
    assert weights.pareto_k(np.log([1.0] * 190 + [2.0] * 10)) == -np.inf


def test_the_posterior_is_the_accepted_draws_resampled_by_one_over_omega(model, posterior):
    accepted = model.sample(SIGNS + VOLCKER, draws=301, seed=1, likelihood="unconditional")
    assert (accepted.diagnostics.ess, accepted.diagnostics.pareto_k) == (301, -np.inf)
    impact = arrays(accepted)[1]
    event = [ns.Shock(0).at(0) > 0, ns.Shock(0).most_important(3, 0)]
    inverse = 1 / ns.kernels.omega(impact[:, None], event).value
    np.testing.assert_allclose(np.exp(posterior.diagnostics.log_weights), inverse)
    assert posterior.diagnostics.ess == pytest.approx(inverse.sum() ** 2 / (inverse**2).sum())
    counts = (arrays(posterior)[1][:, None] == impact).all(axis=(2, 3)).sum(axis=0)
    assert np.abs(counts - 301 * inverse / inverse.sum()).max() < 1


def test_degenerate_weights_get_a_named_warning_at_the_users_line(model):
    dates = ["1965Q1", "1970Q1", "1975Q1", "1985Q1"]
    restrictions = [monetary.response("cpi") > 0, monetary.least_important("m1", dates)]
    restrictions.append(monetary.overwhelming("cpi", dates[:2]))
    with pytest.warns(ns.DegenerateWeightsWarning, match="effective sample size") as caught:
        found = model.sample(restrictions, draws=2000, seed=1, omega_error=0.1)
    assert found.diagnostics.ess < 1000
    assert caught[0].filename == __file__


def test_too_few_simulations_get_a_named_warning(model):
    with pytest.warns(ns.NoisyOmegaWarning, match="With 20 simulations"):
        model.sample(SIGNS + VOLCKER, draws=100, seed=1, omega="monte_carlo", simulations=20)
