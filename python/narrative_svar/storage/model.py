"""The data and the regression in a saved result."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..data.design import Design, build_design
from .container import Contents
from .labels import decode_all, decode_index, encode_all, encode_index


def write_design(design: Design, contents: Contents) -> dict[str, Any]:
    """Adds the arrays to `contents`, and returns the record that goes with them."""
    (y, x, lags), calendar = design.arrays, design.calendar
    data, first_exog = design.rows, y.shape[1] * lags + design.constant + design.trend
    exog = np.pad(x[:, first_exog:], [(lags, 0), (0, 0)], constant_values=np.nan)
    exog_names = design.regressors[first_exog:]
    terms = {"lags": lags, "constant": design.constant, "trend": design.trend}
    contents.attributes |= {name: np.int32(value) for name, value in terms.items()}
    contents.add("date", "date", [calendar.name(row) for row in range(len(data))], "data's rows")
    contents.add("variable", "variable", list(map(str, design.variables)), "variables")
    contents.add("regressor", "regressor", list(map(str, design.regressors)), "regressors")
    contents.add("exog_name", "exog_name", list(map(str, exog_names)), "exogenous regressors")
    contents.add("data", "date variable", data, "data, from the first lag on")
    contents.add("exog", "date exog_name", exog, "exogenous regressors; NaN in the first lags")
    return {
        "index": encode_index(calendar.labels),
        "variables": encode_all(design.variables),
        "exog": encode_all(exog_names),
        "single_precision": design.is_coarse,
    }


def read_design(record: dict[str, Any], contents: Contents) -> Design:
    index, terms = decode_index(record["index"]), contents.attributes
    data = pd.DataFrame(contents["data"], index, decode_all(record["variables"]))
    exog = None
    if record["exog"]:
        exog = pd.DataFrame(contents["exog"], index, decode_all(record["exog"]))
    lags, constant, trend = int(terms["lags"]), bool(terms["constant"]), bool(terms["trend"])
    design = build_design(data, lags, constant, trend, exog)
    return replace(design, is_coarse=record["single_precision"])
