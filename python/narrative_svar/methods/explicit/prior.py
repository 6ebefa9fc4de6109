"""A prior on the structural equations, by name."""

import re
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, fields
from types import MappingProxyType
from typing import Any, TypeAlias

from ..._arguments import is_number, position, quote
from ..._distributions import Marginal, as_marginal, finite, positive
from ..._errors import DataError
from ...restrictions.resolve import BASELINE, OTHER
from .equations import NAME, System

_Given: TypeAlias = Marginal | Mapping[str, float | str]


def _named(what: str, given: object, example: str) -> Mapping[str, Any]:
    if not isinstance(given, Mapping) or not all(isinstance(x, str) and x.strip() for x in given):
        raise DataError(f"{what} must be a dict like {example}, not {given!r}.")
    return given


def _equations(given: object) -> dict[str, str]:
    example = '{"supply": "quantity = alpha * price", ...}'
    equations = dict(_named("equations", given, example))
    if not equations:
        raise DataError(f"The prior is empty. Write an equation for each shock, like {example}.")
    for shock, text in equations.items():
        if not isinstance(text, str):
            raise DataError(f"The equation of {quote(shock)} must be text, as in {example}.")
        if shock in (OTHER, BASELINE):
            raise DataError(f"{quote(shock)} is a part of every decomposition. Rename that shock.")
    return equations


def _parameters(given: object) -> dict[str, Marginal | float]:
    parameters: dict[str, Marginal | float] = {}
    for name, prior in _named("parameters", given, '{"alpha": StudentT(0.6, 0.6)}').items():
        if not re.fullmatch(NAME, name):
            raise DataError(f"The parameter {quote(name)} needs a name of letters, digits and _.")
        is_fixed = is_number(prior)
        parameters[name] = finite(quote(name), prior) if is_fixed else as_marginal(name, prior)
    if not any(isinstance(prior, Marginal) for prior in parameters.values()):
        raise DataError(
            "The prior is empty: no parameter is free. Give one a prior, as in "
            '{"alpha": ns.priors.StudentT(0.6, 0.6)}.'
        )
    return parameters


def _by_variable(what: str, given: object, check: Callable[[str, Any], float]) -> dict[str, float]:
    if not isinstance(given, Mapping):
        raise DataError(f"{what} must be a dict of a number for each variable, not {given!r}.")
    return {str(name): check(f"{what}[{quote(name)}]", value) for name, value in given.items()}


def _frozen(value: Any) -> Any:
    if isinstance(value, Mapping):
        return MappingProxyType({key: _frozen(item) for key, item in value.items()})
    return value


def _thawed(value: Any, is_plain: bool) -> Any:
    if isinstance(value, Mapping):
        return {key: _thawed(item, is_plain) for key, item in value.items()}
    return value._to_dict() if is_plain and isinstance(value, Marginal) else value


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Structural:
    """The prior of Baumeister and Hamilton (2015) on A y = B x + u, for `var.sample_structural`.

    The shocks u are independent, with the variances D.

    Args:
        equations: For each shock, its equation within the period, such as
            `"employment = alpha * wage"`. The intercept, the lags and the shock itself are added
            to the right side. `shock(name)` stands for the shock of another equation.
        parameters: For each name in them that is not a variable, its prior or its fixed value.
        beliefs: More priors, on expressions in the parameters and in `impact(shock, variable)`:
            the response to one unit of u. They multiply the parameters' priors.
        long_run: `{shock: {variable: V}}` says that the variable has about no long-run effect in
            the shock's equation. The sum of its coefficients has variance V times the shock's.
        kappa: The shape of the gamma prior on each 1 / D. It weighs as 2 kappa observations.
        tightness: The prior standard deviation of a first lag's coefficient, in standard
            deviations of the shock over those of the variable's forecast error (lambda 0).
        decay: The prior variance of lag l falls like 1 / l ** decay (twice lambda 1).
        deterministic: How many times looser than `tightness` the intercept's prior is (lambda 3).
        own_lag: The prior mean of each own first lag in the reduced form. A dict gives it by
            variable, and leaves the others at 1.
    """

    equations: Mapping[str, str]
    parameters: Mapping[str, Marginal | float]
    beliefs: Mapping[str, Marginal]
    long_run: Mapping[str, Mapping[str, float]]
    kappa: float
    tightness: float
    decay: float
    deterministic: float
    own_lag: float | Mapping[str, float]

    def __init__(
        self,
        equations: Mapping[str, str],
        parameters: Mapping[str, _Given | float],
        *,
        beliefs: Mapping[str, _Given] | None = None,
        long_run: Mapping[str, Mapping[Hashable, float]] | None = None,
        kappa: float = 2.0,
        tightness: float = 0.2,
        decay: float = 2.0,
        deterministic: float = 100.0,
        own_lag: float | Mapping[Hashable, float] = 1.0,
    ) -> None:
        example = '{"impact(supply, price)": AsymmetricT(0, 1, skew=-4)}'
        more = _named("beliefs", {} if beliefs is None else beliefs, example)
        sums = _named("long_run", {} if long_run is None else long_run, '{"supply": {"wage": 0.1}}')
        if not is_number(decay) or not 0 <= decay <= 100:
            raise DataError(f"decay must be a number from 0 to 100, not {decay!r}.")
        checked = {
            "equations": _equations(equations),
            "parameters": _parameters(parameters),
            "beliefs": {text: as_marginal(text, prior) for text, prior in more.items()},
            "long_run": {x: _by_variable(f"long_run[{quote(x)}]", sums[x], positive) for x in sums},
            "kappa": positive("kappa", kappa),
            "tightness": positive("tightness", tightness),
            "decay": float(decay),
            "deterministic": positive("deterministic", deterministic),
            "own_lag": _by_variable("own_lag", own_lag, finite)
            if isinstance(own_lag, Mapping)
            else finite("own_lag", own_lag),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, _frozen(value))
        for shock in self.long_run:
            position("shock", shock, list(self.equations))
        if twice := [text for text in self.beliefs if text.strip() in self.parameters]:
            raise DataError(f"{quote(twice[0])} is among the parameters. Drop it from beliefs.")
        self._system()

    def to_dict(self) -> dict[str, Any]:
        """The prior as dicts, text and numbers. `Structural(**that)` is the prior again."""
        return {x.name: _thawed(getattr(self, x.name), is_plain=True) for x in fields(self)}

    def __repr__(self) -> str:
        given = {x.name: _thawed(getattr(self, x.name), is_plain=False) for x in fields(self)}
        defaults = Structural.__init__.__kwdefaults__ or {}
        shown = (f"{x}={v!r}" for x, v in given.items() if v not in ({}, defaults.get(x)))
        return f"Structural({', '.join(shown)})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Structural) and repr(self) == repr(other)

    def __hash__(self) -> int:
        return hash(repr(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_dict, (self.to_dict(),)

    def _system(self) -> System:
        return System(self.equations, self.parameters, list(self.beliefs))

    @property
    def _free(self) -> dict[str, Marginal]:
        return {x: prior for x, prior in self.parameters.items() if isinstance(prior, Marginal)}

    @property
    def _subjects(self) -> dict[str, Marginal]:
        """Everything that has a prior of its own."""
        return self._free | dict(self.beliefs)


def _from_dict(arguments: dict[str, Any]) -> Structural:
    return Structural(**arguments)
