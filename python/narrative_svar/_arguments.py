"""Checks of names, counts and options, with messages in the user's words."""

import difflib
import json
import math
import secrets
from collections.abc import Callable, Hashable, Iterable, Sequence
from itertools import islice
from numbers import Integral, Real
from typing import Any

import numpy as np

from ._errors import Advising, DataError

# The longest list that an argument may be.
MOST_ITEMS = 1_000_000


def quote(label: object) -> str:
    """A name, number or date as it would be typed."""
    if isinstance(label, Real):
        return str(label)
    return json.dumps(str(label).removesuffix(" 00:00:00"), ensure_ascii=False)


def quote_all(labels: Iterable[object]) -> str:
    return ", ".join(map(quote, labels))


def plural(count: int, noun: str) -> str:
    return noun if count == 1 else f"{noun}s"


def counted(count: int, noun: str) -> str:
    return f"{count} {plural(count, noun)}"


def is_integer(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def whole(name: str, value: Any, least: int = 0, error: type[ValueError] = DataError) -> int:
    if not is_integer(value) or value < least:
        raise error(f"{name} must be an integer of at least {least}, not {value!r}.")
    if value >= 2**63:
        raise error(f"{name} is too large: {value}.")
    return int(value)


def whole_or_none(name: str, value: Any, least: int = 0) -> int | None:
    return None if value is None else whole(name, value, least)


def fraction(name: str, value: Any) -> float:
    if not is_number(value) or not 0 < value < 1:
        raise DataError(f"{name} must be a number between 0 and 1, not {value!r}.")
    return float(value)


def nonzero(name: str, value: Any) -> float:
    if not is_number(value) or not math.isfinite(value) or value == 0:
        raise DataError(f"{name} must be a finite number other than 0, not {value!r}.")
    return float(value)


def flag(name: str, value: object, error: type[ValueError] = DataError) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise error(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def option(name: str, value: object, options: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise DataError(f"{name} must be one of {quote_all(options)}, not {value!r}.")
    return value


def choose_seed(seed: Any) -> int:
    if seed is None:
        return secrets.randbits(48)
    if not is_integer(seed) or not 0 <= seed < 2**64:
        raise DataError(f"seed must be an integer from 0 to 2**64 - 1, or None, not {seed!r}.")
    return int(seed)


def did_you_mean(
    name: object, names: Iterable[Any], spell: Callable[[Any], str] = quote, cutoff: float = 0.6
) -> str:
    """A sentence, after a space, that suggests the nearest of `names`; or nothing."""
    spelled = {str(known).lower(): known for known in names}
    nearest = difflib.get_close_matches(str(name).lower()[:100], spelled, 1, cutoff)
    return f" Did you mean {spell(spelled[nearest[0]])}?" if nearest else ""


def position(kind: str, name: object, names: Sequence[Hashable]) -> int:
    """Where `name` is among `names`, or an error that suggests the nearest."""
    if isinstance(name, Hashable) and not isinstance(name, bool) and name in names:
        return names.index(name)
    hint = did_you_mean(name, names, cutoff=0.5)
    known = f"The {kind}s are {quote_all(names)}." if names else f"No {kind} has a name."
    raise DataError(f"There is no {kind} {quote(name)}.{hint} {known}")


def is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)


def listed(value: Any, name: str = "A list", error: type[Advising] = DataError) -> list[Any]:
    """The items of a list, or a single item as a list. One that is endless or huge is refused."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        return [value[()]]
    if not is_list(value):
        return [value]
    # A slice, because len() of a range can overflow.
    is_long = isinstance(value, range) and bool(value[MOST_ITEMS:])
    if is_long or len(items := list(islice(value, MOST_ITEMS + 1))) > MOST_ITEMS:
        raise error(f"{name} has more than {MOST_ITEMS:,} items, the limit.", remedy="Give fewer.")
    return items
