"""The priors on the reduced form, by their names in a model file and in a saved result."""

from typing import Any

from .._errors import DataError
from ..data.design import Design
from .fit import Prior
from .improper import Flat, Jeffreys
from .minnesota import Minnesota
from .normal_inverse_wishart import NormalInverseWishart

PRIORS: dict[str, type[Prior]] = {
    x._kind: x for x in (Flat, Jeffreys, Minnesota, NormalInverseWishart)
}


def write_prior(prior: Prior, design: Design) -> dict[str, Any]:
    if getattr(prior, "_kind", None) not in PRIORS:
        raise DataError(f"A {type(prior).__name__} prior cannot be saved.")
    return {"kind": prior._kind, **prior._encode(design)}


def read_prior(record: dict[str, Any], design: Design) -> Prior:
    return PRIORS[record["kind"]]._decode(record, design)
