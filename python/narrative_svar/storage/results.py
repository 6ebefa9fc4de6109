"""A posterior, an identified set or a set's bootstrap, to a file and back."""

import json
import os
from itertools import compress
from typing import Any

import numpy as np

from .._errors import DataError, TooLargeError
from .._native import Draws, Job
from ..identification.identified_set import IdentifiedSet
from ..results.posterior import Origin, Posterior
from ..results.set_bootstrap import Sampled, SetBootstrap
from ..results.structural import StructuralResult
from ..results.summary import Diagnostics
from . import container
from .container import Contents
from .files import as_path
from .model import read_design, read_prior, write_design, write_prior
from .restrictions import read_restrictions, write_restrictions

Result = Posterior | IdentifiedSet | SetBootstrap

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


def _write_draws(result: StructuralResult, contents: Contents) -> None:
    (coefficients, impact, _), found = result._draws, result.diagnostics
    contents.attributes |= {"named_shocks": np.int32(len(result._shocks)), "seed": str(found.seed)}
    contents.attributes |= {name: float(getattr(found, name)) for name in _DIAGNOSTICS}
    contents.add("shock", "shock", list(result.draws.indexes["shock"]), "shocks, the named first")
    contents.add("impact", "draw variable shock", impact, "impact of one standard deviation")
    if isinstance(result, Posterior):
        contents.add("coefficients", "draw regressor variable", coefficients, "B in y' = x'B + u'")
        contents.add("log_weights", "proposal", found.log_weights, "log weights before resampling")
    else:
        contents.add("coefficients", "regressor variable", coefficients[0], "B in y' = x'B + u'")


def _write_bootstrap(bootstrap: SetBootstrap, contents: Contents) -> None:
    (source, summed, rotations), axes = (
        bootstrap._sampled,
        "replication horizon variable named_shock",
    )
    contents.attributes |= {
        "kind": "bootstrap",
        "bootstrap_seed": str(bootstrap.seed),
        "bootstrap_rotations": float(rotations),
    }
    horizons = np.arange(bootstrap.lower.sizes["horizon"], dtype=np.int32)
    contents.add("horizon", "horizon", horizons, "horizons; 0 is impact")
    contents.add("named_shock", "named_shock", source._shocks, "named shocks")
    contents.add("cumulative", "variable", np.array(summed, np.int32), "1 if responses are summed")
    contents.add("lower", axes, bootstrap.lower, "smallest response; NaN for an empty set")
    contents.add("upper", axes, bootstrap.upper, "largest response; NaN for an empty set")
    contents.add("solutions", "replication", bootstrap.solutions.astype(float), "size of each set")


def _contents(result: StructuralResult) -> Contents:
    design = result._design
    contents = Contents(
        {"kind": "posterior" if isinstance(result, Posterior) else "identified_set"}
    )
    record = write_design(design, contents)
    record |= write_restrictions(result.restrictions, design, contents)
    _write_draws(result, contents)
    if isinstance(result, Posterior):
        prior, options = result._origin
        record |= {"prior": write_prior(prior, design), "options": options}
        record["summary"] = list(result._facts.items())
    text = json.dumps(record, allow_nan=False, separators=(",", ":"))
    contents.add("metadata", "", text, "JSON: exact labels, prior and options")
    return contents


def _structural(contents: Contents) -> Posterior | IdentifiedSet:
    record, attributes = json.loads(contents["metadata"].item()), contents.attributes
    design = read_design(record, contents)
    scheme = read_restrictions(record, design, contents)
    k, n, seed = len(design.regressors), len(design.variables), int(attributes["seed"])
    coefficients, impact = contents["coefficients"].reshape(-1, k, n), contents["impact"]
    draws = Draws(coefficients, impact.reshape(int(attributes["accepted"]), n, n), design.lags)
    if attributes["kind"] != "posterior":
        return IdentifiedSet(
            design, draws, scheme, Job.on(None), int(attributes["proposals"]), seed
        )
    numbers: dict[str, Any] = {name: kind(attributes[name]) for name, kind in _DIAGNOSTICS.items()}
    diagnostics = Diagnostics(log_weights=contents["log_weights"], seed=seed, **numbers)
    origin = Origin(read_prior(record["prior"], design), record["options"])
    facts = dict(record["summary"])
    return Posterior(design, draws, scheme, Job.on(None), diagnostics, facts, origin)


def _result(contents: Contents) -> Result:
    result, attributes = _structural(contents), contents.attributes
    if attributes["kind"] != "bootstrap":
        return result
    summed = [bool(flag) for flag in contents["cumulative"]]
    cumulative = list(compress(result._design.variables, summed))
    return SetBootstrap(
        result.irf(len(contents["horizon"]) - 1, cumulative),
        np.stack([contents["lower"], contents["upper"]], axis=1),
        contents["solutions"].astype(np.int64),
        int(attributes["bootstrap_seed"]),
        Sampled(result, summed, int(attributes["bootstrap_rotations"])),
    )


def save(result: StructuralResult | SetBootstrap, path: str | os.PathLike[str]) -> None:
    target = as_path(path)
    contents = _contents(result._sampled.source if isinstance(result, SetBootstrap) else result)
    # A file that would not load is refused now, while the result is still at hand.
    _structural(contents)
    if isinstance(result, SetBootstrap):
        _write_bootstrap(result, contents)
    container.write(target, contents)


def load(path: str | os.PathLike[str]) -> Result:
    """The posterior, identified set or bootstrap that `save` wrote. No code in the file is run.

    Raises:
        DataError: The file is missing, damaged, of another kind, or from a newer release.
    """
    source = as_path(path)
    contents = container.read(source)
    try:
        return _result(contents)
    except TooLargeError:
        raise
    except (ValueError, LookupError, TypeError) as error:
        raise DataError(
            f"{source} is whole, but its result cannot be rebuilt ({error}). Release "
            f"{contents.attributes.get('release')} of narrative-svar saved it: load it with that "
            "one, or read its arrays with xarray."
        ) from error
