"""The draws of a structural VAR and their diagnostics, which most saved results hold."""

from typing import Any, NamedTuple

import numpy as np

from .._native import Draws, Job
from ..data.design import Design
from ..methods.identified_set.result import IdentifiedSet
from ..restrictions.prepare import Scheme
from ..storage.container import Contents
from ..storage.model import read_design, read_prior, write_design, write_prior
from ..storage.restrictions import read_restrictions, write_restrictions
from .chains import Chains
from .posterior import Origin, Posterior
from .single import SingleDraw
from .structural import StructuralResult
from .summary import Diagnostics

# All are saved as doubles, which hold any count that a search can reach.
_DIAGNOSTICS = {
    "proposals": int,
    "accepted": int,
    "ess": float,
    "pareto_k": float,
    "omega_error": float,
    "dropped": int,
    "explosive": int,
}


class Parts(NamedTuple):
    """The arguments of every `StructuralResult`."""

    design: Design
    draws: Draws
    scheme: Scheme
    job: Job
    diagnostics: Diagnostics


def write_structural(result: StructuralResult, contents: Contents) -> dict[str, Any]:
    """Adds the arrays to `contents`, and returns the record that goes with them."""
    design, (coefficients, impact, _), found = result._design, result._draws, result.diagnostics
    record = write_design(design, contents)
    record |= write_restrictions(result.restrictions, design, contents)
    contents.attributes |= {"named_shocks": np.int32(len(result._shocks)), "seed": str(found.seed)}
    contents.attributes |= {name: float(getattr(found, name)) for name in _DIAGNOSTICS}
    contents.add("shock", "shock", list(result.draws.indexes["shock"]), "shocks, the named first")
    contents.add("impact", "draw variable shock", impact, "impact of one standard deviation")
    if not isinstance(result, Posterior):
        contents.add("coefficients", "regressor variable", coefficients[0], "B in y' = x'B + u'")
        return record
    contents.add("coefficients", "draw regressor variable", coefficients, "B in y' = x'B + u'")
    contents.add("log_weights", "proposal", found.log_weights, "log weights before resampling")
    if found.chains is not None:
        traces = found.chains.draws
        contents.add("parameter", "parameter", list(traces.indexes["parameter"]), "parameters")
        contents.add("chains", "chain step parameter", traces, "draws of the Markov chains")
    prior, options = result._origin
    facts = list(result._facts.items())
    return record | {"prior": write_prior(prior, design), "options": options, "summary": facts}


def read_parts(record: dict[str, Any], contents: Contents) -> Parts:
    design, attributes, saved = (
        read_design(record, contents),
        contents.attributes,
        contents.variables,
    )
    shocks = list(contents["shock"][: int(attributes["named_shocks"])])
    scheme = read_restrictions(record, design, shocks, contents)
    k, n = len(design.regressors), len(design.variables)
    coefficients, impact = contents["coefficients"].reshape(-1, k, n), contents["impact"]
    draws = Draws(coefficients, impact.reshape(int(attributes["accepted"]), n, n), design.lags)
    numbers: dict[str, Any] = {name: kind(attributes[name]) for name, kind in _DIAGNOSTICS.items()}
    if "chains" in saved:
        numbers["chains"] = Chains(contents["chains"], list(contents["parameter"]))
    weights = contents["log_weights"] if "log_weights" in saved else np.zeros(len(draws.impact))
    diagnostics = Diagnostics(log_weights=weights, seed=int(attributes["seed"]), **numbers)
    return Parts(design, draws, scheme, Job.on(None), diagnostics)


def read_origin(record: dict[str, Any], design: Design) -> tuple[dict[str, str], Origin]:
    """The arguments of a `Posterior` that follow its `Parts`."""
    return dict(record["summary"]), Origin(read_prior(record["prior"], design), record["options"])


def read_posterior(record: dict[str, Any], contents: Contents) -> Posterior:
    parts = read_parts(record, contents)
    return Posterior(*parts, *read_origin(record, parts.design))


def read_set(record: dict[str, Any], contents: Contents) -> IdentifiedSet:
    design, draws, scheme, job, found = read_parts(record, contents)
    search = found.proposals, found.seed
    return IdentifiedSet(design, draws, scheme, job, search, record.get("walked", False))


def write_set(result: IdentifiedSet, contents: Contents) -> dict[str, Any]:
    return write_structural(result, contents) | {"walked": result._is_walked}


def write_single(result: SingleDraw, contents: Contents) -> dict[str, Any]:
    own = {"draw": result.draw, "choice": result._choice, "partial": result._is_partial}
    return write_structural(result, contents) | own


def read_single(record: dict[str, Any], contents: Contents) -> SingleDraw:
    own = record["draw"], record["choice"], record["partial"]
    return SingleDraw(*read_parts(record, contents), *own)
