"""A posterior under an explicit prior. Its parameters are the draws of its chains."""

from dataclasses import fields
from typing import Any

from ...reduced_form.improper import Flat
from ...results.codec import read_parts, write_structural
from ...results.posterior import Origin
from ...storage.container import Contents
from .posterior import StructuralPosterior
from .prior import Structural


def write_explicit(result: StructuralPosterior, contents: Contents) -> dict[str, Any]:
    prior = {"kind": "structural", **result.prior.to_dict()}
    return write_structural(result, contents) | {"prior": prior}


def read_explicit(record: dict[str, Any], contents: Contents) -> StructuralPosterior:
    prior = Structural(**{field.name: record["prior"][field.name] for field in fields(Structural)})
    facts, origin = dict(record["summary"]), Origin(Flat(), record["options"])
    return StructuralPosterior((read_parts(record, contents), facts, origin), prior)
