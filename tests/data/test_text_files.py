import os
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import narrative_svar as ns
from narrative_svar.data.reading import read_data
from tests.data.files import DAYS, MONTHS, QUARTERS, YEARS, assert_same, clean, lines, read

CLEAN = clean()
HEAD, *BODY = LINES = lines(CLEAN)


def each(change):
    return [change(line) for line in LINES]


def european(line):
    return line.replace(",", ";").replace(".", ",")


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, newline):
    frame = CLEAN.set_axis(["PIB réel (€)", "Größe"], axis=1)
    assert_same(read(tmp_path, newline.join(lines(frame)).encode(encoding)), frame)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("ВВП", "cp1251"), ("płace", "cp1250"), ("物価", "cp932"), ("Größe", "cp850")],
)
def test_another_code_page_is_asked_for(tmp_path, name, encoding):
    frame = CLEAN.rename(columns={"gdp": name})
    content = "\n".join(lines(frame)).encode(encoding)
    with pytest.raises(ns.DataError, match="encoding="):
        read(tmp_path, content)
    assert_same(read(tmp_path, content, encoding=encoding), frame)
    assert_same(read(tmp_path, "\n".join([name, *LINES]).encode(encoding)), CLEAN)


LAYOUTS = {
    "tabs": each(lambda line: line.replace(",", "\t")),
    "bars": each(lambda line: line.replace(",", "|")),
    "spaces": each(lambda line: "  " + line.replace(",", " ")),
    "aligned": [line.replace(",", "   ") for line in lines(CLEAN, MONTHS.strftime("%b %Y"))],
    "semicolons": each(lambda line: line.replace(",", ";")),
    "decimal commas": each(european),
    "decimal commas and tabs": each(lambda line: european(line).replace(";", "\t")),
    "decimal commas in quotes": each(lambda line: '"' + european(line).replace(";", '","') + '"'),
    "thousands commas": each(lambda line: re.sub(r",1(\d{3}\.\d+)", r',"1,\1"', line)),
    "thousands points": each(lambda line: european(line).replace(";1", ";1.", 1)),
    "thousands spaces": each(lambda line: european(line).replace(";1", ";1\u00a0", 1)),
    "minus signs": each(lambda line: line.replace(",-", ",\u2212")),
    "negatives in brackets": each(lambda line: re.sub(r",-(.*)", r",(\1)", line)),
    "trailing minus": each(lambda line: re.sub(r",-(.*)", r",\1-", line)),
    "percent signs": [HEAD, *(f"{line}%" for line in BODY)],
    "a declared delimiter": ["sep=;", *each(european)],
    "spaces around cells": each(lambda line: " " + line.replace(",", " ,\u00a0") + "\t"),
    "spaces around quotes": each(lambda line: '"' + line.replace(",", '" , "') + '"'),
    "trailing delimiters": each(lambda line: line + ",,"),
    "trailing delimiters below the names": [HEAD, *(line + "," for line in BODY)],
    "a margin": each(lambda line: "," + line),
    "titles": ["US data", "Monthly, 1979, revised", "", *LINES],
    "padded titles": ["US data,,", "Updated:,2020-01-05,", "Base year,2015,", ",,", *LINES],
    "a title above semicolons": ["Output, prices, and rates", *each(european)],
    "a title that is a date": ["2020-01-05", *LINES],
    "a title on two lines": ['"US data,\nmonthly"', *LINES],
    "groups above the names": [",Real,Nominal", *LINES],
    "units": [HEAD, ",Billions of dollars,%", *BODY],
    "units under no heading": [",gdp,rate", ",(bn),percent", *BODY],
    "long units under no heading": [",gdp,rate", ",Billions of Chained Dollars,Percent", *BODY],
    "units beside the heading": ["Variable,gdp,rate", "date,bn,%", *BODY],
    "labelled units": [HEAD, "Unit,Widgets,1000", *BODY],
    "units with a number": [HEAD, ",2015=100,1000", *BODY],
    "empty rows": ["", HEAD, "", *BODY[:12], ",,", "  ", *BODY[12:], "", ",,"],
    "sections": [HEAD, *BODY[:12], "Second year", *BODY[12:]],
    "repeated names": [HEAD, *BODY[:12], HEAD, *BODY[12:]],
    "footnotes": [*LINES, "", "Source: BLS, 2020", "1,Preliminary", '"* See ""Notes"""'],
    "a date as footnote": [*LINES, "", "2020-01-05"],
    "totals": [*LINES, "Total,48000.5,3", "Mean,1200,0.1"],
    "remarks in the margin": [HEAD, BODY[0] + ",revised", *BODY[1:]],
    "newest first": [HEAD, *BODY[::-1]],
    "sorted as text": [HEAD, *sorted(lines(CLEAN, [f"{m.year}m{m.month}" for m in MONTHS])[1:])],
    "row numbers of R": [f'"",{HEAD}', *(f'"{n}",{line}' for n, line in enumerate(BODY, 1))],
    "row numbers with no heading": [HEAD, *(f"{n},{line}" for n, line in enumerate(BODY, 1))],
    "row numbers of pandas": [f",{HEAD}", *(f"{n},{line}" for n, line in enumerate(BODY))],
    "row numbers with points": [f",{HEAD}", *(f"{n}.0,{line}" for n, line in enumerate(BODY))],
    "row numbers saved twice": [f"Unnamed: 0,{HEAD}", *(f"{n},{x}" for n, x in enumerate(BODY))],
    "row numbers like years": [f",{HEAD}", *(f"{n},{x}" for n, x in enumerate(BODY, 1950))],
    "row numbers and years": [
        ",year,month,gdp,rate",
        *(f"{n},{line[:4]},{line[5:]}" for n, line in enumerate(BODY)),
    ],
    "dates last": each(lambda line: ",".join(np.roll(line.split(","), -1))),
    "FRED-MD": [
        "sasdate,gdp,rate",
        "Transform:,5,2",
        *lines(CLEAN, [f"{m.month}/1/{m.year}" for m in MONTHS])[1:],
        ",,",
    ],
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_layout_gives_the_clean_frame(tmp_path, name):
    assert_same(read(tmp_path, LAYOUTS[name]), CLEAN)


@pytest.mark.parametrize("spell", [str, lambda year: f"{year}.0"])
def test_titles_and_notes_around_dates_that_are_numbers(tmp_path, spell):
    head, *body = lines(clean(YEARS), map(spell, YEARS), "Year")
    content = [
        "Table 1",
        "2020",
        head,
        "-,-,-",
        "Transform:,5,2",
        *body,
        "Mean,1,2",
        "1,Preliminary",
    ]
    assert_same(read(tmp_path, content), clean(YEARS))


def test_fred_qd(tmp_path):
    dates = [f"{q.month}/1/{q.year}" for q in QUARTERS]
    head, *body = lines(clean(QUARTERS), dates, "sasdate")
    content = [head, "factors,0,1", "transform,5,2", *body, ",,"]
    assert_same(read(tmp_path, content), clean(QUARTERS))


@pytest.mark.parametrize("head", ["DATE", "observation_date"])
@pytest.mark.parametrize("mark", [".", "", "NA", "#N/A", "n/a", "NaN", ".."])
def test_fred_and_missing_values(tmp_path, head, mark):
    frame = CLEAN[["rate"]].copy()
    frame.iloc[[0, 1, 7, -1]] = np.nan
    content = lines(frame, MONTHS.strftime("%Y-%m-01"), head)
    assert_same(read(tmp_path, [line.replace("nan", mark) for line in content]), frame)


def test_holidays_are_kept_until_they_are_dropped(tmp_path):
    frame = clean(DAYS).asfreq("B")
    content = [line.replace("nan", ".") for line in lines(frame)]
    assert_same(read(tmp_path, content), frame)
    with pytest.raises(ns.DataError, match=r"2019-12-25.*drop_empty=True"):
        ns.VAR(read(tmp_path, content), 1)
    assert_same(read(tmp_path, content, drop_empty=True), clean(DAYS))


def test_marks_of_ones_own(tmp_path):
    found = read(tmp_path, ["date,x", "1979,-999.0", "1980,x", "1981,2"], missing=[-999, "x"])
    assert found["x"].isna().tolist() == [True, True, False]


def test_a_column_of_words_is_kept_as_text(tmp_path):
    found = read(tmp_path, [f"country,{HEAD}", *(f"USA,{line}" for line in BODY)])
    assert set(found.pop("country")) == {"USA"}
    assert_same(found, CLEAN)


@pytest.mark.parametrize("head", ["date", ""])
def test_names_that_are_numbers(tmp_path, head):
    frame = CLEAN.set_axis(["2", "10"], axis=1)
    assert_same(read(tmp_path, lines(frame, head=head)), frame)


def test_names_that_look_like_units_under_a_title_with_commas(tmp_path):
    frame = CLEAN.set_axis(["index", "rate"], axis=1)
    assert_same(read(tmp_path, ["US data, monthly, revised", *lines(frame)]), frame)


def test_a_comma_between_whole_numbers_is_what_the_names_say(tmp_path):
    assert read(tmp_path, ["Title", "year,x", "1979,5", "1980,6"])["x"].tolist() == [5, 6]
    assert read(tmp_path, ["A, B", "x", "1,5", "2,5"])["x"].tolist() == [1.5, 2.5]


def test_a_file_with_no_dates(tmp_path):
    content = [line.partition(",")[2] for line in LINES]
    assert_same(read(tmp_path, content), CLEAN.set_axis(range(1, 41)))
    assert_same(read(tmp_path, content, first_date="1979-01"), CLEAN)
    late = read(tmp_path, ["x,y", "NA,NA", "3512.5,1", "3544,2"], first_date="1979")
    assert late["y"].first_valid_index() == pd.Period("1980")
    found = read(tmp_path, ["NA NA", "1 2", "NA 3", "4 5"], first_date="1979Q4")
    assert list(found) == ["column1", "column2"]
    assert found["column2"].dropna().index[0] == pd.Period("1980Q1")
    with pytest.raises(ns.DataError, match="line 3: the row after this one has no values"):
        read(tmp_path, ["x", "1", "2", "", "4"], first_date="1979")


def test_numbers_that_only_look_like_dates_stay_numbers(tmp_path):
    for values in [
        [1979, 1950, 2011, 1990],
        [29129, 30411, 30999, 31000],
        [197910, 198003, 200001],
    ]:
        assert read(tmp_path, ["x,y", *(f"{x},1" for x in values)])["x"].tolist() == values
    assert list(read(tmp_path, ["x,y", "1979,1", "1980,1", "1981,2"], date_column=[])) == ["x", "y"]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (["1979;1,234", "1980;2,345"], [1.234, 2.345]),
        (["1979,1.234", "1980,2.345"], [1.234, 2.345]),
        (["1979\t1.234", "1980\t2.345"], [1.234, 2.345]),
        (["1979\t1,234", "1980\t0,345"], [1.234, 0.345]),
        (["1979;1.234;0,5", "1980;2.345;1"], [1234, 2345]),
        (['1979,"1,234",0.5', '1980,"2,345",1'], [1234, 2345]),
        (["1979,998", '1980,"1,002"'], [998, 1002]),
        (["1979;998", "1980;1.002"], [998, 1002]),
        (["1979;1.234", "1980;1.002.000"], [1234, 1_002_000]),
    ],
)
def test_the_table_settles_the_decimal_mark(tmp_path, rows, expected):
    head = rows[0][4].join(["year", "x", "y"][: 2 + rows[1].endswith((";1", ",1"))])
    assert read(tmp_path, [head, *rows])["x"].tolist() == expected


@pytest.mark.parametrize(
    ("content", "message", "options", "first"),
    [
        (
            ["year\tx", "1979\t1,234", "1980\t2,345"],
            'line 2, column "x": "1,234" may be 1234 or 1.234. Say which, with decimal="."',
            {"decimal": ","},
            1.234,
        ),
        (["year;x", "1979;1.234", "1980;2.345"], "decimal=", {"decimal": ","}, 1234),
        (["a,b", "t,x", "1979-01,5"], "header_row=1 or header_row=2", {"header_row": 2}, 5),
        (
            ["a,year,b,x", "1,1979,1,5", "1,1979,2,6"],
            r"1979 is also in line 2.*date_column=\[",
            {"date_column": ["year", "b"], "date_format": "year-month"},
            5,
        ),
        (["date,x", "1979_01,5", "1979_02,6"], "date_format=", {"date_format": "%Y_%m"}, 5),
        (["date~x", "1979-01~5"], "delimiter=", {"delimiter": "~"}, 5),
    ],
)
def test_a_doubt_names_the_option_that_settles_it(tmp_path, content, message, options, first):
    with pytest.raises(ns.DataError, match=message):
        read(tmp_path, content)
    assert read(tmp_path, content, **options)["x"].iloc[0] == first


def changed(row, line):
    return [HEAD, *BODY[:row], line, *BODY[row + 1 :]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (changed(0, "1979-00,1,2"), 'line 2, column "date": "1979-00" is not a date'),
        (changed(5, "Juno,1,2"), 'line 7, column "date": "Juno" is not a date'),
        (changed(39, "1982-04p,1,2"), 'line 41, column "date": "1982-04p" is not a date'),
        (changed(39, "April 1982 flash,,2"), 'line 41, column "date"'),
        (changed(39, ",1,2"), "line 41.*the date is missing"),
        (changed(5, "1979Q2,1,2"), 'line 7.*"1979Q2" is not a date like the rest'),
        (changed(5, "1979-05,1,2"), "line 7.*the date 1979-05 is also in line 6"),
        (changed(5, "1979-06,#DIV/0!,2"), r'line 7, column "gdp".*missing=\["#DIV/0!"\]'),
        (changed(0, "1979-01,12p,2q"), 'line 2, column "gdp": "12p" is not a number'),
        (changed(39, "1982-04,12p,2q"), 'line 41, column "gdp": "12p" is not a number'),
        (changed(5, '1979-06,"1,5",2'), 'line 7, column "gdp": "1,5" is not .* decimal point'),
        (changed(5, "1979-06,1,2%"), 'line 7, column "rate": "2%" has a percent sign'),
        (changed(5, "1979-06,1,200.5,2"), "line 7: there are 4 cells here, but 3 columns"),
        (changed(5, "1979-06,2"), "line 7: there are 2 cells here, but 3 columns"),
        (changed(39, "1982-04,12"), "line 41: .*may be cut short"),
        (changed(5, '"1979-06,1,2'), "line 7: the quotation mark .* is not closed"),
        (changed(5, "date,rate,gdp"), "line 7: a second table"),
        ([HEAD, *(line.replace(".", ",") for line in BODY)], "line 2: there are 5 cells"),
        (["x,y", "1,1", "2,3", "abc,5"], 'line 4, column "x": "abc" is not a number'),
        (["time,x", "1979H1,1", "1979H2,3"], 'line 2, column "time": "1979H1" is not a date'),
        (["date,x,x", *BODY], '2 columns are named "x"'),
        ([",".join(row) for row in zip(*(x.split(",") for x in LINES), strict=True)], "Transpose"),
        ([HEAD], "no table of numbers"),
        (b"", "no table of numbers"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\r", "not a CSV, Excel, Stata or Parquet file"),
        (b"\x1f\x8b\x08\0", "compressed"),
        (b"<!DOCTYPE html><html>", "web page"),
        ("\n".join(LINES).encode("utf-16")[:-1], "not valid utf-16"),
        (["date,x", '"' + "x" * 200_000], "a cell is too long"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_fault_is_named_in_one_line(tmp_path, content, message):
    with pytest.raises(ns.DataError, match=message) as caught:
        read(tmp_path, content)
    assert str(caught.value).startswith(str(tmp_path / "data.csv"))
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sheet": "Data"}, 'sheet="Data" does not apply'),
        ({"sheet": 0}, "at least 1"),
        ({"header_row": 99}, "header_row=99 names an empty line"),
        ({"header_row": True}, "header_row must be an integer"),
        ({"delimiter": "tab"}, "one character"),
        ({"encoding": "klingon"}, "is not known"),
        ({"encoding": "hex"}, "is not known"),
        ({"decimal": ";"}, "decimal must be one of"),
        ({"decimal": ","}, "not a number with a decimal comma"),
        ({"missing": [None]}, "missing must be a list"),
        ({"date_column": "dat"}, 'Did you mean "date"'),
        ({"date_column": 1}, "date_column must be a name"),
        ({"date_format": "dmy"}, '"day-first"'),
        ({"date_format": "%d/%m"}, "has no year"),
        ({"date_format": "%d/%m/%Y"}, "does not fit date_format"),
        ({"date_format": "%Y-%Y"}, "does not fit date_format"),
        ({"first_date": "soon"}, "not a clear date"),
        ({"first_date": "1990-01"}, "own dates start at 1979-01"),
        ({"first_date": "1979-06"}, "own dates start at 1979-01"),
        ({"drop_empty": "yes"}, "True or False"),
    ],
)
def test_a_bad_option_is_named(tmp_path, options, message):
    with pytest.raises(ns.DataError, match=rf"data\.csv.*{message}"):
        read(tmp_path, LINES, **options)


def test_a_bad_path_is_named(tmp_path):
    for path in [tmp_path / "absent.csv", tmp_path, "nul\0"]:
        with pytest.raises(ns.DataError, match="cannot be opened"):
            read_data(path)
    with pytest.raises(ns.DataError, match="takes the path of a file"):
        read_data(CLEAN)


def test_the_limits(tmp_path):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(50_000_001)
    with pytest.raises(ns.DataError, match="limit of 50 MB"):
        read_data(tmp_path / "large.csv")
    for content in ["1\n" * 5_000_001, ("1," * 999 + "1\n") * 5001, ("1 " * 999 + "1\n") * 5001]:
        with pytest.raises(ns.DataError, match="limit of 5,000,000 cells"):
            read(tmp_path, content)


@pytest.mark.usefixtures("research_data")
def test_the_research_data():
    folder = Path(os.environ["NARRATIVE_SVAR_DATA"])
    for path in folder.glob("*.csv"):
        found = read_data(path)
        expected = pd.read_csv(path, index_col="date", dtype=str).map(float)
        assert_same(found.set_axis(found.index.astype(str)), expected)
    for name, tidy in [("GK2015_Data", "gk2015_monetary"), ("Kilian_Data_Updated", "adrr2018_oil")]:
        found, expected = (read_data(folder / f"{n}.csv") for n in (f"original/{name}", tidy))
        assert found.index.equals(expected.index)
        assert found.shape == expected.shape
