import struct
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import narrative_svar as ns
from narrative_svar.data.reading import read_data
from tests.data.files import CALENDARS, MONTHS, assert_same, clean, serial, start

CLEAN = clean()
NOTES = [["Notes"], ["Updated", pd.Timestamp("2020-01-05")], ["Base year", 2015], [1, "Revised"]]


def rows(frame=CLEAN, spell=start):
    return [["date", *frame], *([spell(date), *row] for date, *row in frame.itertuples())]


def workbook(folder, epoch=None, hidden=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    book.epoch = epoch or book.epoch
    for name, content in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in content:
            sheet.append(row)
    book.save(folder / "data.xlsx")
    return folder / "data.xlsx"


@pytest.mark.parametrize("unit", CALENDARS)
def test_excel_dates(tmp_path, unit):
    frame = clean(CALENDARS[unit])
    assert_same(read_data(workbook(tmp_path, Data=rows(frame))), frame)


@pytest.mark.parametrize(
    "spell",
    [
        str,
        lambda p: serial(p.start_time),
        lambda p: p.year + (p.month - 1) / 12,
        lambda p: p.year + p.month / 100,
        lambda p: p.start_time if p.month % 2 else f"{p.month}/1/{p.year}",
    ],
)
def test_excel_with_notes_titles_and_units(tmp_path, spell):
    head, *body = rows(spell=spell)
    table = [["US data"], [], head, [None, "bn", "%"], *body, [], ["Source: BLS"]]
    path = workbook(tmp_path, Notes=NOTES, Data=[[None, *row] for row in table], Empty=[])
    assert_same(read_data(path), CLEAN)


@pytest.mark.parametrize("spell", [start, lambda p: serial(p.start_time) - 1462])
def test_a_workbook_that_counts_from_1904(tmp_path, spell):
    assert_same(read_data(workbook(tmp_path, CALENDAR_MAC_1904, Data=rows(spell=spell))), CLEAN)


def test_excel_errors_and_numbers_as_text(tmp_path):
    table = rows()
    table[1][1], table[2][1] = "#N/A", f" {table[2][1]} "
    expected = CLEAN.copy()
    expected.iloc[0, 0] = np.nan
    assert_same(read_data(workbook(tmp_path, Data=table)), expected)
    table[3][2] = "#REF!"
    with pytest.raises(ns.DataError, match='sheet "Data", row 4, column "rate": "#REF!"'):
        read_data(workbook(tmp_path, Data=table))


def test_two_sheets_of_data_need_a_choice(tmp_path):
    sheets = {"Notes": NOTES, "Old": rows(CLEAN[:9]), "New": rows()}
    path = workbook(tmp_path, **sheets)
    with pytest.raises(ns.DataError, match=r'sheets "Old", "New" all hold data.*sheet="Old"'):
        read_data(path)
    for sheet in ["New", 3]:
        assert_same(read_data(path, sheet=sheet), CLEAN)
    for sheet in ["Neu", 4]:
        with pytest.raises(ns.DataError, match='The sheets are "Notes", "Old", "New"'):
            read_data(path, sheet=sheet)
    assert_same(read_data(workbook(tmp_path, hidden=["Old"], **sheets)), CLEAN)


def old_workbook(folder):
    """The oldest form of .xls: a record for each cell, with no container around them."""

    def record(code, body):
        return struct.pack("<HH", code, len(body)) + body

    content = record(0x09, struct.pack("<HH", 2, 0x10)) + record(0x42, struct.pack("<H", 1252))
    for r, row in enumerate([["US data"], *rows(spell=lambda p: serial(p.start_time))]):
        for c, value in enumerate(row):
            place = struct.pack("<HH3x", r, c)
            if isinstance(value, str):
                content += record(0x04, place + bytes([len(value)]) + value.encode())
            else:
                content += record(0x03, place + struct.pack("<d", value))
    (folder / "data.xls").write_bytes(content + record(0x0A, b""))
    return folder / "data.xls"


def test_old_excel(tmp_path):
    assert_same(read_data(old_workbook(tmp_path)), CLEAN)


def stata(folder, frame=CLEAN, code="tm", version=118):
    table = frame.astype("float32").set_axis(frame.index.map(start)).rename_axis("t")
    table.to_stata(folder / "data.dta", convert_dates={"t": code}, version=version)
    return folder / "data.dta"


@pytest.mark.parametrize("version", [114, 118])
@pytest.mark.parametrize(
    ("unit", "code"), [("Y", "ty"), ("Q", "tq"), ("M", "tm"), ("M", "td"), ("W", "tc"), ("B", "td")]
)
def test_stata_dates(tmp_path, version, unit, code):
    frame = clean(CALENDARS[unit])
    frame.iloc[3, 1] = np.nan
    assert_same(read_data(stata(tmp_path, frame, code, version)), frame)


def test_stata_with_years_and_labelled_months(tmp_path):
    table = CLEAN.assign(year=MONTHS.year, month=MONTHS.month).reset_index(drop=True)
    table.to_stata(tmp_path / "data.dta", value_labels={"month": {1: "first"}})
    assert_same(read_data(tmp_path / "data.dta"), CLEAN)


def parquet(folder, frame=CLEAN):
    frame.to_parquet(folder / "data.parquet")
    return folder / "data.parquet"


@pytest.mark.parametrize(
    "change",
    [
        lambda d: d,
        lambda d: d.reset_index(),
        lambda d: d.reset_index()[::-1],
        lambda d: d.to_timestamp().rename_axis(None),
        lambda d: d.to_timestamp().tz_localize("Asia/Tokyo"),
        lambda d: d.set_axis(MONTHS.to_timestamp().date),
        lambda d: d.set_axis(MONTHS.astype(str)).astype("Float32"),
        lambda d: d.set_axis(pd.MultiIndex.from_arrays([MONTHS.year, MONTHS.month])).rename_axis(
            ["year", "month"]
        ),
    ],
)
def test_parquet(tmp_path, change):
    assert_same(read_data(parquet(tmp_path, change(CLEAN))), CLEAN)


def new_workbook(folder):
    return workbook(folder, Data=rows())


@pytest.mark.parametrize("make", [new_workbook, stata, parquet])
def test_the_content_tells_the_kind_and_a_part_of_it_is_refused(tmp_path, make):
    path = make(tmp_path).rename(tmp_path / "download.csv")
    assert_same(read_data(path), CLEAN)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 9 // 10])
    with pytest.raises(ns.DataError, match=r"download\.csv: this is not a whole"):
        read_data(path)


@pytest.mark.parametrize(
    ("make", "module", "extra"),
    [
        (new_workbook, "openpyxl", "excel"),
        (old_workbook, "xlrd", "excel"),
        (parquet, "pyarrow.parquet", "parquet"),
    ],
)
def test_a_missing_extra_gives_its_command(tmp_path, monkeypatch, make, module, extra):
    path = make(tmp_path)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ns.DataError, match=rf'pip install "narrative-svar\[{extra}\]"'):
        read_data(path)


def test_the_limits_hold_for_compressed_files(tmp_path):
    path = new_workbook(tmp_path)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/padding.xml", bytes(100_000_001))
    with pytest.raises(ns.DataError, match="limit of 100 MB once unpacked"):
        read_data(path)
    with pytest.raises(ns.DataError, match="limit of 5,000,000 cells"):
        read_data(workbook(tmp_path, Data=[{"XFD": 1}] * 306))
    with pytest.raises(ns.DataError, match="limit of 5,000,000 cells"):
        read_data(parquet(tmp_path, pd.DataFrame({"x": np.zeros(5_000_001, bool)})))


def test_an_archive_is_not_a_workbook(tmp_path):
    with zipfile.ZipFile(tmp_path / "fredgraph.zip", "w") as archive:
        archive.writestr("monthly.csv", "date,x\n1979,1\n")
    with pytest.raises(ns.DataError, match="Unpack it"):
        read_data(tmp_path / "fredgraph.zip")
