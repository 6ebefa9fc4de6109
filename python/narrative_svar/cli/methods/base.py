"""What every method does with a model file: check it, try it, and fill a report."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, ClassVar

import pandas as pd

from ...data.dates import Calendar
from ..modelfile.dataset import Dataset, read_dataset
from ..modelfile.syntax import assign
from ..modelfile.tables import REQUIRED, Table
from ..report.room import Need
from ..report.sections import Report

_MAY_BE_ZERO = ("seed", "warmup", "hac_lags", "restarts")


def read_options(table: Table, kinds: Mapping[str, Any], *others: str) -> dict[str, Any]:
    options = table.options(kinds, *others)
    for key in options:
        if kinds[key] in (int, int | None):
            table.count(key, least=0 if key in _MAY_BE_ZERO else 1)
    return options


def given_or_default(options: Mapping[str, Any], key: str, function: Callable[..., object]) -> Any:
    return options.get(key, inspect.signature(function).parameters[key].default)


def capped(options: Mapping[str, Any], **limits: int) -> dict[str, Any]:
    """The options of a shorter run."""
    return {**options, **{key: min(options.get(key, x), x) for key, x in limits.items()}}


class ModelFile(ABC):
    """A model file under one method. Making one checks all that needs no search."""

    name: ClassVar[str]
    unit = "draws"  # what its result is made of
    # The options that go to Python as they are, with their types.
    kinds: ClassVar[Mapping[str, Any]]
    # Its other keys: under [method], at the top of the file, under [model] and under [report].
    method_keys: ClassVar[Sequence[str]] = ()
    tables: ClassVar[Sequence[str]] = ()
    model_keys: ClassVar[Sequence[str]] = ()
    report_keys: ClassVar[Sequence[str]]
    # What to do in place of a key that only other methods have.
    instead: ClassVar[Mapping[str, str]] = {}
    least_lags: ClassVar[int] = 1

    @classmethod
    def keys(cls) -> dict[str, list[str]]:
        """The keys that each table may have."""
        return {
            "": [
                "data",
                "variables",
                "exogenous",
                "series",
                "model",
                *cls.tables,
                "method",
                "report",
            ],
            "model": ["lags", "constant", "trend", "start", "end", *cls.model_keys],
            "method": ["name", *cls.method_keys, *cls.kinds],
            "report": list(cls.report_keys),
        }

    def __init__(self, document: Table, text: str) -> None:
        self.document, self.path, self.text = document, document.file, text
        self.table, model = document.table("method"), document.table("model")
        self.options = read_options(self.table, self.kinds, "name", *self.method_keys)
        self.lags: int = model.count("lags", REQUIRED, self.least_lags)
        self.constant: bool = model.get("constant", bool, True)
        self.trend: bool = model.get("trend", bool, False)
        self.data = self._read_data()
        self.title: str = document.table("report").get("title", str, self.path.stem)
        self.warnings: list[str] = []

    def _read_data(self) -> Dataset:
        return read_dataset(self.document, self.lags)

    @abstractmethod
    def describe(self) -> str:
        """The regressors and the sample, in a line."""

    @abstractmethod
    def trial(self) -> str:
        """Try the method briefly, and say what that found."""

    @abstractmethod
    def run(self, report: Report) -> None:
        """Fit the model, save it, and show it."""

    def needs(self) -> Iterator[Need]:
        """The memory that each large part of the run will take."""
        return iter(())

    def pass_rates(self) -> pd.DataFrame | None:
        """The share of proposals that meet each restriction: alone, and given the earlier ones."""
        return None

    def counted(self, accepted: int, proposals: int) -> str:
        return f"A trial of the method found {accepted:,} {self.unit} in {proposals:,} proposals."

    def facts(self) -> dict[str, str]:
        """The lines that open the report."""
        frequency = Calendar(self.data.variables.index, "the data").frequency
        options = ", ".join(assign(*pair) for pair in self.options.items())
        return {
            "Frequency": frequency.removesuffix(" (Q-DEC)").removesuffix(" (Y-DEC)"),
            "Method": self.name + (options and f", with {options}"),
        }
