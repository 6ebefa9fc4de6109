"""The restrictions and the outside series in a saved result.

Text alone cannot say everything: two series may share a name, and a label may be an object that
only prints like a string. So each quantity also records the rows and columns that it reads, which
also keeps its meaning apart from the way that some later release reads dates.
"""

import re
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._errors import DataError
from ..data.design import Design
from ..data.outside import Outside
from ..restrictions.expressions import Restriction, Term, term_of
from ..restrictions.limits import IN_PYTHON
from ..restrictions.nodes import NARRATIVE
from ..restrictions.parse import Reader
from ..restrictions.prepare import Scheme
from ..restrictions.resolve import Names, resolve
from ..restrictions.zeros import zeros_in
from .container import Contents
from .labels import decode, decode_index, encode, encode_index


def _write_series(series: pd.Series, name: str, contents: Contents) -> dict[str, Any]:
    values = pd.to_numeric(series).to_numpy(dtype=float, na_value=np.nan)
    dates = f"{name}_date"
    contents.add(dates, dates, list(map(str, series.index)), f"dates of {name}")
    contents.add(name, dates, values, f"outside series {series.name}")
    is_numeric = re.fullmatch(r"(?i)(u?int|float)\d+|bool(ean)?|object", str(series.dtype))
    return {
        "name": encode(series.name),
        "index": encode_index(series.index),
        "type": str(series.dtype) if is_numeric else "float64",
    }


def _read_series(record: dict[str, Any], name: str, contents: Contents) -> Outside:
    series = pd.Series(contents[name], decode_index(record["index"]), name=decode(record["name"]))
    return Outside(series.astype(record["type"]))


def write_restrictions(
    restrictions: Sequence[Restriction], design: Design, contents: Contents
) -> dict[str, Any]:
    """Adds the texts and the series to `contents`, and returns the record that goes with them."""
    contents.add("restriction", "restriction", list(map(repr, restrictions)), "restrictions")
    names, series = Names(design, []), []
    numbers: dict[tuple[str, bytes], int] = {}

    def reads(term: Term) -> dict[str, Any]:
        record: dict[str, Any] = {"columns": [names.variable(name) for name in term.variables]}
        if term.operation in NARRATIVE:
            record["rows"] = [[design.lags + names.period(x) for x in span] for span in term.spans]
        if term.series:
            key = repr(term.series.name), term.series.digest
            if key not in numbers:
                numbers[key] = len(numbers) + 1
                series.append(
                    _write_series(term.series._series, f"series_{len(numbers)}", contents)
                )
            record["series"] = numbers[key]
        return record

    records = [
        {"scheme_size": term.scheme_size, "reads": [reads(x) for x in term.walk() if x.spans]}
        for term in map(term_of, restrictions)
    ]
    return {"restrictions": records, "series": series}


def _pinned(
    label: Hashable, place: int, find: Callable[[Hashable], int | None], labels: Any
) -> Any:
    """The label as it was read if it leads to `place`, and otherwise the model's own."""
    with suppress(DataError):
        if find(label) == place:
            return label
    return labels[place]


def _bound(
    term: Term, reads: Iterator[dict[str, Any]], design: Design, series: dict[int, Outside]
) -> Term:
    if not term.spans:
        return replace(
            term, operands=tuple(_bound(x, reads, design, series) for x in term.operands)
        )
    record, calendar, column = next(reads), design.calendar, Names(design, []).variable
    pairs = zip(term.variables, record["columns"], strict=True)
    term = replace(term, variables=tuple(_pinned(*x, column, design.variables) for x in pairs))
    if term.operation in NARRATIVE:
        spans = (
            tuple(_pinned(*end, calendar.row, calendar.keys) for end in zip(*ends, strict=True))
            for ends in zip(term.spans, record["rows"], strict=True)
        )
        term = replace(term, spans=tuple(spans))
    return replace(term, series=series[record["series"]]) if term.series else term


def read_restrictions(
    record: dict[str, Any], design: Design, shocks: list[str], contents: Contents
) -> Scheme:
    series = {
        number: _read_series(saved, f"series_{number}", contents)
        for number, saved in enumerate(record["series"], 1)
    }
    # Whatever Python could build must load.
    reader = Reader({}, lambda name: pd.Series(name=name, dtype=float), None, IN_PYTHON)
    texts = list(contents["restriction"]) if record["restrictions"] else []
    restrictions = []
    for text, saved in zip(texts, record["restrictions"], strict=True):
        (parsed,) = reader.read(text)
        term = _bound(term_of(parsed), iter(saved["reads"]), design, series)
        restrictions.append(Restriction(replace(term, scheme_size=saved["scheme_size"])))
    # Not `prepare`: a check that a later release adds must not lock an older result away.
    conditions = resolve(restrictions, Names(design, shocks))
    return Scheme(restrictions, conditions, shocks, zeros_in(conditions))
