"""What every result can do: show itself, and save itself."""

import os
from abc import ABC, abstractmethod

from .._memory import methods_within_memory
from ..storage import save
from .summary import Outline, Summary


class Displayed(ABC):
    """A line in a console, and tables in a notebook."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        methods_within_memory(cls)

    @abstractmethod
    def _title(self) -> str: ...

    @abstractmethod
    def _outline(self) -> Outline: ...

    def __repr__(self) -> str:
        return f"<{self._title()}>"

    def _repr_html_(self) -> str:
        return self._outline().html(self._title())


class Result(Displayed):
    """The base of all that a method returns. Each kind needs a row in `_kinds.py`."""

    def summary(self) -> Summary:
        """The model, how the result was reached, and its main numbers, as text."""
        return self._outline().summary()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one netCDF file, which `ns.load` reads. A failure leaves an older file as it is."""
        save(self, path)
