"""Every date that one text can mean. The choice is made elsewhere: pandas would guess."""

import contextlib
import re
from collections.abc import Callable, Iterator
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd

# The conventions under which a text is read. What precedes a comma is a value of `date_format`.
ANY = ""
DAY_FIRST, MONTH_FIRST, YEAR_FIRST = "day-first", "month-first", "year-first"
YEAR_MONTH, YEAR_QUARTER = "year-month", "year-quarter"
# As a number, 1979.10 loses its last digit.
HUNDREDTHS = "year-month, in hundredths"
DECIMAL, MIDPOINT = "decimal-year", "decimal-year, at midpoints"
EXCEL, STATA = "excel", "stata"
FORMATS = (DAY_FIRST, MONTH_FIRST, YEAR_FIRST, YEAR_MONTH, YEAR_QUARTER, DECIMAL, EXCEL, STATA)

EXCEL_EPOCH, STATA_EPOCH = datetime(1899, 12, 30), datetime(1960, 1, 1)
# 1908 to 2119. Smaller numbers are years, or count rows.
_SERIALS = range(3000, 80_000)
# MATLAB counts days from the year 0, and these are 1800 to 2199.
_DATENUMS, _DATENUM_SHIFT = range(657_438, 803_535), 366
# A number such as 197910 or 1979.75 is a date only in these years.
_CODED_YEARS = range(1600, 2300)
# In months. It allows for 1979.16, and for fractions that count days.
_DECIMAL_SLACK = 0.1
_LONGEST = 60

_MONTHS = [
    "january januar jänner janvier enero gennaio",
    "february februar février febrero febbraio",
    "march märz mrz mars marzo",
    "april avril abril aprile",
    "may mai mayo maggio",
    "june juni juin junio giugno",
    "july juli juillet julio luglio",
    "august août agosto",
    "september septembre septiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember décembre diciembre dicembre",
]
_MONTH_NUMBERS = {
    name[:length]: number
    for number, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}


class Moment(NamedTuple):
    """A year, quarter, month, week or day ("Y", "Q", "M", "W", "D"), by its start."""

    unit: str
    start: datetime
    # If not, the year was written with two digits, and `start` lies in 2000 to 2099.
    has_century: bool = True

    @property
    def frequency(self) -> str:
        """The unit as pandas spells it, which names a week by its last day."""
        last = ("SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT")[self.start.weekday()]
        return f"W-{last}" if self.unit == "W" else self.unit


# A convention, a unit, and the year, the month or quarter, and the day.
_Parts = Iterator[tuple[str, str, str, int, int]]


def _plain(unit: str) -> Callable[[re.Match[str]], _Parts]:
    def read(match: re.Match[str]) -> _Parts:
        parts = match.groupdict()
        part = parts.get("part") or "1"
        number = int(part) if part.isdecimal() else (_ROMAN | _MONTH_NUMBERS).get(part, 0)
        if unit == "Q" or part not in _ROMAN:
            yield ANY, unit, parts["year"], number, int(parts.get("day") or 1)

    return read


def _either(match: re.Match[str]) -> _Parts:
    yield YEAR_MONTH, "M", match["year"], int(match["part"]), 1
    yield YEAR_QUARTER, "Q", match["year"], int(match["part"]), 1


def _three_numbers(match: re.Match[str]) -> _Parts:
    first, second, third = match["first"], int(match["second"]), match["year"]
    yield DAY_FIRST, "D", third, second, int(first)
    yield MONTH_FIRST, "D", third, int(first), second
    if len(first) == len(third) == 2:
        yield YEAR_FIRST, "D", first, second, int(third)


def _fraction(match: re.Match[str]) -> _Parts:
    year, digits = match["year"], match["part"]
    if int(year) not in _CODED_YEARS:
        return
    for convention, offset in [(DECIMAL, 0), (MIDPOINT, 0.5)]:
        months = 12 * float(f"0.{digits}") - offset
        if abs(months - round(months)) <= _DECIMAL_SLACK:
            yield convention, "M", year, round(months) + 1, 1
    if len(digits) <= 2:
        yield HUNDREDTHS, "M", year, int(digits.ljust(2, "0")), 1
        yield from _either(match)


def _digits(match: re.Match[str]) -> _Parts:
    year, rest = match[0][:4], match[0][4:]
    if not rest and int(year) < _SERIALS.start:
        yield ANY, "Y", year, 1, 1
        yield DECIMAL, "M", year, 1, 1
    elif int(year) in _CODED_YEARS and len(rest) == 4:
        yield ANY, "D", year, int(rest[:2]), int(rest[2:])
    elif int(year) in _CODED_YEARS and len(rest) <= 2:
        yield YEAR_QUARTER, "Q", year, int(rest), 1
        if len(rest) == 2:
            yield YEAR_MONTH, "M", year, int(rest), 1


_YEAR, _ANY_YEAR = r"(?P<year>\d{4})", r"'?(?P<year>\d{4}|\d\d)"
_NUMBER, _NAME = r"(?P<part>\d\d?)", r"(?P<part>[^\W\d_]{1,10})\.?"
_DAY, _GAP = r"(?P<day>\d\d?)(?:st|nd|rd|th)?", r" ?[-/:._,]? ?"
_SPELLINGS = [
    (re.compile(pattern), read)
    for pattern, read in [
        (rf"{_YEAR}(?P<mark>[-/.]){_NUMBER}(?P=mark){_DAY}", _plain("D")),
        (rf"{_YEAR}[-/](?P<part>\d\d)", _plain("M")),
        (rf"{_YEAR}(?:[-/](?=\d$)|:){_NUMBER}", _either),
        (rf"{_YEAR}{_GAP}m{_NUMBER}", _plain("M")),
        (rf"{_ANY_YEAR}{_GAP}q{_NUMBER}", _plain("Q")),
        (rf"q(?P<part>\d){_GAP}{_ANY_YEAR}", _plain("Q")),
        (rf"(?P<part>\d)q{_GAP}{_ANY_YEAR}", _plain("Q")),
        (rf"{_YEAR}{_GAP}(?P<part>i{{1,3}}|iv)", _plain("Q")),
        (
            rf"(?P<first>\d\d?)(?P<mark>[-/.]) ?(?P<second>\d\d?)(?P=mark) ?{_ANY_YEAR}",
            _three_numbers,
        ),
        (rf"{_YEAR}[.,](?P<part>\d+)", _fraction),
        (r"\d{4,8}", _digits),
        (rf"(?:(?P<part>\d\d?)[-/]){_YEAR}", _either),
        (rf"{_NAME}{_GAP}{_ANY_YEAR}", _plain("M")),
        (rf"{_YEAR}{_GAP}{_NAME}", _plain("M")),
        (rf"{_DAY}{_GAP}{_NAME}{_GAP}{_ANY_YEAR}", _plain("D")),
        (rf"{_NAME}{_GAP}{_DAY}(?:, ?|[-/ ]){_ANY_YEAR}", _plain("D")),
        (rf"{_YEAR}{_GAP}{_NAME}{_GAP}{_DAY}", _plain("D")),
    ]
]
_CLOCK = re.compile(
    r"(?:,? |t)(?P<clock>\d\d?:\d\d(?::\d\d(?:\.\d+)?)?) ?(?P<half>[ap]m)?"
    r" ?(?:z|utc|gmt|[-+]\d\d(?::?\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_ISO_WEEK = re.compile(r"(\d{4})-w(\d\d)")
_WEEK_SPAN = re.compile(r"\d{4}[-/]\d\d?[-/]\d\d?/\d{4}[-/]\d\d?[-/]\d\d?")
_SERIAL = re.compile(r"(\d{4,6})(?:[.,](\d+))?")
_DASHES = str.maketrans(dict.fromkeys("\u2010\u2011\u2013\u2212", "-"))


def spell(value: object) -> str:
    """A cell or label as text that `readings` takes."""
    if isinstance(value, date | np.datetime64):
        return pd.Timestamp(value).tz_localize(None).isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, Real):
        return str(value).removesuffix(".0")
    return str(value)


def _time_of_day(match: re.Match[str]) -> timedelta:
    hours, rest = match["clock"].split(":", 1)
    hour = int(hours) % 12 + 12 * (match["half"] == "pm") if match["half"] else int(hours)
    return datetime.combine(date.min, time.fromisoformat(f"{hour:02}:{rest}")) - datetime.min


def _counted(text: str) -> dict[str, Moment]:
    """The readings that count days or weeks."""
    if match := _ISO_WEEK.fullmatch(text):
        return {ANY: Moment("W", datetime.fromisocalendar(int(match[1]), int(match[2]), 1))}
    if _WEEK_SPAN.fullmatch(text):
        return {ANY: Moment("W", pd.Period(text).start_time.to_pydatetime())}
    if not (match := _SERIAL.fullmatch(text)):
        return {}
    days, clock = int(match[1]), timedelta(seconds=round(86_400 * float(f"0.{match[2] or 0}")))
    if days in _DATENUMS:
        return {ANY: Moment("D", datetime.fromordinal(days - _DATENUM_SHIFT) + clock)}
    if days in _SERIALS:
        return {EXCEL: Moment("D", EXCEL_EPOCH + timedelta(days) + clock)}
    return {}


def readings(text: str) -> dict[str, Moment]:
    """What a text means under each convention that can read it. `ANY` needs no convention."""
    text = " ".join(text.translate(_DASHES).lower().split())
    return dict(_readings(text)) if len(text) <= _LONGEST else {}


# A file's layout is found from the same few cells, over and over.
@lru_cache(maxsize=1024)
def _readings(text: str) -> dict[str, Moment]:
    moments: dict[str, Moment] = {}
    text, clock = _WEEKDAY.sub("", text), None
    try:
        if timed := _CLOCK.search(text):
            text, clock = text[: timed.start()], _time_of_day(timed)
        moments.update(_counted(text))
    except ValueError:
        return moments
    for pattern, read in _SPELLINGS:
        if not (match := pattern.fullmatch(text)):
            continue
        for convention, unit, year, part, day in read(match):
            has_century, month = len(year) == 4, 3 * part - 2 if unit == "Q" else part
            # A month 13 or a 30 February rules out one convention, and leaves the others.
            with contextlib.suppress(ValueError):
                start = datetime(int(year) + 2000 * (not has_century), month, day)
                if clock is None or unit == "D":
                    moments[convention] = Moment(unit, start + (clock or timedelta()), has_century)
        break
    return moments


def in_year(moment: Moment, year: int) -> Moment | None:
    """A moment whose century was not written, once its year is known."""
    try:
        return Moment(moment.unit, moment.start.replace(year=year))
    except ValueError:
        return None


def is_dotted(text: str) -> bool:
    """Whether a date is written like 06.10.1979, as only those do who put the day first."""
    return bool(re.match(r"\s*\d\d?\. ?\d\d?\.", text))
