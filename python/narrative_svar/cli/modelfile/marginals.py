"""A parameter of a DSGE model: a number that fixes it, or a table that gives its prior."""

import inspect
from collections.abc import Callable

from ... import priors
from ...methods.dsge.model import Parameter, checked_parameter
from .tables import REQUIRED, Table

DENSITIES: dict[str, Callable[..., Parameter]] = {
    "normal": priors.Normal,
    "beta": priors.Beta,
    "gamma": priors.Gamma,
    "inverse_gamma": priors.InverseGamma,
    "uniform": priors.Uniform,
    "student_t": priors.StudentT,
}


def read_parameter(table: Table, key: str, default: Parameter) -> Parameter:
    given = table.get(key, float | dict, default)
    with table.at(key):
        if isinstance(given, dict):
            entry = table.table(key)
            density = DENSITIES[entry.choice("density", DENSITIES, REQUIRED)]
            arguments = inspect.signature(density).parameters
            options = entry.options(dict.fromkeys(arguments, float), "density")
            for name, argument in arguments.items():
                if argument.default is argument.empty:
                    entry.get(name, float, REQUIRED)
            given = density(**options)
        return checked_parameter(key, given)
