"""What a date on its own, such as a restriction's, can mean in data of a given frequency."""

import re

import pandas as pd

from .._arguments import quote
from .._errors import AmbiguousDateWarning, warn
from . import spellings
from .spellings import DAY_FIRST, DECIMAL, YEAR_MONTH, YEAR_QUARTER, Moment

_CENTURIES = (1800, 1900, 2000)


def _period(moment: Moment, is_instant: bool = False) -> pd.Period:
    return pd.Period(moment.start, "us" if is_instant and moment.unit == "D" else moment.frequency)


def _plausible(text: str, unit: str) -> list[Moment]:
    """The readings of a text, less those that only a whole column could bear out."""
    meanings = spellings.readings(text)
    if spellings.ANY in meanings:
        return [meanings[spellings.ANY]]
    if spellings.is_dotted(text) and DAY_FIRST in meanings:
        return [meanings[DAY_FIRST]]
    for convention in (spellings.YEAR_FIRST, spellings.MIDPOINT):
        if len(meanings) > 1:
            meanings.pop(convention, None)
    if re.fullmatch(r"\d{4}[.,]\d", text):
        # 1979.5 is the middle of the year, so 1979.4 and 1979.6 are never taken for months.
        if DECIMAL in meanings:
            return [meanings[DECIMAL]]
        return list(meanings.values()) if YEAR_QUARTER in meanings else []
    if YEAR_MONTH in meanings and YEAR_QUARTER in meanings:
        if unit == "Q" and re.fullmatch(r"\d{4}:\d", text):
            return [meanings[YEAR_QUARTER]]
        if unit == "Q" and re.fullmatch(r"\d{4}:0[2-4]", text):
            month, quarter = (_period(meanings[c]) for c in (YEAR_MONTH, YEAR_QUARTER))
            warn(
                f"{quote(text)} is read as the month {month}.",
                AmbiguousDateWarning,
                remedy=f"If you mean the quarter, write {quote(quarter)}; if not, "
                f"{quote(month.asfreq('Q'))}.",
            )
        if unit != "Q" or ":" in text:
            del meanings[YEAR_QUARTER]
    return list(meanings.values())


def candidates(text: str, unit: str) -> list[pd.Period]:
    """The periods that a text may name, in data whose frequency starts with the letter `unit`."""
    moments: list[Moment | None] = []
    for moment in _plausible(text.strip(), unit):
        if moment.has_century:
            moments.append(moment)
        else:
            moments.extend(
                spellings.in_year(moment, c + moment.start.year % 100) for c in _CENTURIES
            )
    # pandas spells the units within a day in lower case.
    is_instant = unit.islower() and (":" in text or unit == "u")
    return [_period(moment, is_instant) for moment in moments if moment]
