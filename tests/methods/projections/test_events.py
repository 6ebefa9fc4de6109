import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import narrative_svar as ns

DATES = pd.period_range("1979-08", periods=6, freq="M")
NAN = np.nan
FLAGS = pd.Series([True, False, True, True], DATES[1:5].to_timestamp())
SIZES = pd.Series([NAN, 2, 3, 4, 5, 6], DATES)


@pytest.mark.parametrize(
    ("events", "options", "expected"),
    [
        ("1979-10", {}, [NAN, NAN, 1, NAN, NAN, NAN]),
        ({"1979-10-06": 2, "1980-01": -1}, {"quiet": FLAGS}, [NAN, 0, 2, 0, 0, -1]),
        (["1979-10"], {"quiet": [("1979-09", "1979-11"), "1980-01"]}, [NAN, 0, 1, 0, NAN, 0]),
        (DATES[[1, 3]], {"sizes": SIZES, "quiet": DATES.year > 1979}, [NAN, 2, NAN, 4, NAN, 0]),
        (pd.Series(["1979-10", "1980-01"]), {}, [NAN, NAN, 1, NAN, NAN, 1]),
        (pd.Series(DATES[[2, 5]]), {"quiet": pd.Series(DATES[:1])}, [0, NAN, 1, NAN, NAN, 1]),
        (pd.Series(DATES[[2, 5]].to_timestamp(), DATES[:2]), {}, [NAN, NAN, 1, NAN, NAN, 1]),
        (FLAGS, {}, [NAN, 1, NAN, 1, 1, NAN]),
        (SIZES[4:], {"quiet": DATES[:1]}, [0, NAN, NAN, NAN, 5, 6]),
    ],
)
def test_events_and_quiet_dates_are_observed_and_no_others(events, options, expected):
    found = ns.event_instrument(DATES, events, **options)
    pd.testing.assert_series_equal(found, pd.Series(expected, DATES, name="events"))


@pytest.mark.parametrize(
    ("events", "options", "message"),
    [
        (["1947-10"], {}, '"1947-10" is not in the data, which runs from 1979-08 to 1980-01'),
        (["1979-10", "1979-10-06"], {}, "Two events fall on 1979-10"),
        ({"1979-10": NAN}, {}, "needs a finite number"),
        ([], {}, "events is empty"),
        ("1979-08", {"sizes": SIZES}, 'sizes has no value for the event "1979-08"'),
        ("1979-10", {"quiet": SIZES}, "Give True for each quiet date"),
        ("1979-10", {"quiet": ("1979-08", "1979-11")}, "could be two dates or a period"),
        ("1979-10", {"quiet": [("1979-11", "1979-08")]}, "its first and last date"),
    ],
)
def test_bad_events_are_named(events, options, message):
    with pytest.raises(ns.DataError, match=message):
        ns.event_instrument(DATES, events, **options)


@pytest.mark.parametrize("index", [pd.RangeIndex(9), pd.Index(range(1975, 1984))])
def test_a_series_of_years_or_row_numbers_is_not_taken_for_values(index):
    with pytest.raises(ns.DataError, match=r"list\(events\) for dates"):
        ns.event_instrument(index, pd.Series(index[[4, 7]].to_list()))


@pytest.mark.parametrize("smoothing", [True, False])
def test_taylor_residuals_are_those_of_the_rule(smoothing, macro):
    others = macro.drop(columns="tbilrate")
    lagged = [(macro if smoothing else others).shift(lag) for lag in (1, 2)]
    x = sm.add_constant(np.hstack([others, *lagged])[2:])
    expected = sm.OLS(macro["tbilrate"].to_numpy()[2:], x).fit().resid
    found = ns.taylor_residuals(macro, policy="tbilrate", lags=2, smoothing=smoothing)
    assert found.index.equals(macro.index)
    np.testing.assert_allclose(found, [NAN, NAN, *expected], atol=1e-8)
