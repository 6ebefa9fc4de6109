"""From positions back to the user's names, for messages."""

from collections.abc import Sequence

from ..data.design import Design
from .nodes import NARRATIVE, Node
from .shock import Shock


def spell_measure(leaf: Node, design: Design, shocks: Sequence[str]) -> str:
    """One quantity of a named shock, as the user would write it."""
    shock, variable = Shock(shocks[leaf.shock]), design.variables[leaf.variable]
    if leaf.operation == "cumulative_response":
        return repr(shock.response(variable, leaf.first, cumulative=True))
    arguments: list[object] = [] if leaf.operation == "total" else [variable]
    if leaf.operation in NARRATIVE:
        rows = dict.fromkeys([leaf.first, leaf.last])
        arguments += [design.calendar.name(design.lags + row) for row in rows]
    elif leaf.operation != "long_run":
        arguments.append(leaf.first)
    is_one_date = leaf.operation == "total" and leaf.first == leaf.last
    return repr(getattr(shock, "at" if is_one_date else leaf.operation)(*arguments))
