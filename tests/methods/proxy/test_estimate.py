import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import narrative_svar as ns
from tests.methods.proxy.economy import RULES, economy, instruments_of, proxy, regression
from tests.models import arrays
from tests.reference import instruments as twin


@pytest.fixture(scope="module")
def ragged():
    """Three instruments, each with its own span and gaps."""
    data, z, _ = economy(160, instruments=3, variables=4)
    z.iloc[:30, 0], z.iloc[120:, 1], z.iloc[::3, 2] = np.nan, np.nan, np.nan
    return data, z + 2


@pytest.mark.parametrize("method", ["external", "regressor"])
@pytest.mark.parametrize("count", [1, 2, 3])
def test_conditional_cholesky_is_the_paper_s(ragged, count, method):
    data, z = ragged[0], ragged[1].iloc[:, :count]
    (b,), (impact,) = arrays(proxy(data, z, lags=2, method=method))
    expected, sigma, gamma = twin.estimate(*regression(data, z, 2), method == "regressor")
    assert_allclose(b, expected, atol=1e-12)
    assert_allclose(impact[:, :count], twin.conditional_cholesky(sigma, gamma), atol=1e-12)
    assert_allclose(impact @ impact.T, sigma, atol=1e-12)


def test_variance_shares_are_uhlig_s_principal_components(ragged):
    b, sigma, gamma = twin.estimate(*regression(*ragged, 2))
    found = proxy(*ragged, 2, factorization="variance_share", horizons=range(2, 9), target="w")
    expected = twin.principal_components(sigma, gamma, b, 2, target=3, first=2, last=8)
    assert_allclose(arrays(found)[1][0, :, :3], expected, atol=1e-9)
    # On impact and for each shock's own variable, it is the Cholesky factor of their block.
    ratios, part = twin.explained(sigma, gamma)
    found = proxy(*ragged, 2, factorization="variance_share", horizons=0)
    assert_allclose(
        arrays(found)[1][0, :, :3], ratios @ np.linalg.cholesky(part[:3, :3]), atol=1e-9
    )


@settings(max_examples=10)
@given(st.permutations(list("xyzw")), st.sampled_from([-1e100, -1.0, 1e-100]), st.booleans())
def test_the_order_of_the_data_and_an_instrument_s_units_do_not_matter(ragged, order, unit, shares):
    (data, z), options = ragged, {"factorization": "variance_share" if shares else "cholesky"}
    usual = proxy(data, z, **options)
    changed = instruments_of(data, (z * unit).dropna(how="all")[::-1].to_timestamp())
    other = ns.VAR(data[order], 1).proxy(changed, **options)
    assert_allclose(other.irf(2).draws.sel(variable=list(data)), usual.irf(2).draws, atol=1e-9)
    assert_allclose(other.first_stage.iloc[:, 5:], usual.first_stage.iloc[:, 5:])


def test_a_long_sample_reveals_the_shocks_the_rules_and_the_reliability():
    data, z, impact = economy(20_000, instruments=2, variables=4)
    z[np.random.default_rng(2).random(z.shape) < 0.5] = 0
    found = proxy(data.reset_index(drop=True), z.reset_index(drop=True))
    assert_allclose(arrays(found)[1][0, :, :2], impact[:, :2], atol=0.04)
    assert_allclose(found.first_stage["reliability"], 1.09 / (1.09 + 0.7**2), atol=0.015)
    rules = found.policy_rules(lags=True)["estimate"]
    assert_allclose(rules["first"][["y", "z", "w"]], -RULES[0, 1:], atol=0.04)
    assert_allclose(rules["second"][["x", "z", "w"]], -RULES[1, [0, 2, 3]], atol=0.04)
    assert_allclose(rules["second"][[f"{x}.L1" for x in data]], 0.5 * RULES[1], atol=0.04)


def test_a_rule_leaves_its_shock_as_the_residual(ragged):
    found, (y, x, _) = proxy(*ragged), regression(*ragged)
    rule = found.policy_rules(lags=True).loc["second", "estimate"]
    left = y[:, 1] - np.hstack([y[:, [0, 2, 3]], x]) @ rule.to_numpy()
    assert_allclose(left / left.std(), found.shocks().draws.sel(shock="second")[0], atol=1e-10)
    assert rule["z"] == pytest.approx(0, abs=1e-12)


def test_the_first_stage_is_that_of_statsmodels(ragged):
    from statsmodels.regression.linear_model import OLS

    (data, z), table = ragged, proxy(*ragged).first_stage
    u, z = ns.VAR(data, 1).residuals, z[1:]
    for (_, row), name, variable in zip(table.iterrows(), z, data, strict=False):
        model = OLS(u[variable], z[[name]].assign(constant=1), missing="drop")
        plain, robust = model.fit(), model.fit(cov_type="HC1")
        expected = [plain.nobs, plain.params[name], plain.fvalue, robust.tvalues[name] ** 2]
        assert list(row[["observed", "coefficient", "f", "robust_f"]]) == pytest.approx(expected)
    # Sanderson and Windmeijer: the residual of two-stage least squares, on all instruments.
    z = (z - z.mean()).fillna(0).assign(constant=1)
    others = u[["y", "z"]].assign(constant=1)
    stage = pd.DataFrame({name: OLS(others[name], z).fit().fittedvalues for name in others})
    left = u["x"] - others @ OLS(u["x"], stage).fit().params
    assert table.loc["first", "conditional_f"] == pytest.approx(3 * OLS(left, z).fit().fvalue)


def test_peripheral_responses_follow_their_regression(ragged):
    (data, z), rng = ragged, np.random.default_rng(3)
    outer = pd.DataFrame(rng.standard_normal((160, 2)), data.index, ["p", "q"]).ewm(2).mean()
    outer = (outer + data[["x", "w"]].to_numpy())[10:150]
    found, whole = proxy(data, z, lags=2), data.join(outer)
    lagged = [whole.shift(lag) for lag in (1, 2)]
    x = pd.concat([data, *lagged, pd.Series(1, data.index)], axis=1)[12:150].to_numpy()
    b, scale = np.linalg.lstsq(x, outer[2:])[0], {"second": ("y", 0.25)}
    core, past = found.irf(5, scale=scale).draws.sel(shock="second")[0].to_numpy(), np.zeros(12)
    expected = []
    for now in core:
        expected.append(np.r_[now, past, 0] @ b)
        past = np.r_[now, expected[-1], past[:6]]
    expected = np.c_[np.array(expected)[:, 0], np.cumsum(expected, axis=0)[:, 1]]
    paths = found.peripheral(outer, 5, cumulative="q", scale=scale)
    assert_allclose(paths.draws.sel(shock="second")[0], expected, atol=1e-10)

    # With draws, the impact has the regression's own error, given the impact on the core.
    resampled = found.bootstrap(4000, seed=1)
    impact = resampled.irf(0).draws[:, 0, :, 0].to_numpy()
    errors = resampled.peripheral(outer, 0).draws[:, 0, 0, 0].to_numpy() - impact @ b[:4, 0]
    variance = ((outer[2:] - x @ b)["p"] ** 2).sum() / (len(x) - 3)
    errors /= np.sqrt(variance * ((impact @ np.linalg.inv(x.T @ x)[:4, :4]) * impact).sum(axis=1))
    assert [errors.mean(), errors.std()] == pytest.approx([0, 1], abs=0.05)


def test_a_weak_instrument_warns_and_points_to_the_robust_sets():
    data, z, _ = economy(100, noise=10)
    with pytest.warns(ns.WeakInstrumentWarning, match=r'"z0" for "x" \(F \d.*weak_iv_sets') as seen:
        proxy(data, z)
    assert seen[0].filename.endswith("economy.py")


def test_instruments_that_are_strong_only_one_at_a_time_warn():
    data, z, _ = economy(300, instruments=2)
    z["z0"] += z["z1"]
    z["z1"] = z["z0"] + 0.1 * np.random.default_rng(5).standard_normal(300)
    with pytest.warns(ns.WeakInstrumentWarning, match="conditional F"):
        table = proxy(data, z).first_stage
    assert table[["f", "robust_f"]].min(axis=None) > 10 > table["conditional_f"].max()


DATA, Z, _ = economy(60, instruments=2)
VAR, ONE = ns.VAR(DATA, 1), Z["z0"]
MONTHLY = ONE.set_axis(pd.period_range("2000-01", periods=60, freq="M"))


@pytest.mark.parametrize(
    ("series", "message"),
    [
        ([ONE.set_axis(ONE.index - 80)], 'no overlap with the instrument "z0".*1980Q1 to 1994Q4'),
        ([ONE * np.nan], "no overlap .* no values"),
        ([ONE[:4]], 'too few observed dates in the instrument "z0".* it has 3.* at least 5'),
        ([ONE * 0], 'no variation in the instrument "z0": it is 0 on all 59 dates'),
        ([(ONE * 0 + 1)[::5]], "no variation.*write 0 there"),
        ([ONE.where(ONE.index != "2003Q1", np.inf)], "infinite value at 2003Q1"),
        ([MONTHLY], "frequencies differ"),
        ([ONE, (3 - 2 * ONE).rename("copy")], 'collinear: "copy" is a linear function of "z0"'),
        ([ONE, ONE[20:].rename("part")], 'collinear: "part" is a linear function of "z0"'),
        ([ONE, (ONE + DATA["x"].shift()).rename("sum")], "collinear given the VAR's regressors"),
        ([DATA["x"].shift()], "exactly uncorrelated with the residuals"),
        ([ONE.to_numpy()], "must be a pandas Series"),
    ],
)
def test_a_bad_instrument_is_named(series, message):
    with pytest.raises(ns.DataError, match=message):
        VAR.proxy([ns.Instrument(*each) for each in zip("ab", series, "xy", strict=False)])


@pytest.mark.parametrize(
    ("shocks", "variables", "options", "message"),
    [
        ("aa", "xy", {}, '"a" has two instruments'),
        ("ab", "xx", {}, 'both have the variable "x"'),
        ("a", "X", {}, 'no variable "X". Did you mean "x"'),
        ("", "", {}, "takes a list of instruments"),
        (["other"], "x", {}, "Decompositions use the name"),
        ("ab", "xy", {"horizons": 4}, 'belong to factorization="variance_share"'),
        ("ab", "xy", {"factorization": "variance_share", "horizons": []}, "is empty"),
        ("a", "x", {"method": "internal"}, "method must be one of"),
    ],
)
def test_bad_arguments_are_refused(shocks, variables, options, message):
    series = (Z[name] for name in Z)
    with pytest.raises(ns.DataError, match=message):
        VAR.proxy(
            [ns.Instrument(*x) for x in zip(shocks, series, variables, strict=False)], **options
        )


@pytest.mark.parametrize(
    ("outer", "message"),
    [
        (DATA["x"], 'already has a "x"'),
        (ONE.drop("2005Q2"), '"z0" of the peripheral data has a gap at 2005Q2'),
        (ONE.set_axis(ONE.index - 80), "No date from 2000Q2 to 2014Q4"),
        (ONE[:8], "too few"),
        ((DATA["x"] - DATA["y"]).rename("spread"), '"spread" is an exact linear function'),
    ],
)
def test_bad_peripheral_data_is_named(outer, message):
    with pytest.raises(ns.DataError, match=message):
        proxy(DATA, Z[["z0"]]).peripheral(outer, 4)


@pytest.mark.parametrize("rank", ["most_important", "overwhelming"])
def test_a_shock_is_not_ranked_among_shocks_that_nothing_identifies(rank, tmp_path):
    statement = getattr(ns.Shock("first"), rank)("x", "2003Q1")
    estimate = proxy(*economy(200)[:2])
    resampled = estimate.bootstrap(5, bias_correction=False, seed=1)
    resampled.select(2).save(tmp_path / "draw.nc")
    for result in (estimate, resampled, ns.load(tmp_path / "draw.nc")):
        with pytest.raises(ns.RestrictionError, match="without an instrument are not identified"):
            result.probability(statement)
    # With two variables the other shock is the rest of the residual.
    pair = proxy(*economy(200, variables=2)[:2])
    parts = abs(pair.decomposition("2003Q1", "2003Q1").draws.sel(variable="x"))
    is_larger = (parts.sel(shock="first") > parts.sel(shock="other")).item()
    assert pair.probability(statement) == is_larger
