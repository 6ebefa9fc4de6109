"""The vocabulary of the restriction language."""

import json
import keyword
import math
import re
import unicodedata
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import pandas as pd

from .._arguments import flag, is_integer, is_list, listed, quote, whole
from .._errors import RestrictionError
from ..data.outside import Outside
from .expressions import Quantity, Restriction, Term
from .limits import IN_PYTHON, require_few

# One variable or date, or a list that means "each of them".
Labels: TypeAlias = Hashable | Iterable[Hashable]
Steps: TypeAlias = int | Iterable[int]


def _is_bare(name: object) -> bool:
    """Whether a name can stand in an expression as a Python variable."""
    if not isinstance(name, str) or name in ("abs", "range", "Shock") or keyword.iskeyword(name):
        return False
    # Python would read any other form as a different name.
    return name.isidentifier() and unicodedata.is_normalized("NFKC", name)


def spell(label: object) -> str:
    """A name or a date as a Python literal, which reads back as a label with the same spelling."""
    text = json.dumps(label, ensure_ascii=False) if isinstance(label, str) else quote(label)
    if re.fullmatch(r"True|False|-?\d+", text):
        return text
    if re.fullmatch(r"-?[\d.]+(e[-+]\d+)?", text):
        return repr(float(text))
    # Numbers such as inf have no literal, and half of a surrogate pair cannot be written out.
    return (text if text[0] == '"' else f'"{text}"').encode(errors="backslashreplace").decode()


class _Argument:
    """One item or a list of them, and how it is spelled."""

    def __init__(self, name: str, given: Any) -> None:
        self.items = tuple(listed(given, f"The list of {name}s", RestrictionError))
        if not self.items:
            raise RestrictionError(f"The list of {name}s is empty.")
        # The ends of a range vouch for the rest.
        self.checked = (given[0], given[-1]) if isinstance(given, range) else self.items
        for item in self.checked:
            if item is None or is_list(item) or not isinstance(item, Hashable):
                raise RestrictionError(f"{item!r} is not a {name}.")
        if isinstance(given, range):
            self.text = repr(given).replace("(0, ", "(") if given.step == 1 else repr(given)
        else:
            spelled = ", ".join(map(spell, self.items))
            self.text = f"[{spelled}]" if is_list(given) else spelled


@dataclass(frozen=True, repr=False)
class Shock:
    """A structural shock, known by its name. In `ns.kernels`, by its position.

    Wherever a method takes a variable, a horizon or a date, a list means "each of them".
    """

    name: str | int

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and self.name.strip()) and not is_integer(self.name):
            raise RestrictionError(f'A shock needs a name, like "monetary", not {self.name!r}.')

    def __repr__(self) -> str:
        return f"Shock({spell(self.name)})"

    def response(self, variable: Labels, horizons: Steps = 0, cumulative: bool = False) -> Quantity:
        """The impulse response. Horizon 0 is impact; `cumulative` sums from there."""
        if flag("cumulative", cumulative, RestrictionError):
            return self._at_steps("response", variable, "horizon", horizons, "cumulative")
        return self._at_steps("response", variable, "horizon", horizons)

    def long_run(self, variable: Labels) -> Quantity:
        """The response summed over all horizons: the effect on the level of a growth rate."""
        variables, never = _Argument("variable", variable), _Argument("horizon", 0)
        call = f"long_run({variables.text})"
        return Quantity(self._term("long_run", call, variables.items, never, never))

    def correlation(self, series: pd.Series) -> Quantity:
        """The correlation with an outside series, on the dates that both have. NaN is a gap."""
        if not isinstance(series, pd.Series):
            raise RestrictionError(
                "correlation takes a pandas Series with dates as its index, not "
                f"{type(series).__name__}."
            )
        outside, never = Outside(series), _Argument("horizon", 0)
        text = outside.name if _is_bare(outside.name) else f"data[{spell(outside.name)}]"
        term = self._term("correlation", f"correlation({text})", (), never, never)
        return Quantity(replace(term, series=outside))

    def coefficient(self, variable: Labels, lag: Steps = 0) -> Quantity:
        """An entry of A0 (lag 0) or of A+, in this shock's column of y'A0 = x'A+ + e'."""
        return self._at_steps("coefficient", variable, "lag", lag)

    def variance_share(self, variable: Labels, horizon: Steps) -> Quantity:
        """The shock's share of the forecast error variance over horizons 0 to `horizon`."""
        return self._at_steps("variance_share", variable, "horizon", horizon)

    def at(self, date: Labels) -> Quantity:
        """The shock at a date, in standard deviations."""
        dates = _Argument("date", date)
        return Quantity(self._term("total", f"at({dates.text})", (), dates, dates))

    def total(self, start: Labels, end: Labels) -> Quantity:
        """The sum of the shock over a window, both ends included."""
        first, last = _Argument("date", start), _Argument("date", end)
        return Quantity(self._term("total", f"total({first.text}, {last.text})", (), first, last))

    def contribution(self, variable: Labels, start: Labels, end: Labels = None) -> Quantity:
        """The shock's part in the variable's unexpected change over a window."""
        return Quantity(self._in_window("contribution", variable, start, end))

    def most_important(self, variable: Labels, start: Labels, end: Labels = None) -> Restriction:
        """Type A: the shock's absolute contribution is larger than that of each other shock."""
        return Restriction(self._in_window("most_important", variable, start, end))

    def least_important(self, variable: Labels, start: Labels, end: Labels = None) -> Restriction:
        """Type A: the shock's absolute contribution is smaller than that of each other shock."""
        return Restriction(self._in_window("least_important", variable, start, end))

    def overwhelming(self, variable: Labels, start: Labels, end: Labels = None) -> Restriction:
        """Type B: the shock's absolute contribution is larger than the sum of the others'."""
        return Restriction(self._in_window("overwhelming", variable, start, end))

    def negligible(self, variable: Labels, start: Labels, end: Labels = None) -> Restriction:
        """Type B: the shock's absolute contribution is smaller than the sum of the others'."""
        return Restriction(self._in_window("negligible", variable, start, end))

    def _at_steps(
        self, method: str, variable: Labels, kind: str, given: Steps, switch: str = ""
    ) -> Quantity:
        variables, steps = _Argument("variable", variable), _Argument(kind, given)
        last = max(whole(f"A {kind}", step, 0, RestrictionError) for step in steps.checked)
        if last > IN_PYTHON.horizon:
            raise RestrictionError(
                f"The {kind} {last:,} {IN_PYTHON.beyond_horizon}", remedy="Choose an earlier one."
            )
        steps.items = tuple(map(int, steps.items))
        call = f"{method}({variables.text}, {steps.text}{f', {switch}=True' if switch else ''})"
        operation = f"{switch}_{method}" if switch else method
        return Quantity(self._term(operation, call, variables.items, steps, steps))

    def _in_window(self, method: str, variable: Labels, start: Labels, end: Labels) -> Term:
        variables, first = _Argument("variable", variable), _Argument("date", start)
        last = first if end is None else _Argument("date", end)
        window = first.text if end is None else f"{first.text}, {last.text}"
        call = f"{method}({variables.text}, {window})"
        return self._term(method, call, variables.items, first, last)

    def _term(
        self,
        operation: str,
        call: str,
        variables: tuple[Hashable, ...],
        first: _Argument,
        last: _Argument,
    ) -> Term:
        text = f"{self.name if _is_bare(self.name) else self}.{call}"
        starts, ends = len(first.items), len(last.items)
        if starts != ends and 1 not in (starts, ends):
            raise RestrictionError(f"{text} has {starts} start dates but {ends} end dates.")
        count = max(starts, ends)
        shape = max(len(variables), 1), count
        require_few(text, math.prod(shape))
        spans = tuple((first.items[i % starts], last.items[i % ends]) for i in range(count))
        return Term(operation, text, shock=self.name, variables=variables, spans=spans, shape=shape)


def name_of(label: Any) -> Any:
    """A shock's name, where either the shock or its name may be given."""
    return label.name if isinstance(label, Shock) else label
