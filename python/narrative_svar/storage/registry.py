"""Each kind of result, to a file and back."""

import json
import os
from collections.abc import Callable
from typing import Any, NamedTuple

from .._errors import DataError, TooLargeError
from ..methods.dsge import checkpoint
from ..methods.dsge.codec import read_dsge, read_grid, write_dsge, write_grid
from ..methods.dsge.grid import WeightGrid
from ..methods.dsge.posterior import DSGEPosterior
from ..methods.explicit.codec import read_explicit, write_explicit
from ..methods.explicit.posterior import StructuralPosterior
from ..methods.identified_set.bootstrap_result import SetBootstrap
from ..methods.identified_set.codec import read_bootstrap, write_bootstrap
from ..methods.identified_set.result import IdentifiedSet
from ..methods.projections.codec import read_projection, write_projection
from ..methods.projections.result import LocalProjection, PoweredProjection
from ..methods.proxy import codec as proxy
from ..methods.proxy.bootstrap import ProxyBootstrap
from ..methods.proxy.estimate import ProxyEstimate
from ..methods.proxy.posterior import ProxyPosterior
from ..methods.proxy.weak_sets import WeakIVSets
from ..methods.robust.codec import read_robust, write_robust
from ..methods.robust.result import RobustPosterior
from ..results.codec import (
    read_posterior,
    read_set,
    read_single,
    write_set,
    write_single,
    write_structural,
)
from ..results.posterior import Posterior
from ..results.single import SingleDraw
from . import container
from .container import Contents
from .files import as_path


class Kind(NamedTuple):
    result: type
    # Adds the arrays to the contents, and returns the record that goes with them.
    write: Callable[[Any, Contents], dict[str, Any]]
    read: Callable[[dict[str, Any], Contents], object]


# By their names in the file.
KINDS = {
    "posterior": Kind(Posterior, write_structural, read_posterior),
    "identified_set": Kind(IdentifiedSet, write_set, read_set),
    "bootstrap": Kind(SetBootstrap, write_bootstrap, read_bootstrap),
    "draw": Kind(SingleDraw, write_single, read_single),
    "robust": Kind(RobustPosterior, write_robust, read_robust),
    "structural_posterior": Kind(StructuralPosterior, write_explicit, read_explicit),
    "proxy": Kind(ProxyEstimate, proxy.write_estimate, proxy.read_estimate),
    "proxy_bootstrap": Kind(ProxyBootstrap, proxy.write_resamples, proxy.read_resamples),
    "proxy_posterior": Kind(ProxyPosterior, proxy.write_gibbs, proxy.read_gibbs),
    "weak_iv_sets": Kind(WeakIVSets, proxy.write_weak_sets, proxy.read_weak_sets),
    "local_projection": Kind(LocalProjection, write_projection, read_projection),
    "innovation_powered": Kind(PoweredProjection, write_projection, read_projection),
    "dsge_posterior": Kind(DSGEPosterior, write_dsge, read_dsge),
    "weight_grid": Kind(WeightGrid, write_grid, read_grid),
}


def _result(contents: Contents) -> Any:
    record = json.loads(contents["metadata"].item())
    return KINDS[contents.attributes["kind"]].read(record, contents)


def save(result: object, path: str | os.PathLike[str]) -> None:
    target = as_path(path)
    name = next(name for name, kind in KINDS.items() if type(result) is kind.result)
    contents = Contents({"kind": name})
    text = json.dumps(KINDS[name].write(result, contents), allow_nan=False, separators=(",", ":"))
    contents.add("metadata", "", text, "JSON: exact labels, prior and options")
    # A file that would not load is refused now, while the result is still at hand.
    _result(contents)
    container.write(target, contents)


def load(path: str | os.PathLike[str]) -> Any:
    """The result that `save` wrote. No code in the file is run.

    Raises:
        DataError: The file is missing, damaged, of another kind, or from a newer release.
    """
    source = as_path(path)
    contents = container.read(source)
    if contents.attributes.get("kind") == checkpoint.KIND:
        raise DataError(f"{source} is a checkpoint. For its result, repeat the call that wrote it.")
    if (kind := contents.attributes.get("kind")) and kind not in KINDS:
        raise DataError(
            f"{source} holds a kind of result ({kind}) that is newer than this release. Upgrade "
            "narrative-svar."
        )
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
