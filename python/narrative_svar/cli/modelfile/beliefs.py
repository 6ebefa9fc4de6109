"""What the user believes: the prior, and the restrictions."""

from collections.abc import Mapping, Sequence
from dataclasses import MISSING, fields
from typing import Any, Literal

import pandas as pd

from ..._arguments import position, quote
from ..._errors import DataError
from ...data.design import Design
from ...reduced_form.fit import Prior
from ...reduced_form.priors import PRIORS
from ...restrictions.expressions import Restriction, flatten, term_of
from ...restrictions.parse import parse_all
from ...restrictions.resolve import Names, named_shocks, resolve
from .syntax import spell
from .tables import REQUIRED, Table

_Scale = float | Literal["auto"]
_Array = float | list[float] | list[list[float]]
PRIOR_KEYS: dict[str, dict[str, Any]] = {
    "flat": {},
    "jeffreys": {},
    "minnesota": {
        "tightness": _Scale,
        "sum_of_coefficients": _Scale | Literal[False],
        "single_unit_root": _Scale | Literal[False],
        "decay": float,
        "own_lag": float | dict[str, float],
    },
    "normal_inverse_wishart": {
        "mean": _Array,
        "covariance": _Array,
        "scale": _Array,
        "degrees": float,
    },
}


def read_prior(table: Table) -> Prior:
    if "equations" in table or table.values.get("name") == "structural":
        raise table.error(
            None, 'a prior on equations needs name = "sample_structural" under [method]. Add that.'
        )
    if table.values and "name" not in table:
        table.allow(["name", *(key for keys in PRIOR_KEYS.values() for key in keys)])
    name = table.choice("name", PRIORS, REQUIRED if table.values else "flat")
    options = table.options(PRIOR_KEYS[name], "name")
    kind: Any = PRIORS[name]
    for field in fields(kind):
        if field.default is MISSING:
            table.get(field.name, PRIOR_KEYS[name][field.name], REQUIRED)
    with table.at():  # TOML has no None.
        prior: Prior = kind(**{key: None if x is False else x for key, x in options.items()})
    return prior


def read_statements(
    table: Table, key: str, design: Design, shocks: Sequence[str], series: Mapping[str, pd.Series]
) -> list[Restriction]:
    """A list of expressions, each checked against the model at its own place."""
    statements = []
    for item, text in enumerate(table.texts(key)):
        with table.at(key, item):
            parsed = parse_all(text, series=series, variables=design.variables)
            _require_declared(parsed, shocks)
            resolve(parsed, Names(design, shocks))
        statements += parsed
    return statements


def _require_declared(statements: list[Restriction], shocks: Sequence[str]) -> None:
    """Otherwise a slip in a shock's name would quietly make another shock."""
    for term in (term for each in statements for term in term_of(each).walk() if term.spans):
        try:
            position("shock", term.shock, shocks)
        except DataError as error:
            remedy = "List every shock under [model], in shocks = [...]."
            raise DataError(str(error), remedy=remedy) from None


def read_groups(
    document: Table, design: Design, series: Mapping[str, pd.Series], known: Sequence[str] = ()
) -> dict[str, list[Restriction]]:
    """The restrictions by group. A plain list has the name "". `known` shocks need none."""
    model, groups = document.table("model"), {}
    declared = model.texts("shocks")
    # Schemes name their shocks after the variables.
    others = declared or ([] if known else [str(name) for name in design.variables])
    shocks = list(dict.fromkeys([*known, *others]))
    if isinstance(document.get("restrictions", dict | list[str] | str), dict):
        table = document.table("restrictions")
        for name in table.values:
            if name in ("", "any"):
                raise table.error(name, "the report uses this name. Give the group another.")
            groups[name] = read_statements(table, name, design, shocks, series)
    else:
        groups[""] = read_statements(document, "restrictions", design, shocks, series)
    with document.at("restrictions"):
        used = [*known, *named_shocks(flatten(groups), len(design.variables))]
    if not used:
        example = spell([f"shock.response({quote(design.variables[0])}) > 0"])
        raise document.error(
            "restrictions", f"there is none. Under [restrictions], add: signs = {example}"
        )
    if unused := [name for name in declared if name not in used]:
        raise model.error(
            "shocks",
            f"no restriction names the shock {quote(unused[0])}. Add one, or remove the shock.",
        )
    return {name: group for name, group in groups.items() if group}
