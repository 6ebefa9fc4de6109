"""The bounds at each draw of the reduced form, saved with the usual posterior of those draws."""

from typing import Any

import numpy as np

from ...results.codec import read_posterior, write_structural
from ...storage.container import Contents
from ..identified_set.codec import write_axes
from .result import RobustPosterior


def write_robust(robust: RobustPosterior, contents: Contents) -> dict[str, Any]:
    record, axes = write_structural(robust.posterior, contents), "draw horizon variable named_shock"
    write_axes(contents, robust.lower, robust._summed)
    contents.add("lower", axes, robust.lower, "smallest response in the draw's identified set")
    contents.add("upper", axes, robust.upper, "largest response in the draw's identified set")
    contents.add("starts", "draw", robust._starts, "solutions that were optimised; inf if exact")
    return record


def read_robust(record: dict[str, Any], contents: Contents) -> RobustPosterior:
    bounds = np.stack([contents["lower"], contents["upper"]], axis=1)
    summed = [bool(flag) for flag in contents["cumulative"]]
    return RobustPosterior(read_posterior(record, contents), bounds, contents["starts"], summed)
