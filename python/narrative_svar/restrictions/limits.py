"""How far a restriction may reach, and how much it may stand for."""

import math
from typing import NamedTuple

from .._arguments import MOST_ITEMS
from .._errors import RestrictionError


class Limits(NamedTuple):
    """By default those of a model file, which may come from a stranger."""

    characters: float = 20_000
    horizon: float = 10_000
    # The items of all ranges; and the terms, once each list is spelled out.
    expansion: float = 100_000

    @property
    def beyond_horizon(self) -> str:
        return f"is beyond {self.horizon:,}, the last horizon allowed."

    @property
    def too_many_terms(self) -> str:
        return f"stands for more than {self.expansion:,} terms, the limit."


# Each is about where a run starts to take minutes and many gigabytes.
IN_PYTHON = Limits(math.inf, 10_000_000, MOST_ITEMS)
FEWER = "Use fewer horizons, dates or variables."


class TooManyTermsError(RestrictionError):
    """The reader of a model file words this again, with its own limit."""


def require_few(text: str, terms: int) -> None:
    if terms > IN_PYTHON.expansion:
        start = text if len(text) <= 80 else f"{text[:77]}..."
        raise TooManyTermsError(f"{start} {IN_PYTHON.too_many_terms}", remedy=FEWER)
