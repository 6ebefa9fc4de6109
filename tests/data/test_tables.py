import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.datasets import macrodata

import narrative_svar as ns


def test_the_embedded_data_is_that_of_statsmodels(macro):
    source = macrodata.load_pandas().data.query("year < 2008")
    assert (str(macro.index[0]), str(macro.index[-1])) == ("1959Q1", "2007Q4")
    assert_allclose(macro[["realgdp", "cpi", "m1"]], 100 * np.log(source[["realgdp", "cpi", "m1"]]))
    assert_allclose(macro["tbilrate"], source["tbilrate"])


@pytest.mark.parametrize(
    ("value", "message"),
    [(np.nan, "missing"), (None, "missing"), (-np.inf, "infinite"), ("n/a", '"n/a"')],
)
def test_a_bad_cell_is_named_by_column_and_date(macro, value, message):
    macro = macro.astype(object)
    macro.loc["1979Q4", "cpi"] = value
    with pytest.raises(ns.DataError, match=f'Column "cpi" of the data .*{message}.* at 1979Q4'):
        ns.VAR(macro, 4)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.reset_index(), r'use .set_index\("date"\)'),
        (lambda d: d.assign(when=d.index.astype(str)), r'use .set_index\("when"\)'),
        (lambda d: d.to_numpy(), "must be a pandas DataFrame"),
        (lambda d: d[[]], "no columns"),
        (lambda d: d[["cpi", "m1", "cpi"]], 'Two columns of the data are named "cpi"'),
        (lambda d: d[:24], "24 rows, too few for 4 lags.*at least 25 rows.*at most lags=3"),
        (lambda d: d[:0], "0 rows"),
        (lambda d: d.assign(real=d.m1 - d.cpi), 'collinear.*"real" is .* of "cpi", "m1"'),
        (lambda d: d.assign(real=d.m1 - d.cpi).astype("float32"), '"real" is .* "cpi", "m1". Drop'),
        (lambda d: d.assign(real=d.m1 - d.cpi).round(6), '"real" is .* "cpi", "m1". Drop'),
        (lambda d: d.assign(flat=3.0), 'collinear.*"flat" is .* of "constant"'),
        (lambda d: d.assign(none=0), '"none" is zero'),
        (lambda d: d.assign(change=d.cpi.diff())[1:], 'collinear.*"cpi", "change"'),
    ],
)
def test_a_bad_table_is_named(macro, change, message):
    with pytest.raises(ns.DataError, match=message):
        ns.VAR(change(macro), 4)


@pytest.mark.filterwarnings("ignore::narrative_svar.DegreesOfFreedomWarning")
@pytest.mark.parametrize(("prior", "rows"), [(ns.priors.Flat(), 25), (ns.priors.Jeffreys(), 26)])
def test_the_shortest_sample_works(macro, prior, rows):
    with pytest.raises(ns.DataError, match="lags"):
        ns.VAR(macro[: rows - 1], 4, prior=prior)
    var = ns.VAR(macro[:rows], 4, prior=prior)
    found = var.sample(ns.Shock("s").response("cpi") > 0, draws=100, seed=1)
    assert np.isfinite(found.irf(2).draws).all()


@pytest.mark.parametrize("dtype", ["int32", "Int64", "Float32", object])
def test_any_numeric_type_gives_the_same(macro, dtype):
    whole = (100 * macro).round()
    assert ns.VAR(whole.astype(dtype), 2).coefficients.equals(ns.VAR(whole, 2).coefficients)


def test_the_model_keeps_its_own_copy(macro):
    model = ns.VAR(macro, 2)
    before = model.residuals
    macro.iloc[:] = 0
    assert model.residuals.equals(before)


def test_exog_is_aligned_by_date(macro):
    dates = pd.date_range("1950", "2010", freq="QS")
    oil = pd.Series(np.random.default_rng(0).standard_normal(len(dates)), dates, name="oil")
    expected = ns.VAR(macro, 2, exog=oil["1959":"2007"].to_numpy()).coefficients
    for exog in (oil, oil[::-1].to_frame(), oil["1959-07":]):
        found = ns.VAR(macro, 2, exog=exog).coefficients
        assert found.index[-1] == "oil"
        assert np.array_equal(found, expected)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda z: z[:-1], "exog has no row for 2007Q4"),
        (lambda z: z.reset_index(drop=True), "exog is undated, but the data is quarterly"),
        (lambda z: z.to_numpy()[2:], "a row for each of the 196 dates"),
        (lambda z: z.mask(z.index == "1980Q1"), 'Column "z" of exog .* at 1980Q1'),
        (lambda z: z.rename("cpi"), 'already has a "cpi"'),
        (lambda z: z * 0 + 1, '"z" is .* of "constant"'),
    ],
)
def test_bad_exog_is_named(macro, make, message):
    z = pd.Series(np.sin(np.arange(len(macro))), macro.index, name="z")
    with pytest.raises(ns.DataError, match=message):
        ns.VAR(macro, 2, exog=make(z))


@pytest.mark.parametrize("constant", [False, True])
@pytest.mark.parametrize("trend", [False, True])
@pytest.mark.parametrize("exog", [None, "m1", ["m1", "cpi"]])
def test_the_rows_that_are_asked_for_are_just_enough(macro, constant, trend, exog):
    def model(rows):
        outside = None if exog is None else macro[exog]
        return ns.VAR(macro[["realgdp"]][:rows], 4, constant=constant, trend=trend, exog=outside)

    needed = 9 + constant + trend + (0 if exog is None else np.size(exog))
    for rows in [2, needed - 1]:
        with pytest.raises(ns.DataError, match=f"at least {needed} rows"):
            model(rows)
    assert len(model(needed).residuals) == needed - 4
