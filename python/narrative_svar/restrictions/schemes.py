"""Classic schemes, as lists of ordinary restrictions.

Each takes the model's variables in order. The shocks take the variables' names unless `shocks`
gives others.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Set
from dataclasses import replace

from .._arguments import is_list, listed, quote_all
from .._errors import RestrictionError
from .expressions import Quantity, Restriction, term_of
from .limits import require_few
from .shock import Labels, Shock

Shocks = Iterable[Shock | str] | None


def _pair(variables: Iterable[Hashable], shocks: Shocks) -> tuple[list[Hashable], list[Shock]]:
    if not is_list(variables) or isinstance(variables, Set) or isinstance(shocks, Set):
        raise RestrictionError(
            f"A scheme takes lists in order, like var.variables, not {variables!r}."
        )
    names = listed(variables, "The list of variables", RestrictionError)
    given = listed(
        map(str, names) if shocks is None else shocks, "The list of shocks", RestrictionError
    )
    paired = [shock if isinstance(shock, Shock) else Shock(shock) for shock in given]
    if not len(names) == len(set(names)) == len(paired) == len(set(paired)):
        raise RestrictionError(
            f"Each variable needs a shock of its own, but the variables are {quote_all(names)} and "
            f"the shocks are {quote_all(shock.name for shock in paired)}."
        )
    return names, paired


def _triangular(
    effect: Callable[[Shock, Labels], Quantity], variables: list[Hashable], shocks: list[Shock]
) -> list[Restriction]:
    require_few(f"A scheme of {len(variables):,} variables", math.comb(len(variables) + 1, 2))
    restrictions = []
    for place, shock in enumerate(shocks):
        if place:
            restrictions.append(effect(shock, variables[:place]) == 0)
        restrictions.append(effect(shock, variables[place]) > 0)
    return [Restriction(replace(term_of(r), scheme_size=len(variables))) for r in restrictions]


def recursive(variables: Iterable[Hashable], shocks: Shocks = None) -> list[Restriction]:
    """The Cholesky scheme: on impact, a shock raises its own variable and moves no earlier one."""
    return _triangular(Shock.response, *_pair(variables, shocks))


def blanchard_quah(variables: Iterable[Hashable], shocks: Shocks = None) -> list[Restriction]:
    """In the long run, a shock raises its own variable and moves no earlier one."""
    return _triangular(Shock.long_run, *_pair(variables, shocks))


def positive_diagonal(variables: Iterable[Hashable], shocks: Shocks = None) -> list[Restriction]:
    """On impact, each shock raises its own variable. This fixes signs, and rules nothing out."""
    return [shock.response(name) > 0 for name, shock in zip(*_pair(variables, shocks), strict=True)]
