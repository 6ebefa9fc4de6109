"""The sampler's draws have the law that plain rejection gives, shortcuts and all."""

import numpy as np
import pytest
from scipy import stats

import narrative_svar as ns
from narrative_svar.methods.sample import proposals as sampling
from tests.models import arrays, simulated, twin
from tests.reference import sampler, var
from tests.reference.language import World

# So short a sample has some explosive draws, in which the long run is mere algebra.
pytestmark = pytest.mark.filterwarnings(
    "ignore::narrative_svar.ExplosiveWarning", "ignore::narrative_svar.DegreesOfFreedomWarning"
)

a, b = ns.Shock("a"), ns.Shock("b")
# A short sample leaves the reduced form uncertain, so that a fault in its draws shows.
DATA, _ = simulated(24, [[1, 0.3, 0], [-0.5, 1, 0.2], [0.4, 0.1, 0.7]])
ONES = np.ones((len(DATA), 1))
Y, X = var.regression(DATA, 2, ONES)
outside = (DATA["x"] + np.sin(np.arange(24)))[8:].rename("outside")

SETS = {
    "none": [],
    "impact": [a.response("x") > 0, a.response("y") < 0, b.response(["x", "y"]) > 0],
    "horizons": [a.response("z", range(3)) < 0, a.response("x", 4, cumulative=True) > 0],
    "ratio": [a.response("y") > 0.2, a.response("x") / a.response("y") < 0.5, b.response("z") < 0],
    "coefficients": [a.coefficient("x") > 0, a.coefficient("y") < 0, a.coefficient("z", 2) > 0],
    "narrative": [
        a.at("2001Q2") > 0,
        a.most_important("x", "2001Q2"),
        a.total("2003Q1", "2003Q3") < 0,
    ],
    "window": [a.response("x") > 0, a.overwhelming("y", "2002Q1", "2002Q3")],
    "smaller": [
        b.least_important("z", "2004Q1", "2004Q2"),
        b.response("z", 1) > a.response("z", 1),
        a.negligible("x", "2000Q3"),
    ],
    "outside": [a.correlation(outside) > 0, abs(b.correlation(outside)) < 0.3, b.long_run("y") > 0],
    "either": [(a.at("2001Q1") > 0.5) | (a.response("y") > 0.4), a.variance_share("x", 3) > 0.3],
}


def features(coefficients, impact):
    """Each parameter, and functions that tie the parameters together."""
    shocks = var.structural_shocks(Y[[3, 10]] - X[[3, 10]] @ coefficients, impact)
    later = var.impulse_responses(coefficients, impact, 2, 2)[:, 2]
    parts = [coefficients, impact, impact @ impact.transpose(0, 2, 1), shocks, later]
    return np.hstack([part.reshape(len(impact), -1) for part in parts])


def assert_same_law(own, other):
    pvalues = stats.ks_2samp(features(*own), features(*other), method="asymp").pvalue
    assert pvalues.min() > 1e-3 / len(pvalues)


def passes(restrictions, names, coefficients, impact):
    world = World.of_draws(coefficients, impact, DATA, 2, names, ONES, horizon=4)
    return (
        world.holds(restrictions, outside=outside) if restrictions else np.ones(len(impact), bool)
    )


@pytest.fixture(scope="module")
def proposals():
    rng = np.random.default_rng(0)
    coefficients, factor = sampler.reduced_forms(rng, Y, X, 150_000)
    return coefficients, factor @ sampler.haar(rng, 3, len(factor))


@pytest.mark.parametrize("name", SETS)
def test_accepted_draws_match_plain_rejection(name, proposals):
    found = ns.VAR(DATA, 2).sample(SETS[name], draws=20_000, seed=1, likelihood="unconditional")
    keep = passes(SETS[name], found.draws["shock"].to_numpy(), *proposals)
    assert keep.sum() > 2000
    assert_same_law(arrays(found), [part[keep] for part in proposals])


c = ns.Shock("c")
# Each has several shocks with restrictions on impact, and a column may fit more than one of them.
SEVERAL = {
    "impact": SETS["impact"],
    "ratio": SETS["ratio"],
    "alike": [a.response(["x", "y"]) > 0, b.response(["x", "z"]) > 0],
    "all": [a.response(["x", "z"]) > 0, b.response("y") > b.response("x"), c.response("z") < -0.2],
    "unsigned": [
        a.response(["x", "y"]) > 0,
        (abs(b.response("z")) > 0.4) | (b.response("x") > 0.5),
        b.coefficient("y") > 0,
    ],
    "later": [
        a.response("x", range(2)) > 0,
        a.response("y") < 0,
        b.response("z") > 0,
        b.response("z") > a.response("z"),
        b.at("2001Q2") > -0.5,
        b.negligible("z", "2001Q2"),
    ],
}


def compare_with_plain_rejection(name, search, proposals):
    options = {"draws": 40_000, "seed": 1, "likelihood": "unconditional", "search": search}
    found = ns.VAR(DATA, 2).sample(SEVERAL[name], **options)
    names = found.draws["shock"].to_numpy()
    assert passes(SEVERAL[name], names, *arrays(found)).all()
    keep = passes(SEVERAL[name], names, *proposals)
    assert keep.sum() > 500
    # Resampling repeats a few draws, which the test would take for independent ones.
    some = np.random.default_rng(0).choice(40_000, 10_000, replace=False)
    assert_same_law([part[some] for part in arrays(found)], [part[keep] for part in proposals])


@pytest.mark.parametrize("search", ["rejection", "assignment", "sequential"])
@pytest.mark.parametrize("name", SEVERAL)
def test_each_search_matches_plain_rejection(name, search, proposals):
    compare_with_plain_rejection(name, search, proposals)


@pytest.mark.parametrize("search", ["assignment", "sequential"])
def test_that_comparison_would_notice_a_missing_multiplicity(search, proposals, monkeypatch):
    choose, find = sampling.choose_strategy, sampling.find_draws

    def unthinned(*arguments):
        strategy = choose(*arguments)
        tries = [1, 50] if search == "sequential" else [1]
        return strategy._replace(tunings=[(count, 1.0, 0.5) for count in tries])

    def unweighted(*arguments):
        found = find(*arguments)
        return found._replace(multiplicity=np.ones(len(found.multiplicity)))

    monkeypatch.setattr(sampling, "choose_strategy", unthinned)
    compare_with_plain_rejection("alike", search, proposals)
    monkeypatch.setattr(sampling, "find_draws", unweighted)
    with pytest.raises(AssertionError):
        compare_with_plain_rejection("alike", search, proposals)


@pytest.mark.parametrize("prior", ["uniform", "conditional"])
@pytest.mark.parametrize("name", [name for name in SETS if name != "none"])
@pytest.mark.filterwarnings("ignore::narrative_svar.DegenerateWeightsWarning")
@pytest.mark.filterwarnings("ignore::narrative_svar.DroppedDrawsWarning")
def test_every_draw_meets_every_restriction(name, prior):
    found = ns.VAR(DATA, 2).sample(SETS[name], draws=500, seed=2, rotation_prior=prior)
    assert twin(found, DATA, 2).holds(SETS[name], outside=outside).all()
    assert found.probability(SETS[name]) == 1


def test_the_conditional_prior_matches_plain_retries():
    restrictions = [a.response(["x", "y"], [0, 1]) > 0, a.at("2001Q2") < 0]
    rng, tries = np.random.default_rng(1), 60
    coefficients, factor = sampler.reduced_forms(rng, Y, X, 10_000)
    impact, waiting = np.empty(factor.shape), np.arange(len(factor))
    for _ in range(tries):
        trial = factor[waiting] @ sampler.haar(rng, 3, len(waiting))
        # The library counts a column and its negative as one try.
        trial[:, :, 0] *= np.sign(trial[:, :1, 0])
        impact[waiting] = trial
        waiting = waiting[~passes(restrictions, "a", coefficients[waiting], trial)]
    expected = [np.delete(part, waiting, axis=0) for part in (coefficients, impact)]

    options = {"draws": 20_000, "seed": 3, "likelihood": "unconditional", "max_rotations": tries}
    with pytest.warns(ns.DroppedDrawsWarning, match="none of 60 rotations"):
        found = ns.VAR(DATA, 2).sample(restrictions, rotation_prior="conditional", **options)
    assert_same_law(arrays(found), expected)
    dropped = found.diagnostics.dropped
    assert dropped / (dropped + 20_000) == pytest.approx(len(waiting) / 10_000, abs=0.02)
    assert f"{dropped:,} reduced forms" in found.summary()
    with pytest.raises(AssertionError):
        assert_same_law(arrays(ns.VAR(DATA, 2).sample(restrictions, **options)), expected)


def test_the_weighted_posterior_matches_algorithm_three(proposals):
    # The bound keeps omega large enough for the twin's few simulations.
    restrictions = [a.response("y") > 0.3, a.most_important("y", "2002Q1", "2002Q2")]
    keep = np.flatnonzero(passes(restrictions, "a", *proposals))[:6000]
    irf = var.impulse_responses(proposals[0][keep], proposals[1][keep], 2, 1)
    rng, dates = np.random.default_rng(2), ["2002Q1", "2002Q2"]
    omegas = [sampler.omega(rng, one, restrictions[1:], 1500, dates, "a", "xyz") for one in irf]
    # The weighted mean of omega is its harmonic mean; the size of the response drives both.
    size, weights = np.abs(irf[:, 0, 1, 0]), 1 / np.array(omegas)
    expected = np.average(size, weights=weights)
    error = np.linalg.norm(weights * (size - expected)) / weights.sum()

    found = ns.VAR(DATA, 2).sample(restrictions, draws=100_000, seed=4)
    assert abs(np.abs(arrays(found)[1][:, 1, 0]).mean() - expected) < 4 * error
    assert size.mean() - expected > 8 * error


def test_a_shock_compared_with_a_response_keeps_that_response_in_omega():
    restrictions = [a.response("x") > 0, a.at("2001Q2") > a.response("x", 1)]
    options = {"draws": 200, "seed": 5}
    accepted = ns.VAR(DATA, 2).sample(restrictions, likelihood="unconditional", **options)
    expected = -stats.norm.logsf(accepted.irf(1).draws[:, 1, 0, 0])
    exact = ns.VAR(DATA, 2).sample(restrictions, **options).diagnostics
    np.testing.assert_allclose(exact.log_weights, expected)
    noisy = ns.VAR(DATA, 2).sample(restrictions, omega="monte_carlo", **options).diagnostics
    assert np.abs(noisy.log_weights - expected).max() < 4.5 * noisy.omega_error


def test_true_narratives_recover_the_true_impact():
    impact = np.array([[1.0, 0.6], [-0.5, 0.9]])
    data, shocks = simulated(800, impact)
    dates = [str(date) for date in shocks.index[1:][shocks[0].iloc[1:] > 0.3][:40]]
    signs = [a.response("x") > 0]
    wide, narrow = (
        ns.VAR(data, 1).sample(restrictions, draws=1000, seed=6).irf(0).bands(0.99)
        for restrictions in (signs, [*signs, a.at(dates) > 0])
    )
    assert np.all((narrow["lower"] < impact[:, 0]) & (impact[:, 0] < narrow["upper"]))
    assert np.all(narrow["upper"] - narrow["lower"] < 0.6 * (wide["upper"] - wide["lower"]))


@pytest.mark.parametrize("method", ["auto", "monte_carlo"])
@pytest.mark.parametrize(
    "fixed",
    [a.correlation(outside) > 0.3, a.long_run("y") > 0, a.variance_share("x", 3) > 0.3],
    ids=repr,
)
def test_omega_holds_the_rest_of_a_compound_restriction_at_the_draws_value(fixed, method):
    event = (fixed & (a.at("2002Q1") < 0.5)) | (a.at("2001Q1") > 1)
    restrictions, options = [a.response("x") > 0, event], {"draws": 200, "seed": 7}
    accepted = ns.VAR(DATA, 2).sample(restrictions, likelihood="unconditional", **options)
    holds = twin(accepted, DATA, 2).holds([fixed], outside=outside)
    assert 0 < holds.mean() < 1
    expected = -np.log(1 - (1 - holds * stats.norm.cdf(0.5)) * stats.norm.cdf(1))
    found = ns.VAR(DATA, 2).sample(restrictions, omega=method, **options).diagnostics
    assert np.abs(found.log_weights - expected).max() < 1e-12 + 4.5 * found.omega_error
