import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import narrative_svar as ns
from narrative_svar._native import Job
from narrative_svar.methods.identified_set.bootstrap import plan_replications
from tests.models import arrays, simulated, twin
from tests.reference import sampler, var
from tests.reference.language import World

a, b = ns.Shock("a"), ns.Shock("b")
IMPACT = np.array([[1.0, 0.6], [-0.5, 0.9]])
DATA, TRUE = simulated(200, IMPACT)
MODEL, ONES = ns.VAR(DATA, 1), np.ones((200, 1))
DIAGONAL = ns.positive_diagonal(["x", "y"], [a, b])
DATE = str(TRUE[0][1:].idxmax())
outside = (TRUE[1] + np.random.default_rng(1).standard_normal(200))[80:].rename("outside")
RESTRICTIONS = [*DIAGONAL, a.at(DATE) > 1.5, b.correlation(outside) > 0.5]


@pytest.fixture(scope="module")
def found():
    return MODEL.identified_set(RESTRICTIONS, rotations=20_000, seed=1)


def test_the_solutions_are_those_of_plain_rotation(found):
    impact = np.linalg.cholesky(MODEL.covariance) @ sampler.haar(
        np.random.default_rng(0), 2, 40_000
    )
    impact *= np.sign(np.diagonal(impact, axis1=1, axis2=2))[:, None]
    coefficients = np.broadcast_to(MODEL.coefficients, (40_000, 3, 2))
    world = World.of_draws(coefficients, impact, DATA, 1, "ab", ONES, horizon=0)
    keep = world.holds(RESTRICTIONS, outside=outside)
    assert found.diagnostics.accepted / 20_000 == pytest.approx(keep.mean(), abs=0.015)
    assert stats.ks_2samp(arrays(found)[1], impact[keep]).pvalue.min() > 1e-3
    assert (arrays(found)[0] == MODEL.coefficients.to_numpy()).all()


def test_the_set_holds_the_truth_and_its_parts_sum_to_the_data(found):
    bounds = found.irf(0).bounds()
    assert np.all((bounds["lower"] < IMPACT.T.ravel()) & (IMPACT.T.ravel() < bounds["upper"]))
    assert (
        np.abs(found.decomposition("2040Q1").draws.sum("shock") - DATA["2040Q1":].to_numpy()).max()
        < 1e-10
    )
    assert f"{found.diagnostics.accepted:,} solutions in 20,000 rotations" in found.summary()


def test_threads_do_not_change_the_set():
    one, two = (MODEL.identified_set(RESTRICTIONS, seed=1, threads=t).draws for t in (1, 2))
    assert one["impact"].equals(two["impact"])


def test_the_tables_of_shocks_match_the_twin(found):
    world = twin(found, DATA, 1)
    moments = np.stack([stats.skew(world.shocks, 1), stats.kurtosis(world.shocks, 1, False)], -1)
    expected = np.stack([moments.min(0), moments.mean(0), moments.max(0)], -1).reshape(4, 3)
    assert_allclose(found.shock_moments(), expected)

    table = found.large_shocks(0)
    assert_allclose(table[["lower", "upper"]], found.shocks().bounds())
    largest = np.mean(world.shocks[..., 0].argmax(axis=1) == world.dates.index(DATE))
    assert table.loc[("a", DATE), "share_largest"] == pytest.approx(largest)
    assert_allclose(table.groupby(level="shock")["share_smallest"].sum(), 1)
    assert len(found.large_shocks(2.5)) == (np.abs(world.shocks).max(axis=0) >= 2.5).sum()

    correlations = [np.corrcoef(own[79:, 1], outside)[0, 1] for own in world.shocks]
    assert_allclose(found.evaluate(b.correlation(outside)), correlations)
    row = found.correlations(pd.DataFrame({"z": DATA["x"], "s": outside})).loc["b", "s"]
    assert_allclose(row, [min(correlations), np.mean(correlations), max(correlations)])


def test_a_quantile_makes_a_threshold_that_keeps_its_share():
    options = {"rotations": 50_000, "seed": 1}
    threshold = MODEL.identified_set(DIAGONAL, **options).quantile(a.at(DATE), 0.75)
    kept = MODEL.identified_set([*DIAGONAL, a.at(DATE) > threshold], **options)
    assert kept.diagnostics.accepted / 50_000 == pytest.approx(0.25, abs=0.012)


def test_an_empty_set_shows_how_far_each_threshold_can_go():
    restrictions = [*DIAGONAL, a.at(DATE) < -9, b.correlation(outside) > 0.99]
    with pytest.raises(
        ns.NoDrawsError, match=r"smallest value in any rotation.*cannot be met"
    ) as caught:
        MODEL.identified_set(restrictions, rotations=1000, seed=1)
    residuals = MODEL.residuals
    length = np.linalg.norm(
        np.linalg.solve(np.linalg.cholesky(MODEL.covariance), residuals.loc[DATE])
    )
    x = np.column_stack([np.ones(120), residuals[79:]])
    best = np.corrcoef(x @ np.linalg.lstsq(x, outside)[0], outside)[0, 1]
    assert_allclose(caught.value.pass_rates["reach"], [np.nan, np.nan, -length, best], rtol=1e-6)
    assert_allclose(caught.value.pass_rates["alone"], [0.5, 0.5, 0, 0], atol=0.012)


@pytest.mark.parametrize(
    ("series", "message"),
    [
        (
            outside.set_axis(outside.index + 400),
            'no overlap with the series "outside": it runs from 2120Q1',
        ),
        (outside[:2], "only 2 dates of overlap"),
        (outside * np.nan, "has no values"),
        (outside.set_axis(outside.index.asfreq("M")), "is monthly, but the data is quarterly"),
        (outside.reset_index(drop=True), "is undated"),
        (outside * 0 + 3, "no variance"),
        (outside.mask(outside.index == "2030Q1", np.inf), "infinite value at 2030Q1"),
    ],
)
def test_a_useless_outside_series_is_named(series, message):
    with pytest.raises(ns.RestrictionError, match=message):
        MODEL.identified_set(a.correlation(series) > 0)


def test_a_restriction_knows_its_series_by_its_values():
    changed = outside.copy()
    restriction = a.correlation(changed) > 0
    changed.iloc[0] = 9
    assert restriction == (a.correlation(outside) > 0) != (a.correlation(changed) > 0)


def test_correlations_stay_out_of_omega():
    assert not MODEL.sample(b.correlation(outside) > 0.3, seed=1).diagnostics.log_weights.any()


def twin_bootstrap(found, replications, rng):
    """The appendix's steps, for RESTRICTIONS: the bounds on the responses at horizon 1."""
    world, (coefficients, impact) = twin(found, DATA, 1), arrays(found)
    event, x = world.dates.index(DATE), var.regression(DATA, 1, ONES)[1]
    series = stats.zscore(outside.to_numpy())
    rho = np.polyfit(series[:-1], series[1:], 1)[0]
    terms = np.column_stack([series[:-1], np.ones(119), world.shocks[0, 80:]])
    noise = stats.zscore(series[1:] - terms @ np.linalg.lstsq(terms, series[1:])[0])
    owns, donors = rng.integers(len(impact), size=(2, replications))
    usual = np.delete(world.shocks[owns], event, axis=1)
    shocks = np.array([rng.choice(own, 199) for own in usual])
    shocks[:, event, 0] = world.shocks[donors, event, 0]
    paths = var.simulate(coefficients[owns], x, 1, shocks @ impact[owns].transpose(0, 2, 1))
    weights = np.array([np.corrcoef(series, own[79:].T)[0, 1:] for own in world.shocks[owns]])
    spread, outsides = np.sqrt(1 - rho**2 - (weights**2).sum(axis=1)), [series[[0] * replications]]
    for t in range(80, 199):
        rest = (weights * shocks[:, t]).sum(axis=1) + spread * rng.choice(noise, replications)
        outsides.append(rho * outsides[-1] + rest)
    for y, new in zip(paths, np.transpose(outsides), strict=True):
        data = pd.DataFrame(np.vstack([DATA.iloc[:1], y]), DATA.index, DATA.columns)
        y, lagged = var.regression(data, 1, ONES)
        fit = np.linalg.lstsq(lagged, y)[0]
        factor = np.linalg.cholesky((y - lagged @ fit).T @ (y - lagged @ fit) / 199)
        trial = factor @ sampler.haar(rng, 2, 300)
        trial *= np.sign(np.diagonal(trial, axis1=1, axis2=2))[:, None]
        sample = World.of_draws(np.tile(fit, (300, 1, 1)), trial, data, 1, "ab", ONES, horizon=1)
        keep = sample.holds(RESTRICTIONS, outside=pd.Series(new, outside.index))
        if keep.any():
            yield sample.irf[keep, 1].min(axis=0), sample.irf[keep, 1].max(axis=0)


@pytest.mark.filterwarnings("ignore::narrative_svar.DroppedDrawsWarning")
def test_the_bootstrap_matches_its_twin(found):
    own = found.bootstrap(4000, horizon=1, rotations=300, seed=1)
    expected = np.array(list(twin_bootstrap(found, 700, np.random.default_rng(0))))
    assert np.mean(own.solutions > 0) == pytest.approx(len(expected) / 700, abs=0.04)
    bounds = np.stack([own.lower[:, 1], own.upper[:, 1]], axis=1)[own.solutions > 0]
    assert stats.ks_2samp(bounds, expected).pvalue.min() > 1e-3 / 8
    bands = own.bands(0.9).xs(1, level="horizon")
    assert_allclose(bands["lower"], np.quantile(bounds[:, 0], 0.05, axis=0).T.ravel())
    assert_allclose(bands["upper"], np.quantile(bounds[:, 1], 0.95, axis=0).T.ravel())


def test_each_replication_keeps_the_event_and_aims_at_the_correlation(found):
    plan = plan_replications(
        found._design, found._draws, found._scheme, 50, [False] * 2, (1, 1), Job(1)
    )
    assert np.argwhere(plan.kept).tolist() == [[list(DATA.index[1:].astype(str)).index(DATE), 0]]
    assert (plan.shocks[:, plan.kept] > 1.5).all()
    assert (plan.loadings[:, 0, 1] > 0.5).all()
    assert_allclose((plan.loadings**2).sum(axis=-1), 1)


def test_a_point_identified_bootstrap_has_the_textbook_spread():
    point = MODEL.identified_set(ns.recursive(["x", "y"]), seed=1)
    one, two = (point.bootstrap(3000, horizon=1, cumulative="x", seed=1, threads=t) for t in (1, 2))
    assert one.lower.equals(two.lower)
    assert_allclose(one.lower, one.upper, atol=1e-12)
    scale, kurtosis = (
        MODEL.covariance.iloc[0, 0] ** 0.5,
        stats.kurtosis(MODEL.residuals["x"], fisher=False),
    )
    assert float(one.lower[:, 0, 0, 0].std()) == pytest.approx(
        scale * np.sqrt((kurtosis - 1) / 4 / 199), rel=0.06
    )
    assert_allclose(one.lower.mean("replication"), point.irf(1, cumulative="x").draws[0], atol=0.04)


def test_empty_replications_are_counted(found):
    with pytest.warns(ns.DroppedDrawsWarning, match="leave out .* of 50 simulated samples"):
        result = found.bootstrap(50, rotations=2, seed=1)
    assert np.array_equal(np.isnan(result.lower[:, 0, 0, 0]), result.solutions == 0)
