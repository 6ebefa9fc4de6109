"""Controls that add nothing on the dates of some horizons."""

import numpy as np
import pandas as pd
import pytest

import narrative_svar as ns

pytestmark = pytest.mark.filterwarnings("ignore::narrative_svar.WeakInstrumentWarning")

TIME = np.arange(200)
# Each has its columns, and the first horizon without each of those that are left out.
CONTROLS = {
    "late": ({"dummy": TIME == 197}, {"dummy": 3}),
    "step": ({"before": TIME < 198}, {"before": 2}),
    "twins": ({"one": TIME == 50, "other": np.isin(TIME, [50, 196])}, {"other": 4}),
    "kink": ({"kink": np.minimum(TIME, 196)}, {"kink": 3}),
    "several": (
        {"last": TIME == 199, "oil": np.cos(TIME), "late": 1e9 * (TIME == 196), "mid": TIME == 80},
        {"last": 1, "late": 4},
    ),
}


def plain_iv(data, z, exog, horizon):
    """The estimate and its robust standard error, with two lags and a trend."""
    y, x = data["output"].shift(-horizon), pd.concat([data.shift(1), data.shift(2), exog], axis=1)
    rows = (y.notna() & z.notna()).to_numpy() & (TIME >= 2)
    x = np.column_stack([np.ones(200), TIME, x / x.abs().max()])[rows]
    y, p, z = (a[rows] - x @ np.linalg.lstsq(x, a[rows])[0] for a in (y, data["rate"], z))
    effect = z @ y / (z @ p)
    return [effect, np.linalg.norm(z * (y - effect * p)) / abs(z @ p)]


def without(exog, ends, horizon):
    return exog.drop(columns=[name for name, end in ends.items() if horizon >= end])


@pytest.mark.parametrize("missing", ["drop", "zero"])
@pytest.mark.parametrize(("columns", "ends"), CONTROLS.values(), ids=CONTROLS)
def test_a_horizon_is_the_regression_without_the_control(columns, ends, missing, economy, roles):
    data, z, _ = economy(1, noise=1)
    z, exog = (
        z.where((TIME % 7 != 5) | (TIME > 190)),
        pd.DataFrame(columns, data.index, dtype=float),
    )
    options = {"horizons": 5, "trend": True, "bandwidth": 0, "missing": missing}
    result = ns.local_projection(data, instrument=z, exog=exog, **roles | options)
    for horizon, row in result.table.iterrows():
        values = z.fillna(0) if missing == "zero" else z
        expected = plain_iv(data, values, without(exog, ends, horizon), horizon)
        assert row[["estimate", "std_error"]].to_list() == pytest.approx(expected, rel=1e-8)
    (line,) = (x for x in result.summary().splitlines() if x.startswith("Left out"))
    assert line.count(" at horizon") == len(ends)
    for name, end in ends.items():
        assert f"{name} at horizons {end}{', ' if end == 4 else ' to '}5" in line


@pytest.mark.parametrize("is_seen", [False, True])
@pytest.mark.parametrize(("columns", "ends"), CONTROLS.values(), ids=CONTROLS)
def test_a_powered_horizon_is_the_one_without_the_control(columns, ends, is_seen, economy, roles):
    data, full, z = economy(2, share=0.5, noise=0.5)
    # The controls predict this instrument, so its ridge regression must leave them out too.
    z = z.mask((TIME > 190) | np.isin(TIME, [50, 80]), full if is_seen else np.nan)
    z, exog = z + data["output"].shift(), pd.DataFrame(columns, data.index, dtype=float)
    model = roles | {"instrument": z, "trend": True}
    result = ns.innovation_powered(data, exog=exog, **model | {"horizons": [0, 2, 4]})
    for horizon in [0, 2, 4]:
        rest = without(exog, ends, horizon)
        alone = model | {"horizons": [horizon], "exog": None if rest.empty else rest}
        expected = ns.innovation_powered(data, **alone)
        pd.testing.assert_frame_equal(result.table.loc[[horizon]], expected.table, rtol=1e-6)
        assert result.ar_test(horizon, 0.2) == pytest.approx(expected.ar_test(horizon, 0.2))
    assert "Left out" in result.conventional.summary()


def test_a_control_may_differ_only_where_the_instrument_is_missing(economy, roles):
    data, z, _ = economy(1)
    exog = pd.DataFrame({"dummy": np.isin(TIME, [40, 198])}, data.index, dtype=float)
    z, options = z.where(TIME != 40), {"trend": True, "bandwidth": 0}
    result = ns.local_projection(data, instrument=z, exog=exog, **roles | options)
    assert "dummy at horizons 2, 3" in result.summary()
    expected = plain_iv(data, z, exog[[]], 2)
    assert result.table.loc[2, ["estimate", "std_error"]].to_list() == pytest.approx(expected)


def test_the_lag_of_a_late_variable_is_left_out(economy, roles):
    data, z, _ = economy(1)
    result = ns.local_projection(data.assign(tax=1.0 + (TIME == 196)), instrument=z, **roles)
    assert "tax.L2 at horizons 2, 3; tax.L1 at horizon 3" in result.summary()
    expected = ns.local_projection(data, instrument=z, **roles)
    assert "Left out" not in expected.summary()
    pd.testing.assert_frame_equal(result.table.loc[3:], expected.table.loc[3:])


def test_a_control_that_is_left_out_takes_no_date(economy, roles):
    data, z, _ = economy(1, periods=20)
    exog = pd.DataFrame(np.eye(20)[:, -8:], data.index)
    result = ns.local_projection(data, instrument=z, exog=exog, **roles | {"horizons": 8})
    assert result.table.loc[8, "periods"] == 10


@pytest.mark.parametrize("estimator", [ns.local_projection, ns.innovation_powered])
def test_a_dummy_for_one_date_takes_its_outcome_out(estimator, economy, roles):
    data, full, z = economy(3, share=0.5)
    # Only the last date's outcome reads the last row, and the dummy has leverage 1 there.
    model = roles | {"instrument": z.mask(TIME == 196, full), "horizons": [3], "exog": TIME == 196}
    moved = data.assign(output=data["output"] + 1000 * (TIME == 199))
    table = estimator(data, **model).table
    assert np.isfinite(table[["std_error", "first_stage_f", "lower", "upper"]]).all(axis=None)
    pd.testing.assert_frame_equal(estimator(moved, **model).table, table, rtol=1e-6)


@pytest.mark.parametrize("estimator", [ns.local_projection, ns.innovation_powered])
def test_a_saved_result_still_says_what_was_left_out(estimator, economy, roles, tmp_path):
    data, z, _ = economy(1)
    result = estimator(data, instrument=z, exog=TIME == 198, **roles)
    result.save(tmp_path / "result.nc")
    loaded = ns.load(tmp_path / "result.nc")
    assert "exog1 at horizons 2, 3" in loaded.summary()
    assert loaded.confidence_set(3, 0.5).pieces == result.confidence_set(3, 0.5).pieces


@pytest.mark.parametrize(
    ("columns", "horizons", "message"),
    [
        ({"early": TIME == 1}, 3, '"early" is zero from 1960Q3.*before 1960Q3 serve only as lags'),
        ({"late": TIME == 199}, [1, 2], '"late" is zero from .* first nonzero at 2009Q4'),
        ({"unseen": TIME == 40}, 3, '"unseen" is zero.* 197 dates that have the instrument "news"'),
        ({"after": TIME > 0}, 3, '"after" is an exact linear function of "constant"'),
        ({"a": TIME == 9, "b": np.isin(TIME, [9, 40])}, 3, '"news".*"b" is an exact.* of "a"'),
    ],
)
def test_a_control_that_no_horizon_can_use_is_refused(columns, horizons, message, economy, roles):
    data, z, _ = economy(1)
    model = roles | {"instrument": z.where(TIME != 40), "horizons": horizons}
    with pytest.raises(ns.DataError, match=message):
        ns.local_projection(data, exog=pd.DataFrame(columns, data.index, dtype=float), **model)
