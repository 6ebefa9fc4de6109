"""Restrictions beside instruments."""

from collections.abc import Hashable, Mapping
from dataclasses import replace

from ..._arguments import quote
from ..._errors import RestrictionError
from ...data.design import Design
from ...restrictions.expressions import Restriction, Restrictions, flatten, term_of
from ...restrictions.prepare import Scheme, prepare
from ...restrictions.resolve import Names, resolve
from ...restrictions.shock import Shock


def _raising(shock: str, variable: Hashable) -> Restriction:
    """The sign that an instrument fixes. The user never wrote it, so a message has it in words."""
    text = f"the instrumented shock {quote(shock)} raises {quote(variable)} on impact"
    return Restriction(replace(term_of(Shock(shock).response([variable]) > 0), text=text))


def scheme_with_instruments(
    raised: Mapping[str, Hashable], design: Design, given: Restrictions
) -> Scheme:
    """The instrumented shocks come first, and each raises its variable in `raised`."""
    restrictions = flatten(given)
    for restriction in restrictions:
        if any(term.operation == "==" for term in term_of(restriction).walk()):
            raise RestrictionError(
                f"{restriction}: a zero cannot be combined with instruments.",
                remedy="Bound the quantity instead, as in abs(quantity) < 0.01.",
            )
    shocks = prepare([[_raising(*pair) for pair in raised.items()], restrictions], design).shocks
    return Scheme(restrictions, resolve(restrictions, Names(design, shocks)), shocks, [])
