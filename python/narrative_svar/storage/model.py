"""The data, the regression and the prior in a saved result."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..data.design import Design, build_design
from ..priors import Flat, Minnesota, NormalInverseWishart, Prior
from .container import Contents
from .labels import decode_all, decode_index, encode_all, encode_index

_SCALES = ("tightness", "sum_of_coefficients", "single_unit_root", "decay")


def write_design(design: Design, contents: Contents) -> dict[str, Any]:
    """Adds the arrays to `contents`, and returns the record that goes with them."""
    (y, x, lags), calendar = design.arrays, design.calendar
    n, first_exog = y.shape[1], y.shape[1] * lags + design.constant + design.trend
    data = np.vstack([x[0, : n * lags].reshape(lags, n)[::-1], y])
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


def _in_order(given: Any, *axes: Any) -> Any:
    if isinstance(given, pd.DataFrame | pd.Series):
        places = (own.get_indexer(pd.Index(x)) for own, x in zip(given.axes, axes, strict=False))
        given = given.to_numpy()[np.ix_(*places)]
    return np.asarray(given, dtype=float).tolist()


def write_prior(prior: Prior, design: Design) -> dict[str, Any]:
    variables, regressors = design.variables, design.regressors
    if isinstance(prior, Minnesota):
        scales = {name: getattr(prior, name) for name in _SCALES}
        own = prior.own_lag
        means = [own.get(name, 1) if isinstance(own, Mapping) else own for name in variables]
        return {
            "kind": "minnesota",
            **{name: None if scale is None else float(scale) for name, scale in scales.items()},
            "own_lag": list(map(float, means)),
        }
    if isinstance(prior, NormalInverseWishart):
        return {
            "kind": "normal_inverse_wishart",
            "mean": _in_order(prior.mean, regressors, variables),
            "covariance": _in_order(prior.covariance, regressors, regressors),
            "scale": _in_order(prior.scale, variables, variables),
            "degrees": float(prior.degrees),
        }
    return {"kind": "flat"}


def read_prior(record: dict[str, Any], design: Design) -> Prior:
    if record["kind"] == "minnesota":
        own_lag = dict(zip(design.variables, record["own_lag"], strict=True))
        return Minnesota(**{name: record[name] for name in _SCALES}, own_lag=own_lag)
    if record["kind"] == "normal_inverse_wishart":
        mean, covariance, scale = (np.array(record[x]) for x in ("mean", "covariance", "scale"))
        return NormalInverseWishart(mean, covariance, scale, record["degrees"])
    return {"flat": Flat()}[record["kind"]]
