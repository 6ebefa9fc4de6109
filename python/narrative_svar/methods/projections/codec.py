"""A local projection, saved with its data."""

from typing import Any

import numpy as np

from ..._confidence_set import from_array, to_array
from ..._native import Job
from ...storage.container import Contents
from ...storage.model import read_design, write_design
from .model import ProjectionModel
from .result import FIGURES, LocalProjection, PoweredProjection

_OPTIONS = ("name", "bandwidth", "missing", "selection", "restarts", "max_iterations")
_MEANINGS = ("effect of one unit of the policy", "its HAC standard error", "HAC first-stage F")


def write_projection(result: LocalProjection, contents: Contents) -> dict[str, Any]:
    model, design = result._model, result._model.design
    record = write_design(design, contents)
    contents.attributes["level"] = result.level
    contents.add("horizon", "horizon", np.array(model.horizons, np.int32), "horizons; 0 is impact")
    for name, column, meaning in zip(FIGURES, result._figures.T, _MEANINGS, strict=True):
        contents.add(name, "horizon", column, meaning)
    ends = to_array(result._sets[result.level])
    contents.add("sets", "horizon piece end", ends, "Anderson-Rubin sets; NaN for no piece")
    instrument = np.append(np.full(design.lags, np.nan), model.instrument)
    contents.add("instrument", "date", instrument, "NaN if not observed, and in the first lags")
    if model.innovations is not None:
        margins = [(0, 0), (design.lags, len(model.instrument) - model.innovations.shape[1])]
        values = np.pad(model.innovations, margins, constant_values=np.nan)
        contents.add("innovation", "innovation", list(model.labels), "innovations")
        contents.add("innovations", "innovation date", values, "centred; NaN at unusable dates")
    roles = {role: design.variables.index(getattr(model, role)) for role in ("outcome", "policy")}
    return record | roles | {"options": {name: getattr(model, name) for name in _OPTIONS}}


def read_projection(record: dict[str, Any], contents: Contents) -> LocalProjection:
    design, options = read_design(record, contents), {x: record["options"][x] for x in _OPTIONS}
    if is_powered := "innovations" in contents.variables:
        values = contents["innovations"]
        options["innovations"] = values[:, ~np.isnan(values[0])]
        options["labels"] = tuple(contents["innovation"])
    model = ProjectionModel(
        design,
        design.variables[record["outcome"]],
        design.variables[record["policy"]],
        instrument=contents["instrument"][design.lags :],
        horizons=tuple(contents["horizon"].tolist()),
        **options,
    )
    saved = np.column_stack([contents[name] for name in FIGURES]), from_array(contents["sets"])
    kind = PoweredProjection if is_powered else LocalProjection
    return kind(model, float(contents.attributes["level"]), Job.on(None), saved=saved)
