"""Dates written as text. Only spellings with one possible meaning are read: pandas would guess."""

import re

import pandas as pd

_YEAR = r"(?P<year>\d{4})"
_MONTH_NAME = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_ISO_DAY = r"\d{4}[-/]\d\d?[-/]\d\d?"

# A year, and the number of a quarter or a month in it.
_NUMBERED = [
    ("Q", rf"{_YEAR}[-: ]?q(?P<part>\d)"),
    ("Q", rf"q(?P<part>\d)[-/ ]?{_YEAR}"),
    ("M", rf"{_YEAR}[-: ]?m(?P<part>\d\d?)"),
    ("M", rf"{_YEAR}[-/:](?P<part>\d\d|[5-9])"),
]
# A quarter in quarterly data, and a month in monthly data.
_EITHER = rf"{_YEAR}(?P<mark>[-/:])(?P<part>[1-4])"
_PLAIN = "|".join(
    [
        r"\d{4}",
        rf"{_ISO_DAY}([ t]\d\d:\d\d\S*|/{_ISO_DAY})?",
        rf"(\d\d?[- ])?{_MONTH_NAME}[- ](\d\d?,? )?\d{{4}}",
        rf"\d{{4}}[- ]{_MONTH_NAME}",
    ]
)
_AMBIGUOUS = rf"\d\d?[-/.]\d\d?[-/.]\d{{2,4}}.*|\d{{4}}\.\d+|\d{{6}}|\d{{8}}|{_MONTH_NAME}[- ]\d\d"


def _match(pattern: str, text: str) -> re.Match[str] | None:
    return re.fullmatch(pattern, text.strip(), re.IGNORECASE)


def _numbered(frequency: str, found: re.Match[str]) -> str:
    return f"{found['year']}{'Q' if frequency == 'Q' else '-'}{int(found['part'])}"


def parse(text: object, frequency: str = "") -> pd.Period | None:
    """The period that a text names, at its own resolution, in data of a `frequency` ("Q", "M")."""
    if not isinstance(text, str):
        return None
    spelling = text.strip() if _match(_PLAIN, text) else None
    for own, pattern in _NUMBERED:
        if found := _match(pattern, text):
            spelling = _numbered(own, found)
    found = _match(_EITHER, text)
    if found and (frequency == "M" or (frequency == "Q" and found["mark"] == ":")):
        spelling = _numbered(frequency, found)
    try:
        return None if spelling is None else pd.Period(spelling)
    except (ValueError, OverflowError):
        return None


def parse_all(texts: list[str]) -> list[pd.Period | None]:
    """Each text of an index. Its years have four parts only if no text names a fifth."""
    frequency = "Q" if all(_match(_EITHER, text) for text in texts) else "M"
    return [parse(text, frequency) for text in texts]


def is_ambiguous(text: str) -> bool:
    """Whether a text looks like a date that can be read in several ways, as 01/10/1979 can."""
    return bool(_match(_AMBIGUOUS, text) or _match(_EITHER, text))
