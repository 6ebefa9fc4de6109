import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import narrative_svar as ns
from narrative_svar.data.dates import Calendar
from narrative_svar.data.tables import on_calendar
from tests.methods.proxy.economy import economy

ROWS = [3, 4, 30, 71, 72, 140, 199, 260, 333]


def aligned(stamps, dates):
    table = pd.DataFrame({"z": np.arange(1.0, len(stamps) + 1)}, stamps)
    return on_calendar(table, "the series", Calendar(dates, "the data"))[:, 0]


@pytest.mark.parametrize("frequency", ["YS", "QE", "MS", "ME", "W-FRI", "B", "D"])
@pytest.mark.parametrize("rows", [ROWS, ROWS[::-1], [30]])
def test_a_few_stamps_take_the_frequency_of_the_data(frequency, rows):
    dates = pd.date_range("1700", periods=340, freq=frequency)
    expected = np.full(340, np.nan)
    expected[rows] = np.arange(1, len(rows) + 1)
    assert_array_equal(aligned(dates[rows], dates), expected)


@pytest.mark.parametrize(
    ("own", "others"),
    [("YS", "QS"), ("YE", "MS"), ("QS", "MS"), ("ME", "D"), ("MS", "W"), ("W", "B"), ("MS", "QS")],
)
@pytest.mark.parametrize("rows", [slice(None), [0, 1, 2, 3, 7, 8, 12]])
def test_another_frequency_is_still_refused(own, others, rows):
    stamps = pd.date_range("1990", periods=20, freq=own)[rows]
    with pytest.raises(ns.DataError, match=r"frequencies differ.*A PeriodIndex states"):
        aligned(stamps, pd.date_range("1990", periods=400, freq=others))


def test_first_business_days_are_monthly():
    stamps = pd.date_range("1990", periods=20, freq="BMS")
    with pytest.raises(ns.DataError, match="is monthly, but the data is daily"):
        aligned(stamps, pd.date_range("1990", periods=400, freq="B"))


@pytest.mark.filterwarnings("ignore::narrative_svar.WeakInstrumentWarning")
def test_every_method_takes_a_sparse_series_of_stamps():
    data, z, _ = economy(340)
    data, var = data.to_timestamp(), ns.VAR(data.to_timestamp(), 1)
    sparse = z["z0"].to_timestamp().iloc[[*ROWS, 10, 50, 90, 110, 170, 230, 300]]

    def figures(series):
        estimate = var.proxy([ns.Instrument("first", series, "x")])
        names = {"outcome": "y", "policy": "x", "instrument": series}
        projection = ns.local_projection(data, **names, horizons=1, lags=1)
        correlation = estimate.evaluate(ns.Shock("first").correlation(series))
        return [*estimate.draws["impact"][0, :, 0], *projection.table["estimate"], *correlation]

    assert_allclose(figures(sparse), figures(sparse.reindex(data.index)))
