"""The bootstrap of an identified set, saved with that set."""

from itertools import compress
from typing import Any

import numpy as np
import xarray as xr

from ...results.codec import read_set, write_set
from ...storage.container import Contents
from .bootstrap_result import Sampled, SetBootstrap


def write_axes(contents: Contents, bounds: xr.DataArray, summed: list[bool]) -> None:
    """The labels of some bounds on responses."""
    horizons = np.arange(bounds.sizes["horizon"], dtype=np.int32)
    contents.add("horizon", "horizon", horizons, "horizons; 0 is impact")
    contents.add("named_shock", "named_shock", list(bounds.indexes["shock"]), "named shocks")
    contents.add("cumulative", "variable", np.array(summed, np.int32), "1 if responses are summed")


def write_bootstrap(bootstrap: SetBootstrap, contents: Contents) -> dict[str, Any]:
    (source, summed, rotations), axes = (
        bootstrap._sampled,
        "replication horizon variable named_shock",
    )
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
