import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import narrative_svar as ns
from tests.models import SIGNS, VOLCKER, arrays, monetary, simulated
from tests.reference import bounds as reference
from tests.reference import sampler, var
from tests.reference.language import World

a, b = ns.Shock("a"), ns.Shock("b")
x, y, z = (a.response(name) for name in "xyz")
DATA, TRUE = simulated(40, np.array([[1, 0.6, 0.2], [-0.5, 0.9, 0.1], [0.7, -0.4, 0.8]]))
MODEL, ONES, DATE = ns.VAR(DATA, 1), np.ones((40, 1)), str(TRUE[0][1:].idxmax())
# Reversals, which many reduced forms cannot give.
LINEAR = [x > 0, y < 0, z > 0, a.response("y", 1) > 0, a.response("z", 1) < 0]
NARRATIVE = [x > 0, y < 0, a.at(DATE) > 0, a.overwhelming("x", DATE)]


@pytest.fixture(scope="module")
def linear():
    return MODEL.robust(LINEAR, horizon=2, draws=2000, seed=1)


@pytest.fixture(scope="module")
def narrative():
    return MODEL.robust(NARRATIVE, horizon=2, draws=40, seed=1)


def cones(coefficients, factors):
    """For each reduced form, the responses to the axes and the faces of LINEAR."""
    for own in var.impulse_responses(coefficients, factors, 1, 2):
        yield (
            own.reshape(-1, 3),
            np.array([own[0, 0], -own[0, 1], own[0, 2], own[1, 1], -own[1, 2]]),
        )


def test_each_draw_has_the_bounds_of_its_reduced_form(linear):
    coefficients, impact = (array[:40] for array in arrays(linear.posterior))
    expected = [reference.bounds(*cone) for cone in cones(coefficients, impact)]
    found = np.stack([linear.lower[:40], linear.upper[:40]], axis=1)
    assert_allclose(found.reshape(40, 2, -1), expected, atol=1e-9)
    assert linear.bounds_kind == linear.bands().attrs["kind"] == "exact"
    assert linear.posterior.probability(LINEAR) == 1


def test_the_plausibility_and_the_bounds_are_those_of_plain_draws(linear):
    coefficients, impact = arrays(MODEL.sample([], draws=600, seed=2))
    found = np.array([reference.largest(t[:1], f)[0] for t, f in cones(coefficients, impact)])
    exists = np.isfinite(found)
    assert 0.1 < exists.mean() < 0.9
    assert linear.plausibility == pytest.approx(exists.mean(), abs=0.07)
    assert stats.ks_2samp(linear.upper[:, 0, 0, 0], found[exists]).pvalue > 1e-3


@pytest.mark.filterwarnings("ignore::narrative_svar.DroppedDrawsWarning")
@pytest.mark.parametrize("restrictions", [LINEAR, [x > 0, z == 0, a.at(DATE) > 0], NARRATIVE])
def test_the_bands_contain_those_of_the_conditional_prior(restrictions):
    robust = MODEL.robust(restrictions, horizon=1, draws=1500, seed=1)
    usual = MODEL.sample(
        restrictions, draws=1500, seed=2, rotation_prior="conditional", likelihood="unconditional"
    )
    own, other = (result.irf(1).draws.to_numpy().round(12) for result in (robust.posterior, usual))
    assert stats.ks_2samp(own, other).pvalue.min() > 1e-3 / 6
    assert (robust.lower <= own + 1e-9).all()
    assert (own <= robust.upper + 1e-9).all()
    for prob in (0.68, 0.9):
        wide, narrow = robust.bands(prob), usual.irf(1).bands(prob)
        assert (wide["lower"] <= narrow["lower"] + 1e-12).all()
        assert (wide["upper"] >= narrow["upper"] - 1e-12).all()


@pytest.mark.parametrize(
    "restrictions", [ns.recursive(list("xyz")), [x == 0, a.long_run("y") == 0, z > 0]]
)
def test_the_bands_collapse_under_point_identification(restrictions):
    robust = MODEL.robust(restrictions, horizon=3, draws=300, seed=1, cumulative="y", stable=True)
    usual = robust.posterior.irf(3, cumulative="y")
    assert_allclose(robust.bands(), usual.bands()[["lower", "upper"]], atol=1e-10)
    assert_allclose(robust.means()["lower"], usual.draws.mean("draw").T.values.ravel(), atol=1e-10)
    assert (robust.plausibility, robust.bounds_kind) == (1, "exact")
    assert robust.informativeness().max() < 1e-8
    statement = ns.Shock(usual.draws["shock"].item(0)).response("y", [1, 2]) > 0
    assert_allclose(robust.probability(statement), robust.posterior.probability(statement))


@pytest.fixture(scope="module")
def solutions(narrative):
    """For each draw, a world of many rotations, and which of them meet NARRATIVE."""
    rotations = sampler.haar(np.random.default_rng(0), 3, 20_000)
    found = []
    for coefficients, impact in zip(*arrays(narrative.posterior), strict=True):
        shared = np.broadcast_to(coefficients, (len(rotations), 4, 3))
        turned = impact @ rotations
        turned *= np.sign(turned[:, :1])
        responses = var.impulse_responses(shared, turned, 1, 2)
        residual = DATA.loc[DATE] - np.append(DATA.shift().loc[DATE], 1) @ coefficients
        shocks = np.linalg.solve(impact, residual) @ rotations * np.sign(impact[0] @ rotations)
        world = World(responses, shocks[:, None], "abc", "xyz", [DATE])
        found.append((world, world.holds(NARRATIVE)))
    return found


def test_narrative_bounds_hold_plain_rotations_and_little_more(narrative, solutions):
    own = [world.irf[keep][..., :1] for world, keep in solutions]
    gaps = np.stack(
        [[r.min(axis=0) for r in own] - narrative.lower, narrative.upper - [r.max(0) for r in own]]
    )
    assert narrative.bounds_kind == "optimised"
    assert gaps.min() > -2e-3
    assert gaps.mean() < 0.02


@pytest.mark.parametrize(
    "statement",
    [
        [a.response("z", 2) > 0],
        [a.response("z", 2) > a.response("y", 1)],
        [z > 0, a.response("y", 2) < 0.1],
        [(z > 0.8) | (y > -0.5)],
        [a.variance_share("z", 2) > 0.1],
        [a.most_important("z", DATE)],
    ],
    ids=repr,
)
def test_probabilities_are_at_least_as_wide_as_plain_rotations_show(
    narrative, solutions, statement
):
    holds = [world.holds(statement)[keep] for world, keep in solutions]
    always, ever = np.mean([h.all() for h in holds]), np.mean([h.any() for h in holds])
    lower, upper = found = narrative.probability(statement)
    assert always - 0.13 <= lower <= always <= ever <= upper <= ever + 0.13
    assert found.kind == "optimised"


def test_linear_statements_have_exact_probabilities(linear):
    later, long = a.response("x", 2), a.response("x", 3)
    expected = np.mean(linear.lower[:, 2, 0, 0] > 0.1), np.mean(linear.upper[:, 2, 0, 0] > 0.1)
    assert 0 < expected[0] < expected[1] < 1
    # The first two are read off the stored bounds, and the last is not.
    for statement in (later > 0.1, later >= 0.1, 2 * later > 0.2):
        found = linear.probability(statement)
        assert (tuple(found), found.kind) == (expected, "exact")
    assert_allclose(linear.probability(later < 0.1), 1 - np.array(expected[::-1]))
    longer = MODEL.robust(LINEAR, horizon=3, draws=2000, seed=1)
    assert linear.probability(long < 0) == longer.probability(long < 0)
    assert linear.probability(LINEAR) == linear.probability(x > 0) == (1, 1)
    assert linear.probability(x < 0) == linear.probability([x < 0, y < 0]) == (0, 0)

    coefficients, impact = (array[:60] for array in arrays(linear.posterior))
    both = [
        reference.depth(np.vstack([f, t[6], -t[7]])) > 1e-9 for t, f in cones(coefficients, impact)
    ]
    few = MODEL.robust(LINEAR, horizon=0, draws=60, seed=1)
    assert few.probability([later > 0, a.response("y", 2) < 0]).upper == np.mean(both)


def test_an_imposed_zero_is_certain_and_no_other_has_a_probability():
    robust = MODEL.robust([x > 0, z == 0], horizon=1, draws=20, seed=1)
    assert robust.probability(z == 0) == robust.probability(z >= 0) == (1, 1)
    assert robust.probability(z > 0) == robust.probability(z < 0) == (0, 0)
    assert (robust.posterior.probability(z >= 0), robust.posterior.probability(z > 0)) == (1, 0)
    assert np.isnan(robust.informativeness()["a", "z", 0])
    with pytest.raises(ns.RestrictionError, match=r'"y".*== 0 holds only on a part'):
        robust.probability(y == 0)


@pytest.mark.parametrize("more", [[], a.at(DATE) > -5], ids=["exact", "optimised"])
def test_a_statement_that_is_zero_throughout_is_certain_if_it_is_weak(more):
    robust = MODEL.robust([x > 0, a.response("z", [0, 1]) == 0, more], horizon=0, draws=9, seed=1)
    total = a.response("z", 1, cumulative=True)
    for statement in ([], total >= 0, abs(y) >= y, y >= y, [x > 0, total <= 0]):
        assert robust.probability(statement) == (1, 1)
    assert robust.probability(total > 0) == robust.probability(abs(y) < y) == (0, 0)
    free = MODEL.robust([x > 0, more], horizon=0, draws=9, seed=1)
    assert free.probability([]) == free.probability(abs(y) >= y) == (1, 1)
    assert free.probability(abs(y) > y) == (0, 1)


def test_zeros_with_no_natural_order_are_noticed():
    restrictions = [x > 0, y == 0, b.response("y") > 0, b.response("z") == 0]
    with pytest.warns(ns.OrderWarning, match="but not the robust bands"):
        MODEL.robust(restrictions, horizon=0, draws=2, seed=1)


def test_the_prior_on_the_reduced_form_is_the_models():
    model = ns.VAR(DATA, 1, prior=ns.priors.Minnesota(0.01, None, None))
    robust = model.robust(x > 0, horizon=1, draws=500, seed=1)
    own, other = arrays(robust.posterior)[0], arrays(model.sample([], draws=500, seed=2))[0]
    assert stats.ks_2samp(own, other).pvalue.min() > 1e-3 / 12
    assert "Minnesota" in robust.summary()


def test_the_summaries_follow_their_definitions(linear):
    lower, upper = linear.lower[:, 1, 0, 0].to_numpy(), linear.upper[:, 1, 0, 0].to_numpy()
    cell = "a", "x", 1
    assert_allclose(linear.means().loc[cell], [lower.mean(), upper.mean()])
    tails = np.quantile(lower, 0.05), np.quantile(upper, 0.95)
    assert_allclose(linear.bands(0.9).loc[cell], tails)
    ends = [np.sort(upper[lower >= start])[1799] for start in np.sort(lower)[:201]]
    best = np.argmin(ends - np.sort(lower)[:201])
    assert_allclose(linear.bands(0.9, shortest=True).loc[cell], [np.sort(lower)[best], ends[best]])
    usual = linear.posterior.irf(2).bands(0.9).loc[cell]
    share = 1 - (usual["upper"] - usual["lower"]) / np.ptp(tails)
    assert linear.informativeness(0.9)[cell] == pytest.approx(share)
    assert f"plausibility {linear.plausibility:.3f}" in linear.summary()


def test_threads_change_nothing(model):
    for restrictions in (SIGNS, SIGNS + VOLCKER):
        one, two = (
            model.robust(restrictions, horizon=1, draws=70, seed=1, threads=t) for t in (1, 2)
        )
        assert one.upper.equals(two.upper)
        assert one.posterior.draws.identical(two.posterior.draws)
        assert one.diagnostics.proposals == two.diagnostics.proposals


def test_a_saved_result_does_all_that_it_did(tmp_path):
    robust = MODEL.robust(NARRATIVE, horizon=2, draws=10, seed=1, cumulative="z")
    robust.save(tmp_path / "robust.nc")
    loaded, statement = ns.load(tmp_path / "robust.nc"), [z > 0, a.response("y", 1) < 0]
    assert (loaded.summary(), repr(loaded)) == (robust.summary(), repr(robust))
    assert loaded.lower.identical(robust.lower)
    assert loaded.informativeness().equals(robust.informativeness())
    assert loaded.probability(statement) == robust.probability(statement)


def test_restrictions_that_no_reduced_form_meets_are_named(model):
    impossible = monetary.at("1979Q4") > 40
    with pytest.raises(
        ns.NoDrawsError, match=r"(?s)at 0 of 50 reduced.*tightest is .* > 40"
    ) as caught:
        model.robust([SIGNS, impossible], max_proposals=50, max_rotations=500, seed=1)
    assert caught.value.draws.sizes["draw"] == 0
    with pytest.raises(ns.NoDrawsError, match="take about max_proposals=") as caught:
        MODEL.robust(LINEAR, max_proposals=100, seed=1)
    assert caught.value.posterior.probability(LINEAR) == 1


def test_too_few_rotations_are_noticed():
    # Outside its small set this margin is exactly zero, so no wall leads the particles there.
    excess = a.variance_share("x", 0) - 0.998
    hidden = [x > 0, abs(excess) + excess > 0]
    with pytest.warns(ns.DroppedDrawsWarning, match="only one of 300 rotations.*max_rotations"):
        assert MODEL.robust(hidden, horizon=0, draws=50, seed=1, max_rotations=300).plausibility < 1


def test_particles_make_up_for_few_rotations(narrative):
    few = MODEL.robust(NARRATIVE, horizon=2, draws=40, seed=1, max_rotations=3)
    assert few.plausibility == narrative.plausibility


@pytest.mark.parametrize(
    ("restrictions", "options", "error", "message"),
    [
        ([], {}, ns.RestrictionError, "no restriction names one"),
        (LINEAR, {"horizon": -1}, ns.DataError, "horizon must be"),
        (LINEAR, {"cumulative": "q"}, ns.DataError, 'no variable "q"'),
        (LINEAR, {"draws": 10**10}, ns.TooLargeError, "fewer draws, or a shorter horizon"),
        (LINEAR, {"horizon": 10**10}, ns.TooLargeError, "fewer draws, or a shorter horizon"),
    ],
)
def test_bad_requests_are_refused(restrictions, options, error, message):
    with pytest.raises(error, match=message):
        MODEL.robust(restrictions, **options)
