"""The methods that [method] can name. A new one is a subclass, and a line in `METHODS`."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from .._arguments import choose_seed
from .._native import Floats, NormalInverseWishart
from ..identification.identified_set import IdentifiedSet
from ..restrictions.expressions import Restriction
from ..results.set_bootstrap import SetBootstrap
from ..results.structural import StructuralResult
from ..var.model import VAR
from .tables import Table, keywords_of

# A set under few restrictions keeps most rotations, and all their paths are held at once.
_BASELINE_ROTATIONS = 100_000
_TRIAL_DRAWS, _TRIAL_PROPOSALS = 20, 200_000


def _options(table: Table, kinds: dict[str, Any], *others: str) -> dict[str, Any]:
    options = table.options(kinds, *others)
    for key in options:
        if kinds[key] in (int, int | None):
            table.count(key, least=0 if key == "seed" else 1)
    return options


class Method(ABC):
    """A method of `VAR`, with the options of its table."""

    name: str
    unit: str  # what its draws are called
    is_set = False
    _subtables: tuple[str, ...] = ()

    def __init__(self, table: Table) -> None:
        kinds = keywords_of(getattr(VAR, self.name), "executor")
        self.table, self.options = table, _options(table, kinds, "name", *self._subtables)
        # Chosen here, so that every part of a run shares it.
        self.options["seed"] = choose_seed(self.options.get("seed"))

    def fit(self, var: VAR, restrictions: list[Restriction], **changes: Any) -> StructuralResult:
        with self.table.at():
            result: StructuralResult = getattr(var, self.name)(
                restrictions, **self.options | changes
            )
        return result

    def baseline(self, var: VAR, restrictions: list[Restriction]) -> StructuralResult:
        """The result to compare with, under some of the restrictions."""
        return self.fit(var, restrictions)

    def bootstrap(
        self, result: StructuralResult, horizon: int, cumulative: list[str]
    ) -> SetBootstrap | None:
        return None

    @property
    def has_bootstrap(self) -> bool:
        return "bootstrap" in self.table

    @abstractmethod
    def trial(self, var: VAR, restrictions: list[Restriction]) -> StructuralResult:
        """A short run."""

    @abstractmethod
    def reduced_form(self, var: VAR) -> Floats | NormalInverseWishart:
        """What proposals rotate: a distribution, or B above a factor of Sigma."""

    def _capped(self, key: str, most: int) -> dict[str, int]:
        return {key: min(self.options.get(key, most), most)}


class Sample(Method):
    name, unit = "sample", "draws"

    def trial(self, var: VAR, restrictions: list[Restriction]) -> StructuralResult:
        return self.fit(var, restrictions, draws=_TRIAL_DRAWS, max_proposals=_TRIAL_PROPOSALS)

    def reduced_form(self, var: VAR) -> NormalInverseWishart:
        return var._posterior


class Set(Method):
    name, unit, is_set = "identified_set", "solutions", True
    _subtables = ("bootstrap",)

    def __init__(self, table: Table) -> None:
        super().__init__(table)
        kinds = {"replications": int, "rotations": int, "seed": int}
        shared = {key: value for key, value in self.options.items() if key != "rotations"}
        self._bootstrap = shared | _options(table.table("bootstrap"), kinds)

    def baseline(self, var: VAR, restrictions: list[Restriction]) -> StructuralResult:
        return self.fit(var, restrictions, **self._capped("rotations", _BASELINE_ROTATIONS))

    def trial(self, var: VAR, restrictions: list[Restriction]) -> StructuralResult:
        return self.fit(var, restrictions, **self._capped("rotations", _TRIAL_PROPOSALS))

    def reduced_form(self, var: VAR) -> Floats:
        return np.vstack(var._estimate)

    def bootstrap(
        self, result: StructuralResult, horizon: int, cumulative: list[str]
    ) -> SetBootstrap | None:
        if not (self.has_bootstrap and isinstance(result, IdentifiedSet)):
            return None
        with self.table.at("bootstrap"):
            return result.bootstrap(horizon=horizon, cumulative=cumulative, **self._bootstrap)


METHODS: dict[str, type[Method]] = {method.name: method for method in (Sample, Set)}


def read_method(table: Table) -> Method:
    name = table.choice("name", METHODS, "sample")
    own = [*keywords_of(getattr(VAR, name)), *METHODS[name]._subtables]
    for other in METHODS.values():
        for key in [*keywords_of(getattr(VAR, other.name)), *other._subtables]:
            if key in table and key not in own:
                raise table.error(
                    key, f'this key is for name = "{other.name}". Remove it, or change the name.'
                )
    return METHODS[name](table)
