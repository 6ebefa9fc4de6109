"""Small tables, and the ways in which people write their dates."""

import numpy as np
import pandas as pd
from pandas.testing import assert_frame_equal

from narrative_svar.data.reading import read_data

YEARS = pd.period_range("1965", periods=40, freq="Y", name="date")
QUARTERS = pd.period_range("1977Q3", periods=40, freq="Q", name="date")
MONTHS = pd.period_range("1979-01", periods=40, freq="M", name="date")
WEEKS = pd.date_range("1979-01-05", periods=40, freq="W-FRI", name="date", unit="us")
DAYS = pd.bdate_range("2019-12-19", periods=42, name="date", unit="us").drop(
    ["2019-12-25", "2020-01-01"]
)


def start(date):
    return date.start_time if isinstance(date, pd.Period) else date


def end(date):
    return date.end_time.normalize()


def serial(stamp):
    return (stamp - pd.Timestamp("1899-12-30")).days


DAY_SPELLINGS = {
    "1979-10-01": lambda d: f"{d:%Y-%m-%d}",
    "1979/10/01": lambda d: f"{d:%Y/%m/%d}",
    "19791001": lambda d: f"{d:%Y%m%d}",
    "1979-10-01 00:00:00": lambda d: f"{d:%Y-%m-%d} 00:00:00",
    "1979-10-01T00:00:00Z": lambda d: f"{d:%Y-%m-%d}T00:00:00Z",
    "10/1/1979": lambda d: f"{d.month}/{d.day}/{d.year}",
    "10/1/1979 12:00:00 AM": lambda d: f"{d.month}/{d.day}/{d.year} 12:00:00 AM",
    "10/1/79": lambda d: f"{d.month}/{d.day}/{d:%y}",
    "01/10/1979": lambda d: f"{d:%d/%m/%Y}",
    "01.10.1979": lambda d: f"{d:%d.%m.%Y}",
    "01oct1979": lambda d: f"{d:%d%b%Y}".lower(),
    "01-Oct-79": lambda d: f"{d:%d-%b-%y}",
    "October 1, 1979": lambda d: f"{d:%B} {d.day}, {d.year}",
    "Excel serial": lambda d: str(serial(d)),
    "MATLAB datenum": lambda d: str(serial(d) + 693_960),
}
FIRST_DAYS = {name: lambda p, f=f: f(start(p)) for name, f in DAY_SPELLINGS.items()}
LAST_DAYS = {
    "31.10.1979": lambda p: f"{end(p):%d.%m.%Y}",
    "10/31/1979": lambda p: f"{end(p):%m/%d/%Y}",
    "serial of the last day": lambda p: str(serial(end(p))),
}
MONTH_SPELLINGS = {
    "1979-10": str,
    "1979-7": lambda p: f"{p.year}-{p.month}",
    "1979M07": lambda p: f"{p.year}M{p.month:02}",
    "1979m7": lambda p: f"{p.year}m{p.month}",
    "1979:07": lambda p: f"{p.year}:{p.month:02}",
    "1979:7": lambda p: f"{p.year}:{p.month}",
    "Oct 1979": lambda p: p.strftime("%b %Y"),
    "October 1979": lambda p: p.strftime("%B %Y"),
    "1979 OCT": lambda p: p.strftime("%Y %b").upper(),
    "Oct-79": lambda p: p.strftime("%b-%y"),
    "10/1979": lambda p: p.strftime("%m/%Y"),
    "197910": lambda p: p.strftime("%Y%m"),
    "1979.8333": lambda p: f"{p.year + (p.month - 1) / 12:.4f}",
}
QUARTER_SPELLINGS = {
    "1979Q4": str,
    "1979q4": lambda p: str(p).lower(),
    "1979-Q4": lambda p: f"{p.year}-Q{p.quarter}",
    "1979 Q4": lambda p: f"{p.year} Q{p.quarter}",
    "Q4 1979": lambda p: f"Q{p.quarter} {p.year}",
    "4Q79": lambda p: f"{p.quarter}Q{p.year % 100:02}",
    "1979:4": lambda p: f"{p.year}:{p.quarter}",
    "1979:IV": lambda p: f"{p.year}:{['I', 'II', 'III', 'IV'][p.quarter - 1]}",
    "19794": lambda p: f"{p.year}{p.quarter}",
    "1979.75": lambda p: str(p.year + (p.quarter - 1) / 4),
}
# Each has one meaning on the calendar of its data, so it also serves in a restriction.
SPELLINGS = {
    "Y": {"1979": str} | FIRST_DAYS | LAST_DAYS,
    "Q": QUARTER_SPELLINGS | FIRST_DAYS | LAST_DAYS,
    "M": MONTH_SPELLINGS | FIRST_DAYS | LAST_DAYS,
    "W": DAY_SPELLINGS,
    "B": DAY_SPELLINGS,
}
CALENDARS = {"Y": YEARS, "Q": QUARTERS, "M": MONTHS, "W": WEEKS, "B": DAYS}


def clean(index=MONTHS):
    values = np.random.default_rng(0).standard_normal((len(index), 2))
    columns = {"gdp": (1200 + 100 * values[:, 0]).round(2), "rate": values[:, 1].round(3)}
    return pd.DataFrame(columns, index)


def lines(frame, dates=None, head="date", delimiter=","):
    """A frame as the lines of a text file."""
    dates = map(str, frame.index) if dates is None else dates
    rows = [[date, *map(str, row)] for date, row in zip(dates, frame.to_numpy(), strict=True)]
    return [delimiter.join(row) for row in [[head, *frame.columns], *rows]]


def read(folder, content, **options):
    if isinstance(content, list):
        content = "\n".join(content) + "\n"
    path = folder / "data.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_data(path, **options)


def assert_same(found, expected):
    assert_frame_equal(found, expected, check_exact=True, check_freq=False)
