"""An identified set, and its bootstrap, which is saved with that set."""

import math
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from ...results.codec import read_parts, write_axes, write_structural
from ...results.diagnostics import diagnose
from ...storage.container import Contents
from .bootstrap_result import Sampled, SetBootstrap
from .result import IdentifiedSet


def read_set(record: dict[str, Any], contents: Contents) -> IdentifiedSet:
    parts = read_parts(record, contents)
    saved = parts.diagnostics
    share = saved.log_probability, saved.log_probability_error
    diagnostics = diagnose(saved.accepted, saved.proposals, saved.seed, log_probability=share)
    if saved.islands is not None:
        diagnostics = replace(diagnostics, ess=saved.ess, islands=saved.islands)
    is_walked = record.get("walked", False) and saved.islands is None
    return IdentifiedSet(parts._replace(diagnostics=diagnostics), is_walked)


def write_set(result: IdentifiedSet, contents: Contents) -> dict[str, Any]:
    record, islands = write_structural(result, contents), result.diagnostics.islands
    if islands is not None:
        contents.add("island", "draw", islands, "population of particles; -1 for a rotation")
        contents.attributes["distance"] = math.nan
    # A reader that knows nothing of islands must not take their solutions for hits of rotations.
    return record | {"walked": result._is_walked or islands is not None}


def write_bootstrap(bootstrap: SetBootstrap, contents: Contents) -> dict[str, Any]:
    source, summed, rotations = bootstrap._sampled
    assert isinstance(source, IdentifiedSet)
    axes = "replication horizon variable named_shock"
    record = write_set(source, contents)
    contents.attributes |= {
        "bootstrap_seed": str(bootstrap.seed),
        "bootstrap_rotations": float(rotations),
    }
    write_axes(contents, bootstrap.lower, summed)
    contents.add("lower", axes, bootstrap.lower, "smallest response; NaN for an empty set")
    contents.add("upper", axes, bootstrap.upper, "largest response; NaN for an empty set")
    contents.add("solutions", "replication", bootstrap.solutions.astype(float), "size of each set")
    return record


def read_bootstrap(record: dict[str, Any], contents: Contents) -> SetBootstrap:
    result, attributes = read_set(record, contents), contents.attributes
    summed = [bool(flag) for flag in contents["cumulative"]]
    cumulative = list(compress(result._design.variables, summed))
    return SetBootstrap(
        result.irf(len(contents["horizon"]) - 1, cumulative),
        np.stack([contents["lower"], contents["upper"]], axis=1),
        contents["solutions"].astype(np.int64),
        int(attributes["bootstrap_seed"]),
        Sampled(result, summed, int(attributes["bootstrap_rotations"])),
    )
