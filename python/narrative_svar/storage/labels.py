"""Names and dates as JSON, from which they come back with their own types."""

import datetime
import math
import re
from collections.abc import Callable, Hashable, Iterable
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from .._errors import DataError


def _zone(zone: Any) -> str | float | None:
    """A time zone's name, or else its seconds east of Greenwich."""
    if zone is None:
        return None
    # dateutil names a zone by its file: one of the system's, or one in its own archive.
    if name := re.fullmatch(r"(?:.*zoneinfo/)?([A-Z][\w/+-]*)", getattr(zone, "_filename", "")):
        return f"dateutil/{name[1]}"
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):
        return str(name)
    if (offset := zone.utcoffset(None)) is not None:
        return float(offset.total_seconds())
    raise DataError(
        f"The time zone {zone} has no name, so it cannot be saved.",
        remedy='Convert the dates to a named one, as with .tz_convert("Europe/London").',
    )


def _timestamp(text: str, unit: Any, zone: str | float | None) -> pd.Timestamp:
    stamp = pd.Timestamp(text).as_unit(unit)
    if isinstance(zone, float):
        return stamp.tz_convert(datetime.timezone(datetime.timedelta(seconds=zone)))
    return stamp if zone is None else stamp.tz_convert(zone)


def _stamp_fields(stamp: pd.Timestamp) -> list[Any]:
    universal = stamp if stamp.tz is None else stamp.tz_convert("UTC")
    return [universal.isoformat(), stamp.unit, _zone(stamp.tz)]


def _span_fields(span: pd.Timedelta) -> list[Any]:
    return [int(span.asm8.astype(np.int64)), span.unit]


# Each kind's tag, type, fields, and the way back from those. Subclasses come before their bases.
_KINDS: list[tuple[str, Any, Callable[[Any], list[Any]], Callable[..., Any]]] = [
    ("float", float, lambda x: [repr(x)], float),
    ("missing", type(pd.NA), lambda _: [], lambda: pd.NA),
    ("no_time", type(pd.NaT), lambda _: [], lambda: pd.NaT),
    (
        "period",
        pd.Period,
        lambda x: [x.ordinal, x.freqstr],
        lambda ordinal, freq: pd.Period(ordinal=ordinal, freq=freq),
    ),
    (
        "timestamp",
        pd.Timestamp | np.datetime64,
        lambda x: _stamp_fields(pd.Timestamp(x)),
        _timestamp,
    ),
    (
        "datetime",
        datetime.datetime,
        lambda x: _stamp_fields(pd.Timestamp(x)),
        lambda *fields: _timestamp(*fields).to_pydatetime(),
    ),
    ("date", datetime.date, lambda x: [x.isoformat()], datetime.date.fromisoformat),
    ("time", datetime.time, lambda x: [x.isoformat()], datetime.time.fromisoformat),
    (
        "timedelta",
        datetime.timedelta | np.timedelta64,
        lambda x: _span_fields(pd.Timedelta(x)),
        lambda count, unit: pd.Timedelta(np.timedelta64(count, unit)),
    ),
    (
        "interval",
        pd.Interval,
        lambda x: [encode(x.left), encode(x.right), x.closed],
        lambda left, right, closed: pd.Interval(decode(left), decode(right), closed),
    ),
    ("tuple", tuple, lambda x: encode_all(x), lambda *items: tuple(map(decode, items))),
    ("bytes", bytes, lambda x: [x.hex()], bytes.fromhex),
    ("decimal", Decimal, lambda x: [str(x)], Decimal),
    ("fraction", Fraction, lambda x: [x.numerator, x.denominator], Fraction),
]
_DECODERS = {tag: decoder for tag, _, _, decoder in _KINDS}


def encode(label: Any) -> Any:
    """What JSON has a type for stays as it is. Anything else is a list: a tag and some fields."""
    if isinstance(label, np.generic) and label.dtype.kind in "biufU":
        label = label.item()
    if isinstance(label, str | int | None) or (isinstance(label, float) and math.isfinite(label)):
        return label
    for tag, kind, fields, _ in _KINDS:
        if isinstance(label, kind):
            return [tag, *fields(label)]
    raise DataError(
        f"The label {label!r} is a {type(label).__name__}, which cannot be saved.",
        remedy="Use text, numbers or dates as labels, as with data.rename(index=str, columns=str).",
    )


def decode(record: Any) -> Any:
    return _DECODERS[record[0]](*record[1:]) if isinstance(record, list) else record


def encode_all(labels: Iterable[Hashable]) -> list[Any]:
    return [encode(label) for label in labels]


def decode_all(records: list[Any], dtype: Any = object) -> pd.Index:
    labels: pd.Index = pd.Index(list(map(decode, records)), dtype=dtype, tupleize_cols=False)
    return labels


def _frequency(index: pd.DatetimeIndex | pd.TimedeltaIndex) -> str | None:
    """Its code, unless that leaves something out, such as holidays. No result depends on it."""
    with suppress(ValueError):
        if index.freqstr and to_offset(index.freqstr) == index.freq:
            return index.freqstr
    return None


def encode_index(index: pd.Index) -> dict[str, Any]:
    record = {"name": encode(index.name), "labels": encode_all(index)}
    if isinstance(index, pd.CategoricalIndex):
        return record | {"categories": encode_index(index.categories), "ordered": index.ordered}
    if isinstance(index, pd.RangeIndex):
        return record | {"range": [index.start, index.stop, index.step]}
    if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
        return record | {"unit": index.unit, "frequency": _frequency(index)}
    # Other labels show their own type.
    is_plain = index.dtype.kind in "biuf" or pd.api.types.is_string_dtype(index.dtype)
    return record | {"type": str(index.dtype) if is_plain else None}


def decode_index(record: dict[str, Any]) -> pd.Index:
    index: Any
    if "range" in record:
        index = pd.RangeIndex(*record["range"])
    elif "categories" in record:
        categories = decode_index(record["categories"])
        index = pd.CategoricalIndex(decode_all(record["labels"]), categories, record["ordered"])
    elif "unit" in record:
        index = decode_all(record["labels"], None)
        index = index.as_unit(record["unit"])
        with suppress(ValueError):  # pandas renames these codes from time to time
            index.freq = record["frequency"]
    else:
        index = decode_all(record["labels"], record["type"])
    index.name = decode(record["name"])
    labels: pd.Index = index
    return labels
