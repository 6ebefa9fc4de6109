"""The draws of a structural VAR and their diagnostics, which most saved results hold."""

import math
from typing import Any

import numpy as np
import xarray as xr

from .._native import Draws, Job
from ..reduced_form.priors import read_prior, write_prior
from ..storage.container import Contents
from ..storage.model import read_design, write_design
from ..storage.restrictions import read_restrictions, write_restrictions
from .chains import Chains
from .diagnostics import Diagnostics
from .posterior import Origin, Posterior, Usual
from .structural import Parts, SingleDraw, StructuralResult
from .ties import Ties, weak_comparisons, with_weak_ties_met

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
# These are left out where there is no estimate, and older files lack them.
_ESTIMATES = ("log_probability", "log_probability_error")


def write_structural(result: StructuralResult, contents: Contents) -> dict[str, Any]:
    """Adds the arrays to `contents`, and returns the record that goes with them."""
    design, (coefficients, impact, _), run = result._design, result._draws, result.diagnostics
    record = write_design(design, contents)
    record |= write_restrictions(result.restrictions, design, contents)
    contents.attributes |= {"named_shocks": np.int32(len(result._shocks)), "seed": str(run.seed)}
    contents.attributes |= {name: float(getattr(run, name)) for name in _DIAGNOSTICS}
    if not math.isnan(run.log_probability):
        contents.attributes |= {name: float(getattr(run, name)) for name in _ESTIMATES}
    contents.add("shock", "shock", list(result.draws.indexes["shock"]), "shocks, the named first")
    contents.add("impact", "draw variable shock", impact, "impact of one standard deviation")
    if not isinstance(result, Posterior):
        contents.add("coefficients", "regressor variable", coefficients[0], "B in y' = x'B + u'")
        return record
    contents.add("coefficients", "draw regressor variable", coefficients, "B in y' = x'B + u'")
    contents.add("log_weights", "proposal", run.log_weights, "log weights before resampling")
    if run.islands is not None:
        contents.add("island", "draw", run.islands, "independent population of particles")
        contents.attributes["distance"] = run.distance
    if run.chains is not None:
        traces = run.chains.draws
        contents.add("parameter", "parameter", list(traces.indexes["parameter"]), "parameters")
        contents.add("chains", "chain step parameter", traces, "draws of the Markov chains")
    prior, options = result._origin
    facts = list(result._facts.items())
    return record | {"prior": write_prior(prior, design), "options": options, "summary": facts}


def read_parts(record: dict[str, Any], contents: Contents) -> Parts:
    design = read_design(record, contents)
    attributes, saved = contents.attributes, contents.variables
    shocks = list(contents["shock"][: int(attributes["named_shocks"])])
    scheme = read_restrictions(record, design, shocks, contents)
    k, n = len(design.regressors), len(design.variables)
    coefficients, impact = contents["coefficients"].reshape(-1, k, n), contents["impact"]
    draws = Draws(coefficients, impact.reshape(int(attributes["accepted"]), n, n), design.lags)
    numbers: dict[str, Any] = {name: kind(attributes[name]) for name, kind in _DIAGNOSTICS.items()}
    numbers |= {name: float(attributes.get(name, math.nan)) for name in _ESTIMATES}
    if "island" in saved:
        numbers |= {"islands": contents["island"], "distance": float(attributes["distance"])}
    if "chains" in saved:
        numbers["chains"] = Chains(contents["chains"], list(contents["parameter"]))
    weights = contents["log_weights"] if "log_weights" in saved else np.zeros(len(draws.impact))
    diagnostics = Diagnostics(log_weights=weights, seed=int(attributes["seed"]), **numbers)
    job = Job.on(None)
    if scheme.zeros and (weak := weak_comparisons(scheme.conditions)):
        scheme = with_weak_ties_met(scheme, Ties.of(weak, design, draws, job))
    return Parts(design, draws, scheme, job, diagnostics)


def read_usual(record: dict[str, Any], contents: Contents) -> Usual:
    parts = read_parts(record, contents)
    origin = Origin(read_prior(record["prior"], parts.design), record["options"])
    return parts, dict(record["summary"]), origin


def read_posterior(record: dict[str, Any], contents: Contents) -> Posterior:
    return Posterior(*read_usual(record, contents))


def write_single(result: SingleDraw, contents: Contents) -> dict[str, Any]:
    choice = {"draw": result.draw, "choice": result._choice, "partial": result._is_partial}
    return write_structural(result, contents) | choice


def read_single(record: dict[str, Any], contents: Contents) -> SingleDraw:
    choice = record["draw"], record["choice"], record["partial"]
    return SingleDraw(read_parts(record, contents), *choice)


def write_axes(contents: Contents, bounds: xr.DataArray, summed: list[bool]) -> None:
    """The labels of some bounds on responses."""
    horizons = np.arange(bounds.sizes["horizon"], dtype=np.int32)
    contents.add("horizon", "horizon", horizons, "horizons; 0 is impact")
    contents.add("named_shock", "named_shock", list(bounds.indexes["shock"]), "named shocks")
    contents.add("cumulative", "variable", np.array(summed, np.int32), "1 if responses are summed")
