"""The prior of one number, as a table of its density and that density's arguments."""

from ..._distributions import FAMILIES, UNNAMED, Marginal, as_marginal
from ...methods.dsge.model import Parameter, checked_parameter
from .tables import REQUIRED, Table


def read_marginal(table: Table, *, may_be_unnamed: bool) -> Marginal:
    density = table.choice("density", FAMILIES, None if may_be_unnamed else REQUIRED)
    arguments = FAMILIES[density]._arguments() if density else UNNAMED
    options = table.options(dict.fromkeys(arguments, float), "density")
    for name, is_required in arguments.items():
        table.get(name, float, REQUIRED if is_required else None)
    with table.at():
        return FAMILIES[density](**options) if density else as_marginal(table.path[-1], options)


def read_parameter(table: Table, key: str, default: Parameter) -> Parameter:
    """Of a DSGE model: a number that fixes it, or its prior."""
    given = table.get(key, float | dict, default)
    if isinstance(given, dict):
        return read_marginal(table.table(key), may_be_unnamed=False)
    with table.at(key):
        return checked_parameter(key, given)
