"""Dates in files, in an index and in restrictions."""

import contextlib

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import narrative_svar as ns
from narrative_svar.data.date_columns import AmbiguousError, NotADateError, read_dates
from narrative_svar.data.dates import Calendar
from tests.data.files import (
    CALENDARS,
    DAYS,
    MONTHS,
    QUARTERS,
    SPELLINGS,
    WEEKS,
    YEARS,
    assert_same,
    clean,
    lines,
    read,
    serial,
)

FORMS = [(unit, name) for unit, spellings in SPELLINGS.items() for name in spellings]


@pytest.mark.parametrize(("unit", "name"), FORMS)
def test_a_spelling_serves_in_a_file_an_index_and_a_restriction(tmp_path, unit, name):
    index = CALENDARS[unit]
    texts = list(map(SPELLINGS[unit][name], index))
    content = lines(clean(index), texts, delimiter="\t")
    assert_same(read(tmp_path, content), clean(index))
    assert_same(read(tmp_path, content[:1] + content[:0:-1]), clean(index))
    expected = Calendar(index, "the data")
    assert Calendar(pd.Index(texts), "the data").periods.equals(expected.periods)
    assert [expected.row(text) for text in texts[:13]] == list(range(13))


@pytest.mark.parametrize("head", ["date", "", "when"])
@pytest.mark.parametrize(
    ("index", "spell"),
    [
        (YEARS, str),
        (YEARS, lambda p: f"{p}.0"),
        (MONTHS, lambda p: p.strftime("%Y.%m")),
        (MONTHS, lambda p: str(p.year + p.month / 100)[:7]),
        (MONTHS, lambda p: f"{p.year}.{p.month}"),
        (MONTHS, lambda p: f"{p.year + (p.month - 1) / 12:.2f}"),
        (MONTHS, lambda p: f"{p.year + (p.month - 0.5) / 12:.2f}"),
        (MONTHS, lambda p: p.strftime("%Y%m")),
        (MONTHS, lambda p: p.strftime("%y-%m-01")),
        (MONTHS, lambda p: p.strftime("%Y-%m-15")),
        (MONTHS, lambda p: f"{pd.offsets.BMonthEnd().rollforward(p.start_time):%Y-%m-%d}"),
        (MONTHS, lambda p: str(serial(p.start_time))),
        (MONTHS, lambda p: p.strftime("%b %Y").replace("Oct", "Okt.").replace("Mar", "März")),
        (QUARTERS, lambda p: f"{p.year}.{p.quarter}"),
        (QUARTERS, lambda p: f"{p.year}-{p.quarter}"),
        (QUARTERS, lambda p: f"{p.year}:0{p.quarter}"),
        (QUARTERS, lambda p: f"{p.year + (p.quarter - 1) / 4:g}".replace(".", ",")),
        (QUARTERS, lambda p: str(p.year + (p.quarter - 0.5) / 4)),
        (QUARTERS, lambda p: p.strftime("%b %Y")),
    ],
)
def test_the_whole_column_settles_a_spelling(tmp_path, head, index, spell):
    content = lines(clean(index), map(spell, index), head, ";")
    assert_same(read(tmp_path, content), clean(index))


@pytest.mark.parametrize(
    ("index", "head", "spell"),
    [
        (MONTHS, "year,month", lambda p: f"{p.year},{p.month}"),
        (MONTHS, "Month,Year", lambda p: p.strftime("%b,%Y")),
        (MONTHS, "Year,Period", lambda p: p.strftime("%Y,M%m")),
        (MONTHS, "Jahr,Monat", lambda p: f"{p.year}.0,{p.month}.0".replace(".0", "")),
        (MONTHS, "year,month", lambda p: f"{p.year}.0,{p.month}.0"),
        (MONTHS, "year,month", lambda p: f"{p.year if p.month == 1 else ''},{p.strftime('%B')}"),
        (MONTHS, "month,year", lambda p: f"{p.strftime('%B')},{p.year if p.month == 1 else ''}"),
        (MONTHS, "a,b", lambda p: f"{p.year},{p.month}"),
        (QUARTERS, "year,quarter", lambda p: f"{p.year},{p.quarter}"),
        (QUARTERS, "YEAR,QTR", lambda p: f"{p.year},Q{p.quarter}"),
        (QUARTERS, "year,period", lambda p: f"{p.year},{p.quarter}"),
        (QUARTERS, "year,month", lambda p: f"{p.year},{p.month}"),
        (DAYS, "year,month,day", lambda d: f"{d.year},{d.month},{d.day}"),
    ],
)
def test_dates_in_several_columns(tmp_path, index, head, spell):
    assert_same(read(tmp_path, lines(clean(index), map(spell, index), head)), clean(index))


def test_a_variable_named_like_a_part_of_a_date_stays_a_variable(tmp_path):
    frame = clean(YEARS).assign(m=np.arange(40.0) % 7 + 1, q=2.0)
    assert_same(read(tmp_path, lines(frame, head="year")), frame)


def test_a_gap_does_not_unsettle_a_column(tmp_path):
    index = MONTHS.delete([5, 20])
    content = lines(clean(index), index.strftime("01/%m/%Y"))
    assert_same(read(tmp_path, content), clean(index))


def test_the_dates_of_events_keep_their_own_resolution(tmp_path):
    for texts in [["1974-04-16", "1978-08-03", "1979-10-26"], ["1968-12", "1974-04", "1978-08"]]:
        found = read(tmp_path, lines(clean(range(3)), texts))
        assert list(found.index.astype(str)) == texts


@pytest.mark.parametrize(
    ("texts", "message", "options", "last"),
    [
        (
            [f"{month}/1/1979" for month in range(1, 13)],
            r'line 3, column "date": "2/1/1979" can be read in several ways, as 1979-01-02 or as '
            '1979-02. Say which, with date_format="day-first" or date_format="month-first"',
            {"date_format": "month-first"},
            "1979-12",
        ),
        (["3/4/1979", "5/6/1983"], "day-first", {"date_format": "%d/%m/%Y"}, "1983-06"),
        (["1979:1", "1979:2", "1979:3"], "year-quarter", {"date_format": "year-quarter"}, "1979Q3"),
        (["7213", "7220", "7227"], '"excel" or .*"stata"', {"date_format": "stata"}, "1979-10-15"),
        (["7213", "7244", "7274"], '"excel" or .*"stata"', {"date_format": "excel"}, "1919-11"),
        (
            [f"Jan-{year}" for year in range(20, 56)],
            'first_date="1920" or first_date="2020"',
            {"first_date": "1920"},
            "1955",
        ),
    ],
)
def test_a_doubt_names_the_option_that_settles_it(tmp_path, texts, message, options, last):
    content = lines(clean(range(len(texts))), texts)
    with pytest.raises(ns.DataError, match=message):
        read(tmp_path, content)
    assert str(read(tmp_path, content, **options).index[-1]).startswith(last)


def test_two_digit_years_run_through_a_century(tmp_path):
    index = pd.period_range("1919-01", "2020-12", freq="M", name="date")
    assert_same(read(tmp_path, lines(clean(index), index.strftime("%b-%y"))), clean(index))


def test_dates_that_a_spreadsheet_half_swapped_are_refused(tmp_path):
    texts = [f"{d:%Y-%d-%m}" if d.day <= 12 else f"{d:%d/%m/%Y}" for d in DAYS]
    with pytest.raises(ns.DataError, match="out of their order"):
        read(tmp_path, lines(clean(DAYS), texts))


@pytest.mark.parametrize(
    ("index", "labels"),
    [
        (YEARS, YEARS.year),
        (MONTHS, MONTHS.year * 100 + MONTHS.month),
        (MONTHS, MONTHS.year + (MONTHS.month - 1) / 12),
        (MONTHS, MONTHS.year + MONTHS.month / 100),
        (MONTHS, MONTHS.to_timestamp().map(serial)),
        (QUARTERS, QUARTERS.year + (QUARTERS.quarter - 1) / 4),
        (QUARTERS, QUARTERS.year * 10 + QUARTERS.quarter),
        (DAYS, DAYS.map(serial)),
        (DAYS, DAYS.strftime("%Y%m%d").astype(int)),
    ],
)
def test_an_index_of_numbers_takes_dates_and_its_own_labels(index, labels):
    model = ns.VAR(clean(labels), 1)
    for date in [index[9], str(index[9]), labels[9]]:
        found = model.sample(ns.Shock("s").at(date) > 0, draws=20, seed=1).shocks().draws
        assert (found.sel(date=labels[9]) > 0).all()


@pytest.mark.parametrize(
    ("index", "date", "row"),
    [
        (MONTHS, 1979.75, 9),
        (MONTHS, 1980.0, 12),
        (MONTHS, 197910, 9),
        (MONTHS, 29129, 9),
        (MONTHS, "06.10.1979", 9),
        (MONTHS, "10.01.1979", 0),
        (MONTHS, "1979.10", 9),
        (MONTHS[7:], "10/6/1979", 2),
        (QUARTERS, 1979.5, 8),
        (QUARTERS, "10/11/1979", 9),
        (QUARTERS.strftime("%Y:0%q"), "1979:04", 9),
        (WEEKS, "2/3/1979", 8),
        (WEEKS, "1979-W10", 9),
        (WEEKS.to_period("W-FRI").astype(str), "1979-03-09", 9),
        (pd.period_range("2020-01-01", periods=40, freq="h"), "2020-01-02 00:00", 24),
    ],
)
def test_the_calendar_settles_a_single_date(index, date, row):
    assert Calendar(index, "the data").row(date) == row


@pytest.mark.parametrize(
    ("index", "date"),
    [
        (MONTHS, "10/6/1979"),
        (MONTHS, "1979.08"),
        (MONTHS, 1979.1),
        (MONTHS, 1979.4),
        (pd.bdate_range("2020-01-01", "2020-12-31"), "3/4/2020"),
        (pd.period_range("1900", "2020", freq="M"), "Oct-05"),
    ],
)
def test_a_single_date_with_two_readings_on_the_calendar_is_refused(index, date):
    with pytest.raises(ns.DataError, match="can be read in several ways, as"):
        Calendar(index, "the data").row(date)


def test_a_month_that_looks_like_a_quarter_warns():
    with pytest.warns(
        ns.AmbiguousDateWarning, match='read as the month 1979-04.*"1979Q4".*"1979Q2"'
    ):
        assert Calendar(QUARTERS, "the data").row("1979:04") == 7


@st.composite
def columns(draw, lengths):
    unit, name = draw(st.sampled_from(FORMS))
    first = pd.Timestamp("1930-01-01") + pd.Timedelta(days=draw(st.integers(0, 20_000)))
    make = pd.period_range if unit in "YQM" else pd.date_range
    frequency = f"W-{first:%a}".upper() if unit == "W" else unit
    index = make(first, periods=draw(lengths), freq=frequency)
    index = index[::-1] if draw(st.booleans()) else index
    return index, name, list(map(SPELLINGS[unit][name], index))


@settings(max_examples=100)
@given(columns(st.integers(14, 40)))
def test_a_column_of_more_than_a_year_is_read(column):
    index, name, texts = column
    # Early serial numbers may also be Stata's.
    is_early = "serial" in name and index.min().year < 1967
    found = read_dates(texts, "excel" if is_early else None).natural
    assert list(found) == list(index)


@settings(max_examples=100)
@given(columns(st.integers(3, 13)))
def test_a_short_column_is_read_or_refused_but_never_misread(column):
    index, _, texts = column
    with contextlib.suppress(AmbiguousError):
        assert list(read_dates(texts).natural) == list(index)


@settings(max_examples=100)
@given(columns(st.just(30)), st.integers(0, 29))
def test_a_single_date_finds_its_own_row_or_is_refused(column, row):
    index, _, texts = column
    try:
        found = Calendar(index, "the data").row(texts[row])
    except ns.DataError as error:
        found = row if "several ways" in str(error) else error
    assert found == row


@settings(max_examples=100)
@given(st.text("0123456789-/.:, mqQTwWoct٣²", max_size=14) | st.text(max_size=8))
@example("0000")
@example("9999-W53")
@example("1979-10-01 25:00")
@example("1979-01-01/1979-03-01")
@example("9999-12-31 23:59")
def test_any_text_is_a_date_or_a_clear_error(text):
    with contextlib.suppress(NotADateError, AmbiguousError):
        assert len(read_dates([text, text]).natural) == 2
    with contextlib.suppress(ns.DataError):
        assert Calendar(MONTHS, "the data").row(text) in [None, *range(40)]
