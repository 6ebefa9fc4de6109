"""What a single cell may be: a number, a date, a missing value, or a word that heads dates."""

import re
import unicodedata
from datetime import date

from .. import spellings
from .source import Cell

_MISSING = frozenset(
    [
        *["", ".", "..", "...", "\u2026", "-", "--", "\u2013", "\u2014", ":"],
        *["na", "n/a", "n.a.", "n.a", "(na)", "<na>", "nan", "nat", "nd", "null", "none"],
        *["#n/a", "#na", "#n/a n/a", "#nv", "#n/d", "#n/b"],
    ]
)
_SIGNS = str.maketrans("\u2212\u2013", "--", "$€£¥")
# A quick way out for most words and dates, and for numbers with the other mark.
_PLAINLY_NOT = re.compile(r"^-?[0-9.,]*$|[a-df-z/:]|\d-\d", re.IGNORECASE)
_WIDE = re.compile("[\uff10-\uff19]")
# Accountants write a negative number as (1.5) or 1.5-. A bare (1) numbers a column or a note.
_NEGATIVE = re.compile(r"\(([^.,]*[.,].*)\)|(\d.*)-")
# Spaces and apostrophes group digits, whatever the decimal mark is.
_GROUPED = re.compile(r"[-+]?\d{1,3}(?:[ \u00a0\u2009\u202f'\u2019]\d{3})+(?:[.,]\d*)?")
_NUMBERS = {
    point: re.compile(
        rf"[-+]?(?:(?:[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+|\d+)(?:[{point}]\d*)?|[{point}]\d+)"
        r"(?:e[-+]?\d+)?|[-+]?inf",
        re.IGNORECASE | re.ASCII,
    )
    for point, group in [(".", ","), (",", ".")]
}

_ROLES = {
    "year": "year years yr yyyy jahr année annee año ano anno",
    "month": "month months mon mo mth mm m monat mois mes mese",
    "quarter": "quarter quarters qtr qrt qq q quartal trimestre",
    "day": "day dd tag jour día dia giorno",
    "period": "period per periode période periodo",
    "date": "time obs observation datum fecha data zeit week ym yq yyyymm yyyyq yyyyqq yyyymmdd "
    "yearmonth yearmon yearqtr yearquarter timeperiod timestamp datetime",
}
_ROLE_OF = {name: role for role, names in _ROLES.items() for name in names.split()}
_DATE_NAME = re.compile(r"(?:^|[\W_]|^sas|^obs|^[mq])dates?(?:$|[\W_]|[mqn]$)")


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in _MISSING


def number(text: str, point: str) -> float | None:
    """The value of a text whose decimal mark is `point`."""
    pattern = _NUMBERS[point]
    if not pattern.fullmatch(text):
        if _PLAINLY_NOT.search(text):
            return None
        text = unicodedata.normalize("NFKC", text) if _WIDE.search(text) else text
        text = text.translate(_SIGNS).removesuffix("%").strip()
        if negative := _NEGATIVE.fullmatch(text):
            text = f"-{negative[1] or negative[2]}"
        if _GROUPED.fullmatch(text):
            text = re.sub(r"[^-+\d.,]", "", text)
        if not pattern.fullmatch(text):
            return None
    return float(text.replace(",", "") if point == "." else text.replace(".", "").replace(",", "."))


def is_number(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return not isinstance(cell, date)
    return number(cell, ".") is not None or number(cell, ",") is not None


def is_written_date(cell: Cell) -> bool:
    """Whether a cell is a date that no one could take for a number."""
    if not isinstance(cell, str):
        return isinstance(cell, date)
    return not is_number(cell) and bool(spellings.readings(cell))


def is_value(cell: Cell) -> bool:
    return is_number(cell) or is_written_date(cell)


def is_word(cell: Cell) -> bool:
    return not is_missing(cell) and not is_value(cell)


def role(name: Cell) -> str | None:
    """What part of a date a column of this name holds: "date", "year", "month" and so on."""
    text = str(name).lower()
    return "date" if _DATE_NAME.search(text) else _ROLE_OF.get(re.sub(r"[\W_]", "", text))
