import datetime

import numpy as np
import pandas as pd
import pytest

import narrative_svar as ns
from tests.models import simulated

DATA, _ = simulated(40, np.eye(2))
shock = ns.Shock("s")
MONTHS = pd.period_range("1979-01", periods=40, freq="M")
QUARTERS = pd.period_range("1977Q3", periods=40, freq="Q")


def indexed(index):
    return DATA.set_axis(index)


def row_of(index, date):
    """The row at which a date lands, read off a decomposition that starts there."""
    found = ns.VAR(indexed(index), 2).sample(shock.at(date) > 0, draws=5, seed=1)
    dates = found.decomposition(date).draws.indexes["date"]
    assert (found.shocks().draws[:, -len(dates)] > 0).all()
    assert dates.equals(pd.Index(index)[-len(dates) :])
    return len(index) - len(dates)


@pytest.mark.parametrize(
    "index",
    [
        MONTHS,
        MONTHS.to_timestamp(),
        MONTHS.to_timestamp(how="end").normalize(),
        MONTHS.to_timestamp().tz_localize("Asia/Tokyo"),
        MONTHS.to_timestamp().as_unit("s"),
        MONTHS.astype(str),
        MONTHS.to_timestamp().astype(str),
        MONTHS.to_timestamp().date,
        MONTHS.astype(object),
        pd.CategoricalIndex(MONTHS.astype(str)),
        [f"{month.year}m{month.month}" for month in MONTHS],
        [f"{month.year}:{month.month}" for month in MONTHS],
    ],
)
@pytest.mark.parametrize(
    "date",
    [
        "1979-10",
        "1979-10-06",
        "Oct 1979",
        "1979-M10",
        "October 6, 1979",
        pd.Period("1979-10"),
        pd.Timestamp("1979-10-31"),
        datetime.date(1979, 10, 1),
        np.datetime64("1979-10"),
    ],
)
def test_any_spelling_of_a_month_finds_its_row(index, date):
    assert row_of(index, date) == 9


@pytest.mark.parametrize(
    ("index", "date"),
    [
        (pd.date_range("1977-07-01", periods=40, freq="QS"), "1979Q4"),
        (pd.period_range("1977Q3", periods=40, freq="Q"), "1979-10"),
        (pd.period_range("1977Q3", periods=40, freq="Q-MAR"), "1979Q4"),
        (pd.period_range("1970", periods=40, freq="Y"), 1979),
        (pd.date_range("1970", periods=40, freq="YE"), "1979"),
        (pd.date_range("2020-01-03", periods=40, freq="W-FRI"), "2020-03-06"),
        (pd.bdate_range("2019-12-19", periods=42).drop(["2019-12-25", "2020-01-01"]), "2020-01-03"),
        (pd.date_range("2020-01-01", periods=40, freq="h"), "2020-01-01 09:00"),
        (pd.date_range("1975-01-01", periods=40, freq="6MS"), "1979-07"),
        ([f"{q.year} Q{q.quarter}" for q in QUARTERS], "1979:4"),
        ([f"{q.year}:{q.quarter}" for q in QUARTERS], "Q4 1979"),
        (range(40), 9),
        (range(1970, 2010), "1979"),
        (np.arange(1977.5, 1987.5, 0.25), 1979.75),
        ([f"t{row}" for row in range(40)], "t9"),
    ],
)
def test_other_calendars(index, date):
    assert row_of(index, date) == 9


@pytest.mark.parametrize(
    ("index", "message"),
    [
        (MONTHS.delete(5).append(MONTHS[-1:] + 1), "gap.* between 1979-05 and 1979-07"),
        (MONTHS.delete(5).append(MONTHS[-1:] + 1).to_timestamp(), "between 1979-05 and 1979-07"),
        (MONTHS.delete(5).append(MONTHS[-1:] + 1).astype(str), "between 1979-05 and 1979-07"),
        ([*range(7), *range(8, 41)], "between 6 and 8"),
        (pd.bdate_range("2020-01-01", periods=50).delete(range(3, 13)), "between 2020-01-03 and"),
        (MONTHS[:-1].insert(3, MONTHS[3]), "1979-04 appears more than once"),
        (MONTHS[:-1].to_timestamp().insert(4, pd.Timestamp("1979-04-15")), "1979-04 appears more"),
        (
            [f"{1 + n % 5}/{2 + n % 7}/{1900 + 3 * n}" for n in range(40)],
            '"1/2/1900" can be read in',
        ),
        (MONTHS.strftime("%b-%y")[::-1], "out of order: 1982-03 follows 1982-04"),
        (MONTHS.strftime("%y%m").astype(int) - 7000, "codes for dates"),
        (
            MONTHS.delete(5).append(MONTHS[-1:] + 1).strftime("%Y%m").astype(int),
            "1979-05 and 1979-07",
        ),
        (MONTHS[::-1], "out of order: 1982-03 follows 1982-04"),
        (MONTHS[:-1].insert(2, pd.NaT), 'Row 3 of the data, after "1979-02", has no date'),
        ([*MONTHS[:-1].astype(str), "total"], '"total" is not a date'),
        (pd.MultiIndex.from_product([range(10), range(4)]), "several levels"),
    ],
)
def test_a_bad_index_is_named(index, message):
    with pytest.raises(ns.DataError, match=message):
        ns.VAR(indexed(index), 2)


@pytest.mark.parametrize(
    ("date", "message"),
    [
        ("1979-02", "among the first 2 rows.*usable dates are 1979-03 to 1982-04"),
        ("1982-05", "not in the sample.*usable dates are 1979-03 to 1982-04"),
        ("1979Q4", "covers several periods of the monthly data"),
        (np.datetime64("1980"), "covers several periods"),
        ("06/10/1980", "can be read in several ways, as 1980-10-06 or as 1980-06-10"),
        ("1979-13", "is not a date"),
        (9, 'is not a date. Write dates like "1982-04"'),
    ],
)
def test_a_bad_date_is_named(date, message):
    with pytest.raises(ns.RestrictionError, match=message):
        ns.VAR(indexed(MONTHS), 2).sample(shock.at(date) > 0)


@pytest.mark.parametrize("date", ["1979.4", "1979-4", "1979/4"])
def test_a_quarter_is_never_read_as_a_month(date):
    with pytest.raises(ns.RestrictionError, match="can be read in several ways"):
        ns.VAR(indexed(QUARTERS), 2).sample(shock.at(date) > 0)
