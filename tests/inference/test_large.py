"""Many shocks with many signs: column assignment, and one shock at a time."""

import numpy as np
import pytest
from scipy import stats

import narrative_svar as ns
from tests.models import SIGNS, arrays, signed_model


def assert_same_impact(first, second):
    # A part of each, so that the draws that resampling repeats are few.
    chosen = np.random.default_rng(0).choice(4000, 1000, replace=False)
    impacts = [arrays(result)[1][chosen].reshape(1000, -1) for result in (first, second)]
    pvalues = stats.ks_2samp(*impacts, method="asymp").pvalue
    assert pvalues.min() > 1e-3 / len(pvalues)


def test_twenty_variables_with_six_shocks_and_fifty_signs():
    var, signs = signed_model(20, 6, 50)
    with pytest.raises(ns.NoDrawsError, match="Only 0 of 1 draws"):
        var.sample(signs, draws=1, seed=1, search="rejection", max_proposals=10**6)
    found = var.sample(signs, draws=300, seed=1)
    assert found.probability(signs) == 1
    assert found.diagnostics.ess > 0.8 * 300
    assert "one shock at a time" in found.summary()
    assigned = var.sample(signs, draws=1, seed=1, search="assignment")
    assert assigned.probability(signs) == 1
    assert "column assignment" in assigned.summary()


def test_the_two_weighted_searches_agree_where_rejection_cannot_go():
    var, signs = signed_model(16, 6, 27)
    searches = ["assignment", "sequential"]
    assert_same_impact(*(var.sample(signs, draws=4000, seed=1, search=s) for s in searches))


@pytest.mark.parametrize("search", ["assignment", "sequential"])
def test_four_shocks_match_rejection(search):
    var, signs = signed_model(7, 4, 14)
    searches = ["rejection", search]
    assert_same_impact(*(var.sample(signs, draws=4000, seed=2, search=s) for s in searches))


def test_zeros_keep_their_weights_when_shocks_are_taken_one_at_a_time():
    var, signs = signed_model(6, 3, 9)
    restrictions = [*signs, ns.Shock("s1").response("v0", 1) == 0]
    options = {"draws": 4000, "seed": 3}
    found = var.sample(restrictions, search="sequential", **options)
    assert found.probability(restrictions) == 1
    assert_same_impact(found, var.sample(restrictions, search="rejection", **options))
    with pytest.raises(ns.RestrictionError, match="and no zero"):
        var.sample(restrictions, search="assignment")


def test_a_shock_that_a_date_signs_is_still_taken_in_its_turn():
    var, signs = signed_model(10, 5, 30)
    # The last shock's signs become signs relative to one of them, which leaves its own to a date.
    shock, known = ns.Shock("s4"), var.sample(signs, draws=1, seed=1).irf(0).draws[0, 0, :, -1]
    ratios = [
        float(known[i] / known[0]) * shock.response(f"v{i}") / shock.response("v0") > 0
        for i in range(1, 10)
    ]
    proposals = [
        var.sample(
            [signs[:24], ratios, sign], draws=100, seed=1, search="sequential"
        ).diagnostics.proposals
        for sign in (shock.response("v0") > 0, shock.at(100) > 0)
    ]
    # It gives up the flip of its sign, which costs a factor of two.
    assert proposals[1] < 4 * proposals[0]


def test_assignment_needs_a_sign_on_impact(model):
    with pytest.raises(ns.RestrictionError, match="sign restriction on impact"):
        model.sample(ns.Shock("s").at("1980Q1") > 0, search="assignment")


def test_an_easy_model_keeps_equal_weights(model):
    demand = ns.Shock("demand").response(["realgdp", "cpi", "tbilrate"]) > 0
    found = model.sample([*SIGNS, demand], draws=100, seed=1)
    assert not found.diagnostics.log_weights.any()
    assert "Search" not in found.summary()


@pytest.mark.parametrize("search", ["auto", "assignment", "sequential"])
def test_shocks_that_cannot_all_hold_end_in_the_usual_error(model, search):
    # Their shares of the variance would sum to more than two.
    size = 0.9 * model.covariance.loc["cpi", "cpi"] ** 0.5
    restrictions = [ns.Shock(name).response("cpi") > size for name in "abc"]
    with pytest.raises(ns.NoDrawsError, match="Only 0 of 10 draws passed in 20,000 proposals"):
        model.sample(restrictions, draws=10, seed=1, search=search, max_proposals=20_000)


def test_a_model_too_tight_to_tune_still_ends_at_its_budget():
    var, signs = signed_model(12, 12, 144)
    with pytest.raises(ns.NoDrawsError, match="in 1,000 proposals"):
        var.sample(signs, draws=1, seed=1, max_proposals=1000)


@pytest.mark.parametrize("search", ["assignment", "sequential"])
def test_threads_budgets_and_stability_leave_the_draws_as_they_are(search):
    var, signs = signed_model(7, 4, 14)
    options = {"draws": 3000, "seed": 4, "search": search}
    one = var.sample(signs, threads=1, **options)
    needed = one.diagnostics.proposals
    assert var.sample(signs, threads=3, max_proposals=needed, **options).draws.identical(one.draws)
    # The roots of this model are far inside the circle.
    assert var.sample(signs, stable=True, **options).draws.identical(one.draws)
    with pytest.raises(ns.NoDrawsError, match="Only 2,999 of 3,000"):
        var.sample(signs, max_proposals=needed - 1, **options)
