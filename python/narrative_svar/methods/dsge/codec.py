"""The results of a DSGE-VAR. The model is code, so it is left out."""

from typing import Any

import numpy as np

from ..._distributions import Marginal, from_record
from ...results.codec import read_origin, read_parts
from ...storage.container import Contents
from ..proxy.codec import _specification, _write
from .evidence import MarginalLikelihood
from .grid import COLUMNS, WeightGrid
from .posterior import DSGEPosterior, Estimation
from .setup import Weights


def write_dsge(result: DSGEPosterior, contents: Contents) -> dict[str, Any]:
    record, (parameters, counts, evidence) = _write(result, contents), result._estimation
    if evidence is not None:
        contents.add("estimator", "estimator", list(evidence._fields), "estimates and their errors")
        contents.add("evidence", "estimator", np.array(evidence), "log marginal likelihood")
    own = [
        [name, x._to_record() if isinstance(x, Marginal) else x] for name, x in parameters.items()
    ]
    return record | {"dsge": {"parameters": own, "proposals": counts}}


def read_dsge(record: dict[str, Any], contents: Contents) -> DSGEPosterior:
    parts, own, evidence = read_parts(record, contents), record["dsge"], None
    if "evidence" in contents.variables:
        evidence = MarginalLikelihood(*contents["evidence"].tolist())
    parameters = {
        name: from_record(*x) if isinstance(x, list) else x for name, x in own["parameters"]
    }
    return DSGEPosterior(
        *parts,
        *read_origin(record, parts.design),
        specification=_specification(record, contents, parts.design),
        estimation=Estimation(parameters, own["proposals"], evidence),
        model=None,
    )


def write_grid(result: WeightGrid, contents: Contents) -> dict[str, Any]:
    contents.attributes["seed"] = str(result.seed)
    contents.add("column", "column", [*Weights._fields, *COLUMNS], "columns of the table")
    rows = np.array([[*pair, *row] for pair, row in result._rows.items()])
    contents.add("table", "pair column", rows, "weights and log marginal likelihoods")
    return {}


def read_grid(record: dict[str, Any], contents: Contents) -> WeightGrid:
    rows = {Weights(*row[:2]): row[2:] for row in contents["table"].tolist()}
    return WeightGrid(rows, int(contents.attributes["seed"]), {})
