import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import narrative_svar as ns
from tests.models import SIGNS, VOLCKER, arrays, monetary, twin
from tests.reference import var

demand = ns.Shock("demand")
TWO = [*SIGNS, demand.response(["realgdp", "cpi"]) > 0]


@pytest.fixture(scope="module")
def result(model):
    return model.sample(TWO, draws=37, seed=1)


def test_the_draws_are_labelled(result):
    assert result.draws["coefficients"].dims == ("draw", "regressor", "variable")
    assert dict(result.draws["impact"].sizes) == {"draw": 37, "variable": 4, "shock": 4}
    assert list(result.draws["regressor"][[0, 5, -1]]) == ["realgdp.L1", "cpi.L2", "constant"]
    assert list(result.draws["shock"][:2]) == ["monetary", "demand"]


def test_responses_shares_and_shocks_match_the_twin(result, macro):
    world = twin(result, macro, 4)
    assert result.irf(8).draws.dims == ("draw", "horizon", "variable", "shock")
    assert_allclose(result.irf(8).draws, world.irf[..., :2], atol=1e-12)
    assert_allclose(result.fevd(8).draws, var.variance_shares(world.irf)[..., :2], atol=1e-12)
    assert_allclose(result.shocks().draws, world.shocks[..., :2], atol=1e-9)
    assert result.shocks().draws.indexes["date"].equals(macro.index[4:])


@pytest.mark.filterwarnings("ignore::narrative_svar.ScaleWarning")
def test_responses_can_be_summed_and_rescaled(result):
    plain = result.irf(6).draws.to_numpy()
    expected = 0.25 * plain / plain[:, :1, 3:]
    expected[:, :, 1] = expected[:, :, 1].cumsum(axis=1)
    assert_allclose(result.irf(6, cumulative="cpi", scale=("tbilrate", 0.25)).draws, expected)
    assert_allclose(result.irf(6, cumulative=True).draws, plain.cumsum(axis=1))
    assert np.array_equal(result.irf(6, cumulative=False).draws, plain)


def test_a_decomposition_matches_the_twin(result, macro):
    world = twin(result, macro, 4)
    start = world.dates.index("1979Q4")
    expected = var.historical_decomposition(world.irf, world.shocks, start, start + 8)
    found = result.decomposition("1979Q4", "1981Q4").draws
    assert list(found["shock"]) == ["monetary", "demand", "other", "baseline"]
    assert_allclose(found[..., :2], expected[..., :2], atol=1e-9)
    assert_allclose(found.sel(shock="other"), expected[..., 2:].sum(axis=-1), atol=1e-9)


@pytest.mark.parametrize("columns", [0, 1, 3])
@pytest.mark.parametrize(("constant", "trend"), [(False, False), (True, False), (True, True)])
def test_decompositions_sum_to_the_data_and_counterfactuals_replay_the_var(
    macro, columns, constant, trend
):
    exog = np.random.default_rng(0).standard_normal((len(macro), columns))
    model = ns.VAR(macro, 3, constant=constant, trend=trend, exog=exog if columns else None)
    found = model.sample(TWO, draws=19, seed=1)
    for start, end in [(None, None), ("1979Q4", "1985Q1"), ("2007Q4", "2007Q4")]:
        total = found.decomposition(start, end).draws.sum("shock")
        assert np.abs(total - macro[3:].loc[start:end].to_numpy()).max() < 1e-7

    terms = [np.ones(len(macro))] * constant + [np.arange(len(macro)) + 1] * trend
    y, x = (side[-20:] for side in var.regression(macro, 3, np.column_stack([*terms, exog])))
    coefficients, impact = arrays(found)
    shocks = var.structural_shocks(y - x @ coefficients, impact)
    for names, kept in [([], []), (demand, [1]), (["monetary", "other"], [0, 2, 3])]:
        residuals = shocks[..., kept] @ impact[..., kept].transpose(0, 2, 1)
        path = found.counterfactual(names, "2003Q1", "2007Q4").draws.squeeze("shock")
        assert_allclose(path, var.simulate(coefficients, x, 3, residuals), atol=1e-8)


@pytest.mark.parametrize("draws", [1, 2, 301])
@pytest.mark.parametrize("prob", [0.68, 0.9])
def test_bands_and_bounds_are_quantiles_of_the_draws(model, draws, prob):
    found = model.sample(TWO, draws=draws, seed=1)
    for paths, names in [
        (found.irf(5), ["shock", "variable", "horizon"]),
        (found.shocks(), ["shock", "date"]),
        (found.decomposition("1980Q1", "1981Q1"), ["shock", "variable", "date"]),
    ]:
        table = paths.draws.transpose(*names, "draw").to_series().unstack("draw")
        bands, bounds = paths.bands(prob), paths.bounds()
        assert (bands.index.names, list(bands)) == (names, ["lower", "median", "upper"])
        levels = [0.5 - prob / 2, 0.5, 0.5 + prob / 2]
        assert_allclose(bands, np.quantile(table.loc[bands.index], levels, axis=1).T, atol=1e-12)
        assert_allclose(bounds, np.quantile(table.loc[bounds.index], [0, 1], axis=1).T)


def test_frames_are_sliced_by_name_without_sorting(result):
    assert list(result.irf(3).bands().loc["monetary", "tbilrate"].index) == [0, 1, 2, 3]
    assert result.shocks().bands().loc[("demand", "1979Q4")].size == 3


def test_violations_by_restriction_and_by_group(baseline, macro):
    world = twin(baseline, macro, 4)
    late = monetary.response("realgdp", 8) < 0
    shares = [1 - world.holds(group).mean() for group in (VOLCKER[:1], VOLCKER[1:], VOLCKER)]
    table = baseline.violations(VOLCKER)
    assert (list(table), list(table.index)) == (["share"], [*map(repr, VOLCKER), "any"])
    assert_allclose(table["share"], shares)
    grouped = baseline.violations({"Volcker": VOLCKER, "late": late, "none": []})["share"]
    assert list(grouped.index) == ["Volcker", "late", "none", "any"]
    expected = [
        shares[2],
        1 - world.holds([late]).mean(),
        0,
        1 - world.holds([late, *VOLCKER]).mean(),
    ]
    assert_allclose(grouped, expected)


def test_the_summary_tells_how_to_repeat_the_run(posterior):
    text = posterior.summary()
    for fact in ["1960Q1 to 2007Q4", "301 of", "ESS", "Pareto k", "(exact)", "Seed     1"]:
        assert fact in text
    assert all(repr(restriction) in text for restriction in SIGNS + VOLCKER)


def test_a_result_survives_pickling(posterior):
    copy = pickle.loads(pickle.dumps(posterior))
    assert copy.decomposition("1980Q1").draws.identical(posterior.decomposition("1980Q1").draws)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: r.irf(-1), "horizon must be"),
        (lambda r: r.irf(4, cumulative=["gdp"]), 'Did you mean "realgdp"'),
        (lambda r: r.irf(4, scale=0.25), "scale is a variable and a size"),
        (lambda r: r.irf(4, scale=("cpi", 0)), "other than 0"),
        (lambda r: r.irf(4).bands(68), "prob must be a number between 0 and 1"),
        (lambda r: r.decomposition("1959Q2", "1961Q1"), "usable dates are 1960Q1 to 2007Q4"),
        (lambda r: r.decomposition("1981Q1", "1980Q1"), "before its start"),
        (lambda r: r.counterfactual("monetery"), 'Did you mean "monetary"'),
        (lambda r: r.probability(ns.Shock("oil").at("1980Q1") > 0), 'no shock "oil"'),
        (lambda r: r.violations({"any": VOLCKER}), "another name"),
    ],
)
def test_bad_arguments_are_named(result, call, message):
    with pytest.raises((ns.DataError, ns.RestrictionError), match=message):
        call(result)
