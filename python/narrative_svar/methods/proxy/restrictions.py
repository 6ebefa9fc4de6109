"""Restrictions beside instruments."""

from collections.abc import Hashable, Mapping

from ..._arguments import quote
from ..._errors import RestrictionError
from ...data.design import Design
from ...restrictions.expressions import Restrictions, flatten, term_of
from ...restrictions.prepare import Scheme, prepare
from ...restrictions.resolve import Names, resolve
from ...restrictions.shock import Shock


def scheme_with_instruments(
    raised: Mapping[str, Hashable], design: Design, given: Restrictions
) -> Scheme:
    """The instrumented shocks come first, and each raises its variable in `raised`."""
    own = flatten(given)
    signs = [Shock(shock).response([variable]) > 0 for shock, variable in raised.items()]
    for restriction in own:
        if any(term.operation == "==" for term in term_of(restriction).walk()):
            raise RestrictionError(
                f"{restriction}: a zero cannot be combined with instruments. Bound the quantity "
                "instead, as in abs(quantity) < 0.01."
            )
    try:
        shocks = prepare([signs, own], design).shocks
    except RestrictionError as error:
        message = str(error)
        for sign, (shock, variable) in zip(signs, raised.items(), strict=True):
            rule = f"the instrumented shock {quote(shock)} raises {quote(variable)} on impact"
            message = message.replace(str(sign), rule)
        raise RestrictionError(message) from None
    return Scheme(own, resolve(own, Names(design, shocks)), shocks, [])
